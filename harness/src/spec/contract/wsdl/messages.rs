//! Lowers an operation of a WSDL: its request, its reply and its faults, as one binding lays them out.

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use super::nodes::{At, children, extensions, name_of, resolve, target_namespace};
use super::{Read, Reader, actions, attachments, numbered_name, plain_name};
use crate::schema::{DeclarationId, ENCODING_NAMESPACE, Name, XSD_NAMESPACE};
use crate::spec::contract::{Payload, Rpc, WsdlOperation};
use crate::xml;

/// About what the declaration and the particle of one part take in memory, beside their names.
const BYTES_PER_PART: usize = 128;

/// One message of an operation, in the port type and in the binding.
#[derive(Clone, Copy)]
struct Side<'a> {
    declared: At<'a>,
    bound: At<'a>,
    is_reply: bool,
}

impl<'a> Reader<'a> {
    /// Lowers an operation, unless another port has bound it alike. Returns its name.
    pub(super) fn operation(&mut self, declared: At<'a>, bound: At<'a>, soap: At<'a>) -> Read<String> {
        let style = extensions(bound, "operation").find_map(|it| it.attribute("style")).or(soap.attribute("style"));
        self.count_read(style.map_or(0, str::len))?;
        let is_rpc = style.map(xml::trim) == Some("rpc");
        let first = declared.children().find(|it| matches!(it.tag_name().name(), "input" | "output"));
        if first.is_none_or(|it| it.tag_name().name() != "input") {
            return Err("the service would send the first message, which is not supported".into());
        }

        let settings = extensions(bound, "body").chain(extensions(bound, "header")).flat_map(|it| it.attributes());
        let settings = settings.filter(|it| it.name() != "encodingStyle").map(|it| it.value());
        let key = (declared, format!("{is_rpc} {}", Vec::from_iter(settings).join(" ")));
        if let Some(name) = self.lowered.get(&key) {
            return Ok(name.clone());
        }

        let mut payload = |direction| {
            let side = children(declared, direction).next().map(|own| Side {
                declared: own,
                bound: children(bound, direction).next().unwrap_or(own),
                is_reply: direction == "output",
            });
            side.map(|side| self.payload(declared, side, is_rpc)).transpose()
        };
        let (input, output) = (payload("input")?.ok_or("it has no input")?, payload("output")?);

        let wanted = plain_name(name_of(declared));
        let tried = self.same_named.entry(("operation", wanted.clone())).or_default();
        let name = numbered_name(&wanted, tried, |name| self.found.operations.contains_key(name));
        let mut operation = WsdlOperation::new(name.clone(), input, output);
        self.add_faults(&mut operation, declared, bound)?;
        self.found.unsupported.extend(operation.remark_on_attachments());

        self.lowered.insert(key, name.clone());
        self.found.operations.insert(name.clone(), operation);
        Ok(name)
    }

    /// A fault that cannot be loaded does not cost the operation. It then counts as an undeclared fault.
    fn add_faults(&mut self, operation: &mut WsdlOperation, declared: At<'a>, bound: At<'a>) -> Read<()> {
        let is_encoded = operation.input.encoding.is_some();
        for fault in children(declared, "fault") {
            let parts = self.named(fault, "message", "message").into_iter().flat_map(|it| children(it, "part"));
            for part in parts {
                let Ok(element) = self.part(part, "", is_encoded) else { continue };
                let action = actions::of_fault(declared, fault);
                self.count_copied(action.len())?;
                operation.faults.push(element);
                operation.fault_actions.entry(element).or_insert(action);
            }
        }

        for fault in extensions(bound, "headerfault") {
            let namespace = fault.attribute("namespace").unwrap_or(target_namespace(fault));
            let element = self.header_part(fault).and_then(|part| self.part(part, namespace, is_encoded));
            operation.header_faults.extend(element);
        }
        self.count_read(0)
    }

    /// The part that a `soap:header` or a `soap:headerfault` names.
    fn header_part(&self, header: At<'a>) -> Read<At<'a>> {
        let (message, wanted) =
            (self.named(header, "message", "message")?, header.attribute("part").unwrap_or_default());
        let part = children(message, "part").find(|it| name_of(*it) == wanted);
        part.ok_or_else(|| self.undefined(header, &format!("the part {wanted}")))
    }

    fn payload(&mut self, operation: At<'a>, side: Side<'a>, is_rpc: bool) -> Read<Payload> {
        let (message, body) = (self.named(side.declared, "message", "message")?, extensions(side.bound, "body").next());
        let setting = |name| body.and_then(|it| it.attribute(name));
        let style = setting("encodingStyle").filter(|it| !it.is_empty()).unwrap_or(ENCODING_NAMESPACE);
        let encoding = (setting("use") == Some("encoded")).then(|| style.to_owned());

        let (mut headers, mut header_parts) = (Vec::new(), HashSet::default());
        for header in extensions(side.bound, "header") {
            let part = self.header_part(header)?;
            let namespace = header.attribute("namespace").unwrap_or(target_namespace(header));
            if header_parts.insert(part) {
                headers.push(self.part(part, namespace, encoding.is_some())?);
            }
        }

        let attached: IndexSet<_> = attachments::mime_parts(side.bound).collect();
        let listed: Option<HashSet<_>> = setting("parts").map(|it| it.split_ascii_whitespace().collect());
        let is_in_body = |part: &At<'a>| match &listed {
            Some(listed) => listed.contains(name_of(*part)),
            None => !header_parts.contains(part) && !attached.contains(name_of(*part)),
        };
        let written = Vec::from_iter(children(message, "part").filter(is_in_body));
        let parts = written.iter().map(|part| self.part(*part, "", encoding.is_some())).collect::<Read<Vec<_>>>()?;

        let schema = &*self.lowering.schema;
        let referred_to = parts.iter().filter_map(|part| self.attachment_types.field_in(schema, *part));
        let attachments = Vec::from_iter(attached.into_iter().chain(referred_to).map(str::to_owned));
        self.count_copied(attachments.iter().map(String::len).sum())?;

        let payload = if is_rpc {
            let local = format!("{}{}", name_of(operation), if side.is_reply { "Response" } else { "" });
            if !xml::is_name(&local) {
                return Err(format!("{local:?} is not an XML name"));
            }
            let name = Name::new(setting("namespace").unwrap_or(target_namespace(side.bound)), &local);
            self.count_copied(2 * (name.namespace.len() + name.local.len()))?;

            let named = Vec::from_iter(written.iter().map(|it| name_of(*it)).zip(parts.iter().copied()));
            let rpc = rpc(&named, operation.attribute("parameterOrder"), side.is_reply, setting("namespace").is_some());
            Payload { rpc, ..self.lowering.rpc(name, parts, headers, encoding) }
        } else if matches!(written[..], [part] if !part.has_attribute("element")) && encoding.is_none() {
            let payload = self.lowering.document_of_a_type(parts[0], headers);
            self.count_copied(payload.other_firsts.iter().map(|it| it.len() + size_of::<String>()).sum())?;
            payload
        } else {
            self.lowering.document(parts, headers, encoding)
        };
        Ok(Payload { attachments, ..payload })
    }

    /// The element that a part names, or else one in `namespace` that is named after the part and has its type.
    fn part(&mut self, part: At<'a>, namespace: &str, is_encoded: bool) -> Read<DeclarationId> {
        let reference = resolve(part, "element").or(resolve(part, "type"));
        let (written, local) = reference.unwrap_or((XSD_NAMESPACE, "anyType"));
        self.count_copied(BYTES_PER_PART + namespace.len() + name_of(part).len() + written.len() + local.len())?;

        // A name with no prefix is often meant to be in the WSDL's own namespace, or to be a built-in type.
        let (schema, namespaces) = (&*self.lowering.schema, [written, target_namespace(part), XSD_NAMESPACE, ""]);
        if part.has_attribute("element") {
            let found = namespaces.iter().find_map(|it| schema.global_element(it, local));
            return found.ok_or_else(|| self.undefined(part, &format!("the element {}", Name::new(written, local))));
        }

        let found = namespaces.iter().find_map(|it| schema.global_type(it, local));
        let type_id = found.ok_or_else(|| self.undefined(part, &format!("the type {}", Name::new(written, local))))?;
        if !xml::is_name(name_of(part)) {
            return Err(format!("its part {:?} has no XML name", name_of(part)));
        }
        Ok(self.lowering.accessor(Name::new(namespace, name_of(part)), type_id, is_encoded))
    }
}

/// Works out the signature of an rpc message from its parts, each with its name, and its operation's `parameterOrder`.
fn rpc(parts: &[(&str, DeclarationId)], order: Option<&str>, is_reply: bool, has_stated_namespace: bool) -> Rpc {
    let places: HashMap<_, _> = order.unwrap_or_default().split_ascii_whitespace().zip(0usize..).collect();

    // The return value is the part of the reply that is no parameter (WSDL 1.1, section 2.4.6), and it goes first.
    let result = parts.iter().find(|(name, _)| is_reply && !places.contains_key(name)).map(|(_, id)| *id);
    let mut in_call_order = parts.to_vec();
    in_call_order.sort_by_key(|(name, id)| (Some(*id) != result, places.get(name).copied().unwrap_or(usize::MAX)));
    Rpc { result, call_order: in_call_order.into_iter().map(|(_, id)| id).collect(), has_stated_namespace }
}
