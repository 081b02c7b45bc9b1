//! A response is well made whatever was asked: its status, its media type, its envelope and its schema.
//!
//! The reader of each reply has noted what is wrong. This check decides how much each of those mismatches counts, as
//! that depends on what was sent.

use super::asserts::ending_for;
use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::{FAULT_VERSION, Outcome};
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::spec::{Level, ReplyCode, path, rule};
use crate::threads::lock;

/// Catches a reply that a client which was generated from the spec could not read.
pub struct ReplyShape;

impl Check for ReplyShape {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (request, reply) = (exchange.request, exchange.reply);
        for mismatch in &reply.mismatches {
            let is_about_values = !mismatch.label.is_empty() || mismatch.rule == case.spec.judging().readable;
            let violation = match () {
                _ if request.is_specified() => of_specified_request(exchange, mismatch),
                _ if is_about_values => in_values(exchange, mismatch, case),
                _ => around_values(exchange, mismatch, case),
            };
            violation.into_iter().for_each(|violation| case.report(exchange, violation));
        }

        if !request.is_plain() && reply.outcome != Outcome::Refusal {
            lock(&case.run.doubtful_fields).extend(request.step.mutate.keys().map(|it| path::name(it).to_owned()));
        }
        Ok(())
    }
}

fn as_it_stands<'r>(exchange: &Exchange<'_, 'r>, mismatch: &Mismatch<'r>) -> RuleViolation<'r> {
    RuleViolation::new(mismatch.clone(), Cause::in_reply(&exchange.request.title(), mismatch))
}

/// The spec says what this request must get, so a mismatch counts in full, with two exceptions.
fn of_specified_request<'r>(exchange: &Exchange<'_, 'r>, mismatch: &Mismatch<'r>) -> Option<RuleViolation<'r>> {
    // An endpoint may not be able to tell the version of an envelope that a probe has broken.
    let step = exchange.request.step;
    if mismatch.place == FAULT_VERSION && step.is_mutated() && step.mutate.is_empty() {
        return None;
    }

    // If a rule tolerates a bare HTTP 400, that status is no worse for having a refusal in its body.
    let is_tolerated = exchange.expectation.zip(exchange.response.ok()).is_some_and(|(due, response)| {
        let broken = due.broken_by(&ReplyCode::Http(response.status));
        due.level == Level::Must && broken.is_some_and(|(_, level)| level < Level::Must)
    });
    let is_excused = is_tolerated && mismatch.rule == exchange.request.spec.judging().status;
    let level = if is_excused { Level::Should } else { Level::Must };
    Some(as_it_stands(exchange, mismatch).at_most(level).ending(ending_for(exchange, mismatch)))
}

/// Something is wrong with the status, the media type or the envelope. That is the SOAP stack's doing.
fn around_values<'r>(
    exchange: &Exchange<'_, 'r>,
    mismatch: &Mismatch<'r>,
    case: &CaseState,
) -> Option<RuleViolation<'r>> {
    if case.run.habits.knows(mismatch) {
        return None;
    }

    // What a stack does with a request that is not even XML is no rule of the service's own.
    let request = exchange.request;
    let only_warns = request.step.probe.is_some() || mismatch.only_warns;
    let violation = as_it_stands(exchange, mismatch).at_most(if only_warns { Level::Should } else { Level::Must });

    // What is wrong even when a plain request succeeds will be wrong in every reply.
    let is_plain = !request.step.is_mutated() && request.violation.is_none();
    Some(if is_plain && exchange.reply.outcome == Outcome::Success { violation.once_per_run() } else { violation })
}

/// A field of the reply is invalid, or the reply cannot be read at all. What was sent may be to blame.
fn in_values<'r>(exchange: &Exchange<'_, 'r>, mismatch: &Mismatch<'r>, case: &CaseState) -> Option<RuleViolation<'r>> {
    // A service that has taken an invalid value may well give it back.
    let request = exchange.request;
    if request.violation.is_some() && !mismatch.label.is_empty() {
        return None;
    }

    if let Some(kind_of_value) = request.portability.name() {
        let cause = Cause::new(kind_of_value, format!("The reply to {} is not valid", request.describe_mutation()));
        let mismatch = Mismatch { rule: rule::UNUSUAL_VALUES, ..mismatch.clone() };
        return Some(RuleViolation::new(mismatch, cause).at_most(Level::Should));
    }

    let mut violation = as_it_stands(exchange, mismatch).at_most(request.highest_level());
    if mismatch.label.is_empty() {
        violation.cause.place = request.place_of_mutation();
    }

    // The wrong value may be one that an earlier request of this run has left behind.
    let name = path::name(&mismatch.label);
    let is_doubtful = lock(&case.run.doubtful_fields).contains(name) || mismatch.got.contains(path::UNDECLARED);
    if is_doubtful && !request.has_field(name) {
        violation.cause.summary += "; an invalid or unusual request may have stored that";
        return Some(violation.at_most(Level::Should));
    }
    Some(violation)
}

#[cfg(test)]
mod tests {
    use super::ReplyShape;
    use crate::checks::testing::*;

    const TOO_LONG: &str = "ABCDEFGHIJK";

    #[test]
    fn a_valid_reply_passes() {
        assert_eq!(found(ReplyShape, &WSDL, [(GET_ORDER, order("7", "A"))]), NOTHING);
        assert_eq!(found(ReplyShape, &TOML, [(ORDER, receipt("OK", "A"))]), NOTHING);
    }

    #[test]
    fn an_invalid_field_fails_under_its_own_name() {
        let of_call = found(ReplyShape, &WSDL, [(GET_ORDER, order("7", TOO_LONG))]);
        assert_eq!(of_call, ["must reply-valid/Order/item/too-long"]);
        assert_eq!(found(ReplyShape, &TOML, [(ORDER, receipt("OK", TOO_LONG))]), ["must reply/item"]);
    }

    #[test]
    fn the_same_wrong_value_is_found_once_for_each_operation() {
        let (create, read) = (("call = 'createOrder'", created("7", TOO_LONG)), (GET_ORDER, order("7", TOO_LONG)));
        let all = found(ReplyShape, &WSDL, [create, read.clone(), read]);
        assert_eq!(all, ["must reply-valid/Order/item/too-long"; 2]);
    }

    #[test]
    fn a_page_in_place_of_a_message_fails() {
        assert_eq!(found(ReplyShape, &WSDL, [(GET_ORDER, page(200, "<html/>"))]), ["must reply-readable/getOrder"]);
        assert_eq!(found(ReplyShape, &TOML, [(ORDER, page(200, "<html/>"))]), ["must reply/html"]);
    }

    #[test]
    fn an_invalid_value_that_the_run_has_stored_is_not_held_against_the_reply() {
        let stores = format!("call = 'createOrder'\nmutate = {{ item = '{TOO_LONG}' }}\nviolates = 'length'");
        let echo = (&*stores, created("7", TOO_LONG));
        assert_eq!(found(ReplyShape, &WSDL, [echo.clone()]), NOTHING);

        let read_later = found(ReplyShape, &WSDL, [echo, (GET_ORDER, order("7", TOO_LONG))]);
        assert_eq!(read_later, ["should reply-valid/Order/item/too-long"]);
    }
}
