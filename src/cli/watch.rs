//! What the terminal shows of a run, and how Ctrl-C reaches it.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Console;
use super::progress::ProgressLine;
use crate::engine::{Activity, Observer, Progress};
use crate::report::summary;
use crate::runs::{Finished, Watcher};
use crate::{Error, Result, Study};

pub struct Terminal<'a> {
    console: &'a Console,
    line: ProgressLine,
    signalled: Arc<AtomicBool>,
}

impl<'a> Terminal<'a> {
    pub fn new(console: &'a Console) -> Self {
        Self { console, line: ProgressLine::new(), signalled: catch_signals() }
    }

    /// Prints the results of a run into `out`, and what a reader must know of them.
    pub fn conclude(self, study: &Study, finished: Finished, out: &Path) -> Result<()> {
        let (console, Finished { mut results, stored }) = (self.console, finished);
        drop(self);
        let ending = match stored {
            Ok(()) => format!("\nResults are in {}; open report.html there\n", out.display()),
            Err(_) => String::new(),
        };
        let text = summary::summary(&results) + &ending;
        console.print_results(&mut results, &text)?;
        results.warnings.iter().for_each(|warning| console.say("warning", warning));
        if let Some(first) = results.outcome.totals.untreatable.first() {
            let command = study.explain_command(first.number);
            console.say("note", format!("see the first untreatable state with: {command}"));
        }
        stored?;
        if results.outcome.is_partial() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

impl Observer for Terminal<'_> {
    fn progress(&mut self, progress: &Progress) -> Result<()> {
        self.line.progress(progress)
    }

    fn waiting(&mut self, activity: &Activity) -> Result<()> {
        if self.is_interrupted() { Err(Error::Interrupted) } else { self.line.waiting(activity) }
    }

    fn warn(&mut self, message: &str) {
        self.note(message);
    }
}

impl Watcher for Terminal<'_> {
    fn note(&mut self, message: &str) {
        self.line.suspend(|| self.console.say("note", message));
    }

    fn is_interrupted(&mut self) -> bool {
        self.signalled.load(Ordering::Relaxed)
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        // Once it is set, the next signal does what it would have done without the run.
        self.signalled.store(true, Ordering::Relaxed);
    }
}

/// The first Ctrl-C, or a scheduler's SIGTERM, sets the flag; a second ends the process.
fn catch_signals() -> Arc<AtomicBool> {
    let signalled = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal ends the process, and the last checkpoint still stands.
        let _ = flag::register_conditional_default(signal, signalled.clone())
            .and_then(|_| flag::register(signal, signalled.clone()));
    }
    signalled
}
