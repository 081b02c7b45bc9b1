//! Finds operations by the names and types that they have in common, so that none is compared with all the others.

use foldhash::HashMap;

use crate::schema::TypeId;

/// An index keeps so many entries under one clue, so that a huge contract takes linear time.
pub const MOST_ALIKE: usize = 24;

/// One way in which two messages can seem to be about the same kind of record.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Clue {
    /// The whole name of a field.
    Name(String),
    /// A noun, or all the nouns of a name run together.
    Thing(String),
    /// The first three letters of a noun.
    Stem(String),
    /// The type of a record, or of its id.
    Type(TypeId),
}

impl Clue {
    pub fn stem(thing: &str) -> Self {
        Self::Stem(thing.chars().take(3).collect())
    }
}

/// Numbers of things, by the clues that lead to them.
#[derive(Default)]
pub struct Index(HashMap<Clue, Vec<usize>>);

impl Index {
    pub fn add(&mut self, number: usize, clues: impl IntoIterator<Item = Clue>) {
        for clue in clues {
            let alike = self.0.entry(clue).or_default();
            alike.extend((alike.len() < MOST_ALIKE && alike.last() != Some(&number)).then_some(number));
        }
    }

    /// In order, and without repeats.
    pub fn find(&self, clues: impl IntoIterator<Item = Clue>) -> Vec<usize> {
        let mut found = Vec::from_iter(clues.into_iter().filter_map(|it| self.0.get(&it)).flatten().copied());
        found.sort_unstable();
        found.dedup();
        found
    }
}
