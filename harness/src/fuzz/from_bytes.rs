//! What the coverage-guided fuzzer needs of a run.

use super::action_set::ActionSet;
use super::choice::Choice;
use super::sequence::Walk;
use crate::binding::Response;
use crate::engine::play::play as play_case;
use crate::engine::{Settings, Shared};
use crate::exchange::message::read_reply;
use crate::generate::{Case, Identifiers};
use crate::mock::Reference;
use crate::spec::{Channel, Level, Message, Spec, With};

const MAX_STEPS: usize = 24;

/// What is wrong with a response, whatever its request was.
pub fn violations(spec: &Spec, channel: &Channel, reply: &Message, response: &Response) -> Vec<String> {
    let mismatches = read_reply(spec, channel, reply, response).mismatches.into_iter();
    mismatches.filter(|it| spec.rules[it.rule].level == Level::Must).map(|it| it.got).collect()
}

/// Plays the actions that the bytes choose, four bytes to a step. Every response must be valid, and the steps
/// must get the same outcomes when the refused ones are left out, as a refusal changes nothing.
pub fn play(reference: &Reference, action_set: &ActionSet, bytes: &[u8]) {
    let (spec, identifiers) = (reference.spec(), Identifiers::new(1, jiff::Timestamp::UNIX_EPOCH));
    let mut walk = Walk::new(reference, action_set, &identifiers, None, With::new()).expect("there is nothing to bind");
    let mut were_refused = Vec::new();
    for (tag, step) in bytes.chunks_exact(4).take(MAX_STEPS).enumerate() {
        let action = usize::from(step[0]) % action_set.actions.len();
        let copy = usize::from(u16::from_le_bytes([step[1], step[2]])) % action_set.actions[action].copies.len();
        if let Some(trial) =
            walk.attempt(Choice { tag, action, copy, anchor: usize::from(step[3]) % MAX_STEPS, violation: None })
        {
            were_refused.push(trial.is_refused);
            walk.commit(trial);
        }
    }
    let Some((_, whole)) = walk.into_case() else { return };
    let mut accepted: Case = whole.clone();
    let mut were_refused = were_refused.into_iter();
    accepted.scenario.steps.retain(|_| were_refused.next() == Some(false));
    for case in [whole, accepted] {
        let target = reference.fork();
        let shared = Shared::new(spec, &target, Settings::new(0, 1));
        let result = play_case(&shared, &case, &shared.identifiers).result;
        assert!(result.findings.is_empty(), "{}", result.detail);
    }
}
