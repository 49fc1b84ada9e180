//! The `outages` key of a study.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::Source;
use crate::formats::outage_table::{self, OutageData};
use crate::network::{Component, Outage, OutageModel};
use crate::stages::Setup;
use crate::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Outages {
    /// An outage table, or a list of them.
    file: Option<Files>,
    /// The data of the components that have no row, by class.
    defaults: OutageDefaults,
    /// Where the rates come from, if they are not the network's own record. The results repeat it.
    #[serde(skip_serializing_if = "Option::is_none")]
    assumed: Option<String>,
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "must be a file, or a list of files")]
enum Files {
    One(String),
    Several(Vec<String>),
}

/// The data of the components that have no row in the table, by class.
#[derive(Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
struct OutageDefaults {
    /// For units and compensators.
    r#gen: Option<OutageData>,
    /// For lines and transformers.
    branch: Option<OutageData>,
    /// For shunts.
    shunt: Option<OutageData>,
}

impl Outages {
    /// Whether the study says nothing of outages.
    pub fn is_empty(&self) -> bool {
        let OutageDefaults { r#gen, branch, shunt } = self.defaults;
        self.file.is_none() && r#gen.or(branch).or(shunt).is_none()
    }

    pub fn model(&self, setup: &mut Setup) -> Result<OutageModel> {
        let network = &setup.grid.network;
        setup.notes.extend(self.assumed.iter().map(|source| format!("Outage rates are assumed: {source}.")));
        let files = match &self.file {
            None => &[],
            Some(Files::One(file)) => std::slice::from_ref(file),
            Some(Files::Several(files)) => files.as_slice(),
        };
        let read = |file: &String| setup.inputs.read(file).map_err(|error| Error::option("", error));
        let sources: Vec<Source> = files.iter().map(read).collect::<Result<_>>()?;
        let OutageDefaults { r#gen, branch, shunt } = self.defaults;
        let defaults = [("gen", r#gen), ("branch", branch), ("shunt", shunt)];
        let defaulted: Vec<&str> = defaults.iter().filter_map(|(class, data)| data.map(|_| *class)).collect();
        let mut entries =
            outage_table::read_beside_defaults(&sources, network, &defaulted, &mut setup.notes)?;
        let own_rows = entries.iter().filter(|(out, _)| out.len() == 1 || network.is_equipment(out));
        let listed: HashSet<Component> =
            own_rows.flat_map(|(out, _)| out).map(|outage| outage.component).collect();
        let equipment = if defaulted.is_empty() { Vec::new() } else { network.equipment() };
        for (class, data) in defaults {
            let Some(data) = data else { continue };
            let reliability =
                data.reliability().map_err(|cause| Error::option(format!("defaults.{class}"), cause))?;
            let unlisted = equipment.iter().map(|one| &one.parts).filter(|parts| {
                parts[0].class() == class
                    && !matches!(parts[0], Component::Unit(unit) if network.units[unit].is_infinite_bus())
                    && parts.iter().any(|part| part.in_service(network))
                    && !parts.iter().any(|part| listed.contains(part))
            });
            entries.extend(
                unlisted.map(|parts| (parts.iter().copied().map(Outage::full).collect(), reliability)),
            );
        }
        OutageModel::new(entries).map_err(|component| {
            Error::option(
                "",
                format!("the probabilities of {} add up to more than 1", component.name(network)),
            )
        })
    }
}
