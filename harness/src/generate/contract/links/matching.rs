//! Picks, for an id in a request or in a list's items, the producers that are likeliest to have given it out.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::fields::{LinkField, conflict, share_stem};
use super::index::{Clue, Index};
use super::producer::Producer;
use super::shapes::Shape;
use super::weights::{likeness, score};
use crate::generate::contract::names::{self, Verb};

/// A field of a request, and the producers of its value, the likeliest first.
pub type Match<'s> = (&'s LinkField, Vec<&'s Producer<'s>>);

/// What speaks for a field's holding one producer's ids, whatever kind of name it has.
struct Evidence {
    has_its_name: bool,
    /// It is its request's first value.
    is_first: bool,
    /// What the elements and the operation around it are worth, and what its simple type is.
    by_context: usize,
    by_type: usize,
}

/// A contract's producers, by the clues that lead to them.
pub struct Matcher<'s> {
    producers: &'s [Producer<'s>],
    index: Index,
    /// Those that create, by their operation.
    creators: HashMap<&'s str, &'s Producer<'s>>,
    /// The nouns of all records, and of those that some operation creates.
    known: HashSet<String>,
    created: HashSet<&'s str>,
}

impl<'s> Matcher<'s> {
    pub fn new(producers: &'s [Producer<'s>]) -> Self {
        let mut index = Index::default();
        producers.iter().enumerate().for_each(|(number, it)| index.add(number, it.clues()));
        let things = |producer: &'s Producer| producer.things.iter().map(String::as_str);
        let full_names = producers.iter().flat_map(|it| &it.full_names).map(|it| it.concat());
        let known = producers.iter().flat_map(things).map(str::to_owned).chain(full_names).collect();
        let creators = || producers.iter().filter(|it| it.creates);
        let (created, creators) =
            (creators().flat_map(things).collect(), creators().map(|it| (it.shape.name, it)).collect());
        Self { producers, index, creators, known, created }
    }

    pub fn is_created(&self, thing: &str) -> bool {
        self.created.contains(thing)
    }

    /// Each input that seems to take an id from another operation.
    pub fn inputs_of(&self, shape: &'s Shape<'s>) -> Vec<Match<'s>> {
        let own = self.creators.get(shape.name);
        let is_its_own_id = |field: &LinkField| own.iter().flat_map(|it| it.names()).any(|it| std::ptr::eq(it, field));

        let mut scored = Vec::new();
        for field in shape.inputs.iter().filter(|it| it.can_identify && !is_its_own_id(it)) {
            let mut found = self.ranked(shape, field, &self.context_of(shape, field));
            // An operation that creates the very thing does not need one first, unless as its parent.
            let is_alike =
                |it: &Producer| own.iter().any(|own| own.things.iter().any(|thing| it.things.contains(thing)));
            let is_its_id = |it: &Producer| {
                it.creates && it.id.name == field.name && own.iter().all(|own| own.id.name != field.name)
            };
            let is_of_it = |it: &Producer| field.things.last().is_none_or(|own| it.things.contains(own));
            found.retain(|(_, it)| it.shape.name != shape.name && (!is_alike(it) || !is_of_it(it) || is_its_id(it)));
            scored.extend(
                found.first().map(|(score, _)| (*score, field, Vec::from_iter(found.iter().map(|(_, it)| *it)))),
            );
        }

        // Beside an order's id, its reference is a value of that order. Two accounts of a transfer are named alike.
        let is_detail = |(score, field, sources): &(usize, &LinkField, Vec<&Producer>)| {
            let is_better = |(other, rival, its): &(usize, &LinkField, Vec<&Producer>)| {
                let last_word = |it: &LinkField| it.words.last().cloned();
                other > score && std::ptr::eq(its[0], sources[0]) && last_word(rival) != last_word(field)
            };
            scored.iter().any(is_better)
        };
        scored.iter().filter(|it| !is_detail(it)).map(|(_, field, sources)| (*field, sources.clone())).collect()
    }

    /// Each list in a view's reply: the id of its items, and the operation that creates them.
    pub fn lists_in(&self, shape: &'s Shape<'s>) -> Vec<(&'s LinkField, &'s Producer<'s>)> {
        // A record may show those that belong to it, as an order shows its notes.
        let is_inner = |it: &&LinkField| {
            shape.is_view() && !shape.is_list() && it.is_key && it.list.as_ref() == Some(&it.holder.path)
        };
        let inner = shape.outputs.iter().filter(is_inner).filter_map(|id| {
            let is_its_own = |it: &&Producer| {
                let is_of_them = id.holder.type_id.is_some_and(|own| it.types.contains(&own))
                    || id.holder.things.iter().any(|own| it.things.contains(own));
                it.creates && is_of_them && it.id.name == id.name
            };
            let alike = self.index.find([Clue::Name(id.name.clone())]);
            Some((id, alike.into_iter().map(|it| &self.producers[it]).find(is_its_own)?))
        });
        self.items_of(shape).into_iter().chain(inner).chain(self.looked_up_by(shape)).collect()
    }

    /// A read that goes by a value of the record, as `findByEmail` does, is a list of one row with a filter.
    fn looked_up_by(&self, shape: &'s Shape<'s>) -> Option<(&'s LinkField, &'s Producer<'s>)> {
        let (id, type_id) =
            (shape.shown_id().filter(|_| shape.verb.only_reads() && !shape.is_list())?, shape.shown_type()?);
        let [by] = &shape.inputs[..] else { return None };
        let is_its_own = |it: &&Producer| {
            let is_written = it.shape.inputs.iter().any(|sent| sent.name == by.name && !sent.is_unnamed);
            it.creates
                && is_written
                && it.names().any(|name| name.name == id.name)
                && it.names().all(|name| name.name != by.name)
        };
        Some((id, self.index.find([Clue::Type(type_id)]).into_iter().map(|it| &self.producers[it]).find(is_its_own)?))
    }

    fn items_of(&self, shape: &'s Shape<'s>) -> Option<(&'s LinkField, &'s Producer<'s>)> {
        let shown = shape.shown.as_ref().filter(|it| it.is_list && shape.is_view())?;
        let things = shape.shown_things().last();
        let alike = self.index.find(
            things
                .cloned()
                .into_iter()
                .chain([shape.shown_name().concat()])
                .map(Clue::Thing)
                .chain(shown.holder.type_id.map(Clue::Type)),
        );

        // Where its items are known to be some producer's records, that one says which member is the id.
        let members =
            Vec::from_iter(shape.members().filter(|it| it.holder.path == shown.holder.path && it.can_identify));
        let known = alike.into_iter().map(|it| &self.producers[it]).filter(|it| it.creates).find_map(|producer| {
            let is_its_own = things.is_some_and(|_| self.likeness(shape.shown_name(), producer) > likeness::STEM)
                || shown.holder.type_id.is_some_and(|it| producer.types.contains(&it));
            let id = producer.names().find_map(|name| members.iter().find(|it| it.name == name.name));
            Some((*id.filter(|_| is_its_own)?, producer))
        });
        known.or_else(|| {
            let id = shape.shown_id()?;
            self.ranked(shape, id, &[shape.shown_name()]).into_iter().map(|(_, it)| (id, it)).find(|(_, it)| it.creates)
        })
    }

    /// The names that may say what a field is of, if its own does not: those of the element around it, or else the
    /// operation's. In `setOrderStatus`, it is the first noun that counts.
    fn context_of<'f>(&self, shape: &'f Shape, field: &'f LinkField) -> Vec<&'f [String]> {
        // The first element of a request may be only a wrapper, whose name says nothing of the record.
        let is_wrapper =
            std::ptr::eq(field, &shape.inputs[0]) && !field.holder.things.iter().any(|it| self.known.contains(it));
        if !field.holder.names.is_empty() && !is_wrapper {
            return field.holder.names.iter().map(Vec::as_slice).collect();
        }

        let starts = (1..=shape.things.len()).rev().map(|end| &shape.things[..end]);
        let is_known = |name: &&[String]| name.last().is_some_and(|it| self.known.contains(it));
        match starts.clone().find(is_known) {
            Some(name) if shape.verb != Verb::Other => vec![name],
            _ if shape.verb != Verb::Other => Vec::from_iter(starts.take(1)),
            _ => shape.things.chunks(1).collect(),
        }
    }

    /// How much a name, by its nouns, seems to be that of a producer's records. Zero if it does not.
    fn likeness(&self, nouns: &[String], producer: &Producer) -> usize {
        let (Some(last), whole) = (nouns.last(), nouns.concat()) else { return 0 };
        let names_another_kind = nouns.len() > 1
            && (self.known.contains(&whole) || producer.full_names.first().is_some_and(|it| conflict(nouns, it)));
        match () {
            _ if producer.full_names.iter().any(|it| it.concat() == whole) => likeness::FULL_NAME,
            _ if producer.things.contains(&whole) => likeness::WHOLE_NOUN,
            _ if names_another_kind => 0,
            _ if producer.things.contains(last) => likeness::LAST_NOUN,
            // A noun that some record has is not short for another.
            _ if !self.known.contains(last) && producer.things.iter().any(|it| share_stem(last, it)) => likeness::STEM,
            _ => 0,
        }
    }

    /// The producers that a field may have its value from, each with its score.
    fn ranked(&self, shape: &Shape, field: &LinkField, context: &[&[String]]) -> Vec<(usize, &'s Producer<'s>)> {
        let named = [&field.things[..]]
            .into_iter()
            .chain(context.iter().copied())
            .filter_map(|it| Some((it.last()?, it.concat())));
        let things = named.flat_map(|(last, whole)| [Clue::Thing(last.clone()), Clue::Thing(whole), Clue::stem(last)]);
        let types = [field.key_type, field.holder.type_id, shape.shown_type()];
        let names = [field.name.clone(), field.words.last().cloned().unwrap_or_default()]
            .into_iter()
            .chain(field.things.first().cloned());
        let clues = names.map(Clue::Name).chain(things);

        let found = self.index.find(clues.chain(types.into_iter().flatten().map(Clue::Type)));
        let scored =
            found.into_iter().map(|it| &self.producers[it]).map(|it| (self.score(shape, field, context, it), it));
        let mut scored = Vec::from_iter(scored.filter(|(score, _)| *score > 0));
        scored.sort_by_key(|(score, it)| Reverse(score + if it.creates { score::CREATED_BY_THE_RUN } else { 0 }));
        scored
    }

    /// How much a field seems to hold a producer's ids. Zero if it does not.
    fn score(&self, shape: &Shape, field: &LinkField, context: &[&[String]], producer: &Producer) -> usize {
        let has_its_name = !field.is_unnamed && producer.names().any(|it| it.name == field.name);
        if field.is_number && !producer.id.is_number && !has_its_name {
            return 0;
        }

        let is_its_type = |id: Option<_>| id.is_some_and(|it| producer.types.contains(&it));
        let shows_one = !shape.is_list() && shape.verb != Verb::Create && is_its_type(shape.shown_type());
        let by_nouns = context.iter().map(|it| self.likeness(it, producer)).max().unwrap_or(0);
        let has_its_key_type = field.key_type.is_some() && producer.names().any(|it| it.key_type == field.key_type);
        let evidence = Evidence {
            has_its_name,
            is_first: shape.inputs.first().is_some_and(|it| std::ptr::eq(it, field)),
            by_context: by_nouns + if is_its_type(field.holder.type_id) || shows_one { score::RECORD_TYPE } else { 0 },
            by_type: if has_its_key_type { score::KEY_TYPE } else { 0 },
        };

        // The first argument of a create or a list is a value or a filter, and names no record.
        let may_name_one = evidence.is_first && !matches!(shape.verb, Verb::Create | Verb::List) && !shape.is_list();
        match () {
            _ if field.is_unnamed && may_name_one => evidence.by_context,
            _ if field.is_unnamed => 0,
            _ if field.is_generic() => self.score_generic(shape, field, producer, &evidence),
            _ if field.is_key => self.score_key(field, producer, &evidence),
            // Every kind of thing has a name, so that says little by itself.
            _ if evidence.by_context > 0 && producer.names().any(|it| it.resembles(field) && !it.is_key) => {
                evidence.by_context + score::NATURAL_KEY
            }
            _ if has_its_name && may_name_one && field.name != "name" => score::FIRST_ARGUMENT,
            // A request may call an id by its thing alone.
            _ if producer.creates && evidence.is_first && producer.things.contains(&field.name) => {
                score::FIRST_ARGUMENT
            }
            _ => 0,
        }
    }

    /// For a key such as `id` or `serial`, whose name does not say what it is of.
    fn score_generic(&self, shape: &Shape, field: &LinkField, producer: &Producer, evidence: &Evidence) -> usize {
        // With a noun in its name, an operation may be about a thing that nothing here creates.
        let names_no_thing = names::words(shape.name).len() == 1
            || shape.things.is_empty()
            || (shape.verb == Verb::Other && field.name != "id");
        let is_the_only_one = || {
            let namesakes = self.index.find([Clue::Name(field.name.clone())]);
            producer.creates && namesakes.into_iter().filter(|it| self.producers[*it].creates).count() == 1
        };

        let Evidence { has_its_name, is_first, by_context, by_type } = *evidence;
        match () {
            _ if has_its_name && !names::is_plainest_key(&field.name) => score::DISTINCT_GENERIC_NAME + by_context,
            _ if by_context > 0 => by_context + by_type + score::PLAIN_NAME * usize::from(has_its_name),
            _ if has_its_name && is_first && !shape.is_list() && names_no_thing && is_the_only_one() => {
                score::PLAIN_NAME
            }
            _ => by_type + score::SHARED_WORD * usize::from(producer.names().any(|it| it.has_word(field))),
        }
    }

    /// For a key such as `orderId`. Its context only settles a tie.
    fn score_key(&self, field: &LinkField, producer: &Producer, evidence: &Evidence) -> usize {
        let by_things = match self.likeness(&field.things, producer) {
            _ if producer.names().any(|it| it.things == field.things) => score::SAME_NOUNS,
            0 if producer.names().any(|it| it.is_key && field.has_word(it)) => score::SHARED_WORD,
            likeness => likeness,
        };
        let by_name = by_things + evidence.by_type + score::SAME_NAME * usize::from(evidence.has_its_name);
        by_name + score::TIE_BREAK * usize::from(by_name > 0 && evidence.by_context > 0)
    }
}
