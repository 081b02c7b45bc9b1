//! Learns by trying what a spec does not state, and plays cases on top of that.
//!
//! The learn phase fills in [`Knowledge`](knowledge::Knowledge), and later phases read it. [`Calls`] sends a case on top
//! of that knowledge, and keeps what it notices meanwhile in its `memory`.
//!
//! | module | its job |
//! |---|---|
//! | `baselines` | finds a request that succeeds for each operation whose spec states none, as a WSDL does not |
//! | `records` | learns how records read back, follows them through sequences, and deletes them afterwards |
//! | `old_records` | reads the records that were there before the run, and again after it, to notice harm |
//! | `cases` | lays a derived case over its operation's baseline, and compares a refusal with its control request |
//! | `failures` | hands a call or a sequence that fails to the shrinker |
//! | `access` | notices that the service has stopped accepting the run |
//! | `ending` | sends the operations that had to wait, such as a logout, and fills in the report |
//! | `replay` | plays one saved finding |

mod access;
mod baselines;
mod calls;
mod cases;
mod ending;
mod failures;
mod knowledge;
mod memory;
mod old_records;
mod records;
mod replay;

pub use calls::Calls;
pub use records::Records;
pub use replay::replay;

pub use crate::engine::session::Answer;
