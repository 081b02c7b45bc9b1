//! A spec in other forms: XSD, DTD and WSDL, the profile that `init` writes, and the JSON Schema of the format itself.

pub mod contract;
pub mod dtd;
pub mod profile;
pub mod schema;
mod toml_text;
pub mod wsdl;
pub mod xsd;

use crate::schema::{Constraint, Presence, ViolationKind};
use crate::spec::{Field, Level, Spec};

/// A file's name and text.
pub type File = (String, String);

/// Exports hold only what is a `must`, so that they refuse nothing that an endpoint may take.
fn is_must(spec: &Spec, constraint: &Constraint, kind: ViolationKind) -> bool {
    spec.rules[constraint.rule(kind)].stated == Level::Must
}

fn is_always_required(spec: &Spec, field: &Field) -> bool {
    field.constraints().all(|constraint| {
        constraint.presence == Presence::Required && is_must(spec, constraint, ViolationKind::Missing)
    })
}
