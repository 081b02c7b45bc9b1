//! A message's shape: its tree of fields, as a spec writes it and as it is compiled.

use foldhash::HashMap;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::rules::{Breach, RuleId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Presence {
    #[default]
    Required,
    Optional,
    Forbidden,
    /// Not part of this message at all.
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Blank {
    Refused,
    Allowed,
    Required,
}

/// What a condition asks of another field: that it has a value or none, or one of these values.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected true, false or a list of strings")]
pub enum Test {
    Given(bool),
    OneOf(Vec<String>),
}

/// A field of a part. With `if`, the same keys describe what changes under a condition.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FieldDef {
    pub(super) at: Option<String>,
    pub(super) also_named: Vec<String>,
    /// A fixture that gives the field's name, where the guide does not.
    pub(super) named_by: Option<String>,
    pub(super) namespace: Option<String>,
    /// It is another place for the field with this key, and is read as that one.
    pub(super) read_as: Option<String>,
    /// Found at any depth under its parent.
    pub(super) anywhere: bool,
    pub(super) part: Option<String>,
    pub(super) repeats: bool,
    /// No two rows may share its value.
    pub(super) unique: bool,
    /// For each rule, two values that may not stand in two rows of one message.
    pub(super) clashes: IndexMap<String, [String; 2]>,
    /// The endpoint invents its value.
    pub(super) generated: bool,
    #[serde(rename = "type")]
    pub(super) type_name: Option<String>,
    pub(super) presence: Option<Presence>,
    pub(super) blank: Option<Blank>,
    pub(super) rule: Option<String>,
    pub(super) rules: IndexMap<Breach, String>,
    pub(super) when: Option<Vec<FieldDef>>,
    #[serde(rename = "if")]
    pub(super) conditions: IndexMap<String, Test>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Syntax {
    #[default]
    Xml,
    /// Any body, or none. The outcome is the HTTP status.
    Text,
    /// A flat JSON object. The outcome is the HTTP status.
    Json,
    /// A URL's query or a form, whose elements are its parameters.
    Query,
    /// Tab-separated text, whose one repeating part is its row. The outcome is the HTTP status.
    Table,
}

/// Tells a message from others with the same root.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    pub at: String,
    /// With none, any value selects.
    pub is: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MessageDef {
    pub syntax: Syntax,
    pub root: String,
    pub namespace: String,
    /// The root alone is in the namespace.
    pub unqualified: bool,
    /// Any root name will do, in any namespace.
    pub any_root: bool,
    /// The legacy encoding that the reference writes it in, or that a table may be in.
    pub encoding: Option<String>,
    /// The key of a number that runs on from one such message to the next.
    pub sequence: Option<String>,
    /// A request that changes nothing on the endpoint. The plan that `check` prints does not count it.
    pub only_reads: bool,
    /// For a query: how the parameters begin that tell it from any other URL. With no list, each of its own does.
    pub own_parameters: Option<Vec<String>>,
    /// For a table, the fixture tables that `init` fills from its rows, by key.
    pub fills: Vec<String>,
    pub part: Option<String>,
    /// Changes to fields at any depth, by key.
    pub(super) fields: IndexMap<String, FieldDef>,
    /// The rule for a breach that names none nearer to its field, and for each kind of breach.
    pub(super) rule: Option<String>,
    pub(super) rules: IndexMap<Breach, String>,
    pub select: Option<Selector>,
    /// The message that answers this one. A message with none is a reply.
    pub reply: Option<String>,
    /// A reply's set of codes, and the keys of its code and of that code's description.
    pub codes: Option<String>,
    pub code: Option<String>,
    pub description: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Element,
    Attribute,
    /// The text of an element that also has attributes.
    Text,
}

/// What is asked of a field, always or under one condition.
#[derive(Clone, Debug)]
pub struct Need {
    pub presence: Presence,
    pub blank: Blank,
    /// An index into the spec's types. A container has none.
    pub type_id: Option<usize>,
    pub(super) rules: [RuleId; Breach::ALL.len()],
}

impl Need {
    pub fn rule(&self, breach: Breach) -> RuleId {
        self.rules[breach as usize]
    }
}

#[derive(Debug)]
pub struct Variant {
    pub conditions: Vec<(usize, Test)>,
    pub need: Need,
}

#[derive(Debug)]
pub struct Field {
    pub key: String,
    pub read_as: Option<String>,
    pub name: String,
    pub also_named: Vec<String>,
    pub namespace: String,
    pub slot: Slot,
    pub parent: usize,
    pub children: Vec<usize>,
    /// The child that is its text, if it has attributes too.
    pub text_child: Option<usize>,
    /// The index just past its last descendant.
    pub end: usize,
    /// The nearest field that repeats, itself included, or else the root.
    pub scope: usize,
    pub repeats: bool,
    pub unique: bool,
    pub clashes: Vec<(RuleId, [String; 2])>,
    pub anywhere: bool,
    pub generated: bool,
    /// The fixture that would give its name, if the guide does not and the profile does not either.
    pub unnamed_without: Option<String>,
    pub need: Need,
    /// The first whose conditions hold replaces `need`.
    pub variants: Vec<Variant>,
}

impl Field {
    #[inline]
    pub fn is_leaf(&self) -> bool {
        self.need.type_id.is_some()
    }

    pub fn needs(&self) -> impl Iterator<Item = &Need> {
        std::iter::once(&self.need).chain(self.variants.iter().map(|variant| &variant.need))
    }
}

#[derive(Debug)]
pub struct Message {
    pub name: String,
    pub def: MessageDef,
    /// In document order. The first is the root.
    pub fields: Vec<Field>,
    /// The fields whose value in one row limits it in another.
    pub compared_across_rows: Vec<usize>,
    pub(super) by_key: HashMap<String, usize>,
}

impl Message {
    pub fn index_of(&self, key: &str) -> Option<usize> {
        self.by_key.get(key).copied()
    }

    pub fn field(&self, key: &str) -> Option<&Field> {
        self.index_of(key).map(|index| &self.fields[index])
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.fields.iter().skip(1).map(|field| field.key.as_str())
    }

    /// A field as the guide would name it: `FIRSTNAME`, or `ITEM/@SKU`.
    pub fn label(&self, index: usize) -> String {
        let field = &self.fields[index];
        let parent = &self.fields[field.parent].name;
        match field.slot {
            Slot::Element => field.name.clone(),
            Slot::Attribute => format!("{parent}/@{}", field.name),
            Slot::Text => parent.clone(),
        }
    }
}

impl Test {
    /// `value` is trimmed, and `None` if the field is absent or blank.
    #[inline]
    pub fn holds(&self, value: Option<&str>) -> bool {
        match self {
            Self::Given(given) => value.is_some() == *given,
            Self::OneOf(values) => value.is_some_and(|value| values.iter().any(|it| it.eq_ignore_ascii_case(value))),
        }
    }
}
