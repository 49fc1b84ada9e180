//! The rounds of the cross-entropy method (Rubinstein and Kroese, 2004).
//!
//! An index of a rare event is 0 in nearly every state, and a script's has no measure of nearness. So
//! the system is first stressed ever harder until the index is seen. The tilt is then fitted to the
//! states that show it, with their weights flattened for as long as a few would drown the rest.
//!
//! One tilt settles on the main cause, and draws the others too seldom. So further tilts are fitted to
//! the states that add the most to the variance, and the run draws from their mixture.

use std::sync::Arc;

use super::Options;
use super::fit::{Hit, effective_count, fit};
use super::mixture::Mixture;
use super::pool::{Forecast, Pool};
use super::tilt::{Bands, Roll, Tilt, Tilted};
use crate::Result;
use crate::point::Draw;
use crate::stages::sampling::{Evaluate, Space, generator};

/// How hard the system is stressed in each round of the search.
const STRESSES: [f64; 8] = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0];
/// The stresses past the search's last that share one more round, for causes that need more than the first found.
const FURTHER_STRESSES: usize = 3;
const MAX_FURTHER_TILTS: usize = 6;
/// Tilts are added for as long as each leaves less than this share of the variance, or a few states make most of it.
const WORTHWHILE: f64 = 0.8;
const MAX_FITS: usize = 10;
/// The tuning ends after this many rounds whose weights needed no flattening.
const SETTLED_ROUNDS: usize = 3;
/// The effective states that a fit is to rest on, where the round has that many.
const ENOUGH: f64 = 50.0;
/// The same for a further tilt. A neglected cause has few states, and more would bury them among the others.
const ENOUGH_NEGLECTED: f64 = 10.0;
/// Sets the random numbers of the tuning apart from those of the run.
const TUNING_STREAM: u64 = 1 << 62;
const BATCH: usize = 64;

/// What the tuning came to.
#[derive(Debug)]
pub struct Tuned {
    pub index: String,
    pub states: u64,
    pub bands: Bands,
    /// `None` if no state showed the index.
    pub found: Option<(Mixture, Forecast)>,
}

struct Tuner<'a> {
    space: &'a Space,
    options: &'a Options,
    seed: u64,
    stages: &'a mut dyn Evaluate,
    bands: Bands,
    pool: Pool,
    index: Option<String>,
    states: u64,
}

/// The result depends on the study and its seed alone, so every shard of a run repeats it.
pub fn tune(space: &Space, options: &Options, seed: u64, stages: &mut dyn Evaluate) -> Result<Tuned> {
    let (bands, index) = (Bands::new(space), options.watch.first().cloned());
    let mut tuner = Tuner { space, options, seed, stages, bands, pool: Pool::default(), index, states: 0 };
    let (hits, mut broad) = tuner.search()?;
    let mut found = None;
    if let Some(main) = tuner.settle(hits)? {
        for &stress in STRESSES.iter().skip(broad.len()).take(FURTHER_STRESSES) {
            let tilted = tuner.tilted(tuner.stressed(stress));
            tuner.round(&tilted, options.tuning_samples.div_ceil(FURTHER_STRESSES))?;
            broad.push(tilted);
        }
        found = Some(tuner.widen(Mixture::new(options.defensive, broad, main))?);
    }
    Ok(Tuned { index: tuner.index.unwrap_or_default(), states: tuner.states, bands: tuner.bands, found })
}

impl Tuner<'_> {
    /// The states that show the index under the least stress that shows it often, else under that which
    /// shows it most; and the tilts that were tried.
    fn search(&mut self) -> Result<(Vec<Hit>, Vec<Arc<Tilted>>)> {
        let (mut most, mut tried) = (Vec::new(), Vec::new());
        for stress in STRESSES {
            let tilted = self.tilted(self.stressed(stress));
            let hits = self.round(&tilted, self.options.tuning_samples)?;
            tried.push(tilted);
            if hits.len() > most.len() {
                most = hits;
            }
            if most.len() >= (self.options.tuning_samples / 50).max(10) {
                break;
            }
        }
        Ok((most, tried))
    }

    /// The one tilt that suits the index best.
    fn settle(&mut self, mut hits: Vec<Hit>) -> Result<Option<Arc<Tilted>>> {
        let (mut tilted, mut settled) = (None, Vec::new());
        for round in 1..=MAX_FITS {
            if hits.is_empty() {
                break;
            }
            if weigh(&mut hits, ENOUGH) {
                settled.push(hits.clone());
                hits = settled.concat();
            }
            let fitted = tilted.insert(self.tilted(fit(&hits, self.space, &self.bands)));
            if settled.len() == SETTLED_ROUNDS || round == MAX_FITS {
                break;
            }
            hits = self.round(fitted, self.options.tuning_samples)?;
        }
        Ok(tilted)
    }

    /// Adds tilts for the states that `mixture` draws too seldom.
    fn widen(&mut self, mut mixture: Mixture) -> Result<(Mixture, Forecast)> {
        for _ in 0..MAX_FURTHER_TILTS {
            let mut hits = self.pool.neglected(&mixture);
            let is_settled = weigh(&mut hits, ENOUGH_NEGLECTED);
            let tilted = self.tilted(fit(&hits, self.space, &self.bands));
            self.round(&tilted, self.options.tuning_samples)?;
            let wider = self.pool.widen(&mixture, tilted);
            let [before, after] = [&mixture, &wider].map(|mixture| self.pool.forecast(mixture).variance);
            if after < before {
                mixture = wider;
            }
            if is_settled && after >= WORTHWHILE * before {
                break;
            }
        }
        let forecast = self.pool.forecast(&mixture);
        Ok((mixture, forecast))
    }

    fn tilted(&self, tilt: Tilt) -> Arc<Tilted> {
        Arc::new(Tilted::new(tilt, self.space, &self.bands))
    }

    /// A tilt with about `stress` standard deviations more outages, and more load.
    fn stressed(&self, stress: f64) -> Tilt {
        let modes = self.space.outages.modes();
        let expected: f64 = modes.iter().map(|mode| mode.probability).sum();
        let factor = 1.0 + stress * (expected + 1.0).sqrt() / expected;
        // The most reliable components get their chance too: one of them alone may be the risk.
        let raise = |probability: f64| {
            probability * factor / (1.0 + probability * (factor - 1.0)) + 0.5 / modes.len().max(5) as f64
        };
        let even = 1.0 / self.bands.probabilities.len() as f64;
        Tilt {
            modes: modes.iter().map(|mode| raise(mode.probability)).collect(),
            bands: self.bands.probabilities.iter().map(|band| (band + even) / 2.0).collect(),
            shift: (stress / 2.0).min(6.0),
            spread: (1.0 + stress / 4.0).min(3.0),
        }
    }

    /// Draws a round of states, and returns those in which the index is not 0.
    fn round(&mut self, tilted: &Arc<Tilted>, states: usize) -> Result<Vec<Hit>> {
        let (mut hits, end) = (Vec::new(), self.states + states as u64);
        for first in (self.states..end).step_by(BATCH) {
            let roll = |number: u64| {
                let mut draw = Draw::new(Vec::new(), 1.0);
                let deviations = tilted.roll(&mut generator(self.seed, TUNING_STREAM | number), &mut draw);
                draw.load_error = self.space.load_error(deviations);
                self.space.complete(&mut draw);
                (draw, deviations)
            };
            let (draws, deviations): (Vec<Draw>, Vec<f64>) = (first..end).take(BATCH).map(roll).unzip();
            let (index, values) = self.stages.measure(self.index.as_deref(), &draws)?;
            self.index = Some(index);
            for ((draw, deviations), value) in draws.into_iter().zip(deviations).zip(values) {
                if value != 0.0 {
                    let (modes, band) = (draw.modes, self.bands.of_level[draw.level]);
                    let log_worth =
                        value.abs().ln() - tilted.log_ratio(Roll { modes: &modes, band, deviations });
                    hits.push(Hit { modes, band, deviations, value, log_worth, mass: 0.0 });
                }
            }
        }
        self.states = end;
        self.pool.add(tilted, states, &hits);
        Ok(hits)
    }
}

/// Gives each hit its mass: its worth, raised to the greatest power up to 1 that leaves `enough`
/// effective states. The masses sum to that number. Returns whether the power is 1.
fn weigh(hits: &mut [Hit], enough: f64) -> bool {
    let greatest = hits.iter().map(|hit| hit.log_worth).fold(f64::NEG_INFINITY, f64::max);
    let wanted = enough.min(hits.len() as f64 / 2.0);
    let mut twentieths = (0..=20).rev();
    let power = twentieths.find(|&power| {
        hits.iter_mut()
            .for_each(|hit| hit.mass = ((hit.log_worth - greatest) * f64::from(power) / 20.0).exp());
        effective_count(hits) >= wanted
    });
    let scale = effective_count(hits) / hits.iter().map(|hit| hit.mass).sum::<f64>();
    hits.iter_mut().for_each(|hit| hit.mass *= scale);
    power == Some(20)
}
