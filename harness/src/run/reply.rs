//! Reads the response to a contract's operation, and judges what does not depend on the request.

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::observe::{Mismatch, Observation, observe_status, unreadable};
use crate::binding::operation::{self, Contents};
use crate::binding::{Response, envelope_rules, media_type, root_part, security, soap};
use crate::generate::contract::status;
use crate::message::{Record, Value};
use crate::schema::{Violation, ViolationKind};
use crate::spec::{Class, Contract, Fault, Operation, Outcome, Pattern, SoapVersion, Spec, path, rule};
use crate::words::{quote, quote_whole, split_step};
use crate::xml::{self, Element};

/// The start of a stack trace in Java, .NET, Node, Python or PHP.
static STACK_TRACE: LazyLock<Regex> = LazyLock::new(|| {
    let frame = r"(?:\n|\\n|&#x?(?:10|A|a);)\s*(?:\\t)?at [\w$.<>&;`+]+ ?\(";
    Regex::new(&format!(r"{frame}|Traceback \(most recent call last\)|Stack trace:\s+#0 "))
        .expect("the pattern is fixed")
});

/// Words in a fault's own code which show that no one chose it.
const CRASH_WORDS: [&str; 4] = ["server", "internal", "exception", "500"];

/// What a service did with a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fate {
    Succeeded,
    /// On purpose: by a Client fault, a declared fault, one that the profile names, or a business code.
    Refused,
    /// By a fault with a code of the service's own, which may or may not be on purpose.
    RefusedOddly,
    /// By any other fault, or by a status with no fault.
    Crashed,
    #[default]
    Unreadable,
}

/// A response, as far as it could be read.
#[derive(Default)]
pub struct Reply<'s> {
    pub seen: Observation<'s>,
    pub fate: Fate,
    /// Those of its body and headers, or of its fault's detail, by path.
    pub values: Vec<(String, String)>,
    /// Why it could not be held to its schema.
    pub unjudged: Option<String>,
}

impl Reply<'_> {
    /// Whether its Body has no value. A nil element is none.
    pub fn is_empty(&self) -> bool {
        let is_void = |(at, text): &(String, String)| {
            text.trim().is_empty() || path::split_marker(at).1.is_some() || path::is_within(at, path::HEADER)
        };
        self.values.iter().all(is_void)
    }
}

struct Reader<'s> {
    spec: &'s Spec,
    contract: &'s Contract,
    operation: &'s Operation,
    version: SoapVersion,
    reply: Reply<'s>,
}

pub fn read<'s>(
    spec: &'s Spec,
    contract: &'s Contract,
    operation: &'s Operation,
    version: SoapVersion,
    response: &Response,
) -> Reply<'s> {
    let mut reader = Reader { spec, contract, operation, version, reply: Reply::default() };
    let is_ok = (200..300).contains(&response.status);
    match reader.open(response) {
        Ok(()) => {}
        Err(_) if is_ok && operation.output.is_none() => {
            (reader.reply.seen.outcome, reader.reply.fate) = (Some(Outcome::Reply), Fate::Succeeded);
        }
        Err(_) if !is_ok => {
            reader.reply = Reply { seen: observe_status(response), fate: Fate::Crashed, ..Reply::default() }
        }
        Err(cause) => {
            let (place, cause) = unreadable(response, cause);
            reader.add(&spec.judging().readable, place, "a SOAP envelope", cause);
        }
    }

    if reader.reply.fate != Fate::Succeeded && STACK_TRACE.is_match(&response.body) {
        reader.add(rule::NO_STACK_TRACE, "", "a fault with no stack trace", "a stack trace".into());
    }
    reader.reply
}

impl<'s> Reader<'s> {
    fn add(&mut self, rule: &'s str, place: &str, expected: &str, got: String) {
        self.reply.seen.mismatches.push(Mismatch { place: place.into(), ..Mismatch::new(rule, expected, got) });
    }

    /// An error says why the response is no envelope.
    fn open(&mut self, response: &Response) -> Result<(), String> {
        let part =
            root_part(response.header("content-type"), &response.body).transpose().map_err(|it| it.to_string())?;
        let part = part.map(|part| Response::new(response.status, &part.content_type, part.body));
        let response = part.as_ref().unwrap_or(response);
        let ill_formed = |error| format!("not well-formed XML: {error}");
        let text = xml::decode(&response.body, response.charset()).map_err(ill_formed)?;
        let document = xml::parse(&text).map_err(ill_formed)?;

        let envelope = document.root();
        let version = soap::version_of(envelope)
            .ok_or_else(|| format!("the root is {}, not a SOAP Envelope", envelope.name()))?;
        soap::part_of(envelope, "Body").ok_or("the Envelope has no Body")?;
        match soap::fault_in(envelope) {
            // A fault may come in the other version: that is how a mismatch is reported.
            Some(fault) => self.fault(fault, version, response.status),
            None if version != self.version => {
                return Err(format!("it is SOAP {version}, on a port for {}", self.version));
            }
            None => self.body(envelope, response),
        }

        // A crash is the defect, whatever shape its stack gives the fault.
        if let Some((_, cause)) =
            envelope_rules::violations(envelope).into_iter().find(|_| self.reply.fate != Fate::Crashed)
        {
            let place = if soap::fault_in(envelope).is_some() { "fault" } else { "" };
            let mismatch = Mismatch {
                place: place.into(),
                is_violation: true,
                ..Mismatch::new(rule::SOAP_ENVELOPE, "a well-made envelope", cause)
            };
            self.reply.seen.mismatches.push(mismatch);
        }
        Ok(())
    }

    fn body(&mut self, envelope: Element, response: &Response) {
        let (spec, judging) = (self.spec, self.spec.judging());
        (self.reply.seen.outcome, self.reply.fate) = (Some(Outcome::Reply), Fate::Succeeded);
        if !(200..300).contains(&response.status) {
            self.add(&judging.status, "reply", "HTTP 200 with a reply", format!("HTTP {}", response.status));
        }
        let Some(payload) = &self.operation.output else {
            return self.add(rule::ONE_WAY, "", "no body", "an envelope".into());
        };

        let (wanted, given) =
            (media_type(soap::content_type(self.version)), response.header("content-type").unwrap_or_default());
        if !wanted.eq_ignore_ascii_case(media_type(given)) {
            self.add(&judging.media_type, "", &format!("Content-Type {wanted}"), quote(given));
        }
        let contents = operation::read(&self.contract.schema, payload, envelope, true);
        self.take(contents, payload.encoding.is_some());

        let key = spec.contract.as_ref().and_then(|def| def.code.as_deref());
        let is_it = |path: &str| key.is_some_and(|key| path::ends_with(path, key));
        if let Some(code) =
            self.reply.values.iter().find(|(path, _)| is_it(path)).map(|(_, text)| xml::trim(text).to_owned())
        {
            let outcome = Outcome::Code(code.clone(), spec.class_of(&code));
            self.reply.fate = if outcome.is_success() { Fate::Succeeded } else { Fate::Refused };
            self.reply.seen.outcome = Some(outcome);
            if spec.class_of(&code).is_none() {
                self.add(&judging.known_code, "", "a code that the spec lists", quote(&code));
            }
        } else if key.is_none()
            && spec.model.is_none()
            && let Some((status, message)) = status::refusal(self.contract, &self.reply.values)
        {
            self.reply.seen.words = if message.is_empty() { message } else { quote_whole(&message) };
            (self.reply.seen.outcome, self.reply.fate) =
                (Some(Outcome::Code(status, Some(Class::Failure))), Fate::Refused);
        }
    }

    fn fault(&mut self, element: Element, version: SoapVersion, status: u16) {
        let ((fault, subcode), judging) = (soap::read_fault(element), self.spec.judging());
        // Some stacks put the declared element, with nothing in it, in the fault for any exception.
        let is_filled_in = |(_, detail): &(String, Contents)| {
            let has_values =
                detail.values.iter().any(|(at, text)| !text.trim().is_empty() && path::split_marker(at).1.is_none());
            has_values || detail.violations.is_empty() || fate_by_code(&fault) != Fate::Crashed
        };
        let declared = operation::read_detail(self.contract, Some(self.operation), element).filter(is_filled_in);
        // A rule that names a Server fault by its text or its detail has said that this one is on purpose.
        let of_rules = self.spec.rules.values().flat_map(|rule| &rule.codes).filter_map(|code| match code {
            Pattern::Fault(pattern) if !pattern.text.is_empty() || !pattern.detail.is_empty() => Some(pattern),
            _ => None,
        });
        let is_named =
            self.spec.profile.deliberate_faults.iter().chain(of_rules).any(|pattern| pattern.matches(&fault));
        self.reply.fate = if declared.is_some() || is_named { Fate::Refused } else { fate_by_code(&fault) };

        match status {
            200..300 => self.add(&judging.status, "fault", "HTTP 500 with a SOAP fault", format!("HTTP {status}")),
            500 => {}
            400 if version == SoapVersion::V12 => {}
            _ => self.add(&judging.refusal_status, "", "HTTP 500 with a SOAP fault", format!("HTTP {status}")),
        }

        let seen = &mut self.reply.seen;
        seen.is_security_fault = security::is_refusal(&fault.code) || security::is_refusal(&subcode);
        seen.words = quote_whole(&fault.text)
            + &declared.as_ref().map_or(String::new(), |(name, _)| format!(" with {name} in its detail"));
        seen.outcome = Some(Outcome::Fault(fault));
        declared.into_iter().for_each(|(_, contents)| self.take(contents, self.operation.input.encoding.is_some()));
    }

    fn take(&mut self, contents: Contents, is_encoded: bool) {
        if let Some(part) = &contents.qualified_part {
            self.add(rule::RPC_PARTS, "", "its parts in no namespace", format!("{part} in a namespace"));
        }
        // One misnamed child is both unexpected and missing, so only the first thing wrong with a content model counts.
        let mut misshapen = foldhash::HashSet::default();
        let is_new = |it: &&Violation| match it.kind {
            ViolationKind::Unexpected => misshapen.insert(it.path.clone()),
            ViolationKind::Missing | ViolationKind::Order => {
                misshapen.insert(it.path.rsplit_once('/').map_or("", |it| it.0).to_owned())
            }
            _ => true,
        };
        for violation in contents.violations.iter().filter(is_new) {
            let is_excusable = is_encoded && matches!(violation.kind, ViolationKind::Missing | ViolationKind::Nil);
            let rule = if is_excusable { rule::ENCODED_MEMBERS } else { &self.spec.judging().replies.rule };
            let mismatch = Mismatch::new(rule, "a reply that is valid by the contract", &violation.detail);
            let (place, label) = (self.place_of(violation), violation.path.clone());
            self.reply.seen.mismatches.push(Mismatch { place, label, is_violation: true, ..mismatch });
        }
        self.reply.unjudged = contents.unjudged.map(|cause| cause.to_string());
        self.reply.values = contents.values;
    }

    /// The field by the type that it belongs to, so that a fault in a shared type is one defect in every operation.
    fn place_of(&self, violation: &Violation) -> String {
        let schema = &self.contract.schema;
        let owner = violation.declarations.iter().rev().nth(1).map(|&id| &schema[id]);
        let owner =
            owner.map_or(&self.operation.name, |it| &schema[it.type_id].name.as_ref().unwrap_or(&it.name).local);
        format!("{owner}/{}/{}", path::name(&violation.path), violation.kind.name())
    }
}

fn fate_by_code(fault: &Fault) -> Fate {
    let code = fault.code.to_lowercase();
    match fault.code.split('.').next().unwrap_or_default() {
        "Client" | "Sender" => Fate::Refused,
        "Server" | "Receiver" | "MustUnderstand" | "VersionMismatch" | "" => Fate::Crashed,
        _ if CRASH_WORDS.iter().any(|word| code.contains(word)) => Fate::Crashed,
        _ => Fate::RefusedOddly,
    }
}

/// Values by path as a tree, in which a step's asserts find a field by its name alone too.
pub fn record_of(values: &[(&str, &str)]) -> Record {
    let mut entries: Vec<(String, Value)> = Vec::new();
    let first_step = |path: &'_ str| path.split_once('/').map(|(first, _)| first.to_owned());
    for group in values.chunk_by(|one, other| first_step(one.0).is_some() && first_step(one.0) == first_step(other.0)) {
        let (path, text) = group[0];
        let name = split_step(path.split('/').next().unwrap_or(path)).0;
        if !path.contains('/') {
            // An element's own text follows its attributes, and is what its name should find.
            let place = entries.iter().position(|(own, it)| own == name && matches!(it, Value::Rows(_)));
            entries.insert(place.unwrap_or(entries.len()), (name.to_owned(), xml::trim(text).into()));
            continue;
        }

        let row =
            record_of(&Vec::from_iter(group.iter().filter_map(|(path, text)| Some((path.split_once('/')?.1, *text)))));
        match entries.iter_mut().find(|(own, it)| own == name && matches!(it, Value::Rows(_))) {
            Some((_, Value::Rows(rows))) => rows.push(row),
            _ => entries.push((name.to_owned(), Value::Rows(vec![row]))),
        }
    }
    entries.into_iter().collect()
}
