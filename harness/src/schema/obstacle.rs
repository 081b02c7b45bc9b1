//! Finds the element that keeps a type from having any instance.

use super::{Body, DeclarationId, IMPOSSIBLE, Particle, Schema, Term};

impl Schema {
    /// The required elements on the way from an element down to the one that is to blame, and what is wrong with that.
    ///
    /// `None` if the element has an instance, or has none only because it would be too large.
    pub fn obstacle(&self, mut id: DeclarationId) -> Option<(Vec<DeclarationId>, String)> {
        let (mut way, mut types) = (Vec::new(), Vec::new());
        let cause = loop {
            let type_id = self[id].type_id;
            if self.stand_ins(id).next().is_none() {
                break "is abstract, and no element may stand in its place".to_owned();
            }
            let complex = match &self[type_id].body {
                Body::Broken(cause) => break format!("has a type that could not be loaded: {cause}"),
                Body::Complex(complex) if self.least_size(type_id) == IMPOSSIBLE => complex,
                _ => return None,
            };
            if types.contains(&type_id) {
                break "has a type that requires itself, so it has no end".to_owned();
            }

            types.push(type_id);
            id = match complex.particle.as_ref().and_then(|it| self.first_impossible(it)) {
                Some(inner) => inner,
                None if complex.is_abstract => break "has an abstract type, and no usable type derives from it".into(),
                None => return None,
            };
            way.push(id);
        };
        Some((way, cause))
    }

    fn first_impossible(&self, particle: &Particle) -> Option<DeclarationId> {
        match &particle.term {
            _ if self.least_size_of(particle) != IMPOSSIBLE => None,
            Term::Element(id) => Some(*id),
            Term::Group(group) => group.particles.iter().find_map(|it| self.first_impossible(it)),
            Term::Any(_) => None,
        }
    }
}
