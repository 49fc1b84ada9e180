//! What `gridrisk stages` prints.

use serde_json::{Value, json};

use super::Report;
use super::text::table;
use crate::study::{Description, OptionDescription};

const FOOTER: &str = "\
`use: none` skips stability or remedial.
`script: FILE.rhai` stands in for dispatch, stability, remedial or indexing, and `plugin: LIBRARY` for any
stage. Both take their own options under `params`.
";

/// Every implementation with its options and their defaults.
pub fn catalog(all: &[Description]) -> Report {
    let mut text = String::new();
    for stage in all.chunk_by(|a, b| a.stage == b.stage) {
        text += &format!("{}\n", stage[0].stage);
        for entry in stage {
            text += &format!("  {}: {}\n", entry.name, entry.summary);
            if !entry.options.is_empty() {
                let rows = entry.options.iter().map(|option| {
                    vec![format!("  {}", option.name), default(option), option.meaning.clone()]
                });
                text += &table(&[""; 3], rows);
            }
        }
        text += "\n";
    }
    Report { text: text + FOOTER, json: json!(all) }
}

fn default(option: &OptionDescription) -> String {
    match &option.default {
        _ if option.required => "(required)".into(),
        Value::Null => "(not set)".into(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}
