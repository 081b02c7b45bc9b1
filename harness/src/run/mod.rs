//! Plans, executes, judges, shrinks and replays. It emits results and prints nothing.

mod audit;
mod check;
mod exchange;
mod expectation;
pub mod fuzz;
mod matching;
mod observe;
mod plan;
mod prepare;
mod results;
mod session;
mod shared;
mod snapshot;
mod validate;

pub use check::{check, discover};
pub use exchange::{Body, Exchange};
pub use results::{About, CaseResult, Finding, Report, Shard, Subject, Trace, Verdict};
pub use shared::{Settings, Shared};
pub use validate::{Problem, Validation, validate, validate_table};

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

#[cfg(test)]
mod tests;
