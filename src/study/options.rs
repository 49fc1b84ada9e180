//! Between YAML, JSON values and typed options, with errors that name the key.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::Segment;

use crate::error::unknown;
use crate::formats::table::is_decimal_mark;
use crate::{Error, Result};

/// The JSON value of a YAML value. NaN and infinities are refused.
pub fn from_yaml(yaml: serde_yaml::Value) -> Result<Value> {
    use serde_yaml::Value as Yaml;
    Ok(match yaml {
        Yaml::Number(number) if !number.is_finite() => {
            return Err(Error::option("", format!("{number} is not a finite number")));
        }
        Yaml::Tagged(tagged) => {
            return Err(Error::option("", format!("the YAML tag {} has no meaning here", tagged.tag)));
        }
        Yaml::Sequence(items) => {
            let convert = |(position, item): (usize, Yaml)| {
                from_yaml(item).map_err(|error| error.under(&position.to_string()))
            };
            Value::Array(items.into_iter().enumerate().map(convert).collect::<Result<_>>()?)
        }
        Yaml::Mapping(entries) => {
            let convert = |(key, value): (Yaml, Yaml)| {
                let key = match from_yaml(key)? {
                    Value::String(key) => key,
                    other => other.to_string(),
                };
                from_yaml(value).map_err(|error| error.under(&key)).map(|value| (key, value))
            };
            Value::Object(entries.into_iter().map(convert).collect::<Result<_>>()?)
        }
        scalar => to_value(&scalar),
    })
}

pub fn to_value(options: &impl Serialize) -> Value {
    serde_json::to_value(options).unwrap_or_default()
}

/// Reads typed options. An unknown key or name gets a suggestion.
pub fn read<T: DeserializeOwned>(mut value: Value) -> Result<T> {
    loop {
        let error = match serde_path_to_error::deserialize(&value) {
            Ok(options) => return Ok(options),
            Err(error) => error,
        };
        let steps = error.path().iter().filter_map(|segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } | Segment::Enum { variant: key } => Some(key.clone()),
            Segment::Unknown => None,
        });
        let steps: Vec<String> = steps.collect();
        let pointer: String =
            steps.iter().map(|step| format!("/{}", step.replace('~', "~0").replace('/', "~1"))).collect();
        let message = error.into_inner().to_string();
        let is_mended = match known_in_other_case(&message) {
            Some((written, known)) => recase(&mut value, &pointer, written, known),
            None => value.pointer_mut(&pointer).is_some_and(respell),
        };
        if !is_mended {
            return Err(Error::option(steps.join("."), reword(&message)));
        }
    }
}

/// The (written, known) names, if a message refuses a name for its letter case alone.
fn known_in_other_case(message: &str) -> Option<(&str, &str)> {
    let mut quoted = message.split('`').skip(1).step_by(2);
    let written = quoted.next().filter(|_| message.starts_with("unknown "))?;
    Some((written, quoted.find(|known| *known != written && known.eq_ignore_ascii_case(written))?))
}

/// Renames the value or the key at `pointer`, unless the key is there in both spellings.
fn recase(value: &mut Value, pointer: &str, written: &str, known: &str) -> bool {
    if let Some(name) = value.pointer_mut(pointer).filter(|name| **name == *written) {
        *name = known.into();
        return true;
    }
    let parent = value.pointer_mut(pointer.strip_suffix(&format!("/{written}")).unwrap_or(pointer));
    let keys = parent.and_then(Value::as_object_mut).filter(|keys| !keys.contains_key(known));
    keys.and_then(|keys| keys.shift_remove(written).map(|moved| keys.insert(known.into(), moved))).is_some()
}

/// Gives a refused value the type that people mean by `1e5`, `100_000`, `0,05`, `yes` or `off`, if it is one.
fn respell(value: &mut Value) -> bool {
    let meant = match &*value {
        Value::Number(number) if number.is_f64() => {
            number.as_f64().filter(|x| x.fract() == 0.0 && x.abs() < 9e15).map(|x| Value::from(x as i64))
        }
        Value::String(text) => match text.to_lowercase().as_str() {
            "yes" | "on" => Some(true.into()),
            "no" | "off" => Some(false.into()),
            number if is_decimal_mark(number, ',') => {
                number.replace(',', ".").parse::<f64>().ok().map(Value::from)
            }
            number if number.contains('.') => {
                number.parse().ok().filter(|x: &f64| x.is_finite()).map(Value::from)
            }
            digits => digits.replace('_', "").parse::<u64>().ok().map(Value::from),
        },
        _ => None,
    };
    meant.map(|meant| *value = meant).is_some()
}

/// Puts serde's message in a user's words.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (opening, what) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(opening) {
            let name = quoted.next().unwrap_or_default();
            if what == "key" && name.parse::<u64>().is_ok() {
                return "inside { }, a decimal comma splits a number in two; write it with a point".into();
            }
            return unknown(what, name, quoted);
        }
    }
    if let (true, Some(key)) = (message.starts_with("missing field"), quoted.next()) {
        return format!("the key `{key}` is required");
    }
    let Some((found, expected)) = message.rsplit_once(", expected ") else { return message.to_owned() };
    if found
        .split('"')
        .nth(1)
        .is_some_and(|text| text.contains(',') && text.replace(',', "").parse::<f64>().is_ok())
    {
        return "its comma could separate thousands or decimals; write it without a thousands separator, with a decimal point".into();
    }
    let expected = match expected {
        "f64" => "a number",
        "u8" | "u16" | "u32" | "u64" | "usize" => "a whole number that is not negative",
        "i32" | "i64" => "a whole number",
        "a boolean" => "true or false",
        "a sequence" => "a list, such as [a, b]",
        other if other.starts_with("struct ") || other == "a map" => "keys and values, such as {key: value}",
        other => other,
    };
    format!(
        "must be {expected}, but is {}",
        found.trim_start_matches("invalid type: ").trim_start_matches("invalid value: ")
    )
}
