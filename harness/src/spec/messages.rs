//! Messages and their parts, as a spec writes them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::schema::{Blank, Presence, Test, ViolationKind};

/// Says how the child elements of an element go together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Children {
    /// The elements may come in any order. This is the default.
    #[default]
    AnyOrder,
    /// The elements come in the order of the part's fields.
    InOrder,
    /// Exactly one of the part's elements is there.
    OneOf,
}

/// A field of a part: an element, an attribute or an element's text. An entry of `when`, or of a message's `fields`,
/// uses some of the same keys to change a field.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FieldDef {
    /// The field's place below its parent element: a path such as `A/B`, `A/@c` for an attribute, or `.` for the
    /// parent's text. A field with a `part` and no `at` adds that part's fields to its parent.
    pub(super) at: Option<String>,
    /// Other XML names that are accepted for the field. Requests are sent with the name in `at`.
    pub(super) also_named: Vec<String>,
    /// The fixture that gives the field's XML name, where the guide does not. A case that sends the field is skipped if
    /// the profile lacks that fixture.
    pub(super) named_by: Option<String>,
    /// The namespace URI of the element, which the elements inside it inherit. The default is its parent's.
    pub(super) namespace: Option<String>,
    /// The key of another field for which this one is a second place. A value that is found here is read under that
    /// key.
    pub(super) read_as: Option<String>,
    /// If true, the element is accepted at any depth below its parent.
    pub(super) anywhere: bool,
    /// The name of the part that is the element's content. A field has a `part` or a `type`, and not both.
    pub(super) part: Option<String>,
    /// Says how the elements of the field's `part` go together. The default is `any-order`.
    pub(super) children: Children,
    /// If true, the fields inside it go by a path of keys, such as `billing/street`, so that two parts can have the
    /// same key. A part that a message uses twice is always nested.
    pub(super) nested: bool,
    /// If true, the element may occur any number of times, and each occurrence is called a row. A field with a `type`
    /// cannot repeat.
    pub(super) repeats: bool,
    /// The exact number of times that the element occurs, if it is there at all. It implies `repeats`.
    pub(super) count: Option<u32>,
    /// The fewest times that the element occurs, if it is there at all; the default is 1. It implies `repeats`.
    pub(super) min_count: Option<u32>,
    /// The most times that the element occurs; by default there is no limit. It implies `repeats`.
    pub(super) max_count: Option<u32>,
    /// If true, no two rows of the repeating element around the field may have the same value in it.
    pub(super) unique: bool,
    /// Maps a rule's name to two values. A message breaks that rule if the field has one of them in one row and the
    /// other in another row.
    pub(super) clashes: IndexMap<String, [String; 2]>,
    /// If true, the endpoint invents the value, as it does an order number. Snapshots mask it, and `fuzz` does not
    /// expect it to equal the reference's.
    pub(super) generated: bool,
    /// The name of the entry of `[types]` that the field's text must fit. An attribute or a text needs one.
    #[serde(rename = "type")]
    pub(super) type_name: Option<String>,
    /// Says whether the field must be there. The default is `required`, and `optional` for an arm of a choice.
    pub(super) presence: Option<Presence>,
    /// Says whether the field may be there with no value. The default is `refused`.
    pub(super) blank: Option<Blank>,
    /// The name of the rule that a violation in this field breaks, unless `rules` names another. It does not cover the
    /// kinds `unexpected`, `repeated` and `namespace`.
    pub(super) rule: Option<String>,
    /// Maps a kind of violation, such as `missing`, to the name of the rule that it breaks in this field. It goes
    /// before the rules of the type, the message and `[judging]`.
    pub(super) rules: IndexMap<ViolationKind, String>,
    /// Lists changes to the field's `type`, `presence`, `blank`, `rule` or `rules`, each with an `if`. The first entry
    /// whose `if` holds applies.
    pub(super) when: Option<Vec<FieldDef>>,
    /// In an entry of `when`, maps the key of another field, or `fixtures.NAME`, to a test of its value. The entry
    /// applies if all of the tests hold.
    #[serde(rename = "if")]
    pub(super) conditions: IndexMap<String, Test>,
}

/// Says how a message is written on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Syntax {
    /// The message is an XML document. This is the default.
    #[default]
    Xml,
    /// The message is any body, or none. As a reply, its outcome is the HTTP status.
    Text,
    /// The message is a flat JSON object. As a reply, its outcome is the HTTP status.
    Json,
    /// The message is a URL's query or a form, and its fields are the parameters.
    Query,
    /// The message is tab-separated text, and its part has one repeating field, which is a row. As a reply, its outcome
    /// is the HTTP status.
    Table,
}

/// A test that tells a message from others with the same root element.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Selector {
    /// The path, below the root, of the element or attribute to look at, such as `A/B` or `A/@c`.
    pub at: String,
    /// The value that must stand at that path, in any letter case. Without it, any value will do.
    pub is: Option<String>,
}

/// A message of the protocol. It is a request if it has `reply`, and otherwise a reply.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MessageDef {
    /// Says how the message is written on the wire. The default is `xml`.
    pub syntax: Syntax,
    /// The local name of the root element. Every message needs one, unless its syntax is `text` or `json`.
    pub root: String,
    /// The namespace URI of the root element, which the elements inside it inherit. By default there is none.
    pub namespace: String,
    /// If true, only the root element is in `namespace`, and the elements inside it are in none.
    pub unqualified: bool,
    /// If true, the root element may have any name, and the message may be in any namespace.
    pub any_root: bool,
    /// The label of a character encoding, such as `windows-1252`, in which the reference writes this reply in place of
    /// UTF-8. A `table` message that is not valid Unicode is read in it.
    pub encoding: Option<String>,
    /// The key of a field whose number goes up by one from each such message to the next. `validate` warns of gaps and
    /// duplicates among the files that it is given.
    pub sequence: Option<String>,
    /// If true, the request changes nothing on the endpoint, so the plan that `check` prints does not count it as an
    /// order.
    pub only_reads: bool,
    /// For a `query` message, lists the beginnings of the parameter names by which `validate` tells it from other URLs.
    /// By default, any of the message's parameters does that.
    pub own_parameters: Option<Vec<String>>,
    /// For a `table` message, lists the tables of fixtures that `init --datapack` fills from its rows.
    pub fills: Vec<String>,
    /// The name of the part that is the content of the root element.
    pub part: Option<String>,
    /// Says how the elements directly inside the root go together. The default is `any-order`.
    pub(super) children: Children,
    /// The name of a part whose fields are blocks of the SOAP Header. Only a SOAP service can take such a request.
    pub header: Option<String>,
    /// Changes fields for this message alone, by their keys and at any depth. An entry may set `at`, `part`, `type`,
    /// `presence`, `blank`, `rule`, `rules` and `when`.
    pub(super) fields: IndexMap<String, FieldDef>,
    /// The name of the rule that a violation in this message breaks, unless the field, its type or the message's
    /// `rules` name another. By default `[judging]` decides.
    pub(super) rule: Option<String>,
    /// Maps a kind of violation to the name of the rule that it breaks in this message, unless the field or its type
    /// names another.
    pub(super) rules: IndexMap<ViolationKind, String>,
    /// Tells this message from others with the same root element. A message whose `select` fits goes before one that
    /// has none.
    pub select: Option<Selector>,
    /// The name of the message that answers this one. A message without it is itself a reply.
    pub reply: Option<String>,
    /// For a reply, the name of the set under `[codes]` that its code comes from. An XML reply has both `codes` and
    /// `code`, or neither.
    pub codes: Option<String>,
    /// For a reply, the key of the field that holds its business code. An XML reply without one is a success whenever
    /// it comes.
    pub code: Option<String>,
    /// For a reply, the key of the field that holds the text that goes with its code. Findings quote that text.
    pub description: Option<String>,
}
