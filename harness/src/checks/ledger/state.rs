//! What the ledger knows of the records of one sequence.

use std::rc::Rc;

use indexmap::IndexMap;

use super::event::Values;
use super::view_state::ViewState;
use crate::spec::{Resource, path};

/// One call of a list, and the ids that it gave.
pub struct Listing {
    pub(super) request: Vec<(String, String)>,
    pub(super) ids: Vec<String>,
}

/// What has been found of the records whose owner was deleted.
#[derive(Default)]
pub struct Orphans {
    pub(super) some_are_gone: bool,
    pub(super) some_are_kept: bool,
}

/// How a record was deleted.
pub struct Deletion {
    pub operation: String,
    /// A read has since failed to find the record.
    pub is_confirmed: bool,
}

/// One record that the sequence has created.
#[derive(Default)]
pub struct Record {
    pub(super) id: String,
    /// The values of the request that created the record.
    pub(super) created_with: Vec<(String, String)>,
    /// By operation that reads or lists.
    pub(super) view_states: IndexMap<String, ViewState>,
    pub(super) deleted: Option<Deletion>,
    /// An update that has succeeded although a read had found the record to be gone.
    pub(super) updated_when_gone: Option<String>,
    /// A call with an unknown effect, such as `archiveOrder`, may have changed or hidden the record.
    pub(super) is_uncertain: bool,
    /// The record's owner has been deleted, as an order's customer may be.
    pub(super) is_orphan: bool,
    /// The create may have found an old record and not made a new one, so the sequence only reads it.
    pub(super) may_be_an_old_record: bool,
}

/// The records of one sequence.
pub struct Ledger<'l> {
    pub(super) resource: &'l Resource,
    pub(super) records: IndexMap<String, Record>,
    /// The operation of each refused create, and a text that only this request had. No list may show that text.
    pub(super) never_created: Vec<(String, String)>,
    pub(super) orphans: Orphans,
    /// By list: its first request since any record was last written, and the ids that this request last got.
    pub(super) lists: IndexMap<String, Listing>,
    /// By list and request: how many rows it last got, and the totals beside them.
    pub(super) totals: IndexMap<String, (usize, Vec<(String, usize)>)>,
    /// The creates that were refused since any record was last written, with what they sent.
    pub(super) refused: Vec<(String, Rc<Values>)>,
    /// The rule and place of each violation so far.
    pub(super) reported: Vec<(&'static str, String)>,
}

impl<'l> Ledger<'l> {
    pub fn new(resource: &'l Resource) -> Self {
        let (records, never_created, orphans, lists, totals, refused, reported) = Default::default();
        Self { resource, records, never_created, orphans, lists, totals, refused, reported }
    }

    pub fn resource(&self) -> &'l Resource {
        self.resource
    }

    pub fn id_of(&self, record: &str) -> Option<&str> {
        self.records.get(record).map(|it| it.id.as_str())
    }

    /// What the views last showed of a record that is still there.
    pub fn last_seen(&self, record: &str) -> impl Iterator<Item = &(String, String)> {
        let view_states =
            self.records.get(record).filter(|it| it.deleted.is_none()).into_iter().flat_map(|it| &it.view_states);
        view_states.flat_map(|(_, state)| state.seen.iter().flatten())
    }

    /// Whether a record is surely the sequence's own to change.
    pub fn may_change(&self, record: &str) -> bool {
        self.records.get(record).is_some_and(|it| !it.may_be_an_old_record)
    }

    /// Whether a record was created and its id still names it. A service may have given that id to a later record.
    pub fn has(&self, record: &str) -> bool {
        let index = self.records.get_index_of(record);
        index.is_some_and(|index| self.records.values().skip(index + 1).all(|later| later.id != self.records[index].id))
    }

    /// The place of a defect, below the name of this kind of record.
    pub(super) fn place(&self, rest: &str) -> String {
        path::join(&self.resource.name, rest)
    }
}
