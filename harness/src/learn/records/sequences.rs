//! Plays the cases that follow records: it picks each one's plan, and finds the values and refusals for its writes.

use super::Records;
use super::plans::Plan;
use crate::engine::play::Played;
use crate::exchange::reply::Outcome;
use crate::generate::contract::life_cycle::{
    ACROSS_OWNERS, DELETES, FILTERS, IN_TURN, LIFE_CYCLE, OFTEN, OWNER_CHANGED, OWNER_DELETED, PAGES, REFUSED, SMALLEST,
};
use crate::generate::contract::{Place, life_cycle, names, overlaid};
use crate::learn::Calls;
use crate::safety::HELD_BACK;
use crate::spec::{Given, Resource, Role, Step, Term, With, path};

/// How many records are created one after another, and at once, to see whether their ids differ.
const IN_SUCCESSION: usize = 12;
const AT_ONCE: usize = 8;
/// How many refusals one operation is given, to see what they leave behind.
const MOST_REFUSALS: usize = 24;

impl Calls<'_> {
    /// Plays the case `NAME/state/RESOURCE/...`. An error is why it cannot be.
    pub fn play_life_cycle(&self, id: &str) -> Result<Played, String> {
        let parts: Vec<_> = id.split('/').skip(2).collect();
        let records = self.known.records.get(parts[0]).ok_or("the run has ended")?.as_ref().map_err(String::clone)?;
        let (mut plan, creator) = (Plan { records, calls: Vec::new() }, records.creator());
        let smallest = || {
            let mut absences = self.template(creator).smallest(&records.places[creator]);
            // What a record belongs to stays, even where the schema calls it optional.
            let baseline = &records.baselines[creator];
            absences.retain(|outer, _| {
                !baseline.with.keys().any(|it| it != outer && baseline.is_linked(it) && path::is_within(it, outer))
            });
            absences
        };
        match parts[1..] {
            [LIFE_CYCLE] if records.resource.has_records() => {
                plan.life_cycle();
                let same_names = self.as_created(records, creator, "g");
                if !same_names.is_empty() {
                    plan.twins(same_names, ["g", "h"]);
                }
                if records.places[creator].iter().any(|it| it.is_subject) {
                    plan.create_again(smallest());
                }
            }
            [FILTERS] if records.filters.is_empty() => return Err("no list has a filter by a field".into()),
            [FILTERS] => plan.filters(),
            [PAGES] if records.resource.views.values().all(|it| it.paging.is_none()) => {
                return Err("no list has pages of a given size".into());
            }
            [PAGES] => plan.pages(),
            [SMALLEST] => plan.smallest(&smallest()),
            [DELETES] if records.resource.operations(Role::Delete).next().is_none() => {
                return Err("no operation deletes one".into());
            }
            [DELETES] => plan.deletes(),
            [LIFE_CYCLE] => ["a", "a", "b"].iter().for_each(|record| _ = plan.add(Role::Use, record)),
            ["ids", "in-succession"] => {
                (0..IN_SUCCESSION).for_each(|number| _ = plan.add(Role::Create, &format!("r{number}")))
            }
            ["ids", "at-once"] => {
                ["a", "b", "c"].iter().for_each(|it| _ = plan.push(records.call(creator, it, 0).in_copies(AT_ONCE)))
            }
            ["ids", ACROSS_OWNERS] => {
                let another = records.another_owner().ok_or("its ids need be unique only under one owner")?;
                plan.add(Role::Create, "a").calls.extend(another);
                plan.add(Role::Create, "b");
            }
            [OWNER_CHANGED] if records.resource.changes_owner.is_empty() => {
                return Err("its owner cannot be changed".into());
            }
            [OWNER_CHANGED] => plan.owner_changed(),
            [OWNER_DELETED] => {
                plan.owner_deleted(records.resource.deletes_owner.as_ref().ok_or("its owner cannot be deleted")?)
            }
            ["ids", _] if records.resource.operations(Role::Delete).next().is_none() => {
                return Err("no operation deletes one".into());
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
            [update, OFTEN | IN_TURN] if records.resource.role_of(update) != Some(Role::Update) => {
                return Err("its operation has turned out to be no update".into());
            }
            [update, OFTEN] => plan.updated_often(update),
            [update, IN_TURN] => {
                plan.in_turn(update, life_cycle::in_turn(self.template(update), &records.places[update]))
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
        let count = parts.len();
        parts.retain(|part| !self.shared.safety.drop_unsafe(template.operation, &mut part.clone()));
        if parts.is_empty() && count > 0 {
            return Err(format!(
                "{HELD_BACK}its values could name a record that the run has not created; --disposable sends them"
            ));
        }
        let is_partial = parts.len() < count;
        parts.iter_mut().for_each(|part| self.drop_refused(template.operation, part));
        parts.retain(|part| part.keys().all(|path| !records.baselines[writer].is_linked(&path::field(path))));
        parts.retain(|part| !part.is_empty() && !self.shared.known_defects.is_known_to_fail(template.operation, part));

        // In this variant each flag is false, and so differs from the flags of a list's further items.
        let step = records.call(writer, "a", 2);
        // With a natural key changed, nothing else could be claimed. So it gets a turn only where it is alone.
        let is_key = |part: &With| part.keys().any(|it| records.resource.natural_keys.contains(&path::field(it)));
        if writer == records.creator() && !parts.iter().all(is_key) {
            parts.retain(|part| !is_key(part));
        }
        let mut mutate = template.valid_part(parts.iter().fold(With::new(), |all, part| overlaid(&all, part)));
        for is_last in [false, true] {
            if mutate.is_empty() {
                break;
            }
            plan.calls.clear();
            plan.write(Step { mutate: mutate.clone(), ..step.clone() });
            // A delete may look for a record by a value that it has had, such as its kind.
            if name.starts_with(life_cycle::ALTERNATIVE) && records.resource.role_of(writer) == Some(Role::Update) {
                plan.delete_and_look("a");
            }
            let mut played = self.play_sequence(id, records, &plan.calls);
            played.result.is_partial |= is_partial;
            let was_taken =
                played.transcripts.iter().any(|it| it.operation == writer && it.outcome == Outcome::Success);
            if was_taken || !played.result.findings.is_empty() {
                return Ok(played);
            }
            mutate = if is_last { With::new() } else { self.accepted(records, &step, &parts) };
        }
        Err(format!("{writer} takes no such value"))
    }

    /// The changes that give a write the names and codes that a record was created with. Else each request has new ones.
    fn as_created(&self, records: &Records, writer: &str, record: &str) -> With {
        let (template, baseline) = (self.template(writer), &records.baselines[writer]);
        let is_renewed = |it: &&Place| {
            it.is_in_sample
                && !it.is_subject
                && !it.is_fixed
                && template.is_renewed(it)
                && !baseline.with.contains_key(&it.path)
        };
        let value =
            |place: &Place| Term::Text(format!("${}", Resource::sent_variable(record, path::name(&place.path))));
        let own =
            records.places.get(writer).into_iter().flatten().filter(|it| !path::is_within(&it.path, path::HEADER));
        own.filter(is_renewed).map(|it| (it.path.clone(), value(it))).collect()
    }

    /// Writes with one thing wrong and all else new, so that whatever is stored before the refusal shows.
    fn refusals(&self, plan: &mut Plan, writer: &str) {
        let (records, template) = (plan.records, self.template(writer));
        let places = &records.places.get(writer).cloned().unwrap_or_else(|| template.places().0);
        let mut on_business_grounds =
            self.memory().refused_changes.get(template.operation).cloned().unwrap_or_default();

        // A list whose second item is refused may have had its first one stored.
        let in_second_item = |(field, given): &(String, Given)| {
            let list =
                places.iter().find(|it| it.max > 1 && path::is_within(field, &it.path) && !field.contains('['))?;
            Some((format!("{}[2]{}", list.path, &field[list.path.len()..]), given.clone()))
        };
        let later = Vec::from_iter(on_business_grounds.iter().filter_map(in_second_item).take(MOST_REFUSALS / 4));
        on_business_grounds.splice(..0, later);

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

        // A second record that does not exist, such as the account to pay into, may be noticed too late.
        let is_another = |it: &&Place| {
            !it.is_subject
                && !it.is_fixed
                && records.baselines[writer].is_linked(&it.path)
                && !names::carries_the_call(&it.path)
        };
        for place in places.iter().filter(is_another).filter(|_| !is_create) {
            let unknown = ["1987654321", "-1"].map(|id| With::from([(place.path.clone(), Term::Text(id.into()))]));
            if let Some(mutate) = unknown.into_iter().find(|it| template.count_violations(it) == Some(0)) {
                plan.push(Step { mutate, ..records.call(writer, "a", 1) }).add(Role::Read, "a");
            }
        }
        // The same record a second time is refused wherever something in it must be unique.
        plan.push(records.call(writer, "a", 1)).add(Role::Read, "a");
        if is_create {
            plan.add(Role::List, "a");
        }
        for (number, ((_, violates), mutate)) in wrong.into_iter().take(MOST_REFUSALS).enumerate() {
            let record = if is_create { format!("r{number}") } else { "a".into() };
            plan.push(Step {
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
        let taken = if is_update { self.as_created(records, writer, "c") } else { With::new() };
        if !taken.is_empty() {
            plan.add(Role::Create, "c")
                .push(Step { mutate: taken, ..records.call(writer, "a", 0) })
                .add(Role::Read, "a");
        }
    }
}
