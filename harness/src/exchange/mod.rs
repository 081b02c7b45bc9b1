//! Builds the request of a step, and reads its reply.

pub mod cause;
pub mod expectation;
pub mod observe;
pub mod obstacle;
pub mod prepare;
pub mod reply;
pub mod stop;
pub mod workarounds;
