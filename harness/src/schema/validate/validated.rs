//! What comes of validating a document, and how its violations are counted.

use indexmap::IndexMap;

use crate::schema::{DeclarationId, RuleId, Violation};

/// Past this many, the violations of one rule are only counted. So harmless ones never crowd out an error.
const MOST_LISTED: usize = 10_000;
/// Each violation repeats the names of the elements around it. Past this much text, only a rule's first is listed.
const MOST_LISTED_BYTES: usize = 16 * 1024 * 1024;

/// A field of a spec that a document has.
#[derive(Clone, Copy, Debug)]
pub struct Found<'d> {
    pub declaration: DeclarationId,
    /// How many enclosing elements have values of their own.
    pub depth: u32,
    pub offset: u32,
    /// Trimmed.
    pub text: &'d str,
}

/// Why a document has no verdict.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Unjudged {
    /// It uses a type that could not be loaded.
    #[error("{path} has a type that could not be loaded: {cause}")]
    BrokenType { path: String, cause: String },
    /// Its children, a pattern or its keys take more work than we allow.
    #[error("{path} is over the limit of work for {what}")]
    TooComplex { path: String, what: &'static str },
}

/// What the validator made of a document.
#[derive(Debug, Default)]
pub struct Validated<'d> {
    /// In the order of the text.
    pub violations: Vec<Violation>,
    /// By rule: how many violations there are, as the list has only so many of each.
    pub(super) counts: IndexMap<Option<RuleId>, Count, foldhash::fast::FixedState>,
    /// How many undeclared elements and attributes there are under strict wildcards. `counts` leaves them out.
    pub(super) undeclared_count: Count,
    /// The size of the text in `violations`.
    pub(super) listed_bytes: usize,
    /// Every field that has an overlay, in the order of the text.
    pub found: Vec<Found<'d>>,
    /// If it is set, a lack of violations proves nothing.
    pub unjudged: Option<Unjudged>,
}

/// How many violations of one kind there are, and how many of them are listed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    found: usize,
    listed: usize,
}

impl Count {
    /// Counts one more, and says whether it is to be listed too.
    pub(super) fn add(&mut self, listed_bytes: usize) -> bool {
        let has_room = self.listed == 0 || (self.listed < MOST_LISTED && listed_bytes < MOST_LISTED_BYTES);
        self.found += 1;
        self.listed += usize::from(has_room);
        has_room
    }
}

impl Validated<'_> {
    /// Each rule that was broken, with how many more times than `violations` shows.
    pub fn unlisted(&self) -> impl Iterator<Item = (Option<RuleId>, usize)> {
        self.counts.iter().map(|(rule, count)| (*rule, count.found - count.listed))
    }

    /// How many more undeclared elements and attributes under a wildcard there are than `violations` shows.
    /// `unlisted` leaves them out.
    pub fn unlisted_undeclared(&self) -> usize {
        self.undeclared_count.found - self.undeclared_count.listed
    }
}
