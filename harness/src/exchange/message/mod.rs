//! A request that a TOML spec lays out under `[messages]`.
//!
//! `draft` holds its values and writes it, `reply` reads what comes back, and `cause` names the defect if that is wrong.
//! `request` puts the three together.

mod cause;
mod draft;
mod reply;
mod request;

pub use draft::MessageRequest;
#[cfg(any(test, fuzzing))]
pub use reply::read_reply;
