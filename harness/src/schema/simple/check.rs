//! Holds a text to a simple type.

use std::cmp::Ordering;

use super::kind::Resolve;
use super::number::digits;
use super::{Bound, Enumeration, Kind, SimpleType, Variety, WhiteSpace};
use crate::schema::{RuleId, Schema, TypeId, ViolationKind};
use crate::words::{counted, either, quote};

/// A message names the listed values if there are at most this many.
const MOST_VALUES_SHOWN: usize = 8;

/// What is wrong with a value.
#[derive(Debug)]
pub struct Fault {
    pub kind: ViolationKind,
    /// For `OwnRule`.
    pub rule: Option<RuleId>,
    /// The end of a sentence about it, such as "holds at most 20 characters, and has 21".
    pub detail: String,
}

/// What a text's meaning depends on.
#[derive(Clone, Copy)]
pub struct Context<'c> {
    pub schema: &'c Schema,
    /// The namespace that a prefix stands for, where the text is.
    pub resolve: &'c Resolve<'c>,
}

/// Collects faults. A text with none costs no allocation.
#[derive(Default)]
struct Faults(Vec<Fault>);

impl Faults {
    #[cold]
    fn add(&mut self, kind: ViolationKind, detail: String) {
        self.0.push(Fault { kind, rule: None, detail });
    }

    #[cold]
    fn add_own(&mut self, rule: RuleId, detail: String) {
        self.0.push(Fault { kind: ViolationKind::OwnRule, rule: Some(rule), detail });
    }
}

impl SimpleType {
    /// Everything that is wrong with a text.
    #[inline]
    pub fn check(&self, text: &str, context: Context) -> Vec<Fault> {
        let (value, mut faults) = (self.white_space.apply(text), Faults::default());
        match &self.variety {
            Variety::Atomic => self.check_atom(&value, context.resolve, &mut faults),
            _ => self.check_list_or_union(&value, context, &mut faults),
        }
        faults.0
    }

    /// Whether a text is valid, where no prefix is declared.
    pub fn allows(&self, schema: &Schema, text: &str) -> bool {
        self.faults(schema, text).is_empty()
    }

    /// As `check`, where no prefix is declared.
    pub fn faults(&self, schema: &Schema, text: &str) -> Vec<Fault> {
        self.check(text, Context { schema, resolve: &|prefix| prefix.is_empty().then(String::new) })
    }

    /// A quick test of a trimmed text by a spec's type. If it says no, `check` decides, and says why.
    #[inline(always)]
    pub(in crate::schema) fn surely_allows(&self, value: &str) -> bool {
        self.white_space == WhiteSpace::Trim
            // A length in bytes is never less than one in characters.
            && self.max_length.is_none_or(|max| value.len() <= max)
            && self.min_length.is_none_or(|min| value.len() >= min && value.is_ascii())
            && self.charset.allows(value)
            && self.special.iter().all(|(special, _)| special != value)
            && self.enumeration.as_ref().is_none_or(|listed| listed.has_as_written(value))
            && (self.kind == Kind::Text || self.is_of_its_kind_and_range(value))
            && self.patterns.iter().all(|pattern| pattern.matches(value))
            && self.restricted.iter().all(|restriction| restriction.find(value).is_none())
    }

    fn is_of_its_kind_and_range(&self, value: &str) -> bool {
        let mut faults = Faults::default();
        self.check_kind_and_range(value, &|_| None, &mut faults);
        faults.0.is_empty()
    }

    /// As `check`, for an atomic type that has no use for prefixes. White space is left as it is.
    pub fn check_alone(&self, text: &str) -> Vec<Fault> {
        let mut faults = Faults::default();
        self.check_atom(text, &|_| None, &mut faults);
        faults.0
    }

    #[inline]
    fn check_atom(&self, value: &str, resolve: &Resolve, faults: &mut Faults) {
        if let Some((_, rule)) = self.special.iter().find(|(special, _)| special == value) {
            return faults.add_own(*rule, format!("is {value:?}"));
        }
        if let Some(listed) = &self.enumeration {
            let is_plain = self.kind == Kind::Text && listed.canonical.contains(value);
            if !is_plain && !listed.canonical.contains(&*self.canonical_atom(value, resolve)) {
                if let Some(right) = listed.values.iter().find(|it| it.eq_ignore_ascii_case(value) && *it != value) {
                    return faults.add(ViolationKind::Spelling, format!("is {value:?}, which is spelt {right:?}"));
                }
                faults.add(ViolationKind::NotListed, not_listed(value, listed));
            }
        }

        // A length in bytes is never less than one in characters, so it settles most texts.
        if self.max_length.is_some_and(|max| value.len() > max) || self.min_length.is_some() {
            self.kind.length(value).into_iter().for_each(|(length, unit)| self.check_length(length, unit, faults));
        }
        if !self.charset.allows(value) {
            faults.add(ViolationKind::Charset, format!("holds only {}, and is {}", self.charset.name(), quote(value)));
        }
        if self.kind != Kind::Text {
            self.check_kind_and_range(value, resolve, faults);
        }
        self.check_patterns(value, faults);
        for restriction in &self.restricted {
            if let Some(token) = restriction.find(value) {
                faults.add_own(restriction.rule, format!("holds {token:?}"));
            }
        }
    }

    fn check_length(&self, length: usize, unit: &str, faults: &mut Faults) {
        if let Some(max) = self.max_length.filter(|&max| length > max) {
            faults.add(ViolationKind::TooLong, format!("holds at most {}, and has {length}", counted(max, unit)));
        }
        if let Some(min) = self.min_length.filter(|&min| length < min) {
            faults.add(ViolationKind::TooShort, format!("holds at least {}, and has {length}", counted(min, unit)));
        }
    }

    fn check_kind_and_range(&self, value: &str, resolve: &Resolve, faults: &mut Faults) {
        let integer = if self.kind == Kind::Integer { value.parse::<i64>().ok() } else { None };
        if integer.is_none() && !self.kind.allows(value, resolve) {
            return faults.add(ViolationKind::Format, format!("is {}, not {}", quote(value), self.kind.in_words()));
        }

        let is_outside = |bound: &&Bound, inside: Ordering| {
            let by_integers = integer.zip(bound.integer).map(|(own, bound)| i128::from(own).cmp(&bound));
            let order = by_integers.or_else(|| self.kind.compare(value, &bound.text));
            order != Some(inside) && !(bound.is_inclusive && order == Some(Ordering::Equal))
        };
        if let Some(bound) = self.lower.as_ref().filter(|bound| is_outside(bound, Ordering::Greater)) {
            let words = if bound.is_inclusive { "at least" } else { "above" };
            faults.add(ViolationKind::TooSmall, format!("must be {words} {}, and is {}", bound.text, quote(value)));
        }
        if let Some(bound) = self.upper.as_ref().filter(|bound| is_outside(bound, Ordering::Less)) {
            let words = if bound.is_inclusive { "at most" } else { "below" };
            faults.add(ViolationKind::TooLarge, format!("must be {words} {}, and is {}", bound.text, quote(value)));
        }

        let limits = [(self.total_digits, "digit"), (self.fraction_digits, "decimal place")];
        for (index, (most, unit)) in limits.into_iter().enumerate() {
            if let Some(most) = most.filter(|&most| digits(value)[index] > most) {
                let detail = format!("holds at most {}, and is {}", counted(most, unit), quote(value));
                faults.add(ViolationKind::TooLong, detail);
            }
        }
    }

    #[inline]
    fn check_patterns(&self, value: &str, faults: &mut Faults) {
        for pattern in self.patterns.iter().filter(|pattern| !pattern.matches(value)) {
            faults.add(ViolationKind::Format, format!("is {}, which does not match {}", quote(value), pattern.source));
        }
    }

    fn check_list_or_union(&self, text: &str, context: Context, faults: &mut Faults) {
        let mut value = text.into();
        if let Variety::List(item) = self.variety {
            let of_items = context.schema.simple(item).into_iter();
            let mut wrong =
                of_items.flat_map(|it| text.split_ascii_whitespace().flat_map(|word| it.check(word, context)));
            faults.0.extend(wrong.next().map(|it| Fault { detail: format!("has an item that {}", it.detail), ..it }));
            self.check_length(text.split_ascii_whitespace().count(), "item", faults);
        } else if let Some(member) = self.member_for(text, context) {
            value = member.white_space.apply(text);
        } else {
            return faults
                .add(ViolationKind::Format, format!("is {}, not {}", quote(text), self.members_in_words(context)));
        }

        self.check_patterns(&value, faults);
        if let Some(listed) =
            self.enumeration.as_ref().filter(|it| !it.canonical.contains(&self.canonical(text, context)))
        {
            faults.add(ViolationKind::NotListed, not_listed(&value, listed));
        }
    }

    fn members<'s>(&self, schema: &'s Schema) -> impl Iterator<Item = &'s Self> {
        let members: &[TypeId] = if let Variety::Union(members) = &self.variety { members } else { &[] };
        members.iter().filter_map(|&member| schema.simple(member))
    }

    /// The first member of a union that takes the text.
    fn member_for<'s>(&self, text: &str, context: Context<'s>) -> Option<&'s Self> {
        self.members(context.schema).find(|member| member.check(text, context).is_empty())
    }

    fn members_in_words(&self, context: Context) -> String {
        either(self.members(context.schema).map(|member| match (&member.variety, member.values()) {
            (_, values) if (1..=MOST_VALUES_SHOWN).contains(&values.len()) => values.join(", "),
            (Variety::Atomic, _) => format!("{} (within its facets)", member.kind.in_words()),
            _ => "a value that its type allows".into(),
        }))
    }

    /// Calls `visit` with each atomic value in a valid text, and its type.
    pub fn for_each_atom(&self, text: &str, context: Context, visit: &mut dyn FnMut(&Self, &str)) {
        match self.variety {
            Variety::Atomic => visit(self, &self.white_space.apply(text)),
            Variety::Union(_) => {
                self.member_for(text, context).into_iter().for_each(|it| it.for_each_atom(text, context, visit))
            }
            Variety::List(item) => {
                let Some(item) = context.schema.simple(item) else { return };
                text.split_ascii_whitespace().for_each(|word| item.for_each_atom(word, context, visit));
            }
        }
    }

    /// A text that is the same for two valid values if and only if they are equal, whatever their types.
    pub fn canonical(&self, text: &str, context: Context) -> String {
        let mut canonical = String::new();
        self.for_each_atom(text, context, &mut |atom, value| {
            let value = atom.canonical_atom(value, context.resolve);
            canonical += &format!("{:?} {value}\0", atom.kind.primitive());
        });
        canonical
    }

    /// The form in which a restriction of this type keeps a value that it lists.
    pub fn listed_form(&self, text: &str, context: Context) -> String {
        match self.variety {
            Variety::Atomic => self.canonical_atom(&self.white_space.apply(text), context.resolve).into_owned(),
            _ => self.canonical(text, context),
        }
    }
}

fn not_listed(value: &str, listed: &Enumeration) -> String {
    let choices =
        if listed.values.len() <= MOST_VALUES_SHOWN { either(&listed.values) } else { "a listed value".into() };
    format!("is {}, not {choices}", quote(value))
}
