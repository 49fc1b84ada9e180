//! The `demand` key of a study: what the load is made of, for the system and by bus.

use indexmap::IndexMap;
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::network::{Bus, LoadClasses, Motor, Network, VoltageDependence};
use crate::{Error, Result};

/// How far shares may sum past 1 through rounding.
const SHARE_TOLERANCE: f64 = 1e-9;

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Demand {
    /// The shares of interruptible, firm and critical load.
    classes: Option<Classes>,
    /// What a MW shed costs beside a MW elsewhere.
    shed_cost: Option<f64>,
    /// How the load follows its voltage.
    voltage: Option<Voltage>,
    /// What differs at single buses, by bus number.
    buses: IndexMap<String, BusDemand>,
}

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct BusDemand {
    /// The shares of interruptible, firm and critical load.
    classes: Option<Classes>,
    /// What a MW shed costs beside a MW elsewhere.
    shed_cost: Option<f64>,
    /// How the load follows its voltage.
    voltage: Option<Voltage>,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct Classes {
    /// The share that is shed first.
    interruptible: f64,
    /// The share that is shed next; by default the rest.
    firm: Option<f64>,
    /// The share that is shed last.
    critical: f64,
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct Voltage {
    /// The share that follows the square of the voltage.
    impedance: f64,
    /// The share that follows the voltage.
    current: f64,
    /// The share that is induction motors.
    motor: f64,
    /// The share that is constant; by default the rest.
    power: Option<f64>,
    /// The voltage below which the constant share falls with it, pu.
    linear_below: f64,
    /// The motors' equivalent circuit, in pu of their own rating.
    motor_circuit: MotorCircuit,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct MotorCircuit {
    /// Stator resistance.
    rs: f64,
    /// Stator leakage reactance.
    xs: f64,
    /// Magnetising reactance.
    xm: f64,
    /// Rotor leakage reactance.
    xr: f64,
    /// The load's torque.
    torque: f64,
}

impl Default for MotorCircuit {
    fn default() -> Self {
        Self { rs: 0.03, xs: 0.1, xm: 3.0, xr: 0.15, torque: 0.7 }
    }
}

impl Demand {
    /// Writes it into the buses.
    pub fn apply(&self, network: &mut Network) -> Result<()> {
        let everywhere =
            BusDemand { classes: self.classes, shed_cost: self.shed_cost, voltage: self.voltage };
        network.buses.iter_mut().try_for_each(|bus| everywhere.apply(bus))?;
        for (id, own) in &self.buses {
            let key = format!("buses.{id}");
            let bus = network.bus_numbered(id);
            let bus = bus.ok_or_else(|| Error::option(&key, format!("the network has no bus {id}")))?;
            own.apply(&mut network.buses[bus]).map_err(|error| error.under(&key))?;
        }
        Ok(())
    }
}

impl BusDemand {
    fn apply(&self, bus: &mut Bus) -> Result<()> {
        if let Some(classes) = self.classes {
            bus.classes = classes.checked().map_err(|error| error.under("classes"))?;
        }
        if let Some(cost) = self.shed_cost {
            require((0.0..=1e9).contains(&cost), "shed_cost", "from 0 to 1e9")?;
            bus.shed_cost = cost;
        }
        if let Some(voltage) = self.voltage {
            bus.voltage_dependence = voltage.checked().map_err(|error| error.under("voltage"))?;
            bus.reactive_dependence = None;
        }
        Ok(())
    }
}

impl Classes {
    fn checked(self) -> Result<LoadClasses> {
        let Self { interruptible, firm, critical } = self;
        check_shares(&[("interruptible", interruptible), ("critical", critical)], ("firm", firm))?;
        Ok(LoadClasses { interruptible, critical })
    }
}

impl Voltage {
    fn checked(self) -> Result<VoltageDependence> {
        let Self { impedance, current, motor, power, linear_below, motor_circuit } = self;
        check_shares(&[("impedance", impedance), ("current", current), ("motor", motor)], ("power", power))?;
        require((0.0..=1.0).contains(&linear_below), "linear_below", "a voltage from 0 to 1 pu")?;
        let circuit = motor_circuit.checked().map_err(|error| error.under("motor_circuit"))?;
        Ok(VoltageDependence {
            impedance,
            current,
            motors: (motor > 0.0).then_some((motor, circuit)),
            linear_below,
        })
    }
}

impl MotorCircuit {
    fn checked(self) -> Result<Motor> {
        let Self { rs, xs, xm, xr, torque } = self;
        require((0.0..=1000.0).contains(&rs), "rs", "from 0 to 1000 pu")?;
        for (key, value) in [("xs", xs), ("xm", xm), ("xr", xr), ("torque", torque)] {
            require((1e-3..=1000.0).contains(&value), key, "from 0.001 to 1000 pu")?;
        }
        let motor = Motor { stator: Complex64::new(rs, xs), magnetising: xm, rotor: xr, torque };
        match motor.stall_voltage() {
            stall if stall < 1.0 => Ok(motor),
            stall => Err(Error::option(
                "",
                format!("this motor stalls below {stall:.3} pu, so it cannot run at 1 pu; lower its torque"),
            )),
        }
    }
}

/// Checks shares of a whole. The `rest`, if it is given, must make them sum to 1.
fn check_shares(shares: &[(&str, f64)], rest: (&str, Option<f64>)) -> Result<()> {
    let mut total = 0.0;
    for (key, share) in shares.iter().copied().chain(rest.1.map(|share| (rest.0, share))) {
        require((0.0..=1.0).contains(&share), key, "a share from 0 to 1, such as 0.1 for 10%")?;
        total += share;
    }
    if total > 1.0 + SHARE_TOLERANCE || rest.1.is_some() && total < 1.0 - SHARE_TOLERANCE {
        let total = (total * 1e9).round() / 1e9;
        let cause =
            format!("the shares sum to {total}, not 1; `{}` may be left out to take the rest", rest.0);
        return Err(Error::option("", cause));
    }
    Ok(())
}
