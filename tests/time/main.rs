//! Chronological years, storage, capacity credit and importance sampling.
#![allow(missing_docs)]

#[path = "../support/mod.rs"]
pub mod support;

mod credit;
mod exact;
mod gmlc;
mod importance;
mod parts;
mod profiles;
mod storage;
mod years;

use gridrisk::numerics::statistics::Estimate;
use gridrisk::{Results, Study};
use serde_json::Value;
use support::{Folder, matpower, study};

const RTS_YEARS: &str = "studies/rts24-years.yaml";
const RBTS_YEARS: &str = "studies/rbts-years.yaml";
const RTS_RARE: &str = "studies/rts24-rare.yaml";

/// Three 50 MW units at bus 1, each out a tenth of the time, and 90 MW of load at bus 2.
struct Small(Folder);

impl Small {
    /// Load is lost with two units out or three.
    const LOLP: f64 = 3.0 * 0.01 * 0.9 + 0.001;
    const EPNS: f64 = 0.027 * 40.0 + 0.001 * 90.0;

    fn new() -> Self {
        let (folder, unit) = (Folder::default(), [1.0, 30.0, 100.0, -100.0, 1.0, 50.0]);
        let buses = [[1.0, 3.0, 0.0, 0.0], [2.0, 1.0, 90.0, 10.0]];
        folder.write("small.m", matpower(&buses, &[unit; 3], &[[1.0, 2.0, 0.0, 0.05]]));
        folder
            .write("outages.csv", "component,mttf_hours,mttr_hours\ngen:1,90,10\ngen:2,90,10\ngen:3,90,10\n");
        let stages =
            "{sampling: {use: chronological, years: 20}, power_flow: copper-plate, indexing: adequacy}";
        folder.write(
            "study.yaml",
            format!("version: 1\nnetwork: small.m\noutages: outages.csv\nstages: {stages}\n"),
        );
        Self(folder)
    }

    fn study(&self, settings: &[&str]) -> Study {
        study(self.0.path("study.yaml"), settings)
    }

    fn run(&self, settings: &[&str]) -> Results {
        run(self.study(settings))
    }

    /// One year in which nothing fails.
    fn certain(&self, settings: &[&str]) -> Results {
        self.run(&[&["outages=null", "stages.sampling.years=1"], settings].concat())
    }

    /// Writes a table with a row for each hour, which is counted from 0.
    fn profile(&self, name: &str, header: &str, hours: usize, row: impl Fn(usize) -> String) {
        self.0.write(name, (0..hours).fold(format!("{header}\n"), |text, hour| text + &row(hour) + "\n"));
    }

    fn command(&self, command: &str, settings: &[&str]) -> support::Output {
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        self.0.gridrisk(&[command, "study.yaml"].into_iter().chain(settings).collect::<Vec<_>>())
    }
}

fn run(mut study: Study) -> Results {
    study.run(2, &mut ()).unwrap_or_else(|error| panic!("{error}"))
}

fn value(results: &Results, name: &str) -> f64 {
    results.index(name).and_then(|index| index.value).unwrap_or_else(|| panic!("there is no {name}"))
}

/// All that must not depend on how a run was made.
fn content(results: &Results) -> Value {
    let mut json = gridrisk::report::json::results(results);
    json["run"].take();
    json
}

/// The numbers in one column of a table, or the values of its estimates.
fn column(results: &Results, table: &str, name: &str) -> Vec<f64> {
    let json = content(results);
    let cells = json["tables"][table].as_array().unwrap().iter().map(|row| &row[name]);
    cells.map(|cell| cell.as_f64().or(cell["value"].as_f64()).unwrap()).collect()
}

/// Within three standard errors, which must themselves be below a share `precision` of the figure.
#[track_caller]
fn assert_agrees(estimate: Option<Estimate>, exact: f64, precision: f64) {
    let (value, se) = estimate.and_then(|estimate| estimate.value.zip(estimate.se)).unwrap();
    assert!((value - exact).abs() <= 3.0 * se && se < precision * exact, "{value} ± {se} is not {exact}");
}
