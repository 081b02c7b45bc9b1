//! Arranges the fields that have been declared in an element into that element's content model.

use super::lowering::Lowering;
use crate::schema::{AttributeUse, Body, Complex, Compositor, Particle, Presence, Slot, Term, Text};
use crate::spec::messages::Children;

impl Lowering<'_> {
    /// Gives a container's type the attributes, text and children that have been declared in it.
    pub(super) fn fill_type(&mut self, index: usize) {
        let (field, type_id) = (&self.fields[index], self.schema[self.fields[index].id].type_id);
        let is_filled = self.schema.complex(type_id).is_none_or(|complex| complex.text != Text::Empty);
        if is_filled {
            return;
        }

        let slot_of = |child: usize| self.schema[self.fields[child].id].slot;
        let in_slot = |slot| field.children.iter().copied().filter(move |&child| slot_of(child) == slot);
        let attribute =
            |child: usize| AttributeUse { declaration: self.fields[child].id, is_required: false, preset: None };
        let elements: Vec<_> = in_slot(Slot::Element).collect();
        let arms = elements.chunk_by(|&one, &other| {
            self.fields[one].choice.is_some() && self.fields[one].choice == self.fields[other].choice
        });
        let mut particles: Vec<_> = arms.map(|arms| self.particle_of(arms, field.def.children)).collect();

        // A SOAP header may hold other blocks too, such as WS-Security's.
        particles.extend((index > 0 && field.parent.is_none()).then(Particle::anything_unchecked));
        let compositor = match field.def.children {
            Children::AnyOrder => Compositor::All,
            Children::InOrder => Compositor::Sequence,
            Children::OneOf => Compositor::Choice,
        };
        let complex = Complex {
            attributes: in_slot(Slot::Attribute).map(attribute).collect(),
            text: in_slot(Slot::Text).next().map_or(Text::WhiteSpace, |child| Text::Declared(self.fields[child].id)),
            particle: (!particles.is_empty()).then(|| Particle::group(compositor, particles)),
            ..Complex::default()
        };
        self.schema[type_id].body = Body::Complex(complex.into());
    }

    /// One element, or the arms of a choice that was spliced in.
    fn particle_of(&self, arms: &[usize], among: Children) -> Particle {
        let element = |&index: &usize| {
            let (min, max) = self.fields[index].def.occurrences();
            Particle { min, max, term: Term::Element(self.fields[index].id) }
        };
        if self.fields[arms[0]].choice.is_some() {
            return Particle::group(Compositor::Choice, arms.iter().map(element).collect());
        }

        // Whether it is required may depend on other fields, which is the overlay's to say.
        let (own, is_required) =
            (element(&arms[0]), self.overlay(arms[0]).constraints().all(|it| it.presence == Presence::Required));
        match own.min {
            _ if is_required || among != Children::InOrder => own,
            0 | 1 => Particle { min: 0, ..own },
            _ => Particle { min: 0, ..Particle::group(Compositor::Sequence, vec![own]) },
        }
    }
}
