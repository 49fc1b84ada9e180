//! What follows from a point's voltages: flows, angles and the output of each unit.

use num_complex::Complex64;

use super::{FlowModel, Point, Role};
use crate::network::{BusKind, Unit};

impl Point {
    /// The power into the (from, to) ends of a branch, MVA; 0 when it is open.
    pub fn branch_flow(&self, branch: usize) -> [Complex64; 2] {
        if !self.topology.branch_on[branch] {
            return [Complex64::ZERO; 2];
        }
        match self.flow.model {
            FlowModel::Ac { .. } => {
                self.branch(branch).flows(&self.flow.v).map(|power| power * self.network().base_mva)
            }
            FlowModel::Dc => [1.0, -1.0].map(|sign| Complex64::from(sign * self.dc_flow_mw(branch))),
            FlowModel::CopperPlate => [Complex64::ZERO; 2],
        }
    }

    /// The MW into the from end of a branch, in a point that has a DC flow.
    #[inline]
    pub fn dc_flow_mw(&self, branch: usize) -> f64 {
        let (data, theta) = (self.branch(branch), &self.flow.theta);
        if !self.topology.branch_on[branch] || self.flow.roles[data.from] == Role::Off {
            return 0.0;
        }
        (theta[data.from] - theta[data.to] - data.shift.to_radians())
            * data.dc_susceptance()
            * self.network().base_mva
    }

    /// What the units of a bus are scheduled to give, MW.
    pub fn scheduled_mw(&self, bus: usize) -> f64 {
        self.grid.graph.units_at(bus).iter().map(|&unit| self.schedule.pg[unit]).sum()
    }

    /// What the load of an island exceeds its schedule by in a lossless flow, MW.
    pub fn lossless_shortfall_mw(&self, island: usize) -> f64 {
        let load = |bus: usize| {
            if self.flow.model == FlowModel::Dc {
                self.dc_load_mw(bus)
            } else {
                self.schedule.withdrawal(bus).re
            }
        };
        self.topology.buses_in(island).map(|bus| load(bus) - self.scheduled_mw(bus)).sum()
    }

    /// The MVA, or the current, at a branch's more loaded end over its rating; `None` if it has no rating, or the
    /// power flow gives no flows.
    pub fn branch_loading(&self, branch: usize) -> Option<f64> {
        let rating = self.network().branches[branch].rating.filter(|_| self.flow.model.has_flows());
        rating.map(|rating| self.rated_flow_squared(branch).sqrt() / rating)
    }

    /// The square of what a branch's rating limits, at the end where that is greater: its MVA, or the
    /// MVA that its current would be at 1 pu.
    #[inline]
    pub(crate) fn rated_flow_squared(&self, branch: usize) -> f64 {
        let (data, [from, to]) =
            (&self.network().branches[branch], self.branch_flow(branch).map(|power| power.norm_sqr()));
        if data.rating_is_current && self.flow.model.is_ac() && from + to > 0.0 {
            (from / self.flow.v[data.from].norm_sqr()).max(to / self.flow.v[data.to].norm_sqr())
        } else {
            from.max(to)
        }
    }

    /// What all the units at a bus give, MVA.
    pub fn generation(&self, bus: usize) -> Complex64 {
        if self.flow.roles[bus] == Role::Off {
            return Complex64::ZERO;
        }
        if !self.flow.model.is_ac() {
            let is_slack = self.flow.roles[bus] == Role::Slack;
            let left_over =
                if is_slack { self.lossless_shortfall_mw(self.topology.island(bus)) } else { 0.0 };
            return Complex64::from(self.scheduled_mw(bus) + left_over);
        }
        let (network, shunt) = (self.network(), self.shunt(bus) * self.flow.v[bus].norm_sqr());
        let end = |branch: usize| self.branch_flow(branch)[usize::from(network.branches[branch].to == bus)];
        let into_branches: Complex64 = self.grid.graph.neighbours(bus).map(|(_, branch)| end(branch)).sum();
        into_branches + shunt + self.load_at(bus) + self.schedule.converter_draw(bus)
    }

    /// What each unit gives, MVA. The slack's units share what is left over by size. The units of a
    /// bus stand at the same fraction of their reactive ranges, so they reach their limits together.
    pub fn unit_outputs(&self) -> Vec<Complex64> {
        let mut outputs = vec![Complex64::ZERO; self.network().units.len()];
        for &bus in self.topology.plant_buses.iter().filter(|&&bus| self.flow.roles[bus] != Role::Off) {
            let running: Vec<usize> = self
                .grid
                .graph
                .units_at(bus)
                .iter()
                .copied()
                .filter(|&unit| self.topology.unit_on[unit])
                .collect();
            let units: Vec<&Unit> = running.iter().map(|&unit| &self.network().units[unit]).collect();
            let (total, plant) = (self.generation(bus), self.topology.plants[bus]);
            let left_over = total.re - running.iter().map(|&unit| self.schedule.pg[unit]).sum::<f64>();
            let keeps_schedule = self.flow.roles[bus] == Role::Pq
                && !plant.has_droop()
                && plant.qg == units.iter().map(|unit| unit.qg).sum::<f64>();
            let is_slack = self.flow.roles[bus] == Role::Slack;
            let share = |unit: usize| match is_slack {
                true if plant.capacity > 0.0 => self.topology.unit_capacity[unit] / plant.capacity,
                true => 1.0 / running.len() as f64,
                false => 0.0,
            };
            let mw: Vec<f64> =
                running.iter().map(|&unit| self.schedule.pg[unit] + share(unit) * left_over).collect();
            let mvar = if !self.flow.model.is_ac() {
                vec![0.0; units.len()]
            } else if keeps_schedule {
                units.iter().map(|unit| unit.qg).collect()
            } else {
                let vm = self.flow.v[bus].norm();
                share_reactive(
                    &units.iter().zip(&mw).map(|(unit, &mw)| unit.q_range(mw, vm)).collect::<Vec<_>>(),
                    total.im,
                )
            };
            for ((&unit, mw), mvar) in running.iter().zip(mw).zip(mvar) {
                outputs[unit] = Complex64::new(mw, mvar);
            }
        }
        outputs
    }

    /// Sets each bus's reactive limits to those of its units at these MW. Returns whether a limit
    /// that a power flow enforces has moved.
    pub fn set_q_limits(&mut self, mw: &[f64]) -> bool {
        let mut has_moved = false;
        for index in 0..self.topology.plant_buses.len() {
            let bus = self.topology.plant_buses[index];
            let running = self.grid.graph.units_at(bus).iter().filter(|&&unit| self.topology.unit_on[unit]);
            let limits = running.map(|&unit| self.grid.network.units[unit].q_limits_at(mw[unit]));
            let (q_min, q_max) = limits.fold((0.0, 0.0), |sum, limits| (sum.0 + limits.0, sum.1 + limits.1));
            let plant = &mut self.topology.plants[bus];
            let moved = (plant.q_min - q_min).abs().max((plant.q_max - q_max).abs());
            has_moved |= moved > 1e-5 && !matches!(self.flow.roles[bus], Role::Off | Role::Slack);
            (plant.q_min, plant.q_max) = (q_min, q_max);
        }
        has_moved
    }

    /// The voltage angle of each bus, degrees, continuous along branches even past ±180°; NaN
    /// where it has no voltage.
    pub fn angles(&self) -> Vec<f64> {
        let (v, buses) = (&self.flow.v, &self.network().buses);
        let mut angles = vec![f64::NAN; v.len()];
        if !self.flow.model.has_flows() {
            return angles;
        }
        let slacks = self.topology.islands.iter().filter_map(|island| island.slack);
        self.grid.graph.walk(
            slacks,
            |branch| self.topology.branch_on[branch],
            |bus, reached_from| {
                let (angle, near) = (
                    v[bus].arg().to_degrees(),
                    reached_from.map_or(buses[bus].va, |(parent, _)| angles[parent]),
                );
                let angle = match self.flow.model {
                    FlowModel::Dc => self.flow.theta[bus].to_degrees(),
                    _ => angle + 360.0 * ((near - angle) / 360.0).round(),
                };
                // The trip through radians would show as noise in the last digit of the file's angle.
                let is_reference =
                    buses[bus].kind == BusKind::Reference && (angle - buses[bus].va).abs() < 1e-11;
                if self.flow.roles[bus] != Role::Off {
                    angles[bus] = if is_reference { buses[bus].va } else { angle };
                }
            },
        );
        angles
    }
}

/// Shares `total` among units with these (least, greatest) limits.
fn share_reactive(limits: &[(f64, f64)], total: f64) -> Vec<f64> {
    let range = |&(least, greatest): &(f64, f64)| greatest - least;
    let any_unlimited = limits.iter().any(|unit| range(unit).is_infinite());
    let no_range = limits.iter().all(|unit| range(unit) == 0.0);
    let floor = |unit: &(f64, f64)| if any_unlimited { 0f64.clamp(unit.0, unit.1) } else { unit.0 };
    let share = |unit: &(f64, f64)| {
        if any_unlimited || no_range { f64::from(no_range || range(unit).is_infinite()) } else { range(unit) }
    };
    let (floors, shares) =
        limits.iter().fold((0.0, 0.0), |(floors, shares), unit| (floors + floor(unit), shares + share(unit)));
    limits.iter().map(|unit| floor(unit) + (total - floors) * share(unit) / shares).collect()
}
