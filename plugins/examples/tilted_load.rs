//! A sampler that draws high loads more often than they occur, and weights each state to make up for it.

use gridrisk_plugin::{Draw, Random, Result, Sampling, Study, export};

struct TiltedLoad {
    /// How far the mean load is moved up, in standard deviations.
    shift: f64,
}

impl Sampling for TiltedLoad {
    const PARAMS: &[&str] = &["shift"];

    fn new(study: &Study) -> Result<Self> {
        Ok(Self { shift: study.number("shift")?.unwrap_or(1.0) })
    }

    fn draw(&mut self, study: &Study, _number: u64, random: &mut Random) -> Result<Draw> {
        let error = random.normal() + self.shift;
        let level = pick(study.load_levels, |level| level.probability, random).or(study.load_levels.last());
        let load = level.map_or(1.0, |level| level.load) * (1.0 + study.load_sigma * error).max(0.0);
        // The density of N(0, 1) over that of N(shift, 1).
        let weight = (self.shift * (0.5 * self.shift - error)).exp();

        let mut out = Vec::new();
        for modes in study.failure_modes.chunk_by(|a, b| a.group == b.group) {
            if let Some(mode) = pick(modes, |mode| mode.probability, random) {
                out.extend(study.outages_of(mode));
            }
        }
        Ok(Draw { out, load, weight })
    }
}

/// One of some events that exclude each other, or none of them.
fn pick<'a, T>(events: &'a [T], probability: fn(&T) -> f64, random: &mut Random) -> Option<&'a T> {
    let mut chance = random.uniform();
    events.iter().find(|event| {
        chance -= probability(event);
        chance < 0.0
    })
}

export!(Sampling: TiltedLoad);
