//! The places in a message that can be changed. Shallow ones come first, so a limit cuts off only the deepest.

use std::collections::VecDeque;

use foldhash::HashSet;

use super::{Template, names};
use crate::generate::sources::FieldInfo;
use crate::schema::{Compositor, DeclarationId, ENCODING_NAMESPACE, Kind, Particle, Schema, SimpleType, Term, TypeId};
use crate::spec::{Term as Given, With, path};

const MOST_PLACES: usize = 250;
/// Each place costs several builds of the whole message, so a large one gets fewer: its size times its places is at
/// most this.
const MOST_WORK: usize = 200_000;
/// A type that holds itself is entered this often on one path, so that the inner use has cases too.
const RECURSIONS: usize = 2;
/// The members of so many derived types are listed for one element.
const MOST_DERIVED: usize = 8;

/// An element or an attribute, in one position of a message.
#[derive(Clone, Debug)]
pub struct Place {
    pub path: String,
    pub declaration: DeclarationId,
    /// The type that it has in the sample, and that of its text if it has one.
    pub type_id: TypeId,
    pub text_type: Option<TypeId>,
    /// How often it may occur, the groups around it taken into account.
    pub min: u32,
    pub max: u32,
    /// The derived types that the elements around it must have for it to be there.
    pub context: With,
    /// Each choice on the way to it, and the arm that leads here. A derived type counts as an arm.
    pub arms: Vec<(String, usize)>,
    pub is_in_sample: bool,
    /// Its value is fixed, by the schema or by the user, or it holds one that the user has fixed.
    pub is_fixed: bool,
    /// It says which record a request is about.
    pub is_subject: bool,
}

impl Place {
    pub fn is_attribute(&self) -> bool {
        self.path.rsplit('/').next().is_some_and(|step| step.starts_with('@'))
    }

    /// The type of its text, if it has text.
    pub fn simple<'s>(&self, schema: &'s Schema) -> Option<&'s SimpleType> {
        schema.simple(self.text_type?)
    }

    /// What a source of values is told about it, if it has text.
    pub fn field<'f>(&'f self, schema: &'f Schema) -> Option<FieldInfo<'f>> {
        Some(FieldInfo::new(path::name(&self.path), self.simple(schema)?, schema))
    }

    pub fn kind(&self, schema: &Schema) -> Option<Kind> {
        self.simple(schema).map(|it| it.kind)
    }

    /// Whether it holds text that is not chosen from a list of values.
    pub fn is_free_text(&self, schema: &Schema) -> bool {
        self.simple(schema).is_some_and(|it| it.kind == Kind::Text && it.values().is_empty())
    }

    pub fn depth(&self) -> usize {
        self.path.matches('/').count()
    }

    /// The changes that make it part of the message.
    pub fn presence(&self) -> With {
        let own = (!self.is_in_sample).then(|| (self.path.clone(), Given::Flag(true)));
        self.context.clone().into_iter().chain(own).collect()
    }

    /// Whether one message can have both.
    pub fn goes_with(&self, other: &Self) -> bool {
        self.arms.iter().all(|(choice, arm)| other.arms.iter().all(|(own, other)| own != choice || other == arm))
    }
}

/// Whether an optional attribute carries the service's own data, and is not the plumbing of SOAP or of a serialiser.
pub fn is_data(schema: &Schema, id: DeclarationId) -> bool {
    let declaration = &schema[id];
    let is_reference = |kind| matches!(kind, Kind::Id | Kind::IdRef | Kind::Entity | Kind::Notation);
    let is_plumbing = [ENCODING_NAMESPACE, "schemas.xmlsoap.org", "www.w3.org", "schemas.microsoft.com"];
    declaration.name.local != "href"
        && !is_plumbing.iter().any(|it| declaration.name.namespace.contains(it))
        && schema.simple(declaration.type_id).is_some_and(|it| !is_reference(it.kind))
}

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

struct Lister<'l> {
    template: Template<'l>,
    in_sample: HashSet<String>,
    listed: HashSet<String>,
    waiting: VecDeque<Outer>,
    places: Vec<Place>,
}

impl Template<'_> {
    /// The places, and whether there are more than could be listed.
    pub fn places(&self) -> (Vec<Place>, bool) {
        let (mut places, is_cut) = self.unmarked_places();
        let linked = self.subject().map(|subject| places.iter().position(|it| subject.path() == Some(&it.path)));
        // If the user has fixed that field, it is not what varies from record to record.
        let subject =
            linked.filter(|it| it.is_none_or(|index| !places[index].is_fixed)).unwrap_or_else(|| first_key(&places));
        if let Some(index) = subject.filter(|_| self.is_request) {
            places[index].is_subject = true;
        }
        (places, is_cut)
    }

    /// The same with none marked as the subject, for working out the links.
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

/// The place that seems to name a record, by the names alone.
fn first_key(places: &[Place]) -> Option<usize> {
    let is_candidate = |(_, it): &(usize, &Place)| {
        let is_data = !path::is_within(&it.path, path::HEADER) && !names::carries_the_call(&it.path);
        it.text_type.is_some() && it.is_in_sample && !it.is_fixed && is_data
    };
    let mut candidates = places.iter().enumerate().filter(is_candidate);
    let key = candidates.clone().find(|(_, it)| names::is_key(path::name(&it.path)));

    // A name beside the record's values says which record is meant, though there is a number among those.
    let is_above_keys = |name: &Place| key.is_none_or(|(_, key)| name.depth() < key.depth());
    let name = candidates.next().filter(|(_, it)| names::may_identify(path::name(&it.path)) && is_above_keys(it));
    name.or(key).map(|(index, _)| index)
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
