//! The page of a comparison.

use indexmap::IndexMap;
use maud::{Markup, html};
use serde::Deserialize;

use super::stored::About;
use super::tables::table;
use super::{figure, gallery, plot, remarks, with_unit};
use crate::numerics::statistics::Estimate;
use crate::report::comparison::{difference, is_clear, label};
use crate::report::text::{count, estimate};

const MAX_CHARTS: usize = 24;

#[derive(Deserialize)]
pub struct Comparison {
    name: String,
    vary: Vec<String>,
    states: u64,
    shown: IndexMap<String, About>,
    warnings: Vec<String>,
    notes: Vec<String>,
    variants: Vec<Variant>,
    agreement: Vec<Agreement>,
}

#[derive(Deserialize)]
struct Variant {
    name: String,
    indices: IndexMap<String, Estimate>,
    differences: IndexMap<String, Estimate>,
}

#[derive(Deserialize)]
struct Agreement {
    first: String,
    second: String,
    both_stable: u64,
    both_unstable: u64,
    only_first_unstable: u64,
    only_second_unstable: u64,
    same_critical_bus: u64,
}

pub fn page(compared: &Comparison) -> Markup {
    let variants = &compared.variants;
    let first_screen = html! {
        p.subject {
            (variants.len()) " variants of " (compared.vary.join(" and ")) ", on the same " (count(compared.states)) " states."
        }
        p.stages { @for (side, variant) in variants.iter().enumerate() { span { (label(side)) " " strong { (variant.name) } } } }
        (remarks(&compared.warnings, &[]))
        ul.findings { @for finding in findings(compared) { li { (finding) } } }
        (side_by_side(compared, 0, label, |variant, index| variant.indices.get(index).map(estimate)))
        (remarks(&[], &compared.notes))
    };
    let differences = html! {
        p { "Each has the standard error of the paired states, or its bounds. * marks more than twice that error." }
        (side_by_side(compared, 1, |side| format!("{} − A", label(side)), |variant, index| {
            variant.differences.get(index).map(difference)
        }))
    };
    let pictures = compared.shown.iter().take(MAX_CHARTS).map(|(index, about)| {
        let bar = |(side, variant): (usize, &Variant)| {
            (
                format!("{}: {}", label(side), variant.name),
                variant.indices.get(index).copied().unwrap_or_default(),
            )
        };
        let bars: Vec<_> = variants.iter().enumerate().map(bar).collect();
        let title = if about.meaning.is_empty() { index } else { &about.meaning };
        figure(title, plot::bars(&with_unit(index, &about.unit), &bars), "")
    });
    let parts = [
        ("Differences", differences),
        ("Agreement of the criteria", agreement(compared)),
        ("Indices", gallery(pictures)),
    ];
    super::page(
        &compared.name,
        first_screen,
        parts.map(|(heading, content)| (heading.to_owned(), content)).into(),
    )
}

/// How each variant moves the first index.
fn findings(compared: &Comparison) -> Vec<String> {
    let Some((index, about)) = compared.shown.first() else { return Vec::new() };
    let finding = |(side, variant): (usize, &Variant)| {
        let change = variant.differences.get(index)?;
        let verdict = match change.value? {
            0.0 => return Some(format!("{} has the same {index} as A.", label(side))),
            _ if change.se.is_some() && !is_clear(change) => "does not differ clearly from A",
            value if value > 0.0 => "is above A",
            _ => "is below A",
        };
        let size = format!("{} {}", estimate(change), about.unit);
        Some(format!("In {index}, {} {verdict}: the difference is {}.", label(side), size.trim()))
    };
    compared.variants.iter().enumerate().filter_map(finding).collect()
}

fn side_by_side(
    compared: &Comparison,
    first: usize,
    heading: impl Fn(usize) -> String,
    cell: impl Fn(&Variant, &str) -> Option<String>,
) -> Markup {
    let sides = (first..compared.variants.len()).map(|side| format!(">{}", heading(side)));
    let headings: Vec<String> =
        std::iter::once("index".into()).chain(sides).chain(["meaning".into()]).collect();
    let row = |(index, about): (&String, &About)| {
        let cells =
            compared.variants.iter().skip(first).map(|variant| cell(variant, index).unwrap_or("-".into()));
        std::iter::once(with_unit(index, &about.unit)).chain(cells).chain([about.meaning.clone()]).collect()
    };
    table(&headings, compared.shown.iter().map(row))
}

fn agreement(compared: &Comparison) -> Markup {
    let row = |pair: &Agreement| {
        let states =
            [pair.both_stable, pair.both_unstable, pair.only_first_unstable, pair.only_second_unstable];
        let counts = states.into_iter().chain([pair.same_critical_bus]).map(count);
        [pair.first.clone(), pair.second.clone()].into_iter().chain(counts).collect()
    };
    let headings =
        ["first", "second", ">neither", ">both", ">first only", ">second only", ">same critical bus"];
    html! {
        @if !compared.agreement.is_empty() {
            p { "The solved states that each two criteria find unstable." }
            (table(&headings, compared.agreement.iter().map(row)))
        }
    }
}
