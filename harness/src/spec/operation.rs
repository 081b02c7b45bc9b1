//! What a step can send. Loading turns each of a spec's requests, each operation of its WSDL and each action of its
//! control service into an [`Operation`], so that whatever plays a step treats them alike.

use indexmap::IndexMap;

use super::script::ReplyCheck;
use super::step::{Step, StepKey};
use super::term::Names;

/// One thing that an endpoint can be asked to do.
#[derive(Debug)]
pub struct Operation {
    pub name: String,
    /// The key under which a step names it.
    pub key: StepKey,
    /// The rules under which its request, as it stands, must succeed. A WSDL states none.
    pub expect: Names,
    /// The spec states that it changes nothing on the endpoint.
    pub only_reads: bool,
    /// What every reply must show after certain outcomes, by the rule that says so.
    pub replies: IndexMap<String, ReplyCheck>,
    /// The channels that carry it, as indexes into the spec's. The usual one comes first.
    pub channels: Vec<usize>,
}

impl Operation {
    /// Whether the spec gives a request with which it must succeed. If not, a run has to find one by trying, and a
    /// refusal may have a business reason that nothing states.
    pub fn has_stated_success(&self) -> bool {
        !self.expect.0.is_empty() || self.key == StepKey::Control
    }

    /// The step that sends its request as it stands.
    pub fn step(&self) -> Step {
        Step { operation: self.name.clone(), key: self.key, ..Step::default() }
    }
}

/// All the operations of a spec, in a table for each [`StepKey`].
#[derive(Debug, Default)]
pub struct Operations([IndexMap<String, Operation>; 3]);

impl Operations {
    pub(super) fn add(&mut self, operation: Operation) {
        self.0[operation.key as usize].insert(operation.name.clone(), operation);
    }

    /// `None` for a step that has not been checked, or whose operation is chosen only when it is played.
    pub fn find(&self, step: &Step) -> Option<&Operation> {
        self.0[step.key as usize].get(&step.operation)
    }

    /// The operations of the protocol itself, which leaves out the actions of the control service.
    pub fn iter(&self) -> impl Iterator<Item = &Operation> {
        [StepKey::Send, StepKey::Call].into_iter().flat_map(|key| self.0[key as usize].values())
    }

    /// One of those by its name.
    pub fn named(&self, name: &str) -> Option<&Operation> {
        [StepKey::Send, StepKey::Call].into_iter().find_map(|key| self.0[key as usize].get(name))
    }
}
