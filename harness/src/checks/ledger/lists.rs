//! Holds a list to what the ledger knows. A record that a list lacks may be on another page, so that alone is no violation.

use super::event::{Event, Values, row_of, values_of};
use super::state::{Deletion, Ledger, Record};
use super::view_state::ViewState;
use super::violation::StateViolation;
use crate::spec::{path, rule};
use crate::words::quote;

impl ViewState {
    /// The filter in a request, if it is the request that last listed the record plus one field with the record's own value,
    /// such as `status = open`.
    fn added_filter<'e>(&self, event: Event<'e>) -> Option<&'e String> {
        let (request, _) = self.listing.as_ref().filter(|(request, _)| request.len() + 1 == event.sent.len())?;
        let [(field, text)] = Vec::from_iter(event.sent.iter().filter(|it| !request.contains(it)))[..] else {
            return None;
        };
        let is_record_value = |(own, held): &(String, String)| path::name(own) == path::name(field) && held == text;
        self.seen.as_ref()?.iter().any(is_record_value).then_some(field)
    }
}

impl Ledger<'_> {
    pub(super) fn list(&mut self, event: Event) -> Vec<StateViolation> {
        let id_field = &self.resource.roles[event.operation].1;
        let length = values_of(event.reply, id_field).len();

        let mut violations = Vec::new();
        for index in 0..self.records.len() {
            // If the service has given this record's id to a later record, a row with that id shows the later one.
            if self.records.get_index(index).is_none_or(|(name, _)| !self.has(name)) {
                continue;
            }
            let mut record = std::mem::take(&mut self.records[index]);
            let row = row_of(event.reply, id_field, &record.id).map(|row| self.stable_values(event.operation, &row));
            match row {
                Some(row) if record.deleted.is_some() => violations.extend(self.still_listed(&record, &row, event)),
                Some(row) => {
                    violations.extend(self.judge_shown(&mut record, event.operation, row));
                    let state = &mut record.view_states[event.operation];
                    match state.added_filter(event) {
                        Some(filter) => state.found_by.push(filter.clone()),
                        None => state.listing = Some((event.sent.to_vec(), length)),
                    }
                }
                None => violations.extend(
                    self.no_longer_listed(&mut record, length, event).or_else(|| self.not_found(&record, event)),
                ),
            }
            self.records[index] = record;
        }

        violations.extend(self.left_behind(event));
        violations.extend(self.judge_as_a_whole(event));
        violations
    }

    fn still_listed(&self, record: &Record, row: &Values, event: Event) -> Option<StateViolation> {
        let (list, Deletion { operation: delete, is_confirmed }) = (event.operation, record.deleted.as_ref()?);
        let state = record.view_states.get(list)?;
        if state.seen.as_deref() != Some(row) {
            // A filter such as `status = deleted` may rightly show the record. A filter by one of its old values only
            // narrows the list, and may not.
            let filter = state.added_filter(event).filter(|_| state.is_unlisted)?;
            let summary = format!("{list} lists a record after {delete}, but only if it is filtered by {filter}");
            let (expected, got) = (format!("no {}, as with no filter", quote(&record.id)), "a row with it".into());
            return Some(StateViolation::new(rule::DELETED_IS_GONE, self.place(list), summary, expected, got));
        }

        let summary = format!("{list} still lists a record as it was, after {delete}");
        let reason = if *is_confirmed { ", as a read no longer finds it" } else { "" };
        let (expected, got) = (format!("no {}{reason}", quote(&record.id)), "the same row as before".into());
        let violation = StateViolation::new(rule::DELETED_IS_GONE, self.place(list), summary, expected, got);
        Some(StateViolation { is_contradiction: *is_confirmed, ..violation })
    }

    /// Where the same request now gets fewer rows, no other record can have pushed this one off the page.
    fn no_longer_listed(&self, record: &mut Record, length: usize, event: Event) -> Option<StateViolation> {
        let state = record.view_states.get_mut(event.operation)?;
        let (request, before) = state.listing.take_if(|(request, _)| request == event.sent)?;
        let is_missed = length < before && state.seen.is_some() && record.deleted.is_none() && !record.is_uncertain;
        state.is_unlisted = length < before && record.deleted.is_some();
        if !is_missed {
            state.listing = Some((request, before));
            return None;
        }

        let (rule, place, cause) = self.blame(state.intervening.last()?);
        let summary = format!("{} no longer lists a record after {cause}", event.operation);
        Some(StateViolation::new(rule, place, summary, format!("a row with {}", quote(&record.id)), "none".into()))
    }

    /// If a filter found the record by its old value, it must find it by the new value that the whole list has just shown.
    fn not_found(&self, record: &Record, event: Event) -> Option<StateViolation> {
        let state = record
            .view_states
            .get(event.operation)
            .filter(|it| record.deleted.is_none() && it.intervening.is_empty())?;
        // A filter may be a pattern, in which other characters mean something.
        let is_plain = |filter: &str| {
            values_of(event.sent, filter).concat().chars().all(|it| it.is_ascii_alphanumeric() || " _-".contains(it))
        };
        let filter = state.added_filter(event).filter(|it| state.found_by.contains(it) && is_plain(it))?;
        let summary = format!("{} no longer finds a record by its {filter}, after that has changed", event.operation);
        let (place, expected) =
            (self.place(&path::join(event.operation, filter)), format!("a row with {}", quote(&record.id)));
        Some(StateViolation::new(rule::READS_BACK, place, summary, expected, "none".into()))
    }

    fn left_behind(&self, event: Event) -> Option<StateViolation> {
        let is_listed = |mark: &str| event.reply.iter().any(|(_, text)| text.eq_ignore_ascii_case(mark));
        let (create, mark) = self.never_created.iter().find(|(_, mark)| is_listed(mark))?;
        let summary = format!("A refused {create} leaves a record behind, which {} shows", event.operation);
        let (expected, got) = (format!("no {}", quote(mark)), "a row with it".into());
        Some(StateViolation::new(rule::REFUSAL_CHANGES_NOTHING, self.place(create), summary, expected, got))
    }
}
