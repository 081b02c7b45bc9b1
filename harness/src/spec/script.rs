//! Requests and scenarios: what a spec says to send, and what must come back.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::Resource;
use super::rules::Pattern;
use super::step::{CallStep, RequestStep, Step};
use super::term::{Asserts, Names, With, is_default};

/// What every reply to a request must show, after certain outcomes.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReplyCheck {
    pub on: Vec<Pattern>,
    /// Rules under which it does not hold.
    pub unless: Names,
    #[serde(rename = "assert", alias = "see")]
    pub asserts: Asserts,
}

/// A kind of request: a message, valid values for it, and how to reach a state in which it succeeds.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RequestDef {
    pub extends: Option<String>,
    pub message: String,
    pub with: With,
    /// Fixtures that must have, or list, these values.
    pub given: IndexMap<String, String>,
    pub setup: Option<Vec<Step>>,
    /// Steps that show what it did, after each derived case in which it succeeds. Not inherited.
    pub then: Vec<Step>,
    pub expect: Names,
    /// By rule.
    pub replies: IndexMap<String, ReplyCheck>,
    /// The fields to derive cases for. With no list, all that it carries. Not inherited.
    pub vary: Option<Vec<String>>,
    /// Fields whose other valid values would make it another request.
    pub fixed: Vec<String>,
    /// Fields that may take any valid value, although a fixture gives their baseline value or a parent fixes them.
    pub free: Vec<String>,
    /// Fields that a control request draws afresh, because a refusal may use them up.
    pub renew: Vec<String>,
    /// For each field that names something, the rules that apply when it names nothing.
    pub lookups: IndexMap<String, Names>,
    /// Of those fields, the ones that an endpoint may look up before it sees that they are missing.
    pub looked_up_first: Vec<String>,
    /// By `field/variation` glob or by `wire/probe`, a rule that replaces the derived expectation.
    #[serde(alias = "rulings")]
    pub interpretations: IndexMap<String, String>,
    /// By `field/variation`, values that must change with it.
    pub along: IndexMap<String, With>,
}

impl RequestDef {
    pub(super) fn inherit(&mut self, parent: &Self) {
        fn merge<V: Clone>(own: &mut IndexMap<String, V>, inherited: &IndexMap<String, V>) {
            let changes = std::mem::replace(own, inherited.clone());
            own.extend(changes);
        }
        merge(&mut self.with, &parent.with);
        merge(&mut self.given, &parent.given);
        merge(&mut self.replies, &parent.replies);
        merge(&mut self.lookups, &parent.lookups);
        merge(&mut self.interpretations, &parent.interpretations);
        merge(&mut self.along, &parent.along);
        self.replies.retain(|_, check| !check.asserts.is_empty());
        self.fixed.extend(parent.fixed.iter().cloned());
        self.looked_up_first.extend(parent.looked_up_first.iter().cloned());
        self.free.extend(parent.free.iter().cloned());
        self.renew.extend(parent.renew.iter().cloned());
        self.setup = self.setup.take().or_else(|| parent.setup.clone());
        if self.message.is_empty() {
            self.message.clone_from(&parent.message);
        }
        if self.expect.0.is_empty() {
            self.expect.clone_from(&parent.expect);
        }
    }
}

/// Steps that are played in order, with variables of their own.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// Matrix rows, as `matrix/row`.
    #[serde(skip_serializing_if = "is_default")]
    pub covers: Names,
    #[serde(skip_serializing_if = "is_default")]
    pub given: IndexMap<String, String>,
    /// It runs only against a target that presents a client certificate.
    #[serde(skip_serializing_if = "is_default")]
    pub needs_tls: bool,
    /// Axes to repeat it over. A value is `name` or `name key=text ...`, and fills `{{axis}}` and `{{axis.key}}`.
    /// In a text, `~` stands for a space.
    #[serde(skip_serializing)]
    pub for_each: IndexMap<String, Vec<String>>,
    #[serde(rename = "let", skip_serializing_if = "is_default")]
    pub variables: With,
    pub steps: Vec<Step>,
    /// For a sequence that a run has made: what that run had learnt of its records. Only findings have this.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(skip)]
    pub resource: Option<Box<Resource>>,
}

impl Scenario {
    /// Its calls of a contract's operations.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &CallStep> {
        self.steps.iter().filter_map(Step::call)
    }

    /// Its steps that send a spec's request.
    pub fn requests(&self) -> impl DoubleEndedIterator<Item = &RequestStep> + Clone {
        self.steps.iter().filter_map(Step::request)
    }
}
