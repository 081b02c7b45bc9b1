//! Plans, plays and judges cases. It emits results and prints nothing.
//!
//! `check` and `fuzz` each begin with the `preflight`, which may set `workarounds`, and then `play` cases. A `session`
//! sends one case's steps, and judges what it can `observe` against each step's `expectation`. Around that, `recovery`
//! keeps an `obstacle` in the environment from being blamed on the endpoint, and `diagnosis` says why a run had to
//! stop. Each of a case's `findings` has a `cause`, and those with the same one make up one of the run's `defects`.
//!
//! A WSDL's cases go through `contract`, which first finds a request that works for each operation. Their answers are
//! read by `reply`, and counted in a `tally`, from which `reach` follows. `safety` holds back any call that could
//! change a record that the run has not created.

mod audit;
mod blocking;
mod cause;
mod check;
mod compare;
pub mod contract;
mod defects;
mod diagnosis;
mod discover;
pub mod evidence;
mod exchange;
mod expectation;
mod findings;

mod habits;
mod health;
mod matching;
pub mod observe;
mod obstacle;
mod order;
pub mod plan;
pub mod play;
pub mod preflight;
pub mod prepare;
mod progress;
pub mod reach;
pub mod recovery;
mod reply;
mod results;
pub mod safety;
mod session;
mod shared;
mod snapshot;
mod stop;
pub mod tally;
mod validate;
mod workarounds;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use cause::defect_id;
pub use check::{Schedule, check};
pub use defects::Defect;
pub use discover::{discover, without_optional};
pub use exchange::{Body, Exchange};
pub use expectation::Expectation;
pub use progress::Progress;
pub use results::{About, CaseResult, Finding, Report, Shard, Subject, Trace, Verdict};
pub use shared::{Settings, Shared};
pub use validate::{ENCODING, Problem, Unjudged, Validation, validate, validate_body, validate_link, validate_table};
#[cfg(any(test, fuzzing))]
pub use validate::{OWN_RULES, validate_by_schema};

/// What a panicking thread left behind is still fit to use, and the panic is passed on when the thread is joined.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work` on that many threads, each with its number.
pub fn in_parallel<T: Send>(threads: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let work = &work;
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|number| scope.spawn(move || work(number))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

#[cfg(test)]
mod tests;
