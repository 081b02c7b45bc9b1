//! Bounds the memory and the time that it takes to load one schema.
//!
//! The limits on files do not. A file with no namespace is read again for each namespace that includes it, every name
//! has its own copy of its namespace, and a type has a copy of all that it inherits.

use std::cell::{Cell, OnceCell};
use std::time::{Duration, Instant};

use roxmltree::Node;

use super::Remark;
use crate::schema::components::{Namespaces, Preset, Wildcard};
use crate::schema::simple::Variety;
use crate::schema::{AttributeUse, Body, Declaration, Particle, SimpleType, Term, TypeId};

const MOST_BYTES: usize = 320 * 1024 * 1024;
const MOST_TIME: Duration = Duration::from_secs(5);

/// What roxmltree takes for a node or an attribute.
const NODE: usize = 72;
/// A definition and its name are also in the tables by which it is found.
const COPIES_OF_A_DEFINITION: usize = 3;
/// The attributes of a schema whose value is a list of names, each of which gets a copy of its namespace.
const LISTS_OF_NAMES: [&str; 5] = ["namespace", "memberTypes", "xpath", "fixed", "default"];

/// What loading has taken so far.
pub struct Budget {
    bytes: Cell<usize>,
    deadline: Cell<Instant>,
    /// The limit that was passed, and where.
    overrun: OnceCell<Remark>,
}

impl Default for Budget {
    fn default() -> Self {
        Self { bytes: Cell::new(0), deadline: Cell::new(Instant::now() + MOST_TIME), overrun: OnceCell::new() }
    }
}

impl Budget {
    /// Counts some more bytes, and looks at the clock. Once this has failed, it always does.
    ///
    /// `place` makes a remark of the limit that has been passed.
    pub fn spend(&self, bytes: usize, place: impl FnOnce(String) -> Remark) -> Result<(), &Remark> {
        self.bytes.set(self.bytes.get().saturating_add(bytes));
        let limit = match () {
            _ if self.bytes.get() > MOST_BYTES => format!("{} MiB of memory", MOST_BYTES >> 20),
            _ if Instant::now() > self.deadline.get() => format!("{} seconds", MOST_TIME.as_secs()),
            _ => return Ok(()),
        };
        Err(self.overrun.get_or_init(|| place(format!("over the limit of {limit} to load one schema"))))
    }

    pub fn overrun(&self) -> Option<&Remark> {
        self.overrun.get()
    }

    /// Does something whose time does not count, such as waiting for a server.
    pub fn off_the_clock<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.deadline.set(self.deadline.get() + started.elapsed());
        result
    }
}

/// The bytes that roxmltree takes for a text. It reserves room for each `<` and `=`, even for those in a comment.
pub fn cost_of_parsing(text: &str) -> usize {
    let count = |byte| memchr::memchr_iter(byte, text.as_bytes()).count();
    // An element that declares a prefix gets a list of all that are in scope.
    let declarations = memchr::memmem::find_iter(text.as_bytes(), b"xmlns").count();
    let lists = declarations * declarations.min(crate::xml::MAX_ATTRIBUTES) * size_of::<u16>();

    // The list of nodes doubles once the texts between the tags have filled it, and is copied to do so. A reference
    // splits a text into pieces.
    NODE * (3 * count(b'<') + count(b'=') + count(b'&')) + lists
}

/// At most the bytes that the components of one `schema` element take, less what they inherit.
///
/// Each counts twice, as a list that grows may have as much room again.
pub fn cost_of_reading(schema: Node, namespace: &str) -> usize {
    let cost_of_element = |element: Node| {
        let longest = element.namespaces().map(|it| it.uri().len()).fold(namespace.len(), usize::max);
        let mut bytes = 2 * (size_of::<Declaration>() + longest);
        for attribute in element.attributes() {
            let value = attribute.value();
            bytes += 2 * value.len();
            if LISTS_OF_NAMES.contains(&attribute.name()) {
                let names = value.split([' ', '\t', '\r', '\n', '|', '/']).count();
                // The names of two wildcards are compared, each with each.
                let pairs = if attribute.name() == "namespace" { names.saturating_mul(names) } else { 0 };
                bytes = bytes.saturating_add(names.saturating_mul(NODE + longest)).saturating_add(pairs);
            }
        }
        if element.parent() == Some(schema) { bytes.saturating_mul(COPIES_OF_A_DEFINITION) } else { bytes }
    };
    let cost = |node: Node| if node.is_element() { cost_of_element(node) } else { 1 };
    schema.descendants().map(cost).fold(0, usize::saturating_add)
}

/// The bytes of a type's own lists, which hold a copy of what it inherits.
pub fn cost_of_type(body: &Body) -> usize {
    match body {
        Body::Simple(simple) => cost_of_simple_type(simple),
        Body::Complex(complex) => {
            let particles = complex.particle.iter().map(|model| cost_of_copying(model) + cost_of_particle(model));
            cost_of_attributes(&complex.attributes, complex.any_attribute.as_ref()) + particles.sum::<usize>()
        }
        Body::Broken(cause) => cause.len(),
    }
}

fn cost_of_simple_type(simple: &SimpleType) -> usize {
    let bounds = simple.lower.iter().chain(&simple.upper).map(|bound| bound.text.len()).sum::<usize>();
    let members = if let Variety::Union(members) = &simple.variety { members.len() } else { 0 };
    size_of::<SimpleType>() + bounds + members * size_of::<TypeId>() + size_of_val(&simple.patterns[..])
}

pub fn cost_of_attributes(uses: &[AttributeUse], wildcard: Option<&Wildcard>) -> usize {
    let cost_of_preset = |preset: &Preset| {
        preset.text.len() + preset.prefixes.iter().map(|(prefix, uri)| NODE + prefix.len() + uri.len()).sum::<usize>()
    };
    let presets = uses.iter().filter_map(|it| it.preset.as_ref()).map(cost_of_preset).sum::<usize>();
    size_of_val(uses) + presets + wildcard.map_or(0, cost_of_wildcard)
}

/// The bytes of a copy of a group's members. The groups among those are shared.
pub fn cost_of_copying(group: &Particle) -> usize {
    group.as_group().map_or(0, |group| group.particles.iter().map(cost_of_particle).sum())
}

fn cost_of_particle(particle: &Particle) -> usize {
    size_of::<Particle>() + if let Term::Any(wildcard) = &particle.term { cost_of_wildcard(wildcard) } else { 0 }
}

fn cost_of_wildcard(wildcard: &Wildcard) -> usize {
    let (Namespaces::Only(listed) | Namespaces::Except(listed)) = &wildcard.namespaces;
    size_of_val(&listed[..]) + listed.iter().map(String::len).sum::<usize>()
}
