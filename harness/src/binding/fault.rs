//! SOAP faults, written and read. Their codes are in the words of SOAP 1.1 everywhere but on the wire.

use super::Response;
use super::soap::{content_type, envelope, part};
use crate::spec::{Fault, FaultPattern, SoapVersion};
use crate::xml::{self, Element, Node};

/// The only codes that SOAP 1.2 has (Part 1, section 5.4.6). Any other goes in a subcode.
pub const CODES_OF_SOAP_12: [&str; 5] =
    ["VersionMismatch", "MustUnderstand", "DataEncodingUnknown", "Sender", "Receiver"];

/// A fault that is to be sent.
pub struct Refusal {
    /// Such as `Client`, `Client.NoStock`, or a code of the service's own.
    code: String,
    /// That of the code, if it is not the Envelope's.
    namespace: Option<&'static str>,
    reason: String,
    details: Vec<Node>,
}

impl Refusal {
    pub fn new(code: &str, reason: impl Into<String>) -> Self {
        Self { code: code.to_owned(), namespace: None, reason: reason.into(), details: Vec::new() }
    }

    /// A fault that a pattern matches. `declared` is its detail, if a contract has declared that.
    pub fn like(pattern: &FaultPattern, reason: &str, declared: Option<Node>) -> Self {
        let code = if pattern.code.is_empty() { "Client" } else { &pattern.code };
        let text =
            if reason.contains(&pattern.text) { reason.to_owned() } else { format!("{}: {reason}", pattern.text) };
        let detail = Some(&pattern.detail).filter(|it| !it.is_empty());
        let own = detail.map(|it| if xml::is_name(it) { Node::new(it) } else { Node::new("reason").text(it) });
        Self::new(code, text).with_detail(declared.or(own))
    }

    pub fn with_detail(self, detail: Option<Node>) -> Self {
        Self { details: Vec::from_iter(detail), ..self }
    }

    /// Makes its code one of another standard, such as WS-Addressing.
    pub fn within(self, namespace: &'static str) -> Self {
        Self { namespace: Some(namespace), ..self }
    }

    /// `blocks` go into the Header.
    pub fn response(self, version: SoapVersion, blocks: Vec<Node>) -> Response {
        let with_code = |node: Node, code: &str, usual_prefix: &str| match self.namespace {
            Some(namespace) => node.attribute("xmlns:code", namespace).text(format!("code:{code}")),
            None => node.text(format!("{usual_prefix}{code}")),
        };
        let (status, children, detail) = match version {
            SoapVersion::V11 => {
                let code = with_code(Node::new("faultcode"), &self.code, "soap:");
                (500, [code, Node::new("faultstring").text(&self.reason)], Node::new("detail"))
            }
            SoapVersion::V12 => {
                let (part, (value, subcode)) = (|name| part(version, name), in_words_of_soap_12(&self.code));
                let subcode = subcode.map(|it| part("Subcode").child(with_code(part("Value"), it, "")));
                let code = part("Code").child(part("Value").text(format!("soap:{value}"))).children(subcode);
                let reason = part("Reason").child(part("Text").attribute("xml:lang", "en").text(&self.reason));
                (if value == "Sender" { 400 } else { 500 }, [code, reason], part("Detail"))
            }
        };

        let detail = (!self.details.is_empty()).then(|| detail.children(self.details));
        let fault = part(version, "Fault").children(children).children(detail);
        Response::new(status, content_type(version), envelope(version, blocks, vec![fault]).document())
    }
}

/// A code as SOAP 1.2's value and subcode: `Client.NoStock` and `NoStock` are both `Sender` with `NoStock`.
fn in_words_of_soap_12(code: &str) -> (&str, Option<&str>) {
    let (first, rest) = code.split_once('.').map_or((code, None), |(first, rest)| (first, Some(rest)));
    match first {
        "Client" => ("Sender", rest),
        "Server" => ("Receiver", rest),
        _ if CODES_OF_SOAP_12.contains(&first) => (first, rest),
        _ => ("Sender", Some(code)),
    }
}

/// The elements in a Fault's detail.
pub fn details_of(fault: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    fault.child("detail").or_else(|| fault.child("Detail")).into_iter().flat_map(Element::children)
}

/// Reads a Fault in the shape of either version.
pub fn read(fault: Element) -> Fault {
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
    Fault { code: code.to_owned(), subcode: subcode.to_owned(), text: reason.to_owned(), detail: detail.collect() }
}
