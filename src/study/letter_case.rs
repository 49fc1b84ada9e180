//! The names in a study, whatever their letter case.
//!
//! Only the names that decide its shape are put right here. The rest are when their types are read,
//! since a key may also be the user's own, such as a script's parameter.

use serde_json::Value;

use super::file::SELECTORS;
use super::{Description, Registry};

fn has_capitals(value: &Value) -> bool {
    let capital = |text: &str| text.chars().any(char::is_uppercase);
    match value {
        Value::String(text) => capital(text),
        Value::Array(items) => items.iter().any(has_capitals),
        Value::Object(keys) => keys.iter().any(|(key, value)| capital(key) || has_capitals(value)),
        _ => false,
    }
}

/// Puts the keys of an object in lower case, but for those to `keep` and those that would then be there twice.
fn lower_keys(value: &mut Value, keep: impl Fn(&str) -> bool) {
    let Value::Object(keys) = value else { return };
    let written: std::collections::HashSet<String> = keys.keys().cloned().collect();
    for (key, value) in std::mem::take(keys) {
        let lower = key.to_lowercase();
        let stays = keep(&key) || written.contains(&lower) || keys.contains_key(&lower);
        keys.insert(if stays { key } else { lower }, value);
    }
}

/// Puts a study's sections, their keys, and its stages' names and options in lower case.
pub fn fold(study: &mut Value, registry: &Registry) {
    lower_keys(study, |_| false);
    for section in ["outages", "load", "supply", "stages"] {
        study.get_mut(section).into_iter().for_each(|section| lower_keys(section, |_| false));
    }
    let stages = study.get_mut("stages").filter(|stages| has_capitals(stages));
    let Some(Value::Object(stages)) = stages else { return };
    // A program may have registered names that do have capitals.
    let known: Vec<Description> = registry.describe();
    let is_option =
        |key: &str| known.iter().flat_map(|stage| &stage.options).any(|option| option.name == key);
    for stage in stages.values_mut() {
        let specs = match stage {
            Value::Array(specs) => specs.as_mut_slice(),
            spec => std::slice::from_mut(spec),
        };
        for spec in specs {
            lower_keys(spec, is_option);
            let name = if spec.is_object() { spec.get_mut(SELECTORS[0]) } else { Some(spec) };
            if let Some(Value::String(name)) = name
                && !known.iter().any(|stage| stage.name == *name)
            {
                *name = name.to_lowercase();
            }
        }
    }
}
