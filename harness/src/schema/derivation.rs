//! Whether one type may stand in for another.

use super::components::Derivations;
use super::simple::Variety;
use super::{DeclarationId, ENCODING_NAMESPACE, Name, Schema, SimpleType, TypeId, XSD_NAMESPACE};

impl Schema {
    /// A type and its bases, nearest first. Each comes with how it is derived from the next.
    pub(super) fn lineage(&self, id: TypeId) -> impl Iterator<Item = (TypeId, Derivations)> {
        let ids = std::iter::successors(Some(id), |&id| Some(self[id].base?.0));
        ids.map(|id| (id, self[id].base.map_or(Derivations::default(), |(_, how)| how)))
    }

    /// All the ways by which `derived` is derived from `base`. `None` if it is not.
    pub fn derivation(&self, derived: TypeId, base: TypeId) -> Option<Derivations> {
        let mut ways = Derivations::default();
        for (id, how) in self.lineage(derived) {
            if id == base {
                return Some(ways);
            }
            ways = ways.with(how);
        }

        // A member of a union counts as a restriction of it.
        let Variety::Union(members) = &self.simple(base)?.variety else { return None };
        members.iter().find_map(|&member| self.derivation(derived, member)).map(|it| it.with(Derivations::RESTRICTION))
    }

    /// Whether a type is an array of SOAP encoding.
    pub fn is_array(&self, id: TypeId) -> bool {
        self.lineage(id).any(|(id, _)| self[id].name.as_ref().is_some_and(|name| name.is(ENCODING_NAMESPACE, "Array")))
    }

    /// Whether an attribute is `soapenc:arrayType`.
    pub fn is_array_type(&self, id: DeclarationId) -> bool {
        self[id].name.is(ENCODING_NAMESPACE, "arrayType")
    }

    /// The names of a type and of its bases, nearest first.
    pub fn type_names(&self, id: TypeId) -> impl Iterator<Item = &Name> {
        self.lineage(id).filter_map(|(id, _)| self[id].name.as_ref())
    }

    /// The nearest of XML Schema's own simple types that a type is derived from.
    pub fn built_in_base(&self, id: TypeId) -> Option<&SimpleType> {
        let is_built_in = |id: &TypeId| self[*id].name.as_ref().is_some_and(|name| name.namespace == XSD_NAMESPACE);
        self.simple(self.lineage(id).map(|(id, _)| id).find(is_built_in)?)
    }

    /// The ways in which a type lets no other stand in for it.
    pub(super) fn block_of(&self, id: TypeId) -> Derivations {
        self.complex(id).map_or(Derivations::default(), |complex| complex.block)
    }
}
