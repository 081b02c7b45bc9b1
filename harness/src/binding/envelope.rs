//! Takes the one message out of a SOAP envelope, or says why there is none.

use super::envelope_rules;
use super::soap::{misplaced_fault, part_of, version_of};
use crate::schema::is_true;
use crate::spec::{Fault, Soap, SoapVersion};
use crate::xml::{self, Element};

/// Which way a message goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Request,
    Reply,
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
        /// The version of the Envelope that the fault came in.
        version: SoapVersion,
        /// Set if the fault's code is not one that this version of SOAP allows. It says why.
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

    /// The header blocks for the final receiver. A block that is addressed to another actor or role is left out.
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
