//! The reference implementations, and the host that puts any of them behind its bindings.

mod control;
mod host;
mod mcafee;
mod model;
mod store;

use std::net::{IpAddr, Ipv4Addr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use model::Clock;
use model::{Model, Sources};
pub use store::Store;

use crate::binding::{Request, Response, TEXT};
use crate::spec::{Binding, Error, RuleId, Spec};

/// Who sent a request, as far as the transport can tell.
#[derive(Clone, Debug)]
pub struct Caller {
    pub address: IpAddr,
}

impl Caller {
    pub const LOCAL: Self = Self { address: IpAddr::V4(Ipv4Addr::LOCALHOST) };
}

/// A response, and the rules that led to it.
#[derive(Debug)]
pub struct Handled {
    pub response: Response,
    pub rules: Vec<RuleId>,
}

impl From<Response> for Handled {
    fn from(response: Response) -> Self {
        Self { response, rules: Vec::new() }
    }
}

pub struct Reference {
    spec: Arc<Spec>,
    new_model: fn() -> Box<dyn Model>,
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
        Ok(Self { spec, new_model, state: Mutex::new(State { model: new_model(), sources }) })
    }

    /// A model names the rules of its built-in spec, so an edited copy must keep them.
    fn check_fit(spec: &Spec) -> Result<(), Error> {
        match Spec::load(spec.name())?.rules.keys().find(|&rule| !spec.rules.contains_key(rule)) {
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
        let mut services = self.spec.profile.services.iter();
        let found = services.find(|(name, own)| match path.split_at_checked(own.len()) {
            Some((head, rest)) if head.eq_ignore_ascii_case(own) => {
                rest.is_empty()
                    || (rest.starts_with('/') && matches!(self.spec.services[*name].binding, Binding::Control))
            }
            _ => false,
        });
        found.map(|(name, _)| name.as_str())
    }

    pub fn handle(&self, request: &Request, caller: &Caller) -> Handled {
        let Some(service) = self.service_at(request.path_and_query().0) else {
            return Response::new(404, TEXT, "no service has this path\n").into();
        };
        match self.spec.services[service].binding {
            Binding::Control => self.control(service, request, caller).into(),
            _ if request.method != "POST" => Response::new(405, TEXT, "this service takes POST\n").into(),
            _ => self.post(service, request),
        }
    }
}
