//! `list`: the states in a table.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Draw, Plan, Sampling};
use crate::formats::table::{Row, Table};
use crate::network::Outage;
use crate::stages::{LoadModel, Setup};
use crate::{Error, Result};

/// Studies the states in a table, with equal weights.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// A CSV file with the columns `out` (components, separated by spaces) and `load` (a multiple).
    pub file: String,
}

#[derive(Clone)]
struct List(Arc<[Draw]>);

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let source = setup.inputs.read(&options.file).map_err(|error| Error::option("file", error))?;
    let table = Table::read(&source, &["out", "load"])?;
    let (out, load) = (table.required_column("out")?, table.required_column("load")?);
    let read = |row: &Row| {
        let out = Outage::parse_all(Outage::split_names(row.text(out)), &setup.grid.network)
            .map_err(|cause| table.error(row, cause))?;
        match table.number(row, load)? {
            Some(load) if (0.0..=1000.0).contains(&load) => Ok(Draw::new(out, load)),
            Some(load) => Err(table.error(
                row,
                format!("load is {load}, but it is a multiple of the network's load, from 0 to 1000"),
            )),
            None => Err(table.error(row, "load is empty; 1 is the network's own load")),
        }
    };
    let draws: Arc<[Draw]> = table.rows().iter().map(read).collect::<Result<_>>()?;
    if draws.is_empty() {
        return Err(table.header_error("there is no state under this header"));
    }
    if setup.load != LoadModel::default() {
        setup.notes.push("The loads in a list are final: the study's `load` does not change them.".into());
    }
    Ok(of(draws))
}

/// The sampler of these states.
pub fn of(draws: Arc<[Draw]>) -> Box<dyn Sampling> {
    Box::new(List(draws))
}

impl Sampling for List {
    fn plan(&self) -> Plan {
        Plan::new(self.0.len() as u64, "end_of_list")
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let listed = &self.0[number as usize - 1];
        draw.out.extend(&listed.out);
        draw.load = listed.load;
        Ok(())
    }
}
