//! The parts of SOAP 1.1 and 1.2 envelopes: how to write them, and where to find them.

use foldhash::HashSet;
use percent_encoding::percent_decode_str;

use super::wire::XML;
use crate::schema::{ENCODING_NAMESPACE, is_true};
use crate::spec::{Soap, SoapVersion};
use crate::xml::{Element, Node};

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
        SoapVersion::V11 => XML,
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

/// A Header's blocks: `first`, and then those of `others` that are not among them by name.
pub fn with_blocks_first(mut first: Vec<Node>, mut others: Vec<Node>) -> Vec<Node> {
    others.retain(|block| first.iter().all(|it| (&it.name, &it.namespace) != (&block.name, &block.namespace)));
    first.extend(others);
    first
}

/// The first element in a Body that is not only there to be referred to, as a value in SOAP encoding may be.
pub fn main_element(body: Element<'_>) -> Option<Element<'_>> {
    let (first, mut referred_to) = (body.children().next()?, None);
    let is_root = |element: &Element| {
        let stated = element.attribute(ENCODING_NAMESPACE, "root").map(is_true);
        // A sender may leave out `root="0"`, so a reference to the element counts too (SOAP 1.1, section 5.6).
        let is_referred_to = |id: &str| {
            let references = || body.descendants().filter_map(|it| it.attribute("", "href")?.strip_prefix('#'));
            referred_to.get_or_insert_with(|| references().collect::<HashSet<_>>()).contains(id)
        };
        stated.unwrap_or_else(|| !element.attribute("", "id").is_some_and(is_referred_to))
    };
    body.children().find(is_root).or(Some(first))
}

/// The Fault in an envelope's Body, if it has one.
pub fn fault_in(envelope: Element<'_>) -> Option<Element<'_>> {
    part_of(envelope, "Body")?.children().find(|it| it.name() == "Fault" && it.namespace() == envelope.namespace())
}

/// An element that is meant for a SOAP Fault, by its name and its members, and is not in the Envelope's namespace.
pub fn misplaced_fault(envelope: Element<'_>) -> Option<Element<'_>> {
    let has_its_members =
        |it: &Element| ["faultcode", "faultstring", "Reason"].iter().any(|name| it.child(name).is_some());
    let first = main_element(part_of(envelope, "Body")?)?;
    Some(first).filter(|it| it.name() == "Fault" && it.namespace() != envelope.namespace()).filter(has_its_members)
}

/// Whether two actions are the same. An action is an IRI, which an HTTP header carries with percent escapes.
pub fn is_same_action(one: &str, other: &str) -> bool {
    percent_decode_str(one).eq(percent_decode_str(other))
}

/// A message as the one string inside an operation's element.
pub(super) fn wrap(service: &Soap, outer: &str, inner: &str, message: String) -> Node {
    let element = |name| Node::new(name).within(&service.namespace, "");
    element(outer).child(element(inner).text(message))
}

/// The message in a string, and how many bytes of padding stand before it.
pub fn inner_text(holder: Element<'_>) -> (usize, &str) {
    let message = holder.text().trim_ascii_start().trim_start_matches('\u{FEFF}');
    (holder.text().len() - message.len(), message)
}
