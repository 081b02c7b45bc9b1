//! Plans, executes and judges. It emits results and prints nothing.

mod expectation;
mod matching;
mod observe;
mod plan;
mod results;
mod session;
mod validate;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

pub use results::{CaseResult, Exchange, Finding, Report, Verdict};
pub use session::Shared;
use session::{Session, Stop, control_request};
pub use validate::{Problem, Validation, validate, validate_table};

use crate::generate::{self, Case, Identifiers};
use crate::spec::{Error, Level, Profile, Spec};
use crate::target::{NoResponse, Target};

/// After this many broken exchanges in a row, a plain valid request decides whether the endpoint is gone.
const BREAKS_BEFORE_DOUBT: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub seed: u64,
    pub jobs: usize,
    /// Keep the exchanges of passing cases too.
    pub keeps_exchanges: bool,
}

/// Identifiers that no other run has.
pub fn fresh_identifiers() -> Identifiers {
    Identifiers::new(fastrand::u64(..), jiff::Timestamp::now())
}

pub fn check(shared: &Shared, cases: &[Case], settings: Settings) -> Report {
    let started = Instant::now();
    let (next, breaks, exchanges) = (AtomicUsize::new(0), AtomicUsize::new(0), AtomicUsize::new(0));
    let stopped = OnceLock::new();
    let work = || {
        let mut results = Vec::new();
        while stopped.get().is_none() {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(case) = cases.get(index) else { break };
            let (mut result, stop) = play(shared, case);
            match stop {
                Some(Stop::Unreachable(cause)) => {
                    stopped.get_or_init(|| cause);
                    break;
                }
                Some(Stop::Broken) if breaks.fetch_add(1, Ordering::Relaxed) + 1 >= BREAKS_BEFORE_DOUBT => {
                    breaks.store(0, Ordering::Relaxed);
                    if is_gone(shared) {
                        stopped
                            .get_or_init(|| format!("the endpoint has stopped answering: {}", result.findings[0].got));
                    }
                }
                Some(Stop::Broken | Stop::Skip(_)) => {}
                _ => breaks.store(0, Ordering::Relaxed),
            }
            exchanges.fetch_add(result.exchanges.len(), Ordering::Relaxed);
            if result.findings.is_empty() && !settings.keeps_exchanges {
                result.exchanges = Vec::new();
            }
            results.push((index, result));
        }
        results
    };
    let mut results: Vec<_> = in_parallel(settings.jobs.min(cases.len()), |_| work()).into_iter().flatten().collect();
    results.sort_by_key(|&(index, _)| index);
    Report {
        seed: settings.seed,
        cases: results.into_iter().map(|(_, result)| result).collect(),
        exchanges: exchanges.into_inner(),
        elapsed: started.elapsed(),
        stopped: stopped.into_inner(),
    }
}

/// Runs `work` on that many threads, each with its number.
fn in_parallel<T: Send>(threads: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|number| scope.spawn(move || work(number))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

fn play(shared: &Shared, case: &Case) -> (CaseResult, Option<Stop>) {
    let mut session = Session::new(shared, case.channel.as_deref());
    let played = plan::check_needs(shared, case).map_err(Stop::Skip).and_then(|()| {
        session.variables.bind(&case.scenario.variables)?;
        case.scenario.steps.iter().try_for_each(|step| session.play(step))
    });
    let Session { mut findings, choices, exchanges, .. } = session;
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.level));
    let (verdict, detail) = match (findings.first(), &played) {
        (Some(worst), _) => {
            let verdict = if worst.level == Level::Must { Verdict::Fail } else { Verdict::Warn };
            (verdict, format!("sent {}; expected {}; got {}", worst.sent, worst.expected, worst.got))
        }
        (None, Err(Stop::Skip(reason))) => (Verdict::Skip, reason.clone()),
        (None, Err(Stop::Error(cause) | Stop::Unreachable(cause))) => (Verdict::Error, cause.clone()),
        (None, _) => (Verdict::Pass, choices.join("; ")),
    };
    let broken = findings.iter().map(|finding| finding.rule.as_str()).collect();
    let rules = if findings.is_empty() { case.rules(shared.spec) } else { broken };
    let rules = rules.into_iter().map(str::to_owned).collect();
    (CaseResult { id: case.id.clone(), verdict, rules, detail, findings, exchanges }, played.err())
}

fn is_gone(shared: &Shared) -> bool {
    let cases = generate::valid_cases(shared.spec);
    let runnable = cases.iter().find(|case| plan::check_needs(shared, case).is_ok());
    runnable.is_some_and(|case| matches!(play(shared, case).1, Some(Stop::Broken | Stop::Unreachable(_))))
}

/// The default profile, less the optional services that an endpoint turns out not to offer.
pub fn discover(spec: &Spec, target: &dyn Target) -> Result<Profile, Error> {
    let mut profile = spec.profile.clone();
    let identifiers = fresh_identifiers();
    let shared = Shared::new(spec, target, &identifiers);
    let has_control = match control_request(spec, None).map(|request| target.exchange(&request)) {
        Some(Err(NoResponse::Unreachable(cause))) => return Err(Error::new(cause)),
        Some(Ok(response)) => observe::observe_status(&response).values.str("protocol") == spec.name(),
        _ => false,
    };
    if !has_control {
        profile.services.retain(|name, _| Some(name.as_str()) != spec.control_service());
        profile.fixtures.retain(|name, _| !spec.is_ours(name));
    }
    let cases = generate::valid_cases(spec);
    for channel in spec.channels.iter().filter(|channel| spec.services[&channel.service].optional) {
        // A URL from a reply is followed only where a profile asks for it.
        if spec.services[&channel.service].linked_at.is_some() {
            profile.services.shift_remove(&channel.service);
            continue;
        }
        let case = cases.iter().find(|case| case.channel.as_ref() == Some(&channel.name));
        if case.is_some_and(|case| !matches!(play(&shared, case).0.verdict, Verdict::Pass | Verdict::Warn)) {
            profile.services.shift_remove(&channel.service);
        }
    }
    Ok(profile)
}

#[cfg(test)]
mod tests;
