//! One step of a scenario: a request of a spec, a call of a contract's operation, or an action of the control service.

use std::num::NonZeroUsize;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::probe::Probe;
use super::rules::Pattern;
use super::term::{Asserts, Names, With, is_default};

/// A step sends a request (`send`), calls an operation of a contract (`call`) or asks the control service for an action
/// (`control`). A key that its kind cannot use is an error.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(from = "StepDef", into = "StepDef")]
pub enum Step {
    Request(Box<RequestStep>),
    Call(Box<CallStep>),
    Control(Box<ControlStep>),
}

/// A request, and what its answer must be. [`StepDef`] says what each field means.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RequestStep {
    pub send: String,
    pub via: Option<String>,
    pub with: With,

    pub mutate: With,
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

/// A call of a contract's operation: its sample request, changed by path. [`StepDef`] says what each field means.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CallStep {
    pub call: String,
    pub via: Option<String>,
    pub with: With,
    pub fresh: bool,
    pub record: Option<String>,
    pub copies: usize,

    pub mutate: With,
    pub violates: Option<String>,
    pub probe: Option<Probe>,

    pub expect: Names,
    pub asserts: Asserts,
    pub timing: Timing,
    /// The keys that were given although this kind of step cannot use them. Loading refuses a step that has any.
    pub foreign_keys: Vec<&'static str>,
}

/// An action of the control service, which reaches or shows a state that the protocol cannot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ControlStep {
    pub action: String,
    pub with: With,
    /// The first is the rule that a wrong value breaks.
    pub expect: Names,
    pub asserts: Asserts,
    pub timing: Timing,
    /// The keys that were given although this kind of step cannot use them. Loading refuses a step that has any.
    pub foreign_keys: Vec<&'static str>,
}

/// When and how often a step of any kind is played.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    pub times: usize,
    pub if_offered: bool,
    pub wait: u8,
}

/// A request with no name, which loading refuses.
impl Default for Step {
    fn default() -> Self {
        RequestStep::default().into()
    }
}

impl From<RequestStep> for Step {
    fn from(step: RequestStep) -> Self {
        Self::Request(step.into())
    }
}

impl From<CallStep> for Step {
    fn from(step: CallStep) -> Self {
        Self::Call(step.into())
    }
}

impl CallStep {
    /// The sample request of this operation.
    pub fn new(operation: &str) -> Self {
        Self { call: operation.to_owned(), ..Self::default() }
    }
}

impl RequestStep {
    /// The request with this name, as it stands.
    pub fn new(request: &str) -> Self {
        Self { send: request.to_owned(), ..Self::default() }
    }

    pub fn is_mutated(&self) -> bool {
        !self.mutate.is_empty() || self.twice.is_some() || self.probe.is_some() || self.damage.is_some()
    }
}

impl Step {
    /// That of its request, its operation or its control action.
    pub fn name(&self) -> &str {
        match self {
            Self::Request(step) => &step.send,
            Self::Call(step) => &step.call,
            Self::Control(step) => &step.action,
        }
    }

    /// Whether both send the same request, or ask for the same control action.
    pub fn does_the_same_as(&self, other: &Self) -> bool {
        self.name() == other.name() && self.request().is_some() == other.request().is_some()
    }

    pub fn request(&self) -> Option<&RequestStep> {
        if let Self::Request(step) = self { Some(step) } else { None }
    }

    pub fn call(&self) -> Option<&CallStep> {
        if let Self::Call(step) = self { Some(step) } else { None }
    }

    pub fn request_mut(&mut self) -> Option<&mut RequestStep> {
        if let Self::Request(step) = self { Some(step) } else { None }
    }

    pub fn with(&self) -> &With {
        match self {
            Self::Request(step) => &step.with,
            Self::Call(step) => &step.with,
            Self::Control(step) => &step.with,
        }
    }

    pub fn asserts(&self) -> &Asserts {
        match self {
            Self::Request(step) => &step.asserts,
            Self::Call(step) => &step.asserts,
            Self::Control(step) => &step.asserts,
        }
    }

    pub fn expect(&self) -> &Names {
        match self {
            Self::Request(step) => &step.expect,
            Self::Call(step) => &step.expect,
            Self::Control(step) => &step.expect,
        }
    }

    pub fn timing(&self) -> Timing {
        match self {
            Self::Request(step) => step.timing,
            Self::Call(step) => step.timing,
            Self::Control(step) => step.timing,
        }
    }

    pub(super) fn foreign_keys(&self) -> &[&'static str] {
        match self {
            Self::Request(step) => &step.foreign_keys,
            Self::Call(step) => &step.foreign_keys,
            Self::Control(step) => &step.foreign_keys,
        }
    }

    pub fn with_mut(&mut self) -> &mut With {
        match self {
            Self::Request(step) => &mut step.with,
            Self::Call(step) => &mut step.with,
            Self::Control(step) => &mut step.with,
        }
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
    /// For a `call` in a sequence that Wireproof has generated, the name of the record that the call is about. Only
    /// a saved finding may have it.
    #[serde(skip_serializing_if = "is_default")]
    record: Option<String>,
    /// For a `call`, the number of copies to send at the same moment, from 1 to 64. Each is held to `expect`, and in a
    /// generated sequence each creates a record of its own. By default one is sent.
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
    /// The number of seconds to wait before the step, up to 10; the default is 0. A reference that runs in process has
    /// its clock moved instead.
    #[serde(skip_serializing_if = "is_default")]
    wait: u8,
}

impl StepDef {
    /// The keys that it has, of those that its kind cannot use.
    fn foreign_keys(&self) -> Vec<&'static str> {
        let of_send = [
            ("send", !self.send.is_empty()),
            ("twice", self.twice.is_some()),
            ("damage", self.damage.is_some()),
            ("concurrent", self.concurrent.is_some()),
            ("or", !self.or.0.is_empty()),
            ("or_any_failure", self.or_any_failure),
            ("proceed", !self.proceed.is_empty()),
            ("if_accepted", self.if_accepted),
        ];
        let of_call = [
            ("call", self.call.is_some()),
            ("fresh", self.fresh),
            ("record", self.record.is_some()),
            ("copies", self.copies.is_some()),
            ("violates", self.violates.is_some()),
        ];
        let of_both =
            [("via", self.via.is_some()), ("mutate", !self.mutate.is_empty()), ("probe", self.probe.is_some())];

        let foreign = match (&self.control, &self.call) {
            (Some(_), _) => [&of_send[..], &of_call, &of_both].concat(),
            (None, Some(_)) => of_send.to_vec(),
            (None, None) => of_call.to_vec(),
        };
        foreign.into_iter().filter(|(_, is_given)| *is_given).map(|(key, _)| key).collect()
    }
}

impl From<StepDef> for Step {
    fn from(def: StepDef) -> Self {
        let (foreign_keys, copies) = (def.foreign_keys(), def.copies.map_or(0, NonZeroUsize::get));
        let timing =
            Timing { times: def.times.map_or(0, NonZeroUsize::get), if_offered: def.if_offered, wait: def.wait };
        match (def.control, def.call) {
            (None, Some(call)) => {
                let StepDef { via, with, fresh, record, mutate, violates, probe, expect, asserts, .. } = def;
                CallStep {
                    call,
                    via,
                    with,
                    fresh,
                    record,
                    copies,
                    mutate,
                    violates,
                    probe,
                    expect,
                    asserts,
                    timing,
                    foreign_keys,
                }
                .into()
            }
            (Some(action), _) => Self::Control(
                ControlStep { action, with: def.with, expect: def.expect, asserts: def.asserts, timing, foreign_keys }
                    .into(),
            ),
            (None, None) => Self::from(RequestStep {
                send: def.send,
                via: def.via,
                with: def.with,
                mutate: def.mutate,
                twice: def.twice,
                probe: def.probe,
                damage: def.damage,
                expect: def.expect,
                or: def.or,
                or_any_failure: def.or_any_failure,
                asserts: def.asserts,
                proceed: def.proceed,
                if_accepted: def.if_accepted,
                concurrent: def.concurrent,
                timing,
                foreign_keys,
            }),
        }
    }
}

impl From<Step> for StepDef {
    fn from(step: Step) -> Self {
        let Timing { times, if_offered, wait } = step.timing();
        let timed = Self { times: NonZeroUsize::new(times), if_offered, wait, ..Self::default() };
        match step {
            Step::Control(step) => Self {
                control: Some(step.action),
                with: step.with,
                expect: step.expect,
                asserts: step.asserts,
                ..timed
            },
            Step::Call(step) => {
                let CallStep {
                    call, via, with, fresh, record, copies, mutate, violates, probe, expect, asserts, ..
                } = *step;
                Self {
                    call: Some(call),
                    via,
                    with,
                    fresh,
                    record,
                    copies: NonZeroUsize::new(copies),
                    mutate,
                    violates,
                    probe,
                    expect,
                    asserts,
                    ..timed
                }
            }
            Step::Request(step) => Self {
                send: step.send,
                via: step.via,
                with: step.with,
                mutate: step.mutate,
                twice: step.twice,
                probe: step.probe,
                damage: step.damage,
                expect: step.expect,
                or: step.or,
                or_any_failure: step.or_any_failure,
                asserts: step.asserts,
                proceed: step.proceed,
                if_accepted: step.if_accepted,
                concurrent: step.concurrent,
                ..timed
            },
        }
    }
}
