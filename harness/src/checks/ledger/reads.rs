//! Holds a read to what the ledger knows: whether it finds a record that should be there, or one that should be gone.

use super::event::Event;
use super::state::{Deletion, Ledger, Record};
use super::view_state::InterveningCall;
use super::violation::StateViolation;
use crate::exchange::reply::Outcome;
use crate::spec::{Role, rule};

impl Ledger<'_> {
    pub(super) fn read(&mut self, event: Event) -> Vec<StateViolation> {
        let is_answered = matches!(event.outcome, Outcome::Success | Outcome::Refusal);
        let Some(index) = self.records.get_index_of(event.record).filter(|_| is_answered) else { return Vec::new() };
        let (mut record, now) =
            (std::mem::take(&mut self.records[index]), self.stable_values(event.operation, event.reply));

        let mut violations = Vec::from_iter(self.read_orphan(&mut record, event));
        if let Some(update) = record.updated_when_gone.take().filter(|_| event.outcome == Outcome::Success) {
            let summary = format!("{update} brings a deleted record back");
            let (expected, got) = ("a refusal, as before that update".into(), "the record".into());
            violations.push(StateViolation::new(rule::DELETED_IS_GONE, self.place(&update), summary, expected, got));
        }
        match (&mut record.deleted, event.outcome) {
            (Some(deletion), Outcome::Refusal) => deletion.is_confirmed = !record.is_orphan,
            // After a soft delete, a read that shows only a part of the record may have no status to show.
            (Some(Deletion { is_confirmed: false, .. }), _)
                if self.resource.reader().is_some_and(|it| it != event.operation) => {}
            (Some(Deletion { operation: delete, .. }), _) => {
                let is_as_it_was =
                    record.view_states.get(event.operation).is_some_and(|it| it.seen.as_ref() == Some(&now));
                let summary = format!("{} still gives a record as it was, after {delete}", event.operation);
                let (expected, got) = ("a refusal, or another status".into(), "the same reply as before".into());
                let violation =
                    StateViolation::new(rule::DELETED_IS_GONE, self.place(event.operation), summary, expected, got);
                violations.extend(is_as_it_was.then_some(violation));
            }
            (None, Outcome::Refusal) => violations.extend(self.lost(&record, event)),
            (None, _) => violations.extend(self.judge_shown(&mut record, event.operation, now)),
        }
        self.records[index] = record;
        violations
    }

    /// The first read of a record since its owner was deleted.
    fn read_orphan(&mut self, record: &mut Record, event: Event) -> Option<StateViolation> {
        let delete = self.resource.deletes_owner.as_ref().filter(|_| record.is_orphan && record.deleted.is_none())?;
        if event.outcome == Outcome::Refusal {
            (self.orphans.some_are_gone, record.deleted) =
                (true, Some(Deletion { operation: delete.clone(), is_confirmed: false }));
        } else {
            self.orphans.some_are_kept = true;
        }

        let summary = format!("{delete} deletes some of the records that belong to its own, and leaves others");
        let (expected, got) =
            ("all of them, or none".into(), format!("some that {} finds, and some that it does not", event.operation));
        (self.orphans.some_are_gone && self.orphans.some_are_kept)
            .then(|| StateViolation::new(rule::DELETED_IS_GONE, self.place(delete), summary, expected, got))
    }

    /// A read has not found a record that should be there.
    fn lost(&self, record: &Record, event: Event) -> Option<StateViolation> {
        let state = record.view_states.get(event.operation).filter(|_| !record.is_uncertain)?;
        // An update may rightly set a status that hides the record.
        let was_just_created = state.earlier.is_empty()
            && state.written.values().any(|it| self.resource.role_of(&it.operation) == Some(Role::Create));

        let (rule, place, cause) = match state.intervening.last() {
            Some(call) if state.seen.is_some() => self.blame(call),
            _ if state.seen.is_some() || was_just_created => {
                (rule::READS_BACK, self.place(""), "it was created".into())
            }
            _ => return None,
        };
        let summary = format!("{} does not find a record after {cause}", event.operation);
        Some(StateViolation::new(rule, place, summary, "the record".into(), "a refusal, or an empty reply".into()))
    }

    /// The rule that a call has broken if it has changed a record, the place of that defect, and the call in words.
    pub(super) fn blame(&self, call: &InterveningCall) -> (&'static str, String, String) {
        let InterveningCall { operation, is_refusal, .. } = call;
        match is_refusal {
            true => (rule::REFUSAL_CHANGES_NOTHING, self.place(operation), format!("a refused {operation}")),
            false if self.resource.role_of(operation).is_none() => {
                (rule::OWN_RECORD, self.place(operation), format!("{operation} on its owner"))
            }
            false => (rule::OWN_RECORD, self.place(operation), format!("{operation} on another record")),
        }
    }
}
