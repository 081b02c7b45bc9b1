//! Chooses the steps of one sequence.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use fastrand::Rng;

use super::action_set::{ActionSet, Script};
use super::choice::Choice;
use super::sequence::{Trial, Walk};
use crate::generate::messages::Source;
use crate::schema::RuleId;
use crate::spec::Level;

/// A sequence ends with so many steps that show state.
const CLOSING_STEPS: usize = 3;
/// How many draws one free step gets, as many do not fit the state.
const ATTEMPTS: usize = 6;
/// How many free steps a sequence has by itself, and after a script.
const FREE_STEPS: RangeInclusive<usize> = 3..=9;
const FREE_STEPS_AFTER_A_SCRIPT: usize = 4;
/// The share of the spec's actions that one sequence has. Of those from scenarios, which are many, it has a third of
/// that.
const PERCENT_IN_PALETTE: [u8; 2] = [40, 60];
const FOCUS: [usize; 4] = [1, 2, 4, 8];

/// In a script, so often a free step is put in and so often a step is left out. More would lose the state that it is
/// for.
const ONE_PUT_IN: u8 = 6;
const ONE_LEFT_OUT_IN: u8 = 10;
/// So often a step is chosen from two, by how rare its rules are.
const ONE_STEERED_IN: u8 = 3;
/// So often a step is kept that teaches little.
const ONE_IDLE_STEP_IN: u8 = 8;
const ONE_REPEAT_IN: u8 = 7;
const ONE_VIOLATION_IN: u8 = 12;
/// A refusal changes nothing, so its pair of rules has to be so much rarer to be chosen.
const REFUSAL_PENALTY: u32 = 4;

/// How often one step's rule was followed by another's in the warm-up.
pub type Pairs = HashMap<(RuleId, RuleId), u32>;

pub fn pairs_of<'p>(before: &'p [RuleId], after: &'p [RuleId]) -> impl Iterator<Item = (RuleId, RuleId)> + 'p {
    before.iter().flat_map(move |&one| after.iter().map(move |&other| (one, other)))
}

/// Draws one sequence, step by step, as the reference says what state each has reached.
pub struct SequenceGenerator<'c, 'd> {
    pub walk: Walk<'d>,
    pub action_set: &'d ActionSet,
    pub sources: &'c [(&'d str, Source<'d>)],
    pub pairs: &'c Pairs,
    pub random: &'c mut Rng,
}

/// What one sequence draws its free steps from.
struct Palette {
    /// Each kind as often as its weight.
    actions: Vec<usize>,
    /// Of this many draws, the one that brings in the fewest new subjects is taken.
    focus: usize,
    is_closing: bool,
}

impl<'d> SequenceGenerator<'_, 'd> {
    /// Free steps, or a script with some among and after its own, and then steps that show the state.
    pub fn compose(mut self, script: Option<&Script>) -> Walk<'d> {
        let palette = self.palette();
        if let Some(script) = script {
            self.follow(script, &palette);
        }
        for _ in 0..if script.is_some() {
            self.random.usize(..FREE_STEPS_AFTER_A_SCRIPT)
        } else {
            self.random.usize(FREE_STEPS)
        } {
            self.free_step(&palette);
        }
        let actions = self.action_set.actions.iter().enumerate();
        let actions =
            actions.filter(|(_, action)| action.def.shows_state && !action.copies.is_empty()).map(|(index, _)| index);
        let closing = Palette { actions: actions.collect(), focus: palette.focus.max(4), is_closing: true };
        (0..CLOSING_STEPS).for_each(|_| self.free_step(&closing));
        self.walk
    }

    /// Each sequence has only some of the actions, so that the ones it has meet each other often.
    fn palette(&mut self) -> Palette {
        let (share, written) =
            (PERCENT_IN_PALETTE[self.random.usize(..PERCENT_IN_PALETTE.len())], self.walk.spec.actions.len());
        let mut actions = Vec::new();
        for (index, action) in
            self.action_set.actions.iter().enumerate().filter(|(_, action)| !action.copies.is_empty())
        {
            if self.random.u8(..100) < if index < written { share } else { share / 3 } {
                actions.extend(std::iter::repeat_n(index, action.def.weight.unwrap_or(1).into()));
            }
        }
        Palette { actions, focus: FOCUS[self.random.usize(..FOCUS.len())], is_closing: false }
    }

    fn follow(&mut self, script: &Script, palette: &Palette) {
        let mut tags = Vec::new();
        for script_step in &script.steps {
            if !tags.is_empty() && self.random.u8(..ONE_PUT_IN) == 0 {
                self.free_step(palette);
            }
            let (tag, anchor) =
                (self.walk.sequence.choices.len(), script_step.uses.map_or(usize::MAX, |earlier| tags[earlier]));
            let is_left_out = self.walk.is_over || (!tags.is_empty() && self.random.u8(..ONE_LEFT_OUT_IN) == 0);
            let choice = Choice { tag, action: script_step.action, copy: script_step.copy, anchor, violation: None };
            tags.push(tag);
            if let Some(trial) = (!is_left_out).then(|| self.walk.attempt(choice)).flatten() {
                self.walk.commit(trial);
            }
        }
    }

    /// Plays the step, of one or two that fit, whose rules have least often followed the last step's.
    fn free_step(&mut self, palette: &Palette) {
        let (mut best, mut wanted): (Option<(u32, Trial)>, _) =
            (None, 1 + usize::from(self.random.u8(..ONE_STEERED_IN) == 0));
        for _ in 0..if self.walk.is_over { 0 } else { ATTEMPTS } {
            let Some(trial) = self.choose(palette).and_then(|choice| self.walk.attempt(choice)) else { continue };
            // Refusals teach little while there is no state, and a `should` ends the sequence.
            let is_idle = (trial.is_refused && self.walk.sequence.choices.is_empty()) || trial.level < Level::Must;
            if is_idle && self.random.u8(..ONE_IDLE_STEP_IN) > 0 {
                continue;
            }
            let pairs = pairs_of(&self.walk.last_rules, &trial.handled.rules);
            let seen = pairs.map(|pair| self.pairs.get(&pair).copied().unwrap_or(0)).min();
            let seen =
                seen.unwrap_or(0) * if trial.is_refused { REFUSAL_PENALTY } else { 1 } + u32::from(trial.is_refused);
            if best.as_ref().is_none_or(|(least, _)| seen < *least) {
                best = Some((seen, trial));
            }
            wanted -= 1;
            if wanted == 0 || seen == 0 {
                break;
            }
        }
        best.into_iter().for_each(|(_, trial)| self.walk.commit(trial));
    }

    fn choose(&mut self, palette: &Palette) -> Option<Choice<'d>> {
        let (random, actions, earlier) = (&mut *self.random, &self.action_set.actions, &self.walk.sequence.choices);
        let tag = earlier.len();
        // Many faults show only when a step comes a second time, or comes again without its mutation.
        if random.u8(..ONE_REPEAT_IN) == 0
            && let Some(again) = random.choice(earlier)
        {
            return Some(Choice { tag, violation: None, ..again.clone() });
        }
        let known = earlier.iter().fold(0, |known, it| known | actions[it.action].subjects[it.copy]);
        let draws = (0..if earlier.is_empty() { 1 } else { palette.focus }).filter_map(|_| {
            let action = *random.choice(&palette.actions)?;
            Some((action, random.usize(..actions[action].copies.len())))
        });
        let (action, copy) =
            draws.min_by_key(|&(action, copy)| (actions[action].subjects[copy] & !known).count_ones())?;
        let source = self
            .sources
            .iter()
            .find(|(name, _)| actions[action].copies[copy].request().is_some_and(|it| it.operation == *name));
        let source = source.filter(|_| !palette.is_closing && random.u8(..ONE_VIOLATION_IN) == 0);
        let violation = source.and_then(|(_, source)| source.violation(random));
        let violation = violation.map(|(key, given)| (key, given.clone()));
        Some(Choice { tag, action, copy, anchor: self.walk.anchor(random), violation })
    }
}
