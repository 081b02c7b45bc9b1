//! Every request gets a whole response.

use super::violation::Ending;
use super::{CaseState, Check, RuleViolation};
use crate::exchange::stop::Stop;
use crate::exchange::{Exchange, Mismatch};

/// Blames the request for a dropped connection or a timeout. The engine has made sure that other requests still work.
pub struct Answers;

impl Check for Answers {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (Err(failure), request) = (exchange.response, exchange.request) else { return Ok(()) };
        let mismatch = Mismatch::new(&case.spec.judging().answers, "a whole response", failure);
        let violation = RuleViolation::new(mismatch, request.cause_of_silence()).at_most(request.highest_level());
        case.report(exchange, violation.ending(Ending::Always));
        Err(Stop::Judged)
    }
}

#[cfg(test)]
mod tests {
    use super::Answers;
    use crate::checks::testing::*;

    #[test]
    fn a_valid_request_with_no_response_fails() {
        let call = "call = 'getOrder'\nmutate = { id = '7' }";
        assert_eq!(found(Answers, &WSDL, [(call, None)]), ["must answers/getOrder/id"]);
        assert_eq!(found(Answers, &TOML, [("send = 'order'", None)]), ["must answers"]);
    }

    #[test]
    fn a_stack_that_drops_ill_formed_xml_only_warns_unless_a_spec_says_otherwise() {
        let (call, send) = ("call = 'getOrder'\nprobe = 'not-xml'", "send = 'order'\nprobe = 'not-xml'");
        assert_eq!(found(Answers, &WSDL, [(call, None)]), ["should answers/not-xml"]);
        assert_eq!(found(Answers, &TOML, [(send, None)]), ["must answers/not-xml"]);
    }

    #[test]
    fn any_response_will_do() {
        assert_eq!(found(Answers, &WSDL, [(GET_ORDER, page(500, ""))]), NOTHING);
    }
}
