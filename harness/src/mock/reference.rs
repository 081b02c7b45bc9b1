//! A protocol's model behind its bindings: its state, and which of its services a request is for.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;

use super::caller::Caller;
use super::model::{Forward, Model, Quirks, World};
use super::options::MockOptions;
use super::responses;
use super::sources::{Clock, Sources};
use crate::binding::{Request, Response, query};
use crate::message::Record;
use crate::schema::RuleId;
use crate::spec::{Binding, Pattern, Spec};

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
    /// A request to pass on to the user's content server, if there is one. Its answer then replaces `response`.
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
    pub(super) spec: Arc<Spec>,
    pub(super) new_model: fn() -> Box<dyn Model>,
    pub(super) quirks: Quirks,
    pub(super) options: MockOptions,
    state: Mutex<State>,
}

/// All that a request or a control action can change.
pub(super) struct State {
    pub model: Box<dyn Model>,
    pub sources: Sources,
}

impl Reference {
    pub fn new(spec: Arc<Spec>, new_model: fn() -> Box<dyn Model>, clock: Clock, seed: u64) -> Self {
        let (model, sources) = (new_model(), Sources::new(clock, seed));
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

    /// A copy with the same state. What is sent to the copy does not change the original.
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

    /// The time by the reference's own clock.
    pub fn time(&self) -> Timestamp {
        self.state().sources.now()
    }

    /// Lets time pass at once.
    pub fn move_clock(&self, time: Duration) {
        self.state().sources.move_clock(time);
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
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
            return responses::no_service().into();
        };
        match self.spec.services[service].binding {
            Binding::Control => self.control(service, request, caller).into(),
            Binding::Query => self.receive(service, request, caller),
            _ if request.method != "POST" => responses::only_post().into(),
            _ => self.receive(service, request, caller),
        }
    }
}
