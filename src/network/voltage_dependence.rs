//! How the power that a load draws follows its voltage.

use num_complex::Complex64;

/// An induction motor that drives a constant torque, by its equivalent circuit in pu of its rating.
/// The rotor's resistance sets only the slip, not the power drawn, so it is not needed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Motor {
    /// The stator's resistance and leakage reactance.
    pub stator: Complex64,
    /// The magnetising reactance.
    pub magnetising: f64,
    /// The rotor's leakage reactance.
    pub rotor: f64,
    /// The torque, which is also the power across the air gap.
    pub torque: f64,
}

impl Motor {
    /// The share of the terminal voltage that the open rotor sees, and the impedance behind it.
    fn thevenin(&self) -> (f64, Complex64) {
        let magnetising = Complex64::I * self.magnetising;
        let divider = magnetising / (self.stator + magnetising);
        (divider.norm(), self.stator * divider + Complex64::I * self.rotor)
    }

    /// The voltage below which it cannot carry its torque, pu.
    pub fn stall_voltage(&self) -> f64 {
        let (gain, z) = self.thevenin();
        (2.0 * self.torque * (z.re + z.norm())).sqrt() / gain
    }

    /// What it draws at `vm`, pu of its rating; not finite once it has stalled.
    fn draw(&self, vm: f64) -> Draw {
        // With r the rotor's resistance over the slip, torque = source² r / |z + r|². The greater
        // root is the small slip, on the stable side of the torque curve.
        let (gain, z) = self.thevenin();
        let source = (gain * vm).powi(2) / (2.0 * self.torque);
        let root = ((source - z.re).powi(2) - z.norm_sqr()).sqrt();
        let r = source - z.re + root;
        let r_slope = 2.0 * source * r / root;
        let (rotor, magnetising) = (Complex64::new(r, self.rotor), Complex64::I * self.magnetising);
        let divider = magnetising / (rotor + magnetising);
        let impedance = self.stator + rotor * divider;
        let power = vm * vm / impedance.conj();
        Draw { power, slope: power * (2.0 - (divider * divider * r_slope / impedance).conj()) }
    }
}

/// What a load draws at some voltage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Draw {
    /// The power.
    pub power: Complex64,
    /// Its derivative by ΔV/V.
    pub slope: Complex64,
}

/// The shares of a bus's load that follow its voltage. The rest, by default all, is constant power.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct VoltageDependence {
    /// The share that goes with the square of the voltage.
    pub impedance: f64,
    /// The share that goes with the voltage.
    pub current: f64,
    /// The share that is induction motors, and their circuit.
    pub motors: Option<(f64, Motor)>,
    /// The voltage below which the constant-power share falls in proportion, pu.
    pub linear_below: f64,
}

impl VoltageDependence {
    /// Whether the load is the same at any voltage.
    pub fn is_constant(&self) -> bool {
        *self == Self::default()
    }

    /// As [`Self::draw`], with the Mvar following `reactive` where there is one. Only a network file gives
    /// both, and it means them for a negative load too.
    pub(crate) fn draw_beside(&self, reactive: Option<&Self>, nominal: Complex64, vm: f64) -> Draw {
        let Some(reactive) = reactive else { return self.draw(nominal, vm) };
        let (mut draw, Draw { power, slope }) = (self.follow(nominal, vm), reactive.follow(nominal, vm));
        (draw.power.im, draw.slope.im) = (power.im, slope.im);
        draw
    }

    /// What a load of `nominal` at 1 pu draws at `vm`. A negative load is generation, and is constant.
    pub fn draw(&self, nominal: Complex64, vm: f64) -> Draw {
        match nominal.re < 0.0 || self.is_constant() {
            true => Draw { power: nominal, slope: Complex64::ZERO },
            false => self.follow(nominal, vm),
        }
    }

    fn follow(&self, nominal: Complex64, vm: f64) -> Draw {
        let motors = self.motors.map_or(0.0, |(share, _)| share);
        let constant = 1.0 - self.impedance - self.current - motors;
        let (constant, linear) = match vm < self.linear_below {
            true => (0.0, (self.current + constant / self.linear_below) * vm),
            false => (constant, self.current * vm),
        };
        let mut square = nominal * self.impedance;
        let mut draw = Draw { power: nominal * (constant + linear), slope: nominal * linear };
        if let Some((share, motor)) = self.motors {
            // The motors take their share of the MW. A fixed susceptance makes up their share of the Mvar.
            square.im += share * nominal.im;
            if nominal.re > 0.0 {
                let (rated, now) = (motor.draw(1.0).power, motor.draw(vm));
                let rating = share * nominal.re / rated.re;
                square.im -= rating * rated.im;
                draw =
                    Draw { power: draw.power + now.power * rating, slope: draw.slope + now.slope * rating };
            }
        }
        Draw { power: draw.power + square * vm * vm, slope: draw.slope + square * 2.0 * vm * vm }
    }
}
