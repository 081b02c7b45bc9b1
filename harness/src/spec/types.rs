//! Types as a spec writes them.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::schema::{Charset, Compare, Kind, ViolationKind};

/// Says what kind of value a type holds.
// A new one also needs its values in `generate/variations.rs` and its XSD type in `export/xsd.rs`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KindDef {
    /// The value is any text. This is the default.
    #[default]
    Text,
    /// The value is a whole number.
    Integer,
    /// The value is a decimal number, such as `12.50`.
    Decimal,
    /// The value is `true`, `false`, `1` or `0`.
    Boolean,
    /// The value is an e-mail address.
    Email,
    /// The value is an absolute HTTP or HTTPS URL.
    Url,
    /// The value is a date such as `2030-01-31`.
    Date,
    /// The value is a date such as `20300131`.
    CompactDate,
    /// The value is a date and time with its offset, such as `2030-01-31T12:00:00+00:00`.
    Timestamp,
}

/// A list of strings, either written out or given by its name under `[lists]`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of strings, or the name of one")]
pub enum List {
    /// The name of an entry of `[lists]`.
    Named(String),
    /// The strings themselves.
    Inline(Vec<String>),
}

/// A type says what a field's text may be. White space at either end of the text is ignored.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TypeDef {
    /// Says what kind of value the text is. The default is `text`.
    pub kind: KindDef,
    /// Says which characters the text may hold. The default is `unstated`.
    pub charset: Charset,
    /// Says when two texts are the same value, as when one is held to `values` or to an `assert`. The default is
    /// `exact`.
    pub compare: Compare,
    /// The fewest characters that a value may have, up to 100,000. By default there is no limit.
    pub min_chars: Option<usize>,
    /// The most characters that a value may have, from 1 to 100,000. By default there is no limit.
    pub max_chars: Option<usize>,
    /// The least value, inclusive. It needs `kind = "integer"`.
    pub min: Option<i64>,
    /// The greatest value, inclusive. It needs `kind = "integer"`.
    pub max: Option<i64>,
    /// A regular expression that the whole value must match, in the syntax of Rust's `regex` crate.
    pub pattern: Option<String>,
    /// The only values that are valid, as a list or as the name of one under `[lists]`.
    pub values: Option<List>,
    /// Maps a rule's name to a list of tokens. A value that contains one of them, in the same letter case, breaks that
    /// rule.
    pub restricted: IndexMap<String, List>,
    /// Maps a rule's name to a list of exact values. That rule alone says what such a value gets, and the type's other
    /// limits do not apply to it.
    pub special: IndexMap<String, List>,
    /// Further values to send in the derived cases. They may be valid or not, and the type decides which they are.
    pub samples: Vec<String>,
    /// The name of the rule that a wrong value breaks, unless the field or the type's `rules` name another. It covers
    /// violations of length, charset, listed values, format and range.
    pub rule: Option<String>,
    /// Maps a kind of violation, such as `too-long`, to the name of the rule that it breaks in a field of this type,
    /// unless the field names another.
    pub rules: IndexMap<ViolationKind, String>,
}

impl From<KindDef> for Kind {
    fn from(kind: KindDef) -> Self {
        match kind {
            KindDef::Text => Self::Text,
            KindDef::Integer => Self::Integer,
            KindDef::Decimal => Self::Decimal,
            KindDef::Boolean => Self::Boolean,
            KindDef::Email => Self::Email,
            KindDef::Url => Self::Url,
            KindDef::Date => Self::Date,
            KindDef::CompactDate => Self::CompactDate,
            KindDef::Timestamp => Self::Timestamp,
        }
    }
}
