//! Work on any thread; results in order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};

use crate::{Error, Result};

/// How many jobs each thread may be ahead of the fold. It bounds the memory that waits.
const LEAD: u64 = 8;

/// Runs `work` for jobs 0 to `jobs` on clones of `worker`, and hands the results to `fold` in order,
/// on the calling thread, until it breaks. The error returned is that of the earliest job.
pub fn fold_in_order<W: Clone + Send, T: Send>(
    jobs: u64,
    threads: usize,
    worker: &W,
    work: impl Fn(&mut W, u64) -> Result<T> + Sync,
    mut fold: impl FnMut(T) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let threads = (threads as u64).clamp(1, jobs.max(1));
    let (tickets, queue) = mpsc::channel();
    let (queue, over, work) = (&Mutex::new(queue), &AtomicBool::new(false), &work);
    std::thread::scope(|scope| {
        let (finished, results) = mpsc::channel();
        // Moved in here, so that leaving by any path closes the queue and frees the threads.
        let tickets = tickets;
        for _ in 0..threads {
            let (mut worker, finished) = (worker.clone(), finished.clone());
            let take = || {
                queue
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .recv()
                    .ok()
                    .filter(|_| !over.load(Ordering::Relaxed))
            };
            let serve = move || {
                while let Some(job) = take() {
                    let result = catch_unwind(AssertUnwindSafe(|| work(&mut worker, job)));
                    let _ = finished.send((
                        job,
                        result.unwrap_or_else(|_| Err(Error::Failed("a stage panicked".into()))),
                    ));
                }
            };
            std::thread::Builder::new()
                .stack_size(16 << 20)
                .spawn_scoped(scope, serve)
                .map_err(|error| Error::Failed(format!("a thread could not be started: {error}")))?;
        }
        let mut unsent = 0..jobs;
        let mut early = BTreeMap::new();
        let mut fold_all = || {
            for job in 0..jobs {
                while unsent.start < job + LEAD * threads
                    && let Some(next) = unsent.next()
                {
                    let _ = tickets.send(next);
                }
                let result = loop {
                    match early.remove(&job) {
                        Some(result) => break result,
                        None => early.extend(results.recv()),
                    }
                };
                if fold(result?)?.is_break() {
                    break;
                }
            }
            Ok(())
        };
        let outcome = fold_all();
        over.store(true, Ordering::Relaxed);
        outcome
    })
}
