//! The types that every schema has.

use super::components::{Derivations, Namespaces, Process, Wildcard};
use super::simple::{Bound, Variety};
use super::{
    Body, Complex, Declaration, DeclarationId, Kind, Name, Particle, Schema, SimpleType, Slot, Term, Text, Type,
    TypeId, UNBOUNDED, WhiteSpace, XSD_NAMESPACE,
};

impl TypeId {
    pub const ANY: Self = Self(0);
    pub const ANY_SIMPLE: Self = Self(1);
}

impl DeclarationId {
    /// It stands for an element that a lax wildcard matches and nothing declares.
    pub const UNDECLARED: Self = Self(0);
}

/// Each with its base and its kind. A base comes before what is derived from it.
const ATOMIC: [(&str, &str, Kind); 33] = [
    ("string", "anySimpleType", Kind::Text),
    ("normalizedString", "string", Kind::Text),
    ("token", "normalizedString", Kind::Text),
    ("language", "token", Kind::Language),
    ("NMTOKEN", "token", Kind::NameToken),
    ("Name", "token", Kind::Name),
    ("NCName", "Name", Kind::LocalName),
    ("ID", "NCName", Kind::Id),
    ("IDREF", "NCName", Kind::IdRef),
    ("ENTITY", "NCName", Kind::Entity),
    ("boolean", "anySimpleType", Kind::Boolean),
    ("decimal", "anySimpleType", Kind::Decimal),
    ("integer", "decimal", Kind::Integer),
    ("float", "anySimpleType", Kind::Float),
    ("double", "anySimpleType", Kind::Double),
    ("duration", "anySimpleType", Kind::Duration),
    ("dateTime", "anySimpleType", Kind::DateTime),
    ("time", "anySimpleType", Kind::Time),
    ("date", "anySimpleType", Kind::ZonedDate),
    ("gYearMonth", "anySimpleType", Kind::YearMonth),
    ("gYear", "anySimpleType", Kind::Year),
    ("gMonthDay", "anySimpleType", Kind::MonthDay),
    ("gDay", "anySimpleType", Kind::Day),
    ("gMonth", "anySimpleType", Kind::Month),
    ("hexBinary", "anySimpleType", Kind::HexBinary),
    ("base64Binary", "anySimpleType", Kind::Base64Binary),
    ("anyURI", "anySimpleType", Kind::Uri),
    ("QName", "anySimpleType", Kind::QualifiedName),
    ("NOTATION", "anySimpleType", Kind::Notation),
    // XSD 1.1 adds these. Each is checked only as far as its base is.
    ("dateTimeStamp", "dateTime", Kind::DateTime),
    ("dayTimeDuration", "duration", Kind::Duration),
    ("yearMonthDuration", "duration", Kind::Duration),
    ("anyAtomicType", "anySimpleType", Kind::Text),
];

/// Each with its base, and its least and greatest value.
const INTEGERS: [(&str, &str, Option<i128>, Option<i128>); 12] = [
    ("nonPositiveInteger", "integer", None, Some(0)),
    ("negativeInteger", "nonPositiveInteger", None, Some(-1)),
    ("long", "integer", Some(i64::MIN as i128), Some(i64::MAX as i128)),
    ("int", "long", Some(i32::MIN as i128), Some(i32::MAX as i128)),
    ("short", "int", Some(i16::MIN as i128), Some(i16::MAX as i128)),
    ("byte", "short", Some(i8::MIN as i128), Some(i8::MAX as i128)),
    ("nonNegativeInteger", "integer", Some(0), None),
    ("positiveInteger", "nonNegativeInteger", Some(1), None),
    ("unsignedLong", "nonNegativeInteger", Some(0), Some(u64::MAX as i128)),
    ("unsignedInt", "unsignedLong", Some(0), Some(u32::MAX as i128)),
    ("unsignedShort", "unsignedInt", Some(0), Some(u16::MAX as i128)),
    ("unsignedByte", "unsignedShort", Some(0), Some(u8::MAX as i128)),
];

/// Each with the type of its items.
const LISTS: [(&str, &str); 3] = [("NMTOKENS", "NMTOKEN"), ("IDREFS", "IDREF"), ("ENTITIES", "ENTITY")];

impl Default for Schema {
    /// One with only XML Schema's built-in types.
    fn default() -> Self {
        let mut schema = Self::empty();
        add_to(&mut schema);
        schema
    }
}

fn add_to(schema: &mut Schema) {
    let anything = Wildcard { namespaces: Namespaces::ANY, process: Process::Lax };
    let any_type = Complex {
        particle: Some(Particle { min: 0, max: UNBOUNDED, term: Term::Any(anything.clone()) }),
        any_attribute: Some(anything),
        text: Text::Mixed,
        ..Complex::default()
    };
    add(schema, "anyType", "", Body::Complex(any_type.into()));
    add(schema, "anySimpleType", "anyType", Body::Simple(SimpleType::new(Kind::Text, WhiteSpace::Preserve).into()));
    schema.add_declaration(Declaration::new(Name::default(), Slot::Element, TypeId::ANY));

    for (name, base, kind) in ATOMIC {
        let white_space = match name {
            "string" | "anyAtomicType" => WhiteSpace::Preserve,
            "normalizedString" => WhiteSpace::Replace,
            _ => WhiteSpace::Collapse,
        };
        add(schema, name, base, Body::Simple(SimpleType::new(kind, white_space).into()));
    }
    for (name, base, min, max) in INTEGERS {
        let mut integer = SimpleType::new(Kind::Integer, WhiteSpace::Collapse);
        (integer.lower, integer.upper) = (min.map(Bound::integer), max.map(Bound::integer));
        add(schema, name, base, Body::Simple(integer.into()));
    }
    for (name, item) in LISTS {
        let item = schema.global_types.get(XSD_NAMESPACE, item).expect("it was added above");
        let mut list = SimpleType::new(Kind::Text, WhiteSpace::Collapse);
        (list.variety, list.min_length) = (Variety::List(item), Some(1));
        add(schema, name, "anySimpleType", Body::Simple(list.into()));
    }
}

fn add(schema: &mut Schema, name: &str, base: &str, body: Body) {
    let (name, base) = (Name::new(XSD_NAMESPACE, name), schema.global_types.get(XSD_NAMESPACE, base));
    let id =
        schema.add_type(Type { name: Some(name.clone()), base: base.map(|it| (it, Derivations::RESTRICTION)), body });
    schema.global_types.insert(&name, id);
}
