//! Writes `soapenc:arrayType`, which gives the type and the number of an array's items (SOAP 1.1, section 5.4.2).

use super::builder::Builder;
use crate::message::Value;
use crate::schema::{Complex, ENCODING_NAMESPACE, TypeId, XSD_NAMESPACE};
use crate::spec::path;
use crate::xml::Node;

impl<'b> Builder<'b> {
    /// Adds the attribute if the element's type declares it. The element must have all of its items by now.
    pub(super) fn mark_array(
        &mut self,
        type_id: TypeId,
        complex: &'b Complex,
        path: &str,
        is_nil: bool,
        node: &mut Node,
    ) {
        let schema = self.schema;
        let used = complex.attributes.iter().find(|it| schema.is_array_type(it.declaration));
        let is_usual = used.is_some() || (self.template.payload.encoding.is_some() && schema.is_array(type_id));
        if !is_usual || (is_nil && used.is_none_or(|it| !it.is_required)) {
            return;
        }

        let path = path::join(path, "@arrayType");
        let fixed = used.and_then(|it| it.preset.as_ref()).filter(|it| it.is_fixed);
        let value = match (self.change(&path), self.template.fixed_value(&path), fixed) {
            (Some(Value::Absent), ..) => return,
            (Some(Value::Text(text)), ..) => text.clone(),
            (_, Some(text), _) => self.use_fixed(text),
            (_, _, Some(fixed)) => fixed.text.clone(),
            _ => format!("{}[{}]", self.item_type(type_id), node.children.len()),
        };
        node.attributes.push((self.prefixed(ENCODING_NAMESPACE, "arrayType"), value));
    }

    /// The nearest named type that all of an array's items have.
    fn item_type(&mut self, array: TypeId) -> String {
        let schema = self.schema;
        let mut types = schema.elements_in(array).into_iter().map(|id| schema[id].type_id);
        let shared = types.next().filter(|first| types.all(|it| it == *first));
        match shared.and_then(|it| schema.type_names(it).next()) {
            Some(name) => self.prefixed(&name.namespace, &name.local),
            None => self.prefixed(XSD_NAMESPACE, "anyType"),
        }
    }
}
