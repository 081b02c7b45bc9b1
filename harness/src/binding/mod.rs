//! Puts a message on the wire and takes it off: plain POST, SOAP, a query or a cipher.
//!
//! `request` wraps a built message, changed by a `probe` if the step has one. A [`Codec`] takes one out of a body, and
//! writes the reference's reply. For a contract's messages, `operation` writes and `contents` reads, with `decoding` for
//! SOAP encoding and `rpc` for rpc/literal. `soap`, `fault`, `addressing` and `security` have the parts of an envelope.
//! `wire` has the plain HTTP request and response. A `dialect` spells all of a service's requests in another way.

pub mod addressing;
pub mod cipher;
pub mod content_coding;
pub mod contents;
mod decoding;
mod dialect;
pub mod envelope_rules;
pub mod fault;
pub mod multipart;
pub mod operation;
mod probe;
pub mod query;
mod rpc;
pub mod security;
pub mod soap;
pub mod table;
mod wire;

pub use dialect::{Dialect, Respelling};
pub use multipart::root_part;
pub use probe::wreck;
pub use wire::{Identity, Request, Response, media_type, parameter};

use encoding_rs::Encoding;

use crate::message::Built;
use crate::spec::{Binding, Channel, Cipher, Message, Probe, Soap, SoapVersion, Spec};
use crate::xml::{self, Element, Node, Spelling, XmlError};

pub const XML: &str = "text/xml; charset=utf-8";
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const HTML: &str = "text/html; charset=utf-8";
pub const JSON: &str = "application/json";
pub const TEXT: &str = "text/plain; charset=utf-8";
/// The header that carries the control service's token.
pub const CONTROL_TOKEN: &str = "x-control-token";

/// A service's binding, with what the profile adds to it.
#[derive(Clone, Copy)]
pub enum Codec<'s> {
    Plain,
    Soap(&'s Soap, SoapVersion),
    Cipher(&'s Cipher),
}

/// Which way a message goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Request,
    Reply,
}

/// Why a body gave up no message.
#[derive(Debug, thiserror::Error)]
pub enum Unopened {
    #[error("not well-formed XML: {0}")]
    Message(XmlError),
    #[error("the SOAP envelope is not well-formed XML: {0}")]
    Envelope(XmlError),
    #[error(transparent)]
    Soap(#[from] soap::Defect),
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
        read: impl FnOnce(Element, Option<&soap::Envelope>) -> T,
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
        let envelope = soap::Envelope::open(document.root(), Some(version))?;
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

/// The request that carries `message` to a channel, changed by a probe if there is one.
pub fn request(spec: &Spec, channel: &Channel, message: Built, probe: Option<Probe>, dialect: &Dialect) -> Request {
    let identity = match probe {
        Some(Probe::NoCertificate) => Identity::None,
        Some(Probe::UntrustedCertificate) => Identity::Untrusted,
        _ => Identity::Own,
    };
    let request = dialect.change_headers(carry(spec, channel, message, probe, dialect));
    Request { identity, is_http_1_0: probe == Some(Probe::Http10), ..request }
}

fn carry(
    spec: &Spec,
    channel: &Channel,
    Built { root: message, headers }: Built,
    probe: Option<Probe>,
    dialect: &Dialect,
) -> Request {
    let mut path = spec.profile.services.get(&channel.service).cloned().unwrap_or_default();
    if probe == Some(Probe::WrongPath) {
        path = format!("/no-such-service{path}-either");
    }
    if matches!(spec.services[&channel.service].binding, Binding::Query) {
        return query::request(&path, &message);
    }
    let message = probe::change_tree(message, probe);
    let (charset, whole) = (probe::charset(probe), |root: &Node| probe::whole(root, probe, dialect));
    match Codec::of(spec, &channel.service, channel.version) {
        Codec::Plain if probe == Some(Probe::OctetStream) => {
            Request::post(path, "application/octet-stream", whole(&message))
        }
        Codec::Plain => Request::post(path, &format!("text/xml; charset={charset}"), whole(&message)),
        Codec::Cipher(settings) => Request::post(path, TEXT, cipher::encrypt(settings, &whole(&message))),
        Codec::Soap(service, version) => {
            let action = service.action_for(&message.name);
            let blocks = soap::with_blocks_first(Vec::from_iter(security::block_for(&spec.profile)), headers);
            let envelope = |payload| {
                dialect.change_envelope(probe::envelope(version, blocks, vec![dialect.change_payload(payload)], probe))
            };
            let body = match &service.wrapper {
                None => whole(&envelope(message)),
                Some(wrapper) => {
                    let inner = probe::damage(probe::inner_text(&message, probe, dialect), probe);
                    let payload = soap::wrap(service, &wrapper.operation, &wrapper.parameter, inner);
                    probe::encode(&probe::document(&envelope(payload), probe, dialect), probe)
                }
            };
            soap_post(path, version, &action, body, probe)
        }
    }
}

/// The POST of an envelope, with its action where its version of SOAP has that.
fn soap_post(path: String, version: SoapVersion, action: &str, body: Vec<u8>, probe: Option<Probe>) -> Request {
    let media = format!("{}; charset={}", media_type(soap::content_type(version)), probe::charset(probe));
    match (version, probe::action(action, probe)) {
        (SoapVersion::V11, Some(action)) => Request::post(path, &media, body).with_header("soapaction", &action),
        (SoapVersion::V12, Some(action)) if action != "\"\"" => {
            Request::post(path, &format!("{media}; action={action}"), body)
        }
        _ => Request::post(path, &media, body),
    }
}
