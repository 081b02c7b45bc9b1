//! Turns a spec's written tables and a profile into a checked [`Spec`].

use std::sync::Arc;

use super::actions::ActionDef;
use super::compiled::Spec;
use super::definition::{ByName, Definition};
use super::files::Files;
use super::model::Script;
use super::operation::{Operation, Operations};
use super::outline::Message;
use super::profile::Profile;
use super::rules::Level;
use super::script::RequestDef;
use super::script::Scenario;
use super::source::{Error, Place, Problem, unknown};
use super::step::{Step, StepKey};
use super::{links, lower, step_keys};
use crate::schema::{Body, Schema, Type};

const MAX_SCENARIO_COPIES: usize = 1000;
const MAX_ACTION_COPIES: usize = 5000;

impl Spec {
    pub(super) fn compile(definition: Definition, files: Files, mut profile: Profile) -> Result<Self, Error> {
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
        let load_report = files.contract.as_ref().map(|contract| contract.load_report.clone()).unwrap_or_default();
        let mut spec = Self {
            definition,
            files,
            load_report,
            profile,
            schema,
            simple_types,
            shapes,
            channels,
            operations,
            model,
            expanded,
        };
        match spec.complete() {
            Ok(()) => Ok(spec),
            Err(problem) => Err(problem.locate(&spec.sources)),
        }
    }

    fn complete(&mut self) -> Result<(), Problem> {
        self.classify_rules();
        self.take_lists_from_profile();
        self.resolve_extends()?;
        self.expand_scenarios()?;

        links::check_judging(self)?;
        self.lower()?;
        self.operations = self.list_operations();
        links::check(self)?;
        step_keys::check_written(self)
    }

    /// Works out whether each rule refuses a request, and how firmly it binds a client and an endpoint.
    fn classify_rules(&mut self) {
        for index in 0..self.rules.len() {
            let codes = &self.rules[index].codes;
            self.definition.rules[index].refuses = !codes.is_empty() && !codes.iter().any(|it| self.is_success(it));
            let rule = &mut self.definition.rules[index];
            rule.stated = rule.sender.unwrap_or(rule.level);
            rule.level = if rule.sender_only { Level::Open } else { rule.level };
        }
    }

    fn take_lists_from_profile(&mut self) {
        for (name, values) in &mut self.definition.lists {
            if self.profile.list(name).next().is_some() {
                *values = self.profile.list(name).map(str::to_owned).collect();
            }
        }
    }

    /// Gives each request what it inherits from the one that it `extends`.
    fn resolve_extends(&mut self) -> Result<(), Problem> {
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
        Ok(())
    }

    /// Makes a copy of each scenario for each combination in its `for_each`.
    fn expand_scenarios(&mut self) -> Result<(), Problem> {
        for (id, scenario) in &self.definition.scenarios {
            if !(1..=MAX_SCENARIO_COPIES).contains(&scenario.copies()) {
                return Err(Problem::at(
                    &["scenarios", id],
                    format!("for_each makes 1 to {MAX_SCENARIO_COPIES} copies"),
                ));
            }
            let copies = scenario.expand().map_err(|cause| Problem::at(&["scenarios", id], cause))?;
            self.expanded.extend(copies.into_iter().map(|(suffix, copy)| (id.clone(), suffix, copy)));
        }
        Ok(())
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
            let only_reads = def.and_then(|it| self.messages.get(&it.message)).is_some_and(|it| it.only_reads);
            let channels = (0..self.channels.len()).filter(|&index| carries(&self.channels[index].service)).collect();
            operations.add(Operation { name: name.clone(), key, expect, only_reads, replies, channels });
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

    /// Each action's copies, simplest first. Only the fuzzer needs them, so they are not made when the spec is loaded.
    pub fn expand_actions(&self) -> Result<Vec<Vec<Step>>, Error> {
        let expand = |(name, def): (&String, &ActionDef)| {
            let section = Place::ROOT.join(&"actions");
            let place = section.join(name);
            let scenario =
                Scenario { for_each: def.for_each.clone(), steps: vec![def.step.clone()], ..Scenario::default() };
            if !(1..=MAX_ACTION_COPIES).contains(&scenario.copies()) {
                return Err(place.problem(format!("for_each makes 1 to {MAX_ACTION_COPIES} copies")));
            }

            let copies = scenario.expand().map_err(|cause| place.problem(cause))?;
            let steps: Vec<_> = copies.into_iter().flat_map(|(_, copy)| copy.steps).collect();
            links::check_action(self, def, &steps, &place)?;
            Ok(steps)
        };
        self.actions.iter().map(expand).collect::<Result<_, _>>().map_err(|problem| problem.locate(&self.sources))
    }
}
