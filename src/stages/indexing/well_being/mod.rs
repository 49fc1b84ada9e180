//! `well-being`: the voltage instability risk and its parts (Rodrigues, Prada and da Silva, 2010).

mod causes;
mod margins;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Batch, Estimates, Findings, Indexing, Level, Ranking, Sample, Series, Tally};
use crate::Result;
use crate::network::Component;
use crate::point::{Class, Grid, Role, State};
use crate::stages::Setup;
use crate::stages::sampling::Basis;
use causes::{Blame, Causes};

/// The voltage instability risk, the four well-being probabilities, their causes, and bus margins.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Options {
    /// Whether to split the risk between the load and the outages, which takes a few more power flows for each unstable state.
    pub causes: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { causes: true }
    }
}

/// Counted in every state whose sums include the roles, places, causes and margins. Stored sums may lack them.
const DETAILED: &str = "detailed";
const UNLOCATED: &str = "vir_unlocated";

/// The roles that a marginal state's critical bus may have.
const ROLES: [(&[Role], &str, &str); 3] = [
    (&[Role::Pq], "p_marginal_pq", "Marginal at a load bus"),
    (
        &[Role::AtQMax, Role::AtQMin],
        "p_marginal_limited",
        "Marginal at a plant that has reached a reactive limit",
    ),
    (&[Role::Pv, Role::Slack], "p_marginal_pv", "Marginal at a plant that holds its voltage"),
];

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
    grid: Arc<Grid>,
    causes: Option<Causes>,
    base_margins: Arc<[f64]>,
    /// For each area, the sum of its buses' influences in one state, and their count.
    by_area: Vec<(f64, u32)>,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let is_enumerated = setup.plan.as_ref().is_some_and(|plan| plan.basis == Basis::Enumerated);
    Ok(Box::new(WellBeing {
        grid: setup.grid.clone(),
        causes: options.causes.then_some(Causes { seed: setup.seed.rotate_left(32) ^ 1, is_enumerated }),
        base_margins: vec![f64::NAN; setup.grid.network.buses.len()].into(),
        by_area: vec![(0.0, 0); setup.grid.area_count],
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
            margins.iter().zip(self.base_margins.iter()).zip(&self.grid.area_of_bus)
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

    /// Where an unstable state fails.
    fn observe_place(&self, state: &State, sample: &mut Sample) {
        let Some(bus) = state.point.failing_bus() else { return sample.set(UNLOCATED, true) };
        sample.set_by(Level::Bus, "vir", [(bus, 1.0)]);
        sample.set_by(Level::Area, "vir", [(self.grid.area_of_bus[bus], 1.0)]);
        ROLES
            .iter()
            .for_each(|(roles, name, _)| sample.set(name, roles.contains(&state.point.flow.roles[bus])));
    }

    /// The risk by role, cause and place, and the margin's distribution.
    fn add_details(&self, estimates: &Estimates, findings: &mut Findings) {
        let has_marginal = estimates.value("p_marginal") > 0.0;
        for (_, name, meaning) in ROLES {
            findings.add(name, estimates.probability(name), "", meaning).headline = has_marginal;
        }
        let has_risk = estimates.value("vir") > 0.0;
        if self.causes.is_some() {
            for (name, part, meaning) in [
                (
                    "share_load_alone",
                    causes::LOAD_ALONE,
                    "Share of the risk that would be there with nothing out",
                ),
                ("share_outages", causes::BY_OUTAGES, "Share that outages add"),
            ] {
                findings.add(name, estimates.share(part, "vir"), "", meaning).headline = has_risk;
            }
        }
        let unlocated = estimates.share(UNLOCATED, "vir");
        findings.add("share_unlocated", unlocated, "", "Share of the risk that no bus explains").headline =
            unlocated.value > Some(0.0);
        margins::finish(estimates, findings);
        let by = |level, count| {
            Series::new(estimates.bounded_means_by(level, "vir", std::iter::repeat_n(1.0, count)), "")
        };
        findings.buses.insert("vir".into(), by(Level::Bus, self.base_margins.len()));
        findings.areas.insert("vir".into(), by(Level::Area, self.by_area.len()));
        // With no failure to place, the margins that fall furthest are the best sign.
        if has_risk {
            findings.ranking = Some(Ranking::highest("Weakest buses", "vir"));
        } else if findings.buses["influence"].estimates.iter().any(|influence| influence.value.is_some()) {
            findings.ranking = Some(Ranking::lowest("Weakest buses", "influence"));
        }
        if self.causes.is_some() && !estimates.is_brief() && estimates.value(causes::BY_OUTAGES) > 0.0 {
            findings.tables.insert("vir_by_outage".into(), causes::table(estimates, &self.grid.network));
        }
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
        sample.set(DETAILED, true);
        if unstable {
            self.observe_place(state, sample);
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
        if let Some(margin) = state.point.margins.least.filter(|_| solved) {
            margins::observe(margin, sample);
            self.observe_margins(&state.point.margins.by_bus, sample);
            sample.set_by(Level::Bus, "critical", state.point.margins.critical_bus.map(|bus| (bus, 1.0)));
        }
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let blames: Vec<Blame> =
            self.causes.map(|causes| causes.find(batch)).transpose()?.unwrap_or_default();
        let treatable =
            batch.states.iter().enumerate().filter(|(_, state)| state.class != Class::Untreatable);
        for (at, state) in treatable {
            tally.record(state.weight, |sample| {
                self.observe(state, sample)?;
                if let Some(blame) = blames.get(at).filter(|_| state.class != Class::Health) {
                    blame.observe(&self.grid.network, sample);
                }
                Ok(())
            })?;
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
            findings.add(name, estimates.share(name, "vir"), "", meaning).headline = false;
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
        // With no state yet, both sides are NaN.
        if estimates.value(DETAILED) < (1.0 - 1e-9) * (estimates.value("vir") + estimates.value("p_health")) {
            findings.warnings.push(
                "Part of this run was stored by a release that kept fewer sums, so these are left out: vir by bus, area and outage, p_marginal by role, share_load_alone and the margin's distribution.".into(),
            );
        } else {
            findings.yield_from_here();
            self.add_details(estimates, &mut findings);
        }
        Ok(findings)
    }
}
