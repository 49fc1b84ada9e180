//! `importance`: what each component adds to the risk, and so what to reinforce.
//!
//! An index is linear in the probability U of each failure mode, so its slope is the mean change
//! that the mode makes to a state: E[f(state) − f(state with the mode repaired); mode active] / U.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::neighbours::Neighbours;
use super::{Batch, Cell, Chart, Estimates, Findings, Indexing, Level, Marks, Sample, Table, Tally};
use crate::network::Outage;
use crate::numerics::statistics::Estimate;
use crate::point::{Class, Grid, State};
use crate::stages::Setup;
use crate::stages::sampling::Space;
use crate::{Error, Result};

/// The most repairs tried in one sampled state.
const REPAIRS_TRIED: usize = 8;

/// For each component, what it adds to eens, lolp and vir, and their derivatives by its unavailability.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {}

/// A quantity of a state.
type Measure = fn(&State) -> f64;

/// Each quantity, with the indices that it gives and whether they are yearly.
const MEASURES: [(Measure, &[(&str, bool)]); 3] = [
    (|state| if state.loses_load() { state.shed.total() } else { 0.0 }, &[("eens", true), ("epns", false)]),
    (|state| f64::from(state.loses_load()), &[("lolp", false), ("lole", true)]),
    (|state| f64::from(state.class != Class::Health), &[("vir", false)]),
];

#[derive(Clone)]
struct Importance {
    grid: Arc<Grid>,
    neighbours: Neighbours,
}

/// Builds the stage.
pub fn build(_: &Options, setup: &mut Setup) -> Result<Box<dyn Indexing>> {
    let space = Arc::new(Space::new(setup)?);
    let unsuited = || {
        Error::option(
            "use",
            "importance needs states drawn from the outage data: use monte-carlo or enumerate",
        )
    };
    let neighbours = Neighbours::repairs(space, setup, REPAIRS_TRIED).ok_or_else(unsuited)?;
    setup.notes.push("Importances are found for eens, epns, lolp, lole and vir; under enumeration they are sums over the states visited, without bounds.".into());
    Ok(Box::new(Importance { grid: setup.grid.clone(), neighbours }))
}

impl Indexing for Importance {
    /// A state alone says nothing of what its outages add.
    fn observe(&mut self, _: &State, _: &mut Sample) -> Result<()> {
        Ok(())
    }

    fn observe_batch(&mut self, batch: &mut Batch, tally: &mut Tally) -> Result<()> {
        let fails = |state: &State| MEASURES.iter().any(|(measure, _)| measure(state) != 0.0);
        self.neighbours.observe(batch, tally, fails, |state, _, steps, sample| {
            for (measure, indices) in MEASURES.iter().filter(|_| !steps.is_empty()) {
                let changes = steps
                    .iter()
                    .filter_map(|(step, to)| Some((step.mode?, step.scale * (measure(state) - measure(to)))));
                sample.set_by(Level::FailureMode, indices[0].0, changes);
            }
        })
    }

    fn finish(&mut self, estimates: &Estimates) -> Result<Findings> {
        let (space, network) = (&self.neighbours.space, &self.grid.network);
        let modes = space.outages.modes();
        let mut columns = vec!["component".to_owned(), "what".to_owned(), "unavailability".to_owned()];
        let mut rows: Vec<Vec<Cell>> = modes
            .iter()
            .map(|mode| {
                vec![
                    Cell::Text(mode.name(network)),
                    Cell::Text(Outage::describe_all(&mode.out, network)),
                    Cell::Number(mode.probability),
                ]
            })
            .collect();
        for (_, indices) in MEASURES {
            let added = estimates.means_by(Level::FailureMode, indices[0].0, modes.len());
            for &(name, is_yearly) in indices {
                columns.extend([format!("{name}_added"), format!("{name}_derivative")]);
                for ((row, added), mode) in rows.iter_mut().zip(&added).zip(modes) {
                    let added = added.mapped(0.0, if is_yearly { space.hours } else { 1.0 });
                    row.extend([added, added.mapped(0.0, 1.0 / mode.probability)].map(Cell::Estimate));
                }
            }
        }
        let eens_added = |row: &[Cell]| {
            if let Cell::Estimate(Estimate { value: Some(value), .. }) = row[3] { value } else { 0.0 }
        };
        rows.sort_by(|a, b| eens_added(b).total_cmp(&eens_added(a)));
        let mut findings = Findings::new("Importance of components");
        let mut table = Table::new(
            "What each component adds to the risk",
            &columns.iter().map(String::as_str).collect::<Vec<_>>(),
            rows,
        );
        table.shown_columns = 5;
        let axis = (&["eens_added"][..], "Energy not supplied that it adds (MWh/yr)");
        table.charts.push(Chart::new(
            "Components to reinforce",
            Marks::Bars,
            ("component", "Component"),
            axis,
        ));
        findings.tables.insert("components".into(), table);
        Ok(findings)
    }
}
