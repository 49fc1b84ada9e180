//! `gridrisk rank`.

use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::Console;
use super::arguments::{StudyArguments, announcing};
use crate::network::{Component, Outage};
use crate::report::ranking::{Capture, Ranked, ranking};
use crate::stages::sampling::ranking::{Effect, Method, PerformanceIndex, Quantity, check, order};
use crate::{Error, Registry, Result, Study};

/// List the single and common-mode contingencies, most severe first
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  gridrisk rank study.yaml --index voltage --capture 10\n  gridrisk rank study.yaml --severity scripts/severities/overload.rhai"
)]
pub struct Arguments {
    #[command(flatten)]
    study: StudyArguments,
    /// The performance index [default: the study's severity function if it has one, else mva]
    #[arg(long)]
    index: Option<Quantity>,
    /// How its change is found [default: exact]
    #[arg(long)]
    method: Option<Method>,
    /// The n of Σ z^2n; the higher, the more the worst quantity alone counts
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(i32).range(1..=20))]
    exponent: i32,
    /// Rank by this script's `severity(state)`
    #[arg(long, value_name = "FILE", conflicts_with_all = ["index", "method", "capture"])]
    severity: Option<PathBuf>,
    /// Also say how many of the exact top N each method has in its own
    #[arg(long, value_name = "N")]
    capture: Option<usize>,
    /// How many to print; --json has them all
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,
}

fn name(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map_or(String::new(), |value| value.get_name().to_owned())
}

/// The study's failure modes with their probabilities; or every unit and branch, if it has none.
fn contingencies(study: &Study) -> Vec<(Vec<Outage>, Option<f64>)> {
    let modes = study.setup().outages.modes();
    let all = Component::all(&study.grid().network)
        .filter(|component| modes.is_empty() && !matches!(component, Component::Shunt(_)));
    modes
        .iter()
        .map(|mode| (mode.out.clone(), Some(mode.probability)))
        .chain(all.map(|component| (vec![Outage::full(component)], None)))
        .collect()
}

impl Arguments {
    pub fn execute(self, registry: &Registry, console: &Console) -> Result<()> {
        let mut overrides = self.study.overrides()?;
        if let Some(script) = &self.severity {
            let path = std::path::absolute(script).map_err(|error| Error::in_file(script, error))?;
            overrides.push(format!("stages.indexing={}", json!({"script": path.to_string_lossy()})).parse()?);
        }
        // The study's own sampler plays no part, and may be slow to prepare.
        overrides.push("stages.sampling={use: enumerate, depth: 0}".parse()?);
        let mut study = Study::load(&self.study.study, &overrides, &announcing(registry))?;
        let all = contingencies(&study);
        let out: Vec<&[Outage]> = all.iter().map(|(out, _)| &out[..]).collect();
        let wants_index = self.index.is_some() || self.method.is_some() || self.capture.is_some();
        let severities = if wants_index {
            None
        } else {
            study.with_engine(|engine| engine.index_of_each(&out, "risk"))?
        };
        let (labels, effects, captures) = match (severities, &self.severity) {
            (Some(severities), _) => (
                ["severity".into(), "exact".into()],
                severities.into_iter().map(Effect::found).collect(),
                Vec::new(),
            ),
            (None, Some(script)) => return Err(Error::in_file(script, "has no `fn severity(state)`")),
            (None, None) => self.by_index(&mut study, &out)?,
        };
        let (grid, load) = (study.grid(), study.setup().load.scale);
        let mut topology = grid.intact.clone();
        let dead_when_intact = grid.intact.de_energised_mw(load);
        let entry = |position: usize| {
            let ((out, probability), Effect { change, screened, .. }) =
                (all[position].clone(), effects[position]);
            topology.set(&grid.network, &grid.graph, &out);
            Ranked {
                out,
                probability,
                severity: change,
                screened,
                cut_off_mw: (topology.de_energised_mw(load) - dead_when_intact).max(0.0),
            }
        };
        let ranked: Vec<Ranked> = order(&effects).into_iter().map(entry).collect();
        let mut notes = grid.network.notes.clone();
        if labels[0] != "severity" {
            notes.push("The severity is the change of the index before any remedy; buses and branches that are cut off drop out of it.".into());
        }
        console.print(&ranking(&grid.network, [&labels[0], &labels[1]], &ranked, self.top, &captures, &notes))
    }

    fn by_index(
        &self,
        study: &mut Study,
        out: &[&[Outage]],
    ) -> Result<([String; 2], Vec<Effect>, Vec<Capture>)> {
        let is_rated = study.grid().network.has_ratings();
        let quantity = self.index.unwrap_or(if is_rated || !study.setup().flow_model.is_ac() {
            Quantity::Mva
        } else {
            Quantity::Voltage
        });
        let (index, method) =
            (PerformanceIndex { quantity, exponent: self.exponent }, self.method.unwrap_or(Method::Exact));
        let mut find = |method: Method| {
            check(quantity, method, study.setup()).map_err(|error| {
                if let Error::Option { cause, .. } = error { Error::Input(cause) } else { error }
            })?;
            study.with_engine(|engine| engine.effects(out, &index, method))
        };
        let mut captures = Vec::new();
        if let Some(top) = self.capture.map(|top| top.min(out.len())) {
            let exact = order(&find(Method::Exact)?.0);
            for &method in Method::value_variants() {
                let (effects, seconds) = find(method)?;
                let captured =
                    order(&effects)[..top].iter().filter(|position| exact[..top].contains(position)).count();
                let power_flows = effects.iter().filter(|effect| effect.screened).count();
                captures.push(Capture { method: name(&method), top, captured, power_flows, seconds });
            }
        }
        Ok(([name(&quantity), name(&method)], find(method)?.0, captures))
    }
}
