//! SOAP 1.1 and 1.2 envelopes and faults.

use super::{Direction, Response};
use crate::spec::{Fault, FaultPattern, Soap, SoapVersion};
use crate::xml::{self, Element, Node};

pub fn namespace(version: SoapVersion) -> &'static str {
    match version {
        SoapVersion::V11 => "http://schemas.xmlsoap.org/soap/envelope/",
        SoapVersion::V12 => "http://www.w3.org/2003/05/soap-envelope",
    }
}

/// `None` unless it is an Envelope in one of SOAP's namespaces.
pub fn version_of(root: Element) -> Option<SoapVersion> {
    let is_its = |version: &SoapVersion| root.name() == "Envelope" && root.namespace() == namespace(*version);
    [SoapVersion::V11, SoapVersion::V12].into_iter().find(is_its)
}

pub fn content_type(version: SoapVersion) -> &'static str {
    match version {
        SoapVersion::V11 => super::XML,
        SoapVersion::V12 => "application/soap+xml; charset=utf-8",
    }
}

pub(super) fn part(version: SoapVersion, name: &str) -> Node {
    Node::new(name).within(namespace(version), "soap")
}

pub fn envelope(version: SoapVersion, blocks: Vec<Node>, body: Vec<Node>) -> Node {
    let header = (!blocks.is_empty()).then(|| part(version, "Header").children(blocks));
    part(version, "Envelope").children(header).child(part(version, "Body").children(body))
}

/// An envelope's Header or Body.
pub fn part_of<'d>(envelope: Element<'d>, name: &str) -> Option<Element<'d>> {
    envelope.children().find(|child| child.name() == name && child.namespace() == envelope.namespace())
}

/// The Fault in an envelope's Body, if it has one.
pub fn fault_in(envelope: Element<'_>) -> Option<Element<'_>> {
    part_of(envelope, "Body")?.children().find(|it| it.name() == "Fault" && it.namespace() == envelope.namespace())
}

/// The elements in a Fault's detail.
pub fn details_of(fault: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    fault.child("detail").or_else(|| fault.child("Detail")).into_iter().flat_map(Element::children)
}

/// A message as the one string inside an operation's element.
pub(super) fn wrap(service: &Soap, outer: &str, inner: &str, message: String) -> Node {
    let element = |name| Node::new(name).within(&service.namespace, "");
    element(outer).child(element(inner).text(message))
}

/// `code` is in the words of SOAP 1.1.
pub fn fault(version: SoapVersion, code: &str, reason: &str) -> Response {
    fault_with(version, code, reason, Vec::new())
}

/// A fault that a pattern matches. `declared` is its detail, if a contract has declared that.
pub fn fault_like(version: SoapVersion, pattern: &FaultPattern, reason: &str, declared: Option<Node>) -> Response {
    let code = if pattern.code.is_empty() { "Client" } else { &pattern.code };
    let text = if reason.contains(&pattern.text) { reason.to_owned() } else { format!("{}: {reason}", pattern.text) };
    let detail = Some(&pattern.detail).filter(|it| !it.is_empty());
    let own = detail.map(|it| if xml::is_name(it) { Node::new(it) } else { Node::new("reason").text(it) });
    fault_with(version, code, &text, Vec::from_iter(declared.or(own)))
}

pub fn fault_with(version: SoapVersion, code: &str, reason: &str, details: Vec<Node>) -> Response {
    let fault = part(version, "Fault");
    let fault = match version {
        SoapVersion::V11 => fault
            .child(Node::new("faultcode").text(format!("soap:{code}")))
            .child(Node::new("faultstring").text(reason)),
        SoapVersion::V12 => {
            let code = code.split('.').next().unwrap_or(code).replace("Client", "Sender").replace("Server", "Receiver");
            let text = part(version, "Text").attribute("xml:lang", "en").text(reason);
            fault
                .child(part(version, "Code").child(part(version, "Value").text(format!("soap:{code}"))))
                .child(part(version, "Reason").child(text))
        }
    };
    let detail = if version == SoapVersion::V11 { Node::new("detail") } else { part(version, "Detail") };
    let fault = fault.children((!details.is_empty()).then(|| detail.children(details)));

    let status = if version == SoapVersion::V12 && code.starts_with("Client") { 400 } else { 500 };
    Response::new(status, content_type(version), envelope(version, Vec::new(), vec![fault]).document())
}

/// Why an envelope holds no message.
#[derive(Debug, thiserror::Error)]
pub enum Defect {
    #[error("the root is {0}, not a SOAP Envelope")]
    NoEnvelope(String),
    #[error("the Envelope is in namespace {0:?}, which is not that of the SOAP version in use")]
    Version(String),
    #[error("the Envelope needs a Body with exactly one element in it")]
    Body,
    #[error("the Body holds {found}, not {expected}")]
    Operation { expected: String, found: String },
    #[error("SOAP fault {}: {}", fault.code, fault.text)]
    Fault {
        fault: Fault,
        /// SOAP 1.2's first subcode, with no prefix. Empty if there is none.
        subcode: String,
    },
}

/// A SOAP envelope that holds one message.
pub struct Envelope<'d> {
    /// The Body's one child.
    pub payload: Element<'d>,
    pub root: Element<'d>,
    version: SoapVersion,
}

impl<'d> Envelope<'d> {
    /// With no `version`, either will do.
    pub fn open(root: Element<'d>, version: Option<SoapVersion>) -> Result<Self, Defect> {
        if root.name() != "Envelope" {
            return Err(Defect::NoEnvelope(root.name().to_owned()));
        }
        let space = root.namespace();
        let found = version_of(root).ok_or_else(|| Defect::Version(space.to_owned()))?;
        let part = |name| root.children().find(|child| child.name() == name && child.namespace() == space);
        let mut contents = part("Body").into_iter().flat_map(Element::children);
        let (Some(payload), None) = (contents.next(), contents.next()) else { return Err(Defect::Body) };
        // A fault may come in the other version: that is how a mismatch is reported.
        if payload.name() == "Fault" && payload.namespace() == space {
            let (fault, subcode) = read_fault(payload);
            return Err(Defect::Fault { fault, subcode });
        }
        if version.is_some_and(|version| version != found) {
            return Err(Defect::Version(space.to_owned()));
        }
        Ok(Self { payload, root, version: found })
    }

    /// An envelope whose Body may hold any number of elements, as a contract's may. Its `payload` is the Body.
    pub fn around_body(root: Element<'d>) -> Option<Self> {
        Some(Self { payload: part_of(root, "Body")?, root, version: version_of(root)? })
    }

    /// The header blocks that the final receiver must understand. One for another actor or role is not its business.
    pub fn mandatory_headers(&self) -> impl Iterator<Item = Element<'d>> {
        let space = self.root.namespace();
        let (attribute, ours): (_, &[_]) = match self.version {
            SoapVersion::V11 => ("actor", &["", "http://schemas.xmlsoap.org/soap/actor/next"]),
            SoapVersion::V12 => (
                "role",
                &[
                    "",
                    "http://www.w3.org/2003/05/soap-envelope/role/next",
                    "http://www.w3.org/2003/05/soap-envelope/role/ultimateReceiver",
                ],
            ),
        };
        let headers = self.root.children().filter(move |child| child.name() == "Header" && child.namespace() == space);
        headers.flat_map(Element::children).filter(move |block| {
            let value = |name| xml::trim(block.attribute(space, name).unwrap_or_default());
            matches!(value("mustUnderstand"), "1" | "true") && ours.contains(&value(attribute))
        })
    }

    /// The element whose text is the message, for a service that passes it as a string.
    pub fn string_holder(&self, service: &Soap, direction: Direction) -> Result<Element<'d>, Defect> {
        let Some(wrapper) = &service.wrapper else { return Ok(self.payload) };
        let (outer, inner) = match direction {
            Direction::Request => (&wrapper.operation, &wrapper.parameter),
            Direction::Reply => (&wrapper.response, &wrapper.result),
        };
        let expect = |element: Option<Element<'d>>, name: &str| match element {
            Some(found) if found.name() == name && found.namespace() == service.namespace => Ok(found),
            _ => Err(Defect::Operation {
                expected: format!("{{{}}}{name}", service.namespace),
                found: element.map_or("an empty operation".into(), |it| format!("{{{}}}{}", it.namespace(), it.name())),
            }),
        };
        let operation = expect(Some(self.payload), outer)?;
        let holder = expect(operation.child(inner).or_else(|| operation.children().next()), inner)?;
        match holder.children().next() {
            Some(child) => Err(Defect::Operation {
                expected: "the message as a string".into(),
                found: format!("the element {}", child.name()),
            }),
            None => Ok(holder),
        }
    }
}

/// The message in a string, and how many bytes of padding stand before it.
pub fn inner_text(holder: Element<'_>) -> (usize, &str) {
    let message = holder.text().trim_ascii_start().trim_start_matches('\u{FEFF}');
    (holder.text().len() - message.len(), message)
}

/// A Fault, and SOAP 1.2's first subcode.
pub fn read_fault(fault: Element) -> (Fault, String) {
    let text =
        |path: &[&str]| path.iter().try_fold(fault, |element, name| element.child(name)).map(|it| xml::trim(it.text()));
    let code = text(&["faultcode"]).or_else(|| text(&["Code", "Value"])).unwrap_or_default();
    let code = match code.rsplit(':').next().unwrap_or(code) {
        "Sender" => "Client",
        "Receiver" => "Server",
        other => other,
    };
    let reason = text(&["faultstring"]).or_else(|| text(&["Reason", "Text"])).unwrap_or_default();
    let subcode = text(&["Code", "Subcode", "Value"]).and_then(|name| name.rsplit(':').next()).unwrap_or_default();

    let in_detail = fault.child("detail").or_else(|| fault.child("Detail")).into_iter().flat_map(Element::descendants);
    let detail =
        in_detail.flat_map(|it| [it.name(), xml::trim(it.text())]).filter(|it| !it.is_empty()).map(str::to_owned);
    let fault = Fault { code: code.to_owned(), text: reason.to_owned(), detail: detail.collect() };
    (fault, subcode.to_owned())
}
