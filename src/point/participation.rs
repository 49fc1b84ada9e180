//! A distributed slack: how the units share an imbalance, where the study says more than "by headroom".

use super::sharing::spread;

/// The rule of one study. The lists are by unit.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Participation {
    /// The participation factors; `None` shares upward by headroom, and downward by output above the floor.
    pub factors: Option<Vec<f64>>,
    /// The MW that a running unit does not go below while another can.
    pub floors: Vec<f64>,
    /// Whether each area covers its own imbalance first.
    pub by_area: bool,
}

impl Participation {
    /// [`spread`] by `rule`, if there is one. What its factors cannot place is shared by room.
    pub fn spread(
        rule: Option<&Self>,
        pg: &mut [f64],
        capacity: &[f64],
        units: impl Iterator<Item = usize> + Clone,
        mw: f64,
    ) -> f64 {
        let Some(rule) = rule else { return spread(pg, capacity, units, mw) };
        let mut left = mw;
        if let Some(factors) = &rule.factors {
            left -= rule.fill(pg, capacity, units.clone(), left, |unit, _| factors[unit]);
        }
        left -= rule.fill(pg, capacity, units.clone(), left, |_, room| room);
        if left < -1e-9 {
            left -= spread(pg, capacity, units, left);
        }
        mw - left
    }

    /// Shares `mw` by `weight`, which is given a unit and its room. A unit that runs out of room leaves
    /// the rest to the others. Returns what was placed.
    fn fill(
        &self,
        pg: &mut [f64],
        capacity: &[f64],
        units: impl Iterator<Item = usize> + Clone,
        mw: f64,
        weight: impl Fn(usize, f64) -> f64,
    ) -> f64 {
        let room = |unit: usize, pg: f64| match pg < 0.0 {
            true => 0.0,
            false if mw > 0.0 => capacity[unit] - pg,
            false => pg - self.floors[unit].min(capacity[unit]),
        };
        let mut left = mw.abs();
        while left > 1e-9 {
            let open = |unit: usize, pg: f64| Some(room(unit, pg)).filter(|room| *room > 1e-9);
            let total: f64 = units.clone().filter_map(|unit| Some(weight(unit, open(unit, pg[unit])?))).sum();
            if total <= 0.0 {
                break;
            }
            let (level, mut any_full) = (left / total, false);
            for unit in units.clone() {
                let Some(room) = open(unit, pg[unit]) else { continue };
                let share = (level * weight(unit, room)).min(room);
                any_full |= share == room;
                pg[unit] += share.copysign(mw);
                left -= share;
            }
            if !any_full {
                break;
            }
        }
        mw.signum() * (mw.abs() - left)
    }
}
