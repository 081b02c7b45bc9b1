//! Judges a saved message, with no endpoint.

use crate::binding::soap::{self, Defect, Envelope};
use crate::binding::{Direction, Request, query, table};
use crate::message::{self, Reading};
use crate::spec::{Error, Level, Message, Spec, Syntax, either};
use crate::xml::{self, Element, Position, XmlError};

/// What `validate` made of one message.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Validation {
    /// The kind of message, such as `mcafee request in a SOAP envelope`.
    pub message: String,
    /// In the order of the text.
    pub problems: Vec<Problem>,
    /// How many things in it the guide leaves open. They are no fault, yet an endpoint may refuse them.
    pub unsettled: usize,
    /// Its place in a numbered series of messages.
    pub(crate) sequence: Option<u64>,
}

/// One violation in a message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// The id of the rule.
    pub rule: String,
    /// True for a `must` rule, false for a warning.
    pub is_error: bool,
    /// What is wrong.
    pub detail: String,
    /// The outcomes that a request would earn for it. Empty for a reply.
    pub earns: String,
}

impl Validation {
    /// Whether it breaks no `must` rule.
    pub fn conforms(&self) -> bool {
        !self.problems.iter().any(|problem| problem.is_error)
    }
}

/// Judges `bytes` by whichever of `specs` has its root. The error says why no verdict is possible.
pub fn validate(specs: &[&Spec], bytes: &[u8]) -> Result<Validation, Error> {
    if !bytes.starts_with(b"<") && bytes.len() <= xml::MAX_BYTES {
        if let Some((spec, message)) =
            of_syntax(specs, Syntax::Table).find(|(_, message)| table::is_table(message, bytes))
        {
            return validate_table(spec, message, bytes);
        }
        if let Some(link) = xml::decode_text(bytes, None)
            .ok()
            .and_then(|text| url::Url::parse(text.trim()).ok())
            .filter(url::Url::has_host)
        {
            return validate_link(specs, &link);
        }
    }
    let text = match xml::decode(bytes, None) {
        Ok(text) => text,
        Err(error) => return ill_formed(specs, &String::from_utf8_lossy(&bytes[..bytes.len().min(4096)]), error),
    };
    let document = match xml::parse(&text) {
        Ok(document) => document,
        Err(error) => return ill_formed(specs, &text, error),
    };
    let root = document.root();
    if root.name() != "Envelope" {
        return judge(specs, root, &text, &|offset| offset, "");
    }
    let envelope = match Envelope::open(root, None) {
        Ok(envelope) => envelope,
        Err(Defect::Fault { code, .. }) => {
            return Ok(Validation { message: format!("SOAP fault {code}"), ..<_>::default() });
        }
        Err(defect) => return Ok(broken_envelope(&text, root, &defect)),
    };
    for &spec in specs {
        for soap in spec.services.values().filter_map(|service| service.soap()) {
            let direction = match &soap.wrapper {
                Some(wrapper) if wrapper.operation == envelope.payload.name() => Direction::Request,
                Some(wrapper) if wrapper.response == envelope.payload.name() => Direction::Reply,
                _ => continue,
            };
            return match envelope.string_holder(soap, direction) {
                Ok(holder) => judge_string(spec, holder, &text),
                Err(defect) => Ok(broken_envelope(&text, envelope.payload, &defect)),
            };
        }
    }
    judge(specs, envelope.payload, &text, &|offset| offset, " in a SOAP envelope")
}

fn of_syntax<'s>(specs: &[&'s Spec], syntax: Syntax) -> impl Iterator<Item = (&'s Spec, &'s Message)> {
    let all = specs.iter().flat_map(|&spec| spec.shapes.values().map(move |message| (spec, message)));
    all.filter(move |(_, message)| message.def.syntax == syntax)
}

pub fn validate_table(spec: &Spec, message: &Message, bytes: &[u8]) -> Result<Validation, Error> {
    match table::to_xml(spec, message, bytes) {
        Ok(text) => judge_converted(spec, message, &text),
        Err((line, cause)) => {
            Ok(lone_problem(&format!("{} {}", spec.name(), message.name), "table", Position { line, column: 1 }, cause))
        }
    }
}

/// A link is the message that knows the most of its parameters.
fn validate_link(specs: &[&Spec], link: &url::Url) -> Result<Validation, Error> {
    let request = Request::get(&link[url::Position::BeforePath..url::Position::AfterQuery]);
    let parameters = query::parameters(&request);
    let fit = |(_, message): &(&Spec, &Message)| {
        let known =
            parameters.iter().filter(|(name, _)| message.fields.iter().any(|field| field.name == *name)).count();
        std::cmp::Reverse((known, message.fields.iter().any(|field| field.name == "path")))
    };
    let links = of_syntax(specs, Syntax::Query).filter(|candidate| fit(candidate).0 > (0, !parameters.is_empty()));
    let (spec, message) =
        links.min_by_key(fit).ok_or_else(|| Error::new("the link has no parameter of a known protocol"))?;
    judge_converted(spec, message, &query::to_xml(message, &request, ""))
}

/// Judges XML that stands for another syntax. Its lines are the source's, and its columns are not.
fn judge_converted(spec: &Spec, message: &Message, text: &str) -> Result<Validation, Error> {
    let document = xml::parse(text).map_err(|error| Error::new(error.cause))?;
    let mut validation =
        verdict(spec, message, &message::read(spec, message, document.root()), text, &|offset| offset, "");
    validation.problems.iter_mut().for_each(|problem| problem.column = 1);
    Ok(validation)
}

/// A message that travels as a string. Its problems are placed in the envelope's own text.
fn judge_string(spec: &Spec, holder: Element, text: &str) -> Result<Validation, Error> {
    let (padding, inner) = soap::inner_text(holder);
    let place = |offset| xml::source_offset(text, holder.offset(), padding + offset);
    match xml::parse(inner) {
        Ok(document) => judge(&[spec], document.root(), text, &place, " in a SOAP envelope"),
        Err(error) => {
            ill_formed(&[spec], inner, XmlError { position: Position::of(text, place(error.offset)), ..error })
        }
    }
}

fn problem(spec: &Spec, rule: &str, is_request: bool, position: Position, detail: String) -> Problem {
    let entry = &spec.rules[rule];
    let earns = if is_request && entry.refuses && !entry.sender_only { either(&entry.codes) } else { String::new() };
    Problem {
        line: position.line,
        column: position.column,
        rule: rule.into(),
        is_error: entry.stated == Level::Must,
        detail,
        earns,
    }
}

fn lone_problem(message: &str, rule: &str, Position { line, column }: Position, detail: String) -> Validation {
    let problem = Problem { line, column, rule: rule.into(), is_error: true, detail, earns: String::new() };
    Validation { message: message.into(), problems: vec![problem], ..<_>::default() }
}

fn broken_envelope(text: &str, at: Element, defect: &Defect) -> Validation {
    lone_problem("SOAP envelope", "soap-envelope", Position::of(text, at.offset()), defect.to_string())
}

fn ill_formed(specs: &[&Spec], text: &str, error: XmlError) -> Result<Validation, Error> {
    if error.past_limit {
        return Err(Error::new(error));
    }
    // There is no tree, so the root is looked for in the text.
    let opens = |message: &&Message| !message.def.root.is_empty() && text.contains(&format!("<{}", message.def.root));
    let found = specs.iter().find_map(|spec| Some((spec, spec.shapes.values().find(opens)?)));
    Ok(match found {
        Some((spec, message)) => Validation {
            message: format!("{} message, not well-formed", spec.name()),
            unsettled: 0,
            sequence: None,
            problems: vec![problem(
                spec,
                &spec.judging().well_formed,
                message.def.reply.is_some(),
                error.position,
                error.cause,
            )],
        },
        None => lone_problem("not well-formed XML", "well-formed", error.position, error.cause),
    })
}

fn judge(
    specs: &[&Spec],
    root: Element,
    text: &str,
    place: &dyn Fn(usize) -> usize,
    suffix: &str,
) -> Result<Validation, Error> {
    let all = specs.iter().flat_map(|&spec| spec.shapes.values().map(move |message| (spec, message)));
    let read = |(spec, message)| (spec, message, message::read(spec, message, root));
    // A message whose selector fits goes before one with none, and after that the best fit.
    let rank =
        |(_, message, reading): &(_, &Message, Reading)| (message.def.select.is_none(), reading.violations.len());
    let mut best = None;
    for (spec, message) in all.clone().filter(|(_, it)| it.def.syntax == Syntax::Xml && it.def.root == root.name()) {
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
        return Err(Error::new(format!("the root element {} is not that of a message of {names}", root.name())));
    };
    Ok(verdict(spec, message, &reading, text, place, suffix))
}

fn verdict(
    spec: &Spec,
    message: &Message,
    reading: &Reading,
    text: &str,
    place: &dyn Fn(usize) -> usize,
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
    let unsettled = found.iter().filter(|(_, rule, _)| spec.rules[*rule].stated == Level::Open).count();
    // One pass over the text serves all the positions.
    let mut cursor = (0, Position { line: 1, column: 1 });
    let problems = found.into_iter().filter(|(_, rule, _)| spec.rules[*rule].stated > Level::Open).map(
        |(offset, rule, detail)| {
            let offset = place(offset);
            cursor = (offset, cursor.1.after(text, cursor.0, offset));
            problem(spec, rule, message.def.reply.is_some(), cursor.1, detail)
        },
    );
    Validation {
        problems: problems.collect(),
        sequence: message.def.sequence.as_ref().and_then(|key| reading.value(key)?.0.parse().ok()),
        unsettled,
        message: [spec.name(), " ", &message.name, suffix].concat(),
    }
}
