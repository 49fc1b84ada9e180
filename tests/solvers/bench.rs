//! Small studies made in memory, and a power flow that shares no code with the product's.

use gridrisk::Study;
use gridrisk::network::Outage;
use gridrisk::stages::sampling::Draw;
use gridrisk::stages::{Point, Role, State};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::support::{Folder, repository, study};

/// A MATPOWER case with ratings, on a 100 MVA base, with the voltage band 0.95 to 1.05.
#[derive(Clone, Default)]
pub struct Net {
    buses: String,
    units: String,
    branches: String,
}

impl Net {
    pub fn bus(self, id: u32, kind: u32, pd: f64, qd: f64) -> Self {
        self.bus_with(id, kind, pd, qd, 0.0, 1)
    }

    pub fn bus_with(mut self, id: u32, kind: u32, pd: f64, qd: f64, bs: f64, area: u32) -> Self {
        self.buses += &format!("{id} {kind} {pd} {qd} 0 {bs} {area} 1 0 230 1 1.05 0.95;\n");
        self
    }

    /// A unit at 1 pu, with ±300 Mvar.
    pub fn unit(mut self, bus: u32, pg: f64, p_max: f64) -> Self {
        self.units += &format!("{bus} {pg} 0 300 -300 1 100 1 {p_max} 0;\n");
        self
    }

    /// A lossless line; a rating of 0 is none.
    pub fn line(self, from: u32, to: u32, x: f64, rating: f64) -> Self {
        self.transformer(from, to, x, rating, 0.0, 0.0)
    }

    pub fn transformer(mut self, from: u32, to: u32, x: f64, rating: f64, tap: f64, shift: f64) -> Self {
        self.branches += &format!("{from} {to} 0 {x} 0 {rating} 0 0 {tap} {shift} 1 -360 360;\n");
        self
    }

    /// A folder with `case.m`, and a `study.yaml` that has these further keys.
    pub fn folder(&self, keys: &str) -> Folder {
        let (folder, Self { buses, units, branches }) = (Folder::default(), self);
        let matrices =
            format!("mpc.bus = [\n{buses}];\nmpc.gen = [\n{units}];\nmpc.branch = [\n{branches}];\n");
        folder.write("case.m", format!("function mpc = test\nmpc.baseMVA = 100;\n{matrices}"));
        folder.write("study.yaml", format!("version: 1\nnetwork: case.m\n{keys}\n"));
        folder
    }

    pub fn study(&self, keys: &str) -> Study {
        study(self.folder(keys).path("study.yaml"), &[])
    }
}

/// A folder whose `study.yaml` has a shipped system, its outage table, and these further keys.
pub fn system_folder(name: &str, keys: &str) -> Folder {
    let (folder, stem) = (Folder::default(), repository("studies/systems").join(name));
    let stem = stem.display();
    folder
        .write("study.yaml", format!("version: 1\nnetwork: {stem}.m\noutages: {stem}_outages.csv\n{keys}\n"));
    folder
}

pub fn system(name: &str, keys: &str) -> Study {
    study(system_folder(name, keys).path("study.yaml"), &[])
}

pub fn evaluate(study: &mut Study, out: &str, load: f64) -> State {
    let out = Outage::parse_all(out.split_whitespace(), &study.grid().network).unwrap();
    study.evaluate(&Draw::new(out, load)).unwrap()
}

pub fn shed_by_bus(state: &State) -> Vec<f64> {
    (0..state.point.flow.v.len()).map(|bus| state.shed_at(bus)).collect()
}

#[track_caller]
pub fn assert_all_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    let near = actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{actual:?} is not within {tolerance} of {expected:?}");
}

/// The MVA into both ends of a closed branch, from the π model.
pub fn end_powers(point: &Point, index: usize, v: &[Complex64]) -> [Complex64; 2] {
    let branch = point.branch(index);
    let inner = v[branch.from] / Complex64::from_polar(branch.tap, branch.shift.to_radians());
    let through = (inner - v[branch.to]) / Complex64::new(branch.r, branch.x);
    let charging = Complex64::new(0.0, branch.b / 2.0);
    [(inner, through), (v[branch.to], -through)]
        .map(|(v, through)| v * (through + charging * v).conj() * point.network().base_mva)
}

/// The MVA that the units of each bus must give at the voltages `v`.
pub fn needed_generation(point: &Point, v: &[Complex64]) -> Vec<Complex64> {
    let network = point.network();
    let own = |bus: usize| {
        let nominal = Complex64::new(point.schedule.pd[bus], point.schedule.qd[bus]);
        let load = network.buses[bus].voltage_dependence.draw(nominal, v[bus].norm()).power;
        load + point.shunt(bus) * v[bus].norm_sqr()
    };
    let mut needed: Vec<Complex64> = (0..v.len()).map(own).collect();
    for (index, branch) in
        network.branches.iter().enumerate().filter(|(index, _)| point.topology.branch_on[*index])
    {
        let [from, to] = end_powers(point, index, v);
        needed[branch.from] += from;
        needed[branch.to] += to;
    }
    needed
}

/// Solves a point's settings from a flat start, by a dense Newton's method on finite differences.
pub fn independent_flow(point: &Point) -> Vec<Complex64> {
    let (size, roles, plants) = (point.flow.v.len(), &point.flow.roles, &point.topology.plants);
    let voltages = |x: &DVector<f64>| -> Vec<_> {
        (0..size).map(|bus| Complex64::from_polar(x[bus], x[size + bus])).collect()
    };
    let residuals = |x: &DVector<f64>| {
        let needed = needed_generation(point, &voltages(x));
        let pair = |bus: usize| {
            let (p, held) = (needed[bus].re - point.scheduled_mw(bus), x[bus] - plants[bus].v_set);
            match roles[bus] {
                Role::Off => [x[bus] - 1.0, x[size + bus]],
                Role::Slack => [held, x[size + bus] - point.flow.v[bus].arg()],
                Role::Pv => [p, held],
                Role::Pq => [p, needed[bus].im - plants[bus].qg],
                Role::AtQMax => [p, needed[bus].im - plants[bus].q_max],
                Role::AtQMin => [p, needed[bus].im - plants[bus].q_min],
            }
        };
        DVector::from_iterator(2 * size, (0..size).flat_map(pair))
    };
    let mut x = DVector::from_fn(2 * size, |at, _| f64::from(at < size));
    for _ in 0..30 {
        let now = residuals(&x);
        if now.amax() < 1e-8 {
            return voltages(&x);
        }
        let slope = |at: usize| {
            let mut nudged = x.clone();
            nudged[at] += 1e-7;
            (residuals(&nudged) - &now) / 1e-7
        };
        let jacobian = DMatrix::from_columns(&(0..2 * size).map(slope).collect::<Vec<_>>());
        x -= jacobian.lu().solve(&now).unwrap();
    }
    panic!("the independent power flow did not converge");
}

/// Checks that an independent power flow finds the point's voltages, and returns them.
#[track_caller]
pub fn assert_is_a_solution(point: &Point) -> Vec<Complex64> {
    let v = independent_flow(point);
    for bus in (0..v.len()).filter(|&bus| point.flow.roles[bus] != Role::Off) {
        assert!(
            (v[bus] - point.flow.v[bus]).norm() < 1e-6,
            "bus {bus}: {} against {}",
            v[bus],
            point.flow.v[bus]
        );
    }
    v
}
