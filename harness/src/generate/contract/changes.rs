//! The changes to a sample, each under the path of what it changes.

use crate::message::{Record, Value};
use crate::spec::{Piece, Term, With, path, pieces};

/// Changes that name no variable, as values.
pub fn literal(changes: &With) -> Record {
    let text = |template: &str| -> String {
        pieces(template).map(|piece| if let Piece::Literal(text) = piece { text } else { "1" }).collect()
    };
    let value = |term: &crate::spec::Given| match term {
        Term::Flag(false) => Value::Absent,
        Term::Text(template) => Value::Text(text(template)),
        _ => Value::Present,
    };
    changes.iter().map(|(path, term)| (path.as_str(), value(term))).collect()
}

/// `base` with `changes` over it. Whatever `base` leaves out is put back if a change lies inside it.
pub fn overlaid(base: &With, changes: &With) -> With {
    let is_needed = |outer: &str| changes.keys().any(|path| path::is_within(path, outer));
    let kept = base.iter().filter(|(path, term)| **term != Term::Flag(false) || !is_needed(path));
    // That an element is there adds nothing to a value that it already has.
    let new = changes
        .iter()
        .filter(|(path, term)| **term != Term::Flag(true) || !matches!(base.get(*path), Some(Term::Text(_))));
    kept.chain(new).map(|(path, term)| (path.clone(), term.clone())).collect()
}
