//! Learns, on plain values, which fields an update changes, and whether it is an update at all.

use super::mirrors::shared_end;
use super::views::Mirrors;
use super::{Calls, Fate, Records};
use crate::generate::contract::names::{Verb, is_key};
use crate::run::session::Transcript;
use crate::run::session::ledger::{id_in, values_of};
use crate::schema::is_true;
use crate::spec::{Comparison, Mirror, Role, path};

impl Records {
    /// What an operation does, if it was taken for an update and is none. Each trial has a create, it, and a read.
    fn true_role(&self, update: &str, trials: &[Vec<Transcript>]) -> Option<Role> {
        // One that answers with another id has made a copy, and its reply says nothing of the original.
        let copies = |trial: &Vec<Transcript>| {
            let own = id_in(&self.resource.id, &trial[0].sent, &trial[0].reply).unwrap_or_default();
            let mut ids = trial[1]
                .reply
                .iter()
                .filter(|(at, _)| shared_end(&path::unnumbered(at), &self.resource.id) > 0)
                .peekable();
            trial[1].fate == Fate::Succeeded
                && ids.peek().is_some()
                && ids.all(|(_, id)| !id.trim().eq_ignore_ascii_case(&own))
        };
        if is_key(path::name(&self.resource.id)) && trials.iter().all(copies) {
            return Some(Role::Use);
        }

        // A new value may take a record off a list too, so there only an operation that takes no value counts.
        let takes_values = self.places[update].iter().any(|it| it.text_type.is_some() && !it.is_subject);
        let is_telling = self.resource.role_of(&trials[0][2].operation) == Some(Role::Read) || !takes_values;
        let removes = |trial: &Vec<Transcript>| {
            trial[1].fate == Fate::Succeeded && self.sight(&trial[0], &trial[2]).fate == Fate::Refused
        };
        (is_telling && Verb::of(update) == Verb::Other && trials.iter().all(removes)).then_some(Role::Delete)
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

        if let Some(role) = records.true_role(update, &trials) {
            records.resource.roles[update].0 = role;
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
}
