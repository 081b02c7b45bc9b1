//! Takes a contract's message out of its envelope: its values, and what is wrong with it.

use foldhash::{HashMap, HashSet};

use super::decoding::Decoder;
use super::{envelope_rules, fault, multipart, rpc, soap};
use crate::schema::{self, DeclarationId, Schema, Unjudged, Violation, ViolationKind, XSI_NAMESPACE};
use crate::spec::{Contract, Payload, SoapVersion, WsdlOperation, path, rule};
use crate::words::either;
use crate::xml::{self, Element, MAX_BYTES, MAX_NODES, Node, Spelling};

/// Each value's path repeats the names of all the elements around it, so the paths can be far larger than the message.
const MOST_PATH_BYTES: usize = 4 * MAX_BYTES;
/// So many elements of a fault's detail, or of its Header, are looked for among the declared faults.
const MOST_FAULT_ELEMENTS: usize = 32;

/// A warning names so many header blocks.
const MOST_NAMED: usize = 3;
/// An envelope is read as each of the operations that it may be for, until so many of its elements have been read in all.
const MOST_ELEMENTS_READ: usize = 4 * MAX_NODES;

/// What was found in an envelope.
#[derive(Default)]
pub struct Contents {
    /// Each has its path in the short form.
    pub violations: Vec<Violation>,
    pub warnings: Vec<Warning>,
    pub unjudged: Option<Unjudged>,
    /// The text of each attribute and of each element that has no children, by path, in the order of the document.
    pub values: Vec<(String, String)>,
    /// An `xop:Include` that stands for bytes which are not there: its offset, and that in words. One that the schema
    /// itself asks for, as ONVIF's does, is an element like any other.
    pub stray_include: Option<(usize, String)>,
    path_bytes: usize,
}

/// Something that common stacks do and a strict reader may refuse. The message has been judged as if it were not so.
pub struct Warning {
    pub rule: &'static str,
    pub offset: usize,
    pub detail: String,
}

/// The local name of the element that tells which message an envelope holds, or "" if its Body is empty.
pub fn first_in_body(envelope: Element<'_>) -> &str {
    soap::part_of(envelope, "Body").and_then(soap::main_element).map_or("", Element::name)
}

/// Holds an envelope's Header and Body to a payload's.
pub fn read(schema: &Schema, payload: &Payload, envelope: Element, is_reply: bool) -> Contents {
    let (header, body) = (soap::part_of(envelope, "Header"), soap::part_of(envelope, "Body"));
    let wrapper = body.and_then(soap::main_element).filter(|_| payload.is_rpc && payload.encoding.is_none());
    let qualified = wrapper.and_then(|it| rpc::qualified_part(schema, payload, it));
    let other_wrapper = wrapper.filter(|_| is_reply).and_then(|it| rpc::other_wrapper(schema, payload, it));

    let mut contents = Contents::default();
    match body {
        Some(body) if payload.encoding.is_some() || qualified.is_some() => {
            let has_free_name = other_wrapper.is_some() || (is_reply && payload.encoding.is_some());
            contents = read_by_decoding(schema, payload, envelope, body, has_free_name);
        }
        Some(body) => {
            contents.read_body(schema, payload, body, other_wrapper.is_some());
            contents.read_header(schema, payload, header);
        }
        None => contents.read_header(schema, payload, header),
    }

    if let Some(part) = qualified {
        contents.warn(rule::RPC_PARTS, part, format!("the part {} is in a namespace", part.name()));
    }
    if let Some((wrapper, detail)) = wrapper.zip(other_wrapper) {
        contents.warn(rule::RPC_NAMES, wrapper, detail);
    }
    contents
}

/// Reads an envelope that has come from elsewhere as each candidate, and gives the first with the fewest violations. A
/// candidate has a payload, and says whether that is a reply.
pub fn best_fit<'p, T>(
    schema: &Schema,
    candidates: impl Iterator<Item = (T, &'p Payload, bool)>,
    envelope: Element,
) -> Option<(T, Contents)> {
    let mut best: Option<(T, Contents)> = None;
    let size = envelope.descendants().count() + envelope.descendants().last().map_or(0, Element::offset) / 16;
    for (candidate, payload, is_reply) in candidates.take(1 + MOST_ELEMENTS_READ / (1 + size)) {
        let contents = read(schema, payload, envelope, is_reply).with_open_content();
        // References may have made it far larger than it looks.
        let is_last = contents.violations.is_empty() || contents.unjudged.is_some();
        if best.as_ref().is_none_or(|(_, other)| contents.violations.len() < other.violations.len()) {
            best = Some((candidate, contents));
        }
        if is_last {
            break;
        }
    }
    best
}

/// What is wrong with an envelope as such. A header block with no namespace passes if the contract itself declares it so.
pub fn envelope_violations(
    schema: &Schema,
    payload: Option<&Payload>,
    envelope: Element,
) -> Vec<envelope_rules::Violation> {
    let mut violations = envelope_rules::violations(envelope);
    if let Some((payload, header)) = payload.zip(soap::part_of(envelope, "Header")).filter(|_| !violations.is_empty()) {
        let declared = schema.elements_in(schema[payload.header].type_id);
        let is_declared = |block: &Element| declared.iter().any(|&id| schema[id].name.is("", block.name()));
        let blocks = header.children().filter(|it| it.namespace().is_empty()).filter(is_declared);
        let excused: HashSet<_> = blocks.map(Element::offset).collect();
        violations.retain(|(offset, _)| !excused.contains(offset));
    }
    violations
}

/// Says which of the header blocks that the binding declares for a request are not there.
pub fn missing_headers(schema: &Schema, payload: &Payload, envelope: Element) -> Option<Warning> {
    let header = soap::part_of(envelope, "Header");
    let given: HashSet<_> = header.into_iter().flat_map(Element::children).map(Element::name).collect();

    // WS-Addressing has its own rules for which of its blocks may be left out.
    let declared = schema.elements_in(schema[payload.header].type_id).into_iter().map(|id| &schema[id].name);
    let missing = declared.filter(|it| !given.contains(&*it.local) && !it.namespace.contains("addressing"));
    let missing = Some(either(missing.map(|it| &it.local).take(MOST_NAMED))).filter(|it| !it.is_empty())?;
    let detail = format!("the Header has no {missing}, which the binding declares");
    Some(Warning { rule: rule::DECLARED_HEADERS, offset: header.unwrap_or(envelope).offset(), detail })
}

fn read_by_decoding(
    schema: &Schema,
    payload: &Payload,
    envelope: Element,
    body: Element,
    has_free_name: bool,
) -> Contents {
    let mut decoder = Decoder::new(schema, envelope, payload.encoding.is_some());
    let blocks =
        soap::part_of(envelope, "Header").map(|it| decoder.members(schema[payload.header].type_id, it.children()));
    let decoded =
        soap::envelope(SoapVersion::V11, blocks.unwrap_or_default(), decoder.body(payload, body, has_free_name));
    read_decoded(decoded, &decoder, body, |root| {
        let mut contents = Contents::default();
        soap::part_of(root, "Body").into_iter().for_each(|body| contents.read_body(schema, payload, body, false));
        contents.read_header(schema, payload, soap::part_of(root, "Header"));
        contents
    })
}

/// Judges what a decoder has made. Its violations have no place in the text, so they take that of `origin`.
fn read_decoded(decoded: Node, decoder: &Decoder, origin: Element, read: impl FnOnce(Element) -> Contents) -> Contents {
    let too_complex = || Some(Unjudged::TooComplex { path: origin.name().to_owned(), what: "its references" });
    let text = decoded.write(Spelling::default());
    drop(decoded);
    let Ok(document) = xml::parse(&text) else { return Contents { unjudged: too_complex(), ..Contents::default() } };

    let mut contents = read(document.root());
    contents.violations.retain(|it| !(decoder.is_cut && it.kind == ViolationKind::Missing));
    if decoder.is_past_limit() {
        contents.unjudged = too_complex();
    }
    let dangling = decoder.dangling.iter().map(|id| Violation {
        kind: ViolationKind::Reference,
        rule: None,
        offset: 0,
        path: origin.name().to_owned(),
        declarations: Vec::new(),
        detail: format!("a value refers to #{id}, which the message does not have"),
        is_undeclared_under_wildcard: false,
    });
    contents.violations.splice(..0, dangling);
    contents.violations.iter_mut().for_each(|violation| violation.offset = origin.offset());
    contents.warnings.iter_mut().for_each(|warning| warning.offset = origin.offset());
    contents.stray_include.iter_mut().for_each(|(offset, _)| *offset = origin.offset());
    contents
}

/// A fault that its contract declares.
pub struct DeclaredFault {
    /// The local name of the declared element.
    pub name: String,
    /// That element is a header block, and not part of the fault's detail.
    pub is_in_header: bool,
    pub contents: Contents,
}

/// The first element of a fault's detail, or else of its Header, that a contract declares as a fault.
pub fn read_declared_fault(
    contract: &Contract,
    operation: Option<&WsdlOperation>,
    fault: Element,
) -> Option<DeclaredFault> {
    let (schema, envelope) = (&*contract.schema, fault.parent()?.parent()?);
    let blocks = soap::part_of(envelope, "Header").into_iter().flat_map(Element::children);
    let details = fault::details_of(fault).take(MOST_FAULT_ELEMENTS).map(|it| (it, false));
    let elements = details.chain(blocks.take(MOST_FAULT_ELEMENTS).map(|it| (it, true)));

    // PHP puts a declared element, as nil, in the fault for any exception that it has not caught.
    let is_nil = |element: &Element| element.attribute(XSI_NAMESPACE, "nil").is_some_and(schema::is_true);
    let mut decoder = None;
    elements.filter(|(it, _)| !is_nil(it)).find_map(|(element, is_in_header)| {
        // A service may well send a fault that it has declared only on its other operations.
        let declared = || {
            operation.into_iter().chain(contract.operations.values()).flat_map(move |it| {
                let own = if is_in_header { &it.header_faults } else { &it.faults };
                // A block that every reply carries, such as a session's, says nothing of this fault.
                let usual = it.output.iter().filter(|_| is_in_header && !own.is_empty());
                let usual = Vec::from_iter(usual.flat_map(|it| schema.elements_in(schema[it.header].type_id)));
                own.iter().filter(move |id| !usual.contains(id)).map(|&id| (id, it.input.encoding.is_some()))
            })
        };
        let decoder = decoder.get_or_insert_with(|| Decoder::new(schema, envelope, true));
        let type_id = decoder.type_of_target(element).filter(|&it| schema.complex(it).is_some());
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
                violation.path =
                    format!("{}{}", if is_in_header { path::HEADER } else { "detail" }, &violation.path[start..]);
            }
            contents.collect_values(root, root.name());
            contents
        };
        let contents = match is_encoded.then(|| decoder.value(id, element)).flatten() {
            Some(decoded) => read_decoded(decoded, decoder, element, judged),
            None => judged(element),
        };
        Some(DeclaredFault { name: schema[id].name.local.clone(), is_in_header, contents })
    })
}

impl Contents {
    /// Makes a warning of what no schema declares under a strict wildcard. .NET describes any `XmlNode` by such a wildcard.
    pub fn with_open_content(mut self) -> Self {
        let undeclared = self.violations.extract_if(.., |it| it.is_undeclared_under_wildcard).collect::<Vec<_>>();
        self.warnings.extend(undeclared.into_iter().next().map(|it| Warning {
            rule: rule::OPEN_CONTENT,
            offset: it.offset,
            detail: format!("{}: {}", it.path, it.detail),
        }));
        self
    }

    fn warn(&mut self, rule: &'static str, element: Element, detail: String) {
        self.warnings.push(Warning { rule, offset: element.offset(), detail });
    }

    /// With `has_other_wrapper`, the Body's one element is taken for the wrapper whatever its name.
    fn read_body(&mut self, schema: &Schema, payload: &Payload, body: Element, has_other_wrapper: bool) {
        let (first, is_alone) = (body.children().next(), body.children().nth(1).is_none());
        let is_as_declared =
            |it: &Element| payload.first.as_ref().is_some_and(|name| name.is(it.namespace(), it.name()));
        let wrapper = first.filter(|it| is_alone && (has_other_wrapper || is_as_declared(it)));

        let is_of_the_type = first.is_some_and(|it| payload.other_firsts.iter().any(|name| name == it.name()));
        let rearranged =
            wrapper.filter(|_| payload.is_rpc).and_then(|it| Some((it, rpc::rearranged(schema, payload, it)?)));
        match (rearranged, wrapper) {
            (Some((wrapper, rpc::Rearranged { parts, difference })), _) => {
                difference.into_iter().for_each(|detail| self.warn(rule::RPC_NAMES, wrapper, detail));
                for (id, element) in parts {
                    self.read_as(schema, &[payload.root(), id], element, &schema[id].name.local);
                }
            }
            (None, Some(wrapper)) if has_other_wrapper => self.read_as(schema, &[payload.root()], wrapper, ""),
            (None, None) if is_of_the_type => {
                self.read_as(schema, &[payload.root()], body, "");
                // The Body's own attributes, such as an id for a signature, are no part of the type.
                let own: HashSet<_> = body.attributes().map(|(_, it)| it.offset as usize).collect();
                self.violations.retain(|it| it.kind != ViolationKind::Unexpected || !own.contains(&it.offset));
            }
            _ => {
                self.judge(schema, payload.body, body);
                self.violations.iter_mut().for_each(|violation| violation.path = payload.shorten(&violation.path));
                let root = if payload.wrapper.is_some() { first } else { Some(body) };
                root.into_iter().for_each(|root| self.collect_values(root, ""));
            }
        }
    }

    /// Reads an element as the last of `declarations`, which lead to it from the Body, and as if it stood at `path`.
    fn read_as(&mut self, schema: &Schema, declarations: &[DeclarationId], element: Element, path: &str) {
        let before = self.violations.len();
        declarations.last().into_iter().for_each(|&own| self.judge(schema, own, element));

        let steps_to_element = std::iter::successors(Some(element), |it| it.parent()).count();
        for violation in &mut self.violations[before..] {
            let below = violation.path.splitn(steps_to_element + 2, '/').nth(steps_to_element + 1).unwrap_or_default();
            let short = path::join(path, &below.replace("[1]", ""));
            violation.path = if short.is_empty() { element.name().to_owned() } else { short };
            violation.declarations.splice(..0, declarations.iter().copied());
        }
        self.collect_values(element, path);
    }

    fn read_header(&mut self, schema: &Schema, payload: &Payload, header: Option<Element>) {
        let (Some(header), before) = (header, self.violations.len()) else { return };
        self.judge(schema, payload.header, header);
        self.violations[before..].iter_mut().for_each(|violation| violation.path = payload.shorten(&violation.path));
        self.collect_values(header, path::HEADER);
    }

    fn judge(&mut self, schema: &Schema, declaration: DeclarationId, element: Element) {
        let validated = schema::validate(schema, declaration, element);
        self.unjudged = self.unjudged.take().or(validated.unjudged);
        if validated.violations.is_empty() {
            return;
        }

        // SOAP's own attributes, and references to attachments, belong to the envelope and not to any schema.
        let is_soaps = |namespace: &str| [SoapVersion::V11, SoapVersion::V12].map(soap::namespace).contains(&namespace);
        let outermost = [element].into_iter().chain(element.children()).flat_map(Element::attributes);
        let soaps = outermost.filter(|(namespace, _)| is_soaps(namespace));
        let all = [element].into_iter().chain(element.descendants()).flat_map(Element::attributes);
        let references = all.filter(|(_, it)| it.name == "href" && it.value.starts_with("cid:"));
        let includes = Vec::from_iter(multipart::includes_in(element));

        let unexpected = validated.violations.iter().filter(|it| it.kind == ViolationKind::Unexpected);
        let unexpected: HashSet<_> = unexpected.map(|it| it.offset).collect();
        let stray = includes.iter().copied().find(|it| unexpected.contains(&it.offset()));
        self.stray_include = self.stray_include.take().or(stray.map(|it| (it.offset(), multipart::describe_stray(it))));

        let excused: HashSet<_> = soaps
            .chain(references)
            .map(|(_, it)| it.offset as usize)
            .chain(includes.into_iter().map(Element::offset))
            .collect();

        let counts = |it: &Violation| it.kind != ViolationKind::Unexpected || !excused.contains(&it.offset);
        self.violations.extend(validated.violations.into_iter().filter(counts));
    }

    fn collect_values(&mut self, element: Element, path: &str) {
        self.path_bytes += path.len() * (1 + element.attributes().count());
        if self.path_bytes > MOST_PATH_BYTES {
            return;
        }

        for (namespace, attribute) in element.attributes() {
            let prefix = if namespace == XSI_NAMESPACE { "@xsi:" } else { "@" };
            if attribute.name != "encodingStyle" {
                self.values.push((path::join(path, &[prefix, attribute.name].concat()), attribute.value.to_string()));
            }
        }
        if !element.has_children() && !path.is_empty() {
            self.values.push((path.to_owned(), element.text().to_owned()));
        }

        let mut counts = HashMap::<&str, usize>::default();
        for child in element.children() {
            if self.path_bytes > MOST_PATH_BYTES {
                let too_complex =
                    || Unjudged::TooComplex { path: element.name().to_owned(), what: "its values' paths" };
                self.unjudged.get_or_insert_with(too_complex);
                return;
            }
            let count = counts.entry(child.name()).or_default();
            *count += 1;
            let step = if *count == 1 { child.name().to_owned() } else { format!("{}[{count}]", child.name()) };
            self.collect_values(child, &path::join(path, &step));
        }
    }
}
