//! Guesses which operation produces the value that another's request needs, from names and types.
//!
//! A guess is only ever used after it has been seen to work. A spec that states its links replaces all guessing.

use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::names::{Verb, is_filler, is_key, is_session, is_surrogate, may_identify, nouns, surely_creates, words};
use super::{Place, Template};
use crate::schema::{Kind, Schema, TypeId, XSD_NAMESPACE};
use crate::spec::{Contract, Link, Operation, Role, SENT, path};

/// So many sources are offered for one field.
const MOST_SOURCES: usize = 3;

/// An operation, and the path of a value in its reply or under [`SENT`] in its request.
pub type Source = (String, String);

/// What an identifier seems to be of, in one of the ways that two fields can agree.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Clue {
    /// Its whole name, such as `order id`.
    Name(Vec<String>),
    /// A simple type that the contract has named.
    Type(TypeId),
    /// The thing that it identifies, such as `order`.
    Thing(String),
    /// The same in full, where that takes several words, such as `order line`.
    Things(Vec<String>),
}

/// A field that may hold an identifier.
#[derive(Clone)]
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

/// The habit of an operation whose verb is unknown, if its messages show one.
fn habit_of(inputs: &[Place], outputs: &[Place]) -> Option<Habit> {
    let is_value = |it: &&Place| it.text_type.is_some() && !path::is_within(&it.path, path::HEADER);
    let is_data = |it: &&Place| !is_key(path::name(&it.path)) && !is_session(path::name(&it.path));
    let (mut data, shown) =
        (inputs.iter().filter(is_value).filter(is_data), Vec::from_iter(outputs.iter().filter(is_value)));

    // Beside its items a list may have a total, or the number of its page.
    let item = outputs.iter().find(|it| it.max > 1 && it.text_type.is_none());
    let is_list = item.is_some_and(|item| {
        let beside = Vec::from_iter(shown.iter().filter(|it| !path::is_within(&it.path, &item.path)));
        beside.len() <= 3 && !beside.iter().any(|it| is_key(path::name(&it.path)))
    });
    match () {
        _ if is_list && data.clone().all(|it| it.min == 0) => Some(Habit::Lists),
        _ if shown.len() > 2 && data.next().is_none() => Some(Habit::MayRead),
        _ => None,
    }
}

impl<'c> Links<'c> {
    pub fn new(contract: &'c Contract) -> Self {
        let (mut candidates, fixed): (HashMap<_, Vec<_>>, _) = (HashMap::default(), IndexMap::new());
        let (mut habits, mut subjects, mut issued) = (HashMap::default(), Vec::new(), Vec::new());
        for operation in contract.operations.values().filter(|_| !contract.has_stated_links) {
            let (name, schema) = (&operation.name, &*contract.schema);
            let inputs = Template::request(contract, operation, &fixed).places().0;
            let outputs = Template::reply(contract, operation).map(|it| it.places().0).unwrap_or_default();
            let given: Vec<_> = inputs.iter().flat_map(|place| clues(schema, name, place, false)).collect();

            // An operation with an unknown verb creates something if it gives an id that it was not given.
            let verb = Verb::of(name);
            let things = nouns(name);
            habits.extend(habit_of(&inputs, &outputs).filter(|_| verb == Verb::Other).map(|it| (name.as_str(), it)));
            let is_about =
                |own: &[Clue]| own.iter().any(|it| matches!(it, Clue::Thing(thing) if things.contains(thing)));
            for place in outputs.iter().filter(|it| !words(&it.path).iter().any(|word| word == "credentials")) {
                let own = clues(schema, name, place, true);
                if own.is_empty() {
                    continue;
                }
                let item = outputs.iter().find(|it| it.max > 1 && path::is_within(&place.path, &it.path));
                let is_in_list = item.is_some();
                let is_of_the_items = item.is_some_and(|item| {
                    let first_key =
                        outputs.iter().find(|it| path::is_within(&it.path, &item.path) && is_key(path::name(&it.path)));
                    let is_named_alike = own.iter().any(
                        |it| matches!(it, Clue::Thing(thing) if nouns(path::name(&item.path)).last() == Some(thing)),
                    );
                    let is_first = first_key.is_none_or(|it| it.path == place.path);
                    place.depth() <= item.depth() + 1
                        && (is_first || is_named_alike || is_about(&own) || !is_key(path::name(&place.path)))
                });
                let is_new = !own.iter().any(|clue| given.contains(clue));
                let is_own = !is_in_list
                    && ((verb == Verb::Create && (is_new || is_about(&own)))
                        || (verb == Verb::Other
                            && is_new
                            && !inputs.iter().any(|it| it.is_subject && is_about(&clues(schema, name, it, false)))));
                issued.extend((is_own && is_new).then(|| (name, is_about(&own), own.clone())));
                let source = (name.clone(), place.path.clone());
                let candidate =
                    Candidate { source, is_own, is_new, is_namesake: is_about(&own), is_in_list, is_of_the_items };
                own.into_iter().for_each(|clue| candidates.entry(clue).or_default().push(candidate.clone()));
            }

            // The client may choose the id itself.
            for place in inputs.iter().filter(|it| verb == Verb::Create && it.is_subject) {
                let own = clues(schema, name, place, false);
                let candidate = Candidate {
                    source: (name.clone(), path::join(SENT, &place.path)),
                    is_own: true,
                    is_new: false,
                    is_namesake: is_about(&own),
                    is_in_list: false,
                    is_of_the_items: false,
                };
                subjects.extend(
                    (is_key(path::name(&place.path)) && is_about(&own) && !surely_creates(name))
                        .then(|| (name, own.clone())),
                );
                let is_foreign = is_key(path::name(&place.path))
                    && !is_about(&own)
                    && outputs.iter().any(|it| is_about(&clues(schema, name, it, true)));
                own.into_iter()
                    .filter(|_| !is_foreign)
                    .for_each(|clue| candidates.entry(clue).or_default().push(candidate.clone()));
            }
        }

        let mut links = Self { contract, candidates, habits, changers: HashSet::default() };
        for (name, is_namesake, id) in issued {
            // An operation on a booking may well give back its room's id, which `addRoom` has issued.
            if !is_namesake && links.other_sources(name, &id).any(|it| it.is_namesake) {
                links.disown(name, &id);
            } else {
                links.habits.insert(name, Habit::Issues);
            }
        }
        for (name, subject) in subjects {
            let creates_it = |it: &Candidate| {
                nouns(&it.source.0).last() == nouns(name).last() && (it.is_new || surely_creates(&it.source.0))
            };
            if links.other_sources(name, &subject).any(creates_it) {
                links.disown(name, &subject);
                links.changers.insert(name);
            }
        }
        links
    }

    /// The ids like this one that other operations seem to create.
    fn other_sources(&self, operation: &str, id: &[Clue]) -> impl Iterator<Item = &Candidate> {
        id.iter()
            .filter_map(|clue| self.candidates.get(clue))
            .flatten()
            .filter(move |it| it.is_own && it.source.0 != operation)
    }

    fn disown(&mut self, operation: &str, id: &[Clue]) {
        for clue in id {
            self.candidates.entry(clue.clone()).or_default().retain(|it| it.source.0 != operation || !it.is_own);
        }
    }

    fn habit(&self, operation: &str) -> Option<Habit> {
        self.habits.get(operation).copied()
    }

    /// What an operation does with the record that its request is about.
    fn role_of(&self, operation: &Operation) -> Role {
        match (Verb::of(&operation.name), self.habit(&operation.name)) {
            (Verb::Read | Verb::List, _) | (_, Some(Habit::MayRead)) => Role::Read,
            (Verb::Delete, _) => Role::Delete,
            (_, Some(Habit::Issues | Habit::Lists)) => Role::Use,
            (Verb::Create, _) if !self.changers.contains(operation.name.as_str()) => Role::Use,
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

/// Empty for a field that is no identifier.
fn clues(schema: &Schema, operation: &str, place: &Place, is_reply: bool) -> Vec<Clue> {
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
