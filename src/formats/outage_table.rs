//! The outage table: one row for each way in which a component, or several together, can fail.

use std::collections::HashMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Source;
use super::table::{Row, Table};
use crate::Result;
use crate::network::{HOURS_PER_YEAR, Network, Outage, Rates, Reliability};

const COLUMNS: [&str; 7] = [
    "component",
    "failures_per_year",
    "repair_hours",
    "mttf_hours",
    "mttr_hours",
    "unavailability",
    "derated_mw",
];
const FORMS: &str = "failures_per_year and repair_hours, or mttf_hours and mttr_hours, or unavailability";

/// Outage data as users state them: one of three forms.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct OutageData {
    /// Failures per year of service.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failures_per_year: Option<f64>,
    /// Mean time to repair, h.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repair_hours: Option<f64>,
    /// Mean time to failure, h.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mttf_hours: Option<f64>,
    /// Mean time to repair, h.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mttr_hours: Option<f64>,
    /// The probability of being down.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unavailability: Option<f64>,
}

impl OutageData {
    /// The data in the model's terms. The error says what is wrong with them.
    pub fn reliability(self) -> std::result::Result<Reliability, String> {
        let values = [
            self.failures_per_year,
            self.repair_hours,
            self.mttf_hours,
            self.mttr_hours,
            self.unavailability,
        ];
        if let Some((name, value)) = COLUMNS[1..]
            .iter()
            .zip(values)
            .find_map(|(name, value)| Some((name, value.filter(|v| *v < 0.0)?)))
        {
            return Err(format!("{name} is {value}, but it cannot be negative"));
        }
        let rates = |failures_per_year: f64, repair_hours: f64| match (failures_per_year * repair_hours)
            .is_finite()
        {
            true => Ok(Reliability::Rates(Rates { failures_per_year, repair_hours })),
            false => Err("the failure rate is too large to be meant".to_owned()),
        };
        match values {
            [Some(rate), Some(repair), None, None, None] | [Some(rate), None, None, Some(repair), None] => {
                rates(rate, repair)
            }
            [None, _, Some(0.0), _, None] => Err("mttf_hours is 0, but it must be positive".into()),
            [None, None, Some(mttf), Some(repair), None] | [None, Some(repair), Some(mttf), None, None] => {
                rates(HOURS_PER_YEAR / mttf, repair)
            }
            [None, None, None, None, Some(u)] if u <= 1.0 => Ok(Reliability::Unavailability(u)),
            [None, None, None, None, Some(u)] => {
                Err(format!("unavailability is {u}, but it is a probability: at most 1"))
            }
            _ => Err(format!("give {FORMS}: one form, and the whole of it")),
        }
    }
}

/// What fails, and how often.
pub type Entry = (Vec<Outage>, Reliability);

/// Reads the failure modes in some outage tables. What it passes over is added to `notes`.
pub fn read(sources: &[Source], network: &Network, notes: &mut Vec<String>) -> Result<Vec<Entry>> {
    let (mut entries, mut places) = (Vec::new(), HashMap::new());
    for source in sources {
        entries.extend(read_one(source, network, &mut places, notes)?);
    }
    Ok(entries)
}

/// `places` says where each mode already has a row.
fn read_one(
    source: &Source,
    network: &Network,
    places: &mut HashMap<String, String>,
    notes: &mut Vec<String>,
) -> Result<Vec<Entry>> {
    let table = Table::read(source, &["component"])?;
    let component_column = table.required_column("component")?;
    let other_columns: Vec<&str> = table.columns().filter(|name| !COLUMNS.contains(name)).collect();
    if COLUMNS[1..6].iter().all(|name| table.column(name).is_none()) {
        return Err(table.header_error(format!(
            "no outage data in the columns `{}`; give {FORMS}",
            other_columns.join("`, `")
        )));
    }
    if !other_columns.is_empty() {
        notes.push(format!("The outage table's columns {} are not used.", other_columns.join(", ")));
    }
    let number =
        |row: &Row, name: &str| table.column(name).map_or(Ok(None), |column| table.number(row, column));
    let mut entries = Vec::new();
    for row in table.rows() {
        let in_row = |cause: String| table.error(row, cause);
        let names = row.text(component_column).replace(": ", ":");
        let mut out = Outage::parse_all(names.split(['+', ' ']).filter(|name| !name.is_empty()), network)
            .map_err(in_row)?;
        out.sort_by_key(|outage| outage.component);
        match (out.as_mut_slice(), number(row, "derated_mw")?) {
            ([], _) => {
                return Err(in_row(
                    "the component is missing; write gen:ROW, branch:ROW or shunt:BUS".into(),
                ));
            }
            ([outage], Some(mw)) => {
                *outage = Outage::derated(outage.component, mw, network).map_err(in_row)?
            }
            (_, Some(_)) => {
                return Err(in_row("derated_mw is for one unit; in a common mode write gen:ROW@MW".into()));
            }
            (_, None) => {}
        }
        let name = out.iter().map(|outage| outage.name(network)).collect::<Vec<_>>().join("+");
        if let Some(first) =
            places.insert(name.clone(), format!("{}, line {}", source.path.display(), row.line))
        {
            return Err(in_row(format!("`{name}` already has a row, in {first}")));
        }
        let data = OutageData {
            failures_per_year: number(row, "failures_per_year")?,
            repair_hours: number(row, "repair_hours")?,
            mttf_hours: number(row, "mttf_hours")?,
            mttr_hours: number(row, "mttr_hours")?,
            unavailability: number(row, "unavailability")?,
        };
        entries.push((out, data.reliability().map_err(|cause| in_row(format!("{name}: {cause}")))?));
    }
    let rows = entries.len();
    entries.retain(|(out, _)| out.iter().any(|outage| outage.component.in_service(network)));
    if entries.len() < rows {
        notes.push(format!(
            "Outage rows not used, since the network has their components out of service: {}.",
            rows - entries.len()
        ));
    }
    Ok(entries)
}
