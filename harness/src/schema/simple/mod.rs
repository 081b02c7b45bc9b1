//! Simple types: what a text may be.
//!
//! A [`SimpleType`] has all the facets that hold for it, its own and those that it inherits. `kind` knows how each
//! built-in type is written, `number` and `time` how their values compare, and `pattern` translates XSD's regular
//! expressions. `check` holds a text to all of that.

mod check;
mod kind;
mod number;
mod pattern;
mod quick;
mod time;
mod walk;

use std::borrow::Cow;
use std::sync::Arc;

use aho_corasick::AhoCorasick;
use foldhash::HashSet;
use schemars::JsonSchema;
use serde::Deserialize;

pub use check::{Context, Fault};
pub use kind::{Charset, Kind, date, is_true};
pub use number::number;
pub use pattern::Pattern;

use super::ids::{RuleId, TypeId};

/// What is done to white space before a text is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WhiteSpace {
    Preserve,
    /// Tabs and line ends become spaces.
    Replace,
    /// They do, and then runs of spaces become one and those at either end go.
    Collapse,
    /// It goes at either end, and stays inside.
    Trim,
}

impl WhiteSpace {
    #[inline]
    pub fn apply(self, text: &str) -> Cow<'_, str> {
        let has_other_than_spaces = |text: &str| text.bytes().any(|byte| byte < b' ');
        match self {
            Self::Trim => text.trim_ascii().into(),
            Self::Replace if has_other_than_spaces(text) => text.replace(['\t', '\n', '\r'], " ").into(),
            Self::Preserve | Self::Replace => text.into(),
            Self::Collapse => match text.trim_ascii() {
                plain if plain.bytes().all(|byte| byte > b' ') => plain.into(),
                spaced => Vec::from_iter(spaced.split_ascii_whitespace()).join(" ").into(),
            },
        }
    }
}

/// Says when two texts are the same value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Compare {
    /// The texts must have the same characters. This is the default.
    #[default]
    Exact,
    /// The texts may differ in the case of ASCII letters.
    IgnoreCase,
    /// The texts may differ in letter case and in spaces.
    Loose,
}

/// Whether a value is one thing, a list of them, or one of several kinds.
#[derive(Clone, Debug)]
pub enum Variety {
    Atomic,
    List(TypeId),
    /// Its members, with those of any plain union among them in its place.
    Union(Vec<TypeId>),
}

/// A least or greatest value.
#[derive(Clone, Debug)]
pub struct Bound {
    pub text: String,
    pub is_inclusive: bool,
    /// Its value if it is an integer, which is then compared with no parsing.
    pub integer: Option<i128>,
}

impl Bound {
    pub fn new(text: &str, is_inclusive: bool) -> Self {
        Self { text: text.to_owned(), is_inclusive, integer: text.parse().ok() }
    }

    pub fn integer(value: i128) -> Self {
        Self::new(&value.to_string(), true)
    }
}

/// The values that a type lists.
#[derive(Debug, Default)]
pub struct Enumeration {
    /// As they are written.
    pub values: Vec<String>,
    /// In the form in which equal values are equal texts.
    pub canonical: HashSet<String>,
}

impl Enumeration {
    /// Up to this many values, a look at each is quicker than a hash.
    const FEW: usize = 8;

    /// True only for a listed value, though not for every spelling of one.
    #[inline]
    fn has_as_written(&self, text: &str) -> bool {
        match self.values.len() {
            ..=Self::FEW => self.values.iter().any(|value| crate::xml::same_name(value.as_bytes(), text.as_bytes())),
            _ => self.canonical.contains(text),
        }
    }
}

/// Tokens that a text may not hold.
#[derive(Clone, Debug)]
pub struct Restriction {
    pub rule: RuleId,
    pub tokens: Vec<String>,
    finder: AhoCorasick,
    /// By byte: whether it is the rarest of some token. Few texts have one, and the others need no search.
    prefilter: [bool; 256],
}

impl Restriction {
    /// `None` if a token is empty, or if there are too many to search for.
    pub fn new(rule: RuleId, tokens: Vec<String>) -> Option<Self> {
        let mut prefilter = [false; 256];
        for token in &tokens {
            let rarest = token.bytes().min_by_key(|byte| (byte.is_ascii_alphanumeric(), byte.is_ascii_digit()))?;
            prefilter[usize::from(rarest)] = true;
        }
        Some(Self { rule, finder: AhoCorasick::builder().prefilter(false).build(&tokens).ok()?, tokens, prefilter })
    }

    #[inline]
    fn find<'t>(&self, text: &'t str) -> Option<&'t str> {
        let may_have_one = text.bytes().fold(false, |found, byte| found | self.prefilter[usize::from(byte)]);
        may_have_one.then(|| self.finder.find(text)).flatten().map(|found| &text[found.range()])
    }
}

/// A built-in kind of value, narrowed by facets.
#[derive(Clone, Debug)]
pub struct SimpleType {
    pub variety: Variety,
    /// For a list or a union, `Text`.
    pub kind: Kind,
    pub white_space: WhiteSpace,
    /// In characters. For a list it is in items, and for binary data in bytes.
    pub min_length: Option<usize>,
    pub max_length: Option<usize>,
    pub lower: Option<Bound>,
    pub upper: Option<Bound>,
    pub total_digits: Option<usize>,
    pub fraction_digits: Option<usize>,
    /// A value must match every one.
    pub patterns: Vec<Arc<Pattern>>,
    pub enumeration: Option<Arc<Enumeration>>,

    // XML Schema has no words for the rest. A spec sets them.
    pub charset: Charset,
    pub compare: Compare,
    pub restricted: Vec<Restriction>,
    /// Exact values that one rule alone governs.
    pub special: Vec<(String, RuleId)>,
    /// More values for derived cases, valid or not.
    pub samples: Vec<String>,
}

impl SimpleType {
    pub fn new(kind: Kind, white_space: WhiteSpace) -> Self {
        Self {
            variety: Variety::Atomic,
            kind,
            white_space,
            min_length: None,
            max_length: None,
            lower: None,
            upper: None,
            total_digits: None,
            fraction_digits: None,
            patterns: Vec::new(),
            enumeration: None,
            charset: Charset::default(),
            compare: Compare::default(),
            restricted: Vec::new(),
            special: Vec::new(),
            samples: Vec::new(),
        }
    }

    /// The listed values, if it has a list.
    pub fn values(&self) -> &[String] {
        self.enumeration.as_ref().map_or(&[], |listed| &listed.values)
    }

    /// The least integer that it allows, if it says.
    pub fn min(&self) -> Option<i64> {
        let bound = self.lower.as_ref()?;
        bound.integer?.checked_add((!bound.is_inclusive).into())?.try_into().ok()
    }

    pub fn max(&self) -> Option<i64> {
        let bound = self.upper.as_ref()?;
        bound.integer?.checked_sub((!bound.is_inclusive).into())?.try_into().ok()
    }

    /// Keeps it to the values between these, both included.
    pub fn set_range(&mut self, min: Option<i64>, max: Option<i64>) {
        [self.lower, self.upper] = [min, max].map(|bound| bound.map(|it| Bound::integer(it.into())));
    }

    pub fn add_restriction(&mut self, rule: RuleId, tokens: Vec<String>) -> Option<()> {
        Restriction::new(rule, tokens).map(|restriction| self.restricted.push(restriction))
    }

    /// Keeps an atomic type to these values.
    pub fn set_values(&mut self, values: Vec<String>) {
        let canonical = values.iter().map(|value| self.canonical_atom(value, &|_| None).into_owned()).collect();
        self.enumeration = Some(Enumeration { values, canonical }.into());
    }

    /// Whether two texts of an atomic type are the same value.
    pub fn same(&self, one: &str, other: &str) -> bool {
        one == other || self.canonical_atom(one, &|_| None) == self.canonical_atom(other, &|_| None)
    }

    fn canonical_atom<'t>(&self, text: &'t str, resolve: &kind::Resolve) -> Cow<'t, str> {
        match (self.kind.canonical(text, resolve), self.compare) {
            (Some(canonical), _) => canonical.into(),
            (None, Compare::Exact) => text.into(),
            (None, Compare::IgnoreCase) => text.to_ascii_lowercase().into(),
            (None, Compare::Loose) => text.replace(' ', "").to_lowercase().into(),
        }
    }
}
