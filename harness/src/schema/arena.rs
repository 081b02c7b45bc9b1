//! A schema as an arena: its types and declarations by id, and the global ones by name.

use std::ops::{Index, IndexMut};

use foldhash::HashMap;

use super::components::{Body, Complex, Declaration, Name, Particle, Term, Text, Type};
use super::ids::{DeclarationId, TypeId};
use super::instance_index;
use super::simple::SimpleType;

/// Every type and declaration of a spec, or of a set of schema documents.
#[derive(Debug)]
pub struct Schema {
    pub(super) types: Vec<Type>,
    pub(super) declarations: Vec<Declaration>,
    /// What a document can name: a type by `xsi:type`, and an element or attribute as its root or under a wildcard.
    pub(super) global_types: Globals<TypeId>,
    pub(super) global_elements: Globals<DeclarationId>,
    pub(super) global_attributes: Globals<DeclarationId>,
    /// It was read from a WSDL, so it allows what SOAP stacks send but cannot describe. A plain XSD is exact.
    pub(super) is_of_wsdl: bool,
    /// The global elements that have `msdata:IsDataSet`.
    pub(super) data_set_roots: Vec<DeclarationId>,
    /// Worked out when an instance is first made, by when the schema is complete.
    pub(super) instances: std::sync::OnceLock<instance_index::Index>,
}

/// Components by local name and then by namespace, so that a lookup copies neither.
#[derive(Debug)]
pub(super) struct Globals<T>(pub(super) HashMap<String, Vec<(String, T)>>);

impl<T: Copy> Globals<T> {
    pub(super) fn new() -> Self {
        Self(HashMap::default())
    }

    pub(super) fn insert(&mut self, name: &Name, id: T) {
        self.0.entry(name.local.clone()).or_default().push((name.namespace.clone(), id));
    }

    pub(super) fn get(&self, namespace: &str, local: &str) -> Option<T> {
        self.0.get(local)?.iter().find(|(own, _)| own == namespace).map(|(_, id)| *id)
    }
}

impl Schema {
    /// One without even the built-in types, which `default` adds.
    pub(super) fn empty() -> Self {
        Self {
            types: Vec::new(),
            declarations: Vec::new(),
            global_types: Globals::new(),
            global_elements: Globals::new(),
            global_attributes: Globals::new(),
            is_of_wsdl: false,
            data_set_roots: Vec::new(),
            instances: Default::default(),
        }
    }

    pub fn add_type(&mut self, new: Type) -> TypeId {
        self.types.push(new);
        TypeId(self.types.len() as u32 - 1)
    }

    pub fn add_declaration(&mut self, new: Declaration) -> DeclarationId {
        self.declarations.push(new);
        DeclarationId(self.declarations.len() as u32 - 1)
    }

    pub fn global_element(&self, namespace: &str, name: &str) -> Option<DeclarationId> {
        self.global_elements.get(namespace, name)
    }

    pub fn global_type(&self, namespace: &str, name: &str) -> Option<TypeId> {
        self.global_types.get(namespace, name)
    }

    /// In the order of declaration.
    pub fn global_elements(&self) -> Vec<DeclarationId> {
        let mut all: Vec<_> = self.global_elements.0.values().flatten().map(|(_, id)| *id).collect();
        all.sort_unstable();
        all
    }

    pub fn types(&self) -> impl Iterator<Item = TypeId> + use<> {
        (0..self.types.len() as u32).map(TypeId)
    }

    pub fn declarations(&self) -> impl Iterator<Item = DeclarationId> + use<> {
        (0..self.declarations.len() as u32).map(DeclarationId)
    }

    /// The name of every element, attribute and type.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.declarations.iter().map(|it| &it.name).chain(self.types.iter().filter_map(|it| it.name.as_ref()))
    }

    /// The simple type of the text that a value of this type has, if it has one.
    pub fn text_type(&self, id: TypeId) -> Option<TypeId> {
        match &self[id].body {
            Body::Simple(_) => Some(id),
            Body::Complex(complex) => {
                if let Text::Typed(text) = complex.text {
                    Some(text)
                } else {
                    None
                }
            }
            Body::Broken(_) => None,
        }
    }

    /// The attributes, text and elements that a type declares, in the order of declaration. Each has its least and
    /// greatest count.
    pub fn members(&self, id: TypeId) -> Vec<(DeclarationId, (u32, u32))> {
        let Some(complex) = self.complex(id) else { return Vec::new() };
        let text = if let Text::Declared(id) = complex.text { Some(id) } else { None };
        let single = complex.attributes.iter().map(|used| used.declaration).chain(text).map(|id| (id, (1, 1)));
        let elements = complex.particle.iter().flat_map(Particle::leaves).filter_map(|leaf| match leaf.term {
            Term::Element(id) => Some((id, (leaf.min, leaf.max))),
            _ => None,
        });

        let mut members: Vec<_> = single.chain(elements).collect();
        members.sort_unstable();
        members
    }

    /// The attributes and elements that an element may have, under its own type or one that is derived from that.
    pub fn possible_members(&self, id: DeclarationId) -> impl Iterator<Item = DeclarationId> {
        let types = [self[id].type_id].into_iter().chain(self.derived_types(id));
        types.flat_map(|it| self.members(it)).flat_map(|(member, _)| self.stand_ins(member))
    }

    /// The elements that a type declares, in the order of its content model.
    pub fn elements_in(&self, id: TypeId) -> Vec<DeclarationId> {
        let leaves = self.complex(id).and_then(|it| it.particle.as_ref()).into_iter().flat_map(Particle::leaves);
        leaves.filter_map(|leaf| if let Term::Element(id) = leaf.term { Some(id) } else { None }).collect()
    }

    #[inline]
    pub fn simple(&self, id: TypeId) -> Option<&SimpleType> {
        if let Body::Simple(simple) = &self[id].body { Some(simple) } else { None }
    }

    #[inline]
    pub fn complex(&self, id: TypeId) -> Option<&Complex> {
        if let Body::Complex(complex) = &self[id].body { Some(complex) } else { None }
    }
}

impl Index<TypeId> for Schema {
    type Output = Type;

    #[inline]
    fn index(&self, id: TypeId) -> &Type {
        &self.types[id.0 as usize]
    }
}

impl IndexMut<TypeId> for Schema {
    fn index_mut(&mut self, id: TypeId) -> &mut Type {
        &mut self.types[id.0 as usize]
    }
}

impl Index<DeclarationId> for Schema {
    type Output = Declaration;

    #[inline]
    fn index(&self, id: DeclarationId) -> &Declaration {
        &self.declarations[id.0 as usize]
    }
}

impl IndexMut<DeclarationId> for Schema {
    fn index_mut(&mut self, id: DeclarationId) -> &mut Declaration {
        &mut self.declarations[id.0 as usize]
    }
}
