//! The outage table: one row for each way in which a component, or several together, can fail.

use std::collections::HashMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::table::Row;
use super::{Source, components};
use crate::Result;
use crate::network::{Component, HOURS_PER_YEAR, Network, Outage, Rates, Reliability};

const COLUMNS: [&str; 6] =
    ["failures_per_year", "repair_hours", "mttf_hours", "mttr_hours", "unavailability", "derated_mw"];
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
        if let Some((name, value)) =
            COLUMNS.iter().zip(values).find_map(|(name, value)| Some((name, value.filter(|v| *v < 0.0)?)))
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
    read_beside_defaults(sources, network, &[], notes)
}

/// The same, where a row with no data is left to the default of its class if that is among `defaulted`.
pub(crate) fn read_beside_defaults(
    sources: &[Source],
    network: &Network,
    defaulted: &[&str],
    notes: &mut Vec<String>,
) -> Result<Vec<Entry>> {
    let (mut entries, mut places) = (Vec::new(), HashMap::new());
    for source in sources {
        entries.extend(read_one(source, network, defaulted, &mut places, notes)?);
    }
    Ok(entries)
}

/// A table to fill in, with a row for everything in service.
pub fn blank(network: &Network) -> Vec<u8> {
    filled(network, |_| None)
}

/// The same, with the failures a year and the hours to repair that `rates` gives.
pub(crate) fn filled(network: &Network, rates: impl Fn(Component) -> Option<components::Filling>) -> Vec<u8> {
    components::table_to_fill(network, &["failures_per_year", "repair_hours"], |_| true, rates)
}

/// `places` says where each mode already has a row.
fn read_one(
    source: &Source,
    network: &Network,
    defaulted: &[&str],
    places: &mut HashMap<String, String>,
    notes: &mut Vec<String>,
) -> Result<Vec<Entry>> {
    let table = components::table(source)?;
    let other_columns = components::other_columns(&table, &COLUMNS);
    if COLUMNS[..5].iter().all(|name| table.column(name).is_none()) {
        return Err(table.header_error(format!(
            "no outage data in the columns `{}`; give {FORMS}",
            table.columns().collect::<Vec<_>>().join("`, `")
        )));
    }
    if !other_columns.is_empty() {
        notes.push(format!("The outage table's columns {} are not used.", other_columns.join(", ")));
    }
    let number =
        |row: &Row, name: &str| table.column(name).map_or(Ok(None), |column| table.number(row, column));
    let (mut entries, mut unfilled) = (Vec::new(), 0);
    for row in table.rows() {
        let in_row = |cause: String| table.error(row, cause);
        let mut out = components::named_by(&table, row, network)?;
        match (out.as_mut_slice(), number(row, "derated_mw")?) {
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
        let is_one_thing = network.is_equipment(&out);
        if data == OutageData::default() && is_one_thing && defaulted.contains(&out[0].component.class()) {
            unfilled += 1;
            continue;
        }
        entries.push((out, data.reliability().map_err(|cause| in_row(format!("{name}: {cause}")))?));
    }
    if unfilled > 0 {
        notes.push(format!("Outage rows not filled in, which take the study's defaults: {unfilled}."));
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
