//! Guesses which operation's reply has the value that another's request needs, from names and types.
//!
//! A guess is only ever used after it has been seen to work.

use foldhash::HashMap;

use super::names::{Verb, is_filler, is_key, nouns, words};
use super::{Place, Template};
use crate::schema::{Kind, Schema, TypeId, XSD_NAMESPACE};
use crate::spec::{Contract, Operation, path};

/// So many sources are offered for one field.
const MOST_SOURCES: usize = 3;

/// A field of a reply that may hold an identifier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source {
    pub operation: String,
    pub path: String,
}

/// What an identifier seems to be of, in one of the ways that two fields can agree.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Clue {
    /// Its whole name, such as `order id`.
    Name(Vec<String>),
    /// A simple type that the contract has named.
    Type(TypeId),
    /// The thing that it identifies, such as `order`.
    Thing(String),
}

/// The identifiers in all of a contract's replies.
pub struct Links<'c> {
    contract: &'c Contract,
    sources: HashMap<Clue, Vec<Source>>,
}

impl<'c> Links<'c> {
    /// Only the replies of `operations` are looked into.
    pub fn new(contract: &'c Contract, operations: impl Iterator<Item = &'c Operation>) -> Self {
        let mut sources: HashMap<_, Vec<_>> = HashMap::default();
        for template in operations.filter_map(|operation| Template::reply(contract, operation)) {
            for place in template.places().0 {
                let source = Source { operation: template.operation.to_owned(), path: place.path.clone() };
                clues(&contract.schema, template.operation, &place, true).into_iter().for_each(|clue| sources.entry(clue).or_default().push(source.clone()));
            }
        }
        Self { contract, sources }
    }

    /// Where a value for a field of a request may come from, the likeliest first.
    pub fn sources_for(&self, operation: &str, place: &Place) -> Vec<&Source> {
        let mut scores: indexmap::IndexMap<(&str, &str), (usize, &Source)> = indexmap::IndexMap::new();
        for clue in clues(&self.contract.schema, operation, place, false) {
            let is_usable = |it: &&Source| it.operation != operation && Verb::of(&it.operation) != Verb::Delete;
            for source in self.sources.get(&clue).into_iter().flatten().filter(is_usable) {
                scores.entry((&source.operation, &source.path)).or_insert((0, source)).0 += 1;
            }
        }

        // What a run has created is its own to change, so that comes before what a list shows.
        let order = |verb| [Verb::Create, Verb::List].iter().position(|it| *it == verb).unwrap_or(2);
        let mut found: Vec<_> = scores.into_values().collect();
        found.sort_by_key(|(score, it)| (order(Verb::of(&it.operation)), std::cmp::Reverse(*score), it.path.len()));
        found.into_iter().take(MOST_SOURCES).map(|(_, source)| source).collect()
    }
}

/// Empty for a field that is no identifier.
fn clues(schema: &Schema, operation: &str, place: &Place, is_reply: bool) -> Vec<Clue> {
    let simple = place.text_type.and_then(|id| schema.simple(id));
    let may_identify = simple.is_some_and(|it| matches!(it.kind, Kind::Text | Kind::Integer | Kind::Uri) && it.values().is_empty());
    let name = path::name(&place.path);
    // A result with no name of its own is whatever its operation is about.
    let is_bare_result = is_reply && is_filler(name) && place.depth() <= 1;
    if !may_identify || place.is_fixed || !(is_key(name) || is_bare_result) {
        return Vec::new();
    }

    let own = if is_bare_result { Vec::new() } else { nouns(name) };
    let around = place.path.rsplit('/').skip(1).chain([operation]).map(nouns).find(|it| !it.is_empty());
    let mut things = if own.is_empty() { around.unwrap_or_default() } else { own.clone() };
    let is_session = |word: &String| ["token", "session", "ticket", "login", "logon", "authenticate"].contains(&word.as_str());
    if words(name).iter().chain(&things).any(is_session) {
        things.push("session".into());
    }

    let mut clues = Vec::from_iter(things.pop().map(Clue::Thing));
    let is_telling = !own.is_empty() || words(name).last().is_some_and(|it| it != "id" && it != "code");
    clues.extend((is_telling && !is_bare_result).then(|| Clue::Name(words(name))));
    let is_named = schema[place.type_id].name.as_ref().is_some_and(|it| it.namespace != XSD_NAMESPACE && is_key(it.local.trim_end_matches("Type")));
    clues.extend(is_named.then_some(Clue::Type(place.type_id)));
    clues
}
