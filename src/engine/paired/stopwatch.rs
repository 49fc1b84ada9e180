//! The time that a criterion takes, wherever it is called from.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::Result;
use crate::point::Point;
use crate::stages::stability::{Details, Stability};

thread_local! {
    static SPENT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// A criterion that adds its time to its thread's reading.
#[derive(Clone)]
pub struct Stopwatch(Box<dyn Stability>);

impl Stopwatch {
    pub fn around(criterion: Box<dyn Stability>) -> Box<dyn Stability> {
        Box::new(Self(criterion))
    }

    /// The time that all timed criteria have taken on this thread.
    pub fn reading() -> Duration {
        SPENT.get()
    }
}

impl Stability for Stopwatch {
    fn assess(&mut self, point: &mut Point) -> Result<()> {
        self.assess_batch(&mut [point])
    }

    fn assess_batch(&mut self, points: &mut [&mut Point]) -> Result<()> {
        let started = Instant::now();
        let result = self.0.assess_batch(points);
        SPENT.set(SPENT.get() + started.elapsed());
        result
    }

    fn details(&mut self, point: &Point) -> Result<Details> {
        self.0.details(point)
    }
}
