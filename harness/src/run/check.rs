//! Plays a list of cases against a target.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::blocking::ValidCases;
use super::evidence::Results;
use super::play::Played;
use super::preflight::preflight;
use super::{CaseResult, Report, Shared, Verdict, in_parallel, lock, plan};
use crate::generate::Case;
use crate::spec::Spec;

pub fn check(shared: &Shared, cases: &[Case]) -> Report {
    let started = Instant::now();
    let services = if shared.settings.preflight { plan::services_of(shared, cases) } else { HashSet::new() };
    let results = match preflight(shared, |service| services.contains(service)) {
        Ok(played) => play_all(shared, cases, &ValidCases::new(shared, played)),
        Err(result) => vec![*result],
    };

    let mut report = Report { seed: shared.settings.seed, cases: results, ..Report::default() };
    shared.health.conclude(&mut report);
    if report.stopped.is_none() && shared.settings.is_interrupted() && report.cases.len() < cases.len() {
        report.stopped = Some(format!("interrupted after {} of {} cases", report.cases.len(), cases.len()));
    }
    report.elapsed = started.elapsed();
    report
}

fn play_all(shared: &Shared, cases: &[Case], valid: &ValidCases) -> Vec<CaseResult> {
    let (spec, settings, next) = (shared.spec, shared.settings, AtomicUsize::new(0));
    let results = Mutex::new(Results::new(settings.keeps_exchanges));
    in_parallel(settings.jobs.min(cases.len()), |_| {
        while !shared.is_over() {
            let place = next.fetch_add(1, Ordering::Relaxed);
            let Some(case) = cases.get(place) else { break };
            let played = match plan::check_needs(shared, case) {
                Ok(()) => valid.play(case),
                Err(reason) => Played::unsent(case, Verdict::Skip, reason),
            };
            // A case that the end of the run kept from being sent is not part of it.
            if played.result.verdict != Verdict::Error || !played.result.exchanges.is_empty() || !shared.is_over() {
                let result = labelled(spec, case, played.result);
                lock(&results).add(place, result);
            }
        }
    });

    // A case that ran before its request was known to be refused is blocked all the same, so order does not matter.
    let settled = |(place, result): (usize, CaseResult)| match valid.blocks(&cases[place]) {
        Some(reason) if result.verdict != Verdict::Skip => {
            labelled(spec, &cases[place], CaseResult::new(result.id, Verdict::Skip, reason))
        }
        _ => result,
    };
    let results: Vec<_> = std::mem::take(&mut *lock(&results)).into_sorted().map(settled).collect();

    let unselected = valid.blockers().filter(|(case, _)| results.iter().all(|result| result.id != case.id));
    let unselected: Vec<_> = unselected.map(|(case, played)| labelled(spec, case, played.result.clone())).collect();
    [unselected, results].into_iter().flatten().collect()
}

/// A result with the matrix rows of its case, and unless it broke any, the rules that the case is about.
fn labelled(spec: &Spec, case: &Case, mut result: CaseResult) -> CaseResult {
    if result.findings.is_empty() {
        result.rules = case.rules(spec).into_iter().map(str::to_owned).collect();
    }
    result.covers.clone_from(&case.scenario.covers.0);
    result
}
