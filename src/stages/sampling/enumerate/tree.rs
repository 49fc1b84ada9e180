//! Combinations of failure modes, each stored as an earlier one plus one mode.

use crate::network::{Component, Network, OutageModel};

/// What a combination may hold.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// The most modes.
    pub depth: usize,
    /// The most modes that take out a unit.
    pub units: usize,
    /// The most of those at one bus.
    pub per_station: usize,
    /// The most modes that take out a branch.
    pub branches: usize,
    /// Its least probability.
    pub min_probability: f64,
}

/// A failure mode that a combination can add.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Candidate {
    /// Its position in the outage model.
    pub mode: usize,
    /// The group of modes that exclude each other.
    pub group: usize,
    /// What it multiplies a combination's probability by.
    pub odds: f64,
    /// The bus of its first unit, if it takes one out.
    pub station: Option<usize>,
    /// Whether it takes a branch out.
    pub has_branch: bool,
    /// The mode of its group that it replaces in the intact state.
    replaces: Option<usize>,
}

/// Combinations in the order of their adding. The first is the intact state.
#[derive(Debug, Clone)]
pub struct Tree {
    /// Likeliest first.
    candidates: Vec<Candidate>,
    /// The modes of components that are never up, which even the intact state has.
    certain: Vec<usize>,
    intact_probability: f64,
    /// For each combination after the first, its (parent, candidate).
    nodes: Vec<(u32, u32)>,
}

impl Tree {
    /// The tree of the intact state alone.
    pub fn new(model: &OutageModel, network: &Network) -> Self {
        let mut tree =
            Self { candidates: Vec::new(), certain: Vec::new(), intact_probability: 1.0, nodes: Vec::new() };
        let probability = |mode: usize| model.modes()[mode].probability;
        for (group, modes) in model.groups().enumerate() {
            let up = 1.0 - modes.clone().map(probability).sum::<f64>();
            let replaces = modes
                .clone()
                .max_by(|&a, &b| probability(a).total_cmp(&probability(b)))
                .filter(|_| up < 1e-12);
            let usual = replaces.map_or(up, probability);
            tree.certain.extend(replaces);
            tree.intact_probability *= usual;
            for mode in modes.filter(|&mode| probability(mode) > 0.0 && Some(mode) != replaces) {
                let mut components = model.modes()[mode].out.iter().map(|outage| outage.component);
                let has_branch =
                    components.clone().any(|component| matches!(component, Component::Branch(_)));
                let station = components.find_map(|component| {
                    if let Component::Unit(unit) = component { Some(network.units[unit].bus) } else { None }
                });
                tree.candidates.push(Candidate {
                    mode,
                    group,
                    odds: probability(mode) / usual,
                    station,
                    has_branch,
                    replaces,
                });
            }
        }
        tree.candidates.sort_by(|a, b| b.odds.total_cmp(&a.odds));
        tree
    }

    /// The modes that can be added, likeliest first.
    pub fn candidates(&self) -> &[Candidate] {
        &self.candidates
    }

    /// How many combinations it holds.
    pub fn combinations(&self) -> usize {
        self.nodes.len() + 1
    }

    /// Adds the combination of `parent` and one more candidate, and returns its position.
    pub fn add(&mut self, parent: usize, candidate: usize) -> usize {
        self.nodes.push((parent as u32, candidate as u32));
        self.nodes.len()
    }

    /// The candidates of a combination, the last added first.
    pub fn path(&self, combination: usize) -> impl Iterator<Item = usize> {
        let node = |combination: usize| combination.checked_sub(1).map(|index| self.nodes[index]);
        std::iter::successors(node(combination), move |&(parent, _)| node(parent as usize))
            .map(|(_, candidate)| candidate as usize)
    }

    /// Writes the modes of a combination, and returns its probability.
    pub fn modes(&self, combination: usize, modes: &mut Vec<usize>) -> f64 {
        modes.clone_from(&self.certain);
        let mut probability = self.intact_probability;
        for candidate in self.path(combination).map(|candidate| &self.candidates[candidate]) {
            modes.retain(|&mode| Some(mode) != candidate.replaces);
            modes.push(candidate.mode);
            probability *= candidate.odds;
        }
        probability
    }

    /// The candidates that a combination can add and stay within `limits`, likeliest first.
    pub fn extensions(&self, combination: usize, limits: &Limits) -> Vec<usize> {
        let held: Vec<Candidate> =
            self.path(combination).map(|candidate| self.candidates[candidate]).collect();
        let probability = self.modes(combination, &mut Vec::new());
        let fits = |candidate: &Candidate| {
            probability * candidate.odds >= limits.min_probability && limits.admit(&held, candidate)
        };
        (0..self.candidates.len())
            .filter(|&index| held.len() < limits.depth && fits(&self.candidates[index]))
            .collect()
    }

    /// Adds every combination within `limits`, by rising depth. Returns `false` on passing `most`.
    pub fn grow(&mut self, limits: &Limits, most: usize) -> bool {
        // Where failing is likelier than not, a rare combination can lead to a likely one.
        let best_gain: f64 = self.candidates.iter().map(|candidate| candidate.odds.max(1.0)).product();
        let mut held: Vec<Candidate> = Vec::new();
        let mut parent = 0;
        while parent < self.combinations() {
            held.clear();
            held.extend(self.path(parent).map(|candidate| self.candidates[candidate]));
            if held.len() >= limits.depth {
                break;
            }
            let probability =
                held.iter().fold(self.intact_probability, |product, candidate| product * candidate.odds);
            let first = self.path(parent).next().map_or(0, |last| last + 1);
            for index in first..self.candidates.len() {
                let candidate = self.candidates[index];
                if probability * candidate.odds * best_gain < limits.min_probability {
                    break;
                }
                if limits.admit(&held, &candidate) && self.add(parent, index) >= most {
                    return false;
                }
            }
            parent += 1;
        }
        most > 0
    }
}

impl Limits {
    fn admit(&self, held: &[Candidate], added: &Candidate) -> bool {
        let count =
            |is_alike: &dyn Fn(&Candidate) -> bool| held.iter().filter(|other| is_alike(other)).count();
        let fits_units = || {
            count(&|other| other.station.is_some()) < self.units
                && count(&|other| other.station == added.station) < self.per_station
        };
        (added.station.is_none() || fits_units())
            && (!added.has_branch || count(&|other| other.has_branch) < self.branches)
            && held.iter().all(|other| other.group != added.group)
    }
}
