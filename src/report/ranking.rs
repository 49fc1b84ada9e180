//! What `gridrisk rank` prints.

use serde_json::{Value, json};

use super::Report;
use super::json::names;
use super::text::{self, fixed, significant, table};
use crate::network::{Network, Outage};
pub use crate::study::{Capture, Ranked};

/// The contingencies, most severe first. The text shows the first `shown`.
pub fn ranking(
    network: &Network,
    [by, method]: [&str; 2],
    ranked: &[Ranked],
    shown: usize,
    captures: &[Capture],
    notes: &[String],
) -> Report {
    let describe = |out: &[Outage]| Outage::describe_all(out, network);
    let row = |(entry, rank): (&Ranked, usize)| {
        let severity =
            if entry.severity.is_finite() { significant(entry.severity, 5) } else { "no solution".into() };
        let remark = if entry.cut_off_mw > 0.0 {
            format!("cuts off {} MW", fixed(entry.cut_off_mw, 1))
        } else {
            String::new()
        };
        let probability = significant(entry.probability.unwrap_or(f64::NAN), 3);
        vec![
            rank.to_string(),
            names(&entry.out, network).join("+"),
            describe(&entry.out),
            severity,
            probability,
            remark,
        ]
    };
    let rows = table(
        &[">rank", "contingency", "what", ">severity", ">probability", ""],
        ranked.iter().zip(1..).take(shown).map(row),
    );
    let mut text =
        format!("{} of {} contingencies, by {by} ({method})\n{rows}", shown.min(ranked.len()), ranked.len());
    if let Some(first) = captures.first() {
        let row = |capture: &Capture| {
            vec![
                capture.method.clone(),
                capture.captured.to_string(),
                capture.power_flows.to_string(),
                fixed(1e3 * capture.seconds, 2),
            ]
        };
        text += &format!(
            "\nCapture of the exact top {}\n{}",
            first.top,
            table(&["method", ">captured", ">power flows", ">ms"], captures.iter().map(row))
        );
    }
    let entry = |(entry, rank): (&Ranked, usize)| {
        json!({
            "rank": rank, "id": names(&entry.out, network).join("+"), "out": names(&entry.out, network), "what": describe(&entry.out),
            "severity": entry.severity, "solved": entry.screened.then_some(entry.severity.is_finite()),
            "probability": entry.probability, "cut_off_mw": entry.cut_off_mw,
        })
    };
    let contingencies: Value = ranked.iter().zip(1..).map(entry).collect();
    let json = json!({"index": by, "method": method, "contingencies": contingencies, "capture": captures, "notes": notes});
    Report { text: text + &text::list("Left out or assumed", notes), json }
}
