//! What a call and a sequence on records have in common: they are steps that the caller makes into a case.

use super::shrinker::{Failure, Shrinkable, shrink};
use crate::engine::Shared;
use crate::engine::play::Played;
use crate::generate::Case;
use crate::spec::Step;

/// Lays steps over the requests that the run has found to succeed, and puts the set-up that they need before them.
pub type CaseOf<'c> = &'c dyn Fn(&[Step]) -> Case;

/// How the steps of a failure are sent again.
pub struct Sender<'s, 'r> {
    pub shared: &'s Shared<'r>,
    pub case_of: CaseOf<'s>,
    /// Plays a case with fresh identifiers, and counts its exchanges.
    pub play: &'s dyn Fn(&Case) -> Played,
}

impl Sender<'_, '_> {
    pub(super) fn shrink<S: Shrinkable>(&self, failure: Failure<S>) -> Failure<S> {
        shrink(self.shared.spec, failure, &mut |case| (!self.shared.is_over()).then(|| (self.play)(case)))
    }
}
