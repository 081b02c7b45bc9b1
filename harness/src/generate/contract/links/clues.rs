//! What a field seems to identify, by its name, its type and the element around it.

use crate::generate::contract::Place;
use crate::generate::contract::names::{is_filler, is_key, is_session, may_identify, nouns, words};
use crate::schema::{Kind, Schema, TypeId, XSD_NAMESPACE};
use crate::spec::path;

/// What an identifier seems to be of, in one of the ways that two fields can agree.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Clue {
    /// Its whole name, such as `order id`.
    Name(Vec<String>),
    /// A simple type that the contract has named.
    Type(TypeId),
    /// The thing that it identifies, such as `order`.
    Thing(String),
    /// The same in full, where that takes several words, such as `order line`.
    Things(Vec<String>),
}

/// Whether an id seems to be that of one of these things.
pub(super) fn is_of(id: &[Clue], things: &[String]) -> bool {
    id.iter().any(|it| matches!(it, Clue::Thing(thing) if things.contains(thing)))
}

/// Empty for a field that is no identifier.
pub(super) fn clues(schema: &Schema, operation: &str, place: &Place, is_reply: bool) -> Vec<Clue> {
    let simple = place.text_type.and_then(|id| schema.simple(id));
    let can_identify =
        simple.is_some_and(|it| matches!(it.kind, Kind::Text | Kind::Integer | Kind::Uri) && it.values().is_empty());
    let name = path::name(&place.path);
    // A result with no name of its own is whatever its operation is about.
    let is_bare_result = is_reply && is_filler(name) && place.depth() <= 1;
    let is_named_key = may_identify(name) && (place.is_subject || is_reply);
    if !can_identify || place.is_fixed || !(is_key(name) || is_bare_result || is_named_key) {
        return Vec::new();
    }

    let around =
        place.path.rsplit('/').skip(1).chain([operation]).map(nouns).find(|it| !it.is_empty()).unwrap_or_default();
    if !is_key(name) && !is_bare_result {
        // Every kind of thing has a name, so a name is a clue only together with its thing.
        let thing = around.last().filter(|_| words(name) == ["name"]).cloned();
        return vec![Clue::Name(thing.into_iter().chain(words(name)).collect())];
    }

    let own = if is_bare_result { Vec::new() } else { nouns(name) };
    let mut things = if own.is_empty() { around } else { own.clone() };
    if is_session(name)
        || (is_bare_result && (is_session(operation) || words(operation).iter().any(|it| it == "login")))
    {
        things.push("session".into());
    }

    let mut clues = Vec::from_iter(things.last().cloned().map(Clue::Thing));
    clues.extend((things.len() > 1).then_some(Clue::Things(things)));
    let is_telling =
        !own.is_empty() || words(name).last().is_some_and(|it| !["id", "code", "key", "number"].contains(&&**it));
    clues.extend((is_telling && !is_bare_result).then(|| Clue::Name(words(name))));
    let is_named = schema[place.type_id].name.as_ref().is_some_and(|it| {
        it.namespace != XSD_NAMESPACE
            && is_key(it.local.trim_end_matches("Type"))
            && !nouns(it.local.trim_end_matches("Type")).is_empty()
    });
    clues.extend(is_named.then_some(Clue::Type(place.type_id)));
    clues
}
