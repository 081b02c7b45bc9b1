//! Takes out of the messages what belongs to no record: who is calling, and how the call went.
//!
//! Such fields are told by being in nearly every message, more than by their names.

use foldhash::{HashMap, HashSet};

use super::fields::LinkField;
use super::shapes::Shape;
use crate::generate::contract::names::{self, Verb};
use crate::generate::contract::status;
use crate::schema::TypeId;
use crate::spec::{path, word_list};

/// So many messages are needed to show that something is in nearly all of them.
const FEWEST_MESSAGES: usize = 4;
/// So many replies must share a type for it to be taken for a result.
const FEWEST_RESULTS: usize = 3;
/// A service with more operations than this has several kinds of record.
const MOST_FOR_ONE_RECORD: usize = 24;

/// The fields that four in five of some messages have, outside any list.
struct Ubiquitous(HashSet<String>);

impl Ubiquitous {
    fn among<'m>(messages: impl Iterator<Item = &'m [LinkField]>) -> Self {
        let (mut counts, mut total) = (HashMap::<_, usize>::default(), 0);
        for fields in messages {
            total += 1;
            HashSet::from_iter(fields.iter().filter(|it| it.list.is_none()).map(signature))
                .into_iter()
                .for_each(|it| *counts.entry(it).or_default() += 1);
        }
        let is_ubiquitous = |count: usize| total >= FEWEST_MESSAGES && 5 * count >= 4 * total;
        Self(counts.into_iter().filter(|(_, count)| is_ubiquitous(*count)).map(|(name, _)| name).collect())
    }

    fn has(&self, field: &LinkField) -> bool {
        !self.0.is_empty() && self.0.contains(&signature(field))
    }

    fn remove(&mut self, field: &LinkField) {
        self.0.remove(&signature(field));
    }
}

/// A field's name with that of the element around it, by which it is known again in another message.
fn signature(field: &LinkField) -> String {
    let outer = Some(path::name(&field.holder.path)).filter(|it| !names::is_wrapper(it));
    format!("{}/{}", outer.unwrap_or_default(), field.name)
}

pub fn drop_from(shapes: &mut [Shape]) {
    for shape in shapes.iter_mut() {
        let mut reports = Vec::from_iter(shape.outputs.iter().map(|it| is_report(it, &shape.outputs))).into_iter();
        shape.outputs.retain(|_| reports.next() == Some(false));
    }

    let logins = shapes.iter().filter(|it| names::is_login(it.name));
    let sessions: HashSet<_> =
        logins.flat_map(|it| &it.outputs).filter(|it| it.can_identify).map(|it| it.name.clone()).collect();
    let in_requests = in_requests(shapes, &sessions);
    for shape in shapes.iter_mut().filter(|it| !names::is_login(it.name)) {
        // What every request starts with is a session, if a login gives something of that name or it has none.
        let first = shape.inputs.first().filter(|it| it.can_identify && in_requests.has(it));
        shape
            .takes_session
            .extend(first.filter(|it| it.is_unnamed || sessions.contains(&it.name)).map(|it| it.path.clone()));
        shape.inputs.retain(|it| !in_requests.has(it));
    }

    let taken: HashSet<_> = shapes.iter().flat_map(|it| &it.inputs).map(|it| it.name.clone()).collect();
    let (in_replies, results) = (in_replies(shapes), result_types(shapes, &taken));
    let is_metadata = |it: &LinkField| in_replies.has(it) || it.holder.type_id.is_some_and(|id| results.contains(&id));
    let may_be_an_id = |it: &LinkField| {
        it.is_unnamed || taken.contains(&it.name) || (names::is_plainest_key(&it.name) && it.name != "code")
    };
    shapes.iter_mut().for_each(|shape| shape.outputs.retain(|it| !is_metadata(it) || may_be_an_id(it)));
}

/// `sessions` are the names of what logins give.
fn in_requests(shapes: &[Shape], sessions: &HashSet<String>) -> Ubiquitous {
    let calls = || shapes.iter().filter(|it| !names::is_login(it.name));
    let mut found = Ubiquitous::among(calls().map(|it| &it.inputs[..]));

    // The id of a service's main kind of record is everywhere too. But some requests have nothing else, and list nothing.
    let is_bare = |it: &&Shape| {
        let is_about_one = it.verb == Verb::Read || it.outputs.first().is_none_or(|first| first.list.is_none());
        is_about_one && !it.inputs.is_empty() && it.inputs.iter().all(|field| found.has(field))
    };
    let bare = Vec::from_iter(calls().filter(is_bare).filter(|_| shapes.len() <= MOST_FOR_ONE_RECORD));
    let Some(first) = bare.first() else { return found };

    // Credentials come first, or in an element of their own.
    let candidates = first.inputs.iter().filter(|it| it.can_identify && !sessions.contains(&it.name)).rev();
    let id = candidates.min_by_key(|it| (it.path.matches('/').count(), !it.is_key));
    let is_shown = |id: &LinkField| {
        bare.iter().any(|it| it.outputs.len() > 2 && it.outputs.iter().any(|shown| shown.name == id.name))
    };
    id.filter(|id| bare.len() > 1 || is_shown(id)).into_iter().for_each(|id| found.remove(id));
    found
}

fn in_replies(shapes: &[Shape]) -> Ubiquitous {
    let calls = || shapes.iter().filter(|it| !names::is_login(it.name) && !it.outputs.is_empty());
    let mut found = Ubiquitous::among(calls().map(|it| &it.outputs[..]));

    // Every reply may show the record. Then some read shows nothing else.
    let is_record =
        |it: &&Shape| it.verb.only_reads() && it.outputs.len() > 2 && it.outputs.iter().all(|it| found.has(it));
    calls().find(is_record).into_iter().flat_map(|it| &it.outputs).for_each(|it| found.remove(it));
    found
}

/// The types that a delete and other operations answer with, and of which no request has more than one member.
fn result_types(shapes: &[Shape], taken: &HashSet<String>) -> HashSet<TypeId> {
    let types_of = |shape: &Shape| HashSet::from_iter(shape.outputs.iter().filter_map(|it| it.holder.type_id));
    let mut counts = HashMap::<_, usize>::default();
    shapes.iter().flat_map(types_of).for_each(|id| *counts.entry(id).or_default() += 1);

    let mut results = HashSet::default();
    for shape in shapes.iter().filter(|it| it.verb == Verb::Delete) {
        let members = |id| shape.outputs.iter().filter(move |it| it.holder.type_id == Some(id));
        let is_result = |id: &TypeId| {
            counts[id] >= FEWEST_RESULTS && members(*id).filter(|it| taken.contains(&it.name)).count() < 2
        };
        results.extend(types_of(shape).into_iter().filter(is_result));
    }
    results
}

/// Whether a field of a reply says how the request went: a result code, its message, or one of a list of errors.
fn is_report(field: &LinkField, all: &[LinkField]) -> bool {
    let is_message = |it: &LinkField| word_list!("message-names").contains(&it.name) || it.name.ends_with("errortext");
    let has_sibling =
        |is_it: &dyn Fn(&LinkField) -> bool| all.iter().any(|it| it.holder.path == field.holder.path && is_it(it));
    let is_in_errors = field.path.split('/').any(|step| names::is_error(step) || names::words(step) == ["warnings"]);
    let is_in_messages = field.is_unnamed && field.holder.things.first().is_some_and(|it| it == "message");
    is_in_errors
        || is_in_messages
        || status::names_a_code(path::name(&field.path))
        || (word_list!("report-names").contains(&field.name) && has_sibling(&is_message))
        || (is_message(field) && has_sibling(&|it| it.name.ends_with("code") || it.name == "status"))
}
