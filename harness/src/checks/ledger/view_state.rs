//! What one read or list must show of one record, after the calls so far.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::event::{Event, Trust, Values, values_of};
use crate::checks::compare::{is_same, is_unclaimed};
use crate::exchange::reply::Outcome;
use crate::spec::{Comparison, ReadBack, View, path};

/// What was last written to one field.
pub struct Written {
    pub operation: String,
    pub field: String,
    pub values: Vec<String>,
    pub comparison: Comparison,
    /// The reply to the write showed these very values.
    pub is_shown: bool,
    /// The values that the field has had before.
    pub before: Vec<String>,
    /// How many items the field's list was given, if those replace all earlier ones.
    pub items: Option<usize>,
}

/// A value that a record had before an update which did not send that field.
pub struct KeptValue {
    pub update: String,
    pub at: String,
    pub values: Vec<String>,
    /// The update has such a field, and left it out, which may rightly clear it. Otherwise the value must stay.
    pub is_omitted: bool,
}

/// A call that should have left a record as it was.
#[derive(Clone)]
pub struct InterveningCall {
    pub operation: Rc<str>,
    /// The call was refused. Otherwise it was a successful write to another record.
    pub is_refusal: bool,
    pub is_about_this_record: bool,
    pub sent: Rc<Values>,
}

/// What one view must show of one record.
#[derive(Default)]
pub struct ViewState {
    /// By field of the view. They are cleared once the view has been called and judged.
    pub written: IndexMap<String, Written>,
    pub kept_values: Vec<KeptValue>,
    /// What the view last showed, if nothing has been meant to change the record since.
    pub seen: Option<Vec<(String, String)>>,
    /// What the view showed before the last write.
    pub outdated: Option<Vec<(String, String)>>,
    /// Each value that a field has had, or was given, before the last write.
    pub earlier: Vec<(String, String)>,
    /// What a deleted record with the same id held, in fields that this record was not given.
    pub leftovers: Vec<(String, String)>,
    /// The calls that should have changed nothing, since the view last showed the record. The last is the likeliest cause
    /// of a change.
    pub intervening: Vec<InterveningCall>,
    /// Since then, a call such as `pay` has succeeded on another record, which may rightly change this record's totals.
    pub totals_may_have_moved: bool,
    /// Since then, a call has changed the record's owner, which may rightly change the record's status too.
    pub status_may_have_moved: bool,
    /// For a list: the request that last showed the record, and how many rows it got.
    pub listing: Option<(Vec<(String, String)>, usize)>,
    /// That request has lacked the record since it was deleted.
    pub is_unlisted: bool,
    /// The filters by which the list has found the record, when they had its values.
    pub found_by: Vec<String>,
}

impl ViewState {
    /// Enters a write to the record: what the view must show of it next.
    pub fn write(&mut self, view: &View, event: Event) {
        let untouched = view.untouched.get(event.operation).into_iter().flatten().map(|at| (at, false));
        let is_omitted = |(field, _): &(&String, &ReadBack)| {
            !event.sent.iter().any(|(path, _)| path::is_within(&path::unnumbered(path), field))
                && !field.ends_with(path::TYPE)
        };
        let omitted =
            view.read_backs.get(event.operation).into_iter().flatten().filter(is_omitted).map(|(_, it)| (&it.at, true));
        let as_seen = |(at, is_omitted): (&String, bool)| {
            let seen =
                self.seen.as_ref().filter(|_| event.outcome == Outcome::Success && self.intervening.is_empty())?;
            Some(KeptValue {
                update: event.operation.to_owned(),
                at: at.clone(),
                values: values_of(seen, at),
                is_omitted,
            })
        };
        self.kept_values = untouched.chain(omitted).filter_map(as_seen).collect();

        self.earlier.extend(self.seen.iter().flatten().cloned());
        self.outdated = self.seen.take().or(self.outdated.take());
        for (at, unread) in std::mem::take(&mut self.written) {
            self.earlier.extend(unread.values.into_iter().map(|text| (at.clone(), text)));
        }
        (self.intervening, self.leftovers, self.is_unlisted) = Default::default();

        let read_backs = view.read_backs.get(event.operation).filter(|_| event.trust != Trust::Nothing);
        for (field, ReadBack { at, shown_at, comparison, replaced_list }) in read_backs.into_iter().flatten() {
            let mut values = values_of(event.sent, field);
            values.retain(|text| !is_unclaimed(*comparison, text));
            let shown = shown_at.as_ref().map(|it| values_of(event.reply, it)).unwrap_or_default();
            let shows = |comparison| values.iter().all(|sent| shown.iter().any(|got| is_same(comparison, sent, got)));

            // A service may round 1.2345 to 1.23. If the write's reply shows 1.2345, the read must show that too.
            let comparison = if shows(comparison.exact()) { comparison.exact() } else { *comparison };
            let is_shown = shows(comparison);
            if !values.is_empty() && (is_shown || event.trust == Trust::All) {
                let (operation, field) = (event.operation.to_owned(), field.clone());
                let before = values_of(&self.earlier, at);
                let items = replaced_list.as_ref().map(|list| count_items(event.sent, list));
                self.written
                    .insert(at.clone(), Written { operation, field, values, comparison, is_shown, before, items });
            }
        }
    }
}

/// How many items a message has of a repeated element.
fn count_items(values: &Values, list: &str) -> usize {
    let depth = list.split('/').count();
    let inside = values.iter().filter(|(path, _)| path::is_within(&path::unnumbered(path), list));
    IndexSet::<Vec<_>>::from_iter(inside.map(|(path, _)| path.split('/').take(depth).collect())).len()
}
