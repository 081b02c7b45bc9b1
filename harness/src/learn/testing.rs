//! Short ways to write the inputs and outputs of this module's tests.

use crate::spec::{Spec, Term, With};

/// Changes from words such as `name=Ann` for a text, `-note` for an element that is left out and `+note` for one that
/// is there.
pub fn changes(words: &str) -> With {
    let change = |word: &str| match word.split_once('=') {
        Some((path, text)) => (path.to_owned(), Term::Text(text.into())),
        None => (word[1..].to_owned(), Term::Flag(word.starts_with('+'))),
    };
    words.split_whitespace().map(change).collect()
}

/// A message's values, from words such as `name=Ann`.
pub fn values(words: &str) -> Vec<(String, String)> {
    words
        .split_whitespace()
        .filter_map(|it| it.split_once('='))
        .map(|(path, text)| (path.into(), text.into()))
        .collect()
}

/// The example of a TOML spec that has links.
pub fn notes() -> Spec {
    Spec::load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/notes")).unwrap()
}
