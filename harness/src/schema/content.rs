//! Matches an element's children to an ordered content model.
//!
//! A greedy pass settles almost every valid document. Only if it fails does an exact one follow every way through the
//! model at once, which also copes with ambiguous models and with counts inside counts. Neither builds an automaton, so
//! a large schema opens at once and a `maxOccurs` of millions costs nothing.

use std::collections::BTreeSet;

use super::components::{Group, Wildcard};
use super::{Compositor, DeclarationId, Particle, Schema, Term};
use crate::xml::Element;

/// How many times in all a document's children may be held against a particle by the exact pass.
pub const MOST_STEPS: usize = 20_000_000;

/// What a child stands for.
#[derive(Clone, Copy)]
pub enum Matched<'s> {
    Element(DeclarationId),
    Any(&'s Wildcard),
}

/// Why children do not fit a model.
pub enum Misfit<'s> {
    /// No way leads past the child at this place, which may be the end.
    At {
        place: usize,
        /// What might have stood there.
        expected: Vec<&'s Term>,
        /// Of those, the one without which the greedy pass could not go on.
        required: Option<DeclarationId>,
    },
    /// The steps ran out.
    TooComplex,
}

/// Places between children: 0 is before the first.
type Places = BTreeSet<usize>;

/// One list of children, and what is known of it so far.
pub struct Matcher<'s, 'c> {
    schema: &'s Schema,
    children: &'c [Element<'s>],
    /// By child.
    pub matched: Vec<Option<Matched<'s>>>,
    steps_left: &'c mut usize,
    furthest: usize,
    expected: Vec<&'s Term>,
    /// The last required element that the greedy pass did not find, and where.
    lacking: Option<(usize, DeclarationId)>,
}

impl Term {
    /// What `child` is, if this element or wildcard takes it.
    #[inline]
    pub(super) fn matching<'s>(&'s self, schema: &Schema, child: Element) -> Option<Matched<'s>> {
        let is_it = |id: &DeclarationId| schema[*id].is_named(child.namespace(), child.name());
        match self {
            Self::Element(id) if is_it(id) => Some(Matched::Element(*id)),
            Self::Element(id) => schema[*id].substitutes.iter().copied().find(is_it).map(Matched::Element),
            Self::Any(wildcard) => wildcard.namespaces.has(child.namespace()).then_some(Matched::Any(wildcard)),
            Self::Group(_) => None,
        }
    }
}

impl<'s, 'c> Matcher<'s, 'c> {
    pub fn new(schema: &'s Schema, children: &'c [Element<'s>], steps_left: &'c mut usize) -> Self {
        let matched = vec![None; children.len()];
        Self { schema, children, matched, steps_left, furthest: 0, expected: Vec::new(), lacking: None }
    }

    pub fn run(&mut self, model: &'s Particle) -> Result<(), Misfit<'s>> {
        if self.greedily(model, 0) == Some(self.children.len()) {
            return Ok(());
        }

        self.matched.fill(None);
        let ends = self.ends(model, Places::from([0]));
        match () {
            _ if ends.contains(&self.children.len()) => Ok(()),
            _ if *self.steps_left == 0 => Err(Misfit::TooComplex),
            _ => Err(Misfit::At {
                place: self.furthest,
                expected: std::mem::take(&mut self.expected),
                required: self.lacking.filter(|(place, _)| *place == self.furthest).map(|(_, id)| id),
            }),
        }
    }

    /// Takes as many occurrences as there are, and returns the place after them.
    fn greedily(&mut self, particle: &'s Particle, mut place: usize) -> Option<usize> {
        for count in 0..particle.max {
            let next = match &particle.term {
                Term::Group(group) => self.group_greedily(group, place),
                term => self.children.get(place).and_then(|child| term.matching(self.schema, *child)).map(|matched| {
                    self.matched[place] = Some(matched);
                    place + 1
                }),
            };
            match (next, &particle.term) {
                (Some(next), _) if next > place => place = next,
                (Some(_), _) => break,
                (None, _) if count >= particle.min => break,
                (None, Term::Element(id)) if self.lacking.is_none_or(|(earlier, _)| earlier <= place) => {
                    self.lacking = Some((place, *id));
                    return None;
                }
                (None, _) => return None,
            }
        }
        Some(place)
    }

    fn group_greedily(&mut self, group: &'s Group, place: usize) -> Option<usize> {
        let lacking = self.lacking;
        let end = match group.compositor {
            Compositor::Sequence => group.particles.iter().try_fold(place, |place, it| self.greedily(it, place)),
            _ => group.particles.iter().find_map(|it| self.greedily(it, place).filter(|&end| end > place)),
        };

        // No one arm of a choice is required.
        if group.compositor != Compositor::Sequence && self.lacking.is_some_and(|(at, _)| at == place) {
            self.lacking = lacking;
        }
        end.or(group.is_emptiable.then_some(place))
    }

    /// Every place at which `particle` can end, if it starts at any of `starts`.
    fn ends(&mut self, particle: &'s Particle, starts: Places) -> Places {
        let min = if particle.is_emptiable() { 0 } else { particle.min };
        let mut ends = if min == 0 { starts.clone() } else { Places::new() };
        let mut frontier = starts;
        for count in 1..=particle.max {
            if frontier.is_empty() || *self.steps_left == 0 {
                break;
            }
            *self.steps_left = self.steps_left.saturating_sub(frontier.len());

            frontier = self.term_ends(&particle.term, frontier);
            // A place that fewer occurrences have reached leads nowhere new.
            if count >= min {
                frontier.retain(|&place| ends.insert(place));
            }
        }
        ends
    }

    fn term_ends(&mut self, term: &'s Term, starts: Places) -> Places {
        match term {
            Term::Group(group) if group.compositor == Compositor::Sequence => {
                group.particles.iter().fold(starts, |starts, particle| self.ends(particle, starts))
            }
            Term::Group(group) => group.particles.iter().flat_map(|it| self.ends(it, starts.clone())).collect(),
            _ => starts.into_iter().filter_map(|place| self.step(term, place)).collect(),
        }
    }

    fn step(&mut self, term: &'s Term, place: usize) -> Option<usize> {
        let Some(matched) = self.children.get(place).and_then(|child| term.matching(self.schema, *child)) else {
            if place == self.furthest {
                self.expected.push(term);
            }
            return None;
        };

        // In an ambiguous model, a declaration says more than a wildcard.
        if !matches!(self.matched[place], Some(Matched::Element(_))) {
            self.matched[place] = Some(matched);
        }
        if place >= self.furthest {
            self.furthest = place + 1;
            self.expected.clear();
        }
        Some(place + 1)
    }
}
