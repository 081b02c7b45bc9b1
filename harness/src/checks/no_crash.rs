//! A valid request gets its reply or a deliberate refusal. That is all that can be said where no rule is stated.

use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::generate::contract::Portability;
use crate::spec::{ReplyCode, rule};
use crate::words::either;
use std::sync::atomic::Ordering::Relaxed;

/// Catches a Server fault or an error page in answer to a valid request.
pub struct NoCrash;

impl Check for NoCrash {
    fn rule(&self) -> Option<&'static str> {
        Some(rule::NO_CRASH)
    }

    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (request, reply) = (exchange.request, exchange.reply);
        if request.is_specified() || exchange.expectation.is_some() || request.violation.is_some() {
            return Ok(());
        }

        let (operation, mutation) = (&request.step.operation, || request.describe_mutation());
        let (rule, place, summary) = match (reply.outcome, request.portability) {
            (Outcome::Success | Outcome::NoAnswer, _) => return Ok(()),
            // A server may limit the size of a request.
            _ if reply.outcome == Outcome::Refusal || reply.code == Some(ReplyCode::Http(413)) => {
                case.choices.push(format!("{}: {}", case.spec.judging().valid_value, reply.describe()));
                return Ok(());
            }
            // A Fault in the wrong namespace is a defect already. While no request has succeeded, it is probably about
            // the set-up, such as a wrong SOAP action, so it is not reported as a crash too.
            _ if reply.is_misplaced_fault && !case.run.has_worked.load(Relaxed) => return Ok(()),
            (_, Portability::Exotic(_)) => {
                let summary = format!("The service cannot take {}, which is valid", mutation());
                (rule::UNUSUAL_VALUES, request.place_of_mutation(), summary)
            }
            (Outcome::Crash, _) => {
                (rule::NO_CRASH, request.place_of_mutation(), format!("{operation} crashes on {}", mutation()))
            }
            _ => (rule::FAULT_CODE, String::new(), "The service refuses with a fault code of its own".into()),
        };

        // Someone whose entry was meant for this fault needs to see why it does not fit.
        let expected = match &case.spec.profile.deliberate_faults[..] {
            [] => "a reply, or a deliberate fault; a profile can name one under `deliberate_faults`".to_owned(),
            named => format!(
                "a reply, or one of the profile's `deliberate_faults`, in the same letter case: {}",
                either(named)
            ),
        };
        let mismatch = Mismatch::new(rule, expected, reply.describe());
        case.report(exchange, RuleViolation::new(mismatch, Cause::new(place, summary)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::NoCrash;
    use crate::checks::testing::*;

    const UNUSUAL_ID: &str = "call = 'getOrder'\nmutate = { id = '0' }";

    #[test]
    fn a_server_fault_or_an_error_page_is_a_crash_at_the_changed_field() {
        assert_eq!(found(NoCrash, &WSDL, [(UNUSUAL_ID, fault("Server", "Oops"))]), ["must no-crash/getOrder/id"]);
        assert_eq!(found(NoCrash, &WSDL, [(GET_ORDER, page(500, "<html/>"))]), ["must no-crash/getOrder"]);
    }

    #[test]
    fn a_deliberate_refusal_is_no_crash() {
        assert_eq!(found(NoCrash, &WSDL, [(UNUSUAL_ID, fault("Client", "No such order"))]), NOTHING);
        assert_eq!(found(NoCrash, &WSDL, [(UNUSUAL_ID, page(413, "Too large"))]), NOTHING);
    }

    #[test]
    fn a_code_of_the_services_own_and_a_value_that_stacks_get_wrong_only_warn() {
        assert_eq!(found(NoCrash, &WSDL, [(UNUSUAL_ID, fault("E15003", "No such order"))]), ["should fault-code"]);
        let padded = "call = 'getOrder'\nmutate = { id = ' 7 ' }";
        assert_eq!(found(NoCrash, &WSDL, [(padded, fault("Server", "Oops"))]), ["should unusual-values/padding"]);
    }
}
