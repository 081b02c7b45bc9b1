//! In a sequence on records, the service does what the spec's model script does.

mod lockstep;

use lockstep::Lockstep;

use super::{CaseState, Check, RuleViolation};
use crate::exchange::expectation::Expectation;
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::generate::contract::{Portability, names};
use crate::spec::path;

/// Catches a broken business rule, such as an order that is accepted although nothing is in stock.
#[derive(Default)]
pub enum Model {
    #[default]
    NotStarted,
    InStep(Box<Lockstep>),
    /// There is no model, or the service has gone another way and so is no longer in the model's state. The rest of the
    /// sequence is judged as if there were none.
    Out,
}

impl Check for Model {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let lockstep = match std::mem::replace(self, Self::Out) {
            Self::NotStarted => {
                case.ledger.as_ref().and_then(|_| Lockstep::new(case.spec, case.variables.clock)).map(Box::new)
            }
            Self::InStep(lockstep) => Some(lockstep),
            Self::Out => None,
        };
        let Some(mut lockstep) = lockstep else { return Ok(()) };

        let is_in_step = match exchange.request.violation {
            Some(_) => exchange.reply.outcome == Outcome::Refusal,
            None => compare(&mut lockstep, exchange, case)?,
        };
        if is_in_step {
            *self = Self::InStep(lockstep);
        }
        Ok(())
    }
}

/// Whether the service has gone the model's way, whatever values it has given.
fn compare<'r>(lockstep: &mut Lockstep, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<bool, Stop> {
    let (spec, request, reply) = (case.spec, exchange.request, exchange.reply);
    let operation = &request.step.operation;
    let Some(due) = lockstep.predict(spec, operation, request.values()) else { return Ok(true) };
    if due.rules.is_empty() {
        return Err(Stop::Error("the model has failed".into()));
    }
    let Some(code) = &reply.code else { return Ok(false) };

    // The model knows only this sequence. Another case may have taken a name or a code that has to be unique.
    let expectation = Expectation::of(spec, &due.rules, &[]);
    let may_be_taken = |path: &String| names::may_be_unique(path::name(path));
    let is_excused = reply.outcome == Outcome::Refusal && request.step.mutate.keys().any(may_be_taken);
    // A crash is a defect already, and a value that stacks get wrong shows nothing of the rules.
    let is_crash = reply.outcome == Outcome::Crash;
    if (!expectation.is_refusal && (is_excused || is_crash)) || request.portability != Portability::Plain {
        return Ok(false);
    }

    if let Some((rule, level)) = expectation.broken_by(code) {
        // A rule that refuses names its own cause. What is wrongly refused is told apart by its fields.
        let place = if expectation.is_refusal { operation.clone() } else { request.mutated_fields() };
        let cause = Cause::new(place, format!("{operation} gives {code}, not {}", expectation.describe()));
        let mismatch = Mismatch::new(rule, expectation.describe(), reply.describe());
        case.report(exchange, RuleViolation::new(mismatch, cause).at_most(level));
        return Ok(false);
    }

    if code.is_success() && !expectation.is_refusal {
        for mismatch in lockstep.compare(&due, reply.values.list(), expectation.code_rule) {
            let cause = Cause::in_reply(operation, &mismatch);
            case.report(exchange, RuleViolation::new(mismatch, cause));
        }
    }
    // Where a rule leaves the outcome open, the service may have gone the other way.
    Ok(code.is_success() != expectation.is_refusal)
}

#[cfg(test)]
mod tests {
    use super::Model;
    use crate::checks::testing::*;

    const CREATE: &str = "call = 'createOrder'\nrecord = 'a'\nwith = { item = 'A' }";
    const SOLD_OUT: &str = "call = 'createOrder'\nrecord = 'b'\nwith = { item = 'GONE' }";

    fn against_the_model<const N: usize>(exchanges: [(&str, Answer); N]) -> Vec<String> {
        Trial::on_orders().found(Model::default(), &WSDL_WITH_MODEL, exchanges)
    }

    #[test]
    fn a_service_that_agrees_passes_with_ids_of_its_own() {
        assert_eq!(against_the_model([(CREATE, created("7", "A")), (SOLD_OUT, fault("Client", "Sold out"))]), NOTHING);
    }

    #[test]
    fn a_missed_refusal_and_a_wrong_value_are_caught() {
        assert_eq!(against_the_model([(SOLD_OUT, created("7", "GONE"))]), ["must sold-out/createOrder"]);
        assert_eq!(against_the_model([(CREATE, created("7", "B"))]), ["must created/item"]);
    }

    #[test]
    fn after_a_crash_the_model_no_longer_knows_the_state() {
        assert_eq!(against_the_model([(CREATE, fault("Server", "Oops")), (SOLD_OUT, created("7", "GONE"))]), NOTHING);
    }
}
