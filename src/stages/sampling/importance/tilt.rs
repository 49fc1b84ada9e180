//! Other probabilities for the states of a space, and how much likelier they make each.

use rand::rngs::Xoshiro256PlusPlus;

use crate::point::Draw;
use crate::stages::sampling::Space;
use crate::stages::sampling::dice::Dice;

/// No component is made likelier than this to be out, so that it is still seen in service.
const MAX_UNAVAILABILITY: f64 = 0.9;
const MAX_LOG_RATIO: f64 = 150.0;

/// The load levels, in bands that narrow towards the highest and the lowest stress. A profile has
/// far too many levels to tune each one.
#[derive(Debug)]
pub struct Bands {
    pub of_level: Vec<usize>,
    /// The probability of each band; that of the highest stress is first.
    pub probabilities: Vec<f64>,
}

impl Bands {
    pub fn new(space: &Space) -> Self {
        let (calendar, network, levels) = (&space.calendar, &space.grid.network, &space.levels);
        let stress: Vec<f64> = if calendar.is_detailed() {
            let (capacities, hours) =
                (calendar.capacity_mw(network), (0..levels.len()).map(|at| calendar.hour_of_level(at)));
            hours
                .zip(levels)
                .map(|(hour, level)| level.load * calendar.net_mw(network, hour) - capacities[hour])
                .collect()
        } else {
            levels.iter().map(|level| level.load).collect()
        };
        let mut falling: Vec<usize> =
            (0..levels.len()).filter(|&level| levels[level].probability > 0.0).collect();
        falling.sort_by(|&a, &b| stress[b].total_cmp(&stress[a]));
        let mut bands = Self { of_level: vec![0; levels.len()], probabilities: Vec::new() };
        let (mut above, mut current) = (0.0, None);
        for level in falling {
            let middle: f64 = above + levels[level].probability / 2.0;
            let band = (middle / (1.0 - middle).max(1e-12)).log2().floor().clamp(-11.0, 6.0);
            if current.replace(band) != Some(band) {
                bands.probabilities.push(0.0);
            }
            bands.of_level[level] = bands.probabilities.len() - 1;
            bands.probabilities[bands.of_level[level]] += levels[level].probability;
            above += levels[level].probability;
        }
        bands
    }
}

/// What the tuning chooses.
#[derive(Debug, Clone)]
pub struct Tilt {
    /// The probability of each failure mode.
    pub modes: Vec<f64>,
    /// The probability of each band of load levels.
    pub bands: Vec<f64>,
    /// The mean and the spread of the forecast error, in its own standard deviations.
    pub shift: f64,
    pub spread: f64,
}

/// All that a state's probability depends on.
#[derive(Clone, Copy)]
pub struct Roll<'a> {
    pub modes: &'a [usize],
    pub band: usize,
    /// The forecast error, in standard deviations.
    pub deviations: f64,
}

/// A tilt that can be drawn from.
#[derive(Debug)]
pub struct Tilted {
    pub tilt: Tilt,
    dice: Dice,
    /// The log of the tilted probability over the true one: with nothing out, then what each mode and band adds.
    intact: f64,
    by_mode: Vec<f64>,
    by_band: Vec<f64>,
}

impl Tilted {
    /// Takes a tilt as near to the one given as leaves every possible state possible.
    pub fn new(mut tilt: Tilt, space: &Space, bands: &Bands) -> Self {
        let truth: Vec<f64> = space.outages.modes().iter().map(|mode| mode.probability).collect();
        let (mut intact, mut by_mode) = (0.0, vec![0.0; truth.len()]);
        for group in space.outages.groups() {
            let (modes, truth) = (&mut tilt.modes[group.clone()], &truth[group.clone()]);
            let down: f64 = truth.iter().sum();
            let rise = |mode: f64, truth: f64| if truth > 0.0 { (mode - truth).max(0.0) } else { 0.0 };
            let asked: f64 = modes.iter().zip(truth).map(|(&mode, &truth)| rise(mode, truth)).sum();
            let granted = asked.min(MAX_UNAVAILABILITY - down).max(0.0);
            let up = if granted > 0.0 { (-granted / (1.0 - down)).ln_1p() } else { 0.0 };
            for ((mode, &truth), log) in modes.iter_mut().zip(truth).zip(&mut by_mode[group]) {
                *mode = truth + if granted > 0.0 { rise(*mode, truth) * granted / asked } else { 0.0 };
                *log = (*mode / truth).ln() - up;
            }
            intact += up;
        }
        if space.sigma == 0.0 {
            (tilt.shift, tilt.spread) = (0.0, 1.0);
        }
        let ratios: Vec<f64> =
            tilt.bands.iter().zip(&bands.probabilities).map(|(band, truth)| band / truth).collect();
        let levels =
            space.levels.iter().zip(&bands.of_level).map(|(level, &band)| level.probability * ratios[band]);
        let dice = Dice::new(space, tilt.modes.clone(), levels);
        intact -= tilt.spread.ln();
        Self { tilt, dice, intact, by_mode, by_band: ratios.iter().map(|ratio| ratio.ln()).collect() }
    }

    /// Gives a draw its `modes` and its `level`. Returns its forecast error, in standard deviations.
    pub fn roll(&self, random: &mut Xoshiro256PlusPlus, draw: &mut Draw) -> f64 {
        self.tilt.shift + self.tilt.spread * self.dice.roll(random, draw)
    }

    /// The log of a state's tilted probability over its true one.
    pub fn log_ratio(&self, Roll { modes, band, deviations }: Roll) -> f64 {
        let Tilt { shift, spread, .. } = self.tilt;
        let error = (deviations.powi(2) - ((deviations - shift) / spread).powi(2)) / 2.0;
        modes.iter().fold(self.intact + error + self.by_band[band], |sum, &mode| sum + self.by_mode[mode])
    }

    /// That ratio itself, kept so far from 0 and infinity that products of a few are finite.
    pub fn ratio(&self, roll: Roll) -> f64 {
        self.log_ratio(roll).clamp(-MAX_LOG_RATIO, MAX_LOG_RATIO).exp()
    }
}
