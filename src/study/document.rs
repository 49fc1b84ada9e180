//! A study as the user wrote it: the YAML text and the overrides, and the way back from an error to them.

use serde_json::{Map, Value};

use super::locate::line_of;
use super::{Override, Registry, file, letter_case, options, yaml};
use crate::formats::Source;
use crate::{Error, Result};

/// The longest study file that is read.
const MAX_BYTES: usize = 4 << 20;

pub struct Document {
    pub source: Source,
    pub overrides: Vec<Override>,
}

impl Document {
    /// The study with its shorthands written out, the default stages in, and the overrides applied.
    pub fn value(&self, registry: &Registry, notes: &mut Vec<String>) -> Result<Value> {
        let mut study = Value::Object(self.parse()?);
        letter_case::fold(&mut study, registry);
        file::normalise(&mut study);
        let written = study.clone();
        for change in &self.overrides {
            change.apply(&mut study)?;
            letter_case::fold(&mut study, registry);
            file::normalise(&mut study);
        }
        for change in &self.overrides {
            notes.extend(change.drop_stale_options(&mut study, &written, &self.overrides, registry));
        }
        Ok(study)
    }

    fn parse(&self) -> Result<Map<String, Value>> {
        let Source { path, text, .. } = &self.source;
        if text.len() > MAX_BYTES {
            return Err(Error::in_file(
                path,
                format!("is longer than the limit of {} MiB for a study", MAX_BYTES >> 20),
            ));
        }
        let yaml = yaml::parse(&yaml::tidy(text)).map_err(|(line, cause)| {
            line.map_or_else(|| Error::in_file(path, &cause), |line| Error::at_line(path, line, &cause))
        })?;
        match options::from_yaml(yaml)? {
            Value::Object(study) => Ok(study),
            _ => Err(Error::in_file(
                path,
                "is not a study: it must be YAML with at least `version: 1` and `network: FILE`",
            )),
        }
    }

    /// Gives an option's error its file and line, and a state's error the command that replays it.
    pub fn place(&self, error: Error) -> Error {
        let path = &self.source.path;
        match error {
            Error::Option { key, cause } => {
                let message = if key.is_empty() { cause } else { format!("{key}: {cause}") };
                match (
                    self.overrides.iter().rfind(|change| change.reaches(&key)),
                    line_of(&yaml::tidy(&self.source.text), &key),
                ) {
                    (Some(change), _) => {
                        Error::input(format!("{}, with --set {change}: {message}", path.display()))
                    }
                    (None, Some(line)) => Error::at_line(path, line, message),
                    (None, None) => Error::in_file(path, message),
                }
            }
            Error::State { number, cause } => {
                let which = if number == 0 {
                    "a state that was not sampled, such as the base case".into()
                } else {
                    format!("state {number}")
                };
                let message = format!(
                    "{}\n  in {which}; replay it with: {}",
                    self.place((*cause).clone()),
                    self.explain_command(number)
                );
                if cause.is_bad_input() { Error::Input(message) } else { Error::Failed(message) }
            }
            other => other,
        }
    }

    pub fn explain_command(&self, number: u64) -> String {
        let mut command = format!("gridrisk explain {}", shell_word(&self.source.path.to_string_lossy()));
        if number > 0 {
            command += &format!(" --state {number}");
        }
        self.overrides
            .iter()
            .fold(command, |command, change| format!("{command} --set {}", shell_word(&change.to_string())))
    }
}

fn shell_word(word: &str) -> String {
    let plain = word.chars().all(|c| c.is_alphanumeric() || "-_./=:@+,".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
