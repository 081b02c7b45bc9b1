//! A spec that has been loaded and checked, and what the rest of the program can ask of it.

use std::sync::Arc;

use indexmap::IndexMap;

use super::contract::{Contract, LoadReport};
use super::definition::{ByName, Definition};
use super::files::Files;
use super::fingerprint::fingerprint;
use super::model::Script;
use super::operation::Operations;
use super::outline::Message;
use super::probe::Probe;
use super::profile::Profile;
use super::rules::{Class, Code, Pattern};
use super::script::{RequestDef, Scenario};
use super::service::{Binding, Channel, Service};
use super::source::Error;
use super::step::Step;
use crate::schema::{Constraint, RuleId, Schema, SimpleType, TypeId};

/// Variables that describe the run: `20300131`, `2030-01-31T12:00:00+00:00`, and the target's host with its port.
pub const RUN_VARIABLES: [&str; 3] = ["today", "now", "host"];
/// Keys that every reply has, beside its message's own.
pub const HTTP_KEYS: [&str; 2] = ["http_body", "http_location"];

/// In percent.
const USUAL_MIN_REACH: f64 = 50.0;

/// A checked protocol, compiled for one profile. It derefs to its written tables.
#[derive(Debug)]
pub struct Spec {
    pub(super) definition: Definition,
    pub files: Files,
    /// What loading has had to leave out, or has found odd.
    pub load_report: Arc<LoadReport>,
    pub profile: Profile,
    /// What its types, parts and messages have been lowered to.
    pub schema: Arc<Schema>,
    /// In the order of the written types.
    pub simple_types: Vec<TypeId>,
    pub shapes: ByName<Message>,
    pub channels: Vec<Channel>,
    pub operations: Operations,
    /// Its business rules, if its directory has them as a script.
    pub model: Option<Arc<Script>>,
    /// Each copy of each scenario: its id, the suffix from `for_each`, and its steps.
    pub expanded: Vec<(String, String, Scenario)>,
}

impl std::ops::Deref for Spec {
    type Target = Definition;

    fn deref(&self) -> &Definition {
        &self.definition
    }
}

impl Spec {
    /// The share of the operations that a run must reach, in percent. `None` if the spec gives a request with which each
    /// must succeed, as a refusal is then a failure.
    pub fn min_reach(&self) -> Option<f64> {
        let may_miss_some = self.operations.iter().any(|operation| !operation.has_stated_success());
        may_miss_some.then(|| self.profile.min_reach.unwrap_or(USUAL_MIN_REACH))
    }

    /// What has gone wrong in its scripted model, if anything has.
    pub fn model_failure(&self) -> Option<&Error> {
        self.model.as_ref()?.failure.get()
    }

    /// The WSDL or XSD that it is built on, if it has one. This is for code that reads or writes WSDL messages. Other
    /// code asks `operations`.
    pub fn contract(&self) -> Option<&Contract> {
        self.files.contract.as_deref()
    }

    /// A hash of the spec's text, which ignores carriage returns.
    pub fn hash(&self) -> String {
        // A WSDL's text differs from host to host, and with some stacks from one start to the next, so only the names
        // of its operations count.
        let operations = self.contract().into_iter().flat_map(|contract| contract.operations.keys());
        let written =
            self.sources.iter().filter(|source| source.name != self.files.directory).map(|source| &source.text);
        let written = written.chain(self.files.model.iter().map(|source| &source.text));
        fingerprint(written.chain(operations).flat_map(|text| text.bytes()).filter(|&byte| byte != b'\r'))
    }

    pub fn name(&self) -> &str {
        &self.about().name
    }

    pub fn rule_name(&self, id: RuleId) -> &str {
        self.rules.get_index(id.0).map(|(name, _)| name).expect("rule ids come from this spec")
    }

    #[inline]
    pub fn type_of(&self, constraint: &Constraint) -> Option<&SimpleType> {
        self.schema.simple(constraint.type_id?)
    }

    pub fn class_of(&self, code: &str) -> Option<Class> {
        self.codes.values().find_map(|set| set.get(code)).map(|entry| entry.class)
    }

    /// Looks a code up in the set of codes that this reply uses.
    pub fn code_in(&self, reply: &Message, code: &str) -> Option<&Code> {
        self.codes[reply.def.codes.as_ref()?].get(code)
    }

    /// The code that a pattern names, or the first of its class. With no `set`, any set will do.
    pub fn code_for<'s>(&'s self, pattern: &'s Pattern, set: Option<&str>) -> Option<&'s String> {
        let sets = self.codes.iter().filter(|(name, _)| set.map_or(self.contract.is_some(), |set| set == *name));
        match pattern {
            Pattern::Code(code) => Some(code),
            Pattern::Class(class) => {
                sets.flat_map(|(_, it)| it.listed()).find(|(_, it)| it.class == *class).map(|(code, _)| code)
            }
            Pattern::Fault(_) | Pattern::Http(_) => None,
        }
    }

    pub fn is_success(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Code(code) => self.class_of(code) == Some(Class::Success),
            Pattern::Class(class) => *class == Class::Success,
            Pattern::Http(status) => status.starts_with(['2', '3']),
            Pattern::Fault(_) => false,
        }
    }

    pub fn reply_to(&self, request: &Message) -> &Message {
        &self.shapes[request.def.reply.as_ref().unwrap_or(&request.name)]
    }

    pub fn channels_of(&self, request: &RequestDef) -> impl Iterator<Item = &Channel> {
        self.channels.iter().filter(|channel| self.services[&channel.service].messages.contains(&request.message))
    }

    /// The probes that make sense on a service, each with its rule.
    pub fn probes_of<'s>(&'s self, service: &'s Service) -> IndexMap<Probe, &'s String> {
        let all = self.judging().probes.iter().chain(&service.probes);
        all.filter(|(probe, _)| probe.applies_to(&service.binding)).map(|(it, rule)| (*it, rule)).collect()
    }

    /// The SOAP and WS-Addressing actions that the spec names for its requests and replies.
    pub fn soap_actions(&self) -> impl Iterator<Item = String> {
        let soap_services = self.services.values().filter_map(Service::soap);
        let of_wrappers = soap_services.filter_map(|soap| Some(soap.action_for(&soap.wrapper.as_ref()?.operation)));
        let ports = self.contract().into_iter().flat_map(|contract| contract.ports.values());
        let of_ports = ports.flat_map(|port| port.actions.values()).flat_map(|it| [&it.soap, &it.request, &it.reply]);
        of_wrappers.chain(of_ports.cloned())
    }

    /// Where the endpoint is. A target in process has no address, and takes this one.
    pub fn base_url(&self) -> &str {
        self.profile.url.as_deref().unwrap_or("http://127.0.0.1:8080").trim_end_matches('/')
    }

    pub fn control_service(&self) -> Option<&str> {
        let mut services = self.services.iter();
        services.find(|(_, service)| matches!(service.binding, Binding::Control)).map(|(name, _)| name.as_str())
    }

    /// Whether a variable of an action stands for something that an endpoint invented.
    pub fn is_result(&self, variable: &str) -> bool {
        let key = variable.split('.').next().unwrap_or(variable);
        self.about().results.iter().any(|result| result == key)
    }

    /// The name of the message that a step sends, if it sends one.
    pub(crate) fn message_sent_by(&self, step: &Step) -> Option<&str> {
        self.requests.get(&step.request()?.operation).map(|request| request.message.as_str())
    }
}
