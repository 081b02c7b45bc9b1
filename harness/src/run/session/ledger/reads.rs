//! Holds a read or a list to what the ledger knows.

use indexmap::IndexMap;

use super::{Breach, Disturbance, Event, Ledger, Record, Values, Written, row_of, values_of};
use crate::generate::contract::names::words;
use crate::run::compare::{is_same, what_happened};
use crate::run::reply::Fate;
use crate::spec::{Comparison, Role, path, rule};
use crate::words::{counted, quote};

impl Written {
    /// Each value must be among those that come back. A service may sort a list, and drop its repeats.
    fn first_missing(&self, got: &[String]) -> Option<(usize, &String)> {
        self.values.iter().enumerate().find(|(_, sent)| !got.iter().any(|got| is_same(self.comparison, sent, got)))
    }

    /// Whether what comes back is what the field held at some time before.
    fn is_stale(&self, got: &[String]) -> bool {
        let is_among = |all: &[String], got: &str| all.iter().any(|it| is_same(self.comparison, it, got));
        got.iter().all(|it| is_among(&self.before, it)) && got.iter().any(|it| !is_among(&self.values, it))
    }
}

impl Ledger<'_> {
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

    pub(super) fn read(&mut self, event: Event) -> Vec<Breach> {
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
            return self.read_all_back(record, now);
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

    /// The first read after a write.
    fn read_all_back(&self, record: &Record, now: &Values) -> Vec<Breach> {
        let got = |at: &str| values_of(now, at);
        let mut wrong: Vec<_> = record.written.iter().filter(|(at, it)| it.first_missing(&got(at)).is_some()).collect();

        // An element that has lost its type has lost that type's members with it.
        let untyped: Vec<_> = wrong.iter().filter_map(|(at, _)| at.strip_suffix(path::TYPE)).collect();
        wrong.retain(|(at, _)| at.ends_with(path::TYPE) || !untyped.iter().any(|outer| at.starts_with(outer)));

        // Several fields that keep their old values are one write that is lost.
        let (stale, others): (Vec<_>, Vec<_>) = wrong.into_iter().partition(|(at, it)| it.is_stale(&got(at)));
        let breach = |(at, written): &(&String, &Written)| self.read_back(at, written, &got(at));
        let lost = stale.first().and_then(breach).map(|first| match &stale[..] {
            [(_, written), _, ..] => {
                let summary = format!("{} is lost: {} fields keep their old values", written.operation, stale.len());
                Breach { place: self.place(&written.operation), summary, ..first }
            }
            _ => first,
        });

        let leftover = record.leftovers.iter().find(|(at, text)| got(at).contains(text)).map(|(at, text)| {
            let summary = format!("A record that is created with the id of a deleted one has that one's {at}");
            Breach::new(rule::DELETED_IS_GONE, self.place("created-again"), summary, format!("no {at}"), quote(text))
        });
        lost.into_iter().chain(others.iter().filter_map(breach)).chain(leftover).collect()
    }

    fn read_back(&self, at: &str, written: &Written, got: &[String]) -> Option<Breach> {
        let Written { operation, field, values, comparison, .. } = written;
        let (index, sent) = written.first_missing(got)?;
        let happened = match got.get(index).or(got.last()) {
            None if *comparison == Comparison::Type => "is lost: the base type comes back".to_owned(),
            None => "is lost".into(),
            Some(_) if written.is_stale(got) => "keeps its old value".into(),
            Some(_) if got.len() < values.len() => {
                format!("comes back with {} of {}", got.len(), counted(values.len(), "item"))
            }
            Some(got) => what_happened(*comparison, sent, got),
        };

        // A write that is lost is that operation's defect. A value that is changed is the store's, whatever wrote it.
        let is_lost = *comparison != Comparison::Type && (got.is_empty() || written.is_stale(got));
        let place = if is_lost { path::join(operation, field) } else { at.to_owned() };
        let summary = format!("After {operation}, {field} {happened}");
        let shown = if written.is_shown { format!(", as the reply to {operation} showed") } else { String::new() };
        let breach = Breach::new(
            rule::READS_BACK,
            self.place(&place),
            summary,
            format!("{field} {}{shown}", quote(sent)),
            in_words(got),
        );
        Some(Breach { is_contradiction: written.is_shown, ..breach })
    }

    pub(super) fn list(&mut self, event: Event) -> Vec<Breach> {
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
                    let reason = if *is_unfound { ", as a read no longer finds it" } else { "" };
                    let breach = Breach::new(
                        rule::DELETED_IS_GONE,
                        path::join(&resource.name, list),
                        summary,
                        format!("no {}{reason}", quote(&record.id)),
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

fn in_words(values: &[String]) -> String {
    match values {
        [] => "none".into(),
        [one] => quote(one),
        [first, ..] => format!("{}, the first {}", counted(values.len(), "value"), quote(first)),
    }
}
