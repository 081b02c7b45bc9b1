//! Requests and scenarios: what a spec says to send, and what must come back.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::Resource;
use super::rules::Pattern;
use super::step::Step;
use super::term::{Asserts, Names, With, is_default};

/// Says what every reply to a request must show after certain outcomes.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ReplyCheck {
    /// The outcomes after which the check applies, such as `success`. If it lists none, the check never applies.
    pub on: Vec<Pattern>,
    /// The names of rules that turn the check off for a step that expects one of them.
    pub unless: Names,
    /// Maps the keys of reply fields to what they must show. `$sent.KEY` stands for a value that the request sent.
    #[serde(rename = "assert", alias = "see")]
    pub asserts: Asserts,
}

/// A request is a message with valid values, and the steps that reach a state in which it succeeds. Cases are derived
/// from it for each field and each probe.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct RequestDef {
    /// The name of a request to inherit from, which stands earlier in the file or in a file whose name sorts first.
    /// Tables and lists of fields are merged, other keys replace the inherited ones, and `then` and `vary` are not
    /// inherited.
    pub extends: Option<String>,
    /// The name of the message to send. It is required, unless it is inherited.
    pub message: String,
    /// Maps the keys of the message's fields to their valid values, which may hold variables.
    pub with: With,
    /// Maps fixtures to the values that they must have, or list. Otherwise a case that sends the request is skipped.
    pub given: IndexMap<String, String>,
    /// The steps that are played before the request in each of its derived cases, so that it can succeed. A scenario
    /// that sends the request does not play them.
    pub setup: Option<Vec<Step>>,
    /// The steps that show what the request did. They are played after it in each derived case in which it must
    /// succeed, and are not inherited.
    pub then: Vec<Step>,
    /// The name of the rule, or the names of the rules, under which the request succeeds. It is required, unless it is
    /// inherited.
    pub expect: Names,
    /// Maps a rule's name to a check of every reply to this request. A reply that fails the check breaks that rule.
    pub replies: IndexMap<String, ReplyCheck>,
    /// The keys of the only fields to derive cases for; the default is all of them. A request that has this key gets no
    /// cases for probes, and the key is not inherited.
    pub vary: Option<Vec<String>>,
    /// The keys of the fields whose other valid values would make it another request. No derived case expects such a
    /// value to be accepted.
    pub fixed: Vec<String>,
    /// The keys of the fields that may take any valid value, although a fixture or a captured variable gives their
    /// value in `with`, or `fixed` lists them.
    pub free: Vec<String>,
    /// The keys of the fields whose values a refusal may use up. Their `$NAME!` identifiers are drawn again when the
    /// request is repeated, unchanged, after a refusal.
    pub renew: Vec<String>,
    /// Maps the key of each field that names something on the endpoint to the rules that apply when it names nothing.
    /// Their outcomes will do as well when a derived case makes that field invalid.
    pub lookups: IndexMap<String, Names>,
    /// The keys of the fields in `lookups` that an endpoint may look up before it sees that they are missing. Their
    /// lookup rules then apply to a case that leaves them out, too.
    pub looked_up_first: Vec<String>,
    /// Maps a glob over `FIELD/VARIATION`, or an exact `wire/PROBE`, to the name of a rule that replaces what those
    /// derived cases expect. Of several globs that match, the last one counts.
    #[serde(alias = "rulings")]
    pub interpretations: IndexMap<String, String>,
    /// Maps a derived case, written `FIELD/VARIATION`, to values of other fields that must change with it.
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

/// A scenario is a case that is written out as steps, which are played in order and share their variables.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Scenario {
    /// The rows of `[matrices]` that the scenario tests, each written `MATRIX/ROW`.
    #[serde(skip_serializing_if = "is_default")]
    pub covers: Names,
    /// Maps fixtures to the values that they must have, or list. The scenario is left out if a fixture has another
    /// single value, and is skipped if the fixture is absent or its list lacks the value.
    #[serde(skip_serializing_if = "is_default")]
    pub given: IndexMap<String, String>,
    /// If true, the scenario is skipped unless the profile has a TLS client certificate.
    #[serde(skip_serializing_if = "is_default")]
    pub needs_tls: bool,
    /// Maps each axis to a list of values, and repeats the scenario for every combination. A value is `name` or
    /// `name key=text ...`, with `~` for a space in a text, and fills `{{axis}}` and `{{axis.key}}`.
    #[serde(skip_serializing)]
    pub for_each: IndexMap<String, Vec<String>>,
    /// Maps the names of variables to the values that they have from the first step on.
    #[serde(rename = "let", skip_serializing_if = "is_default")]
    pub variables: With,
    /// The steps to play, in order. At least one must send a request or call an operation.
    pub steps: Vec<Step>,
    /// For a sequence that a run has made: what that run had learnt of its records. Only findings have this.
    #[serde(skip_serializing_if = "is_default")]
    #[schemars(skip)]
    pub resource: Option<Box<Resource>>,
}

impl Scenario {
    /// Its calls of a contract's operations.
    pub fn calls(&self) -> impl DoubleEndedIterator<Item = &Step> {
        self.steps.iter().filter_map(Step::call)
    }

    /// Its steps that send a spec's request.
    pub fn requests(&self) -> impl DoubleEndedIterator<Item = &Step> + Clone {
        self.steps.iter().filter_map(Step::request)
    }
}
