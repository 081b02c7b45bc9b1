//! Plays a case so that trouble in the environment is never blamed on the endpoint.
//!
//! After a 401, a gateway's error, a reset or the like, a case that is known to work is sent. If that fails too, the
//! credentials are renewed or the run waits. Then the case is played again, alone and with fresh identifiers. Only
//! trouble that comes back at the same step, while other requests work, is a defect.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::play::{Played, play};
use super::shared::{LONGEST_WAIT, retry_after};
use super::{Shared, diagnosis, plan};
use crate::exchange::obstacle::{Obstacle, Trouble};
use crate::generate::{Case, Identifiers};
use crate::results::{Finding, Retries, Verdict};
use crate::threads::lock;

/// A case whose trouble neither goes away nor stays in one place is not judged after this many attempts.
const MOST_ATTEMPTS: usize = 16;
/// However unsteady the environment, trouble that comes back this often in a row is a defect.
const MOST_REPEATS: u64 = 7;
/// How many checks of the environment follow each attempt. They vary, so that a gateway that fails every Nth request
/// does not keep hitting the same case.
const CHECKS: [usize; 4] = [1, 2, 1, 0];
const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);
/// Credentials that are refused are tried no more often than this, as an account may be locked for it.
const TRIES_WITH_BAD_CREDENTIALS: usize = 3;

/// How the environment was found after trouble.
enum Environment {
    Working,
    /// It worked with a new token.
    Renewed,
    /// It was down, and has come back.
    Recovered,
    /// This is how a case that should work went.
    Down(Box<Played>),
}

/// Plays a case in its turn, and again as often as trouble in the environment makes that necessary.
pub fn play_surely(shared: &Shared, case: &Case, identifiers: &Identifiers) -> Played {
    let health = &shared.health;
    let turn = shared.scheduler.turn_for(case);
    if health.stopped.get().is_some() {
        return Played::unsent(case, Verdict::Error, "the run had stopped".into());
    }
    let troubles = health.troubles.load(Relaxed);
    let mut played = play(shared, case, identifiers);

    // What troubled another case meanwhile, such as a restart, may have lost this one its state.
    let is_suspect = !played.result.findings.is_empty() && health.troubles.load(Relaxed) != troubles;
    if needs_looking_into(shared, &played) || is_suspect {
        health.troubles.fetch_add(played.trouble.is_some().into(), Relaxed);
        drop(turn);
        let _alone = shared.scheduler.alone();
        played = play_until_believed(shared, case, played);
    }

    if let Some(service) = &played.accepted_by {
        health.note_working(shared.spec, service, case);
    }
    played
}

/// As `play_surely`, for a case that only helps to explain a failure. Its trouble is believed once it has come again
/// with nothing else in flight.
pub fn play_to_explain(shared: &Shared, case: &Case) -> Played {
    let is_the_endpoints_answer =
        |played: &Played| played.trouble.as_ref().is_none_or(|it| it.obstacle == Obstacle::Foreign);
    let turn = shared.scheduler.turn_for(case);
    let first = play(shared, case, &Identifiers::fresh());
    let Some(trouble) = first.trouble.as_ref().filter(|_| !is_the_endpoints_answer(&first)) else { return first };

    shared.health.troubles.fetch_add(1, Relaxed);
    shared.health.count(&first.result);
    drop(turn);
    let _alone = shared.scheduler.alone();
    examine(shared, trouble, true);
    let again = play(shared, case, &Identifiers::fresh());
    match again.trouble.as_ref().filter(|_| !is_the_endpoints_answer(&again)) {
        None => again,
        Some(trouble) if matches!(trouble.obstacle, Obstacle::Silence | Obstacle::CutOff) => {
            examine(shared, trouble, true);
            again
        }
        Some(_) => play_until_believed(shared, case, again),
    }
}

/// An endpoint may answer thousands of cases with its own error page, and one look at each such defect is enough.
fn needs_looking_into(shared: &Shared, played: &Played) -> bool {
    let Some(trouble) = &played.trouble else { return false };
    let is_confirmed = |finding: &Finding| lock(&shared.health.confirmed).contains(&finding.defect);
    trouble.obstacle != Obstacle::Foreign || !played.result.findings.first().is_some_and(is_confirmed)
}

/// Plays a case again until its result can be believed.
fn play_until_believed(shared: &Shared, case: &Case, mut played: Played) -> Played {
    let (health, last_sent) = (&shared.health, shared.health.last_sent());
    let count = |which: fn(&mut Retries) -> &mut u64| *which(&mut lock(&health.totals).about.retries) += 1;
    let unjudged = |played: Played| {
        let got = played.trouble.as_ref().map_or("the endpoint went down", |it| &it.got).to_owned();
        played.withdrawn(Verdict::Error, got)
    };
    // Where the last trouble was, and how often it has come back there.
    let mut streak: Option<(usize, u64)> = None;

    for attempt in 0..MOST_ATTEMPTS {
        if health.stopped.get().is_some() || shared.settings.is_interrupted() {
            break;
        }
        let mut is_unexplained = false;
        if let Some(trouble) = &played.trouble {
            let has_worked = health.working(shared.spec, &trouble.service).is_some();
            if !has_worked && trouble.obstacle.may_be_the_endpoint() {
                return played;
            }

            if matches!(status_of(&played), Some(403 | 503)) && lock(&health.totals).about.retries != Retries::default()
            {
                shared.slow_down();
            }
            // A request that never left says nothing of its case, and the next must not go out before the endpoint is up.
            let is_unsent = trouble.obstacle == Obstacle::Unreachable;
            let checks_due = CHECKS[attempt % CHECKS.len()].max(is_unsent.into());
            let mut checks = (0..checks_due).map(|_| examine(shared, trouble, has_worked));
            let found = checks.find(|found| !matches!(found, Environment::Working)).unwrap_or(Environment::Working);
            let repeats = streak.filter(|&(place, _)| place == trouble.exchange).map_or(0, |(_, repeats)| repeats + 1);
            streak = Some((trouble.exchange, repeats));
            match found {
                Environment::Down(failed_probe) => {
                    health.stopped.get_or_init(|| diagnosis::outage(shared, &failed_probe, has_worked, last_sent));
                    break;
                }
                Environment::Renewed => {
                    count(|retries| &mut retries.renewed);
                    streak = None;
                }
                // What a SOAP stack does with odd input only warns, and is not worth waiting for again.
                Environment::Working
                    if !case.has_stated_success(shared.spec)
                        && played.result.verdict == Verdict::Warn
                        && checks_due > 0 =>
                {
                    return confirmed(shared, case, played, false, 1);
                }
                Environment::Working | Environment::Recovered
                    if checks_due > 0
                        && !(is_unsent && has_worked)
                        && repeats >= repeats_needed(shared, trouble, repeats) =>
                {
                    return confirmed(shared, case, played, matches!(found, Environment::Recovered), repeats + 1);
                }
                Environment::Working => is_unexplained = true,
                Environment::Recovered => count(|retries| &mut retries.waited),
            }
        }

        health.count(&played.result);
        let was_steady = lock(&health.totals).about.retries.transient == 0;
        let mut earlier = std::mem::replace(&mut played, play(shared, case, &Identifiers::fresh()));
        let before = earlier.trouble.as_ref().map(|trouble| trouble.exchange);
        if is_unexplained && played.trouble.as_ref().map(|trouble| trouble.exchange) != before {
            count(|retries| &mut retries.transient);
        }
        if played.trouble.is_none() {
            // Twice at one step, where nothing else has gone wrong, is more than chance, and less than proof.
            let has_recurred = is_unexplained && was_steady && streak.is_some_and(|(_, repeats)| repeats > 0);
            if has_recurred && earlier.result.verdict == Verdict::Fail && played.result.verdict == Verdict::Pass {
                earlier.result.doubt(true);
                return Played { trouble: None, ..earlier };
            }
            return played;
        }
    }
    unjudged(played)
}

/// How often trouble must come back to be a defect. The less steady the environment has been, the more often.
fn repeats_needed(shared: &Shared, trouble: &Trouble, repeats: u64) -> u64 {
    let Retries { waited, transient, .. } = lock(&shared.health.totals).about.retries;
    // The waits that this case may have caused itself are no sign of unsteadiness.
    match transient + waited.saturating_sub(repeats) {
        0 if trouble.obstacle == Obstacle::Foreign || !lock(&shared.health.confirmed).is_empty() => 1,
        setbacks => (2 + setbacks).min(MOST_REPEATS),
    }
}

/// The status of the response that was trouble.
fn status_of(played: &Played) -> Option<u16> {
    Some(played.result.exchanges.get(played.trouble.as_ref()?.exchange)?.response.as_ref()?.status)
}

/// The trouble comes back each time while other requests work, so this case's request is what causes it.
fn confirmed(shared: &Shared, case: &Case, mut played: Played, went_down: bool, times: u64) -> Played {
    let exchange = played.trouble.as_ref().and_then(|trouble| played.result.exchanges.get(trouble.exchange));
    if exchange.is_some_and(|it| it.is_concurrent) && matches!(status_of(&played), Some(403 | 503)) {
        return played.withdrawn(Verdict::Skip, "a gateway turns away requests that are sent at once".into());
    }

    let remark = match status_of(&played) {
        _ if went_down => "and the endpoint went down each time",
        Some(403) => "while other requests worked; a firewall may be refusing it",
        _ => "while other requests worked",
    };
    let is_foreign = played.trouble.as_ref().is_some_and(|trouble| trouble.obstacle == Obstacle::Foreign);
    if let Some(finding) = played.result.findings.first_mut() {
        lock(&shared.health.confirmed).insert(finding.defect.clone());
        // Where no rule is stated, a connection that is dropped on odd input only warns. Nothing excuses going down.
        if went_down && !case.has_stated_success(shared.spec) {
            (finding.level, played.result.verdict) = (crate::spec::Level::Must, Verdict::Fail);
        }
        if finding.level == crate::spec::Level::Must && (went_down || !is_foreign) {
            let remark = format!(" ({times} times in a row, {remark})");
            finding.got.push_str(&remark);
            played.result.detail.push_str(&remark);
        }
    }
    played
}

/// `None` if the environment works. Else the result of a case that should have worked.
fn probe_environment(shared: &Shared, service: &str) -> Option<Played> {
    let run = |case: &Case| {
        let played = play(shared, case, &Identifiers::fresh());
        shared.health.count(&played.result);
        played
    };
    if let Some(case) = shared.health.working(shared.spec, service) {
        let played = run(case);
        return (played.trouble.is_some() || played.refusal().is_some()).then_some(played);
    }

    // Nothing is known to work, so any service that answers its plainest request will do.
    let mut plainest = plan::plainest_cases(shared);
    plainest.sort_by_key(|(own, _)| *own != service);
    let mut first_failure = None;
    for (service, case) in &plainest {
        let played = run(case);
        let Some(trouble) = &played.trouble else {
            played.accepted_by.inspect(|_| shared.health.note_working(shared.spec, service, case));
            return None;
        };
        let is_hopeless = matches!(trouble.obstacle, Obstacle::Unreachable | Obstacle::SetUp(_));
        first_failure.get_or_insert(played);
        if is_hopeless {
            break;
        }
    }
    first_failure
}

/// Probes the environment until it works, renewing credentials and waiting as needed, or until the patience runs out.
fn examine(shared: &Shared, trouble: &Trouble, has_worked: bool) -> Environment {
    let (mut deadline, mut pause) = (Instant::now() + shared.settings.patience, FIRST_PAUSE);
    let (mut found, mut refusals) = (Environment::Working, 0);
    loop {
        let Some(failed_probe) = probe_environment(shared, &trouble.service) else { return found };
        let obstacle = &failed_probe.trouble.as_ref().unwrap_or(trouble).obstacle;

        // An endpoint that never worked is not coming back.
        let is_refusal = obstacle.concerns_credentials() || matches!(obstacle, Obstacle::SetUp(_));
        refusals += usize::from(is_refusal || !has_worked);
        // The endpoint has not had its time to come back, so the run does not end on its account.
        if shared.settings.is_interrupted() {
            shared.stop_as_interrupted();
        }
        if refusals == TRIES_WITH_BAD_CREDENTIALS || shared.health.stopped.get().is_some() {
            return Environment::Down(Box::new(failed_probe));
        }
        // Some gateways answer an expired token with 400 or 500.
        let may_have_expired = *obstacle == Obstacle::Foreign && matches!(found, Environment::Working);
        if (obstacle.concerns_credentials() || may_have_expired) && shared.renew_credentials() {
            found = Environment::Renewed;
            continue;
        }

        let last = failed_probe.result.exchanges.last().and_then(|exchange| exchange.response.as_ref());
        let asked = last.and_then(retry_after).filter(|asked| *asked <= LONGEST_WAIT).unwrap_or_default();
        if matches!(found, Environment::Working) {
            deadline += asked;
        }
        if Instant::now() >= deadline {
            return Environment::Down(Box::new(failed_probe));
        }
        shared.sleep_until(deadline.min(Instant::now() + pause.max(asked)));
        (found, pause) = (Environment::Recovered, LONGEST_PAUSE.min(2 * pause));

        // After a restart it may rightly issue its numbers again.
        shared.health.checks.pools.clear();
    }
}
