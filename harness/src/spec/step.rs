//! One step of a scenario: a request of a spec, a call of a contract's operation, or an action of the control service.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::probe::Probe;
use super::rules::Pattern;
use super::term::{Asserts, Names, With, is_default};

/// What a case does next.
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

    pub fn with_mut(&mut self) -> &mut With {
        match self {
            Self::Request(step) => &mut step.with,
            Self::Call(step) => &mut step.with,
            Self::Control(step) => &mut step.with,
        }
    }
}

/// An edit to a body. If the body would still be well-formed, it is cut off there instead.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Damage {
    /// How far into the root element, in thousandths.
    pub at: u16,
    /// How many characters go.
    pub remove: u8,
    pub insert: String,
}

/// Copies of one request, sent together.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Concurrent {
    pub copies: usize,
    /// The rules for every copy but the one that succeeds. With none, all must succeed.
    #[serde(default)]
    pub others: Names,
}

/// A step as it is written. With `control` or `call`, the keys that only a request has do not count.
#[derive(Default, Deserialize, Serialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct StepDef {
    /// The request to send.
    #[serde(skip_serializing_if = "is_default")]
    send: String,
    /// The operation of a contract to call.
    #[serde(skip_serializing_if = "is_default")]
    call: Option<String>,
    /// For a call: its identifiers are new ones, and not the sample's.
    #[serde(skip_serializing_if = "is_default")]
    fresh: bool,
    /// For a call in a sequence: the name of the record that it is about.
    #[serde(skip_serializing_if = "is_default")]
    record: Option<String>,
    /// For a call that creates a record: how many to create at once, if more than one.
    #[serde(skip_serializing_if = "is_default")]
    copies: usize,
    /// For a call: the kind of constraint that `mutate` breaks, such as `length`.
    #[serde(skip_serializing_if = "is_default")]
    violates: Option<String>,
    /// The action to ask the control service for.
    #[serde(skip_serializing_if = "is_default")]
    control: Option<String>,
    /// A channel, where the step must not take the case's.
    #[serde(skip_serializing_if = "is_default")]
    via: Option<String>,
    /// Values in place of the request's own, or a control action's parameters.
    #[serde(skip_serializing_if = "is_default")]
    with: With,
    /// Changes that may be refused. If they are, the request follows without them, as its control request.
    #[serde(skip_serializing_if = "is_default", alias = "spoil")]
    mutate: With,
    /// A field to send twice, and a probe to apply. Each is followed by a control request, as `mutate` is.
    #[serde(skip_serializing_if = "is_default")]
    twice: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    probe: Option<Probe>,
    /// Makes the body ill-formed. A control request follows, as after `mutate`.
    #[serde(skip_serializing_if = "is_default")]
    damage: Option<Damage>,
    /// The rules that apply. With none, those of the request.
    #[serde(skip_serializing_if = "is_default")]
    expect: Names,
    /// Rules that apply too, and leave its level as it is. Their outcomes will do as well.
    #[serde(skip_serializing_if = "is_default")]
    or: Names,
    /// If it is to be refused, any failure code will do as well.
    #[serde(skip_serializing_if = "is_default")]
    or_any_failure: bool,
    /// What the reply must show, and what to capture from it.
    #[serde(skip_serializing_if = "is_default", rename = "assert", alias = "see")]
    asserts: Asserts,
    /// The case goes on only after one of these outcomes, and else has passed.
    #[serde(skip_serializing_if = "is_default")]
    proceed: Vec<Pattern>,
    #[serde(skip_serializing_if = "is_default", alias = "at_once")]
    concurrent: Option<Concurrent>,
    /// How often to play the step, if more than once.
    #[serde(skip_serializing_if = "is_default")]
    times: usize,
    /// If its service is not offered, the step is left out and the case still counts.
    #[serde(skip_serializing_if = "is_default")]
    if_offered: bool,
    /// For a request that only should be refused: `assert` is judged, and the case goes on, only if it is accepted.
    #[serde(skip_serializing_if = "is_default")]
    if_accepted: bool,
    /// Seconds to let pass before it is sent. A reference in process has its clock moved instead.
    #[serde(skip_serializing_if = "is_default")]
    wait: u8,
}

impl From<StepDef> for Step {
    fn from(def: StepDef) -> Self {
        let timing = Timing { times: def.times, if_offered: def.if_offered, wait: def.wait };
        match (def.control, def.call) {
            (None, Some(call)) => {
                let StepDef { via, with, fresh, record, copies, mutate, violates, probe, expect, asserts, .. } = def;
                CallStep { call, via, with, fresh, record, copies, mutate, violates, probe, expect, asserts, timing }
                    .into()
            }
            (Some(action), _) => Self::Control(
                ControlStep { action, with: def.with, expect: def.expect, asserts: def.asserts, timing }.into(),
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
            }),
        }
    }
}

impl From<Step> for StepDef {
    fn from(step: Step) -> Self {
        let Timing { times, if_offered, wait } = step.timing();
        let timed = Self { times, if_offered, wait, ..Self::default() };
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
                    copies,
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
