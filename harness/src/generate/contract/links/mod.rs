//! Guesses which operation produces the value that another's request needs, from names and types.
//!
//! A guess is only ever used after it has been seen to work. A spec that states its links replaces all guessing.
//!
//! `clues` says what a field seems to identify, and `survey` finds every id that an operation gives out. This file then
//! picks, for each id in a request, the likeliest of those.

mod clues;
mod survey;

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use self::clues::{Clue, clues};
use super::names::{Verb, is_session, is_surrogate, nouns, words};
use super::{Place, Template};
use crate::spec::{Contract, Link, Operation, Role, SENT, path};

/// So many sources are offered for one field.
const MOST_SOURCES: usize = 3;

/// An operation, and the path of a value in its reply or under [`SENT`] in its request.
pub type Source = (String, String);

/// A field that may hold an identifier.
#[derive(Clone, Default)]
struct Candidate {
    source: Source,
    /// It is the id of what its operation has created, and not one that the operation was given.
    is_own: bool,
    /// Its operation's request has nothing like it.
    is_new: bool,
    /// Its operation is named after what it identifies.
    is_namesake: bool,
    is_in_list: bool,
    /// It is the id of its list's items, and not of something that they refer to.
    is_of_the_items: bool,
}

/// The identifiers in all of a contract's replies.
pub struct Links<'c> {
    contract: &'c Contract,
    candidates: HashMap<Clue, Vec<Candidate>>,
    /// By operation: what it does, where its verb does not say so.
    habits: HashMap<&'c str, Habit>,
    /// The operations whose verb could create, as `schedule` does, but which take an id that another one issues.
    changers: HashSet<&'c str>,
}

/// What the messages of an operation suggest that it does.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Habit {
    /// It gives an id that it was not given.
    Issues,
    /// It takes an id and nothing else, and gives back several values.
    MayRead,
    /// It takes only ids, and gives back only a list.
    Lists,
}

/// The links that a spec states, or else the likeliest source of each identifier that a request has.
pub fn all(contract: &Contract) -> &[Link] {
    contract.links.get_or_init(|| {
        let (links, fixed) = (Links::new(contract), IndexMap::new());
        let mut found = Vec::new();
        for operation in contract.operations.values() {
            let places = Template::request(contract, operation, &fixed).places().0;
            let sourced = places
                .iter()
                .filter_map(|place| Some((place, links.candidates_for(&operation.name, place).into_iter().next()?)));
            for (place, candidate) in sourced.filter(|(place, _)| place.is_in_sample) {
                let role = if place.is_subject && candidate.is_own { links.role_of(operation) } else { Role::Use };
                found.push(Link {
                    from: candidate.source.clone(),
                    to: (operation.name.clone(), place.path.clone()),
                    role,
                });
            }
        }

        // An operation that may read is taken to, and is then tried, only where no other surely does.
        let surely_read: HashSet<_> = found
            .iter()
            .filter(|it| it.role == Role::Read && links.habit(&it.to.0).is_none())
            .map(|it| it.from.clone())
            .collect();
        for link in found.iter_mut().filter(|it| it.role == Role::Read && links.habit(&it.to.0) == Some(Habit::MayRead))
        {
            link.role = if surely_read.contains(&link.from) { Role::Update } else { Role::Read };
        }

        let lists = links.lists(&found);
        [found, lists].concat()
    })
}

impl Links<'_> {
    fn habit(&self, operation: &str) -> Option<Habit> {
        self.habits.get(operation).copied()
    }

    /// What an operation does with the record that its request is about.
    fn role_of(&self, operation: &Operation) -> Role {
        match (Verb::of(&operation.name), self.habit(&operation.name)) {
            (Verb::Read | Verb::List, _) | (_, Some(Habit::MayRead)) => Role::Read,
            (Verb::Delete, _) => Role::Delete,
            _ if self.changers.contains(operation.name.as_str()) => Role::Update,
            (Verb::Create, _) | (_, Some(Habit::Issues | Habit::Lists)) => Role::Use,
            _ => Role::Update,
        }
    }

    /// Where a value for a field of a request may come from, the likeliest first.
    pub fn sources_for(&self, template: Template, place: &Place) -> Vec<Source> {
        if self.contract.has_stated_links {
            let is_for_it =
                |it: &&Link| it.role != Role::List && it.to.0 == template.operation && it.to.1 == place.path;
            return all(self.contract)
                .iter()
                .filter(is_for_it)
                .filter(|_| !place.is_fixed)
                .map(|it| it.from.clone())
                .collect();
        }
        // What a list shows is someone else's, and not ours to change.
        let usable = self
            .candidates_for(template.operation, place)
            .into_iter()
            .filter(|it| it.is_own || !template.guards(place));
        usable.take(MOST_SOURCES).map(|it| it.source.clone()).collect()
    }

    fn candidates_for(&self, operation: &str, place: &Place) -> Vec<&Candidate> {
        let mut scores: IndexMap<&Source, (usize, &Candidate)> = IndexMap::new();
        let mut clues = clues(&self.contract.schema, operation, place, false);
        // Where something gives an order line, a quotation line will not do.
        let is_made = |clue: &Clue| self.candidates.get(clue).is_some_and(|all| all.iter().any(|it| it.is_own));
        if clues.iter().any(|it| matches!(it, Clue::Things(_)) && is_made(it)) {
            clues.retain(|it| !matches!(it, Clue::Thing(_)));
        }
        for clue in clues {
            let is_usable = |it: &&Candidate| {
                it.source.0 != operation && (it.is_own || it.is_in_list || is_session(path::name(&place.path)))
            };
            for candidate in self.candidates.get(&clue).into_iter().flatten().filter(is_usable) {
                scores.entry(&candidate.source).or_insert((0, candidate)).0 += 1;
            }
        }

        let things = nouns(operation);
        let mut found: Vec<_> = scores.into_values().filter(|(_, it)| Verb::of(&it.source.0) != Verb::Delete).collect();
        // An operation that creates the very thing does not need one first. Nor is a record's own code or number,
        // which its client writes, to be taken from another record.
        let creates_it = Verb::of(operation) == Verb::Create && place.is_subject && !self.changers.contains(operation);
        let writes = matches!(Verb::of(operation), Verb::Create | Verb::Update | Verb::Other);
        let is_own_detail = writes && !place.is_subject && !is_surrogate(path::name(&place.path));
        found.retain(|(_, it)| !(creates_it || is_own_detail) || nouns(&it.source.0).last() != things.last());
        found.sort_by_cached_key(|(score, it)| {
            let (producer, path) = &it.source;
            let is_about_it = nouns(producer)
                .iter()
                .any(|thing| things.contains(thing) || nouns(path::name(&place.path)).contains(thing));
            (
                !it.is_own,
                !is_about_it,
                Verb::of(producer),
                path.starts_with(SENT),
                std::cmp::Reverse(*score),
                path.len() + producer.len(),
            )
        });
        found.into_iter().map(|(_, candidate)| candidate).collect()
    }

    /// For each kind of record: the operations that list its ids, and need none of them.
    fn lists(&self, links: &[Link]) -> Vec<Link> {
        // What is only ever added to, as the postings of an account are, has no link but its list.
        let mut added: Vec<_> = self
            .candidates
            .values()
            .flatten()
            .filter(|it| it.is_own && it.is_new && it.is_namesake)
            .map(|it| &it.source)
            .collect();
        added.sort_by_key(|(operation, at)| (self.contract.operations.get_index_of(operation), at));
        let linked_from = links.iter().filter(|it| it.role != Role::Use).map(|it| &it.from);
        let producers: indexmap::IndexSet<_> = linked_from.chain(added).collect();

        let mut by_source: HashMap<&Source, Vec<&Vec<Candidate>>> = HashMap::default();
        for alike in self.candidates.values() {
            alike.iter().filter(|it| it.is_own).for_each(|it| by_source.entry(&it.source).or_default().push(alike));
        }

        let mut linked: HashSet<_> = links.iter().map(|it| (&it.from, &it.to.0)).collect();
        let mut lists: Vec<Link> = Vec::new();
        for from in producers {
            let together = by_source.get(from).into_iter().flatten().copied().flatten();
            let mut listed: Vec<_> = together
                .filter(|it| it.is_of_the_items)
                .filter(|it| Verb::of(&it.source.0).only_reads() || self.habit(&it.source.0) == Some(Habit::Lists))
                .map(|it| &it.source)
                .collect();
            listed.sort_by_key(|(operation, at)| {
                let is_namesake = words(path::name(at)) == words(path::name(&from.1));
                (self.contract.operations.get_index_of(operation), !is_namesake, at.matches('/').count(), at)
            });
            for to in listed {
                if linked.insert((from, &to.0)) {
                    lists.push(Link { from: from.clone(), to: to.clone(), role: Role::List });
                }
            }
        }
        lists
    }
}
