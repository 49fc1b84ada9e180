//! The power flow as a current balance in Cartesian coordinates (Meliopoulos and others, 2005).
//!
//! With S the injection asked of a bus, no equation is more than quadratic:
//!
//! - PQ bus: Y·v = w·conj(S)·v, w·u = 1 and u = |v|². The report's u₁ is w − 1, and its u₂ is u.
//! - PV bus: Y·v = (P/V² − jβ)·v and |v|² = V², where β is the susceptance that its units stand for.
//!
//! The unknowns w, u and β belong to one bus, so they are eliminated from each Newton step there,
//! and what is left has the network's own pattern.

use std::sync::Arc;

use num_complex::Complex64;

use super::Balance;
use crate::network::VoltageTerms;
use crate::numerics::admittance::{Admittance, Link};
use crate::numerics::block::{Block, Pair};
use crate::numerics::block_lu::{BlockLu, Rows};
use crate::numerics::pivoting::PivotingLu;

/// The mismatch above which a start is far from its solution, pu.
const FAR: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
struct Node {
    balance: Balance,
    target: Complex64,
    /// What its load draws at 1 pu, if loads follow their voltage.
    load: Complex64,
    compensation: VoltageTerms,
    v: Complex64,
    /// The square of the magnitude: an unknown at a PQ bus, the set-point at a PV bus.
    u: f64,
    w: f64,
    beta: f64,
}

#[derive(Clone)]
struct Currents {
    admittance: Arc<Admittance>,
    y: Vec<Complex64>,
    nodes: Vec<Node>,
}

/// The quadratized equations of one state. Buses are addressed by their pattern rows.
#[derive(Clone)]
pub struct Quadratized {
    currents: Currents,
    factors: BlockLu<f64>,
    step: Vec<Pair<f64>>,
    /// Whether the equations have changed since w, u and β were last made to fit the voltages.
    changed: bool,
    norms: Vec<f64>,
}

/// Multiplying by `z`, as a matrix.
fn product(z: Complex64) -> Block<f64> {
    Block(Pair(z.re, -z.im), Pair(z.im, z.re))
}

impl Currents {
    /// The admittance of what a load draws beyond its nominal power, and its derivative by |v|².
    /// The load's own equations have a closed form, so they need no unknowns here.
    fn excess_load(&self, row: usize) -> (Complex64, Complex64) {
        if !self.admittance.has_varying_injections() {
            return Default::default();
        }
        let Node { load, compensation, v, .. } = self.nodes[row];
        let (square, vm) = (v.norm_sqr(), v.norm_sqr().sqrt());
        let draw = self.admittance.draw(row, load, vm);
        let (mut excess, mut slope) =
            draw.map_or_else(Default::default, |draw| (draw.power - load, draw.slope));
        excess.im -= compensation.beyond(vm);
        slope.im -= compensation.slope(vm);
        (excess.conj() / square, (slope / 2.0 - excess).conj() / (square * square))
    }

    /// The current that leaves a bus for the network and for that excess.
    fn leaving(&self, row: usize) -> Complex64 {
        let term =
            |entry: usize| self.y[entry] * self.nodes[self.admittance.links()[entry].column as usize].v;
        self.admittance.row(row).map(term).sum::<Complex64>() + self.excess_load(row).0 * self.nodes[row].v
    }

    /// The admittance through which a bus's injection feeds it.
    fn source(&self, row: usize) -> Complex64 {
        let node = &self.nodes[row];
        match node.balance {
            Balance::Real => Complex64::new(node.target.re * node.w, -node.beta),
            _ => node.target.conj() * node.w,
        }
    }

    fn residual(&self, row: usize) -> Complex64 {
        self.leaving(row) - self.source(row) * self.nodes[row].v
    }

    /// Hands each block of a row of the reduced Newton system to `take`, and returns its right-hand side.
    fn row_blocks(&self, row: usize, mut take: impl FnMut(&Link, Block<f64>)) -> Pair<f64> {
        let entries = self.admittance.row(row);
        let (links, y) = (&self.admittance.links()[entries.clone()], &self.y[entries]);
        let Node { balance, target, v, u, w, .. } = self.nodes[row];
        if balance == Balance::None {
            take(&links[0], product(Complex64::ONE));
            return Pair(0.0, 0.0);
        }
        let (excess, excess_slope) = self.excess_load(row);
        let (own, residual) = (y[0] + excess - self.source(row), self.residual(row));
        let square_slope = Pair(2.0 * v.re, 2.0 * v.im);
        if balance == Balance::Real {
            // The part of the balance that is in phase with v is free of β.
            let in_phase = |y: Complex64| product(v.conj() * y).0;
            for (link, &y) in links[1..].iter().zip(&y[1..]) {
                take(link, Block(in_phase(y), Pair(0.0, 0.0)));
            }
            let (own, load) = (in_phase(own), square_slope.scaled(excess_slope.re * v.norm_sqr()));
            take(&links[0], Block(Pair(own.0 + load.0, own.1 + load.1), square_slope));
            return Pair(-(v.conj() * residual).re, u - v.norm_sqr());
        }
        links[1..].iter().zip(&y[1..]).for_each(|(link, &y)| take(link, product(y)));
        // From the two internal equations, Δw = (1 − w·|v|² − w·Δ|v|²) / u.
        let by_w = target.conj() * v / u;
        let by_square = by_w * w + excess_slope * v;
        let Block(top, bottom) = product(own);
        let add = |row: Pair<f64>, k: f64| Pair(row.0 + k * square_slope.0, row.1 + k * square_slope.1);
        take(&links[0], Block(add(top, by_square.re), add(bottom, by_square.im)));
        Pair::splat(0.0, by_w * (1.0 - w * v.norm_sqr()) - residual)
    }
}

impl Rows<f64> for Currents {
    fn fill(&self, row: usize, blocks: &mut [Block<f64>]) -> Pair<f64> {
        self.row_blocks(row, |link, block| blocks[link.place as usize] = block)
    }
}

impl Quadratized {
    /// The intact network, with every bus dead.
    pub fn new(admittance: Arc<Admittance>) -> Self {
        let (size, zero) = (admittance.pattern().size(), Complex64::ZERO);
        let node = Node {
            balance: Balance::None,
            compensation: VoltageTerms::default(),
            target: zero,
            load: zero,
            v: Complex64::ONE,
            u: 1.0,
            w: 1.0,
            beta: 0.0,
        };
        Self {
            factors: BlockLu::new(admittance.pattern(), 0.0),
            step: vec![Pair(0.0, 0.0); size],
            currents: Currents { y: admittance.values().to_vec(), nodes: vec![node; size], admittance },
            changed: true,
            norms: Vec::new(),
        }
    }

    /// Makes Y the intact network's plus these (entry, change) terms.
    pub fn set_network(&mut self, changes: impl Iterator<Item = (usize, Complex64)>) {
        let Currents { admittance, y, .. } = &mut self.currents;
        y.copy_from_slice(admittance.values());
        changes.for_each(|(entry, change)| y[entry] += change);
    }

    fn node(&mut self, row: usize) -> &mut Node {
        self.changed = true;
        &mut self.currents.nodes[row]
    }

    /// Sets which balances a bus has.
    pub fn set_balance(&mut self, row: usize, balance: Balance) {
        self.node(row).balance = balance;
    }

    /// Sets the injection that a bus's balances ask for, pu.
    pub fn set_target(&mut self, row: usize, target: Complex64) {
        self.node(row).target = target;
    }

    /// Sets what the load of a bus draws at 1 pu, as [`super::Jacobian::set_load`] does.
    pub fn set_load(&mut self, row: usize, nominal: Complex64) {
        self.node(row).load = nominal;
    }

    /// Sets how the Mvar of a bus follow its voltage, as [`super::Jacobian::set_compensation`] does.
    pub(crate) fn set_compensation(&mut self, row: usize, terms: VoltageTerms) {
        self.node(row).compensation = terms;
    }

    /// Sets the voltage of a bus, and so the magnitude that it holds if it is a PV bus.
    pub fn set_voltage(&mut self, row: usize, v: Complex64) {
        let node = self.node(row);
        (node.v, node.u) = (v, v.norm_sqr());
    }

    /// The voltage of a bus.
    pub fn voltage(&self, row: usize) -> Complex64 {
        self.currents.nodes[row].v
    }

    /// The injection at a bus.
    pub fn injection(&self, row: usize) -> Complex64 {
        self.voltage(row) * self.currents.leaving(row).conj()
    }

    /// The greatest mismatch in power, or in the square of a held magnitude, pu; NaN if any is not finite.
    pub fn mismatch(&self) -> f64 {
        let square = |(row, node): (usize, &Node)| match node.balance {
            Balance::None => 0.0,
            Balance::Real => {
                (node.target - self.injection(row)).re.powi(2) + (node.u - node.v.norm_sqr()).powi(2)
            }
            Balance::Both => (node.target - self.injection(row)).norm_sqr(),
        };
        let squares = self.currents.nodes.iter().enumerate().map(square);
        squares
            .fold(0.0, |worst: f64, square| if square > worst || square.is_nan() { square } else { worst })
            .sqrt()
    }

    /// The root mean square of all the equations at each iterate, since they last changed.
    pub fn norms(&self) -> &[f64] {
        &self.norms
    }

    fn record_norm(&mut self) {
        let (mut sum, mut count) = (0.0, 0);
        for (row, node) in
            self.currents.nodes.iter().enumerate().filter(|(_, node)| node.balance != Balance::None)
        {
            sum += self.currents.residual(row).norm_sqr()
                + (node.u - node.v.norm_sqr()).powi(2)
                + (node.w * node.u - 1.0).powi(2);
            count += if node.balance == Balance::Both { 4 } else { 3 };
        }
        self.norms.push((sum / f64::from(count.max(1))).sqrt());
    }

    /// Makes w, u and β fit the voltages.
    fn fit_unknowns(&mut self) {
        for row in 0..self.step.len() {
            let (mvar, node) = (self.injection(row).im, &mut self.currents.nodes[row]);
            node.u = if node.balance == Balance::Real { node.u } else { node.v.norm_sqr() };
            (node.w, node.beta) = (1.0 / node.u, mvar / node.u);
        }
    }

    /// Lets the PQ buses settle while the PV buses stand still. Far from a solution, the β that fit
    /// the voltages are wild, and can make the first step all but singular.
    fn settle_loads(&mut self) {
        let is_pv = |row: &usize| self.currents.nodes[*row].balance == Balance::Real;
        let plants: Vec<usize> = (0..self.step.len()).filter(is_pv).collect();
        if !plants.is_empty() && self.mismatch() > FAR {
            plants.iter().for_each(|&row| self.currents.nodes[row].balance = Balance::None);
            self.advance();
            plants.iter().for_each(|&row| self.currents.nodes[row].balance = Balance::Real);
            self.fit_unknowns();
        }
    }

    /// Takes one Newton step.
    pub fn newton_step(&mut self) {
        if std::mem::take(&mut self.changed) {
            self.fit_unknowns();
            self.settle_loads();
            self.norms.clear();
            self.record_norm();
        }
        self.advance();
        self.record_norm();
    }

    fn advance(&mut self) {
        self.find_step();
        for (node, step) in self.currents.nodes.iter_mut().zip(&self.step) {
            if node.balance == Balance::Both {
                let u = node.v.norm_sqr() + 2.0 * (node.v.conj() * step.lane(0)).re;
                node.w += (1.0 - node.w * u) / node.u;
                node.u = u;
            }
            node.v += step.lane(0);
            // Such a load's excess takes back part of its nominal power, so both must see one voltage.
            let varies = node.load != Complex64::ZERO || node.compensation != VoltageTerms::default();
            if node.balance == Balance::Both && varies {
                (node.u, node.w) = (node.v.norm_sqr(), 1.0 / node.v.norm_sqr());
            }
        }
        for row in 0..self.step.len() {
            let Node { balance, v, .. } = self.currents.nodes[row];
            if balance == Balance::Real {
                // The part of the linearised balance that is in quadrature with the old voltage.
                let (old, residual) = (v - self.step[row].lane(0), self.currents.residual(row));
                self.currents.nodes[row].beta -= (residual / old).im;
            }
        }
    }

    fn find_step(&mut self) {
        let Self { currents, factors, step, .. } = self;
        factors.eliminate::<false>(currents.admittance.pattern(), currents, step);
        factors.substitute_back(currents.admittance.pattern(), step);
        if !factors.is_sound(0) {
            let mut blocks = Vec::new();
            for (row, side) in step.iter_mut().enumerate() {
                *side =
                    currents.row_blocks(row, |link, block| blocks.push((row, link.column as usize, block)));
            }
            match PivotingLu::new(step.len(), &blocks) {
                Some(factors) => factors.solve(step),
                None => step.fill(Pair(f64::NAN, f64::NAN)),
            }
        }
    }
}
