//! Builds the request to a WSDL's operation, and says how findings name it.

use std::ops::Deref;

use super::changes::describe_changes;
use super::reply::read_reply;
use crate::binding::{Request, Response, operation};
use crate::exchange::expectation::Expectation;
use crate::exchange::reply::Outcome;
use crate::exchange::snapshot::{self, Fresh};
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Inputs, Mismatch, Prepared, Reply, Sent};
use crate::generate::Variables;
use crate::generate::contract::{Instance, Recipe, Template};
use crate::message::Value;
use crate::results::{Finding, Lapse};
use crate::spec::{Contract, ReplyCode, Spec, Step, WsdlOperation, path, rule};
use crate::words::{all_of, capitalised};

/// An operation's sample with a step's changes.
pub struct WsdlRequest<'r> {
    sent: Sent<'r>,
    contract: &'r Contract,
    messages: &'r WsdlOperation,
    instance: Instance,
    values: Vec<(String, String)>,
}

impl<'r> Deref for WsdlRequest<'r> {
    type Target = Sent<'r>;

    fn deref(&self) -> &Sent<'r> {
        &self.sent
    }
}

impl<'r> WsdlRequest<'r> {
    pub fn new(spec: &'r Spec, step: &'r Step, inputs: &Inputs, variables: &mut Variables) -> Result<Self, Stop> {
        let sent = Sent::new(spec, step, inputs)?;
        let contract = spec.contract().ok_or_else(|| Stop::Error("a call needs a contract".into()))?;
        let messages = &contract.operations[&step.operation];
        let given = variables.record(&step.with)?.merged(variables.record(&step.mutate)?);
        let template = Template::request(contract, messages, &spec.profile.values);
        let mut instance =
            template.build(Recipe { salt: inputs.salt.as_deref(), risk: inputs.risk, ..Recipe::of(&given) });

        let unusable = |cause| Stop::Skip(format!("no valid request can be made: {cause}"));
        let contents = template.inspect(&instance).map_err(unusable)?;
        let violation = contents.violations.into_iter().next();
        match (&violation, &step.violates) {
            (Some(it), None) if step.expect.0.is_empty() => {
                return Err(unusable(format!("{}: {}", it.path, it.detail)));
            }
            (None, Some(_)) => {
                return Err(Stop::Skip("beside the values that make its operation succeed, it is valid".into()));
            }
            _ => {}
        }

        if step.with.contains_key(path::UNWRAPPED) {
            instance.parts.body = instance.parts.body.drain(..).flat_map(|wrapper| wrapper.children).collect();
        }
        let sent = Sent { given, violation, portability: instance.portability, ..sent };
        let request = Self { sent, contract, messages, instance, values: contents.values };
        request.why_its_mutation_is_lost().map_or(Ok(request), |reason| Err(Stop::Skip(reason)))
    }

    /// Why the change that the step is about would not be on the wire, if it would not.
    fn why_its_mutation_is_lost(&self) -> Option<String> {
        let mutate = &self.step.mutate;
        let mut under_test = self.given.entries().filter(|(at, _)| mutate.contains_key(*at));
        if !mutate.is_empty() && !under_test.any(|(at, value)| self.has(at, value)) {
            return Some("the request that makes its operation succeed has no room for its change".into());
        }

        let at = mutate.keys().find(|at| path::is_within(at, path::HEADER))?;
        let port = (&*self.channel.service, &self.contract.ports[&self.channel.service]);
        let mut blocks = operation::standard_blocks(self.spec, port, self.messages).into_iter();
        let block = blocks.find(|it| path::is_within(at, &path::join(path::HEADER, &it.name)))?;
        Some(format!("the header block {} is written anew for each request", block.name))
    }

    /// Whether the request has a change. Another may have hidden it, as an element that is nil has no members.
    fn has(&self, at: &str, value: &Value) -> bool {
        let (element, marker) = path::split_marker(at);
        let is_there = |at: &str| at.is_empty() || self.instance.paths.contains(&at.replace("[1]", ""));
        match (value, marker) {
            (Value::Absent, _) => {
                let nil = path::join(path::parent(at), path::NIL);
                let is_in_a_nil = self.values.iter().any(|(own, text)| *own == nil && text == "true");
                path::parent(at) == path::HEADER || (is_there(path::parent(at)) && !is_in_a_nil)
            }
            // A copy has no path of its own.
            (_, Some(path::COPY)) => is_there(&path::field(at)),
            _ => is_there(element),
        }
    }

    /// How else a single call differs from the sample: what the run had to change to make its operation succeed.
    fn other_changes(&self) -> Vec<(&str, &Value)> {
        let is_other = |(at, value): &(&str, &Value)| {
            let is_literal = self.step.with.get(*at).is_some_and(|given| given.variables().is_empty());
            is_literal && !self.step.mutate.contains_key(*at) && **value != Value::Present && self.has(at, value)
        };
        self.given.entries().filter(is_other).filter(|_| self.record.is_none()).collect()
    }
}

impl<'r> Prepared<'r> for WsdlRequest<'r> {
    fn to_http(&self) -> Request {
        let port = (&*self.channel.service, &self.contract.ports[&self.channel.service]);
        operation::request(self.spec, port, self.messages, self.instance.parts.clone(), self.step.probe)
    }

    fn values(&self) -> &[(String, String)] {
        &self.values
    }

    fn has_field(&self, name: &str) -> bool {
        self.instance.paths.iter().any(|at| path::name(at) == name)
    }

    fn read(&self, request: &Request, response: &Response) -> Reply<'r> {
        let port = &self.contract.ports[&self.channel.service];
        read_reply(self.spec, self.contract, (port, self.messages), request, response)
    }

    /// Only the plain request is excused. Mutations and probes are sent once that has succeeded with no attachment.
    fn why_unjudged(&self, _: &Request, reply: &Reply) -> Option<Stop> {
        let attachments = &self.messages.input.attachments;
        let has_failed = matches!(reply.outcome, Outcome::Crash | Outcome::OddRefusal);
        (has_failed && !attachments.is_empty() && !self.step.is_mutated()).then(|| {
            Stop::Skip(format!("its attachment {} is left out, as attachments are not sent", all_of(attachments)))
        })
    }

    fn snapshot(&self, reply: &Reply, fresh: &Fresh) -> Option<String> {
        // A set-up is there in one run and not in another.
        let template = || Template::reply(self.contract, self.messages);
        (!self.step.only_captures())
            .then(|| snapshot::of_wsdl_reply(&self.step.operation, template(), reply, fresh.drawn))
    }

    fn describe(&self) -> String {
        if self.record.is_some() {
            return format!("{} by {}", self.describe_as_earlier_step(), self.channel.name);
        }
        let with = if self.step.probe.is_some() { "as" } else { "with" };
        let (mutation, others) = (self.describe_mutation(), self.other_changes());
        let is_said = others.is_empty() || self.step.mutate.is_empty() || !self.step.expect.0.is_empty();
        let besides = if is_said { String::new() } else { format!("; also {}", describe_changes(others.into_iter())) };
        format!("{} by {}, {with} {mutation}{besides}", self.step.operation, self.channel.name)
    }

    fn describe_as_earlier_step(&self) -> String {
        let changes = (!self.step.mutate.is_empty()).then(|| format!("with {}", self.describe_mutation()));
        match Vec::from_iter(self.record.clone().into_iter().chain(changes)).join(", ") {
            details if details.is_empty() => self.step.operation.clone(),
            details => format!("{}({details})", self.step.operation),
        }
    }

    fn describe_mutation(&self) -> String {
        // A derived case has only what makes it succeed under `with`. What a scenario has there is its point.
        let is_own = |path: &str| {
            self.step.mutate.contains_key(path) || (!self.step.expect.0.is_empty() && self.step.violates.is_none())
        };
        let own = Vec::from_iter(self.given.entries().filter(|(path, value)| is_own(path) && self.has(path, value)));
        match self.step.probe {
            Some(probe) => format!("a request {}", probe.in_words()),
            None if own.is_empty() => describe_changes(self.other_changes().into_iter()),
            None => describe_changes(own.into_iter()),
        }
    }

    fn title(&self) -> String {
        self.step.operation.clone()
    }

    fn cause_of_wrong_code(&self, got: &ReplyCode, rule: &str, due: &Expectation, _: Option<&str>) -> Cause {
        let due = due.describe();
        match self.step.probe {
            // One parser answers all ill-formed requests, so the same answer to each is one defect.
            Some(_) if rule == self.spec.judging().well_formed => {
                let answer = got.to_string().to_lowercase().replace(|it: char| !it.is_alphanumeric(), "-");
                Cause::new(format!("got-{answer}"), format!("XML that is not well-formed gets {got}, not {due}"))
            }
            Some(probe) => {
                Cause::new(probe.family(), format!("{} gets {got}, not {due}", capitalised(&self.describe_mutation())))
            }
            None => Cause::new(self.mutated_fields(), format!("{} gives {got}, not {due}", self.title())),
        }
    }

    fn annotate(&self, finding: &mut Finding, mismatch: &Mismatch, _: &Reply) {
        (finding.request, finding.binding) = (self.step.operation.clone(), self.channel.name.clone());
        finding.field = self.step.mutate.keys().next_back().map(|it| path::name(it).to_owned()).unwrap_or_default();
        finding.reply_field = path::name(&mismatch.label).to_owned();

        let constraint = self.step.violates.clone().filter(|_| mismatch.rule == rule::REFUSES_INVALID);
        let lapse = |constraint| Lapse { constraint, place: self.mutated_fields(), summary: finding.summary.clone() };
        finding.lapse = constraint.map(lapse);
    }
}
