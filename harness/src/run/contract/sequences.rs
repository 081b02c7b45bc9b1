//! Sequences of calls on a few records: the life cycles of `check`, and making a failing one as short as it can be.

use std::sync::PoisonError;

use super::records::{Records, VARIANTS};
use super::shrink::is_alike;
use super::{Calls, Fate, describe_changes};
use crate::generate::contract::life_cycle::{
    self, ACROSS_OWNERS, DELETES, LIFE_CYCLE, OWNER_DELETED, REFUSED, SMALLEST,
};
use crate::generate::contract::{literal, overlaid};
use crate::run::play::Played;
use crate::run::{Finding, defect_id, lock};
use crate::spec::{CallStep, Resource, Role, Term, With, path, rule};

/// How many records are created one after another, and at once, to see whether their ids differ.
const IN_SUCCESSION: usize = 12;
const AT_ONCE: usize = 8;
/// How many refusals one operation is given, to see what they leave behind.
const MOST_REFUSALS: usize = 24;
/// How many sequences one failure may cost to shrink.
const MOST_TRIES: usize = 80;
/// A race does not come out alike each time.
const TRIES_OF_A_RACE: usize = 4;

/// A sequence that is being written.
struct Plan<'p> {
    records: &'p Records,
    calls: Vec<CallStep>,
}

impl Plan<'_> {
    /// Adds a call of each operation that has this role. Each write has other values than the one before. Where records
    /// have no read, a list stands in for it.
    fn add(&mut self, role: Role, record: &str) -> &mut Self {
        let resource = &self.records.resource;
        let operations =
            if role == Role::Read { Vec::from_iter(resource.reader()) } else { resource.operations(role).collect() };
        for operation in operations {
            // One call of a list shows every record.
            let is_repeat = self.calls.last().is_some_and(|last| last.call == *operation && last.mutate.is_empty());
            if is_repeat && resource.role_of(operation) == Some(Role::List) {
                continue;
            }
            let variant = self.calls.iter().filter(|it| self.records.places.contains_key(&it.call)).count() % VARIANTS;
            self.calls.push(self.records.call(operation, record, variant));
        }
        self
    }

    fn push(&mut self, step: CallStep) -> &mut Self {
        self.calls.push(step);
        self
    }

    /// Three records, of which the middle one is changed and deleted, and its neighbours must stay as they are.
    fn life_cycle(&mut self) {
        let (records, all) = (self.records, ["a", "b", "c"]);
        let read_all = |plan: &mut Self| all.iter().for_each(|record| _ = plan.add(Role::Read, record));
        all.iter().for_each(|record| _ = self.add(Role::Create, record));
        read_all(self);
        self.add(Role::List, "a");

        for (update, variant) in records.resource.operations(Role::Update).flat_map(|it| [(it, 2), (it, 3)]) {
            self.push(records.call(update, "b", variant));
            read_all(self);
            self.add(Role::List, "b");
        }
        self.add(Role::Use, "b").add(Role::Read, "b").add(Role::List, "b");
        for (delete, record) in records.resource.operations(Role::Delete).zip(["b", "c", "a"]) {
            for _ in 0..2 {
                self.push(records.call(delete, record, 0));
                read_all(self);
                self.add(Role::List, record);
            }
        }

        // Records that are alike in all but their ids catch code that finds a record by something else.
        ["d", "e"].iter().for_each(|record| _ = self.push(records.call(records.creator(), record, 0)));
        self.add(Role::Read, "d").add(Role::Read, "e").add(Role::Update, "e").add(Role::Read, "d").add(Role::Read, "e");
        self.add(Role::List, "e").add(Role::Delete, "e").add(Role::Read, "d").add(Role::Read, "e").add(Role::List, "e");

        // A filter often has a query of its own, which may forget that some records are deleted.
        if !records.filters.is_empty() {
            self.add(Role::Create, "g").add(Role::List, "g").add(Role::Delete, "g").add(Role::Read, "g");
            self.calls.extend(records.filters.iter().map(|filter| records.filtered(filter, "g")));
        }
    }

    /// Deletes that leave gaps, of records that no update has put in a state that forbids it.
    fn deletes(&mut self) {
        let all = ["a", "b", "c", "d"];
        let look = |plan: &mut Self| {
            all.iter().for_each(|record| _ = plan.add(Role::Read, record));
            plan.add(Role::List, "a");
        };
        all.iter().for_each(|record| _ = self.add(Role::Create, record));
        look(self);
        for record in ["a", "c"] {
            self.add(Role::Delete, record);
            look(self);
        }
    }

    /// Records with as little in them as can be. They may share one default for the rest, which an update then changes
    /// for both. And some services delete only an empty one, such as an account with no balance.
    fn smallest(&mut self, changes: &With) {
        for (variant, record) in ["a", "b"].into_iter().enumerate() {
            self.push(CallStep {
                mutate: changes.clone(),
                ..self.records.call(self.records.creator(), record, variant)
            });
        }
        self.add(Role::Read, "a").add(Role::Read, "b");
        for update in self.records.resource.operations(Role::Update).filter(|it| self.records.resource.mirrors(it)) {
            self.push(self.records.call(update, "b", 2)).add(Role::Read, "a").add(Role::Read, "b");
        }
        self.add(Role::List, "b").add(Role::Delete, "b").add(Role::Read, "b").add(Role::List, "b");
    }

    /// Several records of one owner, which is then deleted.
    fn owner_deleted(&mut self, delete: &str) {
        let all = ["a", "b", "c", "d"];
        all.iter().for_each(|record| _ = self.add(Role::Create, record).add(Role::Read, record));
        self.add(Role::List, "a").push(CallStep { record: Some("owner".into()), ..CallStep::new(delete) });
        all.iter().for_each(|record| _ = self.add(Role::Read, record));
        self.add(Role::List, "a").add(Role::Update, "a").add(Role::Delete, "b");
    }

    /// Where the client may choose the id, a record is deleted and then created again, with as little in it as can be.
    fn create_again(&mut self, smallest: With) {
        let create = self.records.call(self.records.creator(), "f", 1);
        self.push(create.clone())
            .add(Role::Delete, "f")
            .push(CallStep { mutate: smallest, ..create })
            .add(Role::Read, "f");
    }

    /// A write, and then everything that may stumble over what it wrote.
    fn write(&mut self, step: CallStep) {
        if !self.records.resource.has_records() {
            self.push(step.clone()).push(step);
        } else if step.call == self.records.creator() {
            // A search that matches nothing has to look at every field of every record, the missing ones too.
            let lacks_some =
                step.mutate.iter().any(|(path, given)| *given == Term::Flag(false) || path.ends_with(path::NIL));
            self.push(step).add(Role::Read, "a").add(Role::List, "a");
            for (list, text) in self.records.searches.iter().filter(|_| lacks_some) {
                let mutate = With::from([(text.clone(), Term::Text("Qzx".into()))]);
                self.push(CallStep { mutate, ..self.records.call(list, "a", 0) });
            }
            self.add(Role::Use, "a").add(Role::Update, "a").add(Role::Delete, "a");
        } else {
            self.push(self.records.call(self.records.creator(), "a", 1))
                .add(Role::Read, "a")
                .push(step)
                .add(Role::Read, "a")
                .add(Role::List, "a");
        }
    }
}

impl Calls<'_> {
    /// Plays the case `NAME/state/RESOURCE/...`. An error is why it cannot be.
    pub(super) fn play_life_cycle(&self, id: &str) -> Result<Played, String> {
        let parts: Vec<_> = id.split('/').skip(2).collect();
        let records = self.records.get(parts[0]).ok_or("the run has ended")?.as_ref().map_err(String::clone)?;
        let (mut plan, creator) = (Plan { records, calls: Vec::new() }, records.creator());
        let smallest = || self.template(creator).smallest(&records.places[creator]);
        match parts[1..] {
            [LIFE_CYCLE] if records.resource.has_records() => {
                plan.life_cycle();
                if records.places[creator].iter().any(|it| it.is_subject) {
                    plan.create_again(smallest());
                }
            }
            [SMALLEST] => plan.smallest(&smallest()),
            [DELETES] => plan.deletes(),
            [LIFE_CYCLE] => ["a", "a", "b"].iter().for_each(|record| _ = plan.add(Role::Use, record)),
            ["ids", "in-succession"] => {
                (0..IN_SUCCESSION).for_each(|number| _ = plan.add(Role::Create, &format!("r{number}")))
            }
            ["ids", "at-once"] => ["a", "b", "c"]
                .iter()
                .for_each(|it| _ = plan.push(CallStep { copies: AT_ONCE, ..records.call(creator, it, 0) })),
            ["ids", ACROSS_OWNERS] => {
                let another = records.another_owner().ok_or("its ids need be unique only under one owner")?;
                plan.add(Role::Create, "a").calls.extend(another);
                plan.add(Role::Create, "b");
            }
            [OWNER_DELETED] => {
                plan.owner_deleted(records.resource.deletes_owner.as_ref().ok_or("its owner cannot be deleted")?)
            }
            // One service gives out its highest id again, and another counts its records.
            ["ids", _] => {
                _ = plan
                    .add(Role::Create, "a")
                    .add(Role::Create, "b")
                    .add(Role::Delete, "b")
                    .add(Role::Create, "c")
                    .add(Role::Delete, "a")
                    .add(Role::Create, "d")
            }
            [user, REFUSED] if records.resource.role_of(user) == Some(Role::Use) => self.refusals(&mut plan, user),
            [writer, _] if !records.places.contains_key(writer) => {
                return Err(format!("{writer} has not succeeded, or is not selected"));
            }
            [writer, REFUSED] => self.refusals(&mut plan, writer),
            [writer, name] => return self.sweep(id, plan, writer, name),
            _ => return Err("it is no case of this contract".into()),
        }
        Ok(self.play_sequence(id, records, &plan.calls))
    }

    /// One kind of value in every field at once. If that is refused, in as many as the operation takes.
    fn sweep(&self, id: &str, mut plan: Plan, writer: &str, name: &str) -> Result<Played, String> {
        let (records, template) = (plan.records, self.template(writer));
        let mut parts = life_cycle::sweeps(template, &records.places[writer]).swap_remove(name).unwrap_or_default();
        parts.iter_mut().for_each(|part| self.drop_refused(writer, part));
        parts.retain(|part| !part.is_empty() && !self.is_known_to_fail(writer, part));

        // In this variant each flag is false, and so differs from the flags of a list's further items.
        let step = records.call(writer, "a", 2);
        let mut mutate = template.valid_part(parts.iter().fold(With::new(), |all, part| overlaid(&all, part)));
        for is_last in [false, true] {
            if mutate.is_empty() {
                break;
            }
            plan.calls.clear();
            plan.write(CallStep { mutate: mutate.clone(), ..step.clone() });
            let played = self.play_sequence(id, records, &plan.calls);
            let was_taken = played.transcripts.iter().any(|it| it.operation == writer && it.fate == Fate::Succeeded);
            if was_taken || is_last || !played.result.findings.is_empty() {
                return Ok(played);
            }
            mutate = self.accepted(records, &step, &parts);
        }
        Ok(Played::unsent(&records.case(id, &[]), crate::run::Verdict::Pass, format!("{writer} takes no such value")))
    }

    /// Writes with one thing wrong and all else new, so that whatever is stored before the refusal shows.
    fn refusals(&self, plan: &mut Plan, writer: &str) {
        let (records, template) = (plan.records, self.template(writer));
        let places = &records.places.get(writer).cloned().unwrap_or_else(|| template.places().0);
        let on_business_grounds = lock(&self.refused).get(writer).cloned().unwrap_or_default();
        let mut wrong: indexmap::IndexMap<_, _> =
            on_business_grounds.into_iter().map(|it| ((it.0.clone(), None), With::from([it]))).collect();
        for place in places.iter().rev().filter(|it| it.is_in_sample) {
            let is_about_values = |kind: &&str| matches!(*kind, "length" | "range" | "enumeration" | "pattern");
            let own = template
                .variations(place, places)
                .into_iter()
                .find(|it| it.violates.as_ref().is_some_and(is_about_values));
            wrong.extend(own.map(|it| ((place.path.clone(), it.violates), it.changes)));
        }
        wrong.retain(|(path, _), _| places.iter().all(|it| !it.is_subject || it.path != *path));

        plan.push(records.call(records.creator(), "a", 0)).add(Role::Read, "a");
        let is_create = writer == records.creator();
        // The same record a second time is refused wherever something in it must be unique.
        plan.push(records.call(writer, "a", 1)).add(Role::Read, "a");
        for (number, ((_, violates), mutate)) in wrong.into_iter().take(MOST_REFUSALS).enumerate() {
            let record = if is_create { format!("r{number}") } else { "a".into() };
            plan.push(CallStep {
                mutate,
                violates: violates.map(str::to_owned),
                ..records.call(writer, &record, 2 + number % 2)
            });
            plan.add(if is_create { Role::List } else { Role::Read }, "a");
        }

        // An update that takes what another record has, which may be a room at an hour, or a value that must be unique.
        let is_update = records.resource.role_of(writer) == Some(Role::Update);
        if is_update {
            plan.add(Role::Create, "b")
                .push(records.call(writer, "b", 0))
                .push(records.call(writer, "a", 0))
                .add(Role::Read, "a");
        }
        let renewed =
            places.iter().filter(|it| is_update && it.is_in_sample && !it.is_subject && template.is_renewed(it));
        let taken: With = renewed
            .map(|it| (it.path.clone(), Term::Text(format!("${}", Resource::sent_variable("c", path::name(&it.path))))))
            .collect();
        if !taken.is_empty() {
            plan.add(Role::Create, "c")
                .push(CallStep { mutate: taken, ..records.call(writer, "a", 0) })
                .add(Role::Read, "a");
        }
    }

    /// Plays a sequence alone. If it shows a defect that no earlier one has, the result is that of its shortest form.
    pub fn play_sequence(&self, id: &str, records: &Records, calls: &[CallStep]) -> Played {
        self.clear_up(false);
        let _alone = self.turn.write().unwrap_or_else(PoisonError::into_inner);
        let mut played = self.send(&records.case(id, calls));

        let mut shrunk = lock(&self.shrunk);
        let key_of = |it: &Finding| format!("{} {:?}", it.defect, it.level);
        let Some(index) = played.result.findings.iter().position(|it| !shrunk.contains_key(&key_of(it))) else {
            played.result.findings.iter_mut().for_each(|it| (it.defect, it.summary) = shrunk[&key_of(it)].clone());
            return played;
        };

        let finding = played.result.findings[index].clone();
        let mut smallest = self.shrink_sequence(id, records, calls, &finding).unwrap_or_else(|| {
            let mut result = played.result.clone().about(index);
            result.doubt(true);
            Played { result, ..played.clone() }
        });
        let own = &smallest.result.findings[0];
        shrunk.insert(key_of(&finding), (own.defect.clone(), own.summary.clone()));
        // Its other defects are named too, though only one can have this case's shortest form.
        let others =
            played.result.findings.into_iter().filter(|it| key_of(it) != key_of(&finding) && it.level <= finding.level);
        smallest.result.findings.extend(others.map(|it| Finding { exchange: None, ..it }));
        smallest.transcripts = played.transcripts;
        smallest
    }

    /// `None` if it does not fail again.
    fn shrink_sequence(&self, id: &str, records: &Records, calls: &[CallStep], finding: &Finding) -> Option<Played> {
        let is_inferred = rule::INFERRED.contains(&finding.rule.as_str());
        let mut tries = 0..MOST_TRIES;
        let mut fails = |calls: &[CallStep]| {
            let times = if calls.iter().any(|it| it.copies > 1) { TRIES_OF_A_RACE } else { 1 };
            (0..times).take_while(|_| tries.next().is_some() && !self.shared.is_over()).find_map(|_| {
                let played = self.try_out(&records.case(id, calls));
                let is_it = |it: &Finding| {
                    if is_inferred {
                        (&it.defect, it.level) == (&finding.defect, finding.level)
                    } else {
                        it.request == finding.request && is_alike(it, finding)
                    }
                };
                let index = played.result.findings.iter().position(is_it)?;
                Some(Played { result: played.result.about(index), ..played })
            })
        };

        let (mut calls, mut best) = (calls.to_vec(), fails(calls).or_else(|| fails(calls))?);
        let mut attempt = |calls: &mut Vec<CallStep>, smaller: Vec<CallStep>| {
            fails(&smaller).map(|played| (*calls, best) = (smaller, played)).is_some()
        };
        for record in indexmap::IndexSet::<_>::from_iter(calls.iter().rev().map(|it| it.record.clone())) {
            let without: Vec<_> = calls.iter().filter(|it| it.record != record).cloned().collect();
            _ = !without.is_empty() && attempt(&mut calls, without);
        }
        for length in [8, 3, 1] {
            let mut end = calls.len();
            while end >= length && calls.len() > length {
                let without = [&calls[..end - length], &calls[end..]].concat();
                let has_shrunk = attempt(&mut calls, without);
                end -= if has_shrunk || length > 1 { length } else { 1 };
            }
        }
        // A plain value may be as much to blame as an unusual one, and one call alone would name both.
        if let Some(last) = calls.last_mut().filter(|it| !is_inferred && it.violates.is_none()) {
            let (linked, plain) =
                std::mem::take(&mut last.with).into_iter().partition(|(_, it)| !it.variables().is_empty());
            (last.with, last.mutate) = (linked, overlaid(&plain, &last.mutate));
        }
        for index in 0..calls.len() {
            let mut length = calls[index].mutate.len();
            while length > 0 {
                let mut start = 0;
                while start < calls[index].mutate.len() {
                    let mut smaller = calls.clone();
                    let end = (start + length).min(smaller[index].mutate.len());
                    smaller[index].mutate.drain(start..end);
                    start += if attempt(&mut calls, smaller) { 0 } else { length };
                }
                length /= 2;
            }
        }

        // The last attempt that failed may have been before the plain values were counted in.
        attempt(&mut Vec::new(), calls.clone());
        if !is_inferred {
            self.name_the_cause(&calls, &mut best.result.findings[0]);
        }
        Some(best)
    }

    /// A crash or a wrong reply that an earlier write brings about is that write's defect too.
    fn name_the_cause(&self, calls: &[CallStep], finding: &mut Finding) {
        let Some(write) = calls.iter().rev().skip(1).find(|it| !it.mutate.is_empty()) else { return };
        let summary = finding.summary.replace(" on its sample request", "").replace(" to its sample request", "");
        finding.summary =
            format!("{summary}, after {} with {}", write.call, describe_changes(literal(&write.mutate).entries()));
        if finding.reply_field.is_empty() {
            let fields = Vec::from_iter(write.mutate.keys().take(3).map(|it| path::field(it))).join("+");
            finding.defect =
                defect_id(self.shared.spec.name(), &finding.rule, &format!("{}/after/{fields}", finding.request));
        }
    }
}
