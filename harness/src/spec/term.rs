//! What stands to the right of a field's key in a step: a value to send, or a test of a reply.

use std::fmt;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserializer, Visitor};
use serde::{Deserialize, Serialize};

/// Values by field key.
pub type With = IndexMap<String, Given>;
/// Expectations by field key.
pub type Asserts = IndexMap<String, Term<Tests>>;
pub type Given = Term<Shaped>;

/// What stands to the right of a field's key. Text may name variables.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "Term{T}")]
pub enum Term<T> {
    /// There, or not.
    Flag(bool),
    Text(#[schemars(with = "TextOrNumber")] String),
    Rows(Vec<IndexMap<String, Term<T>>>),
    Table(Box<T>),
}

/// Only for the JSON Schema: an integer is read as its digits.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum TextOrNumber {
    Number(i64),
    Text(String),
}

// By hand, because an untagged enum would hide which key was wrong.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Term<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Terms<T>(std::marker::PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Terms<T> {
            type Value = Term<T>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a string, an integer, true, false, a list of rows or a table")
            }
            fn visit_bool<E>(self, flag: bool) -> Result<Term<T>, E> {
                Ok(Term::Flag(flag))
            }
            fn visit_i64<E>(self, number: i64) -> Result<Term<T>, E> {
                Ok(Term::Text(number.to_string()))
            }
            fn visit_u64<E>(self, number: u64) -> Result<Term<T>, E> {
                Ok(Term::Text(number.to_string()))
            }

            fn visit_str<E>(self, text: &str) -> Result<Term<T>, E> {
                Ok(Term::Text(text.to_owned()))
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, rows: A) -> Result<Term<T>, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(rows)).map(Term::Rows)
            }
            fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Term<T>, A::Error> {
                Box::deserialize(MapAccessDeserializer::new(table)).map(Term::Table)
            }
        }
        deserializer.deserialize_any(Terms(std::marker::PhantomData))
    }
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// A value made from another, so that a fresh identifier stays fresh at any length.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shaped {
    pub from: String,
    /// Put in the middle, or in the middle of an address's local part.
    #[serde(skip_serializing_if = "is_default")]
    pub insert: String,
    /// The length to pad or cut to.
    #[serde(skip_serializing_if = "is_default")]
    pub chars: Option<usize>,
    #[serde(skip_serializing_if = "is_default")]
    pub upper: bool,
    /// Added to a number's last digit: one more, or one cent more.
    #[serde(skip_serializing_if = "is_default")]
    pub plus: i64,
    /// Multiplies a number.
    #[serde(skip_serializing_if = "is_default")]
    pub times: Option<i64>,
    /// The same number with its trailing zeros dropped, or with one more if it has none.
    #[serde(skip_serializing_if = "is_default")]
    pub respelt: bool,
}

/// What a reply's field must satisfy. Every test that is given must hold.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tests {
    #[serde(skip_serializing_if = "is_default")]
    pub is: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub not: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub one_of: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub contains: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub lacks: Option<String>,
    /// A regular expression that some part of it matches.
    #[serde(skip_serializing_if = "is_default")]
    pub matches: Option<String>,
    /// Nothing but zeros, after any letters.
    #[serde(skip_serializing_if = "is_default")]
    pub zeros: bool,
    /// What at least one row of the group must show.
    #[serde(skip_serializing_if = "is_default")]
    pub has: Asserts,
    /// The number of rows or values.
    #[serde(skip_serializing_if = "is_default")]
    pub count: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub days_after: Option<DaysAfter>,
    /// A pool in which the value must be new to the whole run.
    #[serde(skip_serializing_if = "is_default")]
    pub unique: Option<String>,
    /// With `unique`: the case that first saw the value may see it again.
    #[serde(skip_serializing_if = "is_default")]
    pub recurs: bool,
    /// A group of the request: each of its rows needs a row here that satisfies `assert`.
    #[serde(skip_serializing_if = "is_default")]
    pub each: Option<String>,
    #[serde(skip_serializing_if = "is_default", rename = "assert", alias = "see")]
    pub asserts: Asserts,
    /// A variable to keep the first value in. Later values go to `NAME.2` and on.
    #[serde(skip_serializing_if = "is_default", alias = "save")]
    pub capture: Option<String>,
    /// A variable that takes the first value seen. Every later one must be the same.
    #[serde(skip_serializing_if = "is_default")]
    pub constant: Option<String>,
    /// Judged only if it is there.
    #[serde(skip_serializing_if = "is_default")]
    pub optional: bool,
    /// The rule that a mismatch breaks, if not the step's own.
    #[serde(skip_serializing_if = "is_default")]
    pub rule: Option<String>,
}

/// A date must lie so many days after another.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DaysAfter {
    pub date: String,
    pub min: i32,
    pub max: i32,
}

/// One name, or several.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(from = "OneOrMany")]
pub struct Names(pub Vec<String>);

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a name or a list of names")]
enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl From<OneOrMany> for Names {
    fn from(names: OneOrMany) -> Self {
        Self(match names {
            OneOrMany::One(name) => vec![name],
            OneOrMany::Many(names) => names,
        })
    }
}
