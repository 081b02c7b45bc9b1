//! A contract's messages on the wire: into an envelope, and out of one with what is wrong with them.

use super::decoding::Decoder;
use super::{Dialect, Request, probe, security, soap, soap_post};
use crate::schema::{self, DeclarationId, Schema, Unjudged, Violation, ViolationKind, XSI_NAMESPACE};
use crate::spec::{Contract, Operation, Payload, Port, Probe, SoapVersion, Spec, path};
use crate::xml::{self, Element, Node, Spelling};

const XOP_NAMESPACE: &str = "http://www.w3.org/2004/08/xop/include";

/// What goes into an envelope.
#[derive(Clone, Default)]
pub struct Parts {
    pub headers: Vec<Node>,
    pub body: Vec<Node>,
}

/// What was found in an envelope.
#[derive(Default)]
pub struct Contents {
    /// Each has its path in the short form.
    pub violations: Vec<Violation>,
    pub unjudged: Option<Unjudged>,
    /// The text of each attribute and of each element that has no children, by path, in the order of the document.
    pub values: Vec<(String, String)>,
    /// It is rpc/literal, and its parts are in a namespace. They have been judged as if they were in none.
    pub qualified_part: Option<String>,
}

impl Parts {
    pub fn envelope(mut self, payload: &Payload, version: SoapVersion) -> Node {
        self.mark_encoding(payload, version);
        soap::envelope(version, self.headers, self.body)
    }

    fn mark_encoding(&mut self, payload: &Payload, version: SoapVersion) {
        let Some(style) = &payload.encoding else { return };
        for node in &mut self.body {
            // With a prefix of its own, as the Envelope's may be spelt otherwise.
            let marks = [("xmlns:env", soap::namespace(version)), ("env:encodingStyle", style)];
            node.attributes.extend(marks.map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
    }

    /// What the validator finds in them. An error is why they are not even XML.
    pub fn inspect(&self, schema: &Schema, payload: &Payload) -> Result<Contents, String> {
        let text = self.clone().envelope(payload, SoapVersion::V11).write(Spelling::default());
        let document = xml::parse(&text).map_err(|error| error.cause)?;
        Ok(read(schema, payload, document.root(), false))
    }
}

/// The request that calls an operation on a port, changed by a probe if there is one.
pub fn request(
    spec: &Spec,
    (name, port): (&str, &Port),
    operation: &Operation,
    mut parts: Parts,
    probe: Option<Probe>,
) -> Request {
    let (path, actions) =
        (spec.profile.services.get(name).cloned().unwrap_or_default(), &port.actions[&operation.name]);
    let mut blocks = Vec::from_iter(security::block_for(&spec.profile));
    if let Some(namespace) = port.addressing {
        let own =
            addressing(namespace, &actions.request, &format!("{}{path}", spec.base_url()), operation.output.is_some());
        // The contract may declare some of them as its own headers too.
        parts.headers.retain(|block| own.iter().all(|it| (&it.name, &it.namespace) != (&block.name, &block.namespace)));
        blocks.extend(own);
    }
    parts.mark_encoding(&operation.input, port.version);
    blocks.extend(parts.headers);

    let body = probe::whole(&probe::envelope(port.version, blocks, parts.body, probe), probe, &Dialect::default());
    Request { is_http_1_0: probe == Some(Probe::Http10), ..soap_post(path, port.version, &actions.soap, body, probe) }
}

/// The WS-Addressing headers of a request whose reply is to come on the same connection.
fn addressing(namespace: &str, action: &str, to: &str, is_answered: bool) -> Vec<Node> {
    let block = |name| Node::new(name).within(namespace, "wsa");
    let anonymous = format!("{namespace}{}/anonymous", if namespace.contains("2004") { "/role" } else { "" });
    let id = format!("{:032x}", fastrand::u128(..));
    let id = format!("urn:uuid:{}-{}-4{}-8{}-{}", &id[..8], &id[8..12], &id[13..16], &id[17..20], &id[20..]);

    let mut blocks = vec![block("Action").text(action), block("To").text(to), block("MessageID").text(id)];
    blocks.extend(is_answered.then(|| block("ReplyTo").child(block("Address").text(anonymous))));
    blocks
}

/// The local name of the first element in an envelope's Body, or "" if it has none.
pub fn first_in_body(envelope: Element<'_>) -> &str {
    soap::part_of(envelope, "Body").and_then(|body| body.children().next()).map_or("", Element::name)
}

/// Holds an envelope's Header and Body to a payload's.
pub fn read(schema: &Schema, payload: &Payload, envelope: Element, is_reply: bool) -> Contents {
    let (header, body) = (soap::part_of(envelope, "Header"), soap::part_of(envelope, "Body"));
    let qualified_part = body.and_then(|body| qualified_part(schema, payload, body));
    let Some(body) = body.filter(|_| payload.encoding.is_some() || qualified_part.is_some()) else {
        return read_literal(schema, payload, header, body);
    };

    let mut decoder = Decoder::new(schema, envelope, payload.encoding.is_some());
    let blocks = header.map(|it| decoder.members(schema[payload.header].type_id, it.children().collect()));
    let decoded = soap::envelope(SoapVersion::V11, blocks.unwrap_or_default(), decoder.body(payload, body, is_reply));
    let contents = read_decoded(&decoded, &decoder, body, |root| {
        read_literal(schema, payload, soap::part_of(root, "Header"), soap::part_of(root, "Body"))
    });
    Contents { qualified_part, ..contents }
}

/// Judges what a decoder has made. Its violations have no place in the text, so they take that of `origin`.
fn read_decoded(
    decoded: &Node,
    decoder: &Decoder,
    origin: Element,
    read: impl FnOnce(Element) -> Contents,
) -> Contents {
    let text = decoded.write(Spelling::default());
    let Ok(document) = xml::parse(&text) else {
        let unjudged = Unjudged::TooComplex { path: origin.name().to_owned(), what: "its references" };
        return Contents { unjudged: Some(unjudged), ..Contents::default() };
    };

    let mut contents = read(document.root());
    contents.violations.retain(|it| !(decoder.is_cut && it.kind == ViolationKind::Missing));
    let dangling = decoder.dangling.iter().map(|id| Violation {
        kind: ViolationKind::Reference,
        rule: None,
        offset: 0,
        path: origin.name().to_owned(),
        declarations: Vec::new(),
        detail: format!("a value refers to #{id}, which the message does not have"),
        is_undeclared: false,
    });
    contents.violations.splice(..0, dangling);
    contents.violations.iter_mut().for_each(|violation| violation.offset = origin.offset());
    contents
}

fn qualified_part(schema: &Schema, payload: &Payload, body: Element) -> Option<String> {
    let wrapper = payload.wrapper.filter(|_| payload.is_rpc && payload.encoding.is_none())?;
    let declared = schema.elements_in(schema[wrapper].type_id);
    let is_one =
        |part: &Element| !part.namespace().is_empty() && declared.iter().any(|&id| schema[id].name.is("", part.name()));
    body.children().next()?.children().find(is_one).map(|part| part.name().to_owned())
}

fn read_literal(schema: &Schema, payload: &Payload, header: Option<Element>, body: Option<Element>) -> Contents {
    let mut contents = Contents::default();
    for (declaration, element) in [(payload.body, body), (payload.header, header)] {
        element.into_iter().for_each(|element| contents.judge(schema, declaration, element));
    }
    contents.violations.iter_mut().for_each(|violation| violation.path = payload.shorten(&violation.path));

    let root = if payload.wrapper.is_some() { body.and_then(|body| body.children().next()) } else { body };
    for (element, path) in [(root, ""), (header, path::HEADER)] {
        element.into_iter().for_each(|element| collect_values(element, path, &mut contents.values));
    }
    contents
}

/// The first element of a fault's detail that a contract declares, with what is wrong with it.
pub fn read_detail(contract: &Contract, operation: Option<&Operation>, fault: Element) -> Option<(String, Contents)> {
    let (schema, envelope) = (&*contract.schema, fault.parent()?.parent()?);
    // A service may well send a fault that it has declared only on its other operations.
    let operations = || operation.into_iter().chain(contract.operations.values());
    let declared = || operations().flat_map(|it| it.faults.iter().map(|&id| (id, it.input.encoding.is_some())));

    // PHP puts a declared element, as nil, in the fault for any exception that it has not caught.
    let is_nil = |element: &Element| {
        element
            .attributes()
            .any(|(namespace, it)| namespace == XSI_NAMESPACE && it.name == "nil" && crate::schema::is_true(&it.value))
    };
    soap::details_of(fault).filter(|it| !is_nil(it)).find_map(|element| {
        let mut decoder = Decoder::new(schema, envelope, true);
        let type_id =
            decoder.target(element).and_then(|it| decoder.type_of(it)).filter(|&it| schema.complex(it).is_some());
        let exactly = declared().find(|(id, _)| schema[*id].name.is(element.namespace(), element.name()));
        let is_like_it = |(id, is_encoded): &(DeclarationId, bool)| {
            schema[*id].name.local == element.name() || (*is_encoded && type_id == Some(schema[*id].type_id))
        };
        let (id, is_encoded) = exactly.or_else(|| declared().find(is_like_it))?;

        let judged = |root: Element| {
            let mut contents = Contents::default();
            contents.judge(schema, id, root);
            for violation in &mut contents.violations {
                let start = violation.path.find(&format!("/{}", root.name())).unwrap_or(0);
                violation.path = format!("detail{}", &violation.path[start..]);
            }
            collect_values(root, root.name(), &mut contents.values);
            contents
        };
        let contents = match is_encoded.then(|| decoder.value(id, element)).flatten() {
            Some(decoded) => read_decoded(&decoded, &decoder, element, judged),
            None => judged(element),
        };
        Some((schema[id].name.local.clone(), contents))
    })
}

impl Contents {
    fn judge(&mut self, schema: &Schema, declaration: DeclarationId, element: Element) {
        let validated = schema::validate(schema, declaration, element);
        self.unjudged = self.unjudged.take().or(validated.unjudged);
        if validated.violations.is_empty() {
            return;
        }

        // SOAP's own attributes, and MTOM's stand-in for bytes, belong to the envelope and not to any schema.
        let is_soaps = |namespace: &str| [SoapVersion::V11, SoapVersion::V12].map(soap::namespace).contains(&namespace);
        let attributes = element.children().flat_map(Element::attributes).filter(|(namespace, _)| is_soaps(namespace));
        let includes = element.descendants().filter(|it| it.namespace() == XOP_NAMESPACE).map(Element::offset);
        let excused: foldhash::HashSet<_> = attributes.map(|(_, it)| it.offset as usize).chain(includes).collect();
        self.violations.extend(
            validated
                .violations
                .into_iter()
                .filter(|it| it.kind != ViolationKind::Unexpected || !excused.contains(&it.offset)),
        );
    }
}

fn collect_values(element: Element, path: &str, values: &mut Vec<(String, String)>) {
    for (namespace, attribute) in element.attributes() {
        let prefix = if namespace == XSI_NAMESPACE { "@xsi:" } else { "@" };
        if attribute.name != "encodingStyle" {
            values.push((path::join(path, &[prefix, attribute.name].concat()), attribute.value.to_string()));
        }
    }
    if !element.has_children() && !path.is_empty() {
        values.push((path.to_owned(), element.text().to_owned()));
    }

    let mut counts = foldhash::HashMap::<&str, usize>::default();
    for child in element.children() {
        let count = counts.entry(child.name()).or_default();
        *count += 1;
        let step = if *count == 1 { child.name().to_owned() } else { format!("{}[{count}]", child.name()) };
        collect_values(child, &path::join(path, &step), values);
    }
}
