//! Keeps a run from changing what it has not created.
//!
//! Every call of a WSDL's operation passes [`Safety`] just before it is sent, whether it belongs to `check`, `fuzz`,
//! `replay` or shrinking. `policy` decides on whole operations, and `guard` on single requests. `own_records` remembers
//! the ids of the records that the run has created, and `unused_ids` tells which other values surely name no record.

mod guard;
mod own_records;
mod policy;
mod unused_ids;

pub use guard::Outgoing;
pub use own_records::LeftBehind;
pub use policy::{HELD_BACK, Safety};
