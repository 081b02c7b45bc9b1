//! A request to a WSDL's operation: its sample, with a step's changes laid over it by path.
//!
//! `request` builds it, `changes` says in words how it differs from the sample, and `reply` reads what comes back.

mod changes;
mod reply;
mod request;

pub use changes::describe_changes;
pub(super) use request::WsdlRequest;
