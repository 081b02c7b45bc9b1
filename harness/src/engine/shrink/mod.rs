//! Makes a failing case as small as it can be and still fail in the same way.
//!
//! `shrinker` has the one search, [`shrink`], which works on anything [`Shrinkable`]. A `call` and a `sequence` on
//! records are `steps` that a [`Sender`] lays over what the run has learnt. The fuzzer adds the cases that it draws from
//! a spec. Beside this module, `same_failure` says which failure must stay, and `known_defects` which need no shrinking.

mod call;
mod sequence;
mod shrinker;
mod steps;

pub use call::{Goal, shrink_call};
pub use sequence::shrink_sequence;
pub use shrinker::{Failure, Part, Shrinkable, shrink};
pub use steps::Sender;

#[cfg(test)]
mod tests;
