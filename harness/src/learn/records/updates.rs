//! Learns, on plain values, which fields an update changes, and whether it is an update at all.

use super::Records;
use super::read_back::shared_end;
use super::views::ReadBacks;
use crate::checks::compare::is_same;
use crate::checks::ledger::{id_in, values_of};
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::contract::Place;
use crate::generate::contract::names::{Verb, is_key, may_be_unique, nouns};
use crate::generate::operation_fields::links_of;
use crate::learn::Calls;
use crate::schema::Schema;
use crate::schema::is_true;
use crate::spec::{AS_UPDATE, Comparison, ReadBack, Role, path};
use crate::threads::lock;

impl Records {
    /// The role of an operation that was taken for an update and is none. Each trial is a create, that operation, and
    /// then each view.
    fn actual_role(&self, update: &str, trials: &[Vec<Transcript>]) -> Option<Role> {
        // An operation that answers with another id has made a copy, and its reply says nothing of the original.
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
            let is_gone = |look| self.shown_record(&trial[0], look).outcome == Outcome::Refusal;
            trial[1].outcome == Outcome::Success && trial[2..].iter().filter(is_telling).any(is_gone)
        };
        (Verb::of(update) != Verb::Update && trials.iter().all(removes)).then_some(Role::Delete)
    }

    /// Marks the lists whose items an update replaces. Each trial is a create, the update, and then a view of the record.
    ///
    /// An update such as `addTags` is meant to add to a list. So replacing is expected only of an update that was seen
    /// to replace, or that takes a whole record and whose items have no key to be merged by.
    fn note_replaced_lists(&self, update: &str, read_backs: &mut ReadBacks, trials: &[[Transcript; 3]]) {
        let (places, fields) = (&self.places[update], Vec::from_iter(read_backs.keys().cloned()));
        for (field, read_back) in read_backs {
            let lists = places.iter().filter(|it| it.max > 1 && path::is_within(field, &it.path));
            let Some(list) = lists.max_by_key(|it| it.depth()).map(|it| &it.path) else { continue };

            let has_replaced = trials.iter().all(|[.., read]| values_of(&read.reply, &read_back.at).len() == 1);
            let is_whole_record = fields.iter().filter(|other| !path::is_within(other, list)).count() > 1;
            let is_member_key =
                |it: &Place| it.path != *list && path::is_within(&it.path, list) && may_be_unique(path::name(&it.path));
            let was_filled =
                self.places[self.creator()].iter().any(|it| it.is_in_sample && shared_end(&it.path, field) > 0);
            if was_filled && (has_replaced || (is_whole_record && !places.iter().any(is_member_key))) {
                read_back.replaced_list = Some(list.clone());
            }
        }
    }

    /// The fields of a read that a create writes and that an update must leave alone, as it takes no field of that name.
    ///
    /// A number, a date or a listed value may rightly follow from what the update changes. So those count only if the
    /// trials show them to be wiped, and free text always does.
    fn untouched_by(&self, update: &str, reader: &str, schema: &Schema, trials: &[[Transcript; 3]]) -> Vec<String> {
        let taken =
            Vec::from_iter(self.places[update].iter().flat_map(|it| nouns(path::name(&it.path))).chain(nouns(update)));
        let nouns_of_record = nouns(self.creator());
        let is_taken = |field: &str| {
            let own = Vec::from_iter(field.split('/').flat_map(nouns).filter(|it| !nouns_of_record.contains(it)));
            own.last().is_none_or(|it| taken.contains(it)) || own.iter().any(|it| nouns(update).contains(it))
        };

        let is_untouched = |(field, read_back): &(&String, &ReadBack)| {
            let place = self.places[self.creator()].iter().find(|it| it.path == **field && it.is_in_sample);
            let is_free_text = place.is_some_and(|it| it.is_free_text(schema));
            let is_wiped = |[create, _, read]: &[Transcript; 3]| {
                let is_void = |all: Vec<String>| all.concat().trim_matches(['0', '.']).is_empty();
                !is_void(values_of(&create.sent, field)) && is_void(values_of(&read.reply, &read_back.at))
            };
            !is_taken(field) && !is_key(path::name(field)) && (is_free_text || trials.iter().all(is_wiped))
        };
        let created = self.resource.views[reader].read_backs.get(self.creator()).into_iter().flatten();
        created.filter(is_untouched).map(|(_, read_back)| read_back.at.clone()).collect()
    }

    /// The fields that an update changes in the read, and that a list shows of a new record. The list must show
    /// the update too.
    fn implied_by_the_read(&self, update: &str, list: &str) -> Vec<(String, ReadBack)> {
        let (read, list) = (&self.resource.views[0], &self.resource.views[list]);
        let in_list = |(field, changed): (&String, &ReadBack)| {
            let (created, _) = read.read_backs.get(self.creator())?.iter().find(|(_, it)| it.at == changed.at)?;
            Some((
                field.clone(),
                ReadBack { at: list.read_backs.get(self.creator())?.get(created)?.at.clone(), ..changed.clone() },
            ))
        };
        read.read_backs.get(update).into_iter().flatten().filter_map(in_list).collect()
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
        if let Some(role) = records.actual_role(update, &trials) {
            records.resource.roles[update].0 = role;
            let own = links_of(self.shared.spec)
                .filter(|it| it.from.operation == records.creator() && it.to.operation == update);
            lock(&self.shared.health.found_to_delete).extend(own.filter(|_| role == Role::Delete).cloned());
            return;
        }

        for (index, reader) in readers.iter().enumerate() {
            let seen = trials
                .each_ref()
                .map(|it| [it[0].clone(), it[1].clone(), records.shown_record(&it[0], &it[2 + index])]);
            let mut read_backs = self.read_backs_of_update(records, update, reader, &seen);
            for (field, read_back) in records.implied_by_the_read(update, reader) {
                read_backs.entry(field).or_insert(read_back);
            }
            records.note_replaced_lists(update, &mut read_backs, &seen);

            let is_understood = Verb::of(update) == Verb::Update || !read_backs.is_empty();
            if is_understood && index == 0 && seen.iter().flatten().all(|it| it.outcome == Outcome::Success) {
                let untouched = records.untouched_by(update, reader, self.fields(records.creator()).schema(), &seen);
                records.resource.views[reader].untouched.insert(update.to_owned(), untouched);
            }
            if !read_backs.is_empty() {
                records.resource.views[reader].read_backs.insert(update.to_owned(), read_backs);
            }
        }
    }

    /// Each trial is a create, an update, and what `reader` then showed of the record.
    fn read_backs_of_update(
        &self,
        records: &Records,
        update: &str,
        reader: &str,
        trials: &[[Transcript; 3]],
    ) -> ReadBacks {
        let mut read_backs = self.read_backs_of(
            records,
            update,
            reader,
            &Vec::from_iter(trials.iter().map(|[_, write, read]| (write, read))),
        );
        let Some(created) = records.resource.views[reader].read_backs.get(records.creator()) else { return read_backs };
        let namesake_of = |field: &str| {
            let places = records.places[update].iter().rev().filter(|it| !it.is_subject && it.text_type.is_some());
            let best =
                places.max_by_key(|it| shared_end(&it.path, field)).filter(|it| shared_end(&it.path, field) > 0)?;
            let fits_better = |other: &String| shared_end(&best.path, other) > shared_end(&best.path, field);
            Some(best).filter(|_| !created.keys().any(fits_better))
        };

        // An update that takes `true` and ignores `false` has shown that the field can change, in one of the trials.
        let flag = |values: &[(String, String)], at: &str| values_of(values, at).first().map(|it| is_true(it));
        for (field, read_back) in created.iter().filter(|(_, it)| it.comparison == Comparison::Boolean) {
            let Some(place) = namesake_of(field).filter(|_| read_backs.values().all(|it| it.at != read_back.at)) else {
                continue;
            };
            let has_changed = |[create, write, read]: &[Transcript; 3]| {
                let [before, sent, got] =
                    [flag(&create.sent, field), flag(&write.sent, &place.path), flag(&read.reply, &read_back.at)];
                before.is_some() && sent.is_some() && before != sent && sent == got
            };
            if trials.iter().any(has_changed) {
                read_backs.insert(place.path.clone(), ReadBack { shown_at: None, ..read_back.clone() });
            }
        }

        // A field that cannot be changed keeps its old value. If the update was given a value and the field is then
        // empty, that value is lost.
        for (field, read_back) in created {
            let Some(place) = namesake_of(field).filter(|it| !read_backs.contains_key(&it.path)) else { continue };
            let is_lost = |[create, write, read]: &[Transcript; 3]| {
                let is_given =
                    !values_of(&create.sent, field).is_empty() && !values_of(&write.sent, &place.path).is_empty();
                let has_succeeded = write.outcome == Outcome::Success && read.outcome == Outcome::Success;
                is_given && has_succeeded && values_of(&read.reply, &read_back.at).concat().is_empty()
            };
            if trials.iter().all(is_lost) {
                read_backs.insert(place.path.clone(), ReadBack { shown_at: None, ..read_back.clone() });
            }
        }

        // A field may rightly be fixed. An update that keeps none of the fields that it shares with a create is lost.
        let has_succeeded = trials[0].iter().all(|it| it.outcome == Outcome::Success);
        if read_backs.is_empty() && has_succeeded && Verb::of(update) == Verb::Update {
            // If 5 and then 3 were sent and the read shows 8, the update has done something, such as adding.
            let [create, _, read] = &trials[0];
            let is_kept = |(field, read_back): &(&String, &ReadBack)| {
                read_back.comparison.is_of_text()
                    || is_same(
                        read_back.comparison,
                        &values_of(&create.sent, field).concat(),
                        &values_of(&read.reply, &read_back.at).concat(),
                    )
            };
            let shared =
                created.iter().filter(is_kept).filter_map(|(field, read_back)| Some((namesake_of(field)?, read_back)));
            read_backs.extend(
                shared.map(|(place, read_back)| (place.path.clone(), ReadBack { shown_at: None, ..read_back.clone() })),
            );
        }
        read_backs
    }
}
