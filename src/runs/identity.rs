//! Whether two runs are of the same study.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Study;
use crate::extend::script::hashes_without_finish;

/// What a run's figures depend on. The keys are those of `run` in `results.json`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Identity {
    study: Value,
    /// The study file comes first.
    inputs: IndexMap<String, String>,
    #[serde(default)]
    overrides: Option<Vec<String>>,
    version: String,
    instruction_set: String,
    /// The hash of each script without its `finish` and `describe`, on which no sum depends.
    #[serde(default)]
    summed_by: IndexMap<String, String>,
}

impl Identity {
    pub fn of(study: &Study) -> Self {
        Self {
            study: study.resolved().clone(),
            inputs: study.setup().inputs.hashes().clone(),
            overrides: Some(study.overrides()),
            version: env!("CARGO_PKG_VERSION").into(),
            instruction_set: study.grid().instruction_set.name().into(),
            summed_by: hashes_without_finish(&study.setup().inputs),
        }
    }

    /// This one, with each script that gathers the same sums as in the `other` taken for that one.
    pub fn but_for_finish(&self, other: &Self) -> Self {
        let mut this = self.clone();
        for (name, _) in self.summed_by.iter().filter(|(name, hash)| other.summed_by.get(*name) == Some(hash))
        {
            this.inputs.extend(other.inputs.get(name).map(|hash| (name.clone(), hash.clone())));
        }
        this
    }

    /// How this study differs from the `other`, if it does, in words.
    pub fn difference(&self, other: &Self) -> Option<String> {
        // A later release may fill in more defaults, but the same text is still the same study.
        let is_same_text =
            self.inputs.values().next() == other.inputs.values().next() && self.overrides == other.overrides;
        let key = first_difference("", &self.study, &other.study).filter(|_| !is_same_text);
        let files = self.inputs.iter().zip(other.inputs.values());
        key.or_else(|| {
            let mut changed = files.filter(|((_, own), other)| own != other);
            changed.next().map(|((name, _), _)| format!("the file {name} differs"))
        })
    }

    /// Why the last digits of this run may differ from the `other`'s, if they may.
    pub fn caveat(&self, other: &Self) -> Option<String> {
        let how = |run: &Self| format!("release {} on {}", run.version, run.instruction_set);
        (how(self) != how(other)).then(|| {
            format!(
                "Part of this run used {} and part {}, so its last digits may differ from those of a single run.",
                how(other),
                how(self)
            )
        })
    }
}

fn first_difference(key: &str, own: &Value, other: &Value) -> Option<String> {
    let below = |step: &dyn std::fmt::Display| format!("{key}.{step}").trim_start_matches('.').to_owned();
    match (own, other) {
        (Value::Object(keys), Value::Object(others)) => keys
            .keys()
            .chain(others.keys())
            .find_map(|step| first_difference(&below(step), &own[step], &other[step])),
        (Value::Array(items), Value::Array(others)) if items.len() == others.len() => {
            (0..items.len()).find_map(|step| first_difference(&below(&step), &own[step], &other[step]))
        }
        _ => (own != other).then(|| format!("{key} is {own}, not {other}")),
    }
}
