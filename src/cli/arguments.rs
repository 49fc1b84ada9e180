//! Arguments that several commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::Console;
use crate::extend::plugin::Loading;
use crate::network::Outage;
use crate::report::Report;
use crate::study::{Case, CaseRequest, Override};
use crate::{Error, Registry, Result, Study};

#[derive(Args)]
pub struct StudyArguments {
    /// The study file
    pub study: PathBuf,
    /// Replace the study's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override a key of the study, such as load.sigma=0.02; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,
}

impl StudyArguments {
    pub fn overrides(&self) -> Result<Vec<Override>> {
        self.set.iter().cloned().map(Ok).chain(self.seed.map(|seed| format!("seed={seed}").parse())).collect()
    }

    pub fn load(&self, registry: &Registry) -> Result<Study> {
        Study::load(&self.study, &self.overrides()?, &announcing(registry))
    }

    /// Where a command writes without `--out`: the study file's stem and this `ending`, under `results`.
    pub fn default_folder(&self, ending: &str) -> PathBuf {
        let mut name = self.study.file_stem().unwrap_or_default().to_owned();
        name.push(ending);
        Path::new("results").join(name)
    }
}

/// A registry that names each native library on standard error before any of its code runs.
pub fn announcing(registry: &Registry) -> Registry {
    registry.with_plugins(Loading::Announce(Arc::new(|path| {
        Console { json: false }.say(
            "note",
            format!("loading the native library {}, which runs with your rights", path.display()),
        );
    })))
}

#[derive(Args)]
pub struct ThreadArguments {
    /// The number of threads; results do not depend on it [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

impl ThreadArguments {
    pub fn count(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }
}

#[derive(Args)]
pub struct CaseArguments {
    /// The network: MATPOWER, PSS/E RAW, ANAREDE PWF, IEEE CDF or pandapower JSON
    case: PathBuf,
    /// Take components out: gen:ROW, gen:BUS/ID, branch:ROW, branch:FROM-TO/CIRCUIT or shunt:BUS; may be repeated
    #[arg(long, value_name = "ID")]
    outage: Vec<String>,
    /// Further components after one --outage
    #[arg(hide = true, requires = "outage")]
    more_outages: Vec<String>,
    /// Multiply every load; the slack takes the difference
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_negative_numbers = true)]
    load: f64,
    /// Let units give any reactive power
    #[arg(long)]
    no_q_limits: bool,
    /// Let the file's on-load tap changers step
    #[arg(long)]
    taps: bool,
    /// Let the file's switched shunts step
    #[arg(long)]
    switched_shunts: bool,
    /// Have plants hold their own buses at the stored voltage, not the remote buses that the file gives them
    #[arg(long)]
    no_remote_control: bool,
    /// The power flow stage
    #[arg(long, value_name = "NAME", default_value = "newton")]
    solver: String,
}

impl CaseArguments {
    pub fn request(&self) -> CaseRequest {
        let mut request = CaseRequest::new(&self.case, &self.solver);
        (request.out, request.load) =
            (words(&self.outage).chain(words(&self.more_outages)).map(str::to_owned).collect(), self.load);
        for (is_given, key, value) in [
            (self.no_q_limits, "q_limits", false),
            (self.taps, "taps", true),
            (self.switched_shunts, "switched_shunts", true),
            (self.no_remote_control, "remote_control", false),
        ] {
            request.power_flow.extend(is_given.then(|| (key.to_owned(), value.into())));
        }
        request
    }

    /// Prints the report, then fails if there is no solution.
    pub fn conclude(&self, case: &Case, report: &Report, console: &Console) -> Result<()> {
        console.print(report)?;
        if case.is_solved() {
            Ok(())
        } else {
            Err(Error::Failed(format!("{}: no power flow solution was found", self.case.display())))
        }
    }
}

/// Component names, whether they come one to an argument or as in the `out` column of `states.csv`.
pub fn words(arguments: &[String]) -> impl Iterator<Item = &str> {
    arguments.iter().flat_map(|argument| Outage::split_names(argument))
}
