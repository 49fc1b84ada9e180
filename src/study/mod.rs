//! The study file, and the registry that turns its names into stages.

mod built_in;
mod bundle;
mod case;
mod comparison;
pub mod credit;
mod curves;
mod document;
mod file;
mod letter_case;
mod locate;
mod options;
mod overrides;
mod ranking;
mod registry;
mod results;
mod schema;
mod warnings;
mod yaml;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use serde_json::Value;

pub(crate) use crate::analyses::ranking::name_of;
pub use crate::analyses::ranking::{Capture, Ranked};
#[doc(hidden)]
pub use bundle::Bundle;
pub use case::{Case, CaseRequest};
pub use comparison::{Compared, Comparison, Variant, Variation};
pub use curves::PvCurve;
pub(crate) use file::{SAMPLER_UNUSED, stage_names};
pub use overrides::Override;
pub use registry::{Catalog, Description, OptionDescription, Registry};
pub use results::{Results, RunInfo};

use crate::engine::{Convergence, Engine, Fold, Observer, Outcome, Supply, Totals, Tuning};
use crate::extend::script::LINK_WARNING;
use crate::formats::{Inputs, Source};
use crate::point::{Draw, Grid, Point, State};
use crate::stages::Setup;
use crate::stages::indexing::Findings;
use crate::stages::stability::Details;
use crate::{Error, Result};
use document::Document;
use file::StudyFile;

/// A study, read and checked, with its stages built.
pub struct Study {
    name: String,
    document: Document,
    resolved: Value,
    setup: Setup,
    engine: Engine,
    /// The files of the bundle that it came from.
    _unpacked: Option<tempfile::TempDir>,
}

impl Study {
    /// Reads a study file and everything that it names. Nothing is run.
    pub fn load(path: impl AsRef<Path>, overrides: &[Override], registry: &Registry) -> Result<Self> {
        Self::from_source(Source::read(path.as_ref())?, overrides, registry)
    }

    /// The same for a study that is already in memory. Its paths start from the source's folder.
    pub fn from_source(source: Source, overrides: &[Override], registry: &Registry) -> Result<Self> {
        let inputs = Inputs::new(source.path.parent().map_or_else(PathBuf::new, Path::to_path_buf));
        Self::with_inputs(source, inputs, overrides, registry)
    }

    /// The same, with `inputs` to say where its files are.
    pub fn with_inputs(
        source: Source,
        mut inputs: Inputs,
        overrides: &[Override],
        registry: &Registry,
    ) -> Result<Self> {
        inputs.record(&source.path.file_name().unwrap_or_default().to_string_lossy(), &source.sha256);
        let fallback_name = source.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let document = Document { source, overrides: overrides.to_vec() };
        let build = || {
            let mut notes = Vec::new();
            let mut file = StudyFile::from_value(document.value(registry, &mut notes)?)?;
            let mut setup = file.setup(inputs)?;
            setup.notes.append(&mut notes);
            let mut engine = file.stages.build(registry, &mut setup)?;
            if let Some(precision) = engine.plan().precision.filter(|_| file.stages.indices_are_known()) {
                Convergence::of(&precision, &engine.findings(&Totals::new(file.stages.indexing.len()))?, 0)?;
            }
            Ok((file, setup, engine))
        };
        let (file, setup, engine) = build().map_err(|error| document.place(error))?;
        let resolved = options::to_value(&file);
        Ok(Self {
            name: file.name.unwrap_or(fallback_name),
            document,
            resolved,
            setup,
            engine,
            _unpacked: None,
        })
    }

    /// Its name; that of its file if it gives none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its grid, outage model and load model, and its notes on what is left out.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Its grid.
    pub fn grid(&self) -> &Arc<Grid> {
        &self.setup.grid
    }

    /// The study file with the overrides applied and every default filled in.
    pub fn resolved(&self) -> &Value {
        &self.resolved
    }

    /// Its overrides, as `KEY=VALUE`.
    pub fn overrides(&self) -> Vec<String> {
        self.document.overrides.iter().map(Override::to_string).collect()
    }

    /// The names of the implementations of each stage, in the order of the stages.
    pub fn stage_names(&self) -> IndexMap<&'static str, Vec<String>> {
        file::stage_names(&self.resolved)
    }

    /// Runs it on `threads` threads. Only `run` in the results depends on their number.
    pub fn run(&mut self, threads: usize, observer: &mut dyn Observer) -> Result<Results> {
        let mut results = self.run_streaming(threads, observer)?;
        results.outcome.findings.iter_mut().for_each(Findings::fill_tables);
        Ok(results)
    }

    /// The same, but a very large table makes its rows only as they are asked for.
    pub(crate) fn run_streaming(&mut self, threads: usize, observer: &mut dyn Observer) -> Result<Results> {
        let started = Instant::now();
        self.prepare_attended(&Tuning::default(), observer)?;
        let outcome = self.with_engine(|engine| {
            let mut supply = engine.threads(threads, observer.wants_states())?;
            engine.fold_streaming(None, &mut supply, observer)
        })?;
        self.illustrated_results(outcome, started.elapsed().as_secs_f64(), threads)
    }

    /// Runs it on blocks that come from `supply`, going on from `earlier` if there is that.
    #[doc(hidden)]
    pub fn fold(
        &mut self,
        earlier: Option<Fold>,
        supply: &mut dyn Supply,
        observer: &mut dyn Observer,
    ) -> Result<Results> {
        let started = Instant::now();
        self.prepare_attended(&Tuning::default(), observer)?;
        let outcome = self.with_engine(|engine| engine.fold(earlier, supply, observer))?;
        self.illustrated_results(outcome, started.elapsed().as_secs_f64(), 1)
    }

    /// The results with their P–V curves. Those take too long for a run that has been told to stop.
    pub(crate) fn illustrated_results(
        &mut self,
        outcome: Outcome,
        seconds: f64,
        threads: usize,
    ) -> Result<Results> {
        let mut results = self.results(outcome, seconds, threads)?;
        if !results.outcome.is_partial() {
            results.pv_curves = self.pv_curves(&results.outcome.totals.worst);
        }
        Ok(results)
    }

    fn results(&mut self, outcome: Outcome, seconds: f64, threads: usize) -> Result<Results> {
        let mut warnings = Vec::from_iter(outcome.is_partial().then(|| {
            format!(
                "Partial results: the run was interrupted after {} states.",
                outcome.totals.coverage.states
            )
        }));
        let missing =
            |error: &Error| format!("Some indices are missing: {}", self.document.place(error.clone()));
        warnings.extend(outcome.failures().map(missing));
        warnings.extend(self.setup.notes.iter().filter(|note| note.ends_with(LINK_WARNING)).cloned());
        warnings.extend(self.with_engine(|engine| engine.base().map(warnings::of_base_case))?);
        warnings.extend(warnings::of_outcome(&outcome));
        Ok(Results {
            name: self.name.clone(),
            grid: self.setup.grid.clone(),
            warnings,
            pv_curves: Vec::new(),
            notes: self.setup.notes.clone(),
            outcome,
            run: RunInfo {
                seconds,
                threads,
                version: env!("CARGO_PKG_VERSION"),
                instruction_set: self.setup.grid.instruction_set.name(),
                study: self.resolved.clone(),
                explain: self.explain_command(0),
                inputs: self.setup.inputs.hashes().clone(),
            },
        })
    }

    /// Evaluates the base case, and refuses a criterion that does not apply to it.
    pub fn prepare(&mut self) -> Result<()> {
        self.with_engine(|engine| {
            let base = engine.base()?.point.clone();
            case::check_criterion(&engine.pipeline().solver, &base)
                .map_err(|error| error.under("stages.stability"))
        })
    }

    /// The same on another thread, so that `observer` can watch a sampler tune or rank, and stop it.
    pub(crate) fn prepare_attended(&mut self, tuning: &Tuning, observer: &mut dyn Observer) -> Result<()> {
        self.with_engine(|engine| engine.prepare(tuning, observer))?;
        self.prepare()
    }

    /// Its file and those that it names: where each was read, and where its name leads.
    pub(crate) fn input_paths(&self) -> Vec<PathBuf> {
        let folder = self.setup.inputs.resolve(".");
        let named =
            self.setup.inputs.files().flat_map(|(name, path, _)| [path.to_owned(), folder.join(name)]);
        named.chain([self.document.source.path.clone()]).collect()
    }

    /// What its states have that their outages, load and hour do not give, so that `list` cannot replay them.
    pub(crate) fn unlisted_conditions(&mut self) -> Option<&'static str> {
        let Setup { calendar, grid, .. } = &self.setup;
        if self.setup.trajectory().is_some() {
            return Some("unit commitment");
        } else if self.engine.plan().year_hours().is_some() {
            return (!calendar.stores.is_empty()).then_some("storage");
        }
        let draw = self.engine.draw(1).ok()?;
        let of_hour = draw.hour.and_then(|hour| calendar.conditions(&grid.network, hour as usize));
        (draw.conditions.as_deref() != of_hour.as_ref()).then_some("loads and capacities")
    }

    /// State `number` of a run, from 1, exactly as the run has it.
    pub fn state(&mut self, number: u64) -> Result<State> {
        self.with_engine(|engine| {
            let draw = engine.draw(number)?;
            engine.evaluate(number, &draw)
        })
    }

    /// A state of the caller's choosing.
    pub fn evaluate(&mut self, draw: &Draw) -> Result<State> {
        self.with_engine(|engine| engine.evaluate(0, draw))
    }

    /// What the study's criterion can say about a point that it has assessed.
    pub fn details(&mut self, point: &Point) -> Result<Option<Details>> {
        self.with_engine(|engine| engine.pipeline().solver.details(point))
    }

    /// The command line that explains state `number`.
    pub fn explain_command(&self, number: u64) -> String {
        self.document.explain_command(number)
    }

    /// Uses the engine, and gives its errors their place in the file or their command to replay.
    #[doc(hidden)]
    pub fn with_engine<T>(&mut self, action: impl FnOnce(&mut Engine) -> Result<T>) -> Result<T> {
        action(&mut self.engine).map_err(|error: Error| self.document.place(error))
    }
}
