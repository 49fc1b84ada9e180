//! A loaded study: run here, or cut into blocks for a cluster.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use gridrisk::engine::{Block, Sink, Supply};
use gridrisk::formats::{Inputs, Source};
use gridrisk::runs::{Run, Watcher, decode, encode};
use gridrisk::study::Bundle;
use gridrisk::{Error, Registry, Result};
use pyo3::prelude::*;

use crate::control::Control;
use crate::{parsed, raised};

#[pyclass(frozen, module = "gridrisk._native")]
pub struct Study(Mutex<gridrisk::Study>);

fn in_transit(error: std::io::Error) -> Error {
    Error::Failed(format!("data could not pass between machines: {error}"))
}

impl Study {
    fn study(&self) -> MutexGuard<'_, gridrisk::Study> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn loaded(py: Python<'_>, load: impl FnOnce() -> Result<gridrisk::Study> + Send) -> PyResult<Self> {
        py.detach(load).map(|study| Self(Mutex::new(study))).map_err(raised)
    }
}

#[pymethods]
impl Study {
    /// The study at `path`, or `text` as if it were there. `files` says where some of its names lead.
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        text: Option<&str>,
        settings: Vec<String>,
        files: HashMap<String, PathBuf>,
    ) -> PyResult<Self> {
        Self::loaded(py, || {
            let source =
                text.map_or_else(|| Source::read(&path), |text| Source::from_bytes(&path, text.as_bytes()))?;
            let mut inputs = Inputs::new(path.parent().unwrap_or(Path::new("")));
            files.iter().for_each(|(name, path)| inputs.redirect(name, path));
            gridrisk::Study::with_inputs(source, inputs, &parsed(&settings)?, &Registry::built_in())
        })
    }

    #[staticmethod]
    fn from_bundle(py: Python<'_>, bundle: &[u8]) -> PyResult<Self> {
        Self::loaded(py, || decode::<Bundle>(bundle).map_err(in_transit)?.load(&Registry::built_in()))
    }

    fn bundle(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        py.detach(|| encode(&self.study().bundle()?).map_err(in_transit)).map_err(raised)
    }

    fn instruction_set(&self, py: Python<'_>) -> &'static str {
        py.detach(|| self.study().grid().instruction_set.name())
    }

    /// Studies blocks `start` to `stop`. Several threads may do so at once.
    fn blocks(&self, py: Python<'_>, start: u64, stop: u64, with_states: bool) -> PyResult<Vec<u8>> {
        let study = || {
            let mut thread = self.study().with_engine(|engine| engine.threads(1, with_states))?;
            let mut blocks = Vec::new();
            let studied = thread.supply(start..stop, &mut |block| {
                blocks.push(block);
                Ok(ControlFlow::Continue(()))
            });
            // A run that stops before the failing block never sees its error, so that travels as data.
            let failure = self.study().with_engine(|_| studied).err();
            encode(&(blocks, failure.map(|error| (error.is_bad_input(), error.to_string()))))
                .map_err(in_transit)
        };
        py.detach(study).map_err(raised)
    }

    /// Runs into a folder, on so many threads, with states or not, resuming or not.
    /// `cluster(start, stop, with_states)` iterates over the bytes of `blocks`, and over empty ones while
    /// it waits. Returns whether there are results, which a run that is stopped before its first block lacks.
    fn run(
        &self,
        py: Python<'_>,
        request: (PathBuf, usize, bool, bool),
        control: &Control,
        cluster: Option<Py<PyAny>>,
    ) -> PyResult<bool> {
        let (out, threads, with_states, resume) = request;
        let mut run = Run::new(out, threads);
        (run.with_states, run.resume, run.streams_tables) = (with_states, resume, true);
        let mut exception = None;
        let stored = py.detach(|| {
            let (study, watcher, exception) = (&mut self.study(), &mut { control }, &mut exception);
            let finished = match &cluster {
                None => run.execute(study, watcher),
                Some(open) => run.execute_with(study, watcher, |_, with_states| {
                    Ok(Remote { open, with_states, control, exception })
                }),
            };
            match finished {
                Err(Error::Interrupted) => Ok(false),
                finished => finished?.stored.map(|()| true),
            }
        });
        exception.map_or_else(|| stored.map_err(raised), Err)
    }
}

/// Blocks that Python fetches.
struct Remote<'a> {
    open: &'a Py<PyAny>,
    with_states: bool,
    control: &'a Control,
    /// What Python raised, kept to be raised again as it was.
    exception: &'a mut Option<PyErr>,
}

impl Remote<'_> {
    fn ask<T>(&mut self, question: impl FnOnce(Python<'_>) -> PyResult<T>) -> Result<T> {
        Python::attach(question)
            .map_err(|exception| Error::Failed(self.exception.insert(exception).to_string()))
    }
}

impl Supply for Remote<'_> {
    fn supply(&mut self, blocks: Range<u64>, sink: Sink) -> Result<()> {
        let (open, arguments) = (self.open, (blocks.start, blocks.end, self.with_states));
        let batches = self.ask(|py| open.call1(py, arguments))?;
        let next = |py: Python<'_>| {
            batches.bind(py).try_iter()?.next().map(|batch| batch?.extract::<Vec<u8>>()).transpose()
        };
        while let Some(batch) = self.ask(next)? {
            if batch.is_empty() {
                match self.control.is_interrupted() {
                    true => return Err(Error::Interrupted),
                    false => continue,
                }
            }
            let (blocks, failure): (Vec<Block>, Option<(bool, String)>) =
                decode(&batch).map_err(in_transit)?;
            for block in blocks {
                if sink(block)?.is_break() {
                    return Ok(());
                }
            }
            if let Some((is_bad_input, message)) = failure {
                return Err(if is_bad_input { Error::Input(message) } else { Error::Failed(message) });
            }
        }
        Ok(())
    }
}
