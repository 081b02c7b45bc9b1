//! Reads the response to a spec's request, and notes what is wrong with its status, its binding and its structure.

use crate::binding::envelope::Defect;
use crate::binding::soap;
use crate::binding::{Codec, Direction, Response, Unopened, table};
use crate::exchange::Mismatch;
use crate::exchange::fault_codes::outcome_by_code;
use crate::exchange::reply::{FAULT_VERSION, Outcome, Reply, looks_like_html, unpacked, unreadable, wrong_media_type};
use crate::message::{self, Record, Violation};
use crate::schema::Kind;
use crate::spec::{Channel, Class, Fault, Message, ReplyCode, SoapVersion, Spec, Syntax};
use crate::words::{quote, quote_whole};
use crate::xml::{self, Element};

/// Why a body is not the message that is due.
enum Unread {
    Unopened(Unopened),
    /// The name of the root element that it has.
    Root(String),
    /// The label of the field that should hold its code.
    NoCode(String),
}

/// `layout` is the message that the spec gives as the reply.
pub fn read_reply<'s>(spec: &'s Spec, channel: &Channel, layout: &'s Message, response: &Response) -> Reply<'s> {
    if layout.def.syntax != Syntax::Xml {
        let mut reply = Reply::of_status(response);
        if layout.def.syntax == Syntax::Table && response.status == 200 {
            read_table(spec, layout, response, &mut reply);
        }
        return reply;
    }

    let judging = spec.judging();
    let unreadable_reply = |place: &str, cause: String| {
        let mismatch = Mismatch::new(&judging.readable, format!("a {} message", layout.def.root), cause).at(place);
        Reply { mismatches: vec![mismatch], ..Reply::default() }
    };
    let response = match unpacked(response) {
        Ok(response) => response,
        Err(cause) => return unreadable_reply("", cause),
    };

    let codec = Codec::of(spec, &channel.service, channel.version);
    let opened = codec.open(Direction::Reply, &response.body, response.charset(), |root, _| read(spec, layout, root));
    let is_ok = (200..300).contains(&response.status);
    match opened.unwrap_or_else(|unopened| Err(Unread::Unopened(unopened))) {
        Ok(mut reply) => {
            let is_refusal = matches!(reply.code, Some(ReplyCode::Code(_, Some(Class::Failure))));
            let is_client_error = is_refusal && (400..500).contains(&response.status);
            let rule = if is_client_error { &judging.refusal_status } else { &judging.status };
            let wrong_status = || Mismatch::new(rule, "HTTP 200 with a reply", format!("HTTP {}", response.status));
            reply.mismatches.extend((!is_ok).then(wrong_status));
            reply.mismatches.extend(codec.reply_media_type().and_then(|it| wrong_media_type(spec, it, &response)));
            reply
        }
        Err(Unread::Unopened(Unopened::Soap(Defect::Fault { fault, version, wrong_code }))) => {
            read_fault(spec, channel, &response, (*fault, version), wrong_code)
        }
        Err(Unread::Unopened(Unopened::Soap(Defect::MisplacedFault(cause)))) => {
            let mismatch = Mismatch::violation(&judging.readable, "a Fault in the Envelope's namespace", &cause);
            let mismatches = vec![mismatch.at("fault-namespace")];
            Reply { mismatches, words: format!("({cause})"), is_misplaced_fault: true, ..Reply::default() }
        }
        Err(_) if !is_ok => Reply::of_status(&response),
        Err(unread) => {
            let (place, cause) = match unread {
                Unread::Unopened(unopened) => unreadable(&response, unopened),
                _ if looks_like_html(&response.body) => unreadable(&response, ""),
                Unread::Root(name) => ("root", format!("a message whose root is {}", quote(&name))),
                Unread::NoCode(label) => ("code", format!("a message with no {label}")),
            };
            unreadable_reply(place, cause)
        }
    }
}

/// `wrong_code` says why the fault's version of SOAP has no such code.
fn read_fault<'s>(
    spec: &'s Spec,
    channel: &Channel,
    response: &Response,
    (fault, version): (Fault, SoapVersion),
    wrong_code: Option<String>,
) -> Reply<'s> {
    let mut mismatches = Vec::new();
    if response.status != 500 && (response.status, channel.version) != (400, SoapVersion::V12) {
        let got = format!("HTTP {}", response.status);
        mismatches.push(Mismatch::new(&spec.judging().status, "HTTP 500 with a SOAP fault", got));
    }

    // A client cannot read a fault in the other version, except the one that reports a mismatch of versions.
    let unreadable = |place: &str, clause: String| {
        Mismatch::violation(&spec.judging().readable, format!("a fault of SOAP {}", channel.version), clause).at(place)
    };
    mismatches.extend(match wrong_code {
        _ if version != channel.version => (fault.code != "VersionMismatch")
            .then(|| unreadable(FAULT_VERSION, format!("the fault is in SOAP {version}"))),
        Some(cause) => Some(unreadable("fault-code", cause)),
        None => wrong_media_type(spec, soap::content_type(version), response),
    });

    let detail = fault.detail.first().map_or(String::new(), |name| format!(" with {name} in its detail"));
    let (outcome, words) = (outcome_by_code(&fault.code), quote_whole(&fault.text) + &detail);
    Reply { outcome, words, code: Some(ReplyCode::Fault(fault)), mismatches, ..Reply::default() }
}

fn read<'s>(spec: &'s Spec, layout: &'s Message, root: Element) -> Result<Reply<'s>, Unread> {
    let is_due = root.name() == layout.def.root || layout.def.any_root;
    let due = if is_due { read_as(spec, layout, root) } else { Err(Unread::Root(root.name().to_owned())) };
    if due.as_ref().is_ok_and(|reply| reply.mismatches.is_empty() || reply.has_code_of_success()) {
        return due;
    }

    // A refusal may come before the endpoint knows the method or its version, so in any reply of the service.
    let is_sibling = |other: &&Message| {
        other.def.codes.is_some()
            && other.def.codes == layout.def.codes
            && other.name != layout.name
            && other.def.root == root.name()
    };
    let mut readings = spec.shapes.values().filter(is_sibling).filter_map(|other| read_as(spec, other, root).ok());
    let refusal = readings.find(|reply| !reply.has_code_of_success() && (!is_due || reply.mismatches.is_empty()));
    refusal.map_or(due, |reply| Ok(Reply { mismatches: Vec::new(), ..reply }))
}

fn read_as<'s>(spec: &'s Spec, layout: &'s Message, root: Element) -> Result<Reply<'s>, Unread> {
    let reading = message::read(layout, root);
    let values = reading.record();
    let (code, outcome) = code_of(spec, layout, &values)?;
    let words = layout.def.description.as_ref().and_then(|key| values.text(key)).map(quote).unwrap_or_default();
    let mismatches = reading.violations.iter().map(|it| mismatch_of(spec, layout, it)).collect();
    Ok(Reply { outcome, code: Some(code), words, values: values.into(), mismatches, ..Reply::default() })
}

fn code_of(spec: &Spec, layout: &Message, values: &Record) -> Result<(ReplyCode, Outcome), Unread> {
    let Some(index) = layout.def.code.as_ref().and_then(|key| layout.index_of(key)) else {
        return Ok((ReplyCode::Reply, Outcome::Success));
    };
    let code = values.text(&layout.outline[index].key).ok_or_else(|| Unread::NoCode(layout.label(index)))?;
    let is_number = spec.type_of(&layout.outline[index].constraint).is_some_and(|it| it.kind == Kind::Integer);
    let code =
        code.parse::<i64>().ok().filter(|_| is_number).map_or_else(|| code.to_owned(), |number| number.to_string());

    let entry = spec.code_in(layout, &code);
    let outcome = match entry {
        Some(entry) if entry.class == Class::Success => Outcome::Success,
        Some(entry) if entry.system => Outcome::Crash,
        Some(_) => Outcome::Refusal,
        None => Outcome::OddRefusal,
    };
    Ok((ReplyCode::Code(code, entry.map(|entry| entry.class)), outcome))
}

fn read_table<'s>(spec: &'s Spec, layout: &'s Message, response: &Response, reply: &mut Reply<'s>) {
    let text = table::to_xml(spec, layout, &response.body).map_err(|(_, cause)| cause);
    match text.as_ref().map_err(String::clone).and_then(|text| xml::parse(text).map_err(|error| error.cause)) {
        Ok(document) => {
            let reading = message::read(layout, document.root());
            reply.values = reading.record().into();
            reply.mismatches.extend(reading.violations.iter().map(|it| mismatch_of(spec, layout, it)));
        }
        Err(cause) => {
            let expected = format!("a well-made {}", layout.def.root);
            reply.mismatches.push(Mismatch::new(&spec.judging().readable, expected, cause));
        }
    }
}

fn mismatch_of<'s>(spec: &'s Spec, layout: &Message, violation: &Violation) -> Mismatch<'s> {
    let (field, expected) = (&layout.outline[violation.field], format!("a well-made {}", layout.def.root));
    let mismatch = Mismatch::violation(spec.rule_name(violation.rule), expected, &violation.detail);
    Mismatch { label: layout.label(violation.field), ..mismatch.at(field.read_as.as_ref().unwrap_or(&field.key)) }
}
