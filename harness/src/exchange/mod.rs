//! One step on the wire: its request as it is built, and its reply as it is read.
//!
//! `prepare` builds a step's `request`, and is the only place that looks at how its operation was described. A `message`
//! is one that a TOML spec lays out, a `wsdl` request belongs to a WSDL's operation, and an `action` goes to the control
//! service. Each of the three is a [`Prepared`], and reads its response into the same [`Reply`]. Together with the
//! step's `expectation` they make an [`Exchange`], which is all that a check sees.
//!
//! A `mismatch` is a rule that a reply breaks. An `obstacle` is a response that may come from a gateway in place of the
//! endpoint. `workarounds` change requests so that a defect which the preflight has found is met only once.

pub mod action;
pub mod expectation;
mod fault_codes;
mod field_values;
pub mod message;
mod mismatch;
pub mod obstacle;
mod pair;
mod prepare;
pub mod reply;
mod request;
pub mod snapshot;
pub mod stop;
pub mod workarounds;
pub mod wsdl;

pub use field_values::FieldValues;
pub use mismatch::{Cause, Mismatch};
pub use pair::Exchange;
pub use prepare::prepare;
pub use reply::Reply;
pub use request::{AnyRequest, Inputs, Prepared, Sent};
