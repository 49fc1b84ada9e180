//! The voltages that load buses would have with no load, for one state in each lane.

use std::sync::Arc;

use num_complex::Complex64;

use super::admittance::Admittance;
use super::block::{Block, Pair};
use super::block_lu::{BlockLu, Rows};
use super::lanes::Real;
use super::pivoting::PivotingLu;

/// Solves Y_LL V⁰ = −Y_LG V_G on the pattern of the whole of Y. Buses are addressed by their rows.
#[derive(Clone)]
pub struct OpenCircuit<R> {
    zero: R,
    circuit: Circuit<R>,
    /// For each lane, the entries of Y that differ from the intact network's.
    changed: Vec<Vec<usize>>,
    factors: BlockLu<R>,
    solution: Vec<Pair<R>>,
}

#[derive(Clone)]
struct Circuit<R> {
    admittance: Arc<Admittance>,
    y: Vec<Pair<R>>,
    v: Vec<Pair<R>>,
    /// 1 at a load bus, whose row says that no current flows; 0 at one whose row holds its voltage.
    is_load: Vec<R>,
}

impl<R: Real> Rows<R> for Circuit<R> {
    #[inline(always)]
    fn fill(&self, row: usize, blocks: &mut [Block<R>]) -> Pair<R> {
        let (entries, is_load) = (self.admittance.row(row), self.is_load[row]);
        let (links, y) = (&self.admittance.links()[entries.clone()], &self.y[entries]);
        let is_held = is_load.splat(1.0) - is_load;
        for (link, y) in links[1..].iter().zip(&y[1..]) {
            blocks[link.place as usize] = multiplying_by(y.scaled(is_load));
        }
        let own = y[0].scaled(is_load);
        blocks[links[0].place as usize] = multiplying_by(Pair(own.0 + is_held, own.1));
        self.v[row].scaled(is_held)
    }
}

#[inline(always)]
fn multiplying_by<R: Real>(z: Pair<R>) -> Block<R> {
    Block(Pair(z.0, -z.1), Pair(z.1, z.0))
}

impl<R: Real> OpenCircuit<R> {
    /// The intact network, with no load bus, in every lane.
    pub fn new(admittance: Arc<Admittance>, zero: R) -> Self {
        let size = admittance.pattern().size();
        Self {
            zero,
            changed: vec![Vec::new(); R::LANES],
            factors: BlockLu::new(admittance.pattern(), zero),
            solution: vec![Pair(zero, zero); size],
            circuit: Circuit {
                y: admittance.values().iter().map(|&y| Pair::splat(zero, y)).collect(),
                v: vec![Pair(zero, zero); size],
                is_load: vec![zero; size],
                admittance,
            },
        }
    }

    /// Makes a lane's Y the intact network's plus these (entry, change) terms.
    pub fn set_network(&mut self, lane: usize, changes: impl Iterator<Item = (usize, Complex64)>) {
        let (Circuit { admittance, y, .. }, changed) = (&mut self.circuit, &mut self.changed[lane]);
        changed.drain(..).for_each(|entry| y[entry].set_lane(lane, admittance.values()[entry]));
        changed.extend(changes.map(|(entry, change)| {
            let value = y[entry].lane(lane) + change;
            y[entry].set_lane(lane, value);
            entry
        }));
    }

    /// Sets the voltage of a bus, and whether it is a load bus.
    #[inline(always)]
    pub fn set_bus(&mut self, lane: usize, row: usize, v: Complex64, is_load: bool) {
        self.circuit.v[row].set_lane(lane, v);
        *self.circuit.is_load[row].lane_mut(lane) = f64::from(is_load);
    }

    /// Writes |1 − V⁰/V| for each row. In the first `lanes` lanes it is right at every load bus, or
    /// not finite where Y_LL is singular.
    pub fn relative_drops(&mut self, lanes: usize, drops: &mut [R]) {
        let Self { zero, circuit, factors, solution, .. } = self;
        let pattern = circuit.admittance.pattern();
        zero.vectorize(
            #[inline(always)]
            || {
                factors.eliminate::<false>(pattern, circuit, solution);
                factors.substitute_back(pattern, solution);
            },
        );
        for lane in (0..lanes).filter(|&lane| !factors.is_sound(lane)) {
            let pivoted = circuit.solve_with_pivoting(lane);
            solution.iter_mut().zip(pivoted).for_each(|(open, value)| open.set_lane(lane, value.lane(0)));
        }
        zero.vectorize(
            #[inline(always)]
            || {
                for ((drop, v), open) in drops.iter_mut().zip(&circuit.v).zip(solution.iter()) {
                    let gap = Pair(v.0 - open.0, v.1 - open.1);
                    *drop = (gap.dot(gap) / v.dot(*v)).sqrt();
                }
            },
        );
    }
}

impl<R: Real> Circuit<R> {
    fn solve_with_pivoting(&self, lane: usize) -> Vec<Pair<f64>> {
        let scalar = |z: Complex64| Pair::splat(0.0, z);
        let (mut blocks, mut side) = (Vec::new(), Vec::new());
        for (row, (v, is_load)) in self.v.iter().zip(&self.is_load).enumerate() {
            if is_load.lane(lane) == 0.0 {
                blocks.push((row, row, multiplying_by(Pair(1.0, 0.0))));
                side.push(scalar(v.lane(lane)));
                continue;
            }
            blocks.extend(self.admittance.row(row).map(|entry| {
                let column = self.admittance.links()[entry].column as usize;
                (row, column, multiplying_by(scalar(self.y[entry].lane(lane))))
            }));
            side.push(Pair(0.0, 0.0));
        }
        match PivotingLu::new(side.len(), &blocks) {
            Some(factors) => factors.solve(&mut side),
            None => side.fill(Pair(f64::NAN, f64::NAN)),
        }
        side
    }
}
