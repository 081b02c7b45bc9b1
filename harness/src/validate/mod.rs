//! Judges a saved message, with no endpoint.
//!
//! `messages` judges by TOML specs, and `contract` by an XML Schema or a WSDL. This file chooses between them. Both read
//! the bytes through `document`, and give a `validation`.

mod contract;
mod document;
mod link;
mod messages;
mod validation;

#[cfg(any(test, fuzzing))]
pub use contract::validate_by_schema;
pub use messages::{validate_link, validate_table};
#[cfg(any(test, fuzzing))]
pub use validation::OWN_RULES;
pub use validation::{ENCODING, Problem, Unjudged, Validation};

use self::validation::Judged;
use crate::spec::Spec;

/// Where a message's bytes come from.
#[derive(Clone, Copy)]
enum Origin<'o> {
    File,
    /// The body of an HTTP message, with its Content-Type if that is known.
    Body(Option<&'o str>),
}

/// Judges a file's bytes by whichever of `specs` has its root.
pub fn validate(specs: &[&Spec], bytes: &[u8]) -> Judged {
    judge(specs, bytes, Origin::File)
}

/// Judges a body that came with this Content-Type, if that is known.
pub fn validate_body(specs: &[&Spec], bytes: &[u8], content_type: Option<&str>) -> Judged {
    judge(specs, bytes, Origin::Body(content_type))
}

fn judge(specs: &[&Spec], bytes: &[u8], origin: Origin) -> Judged {
    match (specs.first().and_then(|spec| spec.contract()), origin) {
        (Some(contract), Origin::File) => contract::validate_by_contract(contract, bytes, None),
        (Some(contract), Origin::Body(content_type)) => contract::validate_by_contract(contract, bytes, content_type),
        (None, Origin::File) => messages::validate_file(specs, bytes),
        (None, Origin::Body(content_type)) => messages::validate_body(specs, bytes, content_type),
    }
}
