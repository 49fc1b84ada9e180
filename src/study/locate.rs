//! The line of a key in a YAML text.
//!
//! The parser tells a position only with an error, so the text is read again by a visitor that
//! follows the key's path and fails on arriving.

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor};

/// The line of the dotted `key`, or of the nearest thing above it that the text has.
pub fn line_of(text: &str, key: &str) -> Option<usize> {
    let path: Vec<&str> = key.split('.').filter(|step| !step.is_empty()).collect();
    (1..=path.len()).rev().find_map(|depth| {
        let arrival = Follow(&path[..depth]).deserialize(serde_yaml::Deserializer::from_str(text)).err()?;
        arrival.location().map(|location| location.line())
    })
}

/// The steps still to take. Whatever it cannot step into is an arrival too.
struct Follow<'a>(&'a [&'a str]);

impl<'de> DeserializeSeed<'de> for Follow<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Follow<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("the rest of the path")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (step, rest) = self.0.split_first().ok_or_else(|| A::Error::custom("arrived"))?;
        while let Some(matches) = map.next_key_seed(Key { wanted: step, is_last: rest.is_empty() })? {
            if matches {
                map.next_value_seed(Follow(rest))?
            } else {
                map.next_value::<IgnoredAny>().map(drop)?
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        let (step, rest) = self.0.split_first().ok_or_else(|| A::Error::custom("arrived"))?;
        for position in 0.. {
            let more = if step.parse() == Ok(position) {
                items.next_element_seed(Follow(rest))?
            } else {
                items.next_element::<IgnoredAny>()?.map(drop)
            };
            if more.is_none() {
                break;
            }
        }
        Ok(())
    }
}

/// Says whether a key is the wanted one; fails on it if it ends the path.
struct Key<'a> {
    wanted: &'a str,
    is_last: bool,
}

impl<'de> DeserializeSeed<'de> for Key<'_> {
    type Value = bool;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<bool, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for Key<'_> {
    type Value = bool;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<bool, E> {
        let matches = key.eq_ignore_ascii_case(self.wanted);
        if matches && self.is_last { Err(E::custom("arrived")) } else { Ok(matches) }
    }
}
