//! One model of what a document may hold, and the one validator.
//!
//! A [`Schema`] is an `arena` of XML Schema's `components`: declarations of elements and attributes, and the types that
//! they refer to by id, so that a type can be shared or hold itself. There are two ways in. `xsd` reads schema
//! documents, and `spec` lowers a TOML spec's parts. What XSD cannot say, such as a condition or the rule that a
//! violation breaks, is an `overlay` on a declaration.
//!
//! `validate` walks a document beside the schema. It leaves the order of children to `content`, and each text to
//! `simple`. `instances` and `obstacle` have what a generator needs to know, and `data_set` knows .NET's DataSets.

mod arena;
mod built_in;
mod components;
mod content;
mod data_set;
mod derivation;
mod ids;
mod instance_index;
mod instances;
mod namespaces;
mod obstacle;
mod overlay;
mod simple;
mod validate;
mod violation;
pub mod xsd;

pub use arena::Schema;
pub use components::{
    AttributeUse, Body, Complex, Compositor, Declaration, Derivations, Group, Name, Namespaces, Particle, Process,
    Slot, Term, Text, Type, UNBOUNDED, Wildcard,
};
pub use data_set::{DIFFGRAM_NAMESPACE, DataSet, MSDATA_NAMESPACE};
pub use ids::{DeclarationId, RuleId, TypeId};
pub use instance_index::UsualValue;
pub use instances::IMPOSSIBLE;
pub use namespaces::{
    APACHE_NAMESPACE, ENCODING_NAMESPACE, XOP_NAMESPACE, XSD_NAMESPACE, XSI_NAMESPACE, is_infrastructure,
};
pub use overlay::{Blank, Condition, Constraint, Overlay, Presence, Test, Variant};
pub use simple::{Bound, Charset, Compare, Kind, Pattern, SimpleType, Variety, WhiteSpace, date, is_true, number};
#[cfg(any(test, fuzzing))]
pub use validate::validate_root_in_full;
pub use validate::{Found, Unjudged, Validated, validate, validate_root};
pub use violation::{Violation, ViolationKind};
