//! What `identity` remembers of a document's IDs and keys during the walk.

use foldhash::{HashMap, HashSet};

use crate::schema::{DeclarationId, Name, Violation};

/// A value as it is compared, and as it was written.
#[derive(Clone)]
pub(super) struct Value {
    pub(super) canonical: String,
    pub(super) text: String,
}

/// The values that one key has under one element. Each is the canonical values of its fields.
pub(super) struct Table {
    pub(super) key: Name,
    /// The offset of the element that has the key.
    pub(super) owner: usize,
    pub(super) values: HashSet<Vec<String>>,
}

/// What is known of a document's IDs and keys.
#[derive(Default)]
pub struct State {
    pub(super) ids: HashSet<String>,
    /// The last element that had an ID in an attribute.
    pub(super) last_with_id: Option<usize>,
    /// Each IDREF that came before its ID, with the violation that it is if that never comes.
    pub(super) references: Vec<(String, Violation)>,

    /// How many enclosing elements have identity constraints.
    pub(super) open: usize,
    /// By the offset of an element: the value of each attribute, defaults included, and under `None` its own.
    pub(super) values: HashMap<usize, Vec<(Option<DeclarationId>, Value)>>,
    /// The offsets of elements that are nillable, which no key's field may be.
    pub(super) nillable: HashSet<usize>,
    /// And of those that are nil, in place of a simple value.
    pub(super) nil: HashSet<usize>,
    /// Those of elements that have ended, while an enclosing element may still refer to them.
    pub(super) tables: Vec<Table>,
}
