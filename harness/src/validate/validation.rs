//! What `validate` says of a message: its problems, or why it gets no verdict.

use crate::spec::{Error, Level, Spec};
use crate::words::either;
use crate::xml::Position;

/// The rules of the validator itself, which no spec has.
#[cfg(any(test, fuzzing))]
pub const OWN_RULES: [&str; 5] = [WELL_FORMED, SOAP_ENVELOPE, TABLE, UNCHECKED_DTD, ENCODING];
pub(super) const WELL_FORMED: &str = "well-formed";
pub(super) const SOAP_ENVELOPE: &str = "soap-envelope";
pub(super) const TABLE: &str = "table";
pub(super) const UNCHECKED_DTD: &str = "unchecked-dtd";
pub const ENCODING: &str = "encoding";

/// What `validate` made of one message.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Validation {
    /// The kind of message, such as `mcafee request in a SOAP envelope`.
    pub message: String,
    /// In the order of the text. It has the first 10,000 of each rule.
    pub problems: Vec<Problem>,
    /// How many more errors there are than `problems` has.
    pub unlisted_errors: usize,
    /// How many more warnings there are than `problems` has.
    pub unlisted_warnings: usize,
    /// How many things in it the guide leaves open. They are no fault, yet an endpoint may refuse them.
    pub unsettled: usize,
    /// Its place in a numbered series of messages.
    pub(crate) sequence: Option<u64>,
    /// Nothing in it shows that it belongs to one of the protocols: it is a fault, or is too broken to tell.
    pub(crate) is_anonymous: bool,
    /// It is a SOAP envelope.
    pub(crate) is_soap: bool,
}

/// One violation in a message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// The id of the rule.
    pub rule: String,
    /// True for a `must` rule, false for a warning.
    pub is_error: bool,
    /// What is wrong.
    pub detail: String,
    /// The outcomes that a request would get for it. Empty for a reply.
    pub earns: String,
}

/// Why a message gets no verdict.
#[derive(Debug, thiserror::Error)]
pub enum Unjudged {
    /// It is none of the protocols' messages.
    #[error("{0}")]
    Foreign(String),
    /// It is past a size limit. `is_anonymous` if nothing in it shows that it is one of their messages.
    #[error("{cause}")]
    PastLimit { cause: String, is_anonymous: bool },
    /// It belongs to an operation that is not supported, or is a MIME package that cannot be read.
    #[error("{0}")]
    Unsupported(String),
    /// It needs a part of its schema that cannot be applied.
    #[error(transparent)]
    Schema(crate::schema::Unjudged),
}

impl From<Unjudged> for Error {
    fn from(unjudged: Unjudged) -> Self {
        Self::new(unjudged)
    }
}

pub type Judged = Result<Validation, Unjudged>;

impl Validation {
    /// Whether it breaks no `must` rule.
    pub fn conforms(&self) -> bool {
        !self.problems.iter().any(|problem| problem.is_error)
    }

    pub(super) fn add(&mut self, problems: impl IntoIterator<Item = Problem>) {
        let before = self.problems.len();
        self.problems.extend(problems);
        if self.problems.len() > before {
            self.problems.sort_by_key(|problem| (problem.line, problem.column));
        }
    }

    /// A verdict on bytes that are no known message.
    pub(super) fn anonymous(message: impl Into<String>, problems: Vec<Problem>) -> Self {
        Self { message: message.into(), problems, is_anonymous: true, ..Self::default() }
    }
}

impl Problem {
    pub(super) fn own(rule: &str, is_error: bool, Position { line, column }: Position, detail: String) -> Self {
        Self { line, column, rule: rule.into(), is_error, detail, earns: String::new() }
    }

    pub(super) fn of_spec(spec: &Spec, rule: &str, is_request: bool, position: Position, detail: String) -> Self {
        let entry = &spec.rules[rule];
        let earns =
            if is_request && entry.refuses && !entry.sender_only { either(&entry.codes) } else { String::new() };
        Self { earns, ..Self::own(rule, entry.stated == Level::Must, position, detail) }
    }
}
