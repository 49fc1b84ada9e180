//! A remedy that sheds the same share of every load in an unsolvable island, until it solves.

use gridrisk_plugin::{Action, Remedial, Result, State, Study, export};

struct EvenShedding {
    /// The share of the demand that is shed in each round.
    step: f64,
}

impl Remedial for EvenShedding {
    const PARAMS: &[&str] = &["step"];

    fn new(study: &Study) -> Result<Self> {
        match study.number("step")?.unwrap_or(0.05) {
            step if step > 0.0 && step <= 1.0 => Ok(Self { step }),
            step => Err(format!("`step` must be above 0 and at most 1, but is {step}").into()),
        }
    }

    fn treat(&mut self, _: &Study, state: &State) -> Result<Option<Action>> {
        if state.solved {
            return Ok(None);
        }
        let shed = state.buses.iter().map(|bus| match state.islands[bus.island].solved {
            true => 0.0,
            false => (self.step * (bus.pd + bus.shed_mw)).min(bus.pd).max(0.0),
        });
        let shed_mw: Vec<f64> = shed.collect();
        Ok(shed_mw.iter().any(|&mw| mw > 0.0).then(|| Action { shed_mw, ..Action::default() }))
    }
}

export!(Remedial: EvenShedding);
