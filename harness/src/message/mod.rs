//! Builds a message from values, and validates one against the spec.

mod build;
mod read;
mod record;

pub use build::build;
pub use read::{Reading, Violation, identify, read};
pub use record::{Record, Value};

use crate::spec::{Message, Spec};
use crate::xml;

/// The values and violations of a message that we built ourselves.
pub fn inspect(spec: &Spec, message: &Message, root: &xml::Node) -> (Record, Vec<Violation>) {
    let text = root.write(xml::Spelling::default());
    let Ok(document) = xml::parse(&text) else { return Default::default() };
    let reading = read(spec, message, document.root());
    (reading.record(), reading.violations)
}

pub fn violations(spec: &Spec, message: &Message, root: &xml::Node) -> Vec<Violation> {
    let text = root.write(xml::Spelling::default());
    xml::parse(&text).map(|document| read(spec, message, document.root()).violations).unwrap_or_default()
}
