//! What a stage is given when it is built.

use std::sync::Arc;

use super::plan::Plan;
use crate::formats::Inputs;
use crate::network::OutageModel;
use crate::point::banks::Bank;
use crate::point::calendar::{Calendar, Trajectory};
use crate::point::{FlowModel, Grid, LoadModel};
use crate::solve::inertia::Inertia;
use crate::solve::outer_loops::OuterLoops;
use crate::{Error, Result};

/// The study that a stage is being built for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Setup {
    /// The grid.
    pub grid: Arc<Grid>,
    /// How its components fail.
    pub outages: OutageModel,
    /// How its load varies.
    pub load: LoadModel,
    /// What is known of each hour of its year.
    pub(crate) calendar: Arc<Calendar>,
    /// The positions of the units and stores that the study adds to its network.
    pub(crate) added_units: Vec<usize>,
    /// The positions of the units that the file has out of service, and the study lets start.
    pub(crate) standby_units: Vec<usize>,
    /// What operators do, if the study has any.
    pub(crate) duties: Option<Duties>,
    /// The shunts that they switch.
    pub(crate) banks: Arc<[Bank]>,
    /// What the power flow gives. That stage is built first and sets it, so every other can read it.
    pub flow_model: FlowModel,
    /// The sampler's plan, for the stages that are built after it.
    pub plan: Option<Plan>,
    /// How the units share a sudden imbalance: by size, unless the dispatch stage knows better.
    pub inertia: Inertia,
    /// Whether a remedial stage trips overloaded branches.
    pub trips_branches: bool,
    /// The voltage that a remedy holds every bus to, pu, if one does.
    pub v_min: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
    /// Opens the files that a stage's options name.
    pub inputs: Inputs,
    /// What is left out or assumed. A stage adds its own; the terminal and the results show them all.
    pub notes: Vec<String>,
}

/// What a study lets its operators do, beyond the standby units and the banks of its [`Setup`].
#[derive(Debug, Clone)]
pub(crate) struct Duties {
    pub stops_units: bool,
    pub reserve: Option<f64>,
    pub moves_set_points: bool,
    /// By unit.
    pub participation_factors: Option<Vec<f64>>,
    pub by_area: bool,
}

impl Setup {
    /// A study of `grid` in which nothing fails and the load is the file's.
    pub fn new(grid: Arc<Grid>, inputs: Inputs) -> Self {
        let mut notes = grid.network.notes.clone();
        if grid.has_capability_curves {
            notes.push("Sensitivities and continuations hold each unit's reactive limits at the MW that they start from.".into());
        }
        if grid.has_fixed_load {
            notes.push("Loads marked as fixed do not scale with the others, except in the optimisers' loadability and the analytic distributions.".into());
        }
        Self {
            inertia: Inertia::by_size(&grid.network),
            trips_branches: false,
            grid,
            outages: OutageModel::default(),
            load: LoadModel::default(),
            calendar: Arc::default(),
            added_units: Vec::new(),
            standby_units: Vec::new(),
            duties: None,
            banks: Arc::default(),
            flow_model: FlowModel::default(),
            plan: None,
            v_min: None,
            seed: 1,
            inputs,
            notes,
        }
    }

    /// The expected year, if the sampler's plan has one.
    pub(crate) fn trajectory(&self) -> Option<Arc<Trajectory>> {
        self.plan.as_ref()?.trajectory.clone()
    }

    /// The hourly loads of the study's profile, the scale included, if there is one.
    pub(crate) fn hourly_loads(&mut self) -> Result<Option<Vec<f64>>> {
        if self.calendar.load.is_empty() {
            // A program may have given the load model a profile without a study file.
            return self.load.hours(&mut self.inputs);
        }
        Ok(Some(self.calendar.load.iter().map(|load| load * self.load.scale).collect()))
    }

    /// Refuses the stage `name` unless the power flow gives AC voltages.
    pub fn require_ac(&self, name: &str) -> Result<()> {
        self.require(self.flow_model.is_ac(), name, "AC voltages", "`newton` or `quadratized`")
    }

    /// Refuses the stage `name` unless the power flow gives branch flows.
    pub fn require_flows(&self, name: &str) -> Result<()> {
        self.require(self.flow_model.has_flows(), name, "branch flows", "`newton`, `quadratized` or `dc`")
    }

    /// Notes, if any load follows its voltage, that the stage `name` does not model that.
    pub fn note_constant_power(&mut self, name: &str) {
        if self.grid.network.has_voltage_dependent_load() {
            self.notes.push(format!("{name} takes every load as constant power, at its value for 1 pu."));
        }
    }

    /// Notes which of the file's controls these loops move, if the power flow gives voltages.
    pub(crate) fn note_controls(&mut self, loops: OuterLoops) {
        if self.flow_model.is_ac() {
            self.notes.extend(loops.notes(&self.grid.network.controls));
        }
    }

    fn require(&self, holds: bool, name: &str, need: &str, solvers: &str) -> Result<()> {
        if holds {
            return Ok(());
        }
        let model = self.flow_model.name();
        Err(Error::option(
            "use",
            format!(
                "`{name}` needs {need}, which the `{model}` power flow does not give; use {solvers}, or do without `{name}`"
            ),
        ))
    }
}
