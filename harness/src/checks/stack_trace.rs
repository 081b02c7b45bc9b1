//! A response shows no stack trace, as that tells an attacker how the service is built.

use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::spec::Level;
use std::sync::LazyLock;

use regex::bytes::Regex;

/// Its name under `[rules]`, in `specs/contract.toml`.
const RULE: &str = "no-stack-trace";

/// The start of a stack trace in Java, .NET, Node, Python or PHP.
static STACK_TRACE: LazyLock<Regex> = LazyLock::new(|| {
    let frame = r"(?:\n|\\n|&#x?(?:10|A|a);)\s*(?:\\t)?at [\w$.<>&;`+]+ ?\(";
    Regex::new(&format!(r"{frame}|Traceback \(most recent call last\)|Stack trace:\s+#0 "))
        .expect("the pattern is fixed")
});

/// Looks through every response that is no success.
pub struct StackTrace;

impl Check for StackTrace {
    fn rule(&self) -> Option<&'static str> {
        Some(RULE)
    }

    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let Ok(response) = exchange.response else { return Ok(()) };
        // A successful reply may rightly hold one, as a bug tracker's does.
        if exchange.reply.outcome == Outcome::Success || !STACK_TRACE.is_match(&response.body) {
            return Ok(());
        }

        // The mismatch has no place, so it is one defect for the whole service.
        let mismatch = Mismatch::new(RULE, "a fault with no stack trace", "a stack trace");
        let cause = Cause::in_reply(&exchange.request.title(), &mismatch);
        // A probe may not even be XML, and the SOAP stack then answers in the service's place. So a trace in that answer
        // only warns, even where a spec has made this rule a `must`. Most checks need no such limit.
        let level = if exchange.request.step.probe.is_some() { Level::Should } else { Level::Must };
        case.report(exchange, RuleViolation::new(mismatch, cause).at_most(level));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::StackTrace;
    use crate::checks::testing::*;

    const TRACE: &str = "Oops\n\tat com.example.Orders.find(Orders.java:12)";

    #[test]
    fn a_trace_in_a_fault_or_an_error_page_warns() {
        assert_eq!(found(StackTrace, &WSDL, [(GET_ORDER, fault("Server", TRACE))]), ["should no-stack-trace"]);
        assert_eq!(found(StackTrace, &WSDL, [(GET_ORDER, page(500, TRACE))]), ["should no-stack-trace"]);
    }

    #[test]
    fn a_trace_that_a_record_holds_and_a_fault_in_plain_words_pass() {
        assert_eq!(found(StackTrace, &WSDL, [(GET_ORDER, order("7", TRACE))]), NOTHING);
        assert_eq!(found(StackTrace, &WSDL, [(GET_ORDER, fault("Client", "Try again at noon (UTC)"))]), NOTHING);
    }
}
