//! What is random: a few variables that move the loads, and the components that may fail.

use num_complex::Complex64;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::model::mvar_per_mw;
use super::{Options, Shape, VariableOptions};
use crate::error::require;
use crate::network::{BusKind, Component, Network, Outage};
use crate::numerics::mixture::{Mixture, Piece};
use crate::numerics::normal;
use crate::point::Conditions;
use crate::solve::growth::growing_buses;
use crate::stages::Setup;
use crate::{Error, Result};

const MAX_VARIABLES: usize = 1000;
/// How far a uniform variable of variance 1 reaches.
const UNIFORM_REACH: f64 = 1.732_050_807_568_877_2;

/// A variable of mean 0 and variance 1.
#[derive(Debug, Clone)]
pub struct Variable {
    pub shape: Shape,
    /// For each bus, the MW that it adds for each unit of its value.
    pub mw: Vec<f64>,
}

/// One outcome of all that is random.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// For each variable; none at all stands for 0 in each.
    pub values: Vec<f64>,
    pub out: Vec<Outage>,
}

#[derive(Debug)]
pub struct Uncertainty {
    pub variables: Vec<Variable>,
    /// For each unit or branch that may fail, its failed states with their probabilities.
    pub failures: Vec<Vec<(Outage, f64)>>,
}

impl Shape {
    /// The edges of `count` intervals. Those of a Gaussian variable are even within `reach`, and the
    /// outer two have no end.
    pub(super) fn edges(self, count: usize, reach: f64) -> Vec<f64> {
        let even = |edge: usize| 2.0 * edge as f64 / count as f64 - 1.0;
        let edge = |edge: usize| match self {
            Self::Uniform => UNIFORM_REACH * even(edge),
            Self::Gaussian if edge.is_multiple_of(count) => f64::INFINITY * even(edge),
            Self::Gaussian => reach * even(edge),
        };
        (0..=count).map(edge).collect()
    }

    /// The variable between each two edges.
    pub(super) fn pieces(self, edges: &[f64]) -> Mixture {
        let piece = |ends: &[f64]| {
            let width = ends[1] - ends[0];
            let (probability, mean, variance) = match self {
                Self::Gaussian => normal::between(ends[0], ends[1]),
                Self::Uniform => (width / (2.0 * UNIFORM_REACH), ends[0] + width / 2.0, width * width / 12.0),
            };
            Piece { probability, mean, variance }
        };
        Mixture(edges.windows(2).map(piece).collect())
    }
}

impl VariableOptions {
    fn resolve(&self, setup: &Setup) -> Result<Variable> {
        let network = &setup.grid.network;
        require((0.0..=0.5).contains(&self.sigma), "sigma", "a fraction from 0 to 0.5, such as 0.02 for 2%")?;
        require((self.sigma > 0.0) == self.mw.is_empty(), "", "given either `sigma` above 0, or `mw`")?;
        let has_places = !(self.areas.is_empty() && self.buses.is_empty());
        require(self.mw.is_empty() || !has_places, "mw", "given without `areas` or `buses`")?;
        let moves = growing_buses(network, &self.areas, &self.buses)?;
        let deviation =
            |bus: usize| f64::from(moves[bus]) * self.sigma * setup.load.scale * network.buses[bus].pd;
        let mut mw: Vec<f64> = (0..moves.len()).map(deviation).collect();
        for (id, &own) in &self.mw {
            let key = format!("mw.{id}");
            let bus = network.bus_numbered(id);
            let bus = bus.filter(|&bus| network.buses[bus].kind != BusKind::Isolated);
            require(own.abs() <= 1e6, &key, "at most 1e6 MW")?;
            mw[bus.ok_or_else(|| Error::option(key, format!("the network has no bus {id} in service")))?] =
                own;
        }
        Ok(Variable { shape: self.distribution, mw })
    }
}

impl Uncertainty {
    pub fn new(options: &Options, setup: &Setup) -> Result<Self> {
        require(options.variables.len() <= MAX_VARIABLES, "variables", "at most 1000")?;
        let common = setup.grid.network.buses.iter().map(|bus| setup.load.sigma * setup.load.scale * bus.pd);
        let common =
            (setup.load.sigma > 0.0).then(|| Ok(Variable { shape: Shape::Gaussian, mw: common.collect() }));
        let listed = options.variables.iter().enumerate().map(|(position, variable)| {
            variable.resolve(setup).map_err(|error| error.under(&format!("variables.{position}")))
        });
        let failing = setup.outages.components().filter(|modes| match modes[0].out[..] {
            [Outage { component: Component::Unit(_), .. }] => options.unit_outages,
            [Outage { component: Component::Branch(_), .. }] => options.branch_outages,
            _ => false,
        });
        let failures = failing.map(|modes| {
            modes
                .iter()
                .filter(|mode| mode.probability > 0.0)
                .map(|mode| (mode.out[0], mode.probability))
                .collect()
        });
        Ok(Self {
            variables: common.into_iter().chain(listed).collect::<Result<_>>()?,
            failures: failures.filter(|states: &Vec<_>| !states.is_empty()).collect(),
        })
    }

    pub fn draw(&self, random: &mut impl RngExt) -> Outcome {
        let value = |variable: &Variable| match variable.shape {
            Shape::Gaussian => random.sample(StandardNormal),
            Shape::Uniform => UNIFORM_REACH * (2.0 * random.random::<f64>() - 1.0),
        };
        let values = self.variables.iter().map(value).collect();
        let failure = |states: &Vec<(Outage, f64)>| {
            let mut chance: f64 = random.random();
            let is_drawn = |state: &&(Outage, f64)| {
                chance -= state.1;
                chance < 0.0
            };
            states.iter().find(is_drawn).map(|state| state.0)
        };
        Outcome { values, out: self.failures.iter().filter_map(failure).collect() }
    }

    /// The loads of the buses at these values, about `scale` times the file's, and the multiple that goes with them.
    pub fn loads(&self, network: &Network, scale: f64, values: &[f64]) -> (Conditions, f64) {
        let loads = network.buses.iter().enumerate().map(|(position, bus)| {
            let added = self.added_mw(values, position);
            Complex64::new(bus.pd, bus.qd) * scale + Complex64::new(added, added * mvar_per_mw(bus))
        });
        let mut conditions = Conditions::default();
        let multiple = conditions.set_loads(network, loads);
        (conditions, multiple)
    }

    /// The MW that these values add to the load of a bus.
    pub fn added_mw(&self, values: &[f64], bus: usize) -> f64 {
        self.variables.iter().zip(values).map(|(variable, value)| variable.mw[bus] * value).sum()
    }
}
