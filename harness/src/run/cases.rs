//! `check`: the phase that plays a list of cases, and the phases that go with it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use super::blocking::ValidCases;
use super::order::Cost;
use super::phases::{Connect, Learn, Phase, Run};
use super::schedule::{SMOKE_RESERVE, Schedule};
use crate::engine::play::Played;
use crate::engine::{Event, Progress, SMOKE_EXCHANGES, Shared};
use crate::generate::Case;
use crate::generate::contract::WIRE;
use crate::results::evidence::Results;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::Spec;
use crate::threads::{in_parallel, lock};

impl Schedule<'_> {
    pub fn run<'r>(&self, shared: &'r Shared<'r>, progress: &'r Progress) -> Report {
        let operations = self.operations();
        let is_needed = &|name: &str| operations.contains(name);
        let connect = Connect { services: &self.services, is_needed };
        let learn = Learn { is_needed, sends_probes: is_needed(WIRE), is_followed: &|name| self.follows(name) };
        let cases = Cases { schedule: self, limit: OnceLock::new() };
        let mut report = Run::play(shared, progress, &[&connect, &learn, &cases]);

        let (done, all) = (report.cases.len(), self.cases.len());
        if report.stopped.is_none() && done < all {
            let smoke = shared.settings.smoke.then_some("--smoke");
            match cases.limit.get().map(String::as_str).or(smoke).filter(|_| !shared.settings.is_interrupted()) {
                Some(flag) => report.about.cut_short = Some(format!("{flag} left out {} of {all} cases", all - done)),
                None => report.stopped = Some(format!("interrupted after {done} of {all} cases")),
            }
        }
        report
    }
}

/// A whole run, with nobody watching.
pub fn check(shared: &Shared, cases: &[Case]) -> Report {
    Schedule::new(shared, cases).run(shared, &Progress::default())
}

/// Plays a saved finding again. `saved` is how the case went when it was found.
pub fn replay(shared: &Shared, case: &Case, saved: &CaseResult) -> Report {
    // Where no rule says that the request must succeed, a refusal passes, and it takes more to call that a fix.
    match case.has_stated_success(shared.spec) {
        true => check(shared, std::slice::from_ref(case)),
        false => crate::learn::replay(shared, case, saved),
    }
}

/// The phase that plays a schedule's cases.
struct Cases<'c> {
    schedule: &'c Schedule<'c>,
    /// The flag that has ended the run early.
    limit: OnceLock<String>,
}

impl Phase for Cases<'_> {
    fn play(&self, run: &mut Run) -> Result<(), Vec<CaseResult>> {
        let (shared, schedule) = (run.shared, self.schedule);
        let valid = ValidCases::new(shared, std::mem::take(&mut run.preflight));
        shared.known_defects.note_order_of(schedule.cases);

        let mut results = Results::new(shared.settings.keeps_exchanges);
        for (place, reason) in &schedule.skipped {
            results.add(*place, skipped(shared.spec, &schedule.cases[*place], reason.clone()));
        }
        let results = Mutex::new(results);

        // An operation such as a logout has its cases after all others. A sequence on records goes without it.
        let last = run.calls.last_operations();
        let round_of = |case: &Case| {
            let own = case.scenario.steps.iter().filter(|step| step.record.is_none());
            own.filter_map(|step| last.iter().position(|it| *it == step.operation)).max()
        };
        for round in [None].into_iter().chain((0..last.len()).map(Some)) {
            round.into_iter().for_each(|index| run.calls.turn_to(last[index]));
            let queue = Vec::from_iter(schedule.queue.iter().filter(|(_, case, _)| round_of(case) == round).copied());
            self.play_queue(run, &valid, &queue, &results);
        }

        run.report.cases = self.gather(shared.spec, &valid, &results);
        Ok(())
    }
}

impl Cases<'_> {
    fn play_queue(&self, run: &Run, valid: &ValidCases, queue: &[(usize, &Case, Cost)], results: &Mutex<Results>) {
        let (shared, progress) = (run.shared, run.progress);
        let (spec, settings) = (shared.spec, shared.settings);
        let tell = |result: &CaseResult| progress.on(Event::Judged { result, is_known: settings.is_known });
        let (next, in_flight) = (Mutex::new(queue.iter()), AtomicUsize::new(0));

        in_parallel(settings.jobs.min(queue.len()), |_| {
            while !shared.is_over() && self.limit.get().is_none() {
                let mut next = lock(&next);
                let Some(&(place, case, cost)) = next.next() else { break };
                // The first sequence to show a defect stands for it, so no case is taken until this one is done.
                let _in_order = follows_records(case).then_some(next);

                // Failures and trouble take requests that the schedule did not count on.
                let promised = in_flight.fetch_add(cost.most, Relaxed) + cost.most + settings.sent_before;
                if settings.smoke && promised + shared.health.exchanges() + SMOKE_RESERVE > SMOKE_EXCHANGES {
                    in_flight.fetch_sub(cost.most, Relaxed);
                    continue;
                }
                let result = labelled(spec, case, play_case(run, valid, case).result);
                in_flight.fetch_sub(cost.most, Relaxed);

                progress.on(Event::Played { cases: 1, exchanges: cost.usual as u64 });
                tell(&result);
                if result.verdict == Verdict::Skip {
                    // What blocks it is a defect from now on, however late its own turn comes.
                    valid.blockers().into_iter().for_each(|(_, blocker)| tell(&blocker.result));
                }
                if let Some(most) = settings.max_failures.filter(|&most| progress.defects() >= most) {
                    self.limit.get_or_init(|| format!("--max-failures {most}"));
                }
                // A case that the end of the run kept from being sent is not part of it.
                if result.verdict != Verdict::Error || !result.exchanges.is_empty() || !shared.is_over() {
                    lock(results).add(place, result);
                }
            }
        });
    }

    /// The results in the order of the cases.
    fn gather(&self, spec: &Spec, valid: &ValidCases, results: &Mutex<Results>) -> Vec<CaseResult> {
        // A case that ran before its request was known to be refused is blocked all the same, so order does not matter.
        let settled = |(place, result): (usize, CaseResult)| match valid.blocks(&self.schedule.cases[place]) {
            Some(reason) if result.verdict != Verdict::Skip => skipped(spec, &self.schedule.cases[place], reason),
            _ => result,
        };
        let results: Vec<_> = std::mem::take(&mut *lock(results)).into_sorted().map(settled).collect();

        let unselected =
            valid.blockers().into_iter().filter(|(case, _)| results.iter().all(|result| result.id != case.id));
        let unselected: Vec<_> = unselected.map(|(case, played)| labelled(spec, case, played.result.clone())).collect();
        [unselected, results].into_iter().flatten().collect()
    }
}

fn follows_records(case: &Case) -> bool {
    case.scenario.steps.iter().any(|step| step.record.is_some())
}

/// Plays a case as it is written, or else on top of what the run has learnt.
fn play_case(run: &Run, valid: &ValidCases, case: &Case) -> Played {
    let is_complete = case.has_stated_success(run.shared.spec) && !follows_records(case);
    if is_complete { valid.play(case) } else { run.calls.play(case) }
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
