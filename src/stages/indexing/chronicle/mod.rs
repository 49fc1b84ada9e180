//! What `adequacy` finds only in whole years: events, days, seasons, and how years differ.

mod spread;
mod tables;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Entry, Estimates, Findings, Level, Sample};
use crate::network::Outage;
use crate::numerics::statistics::Estimate;
use crate::point::calendar::Calendar;
use crate::point::{Grid, State};
use crate::stages::Setup;
use crate::stages::sampling::Year;

/// The ways of dividing the year, each with its name in the tally.
const PERIODS: [&str; 3] = ["month", "hour_of_day", "month_and_hour"];

#[derive(Debug, Clone)]
struct LostHour {
    hour: usize,
    state: u64,
    mw: f64,
    out: Vec<Outage>,
    /// The buses that lose load, and the areas; rising.
    places: [Vec<usize>; 2],
}

#[derive(Clone)]
pub struct Chronicle {
    grid: Arc<Grid>,
    calendar: Arc<Calendar>,
    hours: f64,
    /// The share of the years that is below the value at risk.
    level: f64,
    /// How many events are listed.
    listed: usize,
    /// The hours of the present year that have lost load.
    lost: Vec<LostHour>,
}

impl Chronicle {
    /// `None` unless the study's states are the hours of whole years.
    pub fn new(level: f64, listed: usize, setup: &Setup) -> Option<Self> {
        let hours = setup.plan.as_ref()?.year_hours()? as f64;
        Some(Self {
            grid: setup.grid.clone(),
            calendar: setup.calendar.clone(),
            hours,
            level,
            listed,
            lost: Vec::new(),
        })
    }

    pub fn begin_year(&mut self) {
        self.lost.clear();
    }

    /// Notes an hour that loses load at these buses and areas.
    pub fn note(&mut self, state: &State, places: [Vec<usize>; 2]) {
        let point = &state.point;
        self.lost.extend(point.hour.map(|hour| LostHour {
            hour: hour as usize,
            state: point.number,
            mw: state.shed.total(),
            out: point.topology.out.clone(),
            places,
        }));
    }

    pub fn end_year(&self, year: &Year, sample: &mut Sample) {
        let events = self.lost.chunk_by(|a, b| a.hour + 1 == b.hour);
        let days = self.lost.chunk_by(|a, b| self.calendar.day(a.hour) == self.calendar.day(b.hour)).count();
        let (hours, mwh) = (self.lost.len(), self.lost.iter().fold(0.0, |sum, hour| sum + hour.mw));
        sample.set("lolf", events.clone().count() as f64);
        sample.set("lole_days", days as f64);
        sample.set("p_loss_year", hours > 0);
        spread::observe(hours, mwh, sample);
        tables::observe_stores(&year.stores, sample);
        if hours > 0 {
            sample.list("events", self.listed, events.map(|event| self.entry(year.number, event)));
            self.observe_places(sample);
            self.observe_periods(sample);
        }
    }

    fn entry(&self, year: u64, event: &[LostHour]) -> Entry {
        let worst = event.iter().fold(&event[0], |worst, hour| if hour.mw > worst.mw { hour } else { worst });
        let out: Vec<String> = worst.out.iter().map(|outage| outage.name(&self.grid.network)).collect();
        Entry {
            size: event.iter().map(|hour| hour.mw).sum(),
            numbers: vec![
                year as f64,
                event[0].hour as f64,
                event.len() as f64,
                worst.mw,
                worst.state as f64,
            ],
            text: out.join(" "),
        }
    }

    fn observe_places(&self, sample: &mut Sample) {
        for (which, level) in [Level::Bus, Level::Area].into_iter().enumerate() {
            // For each place, its hours, its events, and the hour that would carry the last event on.
            let mut seen = BTreeMap::<usize, (f64, f64, usize)>::new();
            for lost in &self.lost {
                for &place in &lost.places[which] {
                    let (hours, events, next) = seen.entry(place).or_insert((0.0, 0.0, usize::MAX));
                    (*hours, *events, *next) =
                        (*hours + 1.0, *events + f64::from(*next != lost.hour), lost.hour + 1);
                }
            }
            sample.set_by(level, "lolf", seen.iter().map(|(&place, seen)| (place, seen.1)));
            sample.set_ratio_by(level, "lold", seen.iter().map(|(&place, seen)| (place, seen.0, seen.1)));
        }
    }

    fn observe_periods(&self, sample: &mut Sample) {
        let mut sums: [BTreeMap<usize, (f64, f64)>; 3] = Default::default();
        for lost in &self.lost {
            let time = self.calendar.time(lost.hour);
            let (month, hour) = (time.month() as usize - 1, time.hour() as usize);
            for (sums, period) in sums.iter_mut().zip([month, hour, 24 * month + hour]) {
                let (hours, mwh) = sums.entry(period).or_default();
                (*hours, *mwh) = (*hours + 1.0, *mwh + lost.mw);
            }
        }
        for (name, sums) in PERIODS.into_iter().zip(&sums) {
            sample.set_by(Level::Own, &format!("lole {name}"), sums.iter().map(|(&at, sums)| (at, sums.0)));
            sample.set_by(Level::Own, &format!("eens {name}"), sums.iter().map(|(&at, sums)| (at, sums.1)));
        }
    }

    /// The frequency a year, and the mean duration in hours.
    pub fn timing(&self, estimates: &Estimates) -> [Estimate; 2] {
        [
            estimates.bounded_mean("lolf", self.hours / 2.0),
            estimates.ratio("lolp", "lolf").mapped(0.0, self.hours),
        ]
    }

    /// The same at each of the buses or areas that have these loads.
    pub fn timing_by(&self, estimates: &Estimates, level: Level, loads: &[f64]) -> [Vec<Estimate>; 2] {
        [
            estimates.bounded_means_by(
                level,
                "lolf",
                loads.iter().map(|&mw| f64::from(mw > 0.0) * self.hours / 2.0),
            ),
            estimates.conditional_means_by(level, "lold", loads.len()),
        ]
    }

    /// Adds all its other findings.
    pub fn finish(&self, estimates: &Estimates, findings: &mut Findings) {
        findings.add(
            "lole_days",
            estimates.bounded_mean("lole_days", self.hours / 24.0),
            "d/yr",
            "Days with a loss of load",
        );
        findings.add(
            "p_loss_year",
            estimates.probability("p_loss_year"),
            "",
            "Share of years with a loss of load",
        );
        spread::add_indices(estimates, self.level, findings);
        if !estimates.is_brief() {
            spread::add_tables(estimates, findings);
            tables::add_periods(estimates, findings);
            findings.tables.insert("events".into(), tables::events(estimates, &self.calendar, self.listed));
            tables::add_stores(estimates, &self.calendar, &self.grid.network, findings);
        }
    }
}
