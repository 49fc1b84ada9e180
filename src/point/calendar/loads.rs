//! Loads that follow several profiles.

use num_complex::Complex64;

use super::Calendar;
use super::clusters::Clusters;
use crate::network::{BusKind, Network};
use crate::point::Conditions;

/// Profiles, as multiples of the file's loads, and the buses that follow them.
#[derive(Debug, Clone)]
pub(crate) struct Shapes {
    profiles: Vec<Vec<f64>>,
    /// For each bus, the position of its profile; with none it keeps the file's load.
    of_bus: Vec<Option<usize>>,
    /// For each hour, the sum of the loads, negative ones included, over the hour's multiple, MW.
    net_mw: Vec<f64>,
}

impl Shapes {
    pub fn new(network: &Network) -> Self {
        Self { profiles: Vec::new(), of_bus: vec![None; network.buses.len()], net_mw: Vec::new() }
    }

    /// Has these buses follow a profile, in place of any that they had.
    pub fn add(&mut self, buses: impl IntoIterator<Item = usize>, multiples: Vec<f64>) {
        buses.into_iter().for_each(|bus| self.of_bus[bus] = Some(self.profiles.len()));
        self.profiles.push(multiples);
    }

    pub(super) fn count(&self) -> usize {
        self.profiles.len()
    }

    /// The buses with load that follow no profile.
    pub fn left_out(&self, network: &Network) -> usize {
        network.buses.iter().zip(&self.of_bus).filter(|(bus, shape)| bus.pd != 0.0 && shape.is_none()).count()
    }

    /// The loads of an hour, and the multiple that goes with them.
    pub(super) fn at(&self, network: &Network, hour: usize) -> (Conditions, f64) {
        let loads = network.buses.iter().zip(&self.of_bus).map(|(bus, shape)| {
            Complex64::new(bus.pd, bus.qd) * shape.map_or(1.0, |shape| self.profiles[shape][hour])
        });
        let mut conditions = Conditions::default();
        let multiple = conditions.set_loads(network, loads);
        (conditions, multiple)
    }
}

fn net_mw(network: &Network, loads: impl Iterator<Item = f64>) -> f64 {
    network.buses.iter().zip(loads).filter(|(bus, _)| bus.kind != BusKind::Isolated).map(|(_, mw)| mw).sum()
}

impl Calendar {
    pub fn set_shapes(&mut self, network: &Network, mut shapes: Shapes) {
        let hour = |hour: usize| {
            let (conditions, multiple) = shapes.at(network, hour);
            (multiple, net_mw(network, conditions.loads.iter().map(|load| load.re)))
        };
        let (load, net_mw) = (0..self.hours()).map(hour).unzip();
        (self.load, shapes.net_mw) = (load, net_mw);
        self.shapes = Some(shapes);
    }

    /// Makes at most `count` levels of the hours, by the loads of the areas.
    pub fn cluster(&mut self, network: &Network, count: usize) {
        let Some(shapes) = &self.shapes else { return };
        let (areas, area_of_bus) = network.areas();
        let hour = |hour: usize| {
            let mut mw = vec![0.0; areas.len()];
            for ((bus, shape), &area) in network.buses.iter().zip(&shapes.of_bus).zip(&area_of_bus) {
                mw[area] += bus.pd * shape.map_or(1.0, |shape| shapes.profiles[shape][hour]);
            }
            mw
        };
        self.clusters = Some(Clusters::new(&(0..self.hours()).map(hour).collect::<Vec<_>>(), count));
    }

    /// The hour that a level of a detailed calendar stands for.
    pub fn hour_of_level(&self, level: usize) -> usize {
        self.clusters.as_ref().map_or(level, |clusters| clusters.typical_hours[level])
    }

    /// The MW of load in an hour for each unit of the multiple, less the negative loads.
    pub fn net_mw(&self, network: &Network, hour: usize) -> f64 {
        match &self.shapes {
            Some(shapes) => shapes.net_mw[hour],
            None => net_mw(network, network.buses.iter().map(|bus| bus.pd)),
        }
    }

    /// The mean load of each bus under `scale`, if the buses follow several profiles, MW.
    pub fn mean_loads_mw(&self, network: &Network, scale: f64) -> Option<Vec<f64>> {
        let shapes = self.shapes.as_ref()?;
        let means: Vec<f64> =
            shapes.profiles.iter().map(|hours| hours.iter().sum::<f64>() / hours.len() as f64).collect();
        let buses = network.buses.iter().zip(&shapes.of_bus);
        Some(
            buses
                .map(|(bus, shape)| bus.pd.max(0.0) * scale * shape.map_or(1.0, |shape| means[shape]))
                .collect(),
        )
    }

    /// The added load in an hour, as a multiple.
    #[inline]
    pub fn added_load(&self, network: &Network, hour: usize) -> f64 {
        if self.change.added_mw == 0.0 {
            return 0.0;
        }
        // Where negative loads outweigh the others, no multiple adds to the demand.
        let net = self.net_mw(network, hour);
        if net > 0.0 { self.change.added_mw / net } else { 0.0 }
    }
}
