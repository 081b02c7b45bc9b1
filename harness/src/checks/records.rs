//! In a sequence on records, each reply agrees with what the sequence has written so far. The `ledger` knows what.

use super::ledger::{Event, Ledger, Trust};
use super::{CaseState, Check, RuleViolation};
use crate::exchange::reply::Outcome;
use crate::exchange::stop::Stop;
use crate::exchange::{Cause, Exchange, Mismatch};
use crate::generate::Variables;
use crate::generate::contract::{LARGE_NUMBER, Portability};
use crate::spec::{Resource, Role, path};

/// A longer value of a record is not kept for filtering a list by it.
const LONGEST_FILTER: usize = 40;

/// Catches a value that is not stored, an id that is given twice, and a record that outlives its delete.
pub struct Records;

impl Check for Records {
    fn check<'r>(&mut self, exchange: &Exchange<'_, 'r>, case: &mut CaseState<'r>) -> Result<(), Stop> {
        let request = exchange.request;
        let Some((ledger, record)) = case.ledger.as_mut().zip(request.record.as_deref()) else { return Ok(()) };
        let resource = ledger.resource();
        let trust = match request.portability {
            _ if request.violation.is_some() => Trust::Nothing,
            Portability::Plain => Trust::All,
            LARGE_NUMBER if resource.keeps_large_numbers => Trust::All,
            LARGE_NUMBER => Trust::WhatIsShown,
            _ => Trust::Nothing,
        };
        let breaches = ledger.enter(Event {
            operation: resource.name_of(request.step),
            record,
            outcome: outcome_for(resource, exchange),
            trust,
            may_be_another_s: request.step.mutate.keys().any(|it| resource.natural_keys.contains(&path::field(it))),
            sent: request.values(),
            reply: exchange.reply.values.list(),
        });

        let id_variable = Resource::id_variable(record);
        if let Some(id) = ledger.id_of(record).filter(|id| case.variables.get(&id_variable) != Some(id)) {
            case.variables.set(&id_variable, id);
            case.captured.push(id.to_owned());
        }
        keep_for_later_steps(exchange, ledger, record, &mut case.variables);

        for breach in breaches {
            let mismatch = Mismatch::new(breach.rule, breach.expected, breach.got);
            let violation = RuleViolation::new(mismatch, Cause::new(breach.place, breach.summary));
            case.report(exchange, if breach.is_contradiction { violation.certain() } else { violation });
        }
        Ok(())
    }
}

/// What an exchange has done to a record. Many a read answers with nothing, and not with a fault, if there is none.
pub fn outcome_for(resource: &Resource, exchange: &Exchange) -> Outcome {
    let (reply, is_read) = (exchange.reply, resource.role_of(&exchange.request.step.operation) == Some(Role::Read));
    if is_read && reply.outcome == Outcome::Success && reply.is_empty() { Outcome::Refusal } else { reply.outcome }
}

fn keep_for_later_steps(exchange: &Exchange, ledger: &Ledger, record: &str, variables: &mut Variables) {
    match ledger.resource().role_of(ledger.resource().name_of(exchange.request.step)) {
        // A later step may send the same on purpose, to be refused as a duplicate.
        Some(Role::Create) => {
            for (path, text) in exchange.request.values().iter().rev() {
                variables.set(&Resource::sent_variable(record, path::name(path)), text);
            }
        }
        // Or it may filter a list by what the record has shown. Only a short value can be a status or the like.
        Some(Role::Read | Role::List) => {
            for (path, text) in ledger.last_seen(record).filter(|(_, text)| text.len() <= LONGEST_FILTER) {
                variables.set(&Resource::seen_variable(record, path::name(path)), text);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::Records;
    use crate::checks::testing::*;

    const CREATE_A: &str = "call = 'createOrder'\nrecord = 'a'\nwith = { item = 'A' }";
    const CREATE_B: &str = "call = 'createOrder'\nrecord = 'b'\nwith = { item = 'B' }";
    const READ_A: &str = "call = 'getOrder'\nrecord = 'a'\nwith = { id = '7' }";

    #[test]
    fn a_record_that_reads_back_passes() {
        let exchanges = [(CREATE_A, created("7", "A")), (CREATE_B, created("8", "B")), (READ_A, order("7", "A"))];
        assert_eq!(Trial::on_orders().found(Records, &WSDL, exchanges), NOTHING);
    }

    #[test]
    fn an_id_that_is_given_twice_is_caught() {
        let exchanges = [(CREATE_A, created("7", "A")), (CREATE_B, created("7", "B"))];
        assert_eq!(Trial::on_orders().found(Records, &WSDL, exchanges), ["should unique-ids/order"]);
    }

    #[test]
    fn a_record_that_vanishes_is_caught() {
        let exchanges =
            [(CREATE_A, created("7", "A")), (READ_A, order("7", "A")), (READ_A, fault("Client", "No such order"))];
        assert_eq!(Trial::on_orders().found(Records, &WSDL, exchanges), ["should reads-back/order"]);
    }
}
