//! Every number that decides the order of cases, with its reason.

/// What it is worth for a case to be the first that has a trait. Only the ratios matter. They were tuned on the curve
/// of faults found in docs/testing.md.
pub mod worth {
    /// An endpoint that lacks a whole message or binding fails every case on it, so those are tried first.
    pub const MESSAGE_OR_BINDING: u64 = 4000;
    /// Another request of a message that has been sent shares most of that message's code.
    pub const REQUEST: u64 = 1000;
    /// Each rule is likely to be a check of its own in the endpoint.
    pub const RULE: u64 = 2000;
    /// A scenario reaches states that no single request does.
    pub const SCENARIO: u64 = 1500;
    /// A row of a vendor's certification matrix is something that the vendor will ask about.
    pub const MATRIX_ROW: u64 = 1000;
    /// One copy of a scenario that is repeated over values. The first copy has already found most of its faults.
    pub const COPY: u64 = 200;
    /// A probe of the envelope or of HTTP. Libraries handle most of those, and seldom wrongly.
    pub const PROBE: u64 = 600;
    /// The first case on a field, which shows whether the field is read at all.
    pub const FIELD: u64 = 300;
    /// A field's bound, or its absence. These are the commonest faults.
    pub const BOUND: u64 = 2000;
    /// A kind of value, such as markup, on any field. An endpoint tends to treat it alike in all fields.
    pub const KIND_OF_VALUE: u64 = 1000;
    /// A listed value, on any field of its type. One is easily left out of the endpoint's own list.
    pub const LISTED: u64 = 1200;
    /// A restricted token, likewise. It is nearly as easy to miss as a bound.
    pub const TOKEN: u64 = 1900;
    /// A kind of value that has been tried, on one more field.
    pub const VALUE: u64 = 100;
    /// The same value in the same field of another request, which almost always runs the same code.
    pub const REPEAT: u64 = 20;
    /// A rule by another binding. Bindings almost always share the code behind them.
    pub const RULE_BY_BINDING: u64 = 30;
    /// In a smoke test, a rule is worth this many times more, and a message or a binding this many times more again.
    pub const SMOKE: u64 = 30;
    /// A case that can only warn has its worth divided by this, so that it comes well after those that can fail.
    pub const SHOULD_DIVISOR: u64 = 8;
    /// A case that only records what happens has its worth divided by this, so that it comes last.
    pub const OPEN_DIVISOR: u64 = 100;
}

/// In a list with more entries than this, such as one of countries, each entry is worth less.
pub const LONG_LIST: usize = 40;
/// The groups' shares of the requests: scenarios and valid cases, field cases, wire cases. Most faults are in fields.
pub const SHARES: [u64; 3] = [3, 9, 1];
/// A group misses its turn while another's best case is worth this many times its own, so that no share is spent on
/// cases that add little.
pub const OUTRANKED: u64 = 4;
/// What a second of waiting costs, at the usual rate.
pub const REQUESTS_PER_SECOND: usize = 10;
/// Worth is multiplied by this before it is divided by requests, so that small worths are not all rounded to zero.
pub const PRECISION: u64 = 16;
/// A call may need a record to be created and deleted around it, so it may take this many requests.
pub const REQUESTS_WITH_SET_UP: usize = 3;

/// The ranks of cases that are played on requests which the run has had to find: the lower, the sooner.
///
/// What may leave bad data behind comes after every plain request, so that the bad data is in no reply to one of those.
pub mod rank {
    /// Samples, scenarios and whole life cycles, which use only plain values.
    pub const PLAIN: usize = 0;
    /// The single changes that find most faults, such as an absent field.
    pub const COMMON_VARIATION: usize = 1;
    /// Many changes in one request. By now it is known which single changes are refused, and these go without them.
    pub const COMBINED: usize = 2;
    /// Any other valid value, and the longest values read back, which is where stores most often fail.
    pub const OTHER_VARIATION: usize = 3;
    /// Values read back after a create. The first case to show a defect is shrunk, and a create takes the fewest steps.
    pub const READ_AFTER_CREATE: usize = 4;
    /// Values read back after an update.
    pub const READ_AFTER_UPDATE: usize = 5;
    /// Valid values that a stack may store wrongly, such as `NaN`.
    pub const UNUSUAL_VALUE: usize = 6;
    /// Invalid requests, which a lax service may store.
    pub const INVALID: usize = 7;
    /// Probes of the envelope, which are the likeliest to upset a whole stack.
    pub const PROBE: usize = 8;
}
