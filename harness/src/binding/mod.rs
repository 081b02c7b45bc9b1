//! Puts a message on the wire and takes it off: plain POST, SOAP, a query or a cipher.
//!
//! `request` wraps a built message, changed by a `probe` if the step has one. A [`Codec`] takes one out of a body, and
//! writes the reference's reply. For a contract's messages, `operation` writes and `contents` reads, with `decoding` for
//! SOAP encoding and `rpc` for rpc/literal. `soap`, `fault`, `addressing` and `security` have the parts of an envelope,
//! and `envelope` opens one. `wire` has the plain HTTP request and response. A `dialect` spells all of a service's
//! requests in another way.

pub mod addressing;
pub mod cipher;
mod codec;
pub mod content_coding;
pub mod contents;
mod decoding;
mod dialect;
pub mod envelope;
pub mod envelope_rules;
pub mod fault;
pub mod multipart;
pub mod operation;
mod probe;
pub mod query;
mod requests;
mod rpc;
pub mod security;
pub mod soap;
pub mod table;
mod wire;

pub use codec::{Codec, Unopened};
pub use dialect::{Dialect, Respelling};
pub use envelope::Direction;
pub use multipart::root_part;
pub use probe::wreck;
pub use requests::request;
pub use wire::{CONTROL_TOKEN, FORM, HTML, Identity, JSON, Request, Response, TEXT, XML, media_type, parameter};
