//! What a check reports.

use crate::exchange::{Cause, Mismatch};
use crate::spec::Level;

/// A rule that an exchange has broken.
pub struct RuleViolation<'v> {
    /// The rule, what it expects, and what came.
    pub mismatch: Mismatch<'v>,
    pub cause: Cause,
    pub(super) weight: Weight,
    pub(super) ending: Ending,
    pub(super) is_habit: bool,
}

/// How much a violation counts.
#[derive(Clone, Copy)]
pub(super) enum Weight {
    /// As much as its rule, and no more than this.
    AtMost(Level),
    /// It fails, whatever its rule's level.
    Certain,
}

/// Whether a violation that fails also ends its case. One that only warns never does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// The case goes on, so that one defect does not hide the next.
    Never,
    /// Later steps need the state that this one was to leave, so they could only fail too.
    Always,
    /// The same, unless the baseline knows the defect. The rest of the case may then show a new one.
    UnlessKnown,
}

impl<'v> RuleViolation<'v> {
    /// It counts at its rule's level, and the case goes on.
    ///
    /// Violations of one rule with the same `cause.place` are one defect. An empty place makes it one for the whole
    /// service, and the operation's name makes it one for each operation.
    pub fn new(mismatch: Mismatch<'v>, cause: Cause) -> Self {
        Self { mismatch, cause, weight: Weight::AtMost(Level::Must), ending: Ending::Never, is_habit: false }
    }

    /// The same at a lower level, if its rule has a higher one.
    pub fn at_most(self, level: Level) -> Self {
        Self { weight: Weight::AtMost(level), ..self }
    }

    /// The same for a mistake that would be in every reply, such as a header that a server always sends. Only the first
    /// case that meets it shows it, and the others are judged as if it were not there.
    pub fn once_per_run(self) -> Self {
        Self { is_habit: true, ..self }
    }

    /// The same as a failure, even of a rule that only warns because it is inferred.
    pub(super) fn certain(self) -> Self {
        Self { weight: Weight::Certain, ..self }
    }

    pub(super) fn ending(self, ending: Ending) -> Self {
        Self { ending, ..self }
    }
}
