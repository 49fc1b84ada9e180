//! The indices and the tables of a year.

use std::ops::Range;

use super::super::exact;
use super::{CAUSES, Hour, RATING, Year, book};
use crate::network::Component;
use crate::numerics::statistics::Estimate;
use crate::stages::indexing::ledger::Ledger;
use crate::stages::indexing::{Cell, Chart, Estimates, Findings, Marks, Table};

const SHOWN_HOURS: usize = 5;

impl Year {
    pub(super) fn findings(&self, estimates: &Estimates) -> Findings {
        let ledger = estimates.ledger();
        let hours: Vec<(usize, Hour)> =
            ledger.rows(book::HOURS).map(|(at, row)| (at, Hour::from_row(row))).collect();
        let sum = |figure: fn(&Hour) -> f64| hours.iter().fold(0.0, |sum, (_, hour)| sum + figure(hour));
        let (risk, unsolved, unit) =
            (sum(|hour| hour.risk), sum(|hour| hour.is_unsolved.into()), self.impact.unit("/yr"));
        let total = match unsolved > 0.0 {
            true => Estimate::bounded(risk, Some((risk, risk + sum(|hour| hour.in_doubt)))),
            false => exact(risk),
        };
        let mut findings = Findings::new("Voltage risk of the year");
        findings.add(
            "voltage_risk",
            total,
            &unit,
            "Expected impact of voltage collapse, summed over the hours",
        );
        findings.add(
            "collapse_hours",
            exact(sum(|hour| hour.p_collapse)),
            "h/yr",
            "Expected hours in which the load exceeds the loadability",
        );
        findings.add(
            "collapse_curtailment",
            exact(sum(|hour| hour.curtailed_mw)),
            "MW/yr",
            "Expected load that collapses interrupt",
        );
        for ((name, meaning), kind) in CAUSES.into_iter().zip(0..) {
            let risk = ledger.rows(book::CAUSES + kind).fold(0.0, |sum, (_, row)| sum + row[0]);
            findings
                .add(&format!("risk_{name}"), exact(risk), &unit, &format!("The part due to {meaning}"))
                .headline = risk != 0.0;
        }
        let meaning = "Hours left out since the optimiser failed; the upper figure has all their load lost";
        findings.add("hours_unsolved", exact(unsolved), "h/yr", meaning).headline = unsolved > 0.0;
        let unweighted = sum(|hour| hour.ignores_weights.into());
        let meaning = "Hours in which the zones moved together, since no best weighted load was found";
        findings.add("hours_unweighted", exact(unweighted), "h/yr", meaning).headline = unweighted > 0.0;
        if estimates.is_brief() {
            return findings;
        }
        findings.tables.extend([
            ("risk_by_hour".into(), self.hour_table(&hours)),
            ("risk_by_cause".into(), self.cause_table(ledger, risk)),
            ("maintenance".into(), self.spell_table("Maintenance", |unit| self.trajectory.maintained(unit))),
            ("commitment".into(), self.spell_table("Running units", |unit| self.trajectory.running(unit))),
        ]);
        findings
    }

    fn hour_table(&self, hours: &[(usize, Hour)]) -> Table {
        let row = |&(at, hour): &(usize, Hour)| {
            let figures = [
                hour.load_mw,
                hour.committed_mw,
                hour.loadability_mw,
                hour.p_collapse,
                hour.risk,
                hour.curtailed_mw,
            ];
            let when =
                [Cell::Number(at as f64 + 1.0), Cell::Text(self.trajectory.calendar.time_in_words(at))];
            when.into_iter().chain(figures.map(Cell::Number)).collect()
        };
        let columns = [
            "hour",
            "time",
            "load_mw",
            "committed_mw",
            "loadability_mw",
            "p_collapse",
            "risk",
            "curtailed_mw",
        ];
        let mut shown: Vec<usize> = (0..hours.len()).collect();
        shown.sort_by(|&a, &b| hours[b].1.risk.total_cmp(&hours[a].1.risk));
        shown.truncate(SHOWN_HOURS);
        let charts = vec![
            Chart::new("Voltage risk by hour", Marks::Lines, ("hour", "Hour"), (&["risk"], "Risk")),
            Chart::new(
                "Load and loadability",
                Marks::Lines,
                ("hour", "Hour"),
                (&["load_mw", "loadability_mw"], "MW"),
            ),
        ];
        Table {
            shown,
            shown_columns: 7,
            charts,
            ..Table::new("The riskiest hours", &columns, hours.iter().map(row).collect())
        }
    }

    fn cause_table(&self, ledger: &Ledger, total: f64) -> Table {
        let network = &self.grid.network;
        let of_kind = |kind: u8| {
            ledger.rows(book::CAUSES + kind).map(move |(place, row)| (kind, place, row[0], row[1]))
        };
        let mut causes: Vec<_> = (0..CAUSES.len() as u8).flat_map(of_kind).collect();
        causes.sort_by(|a, b| b.2.total_cmp(&a.2));
        let row = |(kind, place, risk, hours): (u8, usize, f64, f64)| {
            let at = if kind == RATING {
                Component::Branch(place).name(network)
            } else {
                format!("bus:{}", network.buses[place].id)
            };
            let limit = Cell::Text(format!("{} {at}", CAUSES[usize::from(kind)].0));
            std::iter::once(limit).chain([risk, risk / total, hours].map(Cell::Number)).collect()
        };
        let title = "Risk by binding limit";
        Table {
            charts: vec![Chart::new(title, Marks::Bars, ("limit", "Limit"), (&["risk"], "Risk"))],
            ..Table::new(
                title,
                &["limit", "risk", "share", "binding_hours"],
                causes.into_iter().map(row).collect(),
            )
        }
    }

    /// In the columns of a study's `maintenance`: the first and the last hour of each spell, from 1.
    fn spell_table(&self, title: &str, spells: impl Fn(usize) -> Vec<Range<usize>>) -> Table {
        let rows = (0..self.grid.network.units.len()).flat_map(|unit| {
            spells(unit).into_iter().map(move |hours| {
                let name = Cell::Text(Component::Unit(unit).name(&self.grid.network));
                vec![name, Cell::Number(hours.start as f64 + 1.0), Cell::Number(hours.end as f64)]
            })
        });
        Table { shown: Vec::new(), ..Table::new(title, &["component", "from", "to"], rows.collect()) }
    }
}
