//! In a race that names rules for the losers, at most one copy succeeds.

use super::violation::Ending;
use super::{CaseState, Check, RuleViolation};
use crate::exchange::expectation::Expectation;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};

/// Catches an endpoint that looks for a duplicate and then stores, with no lock between the two.
pub struct OneWinner;

impl Check for OneWinner {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let race = exchange.request.step.concurrent.as_ref().filter(|race| !race.others.0.is_empty());
        let Some(race) = race.filter(|_| exchange.successes > 1) else { return Ok(()) };

        let (copies, successes, title) = (race.copies, exchange.successes, exchange.request.title());
        let rule = Expectation::of(case.spec, &race.others.0, &[]).rule;
        let expected = format!("one success among {copies} requests sent at once");
        let summary = format!("{successes} of {copies} copies of {title} that are sent at once succeed; only one may");
        let mismatch = Mismatch::new(rule, expected, format!("{successes} successes"));
        case.report(exchange, RuleViolation::new(mismatch, Cause::new("race", summary)).ending(Ending::Always));
        Err(Stop::Judged)
    }
}

#[cfg(test)]
mod tests {
    use super::OneWinner;
    use crate::checks::testing::*;

    fn with_successes(step: &str, successes: usize) -> Vec<String> {
        Trial { successes, ..Trial::default() }.found(OneWinner, &TOML, [(step, receipt("OK", ""))])
    }

    #[test]
    fn two_winners_break_the_rule_of_the_losers() {
        let race = "send = 'order'\nconcurrent = { copies = 3, others = 'duplicate' }";
        assert_eq!(with_successes(race, 2), ["must duplicate/race"]);
        assert_eq!(with_successes(race, 1), NOTHING);
    }

    #[test]
    fn every_copy_may_succeed_where_no_rule_is_named_for_losers() {
        assert_eq!(with_successes("send = 'order'\ncopies = 3", 3), NOTHING);
    }
}
