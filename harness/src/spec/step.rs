//! One step of a scenario: an operation, the changes to its request, and what it must get.

use std::num::NonZeroUsize;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::probe::Probe;
use super::rules::Pattern;
use super::term::{Asserts, Names, With, is_default};

/// A step sends a request (`send`), calls an operation of a contract (`call`) or asks the control service for an action
/// (`control`). A key that its kind cannot use is an error.
// The fields are those of `StepDef`, which says what each means.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(from = "StepDef", into = "StepDef")]
pub struct Step {
    pub operation: String,
    pub key: StepKey,
    pub via: Option<String>,
    pub with: With,
    pub fresh: bool,
    pub record: Option<String>,

    pub mutate: With,
    pub violates: Option<String>,
    pub twice: Option<String>,
    pub probe: Option<Probe>,
    pub damage: Option<Damage>,

    pub expect: Names,
    pub or: Names,
    pub or_any_failure: bool,
    pub asserts: Asserts,
    pub proceed: Vec<Pattern>,
    pub if_accepted: bool,

    pub concurrent: Option<Concurrent>,
    pub timing: Timing,
    /// The keys that were given although this kind of step cannot use them. Loading refuses a step that has any.
    pub foreign_keys: Vec<&'static str>,
}

/// The key under which a step names its operation. It says where that name is looked up, as a request and an action of
/// the control service may both be called `cancel`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum StepKey {
    /// An entry of `[requests]`.
    #[default]
    Send,
    /// An operation of a WSDL.
    Call,
    /// An entry of `[control]`.
    Control,
}

/// When and how often a step is played.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    pub times: usize,
    pub if_offered: bool,
    /// In seconds.
    pub wait: u32,
}

impl StepKey {
    pub fn name(self) -> &'static str {
        match self {
            Self::Send => "send",
            Self::Call => "call",
            Self::Control => "control",
        }
    }
}

impl Step {
    /// The entry of `[requests]` with this name, as it stands.
    pub fn sending(request: &str) -> Self {
        Self { operation: request.to_owned(), key: StepKey::Send, ..Self::default() }
    }

    /// The sample request of a WSDL's operation.
    pub fn calling(operation: &str) -> Self {
        Self { operation: operation.to_owned(), key: StepKey::Call, ..Self::default() }
    }

    /// The same operation with none of this step's changes or expectations.
    pub fn bare(&self) -> Self {
        Self { operation: self.operation.clone(), key: self.key, ..Self::default() }
    }

    /// Whether it has a change that may be refused.
    pub fn is_mutated(&self) -> bool {
        !self.mutate.is_empty() || self.twice.is_some() || self.probe.is_some() || self.damage.is_some()
    }

    /// Whether it is a set-up: it takes values from a reply for later steps, and names no rule.
    pub fn only_captures(&self) -> bool {
        !self.asserts.is_empty() && self.expect.0.is_empty()
    }

    pub fn has_the_same_operation_as(&self, other: &Self) -> bool {
        (self.key, &self.operation) == (other.key, &other.operation)
    }

    /// How many copies of its request go at the same moment.
    pub fn copies(&self) -> usize {
        self.concurrent.as_ref().map_or(1, |race| race.copies)
    }

    /// The same step as a race, in which every copy is held to `expect`.
    pub fn in_copies(self, copies: usize) -> Self {
        Self { concurrent: Some(Concurrent { copies, others: Names::default() }), ..self }
    }

    /// Itself, if it sends an entry of `[requests]`.
    pub fn request(&self) -> Option<&Self> {
        (self.key == StepKey::Send).then_some(self)
    }

    /// Itself, if it calls a WSDL's operation.
    pub fn call(&self) -> Option<&Self> {
        (self.key == StepKey::Call).then_some(self)
    }
}

/// An edit that makes a request's body ill-formed XML. If the edited body would still be well-formed, it is cut off at
/// that place instead.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Damage {
    /// The place of the edit, in thousandths of the root element's length, from 0 to 1,000. The default is 0.
    pub at: u16,
    /// The number of characters to remove at that place, up to 255. The default is 0.
    pub remove: u8,
    /// The text to insert at that place. By default nothing is inserted.
    pub insert: String,
}

/// Sends several copies of one request at the same moment, to test a race.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Concurrent {
    /// The number of copies to send, from 2 to 64.
    pub copies: usize,
    /// The names of the rules that apply to every copy but the one that succeeds; only one then may. Without it, every
    /// copy is held to the step's `expect`.
    #[serde(default)]
    pub others: Names,
}

/// A step sends a request (`send`), calls an operation of a contract (`call`) or asks the control service for an action
/// (`control`). A key that its kind cannot use is an error.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StepDef {
    /// The name of the entry of `[requests]` to send.
    #[serde(skip_serializing_if = "is_default")]
    send: String,
    /// The name of the contract's operation to call. Its sample request is sent, changed by `with` and `mutate`.
    #[serde(skip_serializing_if = "is_default")]
    call: Option<String>,
    /// If true, a `call` sends new identifiers in place of those in the sample request.
    #[serde(skip_serializing_if = "is_default")]
    fresh: bool,
    /// In a sequence that Wireproof has generated, the name of the record that the step is about. Only a
    /// saved finding may have it.
    #[serde(skip_serializing_if = "is_default")]
    record: Option<String>,
    /// The number of copies to send at the same moment, from 1 to 64. It is short for `concurrent` with no `others`. In a
    /// generated sequence each copy creates a record of its own. By default one is sent.
    #[serde(skip_serializing_if = "is_default")]
    copies: Option<NonZeroUsize>,
    /// For a `call`, the kind of schema constraint that `mutate` breaks, such as `length`. It marks the request as one
    /// that is invalid on purpose.
    #[serde(skip_serializing_if = "is_default")]
    violates: Option<String>,
    /// The name of the entry of `[control]` to ask the control service for.
    #[serde(skip_serializing_if = "is_default")]
    control: Option<String>,
    /// The service that the step must go through, or for a `call` the port, in place of the one that the case runs on.
    /// A service's second SOAP version is its name with `11` or `12` added.
    #[serde(skip_serializing_if = "is_default")]
    via: Option<String>,
    /// Maps the keys of fields, or for a `call` their paths, to values that replace the request's own. For a `control`
    /// step it holds the action's parameters.
    #[serde(skip_serializing_if = "is_default")]
    with: With,
    /// Changes values as `with` does, but the changes are what may be refused. After a refusal, a `send` step sends the
    /// request again without them, and it must then succeed.
    #[serde(skip_serializing_if = "is_default", alias = "spoil")]
    mutate: With,
    /// The key of a field to send twice. After a refusal the request is sent again with the field once, and must then
    /// succeed.
    #[serde(skip_serializing_if = "is_default")]
    twice: Option<String>,
    /// A probe to apply to the request. After a refusal, a `send` step sends the request again without it, and it must
    /// then succeed.
    #[serde(skip_serializing_if = "is_default")]
    probe: Option<Probe>,
    /// An edit that makes the body ill-formed. After a refusal the request is sent again whole, and must then succeed.
    #[serde(skip_serializing_if = "is_default")]
    damage: Option<Damage>,
    /// The name of the rule, or the names of the rules, that say what the step must get. For `send`, the default is the
    /// request's own `expect`.
    #[serde(skip_serializing_if = "is_default")]
    expect: Names,
    /// The names of further rules whose outcomes will do as well. They do not change the level at which the step is
    /// judged.
    #[serde(skip_serializing_if = "is_default")]
    or: Names,
    /// If true, and the step expects a refusal, any failure code will do.
    #[serde(skip_serializing_if = "is_default")]
    or_any_failure: bool,
    /// Maps the keys of reply fields, or for a `call` their paths, to what they must show and what to capture from
    /// them. For `send`, `http_body` and `http_location` stand for the response's body and Location header.
    #[serde(skip_serializing_if = "is_default", rename = "assert", alias = "see")]
    asserts: Asserts,
    /// The outcomes after which the case goes on. After any other outcome that is permitted, it ends there and has
    /// passed.
    #[serde(skip_serializing_if = "is_default")]
    proceed: Vec<Pattern>,
    /// Sends several copies of the request at the same moment, in place of one.
    #[serde(skip_serializing_if = "is_default", alias = "at_once")]
    concurrent: Option<Concurrent>,
    /// The number of times to play the step, from 1 to 1,000. By default it is played once.
    #[serde(skip_serializing_if = "is_default")]
    times: Option<NonZeroUsize>,
    /// If true, the step is left out when the profile lacks a service or a fixture that it needs. By default the whole
    /// case is then skipped.
    #[serde(skip_serializing_if = "is_default")]
    if_offered: bool,
    /// If true, `assert` is judged, and the case goes on, only if the request is accepted. It is for a request that
    /// should be refused, but need not be.
    #[serde(skip_serializing_if = "is_default")]
    if_accepted: bool,
    /// The number of seconds to wait before the step; the default is 0. A reference or a model that runs in process has
    /// its clock moved instead.
    #[serde(skip_serializing_if = "is_default")]
    wait: u32,
}

impl StepDef {
    fn key(&self) -> StepKey {
        match (&self.control, &self.call) {
            (Some(_), _) => StepKey::Control,
            (None, Some(_)) => StepKey::Call,
            (None, None) => StepKey::Send,
        }
    }

    /// The keys that it has, of those that its kind cannot use.
    fn foreign_keys(&self) -> Vec<&'static str> {
        use StepKey::{Call, Send};
        let keys: [(_, _, &[StepKey]); _] = [
            ("send", !self.send.is_empty(), &[Send]),
            ("twice", self.twice.is_some(), &[Send]),
            ("damage", self.damage.is_some(), &[Send]),
            ("concurrent", self.concurrent.is_some(), &[Send, Call]),
            ("or", !self.or.0.is_empty(), &[Send, Call]),
            ("or_any_failure", self.or_any_failure, &[Send, Call]),
            ("proceed", !self.proceed.is_empty(), &[Send, Call]),
            ("if_accepted", self.if_accepted, &[Send, Call]),
            ("call", self.call.is_some(), &[Call]),
            ("fresh", self.fresh, &[Call]),
            ("record", self.record.is_some(), &[Send, Call]),
            // `copies = 3` is short for `concurrent = { copies = 3 }`, so a step has one of the two.
            ("copies", self.copies.is_some(), if self.concurrent.is_some() { &[] } else { &[Send, Call] }),
            ("violates", self.violates.is_some(), &[Call]),
            ("via", self.via.is_some(), &[Send, Call]),
            ("mutate", !self.mutate.is_empty(), &[Send, Call]),
            ("probe", self.probe.is_some(), &[Send, Call]),
        ];
        let foreign = keys.into_iter().filter(|(_, is_given, kinds)| *is_given && !kinds.contains(&self.key()));
        foreign.map(|(key, ..)| key).collect()
    }
}

impl From<StepDef> for Step {
    fn from(def: StepDef) -> Self {
        let copies = def.copies.map(NonZeroUsize::get).filter(|&copies| copies > 1);
        Self {
            key: def.key(),
            foreign_keys: def.foreign_keys(),
            operation: def.control.or(def.call).unwrap_or(def.send),
            via: def.via,
            with: def.with,
            fresh: def.fresh,
            record: def.record,
            mutate: def.mutate,
            violates: def.violates,
            twice: def.twice,
            probe: def.probe,
            damage: def.damage,
            expect: def.expect,
            or: def.or,
            or_any_failure: def.or_any_failure,
            asserts: def.asserts,
            proceed: def.proceed,
            if_accepted: def.if_accepted,
            concurrent: def.concurrent.or(copies.map(|copies| Concurrent { copies, others: Names::default() })),
            timing: Timing {
                times: def.times.map_or(0, NonZeroUsize::get),
                if_offered: def.if_offered,
                wait: def.wait,
            },
        }
    }
}

impl From<Step> for StepDef {
    fn from(step: Step) -> Self {
        let under = |key: StepKey| (step.key == key).then(|| step.operation.clone());
        // A call's race is saved in the short form, which every release can read.
        let is_short = step.key == StepKey::Call && step.concurrent.as_ref().is_some_and(|it| it.others.0.is_empty());
        Self {
            send: under(StepKey::Send).unwrap_or_default(),
            call: under(StepKey::Call),
            control: under(StepKey::Control),
            copies: NonZeroUsize::new(step.copies()).filter(|_| is_short),
            concurrent: step.concurrent.filter(|_| !is_short),
            via: step.via,
            with: step.with,
            fresh: step.fresh,
            record: step.record,
            mutate: step.mutate,
            violates: step.violates,
            twice: step.twice,
            probe: step.probe,
            damage: step.damage,
            expect: step.expect,
            or: step.or,
            or_any_failure: step.or_any_failure,
            asserts: step.asserts,
            proceed: step.proceed,
            if_accepted: step.if_accepted,
            times: NonZeroUsize::new(step.timing.times),
            if_offered: step.timing.if_offered,
            wait: step.timing.wait,
        }
    }
}
