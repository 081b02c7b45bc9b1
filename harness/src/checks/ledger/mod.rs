//! What one sequence has written to its records, and so what each later reply must show.
//!
//! It is the model of a service that has none: it claims only what the run has learnt on plain values, and forgets a
//! record's values after any call whose effect it does not know. This file enters the writes, and `sight` keeps what
//! each view must show. `reads` judges each read by them, `lists` each row of a list, `pages` a list as a whole, and
//! `values` what either shows of a record's fields.

mod lists;
mod pages;
mod reads;
mod sight;
mod values;

use std::rc::Rc;

use indexmap::IndexMap;

pub use lists::row_of;

use super::compare::is_same;
use crate::exchange::reply::Outcome;
use crate::generate::contract::names::{Verb, has_word, is_key, may_identify, may_overwrite};
use crate::spec::{Comparison, Resource, Role, SENT, View, path, rule, word_list};
use crate::words::quote;
use sight::{Disturbance, Sight, Spared, Written};

/// Values by path, as a message has them.
pub type Values = [(String, String)];

/// One call, and what came of it.
#[derive(Clone, Copy)]
pub struct Event<'e> {
    pub operation: &'e str,
    pub record: &'e str,
    pub outcome: Outcome,
    pub trust: Trust,
    /// It has a natural key that is not fresh. A create may then give back a record that was there already.
    pub may_be_another_s: bool,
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

/// What has been found of the records whose owner was deleted.
#[derive(Default)]
struct Orphans {
    some_are_gone: bool,
    some_are_kept: bool,
}

/// One record that the sequence has created.
#[derive(Default)]
struct Record {
    id: String,
    /// The request that created it.
    created_with: Vec<(String, String)>,
    /// By operation that reads or lists.
    sights: IndexMap<String, Sight>,
    /// The operation that has deleted it, and whether a read has since failed to find it.
    deleted: Option<(String, bool)>,
    /// The update that has succeeded on it, after a read had found it to be gone.
    updated_when_gone: Option<String>,
    /// Something was done to it that may even have taken it away.
    is_uncertain: bool,
    /// What it belongs to has been deleted.
    is_orphan: bool,
    /// It may have been there before its create, and so is only ever read.
    may_be_another_s: bool,
}

/// The records of one sequence.
pub struct Ledger<'l> {
    resource: &'l Resource,
    records: IndexMap<String, Record>,
    /// The values that set each refused create apart, with its operation.
    never_created: Vec<(String, String)>,
    orphans: Orphans,
    /// By list: how it was first called, and what it last gave for that, since the last call that may have changed
    /// anything.
    lists: IndexMap<String, pages::Listing>,
    /// By list and request: how many rows it last got, and the totals beside them.
    totals: IndexMap<String, (usize, Vec<(String, usize)>)>,
    /// The creates that were refused since that call, with what they sent.
    refused: Vec<(String, Rc<Values>)>,
    /// The rule and place of each breach so far.
    reported: Vec<(&'static str, String)>,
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
        let (records, never_created, orphans, lists, totals, refused, reported) = Default::default();
        Self { resource, records, never_created, orphans, lists, totals, refused, reported }
    }

    pub fn resource(&self) -> &'l Resource {
        self.resource
    }

    pub fn id_of(&self, record: &str) -> Option<&str> {
        self.records.get(record).map(|it| it.id.as_str())
    }

    /// What the views last showed of a record that is still there.
    pub fn last_seen(&self, record: &str) -> impl Iterator<Item = &(String, String)> {
        let sights = self.records.get(record).filter(|it| it.deleted.is_none()).into_iter().flat_map(|it| &it.sights);
        sights.flat_map(|(_, sight)| sight.seen.iter().flatten())
    }

    /// Whether a record is surely the sequence's own to change.
    pub fn is_ours(&self, record: &str) -> bool {
        self.records.get(record).is_some_and(|it| !it.may_be_another_s)
    }

    /// Whether a call can be about a record. Once its id has gone to another, a call would be about that one.
    pub fn has(&self, record: &str) -> bool {
        let index = self.records.get_index_of(record);
        index.is_some_and(|index| self.records.values().skip(index + 1).all(|later| later.id != self.records[index].id))
    }

    pub fn enter(&mut self, event: Event) -> Vec<Breach> {
        let is_look = matches!(self.resource.role_of(event.operation), Some(Role::Read | Role::List));
        if !is_look && event.outcome != Outcome::Refusal {
            (self.lists, self.refused) = Default::default();
        }

        let mut breaches = Vec::new();
        match (self.resource.role_of(event.operation), event.outcome) {
            (Some(Role::Create), Outcome::Success) => breaches.extend(self.create(event)),
            (Some(Role::Create), Outcome::Refusal) => self.refuse_creation(event),
            (Some(Role::Read), _) => breaches = self.read(event),
            (Some(Role::List), Outcome::Success) => breaches = self.list(event),
            (Some(Role::Create | Role::List), _) => {}
            (Some(role), _) => self.change(role, event),
            (None, _) if self.resource.deletes_owner.as_deref() == Some(event.operation) => self.delete_owner(event),
            (None, _) if self.resource.changes_owner.iter().any(|it| it == event.operation) => self.change_owner(event),
            (None, _) => {}
        }

        // A list will show again what a read has shown to be wrong.
        if self.resource.role_of(event.operation) == Some(Role::List) {
            breaches.retain(|it| !self.reported.iter().any(|(rule, place)| (*rule, place) == (it.rule, &it.place)));
        }
        self.reported.extend(breaches.iter().map(|it| (it.rule, it.place.clone())));
        breaches
    }

    fn place(&self, rest: &str) -> String {
        path::join(&self.resource.name, rest)
    }

    fn create(&mut self, event: Event) -> Option<Breach> {
        let id = id_in(&self.resource.id, event.sent, event.reply)?;
        // A reply may only repeat an id that its client has chosen.
        let is_chosen = |(field, text): &(String, String)| {
            is_key(path::name(field)) && text.eq_ignore_ascii_case(&id) && id.len() > 5
        };
        let is_issued = !self.resource.id.starts_with(SENT) && !event.sent.iter().any(is_chosen);
        let twin = self.records.values().rfind(|it| it.id == id && !it.is_uncertain);
        let keys = &self.resource.natural_keys;
        let shares_a_key = |it: &Record| {
            let is_shared = |key: &String| {
                is_same(
                    Comparison::FoldedText,
                    &values_of(&it.created_with, key).concat(),
                    &values_of(event.sent, key).concat(),
                )
            };
            keys.iter().any(is_shared)
        };
        let is_repeat =
            |it: &Record| self.resource.is_idempotent && (it.created_with == event.sent || shares_a_key(it));
        let breach = twin.filter(|it| is_issued && !is_repeat(it)).map(|twin| {
            let (place, when) = twin
                .deleted
                .as_ref()
                .map_or(("", "to two records"), |_| ("after-delete", "again, after its record was deleted"));
            let summary = format!("{} issues an id {when}", event.operation);
            let breach = Breach::new(rule::UNIQUE_IDS, self.place(place), summary, "a new id".into(), quote(&id));
            Breach { is_contradiction: twin.deleted.is_none() && self.resource.mirrors(event.operation), ..breach }
        });

        let may_be_another_s = event.may_be_another_s;
        let mut record = Record { id, created_with: event.sent.to_vec(), may_be_another_s, ..Record::default() };
        // With two records under one id, a read may show either.
        let is_ambiguous = twin.is_some_and(|it| it.deleted.is_none() && (breach.is_some() || is_repeat(it)));
        let trust = if is_ambiguous { Trust::Nothing } else { event.trust };

        // One that was there already has the key that was sent, and its own values for the rest.
        let is_claimed =
            |(field, _): &&(String, String)| !may_be_another_s || (keys.len() == 1 && keys.contains(field));
        let sent = Vec::from_iter(event.sent.iter().filter(is_claimed).cloned());
        self.write(&mut record, Event { trust, sent: &sent, ..event });
        if let Some(deleted) = twin.filter(|it| it.deleted.is_some()) {
            for (reader, view) in &self.resource.views {
                record.sights[reader].leftovers = leftovers(view, deleted, event);
            }
        }

        self.disturb(event, |name| name != event.record);
        self.records.shift_remove(event.record);
        self.records.insert(event.record.to_owned(), record);
        breach
    }

    fn refuse_creation(&mut self, event: Event) {
        let is_unique = |text: &str| text.as_bytes().windows(6).any(|it| it.iter().all(u8::is_ascii_digit));
        let is_taken = |text: &String| {
            self.records.values().any(|record| {
                let shown = record.sights.values().flat_map(|it| it.earlier.iter().chain(it.seen.iter().flatten()));
                record.id == *text || shown.chain(&record.created_with).any(|(_, own)| own.eq_ignore_ascii_case(text))
            })
        };
        let is_mirrored = |field: &String| {
            let mut mirrors = self.resource.views.values().filter_map(|it| it.mirrors.get(event.operation)?.get(field));
            mirrors.any(|it| it.comparison.is_of_text())
        };

        let is_mark = |(field, text): &&(String, String)| {
            is_mirrored(field) && may_identify(path::name(field)) && is_unique(text) && !is_taken(text)
        };
        let marks = Vec::from_iter(event.sent.iter().filter(is_mark));
        self.never_created.extend(marks.into_iter().map(|(_, text)| (event.operation.to_owned(), text.clone())));
        self.refused.push((event.operation.to_owned(), event.sent.into()));
        self.disturb(event, |_| true);
    }

    /// Notes that a call should have left some records, by their names, as they were.
    fn disturb(&mut self, event: Event, is_bystander: impl Fn(&str) -> bool) {
        let (is_refusal, is_create) =
            (event.outcome == Outcome::Refusal, self.resource.role_of(event.operation) == Some(Role::Create));
        let is_of_ours = self.resource.role_of(event.operation).is_some();
        let disturbance =
            Disturbance { operation: event.operation.into(), is_refusal, is_own: false, sent: event.sent.into() };
        for (name, record) in self.records.iter_mut().filter(|(name, _)| is_bystander(name)) {
            // A call that names a second record, as a transfer does, may change that one too.
            if !is_refusal
                && event.sent.iter().any(|(path, text)| is_key(path::name(path)) && text.trim() == record.id)
                && !is_create
                && is_of_ours
            {
                record.is_uncertain = true;
                record.sights.values_mut().for_each(|it| (it.seen, it.written, it.spared) = Default::default());
                continue;
            }

            // Of two calls, a refusal that was about something else is the less likely to be at fault.
            let disturbance = Disturbance { is_own: name == event.record, ..disturbance.clone() };
            let is_remote = is_refusal && !disturbance.is_own;
            for sight in record.sights.values_mut() {
                sight.disturbances.insert(if is_remote { 0 } else { sight.disturbances.len() }, disturbance.clone());
            }
        }
    }

    fn write(&self, record: &mut Record, event: Event) {
        for (reader, view) in &self.resource.views {
            record.sights.entry(reader.clone()).or_default().write(view, event);
        }
    }

    fn change(&mut self, role: Role, event: Event) {
        let Some(index) = self.records.get_index_of(event.record) else { return };
        let mut record = std::mem::take(&mut self.records[index]);
        match (event.outcome, role) {
            (Outcome::Refusal, _) => {}
            (_, Role::Use) if Verb::of(event.operation).only_reads() => {}
            (Outcome::Success, Role::Delete) if record.deleted.is_some() => {}
            (Outcome::Success, Role::Delete) => record.deleted = Some((event.operation.to_owned(), false)),
            _ => {
                // An id that the client chooses may be how a record is created anew.
                let is_issued = !self.resource.id.starts_with(SENT);
                let is_gone = record.deleted.as_ref().is_some_and(|(_, is_unfound)| *is_unfound);
                record.updated_when_gone =
                    (is_gone && is_issued && is_plain_update(event)).then(|| event.operation.to_owned());
                // What is written to a deleted record may bring it back.
                let is_understood = event.outcome == Outcome::Success && self.resource.mirrors(event.operation);
                let was_deleted = record.deleted.take().is_some();
                record.is_uncertain |= !is_understood || was_deleted;
                let trust = if is_understood { event.trust } else { Trust::Nothing };
                self.write(&mut record, Event { trust, ..event });
            }
        }
        self.records[index] = record;

        match event.outcome {
            Outcome::Refusal => self.disturb(event, |name| name == event.record),
            Outcome::Success if role != Role::Use => self.disturb(event, |name| name != event.record),
            _ if Verb::of(event.operation).only_reads() => {}
            _ => self.records.values_mut().flat_map(|it| it.sights.values_mut()).for_each(|it| it.is_stirred = true),
        }
    }

    /// What is done to an owner may rightly change its records' status, or hide them. It must leave their values.
    fn change_owner(&mut self, event: Event) {
        if !matches!(event.outcome, Outcome::Success | Outcome::Refusal) {
            return self.delete_owner(event);
        }
        self.disturb(event, |_| true);

        let is_plain = event.outcome == Outcome::Refusal || is_plain_update(event);
        for record in self.records.values_mut().filter(|_| !is_plain) {
            record.is_uncertain = true;
            record.sights.values_mut().for_each(|it| it.may_follow_owner = true);
        }
    }

    /// A service may delete an owner's records with it, or keep them, but it must treat them all alike.
    fn delete_owner(&mut self, event: Event) {
        if event.outcome == Outcome::Refusal {
            return self.disturb(event, |_| true);
        }
        for record in self.records.values_mut().filter(|it| it.deleted.is_none()) {
            (record.is_orphan, record.is_uncertain) = (event.outcome == Outcome::Success, true);
            record.sights.values_mut().for_each(|it| (it.disturbances, it.written, it.spared) = Default::default());
        }
    }
}

/// Whether a call has only changed a record's values. One that takes a status may restore the record, or close it.
fn is_plain_update(event: Event) -> bool {
    let is_status = |path: &str| has_word(word_list!("deleted-flag-words"), path::name(path));
    let is_update = Verb::of(event.operation) == Verb::Update || may_overwrite(event.operation);
    event.outcome == Outcome::Success && is_update && !event.sent.iter().any(|(path, _)| is_status(path))
}

/// The texts that a deleted record was given, and that a create leaves out. A word alone could be a default.
fn leftovers(view: &View, deleted: &Record, event: Event) -> Vec<(String, String)> {
    let mirrors = view.mirrors.get(event.operation).into_iter().flatten();
    let unsent = mirrors.filter(|(field, it)| it.comparison.is_of_text() && values_of(event.sent, field).is_empty());
    let given = unsent
        .flat_map(|(field, it)| values_of(&deleted.created_with, field).into_iter().map(|text| (it.at.clone(), text)));
    given.filter(|(_, text)| text.contains(|it: char| it == ' ' || it.is_ascii_digit())).collect()
}
