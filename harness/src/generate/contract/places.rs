//! Lists the places in a message that can be changed. Shallow ones come first, so a limit cuts off only the deepest.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::Template;
use super::place::{Place, is_data};
use crate::schema::{Compositor, DeclarationId, Particle, Term, TypeId};
use crate::spec::{Term as Given, With, path};

const MOST_PLACES: usize = 250;
/// Each place costs several builds of the whole message, so a large one gets fewer: its size times its places is at
/// most this.
const MOST_WORK: usize = 200_000;
/// A type that holds itself is entered this often on one path, so that the inner use has cases too.
const RECURSIONS: usize = 2;
/// The members of so many derived types are listed for one element.
const MOST_DERIVED: usize = 8;

/// An element whose members are yet to be listed.
#[derive(Clone)]
struct Outer {
    path: String,
    type_id: TypeId,
    context: With,
    arms: Vec<(String, usize)>,
    /// Its own type and those around it.
    lineage: Vec<TypeId>,
}

/// Walks a message level by level, and gathers its places.
struct Lister<'l> {
    template: Template<'l>,
    in_sample: HashSet<String>,
    listed: HashSet<String>,
    waiting: VecDeque<Outer>,
    places: Vec<Place>,
}

impl Template<'_> {
    /// The places, and whether there are more than could be listed. None is marked as the subject, as that takes the links,
    /// which are worked out from these.
    pub(super) fn unmarked_places(&self) -> (Vec<Place>, bool) {
        let sample = self.sample();
        let most = MOST_PLACES.min(MOST_WORK / sample.size.max(1));
        let (in_sample, (listed, waiting, places)) = (sample.paths.into_iter().collect(), Default::default());
        let mut lister = Lister { template: *self, in_sample, listed, waiting, places };
        lister.enter(self.payload.root(), "", &With::new(), &[], &[]);
        lister.enter(self.payload.header, path::HEADER, &With::new(), &[], &[]);
        while let Some(outer) = lister.waiting.pop_front().filter(|_| lister.places.len() <= MOST_PLACES) {
            lister.members(&outer);
        }

        let mut places = lister.places;
        let is_cut = places.len() > most;
        places.truncate(most);
        let fixed: Vec<_> = lister.in_sample.iter().filter(|path| self.fixed_value(path).is_some()).collect();
        for place in &mut places {
            place.is_fixed |= fixed.iter().any(|path| path::is_within(path, &place.path));
        }
        // In a reply, no other arm of a choice may push a fixed value out.
        if !self.is_request {
            let held = Vec::from_iter(places.iter().filter(|it| it.is_fixed && fixed.contains(&&it.path)).cloned());
            places.retain(|place| held.iter().all(|it| it.goes_with(place)));
        }
        (places, is_cut)
    }
}

impl Lister<'_> {
    /// Queues an element's members: those of its usual type, and then those that each derived type adds.
    fn enter(&mut self, id: DeclarationId, path: &str, context: &With, arms: &[(String, usize)], lineage: &[TypeId]) {
        let schema = self.template.schema;
        if self.template.fixed_content(id, path).is_some() {
            return;
        }
        let usual = schema.usual_type(id);
        let derived = schema.derived_types(id).filter(|&it| Some(it) != usual).take(MOST_DERIVED);
        for (arm, type_id) in usual.into_iter().chain(derived).enumerate() {
            let (mut context, mut arms, marker) = (context.clone(), arms.to_vec(), path::join(path, path::TYPE));
            if let Some(name) = schema[type_id].name.as_ref().filter(|_| arm > 0) {
                context.insert(marker.clone(), Given::Text(name.local.clone()));
                arms.push((marker, arm));
            }
            if lineage.iter().filter(|it| **it == type_id).count() < RECURSIONS {
                let lineage = [lineage, &[type_id]].concat();
                self.waiting.push_back(Outer { path: path.to_owned(), type_id, context, arms, lineage });
            }
        }
    }

    fn members(&mut self, outer: &Outer) {
        let schema = self.template.schema;
        let Some(complex) = schema.complex(outer.type_id) else { return };
        // An array's type and size follow from its items.
        let attributes = complex.attributes.iter().filter(|it| !schema.is_array_type(it.declaration));
        for used in attributes.filter(|it| it.is_required || is_data(schema, it.declaration)) {
            let step = format!("@{}", schema[used.declaration].name.local);
            if let Some(place) = self.add(outer, used.declaration, &step, (used.is_required.into(), 1)) {
                place.is_fixed |= used.preset.as_ref().is_some_and(|it| it.is_fixed);
            }
        }
        if let Some(particle) = complex.particle.as_ref().filter(|_| schema.data_set(complex).is_none()) {
            self.particle(particle, outer, (1, 1), &mut 0);
        }
    }

    /// `choices` counts those in this element's content, to tell them apart.
    fn particle(&mut self, particle: &Particle, outer: &Outer, around: (u32, u32), choices: &mut usize) {
        let schema = self.template.schema;
        let occurs = (particle.min.saturating_mul(around.0), particle.max.saturating_mul(around.1));
        let arm_of = {
            *choices += 1;
            let choice = format!("{}#{choices}", outer.path);
            // The arms of a choice that repeats do not rule each other out.
            move |arm: usize, count: usize| {
                let own = (occurs.1 == 1 && count > 1).then(|| (choice.clone(), arm));
                Outer { arms: outer.arms.iter().cloned().chain(own).collect(), ..outer.clone() }
            }
        };

        match &particle.term {
            _ if self.places.len() > MOST_PLACES => {}
            Term::Any(_) => {}
            Term::Element(head) => {
                let stand_ins: Vec<_> = schema.stand_ins(*head).collect();
                for (arm, &id) in stand_ins.iter().enumerate().take(MOST_PLACES) {
                    let outer = arm_of(arm, stand_ins.len());
                    if let Some(path) = self.add(&outer, id, &schema[id].name.local, occurs).map(|it| it.path.clone()) {
                        self.enter(id, &path, &outer.context, &outer.arms, &outer.lineage);
                    }
                }
            }
            Term::Group(group) => {
                let count = if group.compositor == Compositor::Choice { group.particles.len() } else { 1 };
                for (arm, inner) in group.particles.iter().enumerate().take(MOST_PLACES + 1) {
                    self.particle(inner, &arm_of(arm, count), occurs, choices);
                }
            }
        }
    }

    /// `None` if its path is taken, as a member that a derived type inherits has been listed already.
    fn add(&mut self, outer: &Outer, id: DeclarationId, step: &str, (min, max): (u32, u32)) -> Option<&mut Place> {
        let (schema, path) = (self.template.schema, path::join(&outer.path, step));
        let type_id = schema.usual_type(id).filter(|_| self.listed.insert(path.clone()))?;
        self.places.push(Place {
            declaration: id,
            type_id,
            text_type: schema.text_type(type_id),
            min,
            max,
            context: outer.context.clone(),
            arms: outer.arms.clone(),
            is_in_sample: outer.context.is_empty() && self.in_sample.contains(&path),
            is_fixed: schema[id].preset.as_ref().is_some_and(|it| it.is_fixed)
                || self.template.fixed_value(&path).is_some(),
            is_subject: false,
            path,
        });
        self.places.last_mut()
    }
}
