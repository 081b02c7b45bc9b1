//! A response as it has been read, whatever kind of operation it answers.

use std::borrow::Cow;

use super::field_values::FieldValues;
use super::mismatch::Mismatch;
use crate::binding::{Response, media_type, root_part, security};
use crate::message::Record;
use crate::spec::{ReplyCode, Spec, path};
use crate::words::quote;
use crate::xml;

/// The place of the mismatch for a fault in the other version of SOAP than its request.
pub const FAULT_VERSION: &str = "fault-version";

/// What a service did with a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Outcome {
    Success,
    /// On purpose: by a Client fault, a declared fault, one that the profile names, or a business code.
    Refusal,
    /// By a fault with a code of the service's own, which may or may not be on purpose.
    OddRefusal,
    /// By any other fault, by a code for a system error, or by a status with no message.
    Crash,
    /// There was no response, or none that could be read.
    #[default]
    NoAnswer,
}

/// What a response says, and what is wrong with it whatever was asked.
#[derive(Debug, Default)]
pub struct Reply<'s> {
    pub outcome: Outcome,
    /// `None` if the response could not be read; `mismatches` then says why.
    pub code: Option<ReplyCode>,
    /// What came with the code: its description, a fault's reason or the start of a body.
    pub words: String,
    /// Those of its body and headers, or of its fault's detail.
    pub values: FieldValues,
    pub mismatches: Vec<Mismatch<'s>>,
    /// Why it could not be held to its schema.
    pub unjudged: Option<String>,
    /// It is a Fault in the wrong namespace.
    pub is_misplaced_fault: bool,
}

impl Reply<'_> {
    /// A response that says no more than its status, its Location and its body as text or JSON.
    pub fn of_status(response: &Response) -> Self {
        let body = body_text(response);
        let mut values = match serde_json::from_str(&body) {
            Ok(serde_json::Value::Object(members)) => {
                let text = |value: serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                members
                    .into_iter()
                    .filter(|(_, value)| !value.is_null())
                    .map(|(key, value)| (key, text(value)))
                    .collect()
            }
            _ => Record::new(),
        };
        let words = match response.header("location") {
            Some(location) => {
                values.set("http_location", location);
                format!("(a redirect to {}, not followed)", quote(location))
            }
            None if looks_like_html(&response.body) => format!("with an HTML page: {}", excerpt(response)),
            None if body.is_empty() => String::new(),
            None => excerpt(response),
        };
        let outcome = match response.status {
            200..400 => Outcome::Success,
            400..500 => Outcome::Refusal,
            _ => Outcome::Crash,
        };
        let (code, values) = (Some(ReplyCode::Http(response.status)), values.with("http_body", body).into());
        Self { outcome, code, words, values, ..Self::default() }
    }

    /// The code and the words that came with it, as a finding shows them.
    pub fn describe(&self) -> String {
        let code = self.code.as_ref().map_or("an unreadable reply".into(), ReplyCode::to_string);
        format!("{code} {}", self.words).trim_end().to_owned()
    }

    pub fn has_code_of_success(&self) -> bool {
        self.code.as_ref().is_some_and(ReplyCode::is_success)
    }

    /// Whether it is a SOAP fault with one of WS-Security's codes.
    pub fn is_security_fault(&self) -> bool {
        let Some(ReplyCode::Fault(fault)) = &self.code else { return false };
        security::is_refusal(&fault.code) || security::is_refusal(&fault.subcode)
    }

    /// Whether its Body has no value. A nil element is none.
    pub fn is_empty(&self) -> bool {
        let is_void = |(at, text): &(String, String)| {
            text.trim().is_empty() || path::split_marker(at).1.is_some() || path::is_within(at, path::HEADER)
        };
        self.values.list().iter().all(is_void)
    }
}

/// The response itself, or the root part of a MIME package in its place. An error says why the package is unreadable.
pub(super) fn unpacked(response: &Response) -> Result<Cow<'_, Response>, String> {
    let part = root_part(response.header("content-type"), &response.body).transpose().map_err(|it| it.to_string())?;
    let part = part.map(|part| Response::new(response.status, &part.content_type, part.body));
    Ok(part.map_or(Cow::Borrowed(response), Cow::Owned))
}

/// The mismatch for a response that does not have the media type of `wanted`.
pub(super) fn wrong_media_type<'s>(spec: &'s Spec, wanted: &str, response: &Response) -> Option<Mismatch<'s>> {
    let (wanted, given) = (media_type(wanted), media_type(response.header("content-type").unwrap_or_default()));
    let mismatch = || Mismatch::new(&spec.judging().media_type, format!("Content-Type {wanted}"), quote(given));
    (!wanted.eq_ignore_ascii_case(given)).then(mismatch)
}

/// The way in which a body is no message, and that in words. `cause` is what its reader said.
pub(super) fn unreadable(response: &Response, cause: impl std::fmt::Display) -> (&'static str, String) {
    match () {
        _ if looks_like_html(&response.body) => ("html", format!("an HTML page: {}", excerpt(response))),
        _ if response.body.trim_ascii().is_empty() => ("empty", "an empty body".to_owned()),
        _ => ("xml", format!("{cause}; the body is {}", excerpt(response))),
    }
}

fn body_text(response: &Response) -> String {
    let decoded = xml::decode_text(&response.body, response.charset());
    xml::trim(&decoded.unwrap_or_else(|_| String::from_utf8_lossy(&response.body))).to_owned()
}

fn excerpt(response: &Response) -> String {
    let text = body_text(response);
    let title = text.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>"));
    quote(title.map_or(&text, |(title, _)| title))
}

pub fn looks_like_html(body: &[u8]) -> bool {
    let start = body[..body.len().min(512)].to_ascii_lowercase();
    [&b"<html"[..], b"<!doctype html"].iter().any(|mark| memchr::memmem::find(&start, mark).is_some())
}
