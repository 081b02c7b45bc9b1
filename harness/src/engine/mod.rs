//! Plays cases against a target.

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
