//! Keeps every lane busy: an island leaves its lane as soon as it is done, and the next enters.

use std::sync::Arc;

use dyn_clone::DynClone;

use super::attempt::Attempt;
use super::job::{Job, Lane, Status};
use super::{Kernel, Options, Start};
use crate::point::Point;

/// An island of one of a batch's points.
#[derive(Debug, Clone, Copy)]
pub struct Task {
    pub point: usize,
    pub island: usize,
}

/// The tasks that a run did not settle.
#[derive(Default)]
pub struct Unsettled {
    /// Every attempt failed.
    pub failed: Vec<Task>,
    /// These have a solution, but continuation may find a better one.
    pub doubtful: Vec<Task>,
}

impl Unsettled {
    pub fn all(self) -> Vec<Task> {
        [self.failed, self.doubtful].concat()
    }
}

/// The lanes of a kernel of any kind and width.
pub trait Queue: DynClone + Send {
    /// Makes these attempts in turn at each task.
    fn run(
        &mut self,
        tasks: &[Task],
        attempts: &[Attempt],
        points: &mut [&mut Point],
        start: &Start,
        options: &Options,
    ) -> Unsettled;
}

dyn_clone::clone_trait_object!(Queue);

/// The kernel is large and holds nothing between batches, so each clone makes its own if it needs one.
struct Lanes<K> {
    make: Arc<dyn Fn() -> K + Send + Sync>,
    made: Option<(K, Vec<Job>)>,
}

impl<K> Clone for Lanes<K> {
    fn clone(&self) -> Self {
        Self { make: self.make.clone(), made: None }
    }
}

pub fn queue<K: Kernel>(make: impl Fn() -> K + Send + Sync + 'static) -> Box<dyn Queue> {
    Box::new(Lanes { make: Arc::new(make), made: None })
}

impl<K: Kernel> Queue for Lanes<K> {
    fn run(
        &mut self,
        tasks: &[Task],
        attempts: &[Attempt],
        points: &mut [&mut Point],
        start: &Start,
        options: &Options,
    ) -> Unsettled {
        if tasks.is_empty() {
            return Unsettled::default();
        }
        let (kernel, jobs) = self.made.get_or_insert_with(|| ((self.make)(), vec![Job::default(); K::LANES]));
        let (mut waiting, mut unsettled) = (tasks.iter(), Unsettled::default());
        let (mut occupants, mut mismatches) = (vec![None; K::LANES], vec![0.0; K::LANES]);
        loop {
            for (lane, (occupant, job)) in occupants.iter_mut().zip(jobs.iter_mut()).enumerate() {
                if occupant.is_none()
                    && let Some(&task) = waiting.next()
                {
                    *occupant = Some((task, 0));
                    Lane { kernel, lane, job, point: points[task.point], start, options }
                        .begin(task.island, attempts[0]);
                }
            }
            if occupants.iter().all(Option::is_none) {
                return unsettled;
            }
            kernel.iterate(start, |lane| occupants[lane].is_some(), &mut mismatches);
            for (lane, (occupant, job)) in occupants.iter_mut().zip(jobs.iter_mut()).enumerate() {
                let Some((task, tried)) = *occupant else { continue };
                let mut busy = Lane { kernel, lane, job, point: points[task.point], start, options };
                match (busy.react(mismatches[lane]), attempts.get(tried + 1)) {
                    (Status::Iterating, _) => {}
                    (Status::Solved, _) => *occupant = None,
                    (Status::Doubtful, _) => {
                        *occupant = None;
                        unsettled.doubtful.push(task);
                    }
                    (Status::Diverged, Some(&next)) => {
                        *occupant = Some((task, tried + 1));
                        busy.begin(task.island, next);
                    }
                    (Status::Diverged, None) => {
                        *occupant = None;
                        unsettled.failed.push(task);
                    }
                }
            }
        }
    }
}
