//! From the names in a study file to stages.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::options;
use crate::error::unknown;
use crate::stages::Setup;
use crate::stages::dispatch::Dispatch;
use crate::stages::indexing::Indexing;
use crate::stages::power_flow::PowerFlow;
use crate::stages::remedial::Remedial;
use crate::stages::sampling::Sampling;
use crate::stages::stability::Stability;
use crate::{Error, Result};

/// Builds a stage from its options, and returns them with the defaults filled in.
type Builder<T> = Box<dyn Fn(Value, &mut Setup) -> Result<(Box<T>, Value)> + Send + Sync>;

struct Entry<T: ?Sized> {
    schema: fn() -> Value,
    build: Builder<T>,
}

/// The implementations of one stage, by name.
pub struct Catalog<T: ?Sized> {
    stage: &'static str,
    may_be_none: bool,
    entries: IndexMap<String, Entry<T>>,
}

/// One implementation, as `gridrisk stages` lists it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The key of its stage in a study file.
    pub stage: &'static str,
    /// What follows `use:`.
    pub name: String,
    /// What it does.
    pub summary: String,
    /// Its options.
    pub options: Vec<OptionDescription>,
}

/// One option of an implementation.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct OptionDescription {
    /// Its key.
    pub name: String,
    /// Whether it must be given.
    pub required: bool,
    /// Its value when it is not.
    pub default: Value,
    /// What it means.
    pub meaning: String,
}

impl<T: ?Sized> Catalog<T> {
    fn new(stage: &'static str, may_be_none: bool) -> Self {
        Self { stage, may_be_none, entries: IndexMap::new() }
    }

    /// The key of this stage in a study file.
    pub fn stage(&self) -> &'static str {
        self.stage
    }

    /// Makes `use: name` call `build`. The doc comments of `O` and its fields become its help.
    pub fn add<O>(
        &mut self,
        name: &str,
        build: impl Fn(&O, &mut Setup) -> Result<Box<T>> + Send + Sync + 'static,
    ) where
        O: DeserializeOwned + Serialize + JsonSchema,
    {
        let build = move |given: Value, setup: &mut Setup| {
            let given: O = options::read(given)?;
            Ok((build(&given, setup)?, options::to_value(&given)))
        };
        self.entries.insert(
            name.to_owned(),
            Entry { schema: || schemars::schema_for!(O).to_value(), build: Box::new(build) },
        );
    }

    /// Builds the stage that `spec` names under `use`, and fills its defaults into `spec`.
    pub fn build(&self, spec: &mut Map<String, Value>, setup: &mut Setup) -> Result<Box<T>> {
        let mut given = spec.clone();
        let Some(Value::String(name)) = given.shift_remove("use") else {
            return Err(Error::option("use", "must be the name of a stage; `gridrisk stages` lists them"));
        };
        let known = self.entries.keys().map(String::as_str).chain(self.may_be_none.then_some("none"));
        let entry = self
            .entries
            .get(&name)
            .ok_or_else(|| Error::option("use", unknown(&format!("{} stage", self.stage), &name, known)))?;
        let (stage, filled) = (entry.build)(Value::Object(given), setup)?;
        spec.extend(filled.as_object().cloned().unwrap_or_default());
        Ok(stage)
    }

    /// The same, but `use: none` gives `None` where this stage can be skipped.
    pub fn build_unless_none(
        &self,
        spec: &mut Map<String, Value>,
        setup: &mut Setup,
    ) -> Result<Option<Box<T>>> {
        if !(self.may_be_none && spec.get("use").is_some_and(|name| name == "none")) {
            return self.build(spec, setup).map(Some);
        }
        spec.keys()
            .find(|key| *key != "use")
            .map_or(Ok(None), |key| Err(Error::option(key, "`use: none` takes no options")))
    }

    fn describe(&self) -> impl Iterator<Item = Description> {
        let text = |schema: &Value| schema["description"].as_str().unwrap_or_default().replace('\n', " ");
        self.entries.iter().map(move |(name, entry)| {
            let schema = (entry.schema)();
            let option = |(name, option): (&String, &Value)| OptionDescription {
                name: name.clone(),
                required: schema["required"]
                    .as_array()
                    .is_some_and(|required| required.iter().any(|key| key == name)),
                default: option["default"].clone(),
                meaning: text(option),
            };
            let options = schema["properties"].as_object().into_iter().flatten().map(option).collect();
            Description { stage: self.stage, name: name.clone(), summary: text(&schema), options }
        })
    }
}

/// Every implementation that a study can name. The built-in ones are added like any other.
///
/// ```
/// use gridrisk::stages::{Point, Setup, stability::Stability};
/// use gridrisk::{Registry, Result, Study};
///
/// /// The margin of the lowest voltage over a floor, in %.
/// #[derive(Clone, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
/// struct VoltageFloor {
///     floor: f64,
/// }
///
/// impl Stability for VoltageFloor {
///     fn assess(&mut self, point: &mut Point) -> Result<()> {
///         for (margin, v) in point.margins.by_bus.iter_mut().zip(&point.flow.v) {
///             if v.norm() > 0.0 {
///                 *margin = 100.0 * (v.norm() - self.floor);
///             }
///         }
///         point.margins.take_least_of_buses();
///         Ok(())
///     }
/// }
///
/// let mut registry = Registry::built_in();
/// registry.stability.add("voltage-floor", |options: &VoltageFloor, _: &mut Setup| Ok(Box::new(options.clone())));
///
/// let stage = ["stages.stability={use: voltage-floor, floor: 1.2}".parse()?];
/// let mut study = Study::load("studies/rts24-voltage-stability.yaml", &stage, &registry)?;
/// assert!(study.state(1)?.last_point().margins.is_unstable());
/// # Ok::<(), gridrisk::Error>(())
/// ```
#[non_exhaustive]
pub struct Registry {
    /// The samplers.
    pub sampling: Catalog<dyn Sampling>,
    /// The dispatch rules.
    pub dispatch: Catalog<dyn Dispatch>,
    /// The power flow solvers.
    pub power_flow: Catalog<dyn PowerFlow>,
    /// The stability criteria.
    pub stability: Catalog<dyn Stability>,
    /// The remedies.
    pub remedial: Catalog<dyn Remedial>,
    /// The sets of indices.
    pub indexing: Catalog<dyn Indexing>,
}

impl Registry {
    /// A registry with nothing in it.
    pub fn empty() -> Self {
        Self {
            sampling: Catalog::new("sampling", false),
            dispatch: Catalog::new("dispatch", false),
            power_flow: Catalog::new("power_flow", false),
            stability: Catalog::new("stability", true),
            remedial: Catalog::new("remedial", true),
            indexing: Catalog::new("indexing", false),
        }
    }

    /// Every implementation, in the order of the stages.
    pub fn describe(&self) -> Vec<Description> {
        let all = self.sampling.describe().chain(self.dispatch.describe()).chain(self.power_flow.describe());
        all.chain(self.stability.describe())
            .chain(self.remedial.describe())
            .chain(self.indexing.describe())
            .collect()
    }
}
