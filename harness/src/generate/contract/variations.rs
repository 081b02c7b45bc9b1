//! The ways to change one place of a message: whether and how often it is there, and each value that a source has for it.

use super::judged_values::{self, JudgedValue};
use super::{Place, Portability, Template};
use crate::generate::sources::literal;
use crate::schema::Kind;
use crate::spec::{Given, Term, With, escape_dollars, path};

const MOST_OCCURRENCES: u32 = 1000;
/// More than the usual fixed buffers, of 10 to 100 items.
const LONG_LIST: u32 = 101;
const MOST_TYPES: usize = 20;

/// One way to change a message.
#[derive(Clone, Debug)]
pub struct Variation {
    /// The last part of a case's id.
    pub name: String,
    pub changes: With,
    /// The kind of constraint that it breaks, unless it is valid.
    pub violates: Option<&'static str>,
    pub portability: Portability,
}

impl Variation {
    fn new(name: &str, path: String, given: Given, violates: Option<&'static str>) -> Self {
        Self { name: name.to_owned(), changes: With::from([(path, given)]), violates, portability: Portability::Plain }
    }
}

impl Template<'_> {
    /// Every variation of a place. The validator has confirmed each as valid, or as having exactly one violation.
    pub fn variations(&self, place: &Place, all: &[Place]) -> Vec<Variation> {
        let presence = place.presence();
        if place.is_fixed || (!presence.is_empty() && self.count_violations(&presence) != Some(0)) {
            return Vec::new();
        }

        let mut variations = self.of_structure(place, all);
        variations.retain_mut(|variation| {
            let changes = presence.clone().into_iter().chain(variation.changes.clone()).collect();
            match (self.count_violations(&changes), variation.violates) {
                // A required element may be one that its group can do without.
                (Some(0), Some("required")) => (variation.name, variation.violates) = ("absent".into(), None),
                (Some(0), None) | (Some(1), Some(_)) => {}
                _ => return false,
            }
            true
        });

        let typed = place.field(self.schema).zip(place.text_type);
        if let Some((field, type_id)) = typed.filter(|(it, _)| !matches!(it.simple.kind, Kind::Id | Kind::IdRef)) {
            let has_default = self.schema[place.declaration].preset.is_some() && !place.is_attribute();
            let values =
                judged_values::for_cases(field, type_id).into_iter().filter(|it| !(has_default && it.text.is_empty()));
            variations.extend(values.map(|JudgedValue { name, text, violates }| Variation {
                portability: Portability::of(field.simple, &text),
                ..Variation::new(&name, place.path.clone(), literal(&text), violates)
            }));
        }
        variations
    }

    /// Further valid variations, which no stack gets wrong but a store may. They matter only where a value is read back.
    ///
    /// They are for a place that has valid `variations`.
    pub fn for_storage(&self, place: &Place) -> Vec<Variation> {
        let values = place.field(self.schema).into_iter().flat_map(judged_values::for_reading_back);
        let values = values.map(|it| Variation::new(&it.name, place.path.clone(), it.given(), None));

        let five = (place.max > MOST_OCCURRENCES)
            .then(|| Variation::new("medium", format!("{}[5]", place.path), Term::Flag(true), None));
        let is_valid =
            |it: &Variation| self.count_violations(&super::overlaid(&place.presence(), &it.changes)) == Some(0);
        values.chain(five.filter(is_valid)).collect()
    }

    /// Changes to whether, how often and as what a place is there. The validator is yet to confirm them.
    fn of_structure(&self, place: &Place, all: &[Place]) -> Vec<Variation> {
        let (schema, own) = (self.schema, &place.path);
        let there = |name: &str, path: String, violates| Variation::new(name, path, Term::Flag(true), violates);
        let mut found = Vec::from_iter((!place.is_in_sample).then(|| there("present", own.clone(), None)));
        if place.is_in_sample || place.min > 0 || place.depth() > 0 {
            found.push(Variation::new("missing", own.clone(), Term::Flag(false), Some("required")));
        }
        if place.is_attribute() {
            return found;
        }

        let is_nillable = schema[place.declaration].is_nillable;
        if is_nillable || place.text_type.is_some() {
            found.push(there("nil", path::join(own, path::NIL), (!is_nillable).then_some("nillable")));
        }
        // With one member, to empty it is to leave that member out.
        let members = all
            .iter()
            .filter(|it| it.is_in_sample && it.depth() == place.depth() + 1 && path::is_within(&it.path, own));
        if place.text_type.is_none() && members.count() != 1 {
            found.push(Variation::new("empty", own.clone(), Term::Text(String::new()), None));
        }
        found.extend(occurrences(place));

        let derived = schema.derived_types(place.declaration).filter(|&it| it != place.type_id).take(MOST_TYPES);
        for name in derived.filter_map(|it| schema[it].name.as_ref()) {
            let given = Term::Text(escape_dollars(&name.local));
            found.push(Variation::new(&format!("type-{}", name.local), path::join(own, path::TYPE), given, None));
        }

        let rival = all.iter().find(|it| it.depth() == place.depth() && it.is_in_sample && !it.goes_with(place));
        if let Some(rival) = rival.filter(|_| place.context.is_empty()) {
            let mut both = there("two-arms", own.clone(), Some("choice"));
            both.changes.insert(rival.path.clone(), Term::Flag(true));
            found.push(both);
        }
        found
    }

    /// Violations that a stack judges alike wherever they are, so one of each is enough for a message.
    pub fn general_violations(&self, places: &[Place]) -> Vec<(String, Variation)> {
        let elements = || {
            places.iter().filter(|it| it.is_in_sample && !it.is_attribute() && !path::is_within(&it.path, path::HEADER))
        };
        let first_that_breaks = |name, marker, given: Given, violates, candidates: &mut dyn Iterator<Item = &str>| {
            let variation = |path| Variation::new(name, path::join(path, marker), given.clone(), Some(violates));
            let mut all = candidates.take(8).map(|path| (path.to_owned(), variation(path)));
            all.find(|(_, it)| self.count_violations(&it.changes) == Some(1))
        };

        let paths = || elements().map(|place| place.path.as_str());
        // Where the first fields are credentials, which a run never garbles, others have to stand in for them.
        let after_fixed = || {
            let last_fixed = elements().rfind(|it| it.depth() == 0 && it.is_fixed).map(|it| it.path.as_str());
            paths().skip_while(move |it| Some(*it) != last_fixed).skip(1)
        };
        let containers = || elements().filter(|it| it.text_type.is_none()).map(|place| place.path.as_str());
        let (flag, text) = (Term::Flag(true), |text: &str| Term::Text(text.into()));
        let found = [
            first_that_breaks("out-of-order", path::SWAP, flag.clone(), "order", &mut paths()),
            first_that_breaks("out-of-order", path::SWAP, flag.clone(), "order", &mut after_fixed()),
            first_that_breaks(
                "undeclared-element",
                path::UNDECLARED,
                flag,
                "undeclared",
                &mut [""].into_iter().chain(containers()),
            ),
            first_that_breaks("wrong-namespace", path::NAMESPACE, text("urn:example:other"), "namespace", &mut paths()),
            first_that_breaks(
                "wrong-namespace",
                path::NAMESPACE,
                text("urn:example:other"),
                "namespace",
                &mut after_fixed(),
            ),
            first_that_breaks("unknown-type", path::TYPE, text("NoSuchType"), "derived-type", &mut containers()),
        ];
        let mut found = Vec::from_iter(found.into_iter().flatten());
        found.dedup_by(|one, other| one.1.changes == other.1.changes);
        found
    }
}

fn occurrences(place: &Place) -> Vec<Variation> {
    let nth = |number: u32| format!("{}[{number}]", place.path);
    let up_to = |name, number, violates| Variation::new(name, nth(number), Term::Flag(true), violates);
    let mut found = Vec::new();
    if place.max > 1 && place.min < 2 {
        found.push(up_to("two", 2, None));
        found.push(Variation::new("two-alike", path::join(&nth(2), path::COPY), Term::Flag(true), None));
    }
    match place.max {
        1 => found.push(up_to("twice", 2, Some("occurrences"))),
        ..=MOST_OCCURRENCES => {
            found.extend((place.max > 2).then(|| up_to("most", place.max, None)));
            found.push(up_to("too-many", place.max + 1, Some("occurrences")));
        }
        // Deep in a message, a long list of large elements says little more than one at its top.
        _ if place.text_type.is_some() || place.depth() < 3 => found.push(up_to("many", LONG_LIST, None)),
        _ => {}
    }
    found
}
