//! Plays a list of cases against a target.

use std::collections::HashSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use super::blocking::ValidCases;
use super::order::{Cost, cost, order};
use crate::engine::play::Player;
use crate::engine::preflight::preflight;
use crate::engine::{Progress, SMOKE_EXCHANGES, Shared, plan};
use crate::generate::Case;
use crate::generate::contract::WIRE;
use crate::learn::Calls;
use crate::results::evidence::Results;
use crate::results::{CaseResult, Report, Verdict};
use crate::safety::HELD_BACK;
use crate::spec::{Contract, Spec};
use crate::threads::{in_parallel, lock};

/// Of the exchanges of a smoke test, so many are kept back for looking into a failure.
const SMOKE_RESERVE: usize = 15;

/// What a run of `check` is to send, worked out before it sends anything.
pub struct Schedule<'c> {
    cases: &'c [Case],
    /// The cases to play, in order, each with its place in the list.
    queue: Vec<(usize, &'c Case, Cost)>,
    /// The places of those that cannot run, and why.
    skipped: Vec<(usize, String)>,
    /// The services that get a preflight.
    services: HashSet<String>,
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

        let mut queue: Vec<_> = order(spec, &runnable, settings.smoke).into_iter().map(|it| runnable[it]).collect();
        if settings.smoke {
            let before: usize = plainest.iter().map(|(_, case)| cost(spec, case).usual).sum();
            let mut left = SMOKE_EXCHANGES.saturating_sub(SMOKE_RESERVE + settings.sent_before + before);
            // A contract's cases seldom need all that they may, and the run stops at the limit in any case.
            let needs = |cost: &Cost| if spec.contract().is_some() { cost.usual } else { cost.most };
            queue.retain(|(.., cost)| left.checked_sub(needs(cost)).inspect(|rest| left = *rest).is_some());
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

    pub fn run(&self, shared: &Shared, progress: &Progress) -> Report {
        let (started, limit) = (Instant::now(), OnceLock::new());
        let mut report = Report { seed: shared.settings.seed, ..Report::default() };
        match shared.spec.contract() {
            Some(contract) => self.run_on_contract(shared, contract, progress, &limit, &mut report),
            None => match preflight(shared, |service| self.services.contains(service)) {
                Ok(played) => {
                    let (valid, results) = (ValidCases::new(shared, played), self.results_of_skipped(shared));
                    self.play(shared, &valid, &self.queue, (progress, &limit), &results);
                    report.cases = self.gather(shared.spec, &valid, &results);
                }
                Err(result) => report.cases.push(*result),
            },
        }

        shared.health.conclude(&mut report);
        report.about.min_reach = shared.spec.min_reach();
        let (done, all) = (report.cases.len(), self.cases.len());
        if report.stopped.is_none() && done < all {
            let smoke = shared.settings.smoke.then_some("--smoke");
            match limit.get().map(String::as_str).or(smoke).filter(|_| !shared.settings.is_interrupted()) {
                Some(flag) => report.about.cut_short = Some(format!("{flag} left out {} of {all} cases", all - done)),
                None => report.stopped = Some(format!("interrupted after {done} of {all} cases")),
            }
        }
        report.elapsed = started.elapsed();
        report
    }

    fn run_on_contract(
        &self,
        shared: &Shared,
        contract: &Contract,
        progress: &Progress,
        limit: &OnceLock<String>,
        report: &mut Report,
    ) {
        // An operation that is held back was still meant to be reached.
        let held_back = self
            .skipped
            .iter()
            .filter(|(_, reason)| reason.starts_with(HELD_BACK))
            .map(|(place, _)| &self.cases[*place]);
        let meant = self.queue.iter().map(|(_, case, _)| *case).chain(held_back);
        let needed: HashSet<_> = meant.flat_map(|case| case.scenario.calls()).map(|it| &*it.operation).collect();

        let mut calls = Calls::new(shared, contract).for_cases(self.cases);
        if let Err(results) = calls.learn(&|name| needed.contains(name), needed.contains(WIRE)) {
            report.cases = results;
            return calls.conclude(report);
        }
        let is_followed =
            |name: &str| self.queue.iter().any(|(_, case, _)| case.id.split('/').skip(1).take(2).eq(["state", name]));
        calls.learn_records(&is_followed);

        // A life cycle goes without the operations that have to wait.
        let (last, results) = (calls.last_operations(), self.results_of_skipped(shared));
        let turn_of = |case: &Case| {
            let own = case.scenario.calls().filter(|it| it.record.is_none());
            own.filter_map(|call| last.iter().position(|it| *it == call.operation)).max()
        };
        for turn in [None].into_iter().chain((0..last.len()).map(Some)) {
            turn.into_iter().for_each(|index| calls.turn_to(last[index]));
            let queue = Vec::from_iter(self.queue.iter().filter(|(_, case, _)| turn_of(case) == turn).copied());
            self.play(shared, &calls, &queue, (progress, limit), &results);
        }
        report.cases = self.gather(shared.spec, &calls, &results);
        calls.conclude(report);
    }

    fn results_of_skipped(&self, shared: &Shared) -> Mutex<Results> {
        let mut results = Results::new(shared.settings.keeps_exchanges);
        self.skipped
            .iter()
            .for_each(|(place, reason)| results.add(*place, skipped(shared.spec, &self.cases[*place], reason.clone())));
        Mutex::new(results)
    }

    /// Plays some of the queue. `limit` is set to the flag that has ended the run early.
    fn play(
        &self,
        shared: &Shared,
        valid: &dyn Player,
        queue: &[(usize, &Case, Cost)],
        (progress, limit): (&Progress, &OnceLock<String>),
        results: &Mutex<Results>,
    ) {
        let (spec, settings) = (shared.spec, shared.settings);
        let (next, in_flight) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let gate = Mutex::new(());
        in_parallel(settings.jobs.min(queue.len()), |_| {
            while !shared.is_over() && limit.get().is_none() {
                let turn = lock(&gate);
                let Some(&(place, case, cost)) = queue.get(next.fetch_add(1, Relaxed)) else { break };
                // The first sequence to show a defect stands for it, so none may overtake another.
                let _in_order = case.scenario.calls().any(|call| call.record.is_some()).then_some(turn);

                // Failures and trouble take requests that the schedule did not count on.
                let promised = in_flight.fetch_add(cost.most, Relaxed) + cost.most + settings.sent_before;
                if settings.smoke && promised + shared.health.exchanges() + SMOKE_RESERVE > SMOKE_EXCHANGES {
                    in_flight.fetch_sub(cost.most, Relaxed);
                    continue;
                }
                let result = labelled(spec, case, valid.play(case).result);
                in_flight.fetch_sub(cost.most, Relaxed);

                progress.cases.fetch_add(1, Relaxed);
                progress.exchanges.fetch_add(cost.usual as u64, Relaxed);
                progress.note(&result, &settings);
                if result.verdict == Verdict::Skip {
                    // What blocks it is a defect from now on, however late its own turn comes.
                    valid.blockers().into_iter().for_each(|(_, blocker)| progress.note(&blocker.result, &settings));
                }
                if let Some(most) = settings.max_failures.filter(|&most| progress.defects() >= most) {
                    limit.get_or_init(|| format!("--max-failures {most}"));
                }
                // A case that the end of the run kept from being sent is not part of it.
                if result.verdict != Verdict::Error || !result.exchanges.is_empty() || !shared.is_over() {
                    lock(results).add(place, result);
                }
            }
        });
    }

    /// The results in the order of the cases.
    fn gather(&self, spec: &Spec, valid: &dyn Player, results: &Mutex<Results>) -> Vec<CaseResult> {
        // A case that ran before its request was known to be refused is blocked all the same, so order does not matter.
        let settled = |(place, result): (usize, CaseResult)| match valid.blocks(&self.cases[place]) {
            Some(reason) if result.verdict != Verdict::Skip => skipped(spec, &self.cases[place], reason),
            _ => result,
        };
        let results: Vec<_> = std::mem::take(&mut *lock(results)).into_sorted().map(settled).collect();

        let unselected =
            valid.blockers().into_iter().filter(|(case, _)| results.iter().all(|result| result.id != case.id));
        let unselected: Vec<_> = unselected.map(|(case, played)| labelled(spec, case, played.result.clone())).collect();
        [unselected, results].into_iter().flatten().collect()
    }
}

/// A whole run, with nobody watching.
pub fn check(shared: &Shared, cases: &[Case]) -> Report {
    Schedule::new(shared, cases).run(shared, &Progress::default())
}

fn skipped(spec: &Spec, case: &Case, reason: String) -> CaseResult {
    labelled(spec, case, CaseResult::new(case.id.clone(), Verdict::Skip, reason))
}

/// A result with the matrix rows of its case, and unless it broke any, the rules that the case is about.
fn labelled(spec: &Spec, case: &Case, mut result: CaseResult) -> CaseResult {
    if result.findings.is_empty() {
        result.rules = case.rules(spec).into_iter().map(str::to_owned).collect();
    }
    result.covers.clone_from(&case.scenario.covers.0);
    result
}
