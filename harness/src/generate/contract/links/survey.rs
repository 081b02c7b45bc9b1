//! Goes through a contract's operations, for the ids that each gives out and for what its messages say that it does.

use indexmap::IndexMap;

use super::clues::{Clue, clues, is_of};
use super::{Candidate, Habit, Links};
use crate::generate::contract::names::{
    Verb, is_among, is_key, is_session, is_surrogate, nouns, surely_creates, words,
};
use crate::generate::contract::{Place, Template};
use crate::spec::{Contract, Operation, SENT, path};

const PAGING_WORDS: &str = "next cursor after last page continuation offset skip take limit rows max";
/// A request with fewer values is too small to create a record, and a reply too small to show one.
const FEWEST_VALUES: usize = 3;

/// A field that may hold an id, and what of.
type Id = (Place, Vec<Clue>);

/// What the survey needs to know of one operation.
struct Shape<'c> {
    name: &'c str,
    verb: Verb,
    things: Vec<String>,
    /// The id that its request is about.
    subject: Option<Id>,
    /// How many values its request has.
    size: usize,
    /// Each id of its reply.
    outputs: Vec<(Candidate, Vec<Clue>)>,
    habit: Option<Habit>,
}

impl<'c> Shape<'c> {
    fn of(contract: &'c Contract, operation: &'c Operation) -> Self {
        let (name, schema) = (operation.name.as_str(), &*contract.schema);
        let inputs = Template::request(contract, operation, &IndexMap::new()).places().0;
        let outputs = Template::reply(contract, operation).map(|it| it.places().0).unwrap_or_default();
        let subject = inputs.iter().find(|it| it.is_subject).map(|it| (it.clone(), clues(schema, name, it, false)));
        let (verb, size) = (Verb::of(name), inputs.iter().filter(|it| it.text_type.is_some()).count());
        let habit = (verb == Verb::Other).then(|| habit_of(&inputs, &outputs)).flatten();
        let mut shape = Self { name, verb, things: nouns(name), subject, size, outputs: Vec::new(), habit };

        let given = Vec::from_iter(inputs.iter().flat_map(|place| clues(schema, name, place, false)));
        let usable = outputs.iter().filter(|it| !words(&it.path).iter().any(|word| word == "credentials"));
        let ids = Vec::from_iter(usable.map(|it| (it, clues(schema, name, it, true))).filter(|(_, id)| !id.is_empty()));
        // A reply that starts with the id that was given shows that record, whatever other numbers are in it.
        let shows_subject =
            ids.first().is_some_and(|(_, id)| id.iter().any(|clue| shape.subject_clues().contains(clue)));

        for (place, id) in ids {
            let item = outputs.iter().find(|it| it.max > 1 && path::is_within(&place.path, &it.path));
            let (is_new, is_namesake) = (!id.iter().any(|clue| given.contains(clue)), is_of(&id, &shape.things));
            let holder = place.path.rsplit('/').nth(1).and_then(|it| nouns(it).pop());
            let is_of_the_reply = place.depth() <= 1 && is_of(&id, holder.as_slice());

            // An operation of an unknown verb creates something if it gives an id that it was not given.
            let creates = match verb {
                Verb::Create => is_new || is_namesake,
                Verb::Other => {
                    is_new && !is_of(shape.subject_clues(), &shape.things) && (!shows_subject || is_of_the_reply)
                }
                _ => false,
            };
            let candidate = Candidate {
                source: (name.to_owned(), place.path.clone()),
                is_own: creates && item.is_none(),
                is_new,
                is_namesake,
                is_in_list: item.is_some(),
                is_of_the_items: item.is_some_and(|item| identifies(item, (place, &id), &outputs, is_namesake)),
            };
            shape.outputs.push((candidate, id));
        }
        shape
    }

    fn subject_clues(&self) -> &[Clue] {
        self.subject.as_ref().map_or(&[], |(_, id)| id)
    }

    /// Whether its subject is a key, and that of the thing which it is named after.
    fn is_about_its_key(&self) -> bool {
        self.subject.as_ref().is_some_and(|(place, id)| is_key(path::name(&place.path)) && is_of(id, &self.things))
    }

    /// Its subject, as an id that the client chooses for a new record.
    fn chosen_id(&self) -> Option<(Candidate, &[Clue])> {
        let (place, id) = self.subject.as_ref()?;
        let source = (self.name.to_owned(), path::join(SENT, &place.path));
        Some((Candidate { source, is_own: true, is_namesake: is_of(id, &self.things), ..Candidate::default() }, id))
    }

    /// Whether its subject is a key of some other thing than it is named after, as an order's customer is.
    fn has_other_key(&self) -> bool {
        self.subject.as_ref().is_some_and(|(place, _)| is_key(path::name(&place.path))) && !self.is_about_its_key()
    }
}

/// Whether a field of a list's item is that item's own id, and not that of something which it refers to.
fn identifies(item: &Place, (place, id): (&Place, &[Clue]), outputs: &[Place], is_namesake: bool) -> bool {
    let first_key = outputs.iter().find(|it| path::is_within(&it.path, &item.path) && is_key(path::name(&it.path)));
    let is_first = first_key.is_none_or(|it| it.path == place.path);
    let is_named_alike = is_of(id, nouns(path::name(&item.path)).pop().as_slice());
    place.depth() <= item.depth() + 1 && (is_first || is_named_alike || is_namesake || !is_key(path::name(&place.path)))
}

/// The habit of an operation whose verb is unknown, if its messages show one.
fn habit_of(inputs: &[Place], outputs: &[Place]) -> Option<Habit> {
    let is_value = |it: &&Place| it.text_type.is_some() && !path::is_within(&it.path, path::HEADER);
    let is_paging = |name: &str| words(name).iter().any(|it| is_among(PAGING_WORDS, it));
    let is_data = |it: &&Place| [is_key, is_session, is_paging].iter().all(|is| !is(path::name(&it.path)));
    let data = Vec::from_iter(inputs.iter().filter(is_value).filter(is_data));
    let shown = Vec::from_iter(outputs.iter().filter(is_value));

    // Beside its items a list may have a total, or the number of its page.
    let item = outputs.iter().find(|it| it.max > 1 && it.text_type.is_none());
    let is_list = item.is_some_and(|item| {
        let beside = Vec::from_iter(
            shown.iter().filter(|it| !path::is_within(&it.path, &item.path)).map(|it| path::name(&it.path)),
        );
        beside.len() <= FEWEST_VALUES && beside.iter().all(|name| !is_key(name) || is_paging(name))
    });
    match () {
        _ if is_list && data.iter().all(|it| it.min == 0) => Some(Habit::Lists),
        _ if shown.len() >= FEWEST_VALUES && data.is_empty() => Some(Habit::MayRead),
        _ => None,
    }
}

impl<'c> Links<'c> {
    pub fn new(contract: &'c Contract) -> Self {
        let (candidates, habits, changers) = Default::default();
        let mut links = Self { contract, candidates, habits, changers };
        let operations = contract.operations.values().filter(|_| !contract.has_stated_links);
        let mut shapes = Vec::from_iter(operations.map(|it| Shape::of(contract, it)));
        for shape in &shapes {
            links.habits.extend(shape.habit.map(|it| (shape.name, it)));
            shape.outputs.iter().for_each(|(candidate, id)| links.add(candidate, id));
            let is_foreign = shape.has_other_key() && shape.outputs.iter().any(|(it, _)| it.is_namesake);
            if let Some((candidate, id)) = shape.chosen_id().filter(|_| shape.verb == Verb::Create && !is_foreign) {
                links.add(&candidate, id);
            }
        }

        // The rest depends on what the other operations give out.
        shapes.iter().for_each(|shape| links.settle_new_ids(shape));
        shapes.iter().for_each(|shape| links.settle_changer(shape));
        shapes.sort_by_key(|it| std::cmp::Reverse(it.size));
        shapes.iter().for_each(|shape| links.settle_unknown_creator(shape));
        links
    }

    /// An operation on a booking may well give back its room's id, and yet it is `addRoom` that has issued it.
    fn settle_new_ids(&mut self, shape: &Shape<'c>) {
        for (candidate, id) in shape.outputs.iter().filter(|(it, _)| it.is_own && it.is_new) {
            if !candidate.is_namesake && self.other_sources(shape.name, id).any(|it| it.is_namesake) {
                self.disown(shape.name, id);
            } else {
                self.habits.insert(shape.name, Habit::Issues);
            }
        }

        // Nor has a client chosen the room's id that it sends for a booking.
        let is_issued = |it: &Candidate| it.is_new;
        if shape.has_other_key() && self.other_sources(shape.name, shape.subject_clues()).any(is_issued) {
            self.disown(shape.name, shape.subject_clues());
        }
    }

    /// `saveOrder` changes an order, if another operation surely creates one.
    fn settle_changer(&mut self, shape: &Shape<'c>) {
        let may_change = shape.verb == Verb::Create && shape.is_about_its_key() && !surely_creates(shape.name);
        let creates_it = |it: &Candidate| {
            nouns(&it.source.0).last() == shape.things.last() && (it.is_new || surely_creates(&it.source.0))
        };
        if may_change && self.other_sources(shape.name, shape.subject_clues()).any(creates_it) {
            self.disown(shape.name, shape.subject_clues());
            self.changers.insert(shape.name);
        }
    }

    /// Where nothing is known to create what a code names, the operation that takes the most values with it may.
    fn settle_unknown_creator(&mut self, shape: &Shape<'c>) {
        let may_create =
            shape.verb == Verb::Other && shape.size > FEWEST_VALUES && self.habit(shape.name) != Some(Habit::Issues);
        let Some((candidate, id)) = shape.chosen_id().filter(|_| may_create) else { return };
        if !is_surrogate(path::name(&candidate.source.1)) && self.other_sources(shape.name, id).next().is_none() {
            self.add(&candidate, id);
        }
    }

    fn add(&mut self, candidate: &Candidate, id: &[Clue]) {
        id.iter().for_each(|clue| self.candidates.entry(clue.clone()).or_default().push(candidate.clone()));
    }

    /// The ids like this one that other operations seem to create.
    fn other_sources(&self, operation: &str, id: &[Clue]) -> impl Iterator<Item = &Candidate> {
        let alike = id.iter().filter_map(|clue| self.candidates.get(clue)).flatten();
        alike.filter(move |it| it.is_own && it.source.0 != operation)
    }

    fn disown(&mut self, operation: &str, id: &[Clue]) {
        for clue in id {
            self.candidates.entry(clue.clone()).or_default().retain(|it| it.source.0 != operation || !it.is_own);
        }
    }
}
