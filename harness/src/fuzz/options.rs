//! What a run of the fuzzer is asked to do.

use std::time::Duration;

use crate::engine::{Progress, Settings};
use crate::mock::Reference;
use crate::results::CaseResult;
use crate::spec::Spec;
use crate::target::Target;

/// What to fuzz, and for how long.
pub struct Fuzz<'f> {
    pub spec: &'f Spec,
    pub target: &'f dyn Target,
    /// The target runs in this process. Where `model` can stand in for it, each job then tests a copy of its own.
    pub is_in_process: bool,
    /// A reference with no state. Without one there are no sequences of the spec's actions.
    pub model: Option<&'f Reference>,
    pub settings: Settings<'f>,
    pub cases: Option<u64>,
    pub time: Option<Duration>,
    /// Whether to play a case, by its name: `PROTOCOL/fuzz/sequence` or `PROTOCOL/fuzz/message/REQUEST`.
    pub selects: &'f (dyn Fn(&str) -> bool + Sync),
    /// Called with each new finding, as soon as it is shrunk.
    pub found: &'f (dyn Fn(&mut CaseResult) + Sync),
    pub progress: &'f Progress,
}

impl Fuzz<'_> {
    pub(super) fn sends_sequences(&self) -> bool {
        (self.selects)(&format!("{}/fuzz/sequence", self.spec.name()))
    }

    pub(super) fn sends_messages_of(&self, operation: &str) -> bool {
        (self.selects)(&format!("{}/fuzz/message/{operation}", self.spec.name()))
    }
}
