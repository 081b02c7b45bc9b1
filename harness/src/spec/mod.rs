//! Loads and checks a spec directory, together with one profile.
//!
//! `load` finds the files and `definition` merges their tables. `types` and `messages` are lowered into one schema by
//! `lower`, and each message gets an `outline`. `rules` say what a request must get. A `script` is made of `step`s,
//! whose values are `term`s with `template`s in them. `links` checks that every name leads somewhere, `step_keys` that
//! every key of a step has an effect, and `source` places an error in its file. A `contract` is a WSDL, which takes the
//! place of the messages and services. A `model` is a script of business rules.

mod access;
mod actions;
mod contract;
mod definition;
mod for_each;
mod links;
mod load;
mod lower;
mod messages;
mod model;
#[cfg(test)]
mod mutants;
mod operation;
mod outline;
mod probe;
mod profile;
mod rules;
mod script;
mod service;
mod source;
mod step;
mod step_keys;
mod step_needs;
mod template;
mod term;
mod types;

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

pub use access::{HttpAuth, OAuthClient, PasswordForm, Tls, UsernameToken};
pub use actions::ActionDef;
pub use contract::{
    AS_UPDATE, Actions, Addressing, Comparison, Contract, Link, Links, LoadOptions, Mirror, Owner, Paging, Payload,
    Port, Resource, Role, SENT, StatusField, Subject, View, WsdlOperation, is_contract, path, rule,
};
use definition::ByName;
pub use definition::Definition;
pub use load::{Files, built_in_names, contract_rules};
pub use messages::Syntax;
pub use model::{Script, Services, State};
#[cfg(test)]
pub use mutants::Mutant;
pub use operation::{Operation, Operations};
pub use outline::{Field, Message};
pub use probe::Probe;
pub use profile::{
    Cipher, CipherEncoding, HiddenPart, Mode, Padding, Profile, parse_duration, parse_percentage, parse_url,
    product_name,
};
pub use rules::{Class, Code, Fault, FaultPattern, Level, Pattern, ReplyCode, Rule};
pub use script::{ReplyCheck, RequestDef, Scenario};
pub use service::{Algorithm, Binding, Channel, Service, Soap, SoapVersion};
pub use source::{Error, FORMAT, Source, nearest, read_file, read_limited, unknown};
use source::{Place, Problem};
pub use step::{Damage, Step, StepKey};
pub use template::{Piece, clock_offset, escape_dollars, pieces, terms, variables_in};
pub use term::{Asserts, Given, Names, Shaped, Term, Tests, With};

use crate::schema::{Body, Constraint, RuleId, Schema, SimpleType, Type, TypeId};

/// Variables that describe the run: `20300131`, `2030-01-31T12:00:00+00:00`, and the target's host with its port.
pub const RUN_VARIABLES: [&str; 3] = ["today", "now", "host"];
/// Keys that every reply has, beside its message's own.
pub const HTTP_KEYS: [&str; 2] = ["http_body", "http_location"];

const MAX_SCENARIO_COPIES: usize = 1000;
/// In percent.
const USUAL_MIN_REACH: f64 = 50.0;

/// A checked protocol, compiled for one profile. It derefs to its written tables.
#[derive(Debug)]
pub struct Spec {
    definition: Definition,
    pub files: Files,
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
    /// Loads a built-in protocol or a spec directory, on its default profile.
    pub fn load(name: &str) -> Result<Self, Error> {
        Self::load_with(name, LoadOptions::default())
    }

    /// As `load`, for a name that may be a contract's.
    pub fn load_with(name: &str, options: LoadOptions) -> Result<Self, Error> {
        let mut spec = Self::from_files(Files::find(name)?.with_contract(None, options)?, None)?;
        spec.set_values(options.values)?;
        Ok(spec)
    }

    /// As `load`, less the fixtures that a saved message's sender may not share.
    pub fn for_validation(name: &str, options: LoadOptions) -> Result<Self, Error> {
        let files = Files::find(name)?.with_contract(None, options)?;
        let definition = files.definition()?;
        let mut profile = Profile::parse(&files.default_profile, &definition)?;
        profile.fixtures.retain(|name, _| !definition.fixture(name).is_some_and(|def| def.unassumed));
        Self::compile(definition, files, profile)
    }

    /// Loads a profile on the protocol that it names, or on `protocol`, which must be the same one.
    pub fn for_profile(path: &Path, protocol: Option<&str>, options: LoadOptions) -> Result<Self, Error> {
        let source = Source::read(path)?;
        let named = Profile::protocol_of(&source)?;
        let at_protocol = |cause: String| Problem::at(&["protocol"], cause).locate(std::slice::from_ref(&source));
        let beside = path.with_file_name("").join(&named);
        let is_beside = !named.is_empty() && beside.exists() && !built_in_names().any(|name| name == named);
        let own = if is_beside { beside.display().to_string() } else { named.clone() };
        let files = match protocol {
            Some(protocol) => Files::find(protocol)?,
            None => Files::find(&own).map_err(|error| at_protocol(error.to_string()))?,
        };
        let files = files.with_contract(Some(&source), options)?;
        let definition = files.definition()?;
        let name = &definition.about().name;
        // One contract has many locations.
        let may_be_the_same = is_beside || (files.contract.is_some() && is_contract(&named));
        if protocol.is_some_and(|protocol| protocol != named) && *name != named && !may_be_the_same {
            return Err(at_protocol(format!("the profile is for {named}, not {name}")));
        }
        let profile = Profile::parse(&source, &definition)?.beside(path);
        let mut spec = Self::compile(definition, files, profile)?;
        spec.check_operations_named().map_err(|problem| problem.locate(std::slice::from_ref(&source)))?;
        spec.set_values(options.values)?;
        Ok(spec)
    }

    fn check_operations_named(&self) -> Result<(), Problem> {
        let known = || self.contract().into_iter().flat_map(|contract| contract.operations.keys());
        match self.profile.operations.iter().find(|name| !known().any(|it| it == *name)) {
            Some(name) => Err(Problem::at(&["operations"], unknown("operation", name, known()))),
            None => Ok(()),
        }
    }

    /// Gathers the values that are fixed in a contract's requests: `given`, then the profile's, then the spec's.
    fn set_values(&mut self, given: &[(String, String)]) -> Result<(), Error> {
        for (name, written) in given {
            self.profile.set_value(name, written).map_err(|problem| problem.locate(&[]))?;
        }
        for (name, written) in self.definition.contract.iter().flat_map(|def| &def.values) {
            // A spec may be someone else's, so it must not be able to send the environment anywhere.
            if written.contains("${") {
                let cause = "a spec reads nothing from the environment; put this value under [values] in a profile";
                return Err(Problem::at(&["contract", "values", name], cause).locate(&self.definition.sources));
            }
            self.profile.values.entry(name.clone()).or_insert_with(|| written.clone());
        }

        let Some(schema) = self.contract().map(|contract| &contract.schema) else {
            return match self.profile.values.is_empty() {
                true => Ok(()),
                false => {
                    Err(Error::new("--set and [values] are for a WSDL; this protocol takes [fixtures] in a profile"))
                }
            };
        };
        let names = || schema.declarations().map(|id| schema[id].name.local.as_str());
        let steps = self.profile.values.keys().filter_map(|path| path.rsplit('/').next());
        match steps.map(|step| step.trim_start_matches('@')).find(|name| !names().any(|it| it == *name)) {
            Some(name) => {
                Err(Error::new(format!("a value is set for an {}", unknown("element or attribute", name, names()))))
            }
            None => Ok(()),
        }
    }

    /// The share of its contract's operations that a run must reach, in percent. `None` if it has no contract.
    pub fn min_reach(&self) -> Option<f64> {
        self.contract().map(|_| self.profile.min_reach.unwrap_or(USUAL_MIN_REACH))
    }

    /// What has gone wrong in its scripted model, if anything has.
    pub fn model_failure(&self) -> Option<&Error> {
        self.model.as_ref()?.failure.get()
    }

    /// The WSDL or XSD that it stands on, if it has one.
    pub fn contract(&self) -> Option<&Contract> {
        self.files.contract.as_deref()
    }

    pub fn from_files(files: Files, profile: Option<&Source>) -> Result<Self, Error> {
        let definition = files.definition()?;
        let mut parsed = Profile::parse(profile.unwrap_or(&files.default_profile), &definition)?;
        if profile.is_none() && files.is_built_in {
            // What ships in the binary is no secret.
            parsed.credentials.clear();
        }
        Self::compile(definition, files, parsed)
    }

    #[cfg(any(test, fuzzing))]
    pub fn read_profile(&self, source: &Source) -> Result<Profile, Error> {
        Profile::parse(source, self)
    }

    /// The same protocol on another profile.
    pub fn with_profile(&self, profile: Profile) -> Result<Self, Error> {
        Self::compile(self.files.definition()?, self.files.clone(), profile)
    }

    fn compile(definition: Definition, files: Files, mut profile: Profile) -> Result<Self, Error> {
        // A profile need not list a contract's ports.
        if profile.services.is_empty() {
            let ports = files.contract.iter().flat_map(|contract| &contract.ports);
            let ports = ports.filter(|(name, _)| !profile.switched_off.contains(name));
            profile.services = ports.map(|(name, port)| (name.clone(), port.path.clone())).collect();
            profile.takes_paths_from_contract = true;
        }
        let channels = definition.services.iter().flat_map(|(name, service)| service.channels(name)).collect();
        let (schema, simple_types, shapes, operations, expanded) = Default::default();
        let model = files.model.clone().map(Script::compile).transpose()?.map(Arc::new);
        model.iter().zip(&files.contract).try_for_each(|(script, contract)| script.check_names(contract))?;
        let mut spec =
            Self { definition, files, profile, schema, simple_types, shapes, channels, operations, model, expanded };
        match spec.complete() {
            Ok(()) => Ok(spec),
            Err(problem) => Err(problem.locate(&spec.sources)),
        }
    }

    fn complete(&mut self) -> Result<(), Problem> {
        for index in 0..self.rules.len() {
            let codes = &self.rules[index].codes;
            self.definition.rules[index].refuses = !codes.is_empty() && !codes.iter().any(|it| self.is_success(it));
            let rule = &mut self.definition.rules[index];
            rule.stated = rule.sender.unwrap_or(rule.level);
            rule.level = if rule.sender_only { Level::Open } else { rule.level };
        }
        for (name, values) in &mut self.definition.lists {
            if self.profile.list(name).next().is_some() {
                *values = self.profile.list(name).map(str::to_owned).collect();
            }
        }
        let mut requests = ByName::default();
        for (name, mut request) in std::mem::take(&mut self.definition.requests) {
            if let Some(parent) = request.extends.clone() {
                let missing = || {
                    Problem::at(&["requests", &name, "extends"], unknown("earlier request", &parent, requests.keys()))
                };
                request.inherit(requests.get(&parent).ok_or_else(missing)?);
            }
            requests.insert(name, request);
        }
        self.definition.requests = requests;
        let definition = &self.definition;
        for (id, scenario) in &definition.scenarios {
            if !(1..=MAX_SCENARIO_COPIES).contains(&scenario.copies()) {
                return Err(Problem::at(
                    &["scenarios", id],
                    format!("for_each makes 1 to {MAX_SCENARIO_COPIES} copies"),
                ));
            }
            let copies = scenario.expand().map_err(|cause| Problem::at(&["scenarios", id], cause))?;
            self.expanded.extend(copies.into_iter().map(|(suffix, copy)| (id.clone(), suffix, copy)));
        }
        links::check_judging(self)?;
        self.lower()?;
        self.operations = self.list_operations();
        links::check(self)?;
        step_keys::check_written(self)
    }

    /// Lowers the types and the messages into one schema.
    fn lower(&mut self) -> Result<(), Problem> {
        let (definition, mut schema) = (&self.definition, Schema::default());
        for (name, def) in &definition.types {
            let simple = def.lower(definition, &Place::ROOT.join(&"types").join(name))?;
            self.simple_types.push(schema.add_type(Type::new(Body::Simple(simple.into()))));
        }
        let lower = |name: &String| lower::lower(name, definition, &self.profile, &self.simple_types, &mut schema);
        let roots = definition.messages.keys().map(lower).collect::<Result<Vec<_>, _>>()?;

        self.schema = schema.into();
        for ((name, def), roots) in definition.messages.iter().zip(roots) {
            self.shapes.insert(name.clone(), Message::new(name, def, self.schema.clone(), roots)?);
        }
        Ok(())
    }

    fn list_operations(&self) -> Operations {
        let mut operations = Operations::default();
        let mut add = |key, name: &String, def: Option<&RequestDef>, carries: &dyn Fn(&String) -> bool| {
            let (expect, replies) = def.map(|it| (it.expect.clone(), it.replies.clone())).unwrap_or_default();
            let channels = (0..self.channels.len()).filter(|&index| carries(&self.channels[index].service)).collect();
            operations.add(Operation { name: name.clone(), key, expect, replies, channels });
        };

        for (name, request) in &self.requests {
            let carries = |service: &String| self.services[service].messages.contains(&request.message);
            add(StepKey::Send, name, Some(request), &carries);
        }
        if let Some(contract) = self.contract() {
            for name in contract.operations.keys() {
                let carries = |port: &String| contract.ports.get(port).is_some_and(|it| it.actions.contains_key(name));
                add(StepKey::Call, name, None, &carries);
            }
        }
        for name in self.control.keys() {
            add(StepKey::Control, name, None, &|service| self.control_service() == Some(service));
        }
        operations
    }

    /// Checks a scenario that comes from outside the spec, such as a saved finding's.
    pub fn check_scenario(&self, scenario: &Scenario) -> Result<(), Error> {
        links::check_scenario(self, scenario, &Place::ROOT.join(&"scenario")).map_err(Problem::with_path)
    }

    /// Tells this spec's text from any other's, whatever its line ends.
    pub fn hash(&self) -> String {
        // A WSDL's own text differs from one host to the next, and for some stacks from one start to the next.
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

    /// A code as this reply's own set knows it.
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

    /// Where the endpoint is. A target in process has no address, and takes this one.
    pub fn base_url(&self) -> &str {
        self.profile.url.as_deref().unwrap_or("http://127.0.0.1:8080").trim_end_matches('/')
    }

    pub fn control_service(&self) -> Option<&str> {
        let mut services = self.services.iter();
        services.find(|(_, service)| matches!(service.binding, Binding::Control)).map(|(name, _)| name.as_str())
    }
}

/// FNV-1a, which stays the same from release to release as the standard library's hasher need not.
pub fn fingerprint(bytes: impl IntoIterator<Item = u8>) -> String {
    let hash = bytes
        .into_iter()
        .fold(0xCBF2_9CE4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3));
    format!("{:016x}", hash.rotate_left(24))
}

#[cfg(test)]
mod tests;
