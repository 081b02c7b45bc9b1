//! A request gets a code, a fault or a status that its rules permit.

use super::violation::Ending;
use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Exchange, Mismatch};
use crate::spec::{Level, ReplyCode};

/// Holds a reply to the rules that its step names, or else to those of its request or its probe.
pub struct ExpectedCode;

impl Check for ExpectedCode {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (Some(due), request, reply) = (exchange.expectation, exchange.request, exchange.reply) else {
            return Ok(());
        };
        if due.level == Level::Open {
            case.choices.push(format!("{}: {}", due.rule, reply.describe()));
        }
        let Some(code) = &reply.code else { return Ok(()) };
        let Some((rule, level)) = due.broken_by(code) else { return Ok(()) };

        let is_business_refusal = reply.outcome == Outcome::Refusal && matches!(code, ReplyCode::Code(..));
        case.was_refused = is_business_refusal && !due.is_refusal && request.is_specified();

        // Where the spec lays out what was due, all else that differs in this reply follows from its wrong code.
        let ending = if request.is_specified() { Ending::Always } else { Ending::Never };
        let cause = request.cause_of_wrong_code(code, rule, due, case.varied.as_deref());
        let violation = RuleViolation::new(Mismatch::new(rule, due.describe(), reply.describe()), cause);
        case.report(exchange, violation.at_most(level).ending(ending));
        case.unless_ended()
    }
}

#[cfg(test)]
mod tests {
    use super::ExpectedCode;
    use crate::checks::testing::*;

    const REPEAT: &str = "send = 'order'\nexpect = 'duplicate'";

    #[test]
    fn the_code_that_a_rule_names_passes() {
        assert_eq!(found(ExpectedCode, &TOML, [(ORDER, receipt("OK", "")), (REPEAT, receipt("TWICE", ""))]), NOTHING);
    }

    #[test]
    fn the_defect_says_whether_the_kind_of_answer_or_only_the_code_is_wrong() {
        assert_eq!(found(ExpectedCode, &TOML, [(ORDER, receipt("BAD", ""))]), ["must accepted/refused"]);
        assert_eq!(found(ExpectedCode, &TOML, [(REPEAT, receipt("OK", ""))]), ["must duplicate/accepted"]);
        assert_eq!(found(ExpectedCode, &TOML, [(REPEAT, receipt("BAD", ""))]), ["must duplicate/got-bad"]);
    }

    #[test]
    fn a_rule_under_or_adds_its_code() {
        let lenient = format!("{REPEAT}\nor = 'invalid'");
        assert_eq!(found(ExpectedCode, &TOML, [(&*lenient, receipt("BAD", ""))]), NOTHING);
    }

    #[test]
    fn a_probe_of_a_wsdl_is_held_to_its_built_in_rule_and_a_plain_call_to_none() {
        let probe = "call = 'getOrder'\nprobe = 'must-understand'";
        assert_eq!(found(ExpectedCode, &WSDL, [(probe, order("7", "A"))]), ["must must-understand/must-understand"]);
        assert_eq!(found(ExpectedCode, &WSDL, [(probe, fault("MustUnderstand", "No"))]), NOTHING);
        assert_eq!(found(ExpectedCode, &WSDL, [(GET_ORDER, fault("Client", "No such order"))]), NOTHING);
    }
}
