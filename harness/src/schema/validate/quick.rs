//! A quick look that settles a plainly valid element, with all that is in it, and allocates nothing.
//!
//! It can only say that an element is valid. At the first thing that is wrong, or merely unusual, it stops and names the
//! element, and the validator proper takes that one. A test holds the two together.

use crate::schema::components::Group;
use crate::schema::content::Matched;
use crate::schema::{Body, Complex, Compositor, DeclarationId, Particle, Schema, Term, Text, XSI_NAMESPACE};
use crate::xml::{self, Element};

/// An error is the element that needs a closer look.
type Looked<'d, T = ()> = Result<T, Element<'d>>;

/// An element's children, from the first that has not been matched yet.
struct Children<'d> {
    parent: Element<'d>,
    next: Option<Element<'d>>,
}

#[inline(always)]
pub(super) fn look<'d>(schema: &Schema, id: DeclarationId, node: Element<'d>) -> Looked<'d> {
    let declaration = &schema[id];
    let is_usual = declaration.overlay.is_none()
        && !declaration.is_lenient
        && !declaration.is_abstract
        && declaration.identities.is_empty()
        && declaration.preset.as_ref().is_none_or(|it| !it.is_fixed && !node.text().is_empty());
    match &schema[declaration.type_id].body {
        Body::Simple(simple) if is_usual && node.is_bare() && simple.is_plainly_valid(node.text()) => Ok(()),
        Body::Complex(complex) if is_usual && !complex.is_abstract => look_inside(schema, complex, node),
        Body::Simple(_) if is_usual && declaration.is_nillable && is_only_nil(node) => Ok(()),
        _ => Err(node),
    }
}

fn is_only_nil(node: Element) -> bool {
    let is_empty = node.text().is_empty() && !node.has_children();
    is_empty && node.attributes().count() == 1 && node.attribute(XSI_NAMESPACE, "nil") == Some("true")
}

fn look_inside<'d>(schema: &Schema, complex: &Complex, node: Element<'d>) -> Looked<'d> {
    let has_its_text = match complex.text {
        Text::WhiteSpace => xml::trim(node.text()).is_empty(),
        Text::Empty => node.text().is_empty(),
        Text::Mixed => true,
        Text::Typed(id) => schema.simple(id).is_some_and(|it| it.is_plainly_valid(node.text())),
        Text::Declared(_) => false,
    };
    if !has_its_text || !has_its_attributes(schema, complex, node) {
        return Err(node);
    }

    let mut children = Children { parent: node, next: node.children().next() };
    let is_complete = complex.particle.as_ref().map_or(Ok(true), |model| children.take(schema, model))?;
    if is_complete && children.next.is_none() { Ok(()) } else { Err(node) }
}

#[inline(always)]
fn has_its_attributes(schema: &Schema, complex: &Complex, node: Element) -> bool {
    let mut found = 0;
    for used in &complex.attributes {
        let declaration = &schema[used.declaration];
        let own = node.attributes().find(|(namespace, it)| declaration.is_named(namespace, it.name));
        let has_preset = used.preset.is_some() || declaration.preset.is_some();
        let is_valid = |text| schema.simple(declaration.type_id).is_some_and(|it| it.is_plainly_valid(text));
        match own {
            _ if has_preset || declaration.overlay.is_some() => return false,
            Some((_, attribute)) if is_valid(&attribute.value) => found += 1,
            None if !used.is_required => {}
            _ => return false,
        }
    }
    node.attributes().count() == found
}

impl<'d> Children<'d> {
    /// Takes as many occurrences of a particle as there are. False if it is required and takes no child at all.
    #[inline(always)]
    fn take(&mut self, schema: &Schema, particle: &Particle) -> Looked<'d, bool> {
        let mut count = 0;
        while count < particle.max {
            let Some(child) = self.next else { break };
            match &particle.term {
                Term::Group(group) if self.take_group(schema, group)? => {}
                Term::Group(_) => break,
                Term::Element(id) if schema[*id].is_named(child.namespace(), child.name()) => {
                    look(schema, *id, child)?;
                    self.next = child.next_within(self.parent);
                }
                Term::Element(id) if schema[*id].substitutes.is_empty() => break,
                term => match term.matching(schema, child) {
                    Some(Matched::Element(id)) => {
                        look(schema, id, child)?;
                        self.next = child.next_within(self.parent);
                    }
                    Some(Matched::Any(_)) => return Err(self.parent),
                    None => break,
                },
            }
            count += 1;
        }

        match count {
            _ if count >= particle.min || particle.is_emptiable() => Ok(true),
            0 => Ok(false),
            _ => Err(self.parent),
        }
    }

    /// One round of a group, and whether that took any child. It never goes back on a child that it has taken.
    fn take_group(&mut self, schema: &Schema, group: &Group) -> Looked<'d, bool> {
        let first = self.next.map(Element::offset);
        for particle in &group.particles {
            let is_met = self.take(schema, particle)?;
            let has_moved = self.next.map(Element::offset) != first;
            match group.compositor {
                Compositor::Sequence if is_met => {}
                Compositor::Sequence if !has_moved => return Ok(false),
                Compositor::Choice if has_moved => return Ok(true),
                Compositor::Choice => {}
                Compositor::Sequence | Compositor::All => return Err(self.parent),
            }
        }
        Ok(self.next.map(Element::offset) != first)
    }
}
