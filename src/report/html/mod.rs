//! `report.html`: one file that needs no network. It is made from the stored JSON alone, so any
//! release can make it again.

mod charts;
mod comparison;
mod layout;
mod map;
mod plot;
mod run;
mod stored;
mod tables;
mod words;

use std::path::{Path, PathBuf};

use maud::{DOCTYPE, Markup, PreEscaped, html};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::folder::large::read_abridged;
use super::{Drafts, json};
use crate::{Error, Result};

pub(super) const FILE: &str = "report.html";
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

/// The page of a run's `results.json`. The error says what is wrong with that.
pub fn of_run(results: &Value) -> std::result::Result<String, String> {
    Ok(run::page(&typed::<stored::Run>(results)?.completed()).into_string())
}

/// The page of a `comparison.json`.
pub fn of_comparison(comparison: &Value) -> std::result::Result<String, String> {
    Ok(comparison::page(&typed(comparison)?).into_string())
}

/// Makes the page of the run or the comparison in `folder` again, and returns its path.
pub fn rebuild(folder: &Path) -> Result<PathBuf> {
    let (run, comparison) = (folder.join(json::FILE), folder.join(super::comparison::FILE));
    let page = match (run.exists(), comparison.exists()) {
        (true, _) => of_run(&read_abridged(&run)?).map_err(|cause| Error::in_file(&run, cause)),
        (_, true) => {
            of_comparison(&json::read(&comparison)?).map_err(|cause| Error::in_file(&comparison, cause))
        }
        _ => Err(Error::in_file(folder, "has no results.json or comparison.json; name the folder of a run")),
    };
    let mut drafts = Drafts::new(folder);
    drafts.add_text(FILE, &page?)?;
    drafts.put_in_place().map(|()| folder.join(FILE))
}

fn typed<T: DeserializeOwned>(stored: &Value) -> std::result::Result<T, String> {
    serde_path_to_error::deserialize(stored).map_err(|error| error.to_string())
}

/// A heading and what stands under it. One with nothing in it is left out.
type Part = (String, Markup);

fn page(title: &str, first_screen: Markup, mut parts: Vec<Part>) -> Markup {
    parts.retain(|(_, content)| !content.0.is_empty());
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                link rel="icon" href="data:,";
                title { (title) " · gridrisk" }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                header { h1 { (title) } (first_screen) }
                nav { @for (at, (heading, _)) in parts.iter().enumerate() { a href={ "#part" (at) } { (heading) } } }
                main {
                    @for (at, (heading, content)) in parts.iter().enumerate() {
                        section id={ "part" (at) } { h2 { (heading) } (content) }
                    }
                }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    }
}

/// The warnings, and what the model leaves out.
fn remarks(warnings: &[String], notes: &[String]) -> Markup {
    html! {
        @for warning in warnings { p.warning role="alert" { strong { "Warning. " } (warning) } }
        @if !notes.is_empty() {
            div.notes { h3 { "Left out or assumed" } ul { @for note in notes { li { (note) } } } }
        }
    }
}

/// A picture with its heading, and the button that saves it. `svg` must have escaped its own text.
fn figure(title: &str, svg: Option<String>, remark: &str) -> Markup {
    html! {
        @if let Some(svg) = svg {
            figure {
                figcaption { span { (title) } button.save type="button" { "Save SVG" } }
                (PreEscaped(svg))
                @if !remark.is_empty() { p.remark { (remark) } }
            }
        }
    }
}

/// Pictures side by side; nothing if there are none.
fn gallery(figures: impl IntoIterator<Item = Markup>) -> Markup {
    let figures: Vec<Markup> = figures.into_iter().filter(|figure| !figure.0.is_empty()).collect();
    html! { @if !figures.is_empty() { div.gallery { @for figure in figures { (figure) } } } }
}

/// An index's name with its unit.
fn with_unit(name: &str, unit: &str) -> String {
    if unit.is_empty() { name.to_owned() } else { format!("{name} ({unit})") }
}
