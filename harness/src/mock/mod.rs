//! Puts a protocol's business rules behind its bindings. It knows no vendor.
//!
//! A [`Model`] is those rules, as a state machine. A [`Reference`] is a model with its `host`, which takes a request
//! off the wire, validates it, asks the model and writes the reply. `control` is the control service, `options` makes
//! the replies vary, and `store` keeps a model's memory bounded. A `contract` has no business rules, and its mock
//! answers from the schema alone, unless its spec has a model as a `script`.

mod contract;
mod control;
mod host;
mod options;

mod model;

mod script;
mod store;

use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use contract::{ContractMock, Received};
pub use model::Sources;
pub use model::{Answer, Call, Clock, Forward, Model, Quirks, World};
pub use options::MockOptions;
pub use script::{Oracle, Scripted};
pub use store::{MAX_ENTRIES, Store};

use crate::binding::{Identity, Request, Response, TEXT, parameter, query};
use crate::message::Record;
use crate::schema::RuleId;
use crate::spec::{Binding, Pattern, Spec, parse_url};

/// Who sent a request, as far as the transport can tell.
#[derive(Clone, Debug)]
pub struct Caller {
    pub address: IpAddr,
    pub certificate: Certificate,
}

/// What a caller's client certificate showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Certificate {
    /// The connection is not TLS, so none was asked for.
    Unasked,
    Absent,
    Untrusted,
    /// From a trusted issuer, with a subject that is nobody's.
    Stranger,
    /// The subject and issuer of this registered client.
    Client(usize),
}

impl Caller {
    pub fn in_process(request: &Request) -> Self {
        let certificate = match request.identity {
            Identity::Own => Certificate::Client(0),
            Identity::None => Certificate::Absent,
            Identity::Untrusted => Certificate::Untrusted,
        };
        Self { address: Ipv4Addr::LOCALHOST.into(), certificate }
    }

    pub fn is_secure(&self) -> bool {
        self.certificate != Certificate::Unasked
    }

    /// The scheme and host by which it reached us, or the proxy in front of us, with any prefix that the proxy adds.
    pub fn origin(&self, request: &Request, spec: &Spec) -> String {
        // Each proxy on the way adds to a list, so the first is the one nearest the caller.
        let first = |name| request.header(name).and_then(|list| list.split(',').next()).map(str::trim);
        let forwarded = first("forwarded").map(|element| format!(";{element}")).unwrap_or_default();
        let said = |name, header| parameter(&forwarded, name).or(first(header)).filter(|it| !it.is_empty());

        let own_scheme = if self.is_secure() { "https" } else { "http" };
        let scheme = said("proto", "x-forwarded-proto").unwrap_or(own_scheme);
        let Some(host) = said("host", "x-forwarded-host").or(request.header("host")) else {
            return spec.base_url().into();
        };
        let url = parse_url(&format!("{scheme}://{host}{}", first("x-forwarded-prefix").unwrap_or_default()));
        let Ok(mut url) = url else { return spec.base_url().into() };
        if let Some(port) = first("x-forwarded-port").and_then(|port| port.parse().ok()) {
            // It fails only on a URL with no host.
            let _ = url.set_port(Some(port));
        }
        url.as_str().trim_end_matches('/').to_owned()
    }
}

/// A response, and the rules that led to it.
#[derive(Debug)]
pub struct Handled {
    pub response: Response,
    pub rules: Vec<RuleId>,
    /// What was wrong with the request as a message, whatever the state: each rule, and how it was broken.
    pub violations: Vec<(RuleId, String)>,
    /// How its Content-Type is wrong for a SOAP request. It is answered all the same.
    pub wrong_media_type: Option<String>,
    /// The index of the message that the request was taken for, and what it was answered.
    pub exchange: Option<(usize, Pattern)>,
    /// The reply's values.
    pub values: Record,
    /// Its answer goes in place of `response`, if there is a server to send it to.
    pub fetch: Option<Forward>,
}

impl From<Response> for Handled {
    fn from(response: Response) -> Self {
        let (rules, violations, values) = Default::default();
        Self { response, rules, violations, wrong_media_type: None, exchange: None, values, fetch: None }
    }
}

/// A working implementation of a protocol, in process.
pub struct Reference {
    spec: Arc<Spec>,
    new_model: fn() -> Box<dyn Model>,
    quirks: Quirks,
    options: MockOptions,
    state: Mutex<State>,
}

struct State {
    model: Box<dyn Model>,
    sources: Sources,
}

impl Reference {
    pub fn new(spec: Arc<Spec>, new_model: fn() -> Box<dyn Model>, clock: Clock, seed: u64) -> Self {
        let sources = Sources { clock, offset: <_>::default(), random: fastrand::Rng::with_seed(seed), serial: 0 };
        let model = new_model();
        Self {
            spec,
            new_model,
            quirks: model.quirks(),
            options: MockOptions::default(),
            state: Mutex::new(State { model, sources }),
        }
    }

    pub fn with_options(self, options: MockOptions) -> Self {
        Self { options, ..self }
    }

    /// Numbers its orders from a random point, so that two servers side by side do not issue the same numbers.
    pub fn numbering_apart(self) -> Self {
        const STARTS: u64 = 50_000_000;
        let start = self.state().sources.random.u64(..STARTS);
        self.state().sources.serial = start;
        self
    }

    /// A copy with the same state, which goes its own way from here.
    pub fn fork(&self) -> Self {
        let state = self.state();
        let state = Mutex::new(State { model: state.model.fork(), sources: state.sources.clone() });
        Self { spec: self.spec.clone(), state, ..*self }
    }

    /// Does what has fallen due, and takes the next message for a client. Its path is for the caller to set.
    pub fn take_outgoing(&self, client: usize) -> Option<Request> {
        let State { model, sources } = &mut *self.state();
        let mut world = World { spec: &self.spec, sources };
        model.tick(&mut world);
        model.take_outgoing(client, &world)
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The service that a request is for.
    ///
    /// Where services share a path, the query in their paths tells them apart.
    pub fn service_of(&self, request: &Request) -> Option<&str> {
        let (profile, (path, query)) = (&self.spec.profile, request.path_and_query());
        let is_same = |one: &str, other: &str| {
            one == other || (self.quirks.ignores_case_of_paths && one.eq_ignore_ascii_case(other))
        };
        let fits = |name: &&String| match path.split_at_checked(profile.path_of(name).len()) {
            Some((head, rest)) if is_same(head, profile.path_of(name)) => {
                let service = &self.spec.services[*name];
                let has_subpaths = service.subpaths || matches!(service.binding, Binding::Control);
                rest.is_empty() || (has_subpaths && (rest.starts_with('/') || head.ends_with('/')))
            }
            _ => false,
        };
        let rank = |name: &&String| {
            let own = query::parameters(&Request::get(&profile.services[*name]));
            let has_own =
                own.iter().all(|pair| form_urlencoded::parse(query.as_bytes()).into_owned().any(|it| it == *pair));
            (profile.path_of(name).len(), has_own, own.len())
        };
        profile.services.keys().filter(fits).max_by_key(rank).map(String::as_str)
    }

    pub fn handle(&self, request: &Request, caller: &Caller) -> Handled {
        let Some(service) = self.service_of(request) else {
            return Response::new(404, TEXT, "no service has this path\n").into();
        };
        match self.spec.services[service].binding {
            Binding::Control => self.control(service, request, caller).into(),
            Binding::Query => self.receive(service, request, caller),
            _ if request.method != "POST" => Response::new(405, TEXT, "this service takes POST\n").into(),
            _ => self.receive(service, request, caller),
        }
    }
}
