//! Changes to a TOML file that people edit too: their comments, order and line ends stay.

use toml_edit::{DocumentMut, Item, Table};

use crate::spec::{Error, Source};

/// One table of a file, open for changes.
pub struct TableUpdate {
    document: DocumentMut,
    name: &'static str,
    has_crlf: bool,
}

impl TableUpdate {
    /// `source` has been read as its own kind of file already, so it is sound. A table that is new gets `comment`.
    pub fn new(source: &Source, name: &'static str, comment: &str) -> Result<Self, Error> {
        let text = source.text.replace("\r\n", "\n");
        let mut document: DocumentMut = text.parse().map_err(|cause| Error::in_file(&source.name, cause))?;
        let mut new = Table::new();
        new.decor_mut().set_prefix(comment);
        let item = document.entry(name).or_insert(Item::Table(new));
        // It may be written inline.
        *item = Item::Table(std::mem::take(item).into_table().unwrap_or_default());
        Ok(Self { document, name, has_crlf: text.len() < source.text.len() })
    }

    fn table(&mut self) -> &mut Table {
        self.document[self.name].as_table_mut().expect("it was made a table")
    }

    /// A new entry goes at the end. An old one keeps its place and its comments.
    pub fn set(&mut self, key: &str, text: &str) {
        match self.table().get_mut(key).and_then(Item::as_value_mut) {
            Some(old) if old.as_str().is_some_and(|old| old == text) => {}
            Some(old) => {
                let decor = old.decor().clone();
                *old = text.into();
                *old.decor_mut() = decor;
            }
            None => drop(self.table().insert(key, toml_edit::value(text))),
        }
    }

    /// Adds an entry that is only `true`, unless the table has it.
    pub fn set_flag(&mut self, key: &str) {
        self.table().entry(key).or_insert(toml_edit::value(true));
    }

    /// The comments above an entry that goes may be about its neighbours too, so they pass to the next one.
    pub fn retain(&mut self, keeps: impl Fn(&str) -> bool) {
        let mut orphaned = String::new();
        for (mut key, _) in self.table().iter_mut() {
            let own = key.leaf_decor().prefix().and_then(|prefix| prefix.as_str()).unwrap_or_default().to_owned();
            if !keeps(key.get()) {
                orphaned += if own.contains('#') { &own } else { "" };
            } else if !orphaned.is_empty() {
                key.leaf_decor_mut().set_prefix(std::mem::take(&mut orphaned) + &own);
            }
        }
        self.table().retain(|key, _| keeps(key));
        let trailing = orphaned + self.document.trailing().as_str().unwrap_or_default();
        self.document.set_trailing(trailing);
    }

    /// Each entry takes its comments with it.
    pub fn sort(&mut self) {
        self.table().sort_values();
    }

    pub fn render(&self) -> String {
        let text = self.document.to_string();
        if self.has_crlf { text.replace('\n', "\r\n") } else { text }
    }
}
