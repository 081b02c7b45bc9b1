//! Learns, on plain values, what a record's read and its lists show of what was written.

use indexmap::{IndexMap, IndexSet};

use super::mirrors::{self, Messages, places_of, shared_end};
use super::{Calls, Fate, Records};
use crate::generate::contract::names::{Verb, words};
use crate::generate::contract::{PAST_53_BITS, Place, Template, links, overlaid};
use crate::run::compare::is_same;
use crate::run::session::Transcript;
use crate::run::session::ledger::{id_in, row_of, values_of};
use crate::schema::Kind;
use crate::spec::{CallStep, Comparison, Mirror, Role, Term, View, With, path};

/// So many fields of one kind of record are tried with a number past 2^53.
const MOST_LARGE_NUMBERS: usize = 3;
/// So many filters of one list are tried.
const MOST_FILTERS: usize = 3;

type Mirrors = IndexMap<String, Mirror>;

impl Records {
    /// What a read or a list shows of the record that `create` has made. A list that lacks it counts as refused.
    fn sight(&self, create: &Transcript, read: &Transcript) -> Transcript {
        let (Role::List, id_field) = &self.resource.roles[&read.operation] else { return read.clone() };
        let row =
            id_in(&self.resource.id, &create.sent, &create.reply).and_then(|id| row_of(&read.reply, id_field, &id));
        let fate = if row.is_some() { read.fate } else { Fate::Refused };
        Transcript { operation: read.operation.clone(), fate, sent: read.sent.clone(), reply: row.unwrap_or_default() }
    }

    /// The fields that an update changes in the read, and that a list shows of a new record. It must show them changed too.
    fn as_the_read_has(&self, update: &str, list: &str) -> Vec<(String, Mirror)> {
        let (read, list) = (&self.resource.views[0], &self.resource.views[list]);
        let in_list = |(field, changed): (&String, &Mirror)| {
            let (created, _) = read.mirrors.get(self.creator())?.iter().find(|(_, it)| it.at == changed.at)?;
            Some((
                field.clone(),
                Mirror { at: list.mirrors.get(self.creator())?.get(created)?.at.clone(), ..changed.clone() },
            ))
        };
        read.mirrors.get(update).into_iter().flatten().filter_map(in_list).collect()
    }
}

impl Calls<'_> {
    fn mirrors_of(&self, records: &Records, writer: &str, reader: &str, trials: &[mirrors::Trial]) -> Mirrors {
        let reply_of = |name: &str| places_of(Template::reply(self.contract, &self.contract.operations[name]));
        let (schema, request) = (&self.contract.schema, &records.places[writer]);
        let messages = Messages { schema, request, shown: &reply_of(writer), read: &reply_of(reader) };
        let succeeded =
            trials.iter().all(|(write, read)| write.fate == Fate::Succeeded && read.fate == Fate::Succeeded);
        if succeeded { mirrors::learn(&messages, trials) } else { IndexMap::new() }
    }

    /// What an operation shows of two new records, and how many of their fields surely came from the service's store.
    fn learn_view(&self, records: &Records, reader: &str) -> Option<(View, usize)> {
        let creator = records.creator();
        let calls = [(creator, "a", 0), (creator, "b", 1), (reader, "a", 0), (reader, "b", 0), (reader, "b", 0)];
        let transcripts =
            self.transcribe(records, &calls.map(|(name, record, variant)| records.call(name, record, variant)));
        let [first, second, of_first, of_second, again] = &transcripts[..] else { return None };
        let [of_first, of_second, again] =
            [(first, of_first), (second, of_second), (second, again)].map(|(create, read)| records.sight(create, read));
        if again.fate != Fate::Succeeded {
            return None;
        }
        let mirrors = self.mirrors_of(records, creator, reader, &[(first, &of_first), (second, &of_second)]);

        // A stateless stand-in echoes each request. So only a value that the read was not given shows a record.
        let is_kept = |(field, mirror): &(&String, &Mirror)| {
            let (sent, got) = (values_of(&first.sent, field), values_of(&of_first.reply, &mirror.at));
            let is_echo = of_first.sent.iter().any(|(_, given)| got.contains(given));
            let has_varied = got != values_of(&of_second.reply, &mirror.at);
            is_same(mirror.comparison, &sent.concat(), &got.concat()) && has_varied && !is_echo
        };
        // One of a few listed values may come back by chance.
        let is_telling = |(field, _): &(&String, &Mirror)| {
            let is_listed = self.template(creator).is_listed(&records.places[creator], field);
            !is_listed && values_of(&first.sent, field).concat().len() > 3
        };
        let kept = Vec::from_iter(mirrors.iter().filter(is_kept));
        let is_shown = kept.iter().any(is_telling) || (!kept.is_empty() && self.tells_ids_apart(records));
        let count = if is_shown { kept.len() } else { 0 };

        let fields = of_second.reply.iter().chain(&again.reply).map(|(path, _)| path::unnumbered(path));
        let volatile = fields.filter(|field| values_of(&of_second.reply, field) != values_of(&again.reply, field));
        let volatile = IndexSet::<_>::from_iter(volatile).into_iter().collect();
        let mirrors = is_shown.then(|| (creator.to_owned(), mirrors)).into_iter().collect();
        Some((View { mirrors, volatile }, count))
    }

    /// Of the operations that take a record's id and only read, the one that gives back most is the read.
    pub(super) fn learn_reads(&self, records: &mut Records) {
        let readers = Vec::from_iter(records.resource.operations(Role::Read).cloned());
        let tried = readers.iter().map(|reader| (reader, self.learn_view(records, reader).unwrap_or_default()));

        // One that shows nothing of what was written may still tell whether the record is there, if it is about that
        // record: a list of a customer's orders is the same, and empty, before and after the customer is deleted.
        let is_list = |name: &str| links::all(self.contract).iter().any(|it| it.role == Role::List && it.to.0 == name);
        let is_usable = |name: &str, count| count > 0 || (Verb::of(name).only_reads() && !is_list(name));
        let usable = Vec::from_iter(tried.filter(|(name, (_, count))| is_usable(name, *count)));
        let best = usable.into_iter().rev().max_by_key(|(_, (_, count))| *count);

        for other in readers.iter().filter(|it| best.as_ref().is_none_or(|(read, _)| read != it)) {
            records.resource.roles[other].0 = Role::Use;
        }
        records.resource.views.extend(best.map(|(read, (view, _))| (read.clone(), view)));
    }

    /// A list has filters and pages. This looks for values with which it shows a new record, and else gives it up.
    pub(super) fn learn_list(&self, records: &mut Records, list: &str) {
        let (template, own) = (self.template(list), records.baselines[list].with.clone());
        let places = template.places().0;
        let is_size = |it: &&Place| {
            words(path::name(&it.path)).iter().any(|it| ["size", "limit", "max", "count", "rows"].contains(&&**it))
        };
        let large =
            With::from_iter(places.iter().filter(is_size).map(|it| (it.path.clone(), Term::Text("100".into()))));
        let required = places.iter().filter(|it| it.is_in_sample && it.min > 0 && !own.contains_key(&it.path));
        let emptied = template.valid_part(required.map(|it| (it.path.clone(), Term::Text(String::new()))).collect());
        let smallest = template.smallest(&places);

        // To ask for a page's size puts back the element around it, and so the filters beside it must go by name.
        let optional = places.iter().filter(|it| it.is_in_sample && it.min == 0 && it.text_type.is_some());
        let unfiltered = With::from_iter(optional.map(|it| (it.path.clone(), Term::Flag(false))));
        let attempts = [overlaid(&unfiltered, &large), overlaid(&smallest, &emptied), smallest, large, With::new()];
        for changes in attempts {
            records.baselines[list].with = overlaid(&template.valid_part(changes), &own);
            let transcripts =
                self.transcribe(records, &[records.call(records.creator(), "a", 0), records.call(list, "a", 0)]);
            let [create, listed] = &transcripts[..] else { continue };
            if records.sight(create, listed).fate != Fate::Succeeded {
                continue;
            }

            let Some((view, _)) = self.learn_view(records, list) else { break };
            records.resource.views.insert(list.to_owned(), view);
            let is_of_a_field = |it: &&Place| {
                let is_namesake = |(field, _): &(String, String)| path::name(field) == path::name(&it.path);
                it.text_type.is_some()
                    && !it.is_fixed
                    && !own.contains_key(&it.path)
                    && !is_size(it)
                    && create.sent.iter().any(is_namesake)
            };
            let is_search = |it: &&Place| {
                let is_free_text = it
                    .text_type
                    .and_then(|id| template.schema.simple(id))
                    .is_some_and(|it| it.kind == Kind::Text && it.values().is_empty());
                is_free_text
                    && it.is_in_sample
                    && !it.is_fixed
                    && !own.contains_key(&it.path)
                    && !path::is_within(&it.path, path::HEADER)
            };
            let searches = places.iter().filter(is_search).take(MOST_FILTERS);
            records.searches.extend(searches.map(|it| (list.to_owned(), it.path.clone())));
            let filters = places.iter().filter(is_of_a_field).take(MOST_FILTERS);
            return records.filters.extend(filters.map(|it| (list.to_owned(), it.path.clone())));
        }
        records.resource.roles.shift_remove(list);
    }

    /// Each record gets one update and no read before it, so that a lost second update or a stale read is not learnt.
    pub(super) fn learn_update(&self, records: &mut Records, update: &str) {
        let readers = Vec::from_iter(records.resource.views.keys().cloned());
        if readers.is_empty() {
            return;
        }
        let trials = [0, 1].map(|variant| {
            let writes = [records.call(records.creator(), "a", variant), records.call(update, "a", variant + 1)];
            let reads = readers.iter().map(|reader| records.call(reader, "a", 0));
            self.transcribe(records, &Vec::from_iter(writes.into_iter().chain(reads)))
        });
        if trials.iter().any(|it| it.len() != 2 + readers.len()) {
            return;
        }

        // An operation of an unknown verb, after which the read finds nothing, deletes.
        let is_read = records.resource.role_of(&readers[0]) == Some(Role::Read);
        let removes = |trial: &Vec<Transcript>| trial[1].fate == Fate::Succeeded && trial[2].fate == Fate::Refused;
        if is_read && Verb::of(update) == Verb::Other && trials.iter().all(removes) {
            records.resource.roles[update].0 = Role::Delete;
            return;
        }

        for (index, reader) in readers.iter().enumerate() {
            let seen =
                trials.each_ref().map(|it| [it[0].clone(), it[1].clone(), records.sight(&it[0], &it[2 + index])]);
            let mut mirrors = self.mirrors_of_update(records, update, reader, &seen);
            for (field, mirror) in records.as_the_read_has(update, reader) {
                mirrors.entry(field).or_insert(mirror);
            }
            if !mirrors.is_empty() {
                records.resource.views[reader].mirrors.insert(update.to_owned(), mirrors);
            }
        }
    }

    /// Each trial is a create, an update, and what `reader` then showed of the record.
    fn mirrors_of_update(&self, records: &Records, update: &str, reader: &str, trials: &[[Transcript; 3]]) -> Mirrors {
        let mut mirrors = self.mirrors_of(
            records,
            update,
            reader,
            &Vec::from_iter(trials.iter().map(|[_, write, read]| (write, read))),
        );
        let Some(created) = records.resource.views[reader].mirrors.get(records.creator()) else { return mirrors };
        let namesake_of = |field: &str| {
            let places = records.places[update].iter().rev().filter(|it| !it.is_subject && it.text_type.is_some());
            let best =
                places.max_by_key(|it| shared_end(&it.path, field)).filter(|it| shared_end(&it.path, field) > 0)?;
            let fits_better = |other: &String| shared_end(&best.path, other) > shared_end(&best.path, field);
            Some(best).filter(|_| !created.keys().any(fits_better))
        };

        // An update that takes `true` and ignores `false` has shown that the field can change, in one of the trials.
        let flag = |values: &[(String, String)], at: &str| {
            values_of(values, at).first().map(|it| matches!(it.trim(), "true" | "1"))
        };
        for (field, mirror) in created.iter().filter(|(_, it)| it.comparison == Comparison::Boolean) {
            let Some(place) = namesake_of(field).filter(|_| mirrors.values().all(|it| it.at != mirror.at)) else {
                continue;
            };
            let has_changed = |[create, write, read]: &[Transcript; 3]| {
                let [before, sent, got] =
                    [flag(&create.sent, field), flag(&write.sent, &place.path), flag(&read.reply, &mirror.at)];
                before.is_some() && sent.is_some() && before != sent && sent == got
            };
            if trials.iter().any(has_changed) {
                mirrors.insert(place.path.clone(), Mirror { shown_at: None, ..mirror.clone() });
            }
        }

        // A field that is fixed keeps its value. One that the update was given, and that is then gone, is lost.
        for (field, mirror) in created {
            let Some(place) = namesake_of(field).filter(|it| !mirrors.contains_key(&it.path)) else { continue };
            let is_lost = |[create, write, read]: &[Transcript; 3]| {
                let is_given =
                    !values_of(&create.sent, field).is_empty() && !values_of(&write.sent, &place.path).is_empty();
                let has_succeeded = write.fate == Fate::Succeeded && read.fate == Fate::Succeeded;
                is_given && has_succeeded && values_of(&read.reply, &mirror.at).concat().is_empty()
            };
            if trials.iter().all(is_lost) {
                mirrors.insert(place.path.clone(), Mirror { shown_at: None, ..mirror.clone() });
            }
        }

        // A field may rightly be fixed. An update that keeps none of the fields that it shares with a create is lost.
        let has_succeeded = trials[0].iter().all(|it| it.fate == Fate::Succeeded);
        if mirrors.is_empty() && has_succeeded && Verb::of(update) == Verb::Update {
            let shared = created.iter().filter_map(|(field, mirror)| Some((namesake_of(field)?, mirror)));
            mirrors.extend(
                shared.map(|(place, mirror)| (place.path.clone(), Mirror { shown_at: None, ..mirror.clone() })),
            );
        }
        mirrors
    }

    /// Whether some `xs:long` of a new record comes back with all of its digits.
    pub(super) fn keeps_large_numbers(&self, records: &Records) -> bool {
        let (Some(places), Some(reader)) = (records.places.get(records.creator()), records.resource.reader()) else {
            return false;
        };
        let (template, (name, large)) = (self.template(records.creator()), PAST_53_BITS);
        let with_large = |place: &Place| {
            // A stack that rounds the signed types may pass the unsigned ones on as text.
            let variations = template.variations(place, places);
            variations.iter().find(|it| it.name == "negative")?;
            variations.iter().find(|it| it.name == name).map(|it| overlaid(&place.presence(), &it.changes))
        };

        places.iter().filter(|it| !it.is_subject).filter_map(with_large).take(MOST_LARGE_NUMBERS).any(|mutate| {
            let create = CallStep { mutate, ..records.call(records.creator(), "a", 0) };
            let transcripts = self.transcribe(records, &[create, records.call(reader, "a", 0)]);
            transcripts
                .iter()
                .any(|it| it.fate == Fate::Succeeded && it.reply.iter().any(|(_, text)| text.trim() == large))
        })
    }
}
