//! Takes a TOML spec's message out of an HTTP body, and writes a reference's reply into one.

use encoding_rs::Encoding;

use super::envelope::{Defect, Direction, Envelope};
use super::wire::{Response, XML, media_type};
use super::{cipher, soap};
use crate::spec::{Binding, Cipher, Message, Soap, SoapVersion, Spec};
use crate::xml::{self, Element, Node, Spelling, XmlError};

/// A service's binding, with what the profile adds to it.
#[derive(Clone, Copy)]
pub enum Codec<'s> {
    Plain,
    Soap(&'s Soap, SoapVersion),
    Cipher(&'s Cipher),
}

/// Why no message could be taken out of a body.
#[derive(Debug, thiserror::Error)]
pub enum Unopened {
    #[error("not well-formed XML: {0}")]
    Message(XmlError),
    #[error("the SOAP envelope is not well-formed XML: {0}")]
    Envelope(XmlError),
    #[error(transparent)]
    Soap(#[from] Defect),
    #[error("the body does not decrypt with the profile's cipher settings")]
    Cipher,
}

impl<'s> Codec<'s> {
    pub fn of(spec: &'s Spec, service: &str, version: SoapVersion) -> Self {
        match (&spec.services[service].binding, spec.profile.ciphers.get(service)) {
            (Binding::Soap(soap), _) => Self::Soap(soap, version),
            (_, Some(cipher)) => Self::Cipher(cipher),
            _ => Self::Plain,
        }
    }

    /// The media type that its replies should have, if it fixes one.
    pub fn reply_media_type(self) -> Option<&'static str> {
        if let Self::Soap(_, version) = self { Some(media_type(soap::content_type(version))) } else { None }
    }

    /// Takes the message out of a body and hands it to `read`, with the SOAP envelope if there is one.
    pub fn open<T>(
        self,
        direction: Direction,
        body: &[u8],
        charset: Option<&str>,
        read: impl FnOnce(Element, Option<&Envelope>) -> T,
    ) -> Result<T, Unopened> {
        let (service, version) = match self {
            Self::Soap(service, version) => (service, version),
            Self::Plain => return open_plain(body, charset, |root| read(root, None)),
            Self::Cipher(settings) => {
                // The guides do not say whether a reply is encrypted too, so it may be either.
                return match cipher::decrypt(settings, body) {
                    Some(plain) if !body.is_empty() => open_plain(&plain, None, |root| read(root, None)),
                    _ if direction == Direction::Reply => open_plain(body, charset, |root| read(root, None)),
                    _ => Err(Unopened::Cipher),
                };
            }
        };
        let text = xml::decode(body, charset).map_err(Unopened::Envelope)?;
        let document = xml::parse(&text).map_err(Unopened::Envelope)?;
        let envelope = Envelope::open(document.root(), Some(version))?;
        if service.wrapper.is_none() {
            return Ok(read(envelope.payload, Some(&envelope)));
        }
        let holder = envelope.string_holder(service, direction)?;
        let inner = xml::parse(soap::inner_text(holder).1).map_err(Unopened::Message)?;
        Ok(read(inner.root(), Some(&envelope)))
    }

    /// With no `spelling`, the reply is indented.
    pub fn reply(self, shape: &Message, message: Node, spelling: Option<Spelling>) -> Response {
        let document =
            |root: &Node| root.document_in(spelling.unwrap_or(Spelling { indented: true, ..<_>::default() }));
        let legacy =
            shape.def.encoding.as_ref().and_then(|label| Some((label, Encoding::for_label(label.as_bytes())?)));
        match (self, legacy) {
            (Self::Plain, Some((label, encoding))) => {
                // CDATA could not carry a character that the encoding lacks.
                let text = message.document().replacen("utf-8", label, 1);
                Response::new(200, &format!("text/xml; charset={label}"), encoding.encode(&text).0)
            }
            (Self::Plain | Self::Cipher(_), _) => Response::new(200, XML, document(&message)),
            (Self::Soap(service, version), _) => {
                let payload = match &service.wrapper {
                    Some(wrapper) => soap::wrap(
                        service,
                        &wrapper.response,
                        &wrapper.result,
                        message.write(spelling.unwrap_or_default()),
                    ),
                    None => message,
                };
                Response::new(
                    200,
                    soap::content_type(version),
                    document(&soap::envelope(version, Vec::new(), vec![payload])),
                )
            }
        }
    }
}

fn open_plain<T>(body: &[u8], charset: Option<&str>, read: impl FnOnce(Element) -> T) -> Result<T, Unopened> {
    let text = xml::decode(body, charset).map_err(Unopened::Message)?;
    Ok(read(xml::parse(&text).map_err(Unopened::Message)?.root()))
}
