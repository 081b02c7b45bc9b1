//! A service made from a contract alone. It answers a valid request with a valid reply, and any other with a fault.
//!
//! This file takes a request off the wire and puts the answer on it. `dispatch` finds the request's operation and what is
//! wrong with it, and `reply` makes what a valid request gets, with the help of the `oracle` if the spec has a script.

mod dispatch;
mod oracle;
mod reply;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use fastrand::Rng;
use indexmap::IndexMap;
use jiff::Timestamp;

pub use oracle::Oracle;

use super::observed::{Observed, Received, Violation};
use super::options::MockOptions;
use super::responses;
use crate::binding::addressing::{self, Blocks};
use crate::binding::fault::Refusal;
use crate::binding::operation::Parts;
use crate::binding::{Request, Response, TEXT, envelope_rules, parameter, root_part, soap};
use crate::generate::contract::random::Choices;
use crate::spec::{Contract, Payload, Port, SoapVersion, Spec, rule};
use crate::xml::{self, Element, Spelling};

/// The mock of a contract. Unless its spec has a model it keeps no state, and a reply follows from request and seed.
pub struct ContractMock {
    spec: Arc<Spec>,
    seed: u64,
    options: MockOptions,
    /// Decides which requests `--errors` hits. It does not depend on the request, so a retry may get through.
    error_draws: Mutex<Rng>,
    /// By operation: how its reply may vary.
    choices: Vec<OnceLock<Choices>>,
    /// The clock, and the state of any script.
    oracle: Mutex<Oracle>,
    /// What the user has fixed in its replies.
    values: IndexMap<String, String>,
}

/// A request that is an envelope for one of the ports at its path.
#[derive(Clone, Copy)]
struct Call<'c> {
    request: &'c Request,
    envelope: Element<'c>,
    version: SoapVersion,
}

/// What the mock answers, before it is put in an envelope.
enum Answer<'m> {
    Reply(Parts, &'m Payload, Spelling),
    Fault(Refusal),
    /// A response with no envelope.
    Http(Response),
}

/// An answer, with what its WS-Addressing blocks are to say.
struct Addressed<'m> {
    answer: Answer<'m>,
    /// The namespace of WS-Addressing, if the answer is to use it.
    namespace: Option<&'static str>,
    /// The wsa:Action. `None` for a fault that the contract does not declare, which takes the standard one.
    action: Option<String>,
}

/// A fault for a request that cannot be read as a call of any operation.
fn refused(version: SoapVersion, code: &str, rule: &str, cause: String) -> Received {
    let response = Refusal::new(code, &cause).response(version, Vec::new());
    Received { response, observed: Observed::breaking(rule, cause), forward: None }
}

impl Addressed<'_> {
    fn response(self, call: Call) -> Response {
        let blocks = self.namespace.map_or(Vec::new(), |namespace| {
            let action = self.action.unwrap_or_else(|| addressing::fault_action(namespace, false));
            addressing::reply_blocks(namespace, &action, Blocks::of(call.envelope, namespace).text("MessageID"))
        });
        match self.answer {
            Answer::Reply(mut parts, payload, spelling) => {
                parts.headers.retain(|it| Some(it.namespace.as_str()) != self.namespace);
                parts.put_first(blocks);
                let text = parts.envelope(payload, call.version).document_in(spelling);
                Response::new(200, soap::content_type(call.version), text)
            }
            Answer::Fault(refusal) => refusal.response(call.version, blocks),
            Answer::Http(response) => response,
        }
    }
}

/// Whether two paths lead to one port. Servers differ on letter case and on a last slash.
fn is_same_path(one: &str, other: &str) -> bool {
    let plain = |path: &str| path.split('?').next().unwrap_or(path).trim_end_matches('/').to_lowercase();
    plain(one) == plain(other)
}

impl ContractMock {
    /// `None` for a spec that has no contract.
    pub fn new(spec: Arc<Spec>, seed: u64, options: MockOptions) -> Option<Self> {
        let choices = spec.contract()?.operations.iter().map(|_| OnceLock::new()).collect();
        let oracle = Mutex::new(Oracle::new(seed));
        let (error_draws, values) = (Mutex::new(Rng::with_seed(seed)), IndexMap::new());
        Some(Self { spec, seed, options, error_draws, choices, oracle, values })
    }

    pub fn with_values(self, values: IndexMap<String, String>) -> Self {
        Self { values, ..self }
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    pub fn contract(&self) -> &Contract {
        self.spec.contract().expect("a mock is made only of a contract")
    }

    /// The time by the mock's own clock, which is what `now()` gives a script.
    pub fn time(&self) -> Timestamp {
        self.oracle().sources.now()
    }

    /// Lets time pass at once.
    pub fn move_clock(&self, time: Duration) {
        self.oracle().sources.move_clock(time);
    }

    fn oracle(&self) -> MutexGuard<'_, Oracle> {
        self.oracle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The ports that are served at a request's path.
    pub fn ports_at(&self, request: &Request) -> Vec<&Port> {
        let profile = &self.spec.profile;
        let is_here = |name| profile.services.contains_key(name) && is_same_path(profile.path_of(name), &request.path);
        self.contract().ports.iter().filter(|(name, _)| is_here(*name)).map(|(_, port)| port).collect()
    }

    pub fn handle(&self, request: &Request) -> Received {
        let (ports, judging) = (self.ports_at(request), self.spec.judging());
        let Some(usual) = ports.first().map(|port| port.version).filter(|_| request.method == "POST") else {
            return self.turn_away(request, ports.is_empty());
        };

        let part = match root_part(request.header("content-type"), &request.body).transpose() {
            Ok(part) => part,
            Err(cause) => return refused(usual, "Client", rule::ATTACHMENT, cause),
        };
        let (body, media) = part
            .as_ref()
            .map_or((&request.body[..], request.header("content-type")), |it| (&it.body, Some(&it.content_type)));
        let ill_formed =
            |error| refused(usual, "Client", &judging.well_formed, format!("not well-formed XML: {error}"));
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
            return refused(usual, code, rule::SOAP_ENVELOPE, format!("the root is not an Envelope of SOAP {usual}"));
        };
        let ports: Vec<_> = ports.into_iter().filter(|port| port.version == version).collect();
        let call = Call { request, envelope, version };
        let (answer, mut observed) = self.dispatch(call, &ports);

        let wrong_media = envelope_rules::wrong_media_type(media, version).filter(|_| part.is_none());
        observed.violations.extend(wrong_media.map(|cause| Violation::must(&judging.media_type, cause)));
        Received { response: answer.response(call), observed, forward: None }
    }

    /// Answers a request that is no POST to a port that is served.
    fn turn_away(&self, request: &Request, has_no_port: bool) -> Received {
        // The WSDL that is served leads a client here for every port, even for one that the mock cannot play.
        let mut unsupported = self.contract().addresses.iter().filter(|it| it.port.is_none());
        let (response, observed) = if has_no_port && unsupported.any(|it| is_same_path(&it.path, &request.path)) {
            let cause = "the mock does not support the port at this path";
            let unsupported = Some(format!("{cause}, {}", crate::words::quote(&request.path)));
            (Response::new(501, TEXT, format!("{cause}\n")), Observed { unsupported, ..Observed::default() })
        } else {
            let response = if has_no_port { responses::no_service() } else { responses::only_post() };
            (response, Observed { has_no_service: true, ..Observed::default() })
        };
        Received { response, observed, forward: None }
    }
}
