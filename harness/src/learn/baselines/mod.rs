//! Finds a [`Baseline`] for each operation: a request that succeeds, after any set-up that it needs.
//!
//! `connect` chooses the operations and sees that the service is there. `search` tries requests until one succeeds
//! twice, and `natural_keys` then finds the fields by which a create could reach a record that is there already.

mod baseline;
mod connect;
mod natural_keys;
mod search;

pub use baseline::{Baseline, merge_setup};
