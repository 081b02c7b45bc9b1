//! What is held against each exchange. Each [`Check`] has a file of its own, and a line in `every_check`.
//!
//! A check sees one [`Exchange`](crate::exchange::Exchange) at a time, and reports each [`RuleViolation`] to the
//! [`CaseState`]. That turns it into a finding, with the level that the spec gives the rule and the id of its defect.
//! `stack_trace.rs` is the shortest check, and a good one to copy.
//!
//! The other files serve the checks. `findings` holds one case's findings, `matching` compares a reply with an `assert`,
//! `compare` tells whether a value has come back as it was sent, the `ledger` knows what a sequence has written, and
//! `habits` are the mistakes that a SOAP stack makes in every reply.

mod answers;
mod asserts;
mod check;
pub mod compare;
mod expected_code;
pub mod findings;
mod habits;
pub mod ledger;
pub mod matching;
mod model;
mod no_crash;
mod one_winner;
pub mod records;
mod reference_reasons;
mod refuses_invalid;
mod reply_shape;
mod stack_trace;
mod state;
#[cfg(test)]
mod testing;
mod violation;

pub use check::Check;
pub use state::{CaseState, RunMemory};
pub use violation::RuleViolation;

use crate::spec::Spec;

/// A new set of checks for one case, in the order in which they see each exchange.
pub fn all(spec: &Spec) -> Vec<Box<dyn Check>> {
    let mut checks = every_check();
    checks.retain(|check| check.rule().is_none_or(|rule| spec.rules.contains_key(rule)));
    checks
}

fn every_check() -> Vec<Box<dyn Check>> {
    vec![
        Box::new(answers::Answers),
        Box::new(one_winner::OneWinner),
        Box::new(expected_code::ExpectedCode),
        Box::new(no_crash::NoCrash),
        Box::new(refuses_invalid::RefusesInvalid),
        Box::new(reply_shape::ReplyShape),
        Box::new(stack_trace::StackTrace),
        Box::new(records::Records),
        Box::new(model::Model::default()),
        Box::new(asserts::Asserts),
        Box::new(reference_reasons::ReferenceReasons),
    ]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rule_of_each_check_is_a_built_in_rule() {
        let rules = Vec::from_iter(super::every_check().iter().filter_map(|check| check.rule()));
        assert!(!rules.is_empty());
        for rule in rules {
            let is_there = super::testing::WSDL.rules.contains_key(rule);
            assert!(is_there, "a check never runs, as specs/contract.toml has no [rules.{rule}]");
        }
    }
}
