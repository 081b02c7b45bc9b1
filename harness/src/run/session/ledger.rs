//! What one sequence has written to its records, and so what each later reply must show.
//!
//! It is the model of a service that has none: it claims only what the run has learnt on plain values, and forgets a
//! record's values after any call whose effect it does not know.

use indexmap::IndexMap;

use crate::generate::contract::names::words;
use crate::run::compare::{is_same, is_unclaimed, what_happened};
use crate::run::reply::Fate;
use crate::spec::{Comparison, Mirror, Resource, Role, SENT, path, rule};
use crate::words::{counted, quote};

/// Values by path, as a message has them.
pub type Values = [(String, String)];

/// One call, and what came of it.
#[derive(Clone, Copy)]
pub struct Event<'e> {
    pub operation: &'e str,
    pub record: &'e str,
    pub fate: Fate,
    /// The request was valid, and had no value that stacks get wrong.
    pub is_plain: bool,
    pub sent: &'e Values,
    pub reply: &'e Values,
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
    /// What a read gave before that.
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
    /// By field of the read's reply. A read that bears them out clears them.
    written: IndexMap<String, Written>,
    /// The last read, if nothing has been meant to change it since.
    seen: Option<Vec<(String, String)>>,
    /// The read before the last write.
    earlier: Vec<(String, String)>,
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
        let is_issued = !self.resource.id.starts_with(SENT);
        let twin = self.records.values().rfind(|it| it.id == id && is_issued && !it.is_uncertain);
        let breach = twin.map(|twin| {
            let (place, when) = twin
                .deleted
                .as_ref()
                .map_or(("", "to two records"), |_| ("after-delete", "again, after its record was deleted"));
            let summary = format!("{} issues an id {when}", event.operation);
            let breach = Breach::new(rule::UNIQUE_IDS, self.place(place), summary, "a new id".into(), quote(&id));
            Breach { is_contradiction: twin.deleted.is_none() && !self.resource.mirrors.is_empty(), ..breach }
        });

        self.disturb_others(event);
        let mut record = Record { id, ..Record::default() };
        self.write(&mut record, event);
        self.records.shift_remove(event.record);
        self.records.insert(event.record.to_owned(), record);
        Vec::from_iter(breach)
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
            self.resource.mirrors.get(event.operation).is_some_and(|it| {
                it.get(path).is_some_and(|it| matches!(it.comparison, Comparison::Text | Comparison::FoldedText))
            })
        });
        let marks: Vec<_> = mirrored
            .filter(|(path, text)| {
                crate::generate::contract::names::may_identify(path::name(path)) && is_unique(text) && !is_taken(text)
            })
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
        record.earlier = record.seen.take().unwrap_or_default();
        (record.written, record.disturbance) = Default::default();
        let mirrors = self.resource.mirrors.get(event.operation).filter(|_| event.is_plain).into_iter().flatten();
        for (field, Mirror { at, shown_at, comparison }) in mirrors {
            let mut values = values_of(event.sent, field);
            values.retain(|text| !is_unclaimed(*comparison, text));
            let shown = shown_at.as_ref().map(|it| values_of(event.reply, it)).unwrap_or_default();
            let is_shown = values.iter().all(|sent| shown.iter().any(|got| is_same(*comparison, sent, got)));
            if !values.is_empty() {
                let (operation, before) = (event.operation.to_owned(), values_of(&record.earlier, at));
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
            (_, Role::Use) if crate::generate::contract::names::Verb::of(event.operation).only_reads() => {}
            (Fate::Succeeded, Role::Delete) if record.deleted.is_some() => {}
            (Fate::Succeeded, Role::Delete) => record.deleted = Some((event.operation.to_owned(), false)),
            _ => {
                // What is written to a deleted record may bring it back.
                let is_understood =
                    event.fate == Fate::Succeeded && self.resource.mirrors.contains_key(event.operation);
                record.is_uncertain |= !is_understood || record.deleted.take().is_some();
                self.write(&mut record, Event { is_plain: event.is_plain && is_understood, ..event });
                record.rows.clear();
            }
        }
        self.records[index] = record;
        if event.fate == Fate::Succeeded && role != Role::Use {
            self.disturb_others(event);
        }
    }

    /// What a read shows that does not change by itself.
    fn steady(&self, reply: &Values) -> Vec<(String, String)> {
        reply
            .iter()
            .filter(|(path, _)| {
                !self.resource.volatile.contains(&path::unnumbered(path)) && !path::is_within(path, path::HEADER)
            })
            .cloned()
            .collect()
    }

    fn read(&mut self, event: Event) -> Vec<Breach> {
        let Some(index) =
            self.records.get_index_of(event.record).filter(|_| matches!(event.fate, Fate::Succeeded | Fate::Refused))
        else {
            return Vec::new();
        };
        let (mut record, now) = (std::mem::take(&mut self.records[index]), self.steady(event.reply));
        let breaches = match (&mut record.deleted, event.fate) {
            (Some((_, is_unfound)), Fate::Refused) => {
                *is_unfound = true;
                Vec::new()
            }
            (Some((delete, _)), _) => Vec::from_iter((record.seen.as_ref() == Some(&now)).then(|| {
                let summary = format!("{} still gives a record as it was, after {delete}", event.operation);
                Breach::new(
                    rule::DELETED_IS_GONE,
                    self.place(event.operation),
                    summary,
                    "a refusal, or another status".into(),
                    "the same reply as before".into(),
                )
            })),
            (None, Fate::Refused) => Vec::from_iter(self.lost(&record, event)),
            (None, _) => {
                let breaches = self.compare(&record, &now);
                (record.seen, record.written, record.disturbance, record.is_uncertain) =
                    (Some(now), IndexMap::new(), None, false);
                breaches
            }
        };
        self.records[index] = record;
        breaches
    }

    /// A record that should be there is not.
    fn lost(&self, record: &Record, event: Event) -> Option<Breach> {
        // An update may rightly set a status that hides it.
        let was_just_created = record.earlier.is_empty()
            && record.written.values().any(|it| self.resource.role_of(&it.operation) == Some(Role::Create));
        let (rule, place, after) = match &record.disturbance {
            _ if record.is_uncertain || (record.seen.is_none() && !was_just_created) => return None,
            Some(Disturbance::WriteToAnother(operation)) if record.seen.is_some() => {
                (rule::OWN_RECORD, operation.as_str(), format!("{operation} on another"))
            }
            Some(Disturbance::Refusal(operation)) if record.seen.is_some() => {
                (rule::REFUSAL_CHANGES_NOTHING, operation.as_str(), format!("a refused {operation}"))
            }
            _ => (rule::READS_BACK, "", "it was created".into()),
        };
        let summary = format!("{} does not find a record after {after}", event.operation);
        Some(Breach::new(rule, self.place(place), summary, "the record".into(), "a refusal".into()))
    }

    fn compare(&self, record: &Record, now: &Values) -> Vec<Breach> {
        let Some(seen) = &record.seen else {
            return record
                .written
                .iter()
                .filter_map(|(at, written)| self.read_back(written, &values_of(now, at)))
                .collect();
        };
        let (rule, operation, cause) = match &record.disturbance {
            None => return Vec::new(),
            Some(Disturbance::Refusal(operation)) => {
                (rule::REFUSAL_CHANGES_NOTHING, operation, format!("A refused {operation}"))
            }
            Some(Disturbance::WriteToAnother(operation)) => {
                (rule::OWN_RECORD, operation, format!("{operation} on another record"))
            }
        };

        // A counter or a total may rightly follow other records. What a client has written, and a status, may not.
        let is_watched = |field: &String| {
            let is_status = words(path::name(field)).last().is_some_and(|it| it == "status" || it == "state");
            is_status || self.resource.mirrors.values().flat_map(|it| it.values()).any(|mirror| mirror.at == *field)
        };
        let mut fields = seen.iter().chain(now).map(|(path, _)| path::unnumbered(path)).filter(is_watched);
        let changed = fields.find(|field| values_of(seen, field) != values_of(now, field)).map(|field| {
            let [before, after] = [seen, now].map(|it| in_words(&values_of(it, &field)));
            Breach::new(
                rule,
                self.place(operation),
                format!("{cause} changes {field}"),
                format!("{field} {before}, as before"),
                after,
            )
        });
        Vec::from_iter(changed)
    }

    /// Each value must be among those that come back. A service may sort a list, and drop its repeats.
    fn read_back(&self, written: &Written, got: &[String]) -> Option<Breach> {
        let Written { operation, field, values, comparison, .. } = written;
        let (index, sent) =
            values.iter().enumerate().find(|(_, sent)| !got.iter().any(|got| is_same(*comparison, sent, got)))?;
        let happened = match got.get(index).or(got.last()) {
            None if *comparison == Comparison::Type => "is lost: the base type comes back".to_owned(),
            None => "is lost".into(),
            Some(_) if got == written.before => "keeps its old value".into(),
            Some(_) if got.len() < values.len() => {
                format!("comes back with {} of {}", got.len(), counted(values.len(), "item"))
            }
            Some(got) => what_happened(*comparison, sent, got),
        };

        let summary = format!("After {operation}, {field} {happened}");
        let breach = Breach::new(
            rule::READS_BACK,
            self.place(&path::join(operation, field)),
            summary,
            format!("{field} {}", quote(sent)),
            in_words(got),
        );
        Some(Breach { is_contradiction: written.is_shown, ..breach })
    }

    fn list(&mut self, event: Event) -> Vec<Breach> {
        let (resource, mut breaches) = (self.resource, Vec::new());
        let (list, at) = (event.operation, &resource.roles[event.operation].1);
        let live: Vec<_> = self.records.values().filter(|it| it.deleted.is_none()).map(|it| it.id.clone()).collect();
        for record in self.records.values_mut() {
            match (row_of(event.reply, at, &record.id), &record.deleted) {
                (Some(row), None) => drop(record.rows.insert(list.to_owned(), row)),
                (Some(row), Some((delete, is_unfound)))
                    if record.rows.get(list) == Some(&row) && !live.contains(&record.id) =>
                {
                    let summary = format!("{list} still lists a record as it was, after {delete}");
                    let breach = Breach::new(
                        rule::DELETED_IS_GONE,
                        path::join(&resource.name, list),
                        summary,
                        format!("no {}", quote(&record.id)),
                        "the same row as before".into(),
                    );
                    breaches.push(Breach { is_contradiction: *is_unfound, ..breach });
                }
                _ => {}
            }
        }

        let left_behind = self
            .never_created
            .iter()
            .find(|(_, mark)| event.reply.iter().any(|(_, text)| text.eq_ignore_ascii_case(mark)));
        breaches.extend(left_behind.map(|(create, mark)| {
            let summary = format!("A refused {create} leaves a record behind, which {list} shows");
            Breach::new(
                rule::REFUSAL_CHANGES_NOTHING,
                self.place(create),
                summary,
                format!("no {}", quote(mark)),
                "a row with it".into(),
            )
        }));
        breaches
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

fn in_words(values: &[String]) -> String {
    match values {
        [] => "none".into(),
        [one] => quote(one),
        [first, ..] => format!("{}, the first {}", counted(values.len(), "value"), quote(first)),
    }
}
