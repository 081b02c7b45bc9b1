//! Reads the response to a WSDL's operation, and notes what is wrong with it whatever the request's values were.

use crate::binding::addressing::{Blocks, ProblemKind};
use crate::binding::contents::{self, Contents, DeclaredFault};
use crate::binding::{Request, Response, envelope_rules, fault, soap};
use crate::exchange::Mismatch;
use crate::exchange::fault_codes::outcome_by_code;
use crate::exchange::reply::{FAULT_VERSION, Outcome, Reply, unpacked, unreadable, wrong_media_type};
use crate::generate::contract::status;
use crate::schema::{Violation, ViolationKind};
use crate::spec::{Class, Contract, Pattern, Port, ReplyCode, SoapVersion, Spec, WsdlOperation, path, rule};
use crate::words::{quote, quote_whole};
use crate::xml::{self, Element};

/// So many different things that are wrong with one envelope are reported.
const MOST_ENVELOPE_VIOLATIONS: usize = 8;

/// One response that is being read.
struct Reader<'s, 'r> {
    spec: &'s Spec,
    contract: &'s Contract,
    operation: &'s WsdlOperation,
    port: &'s Port,
    request: &'r Request,
    reply: Reply<'s>,
}

pub fn read_reply<'s>(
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
            (reader.reply.code, reader.reply.outcome) = (Some(ReplyCode::Reply), Outcome::Success);
        }
        Err(_) if !is_ok => {
            reader.reply = Reply { outcome: Outcome::Crash, values: Default::default(), ..Reply::of_status(response) }
        }
        Err(cause) => {
            let (place, cause) = unreadable(response, cause);
            reader.reply.words = format!("(HTTP {}: {cause})", response.status);
            reader.add(&spec.judging().readable, place, "a SOAP envelope", cause);
        }
    }

    reader.reply
}

impl<'s> Reader<'s, '_> {
    fn add(&mut self, rule: &'s str, place: &str, expected: &str, got: String) {
        self.reply.mismatches.push(Mismatch::new(rule, expected, got).at(place));
    }

    /// As `add`, where what was found is a whole clause, such as "the Envelope has no Body".
    fn add_violation(&mut self, rule: &'s str, place: &str, expected: &str, clause: String) -> &mut Mismatch<'s> {
        self.reply.mismatches.push_mut(Mismatch::violation(rule, expected, clause).at(place))
    }

    /// Reads something from the request, if that was a well-formed envelope in its port's version. Some probes are not.
    fn in_request<T>(&self, read: impl FnOnce(Element) -> T) -> Option<T> {
        let text = xml::decode(&self.request.body, None).ok()?;
        let document = xml::parse(&text).ok()?;
        (soap::version_of(document.root()) == Some(self.port.version)).then(|| read(document.root()))
    }

    /// An error says why the response is no envelope.
    fn open(&mut self, response: &Response) -> Result<(), String> {
        let response = &*unpacked(response)?;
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
        let code = if let Some(ReplyCode::Fault(fault)) = &self.reply.code { Some(&*fault.code) } else { None };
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
        self.reply.mismatches.extend(wrong_media_type(self.spec, soap::content_type(version), response));
    }

    fn body(&mut self, envelope: Element, response: &Response) {
        let (spec, judging) = (self.spec, self.spec.judging());
        (self.reply.code, self.reply.outcome) = (Some(ReplyCode::Reply), Outcome::Success);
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
            self.reply.values.list().iter().find(|(path, _)| is_it(path)).map(|(_, text)| xml::trim(text).to_owned())
        {
            let outcome = ReplyCode::Code(code.clone(), spec.class_of(&code));
            self.reply.outcome = if outcome.is_success() { Outcome::Success } else { Outcome::Refusal };
            self.reply.code = Some(outcome);
            if spec.class_of(&code).is_none() {
                self.add(&judging.known_code, "", "a code that the spec lists", quote(&code));
            }
        } else if key.is_none()
            && spec.model.is_none()
            && let Some((status, message)) = status::refusal(self.contract, self.reply.values.list())
        {
            self.reply.words = if message.is_empty() { message } else { quote_whole(&message) };
            (self.reply.code, self.reply.outcome) =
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

        let reply = &mut self.reply;
        reply.words = quote_whole(&fault.text);
        reply.code = Some(ReplyCode::Fault(fault));
        if let Some(DeclaredFault { name, is_in_header, contents }) = declared {
            reply.words += &format!(" with {name} in its {}", if is_in_header { "Header" } else { "detail" });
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
            self.reply.mismatches.push(Mismatch { place, label, is_violation: true, ..mismatch });
        }
        self.reply.unjudged = contents.unjudged.map(|cause| cause.to_string());
        self.reply.values = contents.values.into();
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
