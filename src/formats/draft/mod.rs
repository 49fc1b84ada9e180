//! A network being read: what every reader checks, converts and counts in the same way.

mod controls;
mod converter;
mod devices;
mod finish;
mod repairs;
mod slacks;

use std::collections::HashMap;
use std::fmt::Display;
use std::path::Path;

use indexmap::IndexMap;
use num_complex::Complex64;

pub(super) use controls::{Bank, Switching, TapRange};
pub(super) use converter::Bridge;
pub(crate) use finish::note_missing_data;
pub(super) use slacks::{add_infinite_buses, schedule_slacks};

use super::MAX_BUSES;
use crate::network::{Branch, Bus, BusKind, DcLink, Regulator, Unit};
use crate::{Error, Result};

/// The capacity that stands for no limit, since shares of an infinite capacity mean nothing.
pub(crate) const UNLIMITED_MW: f64 = 1e6;
/// The reactance of a branch that has no impedance, pu. Any less would round above the power flow's tolerance.
const TIE_REACTANCE: f64 = 1e-6;
/// The voltage band of a bus whose file gives none.
pub(super) const ASSUMED_BAND: (f64, f64) = (0.9, 1.1);

pub(super) const PARTICIPATION: &str =
    "Participation factors left out, since a study's dispatch shares the load";

/// A record of a file, which errors point to.
pub(super) trait Place {
    fn error(&self, cause: impl Display) -> Error;

    /// Where it is, to follow "already".
    fn whereabouts(&self) -> String;

    /// The finite number that the field `name` holds as `text`. Fortran's `1D3` is read too.
    fn parse(&self, name: &str, text: &str) -> Result<f64> {
        let number = text.parse::<f64>().or_else(|_| text.replace(['d', 'D'], "e").parse());
        number.ok().filter(|number| number.abs() < 1e15).ok_or_else(|| {
            self.error(format!("{name} is `{}`, but it must be a finite number", shorten(text)))
        })
    }

    fn as_whole(&self, name: &str, number: f64) -> Result<i64> {
        match number.fract() == 0.0 {
            true => Ok(number as i64),
            false => Err(self.error(format!("{name} is {number}, but it must be a whole number"))),
        }
    }

    fn as_positive(&self, name: &str, number: f64) -> Result<f64> {
        match number > 0.0 {
            true => Ok(number),
            false => Err(self.error(format!("{name} is {number}, but it must be above 0"))),
        }
    }
}

pub(super) fn shorten(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// A name without its padding; `None` if that is all it has.
pub(super) fn label(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// The impedances from each of three windings to their star point, given those of the pairs 1–2, 2–3, 3–1.
pub(super) fn star_impedances([a, b, c]: [Complex64; 3]) -> [Complex64; 3] {
    [a + c - b, a + b - c, b + c - a].map(|twice| twice / 2.0)
}

#[derive(Default)]
pub(super) struct Draft {
    pub base_mva: f64,
    pub buses: Vec<Bus>,
    pub units: Vec<Unit>,
    pub branches: Vec<Branch>,
    pub three_winding: Vec<[usize; 3]>,
    dc_links: Vec<DcLink>,
    /// The devices that go after all other units, and whether each gives way to another's set-point.
    trailing: Vec<(Unit, bool)>,
    positions: HashMap<u64, (usize, String)>,
    greatest_id: u64,
    /// By bus, the MVA of its load that go with the voltage and with its square.
    dependent_loads: IndexMap<usize, [Complex64; 2]>,
    /// By plant's bus: the bus that it regulates, and its weight in sharing that job.
    regulated: IndexMap<usize, (usize, f64)>,
    regulators: Vec<Regulator>,
    /// The units that take the set-point of their bus's others, if it has any.
    followers: Vec<usize>,
    /// What is left out or assumed, and how often.
    counts: IndexMap<String, usize>,
    /// What is said of the file as a whole.
    notes: Vec<String>,
}

impl Draft {
    pub fn new(base_mva: f64) -> Self {
        Self { base_mva, ..Self::default() }
    }

    /// Counts `number` more of something that is left out or assumed.
    pub fn count(&mut self, what: &str, number: impl TryInto<usize>) {
        let Ok(number @ 1..) = number.try_into() else { return };
        match self.counts.get_mut(what) {
            Some(count) => *count += number,
            None => drop(self.counts.insert(what.to_owned(), number)),
        }
    }

    /// Says something of the file as a whole, in a sentence.
    pub fn note(&mut self, sentence: impl Into<String>) {
        self.notes.push(sentence.into());
    }

    pub fn add_bus(&mut self, at: &impl Place, id: i64, bus: Bus) -> Result<usize> {
        let id = u64::try_from(id).map_err(|_| at.error("a bus number cannot be negative"))?;
        if self.buses.len() == MAX_BUSES {
            return Err(at.error(format!("the network passes the limit of {MAX_BUSES} buses")));
        }
        let (v_min, v_max) = self
            .in_order("Buses with their voltage limits in the wrong order, swapped", (bus.v_min, bus.v_max));
        if let Some((_, first)) = self.positions.insert(id, (self.buses.len(), at.whereabouts())) {
            return Err(at.error(format!("bus {id} is already {first}")));
        }
        self.count("Isolated buses left out, with their load", bus.kind == BusKind::Isolated);
        self.greatest_id = self.greatest_id.max(id);
        self.buses.push(Bus { id, v_min, v_max, ..bus });
        Ok(self.buses.len() - 1)
    }

    /// A bus inside some equipment, numbered after all the file's, which must have been added.
    pub fn add_inner_bus(&mut self, beside: usize, name: String, is_live: bool) -> usize {
        let &Bus { area, zone, vm, va, base_kv, position, .. } = &self.buses[beside];
        self.greatest_id += 1;
        self.buses.push(Bus {
            id: self.greatest_id,
            name: Some(name),
            kind: if is_live { BusKind::Pq } else { BusKind::Isolated },
            area,
            zone,
            vm,
            va,
            base_kv,
            position,
            v_min: 0.5,
            v_max: 1.5,
            ..Bus::default()
        });
        self.buses.len() - 1
    }

    /// The star point of a three-winding transformer, whose windings must be the next three branches.
    pub fn add_star(&mut self, ends: [usize; 3], is_live: bool) -> usize {
        let [i, j, k] = ends.map(|bus| self.buses[bus].id);
        let first = self.branches.len();
        self.three_winding.push([first, first + 1, first + 2]);
        self.count("Three-winding transformers, each as three branches and an added star bus", 1);
        self.add_inner_bus(ends[0], format!("star {i}-{j}-{k}"), is_live)
    }

    fn find_bus(&self, id: i64) -> Option<usize> {
        self.positions.get(&u64::try_from(id).ok()?).map(|(position, _)| *position)
    }

    pub fn bus(&self, at: &impl Place, id: i64) -> Result<usize> {
        self.find_bus(id).ok_or_else(|| at.error(format!("unknown bus {id}: the file has no such bus")))
    }

    /// Adds the MVA at 1 pu of a load's constant-power, constant-current and constant-impedance parts.
    pub fn add_load(&mut self, bus: usize, [power, current, impedance]: [Complex64; 3]) {
        let total = power + current + impedance;
        self.buses[bus].pd += total.re;
        self.buses[bus].qd += total.im;
        if [current, impedance] != [Complex64::ZERO; 2] {
            let parts = self.dependent_loads.entry(bus).or_default();
            *parts = [parts[0] + current, parts[1] + impedance];
        }
    }

    pub fn add_constant_load(&mut self, bus: usize, mva: Complex64) {
        self.add_load(bus, [mva, Complex64::ZERO, Complex64::ZERO]);
    }

    /// Adds a shunt's admittance, as MW drawn and Mvar injected at 1 pu.
    pub fn add_shunt(&mut self, bus: usize, admittance: Complex64) {
        self.buses[bus].gs += admittance.re;
        self.buses[bus].bs += admittance.im;
    }

    fn generates(&self, unit: &Unit) -> bool {
        unit.pg > 0.0 || self.buses[unit.bus].kind == BusKind::Reference
    }

    /// A MW limit as PSS/E and ANAREDE write it: 9999 is none, and so is 0 on a unit that gives MW.
    pub fn stated_limit(&self, unit: &Unit, mw: Option<f64>) -> Option<f64> {
        mw.filter(|&mw| ![9999.0, 99999.0].contains(&mw) && (mw != 0.0 || !self.generates(unit)))
    }

    /// Adds a unit. Without `p_max` it is unlimited, or a compensator if it is scheduled to give no MW.
    pub fn add_unit(&mut self, at: &impl Place, mut unit: Unit, p_max: Option<f64>) -> Result<()> {
        if unit.in_service {
            let swapped = "Units with their Mvar limits in the wrong order, swapped";
            (unit.q_min, unit.q_max) = self.in_order(swapped, (unit.q_min, unit.q_max));
            // On a load bus it needs a set-point only if an outage makes it an island's slack.
            let &Bus { kind, vm, .. } = &self.buses[unit.bus];
            if unit.v_set <= 0.0 && matches!(kind, BusKind::Pq | BusKind::Isolated) {
                unit.v_set = if vm > 0.0 { vm } else { 1.0 };
            }
            at.as_positive("the voltage set-point", unit.v_set)?;
        }
        let generates = self.generates(&unit);
        if p_max.is_none() && !generates {
            self.count("Units with no MW limit and no MW scheduled, taken as compensators", unit.in_service);
        }
        unit.lacks_p_max = p_max.is_none() && generates;
        unit.p_max = p_max.unwrap_or(UNLIMITED_MW * f64::from(generates)).clamp(-UNLIMITED_MW, UNLIMITED_MW);
        self.units.push(unit);
        Ok(())
    }

    /// Adds a branch, and returns its position.
    pub fn add_branch(&mut self, at: &impl Place, mut branch: Branch) -> Result<usize> {
        let numbers = [branch.r, branch.x, branch.b, branch.tap, branch.shift];
        let finite = numbers.iter().all(|number| number.is_finite())
            && branch.end_shunts.iter().all(|shunt| shunt.is_finite());
        let faults = [
            (!finite, "its impedance or ratio does not come out as a finite number"),
            (branch.tap <= 0.0, "its ratio is not above 0"),
            (branch.rating.is_some_and(|rating| rating < 0.0), "its rating is negative"),
        ];
        if let Some((_, cause)) = faults.iter().find(|(found, _)| *found && branch.in_service) {
            return Err(at.error(cause));
        }
        if branch.r.hypot(branch.x) < 1e-12 {
            (branch.r, branch.x) = (0.0, TIE_REACTANCE);
            self.count("Branches with no impedance, given a reactance of 1e-6 pu", branch.in_service);
        }
        if branch.in_service && branch.from == branch.to {
            branch.in_service = false;
            self.add_shunt(
                branch.from,
                branch.admittance().iter().flatten().sum::<Complex64>() * self.base_mva,
            );
            self.count("Branches from a bus to itself, of which only the shunt is kept", 1);
        }
        // Bases a tenth apart, such as 220 and 230 kV, are two names for one voltage.
        let [near, far] = [branch.from, branch.to].map(|bus| self.buses[bus].base_kv);
        let changes_level = near.min(far) > 0.0 && near.max(far) > 1.1 * near.min(far);
        branch.is_transformer |= changes_level || branch.tap != 1.0 || branch.shift != 0.0;
        branch.rating = branch.rating.filter(|rating| *rating != 0.0 && rating.is_finite());
        self.branches.push(branch);
        Ok(self.branches.len() - 1)
    }

    /// Counts a bus if its file gives it (least, greatest) voltages for emergencies that differ from its band.
    pub fn count_emergency_band(&mut self, bus: usize, (least, greatest): (Option<f64>, Option<f64>)) {
        let &Bus { v_min, v_max, .. } = &self.buses[bus];
        let differs = (least.unwrap_or(v_min), greatest.unwrap_or(v_max)) != (v_min, v_max);
        self.count("Buses whose emergency voltage band is left out", differs);
    }

    /// Counts a branch if its file gives it further ratings that differ from the one that is kept.
    pub fn count_other_ratings(&mut self, branch: usize, others: &[f64]) {
        let differs = others.iter().any(|&mva| {
            mva > 0.0 && mva.is_finite() && mva != 9999.0 && Some(mva) != self.branches[branch].rating
        });
        self.count("Branches whose emergency or equipment ratings are left out", differs);
    }

    /// Opens a branch at those of its (from, to) ends that are `open`. What stays closed still charges it.
    pub fn open_ends(&mut self, branch: usize, open: [bool; 2]) {
        let data = &mut self.branches[branch];
        let was_closed = data.in_service;
        data.in_service &= open == [false; 2];
        if was_closed && open[0] != open[1] {
            let (y, near, far) = (data.admittance(), usize::from(open[0]), usize::from(open[1]));
            let seen = y[near][near] - y[near][far] * y[far][near] / y[far][far];
            let bus = [data.from, data.to][near];
            if seen.is_finite() && seen.norm() > 1e-9 {
                self.add_shunt(bus, seen * self.base_mva);
                self.count("Branches open at one end, kept as a shunt at the other", 1);
            }
        }
    }

    /// Refuses a file in which no bus was found.
    pub fn require_buses(&self, path: &Path, format: &str) -> Result<()> {
        match self.buses.is_empty() {
            true => Err(Error::in_file(path, format!("has no buses, so it is not {format}"))),
            false => Ok(()),
        }
    }
}
