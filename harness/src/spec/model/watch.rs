//! Holds one request of a script to its limits on steps, time, memory and depth.
//!
//! Rhai calls [`step`] before each operation, and [`inspect`] whenever a variable is read. Neither call carries
//! anything of ours, so the request that a thread is answering is kept in a thread-local.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rhai::{Dynamic, EvalContext};

use super::{checkpoints, size};

const MOST_STEPS: i64 = 1_000_000;
const MOST_TIME: Duration = Duration::from_secs(4);
/// A request that has run for this long is inside one of Rhai's functions, where no step is counted.
const STUCK_TIME: Duration = Duration::from_secs(7);
/// How far the process may grow during one request. No walk over variables could stand in for that, as it would miss
/// the list that `map` is still filling, or the arguments of a call.
const MOST_GROWTH: usize = 96 * 1024 * 1024;
/// A request that needs more memory than this waits for its turn, so that eight jobs do not need eight times the limit.
const LARGE: usize = 8 * 1024 * 1024;
/// How often the memory is looked at. An ordinary request is over before the first look.
const POLL: Duration = Duration::from_millis(1);
/// The fewest steps between two inspections of the variables.
const STEPS_TO_INSPECT: i64 = 128;

/// Held by the one request that may use much memory.
static TURN: Mutex<()> = Mutex::new(());

thread_local! {
    static CURRENT: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

/// What the requests of one script share.
#[derive(Default)]
pub struct Requests {
    /// By thread: the message that is being answered, and for how long the watchdog has seen it.
    running: Mutex<HashMap<ThreadId, (String, Duration)>>,
    /// The first limit that any of them has passed. The others then stop too.
    passed: OnceLock<Overrun>,
}

/// A limit that a script has passed.
pub struct Overrun {
    pub limit: String,
    /// The last checkpoint before that.
    pub checkpoint: Option<usize>,
}

/// What one request has used so far.
struct Watch {
    requests: Arc<Requests>,
    checkpoint: Option<usize>,
    steps: i64,
    time: Duration,
    last_poll: Instant,
    /// The memory of the process at the first poll.
    first_memory: Option<usize>,
    turn: Option<MutexGuard<'static, ()>>,
    /// The step and the time that must both have come before the variables are inspected again.
    next_inspection: (i64, Instant),
    is_inspection_due: bool,
}

impl Requests {
    /// Runs `work`, which calls the script for `message`, under the limits.
    pub fn watch<T>(self: &Arc<Self>, message: &str, work: impl FnOnce() -> T) -> T {
        let (thread, now) = (std::thread::current().id(), Instant::now());
        self.running().insert(thread, (message.to_owned(), Duration::ZERO));
        CURRENT.set(Some(Watch {
            requests: self.clone(),
            checkpoint: None,
            steps: 0,
            time: Duration::ZERO,
            last_poll: now,
            first_memory: None,
            turn: None,
            next_inspection: (STEPS_TO_INSPECT, now + POLL),
            is_inspection_due: false,
        }));

        let result = work();
        CURRENT.set(None);
        self.running().remove(&thread);
        result
    }

    /// The limit that the script has passed, if it has passed one.
    pub fn limit_passed(&self) -> Option<&Overrun> {
        self.passed.get()
    }

    /// For a watchdog, which has slept for `slept`: a message whose request will not stop by itself, and the limit.
    pub fn stuck(&self, slept: Duration) -> Option<(String, String)> {
        let mut running = self.running();
        running.values_mut().for_each(|(_, seen)| *seen += slept);
        running.values().find(|(_, seen)| *seen >= STUCK_TIME).map(|(message, _)| (message.clone(), out_of_time()))
    }

    fn running(&self) -> MutexGuard<'_, HashMap<ThreadId, (String, Duration)>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn out_of_time() -> String {
    format!("over the limit of {} seconds for one request", MOST_TIME.as_secs())
}

fn memory_of_process() -> Option<usize> {
    memory_stats::memory_stats().map(|stats| stats.physical_mem)
}

impl Watch {
    fn step(&mut self) -> Result<(), String> {
        self.steps += 1;
        if self.steps > MOST_STEPS {
            return Err(format!("over the limit of {MOST_STEPS} steps for one request"));
        }

        // One step can copy 64 MiB, so the clock is read at every one.
        let now = Instant::now();
        self.is_inspection_due = self.steps >= self.next_inspection.0 && now >= self.next_inspection.1;
        if now - self.last_poll < POLL { Ok(()) } else { self.poll(now) }
    }

    fn poll(&mut self, now: Instant) -> Result<(), String> {
        // A long gap may be a laptop's sleep or a Ctrl-Z, so one gap alone does not use up the time.
        self.time += (now - self.last_poll).min(MOST_TIME / 2);
        self.last_poll = now;
        if self.time > MOST_TIME {
            return Err(out_of_time());
        }

        let Some(memory) = memory_of_process() else { return Ok(()) };
        let growth = memory.saturating_sub(*self.first_memory.get_or_insert(memory));
        if growth > LARGE && self.turn.is_none() {
            self.wait_for_turn();
        } else if growth > MOST_GROWTH {
            return Err(format!("its values are too large: over the limit of {} MiB in all", MOST_GROWTH >> 20));
        }
        Ok(())
    }

    /// The time and the memory that another request uses meanwhile are not held against this one.
    fn wait_for_turn(&mut self) {
        if let Ok(turn) = TURN.try_lock() {
            (self.turn, self.first_memory) = (Some(turn), self.first_memory.or_else(memory_of_process));
            return;
        }

        let thread = std::thread::current().id();
        let paused = self.requests.running().remove(&thread);
        self.turn = Some(TURN.lock().unwrap_or_else(PoisonError::into_inner));
        self.requests.running().extend(paused.map(|entry| (thread, entry)));
        (self.last_poll, self.first_memory) = (Instant::now(), memory_of_process());
    }
}

/// Runs a check on this thread's request, and says whether the script may go on.
///
/// A limit that is passed is remembered, as `try`, `sort` and `to_string` each swallow errors.
fn passes(check: impl FnOnce(&mut Watch) -> Result<(), String>) -> bool {
    CURRENT.with_borrow_mut(|current| {
        let Some(watch) = current else { return true };
        if watch.requests.passed.get().is_none()
            && let Err(limit) = check(watch)
        {
            watch.requests.passed.get_or_init(|| Overrun { limit, checkpoint: watch.checkpoint });
        }
        watch.requests.passed.get().is_none()
    })
}

/// Counts one operation, and says whether the script may go on.
pub fn step() -> bool {
    passes(Watch::step)
}

/// Notes that the script has come to a checkpoint, whose steps are ours and not the script's.
pub fn reach(checkpoint: usize) {
    CURRENT.with_borrow_mut(|current| {
        if let Some(watch) = current {
            watch.checkpoint = Some(checkpoint);
            watch.steps -= checkpoints::STEPS;
        }
    });
}

/// The last checkpoint that this thread's request has come to.
pub fn last_checkpoint() -> Option<usize> {
    CURRENT.with_borrow(|current| current.as_ref()?.checkpoint)
}

/// Says whether a function may make a value, given the bytes that it would take or the limit that it would pass.
pub fn allows(bytes: Result<usize, String>) -> bool {
    passes(|watch| {
        if size::check(bytes?)? > LARGE && watch.turn.is_none() {
            watch.wait_for_turn();
        }
        Ok(())
    })
}

/// Now and then measures the variables in scope and `this`, and says whether the script may go on.
///
/// To nest a value one level deeper, Rhai walks or copies all of it. So a millisecond adds only some hundred levels,
/// which the stack can take. Large values are measured less often, so that this takes at most half of the time.
pub fn inspect(context: &EvalContext) -> bool {
    passes(|watch| {
        if !std::mem::take(&mut watch.is_inspection_due) {
            return Ok(());
        }

        let started = Instant::now();
        let variables = context.scope().iter_raw().map(|(_, _, value)| value);
        variables.chain(context.this_ptr()).try_for_each(|value: &Dynamic| size::of(value).map(drop))?;
        watch.next_inspection = (watch.steps + STEPS_TO_INSPECT, Instant::now() + started.elapsed().max(POLL));
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_stuck_once_the_watchdog_has_seen_it_for_long_enough() {
        let requests = Arc::new(Requests::default());
        requests.watch("first", || assert_eq!(requests.stuck(STUCK_TIME / 2), None));
        requests.watch("second", || {
            assert_eq!(requests.stuck(STUCK_TIME / 2), None);
            assert_eq!(requests.stuck(STUCK_TIME / 2), Some(("second".into(), out_of_time())));
        });
        assert_eq!(requests.stuck(STUCK_TIME), None);
    }
}
