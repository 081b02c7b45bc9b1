//! Holds a list to what the ledger knows. A record that a list lacks may be on another page, so that alone is no breach.

use super::{Breach, Event, Ledger, Record, Sight, Values, values_of};
use crate::spec::{path, rule};
use crate::words::quote;

/// The values of the list's item that has this id, with no numbers in their paths.
pub fn row_of(list: &Values, field: &str, id: &str) -> Option<Vec<(String, String)>> {
    let (own, _) = list.iter().find(|(path, text)| text.trim() == id && path::unnumbered(path) == field)?;
    // A list of bare ids has no row around each.
    let item = own.rsplit_once('/').map_or(own.as_str(), |(item, last)| if last.contains('[') { own } else { item });
    let is_inside = |path: &str| {
        path == own
            || path.strip_prefix(item).is_some_and(|rest| rest.starts_with('/') && path::unnumbered(path) != field)
    };
    Some(
        list.iter()
            .filter(|(path, _)| is_inside(path))
            .map(|(path, text)| (path::unnumbered(path), text.clone()))
            .collect(),
    )
}

impl Sight {
    /// The one field by which a request narrows the list that last showed the record, to a value that its row had.
    fn own_filter<'e>(&self, event: Event<'e>) -> Option<&'e String> {
        let (request, _) = self.listing.as_ref().filter(|(request, _)| request.len() + 1 == event.sent.len())?;
        let [(field, text)] = Vec::from_iter(event.sent.iter().filter(|it| !request.contains(it)))[..] else {
            return None;
        };
        let is_its_value = |(own, held): &(String, String)| path::name(own) == path::name(field) && held == text;
        self.seen.as_ref()?.iter().any(is_its_value).then_some(field)
    }
}

impl Ledger<'_> {
    pub(super) fn list(&mut self, event: Event) -> Vec<Breach> {
        let id_field = &self.resource.roles[event.operation].1;
        let length = values_of(event.reply, id_field).len();

        let mut breaches = Vec::new();
        for index in 0..self.records.len() {
            // Once its id has gone to another record, a row with that id is the other's.
            if self.records.get_index(index).is_none_or(|(name, _)| !self.has(name)) {
                continue;
            }
            let mut record = std::mem::take(&mut self.records[index]);
            let row = row_of(event.reply, id_field, &record.id).map(|row| self.steady(event.operation, &row));
            match row {
                Some(row) if record.deleted.is_some() => breaches.extend(self.still_listed(&record, &row, event)),
                Some(row) => {
                    breaches.extend(self.see(&mut record, event.operation, row));
                    let sight = &mut record.sights[event.operation];
                    match sight.own_filter(event) {
                        Some(filter) => sight.found_by.push(filter.clone()),
                        None => sight.listing = Some((event.sent.to_vec(), length)),
                    }
                }
                None => breaches.extend(
                    self.no_longer_listed(&mut record, length, event).or_else(|| self.not_found(&record, event)),
                ),
            }
            self.records[index] = record;
        }

        breaches.extend(self.left_behind(event));
        breaches.extend(self.judge_as_a_whole(event));
        breaches
    }

    fn still_listed(&self, record: &Record, row: &Values, event: Event) -> Option<Breach> {
        let (list, (delete, is_unfound)) = (event.operation, record.deleted.as_ref()?);
        let sight = record.sights.get(list)?;
        if sight.seen.as_deref() != Some(row) {
            // A filter that asks for deleted records may show one. One that only narrows the list may not.
            let filter = sight.own_filter(event).filter(|_| sight.is_unlisted)?;
            let summary = format!("{list} lists a record after {delete}, but only if it is filtered by {filter}");
            let (expected, got) = (format!("no {}, as with no filter", quote(&record.id)), "a row with it".into());
            return Some(Breach::new(rule::DELETED_IS_GONE, self.place(list), summary, expected, got));
        }

        let summary = format!("{list} still lists a record as it was, after {delete}");
        let reason = if *is_unfound { ", as a read no longer finds it" } else { "" };
        let (expected, got) = (format!("no {}{reason}", quote(&record.id)), "the same row as before".into());
        let breach = Breach::new(rule::DELETED_IS_GONE, self.place(list), summary, expected, got);
        Some(Breach { is_contradiction: *is_unfound, ..breach })
    }

    /// Where the same request now gets fewer rows, no other record can have pushed this one off the page.
    fn no_longer_listed(&self, record: &mut Record, length: usize, event: Event) -> Option<Breach> {
        let sight = record.sights.get_mut(event.operation)?;
        let (request, before) = sight.listing.take_if(|(request, _)| request == event.sent)?;
        let is_missed = length < before && sight.seen.is_some() && record.deleted.is_none() && !record.is_uncertain;
        sight.is_unlisted = length < before && record.deleted.is_some();
        if !is_missed {
            sight.listing = Some((request, before));
            return None;
        }

        let (rule, place, cause) = self.blame(sight.disturbances.last()?);
        let summary = format!("{} no longer lists a record after {cause}", event.operation);
        Some(Breach::new(rule, place, summary, format!("a row with {}", quote(&record.id)), "none".into()))
    }

    /// A filter that has found a record by one value must find it by the next. The whole list has just shown it.
    fn not_found(&self, record: &Record, event: Event) -> Option<Breach> {
        let sight =
            record.sights.get(event.operation).filter(|it| record.deleted.is_none() && it.disturbances.is_empty())?;
        // A filter may be a pattern, in which other characters mean something.
        let is_plain = |filter: &str| {
            values_of(event.sent, filter).concat().chars().all(|it| it.is_ascii_alphanumeric() || " _-".contains(it))
        };
        let filter = sight.own_filter(event).filter(|it| sight.found_by.contains(it) && is_plain(it))?;
        let summary = format!("{} no longer finds a record by its {filter}, after that has changed", event.operation);
        let (place, expected) =
            (self.place(&path::join(event.operation, filter)), format!("a row with {}", quote(&record.id)));
        Some(Breach::new(rule::READS_BACK, place, summary, expected, "none".into()))
    }

    fn left_behind(&self, event: Event) -> Option<Breach> {
        let is_listed = |mark: &str| event.reply.iter().any(|(_, text)| text.eq_ignore_ascii_case(mark));
        let (create, mark) = self.never_created.iter().find(|(_, mark)| is_listed(mark))?;
        let summary = format!("A refused {create} leaves a record behind, which {} shows", event.operation);
        let (expected, got) = (format!("no {}", quote(mark)), "a row with it".into());
        Some(Breach::new(rule::REFUSAL_CHANGES_NOTHING, self.place(create), summary, expected, got))
    }
}
