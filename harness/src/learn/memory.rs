//! What the jobs of a run notice while they play cases, and tell each other.

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use crate::engine::session::Answer;
use crate::results::tally::Tally;
use crate::spec::{Given, With};

/// It is behind one lock, which is never held while a request is sent.
#[derive(Default)]
pub struct Memory {
    /// The answers to control requests, by their operation and changes, so that each is sent only once.
    pub control_answers: HashMap<String, Option<Answer>>,
    /// By operation: the valid changes that are refused even alone, each with its path.
    pub refused_changes: HashMap<String, Vec<(String, Given)>>,
    /// By operation: the values that replace its baseline's reusable ones, as a newer record has replaced a stale one.
    pub renewed_values: HashMap<String, With>,
    /// How each operation has fared, for the report.
    pub tallies: IndexMap<String, Tally>,
    pub refusals: Refusals,
}

/// The refusals from which a loss of access shows.
#[derive(Default)]
pub struct Refusals {
    /// How often each refusal has come, by its words.
    pub counts: HashMap<String, usize>,
    /// The operations whose last call was refused, the latest last.
    pub last_refused: IndexSet<String>,
    /// The operations that now refuse the request that worked, each with that refusal.
    pub closed: IndexMap<String, Answer>,
    /// The words in which the whole service has come to refuse.
    pub lost: Option<String>,
}
