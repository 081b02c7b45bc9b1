//! Generates cases without end, and plays them.
//!
//! The fuzzer is one `phase` of a run, with the `options` that the user gave. Its loop gives each case's number to one
//! [`Generator`](job::Generator), on one `job`, and keeps what fails among the `findings`. There are three generators,
//! and one that the spec gives nothing to draw gets no cases:
//!
//! | generator | draws | for |
//! |---|---|---|
//! | `stated` | single messages, and sequences that a reference has answered first | requests whose outcome the spec states |
//! | `steered` | whole random calls, which `steering` draws by what the service has answered so far | all other operations |
//! | `records` | sequences of calls on a few records at once | each kind of record that the run has learnt |
//!
//! For `stated`, the `case_generator` makes case N of a seed: a single message, or a sequence that the
//! `sequence_generator` draws from the `action_set`. A `sequence` is first played on the reference, and `mapping` turns
//! its replies into what the target's must show. `shrink` gives the shrinker the smaller forms of either.

pub mod action_set;
mod case_generator;
mod choice;
mod findings;
#[cfg(any(test, fuzzing))]
pub mod from_bytes;
mod job;
mod mapping;
mod options;
mod phase;
mod records;
mod sequence;
mod sequence_generator;
mod shrink;
mod stated;
mod steered;
mod steering;

pub use options::Fuzz;
