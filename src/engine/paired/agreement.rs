//! Where two criteria give the same verdict.

use crate::engine::Record;

/// The verdicts of two engines, counted over the states that have the same outages and a margin in both.
#[derive(Debug, Clone, PartialEq, Default, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Agreement {
    /// The positions of the two engines.
    pub sides: [usize; 2],
    /// The states, by whether the first finds them unstable and then by whether the second does.
    pub states: [[u64; 2]; 2],
    /// The states in which both name the same critical bus.
    pub same_critical_bus: u64,
    /// The numbers of the first few states on which they disagree.
    pub examples: Vec<u64>,
}

impl Agreement {
    const MAX_EXAMPLES: usize = 5;

    pub(super) fn new(sides: [usize; 2]) -> Self {
        Self { sides, ..Self::default() }
    }

    /// The states that both judged.
    pub fn judged(&self) -> u64 {
        self.states.as_flattened().iter().sum()
    }

    pub(super) fn count(&mut self, first: &Record, second: &Record) {
        let Some(margins) = first.margin.zip(second.margin).filter(|_| first.out == second.out) else {
            return;
        };
        let unstable = [margins.0, margins.1].map(|margin| usize::from(margin <= 0.0));
        self.states[unstable[0]][unstable[1]] += 1;
        self.same_critical_bus +=
            u64::from(first.critical_bus.is_some() && first.critical_bus == second.critical_bus);
        if unstable[0] != unstable[1] && self.examples.len() < Self::MAX_EXAMPLES {
            self.examples.push(first.number);
        }
    }

    pub(super) fn merge(&mut self, later: &Self) {
        self.states
            .as_flattened_mut()
            .iter_mut()
            .zip(later.states.as_flattened())
            .for_each(|(sum, more)| *sum += more);
        self.same_critical_bus += later.same_critical_bus;
        self.examples.extend(later.examples.iter().take(Self::MAX_EXAMPLES - self.examples.len()));
    }
}
