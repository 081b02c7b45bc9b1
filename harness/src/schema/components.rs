//! The parts that a schema is made of. They have XML Schema's names.

use std::fmt;
use std::sync::Arc;

use super::overlay::Overlay;
use super::simple::SimpleType;
use super::{DeclarationId, TypeId};
use crate::xml::same_name;

/// The `max` of a particle that may repeat without limit.
pub const UNBOUNDED: u32 = u32::MAX;

/// A local name with its namespace, which is "" for none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Name {
    pub namespace: String,
    pub local: String,
}

impl Name {
    pub fn new(namespace: &str, local: &str) -> Self {
        Self { namespace: namespace.to_owned(), local: local.to_owned() }
    }

    pub fn is(&self, namespace: &str, local: &str) -> bool {
        self.local == local && self.namespace == namespace
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.namespace.as_str() {
            "" => f.write_str(&self.local),
            namespace => write!(f, "{{{namespace}}}{}", self.local),
        }
    }
}

/// Where in the XML a declaration's value stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Element,
    Attribute,
    /// The text of an element that also has attributes.
    Text,
}

/// An element or an attribute: its name, and what it may hold.
#[derive(Debug)]
pub struct Declaration {
    pub name: Name,
    pub slot: Slot,
    pub type_id: TypeId,
    /// It is read as vendors' guides mean it. A wrong namespace does not hide it, and `xsi:` attributes are ignored.
    pub is_lenient: bool,
    pub is_nillable: bool,
    pub is_abstract: bool,
    pub preset: Option<Preset>,
    /// What may not stand in for it or for its type.
    pub block: Derivations,
    /// The members of its substitution group, at any depth.
    pub substitutes: Vec<DeclarationId>,
    pub identities: Vec<Arc<Identity>>,
    pub overlay: Option<Arc<Overlay>>,
}

impl Declaration {
    pub fn new(name: Name, slot: Slot, type_id: TypeId) -> Self {
        Self {
            name,
            slot,
            type_id,
            is_lenient: false,
            is_nillable: false,
            is_abstract: false,
            preset: None,
            block: Derivations::default(),
            substitutes: Vec::new(),
            identities: Vec::new(),
            overlay: None,
        }
    }

    #[inline(always)]
    pub fn is_named(&self, namespace: &str, local: &str) -> bool {
        let has_its_name = same_name(self.name.local.as_bytes(), local.as_bytes());
        if !self.is_lenient {
            return has_its_name && same_name(self.name.namespace.as_bytes(), namespace.as_bytes());
        }
        let is_alias = || self.overlay.as_ref().is_some_and(|it| it.also_named.iter().any(|other| other == local));
        (has_its_name || is_alias()) && (self.slot == Slot::Element || namespace.is_empty())
    }
}

/// A default or fixed value.
#[derive(Clone, Debug)]
pub struct Preset {
    pub text: String,
    pub is_fixed: bool,
    /// The namespace of each prefix in it, in case it is a QName.
    pub prefixes: Vec<(String, String)>,
}

impl Preset {
    pub fn resolve(&self, prefix: &str) -> Option<&str> {
        self.prefixes.iter().find(|(own, _)| own == prefix).map(|(_, namespace)| namespace.as_str())
    }
}

/// A set of the ways in which one component can stand for another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Derivations(u8);

impl Derivations {
    pub const EXTENSION: Self = Self(1);
    pub const RESTRICTION: Self = Self(2);
    pub const SUBSTITUTION: Self = Self(4);
    pub const ALL: Self = Self(7);

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// A simple or complex type.
#[derive(Debug)]
pub struct Type {
    pub name: Option<Name>,
    /// The type that it is derived from, and how. Only `anyType` has none.
    pub base: Option<(TypeId, Derivations)>,
    pub body: Body,
}

impl Type {
    /// An anonymous type that is derived from no other in particular.
    pub fn new(body: Body) -> Self {
        Self { name: None, base: Some((TypeId::ANY, Derivations::RESTRICTION)), body }
    }
}

/// What a type allows.
#[derive(Debug)]
pub enum Body {
    Simple(Box<SimpleType>),
    Complex(Box<Complex>),
    /// It could not be loaded, for this reason. Only a document that uses it goes unjudged.
    Broken(String),
}

/// A type with attributes or children. What it inherits has been copied in.
#[derive(Clone, Debug, Default)]
pub struct Complex {
    pub attributes: Vec<AttributeUse>,
    pub any_attribute: Option<Wildcard>,
    pub text: Text,
    /// Its children. With none, it may have no child.
    pub particle: Option<Particle>,
    pub is_abstract: bool,
    pub block: Derivations,
}

/// What character data a complex type allows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Text {
    /// None, not even white space.
    #[default]
    Empty,
    WhiteSpace,
    Mixed,
    /// Simple content.
    Typed(TypeId),
    /// Simple content with a declaration of its own, to carry an overlay.
    Declared(DeclarationId),
}

/// An attribute in one complex type.
#[derive(Clone, Debug)]
pub struct AttributeUse {
    pub declaration: DeclarationId,
    pub is_required: bool,
    /// It replaces the declaration's.
    pub preset: Option<Preset>,
}

/// A term, and how often it occurs.
#[derive(Clone, Debug)]
pub struct Particle {
    pub min: u32,
    pub max: u32,
    pub term: Term,
}

/// One piece of a content model.
#[derive(Clone, Debug)]
pub enum Term {
    Element(DeclarationId),
    Any(Wildcard),
    Group(Arc<Group>),
}

/// How the particles of a group go together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compositor {
    Sequence,
    Choice,
    /// In any order.
    All,
}

/// A model group. A named one is shared by all that refer to it.
#[derive(Debug)]
pub struct Group {
    pub compositor: Compositor,
    pub particles: Vec<Particle>,
    /// It matches no children at all.
    pub is_emptiable: bool,
    /// How many particles it has at any depth, and how deep they go. The reader limits both.
    pub size: usize,
    pub depth: usize,
}

impl Particle {
    /// A group that occurs once.
    pub fn group(compositor: Compositor, particles: Vec<Self>) -> Self {
        let is_emptiable = match compositor {
            Compositor::Choice => particles.iter().any(Self::is_emptiable),
            Compositor::Sequence | Compositor::All => particles.iter().all(Self::is_emptiable),
        };
        let inner = || particles.iter().filter_map(Self::as_group);
        let size = inner().map(|group| group.size).fold(particles.len(), usize::saturating_add);
        let depth = 1 + inner().map(|group| group.depth).max().unwrap_or(0);
        Self { min: 1, max: 1, term: Term::Group(Arc::new(Group { compositor, particles, is_emptiable, size, depth })) }
    }

    /// Any number of any elements, which are not looked into.
    pub fn anything_unchecked() -> Self {
        Self {
            min: 0,
            max: UNBOUNDED,
            term: Term::Any(Wildcard { namespaces: Namespaces::ANY, process: Process::Skip }),
        }
    }

    #[inline]
    pub fn as_group(&self) -> Option<&Group> {
        if let Term::Group(group) = &self.term { Some(group) } else { None }
    }

    pub fn is_emptiable(&self) -> bool {
        self.min == 0 || self.as_group().is_some_and(|group| group.is_emptiable)
    }

    /// Its elements and wildcards at any depth, in order.
    pub fn leaves(&self) -> Vec<&Self> {
        let mut leaves = Vec::new();
        self.add_leaves(&mut leaves);
        leaves
    }

    fn add_leaves<'p>(&'p self, leaves: &mut Vec<&'p Self>) {
        match self.as_group() {
            Some(group) => group.particles.iter().for_each(|particle| particle.add_leaves(leaves)),
            None => leaves.push(self),
        }
    }
}

/// `any` or `anyAttribute`.
#[derive(Clone, Debug)]
pub struct Wildcard {
    pub namespaces: Namespaces,
    pub process: Process,
}

/// How far what a wildcard matches is validated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Process {
    /// It must be declared.
    Strict,
    /// If it is declared.
    Lax,
    Skip,
}

/// A set of namespaces, in which "" stands for none.
#[derive(Clone, Debug)]
pub enum Namespaces {
    Only(Vec<String>),
    Except(Vec<String>),
}

impl Namespaces {
    pub const ANY: Self = Self::Except(Vec::new());

    pub fn has(&self, namespace: &str) -> bool {
        match self {
            Self::Only(listed) => listed.iter().any(|it| it == namespace),
            Self::Except(listed) => listed.iter().all(|it| it != namespace),
        }
    }

    fn complement(self) -> Self {
        match self {
            Self::Only(listed) => Self::Except(listed),
            Self::Except(listed) => Self::Only(listed),
        }
    }

    pub fn intersection(self, other: Self) -> Self {
        match (self, other) {
            (Self::Except(one), Self::Except(other)) => Self::Except([one, other].concat()),
            (Self::Only(listed), other) | (other, Self::Only(listed)) => {
                Self::Only(listed.into_iter().filter(|it| other.has(it)).collect())
            }
        }
    }

    pub fn union(self, other: Self) -> Self {
        self.complement().intersection(other.complement()).complement()
    }
}

/// `unique`, `key` or `keyref`.
#[derive(Debug)]
pub struct Identity {
    pub name: Name,
    pub kind: IdentityKind,
    pub selector: XPath,
    pub fields: Vec<XPath>,
}

/// What an identity constraint asks of the values that it selects.
#[derive(Debug, PartialEq, Eq)]
pub enum IdentityKind {
    Unique,
    /// Unique, and always there.
    Key,
    /// Each is a value of the key with this name.
    KeyRef(Name),
}

/// The small part of XPath that identity constraints use: a union of paths.
#[derive(Debug)]
pub struct XPath(pub Vec<Path>);

/// Steps down from one element.
#[derive(Debug, Default)]
pub struct Path {
    /// It starts with `.//`.
    pub at_any_depth: bool,
    pub elements: Vec<NameTest>,
    pub attribute: Option<NameTest>,
}

/// A name in which `None` stands for `*`.
#[derive(Debug)]
pub struct NameTest {
    pub namespace: Option<String>,
    pub local: Option<String>,
}

impl NameTest {
    pub fn matches(&self, namespace: &str, local: &str) -> bool {
        self.namespace.as_ref().is_none_or(|own| own == namespace) && self.local.as_ref().is_none_or(|own| own == local)
    }
}
