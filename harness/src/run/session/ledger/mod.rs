//! What one sequence has written to its records, and so what each later reply must show.
//!
//! It is the model of a service that has none: it claims only what the run has learnt on plain values, and forgets a
//! record's values after any call whose effect it does not know. This file enters the writes, and `reads` judges
//! each read and list by them.

mod reads;

use indexmap::IndexMap;

use crate::generate::contract::names::{Verb, is_key, may_identify};
use crate::run::compare::{is_same, is_unclaimed};
use crate::run::reply::Fate;
use crate::spec::{Comparison, Mirror, Resource, Role, SENT, path, rule};
use crate::words::quote;

/// Values by path, as a message has them.
pub type Values = [(String, String)];

/// One call, and what came of it.
#[derive(Clone, Copy)]
pub struct Event<'e> {
    pub operation: &'e str,
    pub record: &'e str,
    pub fate: Fate,
    pub trust: Trust,
    pub sent: &'e Values,
    pub reply: &'e Values,
}

/// Which of a request's values must come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trust {
    All,
    /// Some stacks get one of them wrong. One that its own reply shows rightly has got past the stack.
    WhatIsShown,
    Nothing,
}

/// A reply that the sequence so far does not allow.
pub struct Breach {
    pub rule: &'static str,
    pub place: String,
    pub summary: String,
    pub expected: String,
    pub got: String,
    /// The service's own replies disagree, so no guess of ours can be at fault.
    pub is_contradiction: bool,
}

/// What was last written to one field.
struct Written {
    operation: String,
    field: String,
    values: Vec<String>,
    comparison: Comparison,
    /// The reply to the write showed these very values.
    is_shown: bool,
    /// The values that the field has had before.
    before: Vec<String>,
}

/// What has happened since a record was last read, and should have left it as it was.
enum Disturbance {
    Refusal(String),
    WriteToAnother(String),
}

#[derive(Default)]
struct Record {
    id: String,
    /// The request that created it.
    created_with: Vec<(String, String)>,
    /// By field of the read's reply. A read that bears them out clears them.
    written: IndexMap<String, Written>,
    /// The last read, if nothing has been meant to change it since.
    seen: Option<Vec<(String, String)>>,
    /// Each value that a field of the read's reply has had, or was given, before the last write.
    earlier: Vec<(String, String)>,
    /// What a deleted record with the same id held, in fields that this one was not given.
    leftovers: Vec<(String, String)>,
    disturbance: Option<Disturbance>,
    /// The operation that has deleted it, and whether a read has since failed to find it.
    deleted: Option<(String, bool)>,
    /// Something was done to it that may even have taken it away.
    is_uncertain: bool,
    /// By list operation: its row there.
    rows: IndexMap<String, Vec<(String, String)>>,
}

/// The records of one sequence.
pub struct Ledger<'l> {
    resource: &'l Resource,
    records: IndexMap<String, Record>,
    /// The values that set each refused create apart, with its operation.
    never_created: Vec<(String, String)>,
}

/// Every value of a field, in any item of any list.
pub fn values_of(values: &Values, field: &str) -> Vec<String> {
    values.iter().filter(|(path, _)| path::unnumbered(path) == field).map(|(_, text)| text.clone()).collect()
}

/// The id that a call has created, from its reply or from what it sent.
pub fn id_in(id: &str, sent: &Values, reply: &Values) -> Option<String> {
    let (values, field) =
        id.strip_prefix(SENT).and_then(|it| it.strip_prefix('/')).map_or((reply, id), |field| (sent, field));
    values_of(values, field).into_iter().map(|it| it.trim().to_owned()).find(|it| !it.is_empty())
}

impl Breach {
    fn new(rule: &'static str, place: String, summary: String, expected: String, got: String) -> Self {
        Self { rule, place, summary, expected, got, is_contradiction: false }
    }
}

impl<'l> Ledger<'l> {
    pub fn new(resource: &'l Resource) -> Self {
        Self { resource, records: IndexMap::new(), never_created: Vec::new() }
    }

    pub fn resource(&self) -> &'l Resource {
        self.resource
    }

    pub fn id_of(&self, record: &str) -> Option<&str> {
        self.records.get(record).map(|it| it.id.as_str())
    }

    /// Whether a call can be about a record. Once its id has gone to another, a call would be about that one.
    pub fn has(&self, record: &str) -> bool {
        let index = self.records.get_index_of(record);
        index.is_some_and(|index| self.records.values().skip(index + 1).all(|later| later.id != self.records[index].id))
    }

    pub fn enter(&mut self, event: Event) -> Vec<Breach> {
        match (self.resource.role_of(event.operation), event.fate) {
            (Some(Role::Create), Fate::Succeeded) => return self.create(event),
            (Some(Role::Create), Fate::Refused) => self.refuse_creation(event),
            (Some(Role::Read), _) => return self.read(event),
            (Some(Role::List), Fate::Succeeded) => return self.list(event),
            (Some(Role::Create | Role::List) | None, _) => {}
            (Some(role), _) => self.change(role, event),
        }
        Vec::new()
    }

    fn place(&self, rest: &str) -> String {
        path::join(&self.resource.name, rest)
    }

    fn create(&mut self, event: Event) -> Vec<Breach> {
        let Some(id) = id_in(&self.resource.id, event.sent, event.reply) else { return Vec::new() };
        // A reply may only repeat an id that its client has chosen.
        let is_chosen = |(field, text): &(String, String)| {
            is_key(path::name(field)) && text.eq_ignore_ascii_case(&id) && id.len() > 5
        };
        let is_issued = !self.resource.id.starts_with(SENT) && !event.sent.iter().any(is_chosen);
        let twin = self.records.values().rfind(|it| it.id == id && !it.is_uncertain);
        let leftovers = twin.filter(|it| it.deleted.is_some()).map(|it| self.leftovers(it, event)).unwrap_or_default();
        let is_repeat = |it: &Record| self.resource.is_idempotent && it.created_with == event.sent;
        let breach = twin.filter(|it| is_issued && !is_repeat(it)).map(|twin| {
            let (place, when) = twin
                .deleted
                .as_ref()
                .map_or(("", "to two records"), |_| ("after-delete", "again, after its record was deleted"));
            let summary = format!("{} issues an id {when}", event.operation);
            let breach = Breach::new(rule::UNIQUE_IDS, self.place(place), summary, "a new id".into(), quote(&id));
            Breach { is_contradiction: twin.deleted.is_none() && !self.resource.mirrors.is_empty(), ..breach }
        });

        self.disturb_others(event);
        let mut record = Record { id, created_with: event.sent.to_vec(), ..Record::default() };
        self.write(&mut record, event);
        record.leftovers = leftovers;
        self.records.shift_remove(event.record);
        self.records.insert(event.record.to_owned(), record);
        Vec::from_iter(breach)
    }

    /// The texts that a record was given, and that a create leaves out. A word alone could be a default.
    fn leftovers(&self, deleted: &Record, event: Event) -> Vec<(String, String)> {
        let mirrors = self.resource.mirrors.get(event.operation).into_iter().flatten();
        let unsent =
            mirrors.filter(|(field, it)| it.comparison.is_of_text() && values_of(event.sent, field).is_empty());
        let given = unsent.flat_map(|(field, it)| {
            values_of(&deleted.created_with, field).into_iter().map(|text| (it.at.clone(), text))
        });
        given.filter(|(_, text)| text.contains(|it: char| it == ' ' || it.is_ascii_digit())).collect()
    }

    fn refuse_creation(&mut self, event: Event) {
        let is_unique = |text: &str| text.as_bytes().windows(6).any(|it| it.iter().all(u8::is_ascii_digit));
        let is_taken = |text: &String| {
            self.records.values().any(|it| {
                it.id == *text
                    || it.earlier.iter().chain(it.seen.iter().flatten()).any(|(_, own)| own.eq_ignore_ascii_case(text))
            })
        };
        let mirrored = event.sent.iter().filter(|(path, _)| {
            self.resource
                .mirrors
                .get(event.operation)
                .is_some_and(|it| it.get(path).is_some_and(|it| it.comparison.is_of_text()))
        });
        let marks: Vec<_> = mirrored
            .filter(|(path, text)| may_identify(path::name(path)) && is_unique(text) && !is_taken(text))
            .collect();
        self.never_created.extend(marks.into_iter().map(|(_, text)| (event.operation.to_owned(), text.clone())));
        for record in self.records.values_mut() {
            record.disturbance.get_or_insert(Disturbance::Refusal(event.operation.to_owned()));
        }
    }

    fn disturb_others(&mut self, event: Event) {
        for (_, record) in self.records.iter_mut().filter(|(name, _)| *name != event.record) {
            record.disturbance = Some(Disturbance::WriteToAnother(event.operation.to_owned()));
        }
    }

    fn write(&self, record: &mut Record, event: Event) {
        record.earlier.extend(record.seen.take().unwrap_or_default());
        for (at, unread) in std::mem::take(&mut record.written) {
            record.earlier.extend(unread.values.into_iter().map(|text| (at.clone(), text)));
        }
        (record.disturbance, record.leftovers) = Default::default();

        let mirrors =
            self.resource.mirrors.get(event.operation).filter(|_| event.trust != Trust::Nothing).into_iter().flatten();
        for (field, Mirror { at, shown_at, comparison }) in mirrors {
            let mut values = values_of(event.sent, field);
            values.retain(|text| !is_unclaimed(*comparison, text));
            let shown = shown_at.as_ref().map(|it| values_of(event.reply, it)).unwrap_or_default();
            let is_shown = values.iter().all(|sent| shown.iter().any(|got| is_same(*comparison, sent, got)));
            if !values.is_empty() && (is_shown || event.trust == Trust::All) {
                let operation = event.operation.to_owned();
                let before = values_of(&record.earlier, at);
                record.written.insert(
                    at.clone(),
                    Written { operation, field: field.clone(), values, comparison: *comparison, is_shown, before },
                );
            }
        }
    }

    fn change(&mut self, role: Role, event: Event) {
        let Some(index) = self.records.get_index_of(event.record) else { return };
        let mut record = std::mem::take(&mut self.records[index]);
        match (event.fate, role) {
            (Fate::Refused, _) => record.disturbance = Some(Disturbance::Refusal(event.operation.to_owned())),
            (_, Role::Use) if Verb::of(event.operation).only_reads() => {}
            (Fate::Succeeded, Role::Delete) if record.deleted.is_some() => {}
            (Fate::Succeeded, Role::Delete) => record.deleted = Some((event.operation.to_owned(), false)),
            _ => {
                // What is written to a deleted record may bring it back.
                let is_understood =
                    event.fate == Fate::Succeeded && self.resource.mirrors.contains_key(event.operation);
                record.is_uncertain |= !is_understood || record.deleted.take().is_some();
                let trust = if is_understood { event.trust } else { Trust::Nothing };
                self.write(&mut record, Event { trust, ..event });
                record.rows.clear();
            }
        }
        self.records[index] = record;
        if event.fate == Fate::Succeeded && role != Role::Use {
            self.disturb_others(event);
        }
    }
}

/// The values of the list's item that has this id, with no numbers in their paths.
pub fn row_of(list: &Values, field: &str, id: &str) -> Option<Vec<(String, String)>> {
    let (own, _) = list.iter().find(|(path, text)| text.trim() == id && path::unnumbered(path) == field)?;
    // A list of bare ids has no row around each.
    let item = own.rsplit_once('/').map_or(own.as_str(), |(item, last)| if last.contains('[') { own } else { item });
    let is_inside = |path: &str| {
        path == own
            || path.strip_prefix(item).is_some_and(|rest| rest.starts_with('/') && path::unnumbered(path) != field)
    };
    Some(
        list.iter()
            .filter(|(path, _)| is_inside(path))
            .map(|(path, text)| (path::unnumbered(path), text.clone()))
            .collect(),
    )
}
