//! Tap changers and switched shunts: one step a round, until their voltages are within their bands.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{OuterLoop, Progress, Workspace};
use crate::network::{Regulator, Stepped};
use crate::point::{Point, Role};

/// How far outside its band a voltage may be, pu.
const TOLERANCE: f64 = 1e-6;
/// How often a regulator may turn round. The bound ends any hunting among several.
const MAX_TURNS: u8 = 4;

/// What one regulator has done so far.
#[derive(Debug, Clone, Copy)]
struct History {
    went_up: bool,
    turns: u8,
    /// The watched voltage before its last step, and what that step did to it once that is known.
    before: f64,
    effect: Option<f64>,
}

/// Taps and banks are one loop, since those that watch one bus must take turns.
#[derive(Debug, Clone)]
pub struct Stepping {
    /// The positions of the regulators that may move.
    regulators: Arc<[usize]>,
    has_remote_control: bool,
    /// Those that have moved in this point, by position.
    moved: HashMap<usize, History>,
}

/// How far a voltage is above its band, or below it if negative.
fn excess(regulator: &Regulator, vm: f64) -> f64 {
    vm - vm.clamp(regulator.band.0, regulator.band.1)
}

impl OuterLoop for Stepping {
    /// Moves by one position each regulator that should.
    fn check(&mut self, point: &mut Point, _: &mut Workspace) -> Progress {
        let (grid, regulators, has_remote_control) =
            (point.grid.clone(), self.regulators.clone(), self.has_remote_control);
        let controls = &grid.network.controls;
        let holds = |bus: usize| matches!(point.flow.roles[bus], Role::Pv | Role::Slack);
        let remote = controls.remote.iter().filter(|_| has_remote_control);
        let following: HashSet<usize> =
            remote.clone().flat_map(|group| &group.plants).map(|plant| plant.0).collect();
        let held: HashSet<usize> = remote
            .filter(|group| group.plants.iter().any(|plant| holds(plant.0)))
            .map(|group| group.bus)
            .collect();
        // A voltage that a plant holds does not answer, and would run the regulator to its end for nothing.
        let answers = |bus: usize| !held.contains(&bus) && (!holds(bus) || following.contains(&bus));
        let active = regulators
            .iter()
            .copied()
            .filter(|&at| point.can_regulate(at) && answers(controls.regulators[at].bus));
        let mut wanted: Vec<(usize, f64)> =
            active.filter_map(|at| Some((at, self.next_setting(point, at)?))).collect();
        // For one bus, its banks switch one at a time, and its taps wait for them and then move together.
        let is_tap = |at: usize| matches!(controls.regulators[at].device, Stepped::Tap(_));
        let mut switching = HashSet::new();
        wanted.retain(|&(at, _)| is_tap(at) || switching.insert(controls.regulators[at].bus));
        wanted.retain(|&(at, _)| !is_tap(at) || !switching.contains(&controls.regulators[at].bus));
        for &(at, setting) in &wanted {
            let (went_up, before) =
                (setting > point.setting(at), point.flow.v[controls.regulators[at].bus].norm());
            let turns = self.moved.get(&at).map_or(0, |past| past.turns + u8::from(past.went_up != went_up));
            self.moved.insert(at, History { went_up, turns, before, effect: None });
            point.set_setting(at, setting);
        }
        if wanted.is_empty() { Progress::Settled } else { Progress::Moved }
    }
}

impl Stepping {
    pub fn new(regulators: Arc<[usize]>, has_remote_control: bool) -> Self {
        Self { regulators, has_remote_control, moved: HashMap::new() }
    }

    fn next_setting(&mut self, point: &Point, at: usize) -> Option<f64> {
        let regulator = &point.network().controls.regulators[at];
        let vm = point.flow.v[regulator.bus].norm();
        let (error, present) = (excess(regulator, vm), point.setting(at));
        let goes_up = (error < 0.0) == regulator.raises;
        if let Some(past) = self.moved.get_mut(&at) {
            let effect = *past.effect.get_or_insert(vm - past.before);
            // With a band narrower than a step, it rests at the nearer of the two positions.
            let would_help =
                past.turns == 0 || excess(regulator, vm - effect).abs() + TOLERANCE < error.abs();
            if goes_up != past.went_up && !(would_help && past.turns < MAX_TURNS) {
                return None;
            }
        }
        // A file rounds its settings, so one that is all but a position is that position.
        let near =
            0.05 * regulator.settings.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
        let mut settings = regulator.settings.iter().copied().filter(|_| error.abs() > TOLERANCE);
        if goes_up {
            settings.find(|next| *next > present + near)
        } else {
            settings.rfind(|next| *next < present - near)
        }
    }
}

impl Point {
    /// The ratio or the Mvar at which the network's regulator at this position stands.
    pub fn setting(&self, regulator: usize) -> f64 {
        let data = &self.network().controls.regulators[regulator];
        match data.device {
            Stepped::Tap(branch) => self.branch(branch).tap,
            Stepped::Shunt(_) => self.adjustments.settings.get(&regulator).copied().unwrap_or(data.initial),
        }
    }

    /// Whether a regulator is in service, and in the solved island of the bus that it watches.
    pub fn can_regulate(&self, regulator: usize) -> bool {
        let (data, topology) = (&self.network().controls.regulators[regulator], &self.topology);
        let (is_on, at) = match data.device {
            Stepped::Tap(branch) => (topology.branch_on[branch], self.network().branches[branch].from),
            Stepped::Shunt(bus) => (topology.shunt_on[bus], bus),
        };
        is_on && self.flow.roles[data.bus] != Role::Off && topology.island(at) == topology.island(data.bus)
    }

    pub(crate) fn set_setting(&mut self, regulator: usize, setting: f64) {
        let change = setting - self.setting(regulator);
        let (network, adjustments) = (&self.grid.network, &mut self.adjustments);
        adjustments.settings.insert(regulator, setting);
        match network.controls.regulators[regulator].device {
            Stepped::Tap(branch) => adjustments.branch_mut(branch, &network.branches[branch]).tap = setting,
            Stepped::Shunt(bus) => adjustments.add_shunt(bus, change),
        }
    }
}
