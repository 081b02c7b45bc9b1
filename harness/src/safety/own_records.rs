//! The ids of the records that a run has created, and how many of those records it has not deleted again.

use std::sync::Mutex;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::unused_ids::names_nothing;
use crate::spec::LinkEnd;
use crate::threads::lock;

/// So many ids of one kind are remembered. Past that the oldest are forgotten, except for the first quarter, which baselines may use.
const MOST_REMEMBERED: usize = 20_000;
/// A report names so many of the records that one operation has left behind.
const MOST_NAMED: usize = 5;

/// What one operation has created, and the run has not deleted.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct LeftBehind {
    pub count: u64,
    /// The ids of the newest few, if the operation gives ids.
    pub ids: Vec<String>,
}

/// What one operation has given as new ids.
#[derive(Default)]
struct IssuedIds {
    /// Each id, and whether its record is still there.
    ids: IndexMap<String, bool, foldhash::fast::RandomState>,
    /// The id from the last request that had no changes under test.
    last_plain: Option<String>,
    /// The replies have been seen to be new ids, and not a constant, such as 1 for success, or an old record's id.
    is_proven: bool,
    /// How many of the records have not been deleted.
    left: u64,
    /// How many calls have given an id.
    calls: u64,
}

/// One run's records.
#[derive(Default)]
pub struct OwnRecords(Mutex<IndexMap<LinkEnd, IssuedIds>>);

impl OwnRecords {
    /// Notes the id that a create has issued. `is_plain` if its request had no changes under test, and `is_unique` if it
    /// had a value that no earlier request had.
    pub fn add(&self, source: &LinkEnd, id: &str, is_plain: bool, is_unique: bool) {
        let mut all = lock(&self.0);
        let issued = all.entry(source.clone()).or_default();
        issued.calls += 1;
        if is_plain {
            let has_changed = issued.last_plain.replace(id.to_owned()).is_some_and(|last| last != id);
            issued.is_proven |= has_changed || (is_unique && names_nothing(id));
        }
        // Zero and negative numbers say that nothing was created.
        if id.parse::<i64>().is_ok_and(|number| number <= 0) {
            return;
        }

        if issued.ids.len() == MOST_REMEMBERED {
            issued.ids.drain(MOST_REMEMBERED / 4..MOST_REMEMBERED / 2);
        }
        issued.left += u64::from(issued.ids.insert(id.to_owned(), true) != Some(true));
    }

    /// Notes a record whose id the run does not know.
    pub fn add_unnamed(&self, operation: &str) {
        lock(&self.0).entry(LinkEnd::new(operation, "")).or_default().calls += 1;
    }

    pub fn note_deleted(&self, source: &LinkEnd, id: &str) {
        let mut all = lock(&self.0);
        let Some(issued) = all.get_mut(source) else { return };
        if issued.ids.get_mut(id).is_some_and(std::mem::take) {
            issued.left -= 1;
        }
    }

    pub fn has(&self, source: &LinkEnd, id: &str) -> bool {
        lock(&self.0).get(source).is_some_and(|it| it.is_proven && it.ids.contains_key(id))
    }

    pub fn has_anywhere(&self, id: &str) -> bool {
        lock(&self.0).values().any(|it| it.is_proven && it.ids.contains_key(id))
    }

    /// Whether an operation has been seen to give a new id each time.
    pub fn is_proven(&self, source: &LinkEnd) -> bool {
        lock(&self.0).get(source).is_some_and(|it| it.is_proven)
    }

    /// Whether a create's ids are numbers. `None` until it has given an id.
    pub fn gives_numbers(&self, source: &LinkEnd) -> Option<bool> {
        Some(lock(&self.0).get(source)?.last_plain.as_ref()?.starts_with(|it: char| it.is_ascii_digit()))
    }

    /// Whether a create's ids are so long that no other kind of record can have the same.
    pub fn has_unique_ids(&self, source: &LinkEnd) -> bool {
        lock(&self.0).get(source).is_some_and(|it| it.is_proven && it.last_plain.as_deref().is_some_and(names_nothing))
    }

    /// By operation. `creates` says which are named as creates: each of their calls counts, whatever it has issued.
    pub fn left_behind(&self, creates: impl Fn(&str) -> bool) -> IndexMap<String, LeftBehind> {
        let (mut by_operation, all) = (IndexMap::<String, LeftBehind>::new(), lock(&self.0));
        for (LinkEnd { operation, .. }, issued) in all.iter().filter(|(source, _)| !source.path.is_empty()) {
            let live = issued.ids.iter().rev().filter(|(_, is_there)| **is_there).map(|(id, _)| id.clone());
            let left = match issued.is_proven {
                true => LeftBehind { count: issued.left, ids: live.take(MOST_NAMED).collect() },
                false => LeftBehind { count: if creates(operation) { issued.calls } else { 0 }, ids: Vec::new() },
            };
            // An operation that gives two ids, such as a number and a key, is deleted by only one of them.
            if by_operation.get(operation).is_none_or(|other| left.count < other.count) {
                by_operation.insert(operation.clone(), left);
            }
        }

        for (LinkEnd { operation, .. }, unnamed) in all.iter().filter(|(source, _)| source.path.is_empty()) {
            by_operation.entry(operation.clone()).or_default().count += unnamed.calls;
        }
        by_operation.retain(|_, left| left.count > 0);
        by_operation
    }
}
