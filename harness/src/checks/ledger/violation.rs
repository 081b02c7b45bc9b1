//! What the ledger reports.

/// A reply that the sequence so far does not allow.
pub struct StateViolation {
    pub rule: &'static str,
    /// It goes into the id of the defect, such as `order/createOrder/note`.
    pub place: String,
    pub summary: String,
    pub expected: String,
    pub got: String,
    /// The service's own replies disagree, so no guess of ours can be at fault.
    pub is_contradiction: bool,
}

impl StateViolation {
    pub(super) fn new(rule: &'static str, place: String, summary: String, expected: String, got: String) -> Self {
        Self { rule, place, summary, expected, got, is_contradiction: false }
    }
}
