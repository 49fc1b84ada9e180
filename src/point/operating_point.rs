//! An operating point: what dispatch, the power flow and a criterion each add to a set of outages.

use std::sync::Arc;

use num_complex::Complex64;

use super::{Adjustments, Conditions, FlowModel, Grid, Participation};
use crate::network::{Branch, BusKind, Component, Network, Outage, Plant, Topology, VoltageTerms};
use crate::numerics::jacobian::{Balance, Jacobian};
use crate::numerics::lanes::Real;

/// What the buses draw and the units are told to give.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// For each bus, its real load after any cut, MW.
    pub pd: Vec<f64>,
    /// For each bus, its reactive load after any cut, Mvar.
    pub qd: Vec<f64>,
    /// For each unit, its real power, MW. The slack's units give what is left over as well.
    pub pg: Vec<f64>,
    /// Whether the power flow is to spread what is left over among all units instead.
    pub shares_losses: bool,
    /// What has been cut from the dispatchable loads, MW. It is not lost load.
    pub dispatchable_cut: f64,
    /// How the units share an imbalance, if not by headroom.
    pub(crate) participation: Option<Arc<Participation>>,
    /// For each DC link, its order, MW.
    pub(crate) dc_mw: Vec<f64>,
    /// For each island, its DC export when its deficit was cut and its units were dispatched, MW.
    pub(crate) planned_exports: Vec<f64>,
    /// For each bus, what its converters draw at those orders, MVA; empty in a network with no link.
    pub(crate) converted: Vec<Complex64>,
}

/// What a bus does in a power flow solution.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It has no voltage: its island is de-energised, or has no solution.
    Off,
    /// It holds its voltage and balances its island.
    Slack,
    /// It holds its voltage magnitude.
    Pv,
    /// Its injection is given, or follows a compensator's droop.
    Pq,
    /// Its units are at their upper reactive limit, so it is a PQ bus.
    AtQMax,
    /// Its units are at their lower reactive limit, so it is a PQ bus.
    AtQMin,
}

impl Role {
    /// The equations that such a bus has.
    pub fn balance(self) -> Balance {
        match self {
            Self::Off | Self::Slack => Balance::None,
            Self::Pv => Balance::Real,
            Self::Pq | Self::AtQMax | Self::AtQMin => Balance::Both,
        }
    }

    /// How the Mvar of a plant follow the voltage in this role.
    pub(crate) fn voltage_terms(self, plant: &Plant) -> VoltageTerms {
        match self {
            Self::AtQMin => plant.compensation.limits[0],
            Self::AtQMax => plant.compensation.limits[1],
            Self::Pq => plant.droop_line().1,
            Self::Off | Self::Slack | Self::Pv => VoltageTerms::default(),
        }
    }

    /// Its name in results and scripts.
    pub fn name(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Slack => "slack",
            Self::Pv => "pv",
            Self::Pq => "pq",
            Self::AtQMax => "q_max",
            Self::AtQMin => "q_min",
        }
    }
}

/// The result of a power flow.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// For each bus, its voltage, pu; 0 where its role is [`Role::Off`].
    pub v: Vec<Complex64>,
    /// For each bus, what it does. An island is solved when its slack's role is not `Off`.
    pub roles: Vec<Role>,
    /// The iterations taken, over all islands and attempts.
    pub iterations: u32,
    /// The physics that it follows.
    pub model: FlowModel,
    /// In the DC model, the angle of each bus, radians. Otherwise it means nothing.
    pub theta: Vec<f64>,
    /// From `quadratized`, the norm of its equations at each iterate of each island's last solve.
    pub norms: Vec<f64>,
    /// By bus, the voltage and the role in a solution that is nearer than the base case, if one is known.
    pub(crate) near: Option<Arc<[(Complex64, Role)]>>,
    /// Whether only a solution that is found from there will do.
    pub(crate) must_be_near: bool,
    /// The buses that gave way where continuation ended. See [`Point::failing_bus`].
    pub(crate) collapses_at: Vec<usize>,
    /// (bus, its set-point, the voltage that it holds) for each slack that has met a reactive limit.
    pub(crate) slack_set_points: Vec<(usize, f64, f64)>,
}

/// The verdict of a stability criterion. A margin above 0 is stable.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The margin of the point: that of its worst island.
    pub least: Option<f64>,
    /// The position of the bus that the criterion finds weakest.
    pub critical_bus: Option<usize>,
    /// For each bus, its own margin; NaN where it has none.
    pub by_bus: Vec<f64>,
}

impl Margins {
    /// Takes the point's margin and critical bus from the least of the bus margins.
    pub fn take_least_of_buses(&mut self) {
        let mut least = (f64::INFINITY, None);
        for (bus, &margin) in self.by_bus.iter().enumerate() {
            if margin < least.0 {
                least = (margin, Some(bus));
            }
        }
        (self.least, self.critical_bus) = (least.1.map(|_| least.0), least.1);
    }

    /// Whether the criterion found the point unstable.
    pub fn is_unstable(&self) -> bool {
        self.least.is_some_and(|margin| margin <= 0.0)
    }

    /// Forgets the verdict.
    pub fn clear(&mut self) {
        (self.least, self.critical_bus) = (None, None);
        self.by_bus.fill(f64::NAN);
    }
}

/// One operating point of a grid.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Point {
    /// The grid that it is a point of.
    pub grid: Arc<Grid>,
    /// The number of its state, from 1; 0 for a state that was not sampled.
    pub number: u64,
    /// The load, as a multiple of the network file's.
    pub load: f64,
    /// Its hour of the year, from 0, if it has one.
    pub hour: Option<u32>,
    /// Its loads and units, where they are not the file's. [`Self::set_conditions`] changes them.
    pub conditions: Option<Arc<Conditions>>,
    /// What is out, and the islands that this leaves.
    pub topology: Topology,
    /// What remedies have changed in the network.
    pub adjustments: Adjustments,
    /// Loads, and the work of the dispatch stage.
    pub schedule: Schedule,
    /// The work of the power flow stage.
    pub flow: Flow,
    /// The work of the stability stage.
    pub margins: Margins,
}

impl Point {
    /// The point with these outages and this load, not yet dispatched or solved.
    pub fn new(grid: Arc<Grid>, out: &[Outage], load: f64) -> Self {
        let (buses, units) = (grid.network.buses.len(), grid.network.units.len());
        let mut point = Self {
            number: 0,
            load,
            hour: None,
            conditions: None,
            topology: grid.intact.clone(),
            adjustments: Adjustments::default(),
            schedule: Schedule {
                pd: vec![0.0; buses],
                qd: vec![0.0; buses],
                pg: vec![0.0; units],
                shares_losses: false,
                dispatchable_cut: 0.0,
                participation: None,
                dc_mw: Vec::new(),
                planned_exports: Vec::new(),
                converted: Vec::new(),
            },
            flow: Flow {
                v: vec![Complex64::ZERO; buses],
                roles: vec![Role::Off; buses],
                iterations: 0,
                model: FlowModel::default(),
                theta: Vec::new(),
                norms: Vec::new(),
                near: None,
                must_be_near: false,
                collapses_at: Vec::new(),
                slack_set_points: Vec::new(),
            },
            margins: Margins { least: None, critical_bus: None, by_bus: vec![f64::NAN; buses] },
            grid,
        };
        point.reset(out, load);
        point
    }

    /// Makes this the point with other outages and another load, keeping its buffers and its conditions.
    pub fn reset(&mut self, out: &[Outage], load: f64) {
        self.load = load;
        let with_fixed = self.grid.has_fixed_load.then(|| self.impose_fixed_loads());
        let Self { grid, topology, schedule, conditions, load, .. } = self;
        let load = *load;
        topology.set(&grid.network, &grid.graph, out);
        for ((bus, pd), qd) in grid.network.buses.iter().zip(&mut schedule.pd).zip(&mut schedule.qd) {
            (*pd, *qd) = (bus.pd * load, bus.qd * load);
        }
        for (bus, own) in with_fixed
            .as_ref()
            .or(conditions.as_ref().map(|own| &own.loads))
            .into_iter()
            .flatten()
            .enumerate()
        {
            (schedule.pd[bus], schedule.qd[bus]) = (own.re * load, own.im * load);
        }
        if topology.islands.iter().any(|island| island.slack.is_none()) {
            for bus in (0..schedule.pd.len()).filter(|&bus| !topology.is_live(bus)) {
                (schedule.pd[bus], schedule.qd[bus]) = (0.0, 0.0);
            }
        }
        schedule.pg.fill(0.0);
        (schedule.shares_losses, schedule.participation) = (false, None);
        schedule.dispatchable_cut = 0.0;
        self.flow.near = None;
        self.flow.slack_set_points.clear();
        self.adjustments.clear();
        if !self.grid.network.dc_links.is_empty() {
            self.schedule_dc_links();
        }
    }

    /// The network as its file has it.
    pub fn network(&self) -> &Network {
        &self.grid.network
    }

    /// Whether an energised island has a power flow solution.
    pub fn is_island_solved(&self, island: usize) -> bool {
        self.topology.islands[island].slack.is_some_and(|slack| self.flow.roles[slack] != Role::Off)
    }

    /// The energised islands that have no power flow solution.
    pub fn unsolved_islands(&self) -> impl Iterator<Item = usize> {
        self.topology.live_islands().filter(|&island| !self.is_island_solved(island))
    }

    /// Whether every energised island has a power flow solution.
    pub fn is_solved(&self) -> bool {
        self.unsolved_islands().next().is_none()
    }

    /// Where the point fails: the criterion's critical bus if it is unstable, and if it has no solution
    /// the bus whose voltage moved fastest at the end of the way to it from the intact point.
    pub fn failing_bus(&self) -> Option<usize> {
        match self.is_solved() {
            true => self.margins.critical_bus.filter(|_| self.margins.is_unstable()),
            false => self.flow.collapses_at.iter().copied().rfind(|&bus| self.flow.roles[bus] == Role::Off),
        }
    }

    /// Takes the voltage from every bus of an island.
    pub fn switch_off(&mut self, island: usize) {
        for bus in self.topology.buses_in(island) {
            (self.flow.v[bus], self.flow.roles[bus]) = (Complex64::ZERO, Role::Off);
        }
    }

    /// What a bus of an energised island does before any reactive limit is met.
    pub fn unlimited_role(&self, bus: usize) -> Role {
        let plant = &self.topology.plants[bus];
        if self.topology.is_slack(bus) {
            Role::Slack
        } else if plant.running > 0 && self.network().buses[bus].kind != BusKind::Pq && !plant.has_droop() {
            Role::Pv
        } else {
            Role::Pq
        }
    }

    /// A branch, with its tap, shift and reactance as remedies have left them.
    #[inline]
    pub fn branch(&self, branch: usize) -> &Branch {
        let adjusted = self.adjustments.branches.iter().find(|(position, _)| *position == branch);
        adjusted.map_or(&self.network().branches[branch], |(_, adjusted)| adjusted)
    }

    /// The closed branches that remedies have adjusted, with their positions.
    pub fn adjusted_branches(&self) -> impl Iterator<Item = (usize, &Branch)> {
        let adjusted = self.adjustments.branches.iter().map(|(position, branch)| (*position, branch));
        adjusted.filter(|&(position, _)| self.topology.branch_on[position])
    }

    /// The shunts that are connected at a bus, as the MVA that they draw at 1 pu.
    pub fn shunt(&self, bus: usize) -> Complex64 {
        let data = &self.network().buses[bus];
        let switched = self.adjustments.shunts.iter().filter(|(at, _)| *at == bus);
        let own = Complex64::new(data.gs, -data.bs) * f64::from(self.topology.shunt_on[bus]);
        switched.fold(own, |drawn, (_, mvar)| drawn - Complex64::I * mvar)
    }

    /// The (entry, change) terms by which this point's admittance matrix differs from the intact one.
    pub fn admittance_changes(&self) -> impl Iterator<Item = (usize, Complex64)> {
        let matrix = &self.grid.admittance;
        let lost = self.topology.out.iter().flat_map(|outage| matrix.terms(outage.component));
        let branches = self.adjusted_branches().flat_map(|(position, branch)| {
            let terms = matrix.terms(Component::Branch(position)).iter();
            terms
                .zip(branch.admittance().into_iter().flatten())
                .map(|(&(entry, old), new)| (entry, new - old))
        });
        let shunts = self.adjustments.shunts.iter().map(|&(bus, mvar)| {
            (matrix.terms(Component::Shunt(bus))[0].0, Complex64::I * mvar / self.network().base_mva)
        });
        lost.map(|&(entry, admittance)| (entry, -admittance)).chain(branches).chain(shunts)
    }

    /// Puts the solved islands into a lane, so that its Jacobian is the one at this point.
    pub fn linearise_in<R: Real>(&self, jacobian: &mut Jacobian<R>, lane: usize) {
        jacobian.set_network(lane, self.admittance_changes());
        for (row, &bus) in self.grid.admittance.pattern().nodes().iter().enumerate() {
            jacobian.set_voltage(lane, row, self.flow.v[bus as usize]);
            jacobian.set_balance(lane, row, self.flow.roles[bus as usize].balance());
        }
        for &row in self.grid.admittance.compensated_rows() {
            let bus = self.grid.admittance.pattern().nodes()[row] as usize;
            let terms = self.flow.roles[bus].voltage_terms(&self.topology.plants[bus]);
            jacobian.set_compensation(lane, row, terms.scaled(1.0 / self.network().base_mva));
        }
        if jacobian.has_loads() {
            for (row, &bus) in self.grid.admittance.pattern().nodes().iter().enumerate() {
                let load = Complex64::new(self.schedule.pd[bus as usize], self.schedule.qd[bus as usize]);
                jacobian.set_load(lane, row, load / self.network().base_mva);
            }
        }
    }
}

impl Schedule {
    /// Takes `mw` from a bus's load at constant power factor. A bus with no positive load is left alone.
    pub fn shed(&mut self, bus: usize, mw: f64) {
        if self.pd[bus] > 0.0 {
            let kept = (1.0 - mw / self.pd[bus]).max(0.0);
            self.pd[bus] *= kept;
            self.qd[bus] *= kept;
        }
    }
}
