//! What a script can have worked out for a point: sensitivities, and any criterion by name.

use std::collections::HashMap;
use std::sync::Arc;

use num_complex::Complex64;

use super::Criteria;
use crate::extend::Params;
use crate::formats::Inputs;
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Jacobian, Response};
use crate::point::{Margins, Point};
use crate::stages::Setup;
use crate::stages::stability::Stability;
use crate::{Error, Result};

/// A script that varies a criterion's options from state to state must not fill the memory.
const MAX_KEPT_CRITERIA: usize = 16;

/// What it takes to build a criterion after the study has been set up.
pub struct Brief {
    pub setup: Setup,
    criteria: Criteria,
}

impl Brief {
    pub fn new(setup: &Setup, criteria: &Criteria) -> Self {
        Self { setup: copy(setup), criteria: criteria.clone() }
    }
}

fn copy(setup: &Setup) -> Setup {
    let mut copy = Setup::new(setup.grid.clone(), Inputs::default());
    (copy.outages, copy.load) = (setup.outages.clone(), setup.load.clone());
    (copy.seed, copy.flow_model) = (setup.seed, setup.flow_model);
    copy
}

/// One thread's solvers, each made when it is first needed.
pub struct Analyst {
    brief: Arc<Brief>,
    jacobian: Option<Jacobian<f64>>,
    criteria: HashMap<String, Box<dyn Stability>>,
}

impl Analyst {
    pub fn new(brief: Arc<Brief>) -> Self {
        Self { brief, jacobian: None, criteria: HashMap::new() }
    }

    /// The verdict of the criterion `spec`, which `key` stands for. An unsolved point gets none.
    pub fn assess(&mut self, point: &Point, key: &str, spec: Params) -> Result<Margins> {
        if !self.criteria.contains_key(key) {
            if self.criteria.len() == MAX_KEPT_CRITERIA {
                self.criteria.clear();
            }
            let built =
                (self.brief.criteria)(spec, &mut copy(&self.brief.setup)).map_err(|error| match error {
                    Error::Option { key, cause } if key == "use" => Error::Input(cause),
                    other => other,
                })?;
            self.criteria.insert(key.to_owned(), built);
        }
        let mut point = point.clone();
        point.margins.clear();
        if let Some(criterion) = self.criteria.get_mut(key)
            && point.is_solved()
            && point.topology.live_islands().next().is_some()
        {
            criterion.assess(&mut point)?;
            if point.number == 0 {
                criterion.check_applies(&point)?;
            }
        }
        Ok(point.margins)
    }

    fn linearised(&mut self, point: &Point) -> &mut Jacobian<f64> {
        let jacobian = self.jacobian.get_or_insert_with(|| Jacobian::new(point.grid.admittance.clone(), 0.0));
        point.linearise_in(jacobian, 0);
        jacobian
    }

    /// For each bus, the slope of its voltage by the MW and by the Mvar injected there, pu.
    pub fn own_slopes(&mut self, point: &Point) -> Vec<[f64; 2]> {
        let (jacobian, pattern) = (self.linearised(point), point.grid.admittance.pattern());
        let slopes = |response: Response<f64>| [response.voltage.1.0, response.voltage.1.1];
        let mut by_row = vec![[f64::NAN; 2]; pattern.size()];
        if !jacobian.responses(|row, response| by_row[row] = slopes(response))[0] {
            by_row.fill([f64::NAN; 2]);
            let responses = jacobian.responses_with_pivoting(0).unwrap_or_default();
            by_row.iter_mut().zip(responses).for_each(|(row, response)| *row = slopes(response));
        }
        let at = |bus: usize| match point.flow.roles[bus].balance() {
            Balance::Both => by_row[pattern.row_of(bus)]
                .map(|slope| slope * point.flow.v[bus].norm() / point.network().base_mva),
            Balance::Real | Balance::None => [0.0; 2],
        };
        (0..pattern.size()).map(at).collect()
    }

    /// For each bus, the first-order change in its voltage when these MVA are injected, pu.
    pub fn voltage_response(&mut self, point: &Point, injected: &[Complex64]) -> Vec<f64> {
        let pattern = point.grid.admittance.pattern();
        let equation = |&bus: &u32| {
            let power = injected[bus as usize] / point.network().base_mva;
            match point.flow.roles[bus as usize].balance() {
                Balance::Both => Pair(power.re, power.im),
                Balance::Real => Pair(power.re, 0.0),
                Balance::None => Pair(0.0, 0.0),
            }
        };
        let mut step: Vec<Pair<f64>> = pattern.nodes().iter().map(equation).collect();
        self.linearised(point).factorise(|_| true).solve(&mut step);
        (0..step.len()).map(|bus| step[pattern.row_of(bus)].1 * point.flow.v[bus].norm()).collect()
    }
}
