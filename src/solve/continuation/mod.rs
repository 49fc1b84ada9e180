//! The continuation power flow (Ajjarapu and Christy, 1992), with reactive limits as events.

mod corrector;
pub mod curve;
mod events;
mod gauge;
mod sensitivity;
mod start;
pub mod tracer;
mod transfer;

use std::sync::Arc;

pub use events::{Ending, Event, Limits};
pub(crate) use sensitivity::Exposure;
pub use tracer::Course;

use crate::point::{Grid, Point, Role};
use curve::{Curve, Step};
use tracer::Tracer;

/// The greatest multiple of the present load that a curve is followed to.
pub const MAX_LOADABILITY: f64 = 1000.0;

/// Where the curve of one island ends.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct End {
    /// The load there, as a multiple of the point's.
    pub loadability: f64,
    /// Why it ends.
    pub ending: Ending,
    /// The position of the bus that is at its limit, or else whose voltage moves fastest.
    pub critical_bus: Option<usize>,
    /// Whether every limit is met there. One that only more load would mend may not be.
    pub meets_limits: bool,
}

/// Finds how much load the islands of a point can carry.
#[derive(Clone)]
pub struct Continuation {
    pub(crate) curve: Curve,
    /// For each bus, whether its load grows.
    pub(crate) grows: Arc<[bool]>,
    pub(crate) course: Course,
}

impl Continuation {
    /// Room for any point of `grid`. The loads grow at the buses that `grows` marks.
    pub fn new(grid: Arc<Grid>, grows: Arc<[bool]>, course: Course) -> Self {
        Self { curve: Curve::new(grid), grows, course }
    }

    /// Follows one island to its end. Its voltages and roles are a first guess, and need not be a solution.
    pub fn follow(&mut self, point: &Point, island: usize) -> End {
        self.start(point, island).map_or(End::NO_START, |mut tracer| {
            let ending = tracer.run(|_, _| ());
            End::of(&tracer, ending)
        })
    }

    pub(crate) fn start<'a>(&'a mut self, point: &'a Point, island: usize) -> Option<Tracer<'a>> {
        self.curve.load(point, island);
        self.curve.grow_loads(&self.grows);
        if self.course.limits.real {
            events::schedule_for_limits(&mut self.curve);
        }
        Tracer::start(point, &mut self.curve, self.course)
    }
}

impl End {
    pub(crate) const NO_START: Self =
        Self { loadability: 0.0, ending: Ending::NoStart, critical_bus: None, meets_limits: false };

    pub(crate) fn of(tracer: &Tracer, ending: Ending) -> Self {
        let critical_bus = match ending {
            Ending::Voltage(bus) => Some(bus),
            _ => weakest_rows(tracer.curve, &tracer.tangent).first().map(|&row| tracer.curve.position(row)),
        };
        Self {
            loadability: 1.0 + tracer.curve.growth,
            ending,
            critical_bus,
            meets_limits: tracer.meets_limits(),
        }
    }
}

/// The rows whose voltages move along `tangent`, the fastest first. Angles decide where no magnitude moves.
pub fn weakest_rows(curve: &Curve, tangent: &Step) -> Vec<usize> {
    let speed = |row: usize| match curve.buses[row].role {
        Role::Pv => 0.0,
        _ => (tangent.x[row].1 * curve.magnitude(row)).abs(),
    };
    let mut rows: Vec<(usize, f64)> = curve
        .rows()
        .filter(|&row| curve.buses[row].role != Role::Slack)
        .map(|row| (row, speed(row)))
        .collect();
    rows.sort_by(|a, b| b.1.total_cmp(&a.1).then(tangent.x[b.0].0.abs().total_cmp(&tangent.x[a.0].0.abs())));
    rows.into_iter().map(|(row, _)| row).collect()
}
