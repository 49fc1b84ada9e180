//! The page of a run.

use maud::{Markup, html};

use super::stored::{Run, Section};
use super::{charts, gallery, map, remarks, tables, words};
use crate::report::text::estimate;
use crate::study::{SAMPLER_UNUSED, stage_names};

const MAX_CARDS: usize = 8;
/// Shown as a picture, so they need no card.
const DRAWN: [&str; 3] = ["p_health", "p_marginal", "p_emergency"];

pub fn page(run: &Run) -> Markup {
    let is_sampled = !run.notes.iter().any(|note| note == SAMPLER_UNUSED);
    let mut stages = stage_names(&run.run.study);
    stages.retain(|&stage, names| !names.is_empty() && (is_sampled || stage != "sampling"));
    let first_screen = html! {
        p.subject { (words::subject(run)) }
        p.stages {
            @for (stage, names) in &stages {
                span { (stage.replace('_', " ")) " " strong { (names.join(", ")) } }
            }
        }
        (remarks(&run.warnings, &[]))
        (cards(run))
        ul.findings { @for finding in words::findings(run) { li { (finding) } } }
        (remarks(&[], &run.notes))
    };
    let mut parts: Vec<_> =
        run.sections.iter().map(|section| (section.title.clone(), stage(run, section))).collect();
    let common = [
        ("Convergence", charts::convergence(run)),
        ("Network", map::map(run)),
        ("Buses", tables::buses(run)),
        ("Areas", tables::areas(run)),
        ("Worst states", tables::states(run)),
        ("P–V curves", charts::pv_curves(run)),
        ("The study", making(run)),
    ];
    parts.extend(common.map(|(heading, content)| (heading.to_owned(), content)));
    super::page(&run.name, first_screen, parts)
}

/// The first headline indices of each stage, which take turns for the places.
fn cards(run: &Run) -> Markup {
    let mut cards = Vec::new();
    for (stage, section) in run.sections.iter().enumerate() {
        let shown =
            section.indices.iter().filter(|(name, about)| about.headline && !DRAWN.contains(&name.as_str()));
        let known = shown.filter_map(|(name, about)| {
            Some((name, about, run.indices.get(name).filter(|index| index.value.is_some())?))
        });
        cards.extend(known.enumerate().map(|(turn, card)| (turn, stage, card)));
    }
    cards.sort_by_key(|&(turn, stage, _)| (turn, stage));
    cards.truncate(MAX_CARDS);
    cards.sort_by_key(|&(turn, stage, _)| (stage, turn));
    html! {
        div.cards {
            @for (_, _, (name, about, index)) in cards {
                @let (figure, interval) = words::figure_and_interval(name, index);
                div.card {
                    div { code { (name) } " " (about.meaning) }
                    div.figure { (figure) " " small { (run.unit(name)) } }
                    div.remark { (interval) }
                }
            }
        }
    }
}

fn stage(run: &Run, section: &Section) -> Markup {
    let rows = |stem: &String| run.tables.get(stem).map_or(&[][..], Vec::as_slice);
    let asked_for = section
        .tables
        .iter()
        .flat_map(|(stem, layout)| layout.charts.iter().map(|chart| charts::of_table(chart, rows(stem))));
    let ranking = section.ranking.iter().map(|ranking| charts::ranking(run, &ranking.title, &ranking.by));
    let pictures =
        charts::splits(run, |index| section.indices.contains_key(index)).chain(asked_for).chain(ranking);
    let indices = section.indices.iter().map(|(name, about)| {
        let figure = run.indices.get(name).map_or("-".into(), estimate);
        vec![name.clone(), figure, run.unit(name).to_owned(), about.meaning.clone()]
    });
    let figure = if run.probability_left_out.is_some() { ">bounds" } else { ">value ± standard error" };
    html! {
        (gallery(pictures))
        @if !section.indices.is_empty() { (tables::table(&["index", figure, "unit", "meaning"], indices)) }
        @for (stem, layout) in &section.tables { (tables::of_stage(stem, layout, rows(stem))) }
    }
}

fn making(run: &Run) -> Markup {
    let files = run.run.inputs.iter().map(|(name, hash)| vec![name.clone(), hash.clone()]);
    html! {
        p { "Made by gridrisk " (run.run.version) " from these files." }
        (tables::table(&["file", "SHA-256"], files))
        details {
            summary { "The study, with every default filled in" }
            pre { (serde_yaml::to_string(&run.run.study).unwrap_or_default()) }
        }
    }
}
