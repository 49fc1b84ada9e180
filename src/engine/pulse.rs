//! What a thread at work shares with the thread that waits for it: how far it is, and whether to go on.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::Activity;
use crate::{Error, Result};

pub(super) struct Pulse {
    is_stopped: AtomicBool,
    states: AtomicU64,
    phase: Mutex<&'static str>,
}

thread_local! {
    static OWN: OnceCell<Arc<Pulse>> = const { OnceCell::new() };
}

impl Pulse {
    pub fn new(phase: &'static str) -> Arc<Self> {
        Arc::new(Self { is_stopped: false.into(), states: 0.into(), phase: phase.into() })
    }

    /// Makes it that of the calling thread.
    pub fn adopt(self: Arc<Self>) {
        let _ = OWN.with(|own| own.set(self));
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    pub fn activity(&self) -> Activity {
        let phase = *self.phase.lock().unwrap_or_else(PoisonError::into_inner);
        Activity { phase, states: self.states.load(Ordering::Relaxed) }
    }
}

/// Fails once nobody waits for this thread's work any more.
pub(crate) fn check() -> Result<()> {
    let is_stopped = OWN.with(|own| own.get().is_some_and(|pulse| pulse.is_stopped.load(Ordering::Relaxed)));
    if is_stopped { Err(Error::Interrupted) } else { Ok(()) }
}

/// Counts states that have been solved, and does the same.
pub(super) fn beat(states: usize) -> Result<()> {
    OWN.with(|own| own.get().map(|pulse| pulse.states.fetch_add(states as u64, Ordering::Relaxed)));
    check()
}

/// Names what this thread does from now on.
pub(super) fn enter(phase: &'static str) {
    OWN.with(|own| {
        if let Some(pulse) = own.get() {
            *pulse.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase;
        }
    });
}
