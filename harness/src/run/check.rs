//! Plays a list of cases against a target.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use super::prepare::control_request;
use super::session::{Session, Stop};
use super::{CaseResult, Report, Settings, Shared, Trace, Verdict, in_parallel, observe, plan};
use crate::generate::{self, Case, Identifiers};
use crate::spec::{Error, Profile, Spec};
use crate::target::{NoResponse, Target};

/// After this many broken exchanges in a row, a plain valid request decides whether the endpoint is gone.
const BREAKS_BEFORE_DOUBT: usize = 3;
/// Identifiers with no more digits than this may have been drawn by an earlier run.
const FEW_DIGITS: usize = 8;

pub(super) struct Played {
    /// A passing one has no `rules` yet, and nothing in it is hidden yet.
    pub result: CaseResult,
    pub stop: Option<Stop>,
    /// It was refused, and it drew on so small a space that an identifier may not have been fresh.
    pub may_be_stale: bool,
    /// Its worst finding is about the valid twin of a refused request.
    pub was_twin: bool,
}

/// Notices an endpoint that has died, so that the run ends with one cause and not a failure for each case.
#[derive(Default)]
pub(super) struct Watch {
    breaks: AtomicUsize,
    pub stopped: OnceLock<String>,
}

impl Watch {
    pub fn note(&self, shared: &Shared, played: &Played) {
        let mut cause = match &played.stop {
            Some(Stop::Unreachable(cause)) => cause.clone(),
            Some(Stop::Broken) if self.breaks.fetch_add(1, Ordering::Relaxed) + 1 >= BREAKS_BEFORE_DOUBT => {
                self.breaks.store(0, Ordering::Relaxed);
                if self.stopped.get().is_some() || !is_gone(shared) {
                    return;
                }
                format!(
                    "the endpoint has stopped answering: {}",
                    played.result.findings.iter().map(|it| &*it.got).next().unwrap_or_default()
                )
            }
            Some(Stop::Broken | Stop::Skip(_)) => return,
            _ if self.breaks.load(Ordering::Relaxed) > 0 => return self.breaks.store(0, Ordering::Relaxed),
            _ => return,
        };
        shared.spec.profile.secrets.hide(&mut cause);
        self.stopped.get_or_init(|| cause);
    }
}

impl Report {
    pub(super) fn tally(&mut self, result: &CaseResult) {
        self.exchanges += result.exchanges.len();
        result.exchanges.iter().for_each(|exchange| self.about.latency.add(exchange.elapsed));
    }
}

pub fn check(shared: &Shared, cases: &[Case]) -> Report {
    let (started, settings, next, watch) = (Instant::now(), shared.settings, AtomicUsize::new(0), Watch::default());
    let work = |_| {
        let (mut tally, mut results) = (Report::default(), Vec::new());
        while watch.stopped.get().is_none() && !settings.is_interrupted() {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(case) = cases.get(index) else { break };
            let mut played = play_if_offered(shared, case, &shared.identifiers);
            tally.tally(&played.result);
            if played.may_be_stale {
                let again = play(shared, case, &Identifiers::fresh()).result;
                tally.tally(&again);
                if again.verdict == Verdict::Pass {
                    played.result.doubt(true);
                }
            }
            watch.note(shared, &played);
            let Played { mut result, stop, .. } = played;
            if result.findings.is_empty() {
                result.rules = case.rules(shared.spec).into_iter().map(str::to_owned).collect();
                if !settings.keeps_exchanges {
                    result.exchanges = Vec::new();
                }
            }
            result.covers.clone_from(&case.scenario.covers.0);
            result.hide(&shared.spec.profile.secrets);
            if !matches!(stop, Some(Stop::Unreachable(_))) {
                results.push((index, result, matches!(stop, Some(Stop::Broken))));
            }
        }
        (tally, results)
    };
    let (mut report, mut results) = (Report { seed: settings.seed, ..Report::default() }, Vec::new());
    for (tally, own) in in_parallel(settings.jobs.min(cases.len()), work) {
        report.absorb(tally);
        results.extend(own);
    }
    report.stopped = watch.stopped.into_inner();
    results.sort_by_key(|&(index, ..)| index);
    for (_, mut result, is_broken) in results {
        if is_broken && report.stopped.is_some() {
            result.verdict = Verdict::Error;
            result.detail = std::mem::take(&mut result.findings).swap_remove(0).got;
        }
        report.cases.push(result);
    }
    if report.stopped.is_none() && report.cases.len() < cases.len() {
        report.stopped = Some(format!("interrupted after {} of {} cases", report.cases.len(), cases.len()));
    }
    (report.elapsed, report.about.resent) = (started.elapsed(), shared.resent.load(Ordering::Relaxed));
    report
}

impl CaseResult {
    /// Marks a finding that did not recur. One that a stale identifier would explain only warns.
    pub(super) fn doubt(&mut self, may_be_stale: bool) {
        self.is_flaky = true;
        self.detail.insert_str(0, "flaky, as it did not recur with fresh identifiers: ");
        if may_be_stale {
            self.verdict = Verdict::Warn;
        }
    }
}

fn play_if_offered(shared: &Shared, case: &Case, identifiers: &Identifiers) -> Played {
    match plan::check_needs(shared, case) {
        Ok(()) => play(shared, case, identifiers),
        Err(reason) => Played {
            result: CaseResult::new(case.id.clone(), Verdict::Skip, reason.clone()),
            stop: Some(Stop::Skip(reason)),
            may_be_stale: false,
            was_twin: false,
        },
    }
}

pub(super) fn play(shared: &Shared, case: &Case, identifiers: &Identifiers) -> Played {
    let mut session = Session::new(shared, identifiers, case.channel.as_deref());
    let bound = session.variables.bind(&case.scenario.variables).map_err(Stop::from);
    let stop = bound.and_then(|()| case.scenario.steps.iter().try_for_each(|step| session.play(step))).err();
    let Session { findings, choices, exchanges, saved, culprit, was_refused, replies, variables, .. } = session;
    let is_short = |drawn: &String| drawn.len() <= FEW_DIGITS && drawn.bytes().all(|byte| byte.is_ascii_digit());
    let races = || case.scenario.steps.iter().any(|step| step.at_once.is_some());
    let may_be_stale = was_refused && variables.drawn.iter().any(is_short) && !races();
    let id = case.id.clone();
    let result = match &stop {
        _ if !findings.is_empty() => {
            let request = culprit.map_or("control", |(_, request, _)| request).to_owned();
            let trace = Trace { case: case.clone(), request, drawn: variables.drawn, saved };
            CaseResult { trace: Some(Box::new(trace)), ..CaseResult::broken(id, findings) }
        }
        Some(Stop::Skip(reason)) => CaseResult::new(id, Verdict::Skip, reason.clone()),
        Some(Stop::Error(cause) | Stop::Unreachable(cause)) => CaseResult::new(id, Verdict::Error, cause.clone()),
        _ => CaseResult::new(id, Verdict::Pass, choices.join("; ")),
    };
    Played {
        result: CaseResult { exchanges, replies: replies.concat(), ..result },
        stop,
        may_be_stale,
        was_twin: culprit.is_some_and(|(.., is_twin)| is_twin),
    }
}

fn is_gone(shared: &Shared) -> bool {
    let cases = generate::valid_cases(shared.spec);
    let runnable = cases.iter().find(|case| plan::check_needs(shared, case).is_ok());
    runnable.is_some_and(|case| {
        matches!(play(shared, case, &shared.identifiers).stop, Some(Stop::Broken | Stop::Unreachable(_)))
    })
}

/// The default profile, less the optional services that an endpoint turns out not to offer.
pub fn discover(spec: &Spec, target: &dyn Target, settings: Settings) -> Result<Profile, Error> {
    let (mut profile, shared) = (spec.profile.clone(), Shared::new(spec, target, settings));
    let has_control = match control_request(spec, None).map(|request| shared.exchange(request)) {
        Some((_, Some(NoResponse::Unreachable(mut cause)))) => {
            profile.secrets.hide(&mut cause);
            return Err(Error::new(cause));
        }
        Some((exchange, _)) => {
            exchange.response.is_some_and(|it| observe::observe_status(&it).values.str("protocol") == spec.name())
        }
        None => false,
    };
    if !has_control {
        profile.services.retain(|name, _| Some(name.as_str()) != spec.control_service());
        profile.fixtures.retain(|name, _| !spec.is_ours(name));
    }
    let cases = generate::valid_cases(spec);
    for channel in spec.channels.iter().filter(|channel| spec.services[&channel.service].optional) {
        let case = cases.iter().find(|case| case.channel.as_ref() == Some(&channel.name));
        let answers = |case| {
            let result = play_if_offered(&shared, case, &shared.identifiers).result;
            matches!(result.verdict, Verdict::Pass | Verdict::Warn)
        };
        // A URL from a reply is followed only where a profile asks for it.
        if spec.services[&channel.service].linked_at.is_some() || case.is_some_and(|case| !answers(case)) {
            profile.services.shift_remove(&channel.service);
        }
    }
    Ok(profile)
}
