//! What a run does about the defects that its preflight has found, so that each is reported once.
//!
//! Where another spelling or a shorter identifier got through, every later request has it, and so is judged as usual.
//! No other value can be changed behind a case's back, as the case may test for it. A request that has such a value is
//! not sent, and its case is skipped.

use indexmap::IndexMap;

use crate::binding::Dialect;

/// All the workarounds of one run.
#[derive(Clone, Default)]
pub struct Workarounds {
    /// By service.
    pub dialects: IndexMap<String, Dialect>,
    /// Patterns under `[fresh]`, each with the shorter pattern that takes its place.
    pub fresh_patterns: Vec<(String, String)>,
    /// Optional fields that are left out where a request would send them blank.
    pub omitted_blanks: Vec<OmittedBlank>,
    pub refused: Vec<RefusedRequests>,
}

/// An optional field that an endpoint does not take blank.
#[derive(Clone)]
pub struct OmittedBlank {
    pub message: String,
    pub key: String,
}

/// The requests that are known to be refused.
#[derive(Clone)]
pub struct RefusedRequests {
    /// The id of the case that shows the defect.
    pub case: String,
    pub channel: String,
    pub message: String,
    /// By key. A request is refused if it meets all of them.
    pub conditions: Vec<(String, Condition)>,
}

/// What a field of a refused request is like.
#[derive(Clone)]
pub enum Condition {
    Present,
    Absent,
    Is(String),
    /// It has at least this many characters.
    AsLongAs(usize),
}
