//! Takes the elements and attributes that a type does not list: a root, and what stands under a wildcard.

use super::{Frame, Site, Validator};
use crate::schema::{
    APACHE_NAMESPACE, Complex, DeclarationId, ENCODING_NAMESPACE, Process, TypeId, ViolationKind, XSI_NAMESPACE,
};
use crate::xml::{self, Element};

impl<'d> Validator<'d> {
    /// An element that is the root, or that a wildcard has matched.
    pub(super) fn undeclared(&mut self, process: Process, node: Element<'d>, parent: Option<&Frame<'_, 'd>>) {
        match (process, self.schema.global_element(node.namespace(), node.name())) {
            (Process::Skip, _) => {}
            _ if parent.is_some() && self.schema.is_part_of_data_set(node) => {}
            (_, Some(declaration)) => self.element(declaration, node, parent),
            (Process::Strict, None) if self.named_type(node).is_none() => self.report_undeclared(node, parent),
            _ => self.element(DeclarationId::UNDECLARED, node, parent),
        }
    }

    /// Whether an `anyType` in a WSDL has one of the types that stacks use unasked, as PHP does `apachesoap:Map`.
    ///
    /// Such a type is built in, but is loaded only for a contract that names its namespace.
    pub(super) fn has_toolkit_type(&self, frame: &Frame<'_, 'd>, written: &str) -> bool {
        let namespace = xml::split_name(written).and_then(|(prefix, _)| frame.node.resolve(prefix));
        self.schema.is_of_wsdl
            && frame.type_id == TypeId::ANY
            && matches!(namespace, Some(APACHE_NAMESPACE | ENCODING_NAMESPACE))
    }

    /// An attribute that the type does not list.
    pub(super) fn other_attribute(
        &mut self,
        frame: &Frame<'_, 'd>,
        complex: Option<&'d Complex>,
        (namespace, name): (&str, &str),
        text: &'d str,
        offset: usize,
    ) {
        let is_lenient = self.schema[frame.declaration].is_lenient;
        let is_for_the_validator = match is_lenient {
            true => namespace.ends_with("XMLSchema-instance"),
            false => {
                namespace == XSI_NAMESPACE
                    && matches!(name, "type" | "nil" | "schemaLocation" | "noNamespaceSchemaLocation")
            }
        };
        let wildcard = complex.and_then(|it| it.any_attribute.as_ref()).filter(|it| it.namespaces.has(namespace));
        match (wildcard.map(|it| it.process), self.schema.global_attributes.get(namespace, name)) {
            _ if is_for_the_validator => {}
            (Some(Process::Skip), _) | (Some(Process::Lax), None) => {}
            (Some(_), Some(declaration)) => self.member(frame, declaration, None, text, offset),
            (Some(Process::Strict), None) => self.report_under_wildcard(
                Site { offset, ..frame.site(self.schema) },
                ViolationKind::Unexpected,
                &format!("has the attribute {name}, which is not declared"),
            ),
            (None, _) if !is_lenient && (!namespace.is_empty() || self.has_attribute_named(complex, name)) => {
                self.report_at(
                    frame,
                    offset,
                    ViolationKind::Unexpected,
                    &format!("has no attribute {name} in namespace {namespace:?}"),
                );
            }
            (None, _) => self.report_at(frame, offset, ViolationKind::Unexpected, &format!("has no attribute {name}")),
        }
    }

    fn has_attribute_named(&self, complex: Option<&Complex>, local: &str) -> bool {
        complex.is_some_and(|it| it.attributes.iter().any(|used| self.schema[used.declaration].name.local == local))
    }
}
