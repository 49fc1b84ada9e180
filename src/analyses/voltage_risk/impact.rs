//! What voltages cost: by the load classes, or by a severity function.

use std::sync::Arc;

use indexmap::IndexMap;

use super::collapse::Collapse;
use super::{Curtailment, LoadClass, Options};
use crate::error::{require, require_shares, unknown};
use crate::network::Network;
use crate::numerics::normal;
use crate::point::{Point, Role};
use crate::stages::indexing::{Cell, Chart, Marks, Table};
use crate::stages::sampling::filtered::Severity;
use crate::{Error, Result};

/// The standard normal is cut at every half deviation up to this many, to average a severity over it.
const SEVERITY_REACH: i32 = 4;

/// The load classes, and their shares at each bus.
#[derive(Debug)]
pub struct Classes {
    classes: IndexMap<String, LoadClass>,
    /// By bus, then by class.
    shares: Vec<Vec<f64>>,
}

#[derive(Clone)]
pub struct Impact {
    pub classes: Arc<Classes>,
    pub curtailment: Curtailment,
    severity: Option<Box<dyn Severity>>,
}

impl LoadClass {
    fn check(&self) -> Result<()> {
        require((0.0..=1e12).contains(&self.cost), "cost", "from 0 to 1e12")?;
        require((0.0..=8784.0).contains(&self.hours), "hours", "from 0 to 8784")?;
        for (key, threshold) in [("lower", self.lower), ("upper", self.upper)] {
            require((0.0..=10.0).contains(&threshold.mean), &format!("{key}.mean"), "in pu, from 0 to 10")?;
            require((0.0..=0.5).contains(&threshold.sigma), &format!("{key}.sigma"), "in pu, from 0 to 0.5")?;
        }
        require(self.lower.mean < self.upper.mean, "lower.mean", "below upper.mean")
    }

    /// The expected cost of each MW at a normal voltage. A normal threshold less that voltage is normal too.
    fn risk(&self, vm: f64, sigma: f64) -> f64 {
        let too_low = normal::below_zero(vm - self.lower.mean, self.lower.sigma.hypot(sigma));
        let too_high = normal::below_zero(self.upper.mean - vm, self.upper.sigma.hypot(sigma));
        self.cost * self.hours * (too_low + too_high).min(1.0)
    }
}

impl Classes {
    fn new(options: &Options, network: &Network) -> Result<Self> {
        let classes = options.classes.clone();
        for (name, class) in &classes {
            class.check().map_err(|error| error.under(&format!("classes.{name}")))?;
        }
        let usual: Vec<f64> = classes.values().map(|class| class.share).collect();
        require_shares(&usual, "classes")?;
        let mut shares = vec![usual; network.buses.len()];
        for (id, own) in &options.shares {
            let key = format!("shares.{id}");
            let bus = network.bus_numbered(id);
            let bus = bus.ok_or_else(|| Error::option(&key, format!("the network has no bus {id}")))?;
            if let Some(name) = own.keys().find(|name| !classes.contains_key(*name)) {
                return Err(Error::option(key, unknown("class", name, classes.keys())));
            }
            shares[bus] = classes.keys().map(|name| own.get(name).copied().unwrap_or(0.0)).collect();
            require_shares(&shares[bus], &key)?;
        }
        Ok(Self { classes, shares })
    }

    /// The expected cost of each MW of a bus's load at a normal voltage.
    pub fn risk(&self, bus: usize, vm: f64, sigma: f64) -> f64 {
        self.classes.values().zip(&self.shares[bus]).map(|(class, share)| share * class.risk(vm, sigma)).sum()
    }

    /// What it costs to interrupt all that a bus asks for.
    pub fn cost(&self, point: &Point, bus: usize) -> f64 {
        let prices = self.classes.values().zip(&self.shares[bus]);
        point.demand_mw(bus) * prices.map(|(class, share)| share * class.cost * class.hours).sum::<f64>()
    }

    /// The risk of each MW of each class, against the voltage.
    pub fn table(&self) -> Table {
        let rows = self.classes.iter().flat_map(|(name, class)| {
            (70..=130).map(|hundredths| f64::from(hundredths) / 100.0).map(move |vm| {
                vec![Cell::Text(name.clone()), Cell::Number(vm), Cell::Number(class.risk(vm, 0.0))]
            })
        });
        let title = "Risk of interruption against voltage";
        let mut table = Table::new(title, &["class", "vm", "risk_per_mw"], rows.collect());
        let chart =
            Chart::new(title, Marks::Lines, ("vm", "Voltage, pu"), (&["risk_per_mw"], "Money per MW"));
        (table.shown, table.charts) = (Vec::new(), vec![Chart { split: Some("class".into()), ..chart }]);
        table
    }
}

impl Impact {
    pub fn new(options: &Options, severity: Option<Box<dyn Severity>>, network: &Network) -> Result<Self> {
        require(
            severity.is_none() || options.curtailment == Curtailment::All,
            "curtailment",
            "`all` with a severity function, which itself says what a collapse costs",
        )?;
        Ok(Self {
            classes: Arc::new(Classes::new(options, network)?),
            curtailment: options.curtailment,
            severity,
        })
    }

    pub fn is_by_class(&self) -> bool {
        self.severity.is_none()
    }

    /// The unit of a risk over this period.
    pub fn unit(&self, period: &str) -> String {
        if self.is_by_class() { format!("money{period}") } else { String::new() }
    }

    /// The expected impact of the point's voltages, with these deviations: by bus under the classes,
    /// and as one figure under a severity function.
    pub fn without_collapse(&mut self, point: &mut Point, sigmas: &[f64]) -> Result<Vec<f64>> {
        let Some(severity) = &mut self.severity else {
            let risk = |(bus, &sigma): (usize, &f64)| match point.flow.roles[bus] {
                Role::Off => self.classes.cost(point, bus),
                _ if point.demand_mw(bus) == 0.0 => 0.0,
                _ => point.demand_mw(bus) * self.classes.risk(bus, point.flow.v[bus].norm(), sigma),
            };
            return Ok(sigmas.iter().enumerate().map(risk).collect());
        };
        if sigmas.iter().all(|&sigma| sigma == 0.0) {
            return Ok(vec![severity.of(point)?]);
        }
        // A sum over buses depends on each one's own distribution alone, so all may move together.
        let (expected, mut sum, mut weights) = (point.flow.v.clone(), 0.0, 0.0);
        for z in (-2 * SEVERITY_REACH..=2 * SEVERITY_REACH).map(|halves| f64::from(halves) / 2.0) {
            for (bus, v) in expected.iter().enumerate().filter(|&(bus, _)| sigmas[bus] > 0.0) {
                point.flow.v[bus] = v * (1.0 + z * sigmas[bus] / v.norm()).max(1e-3);
            }
            sum += normal::density(z) * severity.of(point)?;
            weights += normal::density(z);
        }
        point.flow.v = expected;
        Ok(vec![sum / weights])
    }

    /// The risk that an island of the point collapses. The curtailment is a multiple of the point's load.
    pub fn of_collapse(&mut self, point: &Point, island: usize, collapse: Collapse) -> Result<f64> {
        let buses = point.topology.buses_in(island);
        match &mut self.severity {
            None => Ok(collapse.curtailed * buses.map(|bus| self.classes.cost(point, bus)).sum::<f64>()),
            Some(_) if collapse.probability == 0.0 => Ok(0.0),
            Some(severity) => {
                let mut collapsed = point.clone();
                collapsed.switch_off(island);
                buses.for_each(|bus| collapsed.schedule.shed(bus, f64::INFINITY));
                Ok(collapse.probability * severity.of(&mut collapsed)?)
            }
        }
    }
}
