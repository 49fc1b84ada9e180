//! `filtered`: the states of up to two outages that matter most, by probability times severity
//! (Qin, Wang, Han and Du, 2011).

use std::sync::Arc;

use dyn_clone::DynClone;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::enumerate::{Enumeration, Limits, state_limit};
use super::{Evaluate, Plan, Sampling};
use crate::network::{Component, Outage};
use crate::point::{Draw, Point};
use crate::stages::Setup;
use crate::{Error, Result};

/// Ranks the states of one and two outages by probability times severity, and keeps the first, with all that split the network.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// How many ranked states to keep, beside the intact one and those that split the network; by default all.
    pub keep: Option<usize>,
    /// A Rhai file whose `severity(state)` replaces the built-in: the MW of the failed units and branches, over the load.
    pub severity: Option<String>,
    /// The values that the script's `param(name)` gives.
    pub params: serde_json::Map<String, serde_json::Value>,
    /// Refuse to rank more states than this. By default as for enumerate.
    pub max_states: Option<u64>,
}

/// A severity of the caller's own, of a point with its power flow and no remedy.
pub trait Severity: DynClone + Send {
    /// The severity. The point is lent, and must come back unchanged.
    fn of(&mut self, point: &mut Point) -> Result<f64>;
}

dyn_clone::clone_trait_object!(Severity);

#[derive(Clone)]
struct Filtered {
    enumeration: Arc<Enumeration>,
    keep: usize,
    severity: Option<Box<dyn Severity>>,
}

/// Builds the stage. `severity` is what `options.severity` names, compiled.
pub fn build(
    options: &Options,
    severity: Option<Box<dyn Severity>>,
    setup: &mut Setup,
) -> Result<Box<dyn Sampling>> {
    let (mut enumeration, max_states) = (Enumeration::new(setup)?, state_limit(options.max_states, setup)?);
    let limits = Limits { depth: 2, units: 2, per_station: 2, branches: 2, min_probability: 0.0 };
    if !enumeration.tree.grow(&limits, max_states as usize) {
        let modes = enumeration.tree.candidates().len();
        let cause = format!(
            "{modes} failure modes make about {} states to rank, and the limit is {max_states}; raise max_states, or use wind-chime",
            modes * (modes + 1) / 2
        );
        return Err(Error::option("", cause));
    }
    Ok(Box::new(Filtered {
        enumeration: Arc::new(enumeration),
        keep: options.keep.unwrap_or(usize::MAX),
        severity,
    }))
}

/// The capacity of the failed units and the flow of the failed branches and links, over the load. A shunt counts its Mvar.
fn share_of_load(intact: &Point, out: &[Outage]) -> f64 {
    let mw = |outage: &Outage| match outage.component {
        Component::Unit(_) => intact.topology.capacity_taken_by(outage),
        Component::Branch(branch) => intact.branch_flow(branch)[0].re.abs(),
        Component::Shunt(bus) => intact.network().buses[bus].bs.abs(),
        Component::DcLink(link) => (intact.dc_mw(link).abs() - outage.derated_mw.unwrap_or(0.0)).max(0.0),
    };
    out.iter().map(mw).sum::<f64>() / (intact.network().load_mw() * intact.load)
}

impl Sampling for Filtered {
    fn prepare(&mut self, stages: &mut dyn Evaluate) -> Result<()> {
        let all = &self.enumeration;
        let base = &stages.evaluate(&[all.at_peak(0)])?[0];
        let (mut point, intact) = (base.point.clone(), base.last_point().clone());
        let (mut ranked, mut splitting) = (Vec::new(), Vec::new());
        for combination in 1..all.tree.combinations() {
            let draw = all.at_peak(combination);
            point.reset(&draw.out, draw.load);
            let severity = match &mut self.severity {
                _ if point.topology.islands.len() > intact.topology.islands.len() => {
                    splitting.push(combination);
                    continue;
                }
                Some(severity) => stages
                    .dispatch(&mut point)
                    .and_then(|()| stages.solve(&mut [&mut point]))
                    .and_then(|()| severity.of(&mut point))?,
                None => share_of_load(&intact, &draw.out),
            };
            ranked.push((combination, draw.weight * severity));
        }
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        let chosen = [0]
            .into_iter()
            .chain(ranked.into_iter().take(self.keep).map(|(combination, _)| combination))
            .chain(splitting);
        Arc::make_mut(&mut self.enumeration).chosen = Some(chosen.collect());
        Ok(())
    }

    fn plan(&self) -> Plan {
        self.enumeration.plan()
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        self.enumeration.draw(number, draw)
    }
}
