//! Holds a reference's reasons against a case's, when the reference itself is what is being certified.
//!
//! Its rule ids are the fuzzer's oracle. A right code for the wrong reason would lose a check there, or raise a false
//! alarm.

use super::{CaseState, Check};
use crate::exchange::Exchange;
use crate::exchange::expectation::Expectation;
use crate::exchange::stop::Stop;
use crate::schema::RuleId;
use crate::spec::{Level, Rule, Spec, Step, Term, Tests};

/// Finds a mistake in a spec or in its reference, so it ends the case as an error and blames no endpoint.
pub struct ReferenceReasons;

impl Check for ReferenceReasons {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (request, step) = (exchange.request, exchange.request.step);
        let is_as_written = step.probe.is_none() && step.concurrent.is_none() && !request.is_control_request;
        let is_audited = request.is_specified() && is_as_written && exchange.reply.code.is_some();
        let Some((applied, due)) = exchange.reasons.zip(exchange.expectation).filter(|_| is_audited) else {
            return Ok(());
        };

        case.unless_ended()?;
        match disagreement(case.spec, step, due, applied) {
            Some((rule, how)) => Err(Stop::Error(format!("the spec and its reference disagree on `{rule}`: {how}"))),
            None => Ok(()),
        }
    }
}

/// The rule that a step and the reference disagree on, and how. `applied` is what the business rules said.
fn disagreement<'s>(
    spec: &'s Spec,
    step: &'s Step,
    expectation: &Expectation<'s>,
    applied: &[RuleId],
) -> Option<(&'s str, &'static str)> {
    let applied = || applied.iter().map(|&rule| (spec.rule_name(rule), &spec.rules[rule]));
    let is_named = |name: &str| expectation.names.iter().chain(&step.or.0).any(|own| own == name);
    // A violation's refusal stands whatever else applies.
    let is_violation = expectation.is_refusal && step.is_mutated();
    let mut unnamed = applied().filter(|(name, _)| !is_named(name) && !is_violation);
    let is_demanded = |key: &String| {
        let own_rule = |term: &Term<Tests>| term.table()?.rule.as_ref().map(|rule| spec.rules[rule].level);
        step.asserts.get(key).is_some_and(|term| own_rule(term).is_none_or(|level| level == Level::Must))
    };
    let forbids = |rule: &Rule| rule.unsettles.as_ref().map_or(rule.level < expectation.level, is_demanded);
    if let Some((name, _)) = unnamed.find(|(_, rule)| forbids(rule)) {
        return Some((name, "the reference applies it, and the case demands more than it allows"));
    }
    // A mutated step may name a rule by an interpretation, of which the reference knows nothing.
    let decides = |rule: &Rule| match rule.level {
        Level::Must => rule.refuses || (!rule.codes.is_empty() && !step.is_mutated()),
        Level::Should => false,
        Level::Open => !step.is_mutated(),
    };
    let named = expectation.names.iter().filter(|name| decides(&spec.rules[*name]));
    let acknowledged = step.or.0.iter().filter(|name| spec.rules[*name].codes.is_empty());
    let missed = named.chain(acknowledged).find(|name| applied().all(|(own, _)| own != *name));
    missed.map(|name| (name.as_str(), "the case names it, and the reference does not apply it"))
}

#[cfg(test)]
mod tests {
    use super::ReferenceReasons;
    use crate::checks::testing::*;

    fn with_reason(rule: &str) -> Vec<String> {
        let reasons = TOML.find_rule(rule).map(|rule| vec![rule]);
        let repeat = ("send = 'order'\nexpect = 'duplicate'", receipt("TWICE", ""));
        Trial { reasons, ..Trial::default() }.found(ReferenceReasons, &TOML, [repeat])
    }

    #[test]
    fn the_right_code_for_the_wrong_reason_is_an_error() {
        assert_eq!(with_reason("duplicate"), NOTHING);
        let error = "error: the spec and its reference disagree on `duplicate`: the case names it, and the reference \
                     does not apply it";
        assert_eq!(with_reason("invalid"), [error]);
    }
}
