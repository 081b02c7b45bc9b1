//! Reads the response to a contract's operation, and judges what does not depend on the request's values.
//!
//! `fault_codes` tells a crash from a refusal by a fault's code.

mod fault_codes;

use std::sync::LazyLock;

use regex::bytes::Regex;

use super::observe::{FAULT_VERSION, Mismatch, Observation, observe_status, unreadable};
use crate::binding::addressing::{Blocks, ProblemKind};
use crate::binding::contents::{Contents, DeclaredFault};
use crate::binding::{Request, Response, contents, envelope_rules, fault, media_type, root_part, security, soap};
use crate::generate::contract::status;
use crate::message::{Record, Value};
use crate::schema::{Violation, ViolationKind};
use crate::spec::{Class, Contract, Pattern, Port, ReplyCode, SoapVersion, Spec, WsdlOperation, path, rule};
use crate::words::{quote, quote_whole, split_step};
use crate::xml;
use crate::xml::Element;
use fault_codes::outcome_by_code;

/// The start of a stack trace in Java, .NET, Node, Python or PHP.
static STACK_TRACE: LazyLock<Regex> = LazyLock::new(|| {
    let frame = r"(?:\n|\\n|&#x?(?:10|A|a);)\s*(?:\\t)?at [\w$.<>&;`+]+ ?\(";
    Regex::new(&format!(r"{frame}|Traceback \(most recent call last\)|Stack trace:\s+#0 "))
        .expect("the pattern is fixed")
});

/// So many different things that are wrong with one envelope are reported.
const MOST_ENVELOPE_VIOLATIONS: usize = 8;

/// What a service did with a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Outcome {
    Success,
    /// On purpose: by a Client fault, a declared fault, one that the profile names, or a business code.
    Refusal,
    /// By a fault with a code of the service's own, which may or may not be on purpose.
    OddRefusal,
    /// By any other fault, or by a status with no fault.
    Crash,
    #[default]
    NoAnswer,
}

/// A response, as far as it could be read.
#[derive(Default)]
pub struct Reply<'s> {
    pub seen: Observation<'s>,
    pub outcome: Outcome,
    /// Those of its body and headers, or of its fault's detail, by path.
    pub values: Vec<(String, String)>,
    /// Why it could not be held to its schema.
    pub unjudged: Option<String>,
    /// It is a Fault in the wrong namespace.
    pub is_misplaced_fault: bool,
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

struct Reader<'s, 'r> {
    spec: &'s Spec,
    contract: &'s Contract,
    operation: &'s WsdlOperation,
    port: &'s Port,
    request: &'r Request,
    reply: Reply<'s>,
}

pub fn read<'s>(
    spec: &'s Spec,
    contract: &'s Contract,
    (port, operation): (&'s Port, &'s WsdlOperation),
    request: &Request,
    response: &Response,
) -> Reply<'s> {
    let mut reader = Reader { spec, contract, operation, port, request, reply: Reply::default() };
    let is_ok = (200..300).contains(&response.status);
    match reader.open(response) {
        Ok(()) => {}
        Err(_) if is_ok && operation.output.is_none() => {
            (reader.reply.seen.code, reader.reply.outcome) = (Some(ReplyCode::Reply), Outcome::Success);
        }
        Err(_) if !is_ok => {
            reader.reply = Reply { seen: observe_status(response), outcome: Outcome::Crash, ..Reply::default() }
        }
        Err(cause) => {
            let (place, cause) = unreadable(response, cause);
            reader.reply.seen.words = format!("(HTTP {}: {cause})", response.status);
            reader.add(&spec.judging().readable, place, "a SOAP envelope", cause);
        }
    }

    if reader.reply.outcome != Outcome::Success && STACK_TRACE.is_match(&response.body) {
        reader.add(rule::NO_STACK_TRACE, "", "a fault with no stack trace", "a stack trace".into());
    }
    reader.reply
}

impl<'s> Reader<'s, '_> {
    fn add(&mut self, rule: &'s str, place: &str, expected: &str, got: String) {
        self.reply.seen.mismatches.push(Mismatch { place: place.into(), ..Mismatch::new(rule, expected, got) });
    }

    /// As `add`, where what was found is a whole clause, such as "the Envelope has no Body".
    fn add_violation(&mut self, rule: &'s str, place: &str, expected: &str, clause: String) -> &mut Mismatch<'s> {
        let mismatch = Mismatch { place: place.into(), is_violation: true, ..Mismatch::new(rule, expected, clause) };
        self.reply.seen.mismatches.push_mut(mismatch)
    }

    /// Reads something from the request, if that was a well-formed envelope in its port's version. Some probes are not.
    fn in_request<T>(&self, read: impl FnOnce(Element) -> T) -> Option<T> {
        let text = xml::decode(&self.request.body, None).ok()?;
        let document = xml::parse(&text).ok()?;
        (soap::version_of(document.root()) == Some(self.port.version)).then(|| read(document.root()))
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
        let is_declared = self.operation.output.as_ref().is_some_and(|it| it.starts_with("Fault"));
        match (soap::fault_in(envelope), soap::misplaced_fault(envelope).filter(|_| !is_declared)) {
            (Some(fault), _) => {
                self.fault(fault);
                self.judge_fault_on_the_wire(version, response);
            }
            // The stack has sent this fault as if it were a reply. A wrong status would be the same defect, so it is not judged.
            (None, Some(fault)) => {
                self.fault(fault);
                self.reply.is_misplaced_fault = true;
                let cause = envelope_rules::describe_misplaced(fault);
                self.add_violation(
                    rule::SOAP_ENVELOPE,
                    "fault-namespace",
                    "a Fault in the Envelope's namespace",
                    cause,
                );
                return Ok(());
            }
            _ if version != self.port.version => {
                return Err(format!("it is SOAP {version}, on a port for {}", self.port.version));
            }
            _ => self.body(envelope, response),
        }

        // A crash is the defect, whatever shape its stack gives the fault.
        if self.reply.outcome != Outcome::Crash {
            self.judge_envelope(envelope);
        }
        if self.reply.outcome != Outcome::Crash && version == self.port.version {
            self.judge_addressing(envelope);
        }
        Ok(())
    }

    fn judge_envelope(&mut self, envelope: Element) {
        let place = if soap::fault_in(envelope).is_some() { "fault" } else { "" };
        let violations = contents::envelope_violations(&self.contract.schema, self.operation.output.as_ref(), envelope);
        let causes: indexmap::IndexSet<_> = violations.into_iter().map(|(_, cause)| cause).collect();
        for cause in causes.into_iter().take(MOST_ENVELOPE_VIOLATIONS) {
            self.add_violation(rule::SOAP_ENVELOPE, place, "a well-made envelope", cause);
        }
    }

    fn judge_addressing(&mut self, envelope: Element) {
        let actions = &self.port.actions[&self.operation.name];
        let Some(addressing) = actions.addressing.filter(|_| self.operation.output.is_some()) else { return };
        let message_id = |root: Element| Blocks::of(root, addressing.namespace).text("MessageID").map(str::to_owned);
        let Some(id) = self.in_request(message_id).flatten() else { return };

        // SOAP refuses such a request before it processes any header block (SOAP 1.2 Part 1, section 2.6).
        let code = if let Some(ReplyCode::Fault(fault)) = &self.reply.seen.code { Some(&*fault.code) } else { None };
        if matches!(code, Some("MustUnderstand" | "VersionMismatch")) {
            return;
        }

        let (is_fault, blocks) = (code.is_some(), Blocks::of(envelope, addressing.namespace));
        for problem in blocks.problems_in_reply((!is_fault).then_some(&actions.reply), Some(&id)) {
            let (place, only_warns) = match problem.kind {
                // A stack may refuse a request before it has come to these blocks.
                ProblemKind::Missing if is_fault => ("fault".to_owned(), true),
                ProblemKind::Missing => (format!("no-{}", problem.block), !addressing.is_required),
                ProblemKind::WrongValue if problem.block == "Action" && actions.is_reply_stated => {
                    (format!("Action/{}", self.operation.name), false)
                }
                ProblemKind::WrongValue => (problem.block.to_owned(), problem.block == "Action"),
                _ => (format!("two-{}", problem.block), false),
            };
            let expected = "its own wsa:Action, and a wsa:RelatesTo that names the request";
            self.add_violation(rule::ADDRESSING, &place, expected, problem.detail).only_warns = only_warns;
        }
    }

    fn judge_media_type(&mut self, version: SoapVersion, response: &Response) {
        let (wanted, given) =
            (media_type(soap::content_type(version)), response.header("content-type").unwrap_or_default());
        if !wanted.eq_ignore_ascii_case(media_type(given)) {
            self.add(&self.spec.judging().media_type, "", &format!("Content-Type {wanted}"), quote(given));
        }
    }

    fn body(&mut self, envelope: Element, response: &Response) {
        let (spec, judging) = (self.spec, self.spec.judging());
        (self.reply.seen.code, self.reply.outcome) = (Some(ReplyCode::Reply), Outcome::Success);
        if !(200..300).contains(&response.status) {
            self.add(&judging.status, "reply", "HTTP 200 with a reply", format!("HTTP {}", response.status));
        }
        let Some(payload) = &self.operation.output else {
            return self.add(rule::ONE_WAY, "", "no body", "an envelope".into());
        };

        self.judge_media_type(self.port.version, response);
        self.take(contents::read(&self.contract.schema, payload, envelope, true), payload.encoding.is_some());

        let key = spec.contract.as_ref().and_then(|def| def.code.as_deref());
        let is_it = |path: &str| key.is_some_and(|key| path::ends_with(path, key));
        if let Some(code) =
            self.reply.values.iter().find(|(path, _)| is_it(path)).map(|(_, text)| xml::trim(text).to_owned())
        {
            let outcome = ReplyCode::Code(code.clone(), spec.class_of(&code));
            self.reply.outcome = if outcome.is_success() { Outcome::Success } else { Outcome::Refusal };
            self.reply.seen.code = Some(outcome);
            if spec.class_of(&code).is_none() {
                self.add(&judging.known_code, "", "a code that the spec lists", quote(&code));
            }
        } else if key.is_none()
            && spec.model.is_none()
            && let Some((status, message)) = status::refusal(self.contract, &self.reply.values)
        {
            self.reply.seen.words = if message.is_empty() { message } else { quote_whole(&message) };
            (self.reply.seen.code, self.reply.outcome) =
                (Some(ReplyCode::Code(status, Some(Class::Failure))), Outcome::Refusal);
        }
    }

    fn fault(&mut self, element: Element) {
        let fault = fault::read(element);
        // Some stacks put the declared element, with nothing in it, in the fault for any exception.
        let is_filled_in = |DeclaredFault { contents, .. }: &DeclaredFault| {
            let has_values =
                contents.values.iter().any(|(at, text)| !text.trim().is_empty() && path::split_marker(at).1.is_none());
            has_values || contents.violations.is_empty() || outcome_by_code(&fault.code) != Outcome::Crash
        };
        let declared = contents::read_declared_fault(self.contract, Some(self.operation), element).filter(is_filled_in);
        // A rule that names a Server fault by its text or its detail has said that this one is on purpose.
        let of_rules = self.spec.rules.values().flat_map(|rule| &rule.codes).filter_map(|code| match code {
            Pattern::Fault(pattern) if !pattern.text.is_empty() || !pattern.detail.is_empty() => Some(pattern),
            _ => None,
        });
        let is_named =
            self.spec.profile.deliberate_faults.iter().chain(of_rules).any(|pattern| pattern.matches(&fault));
        self.reply.outcome =
            if declared.is_some() || is_named { Outcome::Refusal } else { outcome_by_code(&fault.code) };

        let seen = &mut self.reply.seen;
        seen.is_security_fault = security::is_refusal(&fault.code) || security::is_refusal(&fault.subcode);
        seen.words = quote_whole(&fault.text);
        seen.code = Some(ReplyCode::Fault(fault));
        if let Some(DeclaredFault { name, is_in_header, contents }) = declared {
            seen.words += &format!(" with {name} in its {}", if is_in_header { "Header" } else { "detail" });
            self.take(contents, self.operation.input.encoding.is_some());
        }
    }

    /// Judges the status, the media type and the version of SOAP that a fault has come with.
    fn judge_fault_on_the_wire(&mut self, version: SoapVersion, response: &Response) {
        let (status, judging) = (response.status, self.spec.judging());
        match status {
            200..300 => self.add(&judging.status, "fault", "HTTP 500 with a SOAP fault", format!("HTTP {status}")),
            500 => {}
            400 if version == SoapVersion::V12 => {}
            _ => self.add(&judging.refusal_status, "", "HTTP 500 with a SOAP fault", format!("HTTP {status}")),
        }

        // VersionMismatch counts as a crash, so it is excused here: it may rightly come in the other version.
        if self.reply.outcome == Outcome::Crash {
            return;
        }
        if version == self.port.version {
            self.judge_media_type(version, response);
        } else if self.in_request(|_| ()).is_some() {
            // The request was readable, so the service knew which version to answer in.
            let cause = format!("the fault is in SOAP {version}, on a port for {}", self.port.version);
            self.add_violation(rule::SOAP_ENVELOPE, FAULT_VERSION, "a fault in its port's version of SOAP", cause);
        }
    }

    fn take(&mut self, contents: Contents, is_encoded: bool) {
        let contents = contents.with_open_content();
        if let Some((_, cause)) = contents.stray_include.clone() {
            self.add_violation(rule::ATTACHMENT, "", "a MIME package with the part that it includes", cause);
        }
        for warning in &contents.warnings {
            self.add_violation(
                warning.rule,
                "",
                "a reply that is just as the contract describes it",
                warning.detail.clone(),
            );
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
