//! What every reference does alike: take a request off its binding, validate it, and write the reply.

use super::caller::{Caller, Certificate};
use super::model::{Answer, Call, World};
use super::reference::{Handled, Reference, State};
use super::{options, responses};
use crate::binding::envelope::{Defect, Envelope};
use crate::binding::fault::Refusal;
use crate::binding::soap;
use crate::binding::{
    Codec, Direction, Request, Response, TEXT, Unopened, envelope_rules, media_type, query, root_part, table,
};
use crate::message::{self, Record};
use crate::schema::RuleId;
use crate::spec::{Binding, Level, Message, Pattern, Probe, Service, SoapVersion, Syntax};
use crate::xml::Element;

/// One request, as far as it could be read.
struct ReadRequest<'r> {
    message: &'r Message,
    values: Record,
    rules: Vec<RuleId>,
    violations: Vec<(RuleId, String)>,
}

impl Reference {
    pub(super) fn receive(&self, name: &str, request: &Request, caller: &Caller) -> Handled {
        let (spec, service) = (&*self.spec, &self.spec.services[name]);
        let Some(first_message) = service.messages.first().map(|name| &spec.shapes[name]) else {
            return Response::new(404, TEXT, "this service takes no message\n").into();
        };
        let mut received =
            ReadRequest { message: first_message, values: Record::new(), rules: Vec::new(), violations: Vec::new() };

        let unpacked = root_part(request.header("content-type"), &request.body).filter(|_| service.soap().is_some());
        let unpacked = unpacked.and_then(|part| {
            part.inspect_err(|cause| self.note_probe(&mut received, service, Probe::BrokenEnvelope, cause)).ok()
        });
        let unpacked = unpacked.map(|part| {
            let headers = [("content-type".to_owned(), part.content_type)].into_iter().chain(request.headers.clone());
            Request { headers: headers.collect(), body: part.body, ..request.clone() }
        });
        let request = unpacked.as_ref().unwrap_or(request);

        let codec = Codec::of(spec, name, soap_version(service, request));
        match caller.certificate {
            Certificate::Absent => {
                self.note_probe(&mut received, service, Probe::NoCertificate, "a client certificate is needed")
            }
            Certificate::Untrusted => {
                self.note_probe(
                    &mut received,
                    service,
                    Probe::UntrustedCertificate,
                    "the client certificate is not trusted",
                );
            }
            _ => {}
        }
        if self.refusing(&received.rules).is_some() {
            return self.respond(received, codec, request, caller);
        }
        if let Codec::Soap(soap, version) = codec {
            let action = match version {
                SoapVersion::V11 => request.header("soapaction").map(|action| action.trim_matches('"')),
                SoapVersion::V12 => request.media_parameter("action").or(Some(&soap.action)),
            };
            match action {
                None => self.note_probe(&mut received, service, Probe::NoAction, "the SOAPAction header is missing"),
                Some(_) if self.quirks.ignores_soap_action => {}
                Some(action) if action == soap.action => {}
                Some(action)
                    if service.messages.iter().any(|it| soap.action_for(&spec.shapes[it].def.root) == action) => {}
                Some(_) => self.note_probe(&mut received, service, Probe::WrongAction, "the SOAP action is unknown"),
            }
        }
        let charset = request.media_parameter("charset");
        let read = |root: Element, envelope: Option<&Envelope>| self.read(&mut received, service, root, envelope);
        let is_query = matches!(service.binding, Binding::Query);
        let query = is_query.then(|| query::to_xml(first_message, request, &spec.profile.services[name]));
        let (body, charset) = query.as_ref().map_or((&request.body[..], charset), |text| (text.as_bytes(), None));
        if let Err(unopened) = codec.open(Direction::Request, body, charset, read) {
            let probe = match &unopened {
                Unopened::Message(_) | Unopened::Cipher => Probe::NotXml,
                Unopened::Envelope(_) => Probe::BrokenEnvelope,
                Unopened::Soap(Defect::NoEnvelope(_)) => Probe::NoEnvelope,
                Unopened::Soap(Defect::Version(_)) => Probe::WrongEnvelope,
                Unopened::Soap(_) => Probe::UnknownOperation,
            };
            self.note_probe(&mut received, service, probe, &unopened.to_string());
            if self.refusing(&received.rules).is_none() {
                self.note(&mut received, &spec.judging().well_formed, &unopened.to_string());
            }
        }

        let wrong_media_type = match codec {
            Codec::Soap(_, version) => envelope_rules::wrong_media_type(request.header("content-type"), version),
            _ => None,
        };
        Handled { wrong_media_type, ..self.respond(received, codec, request, caller) }
    }

    fn note(&self, received: &mut ReadRequest, rule: &str, violation: &str) {
        if let Some(rule) = self.spec.find_rule(rule) {
            received.rules.push(rule);
            received.violations.push((rule, violation.to_owned()));
        }
    }

    /// Notes a defect of the transport, such as a missing SOAPAction, under the rule of the probe that sends that
    /// defect.
    fn note_probe(&self, received: &mut ReadRequest, service: &Service, probe: Probe, violation: &str) {
        if let Some(rule) = service.probes.get(&probe).or_else(|| self.spec.judging().probes.get(&probe)) {
            self.note(received, rule, violation);
        }
    }

    fn read<'r>(
        &'r self,
        received: &mut ReadRequest<'r>,
        service: &Service,
        root: Element,
        envelope: Option<&Envelope>,
    ) {
        let spec = &*self.spec;
        if let Some(envelope) = envelope {
            for (_, cause) in envelope_rules::violations(envelope.root) {
                self.note_probe(received, service, Probe::BrokenEnvelope, &cause);
            }
            // The endpoint that a profile describes takes WS-Security, though we do not check the token.
            let is_understood = |block: &Element| block.name() == "Security" && spec.profile.username_token.is_some();
            if let Some(block) = envelope.mandatory_headers().find(|block| !is_understood(block)) {
                let cause = format!("the mandatory header {} is not understood", block.name());
                self.note_probe(received, service, Probe::MustUnderstand, &cause);
            }
        }

        let candidates = || service.messages.iter().map(|name| &spec.shapes[name]);
        // If no message's `select` fits, the first with this root is taken, and the wrong value is reported as a
        // violation of its field.
        let found =
            message::identify(candidates(), root).or_else(|| candidates().find(|it| it.def.root == root.name()));
        let Some(message) = found else {
            return self.note(received, &spec.judging().known_message, "the root element is not one of this service's");
        };
        let reading = message::read(message, root);
        (received.message, received.values) = (message, reading.record());
        for violation in &reading.violations {
            self.note(received, spec.rule_name(violation.rule), &violation.detail);
        }
    }

    /// The refusing rule with the highest level (`must` before `should`), and of several such the first.
    fn refusing(&self, rules: &[RuleId]) -> Option<RuleId> {
        rules
            .iter()
            .copied()
            .filter(|&rule| self.spec.rules[rule].refuses)
            .rev()
            .max_by_key(|&rule| self.spec.rules[rule].level)
    }

    /// The rule whose first code is the answer.
    pub fn deciding(&self, rules: &[RuleId]) -> Option<RuleId> {
        self.refusing(rules).or_else(|| rules.iter().copied().find(|&rule| !self.spec.rules[rule].codes.is_empty()))
    }

    /// Judges a message that needs no binding, and writes no reply. It is for the fuzzer's model.
    pub fn consider(&self, message: &Message, values: &Record) -> Handled {
        let (values, violations) = message::inspect(&self.spec, message, values);
        let rules = violations.iter().map(|violation| violation.rule).collect();
        let violations = violations.into_iter().map(|violation| (violation.rule, violation.detail)).collect();
        let (mut received, request) = (ReadRequest { message, values, rules, violations }, Request::get(""));
        let (answer, _) = self.ask(&mut received, &request, &Caller::in_process(&request));
        let response = answer.page.unwrap_or(Response { status: 200, headers: Vec::new(), body: Vec::new() });
        Handled { rules: received.rules, violations: received.violations, values: answer.values, ..response.into() }
    }

    /// Puts a request to the model, unless its form or a system error refuses it first. The rules that the model
    /// applies are added to `received`.
    fn ask(&self, received: &mut ReadRequest, request: &Request, caller: &Caller) -> (Answer, Option<Pattern>) {
        let (spec, shape, rules) = (&*self.spec, self.spec.reply_to(received.message), &mut received.rules);
        let call = Call { message: &received.message.name, values: &received.values, request, caller };
        let State { model, sources } = &mut *self.state();
        // With `--vary-codes`, half of the requests that do something which the guide leaves open are refused, as a
        // real endpoint may do.
        let is_open = |(rule, _): &(RuleId, String)| spec.rules[*rule].stated == Level::Open;
        if self.options.varies_codes
            && shape.def.syntax == Syntax::Xml
            && received.violations.iter().any(is_open)
            && sources.random.bool()
        {
            rules.extend(spec.find_rule(&spec.judging().requests.rule));
        }
        let (mut answer, injected_error) =
            (Answer::default(), self.options.injected_error(spec, shape, &mut sources.random));
        if self.refusing(rules).is_none() && injected_error.is_none() {
            let mut world = World { spec, sources };
            model.tick(&mut world);
            answer = model.answer(&call, &mut world);
            rules.splice(
                ..0,
                answer.rules.iter().filter_map(|&rule| spec.find_rule(rule)).chain(answer.rules_by_id.iter().copied()),
            );
        }
        (Answer { values: model.echo(&call).merged(answer.values), ..answer }, injected_error)
    }

    fn respond(&self, mut received: ReadRequest, codec: Codec, request: &Request, caller: &Caller) -> Handled {
        let (Answer { values: mut reply, page, fetch, .. }, injected_error) = self.ask(&mut received, request, caller);
        let ReadRequest { message, rules, violations, .. } = received;
        let (spec, shape) = (&*self.spec, self.spec.reply_to(message));
        let varies = self.options.varies_codes || self.options.varies_spelling;
        let mut random = varies.then(|| self.state().sources.random.fork());
        let deciding = self.deciding(&rules).map(|rule| &spec.rules[rule]);
        let is_soap = matches!(codec, Codec::Soap(..));
        let other = random
            .as_mut()
            .filter(|_| self.options.varies_codes)
            .and_then(|random| options::other_refusal(spec, shape, is_soap, &rules, random));
        let outcome = injected_error
            .or(other)
            .or_else(|| deciding?.codes.first().cloned())
            .unwrap_or(Pattern::Http("400".into()));
        let code = spec.code_for(&outcome, shape.def.codes.as_deref());
        let violation = violations.iter().find(|(rule, _)| spec.rules[*rule].refuses).map(|(_, text)| text);
        let reason = violation.or(deciding.map(|rule| &rule.description)).map_or("try again later", String::as_str);
        let response = match (&outcome, codec) {
            (Pattern::Code(_) | Pattern::Class(_), _)
                if shape.def.syntax == Syntax::Xml && (code.is_some() || spec.is_success(&outcome)) =>
            {
                if let Some((key, code)) = shape.def.code.as_ref().zip(code) {
                    reply.set(key, code);
                }
                if let Some((key, entry)) =
                    shape.def.description.as_ref().zip(code.and_then(|it| spec.code_in(shape, it)))
                {
                    reply.set(key, &entry.text);
                }
                let mut root = message::build(shape, &reply, None).root;
                let random = random.as_mut().filter(|_| self.options.varies_spelling);
                let spelling = random.map(|random| options::respell(shape, &mut root, codec, random));
                codec.reply(shape, root, spelling)
            }
            _ if shape.def.syntax == Syntax::Table && spec.is_success(&outcome) => {
                let text = table::write(shape, &message::build(shape, &reply, None).root);
                Response::new(200, "text/tab-separated-values; charset=utf-8", text)
            }
            (Pattern::Fault(pattern), Codec::Soap(_, version)) => {
                Refusal::like(pattern, reason, None).response(version, Vec::new())
            }
            (Pattern::Http(status), _) => page.unwrap_or_else(|| responses::refusal(status, reason)),
            _ => responses::refusal("400", reason),
        };
        let exchange = spec.shapes.get_index_of(&message.name).map(|index| (index, outcome));
        Handled { response, rules, violations, wrong_media_type: None, exchange, values: reply, fetch }
    }
}

/// The version that a request's media type asks for, if the service has it.
fn soap_version(service: &Service, request: &Request) -> SoapVersion {
    let media = media_type(request.header("content-type").unwrap_or_default());
    let versions = service.soap().map_or(&[][..], |soap| &soap.versions);
    let asked = versions.iter().find(|&&version| media_type(soap::content_type(version)).eq_ignore_ascii_case(media));
    asked.or(versions.first()).copied().unwrap_or(SoapVersion::V11)
}
