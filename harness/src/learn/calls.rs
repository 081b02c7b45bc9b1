//! Sends cases for a run that has to learn, and counts how each operation fares.

use std::sync::{Mutex, MutexGuard};

use super::baselines::Baseline;
use super::knowledge::Knowledge;
use super::memory::Memory;
use super::records::Records;
use crate::engine::Shared;
use crate::engine::play::Played;
use crate::engine::recovery::{play_surely, play_to_explain};
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::Template;
use crate::generate::contract::risk::Effect;
use crate::generate::operation_fields::{OperationFields, fields_of};
use crate::results::tally::Tally;
use crate::spec::Resource;
use crate::threads::lock;

/// Plays one run's cases on top of what the run has learnt.
pub struct Calls<'c> {
    pub(super) shared: &'c Shared<'c>,
    pub(super) known: Knowledge<'c>,
    memory: Mutex<Memory>,
    /// The run has come to the operations that had to wait, or to its end. A request that worked may now be refused.
    pub(super) is_ending: bool,
}

impl<'c> Calls<'c> {
    /// Sends nothing yet.
    pub fn new(shared: &'c Shared<'c>) -> Self {
        Self { shared, known: Knowledge::new(shared.spec), memory: Mutex::default(), is_ending: false }
    }

    pub(super) fn memory(&self) -> MutexGuard<'_, Memory> {
        lock(&self.memory)
    }

    pub fn baseline(&self, operation: &str) -> Option<&Baseline> {
        self.known.baseline(operation)
    }

    /// How an operation's valid case went, on its first port.
    pub fn valid_case(&self, operation: &str) -> Option<&Played> {
        self.known.found(operation).map(|it| &it.valid_case)
    }

    /// Each kind of record whose links have been confirmed.
    pub fn all_records(&self) -> impl Iterator<Item = &Records> {
        self.known.records.values().flatten()
    }

    /// The request of a WSDL's operation.
    pub fn template(&self, operation: &str) -> Template<'c> {
        self.known.operations[Resource::operation_of(operation)].request
    }

    /// The fields of an operation that a link names.
    pub(super) fn fields(&self, operation: &str) -> Box<dyn OperationFields + 'c> {
        fields_of(self.shared.spec, operation).expect("a link names operations of its own spec")
    }

    pub(super) fn only_reads(&self, operation: &str) -> bool {
        self.known
            .operations
            .get(operation)
            .is_some_and(|it| Effect::of(self.shared.spec, it.declared) == Effect::Reads)
    }

    /// Changes what the report says of an operation. It says nothing of one whose spec states how it succeeds.
    pub(super) fn tally(&self, operation: &str, change: impl FnOnce(&mut Tally)) {
        let Some(known) = self.known.operations.get(operation) else { return };
        let new = || Tally { left_out: known.declared.left_out.get().cloned(), ..Tally::default() };
        change(self.memory().tallies.entry(format!("{}/{operation}", self.shared.spec.name())).or_insert_with(new));
    }

    /// Counts a case's exchanges, and the answers to its valid calls.
    pub(super) fn counted(&self, played: Played) -> Played {
        self.shared.health.count(&played.result);
        for (operation, answer) in played.answers.iter().filter(|(_, answer)| answer.is_valid) {
            self.tally(operation, |tally| {
                tally.sent += 1;
                match answer.outcome {
                    Outcome::Success => tally.succeeded += 1,
                    _ => tally.add_fault(answer.words.clone(), 1),
                }
            });
        }
        played
    }

    pub(super) fn send(&self, case: &Case) -> Played {
        self.counted(play_surely(self.shared, case, &self.shared.identifiers))
    }

    /// As `send`, except that a crash is believed at once. It is for requests that only help to learn or to explain.
    pub(super) fn try_out(&self, case: &Case) -> Played {
        self.counted(play_to_explain(self.shared, case))
    }
}
