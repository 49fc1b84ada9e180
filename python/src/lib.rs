//! What the Python package calls. Results cross as JSON, and no call holds the GIL while it computes.

mod control;
mod study;

use std::ffi::OsString;
use std::path::PathBuf;

use gridrisk::extend::script::{Allocator, allocator};
use gridrisk::report::{ResultFolder, html, json, point};
use gridrisk::study::{CaseRequest, Override};
use gridrisk::{Error, Registry};
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: Allocator = allocator();

pyo3::import_exception!(gridrisk.errors, InputError);
pyo3::import_exception!(gridrisk.errors, ComputationError);

fn raised(error: Error) -> PyErr {
    match error.is_bad_input() {
        true => InputError::new_err(error.to_string()),
        false => ComputationError::new_err(error.to_string()),
    }
}

fn parsed(settings: &[String]) -> gridrisk::Result<Vec<Override>> {
    settings.iter().map(|setting| setting.parse()).collect()
}

#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| gridrisk::cli::main(arguments, &Registry::built_in()))
}

/// `power_flow` is a stage in JSON, and `criterion` a name with its settings.
#[pyfunction]
fn solve(
    py: Python<'_>,
    path: PathBuf,
    out: Vec<String>,
    load: f64,
    power_flow: &str,
    criterion: Option<(String, Vec<String>)>,
) -> PyResult<String> {
    let solve = || {
        let mut request = CaseRequest::new(path, "newton");
        (request.out, request.load) = (out, load);
        request.power_flow = serde_json::from_str(power_flow).map_err(Error::input)?;
        if let Some((name, settings)) = &criterion {
            request.set_criterion(name, &parsed(settings)?)?;
        }
        let case = request.solve(&Registry::built_in())?;
        let report = if criterion.is_some() { point::stability(&case) } else { point::flow(&case) };
        Ok(report.json.to_string())
    };
    py.detach(solve).map_err(raised)
}

/// A stored `results.json`, once its format is checked.
#[pyfunction]
fn read_results(py: Python<'_>, path: PathBuf) -> PyResult<String> {
    py.detach(|| json::read(&path).map(|stored| stored.to_string())).map_err(raised)
}

#[pyfunction]
fn report(py: Python<'_>, results: &str) -> PyResult<String> {
    let page = || html::of_run(&serde_json::from_str(results).map_err(Error::input)?).map_err(Error::input);
    py.detach(page).map_err(raised)
}

#[pyfunction]
fn write_page(py: Python<'_>, path: PathBuf, page: &str) -> PyResult<()> {
    py.detach(|| ResultFolder::write_page(&path, page)).map_err(raised)
}

#[pymodule]
#[pyo3(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<control::Control>()?;
    module.add_class::<study::Study>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(read_results, module)?)?;
    module.add_function(wrap_pyfunction!(write_page, module)?)?;
    module.add_function(wrap_pyfunction!(report, module)?)
}
