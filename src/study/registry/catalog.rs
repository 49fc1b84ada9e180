//! The implementations of one stage.

use std::sync::{Arc, PoisonError, RwLock};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::unknown;
use crate::stages::Setup;
use crate::study::file::SELECTORS;
use crate::study::{options, schema};
use crate::{Error, Result};

/// Builds a stage from its options, and returns them with the defaults filled in.
type Builder<T> = Box<dyn Fn(Value, &mut Setup) -> Result<(Box<T>, Value)> + Send + Sync>;

struct Entry<T: ?Sized> {
    schema: fn() -> Value,
    build: Builder<T>,
}

struct Selector<T: ?Sized> {
    /// Of the keys that it has in every stage, and of those that it has in this one.
    schemas: [fn() -> Value; 2],
    build: Builder<T>,
}

/// The implementations of one stage, by name.
pub struct Catalog<T: ?Sized> {
    stage: &'static str,
    may_be_none: bool,
    /// What `use` can name. Scripts hold on to this, to ask for criteria.
    entries: Arc<RwLock<IndexMap<String, Arc<Entry<T>>>>>,
    /// The keys that may stand in place of `use`.
    selectors: IndexMap<&'static str, Arc<Selector<T>>>,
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
    pub(super) fn new(stage: &'static str, may_be_none: bool) -> Self {
        Self { stage, may_be_none, entries: Arc::default(), selectors: IndexMap::new() }
    }

    pub(super) fn share(&self) -> Self {
        Self { entries: self.entries.clone(), selectors: self.selectors.clone(), ..*self }
    }

    pub(super) fn names_only(&self) -> Self {
        Self { entries: self.entries.clone(), ..Self::new(self.stage, false) }
    }

    fn entries(&self) -> IndexMap<String, Arc<Entry<T>>> {
        self.entries.read().unwrap_or_else(PoisonError::into_inner).clone()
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
        let entry = Entry { schema: schema::of::<O>, build: Box::new(build) };
        self.entries.write().unwrap_or_else(PoisonError::into_inner).insert(name.to_owned(), Arc::new(entry));
    }

    /// Makes a stage that has the key `selector`, in place of `use`, call `build`. That key is one of
    /// `S`, and the stage's other keys are those of `S` or of `O`.
    pub(in crate::study) fn add_selector<S, O>(
        &mut self,
        selector: &'static str,
        build: impl Fn(&S, &O, &mut Setup) -> Result<Box<T>> + Send + Sync + 'static,
    ) where
        S: DeserializeOwned + Serialize + JsonSchema,
        O: DeserializeOwned + Serialize + JsonSchema,
    {
        let schemas = [schema::of::<S>, schema::of::<O>];
        let build = move |given: Value, setup: &mut Setup| {
            let [shared, own] = schemas.map(|schema| keys(&schema()["properties"]));
            if let Some(key) = keys(&given).iter().find(|key| !shared.contains(key) && !own.contains(key)) {
                let cause = unknown("key", key, shared.iter().chain(&own));
                return Err(Error::option(
                    key,
                    format!("{cause}. The {selector}'s own options go under `params`"),
                ));
            }
            let part = |keys: &[String]| -> Value {
                keys.iter()
                    .filter_map(|key| {
                        Some((key.clone(), given.get(key).filter(|value| !value.is_null())?.clone()))
                    })
                    .collect()
            };
            let (shared, own): (S, O) = (options::read(part(&shared))?, options::read(part(&own))?);
            let filled = [options::to_value(&shared), options::to_value(&own)];
            let filled = filled.iter().filter_map(Value::as_object).flat_map(Map::clone).collect();
            Ok((build(&shared, &own, setup)?, filled))
        };
        self.selectors.insert(selector, Arc::new(Selector { schemas, build: Box::new(build) }));
    }

    /// Builds the stage that `spec` names under `use`, `script` or `plugin`, and fills its defaults
    /// into `spec`.
    pub fn build(&self, spec: &mut Map<String, Value>, setup: &mut Setup) -> Result<Box<T>> {
        let mut selectors = SELECTORS.into_iter().filter(|selector| spec.contains_key(*selector));
        let (stage, filled) = match (selectors.next().unwrap_or("use"), selectors.next()) {
            (first, Some(second)) => {
                return Err(Error::option(second, format!("a stage has `{first}` or `{second}`, not both")));
            }
            ("use", None) => self.build_named(spec.clone(), setup)?,
            (selector, None) => {
                let others: Vec<&str> =
                    std::iter::once("use").chain(self.selectors.keys().copied()).collect();
                let refusal = format!(
                    "the {} stage cannot be a {selector}; it takes `{}`",
                    self.stage,
                    others.join("` or `")
                );
                let found = self.selectors.get(selector).ok_or_else(|| Error::option(selector, refusal))?;
                (found.build)(Value::Object(spec.clone()), setup)?
            }
        };
        spec.extend(filled.as_object().cloned().unwrap_or_default());
        Ok(stage)
    }

    fn build_named(&self, mut given: Map<String, Value>, setup: &mut Setup) -> Result<(Box<T>, Value)> {
        let Some(Value::String(name)) = given.shift_remove("use") else {
            return Err(Error::option("use", "must be the name of a stage; `gridrisk stages` lists them"));
        };
        let entries = self.entries();
        let known = entries.keys().map(String::as_str).chain(self.may_be_none.then_some("none"));
        let entry = entries
            .get(&name)
            .ok_or_else(|| Error::option("use", unknown(&format!("{} stage", self.stage), &name, known)))?;
        (entry.build)(Value::Object(given), setup)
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

    /// For each name that `use` takes, the schema of its options.
    pub(in crate::study) fn named_schemas(&self) -> Vec<(String, Value)> {
        let named = self.entries().into_iter().map(|(name, entry)| (name, (entry.schema)()));
        named.chain(self.may_be_none.then(|| ("none".into(), Value::Null))).collect()
    }

    /// The same for each key that may stand in place of `use`.
    pub(in crate::study) fn selector_schemas(&self) -> Vec<(&'static str, [Value; 2])> {
        self.selectors.iter().map(|(&key, found)| (key, found.schemas.map(|schema| schema()))).collect()
    }

    pub(super) fn describe(&self) -> impl Iterator<Item = Description> {
        let text = |schema: &Value| schema["description"].as_str().unwrap_or_default().replace('\n', " ");
        self.entries().into_iter().map(move |(name, entry)| {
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
            Description { stage: self.stage, name, summary: text(&schema), options }
        })
    }
}

fn keys(object: &Value) -> Vec<String> {
    object.as_object().into_iter().flat_map(Map::keys).cloned().collect()
}
