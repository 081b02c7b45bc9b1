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

/// What stands to the right of a field's key: a value to send in `with`, `mutate` or `let`, or what a reply must show
/// in `assert`.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "Term{T}")]
pub enum Term<T> {
    /// `true` says that the field is there, and `false` that it is not. In `assert`, a blank field counts as not there.
    Flag(bool),
    /// The field's value. It may be a variable, as `$name`, or hold some, as `${name}`; `$$` is a dollar sign.
    Text(#[schemars(with = "TextOrNumber")] String),
    /// The rows of a repeating or nested field, each a table by key. In `assert`, the reply must have just these rows,
    /// in any order.
    Rows(Vec<IndexMap<String, Term<T>>>),
    /// A table that makes a value from another one or, in `assert`, a table of tests.
    Table(Box<T>),
}

/// A value that is written as a string or as an integer.
#[derive(JsonSchema)]
#[schemars(untagged)]
#[expect(dead_code, reason = "only its schema is used")]
enum TextOrNumber {
    /// An integer, which is read as its digits.
    Number(i64),
    /// A string, which may hold variables.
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

/// A table that makes a value from another, so that a fresh identifier stays fresh in any form. Its keys apply in the
/// order `times`, `plus`, `respelt`, `upper`, `insert`, `chars`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Shaped {
    /// The text to start from, which is usually a variable such as `$id`.
    pub from: String,
    /// A text to put into the middle of the value, or into the middle of an e-mail address's local part.
    #[serde(skip_serializing_if = "is_default")]
    pub insert: String,
    /// The length, in characters, to pad or cut the value to. By default it keeps its length.
    #[serde(skip_serializing_if = "is_default")]
    pub chars: Option<usize>,
    /// If true, the value is put into upper case.
    #[serde(skip_serializing_if = "is_default")]
    pub upper: bool,
    /// An amount to add to a number, in units of its last digit: 1 turns `7` into `8`, and `1.50` into `1.51`. The
    /// default is 0.
    #[serde(skip_serializing_if = "is_default")]
    pub plus: i64,
    /// A whole number to multiply a number by. The default is 1.
    #[serde(skip_serializing_if = "is_default")]
    pub times: Option<i64>,
    /// If true, a number is written in another way with the same value: `1.50` as `1.5`, `1.5` as `1.50`, and `2` as
    /// `2.0`.
    #[serde(skip_serializing_if = "is_default")]
    pub respelt: bool,
}

/// A table of tests of a reply's field. Unless it is `optional` or its `count` is 0, the field must be there and not be
/// blank.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Tests {
    /// The value that the field must have, compared as its type says. Beside it, the other tests of the value are not
    /// made, and nothing is captured.
    #[serde(skip_serializing_if = "is_default")]
    pub is: Option<String>,
    /// A value that the field must not have.
    #[serde(skip_serializing_if = "is_default")]
    pub not: Option<String>,
    /// The values of which the field must have one.
    #[serde(skip_serializing_if = "is_default")]
    pub one_of: Vec<String>,
    /// A text that the value must contain, in the same letter case.
    #[serde(skip_serializing_if = "is_default")]
    pub contains: Option<String>,
    /// A text that the value must not contain, in the same letter case.
    #[serde(skip_serializing_if = "is_default")]
    pub lacks: Option<String>,
    /// A regular expression that some part of the value must match.
    #[serde(skip_serializing_if = "is_default")]
    pub matches: Option<String>,
    /// If true, the value must be nothing but zeros, after any letters at its start.
    #[serde(skip_serializing_if = "is_default")]
    pub zeros: bool,
    /// For a repeating field, maps keys to what at least one of its rows must show.
    #[serde(skip_serializing_if = "is_default")]
    pub has: Asserts,
    /// The number of rows or values that the field must have. It is written as a string, such as `"2"`, and may be a
    /// variable.
    #[serde(skip_serializing_if = "is_default")]
    pub count: Option<String>,
    /// Says how many days after another date the field's date must lie.
    #[serde(skip_serializing_if = "is_default")]
    pub days_after: Option<DaysAfter>,
    /// The name of a pool of values. The value must not have been seen in that pool before, in the whole run.
    #[serde(skip_serializing_if = "is_default")]
    pub unique: Option<String>,
    /// If true, the case that first saw a `unique` value may see it again.
    #[serde(skip_serializing_if = "is_default")]
    pub recurs: bool,
    /// The key of a repeating field of the request. The reply must have one row here for each row that was sent there,
    /// and that row must satisfy `assert`; the other tests are then not made.
    #[serde(skip_serializing_if = "is_default")]
    pub each: Option<String>,
    /// For a repeating field, maps keys to what every row must show. With `each`, `$sent.KEY` is a value of the
    /// request's matching row.
    #[serde(skip_serializing_if = "is_default", rename = "assert", alias = "see")]
    pub asserts: Asserts,
    /// The name of a variable that keeps the field's value for later steps. If there are several values, the second
    /// goes to `NAME.2`, and so on.
    #[serde(skip_serializing_if = "is_default", alias = "save")]
    pub capture: Option<String>,
    /// The name of a variable that keeps the first value that the case sees. Every later value that is tested with the
    /// same name must equal it.
    #[serde(skip_serializing_if = "is_default")]
    pub constant: Option<String>,
    /// If true, the tests are made only when the field is there and not blank.
    #[serde(skip_serializing_if = "is_default")]
    pub optional: bool,
    /// The name of the rule that a failed test breaks. The default is the rule that the step expects, or the one that
    /// an entry of `replies` stands under.
    #[serde(skip_serializing_if = "is_default")]
    pub rule: Option<String>,
}

/// A test that a date lies within a range of days after another date.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DaysAfter {
    /// The date to count from, which is usually a variable such as `$today`.
    pub date: String,
    /// The fewest days after that date, inclusive.
    pub min: i32,
    /// The most days after that date, inclusive.
    pub max: i32,
}

/// One name, or a list of names.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(from = "OneOrMany")]
pub struct Names(pub Vec<String>);

/// One name, or a list of names.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a name or a list of names")]
enum OneOrMany {
    /// A single name.
    One(String),
    /// A list of names.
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
