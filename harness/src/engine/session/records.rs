//! Calls that are about records: which record, several at once, and what the ledger and the model make of each reply.

use super::Session;
use super::call::Call;
use crate::checks::ledger::{Event, Ledger, Trust};
use crate::checks::model::Lockstep;
use crate::exchange::cause;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::Mismatch;
use crate::exchange::reply::{Outcome, Reply};
use crate::exchange::stop::Stop;
use crate::generate::contract::{LARGE_NUMBER, Portability, names};
use crate::spec::{Level, Resource, Role, Step, path};
use crate::threads::in_parallel;

/// A longer value of a record is not kept for filtering a list by it.
const LONGEST_FILTER: usize = 40;

impl<'r> Session<'r> {
    /// Makes the session a sequence on records of this kind.
    pub fn follow(&mut self, resource: &'r Resource) {
        (self.ledger, self.lockstep) =
            (Some(Ledger::new(resource)), Lockstep::new(self.shared.spec, self.shared.target.now()));
    }

    /// Sends a call, or all of its copies at once. A call about a record that was never created is left out, and
    /// so is a write to one that may be someone else's.
    pub(super) fn call_for_each_record(&mut self, step: &'r Step) -> Result<(), Stop> {
        if let Some((ledger, record)) = self.ledger.as_ref().zip(step.record.as_ref()) {
            let needs_one = !matches!(
                ledger.resource().role_of(ledger.resource().name_of(step)),
                None | Some(Role::Create | Role::List)
            );
            let only_reads = ledger.resource().role_of(&step.operation) == Some(Role::Read);
            let is_usable = ledger.has(record) && (only_reads || ledger.is_ours(record));
            if needs_one && ledger.resource().has_records() && !is_usable {
                return Ok(());
            }
        }

        let name = |copy: usize| {
            step.record.as_ref().map(|it| if copy == 0 { it.clone() } else { format!("{it}-{}", copy + 1) })
        };
        let calls = (0..step.copies()).map(|copy| self.prepare_call(step, name(copy))).collect::<Result<Vec<_>, _>>();
        let calls = match calls {
            // Changes that do not fit together cost a sequence only this step.
            Err(Stop::Skip(_)) if step.record.is_some() && !self.is_authored => return Ok(()),
            other => other?,
        };
        self.shared.pace(calls.len());
        calls.iter().for_each(|(call, _)| self.shared.health.note_sent(call.describe()));

        let (shared, barrier) = (self.shared, std::sync::Barrier::new(calls.len()));
        let send = |copy: usize| {
            barrier.wait();
            shared.exchange(calls[copy].1.clone())
        };
        let answers = if calls.len() == 1 { vec![send(0)] } else { in_parallel(calls.len(), send) };
        for ((call, _), (mut exchange, failure)) in calls.iter().zip(answers) {
            exchange.is_concurrent = calls.len() > 1;
            self.receive_call(call, exchange, failure)?;
            self.calls_so_far.push(call.in_brief());
        }
        Ok(())
    }

    /// Many a read answers with nothing, and not with a fault, if there is no such record.
    pub(super) fn outcome_for_records(&self, call: &Call, reply: &Reply) -> Outcome {
        let is_read =
            self.ledger.as_ref().is_some_and(|it| it.resource().role_of(&call.step.operation) == Some(Role::Read));
        if is_read && reply.outcome == Outcome::Success && reply.is_empty() { Outcome::Refusal } else { reply.outcome }
    }

    pub(super) fn judge_by_ledger(&mut self, call: &Call<'r>, reply: &Reply) {
        let outcome = self.outcome_for_records(call, reply);
        let Some((ledger, record)) = self.ledger.as_mut().zip(call.record.as_deref()) else { return };
        let trust = match call.instance.portability {
            Portability::Plain if call.violation.is_none() => Trust::All,
            LARGE_NUMBER if call.violation.is_none() && ledger.resource().keeps_large_numbers => Trust::All,
            LARGE_NUMBER if call.violation.is_none() => Trust::WhatIsShown,
            _ => Trust::Nothing,
        };
        let operation = ledger.resource().name_of(call.step);
        let breaches = ledger.enter(Event {
            operation,
            record,
            outcome,
            trust,
            may_be_another_s: call
                .step
                .mutate
                .keys()
                .any(|it| ledger.resource().natural_keys.contains(&path::field(it))),
            sent: &call.values,
            reply: &reply.values,
        });
        if let Some(id) =
            ledger.id_of(record).filter(|id| self.variables.get(&Resource::id_variable(record)) != Some(id))
        {
            self.variables.set(&Resource::id_variable(record), id);
            self.captured.push(id.to_owned());
        }

        // A later step may send the same on purpose, to be refused as a duplicate.
        for (path, text) in
            call.values.iter().rev().filter(|_| ledger.resource().role_of(operation) == Some(Role::Create))
        {
            self.variables.set(&Resource::sent_variable(record, path::name(path)), text);
        }

        // Or it may filter a list by what the record has shown. Only a short value can be a status or the like.
        if matches!(ledger.resource().role_of(operation), Some(Role::Read | Role::List)) {
            for (path, text) in ledger.last_seen(record).filter(|(_, text)| text.len() <= LONGEST_FILTER) {
                self.variables.set(&Resource::seen_variable(record, path::name(path)), text);
            }
        }

        for breach in breaches {
            let mismatch = Mismatch::new(breach.rule, breach.expected, breach.got);
            let level = if breach.is_contradiction { Level::Must } else { self.shared.spec.rules[breach.rule].level };
            self.report_at(call, &mismatch, (&breach.place, breach.summary), level);
        }
    }

    /// Where the service goes another way than the model, the two are no longer in one state. The model then drops
    /// out, and the rest of the sequence is judged as if there were none.
    pub(super) fn judge_by_model(&mut self, call: &Call<'r>, reply: &Reply) -> Result<(), Stop> {
        let Some(mut lockstep) = self.lockstep.take() else { return Ok(()) };
        let is_in_step = match call.violation {
            Some(_) => reply.outcome == Outcome::Refusal,
            None => self.hold_to_model(&mut lockstep, call, reply)?,
        };
        self.lockstep = is_in_step.then_some(lockstep);
        Ok(())
    }

    /// Whether the service has gone the model's way, whatever values it has given.
    fn hold_to_model(&mut self, lockstep: &mut Lockstep, call: &Call<'r>, reply: &Reply) -> Result<bool, Stop> {
        let (spec, operation) = (self.shared.spec, &call.step.operation);
        let Some(due) = lockstep.predict(spec, operation, &call.values) else { return Ok(true) };
        if due.rules.is_empty() {
            return Err(Stop::Error("the model has failed".into()));
        }
        let Some(outcome) = reply.seen.code.as_ref() else { return Ok(false) };

        // The model knows only this sequence. Another case may have taken a name or a code that has to be unique.
        let expectation = Expectation::of(spec, &due.rules, &[]);
        let may_be_taken = |path: &String| names::may_be_unique(path::name(path));
        let is_excused = reply.outcome == Outcome::Refusal && call.step.mutate.keys().any(may_be_taken);
        // A crash is a defect already, and a value that stacks get wrong shows nothing of the rules.
        if !expectation.is_refusal && (is_excused || reply.outcome == Outcome::Crash)
            || call.instance.portability != Portability::Plain
        {
            return Ok(false);
        }
        if let Some((rule, level)) = expectation.broken_by(outcome) {
            // A rule that refuses names its own cause. What is wrongly refused is told apart by its fields.
            let place = if expectation.is_refusal { operation.clone() } else { path::join(operation, &call.fields()) };
            let summary = format!("{operation} gives {outcome}, not {}", expectation.describe());
            self.report_at(
                call,
                &Mismatch::new(rule, expectation.describe(), reply.seen.describe()),
                (&place, summary),
                level,
            );
            return Ok(false);
        }

        let values = if outcome.is_success() && !expectation.is_refusal {
            lockstep.compare(&due, &reply.values, expectation.code_rule)
        } else {
            Vec::new()
        };
        for mismatch in &values {
            let cause = cause::of_reply(operation, mismatch);
            self.report_at(call, mismatch, (&cause.place, cause.summary), spec.rules[mismatch.rule].level);
        }
        // Where a rule leaves the outcome open, the service may have gone the other way.
        Ok(outcome.is_success() != expectation.is_refusal)
    }
}
