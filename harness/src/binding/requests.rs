//! Wraps a built message in the HTTP request that its channel takes.

use super::codec::Codec;
use super::dialect::Dialect;
use super::wire::{Identity, Request, TEXT, media_type};
use super::{cipher, probe, query, security, soap};
use crate::message::Built;
use crate::spec::{Binding, Channel, Probe, SoapVersion, Spec};
use crate::xml::Node;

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
pub(super) fn soap_post(
    path: String,
    version: SoapVersion,
    action: &str,
    body: Vec<u8>,
    probe: Option<Probe>,
) -> Request {
    let media = format!("{}; charset={}", media_type(soap::content_type(version)), probe::charset(probe));
    match (version, probe::action(action, probe)) {
        (SoapVersion::V11, Some(action)) => Request::post(path, &media, body).with_header("soapaction", &action),
        (SoapVersion::V12, Some(action)) if action != "\"\"" => {
            Request::post(path, &format!("{media}; action={action}"), body)
        }
        _ => Request::post(path, &media, body),
    }
}
