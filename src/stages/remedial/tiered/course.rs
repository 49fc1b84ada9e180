//! The course of a search: the optimiser where it applies, linear steps for the rest, and then the rounding of
//! the discrete controls.

use super::control::{Control, Device, Tier};
use super::optimiser::{can_move, premium};
use super::search::{Iterate, MET, Search};
use crate::numerics::interior_point::Settings;
use crate::numerics::linear_program::{Terms, value};
use crate::solve::optimal_flow::{Start, TRIES, Try};

/// Up to this many discrete controls are rounded one by one, and more all at once.
const FEW: usize = 4;
/// The try without the dearest tier. What it does not find in this many iterations is hardly there.
const WITHOUT_TIER: Try = Try(Settings { max_iterations: 40, ..Settings::FAST }, Start::Stored, 0.0);

/// A control, with its positions towards its rest and away from it.
type Rounding = (usize, [f64; 2]);

impl Search<'_> {
    /// The best that the controls can do; `None` if no solution is reached.
    pub fn run(&mut self, start: Iterate) -> Option<Iterate> {
        let (mut now, mut tier) = self.settle(start.clone(), self.problem.first_tier, true);
        for _ in 0..3 {
            if now.sources() > 0.0 {
                self.urgency *= 30.0;
                now = self.descend(now, tier);
            }
        }
        if now.sources() > 0.0 && !self.problem.suits_optimiser() {
            // It cannot see the best, but may find a solution for the steps to go on from.
            let found = self.optimise(&start, false)?;
            let first = self.tier_in_use(&found).unwrap_or(Tier::Low);
            (now, tier) = self.escalate(found, first);
        }
        if now.sources() > 0.0 {
            return None;
        }
        now = self.widen(now, tier);
        loop {
            let (mut rounded, between) = self.off_their_steps(&now);
            let are_many = between.len() > FEW;
            if are_many {
                let discrete = self.problem.controls.iter_mut().zip(&now.values);
                discrete
                    .filter(|(control, _)| control.positions.is_some())
                    .for_each(|(control, &at)| pin(control, at));
            }
            rounded.extend(between.iter().take(if are_many { between.len() } else { 1 }));
            if rounded.is_empty() {
                return Some(now);
            }
            (now, tier) = self.round(&now, tier, &rounded, are_many)?;
            now = self.widen(now, tier);
        }
    }

    /// The discrete controls that are off a position by a residue, with that position twice; and those that
    /// are between two.
    fn off_their_steps(&self, now: &Iterate) -> (Vec<Rounding>, Vec<Rounding>) {
        let (mut near, mut between) = (Vec::new(), Vec::new());
        for (at, (control, &value)) in self.problem.controls.iter().zip(&now.values).enumerate() {
            let Some(around) = control.positions_around(value) else { continue };
            match around.into_iter().find(|&position| !control.device.differs(position, value)) {
                Some(position) => near.push((at, [position; 2])),
                None => between.push((at, around)),
            }
        }
        (near, between)
    }

    /// Pins controls on the positions to one side of them, or to the other, and lets the rest adapt.
    fn round(
        &mut self,
        now: &Iterate,
        tier: Tier,
        between: &[Rounding],
        are_many: bool,
    ) -> Option<(Iterate, Tier)> {
        let mut best: Option<(Iterate, Tier)> = None;
        let has_choice = between.iter().any(|(_, [towards, away])| towards != away);
        for is_away in [false, true].into_iter().filter(|&is_away| has_choice || !is_away) {
            let mut values = now.values.clone();
            for &(at, [towards, away]) in between {
                // Of many, all towards their rest would undo too much.
                let is_nearer = are_many && (away - values[at]).abs() < (towards - values[at]).abs();
                values[at] = if is_away || is_nearer { away } else { towards };
                pin(&mut self.problem.controls[at], values[at]);
            }
            let Some(rounded) = self.reach(values, &now.point) else { continue };
            let (found, its_tier) = self.settle(rounded, tier, false);
            if best.as_ref().is_none_or(|best| self.is_better(&found, &best.0, its_tier.max(best.1))) {
                best = Some((found, its_tier));
            }
        }
        let best = best?;
        between.iter().for_each(|&(at, _)| pin(&mut self.problem.controls[at], best.0.values[at]));
        Some(best)
    }

    /// The cheapest iterate that meets the limits, and the dearest tier that was opened for it.
    fn settle(&mut self, now: Iterate, first: Tier, may_widen: bool) -> (Iterate, Tier) {
        if now.meets_limits() && self.tier_in_use(&now).is_none() {
            return (now, first);
        }
        let is_held = |control: &Control| !can_move(control.device) && control.range.0 < control.range.1;
        let sees_all =
            !self.problem.controls.iter().any(is_held) && now.point.grid.admittance.loads().is_empty();
        let optimum = self.problem.suits_optimiser().then(|| self.optimise(&now, may_widen && sees_all));
        let Some(optimum) = optimum.flatten() else {
            return self.escalate(now, first);
        };
        let tier = self.tier_in_use(&optimum).unwrap_or(Tier::Low);
        if sees_all && optimum.meets_limits() { (optimum, tier) } else { self.escalate(optimum, tier) }
    }

    /// The dearest tier in which a control has moved.
    fn tier_in_use(&self, now: &Iterate) -> Option<Tier> {
        let controls = self.problem.controls.iter().zip(&now.values);
        controls
            .filter(|(control, value)| {
                control.device.differs(**value, control.rest.clamp(control.range.0, control.range.1))
            })
            .map(|(control, _)| control.tier)
            .max()
    }

    /// The optimum with every tier open, and then without each dear tier that turns out not to be needed.
    fn optimise(&mut self, now: &Iterate, may_widen: bool) -> Option<Iterate> {
        let mut open = *self.tiers.last()?;
        let mut tries = TRIES.iter().filter(|attempt| may_widen || attempt.2 == 0.0);
        let mut best = tries.find_map(|attempt| self.try_optimum(now, open, attempt))?;
        while let Some(below) = self.tier_below(&best).filter(|&below| below < open) {
            match self.try_optimum(now, below, &WITHOUT_TIER) {
                Some(cheaper) => (best, open) = (cheaper, below),
                None => break,
            }
        }
        Some(best)
    }

    /// The tier below the dearest in use, unless the optimum pays more for that one than all the cheaper
    /// controls could cost: then they cannot do without it.
    fn tier_below(&self, optimum: &Iterate) -> Option<Tier> {
        let dearest = self.tier_in_use(optimum)?;
        let (mut paid, mut most) = (0.0, 0.0);
        for (at, control) in
            self.problem.controls.iter().enumerate().filter(|(_, it)| it.device != Device::Sources)
        {
            let cost = |value: f64| self.price(at, dearest) * (value - control.rest).abs() / self.scales[at];
            if control.tier == dearest {
                paid += cost(optimum.values[at]);
            } else if control.tier < dearest {
                most += cost(control.range.0).max(cost(control.range.1));
            }
        }
        self.tiers.iter().copied().rfind(|&tier| tier < dearest).filter(|_| premium(dearest) * paid < most)
    }

    fn try_optimum(&mut self, now: &Iterate, open: Tier, attempt: &Try) -> Option<Iterate> {
        let (values, near) = self.optimiser.solve(&self.problem, now, open, attempt)?;
        let holds = |(terms, least, most): &(Terms, f64, f64)| {
            (least - MET..=most + MET).contains(&value(terms, &values))
        };
        if !self.problem.ties.iter().all(holds) {
            return None;
        }
        let mut optimum = self.reach(values, &near)?;
        if attempt.2 > 0.0 {
            self.widened = true;
            for (limit, excess) in self.problem.limits.iter_mut().zip(&mut optimum.excesses) {
                limit.widen_band(attempt.2);
                *excess = limit.excess(&optimum.point);
            }
        }
        Some(optimum)
    }
}

fn pin(control: &mut Control, value: f64) {
    (control.range, control.positions) = ((value, value), None);
}
