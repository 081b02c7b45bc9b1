//! The reference implementations, and the host that puts any of them behind its bindings.

mod activate_here;
mod control;
mod host;
mod manner;
mod mcafee;
mod model;
mod qpass;
mod qpass_merchant;
mod store;

use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use manner::Manner;
pub use model::Clock;
use model::{Model, Sources, World};
pub use store::Store;

use crate::binding::{Identity, Request, Response, TEXT, XML};
use crate::message::{self, Record};
use crate::spec::{Binding, Error, Pattern, RuleId, Spec};

/// Who sent a request, as far as the transport can tell.
#[derive(Clone, Debug)]
pub struct Caller {
    pub address: IpAddr,
    pub certificate: Certificate,
}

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

    /// The scheme and host by which it reached us.
    pub fn origin(&self, request: &Request, spec: &Spec) -> String {
        let scheme = if self.is_secure() { "https" } else { "http" };
        request.header("host").map_or_else(|| spec.base_url().to_owned(), |host| format!("{scheme}://{host}"))
    }
}

/// A response, and the rules that led to it.
#[derive(Debug)]
pub struct Handled {
    pub response: Response,
    pub rules: Vec<RuleId>,
    /// What was wrong with the request as a message, whatever the state: each rule, and how it was broken.
    pub complaints: Vec<(RuleId, String)>,
    /// The index of the message that the request was taken for, and what it was answered.
    pub exchange: Option<(usize, Pattern)>,
    /// The reply's values.
    pub values: Record,
    /// A request to the merchant's content server, whose answer goes in place of `response` if there is one.
    pub fetch: Option<Request>,
}

impl From<Response> for Handled {
    fn from(response: Response) -> Self {
        let (rules, complaints, values) = Default::default();
        Self { response, rules, complaints, exchange: None, values, fetch: None }
    }
}

pub struct Reference {
    spec: Arc<Spec>,
    new_model: fn() -> Box<dyn Model>,
    manner: Manner,
    state: Mutex<State>,
}

struct State {
    model: Box<dyn Model>,
    sources: Sources,
}

impl Reference {
    pub fn new(spec: Arc<Spec>, clock: Clock, seed: u64) -> Result<Self, Error> {
        let new_model: fn() -> Box<dyn Model> = match spec.name() {
            "mcafee" => || Box::<mcafee::PartnerServices>::default(),
            "activate-here" => || Box::<activate_here::ActivateHere>::default(),
            "qpass" => || Box::<qpass::Provider>::default(),
            "qpass-merchant" => || Box::<qpass_merchant::Merchant>::default(),
            other => {
                return Err(Error::new(format!(
                    "{other} has no reference implementation; name an endpoint with --url"
                )));
            }
        };
        if !spec.files.is_built_in {
            Self::check_fit(&spec)?;
        }
        let sources = Sources { clock, offset: <_>::default(), random: fastrand::Rng::with_seed(seed), serial: 0 };
        Ok(Self {
            spec,
            new_model,
            manner: Manner::default(),
            state: Mutex::new(State { model: new_model(), sources }),
        })
    }

    pub fn with_manner(self, manner: Manner) -> Self {
        Self { manner, ..self }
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
        let (name, values) = model.take_outgoing(client, &world)?;
        let body = message::build(self.spec.shapes.get(name)?, &values, None).document();
        Some(Request { is_http_1_0: true, ..Request::post("", XML, body) })
    }

    /// A model names the rules of its built-in spec, so an edited copy must keep them.
    fn check_fit(spec: &Spec) -> Result<(), Error> {
        let is_missed =
            |rule: &&String| !spec.rules.contains_key(*rule) && !model::LATER_RULES.contains(&rule.as_str());
        match Spec::load(spec.name())?.rules.keys().find(is_missed) {
            Some(rule) => Err(Error::in_file(&spec.files.directory, format!("the reference needs the rule `{rule}`"))),
            None => Ok(()),
        }
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The service at a path. Letter case does not count, as on the vendors' own servers.
    pub fn service_at(&self, path: &str) -> Option<&str> {
        let services = self.spec.profile.services.iter();
        let found = services.filter(|(name, own)| match path.split_at_checked(own.len()) {
            Some((head, rest)) if head.eq_ignore_ascii_case(own) => {
                let service = &self.spec.services[*name];
                let has_subpaths = service.subpaths || matches!(service.binding, Binding::Control);
                rest.is_empty() || (has_subpaths && (rest.starts_with('/') || own.ends_with('/')))
            }
            _ => false,
        });
        found.max_by_key(|(_, own)| own.len()).map(|(name, _)| name.as_str())
    }

    pub fn handle(&self, request: &Request, caller: &Caller) -> Handled {
        let Some(service) = self.service_at(request.path_and_query().0) else {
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
