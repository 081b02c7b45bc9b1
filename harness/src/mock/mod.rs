//! Implementations of a spec that run in process. None of this code knows a vendor.
//!
//! A [`Model`] is a protocol's business rules, as a state machine, and may be a `script`. A [`Reference`] is a model with
//! its `host`, which takes a request off the wire, validates it, asks the model and writes the reply. `control` is its
//! control service, and `store` keeps a model's memory bounded. A WSDL states no business rules, so a [`ContractMock`]
//! answers from the schema alone, unless its spec has a script.
//!
//! Both kinds share `sources` for the clock and random values, `options` to make the replies vary, the plain
//! `responses`, and `observed` to say what a client did wrong.

mod caller;
mod contract;
mod control;
mod host;
mod model;
mod observed;
mod options;
mod reference;
mod responses;
mod script;
mod sources;
mod store;

pub use caller::{Caller, Certificate};
pub use contract::{ContractMock, Oracle};
pub use model::{Answer, Call, Forward, Model, Quirks, World};
pub use observed::{Answered, Observed, Received, Violation};
pub use options::MockOptions;
pub use reference::{Handled, Reference};
pub use script::Scripted;
pub use sources::Clock;
#[cfg(test)]
pub use sources::Sources;
pub use store::{MAX_ENTRIES, Store};
