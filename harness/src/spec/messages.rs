//! Messages and their parts, as a spec writes them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::schema::{Blank, Presence, Test, ViolationKind};

/// How the elements inside an element go together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Children {
    #[default]
    AnyOrder,
    /// In the order of the part's fields.
    InOrder,
    /// Exactly one of the part's fields.
    OneOf,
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
    /// How the elements of its part go together.
    pub(super) children: Children,
    /// Its values go by a path such as `billing/street`. A part that a message uses twice is nested by itself.
    pub(super) nested: bool,
    /// It may occur any number of times. Each occurrence is a row.
    pub(super) repeats: bool,
    /// It occurs exactly so often, if it is there at all.
    pub(super) count: Option<u32>,
    /// It repeats, and occurs at least so often if it is there at all.
    pub(super) min_count: Option<u32>,
    /// It repeats, and occurs at most so often.
    pub(super) max_count: Option<u32>,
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
    pub(super) rules: IndexMap<ViolationKind, String>,
    pub(super) when: Option<Vec<FieldDef>>,
    #[serde(rename = "if")]
    pub(super) conditions: IndexMap<String, Test>,
}

/// How a message is written on the wire.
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

/// A request or a reply.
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
    /// The part that is the root's content.
    pub part: Option<String>,
    /// How the elements of that part go together.
    pub(super) children: Children,
    /// A part whose fields are blocks of the SOAP Header.
    pub header: Option<String>,
    /// Changes to fields at any depth, by key.
    pub(super) fields: IndexMap<String, FieldDef>,
    /// The rule for a violation that names none nearer to its field, and for each kind of violation.
    pub(super) rule: Option<String>,
    pub(super) rules: IndexMap<ViolationKind, String>,
    pub select: Option<Selector>,
    /// The message that answers this one. A message with none is a reply.
    pub reply: Option<String>,
    /// A reply's set of codes, and the keys of its code and of that code's description. With no code, any such
    /// reply is a success.
    pub codes: Option<String>,
    pub code: Option<String>,
    pub description: Option<String>,
}
