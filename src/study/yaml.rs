//! YAML as people type it, within limits.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, VariantAccess, Visitor,
};

/// The deepest nesting. The scanner's time grows as the square of that of brackets.
const MAX_DEPTH: usize = 64;
/// The most values once aliases are written out. A text counts once more for every 64 bytes.
const MAX_VALUES: usize = 1_000_000;

/// Why a text cannot be read, and the line if that is known.
pub type Fault = (Option<usize>, String);

/// The value of a text, with its merge keys applied.
pub fn parse(text: &str) -> Result<serde_yaml::Value, Fault> {
    if bracket_depth(text) > MAX_DEPTH {
        return Err((None, format!("nests brackets past the limit of {MAX_DEPTH}")));
    }
    let fault = |error: serde_yaml::Error| {
        let line = error.location().map(|location| location.line());
        let faulty = line.and_then(|line| text.lines().nth(line.saturating_sub(1))).unwrap_or_default();
        let cause = match error.to_string() {
            cause if cause.contains("repetition limit") || cause.contains(TOO_MANY) => {
                format!("{TOO_MANY} {MAX_VALUES} values, once its aliases are written out")
            }
            cause if cause.contains(TOO_DEEP) => format!("{TOO_DEEP} {MAX_DEPTH} levels"),
            cause if indentation(faulty).contains('\t') => {
                format!(
                    "not valid YAML: {cause}; tabs beside spaces leave the depth unclear, so indent with spaces"
                )
            }
            cause => format!("not valid YAML: {cause}"),
        };
        (line, cause)
    };
    Measure { depth: 0, values: &Cell::new(0) }
        .deserialize(serde_yaml::Deserializer::from_str(text))
        .map_err(fault)?;
    let mut yaml: serde_yaml::Value = serde_yaml::from_str(text).map_err(fault)?;
    yaml.apply_merge().map_err(fault)?;
    Ok(yaml)
}

fn indentation(line: &str) -> &str {
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

/// The text with any title above its first key made a comment, and with spaces for tabs if only tabs
/// begin its indents. Every line keeps its number.
pub fn tidy(text: &str) -> Cow<'_, str> {
    let is_comment = |line: &str| line.trim().is_empty() || line.trim_start().starts_with('#');
    let is_title = |line: &str| {
        let has_key = line.contains(": ") || line.contains(":\t") || line.trim_end().ends_with(':');
        !has_key && !line.trim_start().starts_with(['{', '[', '-', '%', '&', '!', '?'])
    };
    let above = text.lines().take_while(|line| is_comment(line) || is_title(line)).count();
    let has_title = above < text.lines().count() && !text.lines().take(above).all(is_comment);
    let indents_by = |blank: char| text.lines().any(|line| line.starts_with(blank) && !is_comment(line));
    let has_tabs = indents_by('\t') && !indents_by(' ');
    if !has_title && !has_tabs {
        return text.into();
    }
    let tidy_line = |(number, line): (usize, &str)| match indentation(line) {
        _ if has_title && number < above => format!("#{line}\n"),
        // Two spaces are as wide as the `- ` of a list, under which its further keys line up.
        indent if has_tabs => {
            let rest = &line[indent.len()..];
            let rest = rest.strip_prefix("-\t").map_or(rest.into(), |item| format!("- {item}"));
            format!("{}{rest}\n", indent.replace('\t', "  "))
        }
        _ => format!("{line}\n"),
    };
    text.lines().enumerate().map(tidy_line).collect()
}

fn bracket_depth(text: &str) -> usize {
    let depths = text.bytes().scan(0usize, |depth, byte| {
        match byte {
            b'[' | b'{' => *depth += 1,
            b']' | b'}' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

const TOO_MANY: &str = "passes the limit of";
const TOO_DEEP: &str = "nests past the limit of";

/// Walks a document as it would be written out, keeping nothing, and fails past a limit.
#[derive(Clone, Copy)]
struct Measure<'a> {
    depth: usize,
    values: &'a Cell<usize>,
}

impl Measure<'_> {
    fn count<E: Error>(self, values: usize) -> Result<(), E> {
        self.values.set(self.values.get() + values);
        if self.values.get() > MAX_VALUES { Err(E::custom(TOO_MANY)) } else { Ok(()) }
    }

    fn inside<E: Error>(self) -> Result<Self, E> {
        if self.depth < MAX_DEPTH {
            Ok(Self { depth: self.depth + 1, ..self })
        } else {
            Err(E::custom(TOO_DEEP))
        }
    }
}

impl<'de> DeserializeSeed<'de> for Measure<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.count(1)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! accept {
    ($($method:ident($($kind:ty)?)),*) => {
        $(fn $method<E: Error>(self $(, _: $kind)?) -> Result<(), E> {
            Ok(())
        })*
    };
}

impl<'de> Visitor<'de> for Measure<'_> {
    type Value = ();

    accept!(visit_unit(), visit_none(), visit_bool(bool), visit_i64(i64), visit_u64(u64), visit_f64(f64));

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value, whose whole numbers fit in 64 bits")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        self.count(text.len() / 64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self.inside()?)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_entry_seed(self.inside()?, self.inside()?)?.is_some() {}
        Ok(())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        tagged.variant_seed(self)?.1.newtype_variant_seed(self.inside()?)
    }
}
