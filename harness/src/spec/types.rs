//! Types as a spec writes them, and how each is lowered to a simple type of the schema model.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::definition::Definition;
use super::source::{Place, Problem};
use crate::schema::{Charset, Compare, Kind, Pattern, SimpleType, ViolationKind, WhiteSpace};

/// Longer bounds would make boundary cases that no endpoint should be sent.
const MAX_BOUND: usize = 100_000;

/// The kinds of value that a spec can name.
// A new one also needs its values in `generate/variations.rs` and its XSD type in `export/xsd.rs`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum KindDef {
    #[default]
    Text,
    Integer,
    Decimal,
    /// `true`, `false`, `1` or `0`
    Boolean,
    Email,
    Url,
    /// `2030-01-31`
    Date,
    /// `20300131`
    CompactDate,
    /// `2030-01-31T12:00:00+00:00`
    Timestamp,
}

/// A list written out, or the name of one under `[lists]`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of strings, or the name of one")]
pub enum List {
    Named(String),
    Inline(Vec<String>),
}

/// What a field's text may be.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TypeDef {
    pub kind: KindDef,
    pub charset: Charset,
    pub compare: Compare,
    pub min_chars: Option<usize>,
    pub max_chars: Option<usize>,
    pub min: Option<i64>,
    pub max: Option<i64>,
    pub pattern: Option<String>,
    pub values: Option<List>,
    /// For each rule, the tokens that the text may not hold.
    pub restricted: IndexMap<String, List>,
    /// For each rule, exact values that it alone governs.
    pub special: IndexMap<String, List>,
    /// More values for the derived cases, valid or not.
    pub samples: Vec<String>,
    pub rule: Option<String>,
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
