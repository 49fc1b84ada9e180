//! Work on other threads; results in order.
//!
//! The calling thread only waits, so it can show progress and hear a signal however long a state takes.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::Waiting;
use super::pulse::{self, Pulse};
use crate::{Error, Result};

/// How many jobs each thread may be ahead of the fold. It bounds the memory that waits.
const LEAD: u64 = 8;
const POLL: Duration = Duration::from_millis(100);
/// How long threads that are no longer wanted get to end. One that is still in a solver then ends unwatched.
const GRACE: Duration = Duration::from_secs(1);

/// Threads that send values of `T`.
struct Team<T> {
    pulse: Arc<Pulse>,
    results: Receiver<T>,
    due: Instant,
}

impl<T: Send + 'static> Team<T> {
    fn start<W: FnOnce(&Sender<T>) + Send + 'static>(
        phase: &'static str,
        members: impl IntoIterator<Item = W>,
    ) -> Result<Self> {
        let (sender, results) = mpsc::channel();
        let team = Self { pulse: Pulse::new(phase), results, due: Instant::now() };
        for work in members {
            let (pulse, sender) = (team.pulse.clone(), sender.clone());
            let serve = move || {
                pulse.adopt();
                work(&sender);
            };
            std::thread::Builder::new()
                .stack_size(16 << 20)
                .spawn(serve)
                .map_err(|error| Error::Failed(format!("a thread could not be started: {error}")))?;
        }
        Ok(team)
    }

    fn next(&mut self, waiting: Waiting) -> Result<T> {
        loop {
            if Instant::now() >= self.due {
                waiting(&self.pulse.activity())?;
                self.due = Instant::now() + POLL;
            }
            match self.results.recv_timeout(POLL) {
                Ok(value) => return Ok(value),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
            }
        }
    }
}

impl<T> Drop for Team<T> {
    fn drop(&mut self) {
        self.pulse.stop();
        let deadline = Instant::now() + GRACE;
        while self.results.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok() {}
    }
}

fn panicked() -> Error {
    Error::Failed("a stage panicked".into())
}

/// Does one piece of work on another thread.
pub(crate) fn attend<T: Send + 'static>(
    phase: &'static str,
    work: impl FnOnce() -> Result<T> + Send + 'static,
    waiting: Waiting,
) -> Result<T> {
    Team::start(phase, [|done: &Sender<_>| drop(done.send(work()))])?.next(waiting)?
}

/// Runs `work` for jobs 0 to `jobs` on clones of `worker`, and hands the results to `fold` in order,
/// on the calling thread, until it breaks. The error returned is that of the earliest job.
pub fn fold_in_order<W: Clone + Send + 'static, T: Send + 'static>(
    jobs: u64,
    threads: usize,
    worker: &W,
    work: impl Fn(&mut W, u64) -> Result<T> + Copy + Send + 'static,
    mut fold: impl FnMut(T) -> Result<ControlFlow<()>>,
    waiting: Waiting,
) -> Result<()> {
    let threads = (threads as u64).clamp(1, jobs.max(1));
    let (tickets, queue) = mpsc::channel();
    let queue = Arc::new(Mutex::new(queue));
    let member = |_| {
        let (mut worker, queue) = (worker.clone(), queue.clone());
        let take = move || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
        move |finished: &Sender<_>| {
            while let Some(job) = take().filter(|_| pulse::check().is_ok()) {
                let result = catch_unwind(AssertUnwindSafe(|| work(&mut worker, job)));
                let _ = finished.send((job, result.unwrap_or_else(|_| Err(panicked()))));
            }
        }
    };
    let mut team = Team::start("studying a block", (0..threads).map(member))?;
    // Bound after the team, so that leaving by any path closes the queue before the threads are awaited.
    let (tickets, mut unsent, mut early) = (tickets, 0..jobs, BTreeMap::new());
    for job in 0..jobs {
        while unsent.start < job + LEAD * threads
            && let Some(next) = unsent.next()
        {
            let _ = tickets.send(next);
        }
        let result = loop {
            match early.remove(&job) {
                Some(result) => break result,
                None => early.extend([team.next(waiting)?]),
            }
        };
        if fold(result?)?.is_break() {
            break;
        }
    }
    Ok(())
}
