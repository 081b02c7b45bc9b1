//! Picks, for an id in a request or in a list's items, the issuers that are likeliest to have given it out.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};

use super::Match;
use super::fields::{Field, conflict, share_stem};
use super::index::{Clue, Index};
use super::issuers::Issuer;
use super::shapes::Shape;
use crate::generate::contract::names::{self, Verb};

/// An id that the run creates is worth this much more than one from a list, as `score` counts.
const WORTH_OF_OUR_OWN: usize = 4;

/// What speaks for a field's holding one issuer's ids, whatever kind of name it has.
struct Signs {
    has_its_name: bool,
    /// It is its request's first value.
    is_first: bool,
    /// What the elements and the operation around it are worth, and what its simple type is.
    by_context: usize,
    by_type: usize,
}

/// A contract's issuers, by the clues that lead to them.
pub struct Matcher<'s> {
    issuers: &'s [Issuer<'s>],
    index: Index,
    /// Those that create, by their operation.
    creators: HashMap<&'s str, &'s Issuer<'s>>,
    /// The nouns of all records, and of those that some operation creates.
    known: HashSet<String>,
    created: HashSet<&'s str>,
}

impl<'s> Matcher<'s> {
    pub fn new(issuers: &'s [Issuer<'s>]) -> Self {
        let mut index = Index::default();
        issuers.iter().enumerate().for_each(|(number, it)| index.add(number, it.clues()));
        let things = |issuer: &'s Issuer| issuer.things.iter().map(String::as_str);
        let full_names = issuers.iter().flat_map(|it| &it.full_names).map(|it| it.concat());
        let known = issuers.iter().flat_map(things).map(str::to_owned).chain(full_names).collect();
        let creators = || issuers.iter().filter(|it| it.creates);
        let (created, creators) =
            (creators().flat_map(things).collect(), creators().map(|it| (it.shape.name, it)).collect());
        Self { issuers, index, creators, known, created }
    }

    pub fn is_created(&self, thing: &str) -> bool {
        self.created.contains(thing)
    }

    /// Each input that seems to take an id from another operation.
    pub fn inputs_of(&self, shape: &'s Shape<'s>) -> Vec<Match<'s>> {
        let own = self.creators.get(shape.name);
        let is_its_own_id = |field: &Field| own.iter().flat_map(|it| it.names()).any(|it| std::ptr::eq(it, field));

        let mut scored = Vec::new();
        for field in shape.inputs.iter().filter(|it| it.can_identify && !is_its_own_id(it)) {
            let mut found = self.ranked(shape, field, &self.context_of(shape, field));
            // An operation that creates the very thing does not need one first, unless as its parent.
            let is_alike = |it: &Issuer| own.iter().any(|own| own.things.iter().any(|thing| it.things.contains(thing)));
            let is_its_id =
                |it: &Issuer| it.creates && it.id.name == field.name && own.iter().all(|own| own.id.name != field.name);
            let is_of_it = |it: &Issuer| field.things.last().is_none_or(|own| it.things.contains(own));
            found.retain(|(_, it)| it.shape.name != shape.name && (!is_alike(it) || !is_of_it(it) || is_its_id(it)));
            scored.extend(
                found.first().map(|(score, _)| (*score, field, Vec::from_iter(found.iter().map(|(_, it)| *it)))),
            );
        }

        // Beside an order's id, its reference is a value of that order. Two accounts of a transfer are named alike.
        let is_detail = |(score, field, sources): &(usize, &Field, Vec<&Issuer>)| {
            let is_better = |(other, rival, its): &(usize, &Field, Vec<&Issuer>)| {
                let last_word = |it: &Field| it.words.last().cloned();
                other > score && std::ptr::eq(its[0], sources[0]) && last_word(rival) != last_word(field)
            };
            scored.iter().any(is_better)
        };
        scored.iter().filter(|it| !is_detail(it)).map(|(_, field, sources)| (*field, sources.clone())).collect()
    }

    /// Each list in a view's reply: the id of its items, and the operation that creates them.
    pub fn lists_in(&self, shape: &'s Shape<'s>) -> Vec<(&'s Field, &'s Issuer<'s>)> {
        // A record may show those that belong to it, as an order shows its notes.
        let is_inner =
            |it: &&Field| shape.is_view() && !shape.is_list() && it.is_key && it.list.as_ref() == Some(&it.holder.path);
        let inner = shape.outputs.iter().filter(is_inner).filter_map(|id| {
            let is_its_own = |it: &&Issuer| {
                let is_of_them = id.holder.type_id.is_some_and(|own| it.types.contains(&own))
                    || id.holder.things.iter().any(|own| it.things.contains(own));
                it.creates && is_of_them && it.id.name == id.name
            };
            let alike = self.index.find([Clue::Name(id.name.clone())]);
            Some((id, alike.into_iter().map(|it| &self.issuers[it]).find(is_its_own)?))
        });
        self.items_of(shape).into_iter().chain(inner).chain(self.looked_up_by(shape)).collect()
    }

    /// A read that goes by a value of the record, as `findByEmail` does, is a list of one row with a filter.
    fn looked_up_by(&self, shape: &'s Shape<'s>) -> Option<(&'s Field, &'s Issuer<'s>)> {
        let (id, type_id) =
            (shape.shown_id().filter(|_| shape.verb.only_reads() && !shape.is_list())?, shape.shown_type()?);
        let [by] = &shape.inputs[..] else { return None };
        let is_its_own = |it: &&Issuer| {
            let is_written = it.shape.inputs.iter().any(|sent| sent.name == by.name && !sent.is_unnamed);
            it.creates
                && is_written
                && it.names().any(|name| name.name == id.name)
                && it.names().all(|name| name.name != by.name)
        };
        Some((id, self.index.find([Clue::Type(type_id)]).into_iter().map(|it| &self.issuers[it]).find(is_its_own)?))
    }

    fn items_of(&self, shape: &'s Shape<'s>) -> Option<(&'s Field, &'s Issuer<'s>)> {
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

        // Where its items are known to be some issuer's records, that one says which member is the id.
        let members =
            Vec::from_iter(shape.members().filter(|it| it.holder.path == shown.holder.path && it.can_identify));
        let known = alike.into_iter().map(|it| &self.issuers[it]).filter(|it| it.creates).find_map(|issuer| {
            let is_its_own = things.is_some_and(|_| self.likeness(shape.shown_name(), issuer) > 2)
                || shown.holder.type_id.is_some_and(|it| issuer.types.contains(&it));
            let id = issuer.names().find_map(|name| members.iter().find(|it| it.name == name.name));
            Some((*id.filter(|_| is_its_own)?, issuer))
        });
        known.or_else(|| {
            let id = shape.shown_id()?;
            self.ranked(shape, id, &[shape.shown_name()]).into_iter().map(|(_, it)| (id, it)).find(|(_, it)| it.creates)
        })
    }

    /// The names that may say what a field is of, if its own does not: those of the element around it, or else the
    /// operation's. In `setOrderStatus`, it is the first noun that counts.
    fn context_of<'f>(&self, shape: &'f Shape, field: &'f Field) -> Vec<&'f [String]> {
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

    /// How much a name, by its nouns, seems to be that of an issuer's records. Zero if it does not.
    fn likeness(&self, nouns: &[String], issuer: &Issuer) -> usize {
        let (Some(last), whole) = (nouns.last(), nouns.concat()) else { return 0 };
        let is_another_s = nouns.len() > 1
            && (self.known.contains(&whole) || issuer.full_names.first().is_some_and(|it| conflict(nouns, it)));
        match () {
            _ if issuer.full_names.iter().any(|it| it.concat() == whole) => 5,
            _ if issuer.things.contains(&whole) => 4,
            _ if is_another_s => 0,
            _ if issuer.things.contains(last) => 3,
            // A noun that some record has is not short for another.
            _ if !self.known.contains(last) && issuer.things.iter().any(|it| share_stem(last, it)) => 2,
            _ => 0,
        }
    }

    /// The issuers that a field may have its value from, each with its score.
    fn ranked(&self, shape: &Shape, field: &Field, context: &[&[String]]) -> Vec<(usize, &'s Issuer<'s>)> {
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
            found.into_iter().map(|it| &self.issuers[it]).map(|it| (self.score(shape, field, context, it), it));
        let mut scored = Vec::from_iter(scored.filter(|(score, _)| *score > 0));
        scored.sort_by_key(|(score, it)| Reverse(score + if it.creates { WORTH_OF_OUR_OWN } else { 0 }));
        scored
    }

    /// How much a field seems to hold an issuer's ids. Zero if it does not.
    fn score(&self, shape: &Shape, field: &Field, context: &[&[String]], issuer: &Issuer) -> usize {
        let has_its_name = !field.is_unnamed && issuer.names().any(|it| it.name == field.name);
        if field.is_number && !issuer.id.is_number && !has_its_name {
            return 0;
        }

        let is_its_type = |id: Option<_>| id.is_some_and(|it| issuer.types.contains(&it));
        let shows_one = !shape.is_list() && shape.verb != Verb::Create && is_its_type(shape.shown_type());
        let by_nouns = context.iter().map(|it| self.likeness(it, issuer)).max().unwrap_or(0);
        let has_its_key_type = field.key_type.is_some() && issuer.names().any(|it| it.key_type == field.key_type);
        let signs = Signs {
            has_its_name,
            is_first: shape.inputs.first().is_some_and(|it| std::ptr::eq(it, field)),
            by_context: by_nouns + if is_its_type(field.holder.type_id) || shows_one { 3 } else { 0 },
            by_type: if has_its_key_type { 4 } else { 0 },
        };

        // The first argument of a create or a list is a value or a filter, and names no record.
        let may_name_one = signs.is_first && !matches!(shape.verb, Verb::Create | Verb::List) && !shape.is_list();
        match () {
            _ if field.is_unnamed && may_name_one => signs.by_context,
            _ if field.is_unnamed => 0,
            _ if field.is_generic() => self.score_generic(shape, field, issuer, &signs),
            _ if field.is_key => self.score_key(field, issuer, &signs),
            // Every kind of thing has a name, so that says little by itself.
            _ if signs.by_context > 0 && issuer.names().any(|it| it.resembles(field) && !it.is_key) => {
                signs.by_context + 2
            }
            _ if has_its_name && may_name_one && field.name != "name" => 3,
            // A request may call an id by its thing alone.
            _ if issuer.creates && signs.is_first && issuer.things.contains(&field.name) => 3,
            _ => 0,
        }
    }

    /// For a key such as `id` or `serial`, whose name does not say what it is of.
    fn score_generic(&self, shape: &Shape, field: &Field, issuer: &Issuer, signs: &Signs) -> usize {
        // With a noun in its name, an operation may be about a thing that nothing here creates.
        let names_no_thing = names::words(shape.name).len() == 1
            || shape.things.is_empty()
            || (shape.verb == Verb::Other && field.name != "id");
        let is_the_only_one = || {
            let namesakes = self.index.find([Clue::Name(field.name.clone())]);
            issuer.creates && namesakes.into_iter().filter(|it| self.issuers[*it].creates).count() == 1
        };

        let Signs { has_its_name, is_first, by_context, by_type } = *signs;
        match () {
            _ if has_its_name && !names::is_plainest_key(&field.name) => 8 + by_context,
            _ if by_context > 0 => by_context + by_type + 2 * usize::from(has_its_name),
            _ if has_its_name && is_first && !shape.is_list() && names_no_thing && is_the_only_one() => 2,
            _ => by_type + 3 * usize::from(issuer.names().any(|it| it.has_word(field))),
        }
    }

    /// For a key such as `orderId`. Its context only settles a tie.
    fn score_key(&self, field: &Field, issuer: &Issuer, signs: &Signs) -> usize {
        let by_things = match self.likeness(&field.things, issuer) {
            _ if issuer.names().any(|it| it.things == field.things) => 6,
            0 if issuer.names().any(|it| it.is_key && field.has_word(it)) => 3,
            likeness => likeness,
        };
        let by_name = by_things + signs.by_type + 3 * usize::from(signs.has_its_name);
        by_name + usize::from(by_name > 0 && signs.by_context > 0)
    }
}
