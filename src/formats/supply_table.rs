//! The table in which a study supplies MW limits, costs and ratings.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::anarede::plant_names;
use super::{Source, components};
use crate::Result;
use crate::network::{Component, Cost, Network};

const COLUMNS: [&str; 4] = ["p_max", "cost", "machines", "rating"];
const MAX_MACHINES: f64 = 1000.0;

/// What is supplied for one component.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Supplied {
    /// A unit's MW limit, all its machines together.
    pub p_max: Option<f64>,
    /// A unit's cost for each MWh.
    pub cost: Option<f64>,
    /// How many equal machines a unit stands for.
    pub machines: Option<f64>,
    /// A branch's MVA.
    pub rating: Option<f64>,
}

impl Supplied {
    /// The error says why this cannot be given to the component.
    pub fn check(&self, component: Component) -> std::result::Result<(), &'static str> {
        let is_for_unit = self.p_max.or(self.cost).or(self.machines).is_some();
        let is_count = |count: f64| count.fract() == 0.0 && (1.0..=MAX_MACHINES).contains(&count);
        let faults = [
            (is_for_unit && component.class() != "gen", "only a unit has p_max, cost or machines"),
            (self.rating.is_some() && component.class() != "branch", "only a branch has a rating"),
            (
                self.p_max.is_some_and(|mw| !(0.0..1e6).contains(&mw)),
                "p_max must be from 0 MW to below a million",
            ),
            (self.rating.is_some_and(|mva| mva <= 0.0), "rating must be above 0 MVA"),
            (
                self.machines.is_some_and(|count| !is_count(count)),
                "machines must be a whole number from 1 to 1000",
            ),
        ];
        faults.into_iter().find(|(found, _)| *found).map_or(Ok(()), |(_, cause)| Err(cause))
    }

    /// Gives a component its limit, cost or rating. Returns how many of them replace the file's.
    pub fn give(&self, component: Component, network: &mut Network) -> usize {
        match component {
            Component::Unit(row) => {
                let unit = &mut network.units[row];
                let had_limit = self.p_max.is_some() && !unit.lacks_p_max && unit.p_max != 0.0;
                if let Some(mw) = self.p_max {
                    (unit.p_max, unit.lacks_p_max) = (mw, false);
                }
                let old_cost =
                    self.cost.and_then(|price| unit.cost.replace(Cost::Polynomial(vec![price, 0.0])));
                usize::from(had_limit) + usize::from(old_cost.is_some())
            }
            Component::Branch(row) => {
                self.rating.and_then(|mva| network.branches[row].rating.replace(mva)).is_some().into()
            }
            Component::Shunt(_) | Component::DcLink(_) => 0,
        }
    }
}

/// Reads what a table supplies. An empty cell supplies nothing.
pub fn read(source: &Source, network: &mut Network) -> Result<Vec<(Component, Supplied)>> {
    let table = components::table(source)?;
    let columns = [
        &["p_max", "p_max_mw", "pmax"][..],
        &["cost", "cost_per_mwh"],
        &["machines"],
        &["rating", "rating_mva"],
    ];
    let others = components::other_columns(&table, &columns.concat());
    let columns = columns.map(|names| names.iter().find_map(|name| table.column(name)));
    if columns == [None; 4] {
        return Err(table.header_error(format!(
            "there is nothing to supply; give one of the columns {}",
            COLUMNS.join(", ")
        )));
    }
    let (mut all, mut lines) = (Vec::new(), std::collections::HashMap::new());
    for row in table.rows() {
        let [p_max, cost, machines, rating] =
            columns.map(|column| column.map_or(Ok(None), |column| table.number(row, column)));
        let supplied = Supplied { p_max: p_max?, cost: cost?, machines: machines?, rating: rating? };
        for outage in components::named_by(&table, row, network)? {
            let name = outage.component.name(network);
            supplied.check(outage.component).map_err(|cause| table.error(row, format!("{name}: {cause}")))?;
            if let Some(first) = lines.insert(outage.component, row.line) {
                return Err(table.error(row, format!("`{name}` already has a row, on line {first}")));
            }
            all.push((outage.component, supplied));
        }
    }
    if !others.is_empty() {
        network.notes.push(format!("The supply table's columns {} are not used.", others.join(", ")));
    }
    Ok(all)
}

/// A table to fill in, with a row for each unit that has no MW limit or whose name counts several machines;
/// `None` if there is no such unit.
pub fn blank(network: &Network) -> Option<Vec<u8>> {
    let unit =
        |component| if let Component::Unit(row) = component { Some(&network.units[row]) } else { None };
    let machines = |component| unit(component).and_then(plant_names::machines);
    let is_wanted =
        |component| unit(component).is_some_and(|unit| unit.lacks_p_max) || machines(component).is_some();
    let fill = |component| {
        let cells = vec![String::new(), String::new(), machines(component)?.to_string()];
        Some((cells, "as many machines as its name counts".into()))
    };
    let columns = 2 + usize::from(Component::all(network).any(|component| machines(component).is_some()));
    Component::all(network)
        .any(is_wanted)
        .then(|| components::table_to_fill(network, &COLUMNS[..columns], is_wanted, fill))
}
