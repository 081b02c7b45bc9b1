//! What the cases of one run share: the target, and the pace at which it is called.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};

use super::health::Health;
use super::known_defects::KnownDefects;
use super::scheduler::Scheduler;
use crate::binding::{Request, Response, security};
use crate::generate::Identifiers;
use crate::results::{CaseResult, Diagnosis, HttpExchange, Shard};
use crate::safety::Safety;
use crate::spec::Spec;
use crate::target::{NoResponse, Secrets, Target, interruption};
use crate::threads::lock;

const LEAST_SLOWDOWN_MICROS: u64 = 10_000;
const MOST_SLOWDOWN_MICROS: u64 = 500_000;
/// Each request takes this fraction off a slowdown.
const SLOWDOWN_LASTS: u64 = 100;
const MAX_RESENDS: usize = 5;
/// The most exchanges of a smoke test.
pub const SMOKE_EXCHANGES: usize = 300;
/// The longest Retry-After that is waited out.
pub const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// How long to wait for an endpoint that has gone down: enough for most to restart.
pub const USUAL_PATIENCE: Duration = Duration::from_secs(15);

/// How a run is to be played.
#[derive(Clone, Copy)]
pub struct Settings<'s> {
    pub seed: u64,
    pub jobs: usize,
    pub shard: Option<Shard>,
    /// The least time between two requests.
    pub interval: Option<Duration>,
    /// Keep the exchanges of passing cases too.
    pub keeps_exchanges: bool,
    /// Keep each case's replies as a snapshot holds them.
    pub keeps_replies: bool,
    /// The target is the reference, and its reasons are to be checked too.
    pub audits: bool,
    /// The target is a reference or a mock in this process, so no request can do harm.
    pub is_stand_in: bool,
    /// Where the tokens that logins give are entered, so that they are hidden in whatever is shown.
    pub secrets: Option<&'s Secrets>,
    /// Each service gets its plainest request first.
    pub preflight: bool,
    /// How long to wait for an endpoint that has gone down.
    pub patience: Duration,
    /// Play only as many cases as fit a smoke test.
    pub smoke: bool,
    /// How many requests have been sent before the run, which a smoke test must count too.
    pub sent_before: usize,
    /// Stop at this many defects.
    pub max_failures: Option<usize>,
    /// A refused valid case blocks those that build on it.
    pub blocks: bool,
    /// Whether the baseline excuses a finding, by its case's id and its defect's.
    pub is_known: &'s (dyn Fn(&str, &str) -> bool + Sync),
    /// Whether a contract's operation may be called, for any reason.
    pub may_call: &'s (dyn Fn(&str) -> bool + Sync),
    pub interrupted: &'s AtomicBool,
}

impl Settings<'_> {
    pub fn new(seed: u64, jobs: usize) -> Self {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Self {
            seed,
            jobs,
            shard: None,
            interval: None,
            keeps_exchanges: false,
            keeps_replies: false,
            audits: false,
            is_stand_in: false,
            secrets: None,
            preflight: false,
            patience: USUAL_PATIENCE,
            smoke: false,
            sent_before: 0,
            max_failures: None,
            blocks: true,
            is_known: &|_, _| false,
            may_call: &|_| true,
            interrupted: &NEVER,
        }
    }

    /// Whether the baseline excuses the finding that ended a case.
    pub fn excuses(&self, result: &CaseResult) -> bool {
        result.findings.first().is_some_and(|finding| (self.is_known)(&result.id, &finding.defect))
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}

/// What all cases of a run have in common.
pub struct Shared<'r> {
    pub spec: &'r Spec,
    pub target: &'r dyn Target,
    pub identifiers: Identifiers,
    pub settings: Settings<'r>,
    pub health: Health,
    pub scheduler: Scheduler,
    pub known_defects: KnownDefects,
    pub safety: Safety<'r>,
    /// The endpoint has set a cookie.
    pub sets_cookies: AtomicBool,
    next_turn: Mutex<Instant>,
    /// Microseconds that are added between two requests.
    slowdown: AtomicU64,
}

impl<'r> Shared<'r> {
    pub fn new(spec: &'r Spec, target: &'r dyn Target, settings: Settings<'r>) -> Self {
        let (sets_cookies, slowdown) = Default::default();
        let shared = Self {
            spec,
            target,
            identifiers: Identifiers::fresh(),
            settings,
            scheduler: Scheduler::default(),
            known_defects: KnownDefects::default(),
            health: Health::new(spec, settings.jobs),
            safety: Safety::new(spec, settings.is_stand_in),
            sets_cookies,
            slowdown,
            next_turn: Mutex::new(Instant::now()),
        };
        if settings.is_interrupted() {
            shared.stop_as_interrupted();
        }
        shared
    }

    /// Ends the run with the signal as its reason. The failure that it returns is never blamed on the endpoint.
    pub fn stop_as_interrupted(&self) -> NoResponse {
        let reason = interruption::reason().unwrap_or_else(|| "interrupted".into());
        self.health.stopped.get_or_init(|| Diagnosis::new(format!("{reason} before the run was over"), Vec::new()));
        NoResponse::Unreachable(reason)
    }

    /// Whether the run is to send no more cases.
    pub fn is_over(&self) -> bool {
        self.health.stopped.get().is_some() || self.spec.model_failure().is_some() || self.settings.is_interrupted()
    }

    /// False if there is nothing to renew.
    pub fn renew_credentials(&self) -> bool {
        self.target.as_http().is_some_and(|http| http.authorization().renew())
    }

    /// Leaves more time between requests, as a gateway may be limiting their rate.
    pub fn slow_down(&self) {
        let micros = (2 * self.slowdown.load(Ordering::Relaxed)).clamp(LEAST_SLOWDOWN_MICROS, MOST_SLOWDOWN_MICROS);
        self.slowdown.store(micros, Ordering::Relaxed);
    }

    /// Waits until this many requests may go, which they then may at once.
    pub fn pace(&self, requests: usize) {
        // A slowdown wears off, so that one bad minute does not slow the whole run.
        let eased = |micros: u64| (micros > 0).then(|| micros - micros.div_ceil(SLOWDOWN_LASTS));
        let slowdown =
            Duration::from_micros(self.slowdown.fetch_update(Ordering::Relaxed, Ordering::Relaxed, eased).unwrap_or(0));
        let interval = self.settings.interval.unwrap_or_default() + slowdown;
        if interval.is_zero() {
            return;
        }
        let mut next_turn = lock(&self.next_turn);
        let turn = Instant::now().max(*next_turn);
        *next_turn = turn + interval * requests as u32;
        drop(next_turn);
        self.sleep_until(turn);
    }

    pub fn sleep_until(&self, end: Instant) {
        while let Some(left) = end.checked_duration_since(Instant::now()).filter(|_| !self.settings.is_interrupted()) {
            std::thread::sleep(left.min(Duration::from_millis(100)));
        }
    }

    /// Sends a request. It goes again only after HTTP 429, which says that it was not acted on, and that is counted.
    pub fn exchange(&self, mut request: Request) -> (HttpExchange, Option<NoResponse>) {
        let mut resends = 0;
        loop {
            let (started, clock) = (SystemTime::now(), Instant::now());
            let (answer, reasons) = if self.settings.is_interrupted() && self.health.stopped.get().is_some() {
                (Err(self.stop_as_interrupted()), None)
            } else if self.settings.audits {
                self.target.exchange_with_reasons(&request)
            } else {
                (self.target.exchange(&request), None)
            };
            let elapsed = clock.elapsed();
            let (response, failure) = match answer {
                Ok(response) if response.status == 429 => {
                    let wait = retry_after(&response).unwrap_or(Duration::from_secs(1));
                    if resends < MAX_RESENDS && wait <= LONGEST_WAIT && !self.settings.is_interrupted() {
                        resends += 1;
                        lock(&self.health.totals).about.resent += 1;
                        self.sleep_until(Instant::now() + wait);
                        self.pace(1);
                        security::renew(&mut request.body, &self.spec.profile);
                        continue;
                    }
                    let cause = format!(
                        "the endpoint keeps answering HTTP 429, and asks to wait {}s; try a lower --rate",
                        wait.as_secs()
                    );
                    self.health.stopped.get_or_init(|| Diagnosis::new(cause.clone(), Vec::new()));
                    (Some(response), Some(NoResponse::Unreachable(cause)))
                }
                Ok(response) => (Some(response), None),
                // The signal may have cut the exchange off, or have ended a token command or the endpoint too.
                Err(_) if self.settings.is_interrupted() => (None, Some(self.stop_as_interrupted())),
                Err(failure) => (None, Some(failure)),
            };
            return (HttpExchange { started, elapsed, reasons, ..HttpExchange::new(request, response) }, failure);
        }
    }
}

/// How long a response asks its client to wait, in seconds or until a date in any of HTTP's three forms.
pub fn retry_after(response: &Response) -> Option<Duration> {
    wait_from(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), response.header("retry-after")?.trim())
}

/// `now` is the time since 1970.
fn wait_from(now: Duration, text: &str) -> Option<Duration> {
    let as_in_http = || httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::UNIX_EPOCH).ok();
    // Some servers write a date as mail does, with an offset such as `+0000`.
    let as_in_mail = || {
        let date = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        Duration::try_from(date.as_duration()).ok()
    };
    let until = || Some(as_in_http().or_else(as_in_mail)?.saturating_sub(now));
    text.parse().ok().map(Duration::from_secs).or_else(until)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_read_in_seconds_and_in_each_form_of_a_date() {
        let now = "2031-11-06T08:49:07Z".parse::<jiff::Timestamp>().unwrap().as_duration().unsigned_abs();
        for (text, seconds) in [
            ("30", Some(30)),
            ("Thu, 06 Nov 2031 08:49:37 GMT", Some(30)),
            ("Thursday, 06-Nov-31 08:49:37 GMT", Some(30)),
            ("Thu Nov  6 08:49:37 2031", Some(30)),
            ("Thu, 6 Nov 2031 09:49:37 +0100", Some(30)),
            ("Sunday, 06-Nov-94 08:49:37 GMT", Some(0)),
            ("soon", None),
        ] {
            assert_eq!(wait_from(now, text), seconds.map(Duration::from_secs), "{text}");
        }
    }
}
