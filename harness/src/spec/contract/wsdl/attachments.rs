//! Finds what an operation sends beside its envelope. No attachment is generated, so a user is told which are missing.

use foldhash::HashMap;

use super::nodes::At;
use crate::schema::{APACHE_NAMESPACE, DeclarationId, Schema, TypeId, XOP_NAMESPACE};
use crate::spec::contract::WsdlOperation;
use crate::words::all_of;

/// Types whose value refers to an attachment: WS-I's, and that of Axis 1.
const REFERENCES: [(&str, &str); 2] =
    [("http://ws-i.org/profiles/basic/1.1/xsd", "swaRef"), (APACHE_NAMESPACE, "DataHandler")];

/// The types that refer to an attachment, or that hold a field which does, each with that field.
pub struct AttachmentTypes(HashMap<TypeId, Option<DeclarationId>>);

impl AttachmentTypes {
    pub fn of(schema: &Schema) -> Self {
        let mut queue = Vec::from_iter(REFERENCES.iter().filter_map(|(space, name)| schema.global_type(space, name)));
        let include = schema.global_element(XOP_NAMESPACE, "Include");
        if queue.is_empty() && include.is_none() {
            return Self(HashMap::default());
        }

        // By type: each member that has it, with the type that holds that member.
        let mut uses: HashMap<TypeId, Vec<(DeclarationId, TypeId)>> = HashMap::default();
        for holder in schema.types() {
            for (member, _) in schema.members(holder) {
                uses.entry(schema[member].type_id).or_default().push((member, holder));
                // A schema may spell out MTOM's own reference, as ONVIF's does.
                queue.extend((Some(member) == include).then_some(holder));
            }
        }

        let mut found: HashMap<_, _> = queue.iter().map(|&it| (it, None)).collect();
        while let Some(inner) = queue.pop() {
            for (member, holder) in uses.remove(&inner).unwrap_or_default() {
                let field = found[&inner].unwrap_or(member);
                found.entry(holder).or_insert_with(|| {
                    queue.push(holder);
                    Some(field)
                });
            }
        }
        Self(found)
    }

    /// The name of a field that refers to an attachment: the part itself, or one inside it.
    pub fn field_in<'s>(&self, schema: &'s Schema, part: DeclarationId) -> Option<&'s str> {
        let field = self.0.get(&schema[part].type_id)?.unwrap_or(part);
        Some(&schema[field].name.local)
    }
}

/// The parts that a bound message sends as MIME parts of their own (WSDL 1.1, section 5).
pub fn mime_parts<'a>(bound: At<'a>) -> impl Iterator<Item = &'a str> {
    let is_content = |node: &At| matches!(node.tag_name().name(), "content" | "mimeXml");
    bound.descendants().filter(is_content).filter_map(|it| it.attribute("part"))
}

impl WsdlOperation {
    /// If it has attachments: an entry for the list of what is not supported, which says what is left out.
    pub fn remark_on_attachments(&self) -> Option<(String, String)> {
        let sides = [("its requests", Some(&self.input)), ("the mock's replies", self.output.as_ref())];
        let left_out = Vec::from_iter(sides.into_iter().filter_map(|(side, payload)| {
            let names = Some(&payload?.attachments).filter(|it| !it.is_empty())?;
            Some(format!("{} is left out of {side}", all_of(names)))
        }));
        let cause = format!("{}, as attachments are neither sent nor judged", all_of(&left_out));
        (!left_out.is_empty()).then(|| (format!("the attachments of {}", self.name), cause))
    }
}
