//! The word lists of `specs/words.toml`, by which names are guessed at.
//!
//! The file is parsed once, when the first list is needed. Each use of [`word_list`] or [`value_table`] looks up its
//! name once. A test holds the names in the code to those in the file.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use foldhash::{HashMap, HashSet};
use serde::Deserialize;

static FILE: LazyLock<File> = LazyLock::new(|| {
    toml::from_str(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/specs/words.toml"))).expect("a test reads it")
});

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    lists: HashMap<String, WordList>,
    values: HashMap<String, ValueTable>,
}

/// The [`WordList`] of a name under `[lists]`.
macro_rules! word_list {
    ($name:literal) => {{
        static LIST: std::sync::OnceLock<&$crate::spec::WordList> = std::sync::OnceLock::new();
        *LIST.get_or_init(|| $crate::spec::WordList::named($name))
    }};
}

/// The [`ValueTable`] of a name under `[values]`.
macro_rules! value_table {
    ($name:literal) => {{
        static TABLE: std::sync::OnceLock<&$crate::spec::ValueTable> = std::sync::OnceLock::new();
        *TABLE.get_or_init(|| $crate::spec::ValueTable::named($name))
    }};
}

pub(crate) use {value_table, word_list};

/// Words in lower case, in no order.
#[derive(Deserialize)]
#[serde(from = "Written")]
pub struct WordList(HashSet<String>);

/// The two ways to write a list.
#[derive(Deserialize)]
#[serde(untagged)]
enum Written {
    Words(String),
    Phrases(Vec<String>),
}

impl From<Written> for WordList {
    fn from(written: Written) -> Self {
        Self(match written {
            Written::Words(text) => text.split_whitespace().map(str::to_owned).collect(),
            Written::Phrases(all) => all.into_iter().collect(),
        })
    }
}

impl WordList {
    /// Use [`word_list`], as the test of the names looks for that.
    pub fn named(name: &'static str) -> &'static Self {
        &FILE.lists[name]
    }

    pub fn contains(&self, word: &str) -> bool {
        self.0.contains(word)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(String::as_str)
    }
}

/// Rows of values, each with the words that call for it.
#[derive(Deserialize)]
#[serde(from = "Vec<Vec<String>>")]
pub struct ValueTable {
    rows: Vec<Vec<String>>,
    row_of_word: HashMap<String, usize>,
}

impl From<Vec<Vec<String>>> for ValueTable {
    fn from(written: Vec<Vec<String>>) -> Self {
        let (mut rows, mut row_of_word) = (Vec::new(), HashMap::default());
        for (words, values) in written.iter().filter_map(|row| row.split_first()) {
            row_of_word.extend(words.split_whitespace().map(|word| (word.to_owned(), rows.len())));
            rows.push(values.to_vec());
        }
        Self { rows, row_of_word }
    }
}

impl ValueTable {
    /// Use [`value_table`], as the test of the names looks for that.
    pub fn named(name: &'static str) -> &'static Self {
        &FILE.values[name]
    }

    /// The values of each row that one of these words calls for, in the order of the table.
    pub fn rows_for(&self, words: &[String]) -> impl Iterator<Item = &[String]> + use<'_> {
        let rows = BTreeSet::from_iter(words.iter().filter_map(|word| self.row_of_word.get(word)));
        rows.into_iter().map(|&row| &self.rows[row][..])
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn code_under(path: &Path) -> String {
        match std::fs::read_dir(path) {
            Ok(entries) => entries.map(|entry| code_under(&entry.unwrap().path())).collect(),
            Err(_) if path.ends_with("word_lists.rs") => String::new(),
            Err(_) => std::fs::read_to_string(path).unwrap_or_default(),
        }
    }

    #[test]
    fn the_code_uses_exactly_the_lists_that_the_file_has() {
        let code = code_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join("harness/src"));
        let used = |start| {
            let names = code.split(start).skip(1).filter_map(|rest| rest.split('"').nth(1));
            BTreeSet::from_iter(names)
        };
        assert_eq!(used("word_list!("), FILE.lists.keys().map(String::as_str).collect());
        assert_eq!(used("value_table!("), FILE.values.keys().map(String::as_str).collect());
    }

    #[test]
    fn no_word_has_a_capital_as_it_could_never_match() {
        let in_tables = FILE.values.values().flat_map(|it| it.row_of_word.keys().map(String::as_str));
        let mut words = FILE.lists.values().flat_map(WordList::iter).chain(in_tables);
        assert_eq!(words.find(|word| *word != word.to_lowercase()), None);
    }

    #[test]
    fn rows_come_in_the_order_of_the_table() {
        let table = ValueTable::from(Vec::from([["a b", "1"], ["c", "2"]].map(|row| row.map(str::to_owned).into())));
        let found = Vec::from_iter(table.rows_for(&["c", "b", "a", "z"].map(str::to_owned)).flatten());
        assert_eq!(found, ["1", "2"]);
    }
}
