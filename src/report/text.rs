//! Numbers and tables for the terminal.

use comfy_table::{CellAlignment, Table, presets};

use crate::numerics::statistics::Estimate;

/// An estimate with no more digits than its error allows, such as `9.39 ± 0.12`.
pub fn estimate(estimate: &Estimate) -> String {
    let Some(value) = estimate.value else { return "-".into() };
    match (estimate.se, estimate.lower, estimate.upper) {
        (_, Some(lower), Some(upper)) if significant(lower, 5) == significant(upper, 5) => {
            significant(value, 6)
        }
        (_, Some(lower), None) => format!("{} (at least {})", significant(value, 5), at_least(lower, 5)),
        (_, Some(lower), Some(upper)) if lower != value => {
            format!("{} ({} to {})", significant(value, 5), at_least(lower, 3), at_most(upper, 3))
        }
        (_, Some(lower), Some(upper)) => format!("{} to {}", at_least(lower, 5), at_most(upper, 5)),
        (_, None, Some(upper)) if value == 0.0 && upper > 0.0 => format!("0 (< {})", at_most(upper, 2)),
        (Some(se), _, upper) if se > 0.0 => {
            let place = rounded_to(se, place_of(se) - 1).log10().floor() as i32 - 1;
            let up_to = |upper: f64| format!(" (up to {})", at_place(raised_to(upper, place), place));
            format!(
                "{} ± {}{}",
                at_place(value, place),
                at_place(se, place),
                upper.map_or(String::new(), up_to)
            )
        }
        (_, None, Some(upper)) if upper > value => {
            format!("{} (up to {})", significant(value, 5), at_most(upper, 5))
        }
        _ => significant(value, 6),
    }
}

/// An upper bound with `digits` significant digits, which is still one.
pub(super) fn at_most(bound: f64, digits: i32) -> String {
    significant(if bound == 0.0 { 0.0 } else { raised_to(bound, place_of(bound) + 1 - digits) }, digits)
}

/// A lower bound with `digits` significant digits, which is still one.
pub(super) fn at_least(bound: f64, digits: i32) -> String {
    significant(if bound == 0.0 { 0.0 } else { -raised_to(-bound, place_of(bound) + 1 - digits) }, digits)
}

/// Rounds up, but not for the noise in a double's last digits.
fn raised_to(value: f64, place: i32) -> f64 {
    (value / 10f64.powi(place) - 1e-9).ceil() * 10f64.powi(place)
}

/// A number rounded to `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: i32) -> String {
    if value == 0.0 || !value.is_finite() {
        return if value == 0.0 { "0".into() } else { "-".into() };
    }
    if !(1e-6..1e12).contains(&value.abs()) {
        return format!("{value:.*e}", digits as usize - 1);
    }
    let text = at_place(value, place_of(value) + 1 - digits);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}

/// A number with a fixed count of decimals; `-` for one that does not exist.
pub fn fixed(value: f64, decimals: usize) -> String {
    if value.is_finite() { at_place(value, -(decimals as i32)) } else { "-".into() }
}

fn place_of(value: f64) -> i32 {
    value.abs().log10().floor() as i32
}

fn rounded_to(value: f64, place: i32) -> f64 {
    // Adding 0 turns a negative zero into a plain one.
    (value / 10f64.powi(place)).round() * 10f64.powi(place) + 0.0
}

fn at_place(value: f64, place: i32) -> String {
    format!("{:.*}", (-place).clamp(0, 20) as usize, rounded_to(value, place.max(-20)))
}

/// A whole number with its thousands apart.
pub fn count(number: u64) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    groups.collect::<Vec<_>>().join(",")
}

/// An indented table without rules. A column whose heading starts with `>` is set to the right; a
/// table whose headings are all empty has no heading row.
pub fn table<S: AsRef<str>>(headings: &[S], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING);
    let titles: Vec<&str> = headings.iter().map(|heading| heading.as_ref().trim_start_matches('>')).collect();
    if titles.iter().any(|title| !title.is_empty()) {
        table.set_header(titles);
    }
    table.add_rows(rows.into_iter().map(|row| row.iter().map(|cell| printable(cell)).collect::<Vec<_>>()));
    for (column, heading) in table.column_iter_mut().zip(headings) {
        column.set_padding((2, 0));
        column.set_cell_alignment(if heading.as_ref().starts_with('>') {
            CellAlignment::Right
        } else {
            CellAlignment::Left
        });
    }
    table.trim_fmt() + "\n"
}

/// A user's text without the control characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A heading and a point for each line; nothing if there are none.
pub fn list(heading: &str, lines: &[String]) -> String {
    if lines.is_empty() {
        return String::new();
    }
    lines.iter().fold(format!("\n{heading}\n"), |text, line| format!("{text}  - {}\n", printable(line)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_estimate_shows_two_digits_of_its_error() {
        let show = |value, se| estimate(&Estimate::sampled(value, se));
        assert_eq!(show(9.39417, 0.1234), "9.39 ± 0.12");
        assert_eq!(show(176_543.2, 1234.0), "176500 ± 1200");
        assert_eq!(show(0.5, 0.00999), "0.500 ± 0.010");
        assert_eq!(show(-0.0001, 0.5), "0.00 ± 0.50");
        assert_eq!(show(13.231_540_5, 0.0), "13.2315");
        assert_eq!(show(f64::NAN, 1.0), "-");
    }

    #[test]
    fn bounds_round_outward() {
        let show = |value, lower, upper| estimate(&Estimate::bounded(value, Some((lower, upper))));
        assert_eq!(show(0.084_578_9, 0.084_578_9, 0.085_200_1), "0.084578 to 0.085201");
        assert_eq!(show(-1.0, -1.2341, 0.3), "-1 (-1.24 to 0.3)");
        let unseen = |upper| estimate(&Estimate { upper: Some(upper), ..Estimate::sampled(0.0, 0.0) });
        assert_eq!(unseen(0.002_91), "0 (< 0.003)");
        assert_eq!(unseen(0.0), "0");
    }
}
