//! What a vendor's guide says of a field and XML Schema cannot: conditions, blanks, and the rule behind each violation.

use schemars::JsonSchema;
use serde::Deserialize;

use super::ids::{DeclarationId, RuleId, TypeId};
use super::violation::ViolationKind;

/// Says whether a field must be there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    /// The field must be there. This is the default.
    #[default]
    Required,
    /// The field may be left out.
    Optional,
    /// The field must not be there. If it is, that is a violation of the kind `forbidden`.
    Forbidden,
    /// The field is not part of the message at all. A message's `fields` use it to drop a field from a shared part.
    None,
}

/// Says whether a field that is there may have no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Blank {
    /// The field must have a value. This is the default.
    Refused,
    /// The field may be blank.
    Allowed,
    /// The field must be blank.
    Required,
}

/// A test of another field or of a fixture, in an `if`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or a list of strings")]
pub enum Test {
    /// `true` holds if it has a value, and `false` if it is absent or blank.
    Given(bool),
    /// The test holds if the value is one of these, in any letter case. For a reply's code, `success` and `failure`
    /// stand for all the codes of that class.
    OneOf(Vec<String>),
}

impl Test {
    /// `value` is trimmed, and `None` if the field is absent or blank.
    #[inline(always)]
    pub fn holds(&self, value: Option<&str>) -> bool {
        match self {
            Self::Given(given) => value.is_some() == *given,
            Self::OneOf(values) => value.is_some_and(|value| values.iter().any(|it| it.eq_ignore_ascii_case(value))),
        }
    }
}

/// A test of another field.
#[derive(Clone, Debug)]
pub struct Condition {
    /// The way to that field starts at the nearest enclosing element of this type.
    pub anchor: TypeId,
    pub path: Vec<DeclarationId>,
    pub test: Test,
}

/// What is asked of a field, always or under one condition.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub presence: Presence,
    pub blank: Blank,
    /// The simple type of its value. A container has none.
    pub type_id: Option<TypeId>,
    pub rules: [RuleId; ViolationKind::ALL.len()],
}

impl Constraint {
    pub fn rule(&self, kind: ViolationKind) -> RuleId {
        self.rules[kind as usize]
    }
}

/// A constraint that holds while all of its conditions do.
#[derive(Clone, Debug)]
pub struct Variant {
    pub conditions: Vec<Condition>,
    pub constraint: Constraint,
}

/// What a spec lays over one declaration.
#[derive(Clone, Debug)]
pub struct Overlay {
    /// What scenarios and case ids call it.
    pub key: String,
    /// It is another place for the field with this key.
    pub read_as: Option<String>,
    pub also_named: Vec<String>,
    pub in_any_namespace: bool,
    /// It may stand at any depth under its parent.
    pub is_floating: bool,
    /// The endpoint invents its value.
    pub is_generated: bool,
    /// The fixture that would give its name, if the guide does not and the profile does not either.
    pub unnamed_without: Option<String>,

    /// It may occur more than once. Each occurrence is a row, with values of its own.
    pub repeats: bool,
    /// Its values are kept apart from those around it, and are addressed by a path such as `billing/street`.
    pub is_nested: bool,
    /// No two rows may share its value.
    pub is_unique: bool,
    /// For each rule, two values that may not stand in two rows.
    pub clashes: Vec<(RuleId, [String; 2])>,
    /// For a field that repeats: the way to each field of a row that is unique or has clashes.
    pub compared: Vec<Vec<DeclarationId>>,

    pub constraint: Constraint,
    /// The first whose conditions hold replaces `constraint`.
    pub variants: Vec<Variant>,
}

impl Overlay {
    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.constraint.type_id.is_some()
    }

    /// Whether the values inside it form a record of their own.
    #[inline]
    pub fn has_own_values(&self) -> bool {
        self.repeats || self.is_nested
    }

    pub fn constraints(&self) -> impl Iterator<Item = &Constraint> {
        std::iter::once(&self.constraint).chain(self.variants.iter().map(|variant| &variant.constraint))
    }
}
