//! What can be done for one island, and what must hold there.

use super::Options;
use super::control::{Control, Device, Tier};
use super::limit::Limit;
use crate::network::LoadClass;
use crate::numerics::linear_program::Terms;
use crate::point::plants::PlantRange;
use crate::point::{Point, Role};
use crate::solve::shedding::{load_blocks, shed_in_order};

/// How much dearer the costliest bus's load is than the cheapest's: enough to break ties, and no more.
const COST_SPREAD: f64 = 1e-3;

pub struct Problem {
    /// The point with every control at rest.
    pub base: Point,
    pub island: usize,
    pub controls: Vec<Control>,
    pub limits: Vec<Limit>,
    /// (terms, least, most): sums of controls that must stay in a range.
    pub ties: Vec<(Terms, f64, f64)>,
    /// Whether buses give up their voltage at a reactive limit. If not, the limit is in `limits`.
    pub switches: bool,
    pub moves_set_points: bool,
    /// The tier that the start already draws on.
    pub first_tier: Tier,
}

impl Problem {
    /// `waiting` are the islands that are yet to be treated, and so can still take load over.
    pub fn new(
        point: &Point,
        island: usize,
        waiting: &[usize],
        declared: &[Control],
        options: &Options,
    ) -> Self {
        let q_limits = point.flow.model.has_q_limits();
        let mut problem = Self {
            base: point.clone(),
            island,
            controls: Vec::new(),
            limits: Vec::new(),
            ties: Vec::new(),
            switches: q_limits && !options.generator_voltage,
            moves_set_points: options.generator_voltage,
            first_tier: Tier::Low,
        };
        problem.set_roles(options);
        if options.shedding {
            problem.base.undo_deficit_cut(island);
        }
        declared.iter().for_each(|control| problem.add_declared(control.clone(), waiting));
        problem.add_plants(options);
        if options.redispatch {
            problem.add_dc_links();
        }
        if options.shedding {
            problem.add_shedding();
        }
        problem.controls.push(Control::new(Device::Sources, Tier::Low, 0.0, (0.0, 1.0)));
        problem.limits = Limit::all(&problem.base, island, q_limits, problem.switches);
        problem.add_ties();
        problem
    }

    /// Whether the optimiser has all the freedom that the plants have. It knows no interchange, and keeps each
    /// plant in the role that it has.
    pub fn suits_optimiser(&self) -> bool {
        self.moves_set_points
            && !self.controls.iter().any(|control| matches!(control.device, Device::Interchange(_)))
    }

    pub fn holds(&self, bus: usize) -> bool {
        self.base.topology.island(bus) == self.island
    }

    /// Where set-points are free, a bus at a reactive limit is one that holds the voltage it has.
    fn set_roles(&mut self, options: &Options) {
        let base = &mut self.base;
        base.schedule.shares_losses = false;
        for bus in base.topology.buses_in(self.island).collect::<Vec<_>>() {
            match base.flow.roles[bus] {
                Role::Off => base.flow.roles[bus] = base.unlimited_role(bus),
                Role::AtQMax | Role::AtQMin if !self.switches => {
                    base.flow.roles[bus] = Role::Pv;
                    base.topology.plants[bus].v_set = base.flow.v[bus].norm();
                }
                _ => {}
            }
            // A set-point that is free undoes the droop.
            let plant = &mut base.topology.plants[bus];
            if plant.has_droop() && options.generator_voltage {
                let vm = base.flow.v[bus].norm();
                (base.flow.roles[bus], plant.v_set) = (Role::Pv, if vm > 0.0 { vm } else { plant.v_set });
            }
        }
    }

    fn add_declared(&mut self, mut control: Control, waiting: &[usize]) {
        let (base, topology) = (&self.base, &self.base.topology);
        let available = match control.device {
            // Steps that are part of the file's shunt fail with it.
            Device::Capacitor(bus) | Device::Reactor(bus) | Device::Svc(bus) => {
                self.holds(bus) && (control.rest == 0.0 || topology.shunt_on[bus])
            }
            Device::Bank(bus) => {
                control.rest = control.bank.as_ref().map_or(control.rest, |bank| bank.setting(base));
                control.start = control.rest.clamp(control.range.0, control.range.1);
                self.holds(bus) && topology.shunt_on[bus]
            }
            Device::Shift(branch) | Device::Tap(branch) | Device::Series(branch) => {
                control.rest = control.device.setting_of(base.branch(branch));
                control.start = control.rest.clamp(control.range.0, control.range.1);
                topology.branch_on[branch] && self.holds(base.branch(branch).from)
            }
            Device::Transfer { from, to } if self.holds(from) && !self.holds(to) => {
                // The other island may not carry it, so it is the last thing before shedding.
                let range = (0.0, control.range.1.min(self.movable_mw(from)));
                control = Control::new(Device::Release(from), Tier::Interchange, 0.0, range);
                waiting.contains(&topology.island(to))
            }
            Device::Transfer { from, to } => {
                control.range.1 = control.range.1.min(self.movable_mw(from));
                if !self.holds(from) {
                    // Not to pick this load up is to shed it.
                    let others = self.controls.iter().filter(|other| takes_load_of(other, from));
                    control.start = control
                        .range
                        .1
                        .min(self.movable_mw(from) - others.map(|other| other.start).sum::<f64>());
                    (control.rest, control.tier) = (control.range.1, Tier::Shed(LoadClass::Interruptible));
                }
                self.holds(to) && control.range.1 > 0.0
            }
            _ => true,
        };
        self.controls.extend(available.then_some(control));
    }

    /// The load of a bus that is still there to be moved or shed, MW.
    fn movable_mw(&self, bus: usize) -> f64 {
        if self.holds(bus) { self.base.own_load_mw(bus) } else { stranded_mw(&self.base, bus) }
    }

    fn add_dc_links(&mut self) {
        for link in self.base.topology.running_dc_links() {
            let (mw, range) = (self.base.dc_mw(link), self.base.dc_range(link));
            if range.0 < range.1 && self.base.network().dc_links[link].buses().all(|bus| self.holds(bus)) {
                self.controls.push(Control::new(Device::Order(link), Tier::Moderate, mw, range));
            }
        }
    }

    fn add_plants(&mut self, options: &Options) {
        for range in PlantRange::all(&self.base, self.island) {
            let (bus, role) = (range.bus, self.base.flow.roles[range.bus]);
            let (plant, data) = (self.base.topology.plants[bus], &self.base.network().buses[bus]);
            if role == Role::Pq && !plant.has_droop() && options.generator_mvar {
                self.controls.push(Control::new(
                    Device::Mvar(bus),
                    Tier::Low,
                    plant.qg,
                    (plant.q_min, plant.q_max),
                ));
            } else if role != Role::Pq && options.generator_voltage {
                // The band itself is among the limits. A voltage may start outside it, or have to stay there.
                let band =
                    (data.v_min.min(plant.v_set).min(0.9) - 0.2, data.v_max.max(plant.v_set).max(1.1) + 0.2);
                self.controls.push(Control::new(
                    Device::Voltage(bus),
                    Tier::Low,
                    plant.v_set,
                    (band.0.max(0.1), band.1),
                ));
            }
            if role != Role::Slack && options.redispatch && range.least < range.most {
                self.controls.push(Control::new(
                    Device::Mw(bus),
                    Tier::Moderate,
                    range.mw,
                    (range.least, range.most),
                ));
            }
        }
    }

    /// A deficit is shed from the start, in the order of the classes.
    fn add_shedding(&mut self) {
        let load: f64 =
            self.base.topology.buses_in(self.island).map(|bus| self.base.schedule.withdrawal(bus).re).sum();
        let blocks = load_blocks(&self.base, self.island);
        let deficit = load - self.base.topology.islands[self.island].capacity;
        for (block, start) in blocks.iter().zip(shed_in_order(&blocks, deficit)) {
            let control = Control::new(
                Device::Shed(block.bus, block.class),
                Tier::Shed(block.class),
                0.0,
                (0.0, block.mw),
            );
            if start > 0.0 {
                self.first_tier = control.tier;
            }
            self.controls.push(Control { start, weight: 1.0 + COST_SPREAD * block.cost, ..control });
        }
    }

    fn add_ties(&mut self) {
        for (position, control) in self.controls.iter().enumerate() {
            let terms = |coefficient: &dyn Fn(&Control) -> f64| -> Terms {
                self.controls.iter().map(coefficient).enumerate().filter(|term| term.1 != 0.0).collect()
            };
            let at_start =
                |terms: &Terms| terms.iter().map(|&(at, k)| k * self.controls[at].start).sum::<f64>();
            match control.device {
                Device::Transfer { from, .. } | Device::Release(from) => {
                    let terms = terms(&|other| f64::from(takes_load_of(other, from)));
                    self.ties.push((terms, 0.0, self.movable_mw(from)));
                }
                Device::Interchange(area) => {
                    // The units that give less for what is shed may be on either side of the border.
                    for is_matched_inside in [true, false] {
                        let mut terms = terms(&|other| self.export(other.device, area, is_matched_inside));
                        let held = at_start(&terms);
                        terms.push((position, -1.0));
                        let (least, most) =
                            if is_matched_inside { (held, f64::INFINITY) } else { (f64::NEG_INFINITY, held) };
                        self.ties.push((terms, least, most));
                    }
                }
                _ => {}
            }
        }
    }

    /// The MW more that `area` exports for each unit of a device, with the slack making up the balance. The
    /// export that comes of matching shed load on the other side of the border is not counted.
    fn export(&self, device: Device, area: i64, is_matched_inside: bool) -> f64 {
        let inside = |bus: usize| f64::from(self.base.network().buses[bus].area == area);
        let slack = self.base.topology.islands[self.island].slack.map_or(0.0, inside);
        let is_shed = matches!(device, Device::Shed(..) | Device::Release(_));
        let side = |bus: usize| if is_shed { f64::from(is_matched_inside) } else { inside(bus) };
        device
            .injections()
            .filter(|&(bus, _)| self.holds(bus))
            .map(|(bus, mw)| mw * (side(bus) - slack))
            .sum()
    }

    /// The point with the controls at `values`, not yet solved.
    pub fn point_at(&self, values: &[f64]) -> Point {
        let mut point = self.base.clone();
        self.controls
            .iter()
            .zip(values)
            .for_each(|(control, &value)| control.set(value, &mut point, &self.base));
        point
    }
}

fn takes_load_of(control: &Control, bus: usize) -> bool {
    matches!(control.device, Device::Transfer { from, .. } | Device::Shed(from, _) | Device::Release(from) if from == bus)
}

/// The demand of a bus that is lost, and that its own island will not take back, MW.
pub fn stranded_mw(point: &Point, bus: usize) -> f64 {
    let is_settled = !point.topology.is_live(bus) || point.is_island_solved(point.topology.island(bus));
    if is_settled { (point.demand_mw(bus) - point.served_mw(bus)).max(0.0) } else { 0.0 }
}
