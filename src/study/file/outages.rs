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
    /// For the loss of a whole DC link.
    #[serde(skip_serializing_if = "Option::is_none")]
    dc: Option<OutageData>,
    /// For the loss of one of its two poles, which leaves half its capacity.
    #[serde(skip_serializing_if = "Option::is_none")]
    dc_pole: Option<OutageData>,
}

impl OutageDefaults {
    /// By key.
    fn given(&self) -> impl Iterator<Item = (&'static str, OutageData)> {
        let &Self { r#gen, branch, shunt, dc, dc_pole } = self;
        let all = [("gen", r#gen), ("branch", branch), ("shunt", shunt), ("dc", dc), ("dc_pole", dc_pole)];
        all.into_iter().filter_map(|(key, data)| Some((key, data?)))
    }
}

impl Outages {
    /// Whether the study says nothing of outages.
    pub fn is_empty(&self) -> bool {
        self.file.is_none() && self.defaults.given().next().is_none()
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
        let defaulted: Vec<&str> = self.defaults.given().map(|(key, _)| key).collect();
        let mut entries =
            outage_table::read_beside_defaults(&sources, network, &defaulted, &mut setup.notes)?;
        let own_rows = entries.iter().filter(|(out, _)| out.len() == 1 || network.is_equipment(out));
        let listed: HashSet<Component> =
            own_rows.flat_map(|(out, _)| out).map(|outage| outage.component).collect();
        let equipment = if defaulted.is_empty() { Vec::new() } else { network.equipment() };
        for (key, data) in self.defaults.given() {
            let class = key.trim_end_matches("_pole");
            let reliability =
                data.reliability().map_err(|cause| Error::option(format!("defaults.{key}"), cause))?;
            let unlisted = equipment.iter().map(|one| &one.parts).filter(|parts| {
                parts[0].class() == class
                    && !matches!(parts[0], Component::Unit(unit) if network.units[unit].is_infinite_bus() || network.units[unit].is_trailing)
                    && parts.iter().any(|part| part.in_service(network))
                    && !parts.iter().any(|part| listed.contains(part))
            });
            let outage = |&component: &Component| match component {
                Component::DcLink(link) if key == "dc_pole" => {
                    Outage { component, derated_mw: Some(network.dc_links[link].capacity_mw() / 2.0) }
                }
                _ => Outage::full(component),
            };
            entries.extend(unlisted.map(|parts| (parts.iter().map(outage).collect(), reliability)));
        }
        OutageModel::new(entries).map_err(|component| {
            Error::option(
                "",
                format!("the probabilities of {} add up to more than 1", component.name(network)),
            )
        })
    }
}
