//! Ends whatever waits on the outside world, once the process has been asked to stop.
//!
//! A signal is for the whole process, so this state is too. An exchange that is under way gets a moment to finish, and
//! is then cut off, as a CI runner kills a job a few seconds after it has asked it to stop.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// How long an exchange, a pause or a token command may go on after the signal.
const GRACE: Duration = Duration::from_millis(1500);
const POLL: Duration = Duration::from_millis(50);

/// The name of the first signal, and when it came.
static SIGNAL: OnceLock<(&str, Instant)> = OnceLock::new();

pub fn begin(signal: &'static str) {
    SIGNAL.get_or_init(|| (signal, Instant::now()));
}

/// "interrupted by SIGTERM", if the process has been.
pub fn reason() -> Option<String> {
    SIGNAL.get().map(|(signal, _)| format!("interrupted by {signal}"))
}

/// Whether nothing is to be waited for any longer.
pub fn is_due() -> bool {
    SIGNAL.get().is_some_and(|(_, time)| time.elapsed() >= GRACE)
}

/// Sleeps for `time`, or until [`is_due`]. No request leaves after that, so none can go out too early.
pub(super) fn sleep(time: Duration) {
    let started = Instant::now();
    while let Some(left) = time.checked_sub(started.elapsed()).filter(|_| !is_due()) {
        std::thread::sleep(left.min(POLL));
    }
}

/// What `work` gives, or `None` if it was cut off.
pub(super) async fn unless_due<T>(work: impl Future<Output = T>) -> Option<T> {
    let mut work = std::pin::pin!(work);
    while !is_due() {
        if let Ok(done) = tokio::time::timeout(POLL, &mut work).await {
            return Some(done);
        }
    }
    None
}
