//! Enters the calls that may change records: creates, updates and deletes, and what is done to the records' owner.

use super::event::{Event, Trust, id_in, values_of};
use super::state::{Deletion, Ledger, Record};
use super::view_state::InterveningCall;
use super::violation::StateViolation;
use crate::checks::compare::is_same;
use crate::exchange::reply::Outcome;
use crate::generate::contract::names::{Verb, has_word, is_key, may_identify, may_overwrite};
use crate::spec::{Comparison, Role, SENT, View, path, rule, word_list};
use crate::words::quote;

impl Ledger<'_> {
    /// A create has succeeded. It breaks a rule if an earlier record of the sequence had the same id.
    pub(super) fn create(&mut self, event: Event) -> Option<StateViolation> {
        let id = id_in(&self.resource.id, event.sent, event.reply)?;
        // If the reply only repeats an id that the request has chosen, the service has issued none.
        let is_chosen = |(field, text): &(String, String)| {
            is_key(path::name(field)) && text.eq_ignore_ascii_case(&id) && id.len() > 5
        };
        let is_issued = !self.resource.id.starts_with(SENT) && !event.sent.iter().any(is_chosen);
        let same_id = self.records.values().rfind(|it| it.id == id && !it.is_uncertain);
        let keys = &self.resource.natural_keys;
        let shares_a_key = |it: &Record| {
            let is_shared = |key: &String| {
                is_same(
                    Comparison::FoldedText,
                    &values_of(&it.created_with, key).concat(),
                    &values_of(event.sent, key).concat(),
                )
            };
            keys.iter().any(is_shared)
        };
        let is_repeat =
            |it: &Record| self.resource.is_idempotent && (it.created_with == event.sent || shares_a_key(it));
        let violation = same_id.filter(|it| is_issued && !is_repeat(it)).map(|same_id| {
            let (place, when) = same_id
                .deleted
                .as_ref()
                .map_or(("", "to two records"), |_| ("after-delete", "again, after its record was deleted"));
            let summary = format!("{} issues an id {when}", event.operation);
            let violation =
                StateViolation::new(rule::UNIQUE_IDS, self.place(place), summary, "a new id".into(), quote(&id));
            StateViolation {
                is_contradiction: same_id.deleted.is_none() && self.resource.is_read_back(event.operation),
                ..violation
            }
        });

        let may_be_an_old_record = event.may_be_an_old_record;
        let mut record = Record { id, created_with: event.sent.to_vec(), may_be_an_old_record, ..Record::default() };
        // With two records under one id, a read may show either.
        let is_ambiguous = same_id.is_some_and(|it| it.deleted.is_none() && (violation.is_some() || is_repeat(it)));
        let trust = if is_ambiguous { Trust::Nothing } else { event.trust };

        // A record that the create has only found has the key that was sent, and its old values in the other fields.
        let is_claimed =
            |(field, _): &&(String, String)| !may_be_an_old_record || (keys.len() == 1 && keys.contains(field));
        let sent = Vec::from_iter(event.sent.iter().filter(is_claimed).cloned());
        self.write(&mut record, Event { trust, sent: &sent, ..event });
        if let Some(deleted) = same_id.filter(|it| it.deleted.is_some()) {
            for (reader, view) in &self.resource.views {
                record.view_states[reader].leftovers = leftovers(view, deleted, event);
            }
        }

        self.note_intervening(event, |name| name != event.record);
        self.records.shift_remove(event.record);
        self.records.insert(event.record.to_owned(), record);
        violation
    }

    /// A create was refused. Its unique texts are kept, to notice a list that shows them all the same.
    pub(super) fn refuse_creation(&mut self, event: Event) {
        let is_unique = |text: &str| text.as_bytes().windows(6).any(|it| it.iter().all(u8::is_ascii_digit));
        let is_taken = |text: &String| {
            self.records.values().any(|record| {
                let shown =
                    record.view_states.values().flat_map(|it| it.earlier.iter().chain(it.seen.iter().flatten()));
                record.id == *text || shown.chain(&record.created_with).any(|(_, own)| own.eq_ignore_ascii_case(text))
            })
        };
        let is_read_back = |field: &String| {
            let mut read_backs =
                self.resource.views.values().filter_map(|it| it.read_backs.get(event.operation)?.get(field));
            read_backs.any(|it| it.comparison.is_of_text())
        };

        let is_mark = |(field, text): &&(String, String)| {
            is_read_back(field) && may_identify(path::name(field)) && is_unique(text) && !is_taken(text)
        };
        let marks = Vec::from_iter(event.sent.iter().filter(is_mark));
        self.never_created.extend(marks.into_iter().map(|(_, text)| (event.operation.to_owned(), text.clone())));
        self.refused.push((event.operation.to_owned(), event.sent.into()));
        self.note_intervening(event, |_| true);
    }

    /// Notes that a call should have left some records, by their names, as they were.
    fn note_intervening(&mut self, event: Event, is_bystander: impl Fn(&str) -> bool) {
        let (is_refusal, is_create) =
            (event.outcome == Outcome::Refusal, self.resource.role_of(event.operation) == Some(Role::Create));
        let is_about_this_kind = self.resource.role_of(event.operation).is_some();
        let call = InterveningCall {
            operation: event.operation.into(),
            is_refusal,
            is_about_this_record: false,
            sent: event.sent.into(),
        };
        for (name, record) in self.records.iter_mut().filter(|(name, _)| is_bystander(name)) {
            // A call that names a second record, as a transfer does, may change that one too.
            if !is_refusal
                && event.sent.iter().any(|(path, text)| is_key(path::name(path)) && text.trim() == record.id)
                && !is_create
                && is_about_this_kind
            {
                record.is_uncertain = true;
                record
                    .view_states
                    .values_mut()
                    .for_each(|it| (it.seen, it.written, it.kept_values) = Default::default());
                continue;
            }

            // The last call in the list gets the blame for a change. A refusal that was about another record is the
            // least likely cause, so it goes first.
            let call = InterveningCall { is_about_this_record: name == event.record, ..call.clone() };
            let is_unlikely_cause = is_refusal && !call.is_about_this_record;
            for state in record.view_states.values_mut() {
                state.intervening.insert(if is_unlikely_cause { 0 } else { state.intervening.len() }, call.clone());
            }
        }
    }

    fn write(&self, record: &mut Record, event: Event) {
        for (reader, view) in &self.resource.views {
            record.view_states.entry(reader.clone()).or_default().write(view, event);
        }
    }

    /// An update, a delete or another call that takes the id of a record, with any outcome.
    pub(super) fn change(&mut self, role: Role, event: Event) {
        let Some(index) = self.records.get_index_of(event.record) else { return };
        let mut record = std::mem::take(&mut self.records[index]);
        match (event.outcome, role) {
            (Outcome::Refusal, _) => {}
            (_, Role::Use) if Verb::of(event.operation).only_reads() => {}
            (Outcome::Success, Role::Delete) if record.deleted.is_some() => {}
            (Outcome::Success, Role::Delete) => {
                record.deleted = Some(Deletion { operation: event.operation.to_owned(), is_confirmed: false })
            }
            _ => {
                // An id that the client chooses may be how a record is created anew.
                let is_issued = !self.resource.id.starts_with(SENT);
                let is_gone = record.deleted.as_ref().is_some_and(|it| it.is_confirmed);
                record.updated_when_gone =
                    (is_gone && is_issued && is_plain_update(event)).then(|| event.operation.to_owned());
                // What is written to a deleted record may bring it back.
                let is_understood = event.outcome == Outcome::Success && self.resource.is_read_back(event.operation);
                let was_deleted = record.deleted.take().is_some();
                record.is_uncertain |= !is_understood || was_deleted;
                let trust = if is_understood { event.trust } else { Trust::Nothing };
                self.write(&mut record, Event { trust, ..event });
            }
        }
        self.records[index] = record;

        match event.outcome {
            Outcome::Refusal => self.note_intervening(event, |name| name == event.record),
            Outcome::Success if role != Role::Use => self.note_intervening(event, |name| name != event.record),
            _ if Verb::of(event.operation).only_reads() => {}
            _ => self
                .records
                .values_mut()
                .flat_map(|it| it.view_states.values_mut())
                .for_each(|it| it.totals_may_have_moved = true),
        }
    }

    /// To suspend a customer may rightly change the status of their orders, or hide them. The orders' values must stay.
    pub(super) fn change_owner(&mut self, event: Event) {
        if !matches!(event.outcome, Outcome::Success | Outcome::Refusal) {
            return self.delete_owner(event);
        }
        self.note_intervening(event, |_| true);

        let is_plain = event.outcome == Outcome::Refusal || is_plain_update(event);
        for record in self.records.values_mut().filter(|_| !is_plain) {
            record.is_uncertain = true;
            record.view_states.values_mut().for_each(|it| it.status_may_have_moved = true);
        }
    }

    /// A service may delete an owner's records with it, or keep them, but it must treat them all alike.
    pub(super) fn delete_owner(&mut self, event: Event) {
        if event.outcome == Outcome::Refusal {
            return self.note_intervening(event, |_| true);
        }
        for record in self.records.values_mut().filter(|it| it.deleted.is_none()) {
            (record.is_orphan, record.is_uncertain) = (event.outcome == Outcome::Success, true);
            record
                .view_states
                .values_mut()
                .for_each(|it| (it.intervening, it.written, it.kept_values) = Default::default());
        }
    }
}

/// Whether a call has only changed a record's values. An update that takes a status may also restore or close the record.
fn is_plain_update(event: Event) -> bool {
    let is_status = |path: &str| has_word(word_list!("deleted-flag-words"), path::name(path));
    let is_update = Verb::of(event.operation) == Verb::Update || may_overwrite(event.operation);
    event.outcome == Outcome::Success && is_update && !event.sent.iter().any(|(path, _)| is_status(path))
}

/// The texts that a deleted record was given in fields that a new create leaves out. The new record must not show them.
/// A single word does not count, as it could be the field's default.
fn leftovers(view: &View, deleted: &Record, event: Event) -> Vec<(String, String)> {
    let read_backs = view.read_backs.get(event.operation).into_iter().flatten();
    let unsent = read_backs.filter(|(field, it)| it.comparison.is_of_text() && values_of(event.sent, field).is_empty());
    let given = unsent
        .flat_map(|(field, it)| values_of(&deleted.created_with, field).into_iter().map(|text| (it.at.clone(), text)));
    given.filter(|(_, text)| text.contains(|it: char| it == ' ' || it.is_ascii_digit())).collect()
}
