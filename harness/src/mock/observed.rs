//! What a mock has seen of a client's request, in the same terms for every kind of mock.

use super::model::Forward;
use crate::binding::Response;
use crate::schema::RuleId;
use crate::spec::Level;

/// A response, and what the request showed of its sender.
pub struct Received {
    pub response: Response,
    pub observed: Observed,
    /// A request to pass on to the user's content server, if there is one. Its answer then replaces `response`.
    pub forward: Option<Forward>,
}

/// What a request showed of its sender.
#[derive(Default)]
pub struct Observed {
    /// No service takes the request's path, or its method.
    pub has_no_service: bool,
    /// `None` if the request was not taken for any message or operation.
    pub answered: Option<Answered>,
    /// The rules that led to the answer, if the mock can tell.
    pub reasons: Option<Vec<RuleId>>,
    pub violations: Vec<Violation>,
    /// What the request should have been, as a finding says it, such as "a well-made purchase".
    pub expected: String,
    /// How its Content-Type is wrong for a SOAP request, where the spec has no rule that binds a client to it.
    pub wrong_media_type: Option<String>,
    /// Something that the client rightly asks for and that the mock does not do.
    pub unsupported: Option<String>,
}

/// The message or operation that a request was taken for, and how it was answered. These sort as a report lists them.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Answered {
    /// The place of the message or operation in the spec.
    pub index: usize,
    pub name: String,
    /// In words, such as `code 1000` or `fault`.
    pub outcome: String,
    pub is_success: bool,
}

/// One way in which a request breaks a rule of the spec.
pub struct Violation {
    pub rule: String,
    /// How firmly the rule binds a client.
    pub level: Level,
    pub detail: String,
}

impl Violation {
    /// A client must not send what is ill-formed or unknown, even where a service only should refuse it.
    pub fn must(rule: &str, detail: String) -> Self {
        Self { rule: rule.into(), level: Level::Must, detail }
    }
}

impl Observed {
    /// A request that was read no further than this violation.
    pub fn breaking(rule: &str, detail: String) -> Self {
        Self { violations: vec![Violation::must(rule, detail)], ..Self::default() }
    }
}
