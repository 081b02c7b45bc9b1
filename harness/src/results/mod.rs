//! What a run found, in the form that reports show and store.
//!
//! A `case` has a verdict, its findings and each `exchange`, of which `evidence` keeps as many bodies as a reader needs.
//! A `report` holds all cases. Findings with one cause make up one of its `defects`, and `lapses` groups the constraints
//! that a service does not enforce. Each operation has a `tally`, from which the run's `reach` follows.

mod case;
mod defects;
pub mod evidence;
mod exchange;
mod lapses;
pub mod reach;
mod report;
pub mod tally;

pub use case::{CaseResult, Finding, Lapse, Trace, Verdict, defect_id};
pub use defects::Defect;
pub use exchange::{Body, HttpExchange};
pub use report::{About, Diagnosis, Report, Retries, Shard, Subject};
