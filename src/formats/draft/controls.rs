//! Voltage controls, from the terms in which files state them.

use super::{Draft, Place};
use crate::Result;
use crate::network::{BusKind, Regulator, Stepped, Unit};

/// The most settings that one regulator has. A finer or a continuous range is cut into this many.
const MAX_SETTINGS: usize = 65;

/// The range and the aim of an on-load tap changer.
pub(in crate::formats) struct TapRange {
    /// The (least, greatest) ratio, as the branch has it.
    pub ratios: (f64, f64),
    /// How many positions there are; under 2 for a continuous range.
    pub positions: i64,
    /// The bus that it watches, and whether that is on the tapped side, should it be at neither end.
    pub watched: (usize, bool),
    pub band: (f64, f64),
}

impl TapRange {
    /// How many positions a range of ratios has, given the step between them.
    pub fn positions((least, greatest): (f64, f64), step: f64) -> i64 {
        if step > 0.0 { (((greatest - least).abs() / step).round() + 1.0) as i64 } else { 0 }
    }
}

/// Which totals of its blocks a switched shunt can give.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::formats) enum Switching {
    InOrder,
    InAnyOrder,
    Continuous,
}

/// A switched shunt.
pub(in crate::formats) struct Bank {
    pub bus: usize,
    /// The Mvar in service, at 1 pu.
    pub initial: f64,
    /// (steps, Mvar of each), in the order of switching in. Reactors are negative.
    pub blocks: Vec<(i64, f64)>,
    pub switching: Switching,
    /// The bus that it watches and the band there; `None` if it is locked.
    pub aim: Option<(usize, (f64, f64))>,
}

fn evenly(least: f64, greatest: f64, count: usize) -> Vec<f64> {
    (0..count).map(|step| least + (greatest - least) * step as f64 / (count - 1) as f64).collect()
}

impl Bank {
    fn settings(&self) -> Vec<f64> {
        let side =
            |sign: f64| self.blocks.iter().filter(move |(steps, mvar)| *steps > 0 && mvar * sign > 0.0);
        let [least, greatest] = [-1.0, 1.0].map(|sign| side(sign).map(|&(n, mvar)| n as f64 * mvar).sum());
        let steps: f64 = side(-1.0).chain(side(1.0)).map(|&(steps, _)| steps as f64).sum();
        if least < greatest && (self.switching == Switching::Continuous || steps >= MAX_SETTINGS as f64) {
            return evenly(least, greatest, MAX_SETTINGS);
        }
        let mut settings = vec![0.0];
        for sign in [-1.0, 1.0] {
            let mut total = 0.0;
            for mvar in side(sign).flat_map(|&(steps, mvar)| (0..steps).map(move |_| mvar)) {
                total += mvar;
                match self.switching {
                    Switching::InAnyOrder => {
                        settings = settings.iter().flat_map(|&sum| [sum, sum + mvar]).collect()
                    }
                    _ => settings.push(total),
                }
                settings.sort_by(f64::total_cmp);
                settings.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
                if settings.len() > MAX_SETTINGS {
                    return evenly(least, greatest, MAX_SETTINGS);
                }
            }
        }
        settings
    }
}

impl Draft {
    fn add_regulator(&mut self, regulator: Regulator) {
        let (low, high) = regulator.band;
        let is_sound = regulator.settings.len() > 1 && low <= high && high > 0.0;
        self.count("Tap changers and switched shunts with no range or no band, held still", !is_sound);
        self.regulators.extend(is_sound.then_some(regulator));
    }

    pub fn add_tap_changer(&mut self, branch: usize, range: TapRange) {
        let (data, (bus, is_tapped_side)) = (&self.branches[branch], range.watched);
        let (least, greatest) = (range.ratios.0.min(range.ratios.1), range.ratios.0.max(range.ratios.1));
        let count = usize::try_from(range.positions).ok().filter(|count| (2..=MAX_SETTINGS).contains(count));
        let has_range = 0.0 < least && least < greatest && greatest.is_finite();
        if data.in_service {
            self.add_regulator(Regulator {
                device: Stepped::Tap(branch),
                bus,
                band: range.band,
                initial: data.tap,
                settings: if has_range {
                    evenly(least, greatest, count.unwrap_or(MAX_SETTINGS))
                } else {
                    vec![]
                },
                raises: bus == data.from || (bus != data.to && is_tapped_side),
            });
        }
    }

    pub fn add_bank(&mut self, bank: Bank) {
        self.buses[bank.bus].bs += bank.initial;
        self.buses[bank.bus].has_switched_shunt = true;
        if let Some((bus, band)) = bank.aim {
            let (device, settings) = (Stepped::Shunt(bank.bus), bank.settings());
            self.add_regulator(Regulator {
                device,
                bus,
                band,
                initial: bank.initial,
                settings,
                raises: true,
            });
        }
    }

    /// Has the plant at `bus` hold its set-point at `regulated`, sharing that job by `weight`.
    pub fn regulate(&mut self, bus: usize, regulated: usize, weight: f64) {
        let entry = self.regulated.entry(bus).or_insert((regulated, if weight > 0.0 { weight } else { 1.0 }));
        if entry.0 == bus {
            entry.0 = regulated;
        }
    }

    /// Adds a unit that gives way to the set-point of any other at its bus.
    pub fn add_follower(&mut self, at: &impl Place, unit: Unit, p_max: f64) -> Result<()> {
        self.followers.push(self.units.len());
        self.add_unit(at, unit, Some(p_max))
    }

    /// Lifts the reactive limits of a reference bus that has 0 for both, which in these files means none.
    pub fn free_reference_buses(&mut self) {
        let is_reference = |unit: &Unit| unit.in_service && self.buses[unit.bus].kind == BusKind::Reference;
        let has_range = |unit: &&Unit| is_reference(unit) && (unit.q_min, unit.q_max) != (0.0, 0.0);
        let limited: std::collections::HashSet<usize> =
            self.units.iter().filter(has_range).map(|unit| unit.bus).collect();
        let mut freed = 0;
        for unit in self.units.iter_mut().filter(|unit| is_reference(unit) && !limited.contains(&unit.bus)) {
            (unit.q_min, unit.q_max) = (f64::NEG_INFINITY, f64::INFINITY);
            freed += 1;
        }
        self.count("Units at a reference bus with 0 for both Mvar limits, taken as unlimited", freed);
    }
}
