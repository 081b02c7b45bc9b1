//! Reads a response, and judges what does not depend on the request: status, binding and structure.

use crate::binding::envelope::Defect;
use crate::binding::{Codec, Direction, Response, Unopened, media_type, root_part, security, soap, table};
use crate::message::{Record, Violation};
use crate::schema::Kind;
use crate::spec::{Channel, Class, Fault, Message, ReplyCode, SoapVersion, Spec, Syntax};
use crate::words::{quote, quote_whole};
use crate::xml::Element;
use crate::{message, xml};

/// A rule that a response breaks.
#[derive(Debug, Default)]
pub struct Mismatch<'s> {
    pub rule: &'s str,
    pub expected: String,
    pub got: String,
    /// The key of the reply's field, or else the way in which the reply is unreadable. It may be empty.
    pub place: String,
    /// That field, as the guide names it.
    pub label: String,
    /// `got` is a whole clause, such as "REF is missing".
    pub is_violation: bool,
    /// It is at most a warning, whatever its rule's level.
    pub only_warns: bool,
}

impl<'s> Mismatch<'s> {
    pub fn new(rule: &'s str, expected: impl ToString, got: impl ToString) -> Self {
        Self { rule, expected: expected.to_string(), got: got.to_string(), ..Self::default() }
    }

    fn of_violation(spec: &'s Spec, reply: &Message, violation: &Violation) -> Self {
        let field = &reply.outline[violation.field];
        Self {
            place: field.read_as.as_ref().unwrap_or(&field.key).clone(),
            label: reply.label(violation.field),
            is_violation: true,
            ..Self::new(spec.rule_name(violation.rule), format!("a well-made {}", reply.def.root), &violation.detail)
        }
    }
}

/// What a response says, and what is wrong with it whatever was asked.
#[derive(Debug, Default)]
pub struct Observation<'s> {
    /// Which of a case's exchanges it is of.
    pub exchange: usize,
    /// `None` if the response could not be read; `mismatches` then says why.
    pub code: Option<ReplyCode>,
    /// What came with the outcome: the code's description, a fault's reason or the start of a body.
    pub words: String,
    pub values: Record,
    pub mismatches: Vec<Mismatch<'s>>,
    /// It is a SOAP fault with one of WS-Security's codes.
    pub is_security_fault: bool,
}

impl<'s> Observation<'s> {
    fn mismatch(&mut self, rule: &'s str, expected: impl ToString, got: impl ToString) {
        self.mismatches.push(Mismatch::new(rule, expected, got));
    }

    /// The outcome, as a finding shows it.
    pub fn describe(&self) -> String {
        let outcome = self.code.as_ref().map_or("an unreadable reply".into(), ReplyCode::to_string);
        format!("{outcome} {}", self.words).trim_end().to_owned()
    }
}

pub fn observe<'s>(spec: &'s Spec, channel: &Channel, reply: &'s Message, response: &Response) -> Observation<'s> {
    let judging = spec.judging();
    let codec = Codec::of(spec, &channel.service, channel.version);
    let mut seen = Observation::default();
    if reply.def.syntax != Syntax::Xml {
        let mut seen: Observation<'s> = observe_status(response);
        if reply.def.syntax == Syntax::Table && response.status == 200 {
            read_table(spec, reply, response, &mut seen);
        }
        return seen;
    }
    let part = match root_part(response.header("content-type"), &response.body).transpose() {
        Ok(part) => part.map(|part| Response::new(response.status, &part.content_type, part.body)),
        Err(cause) => {
            seen.mismatch(&judging.readable, format!("a {} message", reply.def.root), cause);
            return seen;
        }
    };
    let response = part.as_ref().unwrap_or(response);
    let opened =
        codec.open(Direction::Reply, &response.body, response.charset(), |root, _| read(spec, reply, root, &mut seen));
    let is_ok = (200..300).contains(&response.status);
    match opened.unwrap_or_else(|unopened| Err(Unread::Unopened(unopened))) {
        Ok(()) if is_ok => {}
        Ok(()) => {
            let is_refusal = matches!(seen.code, Some(ReplyCode::Code(_, Some(Class::Failure))));
            let rule = if is_refusal && (400..500).contains(&response.status) {
                &judging.refusal_status
            } else {
                &judging.status
            };
            seen.mismatch(rule, "HTTP 200 with a reply", format!("HTTP {}", response.status));
        }
        Err(Unread::Unopened(Unopened::Soap(Defect::Fault { fault, version, wrong_code }))) => {
            seen.is_security_fault = security::is_refusal(&fault.code) || security::is_refusal(&fault.subcode);
            if response.status != 500 && (response.status, channel.version) != (400, SoapVersion::V12) {
                seen.mismatch(&judging.status, "HTTP 500 with a SOAP fault", format!("HTTP {}", response.status));
            }
            seen.mismatches.extend(misshapen_fault(spec, channel, response, (&fault, version), wrong_code));
            let detail = fault.detail.first().map_or(String::new(), |name| format!(" with {name} in its detail"));
            (seen.words, seen.code) = (quote_whole(&fault.text) + &detail, Some(ReplyCode::Fault(*fault)));
        }
        Err(Unread::Unopened(Unopened::Soap(Defect::MisplacedFault(cause)))) => {
            let mismatch = Mismatch::new(&judging.readable, "a Fault in the Envelope's namespace", &cause);
            seen.mismatches = vec![Mismatch { place: "fault-namespace".into(), is_violation: true, ..mismatch }];
            seen.words = format!("({cause})");
            return seen;
        }
        Err(_) if !is_ok => return observe_status(response),
        Err(unread) => {
            let (place, cause) = match unread {
                Unread::Unopened(unopened) => unreadable(response, unopened),
                _ if looks_like_html(&response.body) => unreadable(response, ""),
                Unread::Root(name) => ("root", format!("a message whose root is {}", quote(&name))),
                Unread::NoCode(label) => ("code", format!("a message with no {label}")),
            };
            let mismatch = Mismatch::new(&judging.readable, format!("a {} message", reply.def.root), cause);
            seen.mismatches = vec![Mismatch { place: place.into(), ..mismatch }];
            return seen;
        }
    }
    let media = media_type(response.header("content-type").unwrap_or_default());
    if let Some(wanted) = codec.reply_media_type().filter(|wanted| !wanted.eq_ignore_ascii_case(media))
        && !matches!(seen.code, Some(ReplyCode::Fault(_)))
    {
        seen.mismatch(&judging.media_type, format!("Content-Type {wanted}"), quote(media));
    }
    seen
}

/// The place of the mismatch for a fault in the other version of SOAP than its request.
pub const FAULT_VERSION: &str = "fault-version";

/// What keeps a client from reading a fault: its media type, its version, or a code that its version lacks.
fn misshapen_fault<'s>(
    spec: &'s Spec,
    channel: &Channel,
    response: &Response,
    (fault, version): (&Fault, SoapVersion),
    wrong_code: Option<String>,
) -> Option<Mismatch<'s>> {
    let unreadable = |place: &str, clause: String| Mismatch {
        place: place.into(),
        is_violation: true,
        ..Mismatch::new(&spec.judging().readable, format!("a fault of SOAP {}", channel.version), clause)
    };
    // That is how a mismatch of versions is reported.
    if version != channel.version {
        return (fault.code != "VersionMismatch")
            .then(|| unreadable(FAULT_VERSION, format!("the fault is in SOAP {version}")));
    }

    let (wanted, given) =
        (media_type(soap::content_type(version)), response.header("content-type").unwrap_or_default());
    let wrong_media =
        || Mismatch::new(&spec.judging().media_type, format!("Content-Type {wanted}"), quote(media_type(given)));
    let wrong_code = wrong_code.map(|cause| unreadable("fault-code", cause));
    wrong_code.or_else(|| (!wanted.eq_ignore_ascii_case(media_type(given))).then(wrong_media))
}

/// The way in which a body is no message, and that in words. `cause` is what its reader said.
pub fn unreadable(response: &Response, cause: impl std::fmt::Display) -> (&'static str, String) {
    match () {
        _ if looks_like_html(&response.body) => ("html", format!("an HTML page: {}", excerpt(response))),
        _ if response.body.trim_ascii().is_empty() => ("empty", "an empty body".to_owned()),
        _ => ("xml", format!("{cause}; the body is {}", excerpt(response))),
    }
}

enum Unread {
    Unopened(Unopened),
    Root(String),
    NoCode(String),
}

fn read<'s>(spec: &'s Spec, reply: &'s Message, root: Element, seen: &mut Observation<'s>) -> Result<(), Unread> {
    let is_due = root.name() == reply.def.root || reply.def.any_root;
    let due = if is_due { read_as(spec, reply, root, seen) } else { Err(Unread::Root(root.name().to_owned())) };
    if due.is_ok() && (seen.mismatches.is_empty() || seen.code.as_ref().is_some_and(ReplyCode::is_success)) {
        return due;
    }
    // A refusal may come before the endpoint knows the method or its version, so in any reply of the service.
    let siblings = spec
        .shapes
        .values()
        .filter(|other| other.def.codes.is_some() && other.def.codes == reply.def.codes && other.name != reply.name);
    for other in siblings.filter(|other| other.def.root == root.name()) {
        let mut trial = Observation::default();
        let is_refusal =
            read_as(spec, other, root, &mut trial).is_ok() && !trial.code.as_ref().is_some_and(ReplyCode::is_success);
        if is_refusal && (!is_due || trial.mismatches.is_empty()) {
            *seen = Observation { mismatches: Vec::new(), ..trial };
            return Ok(());
        }
    }
    due
}

fn read_as<'s>(spec: &'s Spec, reply: &'s Message, root: Element, seen: &mut Observation<'s>) -> Result<(), Unread> {
    let reading = message::read(reply, root);
    seen.values = reading.record();
    seen.code = Some(outcome_of(spec, reply, &seen.values)?);
    seen.words = reply.def.description.as_ref().and_then(|key| seen.values.text(key)).map(quote).unwrap_or_default();
    seen.mismatches.extend(reading.violations.iter().map(|it| Mismatch::of_violation(spec, reply, it)));
    Ok(())
}

fn outcome_of(spec: &Spec, reply: &Message, values: &Record) -> Result<ReplyCode, Unread> {
    let Some(index) = reply.def.code.as_ref().and_then(|key| reply.index_of(key)) else { return Ok(ReplyCode::Reply) };
    let code = values.text(&reply.outline[index].key).ok_or_else(|| Unread::NoCode(reply.label(index)))?;
    let is_number = spec.type_of(&reply.outline[index].constraint).is_some_and(|it| it.kind == Kind::Integer);
    let code =
        code.parse::<i64>().ok().filter(|_| is_number).map_or_else(|| code.to_owned(), |number| number.to_string());
    let class = spec.code_in(reply, &code).map(|entry| entry.class);
    Ok(ReplyCode::Code(code, class))
}

fn read_table<'s>(spec: &'s Spec, reply: &'s Message, response: &Response, seen: &mut Observation<'s>) {
    let expected = format!("a well-made {}", reply.def.root);
    let text = table::to_xml(spec, reply, &response.body);
    match text
        .as_ref()
        .map_err(|(_, cause)| cause.clone())
        .and_then(|text| xml::parse(text).map_err(|error| error.cause))
    {
        Ok(document) => {
            let reading = message::read(reply, document.root());
            seen.values = reading.record();
            seen.mismatches.extend(reading.violations.iter().map(|it| Mismatch::of_violation(spec, reply, it)));
        }
        Err(cause) => seen.mismatch(&spec.judging().readable, expected, cause),
    }
}

/// A response that says no more than its status, its Location and its body as text or JSON.
pub fn observe_status(response: &Response) -> Observation<'static> {
    let body = body_text(response);
    let mut values = match serde_json::from_str(&body) {
        Ok(serde_json::Value::Object(members)) => {
            let text = |value: serde_json::Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            members.into_iter().filter(|(_, value)| !value.is_null()).map(|(key, value)| (key, text(value))).collect()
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
    Observation {
        code: Some(ReplyCode::Http(response.status)),
        words,
        values: values.with("http_body", body),
        ..Observation::default()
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
