//! The indices and the tables of `distributions`.

use super::quantities::Quantity;
use super::record::{FACTORS, Summary, TOO_WIDE, mixtures, summarise};
use super::{Distributions, Method, actions};
use crate::network::Component;
use crate::numerics::mixture::Mixture;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Cell, Chart, Estimates, Findings, Marks, Ranking, Series, Table};

/// The share of a distribution that lies beyond each end of its histogram, and is counted in the end bar.
const HISTOGRAM_TAIL: f64 = 1e-4;
const SHOWN_ROWS: usize = 12;

impl Summary {
    /// Less is worse: the likeliest violations, and then what varies and is fewest deviations from a limit.
    fn safety(&self) -> (f64, f64) {
        let [mean, deviation, violation] =
            [self.mean, self.deviation, self.p_violation].map(|figure| figure.value.unwrap_or(0.0));
        let room = (mean - self.limits.0).min(self.limits.1 - mean);
        let is_held = deviation == 0.0 || matches!(self.quantity, Quantity::Pg(_) | Quantity::Qg(_));
        (
            if violation > 1e-9 { -violation } else { 0.0 },
            if is_held { f64::INFINITY } else { room / deviation },
        )
    }
}

/// The bars of one quantity.
struct Histogram {
    name: String,
    least: f64,
    width: f64,
    probabilities: Vec<f64>,
}

impl Histogram {
    fn row(&self, bin: usize) -> Vec<Cell> {
        let from = self.least + bin as f64 * self.width;
        let figures = [from, from + self.width, from + self.width / 2.0, self.probabilities[bin]];
        std::iter::once(Cell::Text(self.name.clone())).chain(figures.map(Cell::Number)).collect()
    }
}

impl Distributions {
    pub(super) fn findings(&self, estimates: &Estimates) -> Findings {
        let (all, p_unsolved) = summarise(estimates.ledger(), self.scales(), self.run_length);
        let mut findings = Findings::new(match self.method {
            Method::Linear => "Distributions, by the linearised method",
            Method::MultiPoint => "Distributions, by multi-point linearisation",
            Method::MonteCarlo => "Distributions, by Monte Carlo",
            Method::States => "Distributions over the states",
        });
        for summary in &all {
            let unit = summary.quantity.unit();
            let [name, meaning] = match summary.quantity {
                Quantity::Losses => ["losses", "Expected losses in the branches"],
                Quantity::Transfer => ["atc", "Expected available transfer capability"],
                Quantity::Cost => ["cost", "Expected operating cost"],
                Quantity::Shed => ["shed", "Expected load that the dispatch sheds"],
                _ => continue,
            };
            findings.add(&format!("{name}_mean"), summary.mean, unit, meaning);
            findings.add(&format!("{name}_deviation"), summary.deviation, unit, "Its standard deviation");
            if summary.quantity == Quantity::Transfer {
                findings.add(
                    "p_atc_short",
                    summary.p_violation,
                    "",
                    &format!("It is {} MW or less", summary.limits.0),
                );
            }
        }
        let greatest = |is_of_kind: fn(Quantity) -> bool| {
            let of_kind =
                all.iter().filter(|summary| is_of_kind(summary.quantity)).map(|summary| summary.p_violation);
            of_kind
                .max_by(|a, b| a.value.unwrap_or(-1.0).total_cmp(&b.value.unwrap_or(-1.0)))
                .unwrap_or_default()
        };
        findings.add(
            "p_worst_voltage",
            greatest(|kind| matches!(kind, Quantity::Vm(_))),
            "",
            "The bus likeliest to leave its band does so",
        );
        findings.add(
            "p_worst_overload",
            greatest(|kind| matches!(kind, Quantity::Mva(_))),
            "",
            "The branch likeliest to pass its rating does so",
        );
        let meaning = "There is no power flow solution; the distributions leave these outcomes out";
        findings.add("p_no_solution", p_unsolved, "", meaning).headline = p_unsolved.value > Some(0.0);
        if estimates.ledger().get(TOO_WIDE, 0).is_some() {
            findings.warnings.push("The power flow has no solution 1.7 deviations from the expected load, so the linear figures cannot be trusted. Use `multi-point` or `monte-carlo`.".into());
        }
        if estimates.is_brief() {
            return findings;
        }
        self.add_buses(&all, &mut findings);
        let mut order: Vec<usize> = (0..all.len()).collect();
        order.sort_by(|&a, &b| {
            let (a, b) = (all[a].safety(), all[b].safety());
            a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1))
        });
        findings.tables.insert("distributions".into(), self.table(&all, &order, estimates.ledger()));
        if self.bins > 0 {
            findings.tables.insert("histograms".into(), self.histograms(&all, &order, estimates.ledger()));
        }
        if self.rules.economic && self.method == Method::MultiPoint {
            let outages: Vec<_> =
                self.outcomes.uncertainty.failures.iter().flatten().map(|state| state.0).collect();
            findings
                .tables
                .insert("actions".into(), actions::table(estimates.ledger(), &outages, &self.grid.network));
        }
        if self.method != Method::States && !self.rules.economic {
            findings.tables.insert("participation".into(), self.factor_table(estimates.ledger()));
        }
        findings
    }

    fn add_buses(&self, all: &[Summary], findings: &mut Findings) {
        let mut by_bus = [(); 3].map(|()| vec![Estimate::default(); self.grid.network.buses.len()]);
        for summary in all {
            if let Quantity::Vm(bus) = summary.quantity {
                by_bus
                    .iter_mut()
                    .zip([summary.mean, summary.deviation, summary.p_violation])
                    .for_each(|(series, figure)| series[bus] = figure);
            }
        }
        for ((name, unit), series) in
            [("vm_mean", "pu"), ("vm_deviation", "pu"), ("p_vm_violation", "")].into_iter().zip(by_bus)
        {
            findings.buses.insert(name.into(), Series::new(series, unit));
        }
        findings.ranking = Some(Ranking::lowest("Lowest expected voltages", "vm_mean"));
    }

    fn table(&self, all: &[Summary], order: &[usize], ledger: &Ledger) -> Table {
        let row = |(summary, mixture): (&Summary, Mixture)| {
            let names = [
                summary.quantity.name().into(),
                summary.quantity.place(&self.grid.network),
                summary.quantity.unit().into(),
            ];
            let figures = [summary.mean, summary.deviation, summary.p_violation].map(Cell::Estimate);
            let quantiles = self.quantiles.iter().map(|&share| mixture.quantile(share));
            let limits = <[f64; 2]>::from(summary.limits)
                .map(|limit| if limit.is_finite() { limit } else { f64::NAN });
            names
                .map(Cell::Text)
                .into_iter()
                .chain(figures)
                .chain(quantiles.chain(limits).map(Cell::Number))
                .collect()
        };
        let quantiles: Vec<String> =
            self.quantiles.iter().map(|share| format!("q{}", (share * 1e10).round() / 1e8)).collect();
        let columns = ["quantity", "at", "unit", "mean", "deviation", "p_violation"].into_iter();
        let columns: Vec<&str> = columns
            .chain(quantiles.iter().map(String::as_str))
            .chain(["lower_limit", "upper_limit"])
            .collect();
        Table {
            shown: order.iter().copied().take(SHOWN_ROWS).collect(),
            shown_columns: 6,
            ..Table::new(
                "Nearest to their limits",
                &columns,
                all.iter().zip(mixtures(ledger, self.scales())).map(row).collect(),
            )
        }
    }

    fn histogram(&self, Summary { quantity, deviation, .. }: &Summary, mixture: &Mixture) -> Histogram {
        let name = format!("{} {}", quantity.name(), quantity.place(&self.grid.network));
        let [least, most] = [HISTOGRAM_TAIL, 1.0 - HISTOGRAM_TAIL].map(|share| mixture.quantile(share));
        let bins = if deviation.value > Some(0.0) && most > least { self.bins } else { 1 };
        let (width, weight, mut before) =
            ((most - least) / f64::from(bins), mixture.whole().probability, 0.0);
        let probability = |bin: u32| {
            let from = least + f64::from(bin) * width;
            let reached = if bin + 1 == bins { 1.0 } else { mixture.up_to(from + width) / weight };
            (reached - std::mem::replace(&mut before, reached)).max(0.0)
        };
        Histogram { name, least, width, probabilities: (0..bins).map(probability).collect() }
    }

    fn histograms(&self, all: &[Summary], order: &[usize], ledger: &Ledger) -> Table {
        let of =
            |(summary, mixture): (&Summary, _)| summary.mean.value.map(|_| self.histogram(summary, &mixture));
        let mut made: Vec<Option<Histogram>> =
            all.iter().zip(mixtures(ledger, self.scales())).map(of).collect();
        // Each with the number of its first row.
        let (mut histograms, mut count) = (Vec::new(), 0);
        for histogram in order.iter().filter_map(|&at| made[at].take()) {
            let bins = histogram.probabilities.len();
            histograms.push((count, histogram));
            count += bins;
        }
        let row = move |row: usize| {
            let (first, histogram) = &histograms[histograms.partition_point(|known| known.0 <= row) - 1];
            histogram.row(row - first)
        };
        let chart = Chart::new(
            "Histograms",
            Marks::Bars,
            ("middle", "In the quantity's own unit"),
            (&["probability"], "Probability"),
        );
        Table {
            charts: vec![Chart { choice: Some("quantity".into()), ..chart }],
            ..Table::streamed("Histograms", &["quantity", "from", "to", "middle", "probability"], count, row)
        }
    }

    fn factor_table(&self, ledger: &Ledger) -> Table {
        let row = |(unit, shares): (usize, &[f64])| {
            vec![
                Cell::Text(Component::Unit(unit).name(&self.grid.network)),
                Cell::Number(shares[0]),
                Cell::Number(shares[1]),
            ]
        };
        let table = Table::new(
            "Participation factors",
            &["unit", "up", "down"],
            ledger.rows(FACTORS).map(row).collect(),
        );
        Table { shown: Vec::new(), ..table }
    }
}
