//! The sample messages of a WSDL's operation, which are made from its schema.

use indexmap::IndexMap;

use crate::binding::{addressing, operation};
use crate::cli::console;
use crate::generate::contract::Template;
use crate::spec::{Contract, Spec};
use crate::xml::Node;

/// The WS-Addressing id of a sample request. It is fixed, so that a sample is the same each time.
const MESSAGE_ID: &str = "urn:uuid:00000000-0000-4000-8000-000000000001";

/// A request, and a reply unless the operation is one-way. For an XSD they are bare elements, and otherwise envelopes.
pub fn of_operation(
    spec: &Spec,
    contract: &Contract,
    name: &str,
    in_replies: &IndexMap<String, String>,
) -> Result<(String, Option<String>), String> {
    let (operation, port) = (&contract.operations[name], contract.ports_of(name).next());
    let text = |template: Template, blocks: Vec<Node>| {
        template.why_invalid().map_or(Ok(()), Err)?;
        let mut parts = template.sample().parts;
        parts.put_first(blocks);
        parts.put_result_first(template.schema, template.payload);
        Ok::<_, String>(match port {
            Some((_, port)) => parts.envelope(template.payload, port.version).document(),
            None => parts.body.pop().unwrap_or_default().document(),
        })
    };

    let (mut of_request, mut of_reply) = Default::default();
    if let Some((port_name, port)) = port {
        let actions = &port.actions[name];
        of_request = operation::addressing_blocks(spec, (port_name, port), operation, MESSAGE_ID);
        of_reply =
            actions.addressing.map(|it| addressing::reply_blocks(it.namespace, &actions.reply, Some(MESSAGE_ID)));
    }
    if let Some((what, why)) = operation.remark_on_attachments() {
        console::note(&format!("not supported: {what}: {why}"));
    }
    Ok((
        text(Template::request(contract, operation, &spec.profile.values), of_request)?,
        Template::reply_with(contract, operation, in_replies)
            .map(|it| text(it, of_reply.unwrap_or_default()))
            .transpose()?,
    ))
}
