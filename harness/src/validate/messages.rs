//! Judges a saved message by the messages of TOML specs.
//!
//! The bytes are a table, a `link` or XML, which may be an envelope with the message in it as an element or a string.

use super::document::{Positions, unchecked_subset, unpack, unreadable};
use super::link;
use super::validation::{ENCODING, Judged, Problem, SOAP_ENVELOPE, TABLE, Unjudged, Validation};
use crate::binding::envelope::{Defect, Envelope};
use crate::binding::{Direction, FORM, Request, envelope_rules, parameter, query, soap, table};
use crate::message::Reading;
use crate::spec::{Level, Message, Spec, Syntax};
use crate::words::either;
use crate::xml::{Element, Position, XmlError};
use crate::{message, xml};

/// Judges a file, which may also hold nothing but a link.
pub fn validate_file(specs: &[&Spec], bytes: &[u8]) -> Judged {
    if !bytes.starts_with(b"<") && bytes.len() <= xml::MAX_BYTES {
        let text = xml::decode_text(bytes, None).ok();
        if let Some(url) = text.filter(|it| !it.trim().contains('\n')).and_then(|it| url::Url::parse(it.trim()).ok())
            && url.has_host()
        {
            return validate_link(specs, &url, &[], true);
        }
    }
    validate_body(specs, bytes, None)
}

/// Judges a body that came with this Content-Type, if that is known.
pub fn validate_body(specs: &[&Spec], bytes: &[u8], content_type: Option<&str>) -> Judged {
    match unpack(bytes, content_type)? {
        Some(Ok(part)) => return validate_xml(specs, &part.body, Some(&part.content_type)),
        Some(Err(cause)) => return ill_formed(specs, &String::from_utf8_lossy(bytes), XmlError::at("", 0, cause)),
        None => {}
    }
    let may_be_table = !bytes.starts_with(b"<") && bytes.len() <= xml::MAX_BYTES;
    let find_table = || of_syntax(specs, Syntax::Table).find(|(_, message)| table::is_table(message, bytes));
    match may_be_table.then(find_table).flatten() {
        Some((spec, message)) => validate_table(spec, message, bytes),
        None => validate_xml(specs, bytes, content_type),
    }
}

fn of_syntax<'s>(specs: &[&'s Spec], syntax: Syntax) -> impl Iterator<Item = (&'s Spec, &'s Message)> + Clone {
    let all = specs.iter().flat_map(|&spec| spec.shapes.values().map(move |message| (spec, message)));
    all.filter(move |(_, message)| message.def.syntax == syntax)
}

pub fn validate_table(spec: &Spec, message: &Message, bytes: &[u8]) -> Judged {
    match table::to_xml(spec, message, bytes) {
        Ok(text) => judge_converted(spec, message, &text),
        Err((line, cause)) => Ok(Validation {
            message: format!("{} {}", spec.name(), message.name),
            problems: vec![Problem::own(TABLE, true, Position { line, column: 1 }, cause)],
            ..Validation::default()
        }),
    }
}

/// Judges a URL, with the form that was posted to it if there was one. See [`link::identify`] for `takes_bare_path`.
pub fn validate_link(specs: &[&Spec], url: &url::Url, form: &[u8], takes_bare_path: bool) -> Judged {
    let path = &url[url::Position::BeforePath..url::Position::AfterQuery];
    let request = if form.is_empty() { Request::get(path) } else { Request::post(path, FORM, form) };
    let (spec, message) = link::identify(of_syntax(specs, Syntax::Query), &request, takes_bare_path)
        .ok_or_else(|| Unjudged::Foreign("the link has no parameter of a known protocol".into()))?;
    judge_converted(spec, message, &query::to_xml(message, &request, ""))
}

/// Judges XML that stands for another syntax. Its lines are the source's, and its columns are not.
fn judge_converted(spec: &Spec, message: &Message, text: &str) -> Judged {
    let document = xml::parse(text).map_err(|error| Unjudged::PastLimit { cause: error.cause, is_anonymous: false })?;
    let mut validation = verdict(spec, message, &message::read(message, document.root()), text, None, "");
    validation.problems.iter_mut().for_each(|problem| problem.column = 1);
    Ok(validation)
}

fn validate_xml(specs: &[&Spec], bytes: &[u8], content_type: Option<&str>) -> Judged {
    let text = match xml::decode(bytes, content_type.and_then(|it| parameter(it, "charset"))) {
        Ok(text) => text,
        Err(error) => return ill_formed(specs, &String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]), error),
    };
    let document = match xml::parse(&text) {
        Ok(document) => document,
        Err(error) => return ill_formed(specs, &text, error),
    };

    let root = document.root();
    let mut validation = match root.name() {
        "Envelope" => validate_envelope(specs, root, &text, content_type)?,
        _ => judge(specs, root, &text, None, "")?,
    };
    validation.add(unchecked_subset(root, |offset| Position::of(&text, offset)));
    let overruled = xml::overruled_declaration(bytes, &text).filter(|_| content_type.is_none());
    validation.add(overruled.map(|cause| Problem::own(ENCODING, false, Position::of("", 0), cause)));
    Ok(validation)
}

fn validate_envelope(specs: &[&Spec], root: Element, text: &str, content_type: Option<&str>) -> Judged {
    let mut found = envelope_rules::violations(root);
    let media = content_type.zip(soap::version_of(root));
    let wrong_media = media.and_then(|(given, version)| envelope_rules::wrong_media_type(Some(given), version));
    found.splice(..0, wrong_media.map(|cause| (0, cause)));

    let mut broken = |at: Element, defect: Defect| {
        found.push((at.offset(), defect.to_string()));
        found.sort();
        Validation {
            is_anonymous: mentioned_in(specs, text).is_none(),
            ..Validation::anonymous("SOAP envelope", Vec::new())
        }
    };
    let mut validation = match Envelope::open(root, None) {
        Err(Defect::Fault { fault, .. }) => {
            Validation::anonymous(format!("SOAP fault {}", fault.code).trim_end(), Vec::new())
        }
        Err(defect) => broken(root, defect),
        Ok(envelope) => match string_service(specs, envelope.payload) {
            None => judge(specs, envelope.payload, text, None, " in a SOAP envelope")?,
            Some((spec, soap, direction)) => match envelope.string_holder(soap, direction) {
                Ok(holder) => judge_string(spec, holder, text)?,
                Err(defect) => Validation { is_anonymous: false, ..broken(envelope.payload, defect) },
            },
        },
    };

    let mut positions = Positions::new(text, None);
    let problems =
        found.into_iter().map(|(offset, detail)| Problem::own(SOAP_ENVELOPE, true, positions.of(offset), detail));
    validation.add(problems);
    Ok(Validation { is_soap: true, ..validation })
}

/// The service that passes its messages as a string inside this element.
fn string_service<'s>(specs: &[&'s Spec], payload: Element) -> Option<(&'s Spec, &'s crate::spec::Soap, Direction)> {
    let mut all = specs.iter().flat_map(|&spec| spec.services.values().filter_map(move |it| Some((spec, it.soap()?))));
    all.find_map(|(spec, soap)| match soap.wrapper.as_ref()? {
        wrapper if wrapper.operation == payload.name() => Some((spec, soap, Direction::Request)),
        wrapper if wrapper.response == payload.name() => Some((spec, soap, Direction::Reply)),
        _ => None,
    })
}

/// A message that travels as a string. Its problems are placed in the envelope's own text.
fn judge_string(spec: &Spec, holder: Element, text: &str) -> Judged {
    let (inner, position_of) = (soap::inner_text(holder).1, |offset| Positions::new(text, Some(holder)).of(offset));
    let mut validation = match xml::parse(inner) {
        Ok(document) => {
            let mut validation = judge(&[spec], document.root(), text, Some(holder), " in a SOAP envelope")?;
            validation.add(unchecked_subset(document.root(), position_of));
            validation
        }
        Err(error) => ill_formed(&[spec], inner, XmlError { position: position_of(error.offset), ..error })?,
    };
    validation.is_anonymous = false;
    Ok(validation)
}

/// Guesses which message ill-formed text was meant to be, from a start tag of its root. The tag may have any prefix,
/// and may be escaped.
fn mentioned_in<'s>(specs: &[&'s Spec], text: &str) -> Option<(&'s Spec, &'s Message)> {
    let is_name_character = |character: char| character.is_alphanumeric() || "_-.".contains(character);
    let is_tag = |(at, name): (usize, &str)| {
        let before = text[..at].strip_suffix(':').map_or(&text[..at], |it| it.trim_end_matches(is_name_character));
        (before.ends_with('<') || before.ends_with("&lt;")) && !text[at + name.len()..].starts_with(is_name_character)
    };
    of_syntax(specs, Syntax::Xml)
        .find(|(_, it)| !it.def.root.is_empty() && text.match_indices(&it.def.root).any(is_tag))
}

fn ill_formed(specs: &[&Spec], text: &str, error: XmlError) -> Judged {
    let Some((spec, message)) = mentioned_in(specs, text) else { return unreadable(error) };
    if error.is_past_limit() {
        return Err(Unjudged::PastLimit { cause: error.to_string(), is_anonymous: false });
    }

    let is_request = message.def.reply.is_some();
    let problem = Problem::of_spec(spec, &spec.judging().well_formed, is_request, error.position, error.cause);
    Ok(Validation {
        message: format!("{} message, not well-formed", spec.name()),
        // Ill-formed XML is an error even where the spec's rule lets an endpoint answer as it likes.
        problems: vec![Problem { is_error: true, ..problem }],
        ..Validation::default()
    })
}

/// `holder` is the element of `text` that has the message as a string, if that is how it travels.
fn judge(specs: &[&Spec], root: Element, text: &str, holder: Option<Element>, suffix: &str) -> Judged {
    let all = of_syntax(specs, Syntax::Xml);
    let read = |(spec, message)| (spec, message, message::read(message, root));
    // A message whose selector fits goes before one with none, and after that the best fit.
    let rank =
        |(_, message, reading): &(_, &Message, Reading)| (message.def.select.is_none(), reading.violations.len());
    let mut best = None;
    for (spec, message) in all.clone().filter(|(_, it)| it.def.root == root.name()) {
        let may_win = best.as_ref().is_none_or(|best| (message.def.select.is_none(), 0) < rank(best));
        if may_win && message::identify(std::iter::once(message), root).is_some() {
            let own = read((spec, message));
            if best.as_ref().is_none_or(|best| rank(&own) < rank(best)) {
                best = Some(own);
            }
        }
    }

    let has_code = |(_, message, reading): &(_, &Message, Reading)| {
        message.def.code.as_ref().is_some_and(|key| reading.value(key).is_some())
    };
    let best =
        best.or_else(|| all.filter(|(_, message)| message.def.any_root && !suffix.is_empty()).map(read).find(has_code));
    let Some((spec, message, reading)) = best else {
        let names = either(specs.iter().map(|spec| spec.name()));
        return Err(Unjudged::Foreign(format!("the root element {} is not that of a message of {names}", root.name())));
    };
    Ok(verdict(spec, message, &reading, text, holder, suffix))
}

fn verdict(
    spec: &Spec,
    message: &Message,
    reading: &Reading,
    text: &str,
    holder: Option<Element>,
    suffix: &str,
) -> Validation {
    let mut found: Vec<_> =
        reading.violations.iter().map(|it| (it.offset, spec.rule_name(it.rule), it.detail.clone())).collect();
    if let Some((code, offset)) = message.def.code.as_ref().and_then(|key| reading.value(key))
        && spec.code_in(message, code).is_none()
    {
        found.push((offset, &spec.judging().known_code, format!("the code {code:?} is not documented")));
        found.sort_by_key(|&(offset, ..)| offset);
    }

    let unlisted =
        |level| reading.unlisted.iter().filter(|(rule, _)| spec.rules[*rule].stated == level).map(|(_, it)| it).sum();
    let unsettled = found.iter().filter(|(_, rule, _)| spec.rules[*rule].stated == Level::Open).count();
    found.retain(|(_, rule, _)| spec.rules[*rule].stated > Level::Open);

    let (mut positions, is_request) = (None, message.def.reply.is_some());
    let problem = |(offset, rule, detail)| {
        let position = positions.get_or_insert_with(|| Positions::new(text, holder)).of(offset);
        Problem::of_spec(spec, rule, is_request, position, detail)
    };
    Validation {
        message: [spec.name(), " ", &message.name, suffix].concat(),
        problems: found.into_iter().map(problem).collect(),
        unlisted_errors: unlisted(Level::Must),
        unlisted_warnings: unlisted(Level::Should),
        unsettled: unsettled + unlisted(Level::Open),
        sequence: message.def.sequence.as_ref().and_then(|key| reading.value(key)?.0.parse().ok()),
        ..Validation::default()
    }
}
