//! The indices and the tables of the next hour.

use super::super::exact;
use super::{NextHour, Risk, book};
use crate::numerics::statistics::{Estimate, unseen_bound};
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Cell, Chart, Estimates, Findings, Marks, Ranking, Series, Table};

/// The most load levels that the terminal shows.
const SHOWN_LEVELS: usize = 14;
const RISK_COLUMNS: [&str; 5] = ["p_collapse", "risk", "risk_collapse", "risk_no_collapse", "marginal_risk"];

fn risk_cells(&[probability, with, without, slope]: &Risk) -> [Cell; 5] {
    [probability, with + without, with, without, slope].map(Cell::Number)
}

fn level_cells(mw: f64, risk: &Risk, limit_mw: f64) -> impl Iterator<Item = Cell> + use<> {
    let verdict = Cell::Text(if mw <= limit_mw { "within" } else { "beyond" }.into());
    std::iter::once(Cell::Number(mw)).chain(risk_cells(risk)).chain([verdict])
}

impl NextHour {
    pub(super) fn findings(&self, estimates: &Estimates) -> Findings {
        let ledger = estimates.ledger();
        let mut totals = vec![[0.0; 4]; 1 + self.levels_mw.len()];
        for (case, risks) in ledger.rows(book::RISKS) {
            let weight = self.contingencies[case].probability;
            totals
                .as_flattened_mut()
                .iter_mut()
                .zip(risks)
                .for_each(|(total, figure)| *total += weight * figure);
        }
        let ([probability, with, without, slope], unit) = (totals[0], self.impact.unit(""));
        let loadabilities = ledger.rows(book::LIMITS).map(|(_, limit)| limit[0]);
        let least = loadabilities.fold(f64::NAN, f64::min);
        let intact = ledger.get(book::LIMITS, 0).map_or([f64::NAN; 2], |limit| [limit[0], limit[1]]);
        let in_doubt = ledger.rows(book::LIMITS).fold(0.0, |count, (_, limit)| count + limit[2]);
        let margin = format!("{}% below the least loadability of any contingency", self.required_margin);

        let mut findings = Findings::new("Voltage risk of the next hour");
        let mut add =
            |name, value: f64, unit: &str, meaning: &str| _ = findings.add(name, exact(value), unit, meaning);
        add(
            "voltage_risk",
            with + without,
            &unit,
            "Expected impact of voltage collapse and of voltages out of range",
        );
        add("risk_collapse", with, &unit, "The part that comes with a collapse");
        add("risk_no_collapse", without, &unit, "The part that comes without");
        add("p_voltage_collapse", probability, "", "The load exceeds the loadability");
        add("impact_collapse", with / probability, &unit, "Expected impact, given a collapse");
        add("impact_no_collapse", without / (1.0 - probability), &unit, "Expected impact, given none");
        add("marginal_risk", slope, &self.impact.unit("/MW"), "What one more MW of load adds to the risk");
        add("forecast_load", self.forecast_mw, "MW", "The expected load");
        add(
            "intact_loadability",
            intact[0] * self.forecast_mw,
            "MW",
            "Expected loadability with no contingency",
        );
        add("intact_loadability_sigma", intact[1] * self.forecast_mw, "MW", "Its standard deviation");
        add("deterministic_limit", self.limit_mw(least), "MW", &margin);
        let meaning = "Contingencies whose curve had no start or stalled, so that their risk may be too high";
        findings.add("loadabilities_in_doubt", exact(in_doubt), "", meaning).headline = in_doubt > 0.0;
        if self.samples > 0 {
            self.add_check(ledger, &mut findings);
        }
        if estimates.is_brief() {
            return findings;
        }
        if self.impact.is_by_class() {
            self.add_buses(ledger, &mut findings);
            findings.tables.insert("risk_by_voltage".into(), self.impact.classes.table());
        }
        findings.tables.extend([
            ("contingency_risk".into(), self.contingency_table(ledger)),
            ("risk_by_load".into(), self.level_table(&totals[1..], self.limit_mw(least))),
            ("contingency_risk_by_load".into(), self.curve_table(ledger, self.limit_mw(least))),
            ("margin_sensitivities".into(), self.sensitivity_table(ledger)),
            ("contingency_voltages".into(), self.voltage_table(ledger)),
            ("contingency_pv_curves".into(), self.pv_table(ledger)),
        ]);
        if ledger.rows(book::PV_CURVES).count() < ledger.rows(book::LIMITS).count() {
            findings
                .warnings
                .push("The contingencies that an earlier release worked out have no P–V curves.".into());
        }
        findings
    }

    fn limit_mw(&self, loadability: f64) -> f64 {
        loadability * self.forecast_mw * (1.0 - self.required_margin / 100.0)
    }

    fn name(&self, case: usize) -> Cell {
        Cell::Text(self.contingencies[case].name(&self.grid.network))
    }

    fn add_buses(&self, ledger: &Ledger, findings: &mut Findings) {
        for (name, parts) in [("voltage_risk", 0..2), ("risk_collapse", 0..1), ("risk_no_collapse", 1..2)] {
            let at = |bus| {
                exact(ledger.get(book::BUSES, bus).map_or(0.0, |risks| risks[parts.clone()].iter().sum()))
            };
            findings.buses.insert(
                name.into(),
                Series::new((0..self.grid.network.buses.len()).map(at).collect(), "money"),
            );
        }
        findings.ranking =
            Some(Ranking::highest("Buses most at risk short of a collapse", "risk_no_collapse"));
    }

    fn add_check(&self, ledger: &Ledger, findings: &mut Findings) {
        let (samples, mut total, mut variance, mut rows) = (f64::from(self.samples), 0.0, 0.0, Vec::new());
        let estimate = |value: f64, variance: f64| Estimate {
            upper: (value == 0.0).then(|| unseen_bound(self.samples.into())),
            ..Estimate::sampled(value, variance.sqrt())
        };
        let linear = ledger.rows(book::LIMITS).zip(ledger.rows(book::RISKS));
        for ((case, sampled), ((_, limit), (_, risks))) in ledger.rows(book::SAMPLED).zip(linear) {
            let (share, weight) = (sampled[0] / samples, self.contingencies[case].probability);
            let own_variance = share * (1.0 - share) / (samples - 1.0);
            (total, variance) = (total + weight * share, variance + weight * weight * own_variance);
            let (mean, sigma) = (sampled[1] * self.forecast_mw, sampled[2] * self.forecast_mw);
            rows.push(vec![
                self.name(case),
                Cell::Number(risks[0]),
                Cell::Estimate(estimate(share, own_variance)),
                Cell::Number(limit[0] * self.forecast_mw),
                Cell::Estimate(Estimate::sampled(mean, sigma / samples.sqrt())),
                Cell::Number(limit[1] * self.forecast_mw),
                Cell::Estimate(Estimate::sampled(sigma, sigma / (2.0 * samples).sqrt())),
            ]);
        }
        let meaning = "The probability of collapse by Monte Carlo, with a full CPF in each state";
        findings.add("p_voltage_collapse_sampled", estimate(total, variance), "", meaning);
        let columns = [
            "contingency",
            "p_collapse",
            "p_sampled",
            "loadability_mw",
            "sampled_mw",
            "sigma_mw",
            "sigma_sampled_mw",
        ];
        findings.tables.insert(
            "collapse_check".into(),
            Table::new("The linear model beside Monte Carlo", &columns, rows),
        );
    }

    /// Each contingency with its part of the risk, its limit and its risks; the greatest part first.
    fn ranked<'a>(&self, ledger: &'a Ledger) -> Vec<(usize, f64, &'a [f64], &'a [Risk])> {
        let cases =
            ledger.rows(book::LIMITS).zip(ledger.rows(book::RISKS)).map(|((case, limit), (_, risks))| {
                (
                    case,
                    self.contingencies[case].probability * (risks[1] + risks[2]),
                    limit,
                    risks.as_chunks().0,
                )
            });
        let mut cases: Vec<_> = cases.collect();
        cases.sort_by(|a, b| b.1.total_cmp(&a.1));
        cases
    }

    fn contingency_table(&self, ledger: &Ledger) -> Table {
        let rows = self.ranked(ledger).into_iter().map(|(case, share, limit, risks)| {
            let ending = match self.grid.network.buses.get(limit[3] as usize) {
                Some(bus) if limit[3] >= 0.0 => format!("reactive limit of bus {}", bus.id),
                _ if limit[0].is_nan() => "no supply".into(),
                _ if limit[2] > 0.0 => "in doubt".into(),
                _ => "nose".into(),
            };
            let figures = [
                self.contingencies[case].probability,
                share,
                limit[0] * self.forecast_mw,
                limit[1] * self.forecast_mw,
                self.limit_mw(limit[0]),
            ];
            let cells = std::iter::once(self.name(case))
                .chain(figures.map(Cell::Number))
                .chain(risk_cells(&risks[0]));
            cells.chain([Cell::Text(ending)]).collect()
        });
        let first = [
            "contingency",
            "probability",
            "weighted_risk",
            "loadability_mw",
            "sigma_mw",
            "deterministic_limit_mw",
        ];
        let columns = [&first[..], &RISK_COLUMNS, &["ending"]].concat();
        let table = Table::new("The riskiest contingencies", &columns, rows.collect());
        Table { shown_columns: first.len() + 1, ..table }
    }

    fn charts(&self, limit_mw: f64, of: &str) -> Vec<Chart> {
        let rules = [("Forecast", self.forecast_mw), ("Deterministic limit", limit_mw)];
        let rules: Vec<_> = rules
            .into_iter()
            .filter(|rule| rule.1.is_finite())
            .map(|(name, mw)| (name.to_owned(), mw))
            .collect();
        let chart = |(title, y, label): (&str, &[&str], &str)| Chart {
            rules: rules.clone(),
            ..Chart::new(&format!("{title} {of}"), Marks::Lines, ("load_mw", "Expected load, MW"), (y, label))
        };
        let charts = [
            ("Voltage risk", &RISK_COLUMNS[1..4], "Risk"),
            ("Marginal risk", &RISK_COLUMNS[4..], "Risk per MW"),
            ("Probability of collapse", &RISK_COLUMNS[..1], "Probability"),
        ];
        charts.map(chart).into()
    }

    fn level_table(&self, totals: &[Risk], limit_mw: f64) -> Table {
        let rows =
            self.levels_mw.iter().zip(totals).map(|(&mw, risk)| level_cells(mw, risk, limit_mw).collect());
        let columns = [&["load_mw"][..], &RISK_COLUMNS, &["deterministic_limit"]].concat();
        Table {
            shown: (0..totals.len()).step_by(totals.len().div_ceil(SHOWN_LEVELS).max(1)).collect(),
            charts: self.charts(limit_mw, "against load"),
            ..Table::new("Risk against load", &columns, rows.collect())
        }
    }

    fn curve_table(&self, ledger: &Ledger, limit_mw: f64) -> Table {
        let curve = |(case, _, limit, risks): (usize, f64, &[f64], &[Risk])| {
            (self.name(case), self.limit_mw(limit[0]), risks[1..].to_vec())
        };
        let (curves, levels): (Vec<_>, _) =
            (self.ranked(ledger).into_iter().map(curve).collect(), self.levels_mw.clone());
        let count = curves.len() * levels.len();
        let row = move |row: usize| {
            let ((name, limit_mw, risks), level) = (&curves[row / levels.len()], row % levels.len());
            std::iter::once(name.clone())
                .chain(level_cells(levels[level], &risks[level], *limit_mw))
                .collect()
        };
        let columns = [&["contingency", "load_mw"][..], &RISK_COLUMNS, &["deterministic_limit"]].concat();
        let charts = self.charts(limit_mw, "given a contingency").into_iter();
        let charts = charts.map(|chart| Chart { choice: Some("contingency".into()), ..chart }).collect();
        Table { charts, ..Table::streamed("Risk against load, given each contingency", &columns, count, row) }
    }

    fn pv_table(&self, ledger: &Ledger) -> Table {
        let (mut names, mut points) = (Vec::new(), Vec::new());
        for (case, ..) in self.ranked(ledger) {
            let curves: &[[f64; 3]] = ledger.get(book::PV_CURVES, case).unwrap_or_default().as_chunks().0;
            let point = |&[bus, load, vm]: &[f64; 3]| {
                (names.len(), self.grid.network.buses[bus as usize].id, load * self.forecast_mw, vm)
            };
            points.extend(curves.iter().map(point));
            names.push(self.name(case));
        }
        let count = points.len();
        let row = move |row: usize| {
            let (case, id, mw, vm) = points[row];
            vec![names[case].clone(), Cell::Text(id.to_string()), Cell::Number(mw), Cell::Number(vm)]
        };
        let chart = Chart {
            split: Some("bus".into()),
            choice: Some("contingency".into()),
            rules: vec![("Forecast".into(), self.forecast_mw)],
            ..Chart::new(
                "P–V curves given a contingency",
                Marks::Lines,
                ("load_mw", "Load, MW"),
                (&["vm"], "Voltage, pu"),
            )
        };
        Table {
            charts: vec![chart],
            ..Table::streamed("P–V curves", &["contingency", "bus", "load_mw", "vm"], count, row)
        }
    }

    fn sensitivity_table(&self, ledger: &Ledger) -> Table {
        let rows = ledger.rows(book::SENSITIVITIES).flat_map(|(case, slopes)| {
            slopes.as_chunks().0.iter().map(move |&[parameter, slope]| {
                let parameter = self.follower.parameters.name(parameter as usize, &self.grid.network);
                vec![self.name(case), Cell::Text(parameter), Cell::Number(slope * self.forecast_mw)]
            })
        });
        let columns = ["contingency", "parameter", "loadability_mw_per_unit"];
        let mut table = Table::new("What moves the loadability most", &columns, rows.collect());
        table.shown.truncate(5);
        table
    }

    fn voltage_table(&self, ledger: &Ledger) -> Table {
        let rows = ledger.rows(book::VOLTAGES).flat_map(|(case, voltages)| {
            voltages.as_chunks().0.iter().map(move |&[bus, vm, sigma]| {
                let id = self.grid.network.buses[bus as usize].id;
                vec![self.name(case), Cell::Text(id.to_string()), Cell::Number(vm), Cell::Number(sigma)]
            })
        });
        let table =
            Table::new("Voltages at the forecast", &["contingency", "bus", "vm", "sigma"], rows.collect());
        Table { shown: Vec::new(), ..table }
    }
}
