//! What a field's text may be.

use aho_corasick::AhoCorasick;
use indexmap::IndexMap;
use regex::Regex;
use schemars::JsonSchema;
use serde::Deserialize;

use super::definition::Definition;
use super::rules::{Breach, RuleId, either};
use super::source::{Place, Problem};

/// Longer bounds would make boundary cases that no endpoint should be sent.
const MAX_BOUND: usize = 100_000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    #[default]
    Text,
    Integer,
    Decimal,
    Email,
    Url,
    /// `2030-01-31`
    Date,
    /// `20300131`
    CompactDate,
    /// `2030-01-31T12:00:00+00:00`
    Timestamp,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Charset {
    /// Any script, and the guide says so.
    Unicode,
    /// The guide does not say: any character is valid, and only ASCII is demanded.
    #[default]
    Unstated,
    /// Printable ASCII.
    Ascii,
    Alphanumeric,
    Letters,
    Digits,
}

impl Charset {
    fn allows(self, text: &str) -> bool {
        match self {
            Self::Unicode | Self::Unstated => true,
            Self::Ascii => text.bytes().all(|byte| (b' '..=b'~').contains(&byte)),
            Self::Alphanumeric => text.bytes().all(|byte| byte.is_ascii_alphanumeric()),
            Self::Letters => text.bytes().all(|byte| byte.is_ascii_alphabetic()),
            Self::Digits => text.bytes().all(|byte| byte.is_ascii_digit()),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Unicode | Self::Unstated => "text",
            Self::Ascii => "printable ASCII",
            Self::Alphanumeric => "ASCII letters and digits",
            Self::Letters => "ASCII letters",
            Self::Digits => "digits",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Compare {
    #[default]
    Exact,
    IgnoreCase,
    /// Ignoring letter case and spaces.
    Loose,
}

/// A list written out, or the name of one under `[lists]`.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of strings, or the name of one")]
pub enum List {
    Named(String),
    Inline(Vec<String>),
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TypeDef {
    pub kind: Kind,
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
    pub rules: IndexMap<Breach, String>,
}

#[derive(Debug)]
pub struct Restriction {
    pub rule: RuleId,
    pub tokens: Vec<String>,
    finder: AhoCorasick,
}

#[derive(Debug)]
pub struct Type {
    pub def: TypeDef,
    pub values: Vec<String>,
    pub restricted: Vec<Restriction>,
    pub special: Vec<(String, RuleId)>,
    pattern: Option<Regex>,
    /// For each byte, whether the charset rules it out, and whether it is the telltale of a restricted token.
    classes: [u8; 256],
    /// The listed values by `loose_hash`, sorted.
    index: Vec<(u64, usize)>,
    /// Any text at all is valid.
    is_free: bool,
}

const OUTSIDE_CHARSET: u8 = 1;
const TELLTALE: u8 = 2;

/// The same for texts that differ only in ASCII case and spaces.
fn loose_hash(text: &str) -> u64 {
    text.bytes().filter(|&byte| byte != b' ').fold(0, |hash: u64, byte| hash.rotate_left(7) ^ u64::from(byte | 0x20))
}

/// What is wrong with a value: a breach, whose rule depends on the field, or a rule of the type's own.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    Breach(Breach),
    Rule(RuleId),
}

impl Type {
    pub(super) fn compile(def: &TypeDef, spec: &Definition, place: &Place) -> Result<Self, Problem> {
        if def.min_chars.zip(def.max_chars).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min_chars").problem("min_chars is above max_chars, so no value fits"));
        }
        if def.max_chars == Some(0) || def.min_chars.max(def.max_chars) > Some(MAX_BOUND) {
            return Err(place.join(&"max_chars").problem(format!("a length is from 1 to {MAX_BOUND} characters")));
        }
        if def.min.zip(def.max).is_some_and(|(min, max)| min > max) {
            return Err(place.join(&"min").problem("min is above max, so no value fits"));
        }
        if def.min.or(def.max).is_some() && def.kind != Kind::Integer {
            return Err(place.problem("min and max need kind = \"integer\"; lengths are min_chars and max_chars"));
        }
        spec.check_breach_rules(&def.rule, &def.rules, place)?;
        let list = |list: &List, place: &Place| match list {
            List::Inline(items) => Ok(items.clone()),
            List::Named(name) => {
                spec.lists.get(name).cloned().ok_or_else(|| place.unknown("list", name, spec.lists.keys()))
            }
        };
        let (mut restricted, mut special) = (Vec::new(), Vec::new());
        for (rule, tokens) in &def.restricted {
            let place = place.join(&"restricted");
            let tokens = list(tokens, &place)?;
            let finder =
                AhoCorasick::builder().prefilter(false).build(&tokens).map_err(|cause| place.problem(cause))?;
            restricted.push(Restriction { rule: spec.rule_id(rule, &place)?, tokens, finder });
        }
        for (rule, values) in &def.special {
            let place = place.join(&"special");
            let rule = spec.rule_id(rule, &place)?;
            special.extend(list(values, &place)?.into_iter().map(|value| (value, rule)));
        }
        let pattern = def.pattern.as_ref().map(|pattern| Regex::new(&format!("^(?:{pattern})$"))).transpose();
        let pattern = pattern.map_err(|cause| place.join(&"pattern").problem(cause))?;
        let values = def.values.as_ref().map(|it| list(it, &place.join(&"values"))).transpose()?.unwrap_or_default();
        let is_outside = |byte: usize| !def.charset.allows(char::from(byte as u8).encode_utf8(&mut [0; 2]));
        let mut classes = std::array::from_fn(|byte| if is_outside(byte) { OUTSIDE_CHARSET } else { 0 });
        for token in restricted.iter().flat_map(|it: &Restriction| &it.tokens) {
            let rarest = token.bytes().min_by_key(|byte| (byte.is_ascii_alphanumeric(), byte.is_ascii_digit()));
            classes[usize::from(
                rarest.ok_or_else(|| place.join(&"restricted").problem("a restricted token cannot be empty"))?,
            )] |= TELLTALE;
        }
        let mut index: Vec<_> = values.iter().map(|value| loose_hash(value)).zip(0..).collect();
        index.sort_unstable();
        let is_free = def.kind == Kind::Text
            && classes == [0; 256]
            && def.min_chars.or(def.max_chars).is_none()
            && pattern.is_none()
            && values.is_empty()
            && special.is_empty();
        let compiled = Self { def: def.clone(), values, restricted, special, pattern, classes, index, is_free };
        for value in &compiled.values {
            let mut problem = None;
            compiled.check_form(value, &mut |_, detail| problem = Some(detail));
            if let Some(detail) = problem {
                return Err(place.join(&"values").problem(format!("the listed value {value:?} {detail}")));
            }
        }
        Ok(compiled)
    }

    /// True only if `check` would find no flaw. It allocates nothing, and may say no to a value that has none.
    #[inline]
    pub fn surely_accepts(&self, value: &str) -> bool {
        self.is_free || self.passes(value)
    }

    fn passes(&self, value: &str) -> bool {
        let def = &self.def;
        if self.special.iter().any(|(special, _)| crate::xml::same_name(special.as_bytes(), value.as_bytes())) {
            return false;
        }
        if !self.values.is_empty() {
            let hash = loose_hash(value);
            return self
                .index
                .binary_search_by_key(&hash, |&(own, _)| own)
                .is_ok_and(|at| self.same(&self.values[self.index[at].1], value));
        }
        if def.kind == Kind::Integer
            && def.charset == Charset::Unstated
            && def.min_chars.or(def.max_chars).is_none()
            && self.pattern.is_none()
            && self.restricted.is_empty()
        {
            return value.parse::<i64>().is_ok_and(|number| {
                def.min.is_none_or(|min| number >= min) && def.max.is_none_or(|max| number <= max)
            });
        }
        let is_any_byte = matches!(def.charset, Charset::Unicode | Charset::Unstated) && self.restricted.is_empty();
        let found =
            if is_any_byte { 0 } else { value.bytes().fold(0, |found, byte| found | self.classes[usize::from(byte)]) };
        found & OUTSIDE_CHARSET == 0
            && def.max_chars.is_none_or(|max| value.len() <= max)
            && def.min_chars.is_none_or(|min| value.len() >= min && value.is_ascii())
            && (def.kind == Kind::Text || (def.kind != Kind::Integer && def.kind.check(value).is_ok()))
            && self.pattern.as_ref().is_none_or(|pattern| pattern.is_match(value))
            && (found & TELLTALE == 0 || !self.restricted.iter().any(|restriction| restriction.finder.is_match(value)))
    }

    /// Reports each flaw of a non-blank value, with the end of a sentence about it.
    pub fn check(&self, value: &str, report: &mut impl FnMut(Flaw, String)) {
        if let Some((_, rule)) = self.special.iter().find(|(special, _)| special == value) {
            return report(Flaw::Rule(*rule), format!("is {value:?}"));
        }
        if self.values.is_empty() {
            return self.check_form(value, report);
        }
        if self.values.iter().any(|listed| listed == value) || self.values.iter().any(|it| self.same(it, value)) {
            return;
        }
        if let Some(listed) = self.values.iter().find(|listed| listed.eq_ignore_ascii_case(value)) {
            return report(Flaw::Breach(Breach::Spelling), format!("is {value:?}, which the guide spells {listed:?}"));
        }
        let listed = if self.values.len() <= 8 { either(&self.values) } else { "a listed value".into() };
        report(Flaw::Breach(Breach::NotListed), format!("is {}, not {listed}", quote(value)));
        self.check_form(value, report);
    }

    fn check_form(&self, value: &str, report: &mut impl FnMut(Flaw, String)) {
        let def = &self.def;
        let mut breach = |breach, detail| report(Flaw::Breach(breach), detail);
        if let Some(max) = def.max_chars.filter(|&max| value.len() > max && value.chars().count() > max) {
            breach(Breach::TooLong, format!("holds at most {max} characters, and has {}", value.chars().count()));
        }
        if let Some(min) = def.min_chars.filter(|&min| value.chars().count() < min) {
            breach(Breach::TooShort, format!("holds at least {min} characters, and has {}", value.chars().count()));
        }
        if !def.charset.allows(value) {
            breach(Breach::Charset, format!("holds only {}, and is {}", def.charset.name(), quote(value)));
        }
        if let Err(expected) = def.kind.check(value) {
            breach(Breach::Format, format!("is {}, not {expected}", quote(value)));
        } else if def.kind == Kind::Integer {
            let number = value.parse().unwrap_or(if value.starts_with('-') { i128::MIN } else { i128::MAX });
            if let Some(min) = def.min.filter(|&min| number < min.into()) {
                breach(Breach::TooSmall, format!("is at least {min}, and is {}", quote(value)));
            }
            if let Some(max) = def.max.filter(|&max| number > max.into()) {
                breach(Breach::TooLarge, format!("is at most {max}, and is {}", quote(value)));
            }
        }
        if let Some(pattern) = self.pattern.as_ref().filter(|pattern| !pattern.is_match(value)) {
            breach(Breach::Format, format!("is {}, which does not match {pattern}", quote(value)));
        }
        for restriction in &self.restricted {
            if let Some(found) = restriction.finder.find(value) {
                report(Flaw::Rule(restriction.rule), format!("holds {:?}", &value[found.range()]));
            }
        }
    }

    /// Whether two texts are the same value.
    pub fn same(&self, one: &str, other: &str) -> bool {
        fn squeezed(text: &str) -> impl Iterator<Item = char> {
            text.chars().filter(|&it| it != ' ').flat_map(char::to_lowercase)
        }
        one == other
            || match (self.def.kind, self.def.compare) {
                (Kind::Integer | Kind::Decimal, _) => number(one).is_some_and(|one| Some(one) == number(other)),
                (_, Compare::Exact) => false,
                (_, Compare::IgnoreCase) => one.eq_ignore_ascii_case(other),
                (_, Compare::Loose) => squeezed(one).eq(squeezed(other)),
            }
    }
}

impl Kind {
    fn check(self, text: &str) -> Result<(), &'static str> {
        let (fits, expected) = match self {
            Self::Text => return Ok(()),
            Self::Integer => (!text.contains('.') && number(text).is_some(), "an integer"),
            Self::Decimal => (number(text).is_some(), "a decimal number"),
            Self::Email => (is_email(text), "an e-mail address"),
            Self::Url => (text.starts_with("http://") || text.starts_with("https://"), "an http or https URL"),
            Self::Date => (text.len() == 10 && date(text).is_some(), "a date as YYYY-MM-DD"),
            Self::CompactDate => (text.len() == 8 && date(text).is_some(), "a date as YYYYMMDD"),
            Self::Timestamp => (
                text.as_bytes().get(10) == Some(&b'T') && text.parse::<jiff::Timestamp>().is_ok(),
                "a time as YYYY-MM-DDThh:mm:ss+00:00",
            ),
        };
        if fits { Ok(()) } else { Err(expected) }
    }
}

pub fn date(text: &str) -> Option<jiff::civil::Date> {
    text.parse().ok()
}

/// A decimal's sign, whole part and fraction, without the zeros that change nothing.
pub fn number(text: &str) -> Option<(bool, &str, &str)> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_number =
        Charset::Digits.allows(whole) && Charset::Digits.allows(fraction) && whole.len() + fraction.len() > 0;
    is_number.then(|| (text.starts_with('-'), whole.trim_start_matches('0'), fraction.trim_end_matches('0')))
}

fn is_email(text: &str) -> bool {
    let Some(at) = text.bytes().position(|byte| byte == b'@') else { return false };
    let (local, domain) = (&text.as_bytes()[..at], &text.as_bytes()[at + 1..]);
    let (mut dots, mut previous) = (0, b'.');
    for &byte in domain {
        if matches!(byte, b' ' | b'@') || (byte, previous) == (b'.', b'.') {
            return false;
        }
        (dots, previous) = (dots + usize::from(byte == b'.'), byte);
    }
    dots > 0 && previous != b'.' && !local.is_empty() && local.iter().all(|&byte| byte != b' ')
}

/// A value for a message: quoted, escaped and cut to a readable length.
pub fn quote(value: &str) -> String {
    match value.char_indices().nth(64) {
        Some((cut, _)) => format!("{:?}...", &value[..cut]),
        None => format!("{value:?}"),
    }
}
