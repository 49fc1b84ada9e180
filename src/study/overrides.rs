//! `--set KEY=VALUE`: changing a study without editing it.

use std::fmt;
use std::str::FromStr;

use serde_json::{Map, Value};

use super::file::SELECTORS;
use super::{Registry, options, yaml};
use crate::{Error, Result};

/// A new value for one dotted key of a study, parsed from `KEY=VALUE` with the value in YAML.
/// A list's items are counted from 0, and `null` removes a key.
#[derive(Debug, Clone, PartialEq)]
pub struct Override {
    path: Vec<String>,
    text: String,
    value: Value,
}

impl FromStr for Override {
    type Err = Error;

    fn from_str(setting: &str) -> Result<Self> {
        let refuse = |cause: &dyn fmt::Display| {
            Error::input(format!("`{setting}` is not KEY=VALUE, such as load.sigma=0.02: {cause}"))
        };
        let (key, text) = setting.split_once('=').ok_or_else(|| refuse(&"it has no ="))?;
        let path: Vec<String> =
            key.trim().replace('[', ".").replace(']', "").split('.').map(str::to_owned).collect();
        if path.iter().any(String::is_empty) || path.len() > 32 {
            return Err(refuse(&"its key is empty, has an empty part, or has more than 32"));
        }
        let yaml = yaml::parse(text).map_err(|(_, cause)| refuse(&cause))?;
        let value = options::from_yaml(yaml).map_err(|error| refuse(&error.under(key)))?;
        Ok(Self { path, text: text.to_owned(), value })
    }
}

impl fmt::Display for Override {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}={}", self.path.join("."), self.text)
    }
}

impl Override {
    /// Whether it sets the dotted `key`, or something above or below it.
    pub(super) fn reaches(&self, key: &str) -> bool {
        let named = |step: &&str| step.parse::<usize>().is_err();
        let (own, other): (Vec<&str>, Vec<&str>) =
            (self.path.iter().map(String::as_str).collect(), key.split('.').collect());
        // `stages.remedial.use` is `stages.remedial.0.use` when there is one remedy.
        let other: Vec<&str> =
            if own.iter().all(named) { other.into_iter().filter(named).collect() } else { other };
        own.iter().zip(&other).all(|(a, b)| a == b)
    }

    pub(super) fn apply(&self, study: &mut Value) -> Result<()> {
        let refuse = |cause: String| Error::option(self.path.join("."), cause);
        let (last, above) = self.path.split_last().expect("a key has at least one part");
        let parent = above.iter().try_fold(study, |value, step| enter(value, step)).map_err(refuse)?;
        if last.parse::<usize>().is_err() {
            let parent = only_item(parent).map_err(refuse)?;
            if let Value::Object(keys) = parent {
                let picks_stage =
                    self.path[0] == "stages" && above.len() <= 3 && SELECTORS.contains(&last.as_str());
                keys.retain(|key, _| !(picks_stage && SELECTORS.contains(&key.as_str())));
                if self.value.is_null() {
                    keys.shift_remove(last);
                    return Ok(());
                }
            }
        }
        *enter(parent, last).map_err(refuse)? = self.value.clone();
        Ok(())
    }

    /// If this swaps a stage for a built-in one, drops the options that the file gave the old stage
    /// and the new one does not know, and says so.
    pub(super) fn drop_stale_options(
        &self,
        study: &mut Value,
        written: &Value,
        all: &[Self],
        registry: &Registry,
    ) -> Option<String> {
        let (_, above) = self
            .path
            .split_last()
            .filter(|(last, above)| *last == "use" && above.len() >= 2 && above[0] == "stages")?;
        let mut written = written.clone();
        let old = above
            .iter()
            .try_fold(&mut written, |value, step| enter(value, step))
            .and_then(only_item)
            .ok()?
            .as_object()?;
        let stage = above
            .iter()
            .try_fold(study, |value, step| enter(value, step))
            .and_then(only_item)
            .ok()?
            .as_object_mut()?;
        let name = stage.get("use").filter(|name| old.get("use") != Some(name))?.as_str()?.to_owned();
        let new = registry.describe().into_iter().find(|entry| entry.stage == above[1] && entry.name == name);
        let is_known =
            |key: &String| new.iter().flat_map(|entry| &entry.options).any(|option| option.name == *key);
        let is_set = |key: &String| {
            all.iter().any(|change| change.path.starts_with(above) && change.path.last() == Some(key))
        };
        let stale: Vec<String> = stage
            .keys()
            .filter(|key| *key != "use" && old.contains_key(*key) && !is_known(key) && !is_set(key))
            .cloned()
            .collect();
        stage.retain(|key, _| !stale.contains(key));
        (!stale.is_empty()).then(|| {
            format!(
                "The study's {} options {} do not apply to {name}, and are not used.",
                above[1],
                stale.join(", ")
            )
        })
    }
}

/// A list of one stage stands for that stage.
fn only_item(value: &mut Value) -> std::result::Result<&mut Value, String> {
    match value {
        Value::Array(items) if items.len() != 1 => {
            Err(format!("this is a list of {}; say which item, counting from 0", items.len()))
        }
        Value::Array(items) => Ok(&mut items[0]),
        other => Ok(other),
    }
}

/// The value at one step below `value`, made if it is not there.
fn enter<'a>(value: &'a mut Value, step: &str) -> std::result::Result<&'a mut Value, String> {
    if value.is_null() {
        *value = Value::Object(Map::new());
    }
    let position = step.parse::<usize>();
    if value.is_array() && position.is_err() {
        return enter(only_item(value)?, step);
    }
    match value {
        Value::Object(keys) => Ok(keys.entry(step).or_insert(Value::Null)),
        Value::Array(items) => {
            let count = items.len();
            if position == Ok(count) {
                items.push(Value::Null);
            }
            position
                .ok()
                .and_then(|position| items.get_mut(position))
                .ok_or(format!("the list has {count} items, counted from 0"))
        }
        other => Err(format!("`{other}` has no `{step}` inside it")),
    }
}
