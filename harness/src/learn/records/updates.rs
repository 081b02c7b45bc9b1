//! Learns, on plain values, which fields an update changes, and whether it is an update at all.

use super::Records;
use super::read_back::shared_end;
use super::views::Mirrors;
use crate::checks::compare::is_same;
use crate::checks::ledger::{id_in, values_of};
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::contract::names::{Verb, is_key, may_be_unique, nouns};
use crate::generate::contract::{Place, Template, links};
use crate::learn::Calls;
use crate::schema::is_true;
use crate::spec::{AS_UPDATE, Comparison, Mirror, Role, path};
use crate::threads::lock;

impl Records {
    /// What an operation does, if it was taken for an update and is none. Each trial has a create, it, and each view.
    fn true_role(&self, update: &str, trials: &[Vec<Transcript>]) -> Option<Role> {
        // One that answers with another id has made a copy, and its reply says nothing of the original.
        let copies = |trial: &Vec<Transcript>| {
            let own = id_in(&self.resource.id, &trial[0].sent, &trial[0].reply).unwrap_or_default();
            let mut ids = trial[1]
                .reply
                .iter()
                .filter(|(at, _)| shared_end(&path::unnumbered(at), &self.resource.id) > 0)
                .peekable();
            trial[1].outcome == Outcome::Success
                && ids.peek().is_some()
                && ids.all(|(_, id)| !id.trim().eq_ignore_ascii_case(&own))
        };
        if is_key(path::name(&self.resource.id)) && trials.iter().all(copies) {
            return Some(Role::Use);
        }

        // A new value may take a record off a list too, so there only an operation that needs no value counts.
        let needs_values = self.places[update].iter().any(|it| it.text_type.is_some() && !it.is_subject && it.min > 0);
        let removes = |trial: &Vec<Transcript>| {
            let is_telling =
                |look: &&Transcript| self.resource.role_of(&look.operation) == Some(Role::Read) || !needs_values;
            let is_gone = |look| self.sight(&trial[0], look).outcome == Outcome::Refusal;
            trial[1].outcome == Outcome::Success && trial[2..].iter().filter(is_telling).any(is_gone)
        };
        (Verb::of(update) != Verb::Update && trials.iter().all(removes)).then_some(Role::Delete)
    }

    /// Marks the lists whose items an update replaces. Each trial is a create, the update, and a sight of the record.
    ///
    /// One that adds to a list may be meant to. So that is held against it only where it takes other fields too, as a
    /// whole record has them, and where no key in the items suggests that they are merged by it.
    fn note_replaced_lists(&self, update: &str, mirrors: &mut Mirrors, trials: &[[Transcript; 3]]) {
        let (places, fields) = (&self.places[update], Vec::from_iter(mirrors.keys().cloned()));
        for (field, mirror) in mirrors {
            let lists = places.iter().filter(|it| it.max > 1 && path::is_within(field, &it.path));
            let Some(list) = lists.max_by_key(|it| it.depth()).map(|it| &it.path) else { continue };

            let has_replaced = trials.iter().all(|[.., read]| values_of(&read.reply, &mirror.at).len() == 1);
            let is_whole_record = fields.iter().filter(|other| !path::is_within(other, list)).count() > 1;
            let is_member_key =
                |it: &Place| it.path != *list && path::is_within(&it.path, list) && may_be_unique(path::name(&it.path));
            let was_filled =
                self.places[self.creator()].iter().any(|it| it.is_in_sample && shared_end(&it.path, field) > 0);
            if was_filled && (has_replaced || (is_whole_record && !places.iter().any(is_member_key))) {
                mirror.replaced_list = Some(list.clone());
            }
        }
    }

    /// The fields of a read that a create writes and that an update must leave alone, as it has nothing of their name.
    ///
    /// A number, a date or a listed value may rightly follow from what the update changes. So those count only if the
    /// trials show them to be wiped, and free text always does.
    fn spared_by(&self, update: &str, reader: &str, create: Template, trials: &[[Transcript; 3]]) -> Vec<String> {
        let taken =
            Vec::from_iter(self.places[update].iter().flat_map(|it| nouns(path::name(&it.path))).chain(nouns(update)));
        let record_s_own = nouns(self.creator());
        let is_taken = |field: &str| {
            let own = Vec::from_iter(field.split('/').flat_map(nouns).filter(|it| !record_s_own.contains(it)));
            own.last().is_none_or(|it| taken.contains(it)) || own.iter().any(|it| nouns(update).contains(it))
        };

        let is_spared = |(field, mirror): &(&String, &Mirror)| {
            let place = self.places[self.creator()].iter().find(|it| it.path == **field && it.is_in_sample);
            let is_free_text = place.is_some_and(|it| it.is_free_text(create.schema));
            let is_wiped = |[create, _, read]: &[Transcript; 3]| {
                let is_void = |all: Vec<String>| all.concat().trim_matches(['0', '.']).is_empty();
                !is_void(values_of(&create.sent, field)) && is_void(values_of(&read.reply, &mirror.at))
            };
            !is_taken(field) && !is_key(path::name(field)) && (is_free_text || trials.iter().all(is_wiped))
        };
        let created = self.resource.views[reader].mirrors.get(self.creator()).into_iter().flatten();
        created.filter(is_spared).map(|(_, mirror)| mirror.at.clone()).collect()
    }

    /// The fields that an update changes in the read, and that a list shows of a new record. It must show them changed
    /// too.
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
    /// Each record gets one update and no read before it, so that a lost second update or a stale read is not learnt.
    pub fn learn_update(&self, records: &mut Records, update: &str) {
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

        // An operation that creates may turn out to refuse a record that is there already.
        if update.ends_with(AS_UPDATE) && trials.iter().all(|it| it[1].outcome == Outcome::Refusal) {
            records.resource.roles.shift_remove(update);
            records.places.shift_remove(update);
            return;
        }
        if let Some(role) = records.true_role(update, &trials) {
            records.resource.roles[update].0 = role;
            let own = links::all(self.template(update).contract)
                .iter()
                .filter(|it| it.from.operation == records.creator() && it.to.operation == update);
            lock(&self.shared.health.found_to_delete).extend(own.filter(|_| role == Role::Delete).cloned());
            return;
        }

        for (index, reader) in readers.iter().enumerate() {
            let seen =
                trials.each_ref().map(|it| [it[0].clone(), it[1].clone(), records.sight(&it[0], &it[2 + index])]);
            let mut mirrors = self.mirrors_of_update(records, update, reader, &seen);
            for (field, mirror) in records.as_the_read_has(update, reader) {
                mirrors.entry(field).or_insert(mirror);
            }
            records.note_replaced_lists(update, &mut mirrors, &seen);

            let is_understood = Verb::of(update) == Verb::Update || !mirrors.is_empty();
            if is_understood && index == 0 && seen.iter().flatten().all(|it| it.outcome == Outcome::Success) {
                let spared = records.spared_by(update, reader, self.template(records.creator()), &seen);
                records.resource.views[reader].spared.insert(update.to_owned(), spared);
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
        let flag = |values: &[(String, String)], at: &str| values_of(values, at).first().map(|it| is_true(it));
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
                let has_succeeded = write.outcome == Outcome::Success && read.outcome == Outcome::Success;
                is_given && has_succeeded && values_of(&read.reply, &mirror.at).concat().is_empty()
            };
            if trials.iter().all(is_lost) {
                mirrors.insert(place.path.clone(), Mirror { shown_at: None, ..mirror.clone() });
            }
        }

        // A field may rightly be fixed. An update that keeps none of the fields that it shares with a create is lost.
        let has_succeeded = trials[0].iter().all(|it| it.outcome == Outcome::Success);
        if mirrors.is_empty() && has_succeeded && Verb::of(update) == Verb::Update {
            // A number that has become a third one was added to, or the like.
            let [create, _, read] = &trials[0];
            let is_kept = |(field, mirror): &(&String, &Mirror)| {
                mirror.comparison.is_of_text()
                    || is_same(
                        mirror.comparison,
                        &values_of(&create.sent, field).concat(),
                        &values_of(&read.reply, &mirror.at).concat(),
                    )
            };
            let shared =
                created.iter().filter(is_kept).filter_map(|(field, mirror)| Some((namesake_of(field)?, mirror)));
            mirrors.extend(
                shared.map(|(place, mirror)| (place.path.clone(), Mirror { shown_at: None, ..mirror.clone() })),
            );
        }
        mirrors
    }
}
