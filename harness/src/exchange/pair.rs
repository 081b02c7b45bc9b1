//! A request together with its reply, as every check sees them.

use super::expectation::Expectation;
use super::reply::{Outcome, Reply};
use super::request::Prepared;
use crate::binding::Response;
use crate::schema::RuleId;
use crate::spec::Level;

/// What was sent and what came back, each decoded once.
pub struct Exchange<'e, 'r> {
    /// Which of its case's exchanges it is, from 0.
    pub index: usize,
    pub request: &'e dyn Prepared<'r>,
    /// The response as it came, or why none did.
    pub response: Result<&'e Response, &'e str>,
    pub reply: &'e Reply<'r>,
    /// What the spec's rules say that it must get, if any apply.
    pub expectation: Option<&'e Expectation<'r>>,
    /// How many of its step's copies have succeeded. Only a race has more than one copy.
    pub successes: usize,
    /// Another copy has won a race that only one may win.
    pub has_lost_a_race: bool,
    /// The rules that a reference in this process says it has applied.
    pub reasons: Option<&'e [RuleId]>,
}

impl Exchange<'_, '_> {
    /// Whether it got the kind of answer that its step was written for, so that the step's `assert` applies to it.
    pub fn has_the_intended_outcome(&self) -> bool {
        let (code, is_success) = (self.reply.code.as_ref(), self.reply.outcome == Outcome::Success);
        match self.expectation {
            None => is_success,
            Some(_) if self.request.step.if_accepted => self.reply.has_code_of_success(),
            // The wrong code for a refusal is a finding, but the request has been refused as the step intended.
            Some(due) if self.request.is_specified() => {
                code.is_some_and(|code| due.level == Level::Open || code.is_success() != due.is_refusal)
            }
            Some(due) => code.is_none_or(|code| due.broken_by(code).is_none()),
        }
    }
}
