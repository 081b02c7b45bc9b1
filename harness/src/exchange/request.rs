//! A step's request once it has been built, and what checks can ask of any such request.

use std::collections::BTreeSet;
use std::ops::Deref;

use super::expectation::Expectation;
use super::mismatch::{Cause, Mismatch};
use super::obstacle::Obstacle;
use super::reply::Reply;
use super::snapshot::Fresh;
use super::stop::Stop;
use crate::binding::{Request, Response};
use crate::generate::Variables;
use crate::generate::contract::Portability;
use crate::generate::contract::risk::Risk;
use crate::message::Record;
use crate::results::Finding;
use crate::schema::Violation;
use crate::spec::{Channel, Level, Message, Operation, ReplyCode, Spec, Step, path};

/// A finding names at most this many of a request's changes.
pub(super) const MOST_CHANGES_SHOWN: usize = 4;

/// What a request is built from, beside its step and the case's variables.
#[derive(Default)]
pub struct Inputs<'i> {
    /// The channel that the case runs on.
    pub channel: Option<&'i str>,
    /// The name of the record that the request is about, in a sequence.
    pub record: Option<String>,
    /// The digits that make its identifiers new, if they are not to be the sample's.
    pub salt: Option<String>,
    /// The fields by which it could reach a record that is not the run's own.
    pub risk: Option<&'i Risk>,
}

/// What is known of any request, whatever kind of operation it is for.
#[derive(Clone)]
pub struct Sent<'r> {
    pub spec: &'r Spec,
    pub step: &'r Step,
    pub operation: &'r Operation,
    pub channel: &'r Channel,
    /// The name of the record that it is about, in a sequence.
    pub record: Option<String>,
    /// The values that the step and the spec have given it, with their variables filled in.
    pub given: Record,
    /// It repeats a refused request without its mutation, to show that the mutation was why that one was refused.
    pub is_control_request: bool,
    /// Its identifiers are new, and not the sample's.
    pub is_fresh: bool,
    /// The first thing that is wrong with it, where no stated rule says what it must get for that.
    pub violation: Option<Violation>,
    pub portability: Portability,
}

impl<'r> Sent<'r> {
    pub(super) fn new(spec: &'r Spec, step: &'r Step, inputs: &Inputs) -> Result<Self, Stop> {
        let unknown = || Stop::Error(format!("the spec has no operation `{}`", step.operation));
        Ok(Self {
            spec,
            step,
            operation: spec.operations.find(step).ok_or_else(unknown)?,
            channel: spec.channel_for(step, inputs.channel).map_err(Stop::Skip)?,
            record: inputs.record.clone(),
            given: Record::new(),
            is_control_request: false,
            is_fresh: inputs.salt.is_some(),
            violation: None,
            portability: Portability::Plain,
        })
    }

    /// Whether the spec states the conditions under which it succeeds, so that any other answer is a defect.
    ///
    /// That is not so for a WSDL's operation, which may refuse for any business reason. Nor is it so in a sequence on
    /// records, where the read of a deleted record is rightly refused.
    pub fn is_specified(&self) -> bool {
        self.operation.has_stated_success() && self.record.is_none()
    }

    /// The rules that say what it must get, if any do.
    pub fn expectation(&self) -> Option<Expectation<'r>> {
        let (spec, step) = (self.spec, self.step);
        if self.is_control_request {
            return Some(Expectation::of(spec, &self.operation.expect.0, &[]));
        }
        Expectation::of_step(spec, step)
    }

    /// Whether it is valid, and has no value that SOAP stacks get wrong.
    pub fn is_plain(&self) -> bool {
        self.violation.is_none() && self.portability == Portability::Plain
    }

    /// The worst that it can count as if it gets no proper answer. What a stack does with odd input only warns.
    pub fn highest_level(&self) -> Level {
        let is_odd =
            self.step.probe.is_some() || self.violation.is_some() || matches!(self.portability, Portability::Exotic(_));
        if is_odd && !self.is_specified() { Level::Should } else { Level::Must }
    }

    /// The operation and the fields that its mutation is about, such as `createOrder/note+total`.
    pub fn mutated_fields(&self) -> String {
        let all: BTreeSet<_> = self.step.mutate.keys().map(|path| path::field(path)).collect();
        let holds_another = |field: &String| all.iter().any(|other| other != field && path::is_within(other, field));
        let innermost = all.iter().filter(|it| !holds_another(it)).take(MOST_CHANGES_SHOWN);
        path::join(&self.step.operation, &Vec::from_iter(innermost.map(String::as_str)).join("+"))
    }

    /// Where a defect lies that its values cause. What a stack causes is one defect for the whole service.
    pub fn place_of_mutation(&self) -> String {
        match (self.step.probe, &self.step.violates, self.portability) {
            (Some(probe), ..) => probe.family(),
            (_, Some(kind), _) => kind.clone(),
            (_, _, Portability::Exotic(name)) => name.to_owned(),
            _ => self.mutated_fields(),
        }
    }
}

/// A prepared request of whichever kind.
pub type AnyRequest<'r> = Box<dyn Prepared<'r> + 'r>;

/// A request that is ready to be sent. It knows how it goes on the wire, how its reply is read, and how findings and
/// defects name it. Users' baselines hold those names, so each kind of request keeps its own.
pub trait Prepared<'r>: Deref<Target = Sent<'r>> {
    /// Its path may be a whole URL that an earlier reply gave.
    fn to_http(&self) -> Request;

    /// Every value in it, by path.
    fn values(&self) -> &[(String, String)];

    /// Whether it has an element or an attribute of this name, anywhere.
    fn has_field(&self, name: &str) -> bool {
        self.values().iter().any(|(at, _)| path::name(at) == name)
    }

    /// The same request without its mutation, if the spec says that this must succeed.
    fn control_request(&self, _: &mut Variables) -> Result<Option<AnyRequest<'r>>, Stop> {
        Ok(None)
    }

    /// Reads the response to `request`, which is this one as it was sent.
    fn read(&self, request: &Request, response: &Response) -> Reply<'r>;

    /// What may have answered in the endpoint's place, such as a gateway.
    fn obstacle(&self, response: &Response, reply: &Reply) -> Option<Obstacle> {
        Obstacle::of_response(response, reply, &self.spec.services[&self.channel.service].binding)
    }

    /// Why this reply shows nothing about the endpoint's rules, if it does not.
    fn why_unjudged(&self, request: &Request, reply: &Reply) -> Option<Stop>;

    /// The values that a reply may be asked to repeat, and whether any other was invalid.
    fn echoable_values(&self) -> (Record, bool) {
        (self.given.clone(), false)
    }

    /// The spec's layout of its reply, which gives the fields their labels and types.
    fn reply_message(&self) -> Option<&'r Message> {
        None
    }

    /// Its reply as a snapshot holds it. `None` if that is left out.
    fn snapshot(&self, reply: &Reply, fresh: &Fresh) -> Option<String>;

    /// All that a finding says was sent: the operation, the channel and the changes.
    fn describe(&self) -> String;

    /// As one of the steps that came before a finding, such as `updateOrder(b, with no note)`.
    fn describe_as_earlier_step(&self) -> String {
        let name = &self.step.operation;
        self.record.as_ref().map_or_else(|| name.clone(), |record| format!("{name}({record})"))
    }

    /// The changes under test, such as `note of 300 characters`.
    fn describe_mutation(&self) -> String {
        self.describe()
    }

    /// What a headline calls it, as in "In the reply to ...".
    fn title(&self) -> String;

    /// The cause to give if it gets no response.
    fn cause_of_silence(&self) -> Cause {
        let summary = format!("{} gives no whole response to {}", self.title(), self.describe_mutation());
        Cause::new(self.place_of_mutation(), summary)
    }

    /// The cause to give if it gets a code that breaks `rule`. `varied` is a value that the case has put in a variable,
    /// so that its set-up sends the same.
    fn cause_of_wrong_code(&self, got: &ReplyCode, _rule: &str, due: &Expectation, _varied: Option<&str>) -> Cause {
        Cause::new(self.mutated_fields(), format!("{} gives {got}, not {}", self.title(), due.describe()))
    }

    /// Fills in what a finding says of the request and of the reply's field.
    fn annotate(&self, _: &mut Finding, _: &Mismatch, _: &Reply) {}

    /// Whether an earlier finding is surely about the same field of a reply.
    fn is_about_the_same_field(&self, _earlier: &Finding, _: &Mismatch) -> bool {
        false
    }
}
