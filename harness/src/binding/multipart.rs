//! The message inside a MIME multipart body, as SOAP with attachments and MTOM send it.

use base64::Engine;
use mailparse::{MailHeaderMap, ParsedMail};
use percent_encoding::percent_decode_str;

use super::media_type;
use super::wire::parameter;
use crate::schema::XOP_NAMESPACE;
use crate::words::quote;
use crate::xml::{self, Element, MAX_BYTES};

/// A message as it would be with no MIME around it.
pub struct Unpacked {
    pub content_type: String,
    pub body: Vec<u8>,
}

/// The part that `start` names, or else the first, with what it includes put back. `None` if the body is not multipart.
pub fn root_part(content_type: Option<&str>, body: &[u8]) -> Option<Result<Unpacked, String>> {
    let content_type = content_type?;
    media_type(content_type).get(..10)?.eq_ignore_ascii_case("multipart/").then(|| unpack(content_type, body))
}

/// As `root_part`, for a file that was saved with no HTTP headers. It starts with a boundary, or with MIME's own headers.
pub fn saved_root_part(bytes: &[u8]) -> Option<Result<Unpacked, String>> {
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    let first_line =
        std::str::from_utf8(bytes.split(|it| *it == b'\n').next().filter(|_| !bytes.starts_with(b"<"))?).ok()?;
    if let Some(boundary) = first_line.trim_end().strip_prefix("--") {
        let has_a_part =
            mailparse::parse_headers(bytes.get(first_line.len() + 1..)?).is_ok_and(|(it, _)| !it.is_empty());
        return has_a_part.then(|| unpack(&format!("multipart/related; boundary=\"{boundary}\""), bytes));
    }

    let (headers, length) = mailparse::parse_headers(bytes).ok()?;
    root_part(Some(&headers.get_first_value("Content-Type")?), &bytes[length..])
}

pub fn includes_in(root: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    root.descendants().filter(|it| it.name() == "Include" && it.namespace() == XOP_NAMESPACE)
}

/// What is wrong with an `xop:Include` that is left once `root_part` has put the attachments back.
pub fn describe_stray(include: Element) -> String {
    let href = quote(include.attribute("", "href").unwrap_or_default());
    format!("an xop:Include refers to {href}, and the message is no MIME package")
}

fn unpack(content_type: &str, body: &[u8]) -> Result<Unpacked, String> {
    let unreadable = |cause| format!("a MIME multipart body that cannot be read: {cause}");
    let boundary = parameter(content_type, "boundary").ok_or("a MIME multipart body with no boundary")?;
    let whole = [format!("Content-Type: multipart/related; boundary=\"{boundary}\"\r\n\r\n").as_bytes(), body].concat();
    let parts = mailparse::parse_mail(&whole).map_err(unreadable)?.subparts;

    let is_closed = memchr::memmem::find(body, format!("--{boundary}--").as_bytes()).is_some();
    let start = parameter(content_type, "start").map(bare_id);
    let root = parts.iter().find(|part| is_closed && (start.is_none() || id_of(part).as_deref() == start));
    let root = root.ok_or("a MIME multipart body with no whole root part")?;

    // MTOM names the envelope's own media type in a parameter, and SOAP 1.2's action in any of three places.
    let own = root.headers.get_first_value("Content-Type").unwrap_or_default();
    let inner = parameter(&own, "type").or(parameter(content_type, "start-info")).unwrap_or(&own).replace('\\', "");
    let places =
        [&*inner, &own, content_type, &parameter(content_type, "start-info").unwrap_or_default().replace('\\', "")];
    let parameters: String = ["charset", "action"]
        .into_iter()
        .filter_map(|name| Some(format!("; {name}=\"{}\"", places.iter().find_map(|place| parameter(place, name))?)))
        .collect();

    let body = root.get_body_raw().map_err(unreadable)?;
    let body = with_attachments(&body, parameter(&own, "charset"), &parts)?.unwrap_or(body);
    Ok(Unpacked { content_type: format!("{}{parameters}", media_type(&inner)), body })
}

fn bare_id(id: &str) -> &str {
    id.trim().trim_matches(['<', '>'])
}

fn id_of(part: &ParsedMail) -> Option<String> {
    part.headers.get_first_value("Content-ID").map(|id| bare_id(&id).to_owned())
}

/// The document with each `xop:Include` replaced by its part in Base64. `None` if it has none, or is no document.
fn with_attachments(body: &[u8], charset: Option<&str>, parts: &[ParsedMail]) -> Result<Option<Vec<u8>>, String> {
    let Some(text) = xml::decode(body, charset).ok().filter(|text| text.contains(XOP_NAMESPACE)) else {
        return Ok(None);
    };
    let Ok(document) = xml::parse(&text) else { return Ok(None) };
    let by_id: std::collections::HashMap<_, _> = parts.iter().filter_map(|part| Some((id_of(part)?, part))).collect();

    // The byte-order mark overrules whatever encoding the text declares.
    let (mut whole, mut copied) = (String::from('\u{FEFF}'), 0);
    for include in includes_in(document.root()) {
        let href = include.attribute("", "href").unwrap_or_default();
        let id = percent_decode_str(href.trim_start_matches("cid:")).decode_utf8_lossy();
        let part = by_id.get(&*id).ok_or_else(|| format!("an xop:Include of {}, which is no part", quote(href)))?;
        let bytes = part.get_body_raw().map_err(|cause| format!("the part {} cannot be read: {cause}", quote(href)))?;

        let end = xml::end_of_leaf(&text, include.offset()).filter(|_| include.children().next().is_none());
        let end = end.ok_or("an xop:Include with something in it")?;
        whole += &text[copied..include.offset()];
        base64::prelude::BASE64_STANDARD.encode_string(bytes, &mut whole);
        copied = end;
        if whole.len() > MAX_BYTES {
            return Err(format!("a message whose attachments go past the limit of {MAX_BYTES} bytes"));
        }
    }
    Ok(Some((whole + &text[copied..]).into_bytes()))
}
