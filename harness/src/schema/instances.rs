//! What it takes to make an instance: which types may stand for another, and how small each can be.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::instance_index::{Index, UsualValue};
use super::{Body, Compositor, DeclarationId, Particle, Schema, Term, TypeId, XSD_NAMESPACE};
use crate::xml::MAX_DEPTH;

/// The size of what has no instance at all, such as a type that requires itself.
pub const IMPOSSIBLE: u32 = u32::MAX;

impl Schema {
    fn index(&self) -> &Index {
        self.instances.get_or_init(|| Index::of(self))
    }

    /// Where the generator keeps a field's value, once it has made one.
    pub fn usual_value(&self, id: DeclarationId) -> &OnceLock<UsualValue> {
        &self.index().values[id.0 as usize]
    }

    pub fn least_size(&self, id: TypeId) -> u32 {
        self.index().sizes[id.0 as usize]
    }

    pub fn least_size_of(&self, particle: &Particle) -> u32 {
        self.index().particle(self, particle)
    }

    /// The other types that `xsi:type` may give an element, less those that have no instance.
    pub fn derived_types(&self, id: DeclarationId) -> impl Iterator<Item = TypeId> {
        self.index().derived_types(self, id).filter(|&it| self.least_size(it) != IMPOSSIBLE)
    }

    /// The element itself and the members of its substitution group, less those that are abstract.
    pub fn stand_ins(&self, id: DeclarationId) -> impl Iterator<Item = DeclarationId> {
        std::iter::once(id).chain(self[id].substitutes.iter().copied()).filter(|&it| !self[it].is_abstract)
    }

    /// Its declared type if that has an instance, or else the smallest that is derived from it.
    pub fn usual_type(&self, id: DeclarationId) -> Option<TypeId> {
        let declared = Some(self[id].type_id).filter(|&it| self.least_size(it) != IMPOSSIBLE);
        declared.or_else(|| self.derived_types(id).min_by_key(|&it| self.least_size(it)))
    }
}

impl Index {
    fn of(schema: &Schema) -> Self {
        let types = || (0..schema.types.len() as u32).map(TypeId);
        let values = schema.declarations().map(|_| OnceLock::new()).collect();
        let mut index = Self { sizes: vec![IMPOSSIBLE; schema.types.len()], derived: HashMap::default(), values };
        for id in
            types().filter(|&id| schema[id].name.is_some() && schema.complex(id).is_some_and(|it| !it.is_abstract))
        {
            let is_built_in =
                |base: &TypeId| schema[*base].name.as_ref().is_some_and(|it| it.namespace == XSD_NAMESPACE);
            for base in schema.lineage(id).skip(1).map(|(base, _)| base).filter(|it| !is_built_in(it)) {
                index.derived.entry(base).or_default().push(id);
            }
        }

        // Sizes only fall. Each pass settles at least one more level, and no document is deeper than the limit.
        for _ in 0..MAX_DEPTH {
            let mut has_changed = false;
            for id in types().rev() {
                let size = match &schema[id].body {
                    Body::Simple(_) => 1,
                    Body::Complex(complex) if !complex.is_abstract => {
                        complex.particle.as_ref().map_or(0, |it| index.particle(schema, it)).saturating_add(1)
                    }
                    _ => IMPOSSIBLE,
                };
                has_changed |= std::mem::replace(&mut index.sizes[id.0 as usize], size) != size;
            }
            if !has_changed {
                break;
            }
        }
        index
    }

    fn derived_types<'s>(&'s self, schema: &'s Schema, id: DeclarationId) -> impl Iterator<Item = TypeId> {
        let declared = schema[id].type_id;
        let blocked = schema[id].block.with(schema.block_of(declared));
        let is_allowed =
            move |it: &TypeId| schema.derivation(*it, declared).is_some_and(|ways| !ways.overlaps(blocked));
        self.derived.get(&declared).into_iter().flatten().copied().filter(is_allowed)
    }

    fn particle(&self, schema: &Schema, particle: &Particle) -> u32 {
        let once = match &particle.term {
            _ if particle.min == 0 => 0,
            Term::Any(_) => 1,
            Term::Element(id) => schema.stand_ins(*id).map(|it| self.element(schema, it)).min().unwrap_or(IMPOSSIBLE),
            Term::Group(group) => {
                let sizes = group.particles.iter().map(|it| self.particle(schema, it));
                match group.compositor {
                    Compositor::Choice => sizes.min().unwrap_or(IMPOSSIBLE),
                    Compositor::Sequence | Compositor::All => sizes.fold(0, u32::saturating_add),
                }
            }
        };
        once.saturating_mul(particle.min)
    }

    fn element(&self, schema: &Schema, id: DeclarationId) -> u32 {
        let size = |id: TypeId| self.sizes[id.0 as usize];
        let declared = schema[id].type_id;
        match size(declared) {
            // Nil ends a recursion. It does not make up for a type that is abstract or could not be loaded.
            _ if schema[id].is_nillable && schema.complex(declared).is_some_and(|it| !it.is_abstract) => 1,
            IMPOSSIBLE => self.derived_types(schema, id).map(size).min().unwrap_or(IMPOSSIBLE),
            own => own,
        }
    }
}
