//! The power flow equations and their Jacobian, for one state in each lane.
//!
//! The unknowns of a bus are its angle θ and its relative change of magnitude m = ΔV/V. With
//! tᵢⱼ = vᵢ·conj(Yᵢⱼvⱼ), the injection is Sᵢ = Σⱼ tᵢⱼ, and every derivative is a part of some tᵢⱼ: no
//! trigonometry is needed. An equation that a bus does not have is masked to "this unknown stays".

mod equations;
mod factored;
mod loads;
mod mixed;
mod quadratized;
mod response;
pub mod susceptance;

use std::sync::Arc;

use num_complex::Complex64;

pub use equations::{link_block, own_block};
pub use factored::Factored;
pub(crate) use mixed::Mixed;
pub use quadratized::Quadratized;
pub use response::Response;

use super::admittance::Admittance;
use super::block::Pair;
use super::block_lu::BlockLu;
use super::lanes::Real;
use super::pivoting::PivotingLu;
use equations::{Demands, Equations, stepped};
use loads::Loads;

/// Which of a bus's two balances are equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Balance {
    /// Neither: its voltage stays, as at a slack or a dead bus.
    None,
    /// Real power; its magnitude stays.
    Real,
    /// Real and reactive power.
    Both,
}

impl Balance {
    #[inline(always)]
    fn mask(self) -> Complex64 {
        Complex64::new(f64::from(self != Self::None), f64::from(self == Self::Both))
    }
}

/// The power flow equations of one state in each lane. Buses are addressed by their pattern rows.
#[derive(Clone)]
pub struct Jacobian<R> {
    zero: R,
    equations: Equations<R>,
    /// For each lane, the entries of Y that differ from the intact network's.
    changed: Vec<Vec<usize>>,
    loads: Option<Loads<R>>,
    factors: BlockLu<R>,
    /// The last step, and then the injections that [`Self::mismatch`] found.
    work: Vec<Pair<R>>,
}

impl<R: Real> Jacobian<R> {
    /// The intact network, with every bus dead, in every lane.
    pub fn new(admittance: Arc<Admittance>, zero: R) -> Self {
        let size = admittance.pattern().size();
        let nothing = Pair(zero, zero);
        Self {
            zero,
            changed: vec![Vec::new(); R::LANES],
            loads: admittance.has_varying_injections().then(|| Loads::new(&admittance, zero)),
            factors: BlockLu::new(admittance.pattern(), zero),
            work: vec![nothing; size],
            equations: Equations::new(admittance, zero),
        }
    }

    /// Makes a lane's Y the intact network's plus these (entry, change) terms.
    pub fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>) {
        let Equations { admittance, y, .. } = &mut self.equations;
        for entry in self.changed[lane].drain(..) {
            y[entry].set_lane(lane, admittance.values()[entry]);
        }
        for (entry, change) in changes {
            let value = y[entry].lane(lane) + change;
            y[entry].set_lane(lane, value);
            self.changed[lane].push(entry);
        }
    }

    /// Sets which balances a bus has.
    #[inline(always)]
    pub fn set_balance(&mut self, lane: usize, row: usize, balance: Balance) {
        self.equations.demands[row].mask.set_lane(lane, balance.mask());
    }

    /// Sets the injection that a bus's balances ask for, pu.
    #[inline(always)]
    pub fn set_target(&mut self, lane: usize, row: usize, target: Complex64) {
        self.equations.demands[row].target.set_lane(lane, target);
    }

    /// The voltage of a bus.
    #[inline(always)]
    pub fn voltage(&self, lane: usize, row: usize) -> Complex64 {
        self.equations.v[row].lane(lane)
    }

    /// Sets the voltage of a bus.
    #[inline(always)]
    pub fn set_voltage(&mut self, lane: usize, row: usize, v: Complex64) {
        self.equations.v[row].set_lane(lane, v);
    }

    /// The injection at a bus, as the last call of [`Self::mismatch`] found it.
    #[inline(always)]
    pub fn injection(&self, lane: usize, row: usize) -> Complex64 {
        self.work[row].lane(lane)
    }

    /// The greatest mismatch of each lane in apparent power, pu; NaN if any is not finite.
    pub fn mismatch(&mut self) -> R {
        self.with_loads(|this| {
            let worst = this.find_injections();
            this.add_loads_to_injections();
            worst
        })
    }

    fn find_injections(&mut self) -> R {
        let Self { zero, equations: Equations { admittance, y, v, demands }, work, .. } = self;
        zero.vectorize(
            #[inline(always)]
            || {
                let (mut worst, mut total) = (*zero, *zero);
                for (row, (demands, injection)) in demands.iter().zip(work).enumerate() {
                    let entries = admittance.row(row);
                    let mut current = Pair(*zero, *zero);
                    for (link, y) in admittance.links()[entries.clone()].iter().zip(&y[entries]) {
                        current = current.add_product(*y, v[link.column as usize]);
                    }
                    *injection = v[row].times_conjugate(current);
                    let mismatch = demands.mismatch(*injection);
                    let size = mismatch.dot(mismatch);
                    (worst, total) = (worst.max(size), total + size);
                }
                // `max` may drop a NaN; the sum never does.
                worst.sqrt().add_product(*zero, total)
            },
        )
    }

    /// Takes one Newton step in every lane. A `wanted` lane whose pivots fail is solved again with
    /// pivoting.
    pub fn newton_step(&mut self, wanted: impl Fn(usize) -> bool) {
        self.with_loads(|this| this.step(wanted));
    }

    fn step(&mut self, wanted: impl Fn(usize) -> bool) {
        let Self { zero, equations, factors, work, .. } = self;
        zero.vectorize(
            #[inline(always)]
            || {
                factors.eliminate::<false>(equations.admittance.pattern(), equations, work);
                factors.substitute_back(equations.admittance.pattern(), work);
            },
        );
        for lane in 0..R::LANES {
            if !self.factors.is_sound(lane) && wanted(lane) {
                self.step_with_pivoting(lane);
            }
        }
        let Self { zero, equations, work, .. } = self;
        zero.vectorize(
            #[inline(always)]
            || {
                for (v, &step) in equations.v.iter_mut().zip(work.iter()) {
                    *v = stepped(*v, step);
                }
            },
        );
    }

    fn step_with_pivoting(&mut self, lane: usize) {
        let (factors, mut step) = self.equations_of(lane).pivoted();
        match factors {
            Some(factors) => factors.solve(&mut step),
            None => step.fill(Pair(f64::NAN, f64::NAN)),
        }
        for (work, step) in self.work.iter_mut().zip(step) {
            work.set_lane(lane, step.lane(0));
        }
    }

    fn equations_of(&self, lane: usize) -> Equations<f64> {
        let pick = |pair: &Pair<R>| Pair(pair.0.lane(lane), pair.1.lane(lane));
        let Equations { admittance, y, v, demands } = &self.equations;
        Equations {
            admittance: admittance.clone(),
            y: y.iter().map(pick).collect(),
            v: v.iter().map(pick).collect(),
            demands: demands
                .iter()
                .map(|bus| Demands { target: pick(&bus.target), mask: pick(&bus.mask) })
                .collect(),
        }
    }
}

impl Equations<f64> {
    /// The Jacobian factorised with pivoting, and its mismatches.
    fn pivoted(&self) -> (Option<PivotingLu>, Vec<Pair<f64>>) {
        let (mut blocks, mut mismatches) = (Vec::new(), Vec::new());
        for (row, demands) in self.demands.iter().enumerate() {
            let injection = self.row_blocks(row, |link, block| {
                let mut block = block.rows_scaled(demands.mask);
                if link.column as usize == row {
                    demands.hold_masked(&mut block);
                }
                blocks.push((row, link.column as usize, block));
            });
            mismatches.push(demands.mismatch(injection));
        }
        (PivotingLu::new(mismatches.len(), &blocks), mismatches)
    }
}
