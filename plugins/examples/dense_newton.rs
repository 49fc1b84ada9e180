//! Newton's power flow as in a textbook: polar, dense, and from a flat start. It is for small networks.
//!
//! A bus that reaches a reactive limit stays there, so it solves fewer states than the built-in `newton`.

use gridrisk_plugin::{
    Complex, PowerFlow, ROLE_AT_Q_MAX, ROLE_AT_Q_MIN, ROLE_OFF, ROLE_PV, ROLE_SLACK, Result, Solution, State,
    Study, export,
};

const TOLERANCE: f64 = 1e-9;
const MAX_ITERATIONS: u32 = 15;

struct DenseNewton {
    q_limits: bool,
}

impl PowerFlow for DenseNewton {
    const PARAMS: &[&str] = &["q_limits"];

    fn new(study: &Study) -> Result<Self> {
        if study.buses.len() > 500 {
            return Err("a dense solver is too slow for more than 500 buses".into());
        }
        Ok(Self { q_limits: study.number("q_limits")? != Some(0.0) })
    }

    fn solve(&mut self, study: &Study, state: &State) -> Result<Solution> {
        let mut flow = Flow::new(study, state);
        for island in (0..state.islands.len()).filter(|&island| state.islands[island].energised) {
            let buses: Vec<usize> =
                (0..state.buses.len()).filter(|&bus| state.buses[bus].island == island).collect();
            let mut solved = flow.converge(&buses);
            while solved && self.q_limits && flow.enforce_limits(&buses) {
                solved = flow.converge(&buses);
            }
            if !solved {
                flow.at.roles[state.islands[island].slack] = ROLE_OFF;
            }
        }
        flow.at.va.iter_mut().for_each(|va| *va = va.to_degrees());
        Ok(flow.at)
    }
}

/// One state on its way to a solution, with its angles in radians.
struct Flow<'a> {
    state: &'a State<'a>,
    base_mva: f64,
    /// The terms of the admittance matrix: row, column and value.
    y: Vec<(usize, usize, Complex)>,
    /// For each bus, the MW and Mvar that its units are to give.
    generation: Vec<[f64; 2]>,
    at: Solution,
}

impl<'a> Flow<'a> {
    fn new(study: &Study, state: &'a State<'a>) -> Self {
        let (mut y, mut at, base_mva) = (Vec::new(), Solution::default(), study.base_mva);
        for (branch, _) in study.branches.iter().zip(state.branches).filter(|(_, now)| now.on) {
            let ends = [branch.from, branch.to];
            y.extend((0..4).map(|entry| (ends[entry / 2], ends[entry % 2], branch.y[entry])));
        }
        for (position, (bus, now)) in study.buses.iter().zip(state.buses).enumerate() {
            if now.shunt_on {
                y.push((position, position, Complex { re: bus.gs / base_mva, im: bus.bs / base_mva }));
            }
            let slack = study.buses[state.islands[now.island].slack].v;
            at.va.push(slack.im.atan2(slack.re));
            at.vm.push(if matches!(now.role, ROLE_SLACK | ROLE_PV) { now.v_set } else { 1.0 });
            at.roles.push(now.role);
        }
        let mut generation: Vec<[f64; 2]> = state.buses.iter().map(|bus| [0.0, bus.q_fixed]).collect();
        study.units.iter().zip(state.units).for_each(|(unit, now)| generation[unit.bus][0] += now.pg);
        Self { state, base_mva, y, generation, at }
    }

    /// What one term of the matrix adds to the P and Q injected at its row's bus, pu.
    fn power(&self, &(i, j, y): &(usize, usize, Complex)) -> [f64; 2] {
        let (sin, cos) = (self.at.va[i] - self.at.va[j]).sin_cos();
        [y.re * cos + y.im * sin, y.re * sin - y.im * cos].map(|part| part * self.at.vm[i] * self.at.vm[j])
    }

    fn converge(&mut self, buses: &[usize]) -> bool {
        // For each bus, the places of its angle and its magnitude among the unknowns.
        let (mut places, mut size) = (vec![[None; 2]; self.at.vm.len()], 0);
        for &bus in buses {
            let role = self.at.roles[bus];
            let free = [role != ROLE_SLACK, role != ROLE_SLACK && role != ROLE_PV];
            places[bus] = free.map(|free| free.then_some(size).inspect(|_| size += 1));
        }
        for _ in 0..=MAX_ITERATIONS {
            let mut rows = self.equations(&places, size);
            if rows.iter().all(|row| row[size].abs() < TOLERANCE) {
                return buses.iter().all(|&bus| self.at.vm[bus] > 0.0);
            }
            eliminate(&mut rows);
            for &bus in buses {
                let [angle, magnitude] =
                    places[bus].map(|place| place.map_or(0.0, |place| rows[place][size]));
                self.at.va[bus] += angle;
                self.at.vm[bus] *= 1.0 + magnitude;
            }
            self.at.iterations += 1;
        }
        false
    }

    /// The Jacobian by angle and by ΔV/V, with the mismatch as its last column.
    fn equations(&self, places: &[[Option<usize>; 2]], size: usize) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; size + 1]; size];
        let mut add = |row: Option<usize>, column: Option<usize>, value: f64| {
            if let (Some(row), Some(column)) = (row, column) {
                rows[row][column] += value;
            }
        };
        for (bus, now) in self.state.buses.iter().enumerate() {
            for (part, load) in [now.pd, now.qd].into_iter().enumerate() {
                add(places[bus][part], Some(size), (self.generation[bus][part] - load) / self.base_mva);
            }
        }
        for term in &self.y {
            let ([p, q], own, other) = (self.power(term), places[term.0], places[term.1]);
            for (row, power, by_angle) in [(own[0], p, -q), (own[1], q, p)] {
                add(row, own[0], by_angle);
                add(row, other[0], -by_angle);
                add(row, own[1], power);
                add(row, other[1], power);
                add(row, Some(size), -power);
            }
        }
        rows
    }

    /// Holds the buses that are past a reactive limit at it. Returns whether there were any.
    fn enforce_limits(&mut self, buses: &[usize]) -> bool {
        let mut mvar: Vec<f64> = self.state.buses.iter().map(|bus| bus.qd).collect();
        self.y.iter().for_each(|term| mvar[term.0] += self.power(term)[1] * self.base_mva);
        let mut any = false;
        for &bus in buses {
            let now = &self.state.buses[bus];
            (self.at.roles[bus], self.generation[bus][1]) = match self.at.roles[bus] {
                ROLE_PV if mvar[bus] > now.q_max + 1e-5 => (ROLE_AT_Q_MAX, now.q_max),
                ROLE_PV if mvar[bus] < now.q_min - 1e-5 => (ROLE_AT_Q_MIN, now.q_min),
                _ => continue,
            };
            any = true;
        }
        any
    }
}

/// Gauss–Jordan elimination with pivoting. The last column becomes the solution.
fn eliminate(rows: &mut [Vec<f64>]) {
    for column in 0..rows.len() {
        let best =
            (column..rows.len()).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs()));
        rows.swap(column, best.unwrap_or(column));
        let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
        for row in rows.iter_mut().filter(|row| row[column] != 0.0) {
            let factor = row[column];
            row.iter_mut().zip(&pivot).skip(column).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[column] = pivot;
    }
}

export!(PowerFlow: DenseNewton);
