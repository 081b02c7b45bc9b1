//! Random messages: changes at any number of places, each to one of its variations or to a value that is drawn afresh.

use fastrand::Rng;

use super::patterns::{self, Aim};
use super::{Place, Portability, Template, Variation};
use crate::generate::strategies;
use crate::schema::{Schema, SimpleType};
use crate::spec::{Term, With, escape_dollars, path};

/// How likely each choice is.
mod chance {
    /// A place gets a value that is drawn afresh, and not one of its variations.
    pub const NEW_VALUE: f64 = 0.35;
    /// A change inside a list goes to a later item.
    pub const LATER_ITEM: f64 = 0.3;
    /// A number or a date repeats another of the message, as code that compares two breaks where they are equal.
    pub const SAME_VALUE: f64 = 0.1;
}

/// The shares of a message's places that may be changed at once: from a few to all.
const DENSITIES: [f64; 5] = [0.05, 0.15, 0.3, 0.6, 1.0];

/// A message's places, each with its variations.
pub struct Choices {
    pub places: Vec<Place>,
    pub variations: Vec<Vec<Variation>>,
}

/// The changes of one random message, and the place of each.
#[derive(Clone, Default)]
pub struct Drawn {
    pub changes: With,
    pub places: Vec<usize>,
}

impl Choices {
    pub fn new(template: Template) -> Self {
        let (places, _) = template.places();
        let mut variations: Vec<_> = places.iter().map(|place| template.variations(place, &places)).collect();
        for (path, variation) in template.general_violations(&places) {
            let index = places.iter().position(|place| place.path == path).unwrap_or(0);
            variations.get_mut(index).into_iter().for_each(|own| own.push(variation.clone()));
        }
        Self { places, variations }
    }

    /// Keeps only some variations. A place that is left with none is never changed.
    pub fn retain(&mut self, keeps: impl Fn(&Place, &Variation) -> bool) {
        self.variations.iter_mut().zip(&self.places).for_each(|(own, place)| own.retain(|it| keeps(place, it)));
    }

    /// A valid message that goes on from `start`. `chance_of_change` scales the chance that each place is changed.
    /// With `may_be_unportable`, it may have values that stacks get wrong.
    pub fn draw(
        &self,
        template: Template,
        start: Drawn,
        chance_of_change: &dyn Fn(usize) -> f64,
        may_be_unportable: bool,
        random: &mut Rng,
    ) -> Drawn {
        let density = DENSITIES[random.usize(..DENSITIES.len())];
        let mut order: Vec<_> = (0..self.places.len()).filter(|&index| !self.variations[index].is_empty()).collect();
        random.shuffle(&mut order);

        let (mut drawn, mut steps) = (start, Vec::new());
        for index in order {
            if (steps.is_empty() || random.f64() < density) && random.f64() < chance_of_change(index) {
                let before = drawn.clone();
                let changes = self.change(template, index, may_be_unportable, &drawn, random);
                steps.extend(changes.is_some_and(|it| self.add(&mut drawn, index, it, random)).then_some(before));
            }
        }

        // Changes that are valid one by one may clash, over a key or a group. The later half goes until none do.
        while !steps.is_empty() && template.count_violations(&drawn.changes) != Some(0) {
            drawn = steps.swap_remove(steps.len() / 2);
            steps.truncate(steps.len() / 2);
        }
        drawn
    }

    /// Adds changes at a place, unless the message has no room for them.
    pub fn add(&self, drawn: &mut Drawn, index: usize, changes: With, random: &mut Rng) -> bool {
        let place = &self.places[index];
        let removes = |changes: &With, path: &str| {
            let is_gone = |own: &str, given: &_| {
                matches!(given, Term::Flag(false)) || own.ends_with(path::NIL) || *given == Term::Text(String::new())
            };
            changes.iter().any(|(own, given)| is_gone(own, given) && path::is_within(path, path::split_marker(own).0))
        };
        let clashes =
            |&other: &usize| !self.places[other].goes_with(place) || removes(&changes, &self.places[other].path);
        if removes(&drawn.changes, &place.path) || drawn.places.iter().any(clashes) {
            return false;
        }

        let is_list = |it: &&Place| it.max > 1 && it.path != place.path && path::is_within(&place.path, &it.path);
        let list = self.places.iter().find(is_list).filter(|_| random.f64() < chance::LATER_ITEM);
        let item = list.map(|list| (&list.path, format!("{}[{}]", list.path, random.u32(2..=list.max.min(4)))));
        let moved =
            |path: String| item.as_ref().map_or_else(|| path.clone(), |(list, item)| path.replacen(*list, item, 1));
        drawn.changes.extend(place.presence().into_iter().chain(changes).map(|(path, given)| (moved(path), given)));
        drawn.places.push(index);
        true
    }

    fn change(
        &self,
        template: Template,
        index: usize,
        may_be_unportable: bool,
        so_far: &Drawn,
        random: &mut Rng,
    ) -> Option<With> {
        let (schema, place) = (template.schema, &self.places[index]);
        let is_fit = |it: &&Variation| {
            it.violates.is_none() && (may_be_unportable || it.portability == Portability::Plain) && it.name != "many"
        };
        let variation = random.choice(Vec::from_iter(self.variations[index].iter().filter(is_fit)));
        let simple = place.simple(schema);

        let new = simple.filter(|_| random.f64() < chance::NEW_VALUE).and_then(|simple| {
            let earlier =
                so_far.changes.values().filter_map(|it| if let Term::Text(text) = it { Some(text) } else { None });
            let same = random
                .choice(Vec::from_iter(earlier))
                .filter(|it| !it.contains('$') && random.f64() < chance::SAME_VALUE);
            let text = same.cloned().or_else(|| value(schema, simple, random))?;
            let is_fit = simple.allows(schema, &text)
                && (may_be_unportable || Portability::of(simple, &text) == Portability::Plain);
            is_fit.then(|| With::from([(place.path.clone(), Term::Text(escape_dollars(&text)))]))
        });
        new.or_else(|| variation.map(|it| it.changes.clone()))
    }
}

/// A random value of a type, which its facets may yet refuse.
fn value(schema: &Schema, simple: &SimpleType, random: &mut Rng) -> Option<String> {
    match strategies::allowed(simple) {
        Some(strategy) => strategies::sample(&strategy, &mut strategies::runner_from(random)),
        // proptest's own texts for a pattern know neither the type's lengths nor which characters XML can hold.
        None if !simple.patterns.is_empty() => {
            patterns::draw(schema, simple, Aim { length: None, is_wild: random.bool() }, random)
        }
        None => None,
    }
}
