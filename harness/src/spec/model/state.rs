//! What a script keeps from one request to the next.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rhai::Dynamic;

use super::size;

/// The most bytes in all states together. Each job has a state of its own.
const MOST_BYTES_IN_ALL: usize = 128 * 1024 * 1024;
/// The longest that a script may run between two measurements of its state.
const LONGEST_GRACE: Duration = Duration::from_millis(20);

static BYTES_IN_ALL: AtomicUsize = AtomicUsize::new(0);

/// A script's `this`, with its size.
#[derive(Default)]
pub struct State {
    pub(super) value: Dynamic,
    /// As last measured. They are counted in `BYTES_IN_ALL`.
    bytes: usize,
    /// For how long the script may run before the state is measured again.
    grace: Duration,
}

impl State {
    /// An error if the state is past a limit, now that the script has run for `time` more.
    ///
    /// The script gets as much time as the last measurement took. So a mock with 100,000 records does not walk them
    /// all for each request, and a state can outgrow its limit only by what a few milliseconds add.
    pub(super) fn check(&mut self, time: Duration) -> Result<(), String> {
        self.grace = self.grace.saturating_sub(time);
        if !self.grace.is_zero() {
            return Ok(());
        }

        let started = Instant::now();
        let bytes = size::of(&self.value).map_err(|limit| format!("in its state, {limit}"))?;
        self.grace = started.elapsed().min(LONGEST_GRACE);

        BYTES_IN_ALL.fetch_sub(std::mem::replace(&mut self.bytes, bytes), Ordering::Relaxed);
        if BYTES_IN_ALL.fetch_add(bytes, Ordering::Relaxed) + bytes > MOST_BYTES_IN_ALL {
            let limit = MOST_BYTES_IN_ALL >> 20;
            return Err(format!("its state is too large: over the limit of {limit} MiB for all jobs together"));
        }
        Ok(())
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        BYTES_IN_ALL.fetch_add(self.bytes, Ordering::Relaxed);
        Self { value: self.value.clone(), ..*self }
    }
}

impl Drop for State {
    fn drop(&mut self) {
        BYTES_IN_ALL.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}
