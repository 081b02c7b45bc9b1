//! SOAP 1.1 and 1.2 envelopes.

use foldhash::HashSet;
use percent_encoding::percent_decode_str;

use super::fault::Refusal;
use super::{Direction, Response, envelope_rules};
use crate::schema::{ENCODING_NAMESPACE, is_true};
use crate::spec::{Fault, Soap, SoapVersion};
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
        // A sender need not say so (SOAP 1.1, section 5.6).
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

/// Whether two actions are one. An action is an IRI, which an HTTP header carries with percent escapes.
pub fn is_same_action(one: &str, other: &str) -> bool {
    percent_decode_str(one).eq(percent_decode_str(other))
}

/// A message as the one string inside an operation's element.
pub(super) fn wrap(service: &Soap, outer: &str, inner: &str, message: String) -> Node {
    let element = |name| Node::new(name).within(&service.namespace, "");
    element(outer).child(element(inner).text(message))
}

/// A fault with no Header. `code` is in the words of SOAP 1.1.
pub fn fault(version: SoapVersion, code: &str, reason: &str) -> Response {
    Refusal::new(code, reason).response(version, Vec::new())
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
    #[error("{0}")]
    MisplacedFault(String),
    #[error("SOAP fault {}: {}", fault.code, fault.text)]
    Fault {
        fault: Box<Fault>,
        /// That of its Envelope.
        version: SoapVersion,
        /// Why its code is none that this version has, if it is none.
        wrong_code: Option<String>,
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
            let wrong_code = envelope_rules::wrong_fault_code(payload, found);
            return Err(Defect::Fault { fault: super::fault::read(payload).into(), version: found, wrong_code });
        }
        if payload.name() == "Fault"
            && let Some(misplaced) = misplaced_fault(root)
        {
            return Err(Defect::MisplacedFault(envelope_rules::describe_misplaced(misplaced)));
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

    /// The header blocks that the final receiver must understand.
    pub fn mandatory_headers(&self) -> impl Iterator<Item = Element<'d>> + use<'d> {
        let space = self.root.namespace();
        self.own_headers().filter(move |block| block.attribute(space, "mustUnderstand").is_some_and(is_true))
    }

    /// The header blocks for the final receiver. One for another actor or role is not its business.
    pub fn own_headers(&self) -> impl Iterator<Item = Element<'d>> + use<'d> {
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
        let blocks = headers.flat_map(Element::children);
        blocks.filter(move |block| ours.contains(&xml::trim(block.attribute(space, attribute).unwrap_or_default())))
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
