//! The power flow equations of one island as its load grows: the curve that a continuation follows.
//!
//! Everything here is in pu and by row. The growth λ is 0 at the point that was loaded.

use std::sync::Arc;

use num_complex::Complex64;

use crate::network::VoltageTerms;
use crate::numerics::block::Pair;
use crate::numerics::jacobian::{Balance, Factored, Jacobian};
use crate::point::{Grid, Point, Role};
use crate::solve::newton::limits::fixed_mvar;

/// What draws and gives power at one bus. Each is its value at λ = 0 plus λ times its rate.
#[derive(Debug, Clone, Copy)]
pub struct Bus {
    pub role: Role,
    /// The load at 1 pu.
    pub load: Complex64,
    pub load_rate: Complex64,
    /// Reactive load that is added whatever the voltage, for a Q–V curve.
    pub probe_rate: f64,
    /// The units' MW, and their Mvar where the bus does not hold its voltage.
    pub supply: Complex64,
    pub supply_rate: f64,
    /// How those Mvar follow the voltage.
    pub(crate) compensation: VoltageTerms,
    /// What its converters draw, which does not grow.
    pub converted: Complex64,
}

/// A direction: the change in each bus's (θ, ΔV/V), and in λ.
#[derive(Debug, Clone)]
pub struct Step {
    pub x: Vec<Pair<f64>>,
    pub growth: f64,
}

impl Step {
    /// The relative change in a bus's complex voltage.
    pub fn relative(&self, row: usize) -> Complex64 {
        Complex64::new(self.x[row].1, self.x[row].0)
    }

    pub fn scale(&mut self, factor: f64) {
        self.x.iter_mut().for_each(|x| *x = x.scaled(factor));
        self.growth *= factor;
    }
}

/// A place to come back to, while no role changes.
#[derive(Debug, Clone)]
pub struct Place {
    pub v: Vec<Complex64>,
    pub growth: f64,
}

/// The equations, and a present place on or near their curve.
#[derive(Clone)]
pub struct Curve {
    pub grid: Arc<Grid>,
    pub buses: Vec<Bus>,
    pub growth: f64,
    jacobian: Jacobian<f64>,
    y: Vec<Complex64>,
}

impl Curve {
    pub fn new(grid: Arc<Grid>) -> Self {
        Self {
            buses: Vec::new(),
            growth: 0.0,
            jacobian: Jacobian::new(grid.admittance.clone(), 0.0),
            y: grid.admittance.values().to_vec(),
            grid,
        }
    }

    /// Starts at one island of `point`, with nothing growing yet.
    pub fn load(&mut self, point: &Point, island: usize) {
        point.linearise_in(&mut self.jacobian, 0);
        self.y.copy_from_slice(point.grid.admittance.values());
        point.admittance_changes().for_each(|(entry, change)| self.y[entry] += change);
        self.growth = 0.0;
        self.buses.clear();
        let (base, schedule) = (point.network().base_mva, &point.schedule);
        for (row, &bus) in point.grid.admittance.pattern().nodes().iter().enumerate() {
            let bus = bus as usize;
            let role = if point.topology.island(bus) == island { point.flow.roles[bus] } else { Role::Off };
            let mw = point.scheduled_mw(bus);
            self.jacobian.set_balance(0, row, role.balance());
            self.buses.push(Bus {
                role,
                load: Complex64::new(schedule.pd[bus], schedule.qd[bus]) / base,
                load_rate: Complex64::ZERO,
                probe_rate: 0.0,
                supply: Complex64::new(mw, fixed_mvar(role, &point.topology.plants[bus])) / base,
                supply_rate: 0.0,
                compensation: role.voltage_terms(&point.topology.plants[bus]).scaled(1.0 / base),
                converted: schedule.converter_draw(bus) / base,
            });
        }
    }

    /// Lets the loads of the buses that `grows` marks, by position, be 1 + λ times the present ones.
    /// Every MW schedule grows by the same fraction as the island's whole load.
    pub fn grow_loads(&mut self, grows: &[bool]) {
        let (mut growing, mut all) = (0.0, 0.0);
        for (bus, &position) in self.buses.iter_mut().zip(self.grid.admittance.pattern().nodes()) {
            if bus.role != Role::Off {
                let fixed =
                    self.grid.network.buses[position as usize].fixed_load / self.grid.network.base_mva;
                // Of a load that has been shed, what is left may be less than its fixed part.
                let free = if fixed.re > bus.load.re.max(0.0) { Complex64::ZERO } else { bus.load - fixed };
                bus.load_rate = free * f64::from(grows[position as usize]);
                (growing, all) = (growing + bus.load_rate.re, all + bus.load.re + bus.converted.re);
            }
        }
        let fraction = if growing == all { 1.0 } else { growing / all };
        let fraction = if fraction.is_finite() { fraction } else { 0.0 };
        self.buses.iter_mut().for_each(|bus| bus.supply_rate = bus.supply.re * fraction);
    }

    /// The rows of the island's buses.
    pub fn rows(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.buses.len()).filter(|&row| self.buses[row].role != Role::Off)
    }

    /// The position in the network of a row's bus.
    pub fn position(&self, row: usize) -> usize {
        self.grid.admittance.pattern().nodes()[row] as usize
    }

    pub fn voltage(&self, row: usize) -> Complex64 {
        self.jacobian.voltage(0, row)
    }

    pub fn magnitude(&self, row: usize) -> f64 {
        self.voltage(row).norm_sqr().sqrt()
    }

    /// Gives a bus another role, with the voltage or the Mvar that goes with it.
    pub fn set_role(&mut self, point: &Point, row: usize, role: Role) {
        let plant = &point.topology.plants[self.position(row)];
        self.buses[row].role = role;
        self.buses[row].supply.im = fixed_mvar(role, plant) / point.network().base_mva;
        self.buses[row].compensation = role.voltage_terms(plant).scaled(1.0 / point.network().base_mva);
        self.jacobian.set_compensation(0, row, self.buses[row].compensation);
        self.jacobian.set_balance(0, row, role.balance());
        if matches!(role, Role::Pv | Role::Slack) {
            self.jacobian.set_voltage(0, row, self.voltage(row) * (plant.v_set / self.magnitude(row)));
        }
    }

    pub fn place(&self) -> Place {
        Place { v: (0..self.buses.len()).map(|row| self.voltage(row)).collect(), growth: self.growth }
    }

    pub fn go_to(&mut self, place: &Place) {
        place.v.iter().enumerate().for_each(|(row, &v)| self.jacobian.set_voltage(0, row, v));
        self.growth = place.growth;
    }

    /// Moves by `length` times `step`, turning each voltage as the power flow does.
    pub fn advance(&mut self, step: &Step, length: f64) {
        for (row, x) in step.x.iter().enumerate() {
            let Pair(angle, magnitude) = x.scaled(length);
            let square = 0.25 * angle * angle;
            let factor = Complex64::new(1.0 - square, angle) * ((1.0 + magnitude) / (1.0 + square));
            self.jacobian.set_voltage(0, row, self.voltage(row) * factor);
        }
        self.growth += length * step.growth;
    }

    /// What a bus draws.
    pub fn drawn(&self, row: usize) -> Complex64 {
        let probe = Complex64::new(0.0, self.buses[row].probe_rate * self.growth);
        self.draw(row, self.nominal(row)).0 + probe + self.buses[row].converted
    }

    /// Its derivative by λ.
    fn drawn_rate(&self, row: usize) -> Complex64 {
        self.draw(row, self.buses[row].load_rate).0 + Complex64::new(0.0, self.buses[row].probe_rate)
    }

    /// The load of a bus at 1 pu.
    pub fn nominal(&self, row: usize) -> Complex64 {
        self.buses[row].load + self.buses[row].load_rate * self.growth
    }

    /// What a load of `nominal` at 1 pu draws at a bus's voltage, and its derivative by ΔV/V.
    pub fn draw(&self, row: usize, nominal: Complex64) -> (Complex64, Complex64) {
        let draw = self.grid.admittance.draw(row, nominal, self.magnitude(row));
        draw.map_or((nominal, Complex64::ZERO), |draw| (draw.power, draw.slope))
    }

    /// The MW that a bus's units are scheduled to give.
    pub fn scheduled(&self, row: usize) -> f64 {
        self.buses[row].supply.re + self.buses[row].supply_rate * self.growth
    }

    /// vᵢ·conj(Yᵢⱼvⱼ) for each j in a row, with j. They sum to the injection.
    fn terms(&self, row: usize) -> impl Iterator<Item = (Complex64, usize)> {
        self.grid.admittance.row(row).map(move |entry| {
            let column = self.grid.admittance.links()[entry].column as usize;
            (self.voltage(row) * (self.y[entry] * self.voltage(column)).conj(), column)
        })
    }

    /// What the units of a bus must give at the present voltages.
    pub fn generation(&self, row: usize) -> Complex64 {
        self.terms(row).map(|(term, _)| term).sum::<Complex64>() + self.drawn(row)
    }

    /// The derivative of [`Self::generation`] along `step`.
    pub fn generation_slope(&self, row: usize, step: &Step) -> Complex64 {
        let own = step.relative(row);
        let injected: Complex64 =
            self.terms(row).map(|(term, j)| term * (own + step.relative(j).conj())).sum();
        injected + self.drawn_rate(row) * step.growth + self.draw(row, self.nominal(row)).1 * own.re
    }

    /// What each balance lacks, and the greatest of those; NaN if any is not finite.
    pub fn mismatches(&self) -> (Vec<Pair<f64>>, f64) {
        let lacking = self.balances(|row| {
            let Bus { supply, compensation, .. } = self.buses[row];
            Complex64::new(self.scheduled(row), supply.im + compensation.beyond(self.magnitude(row)))
                - self.generation(row)
        });
        let worst = lacking.iter().fold(0.0, |worst: f64, pair| worst.max(pair.dot(*pair)));
        let total: f64 = lacking.iter().map(|pair| pair.0 + pair.1).sum();
        (lacking, worst.sqrt() + 0.0 * total)
    }

    /// A power for each bus, kept where it is one of the equations.
    pub fn balances(&self, power: impl Fn(usize) -> Complex64) -> Vec<Pair<f64>> {
        let kept = |(row, bus): (usize, &Bus)| match bus.role.balance() {
            Balance::None => Pair(0.0, 0.0),
            Balance::Real => Pair(power(row).re, 0.0),
            Balance::Both => Pair::splat(0.0, power(row)),
        };
        self.buses.iter().enumerate().map(kept).collect()
    }

    /// The derivative of the voltages by λ. The same factors replace each of `sides` with J⁻¹ times it.
    pub fn sensitivity(&mut self, sides: &mut [&mut [Pair<f64>]]) -> Step {
        let mut x = self.injection_rates();
        let factored = self.factorise();
        factored.solve(&mut x);
        sides.iter_mut().for_each(|side| factored.solve(side));
        Step { x, growth: 1.0 }
    }

    /// The derivative by λ of what each balance is given.
    pub fn injection_rates(&self) -> Vec<Pair<f64>> {
        self.balances(|row| self.buses[row].supply_rate - self.drawn_rate(row))
    }

    /// The Jacobian at the present place.
    pub fn factorise(&mut self) -> Factored<'_, f64> {
        for row in 0..self.grid.admittance.loads().len() {
            self.jacobian.set_load(0, row, self.nominal(row));
        }
        self.jacobian.factorise(|_| true)
    }

    /// The side for which the Jacobian gives the second derivative of (θ, ln V) by λ, given the first.
    pub fn bending(&self, first: &Step) -> Vec<Pair<f64>> {
        self.balances(|row| {
            let own = first.relative(row);
            let network = self.terms(row).map(|(term, j)| term * (own + first.relative(j).conj()).powu(2));
            let draw_at =
                |factor: f64| self.grid.admittance.draw(row, self.nominal(row), self.magnitude(row) * factor);
            let load = draw_at(1e-5f64.exp()).zip(draw_at((-1e-5f64).exp())).map(|(above, below)| {
                let curvature = (above.slope - below.slope) / 2e-5;
                (2.0 * self.draw(row, self.buses[row].load_rate).1 + curvature * own.re) * own.re
            });
            let mvar = self.buses[row].compensation.curvature(self.magnitude(row)) * own.re * own.re;
            Complex64::new(0.0, mvar) - network.chain(load).sum::<Complex64>()
        })
    }
}
