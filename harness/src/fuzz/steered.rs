//! The generator for operations whose outcome the spec does not state: whole random calls, one at a time.

use std::sync::OnceLock;

use fastrand::Rng;

use super::job::{Generator, Job, USUAL_WEIGHT, random_for};
use super::options::Fuzz;
use super::steering::{Call, Steering};
use crate::engine::Shared;
use crate::engine::shrink::Goal;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::built_in_rule;
use crate::learn::Calls;
use crate::spec::{Operation, Probe, Resource, With};

/// Other legal ways to write the same XML.
const SPELLINGS: [Probe; 5] =
    [Probe::Cdata, Probe::CharacterReferences, Probe::Prefixes, Probe::Indented, Probe::EndTags];

/// Draws and plays calls of the operations for which the run has found a request that succeeds.
pub struct SteeredCalls<'s, 'r> {
    shared: &'r Shared<'r>,
    calls: &'s Calls<'r>,
    /// Listing an operation's variations takes time, so its steering is made when it is first drawn.
    operations: Vec<(&'r Operation, OnceLock<Steering<'s, 'r>>)>,
    /// The spellings that are selected.
    spellings: Vec<Probe>,
    is_selected: bool,
}

impl<'s, 'r> SteeredCalls<'s, 'r> {
    pub fn new(fuzz: &Fuzz, shared: &'r Shared<'r>, calls: &'s Calls<'r>) -> Self {
        let is_reached = |it: &&Operation| !it.has_stated_success() && calls.blocker(&it.name).is_none();
        let operations =
            Vec::from_iter(shared.spec.operations.iter().filter(is_reached).map(|it| (it, OnceLock::new())));
        let is_selected = operations.iter().any(|(operation, _)| fuzz.sends_messages_of(&operation.name));
        let spellings =
            SPELLINGS.into_iter().filter(|it| (fuzz.selects)(&format!("{}/wire/{}", fuzz.spec.name(), it.name())));
        Self { shared, calls, operations, spellings: spellings.collect(), is_selected }
    }

    fn steering(&self, index: usize) -> &Steering<'s, 'r> {
        let (operation, steering) = &self.operations[index];
        steering.get_or_init(|| Steering::new(self.shared, self.calls, operation))
    }

    /// Of two operations, likelier the one with more that is yet to be tried, so that a large one gets more of the run.
    fn choose_operation(&self, random: &mut Rng) -> Option<&Steering<'s, 'r>> {
        let mut any = || Some(self.steering(random.choice(0..self.operations.len())?));
        let (one, other) = (any()?, any()?);
        let (size, other_size) = (one.size(), other.size());
        Some(if random.usize(..=size + other_size) < size { one } else { other })
    }

    /// Random edits for a call in a sequence, and the kind of constraint that they break, if any.
    pub fn edits_for(&self, operation: &str, random: &mut Rng) -> (With, Option<String>) {
        let name = Resource::operation_of(operation);
        let Some(index) = self.operations.iter().position(|(own, _)| own.name == name) else {
            return Default::default();
        };
        let step = self.steering(index).draw_for_a_sequence(random);
        match self.shared.known_defects.is_known_to_fail(name, &step.mutate) {
            true => Default::default(),
            false => (step.mutate, step.violates),
        }
    }
}

impl Generator for SteeredCalls<'_, '_> {
    fn weight(&self) -> u32 {
        if self.is_selected { USUAL_WEIGHT } else { 0 }
    }

    fn play(&self, job: &mut Job, number: u64, _: Option<Case>) {
        let (spec, known) = (self.shared.spec, &self.shared.known_defects);
        let random = &mut random_for(self.shared.settings.seed, number);
        let Some(steering) = self.choose_operation(random) else { return };
        let Call { step, valid_edits, control } = steering.draw_alone(&self.spellings, random);
        if known.is_known_to_hang(spec, &step) {
            return;
        }

        let ports = steering.operation.channels.iter().map(|&index| &spec.channels[index].name);
        let port = random.choice(Vec::from_iter(ports.filter(|port| self.calls.for_probes(port).is_ok())));
        let played = self.calls.play_call("", port, &step, control.as_ref());
        job.note_case(number, &played.result, built_in_rule(spec, &step));
        if let Some((edits, answer)) = valid_edits.zip(played.answer.as_ref()) {
            steering.learn(edits, answer, played.result.findings.is_empty(), random);
        }

        if played.result.findings.first().is_none_or(|finding| known.is_reported(finding)) {
            return;
        }
        // A smaller request could be refused for what it lacks, and no longer for its spelling.
        let is_refused = played.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Refusal);
        let (step, played) = match step.probe.is_some() && is_refused {
            true => (step, played),
            false => self.calls.blame(port, &step, played, Goal::PlainestRequest),
        };
        if !played.result.is_repeat {
            job.findings.keep_first_of_its_defect(played.result, step.probe);
        }
    }
}
