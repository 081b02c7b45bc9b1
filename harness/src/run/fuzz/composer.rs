//! Chooses the steps of one sequence.

use std::collections::HashMap;

use fastrand::Rng;

use super::repertoire::{Repertoire, Script};
use super::sequence::{Choice, Trial, Walk};
use crate::generate::messages::Source;
use crate::schema::RuleId;
use crate::spec::Level;

const PROBES: usize = 3;
const ATTEMPTS: usize = 6;

/// How often one step's rule was followed by another's in the warm-up.
pub type Pairs = HashMap<(RuleId, RuleId), u32>;

pub fn pairs_of<'p>(before: &'p [RuleId], after: &'p [RuleId]) -> impl Iterator<Item = (RuleId, RuleId)> + 'p {
    before.iter().flat_map(move |&one| after.iter().map(move |&other| (one, other)))
}

pub struct Composer<'c, 'd> {
    pub walk: Walk<'d>,
    pub repertoire: &'d Repertoire,
    pub sources: &'c [(&'d str, Source<'d>)],
    pub pairs: &'c Pairs,
    pub random: &'c mut Rng,
}

/// What one sequence draws its free steps from.
struct Palette {
    /// Each kind as often as its weight.
    kinds: Vec<usize>,
    /// Of this many draws, the one that brings in the fewest new subjects is taken.
    focus: usize,
    is_probing: bool,
}

impl<'d> Composer<'_, 'd> {
    /// Free steps, or a script with some among and after its own, and then probes.
    pub fn compose(mut self, script: Option<&Script>) -> Walk<'d> {
        let palette = self.palette();
        if let Some(script) = script {
            self.follow(script, &palette);
        }
        for _ in 0..if script.is_some() { self.random.usize(..4) } else { self.random.usize(3..=9) } {
            self.free_step(&palette);
        }
        let kinds = self.repertoire.kinds.iter().enumerate();
        let kinds = kinds.filter(|(_, kind)| kind.def.probes && !kind.copies.is_empty()).map(|(index, _)| index);
        let probes = Palette { kinds: kinds.collect(), focus: palette.focus.max(4), is_probing: true };
        (0..PROBES).for_each(|_| self.free_step(&probes));
        self.walk
    }

    /// Each sequence has only some of the moves, so that the ones it has meet each other often.
    fn palette(&mut self) -> Palette {
        let (share, moves) = ([40, 60][self.random.usize(..2)], self.walk.spec.moves.len());
        let mut kinds = Vec::new();
        for (index, kind) in self.repertoire.kinds.iter().enumerate().filter(|(_, kind)| !kind.copies.is_empty()) {
            if self.random.u8(..100) < if index < moves { share } else { share / 3 } {
                kinds.extend(std::iter::repeat_n(index, kind.def.weight.unwrap_or(1).into()));
            }
        }
        Palette { kinds, focus: [1, 2, 4, 8][self.random.usize(..4)], is_probing: false }
    }

    fn follow(&mut self, script: &Script, palette: &Palette) {
        let mut tags = Vec::new();
        for cue in &script.cues {
            if !tags.is_empty() && self.random.u8(..6) == 0 {
                self.free_step(palette);
            }
            let (tag, anchor) = (self.walk.sequence.choices.len(), cue.uses.map_or(usize::MAX, |cue| tags[cue]));
            let is_left_out = self.walk.is_over || (!tags.is_empty() && self.random.u8(..10) == 0);
            let choice = Choice { tag, kind: cue.kind, copy: cue.copy, anchor, violation: None };
            tags.push(tag);
            if let Some(trial) = (!is_left_out).then(|| self.walk.attempt(choice)).flatten() {
                self.walk.commit(trial);
            }
        }
    }

    /// Plays the step, of one or two that fit, whose rules have least often followed the last step's.
    fn free_step(&mut self, palette: &Palette) {
        let (mut best, mut wanted): (Option<(u32, Trial)>, _) = (None, 1 + usize::from(self.random.u8(..3) == 0));
        for _ in 0..if self.walk.is_over { 0 } else { ATTEMPTS } {
            let Some(trial) = self.choose(palette).and_then(|choice| self.walk.attempt(choice)) else { continue };
            // Refusals teach little while there is no state, and a `should` ends the sequence.
            let is_idle = (trial.is_refused && self.walk.sequence.choices.is_empty()) || trial.level < Level::Must;
            if is_idle && self.random.u8(..8) > 0 {
                continue;
            }
            let pairs = pairs_of(&self.walk.last_rules, &trial.handled.rules);
            let seen = pairs.map(|pair| self.pairs.get(&pair).copied().unwrap_or(0)).min();
            let seen = seen.unwrap_or(0) * if trial.is_refused { 4 } else { 1 } + u32::from(trial.is_refused);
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
        let (random, kinds, earlier) = (&mut *self.random, &self.repertoire.kinds, &self.walk.sequence.choices);
        let tag = earlier.len();
        // Many faults show only when a step comes a second time, or comes again without what spoilt it.
        if random.u8(..7) == 0
            && let Some(again) = random.choice(earlier)
        {
            return Some(Choice { tag, violation: None, ..again.clone() });
        }
        let known = earlier.iter().fold(0, |known, it| known | kinds[it.kind].subjects[it.copy]);
        let draws = (0..if earlier.is_empty() { 1 } else { palette.focus }).filter_map(|_| {
            let kind = *random.choice(&palette.kinds)?;
            Some((kind, random.usize(..kinds[kind].copies.len())))
        });
        let (kind, copy) = draws.min_by_key(|&(kind, copy)| (kinds[kind].subjects[copy] & !known).count_ones())?;
        let source = self.sources.iter().find(|(name, _)| *name == kinds[kind].copies[copy].send);
        let source = source.filter(|_| !palette.is_probing && random.u8(..12) == 0);
        let violation = source.and_then(|(_, source)| source.violation(random));
        let violation = violation.map(|(key, given)| (key, given.clone()));
        Some(Choice { tag, kind, copy, anchor: self.walk.anchor(random), violation })
    }
}
