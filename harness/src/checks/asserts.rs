//! A reply shows what its step asserts, and what the spec demands of every reply to that request.
//!
//! This is also where a step's `capture` takes values for later steps.

use super::matching::{Context, Matcher};
use super::violation::Ending;
use super::{CaseState, Check, RuleViolation};
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, FieldValues, Mismatch};
use crate::message::Record;
use crate::spec;
use crate::spec::{Level, ReplyCheck, SENT, Term, Tests, path, terms};

/// Catches a reply with the right code and a wrong value, such as another order's number.
pub struct Asserts;

impl Check for Asserts {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let (request, step, code) = (exchange.request, exchange.request.step, exchange.reply.code.as_ref());
        if let Some(cause) = exchange.reply.unjudged.as_ref().filter(|_| case.findings.all.is_empty()) {
            return Err(Stop::Skip(format!("its reply cannot be judged: {cause}")));
        }

        let names = exchange.expectation.map_or(&[][..], |it| it.names);
        let applies = |(_, check): &(&String, &ReplyCheck)| {
            let is_on = code.is_some_and(|code| check.on.iter().any(|pattern| pattern.matches(code)));
            is_on && !check.unless.0.iter().any(|rule| names.contains(rule))
        };
        let mut of_every_reply = request.operation.replies.iter().filter(applies).peekable();
        let has_its_own = !step.asserts.is_empty() && !request.is_control_request && !exchange.has_lost_a_race;
        if !exchange.has_the_intended_outcome() || (!has_its_own && of_every_reply.peek().is_none()) {
            return Ok(());
        }

        let (sent, was_invalid) = request.echoable_values();
        for (rule, check) in of_every_reply {
            for mismatch in mismatches(exchange, case, (rule, &check.asserts), &sent) {
                let (cause, ending) = (Cause::in_reply(&request.title(), &mismatch), ending_for(exchange, &mismatch));
                let level = level_for_every_reply(exchange, was_invalid);
                case.report(exchange, RuleViolation::new(mismatch, cause).at_most(level).ending(ending));
            }
        }
        if has_its_own { judge_own_asserts(exchange, case, &sent) } else { Ok(()) }
    }
}

/// What a step asserts is the state that later steps build on, so a failure there ends the case.
fn judge_own_asserts<'r>(exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>, sent: &Record) -> Result<(), Stop> {
    let (request, judging) = (exchange.request, case.spec.judging());
    let unnamed = if request.is_specified() { &judging.readable } else { &judging.replies.rule };
    let rule = exchange.expectation.map_or(&**request.step.expect.0.first().unwrap_or(unnamed), |it| it.code_rule);

    let all = mismatches(exchange, case, (rule, &request.step.asserts), sent);
    let stops = !all.is_empty() && !request.is_specified();
    for mismatch in all {
        let ending = match ending_for(exchange, &mismatch) {
            Ending::Never if request.is_specified() => Ending::UnlessKnown,
            ending => ending,
        };
        let cause = Cause::in_reply(&request.title(), &mismatch);
        case.report(exchange, RuleViolation::new(mismatch, cause).ending(ending));
    }
    if stops { Err(Stop::Judged) } else { Ok(()) }
}

/// A case goes on after a wrong field, unless the whole reply is unreadable or a later step needs that field.
pub(super) fn ending_for(exchange: &Exchange, mismatch: &Mismatch) -> Ending {
    let captures_it = |(key, term): (&str, &Term<Tests>)| {
        key == mismatch.place && term.table().is_some_and(|tests| tests.capture.is_some())
    };
    let is_needed = exchange.reply.code.is_none() || terms(&exchange.request.step.asserts).into_iter().any(captures_it);
    if is_needed && exchange.request.is_specified() { Ending::Always } else { Ending::Never }
}

fn mismatches<'r>(
    exchange: &Exchange<'_, 'r>,
    case: &mut CaseState<'r>,
    (rule, asserts): (&'r str, &'r spec::Asserts),
    sent: &Record,
) -> Vec<Mismatch<'r>> {
    // The request's values are there only for asserts that name them, or a field's name alone would find them too.
    let with_request = asserts.keys().any(|key| key.starts_with(SENT)).then(|| {
        let of_request = exchange.request.values().iter().map(|(at, text)| (path::join(SENT, at), text.clone()));
        FieldValues::from(Vec::from_iter(exchange.reply.values.list().iter().cloned().chain(of_request)))
    });
    let mut matcher = Matcher {
        spec: case.spec,
        reply: exchange.request.reply_message(),
        variables: &mut case.variables,
        pools: Some((&case.run.pools, case.serial)),
        captured: &mut case.captured,
        mismatches: Vec::new(),
    };
    let values = with_request.as_ref().unwrap_or(&exchange.reply.values).tree();
    matcher.check(asserts, values, Context { sent: &[sent], rule, key: "" });
    matcher.mismatches
}

/// How much it counts if a reply lacks what every reply to its request should show, such as an echoed id.
fn level_for_every_reply(exchange: &Exchange, was_invalid: bool) -> Level {
    let Some((due, code)) = exchange.expectation.zip(exchange.reply.code.as_ref()) else { return Level::Must };
    if code.is_success() {
        // An endpoint may refuse what the guide only implies. If it accepts it, the reply must be right.
        let took_the_chance = due.level == Level::Should && due.broken_by(code).is_none();
        return if took_the_chance { Level::Must } else { due.level };
    }

    let step = exchange.request.step;
    if step.is_mutated() && !exchange.request.is_control_request && step.mutate.is_empty() {
        // Nothing can be echoed from XML that is damaged, or that has a field twice.
        Level::Open
    } else if was_invalid {
        // The endpoint may have stopped reading at the violation.
        due.level.min(Level::Should)
    } else {
        due.level
    }
}

#[cfg(test)]
mod tests {
    use super::Asserts;
    use crate::checks::testing::*;

    #[test]
    fn a_step_is_held_to_its_assert() {
        let call = "call = 'getOrder'\nassert = { item = 'A' }";
        assert_eq!(found(Asserts, &WSDL, [(call, order("7", "A"))]), NOTHING);
        assert_eq!(found(Asserts, &WSDL, [(call, order("7", "B"))]), ["must reply-valid/item"]);

        let send = "send = 'order'\nassert = { code = 'TWICE' }";
        assert_eq!(found(Asserts, &TOML, [(send, receipt("OK", "A"))]), ["must accepted/code"]);
    }

    #[test]
    fn a_captured_value_serves_a_later_step() {
        let (first, second) =
            ("call = 'getOrder'\nassert.item.capture = 'it'", "call = 'getOrder'\nassert.item = '$it'");
        assert_eq!(found(Asserts, &WSDL, [(first, order("7", "A")), (second, order("7", "A"))]), NOTHING);
        assert_eq!(
            found(Asserts, &WSDL, [(first, order("7", "A")), (second, order("7", "B"))]),
            ["must reply-valid/item"]
        );
    }

    #[test]
    fn every_reply_repeats_what_its_request_demands() {
        assert_eq!(found(Asserts, &TOML, [(ORDER, receipt("OK", "A"))]), NOTHING);
        assert_eq!(found(Asserts, &TOML, [(ORDER, receipt("OK", "B"))]), ["must echo/item"]);
    }

    #[test]
    fn a_refusal_is_not_held_to_what_a_success_would_show() {
        let call = "call = 'getOrder'\nassert = { item = 'A' }";
        assert_eq!(found(Asserts, &WSDL, [(call, fault("Client", "No such order"))]), NOTHING);
    }
}
