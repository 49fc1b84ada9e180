//! The `outages` key of a study.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use crate::formats::Source;
use crate::formats::outage_table::{self, OutageData};
use crate::network::{Component, Outage, OutageModel};
use crate::stages::Setup;
use crate::{Error, Result};

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Outages {
    file: Option<Files>,
    defaults: OutageDefaults,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged, expecting = "must be a file, or a list of files")]
enum Files {
    One(String),
    Several(Vec<String>),
}

/// The data of the components that have no row in the table, by class.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct OutageDefaults {
    r#gen: Option<OutageData>,
    branch: Option<OutageData>,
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
        let files = match &self.file {
            None => &[],
            Some(Files::One(file)) => std::slice::from_ref(file),
            Some(Files::Several(files)) => files.as_slice(),
        };
        let read = |file: &String| setup.inputs.read(file).map_err(|error| Error::option("", error));
        let sources: Vec<Source> = files.iter().map(read).collect::<Result<_>>()?;
        let mut entries = outage_table::read(&sources, network, &mut setup.notes)?;
        let listed: HashSet<Component> =
            entries.iter().filter(|(out, _)| out.len() == 1).map(|(out, _)| out[0].component).collect();
        for (class, data) in
            [("gen", self.defaults.r#gen), ("branch", self.defaults.branch), ("shunt", self.defaults.shunt)]
        {
            let Some(data) = data else { continue };
            let reliability =
                data.reliability().map_err(|cause| Error::option(format!("defaults.{class}"), cause))?;
            let unlisted = Component::all(network)
                .filter(|component| component.class() == class && !listed.contains(component));
            entries.extend(unlisted.map(|component| (vec![Outage::full(component)], reliability)));
        }
        OutageModel::new(entries).map_err(|component| {
            Error::option(
                "",
                format!("the probabilities of {} add up to more than 1", component.name(network)),
            )
        })
    }
}
