//! Holds a list as a whole to what it showed before: its pages, its total, and the rows that it has gained.

use super::event::{Event, row_of, values_of};
use super::state::{Ledger, Listing};
use super::violation::StateViolation;
use crate::generate::contract::names;
use crate::spec::{Paging, path, rule};
use crate::words::{counted, quote};

/// A request's number in a field. A field that is left out counts as 0.
fn number_in(request: &[(String, String)], field: &str) -> Option<usize> {
    values_of(request, field).first().map_or(Some(0), |it| it.trim().parse().ok())
}

impl Ledger<'_> {
    pub(super) fn judge_as_a_whole(&mut self, event: Event) -> Vec<StateViolation> {
        let ids = values_of(event.reply, &self.resource.roles[event.operation].1);
        let now = Listing { request: event.sent.to_vec(), ids };
        let paging = self.resource.views.get(event.operation).and_then(|view| view.paging.as_ref());
        let violations = match self.lists.get(event.operation) {
            Some(before) if before.request == now.request => self.gained(before, &now, event),
            Some(before) => paging.and_then(|paging| self.misplaced_page(paging, before, &now, event)),
            None => None,
        };

        let is_first_page = paging.is_none_or(|it| number_in(&now.request, &it.position).is_some_and(|it| it <= 1));
        let miscounted = if is_first_page { self.miscounted(now.ids.len(), event) } else { None };
        if self.lists.get(event.operation).is_none_or(|before| before.request == now.request) {
            self.lists.insert(event.operation.to_owned(), now);
        }
        violations.into_iter().chain(miscounted).collect()
    }

    /// A row that has appeared though only refused creates were sent, and that has a value from a refused request.
    fn gained(&self, before: &Listing, now: &Listing, event: Event) -> Option<StateViolation> {
        let id = now.ids.iter().find(|it| !before.ids.contains(it))?;
        let row = row_of(event.reply, &self.resource.roles[event.operation].1, id.trim())?;
        let is_shown = |(field, text): &(String, String)| {
            text.len() > 2 && row.iter().any(|(own, shown)| path::name(own) == path::name(field) && shown == text)
        };
        let (create, _) = self.refused.iter().rfind(|(_, sent)| sent.iter().any(is_shown))?;

        let summary = format!("A refused {create} leaves a record behind, which {} shows", event.operation);
        let (expected, got) = ("no new row".into(), format!("a row with {}", quote(id)));
        Some(StateViolation::new(rule::REFUSAL_CHANGES_NOTHING, self.place(create), summary, expected, got))
    }

    /// A later page that does not have the rows which the whole list has there.
    ///
    /// A position may count rows or pages, from 0 or from 1, whatever its name says. Any of those will do.
    fn misplaced_page(&self, paging: &Paging, whole: &Listing, page: &Listing, event: Event) -> Option<StateViolation> {
        let Paging { position, size } = paging;
        let filters = |it: &Listing| {
            Vec::from_iter(it.request.iter().filter(|(field, _)| field != position && field != size).cloned())
        };
        let (at, rows) = (number_in(&page.request, position)?, number_in(&page.request, size)?);
        let is_comparable = number_in(&whole.request, position)? == 0 && filters(whole) == filters(page);
        // The sequence must have made enough rows itself, or its finding would not stand alone.
        let is_long_enough = whole.ids.len().min(self.records.len()) >= at.saturating_mul(rows).saturating_add(rows);
        // A service may have a least size for its pages.
        if !is_comparable || !is_long_enough || at < 2 || rows == 0 || page.ids.len() > rows {
            return None;
        }

        let starts = [at, at - 1, at * rows, (at - 1) * rows];
        let is_in_place = starts.iter().any(|&start| page.ids.starts_with(&whole.ids[start..start + rows]));
        let start = whole.ids.iter().position(|id| page.ids.first() == Some(id))?;
        // Rows that come in another order each time say nothing about pages.
        let is_a_run = whole.ids[start..].starts_with(&page.ids);

        let summary = format!("{} skips or repeats records between its pages", event.operation);
        let expected = format!("the {} that the whole list has at {position} {at}", counted(rows, "row"));
        let got = format!("rows {} to {} of the whole list", start + 1, start + page.ids.len());
        let violation = StateViolation::new(
            rule::READS_BACK,
            self.place(&path::join(event.operation, position)),
            summary,
            expected,
            got,
        );
        (is_a_run && !is_in_place).then_some(violation)
    }

    /// A total that stays as it was, though the same request now gets fewer rows.
    fn miscounted(&mut self, rows: usize, event: Event) -> Option<StateViolation> {
        let paging = self.resource.views.get(event.operation).and_then(|view| view.paging.as_ref());
        let is_cut =
            paging.is_some_and(|it| number_in(event.sent, &it.size).is_some_and(|size| size > 0 && size <= rows));
        let is_total = |field: &str| names::is_total(path::name(field)) && !field.contains('[');
        let id = &self.resource.roles[event.operation].1;
        let item = id.rsplit_once('/').map_or(id.as_str(), |(item, _)| item);
        let numbers =
            event.reply.iter().filter(|(field, _)| is_total(field) && !path::is_within(field, item) && !is_cut);
        let now = Vec::from_iter(
            numbers.filter_map(|(field, text)| Some((field.clone(), text.trim().parse::<usize>().ok()?))),
        );
        let (rows_before, before) =
            self.totals.insert(format!("{} {:?}", event.operation, event.sent), (rows, now.clone()))?;
        let has_lost_one = rows < rows_before && self.records.values().any(|it| it.deleted.is_some());
        let (field, total) = now.iter().find(|it| has_lost_one && it.1 >= rows_before && before.contains(it))?;

        let summary = format!("{} still counts a deleted record in {field}", event.operation);
        let (place, expected) =
            (self.place(&path::join(event.operation, field)), format!("less than {total}, as the list has lost a row"));
        Some(StateViolation::new(rule::DELETED_IS_GONE, place, summary, expected, total.to_string()))
    }
}
