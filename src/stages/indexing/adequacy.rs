//! `adequacy`: how often load is lost, and how much.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Estimates, Findings, Indexing, Level, Ranking, Sample, Series};
use crate::Result;
use crate::network::HOURS_PER_YEAR;
use crate::stages::{LOSS_OF_LOAD_MW, Setup, State};

/// Loss-of-load probability and expectation, and power and energy not supplied, by area, bus and cause.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

/// The whole loss and its causes: the names of their probability and their MW, and their meaning.
const PARTS: [(&str, &str, &str); 4] = [
    ("lolp", "epns", ""),
    ("lolp_island", "epns_island", ", in de-energised islands"),
    ("lolp_deficit", "epns_deficit", ", for want of capacity"),
    ("lolp_remedial", "epns_remedial", ", by remedy or collapse"),
];

#[derive(Clone)]
struct Adequacy {
    area_of_bus: Arc<[usize]>,
    mean_load_mw: f64,
    by_bus: Vec<f64>,
    by_area: Vec<f64>,
}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let (areas, area_of_bus) = setup.grid.network.areas();
    setup.notes.push("Yearly indices are annualised: the study's load holds for all 8760 hours.".into());
    Ok(Box::new(Adequacy {
        mean_load_mw: setup.grid.network.load_mw() * setup.load.scale,
        by_bus: vec![0.0; area_of_bus.len()],
        by_area: vec![0.0; areas.len()],
        area_of_bus: area_of_bus.into(),
    }))
}

impl Indexing for Adequacy {
    fn observe(&mut self, state: &State, sample: &mut Sample) -> Result<()> {
        let shed = state.shed;
        if shed.total() <= LOSS_OF_LOAD_MW {
            return Ok(());
        }
        for ((lolp, epns, _), mw) in
            PARTS.into_iter().zip([shed.total(), shed.island, shed.deficit, shed.remedial])
        {
            sample.set(lolp, mw > LOSS_OF_LOAD_MW);
            sample.set(epns, mw);
        }
        self.by_area.fill(0.0);
        for (bus, mw) in self.by_bus.iter_mut().enumerate() {
            *mw = state.shed_at(bus);
            self.by_area[self.area_of_bus[bus]] += *mw;
        }
        for (level, shed) in [(Level::Bus, &self.by_bus), (Level::Area, &self.by_area)] {
            let shed = || shed.iter().copied().enumerate();
            sample.set_by(
                level,
                "lolp",
                shed().filter(|&(_, mw)| mw > LOSS_OF_LOAD_MW).map(|(at, _)| (at, 1.0)),
            );
            sample.set_by(level, "epns", shed().filter(|&(_, mw)| mw > 1e-6 * LOSS_OF_LOAD_MW));
        }
        Ok(())
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let mut findings = Findings::new("Loss of load");
        for (lolp, epns, cause) in PARTS {
            let (probability, power) =
                (estimates.probability(lolp), estimates.bounded_mean(epns, self.mean_load_mw));
            let indices = [
                ("lolp", probability, "", "Loss-of-load probability"),
                ("epns", power, "MW", "Expected power not supplied"),
                ("lole", probability.mapped(0.0, HOURS_PER_YEAR), "h/yr", "Loss-of-load expectation"),
                ("eens", power.mapped(0.0, HOURS_PER_YEAR), "MWh/yr", "Expected energy not supplied"),
            ];
            for (name, estimate, unit, meaning) in indices {
                let index =
                    findings.add(&lolp.replace("lolp", name), estimate, unit, &format!("{meaning}{cause}"));
                index.headline = cause.is_empty() || name == "epns";
            }
        }
        for (level, count, series) in [
            (Level::Bus, self.by_bus.len(), &mut findings.buses),
            (Level::Area, self.by_area.len(), &mut findings.areas),
        ] {
            let [lolp, epns] = ["lolp", "epns"].map(|name| estimates.means_by(level, name, count));
            let [lole, eens] = [&lolp, &epns]
                .map(|means| means.iter().map(|mean| mean.mapped(0.0, HOURS_PER_YEAR)).collect());
            for (name, estimates, unit) in
                [("lolp", lolp, ""), ("epns", epns, "MW"), ("lole", lole, "h/yr"), ("eens", eens, "MWh/yr")]
            {
                series.insert(name.into(), Series::new(estimates, unit));
            }
        }
        findings.ranking = Some(Ranking::highest("Buses that lose the most load", "epns"));
        Ok(findings)
    }
}
