//! What the cases of one run share: the target, and the pace at which it is called.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::exchange::Exchange;
use super::matching::Pools;
use super::results::Shard;
use crate::binding::{Request, Response};
use crate::generate::Identifiers;
use crate::spec::Spec;
use crate::target::{NoResponse, Target};

const MAX_RESENDS: usize = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug)]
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
            interrupted: &NEVER,
        }
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}

pub struct Shared<'r> {
    pub spec: &'r Spec,
    pub target: &'r dyn Target,
    pub identifiers: Identifiers,
    pub settings: Settings<'r>,
    pub(super) pools: Pools,
    pub(super) sessions: AtomicU64,
    pub(super) resent: AtomicU64,
    next_turn: Mutex<Instant>,
}

impl<'r> Shared<'r> {
    pub fn new(spec: &'r Spec, target: &'r dyn Target, settings: Settings<'r>) -> Self {
        let (pools, sessions, resent) = Default::default();
        Self {
            spec,
            target,
            identifiers: Identifiers::fresh(),
            settings,
            pools,
            sessions,
            resent,
            next_turn: Mutex::new(Instant::now()),
        }
    }

    /// Waits until this many requests may go, which they then may at once.
    pub(super) fn pace(&self, requests: usize) {
        let Some(interval) = self.settings.interval else { return };
        let mut next_turn = self.next_turn.lock().unwrap_or_else(PoisonError::into_inner);
        let turn = Instant::now().max(*next_turn);
        *next_turn = turn + interval * requests as u32;
        drop(next_turn);
        self.sleep_until(turn);
    }

    fn sleep_until(&self, end: Instant) {
        while let Some(left) = end.checked_duration_since(Instant::now()).filter(|_| !self.settings.is_interrupted()) {
            std::thread::sleep(left.min(Duration::from_millis(100)));
        }
    }

    /// Sends a request. It goes again only after HTTP 429, which says that it was not acted on, and that is counted.
    pub(super) fn exchange(&self, request: Request) -> (Exchange, Option<NoResponse>) {
        let mut resends = 0;
        loop {
            let (started, clock) = (SystemTime::now(), Instant::now());
            let (answer, reasons) = if self.settings.audits {
                self.target.exchange_with_reasons(&request)
            } else {
                (self.target.exchange(&request), None)
            };
            let elapsed = clock.elapsed();
            let (response, failure) = match answer {
                Ok(response) if response.status == 429 => {
                    let wait = retry_after(&response);
                    if resends < MAX_RESENDS && wait <= LONGEST_WAIT && !self.settings.is_interrupted() {
                        resends += 1;
                        self.resent.fetch_add(1, Ordering::Relaxed);
                        self.sleep_until(Instant::now() + wait);
                        self.pace(1);
                        continue;
                    }
                    let cause = format!(
                        "the endpoint keeps answering HTTP 429, and asks to wait {}s; try a lower --rate",
                        wait.as_secs()
                    );
                    (Some(response), Some(NoResponse::Unreachable(cause)))
                }
                Ok(response) => (Some(response), None),
                Err(failure) => (None, Some(failure)),
            };
            return (Exchange { request, response, started, elapsed, reasons }, failure);
        }
    }
}

fn retry_after(response: &Response) -> Duration {
    let text = response.header("retry-after").unwrap_or_default().trim();
    let until = || jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(text).ok();
    let until = || Some(Duration::try_from(until()?.duration_since(jiff::Timestamp::now())).unwrap_or_default());
    text.parse().ok().map(Duration::from_secs).or_else(until).unwrap_or(Duration::from_secs(1))
}
