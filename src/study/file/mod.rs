//! The keys of a study file, and what is built from them.

mod capability;
mod demand;
mod devices;
mod gmlc;
mod hourly;
mod operation;
mod outages;
mod ranking_weights;
mod resources;
mod supply;
mod system;
mod unused;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Catalog, Registry, options};
use crate::engine::{Engine, Pipeline};
use crate::point::{FlowModel, LoadModel};
use crate::stages::indexing::by_load_step;
use crate::stages::{Setup, Solver, dispatch};
use crate::{Error, Result};
use demand::Demand;
pub use hourly::unit_named;
use outages::Outages;

/// The keys that say which implementation a stage is.
pub const SELECTORS: [&str; 3] = ["use", "script", "plugin"];
const STAGES: [&str; 6] = ["sampling", "dispatch", "power_flow", "stability", "remedial", "indexing"];
/// The stages of which a study may have several.
pub const LISTS: [&str; 2] = ["remedial", "indexing"];

/// One stage: a selector and the options.
pub type Spec = Map<String, Value>;

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct StudyFile {
    /// The version of the study format: 1.
    version: u32,
    /// The title of the results; by default the file's stem.
    #[serde(default)]
    pub name: Option<String>,
    /// The network file.
    network: String,
    /// How components fail: a table, or tables and defaults.
    #[serde(default)]
    outages: Outages,
    /// How the load varies.
    #[serde(default)]
    load: LoadModel,
    /// What the load is made of.
    #[serde(default)]
    demand: Demand,
    /// For each `gen:ROW`, the [P, Qmin, Qmax] points of its capability curve.
    #[serde(default)]
    capability: capability::Curves,
    /// The data that the network file lacks.
    #[serde(default)]
    supply: supply::Supply,
    /// Units to add to the network, by name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    units: IndexMap<String, resources::AddedUnit>,
    /// Stores to add to the network, by name.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    storage: IndexMap<String, resources::AddedStore>,
    /// SVCs and STATCOMs, by name: new ones, or units of the network that are such.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    compensators: IndexMap<String, devices::CompensatorKeys>,
    /// The orders and the ranges of DC links, by `dc:ROW`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    dc_links: IndexMap<String, devices::DcLinkKeys>,
    /// Tables of what wind, solar and hydro units can give in each hour.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    availability: Option<hourly::Availability>,
    /// Planned outages: a table, or a list.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    maintenance: Option<hourly::Maintenance>,
    /// What to take from the RTS-GMLC tables, when the network is their `bus.csv`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gmlc: Option<gmlc::Gmlc>,
    /// What operators do as the load moves and units fail: commitment, the voltage schedule, a distributed slack.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    operation: Option<operation::Operation>,
    /// What branches and buses count in the ranking indices, where it is not 1: {branch:7: 2, bus:3: 0}.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    ranking_weights: ranking_weights::Weights,
    /// The seed of all random numbers.
    #[serde(default = "default_seed")]
    seed: u64,
    /// The six stages.
    pub stages: Stages,
}

fn default_seed() -> u64 {
    1
}

#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Stages {
    sampling: Spec,
    dispatch: Spec,
    power_flow: Spec,
    /// Where these two are left out, the power flow decides what they are.
    stability: Option<Spec>,
    remedial: Vec<Option<Spec>>,
    pub indexing: Vec<Spec>,
}

fn default_stages() -> Value {
    json!({
        "sampling": {"use": "monte-carlo", "max_samples": 100_000, "cov": 0.05},
        "dispatch": {"use": "proportional"},
        "power_flow": {"use": "newton"},
        "stability": {"use": "d-prime"},
        "remedial": [{"use": "restore-solvability"}],
        "indexing": [{"use": "well-being"}, {"use": "adequacy"}],
    })
}

/// The implementation that a stage is when it has options and no selector.
pub fn default_name(stage: &str) -> Value {
    let default = &default_stages()[stage];
    default.get(0).unwrap_or(default)["use"].clone()
}

/// Writes out the shorthands and puts in the stages that are left out, so that an override finds
/// one shape. What has a wrong type is left for [`StudyFile::from_value`] to report.
pub fn normalise(study: &mut Value) {
    let Value::Object(study) = study else { return };
    study.retain(|key, value| {
        !(value.is_null()
            && ["name", "outages", "load", "demand", "units", "storage", "supply", "seed", "stages"]
                .contains(&key.as_str()))
    });
    for key in ["outages", "supply"] {
        if let Some(table) = study.get_mut(key).filter(|table| table.is_string()) {
            *table = json!({"file": table});
        }
    }
    if let Some(name) = study.get_mut("name").filter(|name| name.is_number()) {
        *name = name.to_string().into();
    }
    let Value::Object(stages) = study.entry("stages").or_insert(json!({})) else { return };
    let defaults = default_stages();
    for key in STAGES {
        let stage = stages.entry(key).or_insert(Value::Null);
        if stage.is_null() {
            *stage = match key {
                "stability" => Value::Null,
                "remedial" => json!([null]),
                _ => defaults[key].clone(),
            };
        } else if LISTS.contains(&key) && !stage.is_array() {
            *stage = json!([stage]);
        }
        let specs = match stage {
            Value::Array(specs) => specs.as_mut_slice(),
            spec => std::slice::from_mut(spec),
        };
        for spec in specs {
            match spec {
                Value::String(name) => *spec = json!({"use": name}),
                Value::Object(keys) if SELECTORS.iter().all(|selector| !keys.contains_key(*selector)) => {
                    keys.shift_insert(0, "use".into(), default_name(key));
                }
                _ => {}
            }
        }
    }
}

/// The note of a run whose indexing stage brings the states.
pub const SAMPLER_UNUSED: &str =
    "The indexing stage has states of its own, so the sampler and its stopping rule are not used.";

/// The name or the file of the implementation that a stage is.
fn name_in(spec: &Spec) -> Option<&str> {
    SELECTORS.iter().find_map(|selector| spec.get(*selector)?.as_str())
}

/// For each stage of a resolved study, the names or files of its implementations.
pub fn stage_names(resolved: &Value) -> IndexMap<&'static str, Vec<String>> {
    let name = |spec: &Value| name_in(spec.as_object()?).map(str::to_owned);
    let names = |stage: &Value| {
        stage.as_array().map_or(std::slice::from_ref(stage), Vec::as_slice).iter().filter_map(name).collect()
    };
    STAGES.into_iter().map(|key| (key, names(&resolved["stages"][key]))).collect()
}

impl StudyFile {
    pub fn from_value(study: Value) -> Result<Self> {
        // Checked first, since a later version's keys would all be unknown.
        match study.get("version").map(|version| options::read::<u32>(version.clone())) {
            None | Some(Ok(1)) => options::read(study),
            Some(_) => Err(Error::option(
                "version",
                format!("is {}, but this release reads version 1", study["version"]),
            )),
        }
    }
}

impl Stages {
    /// Builds the stages, and fills each one's defaults into its spec.
    pub fn build(&mut self, registry: &Registry, setup: &mut Setup) -> Result<Engine> {
        self.build_each(registry, setup).map_err(|error| error.under("stages"))
    }

    fn build_each(&mut self, registry: &Registry, setup: &mut Setup) -> Result<Engine> {
        let power_flow = build_one(&registry.power_flow, &mut self.power_flow, setup)?;
        setup.note_controls(power_flow.outer_loops());
        self.fill_for_power_flow(setup);
        let first_note = setup.notes.len();
        let sampling = build_one(&registry.sampling, &mut self.sampling, setup)?;
        setup.plan = Some(sampling.plan());
        hourly::note_what_is_left_out(sampling.as_ref(), setup);
        let of_sampler = first_note..setup.notes.len();
        let dispatch = build_one(&registry.dispatch, &mut self.dispatch, setup)?;
        let dispatch =
            dispatch::operation::around(dispatch, power_flow.clone(), operation::judge_of_plans, setup);
        let first_note = setup.notes.len();
        let stability = registry
            .stability
            .build_unless_none(self.stability.get_or_insert_default(), setup)
            .map_err(|error| error.under("stability"))?;
        let remedial = build_list(&registry.remedial, self.remedial.iter_mut().flatten(), setup)?;
        if let Some((spec, criterion)) = self.stability.as_ref().zip(stability.as_deref()) {
            setup.notes.extend(unused::by_criterion(spec, criterion, &*power_flow));
        }
        setup.notes.extend(unused::by_remedies(&self.remedial, &remedial, &*power_flow, setup.flow_model));
        let is_inertial = self.dispatch.get("use").is_some_and(|name| name == "inertial");
        if setup.duties.is_some() && (is_inertial || setup.trips_branches) {
            return Err(Error::option(
                if is_inertial { "dispatch" } else { "remedial" },
                "`inertial` and `cascade` follow the seconds after an outage, before any operator acts; leave out `operation`",
            ));
        }
        if stability.is_none() && setup.flow_model.is_ac() {
            setup
                .notes
                .push("There is no stability criterion, so every solvable state counts as healthy.".into());
        }
        if remedial.is_empty() && setup.flow_model == FlowModel::Dc {
            setup.notes.push("There is no remedy, so overloads are left standing and cost no load.".into());
        } else if remedial.is_empty() && setup.flow_model.is_ac() {
            setup.notes.push(
                "There is no remedy, so an island with no power flow solution loses all its load.".into(),
            );
        }
        let of_criterion_and_remedies = first_note..setup.notes.len();
        let mut indexing = build_list(&registry.indexing, self.indexing.iter_mut(), setup)?;
        let own_states = if let [only] = indexing.as_mut_slice() { only.own_states() } else { None };
        setup.notes.extend(unused::by_indexing(&self.indexing, &indexing, &*power_flow));
        // A stage that has no part in the results has nothing to say of them.
        if indexing.iter().all(|stage| !stage.uses().stability && !stage.uses().remedial) {
            setup.notes.drain(of_criterion_and_remedies);
        }
        if own_states.is_some() {
            setup.notes.drain(of_sampler);
            setup.notes.push(SAMPLER_UNUSED.into());
        } else if sampling.plan().precision.is_some_and(|precision| precision.watch.is_empty())
            && indexing.first().is_some_and(|first| first.ignores_the_sampler())
        {
            return Err(Error::option(
                "sampling.cov",
                "the first indexing stage does not use the sampler's states, so its index cannot stop the run; put another first, or name an index in `watch`",
            ));
        }
        let sampling = own_states.unwrap_or(sampling);
        let indexing = by_load_step::around(indexing, &sampling.plan(), &setup.load);
        let solver = Solver::new(power_flow, stability);
        setup.notes.extend(solver.note_on_references(&setup.grid));
        setup.notes.extend(solver.note_on_compensators(&setup.grid).filter(|_| setup.flow_model.is_ac()));
        let pipeline = Pipeline::new(dispatch, solver, remedial);
        Ok(Engine::new(setup.grid.clone(), setup.load.scale, sampling, pipeline, indexing))
    }

    /// Puts in the criterion and the remedy that suit the power flow, where the study names none.
    fn fill_for_power_flow(&mut self, setup: &mut Setup) {
        let (criterion, remedy) = match setup.flow_model {
            FlowModel::Ac { .. } => ("d-prime", "restore-solvability"),
            FlowModel::Dc => ("none", "min-shed-dc"),
            FlowModel::CopperPlate => ("none", "none"),
        };
        let stages = std::iter::once(("stability", criterion, &mut self.stability))
            .chain(self.remedial.iter_mut().map(|spec| ("remedial", remedy, spec)));
        for (stage, name, spec) in stages.filter(|(.., spec)| spec.is_none()) {
            *spec = Some(Spec::from_iter([("use".to_owned(), json!(name))]));
            if !setup.flow_model.is_ac() {
                let model = setup.flow_model.name();
                setup.notes.push(format!(
                    "The {model} power flow gives no voltages, so the {stage} stage defaults to {name}."
                ));
            }
        }
    }

    /// Whether the names of the indices can be had without running anything.
    pub fn indices_are_known(&self) -> bool {
        self.indexing.iter().all(|spec| spec.contains_key("use"))
    }
}

fn build_one<T: ?Sized>(catalog: &Catalog<T>, spec: &mut Spec, setup: &mut Setup) -> Result<Box<T>> {
    catalog.build(spec, setup).map_err(|error| error.under(catalog.stage()))
}

fn build_list<'a, T: ?Sized>(
    catalog: &Catalog<T>,
    specs: impl Iterator<Item = &'a mut Spec>,
    setup: &mut Setup,
) -> Result<Vec<Box<T>>> {
    let build = |(position, spec): (usize, &mut Spec)| {
        catalog
            .build_unless_none(spec, setup)
            .map_err(|error| error.under(&format!("{}.{position}", catalog.stage())))
            .transpose()
    };
    specs.enumerate().filter_map(build).collect()
}
