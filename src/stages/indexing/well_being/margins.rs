//! The distribution of the criterion's margin over the states that have one.

use crate::numerics::statistics::round_step;
use crate::stages::indexing::{Cell, Chart, Estimates, Findings, Marks, Sample, Table};

const MARGIN: &str = "margin";
const HAS_MARGIN: &str = "has_margin";
const QUANTILES: [u8; 3] = [5, 50, 95];
const BARS: usize = 40;

/// Criteria have margins of every scale, so a bin is 1/512 of an octave wide.
fn bin(margin: f64) -> i64 {
    const LEAST: f64 = 1e-6;
    const DROPPED_BITS: u32 = 52 - 9;
    let above_least = (margin.abs().clamp(LEAST, 1e9).to_bits() - LEAST.to_bits()) >> DROPPED_BITS;
    if margin > 0.0 { above_least as i64 + 1 } else { -(above_least as i64) }
}

pub fn observe(margin: f64, sample: &mut Sample) {
    if margin.is_finite() {
        sample.set(HAS_MARGIN, true);
        sample.set(MARGIN, margin);
        sample.count(MARGIN, bin(margin), margin);
    }
}

pub fn finish(estimates: &Estimates, findings: &mut Findings) {
    let mean = estimates.ratio(MARGIN, HAS_MARGIN);
    let has_margins = mean.value.is_some();
    findings
        .add("margin_mean", mean, "", "Mean margin of the solvable states, in the criterion's unit")
        .headline = has_margins;
    let shares = QUANTILES.map(|percent| f64::from(percent) / 100.0);
    for (percent, quantile) in QUANTILES.into_iter().zip(estimates.quantiles(MARGIN, &shares)) {
        let meaning = format!("The margin that {percent}% of them fall below");
        findings.add(&format!("margin_q{percent}"), quantile, "", &meaning).headline =
            has_margins && percent == 5;
    }
    if has_margins && !estimates.is_brief() {
        findings.tables.insert("margins".into(), histogram(estimates));
    }
}

/// Equal bars from the least margin to the greatest, of which none straddles 0.
fn histogram(estimates: &Estimates) -> Table {
    let bins = estimates.distribution(MARGIN);
    let (least, greatest) = (bins.first().map_or(0.0, |bin| bin.0), bins.last().map_or(0.0, |bin| bin.0));
    let wanted = ((greatest - least) / BARS as f64).max(greatest.abs().max(least.abs()) / 256.0).max(1e-6);
    let width = round_step(wanted);
    let bar_of = |margin: f64| (margin / width).ceil() as i64;
    let row = |bar: i64| {
        let probability = estimates.mean_over_bins(MARGIN, 1.0, |margin| f64::from(bar_of(margin) == bar));
        vec![Cell::Number((bar as f64 - 0.5) * width), Cell::Estimate(probability)]
    };
    let title = "Distribution of the margin";
    let mut table =
        Table::new(title, &["margin", "probability"], (bar_of(least)..=bar_of(greatest)).map(row).collect());
    table.shown.clear();
    table.charts.push(Chart::new(
        title,
        Marks::Bars,
        ("margin", "Margin"),
        (&["probability"], "Probability"),
    ));
    table
}
