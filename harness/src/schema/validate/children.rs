//! Matches an element's children to its content model, and goes on into each.

use super::{Frame, Unjudged, Validator};
use crate::schema::components::{Group, Namespaces};
use crate::schema::content::{Matched, Matcher, Misfit};
use crate::schema::{Compositor, DeclarationId, Particle, Presence, Term, UNBOUNDED, ViolationKind};
use crate::words::{counted, either};
use crate::xml::Element;

/// A message names at most this many of the elements that may stand somewhere.
const MOST_EXPECTED: usize = 8;
/// After this many unknown children of one element, the order of the others is no longer looked into.
const MOST_RETRIES: usize = 10;
/// Up to this many members, a group's counts are kept on the stack.
const USUAL_MEMBERS: usize = 24;

impl<'d> Validator<'d> {
    #[inline]
    pub(super) fn children(&mut self, frame: &Frame<'_, 'd>, model: Option<&'d Particle>) {
        match model.map(|model| (model, model.as_group().filter(|group| group.compositor == Compositor::All))) {
            None => frame.node.children().for_each(|child| self.unexpected(frame, child, &[])),
            Some((model, Some(_))) if model.min == 0 && !frame.node.has_children() => {}
            Some((_, Some(group))) => self.in_any_order(frame, group),
            Some((model, None)) if self.schema.holds_typed_data_set(model, frame.node) => {}
            Some((model, None)) => self.in_order(frame, model),
        }
    }

    #[inline(always)]
    fn child(&mut self, frame: &Frame<'_, 'd>, matched: Matched<'d>, child: Element<'d>) {
        match matched {
            Matched::Element(id) => self.leaf_or_element(id, child, frame),
            Matched::Any(wildcard) => self.undeclared(wildcard.process, child, Some(frame)),
        }
    }

    fn in_any_order(&mut self, frame: &Frame<'_, 'd>, group: &'d Group) {
        let members = &group.particles;
        let (mut few, mut many) = ([0; USUAL_MEMBERS], Vec::new());
        let counts = few.get_mut(..members.len()).unwrap_or_else(|| {
            many.resize(members.len(), 0);
            &mut many
        });

        // Children mostly come in the declared order, so each search starts where the last one ended.
        // A wildcard stands last, and gets only what no element takes.
        let (mut last, takes_others) = (0, members.last().is_some_and(|member| matches!(member.term, Term::Any(_))));
        for child in frame.node.children() {
            let Some((index, matched)) = self.member_for(child, members, last) else {
                self.unexpected(frame, child, &Vec::from_iter(members.iter().map(|member| &member.term)));
                continue;
            };
            counts[index] += 1;
            last = if takes_others { 0 } else { index + usize::from(members[index].max == 1) };
            match matched {
                Matched::Element(id) if counts[index] > members[index].max => {
                    self.repeated(frame, id, child, members[index].max)
                }
                _ => self.child(frame, matched, child),
            }
        }

        for (member, &count) in members.iter().zip(&*counts).filter(|(member, count)| **count != 1 || member.min > 1) {
            if let Term::Element(id) = member.term {
                self.check_count(frame, id, member.min, count);
            }
        }
    }

    /// The first of a group's members that takes `child`, from the one at `start` on and then from the first.
    #[inline(always)]
    fn member_for(&self, child: Element, members: &'d [Particle], start: usize) -> Option<(usize, Matched<'d>)> {
        let (namespace, name) = (child.namespace(), child.name());
        for (index, member) in members.iter().enumerate().skip(start) {
            match member.term {
                Term::Element(id) if self.schema[id].is_named(namespace, name) => {
                    return Some((index, Matched::Element(id)));
                }
                _ => {}
            }
        }
        members.iter().enumerate().find_map(|(index, member)| Some((index, member.term.matching(self.schema, child)?)))
    }

    /// What is left to check of a member once all of its occurrences have been seen.
    fn check_count(&mut self, frame: &Frame<'_, 'd>, id: DeclarationId, min: u32, count: u32) {
        let declaration = &self.schema[id];
        if count == 0 && declaration.overlay.as_ref().is_some_and(|overlay| overlay.is_floating) {
            let deeper = frame.node.descendants().filter(|it| declaration.is_named(it.namespace(), it.name())).last();
            if let Some(node) = deeper {
                return self.element(id, node, Some(frame));
            }
        }

        let site = self.site_of(frame, id, frame.node.offset());
        match count {
            0 if site.constraint.map_or(min > 0, |it| it.presence == Presence::Required) => {
                self.report(site, ViolationKind::Missing, "is missing")
            }
            0 => {}
            _ if count < min => self.report(
                site,
                ViolationKind::Missing,
                &format!("appears {}, and must at least {min}", counted(count as usize, "time")),
            ),
            _ => self.compare_rows(frame, id),
        }
    }

    fn in_order(&mut self, frame: &Frame<'_, 'd>, model: &'d Particle) {
        let (schema, mut children) = (self.schema, Vec::from_iter(frame.node.children()));
        for retries_left in (0..MOST_RETRIES).rev() {
            let mut matcher = Matcher::new(schema, &children, &mut self.steps_left);
            let (result, mut matched) = (matcher.run(model), matcher.matched);
            match result {
                Ok(()) => {}
                Err(Misfit::TooComplex) => {
                    return self
                        .give_up(frame.site(schema), |path| Unjudged::TooComplex { path, what: "its content model" });
                }
                Err(Misfit::At { place, expected, required }) => {
                    let leaves = model.leaves();
                    let anywhere = |child: &Element| leaves.iter().find_map(|leaf| leaf.term.matching(schema, *child));
                    if retries_left > 0 && self.is_foreign(frame, children.get(place), &leaves, &expected) {
                        children.remove(place);
                        continue;
                    }
                    self.misplaced(frame, &children, place, &leaves, (&expected, required));
                    // The rest are still held to their own types, as far as their names tell them.
                    matched[place..].iter_mut().zip(&children[place..]).for_each(|(own, child)| *own = anywhere(child));
                }
            }

            if schema[frame.declaration].overlay.is_some() {
                self.check_overlaid_members(frame, model);
            }
            return matched
                .into_iter()
                .zip(children)
                .for_each(|(it, child)| it.into_iter().for_each(|it| self.child(frame, it, child)));
        }
    }

    /// Reports a child that the model has no place for at all, if this is one.
    fn is_foreign(
        &mut self,
        frame: &Frame<'_, 'd>,
        child: Option<&Element<'d>>,
        leaves: &[&Particle],
        expected: &[&Term],
    ) -> bool {
        let foreign =
            child.filter(|child| leaves.iter().all(|leaf| leaf.term.matching(self.schema, **child).is_none()));
        let is_in_its_place = |child: &&Element| self.namesake(**child, expected).is_some();
        foreign
            .filter(|child| !is_in_its_place(child))
            .inspect(|child| self.unexpected(frame, **child, expected))
            .is_some()
    }

    /// An ordered model knows nothing of conditions, so it takes such a member as optional and leaves the rest to this.
    fn check_overlaid_members(&mut self, frame: &Frame<'_, 'd>, model: &'d Particle) {
        let is_sequence = model.as_group().is_some_and(|group| group.compositor == Compositor::Sequence);
        for leaf in model.leaves() {
            let Term::Element(id) = leaf.term else { continue };
            let count = frame.node.children().filter(|child| leaf.term.matching(self.schema, *child).is_some()).count();
            if count >= leaf.min as usize && (count > 0 || is_sequence) {
                self.check_count(frame, id, leaf.min, count as u32);
            }
        }
    }

    /// Says why the children go wrong at `place`: one is missing, is there too often, or is out of order.
    fn misplaced(
        &mut self,
        frame: &Frame<'_, 'd>,
        children: &[Element<'d>],
        place: usize,
        leaves: &[&Particle],
        (expected, required): (&[&Term], Option<DeclarationId>),
    ) {
        let schema = self.schema;
        let comes_later =
            |id: &DeclarationId| children[place..].iter().any(|it| Term::Element(*id).matching(schema, *it).is_some());
        let Some(&child) = children.get(place) else {
            return match required {
                Some(id) => self.missing(frame, id, frame.node.offset(), ""),
                None => self.report_element(
                    frame,
                    ViolationKind::Missing,
                    &format!("ends too soon{}", self.what_may_stand(expected)),
                ),
            };
        };
        if let Some(namespace) = self.namesake(child, expected) {
            return self.report_namespace(&frame.inner(child, DeclarationId::UNDECLARED), namespace);
        }

        let own = leaves.iter().find_map(|leaf| match leaf.term.matching(schema, child)? {
            Matched::Element(id) => Some((id, leaf.max)),
            Matched::Any(_) => None,
        });
        let follows_itself = place > 0 && children[place - 1].name() == child.name();
        match (own, required.filter(|id| !comes_later(id))) {
            (Some((id, max)), _) if follows_itself && max < UNBOUNDED => self.repeated(frame, id, child, max),
            (_, Some(id)) => self.missing(frame, id, child.offset(), &format!(" before {}", child.name())),
            (own, None) => {
                let inner = frame.inner(child, own.map_or(DeclarationId::UNDECLARED, |(id, _)| id));
                self.report_element(
                    &inner,
                    ViolationKind::Order,
                    &format!("is out of place{}", self.what_may_stand(expected)),
                );
            }
        }
    }

    fn missing(&mut self, frame: &Frame<'_, 'd>, id: DeclarationId, offset: usize, whereabouts: &str) {
        let site = self.site_of(frame, id, offset);
        self.report(site, ViolationKind::Missing, &format!("is missing{whereabouts}"));
    }

    #[cold]
    fn repeated(&mut self, frame: &Frame<'_, 'd>, id: DeclarationId, child: Element<'d>, max: u32) {
        let often = if max == 1 { "once".into() } else { format!("{max} times") };
        self.report_element(&frame.inner(child, id), ViolationKind::Repeated, &format!("appears more than {often}"));
    }

    /// The namespace of an expected element that has the child's local name.
    fn namesake(&self, child: Element, expected: &[&Term]) -> Option<&'d str> {
        let names = expected
            .iter()
            .filter_map(|term| if let Term::Element(id) = term { Some(&self.schema[*id].name) } else { None });
        names.filter(|name| name.local == child.name()).map(|name| name.namespace.as_str()).next()
    }

    #[cold]
    fn unexpected(&mut self, frame: &Frame<'_, 'd>, child: Element<'d>, expected: &[&Term]) {
        let schema = self.schema;
        let floats_here = |outer: &Frame| {
            let members = schema.complex(outer.type_id).and_then(|it| it.particle.as_ref()).map(Particle::leaves);
            members.into_iter().flatten().any(|member| match member.term.matching(schema, child) {
                Some(Matched::Element(id)) => schema[id].overlay.as_ref().is_some_and(|overlay| overlay.is_floating),
                _ => false,
            })
        };

        let is_lenient = schema[frame.declaration].is_lenient;
        if let Some(namespace) = self.namesake(child, expected) {
            self.report_namespace(&frame.inner(child, DeclarationId::UNDECLARED), namespace);
        } else if !(is_lenient && std::iter::successors(Some(frame), |it| it.parent).any(floats_here)) {
            let others = if is_lenient { String::new() } else { self.what_may_stand(expected) };
            self.report_at(
                frame,
                child.offset(),
                ViolationKind::Unexpected,
                &format!("has no element {}{others}", child.name()),
            );
        }
    }

    fn what_may_stand(&self, expected: &[&Term]) -> String {
        let in_words = |term: &&Term| match term {
            Term::Element(id) => self.schema[*id].name.local.clone(),
            Term::Any(wildcard) => match &wildcard.namespaces {
                Namespaces::Only(listed) => {
                    format!("an element in namespace {}", either(listed.iter().map(|it| format!("{it:?}"))))
                }
                Namespaces::Except(listed) if listed.is_empty() => "any element".into(),
                Namespaces::Except(_) => "an element in another namespace".into(),
            },
            Term::Group(_) => "a group".into(),
        };
        let more = (expected.len() > MOST_EXPECTED).then(|| "another".into());
        match either(expected.iter().take(MOST_EXPECTED).map(in_words).chain(more)) {
            names if names.is_empty() => "; no element may stand there".into(),
            names => format!("; {names} may stand there"),
        }
    }
}
