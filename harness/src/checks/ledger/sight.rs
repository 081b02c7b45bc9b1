//! What one read or list must show of one record, after the calls so far.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::{Event, Trust, Values, values_of};
use crate::checks::compare::{is_same, is_unclaimed};
use crate::exchange::reply::Outcome;
use crate::spec::{Comparison, Mirror, View, path};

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

/// A value that an update was not given.
pub struct Spared {
    pub update: String,
    pub at: String,
    pub values: Vec<String>,
    /// The request could have had the field. If it could not, the value must stay as it is.
    pub is_omitted: bool,
}

/// A call that should have left a record as it was.
#[derive(Clone)]
pub struct Disturbance {
    pub operation: Rc<str>,
    /// It was refused. Any other was a write to another record.
    pub is_refusal: bool,
    /// It was about this very record.
    pub is_own: bool,
    pub sent: Rc<Values>,
}

/// What one view must show of one record.
#[derive(Default)]
pub struct Sight {
    /// By field of the view. A call that bears them out clears them.
    pub written: IndexMap<String, Written>,
    pub spared: Vec<Spared>,
    /// What it last showed, if nothing has been meant to change the record since.
    pub seen: Option<Vec<(String, String)>>,
    /// What it showed before the last write.
    pub outdated: Option<Vec<(String, String)>>,
    /// Each value that a field has had, or was given, before the last write.
    pub earlier: Vec<(String, String)>,
    /// What a deleted record with the same id held, in fields that this one was not given.
    pub leftovers: Vec<(String, String)>,
    /// The calls since it showed the record that should have changed nothing. The last is the likeliest to be at fault.
    pub disturbances: Vec<Disturbance>,
    /// Since then, a call that only refers to another record has succeeded. This one's totals may have followed it.
    pub is_stirred: bool,
    /// The same for a call that has changed its owner. Then its status may have followed too.
    pub may_follow_owner: bool,
    /// For a list: the request that last showed the record, and how many rows it got.
    pub listing: Option<(Vec<(String, String)>, usize)>,
    /// That request has lacked the record since it was deleted.
    pub is_unlisted: bool,
    /// The filters by which the list has found the record, when they had its values.
    pub found_by: Vec<String>,
}

impl Sight {
    /// Enters a write to the record: what the view must show of it next.
    pub fn write(&mut self, view: &View, event: Event) {
        let spared = view.spared.get(event.operation).into_iter().flatten().map(|at| (at, false));
        let is_omitted = |(field, _): &(&String, &Mirror)| {
            !event.sent.iter().any(|(path, _)| path::is_within(&path::unnumbered(path), field))
                && !field.ends_with(path::TYPE)
        };
        let omitted =
            view.mirrors.get(event.operation).into_iter().flatten().filter(is_omitted).map(|(_, it)| (&it.at, true));
        let as_seen = |(at, is_omitted): (&String, bool)| {
            let seen =
                self.seen.as_ref().filter(|_| event.outcome == Outcome::Success && self.disturbances.is_empty())?;
            Some(Spared { update: event.operation.to_owned(), at: at.clone(), values: values_of(seen, at), is_omitted })
        };
        self.spared = spared.chain(omitted).filter_map(as_seen).collect();

        self.earlier.extend(self.seen.iter().flatten().cloned());
        self.outdated = self.seen.take().or(self.outdated.take());
        for (at, unread) in std::mem::take(&mut self.written) {
            self.earlier.extend(unread.values.into_iter().map(|text| (at.clone(), text)));
        }
        (self.disturbances, self.leftovers, self.is_unlisted) = Default::default();

        let mirrors = view.mirrors.get(event.operation).filter(|_| event.trust != Trust::Nothing);
        for (field, Mirror { at, shown_at, comparison, replaced_list }) in mirrors.into_iter().flatten() {
            let mut values = values_of(event.sent, field);
            values.retain(|text| !is_unclaimed(*comparison, text));
            let shown = shown_at.as_ref().map(|it| values_of(event.reply, it)).unwrap_or_default();
            let shows = |comparison| values.iter().all(|sent| shown.iter().any(|got| is_same(comparison, sent, got)));

            // A service may round a value. Once it has shown all of it, it has said that it does not.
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
