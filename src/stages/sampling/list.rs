//! `list`: the states in a table.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Basis, Evaluate, Plan, Sampling};
use crate::formats::table::{Row, Table};
use crate::network::Outage;
use crate::point::calendar::Calendar;
use crate::point::{Draw, Grid, LoadModel};
use crate::stages::Setup;
use crate::{Error, Result};

/// The column of the hour of the year, from 1.
pub(crate) const HOUR: &str = "hour";
/// The column in which `states.csv` says what it does not hold of a state.
pub(crate) const LACKS: &str = "lacks";
const KNOWN: [&str; 7] = ["out", "load", "weight", "probability", "state", HOUR, LACKS];
/// How far past 1 the rounding of its digits may leave a sum of probabilities.
const ROUNDING: f64 = 1e-5;

/// Studies the states in a table, such as the states.csv of a run.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Options {
    /// A CSV file with the columns `out` (components, separated by spaces) and `load` (a multiple), and perhaps `hour`, and `weight` or `probability`.
    pub file: String,
}

#[derive(Clone)]
struct List {
    draws: Arc<[Draw]>,
    /// What gives each state the rest of its hour, if they have hours.
    year: Option<(Arc<Grid>, Arc<Calendar>)>,
    basis: Basis,
    /// Whether the weights are probabilities. The basis says so only once the stages are built, since
    /// those would look to an enumeration for the failure modes of each state.
    are_probabilities: bool,
    has_load_steps: bool,
}

/// Builds the stage.
pub fn build(options: &Options, setup: &mut Setup) -> Result<Box<dyn Sampling>> {
    let source = setup.inputs.read(&options.file).map_err(|error| Error::option("file", error))?;
    let table = Table::read(&source, &["out", "load"])?;
    let mut draws = read(&table, setup)?;
    let has_hours = table.column(HOUR).is_some();
    if !has_hours
        && setup.calendar.is_detailed()
        && ["state", "class"].iter().all(|name| table.column(name).is_some())
    {
        return Err(table.header_error(
            "a run's states need their `hour` here, since this study's hours differ in more than their load; write states.csv again, or remove the column `state` to do without",
        ));
    }
    let is_whole_run = is_whole_run(&table);
    let (are_probabilities, remark) = weigh(&table, is_whole_run, &mut draws)?;
    let has_load_steps = are_probabilities && is_whole_run && find_load_steps(&mut draws, setup)?;
    let hours = setup.calendar.hours();
    let is_in_order =
        |(at, draw): (usize, &Draw)| draw.hour == Some((at % hours) as u32) && draw.weight == 1.0;
    let are_years = is_whole_run
        && setup.calendar.stores.is_empty()
        && draws.len().is_multiple_of(hours)
        && draws.iter().enumerate().all(is_in_order);

    setup.notes.extend(remark.map(|remark| format!("{}: {remark}.", options.file)));
    let others: Vec<&str> = table.columns().filter(|name| !KNOWN.contains(name)).collect();
    if !others.is_empty() {
        setup.notes.push(format!("{}: these columns are passed over: {}.", options.file, others.join(", ")));
    }
    if setup.load != LoadModel::default() && table.column("load").is_some() {
        setup.notes.push("The loads in a list are final: the study's `load` does not change them.".into());
    }
    Ok(Box::new(List {
        draws: draws.into(),
        year: has_hours.then(|| (setup.grid.clone(), setup.calendar.clone())),
        basis: if are_years { Basis::Years { hours: hours as u32 } } else { Basis::Given },
        are_probabilities,
        has_load_steps,
    }))
}

/// The outages, the load and the hour of each row.
fn read(table: &Table, setup: &Setup) -> Result<Vec<Draw>> {
    let (out, hour, calendar) = (table.required_column("out")?, table.column(HOUR), &setup.calendar);
    let load = if hour.is_some() { table.column("load") } else { Some(table.required_column("load")?) };
    let hour_of = |row: &Row, column: usize| match table.number(row, column)? {
        Some(hour) if hour.fract() == 0.0 && (1.0..=calendar.hours() as f64).contains(&hour) => {
            Ok(hour as u32 - 1)
        }
        _ => Err(table.error(
            row,
            format!(
                "hour is `{}`, but the hours of this study's year run from 1 to {}",
                row.text(column),
                calendar.hours()
            ),
        )),
    };
    let draw = |row: &Row| {
        if let Some(lacking) =
            table.column(LACKS).map(|column| row.text(column)).filter(|text| !text.is_empty())
        {
            return Err(table.error(
                row,
                format!("this state cannot be replayed, since the file lacks its {lacking}; run its own study again with the same seed, or remove the column `{LACKS}` to do without"),
            ));
        }
        let out = Outage::parse_all(Outage::split_names(row.text(out)), &setup.grid.network)
            .map_err(|cause| table.error(row, cause))?;
        let hour = hour.map(|column| hour_of(row, column)).transpose()?;
        let of_hour = |hour: u32| setup.load.scale * calendar.load.get(hour as usize).unwrap_or(&1.0);
        match load.map_or(Ok(None), |column| table.number(row, column))?.or(hour.map(of_hour)) {
            Some(load) if (0.0..=1000.0).contains(&load) => Ok(Draw { hour, ..Draw::new(out, load) }),
            Some(load) => Err(table.error(
                row,
                format!("load is {load}, but it is a multiple of the network's load, from 0 to 1000"),
            )),
            None => Err(table.error(row, "load is empty; 1 is the network's own load")),
        }
    };
    if table.rows().is_empty() {
        return Err(table.header_error("there is no state under this header"));
    }
    table.rows().iter().map(draw).collect()
}

/// Gives each state of an enumeration its step of the study's load error. Returns whether all have one.
fn find_load_steps(draws: &mut [Draw], setup: &mut Setup) -> Result<bool> {
    if setup.load.sigma == 0.0 {
        return Ok(false);
    }
    let (levels, steps) = (super::Space::new(setup)?.levels, setup.load.error_steps());
    let loads = levels.iter().filter(|level| level.probability > 0.0);
    let loads = loads.flat_map(|level| steps.iter().map(move |step| (level.load * step.factor, step.factor)));
    let pairs = draws.iter_mut().zip(loads.cycle());
    Ok(pairs.fold(true, |all, (draw, (load, factor))| {
        draw.load_error = factor;
        all && draw.load == load
    }))
}

/// Whether the rows are the states of a run, numbered from 1 with none left out.
fn is_whole_run(table: &Table) -> bool {
    let Some(column) = table.column("state") else { return false };
    let mut numbers: Vec<usize> =
        table.rows().iter().filter_map(|row| row.text(column).parse().ok()).collect();
    numbers.sort_unstable();
    table.column("class").is_some() && numbers.into_iter().eq(1..=table.rows().len())
}

/// Gives the draws their weights. Returns whether those are probabilities, and how they were read.
fn weigh(table: &Table, is_whole_run: bool, draws: &mut [Draw]) -> Result<(bool, Option<String>)> {
    let (name, column) = match (table.column("weight"), table.column("probability")) {
        (None, None) => return Ok((false, None)),
        (Some(_), Some(_)) => {
            return Err(table.header_error("there is both a `weight` and a `probability`; keep one"));
        }
        (Some(column), None) => ("weight", column),
        (None, Some(column)) => ("probability", column),
    };
    for (draw, row) in draws.iter_mut().zip(table.rows()) {
        let weight = table.number(row, column)?.filter(|weight| (0.0..1e100).contains(weight));
        let cause = || format!("{name} is `{}`, but it must be a number, 0 or more", row.text(column));
        draw.weight = weight.ok_or_else(|| table.error(row, cause()))?;
    }
    let (sum, count) = (draws.iter().map(|draw| draw.weight).sum::<f64>(), draws.len() as f64);
    let are_probabilities = || {
        let sum = (sum * 1e9).round() / 1e9;
        (
            true,
            Some(format!(
                "the states' probabilities sum to {sum}, and an index is its sum over them, with bounds for the rest"
            )),
        )
    };
    match name {
        _ if sum == 0.0 => Err(table.header_error(format!("every {name} is 0"))),
        "probability" if sum > 1.0 + ROUNDING => Err(table.header_error(format!(
            "the probabilities sum to {sum}, which is more than 1; if they are only relative, call the column `weight`"
        ))),
        "probability" => Ok(are_probabilities()),
        _ if draws.iter().all(|draw| draw.weight == 1.0) => Ok((false, None)),
        // The weights of an enumeration sum to 1 at most, and those of a sample to about their number.
        _ if is_whole_run && sum <= 1.0 + ROUNDING => Ok(are_probabilities()),
        _ if is_whole_run => Ok((false, Some("the states keep the weights with which their run drew them".into()))),
        _ => {
            draws.iter_mut().for_each(|draw| draw.weight = draw.weight / sum * count);
            Ok((false, Some("an index is the mean over the listed states, in proportion to `weight`".into())))
        }
    }
}

/// The sampler of these states, with equal weights.
pub fn of(draws: Arc<[Draw]>) -> Box<dyn Sampling> {
    let bare = draws.iter().map(|draw| Draw::new(draw.out.clone(), draw.load));
    Box::new(List {
        draws: bare.collect(),
        year: None,
        basis: Basis::Given,
        are_probabilities: false,
        has_load_steps: false,
    })
}

impl Sampling for List {
    fn follows_calendar(&self) -> bool {
        self.year.is_some()
    }

    fn prepare(&mut self, _: &mut dyn Evaluate) -> Result<()> {
        if self.are_probabilities {
            self.basis = Basis::Enumerated;
        }
        Ok(())
    }

    fn plan(&self) -> Plan {
        Plan {
            basis: self.basis,
            has_load_steps: self.has_load_steps,
            ..Plan::new(self.draws.len() as u64, "end_of_list")
        }
    }

    fn draw(&mut self, number: u64, draw: &mut Draw) -> Result<()> {
        let listed = &self.draws[number as usize - 1];
        draw.out.extend(&listed.out);
        draw.load_error = listed.load_error;
        (draw.load, draw.weight) = (listed.load, listed.weight);
        if let Some((grid, calendar)) = &self.year {
            calendar.complete(&grid.network, listed.hour.map(|hour| hour as usize), draw);
        }
        Ok(())
    }
}
