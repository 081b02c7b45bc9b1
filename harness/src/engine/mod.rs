//! Plays one case against a target, so that its result can be believed. It prints nothing.
//!
//! A `session` sends the case's steps and shows each exchange to the checks, and `play` makes a result of that.
//! `recovery` plays it again if a gateway or an expired token may be to blame, and the `scheduler` says when it may go.
//! `shrink` makes a failing case smaller.
//!
//! The cases of a run have `shared` settings and a target, and note in `health` what is known to work. `plan` says which
//! cases can run at all. Before the first of them, `discover` finds the optional services, and the `preflight` tries the
//! set-up. `diagnosis` says why a run had to stop, and `progress` has the events that it sends meanwhile.

pub mod diagnosis;
mod discover;
mod health;
mod known_defects;
pub mod plan;
pub mod play;
pub mod preflight;
mod progress;
pub mod recovery;
mod same_failure;
mod scheduler;
pub mod session;
mod shared;
pub mod shrink;

pub use discover::{discover, without_optional};
pub use progress::{Event, Progress};
pub use shared::{SMOKE_EXCHANGES, Settings, Shared};
