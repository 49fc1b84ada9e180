//! A capacity credit.

use serde_json::json;

use super::Report;
use super::text::{self, count, estimate, significant, table};
use crate::numerics::statistics::Estimate;
use crate::study::credit::{Credit, Method};

/// What some resources are worth.
pub fn credit(credit: &Credit) -> Report {
    let Credit { index, size_mw, without, with, .. } = credit;
    let row = |&(method, figure): &(Method, Estimate)| {
        let interval = figure.lower.zip(figure.upper);
        vec![
            method.name().to_owned(),
            estimate(&Estimate { lower: None, upper: None, ..figure }),
            interval.map_or("-".into(), |ends| {
                format!("{} to {}", significant(ends.0, 4), significant(ends.1, 4))
            }),
            format!("{}%", text::fixed(100.0 * figure.value.unwrap_or(f64::NAN) / size_mw, 1)),
            match method {
                Method::Elcc => format!("Load that can be added at the same {index}"),
                Method::Efc => format!("Firm capacity that gives the same {index}"),
            },
        ]
    };
    let risks = [("without", &without.estimate), ("with", with)]
        .map(|(which, risk)| vec![format!("{index} {which}"), estimate(risk), without.unit.clone()]);
    let text = format!(
        "{}\nCapacity credit of {} ({} MW), on the same {} states in every run, in {:.2} s.\n\n{}\n{}{}",
        text::printable(&credit.name),
        text::printable(&credit.resources.join(", ")),
        significant(*size_mw, 6),
        count(credit.states),
        credit.seconds,
        table(&["", ">MW", ">95% interval", ">of size", ""], credit.figures.iter().map(row)),
        table(&["", ">", ""], risks),
        text::list("Left out or assumed", &credit.notes),
    );
    let mut json = json!({
        "name": credit.name, "resources": credit.resources, "size_mw": size_mw, "index": index,
        "without": without.estimate, "with": with, "states": credit.states,
        "warnings": credit.warnings, "notes": credit.notes,
    });
    credit.figures.iter().for_each(|(method, figure)| json[method.name()] = json!(figure));
    Report { text, json }
}
