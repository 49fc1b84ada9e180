//! One power flow on a network file, with no study: what `flow` and `stability` do.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::{Override, Registry};
use crate::formats::{Inputs, Source, read_network};
use crate::network::{BusKind, Outage};
use crate::numerics::lanes::InstructionSet;
use crate::point::{Grid, Point};
use crate::stages::stability::Details;
use crate::stages::{Setup, Solver};
use crate::{Error, Result};

/// What to solve.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CaseRequest {
    /// The network file.
    pub path: PathBuf,
    /// The names of the components that are out.
    pub out: Vec<String>,
    /// The load, as a multiple of the file's. The MW schedule stays, and the slack takes the difference.
    pub load: f64,
    /// The power flow stage, as in a study file.
    pub power_flow: Map<String, Value>,
    /// The stability stage, as in a study file, if a criterion is wanted.
    pub stability: Option<Map<String, Value>>,
}

/// A network at the file's own MW schedule, solved. No load is cut, whatever the units' capacity.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Case {
    /// The operating point.
    pub point: Point,
    /// What the criterion has to say, if there is one and a solution.
    pub details: Option<Details>,
    /// What is left out or assumed.
    pub notes: Vec<String>,
}

impl Case {
    /// Whether something is energised, and all that is has a solution.
    pub fn is_solved(&self) -> bool {
        self.point.is_solved() && self.point.topology.live_islands().next().is_some()
    }
}

fn spec(name: &str) -> Map<String, Value> {
    Map::from_iter([("use".to_owned(), json!(name))])
}

impl CaseRequest {
    /// The file as it is, by the named power flow stage.
    pub fn new(path: impl Into<PathBuf>, solver: &str) -> Self {
        Self { path: path.into(), out: Vec::new(), load: 1.0, power_flow: spec(solver), stability: None }
    }

    /// Asks for a criterion, by its name or its script, with `options` set on it.
    pub fn set_criterion(&mut self, name: &str, options: &[Override]) -> Result<()> {
        let mut stage =
            if name.ends_with(".rhai") { json!({"script": name}) } else { Value::Object(spec(name)) };
        options.iter().try_for_each(|option| option.apply(&mut stage))?;
        self.stability = stage.as_object().cloned();
        Ok(())
    }

    /// Reads the file and solves it.
    pub fn solve(mut self, registry: &Registry) -> Result<Case> {
        if !(self.load > 0.0 && self.load <= 1000.0) {
            return Err(Error::input(format!(
                "the load is {}, but it must be a multiple above 0 and at most 1000",
                self.load
            )));
        }
        let grid = Grid::new(read_network(&Source::read(&self.path)?)?, InstructionSet::detect()?)?;
        let out = Outage::parse_all(self.out.iter().map(String::as_str), &grid.network)
            .map_err(|cause| Error::in_file(&self.path, cause))?;
        let mut setup = Setup::new(grid, Inputs::default());
        let named = |error: Error| match error {
            Error::Option { key, cause } if key == "use" => Error::Input(cause),
            Error::State { cause, .. } => *cause,
            other => other,
        };
        let power_flow = registry.power_flow.build(&mut self.power_flow, &mut setup).map_err(named)?;
        setup.note_controls(power_flow.outer_loops());
        let mut dispatch = registry.dispatch.build(&mut spec("as-given"), &mut setup)?;
        let stability = self
            .stability
            .as_mut()
            .map(|spec| registry.stability.build(spec, &mut setup))
            .transpose()
            .map_err(named)?;
        let mut solver = Solver::new(power_flow, stability);
        setup.notes.extend(solver.note_on_references(&setup.grid));
        let mut point = Point::new(setup.grid.clone(), &out, self.load);
        dispatch.dispatch(&mut point)?;
        if out.is_empty() {
            point.keep_dc_orders();
        }
        solver.solve(&mut [&mut point]).map_err(named)?;
        solver.assess(&mut [&mut point]).map_err(named)?;
        check_criterion(&solver, &point).map_err(named)?;
        setup.notes.extend(island_notes(&point));
        Ok(Case { details: solver.details(&point).map_err(named)?, point, notes: setup.notes })
    }
}

/// Refuses a solved point that the criterion does not apply to.
pub(super) fn check_criterion(solver: &Solver, point: &Point) -> Result<()> {
    let has_voltages = point.is_solved() && point.topology.live_islands().next().is_some();
    solver.stability.iter().filter(|_| has_voltages).try_for_each(|criterion| criterion.check_applies(point))
}

fn island_notes(point: &Point) -> Vec<String> {
    let (buses, topology) = (&point.network().buses, &point.topology);
    let dead: Vec<usize> = (0..buses.len())
        .filter(|&bus| !topology.is_live(bus) && buses[bus].kind != BusKind::Isolated)
        .collect();
    let lost: f64 = dead.iter().map(|&bus| point.demand_mw(bus)).sum();
    let dead = (!dead.is_empty()).then(|| {
        format!(
            "Buses de-energised, in islands with no capacity or no load: {}, with {lost:.3} MW of load.",
            dead.len()
        )
    });
    let moved = topology
        .islands
        .iter()
        .filter_map(|island| island.slack)
        .filter(|&slack| buses[slack].kind != BusKind::Reference);
    let moved = moved.map(|slack| {
        format!(
            "Bus {} is the slack of its island, which has no reference bus with a running unit.",
            buses[slack].id
        )
    });
    dead.into_iter().chain(moved).collect()
}
