//! Types as a spec writes them, and how each is lowered to a simple type of the schema model.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::definition::Definition;
use super::source::{Place, Problem};
use crate::schema::{Charset, Compare, Kind, Pattern, SimpleType, ViolationKind, WhiteSpace};

/// Longer bounds would make boundary cases that no endpoint should be sent.
const MAX_BOUND: usize = 100_000;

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

impl List {
    fn items(&self, spec: &Definition, place: &Place) -> Result<Vec<String>, Problem> {
        match self {
            Self::Inline(items) => Ok(items.clone()),
            Self::Named(name) => {
                spec.lists.get(name).cloned().ok_or_else(|| place.unknown("list", name, spec.lists.keys()))
            }
        }
    }
}

impl TypeDef {
    fn check_bounds(&self, place: &Place) -> Result<(), Problem> {
        if self.min_chars.zip(self.max_chars).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min_chars").problem("min_chars is above max_chars, so no value fits"));
        }
        if self.max_chars == Some(0) || self.min_chars.max(self.max_chars) > Some(MAX_BOUND) {
            return Err(place.join(&"max_chars").problem(format!("a length is from 1 to {MAX_BOUND} characters")));
        }
        if self.min.zip(self.max).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min").problem("min is above max, so no value fits"));
        }
        if self.min.or(self.max).is_some() && self.kind != KindDef::Integer {
            return Err(place.problem("min and max need kind = \"integer\"; lengths are min_chars and max_chars"));
        }
        Ok(())
    }

    pub(super) fn lower(&self, spec: &Definition, place: &Place) -> Result<SimpleType, Problem> {
        self.check_bounds(place)?;
        spec.check_violation_rules(&self.rule, &self.rules, place)?;

        let pattern = self.pattern.as_deref().map(Pattern::from_regex).transpose();
        let mut simple = SimpleType {
            charset: self.charset,
            compare: self.compare,
            min_length: self.min_chars,
            max_length: self.max_chars,
            patterns: Vec::from_iter(pattern.map_err(|cause| place.join(&"pattern").problem(cause))?.map(Into::into)),
            samples: self.samples.clone(),
            ..SimpleType::new(self.kind.into(), WhiteSpace::Trim)
        };
        simple.set_range(self.min, self.max);
        for (rule, tokens) in &self.restricted {
            let place = place.join(&"restricted");
            let added = simple.add_restriction(spec.rule_id(rule, &place)?, tokens.items(spec, &place)?);
            added.ok_or_else(|| place.problem("a restricted token cannot be empty"))?;
        }

        let listed =
            self.values.as_ref().map(|it| it.items(spec, &place.join(&"values"))).transpose()?.unwrap_or_default();
        if let Some((value, fault)) = listed.iter().find_map(|value| Some((value, simple.check_alone(value).pop()?))) {
            return Err(place.join(&"values").problem(format!("the listed value {value:?} {}", fault.detail)));
        }
        if !listed.is_empty() {
            simple.set_values(listed);
        }

        for (rule, values) in &self.special {
            let place = place.join(&"special");
            let rule = spec.rule_id(rule, &place)?;
            simple.special.extend(values.items(spec, &place)?.into_iter().map(|value| (value, rule)));
        }
        Ok(simple)
    }
}
