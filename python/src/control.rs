//! How the thread that waits for a run watches it, and stops it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use gridrisk::engine::{Activity, Observer, Progress};
use gridrisk::runs::Watcher;
use pyo3::prelude::*;

/// The least precise watched index, and its relative error.
type Precision = Option<(String, Option<f64>)>;

#[derive(Default)]
struct Shared {
    progress: Option<Progress>,
    activity: Option<Activity>,
    notes: Vec<String>,
    is_interrupted: bool,
}

#[pyclass(frozen, module = "gridrisk._native")]
#[derive(Default)]
pub struct Control(Mutex<Shared>);

impl Control {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Control {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn interrupt(&self) {
        self.shared().is_interrupted = true;
    }

    /// The states done and expected, once there are some.
    fn progress(&self) -> Option<(u64, u64, Precision)> {
        self.shared().progress.clone().map(|progress| (progress.states, progress.expected, progress.error))
    }

    /// What the threads are at, and the states that they have solved.
    fn activity(&self) -> Option<(&'static str, u64)> {
        self.shared().activity.as_ref().map(|activity| (activity.phase, activity.states))
    }

    fn add_note(&self, message: &str) {
        self.shared().notes.push(message.to_owned());
    }

    fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.shared().notes)
    }
}

impl Observer for &Control {
    fn progress(&mut self, progress: &Progress) -> gridrisk::Result<()> {
        self.shared().progress = Some(progress.clone());
        Ok(())
    }

    fn waiting(&mut self, activity: &Activity) -> gridrisk::Result<()> {
        self.shared().activity = Some(activity.clone());
        if self.is_interrupted() { Err(gridrisk::Error::Interrupted) } else { Ok(()) }
    }

    fn warn(&mut self, message: &str) {
        self.add_note(message);
    }
}

impl Watcher for &Control {
    fn note(&mut self, message: &str) {
        self.add_note(message);
    }

    fn is_interrupted(&mut self) -> bool {
        self.shared().is_interrupted
    }
}
