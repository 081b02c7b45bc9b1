//! What is held against each exchange.

pub mod audit;
pub mod compare;
pub mod findings;
pub mod habits;
pub mod ledger;
pub mod matching;
pub mod model;
pub mod snapshot;
