//! How many of a contract's operations a run has reached, and whether that is enough for a verdict.
//!
//! An operation is reached once it has succeeded for a valid request. Of one that never has, a run proves almost nothing.

use super::Report;
use super::tally::Tally;
use crate::words::{all_of, counted};

/// A reason for no verdict names so many operations.
const MOST_NAMED: usize = 5;

/// An operation's own name, from `NAME/OPERATION`.
pub fn operation_name(key: &str) -> &str {
    key.split_once('/').map_or(key, |(_, name)| name)
}

impl Report {
    /// The operations that count toward its reach. A replay is not meant to reach any, and a baseline may excuse some.
    pub(crate) fn counted_operations(&self) -> impl Iterator<Item = (&String, &Tally)> {
        let counts = |it: &Tally| self.about.command != "replay" && (it.is_reached() || it.excuse.is_none());
        self.about.operations.iter().filter(move |(_, it)| counts(it))
    }

    /// How many operations it has reached, and of how many. `None` if it was not on a contract.
    pub(crate) fn reach(&self) -> Option<(usize, usize)> {
        let reached = self.counted_operations().filter(|(_, it)| it.is_reached()).count();
        Some((reached, self.counted_operations().count())).filter(|(_, all)| *all > 0)
    }

    /// Why it has reached too little to say that the service conforms, if it has.
    pub(super) fn why_too_little_is_reached(&self) -> Option<String> {
        let lost = self.counted_operations().filter(|(_, it)| it.was_reached_before && !it.is_reached());
        let lost = Vec::from_iter(lost.map(|(key, _)| operation_name(key)));
        if !lost.is_empty() {
            return Some(format!(
                "{} that the baseline has as reached {} reached now: {}; mend that, or excuse it there under [unreached]",
                counted(lost.len(), "operation"),
                if lost.len() == 1 { "is not" } else { "are not" },
                all_of(lost.iter().take(MOST_NAMED)),
            ));
        }

        let ((reached, all), least) = self.reach().zip(self.about.min_reach)?;
        (100.0 * (reached as f64) < least * all as f64).then(|| {
            format!(
                "only {reached} of {} were reached, and a verdict needs {least}%; give values that the service knows with \
                 --set, leave operations out with --skip, or lower --min-reach",
                counted(all, "operation")
            )
        })
    }
}
