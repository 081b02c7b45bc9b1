//! Sends each service its plainest valid request before anything else, so that a wrong set-up costs one message.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use super::observe::looks_like_html;
use super::obstacle::Obstacle;
use super::play::{Played, play};
use super::{CaseResult, Shared, Verdict, diagnosis, lock, plan};
use crate::generate::{Case, Identifiers};
use crate::spec::Outcome;

/// The pauses before a request goes again after what may be passing trouble.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_millis(750)];
/// A request that took this long to fail is not sent again: someone is waiting to hear.
const SLOW: Duration = Duration::from_secs(5);

/// The playings of the plainest cases, or else the result of the one that has stopped the run.
pub fn preflight(shared: &Shared, is_selected: impl Fn(&str) -> bool) -> Result<Vec<Played>, Box<CaseResult>> {
    // The services that have accepted their request, and the fixtures that were in those.
    let (mut all, mut accepted, mut proven) = (Vec::new(), Vec::new(), HashSet::new());
    for (service, case) in plan::plainest_cases(shared).into_iter().filter(|(service, _)| is_selected(service)) {
        let played = play_patiently(shared, &case);
        let steps_accepted = played.culprit.as_ref().map_or(usize::MAX, |culprit| culprit.step);
        let steps = case.scenario.steps.iter().take(steps_accepted).filter(|_| played.result.verdict != Verdict::Error);
        proven.extend(
            steps
                .filter_map(|step| step.request())
                .flat_map(|step| plan::fixtures_of(shared.spec, step))
                .map(str::to_owned),
        );

        if !is_turned_away(shared, &case, &played, &proven) {
            if played.result.verdict != Verdict::Skip && played.trouble.is_none() {
                shared.health.note_working(shared.spec, service, &case);
                accepted.push(service);
            }
            all.push(played);
        } else if played.result.verdict == Verdict::Fail && shared.settings.excuses(&played.result) {
            // The run plays it again, and sees to any trouble then.
            shared.health.count(&played.result);
        } else {
            all.iter().chain([&played]).for_each(|played| shared.health.count(&played.result));
            shared.health.stopped.get_or_init(|| diagnosis::preflight(shared, &case, &played, &accepted));
            return Err(Box::new(played.withdrawn(Verdict::Error, "the preflight did not get through".into()).result));
        }
    }
    Ok(all)
}

pub(super) fn play_patiently(shared: &Shared, case: &Case) -> Played {
    let (mut pauses, mut is_renewed, mut setbacks) = (PAUSES.into_iter(), false, 0);
    loop {
        let (started, played) = (Instant::now(), play(shared, case, &Identifiers::fresh()));
        let goes_again = match &played.trouble {
            _ if shared.health.stopped.get().is_some() || started.elapsed() > SLOW => false,
            Some(it) if it.obstacle == Obstacle::Denied => {
                !std::mem::replace(&mut is_renewed, true) && shared.renew_credentials()
            }
            Some(it) if it.obstacle.may_pass() => {
                pauses.next().inspect(|&pause| shared.sleep_until(Instant::now() + pause)).is_some()
            }
            Some(_) => false,
            None => {
                let retries = &mut lock(&shared.health.totals).about.retries;
                *(if is_renewed { &mut retries.renewed } else { &mut retries.waited }) += setbacks;
                played.may_be_stale && pauses.next().is_some()
            }
        };
        if !goes_again {
            return played;
        }
        setbacks = played.trouble.is_some().into();
        shared.health.count(&played.result);
    }
}

/// Whether the request was refused or never got there. A wrong reply to one that was accepted is a defect.
fn is_turned_away(shared: &Shared, case: &Case, played: &Played, proven: &HashSet<String>) -> bool {
    // The steps after the request itself are about what it did.
    let own_step = plan::own_step(shared.spec, case);
    if played.culprit.as_ref().is_some_and(|culprit| culprit.step > own_step) {
        return false;
    }
    if let Some(trouble) = played.trouble.as_ref().filter(|trouble| trouble.obstacle != Obstacle::Foreign) {
        return trouble.obstacle != Obstacle::CutOff;
    }

    let Some(culprit) = played.culprit.as_ref().filter(|_| played.result.verdict == Verdict::Fail) else {
        return false;
    };
    let response = played.result.exchanges.get(culprit.exchange).and_then(|exchange| exchange.response.as_ref());
    let fixtures =
        case.scenario.steps[culprit.step].request().map(|it| plan::fixtures_of(shared.spec, it)).unwrap_or_default();
    match &culprit.outcome {
        // A code that the guide does not have is wrong whatever the set-up.
        Some(Outcome::Code(_, None)) => false,
        // The service itself has answered, and each fixture has been accepted before, so no setting is left to mend.
        Some(Outcome::Code(..)) if !proven.is_empty() && fixtures.iter().all(|name| proven.contains(*name)) => false,
        Some(outcome) => !outcome.is_success(),
        None => response.is_some_and(|response| looks_like_html(&response.body)),
    }
}
