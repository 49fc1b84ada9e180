//! Newton's method with the factors in single precision, for twice the lanes.
//!
//! The mismatch alone decides where the method ends, and it stays in double precision. Rounded
//! factors only leave a millionth or so of each step for the next one to take.

use std::sync::Arc;

use num_complex::Complex64;

use super::Balance;
use super::equations::{Demands, Equations, stepped};
use crate::numerics::admittance::Admittance;
use crate::numerics::block::{Block, Pair};
use crate::numerics::block_lu::{BlockLu, Rows};
use crate::numerics::lanes::{Real, Single};

/// A complex number of every lane, in double precision.
#[derive(Clone, Copy)]
struct Exact<S: Single>([Pair<S::Half>; 2]);

impl<S: Single> Exact<S> {
    #[inline(always)]
    fn lane(&self, lane: usize) -> Complex64 {
        self.0[lane / S::Half::LANES % 2].lane(lane % S::Half::LANES)
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: Complex64) {
        self.0[lane / S::Half::LANES % 2].set_lane(lane % S::Half::LANES, value);
    }

    #[inline(always)]
    fn rounded(self) -> Pair<S> {
        let [low, high] = self.0;
        Pair(S::narrow([low.0, high.0]), S::narrow([low.1, high.1]))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        let ([a, b], [c, d]) = (self.0, other.0);
        Self([Pair(a.0 - c.0, a.1 - c.1), Pair(b.0 - d.0, b.1 - d.1)])
    }
}

#[inline(always)]
fn set_rounded<S: Single>(pair: &mut Pair<S>, lane: usize, value: Complex64) {
    pair.0.set_lane(lane, value.re);
    pair.1.set_lane(lane, value.im);
}

/// What the factors are made from.
struct System<S: Single> {
    rounded: Equations<S>,
    v: Vec<Exact<S>>,
    targets: Vec<Exact<S>>,
    injections: Vec<Exact<S>>,
    /// The mask of [`Mixed::stale`].
    is_stale: S,
}

impl<S: Single> Rows<S> for System<S> {
    const IS_CHECKED: bool = false;

    /// A lane's first step is a long one, and can do with the rounded injections that come free.
    #[inline(always)]
    fn fill(&self, row: usize, blocks: &mut [Block<S>]) -> Pair<S> {
        let (injection, mask) = (self.rounded.fill_blocks(row, blocks), self.rounded.demands[row].mask);
        let (target, exact) =
            (self.targets[row].rounded(), self.targets[row].minus(self.injections[row]).rounded());
        Pair(
            self.is_stale.choose(target.0 - injection.0, exact.0) * mask.0,
            self.is_stale.choose(target.1 - injection.1, exact.1) * mask.1,
        )
    }
}

/// The equations of [`Jacobian`](super::Jacobian), whose methods it shares, with loads of constant
/// power. It never pivots: a lane that needs to does not converge.
pub struct Mixed<S: Single> {
    zero: S::Half,
    system: System<S>,
    /// For each lane, the (row, entry, change) terms by which its Y differs from the intact one.
    changes: Vec<Vec<(usize, usize, Complex64)>>,
    /// A bit for each lane whose network or voltages were set after its injections were found.
    stale: u32,
    /// A bit for each lane that [`Self::restart`] has named since the last step.
    restarting: u32,
    /// The (lane, row, value) of what has been set since then.
    balances_set: Vec<(usize, usize, Balance)>,
    voltages_set: Vec<(usize, usize, Complex64)>,
    /// The currents that the changes add, and for each row where its own are. The first are zero.
    added: Vec<Exact<S>>,
    place_of_added: Vec<u32>,
    factors: BlockLu<S>,
    step: Vec<Pair<S>>,
}

impl<S: Single> Mixed<S> {
    pub const LANES: usize = 2 * S::Half::LANES;

    pub fn new(admittance: Arc<Admittance>, zero: S::Half) -> Self {
        let (size, single) = (admittance.pattern().size(), S::narrow([zero; 2]));
        let filled = |value| vec![Exact([Pair::splat(zero, value); 2]); size];
        Self {
            zero,
            changes: vec![Vec::new(); Self::LANES],
            stale: u32::MAX,
            added: Vec::new(),
            place_of_added: vec![0; size],
            restarting: 0,
            balances_set: Vec::new(),
            voltages_set: Vec::new(),
            factors: BlockLu::for_one_solve(admittance.pattern(), single),
            step: vec![Pair(single, single); size],
            system: System {
                rounded: Equations::new(admittance, single),
                v: filled(Complex64::ONE),
                targets: filled(Complex64::ZERO),
                injections: filled(Complex64::ZERO),
                is_stale: single,
            },
        }
    }

    pub fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>) {
        let (Equations { admittance, y, .. }, terms) = (&mut self.system.rounded, &mut self.changes[lane]);
        for (_, entry, _) in terms.drain(..) {
            set_rounded(&mut y[entry], lane, admittance.values()[entry]);
        }
        terms.extend(changes.map(|(entry, change)| (admittance.row_of_entry(entry), entry, change)));
        terms.sort_by_key(|&(_, entry, _)| entry);
        for same in terms.chunk_by(|a, b| a.1 == b.1) {
            let (entry, change): (_, Complex64) = (same[0].1, same.iter().map(|term| term.2).sum());
            set_rounded(&mut y[entry], lane, admittance.values()[entry] + change);
        }
        self.stale |= 1 << lane;
    }

    /// Has the next step give a lane the voltages and balances of its `start`, but for those set from now on.
    /// Done for all such lanes at once, that spares each a walk through every row's cache lines.
    pub fn restart(&mut self, lane: usize) {
        self.restarting |= 1 << lane;
        self.stale |= 1 << lane;
    }

    #[inline(always)]
    pub fn set_targets(&mut self, lane: usize, targets: impl Iterator<Item = Complex64>) {
        self.system.targets.iter_mut().zip(targets).for_each(|(all, target)| all.set_lane(lane, target));
    }

    #[inline(always)]
    pub fn set_balance(&mut self, lane: usize, row: usize, balance: Balance) {
        self.balances_set.push((lane, row, balance));
    }

    #[inline(always)]
    pub fn set_target(&mut self, lane: usize, row: usize, target: Complex64) {
        self.system.targets[row].set_lane(lane, target);
    }

    #[inline(always)]
    pub fn set_voltage(&mut self, lane: usize, row: usize, v: Complex64) {
        self.system.v[row].set_lane(lane, v);
        self.voltages_set.push((lane, row, v));
        self.stale |= 1 << lane;
    }

    #[inline(always)]
    pub fn voltage(&self, lane: usize, row: usize) -> Complex64 {
        self.system.v[row].lane(lane)
    }

    #[inline(always)]
    pub fn injection(&self, lane: usize, row: usize) -> Complex64 {
        self.system.injections[row].lane(lane)
    }

    /// Carries out the restarts and what was set after them, and rounds the voltages.
    fn refresh(&mut self, start: &[(Complex64, Balance)]) {
        let Self { zero, system: System { rounded, v, .. }, restarting, .. } = self;
        let (restarts, halves) = S::masks(*zero, std::mem::take(restarting));
        zero.vectorize(
            #[inline(always)]
            || {
                let rows = rounded.v.iter_mut().zip(&mut rounded.demands).zip(v.iter_mut());
                for (((rounded, Demands { mask, .. }), v), &(first, balance)) in rows.zip(start) {
                    let (first, its_mask) =
                        (Pair::splat(*zero, first), Pair::splat(restarts, balance.mask()));
                    for (v, half) in v.0.iter_mut().zip(halves) {
                        *v = Pair(S::choose_half(half, first.0, v.0), S::choose_half(half, first.1, v.1));
                    }
                    *mask = Pair(restarts.choose(its_mask.0, mask.0), restarts.choose(its_mask.1, mask.1));
                    *rounded = v.rounded();
                }
            },
        );
        for (lane, row, balance) in self.balances_set.drain(..) {
            set_rounded(&mut rounded.demands[row].mask, lane, balance.mask());
        }
        for (lane, row, voltage) in self.voltages_set.drain(..) {
            v[row].set_lane(lane, voltage);
            set_rounded(&mut rounded.v[row], lane, voltage);
        }
    }

    /// `start` has a voltage and a balance for each row.
    pub fn newton_step(&mut self, start: &[(Complex64, Balance)]) {
        self.refresh(start);
        self.system.is_stale = S::masks(self.zero, self.stale).0;
        let Self { zero, system, factors, step, .. } = self;
        zero.vectorize(
            #[inline(always)]
            || {
                let pattern = system.rounded.admittance.pattern();
                factors.eliminate::<false>(pattern, system, step);
                factors.substitute_back(pattern, step);
                for (Exact(v), step) in system.v.iter_mut().zip(step.iter()) {
                    let (angle, magnitude) = (step.0.widen(), step.1.widen());
                    v[0] = stepped(v[0], Pair(angle[0], magnitude[0]));
                    v[1] = stepped(v[1], Pair(angle[1], magnitude[1]));
                }
            },
        );
    }

    /// All lanes share the intact Y, so each row's current starts from what their changes add.
    fn find_added_currents(&mut self) {
        let Self { zero, system: System { rounded, v, .. }, changes, added, place_of_added, .. } = self;
        let nothing = Exact([Pair(*zero, *zero); 2]);
        place_of_added.fill(0);
        added.clear();
        added.push(nothing);
        for (lane, terms) in changes.iter().enumerate() {
            for &(row, entry, change) in terms {
                if place_of_added[row] == 0 {
                    place_of_added[row] = added.len() as u32;
                    added.push(nothing);
                }
                let far = v[rounded.admittance.links()[entry].column as usize].lane(lane);
                let current = &mut added[place_of_added[row] as usize];
                current.set_lane(lane, current.lane(lane) + change * far);
            }
        }
    }

    /// Writes the greatest mismatch of each lane; NaN if any is not finite.
    pub fn mismatch(&mut self, mismatches: &mut [f64]) {
        self.find_added_currents();
        self.stale = 0;
        let Self { zero, system, added, place_of_added, .. } = self;
        let System { rounded: Equations { admittance, demands, .. }, v, targets, injections, .. } = system;
        let worst = zero.vectorize(
            #[inline(always)]
            || {
                let (added, v, none) = (&added[..], &v[..], S::narrow([*zero; 2]));
                let (mut worst, mut total) = (none, none);
                for (row, (injection, &place)) in injections.iter_mut().zip(&*place_of_added).enumerate() {
                    let (entries, [mut low, mut high]) = (admittance.row(row), added[place as usize].0);
                    for (link, &y) in
                        admittance.links()[entries.clone()].iter().zip(&admittance.values()[entries])
                    {
                        let (y, Exact(far)) = (Pair::splat(*zero, y), &v[link.column as usize]);
                        (low, high) = (low.add_product(y, far[0]), high.add_product(y, far[1]));
                    }
                    *injection = Exact([v[row].0[0].times_conjugate(low), v[row].0[1].times_conjugate(high)]);
                    let (Pair(p, q), mask) = (targets[row].minus(*injection).rounded(), demands[row].mask);
                    let mismatch = Pair(p * mask.0, q * mask.1);
                    let size = mismatch.dot(mismatch);
                    (worst, total) = (worst.max(size), total + size);
                }
                // `max` may drop a NaN; the sum never does.
                worst.add_product(none, total).widen()
            },
        );
        for (lane, mismatch) in mismatches.iter_mut().enumerate() {
            *mismatch = worst[lane / S::Half::LANES].lane(lane % S::Half::LANES).sqrt();
        }
    }
}
