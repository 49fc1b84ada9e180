//! Following a curve: predict along the tangent, correct, and stop exactly at each event.

use super::corrector::{Closing, correct, growth_weight, largest};
use super::curve::{Curve, Step};
use super::events::{Ending, Event, Limits, TOLERANCE, Watch, hand_over};
use super::gauge::Gauge;
use super::start;
use crate::point::{Point, Role};

/// The λ entry of a tangent of size 1 below which the curve is at its nose. λ is then right to about
/// the square of this.
const NOSE_SLOPE: f64 = 1e-6;
/// A step shorter than this is not worth taking.
const NO_STEP: f64 = 1e-9;
/// The corrector's move, as a share of the step, that the step control aims at.
const BEND: f64 = 0.15;
/// The most that any entry of the tangent may change in one step. More may be a jump to another curve.
const MAX_TURN: f64 = 0.8;
/// The lower half of a curve is followed until a voltage falls to this, pu.
const LOWEST_VOLTAGE: f64 = 0.1;
/// What the budget grows by for each further stop.
const STEPS_TO_NEXT_STOP: usize = 10;

/// How to follow a curve.
#[derive(Debug, Clone, Copy)]
pub struct Course {
    /// The limits to respect.
    pub limits: Limits,
    /// The longest step, in radians, in relative voltage and in relative load.
    pub max_step: f64,
    /// The growth at which to stop.
    pub stop: f64,
}

/// A continuation under way.
pub struct Tracer<'a> {
    point: &'a Point,
    pub curve: &'a mut Curve,
    course: Course,
    /// The way ahead, with a greatest entry of 1.
    pub tangent: Step,
    watches: Vec<Watch>,
    step: f64,
    /// How far ahead the nose seems to be.
    to_nose: f64,
    /// The steps and events that may still be taken, so that it always ends.
    budget: usize,
    /// Whether the load is falling, on the lower half of the curve.
    is_returning: bool,
}

/// What became of one try at a step.
enum Try {
    Taken,
    /// It is to be tried again at this length, up to this watch if there is one.
    Shorter(f64, Option<usize>),
}

impl<'a> Tracer<'a> {
    /// Finds a start on a freshly loaded curve, and faces towards more load. `None` if there is no start.
    pub fn start(point: &'a Point, curve: &'a mut Curve, course: Course) -> Option<Self> {
        start::find(point, curve, &course.limits).then_some(())?;
        let budget = (200.0 / course.max_step) as usize + 20 * point.topology.plant_buses.len();
        let (tangent, step) = (unit_tangent(curve), course.max_step);
        let mut tracer = Self {
            point,
            curve,
            course,
            tangent,
            watches: Vec::new(),
            step,
            to_nose: f64::INFINITY,
            budget,
            is_returning: false,
        };
        tracer.list_watches();
        Some(tracer)
    }

    fn list_watches(&mut self) {
        self.watches = self.course.limits.watches(self.point, self.curve);
        let stop = Event::End(Ending::Stopped);
        if self.is_returning {
            let floors =
                self.curve.rows().map(|row| Watch::lower(Gauge::Magnitude(row), LOWEST_VOLTAGE, stop));
            self.watches.extend(floors.chain([Watch::lower(Gauge::Growth, self.course.stop, stop)]));
        } else {
            self.watches.push(Watch::upper(Gauge::Growth, self.course.stop, stop));
        }
    }

    /// Goes on to the end. `visit` sees every place reached, and then again with any event there.
    pub fn run(&mut self, mut visit: impl FnMut(&Curve, Option<Event>)) -> Ending {
        let mut last_switch = None;
        visit(self.curve, None);
        while self.budget > 0 {
            self.budget -= 1;
            let rooms: Vec<f64> = self.watches.iter().map(|watch| watch.room(self.curve)).collect();
            let (distance, next) = self.next_event(&rooms);
            if let Some(watch) = next.filter(|_| distance <= NO_STEP).map(|index| self.watches[index]) {
                if let Event::End(ending) = watch.event {
                    return ending;
                }
                self.react(watch.event);
                visit(self.curve, Some(watch.event));
                if let Event::Switch(bus, _) = watch.event {
                    last_switch = Some(bus);
                }
                continue;
            }
            // Several buses may switch at one place, so the direction counts only after the last.
            let rise = self.rise(&self.tangent);
            if !self.is_returning && (rise <= NOSE_SLOPE || rise.is_nan()) {
                return last_switch.filter(|_| rise < -NOSE_SLOPE).map_or(Ending::Nose, Ending::LimitInduced);
            }
            let free = self.step.min(self.to_nose);
            let (mut length, mut aim) = if distance <= free { (distance, next) } else { (free, None) };
            let origin = self.curve.place();
            while let Try::Shorter(shorter, watch) = self.try_step(length, aim, &rooms) {
                self.curve.go_to(&origin);
                (length, aim) = (shorter, watch);
                if length < 0.1 * NO_STEP || self.budget == 0 {
                    return Ending::Stalled;
                }
                self.budget -= 1;
            }
            last_switch = None;
            visit(self.curve, None);
        }
        Ending::Stalled
    }

    /// Lets the next [`Self::run`] go on past the end of the curve, down to the growth `stop`.
    pub fn turn_back(&mut self, stop: f64) {
        (self.is_returning, self.course.stop, self.to_nose) = (true, stop, f64::INFINITY);
        self.step = self.step.max(0.1 * self.course.max_step);
        self.list_watches();
    }

    /// Lets the next [`Self::run`] go on from a stop, up to the growth `stop`.
    pub fn go_on_to(&mut self, stop: f64) {
        self.course.stop = stop;
        self.budget += STEPS_TO_NEXT_STOP;
        self.list_watches();
    }

    /// Whether the present place is within every bound.
    pub fn meets_limits(&self) -> bool {
        self.watches.iter().all(|watch| watch.room(self.curve) >= -TOLERANCE)
    }

    fn rise(&self, tangent: &Step) -> f64 {
        tangent.growth * growth_weight(self.curve)
    }

    /// How far ahead the tangent meets the first bound, and which that is.
    fn next_event(&self, rooms: &[f64]) -> (f64, Option<usize>) {
        let mut first = (f64::INFINITY, None);
        for (index, (watch, &room)) in self.watches.iter().zip(rooms).enumerate() {
            let approach = watch.sign * watch.gauge.slope(self.curve, &self.tangent);
            if approach > 1e-9 && !(watch.may_mend && room < -TOLERANCE) {
                let distance = if room <= TOLERANCE { 0.0 } else { room / approach };
                if distance < first.0 {
                    first = (distance, Some(index));
                }
            }
        }
        first
    }

    fn try_step(&mut self, length: f64, aim: Option<usize>, rooms: &[f64]) -> Try {
        let (parameter, rise_before) = (largest(self.curve, &self.tangent).1, self.rise(&self.tangent));
        let closing = aim.map_or(Closing::Hold(parameter), |index| {
            Closing::Reach(self.watches[index].gauge, self.watches[index].bound)
        });
        let heading = parameter.slope(self.curve, &self.tangent).signum();
        self.curve.advance(&self.tangent, length);
        let Some(moved) = correct(self.curve, closing, 0.5 * length + 1e-5) else {
            return self.halve(length);
        };
        if let Some((share, index)) = self.first_passed(rooms) {
            // A quantity that left its bound and came back cannot be placed by interpolation.
            return if share < 0.01 { self.halve(length) } else { Try::Shorter(share * length, Some(index)) };
        }
        let mut tangent = unit_tangent(self.curve);
        tangent.scale(heading * parameter.slope(self.curve, &tangent).signum());
        let is_near = |a: f64, b: f64| (a - b).abs() <= MAX_TURN;
        if !tangent.x.iter().zip(&self.tangent.x).all(|(a, b)| is_near(a.0, b.0) && is_near(a.1, b.1)) {
            return self.halve(length);
        }
        // The rise falls through 0 at the nose, so a secant finds it from either side.
        let rise = self.rise(&tangent);
        if !self.is_returning {
            if rise < -NOSE_SLOPE {
                return Try::Shorter(length * (rise_before / (rise_before - rise)).min(1.0 - 1e-6), None);
            }
            self.to_nose =
                if rise < rise_before { length * rise / (rise_before - rise) } else { f64::INFINITY };
        }
        let fitting = BEND * length * length / moved.max(1e-12);
        if length >= 0.25 * self.step {
            self.step = fitting.clamp(0.5 * self.step, 2.0 * self.step).min(self.course.max_step);
        }
        self.tangent = tangent;
        Try::Taken
    }

    fn halve(&mut self, length: f64) -> Try {
        self.step = 0.5 * length;
        Try::Shorter(self.step, None)
    }

    /// The first bound that a step has passed, with the share of the step at which it did.
    fn first_passed(&self, rooms: &[f64]) -> Option<(f64, usize)> {
        let passed = self.watches.iter().zip(rooms).enumerate().filter_map(|(index, (watch, &before))| {
            let after = watch.room(self.curve);
            (after < -TOLERANCE && before >= -TOLERANCE).then(|| (before / (before - after), index))
        });
        passed.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Changes the equations, and finds the way ahead on the new curve.
    fn react(&mut self, event: Event) {
        let pattern = self.point.grid.admittance.pattern();
        // A quantity, and the sign with which it must move.
        let (gauge, sign) = match event {
            Event::Switch(bus, role) => {
                let row = pattern.row_of(bus);
                let was_at_max = self.curve.buses[row].role == Role::AtQMax;
                self.curve.set_role(self.point, row, role);
                // The bus moves into the range in which its new role is right, whatever that does to λ.
                let gauge = if role == Role::Pv { Gauge::Reactive(row) } else { Gauge::Magnitude(row) };
                // Back on a droop line, fewer Mvar mean a higher voltage.
                let falls = if role == Role::Pq { !was_at_max } else { was_at_max || role == Role::AtQMax };
                (gauge, if falls { -1.0 } else { 1.0 })
            }
            Event::Full(bus) => {
                hand_over(self.point, self.curve, pattern.row_of(bus));
                (Gauge::Growth, self.tangent.growth.signum())
            }
            Event::End(_) => return,
        };
        self.tangent = unit_tangent(self.curve);
        self.tangent.scale(sign * gauge.slope(self.curve, &self.tangent).signum());
        self.to_nose = f64::INFINITY;
        self.list_watches();
    }
}

/// The tangent towards more load, with a greatest entry of 1.
fn unit_tangent(curve: &mut Curve) -> Step {
    let mut tangent = curve.sensitivity(&mut []);
    tangent.scale(1.0 / largest(curve, &tangent).0);
    tangent
}
