//! A request that breaks the schema is refused, and as the client's fault.

use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::spec::{ReplyCode, rule};

/// Catches a service that accepts an invalid request, or crashes on it, where no stated rule says what it must get.
pub struct RefusesInvalid;

impl Check for RefusesInvalid {
    fn rule(&self) -> Option<&'static str> {
        Some(rule::REFUSES_INVALID)
    }

    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (request, reply) = (exchange.request, exchange.reply);
        // Whether it is refused is for the field cases to say. A sequence asks only what a refusal leaves behind.
        let is_for_this_check = exchange.expectation.is_none() && request.record.is_none();
        let Some(violation) = request.violation.as_ref().filter(|_| is_for_this_check) else { return Ok(()) };

        let (kind, detail) = (request.place_of_mutation(), &violation.detail);
        let (rule, cause) = match (reply.outcome, &reply.code) {
            (Outcome::Success, _) => {
                let summary = format!("{} accepts a request although {detail}", request.step.operation);
                (rule::REFUSES_INVALID, Cause::new(format!("{kind}/{}", request.mutated_fields()), summary))
            }
            (_, Some(ReplyCode::Http(400..500))) => return Ok(()),
            (Outcome::Refusal | Outcome::OddRefusal | Outcome::NoAnswer, _) => return Ok(()),
            (Outcome::Crash, _) => {
                (rule::CLIENT_FAULT, Cause::new(kind, format!("The service crashes where {detail}")))
            }
        };
        case.report(exchange, RuleViolation::new(Mismatch::new(rule, "a Client fault", reply.describe()), cause));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::RefusesInvalid;
    use crate::checks::testing::*;

    const NO_NUMBER: &str = "call = 'getOrder'\nmutate = { id = 'seven' }\nviolates = 'type'";

    #[test]
    fn to_accept_is_a_defect_of_the_field_and_to_crash_one_of_the_whole_service() {
        let accepted = found(RefusesInvalid, &WSDL, [(NO_NUMBER, order("7", "A"))]);
        assert_eq!(accepted, ["should refuses-invalid/type/getOrder/id"]);
        assert_eq!(found(RefusesInvalid, &WSDL, [(NO_NUMBER, fault("Server", "Oops"))]), ["should client-fault/type"]);
    }

    #[test]
    fn any_deliberate_refusal_will_do() {
        for refusal in [fault("Client", "Bad id"), fault("E15003", "Bad id"), page(400, "Bad request")] {
            assert_eq!(found(RefusesInvalid, &WSDL, [(NO_NUMBER, refusal)]), NOTHING);
        }
    }
}
