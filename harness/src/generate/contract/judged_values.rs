//! Asks the validator about the values that the sources have for a field of a WSDL.

use fastrand::Rng;

use crate::generate::sources::{self, FieldInfo, Intent, Purpose, Value};
use crate::schema::{Kind, TypeId, ViolationKind};

/// A value that is valid, or that breaks exactly one constraint.
pub(super) struct JudgedValue {
    pub name: String,
    pub text: String,
    /// The kind of constraint that it breaks.
    pub violates: Option<&'static str>,
}

/// The values that get a case, the valid ones first. No two have the same text, and none has the sample's.
pub(super) fn for_cases(field: FieldInfo, type_id: TypeId) -> Vec<JudgedValue> {
    let FieldInfo { schema, simple, .. } = field;
    // The cases follow from the contract alone, so the run's seed has no say.
    let values = sources::values(Purpose::Cases, field, &mut Rng::with_seed(0));
    let except = |intent| {
        values.iter().filter(move |it| it.intent != intent).filter_map(|it: &Value| Some((&*it.name, it.text()?)))
    };

    let usual = sources::sample(field);
    let (mut found, mut seen) = (Vec::new(), foldhash::HashSet::from_iter([usual.as_str()]));
    for (name, text) in except(Intent::Invalid).filter(|(_, text)| field.allows(text) && seen.insert(text)) {
        found.push(JudgedValue { name: name.to_owned(), text: text.to_owned(), violates: None });
    }

    let built_in = schema.built_in_base(type_id);
    for (name, text) in except(Intent::Valid) {
        let [fault] = &simple.faults(schema, text)[..] else { continue };
        let breaks_built_in = built_in.is_some_and(|it| !it.allows(schema, text));
        let kind = match (fault.kind, name) {
            (ViolationKind::NotListed | ViolationKind::Spelling, _) => "enumeration",
            (ViolationKind::TooLong, "too-many-digits" | "too-many-places") => "digits",
            (ViolationKind::TooLong | ViolationKind::TooShort, _) => "length",
            (ViolationKind::TooLarge | ViolationKind::TooSmall, _) if breaks_built_in => "number-size",
            (ViolationKind::TooLarge | ViolationKind::TooSmall, _) => "range",
            (_, "impossible-date") => "calendar",
            (_, "fraction") => "whole-number",
            _ if breaks_built_in => format_of(simple.kind),
            _ => "pattern",
        };
        if found.iter().all(|it| it.name != name) && seen.insert(text) {
            found.push(JudgedValue { name: name.to_owned(), text: text.to_owned(), violates: Some(kind) });
        }
    }
    found
}

/// The further valid values to write to a record and read back.
pub(super) fn for_reading_back(field: FieldInfo) -> Vec<Value> {
    let mut values = sources::values(Purpose::ReadBack, field, &mut Rng::with_seed(0));
    values.retain(|it| it.text().is_some_and(|text| field.allows(text)));
    values
}

/// Stacks check the spelling of some built-in types and not of others, so each is a kind of constraint by itself.
fn format_of(kind: Kind) -> &'static str {
    match kind {
        Kind::Integer => "integer-format",
        Kind::Decimal => "decimal-format",
        Kind::Float | Kind::Double => "float-format",
        Kind::Boolean => "boolean-format",
        Kind::DateTime => "date-time-format",
        Kind::ZonedDate => "date-format",
        Kind::HexBinary | Kind::Base64Binary => "binary-format",
        _ => "other-format",
    }
}
