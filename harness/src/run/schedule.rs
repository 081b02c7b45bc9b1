//! What a run of `check` is to send, and in which order.

use std::collections::HashSet;

use super::order::{Cost, cost, order};
use crate::engine::{SMOKE_EXCHANGES, Shared, plan};
use crate::generate::Case;
use crate::safety::HELD_BACK;

/// Of the exchanges of a smoke test, so many are kept back for looking into a failure.
pub(super) const SMOKE_RESERVE: usize = 15;

/// What a run of `check` is to send, worked out before it sends anything.
pub struct Schedule<'c> {
    pub(super) cases: &'c [Case],
    /// The cases to play, in order, each with its place in the list.
    pub(super) queue: Vec<(usize, &'c Case, Cost)>,
    /// The places of those that cannot run, and why.
    pub(super) skipped: Vec<(usize, String)>,
    /// The services that get a preflight.
    pub(super) services: HashSet<String>,
    /// What the preflight sends beyond the queue's own cases.
    preflight: Cost,
}

impl<'c> Schedule<'c> {
    pub fn new(shared: &Shared, cases: &'c [Case]) -> Self {
        let (spec, settings) = (shared.spec, shared.settings);
        let (mut runnable, mut skipped) = (Vec::new(), Vec::new());
        for (place, case) in cases.iter().enumerate() {
            match plan::check_needs(shared, case) {
                Ok(()) => runnable.push((place, case, cost(spec, case))),
                Err(reason) => skipped.push((place, reason)),
            }
        }

        let (mut services, mut plainest) = (HashSet::new(), Vec::new());
        if settings.preflight {
            services = plan::services_of(spec, runnable.iter().map(|(_, case, _)| *case));
            plainest = plan::plainest_cases(shared);
            plainest.retain(|(service, _)| services.contains(*service));
        }

        let mut queue = order(spec, runnable, settings.smoke);
        if settings.smoke {
            let before: usize = plainest.iter().map(|(_, case)| cost(spec, case).usual).sum();
            let mut left = SMOKE_EXCHANGES.saturating_sub(SMOKE_RESERVE + settings.sent_before + before);
            // A case seldom needs the set-up that a learnt request may have, and the run stops at the limit in any case.
            let needs = |case: &Case, cost: &Cost| if case.has_stated_success(spec) { cost.most } else { cost.usual };
            queue.retain(|(_, case, cost)| left.checked_sub(needs(case, cost)).inspect(|rest| left = *rest).is_some());
        }

        let extra = plainest.iter().filter(|(_, case)| queue.iter().all(|(_, own, _)| own.id != case.id));
        Self { preflight: extra.map(|(_, case)| cost(spec, case)).sum(), cases, queue, skipped, services }
    }

    /// How many cases will be played, and how many skipped.
    pub fn counts(&self) -> (usize, usize) {
        (self.queue.len(), self.skipped.len())
    }

    pub fn cost(&self) -> Cost {
        self.queue.iter().map(|(.., cost)| *cost).chain([self.preflight]).sum()
    }

    /// The operations that the run is to reach. One that is held back was still meant to be reached.
    pub(super) fn operations(&self) -> HashSet<&'c str> {
        let held_back = self.skipped.iter().filter(|(_, reason)| reason.starts_with(HELD_BACK));
        let meant = self.queue.iter().map(|(_, case, _)| *case).chain(held_back.map(|(place, _)| &self.cases[*place]));
        meant.flat_map(|case| &case.scenario.steps).map(|step| &*step.operation).collect()
    }

    /// Whether any case follows records of this kind.
    pub(super) fn follows(&self, resource: &str) -> bool {
        self.queue.iter().any(|(_, case, _)| case.id.split('/').skip(1).take(2).eq(["state", resource]))
    }
}
