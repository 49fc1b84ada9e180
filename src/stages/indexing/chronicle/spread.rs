//! How the hours and the energy lost differ from year to year.

use crate::numerics::statistics::Estimate;
use crate::stages::indexing::{Cell, Chart, Estimates, Findings, Marks, Sample, Table};

/// A bin of energy is 0.5% wide, so that memory does not grow with the years.
const BINS_PER_E_FOLD: f64 = 200.0;
/// Each quantity's name, its column, its unit, and what it is.
const QUANTITIES: [(&str, &str, &str, &str); 2] =
    [("lole", "hours", "h/yr", "hours of lost load"), ("eens", "mwh", "MWh/yr", "energy not supplied")];

pub fn observe(hours: usize, mwh: f64, sample: &mut Sample) {
    sample.count("lole", hours as i64, hours as f64);
    sample.count("eens", (mwh.ln() * BINS_PER_E_FOLD).floor() as i64, mwh);
}

/// The least value that at least this share of the years does not pass.
fn quantile(bins: &[(f64, Estimate)], share: f64) -> f64 {
    let mut reached = 0.0;
    let found = bins.iter().find(|(_, probability)| {
        reached += probability.value.unwrap_or(0.0);
        reached >= share - 1e-12
    });
    found.or(bins.last()).map_or(f64::NAN, |bin| bin.0)
}

pub fn add_indices(estimates: &Estimates, level: f64, findings: &mut Findings) {
    let years = estimates.coverage().years as f64;
    // With hardly a year in the tail, the spread seen there says nothing of the error.
    let known = if years * (1.0 - level) < 2.0 { f64::NAN } else { 1.0 };
    let percent = (1e8 * (1.0 - level)).round() / 1e6;
    for (name, _, unit, what) in QUANTITIES {
        let bins = estimates.distribution(name);
        let (at_risk, step) = (quantile(&bins, level), (level * (1.0 - level) / years).sqrt());
        let error = (quantile(&bins, level + step) - quantile(&bins, level - step)) / 2.0;
        let meaning = format!("The {what} that {percent}% of years pass");
        findings
            .add(&format!("{name}_var"), Estimate::sampled(at_risk, known * error), unit, &meaning)
            .headline = false;
        // Rockafellar and Uryasev (2000): the tail's mean is stationary in the value at risk, whose error drops out.
        let excess = estimates.mean_over_bins(name, 0.0, |value| (value - at_risk).max(0.0));
        let [mean, error] =
            [excess.value, excess.se].map(|figure| figure.unwrap_or(f64::NAN) / (1.0 - level));
        let meaning = format!("Mean {what} in the worst {percent}% of years");
        findings.add(
            &format!("{name}_cvar"),
            Estimate::sampled(at_risk + mean, known * error),
            unit,
            &meaning,
        );
    }
}

pub fn add_tables(estimates: &Estimates, findings: &mut Findings) {
    for (name, column, unit, what) in QUANTITIES {
        let mut left = estimates.coverage().years as f64;
        let (years, mut rows) = (left, Vec::new());
        for (value, probability) in estimates.distribution(name) {
            left -= (probability.value.unwrap_or(0.0) * years).round();
            rows.push(vec![Cell::Number(value), Cell::Estimate(probability), Cell::Number(left / years)]);
        }
        let title = format!("Distribution of a year's {what}");
        let mut table = Table::new(&title, &[column, "probability", "share_above"], rows);
        table.shown.clear();
        table.charts.push(Chart::new(
            &title,
            Marks::Lines,
            (column, unit),
            (&["share_above"], "Share of years above"),
        ));
        findings.tables.insert(format!("{name}_distribution"), table);
    }
}
