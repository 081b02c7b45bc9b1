//! A rule that a reply breaks, and where the cause of that lies.

/// A rule that a response breaks.
#[derive(Clone, Debug, Default)]
pub struct Mismatch<'s> {
    pub rule: &'s str,
    pub expected: String,
    pub got: String,
    /// The key of the reply's field, or else the way in which the reply is unreadable. It may be empty.
    pub place: String,
    /// That field, as the guide names it.
    pub label: String,
    /// `got` is a whole clause, such as "REF is missing".
    pub is_violation: bool,
    /// It is at most a warning, whatever its rule's level.
    pub only_warns: bool,
}

impl<'s> Mismatch<'s> {
    pub fn new(rule: &'s str, expected: impl ToString, got: impl ToString) -> Self {
        Self { rule, expected: expected.to_string(), got: got.to_string(), ..Self::default() }
    }

    /// A mismatch whose `got` is a whole clause, such as "the Envelope has no Body".
    pub fn violation(rule: &'s str, expected: impl ToString, clause: impl ToString) -> Self {
        Self { is_violation: true, ..Self::new(rule, expected, clause) }
    }

    pub fn at(self, place: impl Into<String>) -> Self {
        Self { place: place.into(), ..self }
    }
}

/// What a finding comes down to.
///
/// The place decides which findings are one defect. It depends only on the finding, never on what else a run has seen,
/// so a defect has the same id in `check`, in `fuzz` and in any shard.
#[derive(Default)]
pub struct Cause {
    /// The rule under which it is filed, if not the one that was broken.
    pub rule: Option<String>,
    /// A field's key, a probe, or the kind of wrong answer. It may be empty.
    pub place: String,
    pub summary: String,
    /// The field of the request to point at, as the guide names it.
    pub field: String,
}

impl Cause {
    pub fn new(place: impl Into<String>, summary: String) -> Self {
        Self { place: place.into(), summary, ..Self::default() }
    }

    /// The reply to the request with this title has something wrong in it.
    pub fn in_reply(title: &str, mismatch: &Mismatch) -> Self {
        let (expected, got) = (mismatch.expected.trim_end_matches(" in the reply"), &mismatch.got);
        let summary = match mismatch.is_violation {
            true => format!("In the reply to {title}, {got}"),
            false => format!("The reply to {title} should have {expected}, and has {got}"),
        };
        Self::new(&mismatch.place, summary)
    }
}
