//! Puts a contract's messages into envelopes and requests. `contents` takes them out again.

use super::contents::{self, Contents};
use super::requests::soap_post;
use super::{Dialect, Request, addressing, probe, security, soap};
use crate::schema::Schema;
use crate::spec::{Payload, Port, Probe, SoapVersion, Spec, WsdlOperation};
use crate::xml::{self, Node, Spelling};

/// What goes into an envelope.
#[derive(Clone, Default)]
pub struct Parts {
    pub headers: Vec<Node>,
    pub body: Vec<Node>,
}

impl Parts {
    pub fn envelope(mut self, payload: &Payload, version: SoapVersion) -> Node {
        self.mark_encoding(payload, version);
        soap::envelope(version, self.headers, self.body)
    }

    /// Puts blocks at the start of the Header. A contract may declare them too, and a stack refuses a block that comes twice.
    pub fn put_first(&mut self, blocks: Vec<Node>) {
        self.headers = soap::with_blocks_first(blocks, std::mem::take(&mut self.headers));
    }

    /// A client in SOAP encoding takes a reply's first value for the return value, wherever the WSDL lists that part.
    pub fn put_result_first(&mut self, schema: &Schema, payload: &Payload) {
        let result = payload.rpc.result.filter(|_| payload.encoding.is_some());
        if let Some((result, wrapper)) = result.zip(self.body.first_mut()) {
            wrapper.children.sort_by_key(|part| part.name != schema[result].name.local);
        }
    }

    fn mark_encoding(&mut self, payload: &Payload, version: SoapVersion) {
        let Some(style) = &payload.encoding else { return };
        for node in &mut self.body {
            // The attribute declares its own prefix, because a probe may change the Envelope's.
            let marks = [("xmlns:env", soap::namespace(version)), ("env:encodingStyle", style)];
            node.attributes.extend(marks.map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
    }

    /// What the validator finds in these parts. An error says why they are not well-formed XML.
    pub fn inspect(&self, schema: &Schema, payload: &Payload) -> Result<Contents, String> {
        let text = self.clone().envelope(payload, SoapVersion::V11).write(Spelling::default());
        let document = xml::parse(&text).map_err(|error| error.cause)?;
        Ok(contents::read(schema, payload, document.root(), false))
    }
}

/// The WS-Addressing blocks of a request to a port, if its operation uses any.
pub fn addressing_blocks(
    spec: &Spec,
    (name, port): (&str, &Port),
    operation: &WsdlOperation,
    message_id: &str,
) -> Vec<Node> {
    let to = format!("{}{}", spec.base_url(), spec.profile.services.get(name).unwrap_or(&port.path));
    addressing::request_blocks(&port.actions[&operation.name], &to, message_id, operation.output.is_some())
}

/// The header blocks that every request gets, whatever its case: those of WS-Security and WS-Addressing.
pub fn standard_blocks(spec: &Spec, port: (&str, &Port), operation: &WsdlOperation) -> Vec<Node> {
    let mut blocks = Vec::from_iter(security::block_for(&spec.profile));
    if port.1.actions[&operation.name].addressing.is_some() {
        blocks.extend(addressing_blocks(spec, port, operation, &addressing::new_message_id()));
    }
    blocks
}

/// The request that calls an operation on a port, changed by a probe if there is one.
pub fn request(
    spec: &Spec,
    (name, port): (&str, &Port),
    operation: &WsdlOperation,
    mut parts: Parts,
    probe: Option<Probe>,
) -> Request {
    let (path, actions) =
        (spec.profile.services.get(name).cloned().unwrap_or_default(), &port.actions[&operation.name]);
    parts.put_first(standard_blocks(spec, (name, port), operation));
    parts.mark_encoding(&operation.input, port.version);

    // Beside wsa:Action, the action in the HTTP headers is the same or empty (WS-Addressing 1.0 SOAP Binding, section 4.2).
    let action =
        if actions.addressing.is_some() && !actions.soap.is_empty() { &actions.request } else { &actions.soap };
    let envelope = probe::envelope(port.version, parts.headers, parts.body, probe);
    let body = probe::whole(&envelope, probe, &Dialect::default());
    Request { is_http_1_0: probe == Some(Probe::Http10), ..soap_post(path, port.version, action, body, probe) }
}
