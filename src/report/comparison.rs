//! The variants of a study, side by side.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::text::{self, count, estimate, fixed, table};
use super::{Drafts, Lock, Report, html};
use crate::engine::paired::Agreement;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::Index;
use crate::study::{Compared, Variant};
use crate::{Error, Result};

pub(super) const FILE: &str = "comparison.json";
/// A difference of more than this many standard errors is marked.
const CLEAR_ERRORS: f64 = 2.0;

/// What `gridrisk compare` prints.
pub fn comparison(compared: &Compared) -> Report {
    let (variants, first) = (&compared.variants, &compared.variants[0].results);
    let states =
        variants.iter().map(|variant| variant.results.outcome.totals.coverage.states).max().unwrap_or(0);
    let mut text = format!(
        "{}\n{} variants of {} on {} states, in {:.2} s.\n",
        text::printable(&first.name),
        variants.len(),
        text::printable(&compared.keys.join(" and ")),
        count(states),
        compared.seconds
    );
    text += &format!("\nVariants\n{}", legend(variants));
    text += &indices(variants);
    text += &agreements(&compared.agreements);
    text += &text::list("Left out or assumed", &remarks(variants, |variant| &variant.results.notes));
    let times = variants.iter().map(|variant| {
        json!({"seconds": variant.results.run.seconds, "criterion_seconds": variant.criterion_time.as_secs_f64(), "study": variant.results.run.study})
    });
    let about = |(name, index): (&String, &Index)| {
        (name.clone(), json!({"unit": index.unit, "meaning": index.meaning}))
    };
    let json = json!({
        "format": super::json::FORMAT, "name": first.name, "vary": compared.keys, "states": states,
        "shown": shown(variants).into_iter().map(about).collect::<Map<_, _>>(),
        "warnings": remarks(variants, |variant| &variant.results.warnings),
        "notes": remarks(variants, |variant| &variant.results.notes),
        "variants": variants.iter().map(variant_json).collect::<Vec<_>>(),
        "agreement": compared.agreements.iter().map(|pair| agreement_json(pair, variants)).collect::<Vec<_>>(),
        "run": {
            "seconds": compared.seconds, "threads": first.run.threads, "version": first.run.version,
            "instruction_set": first.run.instruction_set, "variants": times.collect::<Vec<_>>(),
        },
    });
    Report { text, json }
}

/// Writes `comparison.json` and its page into a folder, which is first made and tried.
pub struct ComparisonFolder {
    drafts: Drafts,
    _lock: Lock,
}

impl ComparisonFolder {
    /// Refuses a folder that holds a run, whose page would be lost.
    pub fn create(path: &Path) -> Result<Self> {
        if path.join(super::json::FILE).exists() {
            return Err(Error::in_file(path, "holds the results of a run; choose another --out"));
        }
        [FILE, html::FILE].iter().try_for_each(|name| Drafts::new(path).admit(name))?;
        Ok(Self { _lock: Lock::take(path)?, drafts: Drafts::new(path) })
    }

    /// Stores what [`comparison`] gave.
    pub fn finish(mut self, report: &Report) -> Result<()> {
        self.drafts.add_text(html::FILE, &html::of_comparison(&report.json).map_err(Error::Failed)?)?;
        self.drafts.add_text(FILE, &format!("{:#}\n", report.json))?;
        self.drafts.put_in_place()
    }
}

/// The variants' notes or warnings. One that not all of them have says whose it is.
pub fn remarks(variants: &[Variant], of: impl Fn(&Variant) -> &Vec<String>) -> Vec<String> {
    let mut holders: IndexMap<&String, IndexSet<String>> = IndexMap::new();
    for (side, variant) in variants.iter().enumerate() {
        for remark in of(variant) {
            holders.entry(remark).or_default().insert(label(side));
        }
    }
    let line = |(remark, holders): (&String, IndexSet<String>)| match holders.len() == variants.len() {
        true => remark.clone(),
        false => format!("{}: {remark}", Vec::from_iter(holders).join(", ")),
    };
    holders.into_iter().map(line).collect()
}

/// A, B, C…, which keep the columns narrow whatever the values are.
pub(super) fn label(side: usize) -> String {
    let letter = char::from(b'A' + (side % 26) as u8);
    if side < 26 { letter.into() } else { format!("A{letter}") }
}

fn legend(variants: &[Variant]) -> String {
    let row = |(side, variant): (usize, &Variant)| {
        let (results, states) = (&variant.results, variant.results.outcome.totals.coverage.states);
        let in_criterion = variant.criterion_time.as_secs_f64();
        vec![
            label(side),
            variant.name(),
            count(states),
            fixed(results.run.seconds, 3),
            fixed(in_criterion, 3),
            text::significant(1e6 * in_criterion / states as f64, 3),
        ]
    };
    let headings = ["", "value", ">states", ">thread time (s)", ">in the criterion (s)", ">µs a state"];
    table(&headings, variants.iter().enumerate().map(row))
}

/// The headline indices of any variant.
fn shown(variants: &[Variant]) -> IndexMap<&String, &Index> {
    variants
        .iter()
        .flat_map(|variant| variant.results.indices())
        .filter(|(_, index)| index.headline)
        .collect()
}

fn indices(variants: &[Variant]) -> String {
    let shown = shown(variants);
    let grid = |headings: Vec<String>, cell: &dyn Fn(&str, &Variant) -> Option<String>| {
        let variants = &variants[variants.len() - headings.len()..];
        let row = |(name, index): (&&String, &&Index)| {
            let cells = variants.iter().map(|variant| cell(name, variant).unwrap_or("-".into()));
            [(*name).clone()].into_iter().chain(cells).chain([index.unit.clone()]).collect()
        };
        table(&[vec![String::new()], headings, vec![String::new()]].concat(), shown.iter().map(row))
    };
    let values =
        grid((0..variants.len()).map(|side| format!(">{}", label(side))).collect(), &|name, variant| {
            variant.results.index(name).as_ref().map(estimate)
        });
    let differences = grid(
        (1..variants.len()).map(|side| format!(">{} − A  ", label(side))).collect(),
        &|name, variant| variant.differences.get(name).map(difference),
    );
    let is_sampled =
        variants.iter().any(|variant| variant.results.outcome.totals.coverage.left_out().is_none());
    let errors = match is_sampled {
        true => "with the standard error of the paired states; * marks more than twice that",
        false => "over the states visited, with bounds for those left out",
    };
    format!("\nIndices\n{values}\nDifferences, {errors}\n{differences}")
}

pub(super) fn is_clear(difference: &Estimate) -> bool {
    difference.value.zip(difference.se).is_some_and(|(value, se)| value.abs() > CLEAR_ERRORS * se)
}

pub(super) fn difference(figure: &Estimate) -> String {
    let shown = estimate(figure);
    let sign = if figure.value > Some(0.0) && !shown.starts_with('-') { "+" } else { "" };
    format!("{sign}{shown} {}", if is_clear(figure) { '*' } else { ' ' })
}

fn agreements(pairs: &[Agreement]) -> String {
    if pairs.is_empty() {
        return String::new();
    }
    let row = |pair: &Agreement| {
        let [[both_stable, only_second], [only_first, both_unstable]] = pair.states;
        let share = |states: u64| fixed(100.0 * states as f64 / pair.judged() as f64, 2);
        let examples: Vec<String> = pair.examples.iter().take(3).map(u64::to_string).collect();
        let mut row = vec![pair.sides.map(label).join(", ")];
        row.extend([both_stable, both_unstable, only_first, only_second].map(count));
        row.extend([share(both_stable + both_unstable), share(pair.same_critical_bus), examples.join(", ")]);
        row
    };
    let headings = [
        "pair",
        ">neither",
        ">both",
        ">first only",
        ">second only",
        ">agree (%)",
        ">same bus (%)",
        "differ in states",
    ];
    format!("\nSolved states that the criteria find unstable\n{}", table(&headings, pairs.iter().map(row)))
}

fn variant_json(variant: &Variant) -> Value {
    let (results, coverage) = (&variant.results, &variant.results.outcome.totals.coverage);
    let indices: Map<String, Value> =
        results.indices().map(|(name, index)| (name.clone(), json!(index.estimate))).collect();
    json!({
        "name": variant.name(), "values": variant.values, "states": coverage.states, "untreatable": coverage.untreatable,
        "stopped_by": results.outcome.stopped_by, "indices": indices, "differences": variant.differences,
        "warnings": results.warnings, "notes": results.notes,
    })
}

fn agreement_json(pair: &Agreement, variants: &[Variant]) -> Value {
    let ([first, second], [[both_stable, only_second], [only_first, both_unstable]]) =
        (pair.sides.map(|side| variants[side].name()), pair.states);
    json!({
        "first": first, "second": second, "both_stable": both_stable, "both_unstable": both_unstable,
        "only_first_unstable": only_first, "only_second_unstable": only_second,
        "same_critical_bus": pair.same_critical_bus, "examples": pair.examples,
    })
}
