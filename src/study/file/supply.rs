//! The `supply` key of a study: the data that it gives where its network file has none.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::formats::Inputs;
use crate::formats::draft::note_missing_data;
use crate::formats::supply_table::{self, Supplied};
use crate::network::{Component, Network, Unit};
use crate::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Supply {
    /// A table of components with any of the columns p_max, cost, machines and rating.
    file: Option<String>,
    /// The same by component, which wins over the table.
    components: IndexMap<String, Supplied>,
    /// By branch, the number of equal circuits that it stands for.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    circuits: IndexMap<String, u32>,
    /// For what is still missing.
    defaults: Defaults,
}

/// For what neither the network file nor the study's own entries give.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct Defaults {
    /// The MW limit of a unit that has none.
    p_max: Option<f64>,
    /// A MW limit as a multiple of the unit's schedule. Where that gives none, `p_max` stands.
    p_max_over_schedule: Option<f64>,
    /// The cost for each MWh of a unit that has none.
    cost: Option<f64>,
    /// The MVA of a branch that has no rating.
    rating: Option<f64>,
}

impl Supply {
    pub fn apply(&self, network: &mut Network, inputs: &mut Inputs) -> Result<()> {
        let entries = self.entries(network, inputs)?;
        let replaced: usize = entries.iter().map(|(component, given)| given.give(*component, network)).sum();
        let count =
            |has: fn(&Supplied) -> Option<f64>| entries.iter().filter_map(|(_, given)| has(given)).count();
        note(network, "MW limits supplied by the study", count(|given| given.p_max));
        note(network, "Costs supplied by the study", count(|given| given.cost));
        note(network, "Ratings supplied by the study", count(|given| given.rating));
        note(network, "Supplied values that replace the network file's", replaced);
        self.defaults.fill(network).map_err(|error| error.under("defaults"))?;
        let plants = entries.iter().filter_map(|(component, given)| match (component, given.machines) {
            (Component::Unit(row), Some(machines)) if machines > 1.0 => Some((*row, machines as u32)),
            _ => None,
        });
        let plants: std::collections::BTreeMap<usize, u32> = plants.collect();
        plants.iter().for_each(|(&row, &machines)| network.split_unit(row, machines));
        note(network, "Units split by the study into equal machines, which fail one by one", plants.len());
        self.split_branches(network)?;
        note_missing_data(network);
        Ok(())
    }

    fn split_branches(&self, network: &mut Network) -> Result<()> {
        let branch = |key: &str, name: &str| match Component::parse_parts(name, network)
            .map_err(|cause| Error::option(key, cause))?[..]
        {
            [Component::Branch(row)]
                if network.three_winding.iter().all(|windings| !windings.contains(&row)) =>
            {
                Ok(row)
            }
            _ => Err(Error::option(key, format!("`{name}` is not a line or a two-winding transformer"))),
        };
        let mut split = std::collections::BTreeMap::new();
        for (name, &count) in &self.circuits {
            let key = format!("circuits.{name}");
            require((1..=100).contains(&count), &key, "a whole number from 1 to 100")?;
            require(split.insert(branch(&key, name)?, count).is_none(), &key, "given once for each branch")?;
        }
        split.iter().for_each(|(&row, &count)| network.split_branch(row, count));
        note(network, "Branches split by the study into equal circuits, which fail one by one", split.len());
        Ok(())
    }

    /// The rows of the table, and then the study's own, which win.
    fn entries(&self, network: &mut Network, inputs: &mut Inputs) -> Result<Vec<(Component, Supplied)>> {
        let source = self.file.as_ref().map(|file| inputs.read(file)).transpose();
        let source = source.map_err(|error| Error::option("file", error))?;
        let rows = source.map_or(Ok(Vec::new()), |source| supply_table::read(&source, network))?;
        let mut entries: IndexMap<Component, Supplied> = rows.into_iter().collect();
        for (name, given) in &self.components {
            let key = format!("components.{name}");
            for component in
                Component::parse_parts(name, network).map_err(|cause| Error::option(&key, cause))?
            {
                given.check(component).map_err(|cause| Error::option(&key, cause))?;
                let known = entries.entry(component).or_default();
                *known = Supplied {
                    p_max: given.p_max.or(known.p_max),
                    cost: given.cost.or(known.cost),
                    machines: given.machines.or(known.machines),
                    rating: given.rating.or(known.rating),
                };
            }
        }
        Ok(entries.into_iter().collect())
    }
}

fn note(network: &mut Network, what: &str, count: usize) {
    network.notes.extend((count > 0).then(|| format!("{what}: {count}.")));
}

impl Defaults {
    fn fill(&self, network: &mut Network) -> Result<()> {
        let within =
            |value: Option<f64>, least: f64, greatest: f64| value.is_none_or(|x| least <= x && x < greatest);
        require(within(self.p_max, 1e-6, 1e6), "p_max", "above 0 MW and below a million")?;
        require(within(self.p_max_over_schedule, 1.0, 100.0), "p_max_over_schedule", "from 1 to below 100")?;
        require(within(self.rating, 1e-6, f64::INFINITY), "rating", "above 0 MVA")?;
        let limit = |p_max| Supplied { p_max: Some(p_max), ..Supplied::default() };
        if let Some(factor) = self.p_max_over_schedule {
            fill_units(network, &format!("MW limits assumed to be {factor} times the schedule"), |unit| {
                (unit.lacks_p_max && unit.pg > 0.0).then(|| limit(factor * unit.pg))
            });
        }
        if let Some(mw) = self.p_max {
            fill_units(network, &format!("MW limits assumed to be {mw} MW"), |unit| {
                unit.lacks_p_max.then(|| limit(mw))
            });
        }
        if let Some(price) = self.cost {
            fill_units(network, &format!("Costs assumed to be {price} a MWh"), |unit| {
                (unit.cost.is_none() && unit.p_max > 0.0)
                    .then(|| Supplied { cost: self.cost, ..Supplied::default() })
            });
        }
        if let Some(mva) = self.rating {
            let unrated =
                network.branches.iter_mut().filter(|branch| branch.in_service && branch.rating.is_none());
            let count = unrated.map(|branch| branch.rating = Some(mva)).count();
            note(network, &format!("Ratings assumed to be {mva} MVA"), count);
        }
        Ok(())
    }
}

fn fill_units(network: &mut Network, what: &str, default: impl Fn(&Unit) -> Option<Supplied>) {
    let running = network.units.iter().enumerate().filter(|(_, unit)| unit.in_service);
    let lacking: Vec<(usize, Supplied)> =
        running.filter_map(|(row, unit)| Some((row, default(unit)?))).collect();
    for (row, supplied) in &lacking {
        supplied.give(Component::Unit(*row), network);
    }
    note(network, what, lacking.len());
}
