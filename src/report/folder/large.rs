//! `results.json` when its tables have millions of rows, which as JSON values would take several GB.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::{Map, Value};

use crate::report::json;
use crate::stages::indexing::{Cell, Table};
use crate::{Result, Results};

const TABLES: &str = "tables";
/// The most cells of one table that the page is made from. A year of hours has fewer.
const MAX_CELLS: usize = 150_000;
/// No table in a file of this size has that many.
const SMALL_BYTES: u64 = 1 << 20;

/// Writes what [`json::results`] gives, but a row at a time. The results come back unchanged.
pub(super) fn write(results: &mut Results, to: impl Write) -> io::Result<()> {
    fn tables(results: &mut Results) -> impl Iterator<Item = &mut Table> {
        results.outcome.findings.iter_mut().flat_map(|stage| stage.tables.values_mut())
    }
    let rows: Vec<_> = tables(results).map(|table| std::mem::take(&mut table.rows)).collect();
    let outline = json::results(results);
    tables(results).zip(rows).for_each(|(table, rows)| table.rows = rows);
    let mut to = BufWriter::new(to);
    serde_json::to_writer_pretty(&mut to, &Document(&outline, results))?;
    to.write_all(b"\n").and_then(|()| to.flush())
}

struct Document<'a>(&'a Value, &'a Results);
struct AllTables<'a>(&'a Results);
struct Rows<'a>(&'a Table);
struct Row<'a>(&'a [String], std::borrow::Cow<'a, [Cell]>);

impl Serialize for Document<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        let mut map = to.serialize_map(None)?;
        for (key, value) in self.0.as_object().into_iter().flatten() {
            match key == TABLES {
                true => map.serialize_entry(key, &AllTables(self.1))?,
                false => map.serialize_entry(key, value)?,
            }
        }
        map.end()
    }
}

impl Serialize for AllTables<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        to.collect_map(self.0.tables().map(|(stem, table)| (stem, Rows(table))))
    }
}

impl Serialize for Rows<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        to.collect_seq(self.0.all_rows().map(|cells| Row(&self.0.columns, cells)))
    }
}

impl Serialize for Row<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        to.collect_map(self.0.iter().zip(&*self.1))
    }
}

/// Reads stored results for their page. A long table keeps its first rows and its most telling ones, and
/// its layout gains `rows`, the number that it has in all.
pub(crate) fn read_abridged(path: &Path) -> Result<Value> {
    let is_large = path.metadata().is_ok_and(|found| found.len() > SMALL_BYTES);
    // What is wrong with a file that cannot be streamed is for the plain reader to say.
    is_large.then(|| abridged(path)).flatten().map_or_else(|| json::read(path), Ok)
}

fn abridged(path: &Path) -> Option<Value> {
    let read = |cuts: &mut Cuts| {
        let mut file = serde_json::Deserializer::from_reader(BufReader::new(File::open(path).ok()?));
        let stored = Part::Whole(cuts).deserialize(&mut file).ok()?;
        (stored["format"] == json::FORMAT).then_some(stored)
    };
    let mut cuts = Cuts::new();
    let mut stored = read(&mut cuts)?;
    // The layouts come after the tables, so telling rows that were passed over need a second reading.
    let mut layouts = Vec::new();
    for section in stored.get_mut("sections").and_then(Value::as_array_mut).into_iter().flatten() {
        layouts.extend(section.get_mut(TABLES)?.as_object_mut()?);
    }
    for (stem, layout) in layouts {
        let Some(cut) = cuts.get_mut(stem).filter(|cut| cut.head < cut.rows) else { continue };
        let telling: Vec<usize> = serde_json::from_value(layout.get("first_rows")?.clone()).ok()?;
        cut.further = telling.iter().copied().filter(|&row| row >= cut.head).collect();
        cut.further.sort_unstable();
        let place = |row: usize| cut.further.binary_search(&row).map_or(row, |at| cut.head + at);
        (layout["first_rows"], layout["rows"]) = (telling.into_iter().map(place).collect(), cut.rows.into());
    }
    if cuts.values().any(|cut| !cut.further.is_empty()) {
        stored[TABLES] = Value::Null;
        stored[TABLES] = read(&mut cuts)?[TABLES].take();
    }
    Some(stored)
}

/// Which rows of a table are kept: the first `head` of its `rows`, and some `further` ones, rising.
#[derive(Default)]
struct Cut {
    head: usize,
    rows: usize,
    further: Vec<usize>,
}

type Cuts = HashMap<String, Cut>;

enum Part<'a> {
    Whole(&'a mut Cuts),
    Tables(&'a mut Cuts),
    Rows(&'a mut Cut),
}

impl<'de> DeserializeSeed<'de> for Part<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> std::result::Result<Value, D::Error> {
        from.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Part<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("results")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut entries: A) -> std::result::Result<Value, A::Error> {
        let mut map = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            let value = match &mut self {
                Self::Whole(cuts) if key == TABLES => entries.next_value_seed(Part::Tables(cuts))?,
                Self::Tables(cuts) => {
                    entries.next_value_seed(Part::Rows(cuts.entry(key.clone()).or_default()))?
                }
                _ => entries.next_value()?,
            };
            map.insert(key, value);
        }
        Ok(map.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut rows: A) -> std::result::Result<Value, A::Error> {
        let Self::Rows(cut) = self else { return Err(serde::de::Error::custom("a list in place of a map")) };
        let (mut kept, mut cells) = (Vec::new(), 0);
        (cut.head, cut.rows) = (0, 0);
        loop {
            if cells < MAX_CELLS || cut.further.binary_search(&cut.rows).is_ok() {
                let Some(row) = rows.next_element::<Map<String, Value>>()? else { break };
                cut.head += usize::from(cells < MAX_CELLS);
                cells += row.len();
                kept.push(Value::Object(row));
            } else if rows.next_element::<IgnoredAny>()?.is_none() {
                break;
            }
            cut.rows += 1;
        }
        Ok(kept.into())
    }
}
