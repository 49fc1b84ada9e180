//! `well-being`: the voltage instability risk and its parts (Rodrigues, Prada and da Silva, 2010).

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Estimates, Findings, Indexing, Level, Ranking, Sample, Series};
use crate::Result;
use crate::network::Component;
use crate::stages::{Class, Setup, State};

/// The voltage instability risk, the four well-being probabilities, their causes, and bus margins.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

const CLASSES: [(Class, &str, &str); 4] = [
    (Class::Health, "p_health", "Health: solvable and stable"),
    (Class::Marginal, "p_marginal", "Marginal: solvable, but unstable by the criterion"),
    (Class::Emergency, "p_emergency", "Emergency: unsolvable, restored without shedding"),
    (Class::Collapse, "p_collapse", "Collapse: unsolvable, and load is lost"),
];

/// Whether a unit, compensator or shunt is out; whether a branch is.
const CAUSES: [((bool, bool), &str, &str); 4] = [
    ((true, false), "cause_g", "Share of the risk with units or compensators out"),
    ((false, true), "cause_c", "Share with circuits out"),
    ((true, true), "cause_gc", "Share with both out"),
    ((false, false), "cause_l", "Share with nothing out: load alone"),
];

#[derive(Clone)]
struct WellBeing {
    area_of_bus: Arc<[usize]>,
    base_margins: Arc<[f64]>,
    /// For each area, the sum of its buses' influences in one state, and their count.
    by_area: Vec<(f64, u32)>,
}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let (areas, area_of_bus) = setup.grid.network.areas();
    let base_margins = vec![f64::NAN; area_of_bus.len()].into();
    Ok(Box::new(WellBeing {
        area_of_bus: area_of_bus.into(),
        base_margins,
        by_area: vec![(0.0, 0); areas.len()],
    }))
}

/// A bus's influence is offset + factor × margin: its change from the base case's, in % of that.
fn influence_line(base_margin: f64) -> (f64, f64) {
    (-100.0 * base_margin.signum(), 100.0 / base_margin.abs())
}

impl WellBeing {
    fn observe_margins(&mut self, margins: &[f64], sample: &mut Sample) {
        sample.set_by(
            Level::Bus,
            "margin",
            margins.iter().copied().enumerate().filter(|(_, margin)| !margin.is_nan()),
        );
        self.by_area.fill((0.0, 0));
        for ((margin, &base), &area) in
            margins.iter().zip(self.base_margins.iter()).zip(self.area_of_bus.iter())
        {
            let (offset, factor) = influence_line(base);
            let influence = offset + factor * margin;
            if influence.is_finite() {
                self.by_area[area] = (self.by_area[area].0 + influence, self.by_area[area].1 + 1);
            }
        }
        let seen = self.by_area.iter().enumerate().filter(|(_, (_, buses))| *buses > 0);
        sample.set_by(
            Level::Area,
            "influence",
            seen.map(|(area, &(sum, buses))| (area, sum / f64::from(buses))),
        );
    }
}

impl Indexing for WellBeing {
    fn sees_sound_states_alike(&self) -> bool {
        true
    }

    fn prepare(&mut self, base: &State) -> Result<()> {
        self.base_margins = base.point.margins.by_bus.as_slice().into();
        Ok(())
    }

    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let (unstable, solved) = (state.class != Class::Health, state.point.is_solved());
        sample.set("vir", unstable);
        CLASSES.iter().for_each(|&(class, name, _)| sample.set(name, state.class == class));
        sample.set("p_unsolvable", !solved);
        sample.set("p_both_mechanisms", !solved && state.last_point().margins.is_unstable());
        if unstable {
            let any_out = |branch: bool| {
                state
                    .point
                    .topology
                    .out
                    .iter()
                    .any(|outage| matches!(outage.component, Component::Branch(_)) == branch)
            };
            CAUSES
                .iter()
                .for_each(|&(cause, name, _)| sample.set(name, cause == (any_out(false), any_out(true))));
        }
        if solved && state.point.margins.least.is_some() {
            self.observe_margins(&state.point.margins.by_bus, sample);
            sample.set_by(Level::Bus, "critical", state.point.margins.critical_bus.map(|bus| (bus, 1.0)));
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Voltage stability");
        findings.add("vir", estimates.probability("vir"), "", "Voltage instability risk");
        for (_, name, meaning) in CLASSES {
            findings.add(name, estimates.probability(name), "", meaning);
        }
        findings
            .add("p_unsolvable", estimates.probability("p_unsolvable"), "", "Emergency or collapse")
            .headline = false;
        findings.add(
            "p_both_mechanisms",
            estimates.probability("p_both_mechanisms"),
            "",
            "Unsolvable, and unstable once restored",
        );
        findings.add(
            "control_efficiency",
            estimates.share("p_emergency", "p_unsolvable"),
            "",
            "Share of unsolvable states restored without shedding",
        );
        for &(class, name, _) in &CLASSES[1..] {
            let meaning = format!("Share of the risk that is {}", class.name());
            findings
                .add(&format!("share_{}", class.name()), estimates.share(name, "vir"), "", &meaning)
                .headline = false;
        }
        for (_, name, meaning) in CAUSES {
            findings.add(name, estimates.share(name, "vir"), "", meaning);
        }
        let margins = estimates.conditional_means_by(Level::Bus, "margin", self.base_margins.len());
        let lines = self.base_margins.iter().map(|&base| influence_line(base));
        let influence = margins
            .iter()
            .zip(lines)
            .map(|(margin, (offset, factor))| margin.mapped(offset, factor))
            .collect();
        findings.ranking = Some(match margins.iter().any(|margin| margin.value.is_some()) {
            true => Ranking::lowest("Weakest buses", "expected_margin"),
            false => Ranking::highest("Buses most often critical", "p_critical"),
        });
        findings.buses.insert("expected_margin".into(), Series::new(margins, "%"));
        findings.buses.insert("influence".into(), Series::new(influence, "%"));
        let critical =
            estimates.bounded_means_by(Level::Bus, "critical", self.base_margins.iter().map(|_| 1.0));
        findings.buses.insert("p_critical".into(), Series::new(critical, ""));
        let by_area = estimates.conditional_means_by(Level::Area, "influence", self.by_area.len());
        findings.areas.insert("influence".into(), Series::new(by_area, "%"));
        Ok(findings)
    }
}
