//! Decides which cases may be sent at the same time.
//!
//! Most cases go beside each other, one for each job. Two things need the endpoint to themselves: a sequence that
//! follows records, as another case could change what it reads, and the search for the cause of trouble such as a 503.

use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::thread::{self, ThreadId};

use crate::generate::Case;
use crate::threads::lock;

/// Gives out the turns of one run. Every case takes one before it sends anything.
#[derive(Default)]
pub struct Scheduler {
    endpoint: RwLock<()>,
    /// The job that has the endpoint to itself, if one has.
    sole_job: Mutex<Option<ThreadId>>,
}

/// The right to send, which lasts until it is dropped.
#[must_use]
pub struct Turn<'s> {
    scheduler: &'s Scheduler,
    _shared: Option<RwLockReadGuard<'s, ()>>,
    sole: Option<RwLockWriteGuard<'s, ()>>,
}

impl Scheduler {
    /// Waits until this case may be sent.
    pub fn turn_for(&self, case: &Case) -> Turn<'_> {
        if case.scenario.resource.is_some() {
            return self.alone();
        }
        let shared = (!self.is_alone()).then(|| self.endpoint.read().unwrap_or_else(PoisonError::into_inner));
        Turn { scheduler: self, _shared: shared, sole: None }
    }

    /// Waits until no other job is sending, and keeps them waiting. The job may take further turns meanwhile, so that
    /// it can play a sequence and then shrink it. It must first drop any turn that it shares with others.
    pub fn alone(&self) -> Turn<'_> {
        let sole = (!self.is_alone()).then(|| self.endpoint.write().unwrap_or_else(PoisonError::into_inner));
        *lock(&self.sole_job) = Some(thread::current().id());
        Turn { scheduler: self, _shared: None, sole }
    }

    fn is_alone(&self) -> bool {
        lock(&self.sole_job).is_some_and(|job| job == thread::current().id())
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        if self.sole.is_some() {
            *lock(&self.scheduler.sole_job) = None;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;
    use crate::spec::Scenario;
    use crate::threads::in_parallel;

    fn case(follows_records: bool) -> Case {
        let scenario = Scenario { resource: follows_records.then(Default::default), ..Scenario::default() };
        Case { id: String::new(), channel: None, scenario }
    }

    #[test]
    fn nothing_is_sent_beside_a_sequence() {
        let (scheduler, sending) = (Scheduler::default(), AtomicUsize::new(0));
        let most_beside = in_parallel(4, |job| {
            let send = |_| {
                let _turn = scheduler.turn_for(&case(job == 0));
                let others = sending.fetch_add(1, SeqCst);
                thread::yield_now();
                others.max(sending.fetch_sub(1, SeqCst) - 1)
            };
            (0..500).map(send).max()
        });
        assert_eq!(most_beside[0], Some(0));
    }

    #[test]
    fn a_job_that_is_alone_stays_so_through_the_turns_that_it_takes() {
        let scheduler = Scheduler::default();
        let alone = scheduler.alone();
        drop((scheduler.turn_for(&case(false)), scheduler.turn_for(&case(true))));
        assert!(scheduler.is_alone() && scheduler.endpoint.try_read().is_err());

        drop(alone);
        assert!(!scheduler.is_alone() && scheduler.endpoint.try_write().is_ok());
    }
}
