//! Scripts and plugins, which a study names with `script:` and `plugin:`, and the stages that take a
//! script as an option.

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::analyses::voltage_risk;
use crate::extend::plugin::{self, Loading};
use crate::extend::{Params, script};
use crate::point::Point;
use crate::stages::Setup;
use crate::stages::sampling::{chronological, filtered};
use crate::study::Catalog;
use crate::{Error, Registry, Result};

pub fn register(registry: &mut Registry) {
    let criteria = registry.criteria();
    add(&mut registry.dispatch, "script", &criteria, script::dispatch::build);
    add(&mut registry.stability, "script", &criteria, script::criterion::build);
    add(&mut registry.remedial, "script", &criteria, script::policy::build);
    add(&mut registry.indexing, "script", &criteria, script::index::build);
    let of_risk = criteria.clone();
    registry.indexing.add("voltage-risk", move |options: &voltage_risk::Options, setup: &mut Setup| {
        voltage_risk::build(options, severity(&options.severity, &options.params, setup, &of_risk)?, setup)
    });
    registry.sampling.add("filtered", move |options: &filtered::Options, setup: &mut Setup| {
        filtered::build(options, severity(&options.severity, &options.params, setup, &criteria)?, setup)
    });
    registry.sampling.add("chronological", |options: &chronological::Options, setup: &mut Setup| {
        chronological::build(options, storage_policy(options, setup)?, setup)
    });
    *registry = registry.with_plugins(Loading::default());
}

fn storage_policy(
    options: &chronological::Options,
    setup: &mut Setup,
) -> Result<Option<Box<dyn chronological::Policy>>> {
    let Some(file) = &options.policy else { return Ok(None) };
    let script = script::Script { params: options.params.clone(), ..script::Script::new(file) };
    script::storage::build(&script, setup).map(Some).map_err(|error| at_key("policy", error))
}

/// A script's own errors name the key `script`, which a stage that takes one as an option does not have.
fn at_key(key: &str, error: Error) -> Error {
    match error {
        Error::Option { cause, .. } => Error::option(key, cause),
        other => other,
    }
}

/// Compiles the severity function that a stage's options name, if they name one.
fn severity(
    file: &Option<String>,
    params: &Params,
    setup: &mut Setup,
    criteria: &script::Criteria,
) -> Result<Option<Box<dyn filtered::Severity>>> {
    let Some(file) = file else { return Ok(None) };
    let script = script::Script { params: params.clone(), ..script::Script::new(file) };
    Ok(Some(Box::new(
        script::Severity::new(&script, setup, criteria).map_err(|error| at_key("severity", error))?,
    )))
}

impl filtered::Severity for script::Severity {
    fn of(&mut self, point: &mut Point) -> Result<f64> {
        self.of_point(point)
    }
}

impl Registry {
    /// This registry, treating the native libraries that a study names as `loading` says.
    pub fn with_plugins(&self, loading: Loading) -> Self {
        let mut registry = self.share();
        add(&mut registry.sampling, "plugin", &loading, plugin::sampling::build);
        add(&mut registry.dispatch, "plugin", &loading, plugin::solvers::dispatch);
        add(&mut registry.power_flow, "plugin", &loading, plugin::power_flow::build);
        add(&mut registry.stability, "plugin", &loading, plugin::solvers::stability);
        add(&mut registry.remedial, "plugin", &loading, plugin::solvers::remedial);
        add(&mut registry.indexing, "plugin", &loading, plugin::indexing::build);
        registry
    }
}

fn add<T: ?Sized, S, O, C>(
    catalog: &mut Catalog<T>,
    selector: &'static str,
    context: &C,
    build: impl Fn(&S, &O, &mut Setup, &C) -> Result<Box<T>> + Send + Sync + 'static,
) where
    S: DeserializeOwned + Serialize + JsonSchema,
    O: DeserializeOwned + Serialize + JsonSchema,
    C: Clone + Send + Sync + 'static,
{
    let context = context.clone();
    catalog.add_selector(selector, move |file, options, setup| build(file, options, setup, &context));
}
