//! Walks a content model, and chooses which children an element gets: the sample's, and those that a change needs.

use super::builder::{BYTES_PER_ELEMENT, Builder, MOST_SIZE, Parent};
use crate::generate::contract::names;
use crate::generate::contract::portability;
use crate::message::Value;
use crate::schema::{Compositor, DeclarationId, Group, IMPOSSIBLE, Kind, Particle, Term};
use crate::spec::path;
use crate::xml::MAX_DEPTH;

impl<'b> Builder<'b> {
    /// Whether a change needs more of a particle than the parent has had.
    fn is_wanted(&self, particle: &Particle, parent: &Parent) -> bool {
        match &particle.term {
            _ if self.changes.is_empty() => false,
            Term::Element(id) => self.schema.stand_ins(*id).any(|id| self.still_wanted(id, parent) > 0),
            Term::Group(group) => group.particles.iter().any(|inner| self.is_wanted(inner, parent)),
            Term::Any(_) => false,
        }
    }

    fn still_wanted(&self, id: DeclarationId, parent: &Parent) -> u32 {
        let name = self.schema[id].name.local.as_str();
        let wanted = if self.changes.is_empty() { 0 } else { self.wanted(&path::join(parent.path, name)) };
        wanted.saturating_sub(parent.counts.get(name).copied().unwrap_or(0))
    }

    /// Whether the user has fixed the value of one of a particle's own elements.
    fn has_fixed_value(&self, particle: &Particle, parent: &Parent) -> bool {
        let is_fixed = |leaf: &Particle| match leaf.term {
            Term::Element(id) => {
                let path = path::join(parent.path, &self.schema[id].name.local);
                self.template.fixed_value(&path).is_some() || self.stand_in_for_fixed(id, parent).is_some()
            }
            _ => false,
        };
        self.template.fixed.is_some() && particle.leaves().into_iter().any(is_fixed)
    }

    /// The element, or the member of its substitution group, that the whole path of a fixed value leads to or through.
    fn stand_in_for_fixed(&self, head: DeclarationId, parent: &Parent) -> Option<DeclarationId> {
        self.template.fixed?;
        self.schema.stand_ins(head).find(|&id| self.template.is_on_fixed_path(parent.path, &self.schema[id].name.local))
    }

    /// Whether the sample has an optional particle. It has none that would recurse, or that needs something else.
    fn is_in_sample(&mut self, particle: &Particle, parent: &Parent) -> bool {
        let schema = self.schema;
        let is_easy = |id: DeclarationId| {
            let is_alone =
                |id| schema.simple(id).is_none_or(|it| !matches!(it.kind, Kind::IdRef | Kind::Entity | Kind::Notation));
            schema.usual_type(id).is_some_and(|it| !self.open.contains(&it) && is_alone(it))
        };
        let is_possible = match &particle.term {
            Term::Element(id) => schema.stand_ins(*id).any(is_easy) || self.stand_in_for_fixed(*id, parent).is_some(),
            Term::Group(_) => schema.least_size_of(&Particle { min: 1, ..particle.clone() }) != IMPOSSIBLE,
            Term::Any(_) => false,
        };
        let is_too_deep = self.open.len() > self.levels && !self.has_fixed_value(particle, parent);
        self.made.is_cut |= is_possible && is_too_deep;
        is_possible && !is_too_deep
    }

    /// `is_last` if no group around it will come round again, so that all that is still wanted must go here.
    pub(super) fn particle<'p>(&mut self, particle: &'b Particle, parent: &mut Parent<'p>, is_last: bool)
    where
        'b: 'p,
    {
        self.made.size += match &particle.term {
            _ if self.made.size >= MOST_SIZE => return,
            Term::Element(id) => self.schema[*id].substitutes.len().max(1),
            Term::Group(group) if group.compositor == Compositor::Choice => group.particles.len(),
            _ => 1,
        };
        let is_there = particle.min > 0 || self.is_wanted(particle, parent) || self.is_in_sample(particle, parent);
        if !is_there || self.open.len() >= MAX_DEPTH - 2 {
            return;
        }

        match &particle.term {
            Term::Element(head) => self.occurrences(*head, particle, parent, is_last),
            Term::Any(wildcard) => {
                let count = (particle.min as usize).min(MOST_SIZE);
                self.made.size += count;
                let node = self.any_element(wildcard, parent.path);
                parent.node.children.extend(std::iter::repeat_n(node, count));
            }
            Term::Group(group) => {
                for round in 1..=particle.max {
                    let before = parent.added;
                    self.group(group, parent, is_last && round == particle.max);
                    let has_grown = parent.added > before && self.made.size < MOST_SIZE;
                    if !has_grown || (round >= particle.min && !self.is_wanted(particle, parent)) {
                        break;
                    }
                }
            }
        }
    }

    fn group<'p>(&mut self, group: &'b Group, parent: &mut Parent<'p>, is_last: bool)
    where
        'b: 'p,
    {
        if group.compositor != Compositor::Choice {
            return group.particles.iter().for_each(|particle| self.particle(particle, parent, is_last));
        }

        // Arms may share their first elements, so the one that has the most of what is wanted goes first.
        let wanted_in = |arm: &Particle| arm.leaves().into_iter().filter(|leaf| self.is_wanted(leaf, parent)).count();
        let mut arms: Vec<_> =
            group.particles.iter().map(|arm| (wanted_in(arm), arm)).filter(|(count, _)| *count > 0).collect();
        arms.sort_by_key(|(count, _)| std::cmp::Reverse(*count));
        if arms.is_empty() {
            return self.usual_arm(group, parent).into_iter().for_each(|arm| self.particle(arm, parent, is_last));
        }
        for (_, arm) in arms.into_iter().take(if is_last { usize::MAX } else { 1 }) {
            if self.is_wanted(arm, parent) {
                self.particle(arm, parent, is_last);
            }
        }
    }

    /// The first arm that is no error, or where the message must not grow, the smallest.
    fn usual_arm(&self, choice: &'b Group, parent: &Parent) -> Option<&'b Particle> {
        let possible = || choice.particles.iter().filter(|arm| self.schema.least_size_of(arm) != IMPOSSIBLE);
        let has_recursed = self.open.split_last().is_some_and(|(own, outer)| outer.contains(own));
        let is_error =
            |arm: &&Particle| matches!(arm.term, Term::Element(id) if names::is_error(&self.schema[id].name.local));
        let first = possible().filter(|arm| !matches!(arm.term, Term::Any(_))).min_by_key(is_error);
        let first = first.filter(|_| !has_recursed && self.open.len() <= self.levels + 1);
        let smallest = || possible().min_by_key(|arm| self.schema.least_size_of(arm));
        possible().find(|arm| self.has_fixed_value(arm, parent)).or(first).or_else(smallest)
    }

    fn occurrences<'p>(&mut self, head: DeclarationId, particle: &Particle, parent: &mut Parent<'p>, is_last: bool)
    where
        'b: 'p,
    {
        let schema = self.schema;
        let wanted = schema.stand_ins(head).find(|&id| self.still_wanted(id, parent) > 0);
        let size = |id: &DeclarationId| schema.usual_type(*id).map_or(IMPOSSIBLE, |it| schema.least_size(it));
        let wanted = wanted.or_else(|| self.stand_in_for_fixed(head, parent));
        let id = wanted.or_else(|| schema.stand_ins(head).min_by_key(size)).unwrap_or(head);
        let (name, wanted) = (schema[id].name.local.as_str(), self.still_wanted(id, parent));

        for _ in 0..if is_last { wanted } else { wanted.min(particle.max) }.max(particle.min).max(1) {
            let count = parent.counts.entry(name).or_default();
            (*count, parent.added) = (*count + 1, parent.added + 1);
            let path = path::join(parent.path, &if *count == 1 { name.to_owned() } else { format!("{name}[{count}]") });
            self.made.size += 1 + path.len() / BYTES_PER_ELEMENT;
            if self.made.size >= MOST_SIZE {
                return;
            }

            match (self.change(&path), parent.node.children.last()) {
                (Some(Value::Absent), _) if self.open.len() == 1 && path::is_within(&path, path::HEADER) => {
                    self.limit_portability(portability::NO_HEADER);
                }
                (Some(Value::Absent), _) => {}
                (_, Some(last)) if self.marker(&path, path::COPY).is_some() => parent.node.children.push(last.clone()),
                _ => {
                    let node = self.element(id, &path);
                    parent.node.children.push(node);
                }
            }
        }
    }
}
