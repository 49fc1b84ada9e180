//! How the end of a curve, and the voltages along it, move with the loads and the schedules.
//!
//! One solve with the transposed Jacobian gives a quantity's derivative by every injection. At the end
//! of a curve the growth must make up for that move (Greene, Dobson and Alvarado, 1997). The quantity
//! that it holds is the voltage of the bus whose limit ends the curve. At a nose any will do that moves.

use num_complex::Complex64;

use super::corrector::largest;
use super::curve::{Curve, Step};
use super::gauge::Gauge;
use super::{Continuation, End, Ending};
use crate::numerics::block::Pair;
use crate::point::{Point, Role};

/// The powers of one bus at a place on a curve, and the derivatives of some quantity by them.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Exposure {
    /// Its load at 1 pu, and the derivative by the real and by the reactive part.
    pub load: Complex64,
    pub by_load: Complex64,
    /// The real power that its units are scheduled to give, and the derivative by that.
    pub supply: f64,
    pub by_supply: f64,
}

/// A place at which a continuation has stopped. Buses are given by position.
pub(crate) struct Station<'a>(&'a mut Curve);

impl Station<'_> {
    pub fn voltage(&self, bus: usize) -> Complex64 {
        self.0.voltage(self.0.grid.admittance.pattern().row_of(bus))
    }

    /// For each of `buses`, how its voltage magnitude is exposed to every bus.
    pub fn exposures(&mut self, buses: &[usize], mut take: impl FnMut(usize, &[Exposure])) {
        let rows: Vec<usize> =
            buses.iter().map(|&bus| self.0.grid.admittance.pattern().row_of(bus)).collect();
        let gauges: Vec<Gauge> = rows.iter().map(|&row| Gauge::Magnitude(row)).collect();
        for (&bus, adjoint) in buses.iter().zip(adjoints(self.0, &gauges)) {
            take(bus, &exposures(self.0, &adjoint, self.voltage(bus).norm()));
        }
    }
}

impl Continuation {
    /// As [`Self::follow`], with how the loadability is exposed to each bus. That is empty with no end.
    pub(crate) fn follow_exposed(&mut self, point: &Point, island: usize) -> (End, Vec<Exposure>) {
        let Some(mut tracer) = self.start(point, island) else { return (End::NO_START, Vec::new()) };
        let ending = tracer.run(|_, _| ());
        let end = End::of(&tracer, ending);
        let (curve, pattern) = (tracer.curve, point.grid.admittance.pattern());
        let held = match ending {
            Ending::Nose | Ending::Stalled => largest(curve, &Step { growth: 0.0, ..tracer.tangent }).1,
            Ending::LimitInduced(bus) => {
                // The bus is at its set-point and at its limit at once, whichever of them it has just met.
                let (row, plant) = (pattern.row_of(bus), &point.topology.plants[bus]);
                let mvar = curve.generation(row).im * point.network().base_mva;
                let is_at_max = (plant.q_max - mvar).abs() < (mvar - plant.q_min).abs();
                curve.set_role(point, row, if is_at_max { Role::AtQMax } else { Role::AtQMin });
                Gauge::Magnitude(row)
            }
            _ => return (end, Vec::new()),
        };
        let adjoint = adjoints(curve, &[held]).remove(0);
        let by_growth: f64 = adjoint.iter().zip(curve.injection_rates()).map(|(w, rate)| w.dot(rate)).sum();
        (end, if by_growth.is_normal() { exposures(curve, &adjoint, -1.0 / by_growth) } else { Vec::new() })
    }

    /// Stops at each of the rising multiples of the point's load, for as long as the curve lasts.
    pub(crate) fn visit(
        &mut self,
        point: &Point,
        island: usize,
        multiples: impl IntoIterator<Item = f64>,
        mut visit: impl FnMut(Station),
    ) {
        let Some(mut tracer) = self.start(point, island) else { return };
        for multiple in multiples {
            tracer.go_on_to(multiple - 1.0);
            if tracer.run(|_, _| ()) != Ending::Stopped {
                return;
            }
            visit(Station(tracer.curve));
        }
    }
}

/// For each angle, or relative change of a magnitude, its derivative by what each balance is given.
fn adjoints(curve: &mut Curve, gauges: &[Gauge]) -> Vec<Vec<Pair<f64>>> {
    let size = curve.buses.len();
    let factored = curve.factorise();
    let solve = |gauge: &Gauge| {
        let mut side = vec![Pair(0.0, 0.0); size];
        match *gauge {
            Gauge::Angle(row) => side[row].0 = 1.0,
            Gauge::Magnitude(row) => side[row].1 = 1.0,
            _ => {}
        }
        factored.solve_transposed(&mut side);
        side
    };
    let solved: Vec<_> = gauges.iter().map(solve).collect();
    solved.iter().map(|adjoint| curve.balances(|row| adjoint[row].lane(0))).collect()
}

/// The exposures, by position, of `factor` times the quantity whose adjoint this is.
fn exposures(curve: &Curve, adjoint: &[Pair<f64>], factor: f64) -> Vec<Exposure> {
    let mut all = vec![Exposure::default(); adjoint.len()];
    for row in curve.rows() {
        let (load, price) = (curve.nominal(row), adjoint[row].scaled(factor));
        // What a load draws is linear in its value at 1 pu.
        let drawn = curve.draw(row, load).0;
        let by = |more: Complex64| -price.dot(Pair::splat(0.0, curve.draw(row, load + more).0 - drawn));
        let by_load = Complex64::new(by(Complex64::ONE), by(Complex64::I));
        all[curve.position(row)] =
            Exposure { load, by_load, supply: curve.scheduled(row), by_supply: price.0 };
    }
    all
}
