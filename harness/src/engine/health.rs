//! What the jobs of a run have learnt about the environment: what works, what was sent last, and whether to stop.

use std::collections::{HashSet, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::checks::RunMemory;
use crate::exchange::workarounds::Workarounds;
use crate::generate::Case;
use crate::results::{CaseResult, Diagnosis, Report};
use crate::spec::{Link, Spec};
use crate::threads::lock;

/// Each job may have a request in flight when an endpoint dies. This many from before those are remembered too.
const EARLIER_REQUESTS: usize = 3;

/// What the jobs of a run know of the endpoint as a whole.
#[derive(Default)]
pub struct Health {
    /// How often a case has met trouble.
    pub troubles: AtomicU64,
    /// The ids of the defects that trouble has proved to be.
    pub confirmed: Mutex<HashSet<String>>,
    /// The records that finished cases have left on a contract's service: the link that deletes each, and its id.
    pub created: Mutex<Vec<(Link, String)>>,
    /// The links that were taken for updates, and have turned out to delete.
    pub found_to_delete: Mutex<Vec<Link>>,
    /// The operations that have been seen to make a new record even of a request that they have had before.
    pub always_create: Mutex<HashSet<String>>,
    pub checks: RunMemory,
    /// What the run does about the defects that its preflight has found.
    pub workarounds: Mutex<Arc<Workarounds>>,
    /// By service: a case that it passed.
    working: Vec<OnceLock<Case>>,
    /// The last requests in words, oldest first.
    recent: Mutex<VecDeque<String>>,
    most_recent: usize,
    /// The count and the times of exchanges, and how often anything was sent again.
    pub totals: Mutex<Report>,
    /// Why the run must end.
    pub stopped: OnceLock<Diagnosis>,
}

impl Health {
    pub fn new(spec: &Spec, jobs: usize) -> Self {
        let (working, most_recent) = (vec![OnceLock::new(); spec.services.len()], jobs + EARLIER_REQUESTS);
        Self { working, most_recent, ..Self::default() }
    }

    pub fn note_working(&self, spec: &Spec, service: &str, case: &Case) {
        if let Some(index) = spec.services.get_index_of(service) {
            self.working[index].get_or_init(|| case.clone());
            self.checks.has_worked.store(true, Relaxed);
        }
    }

    /// A case that this service has passed, or else one that any has.
    pub fn working(&self, spec: &Spec, service: &str) -> Option<&Case> {
        let own = spec.services.get_index_of(service).and_then(|index| self.working[index].get());
        own.or_else(|| self.working.iter().find_map(OnceLock::get))
    }

    pub fn note_sent(&self, request: String) {
        let mut recent = lock(&self.recent);
        if recent.len() == self.most_recent {
            recent.pop_front();
        }
        recent.push_back(request);
    }

    pub fn last_sent(&self) -> Vec<String> {
        lock(&self.recent).iter().cloned().collect()
    }

    /// Counts a case's exchanges, whether or not its result is kept.
    pub fn count(&self, result: &CaseResult) {
        lock(&self.totals).tally(result);
    }

    pub fn exchanges(&self) -> usize {
        lock(&self.totals).exchanges
    }

    /// Puts in a run's report what no case's result shows.
    pub fn conclude(&self, report: &mut Report) {
        report.absorb(std::mem::take(&mut lock(&self.totals)));
        if let Some(Diagnosis { cause, details }) = self.stopped.get().cloned() {
            (report.stopped, report.about.diagnosis) = (Some(cause), details);
        }
    }
}
