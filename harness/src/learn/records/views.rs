//! Learns, on plain values, what a record's read and its lists show of a new record.

use indexmap::{IndexMap, IndexSet};

use super::read_back::Messages;
use super::{Records, read_back};
use crate::checks::compare::is_same;
use crate::checks::ledger::{id_in, row_of, values_of};
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::contract::names::Verb;
use crate::generate::contract::{PAST_53_BITS, Place, overlaid};
use crate::generate::operation_fields::links_of;
use crate::learn::Calls;
use crate::spec::{ReadBack, Role, Step, View, path};

/// So many reads of one kind of record are followed.
const MOST_READS: usize = 3;
/// So many fields of one kind of record are tried with a number past 2^53.
const MOST_LARGE_NUMBERS: usize = 3;

/// By field of a request.
pub type ReadBacks = IndexMap<String, ReadBack>;

impl Records {
    /// What a read or a list shows of the record that `create` has made. A list that lacks the record counts as refused.
    pub fn shown_record(&self, create: &Transcript, read: &Transcript) -> Transcript {
        let (Role::List, id_field) = &self.resource.roles[&read.operation] else { return read.clone() };
        let row =
            id_in(&self.resource.id, &create.sent, &create.reply).and_then(|id| row_of(&read.reply, id_field, &id));
        let outcome = if row.is_some() { read.outcome } else { Outcome::Refusal };
        Transcript {
            operation: read.operation.clone(),
            outcome,
            sent: read.sent.clone(),
            reply: row.unwrap_or_default(),
        }
    }
}

impl Calls<'_> {
    /// Finds the fields that a reader would expect to come back, and that do not, so that a report can name them.
    pub fn note_unclaimed(&self, records: &mut Records) {
        let Some(reader) = records.resource.reader().filter(|it| records.resource.role_of(it) == Some(Role::Read))
        else {
            return;
        };
        let (shown, view) = (self.fields(reader).reply_places(), &records.resource.views[reader]);
        for (writer, read_backs) in &view.read_backs {
            let fields = self.fields(writer);
            let is_shown = |place: &&Place| shown.iter().any(|it| read_back::shared_end(&it.path, &place.path) > 0);
            let is_unclaimed = |place: &&Place| {
                let is_data = place.is_in_sample && !place.is_subject && !place.is_fixed;
                is_data
                    && read_back::comparison_for(fields.schema(), place).is_some()
                    && records.varies(writer, &place.path)
                    && !read_backs.contains_key(&place.path)
            };
            let fields = records.places[writer].iter().filter(is_unclaimed).filter(is_shown);
            records.unclaimed.insert(writer.clone(), fields.map(|it| it.path.clone()).collect());
        }
    }

    pub fn read_backs_of(
        &self,
        records: &Records,
        writer: &str,
        reader: &str,
        trials: &[read_back::Trial],
    ) -> ReadBacks {
        let (fields, request) = (self.fields(writer), &records.places[writer]);
        let surely_writes = writer == records.creator() || Verb::of(writer) == Verb::Update;
        let messages = Messages {
            schema: fields.schema(),
            request,
            shown: &fields.reply_places(),
            read: &self.fields(reader).reply_places(),
            surely_writes,
        };
        let succeeded =
            trials.iter().all(|(write, read)| write.outcome == Outcome::Success && read.outcome == Outcome::Success);
        if succeeded { read_back::learn(&messages, trials) } else { IndexMap::new() }
    }

    /// What an operation shows of two new records, and how many of their fields surely came from the service's store.
    pub fn learn_view(&self, records: &Records, reader: &str) -> Option<(View, usize)> {
        let creator = records.creator();
        let calls = [(creator, "a", 0), (creator, "b", 1), (reader, "a", 0), (reader, "b", 0), (reader, "b", 0)];
        let transcripts =
            self.transcribe(records, &calls.map(|(name, record, variant)| records.call(name, record, variant)));
        let [first, second, of_first, of_second, again] = &transcripts[..] else { return None };
        let [of_first, of_second, again] = [(first, of_first), (second, of_second), (second, again)]
            .map(|(create, read)| records.shown_record(create, read));
        if again.outcome != Outcome::Success {
            return None;
        }
        let read_backs = self.read_backs_of(records, creator, reader, &[(first, &of_first), (second, &of_second)]);

        // A stateless stand-in echoes each request. So only a value that the read was not given shows a record.
        let is_kept = |(field, read_back): &(&String, &ReadBack)| {
            let (sent, got) = (values_of(&first.sent, field), values_of(&of_first.reply, &read_back.at));
            let is_echo = of_first.sent.iter().any(|(_, given)| got.contains(given));
            let has_varied = got != values_of(&of_second.reply, &read_back.at);
            is_same(read_back.comparison, &sent.concat(), &got.concat()) && has_varied && !is_echo
        };
        // A value from a short list, such as `true` or `OPEN`, may come back by chance.
        let is_telling = |(field, _): &(&String, &ReadBack)| {
            let is_listed = self.fields(creator).is_listed(&records.places[creator], field);
            !is_listed && values_of(&first.sent, field).concat().len() > 3
        };
        let kept = Vec::from_iter(read_backs.iter().filter(is_kept));
        let is_shown = kept.iter().any(is_telling) || (!kept.is_empty() && self.tells_ids_apart(records));
        let count = if is_shown { kept.len() } else { 0 };

        let fields = of_second.reply.iter().chain(&again.reply).map(|(path, _)| path::unnumbered(path));
        let volatile = fields.filter(|field| values_of(&of_second.reply, field) != values_of(&again.reply, field));
        let volatile = IndexSet::<_>::from_iter(volatile).into_iter().collect();
        let read_backs = is_shown.then(|| (creator.to_owned(), read_backs)).into_iter().collect();
        Some((View { read_backs, volatile, ..View::default() }, count))
    }

    /// Of the operations that take a record's id and only read, those that give back most are its reads.
    pub fn learn_reads(&self, records: &mut Records) {
        let readers = Vec::from_iter(records.resource.operations(Role::Read).cloned());
        let tried = readers.iter().map(|reader| (reader, self.learn_view(records, reader).unwrap_or_default()));

        // A read that shows nothing of what was written may still tell whether the record is there. A list of other
        // records cannot: the list of a customer's orders is the same, and empty, before and after the customer is deleted.
        let is_list =
            |name: &str| links_of(self.shared.spec).any(|it| it.role == Role::List && it.to.operation == name);
        let is_usable = |name: &str, count| count > 0 || (Verb::of(name).only_reads() && !is_list(name));
        let mut usable = Vec::from_iter(tried.filter(|(name, (_, count))| is_usable(name, *count)));
        usable.sort_by_key(|(_, (_, count))| std::cmp::Reverse(*count));
        let showing = usable.iter().filter(|(_, (_, count))| *count > 0).count();
        usable.truncate(showing.clamp(1, MOST_READS));

        for other in readers.iter().filter(|it| usable.iter().all(|(read, _)| read != it)) {
            records.resource.roles[other].0 = Role::Use;
        }
        records.resource.views.extend(usable.into_iter().map(|(read, (view, _))| (read.clone(), view)));
    }

    /// Whether some `xs:long` of a new record comes back with all of its digits.
    pub fn keeps_large_numbers(&self, records: &Records) -> bool {
        let (Some(places), Some(reader)) = (records.places.get(records.creator()), records.resource.reader()) else {
            return false;
        };
        let (fields, (name, large)) = (self.fields(records.creator()), PAST_53_BITS);
        let with_large = |place: &Place| {
            // A stack that rounds the signed types may pass the unsigned ones on as text.
            let variations = fields.variations(place, places);
            variations.iter().find(|it| it.name == "negative")?;
            variations.iter().find(|it| it.name == name).map(|it| overlaid(&place.presence(), &it.changes))
        };

        places.iter().filter(|it| !it.is_subject).filter_map(with_large).take(MOST_LARGE_NUMBERS).any(|mutate| {
            let create = Step { mutate, ..records.call(records.creator(), "a", 0) };
            let transcripts = self.transcribe(records, &[create, records.call(reader, "a", 0)]);
            transcripts
                .iter()
                .any(|it| it.outcome == Outcome::Success && it.reply.iter().any(|(_, text)| text.trim() == large))
        })
    }
}
