//! A place to set off from: on the curve, with every limit met.
//!
//! A power flow may end with a limited bus on the wrong side of its set-point, or past a limit that it
//! does not enforce. Such a point lies beyond the end of the curve, which must then be sought from a
//! lower load.

use super::corrector::{Closing, correct};
use super::curve::{Curve, Place};
use super::events::{Event, Limits, TOLERANCE, Watch};
use super::gauge::Gauge;
use crate::point::{Point, Role};
use crate::solve::newton::limits::is_rigid;

/// The growths from which a start is tried, in order.
const LEVELS: [f64; 10] = [0.0, -0.02, -0.05, -0.1, -0.2, -0.35, -0.5, -0.7, -0.9, -0.99];
/// The rounds in which all the buses that call for it switch together. After these only the worst
/// does, which ends most cycles.
const ROUNDS_TOGETHER: usize = 8;
const MAX_ROUNDS: usize = 30;
/// How far a power flow may move the voltages, in radians and pu.
const REACH: f64 = 20.0;

/// Brings a freshly loaded curve to a start at the present load, or else below it. Returns whether
/// there is one.
pub fn find(point: &Point, curve: &mut Curve, limits: &Limits) -> bool {
    let origin = curve.place();
    let is_limited = |row: usize| matches!(curve.buses[row].role, Role::AtQMax | Role::AtQMin);
    if (limits.reactive || !curve.rows().any(is_limited))
        && correct(curve, Closing::Hold(Gauge::Growth), REACH).is_some()
        && breaches(point, curve, limits).is_empty()
    {
        return true;
    }
    // The point's voltages suit a load near its own, and a flat start a light one.
    let flat = vec![num_complex::Complex64::ONE; origin.v.len()];
    let starts = LEVELS.iter().flat_map(|&growth| [(&origin.v, growth), (&flat, growth)]);
    starts.enumerate().filter(|&(index, (_, growth))| index % 2 == 0 || growth <= -0.5).any(
        |(_, (v, growth))| {
            curve.go_to(&Place { v: v.clone(), growth });
            settle(point, curve, limits)
        },
    )
}

/// The bounds that a start must meet and does not, the worst first.
fn breaches(point: &Point, curve: &Curve, limits: &Limits) -> Vec<Watch> {
    let mut watches = limits.watches(point, curve);
    watches.retain(|watch| {
        !watch.may_mend && !matches!(watch.event, Event::Full(_)) && watch.room(curve) < -TOLERANCE
    });
    watches.sort_by(|a, b| a.room(curve).total_cmp(&b.room(curve)));
    watches
}

/// Solves the power flow at the present growth, beginning with every bus in control.
fn settle(point: &Point, curve: &mut Curve, limits: &Limits) -> bool {
    for row in curve.rows().collect::<Vec<_>>() {
        let (bus, role) = (curve.position(row), point.unlimited_role(curve.position(row)));
        let is_fixed = limits.reactive && role == Role::Pv && is_rigid(&point.topology.plants[bus]);
        curve.set_role(point, row, if is_fixed { Role::AtQMax } else { role });
    }
    for round in 0..MAX_ROUNDS {
        if correct(curve, Closing::Hold(Gauge::Growth), REACH).is_none() {
            return false;
        }
        let breaches = breaches(point, curve, limits);
        let switches = breaches.iter().filter_map(|watch| match watch.event {
            Event::Switch(bus, role) => Some((point.grid.admittance.pattern().row_of(bus), role)),
            _ => None,
        });
        let switches: Vec<_> = switches.take(if round < ROUNDS_TOGETHER { usize::MAX } else { 1 }).collect();
        if switches.is_empty() {
            return breaches.is_empty();
        }
        switches.into_iter().for_each(|(row, role)| curve.set_role(point, row, role));
    }
    false
}
