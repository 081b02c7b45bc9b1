//! A whole run, as a list of phases.
//!
//! `phases` has the [`Phase`] trait, and the phases that `check` and `fuzz` share: connect, learn and clean up. `check`
//! plays the `cases` of a `schedule` between those, in the `order` that shows defects early. `blocking` skips the cases
//! that build on a request which is refused.

mod blocking;
mod cases;
mod order;
pub mod phases;
mod schedule;

pub use cases::{check, replay};
pub use schedule::Schedule;

#[cfg(test)]
mod tests;
