//! A service made from a contract alone. It answers a valid request with a valid reply, and any other with a fault.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use fastrand::Rng;

use super::Oracle;
use super::options::{MockOptions, any_spelling};
use crate::binding::operation::{self, Contents};
use crate::binding::{Request, Response, TEXT, envelope_rules, parameter, root_part, soap};
use crate::generate::contract::random::{Choices, Drawn};
use crate::generate::contract::{Recipe, Template, literal};
use crate::message::Record;
use crate::spec::{Class, Contract, Operation, Pattern, Port, SoapVersion, Spec, fingerprint, path, rule};
use crate::words::quote;
use crate::xml::{self, Element, Node, Spelling, TextForm};

/// A fault names at most this many of a request's violations.
const MOST_NAMED: usize = 3;
/// Header blocks that any port takes, by a part of their namespace: WS-Security and WS-Addressing.
const UNDERSTOOD: [&str; 2] = ["wssecurity", "addressing"];

/// The mock of a contract. Unless its spec has a model it keeps no state, and a reply follows from request and seed.
pub struct ContractMock {
    spec: Arc<Spec>,
    seed: u64,
    options: MockOptions,
    /// For injected errors alone, so that a request which is sent again may get through.
    luck: Mutex<Rng>,
    /// By operation: how its reply may vary.
    choices: Vec<OnceLock<Choices>>,
    model: Option<Mutex<Oracle>>,
    /// What the user has fixed in its replies.
    values: indexmap::IndexMap<String, String>,
}

/// A response, and what the request showed of its sender.
pub struct Received {
    pub response: Response,
    /// The operation that it was taken for.
    pub operation: Option<String>,
    /// Each rule that it breaks, and how.
    pub violations: Vec<(String, String)>,
}

/// A request that is an envelope for one of the ports at its path.
#[derive(Clone, Copy)]
struct Call<'c> {
    request: &'c Request,
    envelope: Element<'c>,
    version: SoapVersion,
}

impl Received {
    fn refused(version: SoapVersion, code: &str, rule: &str, cause: String) -> Self {
        Self { response: soap::fault(version, code, &cause), operation: None, violations: vec![(rule.into(), cause)] }
    }
}

impl Call<'_> {
    /// That of the SOAPAction header, or in SOAP 1.2 of the media type.
    fn action(&self) -> Option<&str> {
        match self.version {
            SoapVersion::V11 => self.request.header("soapaction").map(|it| it.trim().trim_matches('"')),
            SoapVersion::V12 => self.request.media_parameter("action"),
        }
    }

    fn header_block(&self, name: &str) -> Option<&str> {
        soap::part_of(self.envelope, "Header")?.child(name).map(|block| xml::trim(block.text()))
    }
}

impl ContractMock {
    /// `None` for a spec that has no contract.
    pub fn new(spec: Arc<Spec>, seed: u64, options: MockOptions) -> Option<Self> {
        let choices = spec.contract()?.operations.iter().map(|_| OnceLock::new()).collect();
        let model = Oracle::new(&spec, seed).map(Mutex::new);
        Some(Self {
            spec,
            seed,
            options,
            luck: Mutex::new(Rng::with_seed(seed)),
            choices,
            model,
            values: <_>::default(),
        })
    }

    pub fn with_values(self, values: indexmap::IndexMap<String, String>) -> Self {
        Self { values, ..self }
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    pub fn contract(&self) -> &Contract {
        self.spec.contract().expect("a mock is made only of a contract")
    }

    /// The ports that are served at a request's path.
    pub fn ports_at(&self, request: &Request) -> Vec<&Port> {
        let plain = |path: &str| path.trim_end_matches('/').to_lowercase();
        let is_here = |name: &String| {
            let profile = &self.spec.profile;
            profile.services.contains_key(name) && plain(profile.path_of(name)) == plain(request.path_and_query().0)
        };
        self.contract().ports.iter().filter(|(name, _)| is_here(name)).map(|(_, port)| port).collect()
    }

    pub fn handle(&self, request: &Request) -> Received {
        let (ports, judging) = (self.ports_at(request), self.spec.judging());
        let Some(usual) = ports.first().map(|port| port.version).filter(|_| request.method == "POST") else {
            let (status, text) =
                if ports.is_empty() { (404, "no service has this path\n") } else { (405, "this service takes POST\n") };
            return Received { response: Response::new(status, TEXT, text), operation: None, violations: Vec::new() };
        };

        let part = root_part(request.header("content-type"), &request.body).and_then(Result::ok);
        let (body, media) = part
            .as_ref()
            .map_or((&request.body[..], request.header("content-type")), |it| (&it.body, Some(&it.content_type)));
        let ill_formed =
            |error| Received::refused(usual, "Client", &judging.well_formed, format!("not well-formed XML: {error}"));
        let text = match xml::decode(body, media.and_then(|it| parameter(it, "charset"))) {
            Ok(text) => text,
            Err(error) => return ill_formed(error),
        };
        let document = match xml::parse(&text) {
            Ok(document) => document,
            Err(error) => return ill_formed(error),
        };

        let envelope = document.root();
        let Some(version) = soap::version_of(envelope).filter(|it| ports.iter().any(|port| port.version == *it)) else {
            let code = if envelope.name() == "Envelope" { "VersionMismatch" } else { "Client" };
            return Received::refused(
                usual,
                code,
                rule::SOAP_ENVELOPE,
                format!("the root is not an Envelope of SOAP {usual}"),
            );
        };
        let ports: Vec<_> = ports.into_iter().filter(|port| port.version == version).collect();
        let mut received = self.receive(Call { request, envelope, version }, &ports);
        let wrong_media = envelope_rules::wrong_media_type(media, version).filter(|_| part.is_none());
        received.violations.extend(wrong_media.map(|cause| (judging.media_type.clone(), cause)));
        received
    }

    fn receive(&self, call: Call, ports: &[&Port]) -> Received {
        let Call { envelope, version, .. } = call;
        let lacks_body = soap::part_of(envelope, "Body").is_none().then(|| "the Envelope has no Body".to_owned());
        if let Some(cause) = envelope_rules::violations(envelope).pop().map(|(_, cause)| cause).or(lacks_body) {
            return Received::refused(version, "Client", rule::SOAP_ENVELOPE, cause);
        }
        let Some((port, operation, contents)) = self.identify(call, ports) else {
            let cause = format!("no operation takes the element {}", quote(operation::first_in_body(envelope)));
            return Received::refused(version, "Client", &self.spec.judging().known_message, cause);
        };

        let mut violations: Vec<_> = contents
            .violations
            .iter()
            .map(|it| (rule::REQUEST_VALID.to_owned(), format!("{}: {}", it.path, it.detail)))
            .collect();
        let response = match self.not_understood(call, operation) {
            Some(block) => soap::fault(version, "MustUnderstand", &format!("the header block {block} is not known")),
            None if violations.is_empty() => self.answer(call, port, operation, &contents),
            None => {
                let named = violations.iter().take(MOST_NAMED).map(|(_, cause)| cause.as_str());
                soap::fault(version, "Client", &format!("invalid request: {}", Vec::from_iter(named).join("; ")))
            }
        };

        let wanted = &port.actions[&operation.name].soap;
        let is_right = call.action().map_or(version == SoapVersion::V12, |given| given == wanted || wanted.is_empty());
        let given = || call.action().map_or("missing".into(), quote);
        violations.extend(
            (!is_right).then(|| (rule::SOAP_ACTION.into(), format!("the SOAP action is {}, not {wanted:?}", given()))),
        );
        violations.extend(
            contents.qualified_part.map(|part| (rule::RPC_PARTS.into(), format!("the part {part} is in a namespace"))),
        );
        Received { response, operation: Some(operation.name.clone()), violations }
    }

    /// Of operations that take the same element, the one whose action it has, and then the one that it fits best.
    fn identify<'m>(&'m self, call: Call, ports: &[&'m Port]) -> Option<(&'m Port, &'m Operation, Contents)> {
        let (contract, first) = (self.contract(), operation::first_in_body(call.envelope));
        let candidates =
            contract.operations_with(first).filter(|it| it.input.starts_with(first)).filter_map(|operation| {
                let port = *ports.iter().find(|port| port.actions.contains_key(&operation.name))?;
                Some((port, operation, operation::read(&contract.schema, &operation.input, call.envelope, false)))
            });
        candidates.min_by_key(|(port, operation, contents)| {
            (call.action() != Some(&port.actions[&operation.name].soap), contents.violations.len())
        })
    }

    /// The name of a header block that must be understood, and is not.
    fn not_understood<'c>(&self, call: Call<'c>, operation: &Operation) -> Option<&'c str> {
        let schema = &self.contract().schema;
        let declared = schema.elements_in(schema[operation.input.header].type_id);
        let is_known = |block: &Element| {
            UNDERSTOOD.iter().any(|it| block.namespace().contains(it))
                || declared.iter().any(|&id| schema[id].name.local == block.name())
        };
        soap::Envelope::around_body(call.envelope)?
            .mandatory_headers()
            .find(|block| !is_known(block))
            .map(Element::name)
    }

    fn answer(&self, call: Call, port: &Port, operation: &Operation, request: &Contents) -> Response {
        let Some(template) = Template::reply_with(self.contract(), operation, &self.values) else {
            self.consult(operation, request);
            return Response { status: 202, headers: Vec::new(), body: Vec::new() };
        };
        let in_body = || request.values.iter().filter(|(path, _)| !path::is_within(path, path::HEADER));
        let hash = fingerprint(in_body().flat_map(|(path, text)| path.bytes().chain(text.bytes())));
        let mut random = Rng::with_seed(self.seed ^ u64::from_str_radix(&hash, 16).unwrap_or_default());

        // Of fields that share a name, the first is echoed.
        let fields = request.values.iter().rev().filter(|(path, _)| path::split_marker(path).1.is_none());
        let echoes = fields.map(|(path, text)| (path::name(path).to_lowercase(), text.as_str())).collect();
        let (salt, unchanged) = (random.u32(100_000..1_000_000).to_string(), Record::new());
        let recipe = Recipe { salt: Some(&salt), echoes: Some(&echoes), ..Recipe::of(&unchanged) };
        if let Some(fault) = self.injected_error(call.version, template, operation, recipe) {
            return fault;
        }

        let (modelled, outcome) = self.consult(operation, request).unzip();
        let changes = match (modelled, outcome.flatten()) {
            (_, Some((Pattern::Fault(pattern), reason))) => {
                let declared = operation.faults.iter().find(|id| template.schema[**id].name.local == pattern.detail);
                return soap::fault_like(
                    call.version,
                    pattern,
                    reason,
                    declared.map(|&id| template.element(id, recipe)),
                );
            }
            (_, Some((Pattern::Http(status), reason))) => {
                return Response::new(status.replace('x', "0").parse().unwrap_or(400), TEXT, format!("{reason}\n"));
            }
            (Some(values), Some((pattern, _))) => self.with_code(template, values, self.spec.code_for(pattern, None)),
            (Some(_), None) => return soap::fault(call.version, "Server", "the model has failed"),
            (None, _) => {
                let values = if self.options.varies_codes {
                    self.variation(template, &echoes, &mut random)
                } else {
                    Record::new()
                };
                self.with_code(template, values, self.spec.code_for(&Pattern::Class(Class::Success), None))
            }
        };
        if let Some((script, cause)) =
            self.spec.model.as_ref().filter(|it| it.answers(&operation.name)).and_then(|script| {
                Some((
                    script,
                    template.violations(&template.build(Recipe { changes: &changes, ..recipe })).ok()?.pop()?.detail,
                ))
            })
        {
            script.failure.get_or_init(|| script.error_in(&operation.name, format!("its reply is not valid: {cause}")));
        }

        // An echoed value may break a key, and the sample has none.
        let mut replies =
            [Recipe { changes: &changes, ..recipe }, Recipe::of(&unchanged)].into_iter().map(|it| template.build(it));
        let Some(mut reply) = replies.find(|it| template.violations(it).is_ok_and(|all| all.is_empty())) else {
            let cause = format!("no valid reply can be made: {}", template.why_invalid().unwrap_or_default());
            return soap::fault(call.version, "Client.NoReply", &cause);
        };

        if let Some(namespace) = port.addressing {
            let block = |name, text: &str| Node::new(name).within(namespace, "wsa").text(text);
            reply.parts.headers.retain(|it| it.namespace != namespace);
            reply.parts.headers.push(block("Action", &port.actions[&operation.name].reply));
            reply.parts.headers.extend(call.header_block("MessageID").map(|id| block("RelatesTo", id)));
        }
        let spelling = match self.options.varies_spelling {
            true => any_spelling(&[TextForm::Escaped, TextForm::References], &mut random),
            false => Spelling { indented: true, ..Spelling::default() },
        };
        let text = reply.parts.envelope(template.payload, call.version).document_in(spelling);
        Response::new(200, soap::content_type(call.version), text)
    }

    /// What the model gives a request, if it has a function for it: the reply's values, and the outcome with its reason.
    fn consult(&self, operation: &Operation, request: &Contents) -> Option<(Record, Option<(&Pattern, &str)>)> {
        let mut model = self.model.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner);
        let answer = model.answer(&self.spec, &operation.name, request.values.iter().cloned())?;
        let rules = || answer.rules_by_id.iter().map(|&id| &self.spec.rules[id]);
        let deciding = rules().find(|rule| rule.refuses).or_else(|| rules().find(|rule| !rule.codes.is_empty()));
        let outcome = deciding.map(|rule| (&rule.codes[0], rule.description.as_str()));
        Some((answer.values, outcome))
    }

    /// Puts a business code in a reply's values, if the spec says which field holds one.
    fn with_code(&self, template: Template, values: Record, code: Option<&String>) -> Record {
        let Some((key, code)) = self.spec.contract.as_ref().and_then(|def| def.code.as_ref()).zip(code) else {
            return values;
        };
        let paths = template.sample().paths;
        let is_free = |path: &&String| self.model.is_some() || template.fixed_value(path).is_none();
        paths
            .iter()
            .find(|it| path::ends_with(it, key))
            .filter(is_free)
            .map_or(values.clone(), |path| values.with(path, code))
    }

    /// One of the operation's declared faults, or with none a plain Server fault, if this request is to get one.
    fn injected_error(
        &self,
        version: SoapVersion,
        template: Template,
        operation: &Operation,
        recipe: Recipe,
    ) -> Option<Response> {
        let mut luck = self.luck.lock().unwrap_or_else(PoisonError::into_inner);
        if luck.f64() >= self.options.errors {
            return None;
        }
        let detail = luck.choice(&operation.faults).map(|&id| template.element(id, recipe));
        Some(soap::fault_with(version, "Server", "an error was injected by --errors", Vec::from_iter(detail)))
    }

    /// Other optional elements, derived types and values, except in what is echoed.
    fn variation(&self, template: Template, echoes: &foldhash::HashMap<String, &str>, random: &mut Rng) -> Record {
        let index = self.contract().operations.get_index_of(template.operation).unwrap_or_default();
        let choices = self.choices[index].get_or_init(|| Choices::new(template));
        let appetite =
            |place: usize| f64::from(!echoes.contains_key(&path::name(&choices.places[place].path).to_lowercase()));
        literal(&choices.draw(template, Drawn::default(), &appetite, false, random).changes)
    }
}
