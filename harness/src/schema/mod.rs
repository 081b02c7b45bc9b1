//! One model of what a document may hold, and the one validator.
//!
//! A [`Schema`] is an arena of XML Schema's `components`: declarations of elements and attributes, and the types that
//! they refer to by id, so that a type can be shared or hold itself. There are two ways in. `xsd` reads schema
//! documents, and `spec` lowers a TOML spec's parts. What XSD cannot say, such as a condition or the rule that a
//! violation breaks, is an `overlay` on a declaration.
//!
//! `validate` walks a document beside the schema. It leaves the order of children to `content`, and each text to
//! `simple`. `instances` and `obstacle` have what a generator needs to know, and `data_set` knows .NET's DataSets.

mod built_in;
mod components;
mod content;
mod data_set;
mod derivation;
mod instances;
mod obstacle;
mod overlay;
mod simple;
mod validate;
mod violation;
pub mod xsd;

use std::ops::{Index, IndexMut};

use foldhash::HashMap;

pub use components::{
    AttributeUse, Body, Complex, Compositor, Declaration, Derivations, Group, Name, Namespaces, Particle, Process,
    Slot, Term, Text, Type, UNBOUNDED, Wildcard,
};
pub use data_set::{DIFFGRAM_NAMESPACE, DataSet, MSDATA_NAMESPACE};
pub use instances::{IMPOSSIBLE, UsualValue};
pub use overlay::{Blank, Condition, Constraint, Overlay, Presence, RuleId, Test, Variant};
pub use simple::{Bound, Charset, Compare, Kind, Pattern, SimpleType, Variety, WhiteSpace, date, is_true, number};
#[cfg(any(test, fuzzing))]
pub use validate::validate_root_in_full;
pub use validate::{Found, Unjudged, Validated, validate, validate_root};
pub use violation::{Violation, ViolationKind};

pub const XSD_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";
pub const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";
/// That of section 5 of SOAP 1.1.
pub const ENCODING_NAMESPACE: &str = "http://schemas.xmlsoap.org/soap/encoding/";
/// That of the types which Apache SOAP brought in, such as `Map`. Axis 1 and PHP still use them.
pub const APACHE_NAMESPACE: &str = "http://xml.apache.org/xml-soap";

/// Whether a namespace belongs to SOAP, to XML or to a toolkit, and so holds nothing of a service's own.
pub fn is_infrastructure(namespace: &str) -> bool {
    const STARTS: [&str; 7] = [
        "http://schemas.xmlsoap.org/",
        "http://www.w3.org/",
        "http://ws-i.org/",
        "http://docs.oasis-open.org/wss/",
        "http://schemas.microsoft.com/2003/10/Serialization/",
        "http://microsoft.com/wsdl/",
        APACHE_NAMESPACE,
    ];
    STARTS.iter().any(|it| namespace.starts_with(it))
}

/// That of MTOM's `xop:Include`.
pub const XOP_NAMESPACE: &str = "http://www.w3.org/2004/08/xop/include";

/// A type in one schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeId(u32);

/// An element or attribute declaration in one schema. Ids rise in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DeclarationId(u32);

/// Every type and declaration of a spec, or of a set of schema documents.
#[derive(Debug)]
pub struct Schema {
    types: Vec<Type>,
    declarations: Vec<Declaration>,
    /// What a document can name: a type by `xsi:type`, and an element or attribute as its root or under a wildcard.
    global_types: Globals<TypeId>,
    global_elements: Globals<DeclarationId>,
    global_attributes: Globals<DeclarationId>,
    /// It was read from a WSDL, so it allows what SOAP stacks send but cannot describe. A plain XSD is exact.
    is_of_wsdl: bool,
    /// The global elements that have `msdata:IsDataSet`.
    data_set_roots: Vec<DeclarationId>,
    /// Worked out when an instance is first made, by when the schema is complete.
    instances: std::sync::OnceLock<instances::Index>,
}

/// Components by local name and then by namespace, so that a lookup copies neither.
#[derive(Debug)]
struct Globals<T>(HashMap<String, Vec<(String, T)>>);

impl<T: Copy> Globals<T> {
    fn new() -> Self {
        Self(HashMap::default())
    }

    fn insert(&mut self, name: &Name, id: T) {
        self.0.entry(name.local.clone()).or_default().push((name.namespace.clone(), id));
    }

    fn get(&self, namespace: &str, local: &str) -> Option<T> {
        self.0.get(local)?.iter().find(|(own, _)| own == namespace).map(|(_, id)| *id)
    }
}

impl Default for Schema {
    /// One with only XML Schema's built-in types.
    fn default() -> Self {
        let mut schema = Self {
            types: Vec::new(),
            declarations: Vec::new(),
            global_types: Globals::new(),
            global_elements: Globals::new(),
            global_attributes: Globals::new(),
            is_of_wsdl: false,
            data_set_roots: Vec::new(),
            instances: Default::default(),
        };
        built_in::add_to(&mut schema);
        schema
    }
}

impl Schema {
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
