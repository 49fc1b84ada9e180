//! The uncertain parameters: how the load and the generation are shared, and the power factors.

use indexmap::IndexSet;
use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand_distr::StandardNormal;

use super::super::Uncertainty;
use super::covariance;
use crate::Result;
use crate::error::{require, unknown};
use crate::network::Network;
use crate::point::Point;
use crate::solve::continuation::Exposure;
use crate::stages::Setup;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    LoadShare,
    PowerFactor,
    GenShare,
}

const KINDS: [(Kind, &str); 3] =
    [(Kind::LoadShare, "load_share"), (Kind::PowerFactor, "power_factor"), (Kind::GenShare, "gen_share")];

/// The parameters, each a deviation of mean 0 at one bus, and how they vary.
#[derive(Debug)]
pub struct Parameters {
    all: IndexSet<(Kind, usize)>,
    /// The deviation of each that is independent; 0 for the others.
    sigmas: Vec<f64>,
    /// The others, and a matrix that gives them from independent standard normals.
    joint: Vec<usize>,
    factor: DMatrix<f64>,
}

impl Parameters {
    pub fn new(options: &Uncertainty, setup: &mut Setup) -> Result<Self> {
        let (grid, mut all, mut sigmas) = (setup.grid.clone(), IndexSet::new(), Vec::new());
        for ((kind, key), sigma) in
            KINDS.into_iter().zip([options.load_share, options.power_factor, options.gen_share])
        {
            require((0.0..=0.5).contains(&sigma), key, "a standard deviation from 0 to 0.5, such as 0.05")?;
            let has = |&bus: &usize| match kind {
                Kind::GenShare => grid.intact.plants[bus].capacity > 0.0,
                _ => grid.network.buses[bus].pd > 0.0,
            };
            all.extend((0..grid.network.buses.len()).filter(has).map(|bus| (kind, bus)));
            sigmas.resize(all.len(), sigma);
        }
        let mut parameters = Self { all, sigmas, joint: Vec::new(), factor: DMatrix::zeros(0, 0) };
        if let Some(given) = &options.covariance {
            let find = |name: &str| parameters.find(name, &grid.network);
            (parameters.joint, parameters.factor) = covariance::factor(given, find, &mut setup.inputs)
                .map_err(|error| error.under("covariance"))?;
            parameters.joint.iter().for_each(|&parameter| parameters.sigmas[parameter] = 0.0);
        }
        Ok(parameters)
    }

    fn find(&self, name: &str, network: &Network) -> std::result::Result<usize, String> {
        let malformed = || {
            format!("`{name}` is not a parameter; write load_share:BUS, power_factor:BUS or gen_share:BUS")
        };
        let (word, id) = name.split_once(':').ok_or_else(malformed)?;
        let word = word.trim().to_lowercase().replace([' ', '-'], "_");
        let kind = KINDS.iter().find(|kind| kind.1 == word);
        let kind = kind.ok_or_else(|| unknown("kind of parameter", &word, KINDS.map(|kind| kind.1)))?.0;
        let id: u64 = id.trim_matches([' ', '_']).parse().map_err(|_| malformed())?;
        let bus = network.bus_position(id).ok_or_else(|| format!("`{name}`: the network has no bus {id}"))?;
        let lacking = if kind == Kind::GenShare { "unit" } else { "load" };
        self.all.get_index_of(&(kind, bus)).ok_or_else(|| format!("`{name}`: bus {id} has no {lacking}"))
    }

    pub fn name(&self, parameter: usize, network: &Network) -> String {
        let (kind, bus) = self.all[parameter];
        format!("{}:{}", KINDS[kind as usize].1, network.buses[bus].id)
    }

    pub fn are_certain(&self) -> bool {
        self.joint.is_empty() && self.sigmas.iter().all(|&sigma| sigma == 0.0)
    }

    /// The derivative by each parameter of a quantity with these exposures, or with none if they are empty.
    pub fn gradient(&self, exposures: &[Exposure]) -> Vec<f64> {
        // A bus's power, and what the quantity gains as that grows by its own size.
        let stake = |kind: Kind, bus: usize| match (kind, exposures.get(bus)) {
            (Kind::GenShare, Some(at)) if at.supply > 0.0 => (at.supply, at.by_supply * at.supply),
            (Kind::LoadShare, Some(at)) => (at.load.re, (at.by_load * at.load.conj()).re),
            (Kind::PowerFactor, Some(at)) => (0.0, at.by_load.im * at.load.re),
            _ => (0.0, 0.0),
        };
        let mut totals = [(0.0, 0.0); KINDS.len()];
        for &(kind, bus) in &self.all {
            let ((power, gain), total) = (stake(kind, bus), &mut totals[kind as usize]);
            *total = (total.0 + power, total.1 + gain);
        }
        // What one bus's share gains, all give up in proportion.
        let slope = |&(kind, bus): &(Kind, usize)| {
            let ((power, gain), (all_power, all_gain)) = (stake(kind, bus), totals[kind as usize]);
            if power > 0.0 { gain - all_gain * power / all_power } else { gain }
        };
        self.all.iter().map(slope).collect()
    }

    /// The standard deviation of a quantity with this gradient.
    pub fn deviation(&self, gradient: &[f64]) -> f64 {
        let independent: f64 =
            gradient.iter().zip(&self.sigmas).map(|(slope, sigma)| (slope * sigma).powi(2)).sum();
        let joint = DVector::from_iterator(self.joint.len(), self.joint.iter().map(|&at| gradient[at]));
        (independent + self.factor.tr_mul(&joint).norm_squared()).sqrt()
    }

    /// Draws the parameters, and moves the loads and schedules of a point by them.
    pub fn disturb(&self, point: &mut Point, random: &mut impl RngExt) {
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let mut values: Vec<f64> = self.sigmas.iter().map(|sigma| sigma * normal()).collect();
        let joint = &self.factor * DVector::from_fn(self.joint.len(), |_, _| normal());
        self.joint.iter().zip(&joint).for_each(|(&at, value)| values[at] = *value);

        let power = |point: &Point, kind: Kind, bus: usize| match kind {
            Kind::GenShare => point.scheduled_mw(bus).max(0.0),
            _ => point.schedule.pd[bus],
        };
        let factor = |value: f64| (1.0 + value).max(0.0);
        // For each island and kind, its total before and after.
        let mut totals = vec![[(0.0, 0.0); KINDS.len()]; point.topology.islands.len()];
        for (&(kind, bus), &value) in self.all.iter().zip(&values) {
            let (power, total) =
                (power(point, kind, bus), &mut totals[point.topology.island(bus)][kind as usize]);
            *total = (total.0 + power, total.1 + power * factor(value));
        }
        for (&(kind, bus), &value) in self.all.iter().zip(&values) {
            let (before, after) = totals[point.topology.island(bus)][kind as usize];
            if power(point, kind, bus) <= 0.0 || after <= 0.0 {
                continue;
            }
            let (factor, schedule) = (factor(value) * before / after, &mut point.schedule);
            match kind {
                Kind::LoadShare => {
                    (schedule.pd[bus], schedule.qd[bus]) =
                        (schedule.pd[bus] * factor, schedule.qd[bus] * factor)
                }
                Kind::PowerFactor => schedule.qd[bus] += value * schedule.pd[bus],
                Kind::GenShare => {
                    point.grid.graph.units_at(bus).iter().for_each(|&unit| schedule.pg[unit] *= factor)
                }
            }
        }
    }
}
