//! Follows records through the operations that are linked by their ids.
//!
//! `confirm` tries the links of one kind of record, which gives its [`Records`]. On the way, `views`, `lists` and
//! `updates` send plain values, from which `read_back` works out where each field comes back. `sequences` then plays
//! the `plans` for the ledger to judge, and `clearing` deletes what the run has created.

mod clearing;
mod confirm;
mod kind;
mod lists;
mod plans;
mod read_back;
mod sequences;
mod updates;
mod views;

pub use kind::Records;
