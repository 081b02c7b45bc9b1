//! Chooses an element to stand where a content model has `xs:any`.

use super::builder::{Builder, FOREIGN_NAMESPACE};
use crate::schema::{DeclarationId, IMPOSSIBLE, Namespaces, Process, Wildcard, XSD_NAMESPACE, is_infrastructure};
use crate::spec::path;
use crate::xml::Node;

/// An element that fills a wildcard may hold one too. Below this many, an invented element ends the chain.
const MOST_NESTED: usize = 2;

impl<'b> Builder<'b> {
    /// An element that a wildcard takes.
    pub(super) fn any_element(&mut self, wildcard: &'b Wildcard, parent: &str) -> Node {
        let is_strict = wildcard.process == Process::Strict;
        if let Some(id) = (is_strict && self.wildcards < MOST_NESTED).then(|| self.declared_for(wildcard)).flatten() {
            self.wildcards += 1;
            let node = self.element(id, &path::join(parent, &self.schema[id].name.local));
            self.wildcards -= 1;
            return node;
        }

        let namespace = match &wildcard.namespaces {
            Namespaces::Only(listed) => listed.iter().min_by_key(|it| is_infrastructure(it)).map_or("", String::as_str),
            Namespaces::Except(_) => FOREIGN_NAMESPACE,
        };
        let mut node = self.named(namespace, "extra").text("sample");
        // A strict wildcard takes an undeclared element if that names its type.
        if is_strict {
            self.mark_type(&mut node, XSD_NAMESPACE, "string");
        }
        node
    }

    /// The smallest of the contract's own elements that a wildcard allows. A message, header block or fault comes last.
    fn declared_for(&self, wildcard: &Wildcard) -> Option<DeclarationId> {
        let (schema, contract) = (self.schema, self.template.contract);
        // A wildcard that allows nothing but, say, XML Signature's namespace does ask for one of its elements.
        let wants_infrastructure =
            matches!(&wildcard.namespaces, Namespaces::Only(listed) if listed.iter().all(|it| is_infrastructure(it)));
        let is_allowed = |namespace: &str| {
            wildcard.namespaces.has(namespace) && (wants_infrastructure || !is_infrastructure(namespace))
        };

        let own = contract.operations.get(self.template.operation);
        let payloads = own.into_iter().flat_map(|it| it.output.iter().chain([&it.input]));
        let blocks = payloads.flat_map(|it| schema.elements_in(schema[it.header].type_id));
        let blocks_and_faults = Vec::from_iter(blocks.chain(own.into_iter().flat_map(|it| it.faults.iter().copied())));

        let rank = |id: DeclarationId| {
            let declaration = &schema[id];
            if declaration.is_abstract || !is_allowed(&declaration.name.namespace) {
                return None;
            }
            let type_id = schema.usual_type(id).filter(|it| !self.open.contains(it))?;
            let is_message = blocks_and_faults.contains(&id)
                || (contract.is_wsdl() && contract.operations_with(&declaration.name.local).next().is_some());
            let is_data_set = schema.complex(type_id).is_some_and(|it| schema.data_set(it).is_some());
            let size = Some(schema.least_size(type_id)).filter(|it| *it != IMPOSSIBLE)?;
            Some((is_message, is_data_set, size, id))
        };
        schema.global_elements().into_iter().filter_map(rank).min().map(|(.., id)| id)
    }
}
