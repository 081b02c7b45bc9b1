//! Lowers a WSDL message to declarations for the Body and the Header that carry it.

use super::Payload;
use crate::schema::{
    Body, Complex, Compositor, Declaration, DeclarationId, Name, Namespaces, Particle, Process, Schema, Slot, Term,
    Text, Type, TypeId, Wildcard,
};

/// Adds to a contract's schema what its WSDL only implies.
pub struct Lowering<'s> {
    pub schema: &'s mut Schema,
}

impl Lowering<'_> {
    /// An element for a part that names a type. In SOAP encoding, any value may be nil.
    pub fn accessor(&mut self, name: Name, type_id: TypeId, is_encoded: bool) -> DeclarationId {
        self.schema
            .add_declaration(Declaration { is_nillable: is_encoded, ..Declaration::new(name, Slot::Element, type_id) })
    }

    /// The parts stand directly in the Body.
    pub fn document(
        &mut self,
        parts: Vec<DeclarationId>,
        headers: Vec<DeclarationId>,
        encoding: Option<String>,
    ) -> Payload {
        let has_only_elements = |id: &DeclarationId| self.schema.text_type(self.schema[*id].type_id).is_none();
        let is_plain =
            |id: &DeclarationId| self.schema[*id].substitutes.is_empty() && self.schema[*id].type_id != TypeId::ANY;
        let wrapper = parts.first().copied().filter(|id| parts.len() == 1 && has_only_elements(id) && is_plain(id));
        let first = parts.first().map(|&id| self.schema[id].name.clone());

        let mut blocks: Vec<_> =
            headers.into_iter().map(|id| Particle { min: 0, max: 1, term: Term::Element(id) }).collect();
        blocks.push(Particle::anything_unchecked());
        Payload {
            body: self.container(Name::new("", "Body"), Compositor::Sequence, once_each(parts)),
            header: self.container(Name::new("", "Header"), Compositor::All, blocks),
            wrapper,
            first,
            other_firsts: Vec::new(),
            is_rpc: false,
            rpc: Default::default(),
            attachments: Vec::new(),
            encoding,
            sample_depth: Default::default(),
        }
    }

    /// A document whose one part has a type. By WSDL 1.1, section 3.5, that is the type of the Body itself. Most stacks
    /// write an element that is named after the part all the same, so that form is sent first, and either is read.
    pub fn document_of_a_type(&mut self, part: DeclarationId, headers: Vec<DeclarationId>) -> Payload {
        let payload = self.document(vec![part], headers, None);
        let members = payload.wrapper.into_iter().flat_map(|id| self.schema.elements_in(self.schema[id].type_id));
        Payload { other_firsts: members.map(|id| self.schema[id].name.local.clone()).collect(), ..payload }
    }

    /// The parts stand inside an element that is named after the operation.
    pub fn rpc(
        &mut self,
        name: Name,
        parts: Vec<DeclarationId>,
        headers: Vec<DeclarationId>,
        encoding: Option<String>,
    ) -> Payload {
        let wrapper = self.container(name, Compositor::Sequence, once_each(parts));
        Payload { is_rpc: true, ..self.document(vec![wrapper], headers, encoding) }
    }

    /// Stacks put attributes of their own on these, such as `encodingStyle`.
    fn container(&mut self, name: Name, compositor: Compositor, members: Vec<Particle>) -> DeclarationId {
        let complex = Complex {
            any_attribute: Some(Wildcard { namespaces: Namespaces::ANY, process: Process::Skip }),
            text: Text::WhiteSpace,
            particle: Some(Particle::group(compositor, members)),
            ..Complex::default()
        };
        let type_id = self.schema.add_type(Type::new(Body::Complex(complex.into())));
        self.schema.add_declaration(Declaration::new(name, Slot::Element, type_id))
    }
}

fn once_each(elements: Vec<DeclarationId>) -> Vec<Particle> {
    elements.into_iter().map(|id| Particle { min: 1, max: 1, term: Term::Element(id) }).collect()
}
