//! The capacitor and reactor banks that operators switch.

use super::Point;
use crate::network::{Network, Stepped};

/// A shunt that the file gives as one figure is switched in this many equal steps.
const STEPS: u32 = 4;
/// A smaller one stands for line charging or an equivalent, and is left alone, Mvar.
const LEAST_MVAR: f64 = 1.0;

/// One bank, with its settings in Mvar at 1 pu.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Bank {
    pub bus: usize,
    /// Its position among the network's regulators, if it is a switched shunt of the file.
    regulator: Option<usize>,
    /// Its setting in the file.
    pub initial: f64,
    pub settings: Vec<f64>,
}

impl Bank {
    /// The file's switched shunts; or, if it marks none, every shunt.
    pub fn all(network: &Network) -> Vec<Self> {
        match Self::of_file(network).collect::<Vec<_>>() {
            switched if !switched.is_empty() => switched,
            _ => (0..network.buses.len())
                .filter(|&bus| network.buses[bus].bs.abs() >= LEAST_MVAR)
                .filter_map(|bus| Self::of_whole_shunt(network, bus))
                .collect(),
        }
    }

    /// The file's switched shunts at a bus, or else its whole shunt.
    pub fn at(network: &Network, bus: usize) -> Vec<Self> {
        match Self::of_file(network).filter(|bank| bank.bus == bus).collect::<Vec<_>>() {
            switched if !switched.is_empty() => switched,
            _ => Self::of_whole_shunt(network, bus).into_iter().collect(),
        }
    }

    fn of_file(network: &Network) -> impl Iterator<Item = Self> {
        network.controls.regulators.iter().enumerate().filter_map(|(at, data)| {
            let Stepped::Shunt(bus) = data.device else { return None };
            let settings = data.settings.iter().copied().chain([data.initial]).collect();
            Some(Self { bus, regulator: Some(at), initial: data.initial, settings })
        })
    }

    fn of_whole_shunt(network: &Network, bus: usize) -> Option<Self> {
        let initial = network.buses[bus].bs;
        let settings = (0..=STEPS).map(|step| initial * f64::from(step) / f64::from(STEPS)).collect();
        (initial != 0.0).then_some(Self { bus, regulator: None, initial, settings })
    }

    /// Its (least, greatest) setting.
    pub fn range(&self) -> (f64, f64) {
        self.settings
            .iter()
            .fold((self.initial, self.initial), |(least, most), &mvar| (least.min(mvar), most.max(mvar)))
    }

    pub fn nearest_setting(&self, mvar: f64) -> f64 {
        let nearest =
            self.settings.iter().copied().min_by(|a, b| (a - mvar).abs().total_cmp(&(b - mvar).abs()));
        nearest.unwrap_or(self.initial)
    }

    /// Where it stands in a point.
    pub fn setting(&self, point: &Point) -> f64 {
        let switched =
            || point.adjustments.shunts.iter().filter(|(at, _)| *at == self.bus).map(|shunt| shunt.1);
        self.regulator.map_or_else(|| self.initial + switched().sum::<f64>(), |at| point.setting(at))
    }

    pub fn set(&self, point: &mut Point, mvar: f64) {
        match self.regulator {
            Some(at) => point.set_setting(at, mvar),
            None => {
                let change = mvar - self.setting(point);
                point.adjustments.add_shunt(self.bus, change);
            }
        }
    }
}
