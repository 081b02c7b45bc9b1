//! A spec as XSD, DTD and WSDL.

pub mod dtd;
pub mod schema;
pub mod wsdl;
pub mod xsd;

use crate::spec::{Breach, Field, Level, Need, Presence, Spec};

/// A file's name and text.
pub type File = (String, String);

/// Exports hold only what is a `must`, so that they refuse nothing that an endpoint may take.
fn is_firm(spec: &Spec, need: &Need, breach: Breach) -> bool {
    spec.rules[need.rule(breach)].stated == Level::Must
}

fn is_always_required(spec: &Spec, field: &Field) -> bool {
    field.needs().all(|need| need.presence == Presence::Required && is_firm(spec, need, Breach::Missing))
}
