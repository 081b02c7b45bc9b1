//! Confirms the links of one kind of record by trying them, and learns on plain values what the service does with it.

use indexmap::IndexMap;

use super::mirrors::{self, Messages, places_of};
use super::{Baseline, Calls, Fate};
use crate::generate::Case;
use crate::generate::contract::names::{Verb, words};
use crate::generate::contract::{Place, Template, life_cycle, overlaid};
use crate::run::Verdict;
use crate::run::compare::is_same;
use crate::run::session::Transcript;
use crate::run::session::ledger::{id_in, row_of, values_of};
use crate::spec::{CallStep, Comparison, Mirror, Resource, Role, Scenario, Step, Term, With, path};

/// How many sets of plain values each writing operation has.
pub const VARIANTS: usize = 4;
/// How many requests may be spent on finding which of one set's values an operation accepts.
const MOST_TRIES: usize = 12;

/// One kind of record, and how to call each of its operations.
pub struct Records {
    pub resource: Resource,
    /// By operation, with no value for the record's id.
    baselines: IndexMap<String, Baseline>,
    /// By writing operation: its places, and sets of plain values that it accepts.
    pub places: IndexMap<String, Vec<Place>>,
    plain: IndexMap<String, Vec<With>>,
}

impl Records {
    /// A call about a record. For a write, `variant` says which plain values it has.
    pub fn call(&self, operation: &str, record: &str, variant: usize) -> CallStep {
        let (role, subject) = &self.resource.roles[operation];
        let mut with = self.plain.get(operation).map(|all| all[variant % all.len()].clone()).unwrap_or_default();
        with.retain(|path, _| !self.baselines[operation].with.contains_key(path));
        if self.resource.has_records() && !matches!(role, Role::Create | Role::List) {
            with.insert(subject.clone(), Term::Text(format!("${}", Resource::id_variable(record))));
        }
        let fresh = matches!(role, Role::Create | Role::Update | Role::Use);
        CallStep { with, fresh, record: Some(record.to_owned()), ..CallStep::new(operation) }
    }

    pub fn creator(&self) -> &str {
        self.resource.operations(Role::Create).next().map_or("", String::as_str)
    }

    /// The case that sends these calls, after whatever else they need.
    pub fn case(&self, id: &str, calls: &[CallStep]) -> Case {
        let mut setup: Vec<CallStep> = Vec::new();
        for step in calls.iter().filter_map(|it| self.baselines.get(&it.call)).flat_map(|it| &it.setup) {
            match setup.iter_mut().find(|own| own.call == step.call) {
                Some(own) => own.asserts.extend(step.asserts.clone()),
                None => setup.push(step.clone()),
            }
        }

        let own = calls.iter().map(|step| self.baselines[&step.call].under(&self.baselines[&step.call].with, step));
        let steps = setup.into_iter().chain(own).map(Step::from).collect();
        let scenario = Scenario { steps, resource: Some(self.resource.clone().into()), ..Scenario::default() };
        Case { id: id.to_owned(), channel: None, scenario }
    }
}

impl Calls<'_> {
    /// Learns each kind of record that `is_wanted`, by its name.
    pub fn learn_records(&mut self, is_wanted: &dyn Fn(&str) -> bool) {
        for resource in
            life_cycle::resources(self.shared.spec, self.contract).into_iter().filter(|it| is_wanted(&it.name))
        {
            let (name, learnt) = (resource.name.clone(), self.confirm(resource));
            self.records.insert(name, learnt);
            self.clear_up(false);
        }
    }

    pub fn all_records(&self) -> impl Iterator<Item = &Records> {
        self.records.values().flatten()
    }

    /// What each of some calls sent and got. It has fewer if one was left out.
    pub(super) fn transcribe(&self, records: &Records, calls: &[CallStep]) -> Vec<Transcript> {
        self.try_out(&records.case("", calls)).transcripts
    }

    fn confirm(&self, mut resource: Resource) -> Result<Records, String> {
        let baseline = |name: &str| self.baselines.get(name);
        resource.roles.retain(|name, (role, _)| {
            baseline(name).is_some_and(|it| {
                it.succeeds() || (*role != Role::Create && self.valid[name.as_str()].result.verdict == Verdict::Fail)
            })
        });
        let can_create = resource.operations(Role::Create).next().is_some() && resource.roles.len() > 1;
        if resource.roles.is_empty() || (resource.has_records() && !can_create) {
            return Err("its operations have not succeeded, or are not selected".into());
        }

        let baselines = resource
            .roles
            .iter()
            .map(|(name, (_, subject))| (name.clone(), self.baselines[name.as_str()].for_record(subject)))
            .collect();
        let writers = resource
            .roles
            .iter()
            .filter(|(_, (role, _))| matches!(role, Role::Create | Role::Update) || !resource.has_records());
        let places = writers
            .map(|(name, _)| (name.clone(), life_cycle::places_of_write(self.template(name), &resource)))
            .collect();
        let mut records = Records { resource, baselines, places, plain: IndexMap::new() };
        if !records.resource.has_records() {
            return Ok(records);
        }

        let creator = records.creator().to_owned();
        self.learn_plain_values(&mut records, &creator);
        self.learn_reads(&mut records);
        records.resource.is_idempotent = self.is_idempotent(&records);
        if records.resource.mirrors.is_empty() && !self.tells_ids_apart(&records) {
            return Err(
                "the service seems to keep no records: nothing that is written comes back, and any id is taken".into(),
            );
        }

        let updates: Vec<_> = records.resource.operations(Role::Update).cloned().collect();
        updates.iter().for_each(|update| self.learn_update(&mut records, update));
        let lists: Vec<_> = records.resource.operations(Role::List).cloned().collect();
        lists.iter().for_each(|list| self.learn_list(&mut records, list));
        Ok(records)
    }

    /// Whether a write succeeds with these changes, on a record of its own.
    pub(super) fn accepts(&self, records: &Records, step: CallStep) -> bool {
        let create = (step.call != records.creator()).then(|| records.call(records.creator(), "a", 0));
        let calls: Vec<_> = create.into_iter().chain([step]).collect();
        let transcripts = self.transcribe(records, &calls);
        transcripts.len() == calls.len() && transcripts.iter().all(|it| it.fate == Fate::Succeeded)
    }

    /// As many of some changes as a write accepts together. Halves are tried where the whole is refused.
    pub(super) fn accepted(&self, records: &Records, step: &CallStep, parts: &[With]) -> With {
        let (mut kept, mut waiting, mut tries) = (With::new(), vec![parts], 0..MOST_TRIES);
        while let Some(some) =
            waiting.pop().filter(|it| !it.is_empty() && tries.next().is_some() && !self.shared.is_over())
        {
            let more = some.iter().fold(kept.clone(), |all, part| overlaid(&all, part));
            if self.accepts(records, CallStep { mutate: more.clone(), ..step.clone() }) {
                kept = more;
            } else if some.len() > 1 {
                waiting.extend([&some[some.len() / 2..], &some[..some.len() / 2]]);
            }
        }
        kept
    }

    fn learn_plain_values(&self, records: &mut Records, writer: &str) {
        let (template, baseline) = (self.template(writer), &records.baselines[writer]);
        let mut variants: Vec<With> = Vec::new();
        for variant in 1..=VARIANTS {
            let mut values = template.plain_values(&records.places[writer], variant);
            // A field whose other values were refused once is not tried again.
            values.retain(|path, _| {
                !baseline.with.contains_key(path)
                    && variants.first().is_none_or(|first| {
                        first.contains_key(path) || template.is_listed(&records.places[writer], path)
                    })
            });
            let parts: Vec<_> = values.into_iter().map(|change| With::from([change])).collect();
            variants.push(self.accepted(records, &records.call(writer, "a", 0), &parts));
        }
        records.plain.insert(writer.to_owned(), variants);
    }

    fn mirrors_of(
        &self,
        records: &Records,
        writer: &str,
        reader: &str,
        trials: &[mirrors::Trial],
    ) -> IndexMap<String, Mirror> {
        let reply_of = |name: &str| places_of(Template::reply(self.contract, &self.contract.operations[name]));
        let messages = Messages {
            schema: &self.contract.schema,
            request: &records.places[writer],
            shown: &reply_of(writer),
            read: &reply_of(reader),
        };
        let succeeded =
            trials.iter().all(|(write, read)| write.fate == Fate::Succeeded && read.fate == Fate::Succeeded);
        if succeeded { mirrors::learn(&messages, trials) } else { IndexMap::new() }
    }

    /// Of the operations that take a record's id and only read, the one that gives back most is the read.
    fn learn_reads(&self, records: &mut Records) {
        let (creator, readers) =
            (records.creator().to_owned(), Vec::from_iter(records.resource.operations(Role::Read).cloned()));
        let mut best: Option<(usize, _, _, _)> = None;
        for reader in &readers {
            let calls = [(&creator, "a", 0), (&creator, "b", 1), (reader, "a", 0), (reader, "b", 0), (reader, "b", 0)];
            let transcripts =
                self.transcribe(records, &calls.map(|(name, record, variant)| records.call(name, record, variant)));
            let [first, second, of_first, of_second, again] = &transcripts[..] else { continue };
            let mirrors = self.mirrors_of(records, &creator, reader, &[(first, of_first), (second, of_second)]);
            // A stateless stand-in echoes each request. So only a value that the read was not given shows a record.
            let is_kept = |(field, mirror): &(&String, &Mirror)| {
                let (sent, got) = (values_of(&first.sent, field), values_of(&of_first.reply, &mirror.at));
                let is_echo = of_first.sent.iter().any(|(_, given)| got.contains(given));
                let has_varied = got != values_of(&of_second.reply, &mirror.at);
                is_same(mirror.comparison, &sent.concat(), &got.concat()) && has_varied && !is_echo
            };
            // One of a few listed values may come back by chance.
            let is_telling = |(field, _): &(&String, &Mirror)| {
                let is_listed = self.template(&creator).is_listed(&records.places[&creator], field);
                !is_listed && values_of(&first.sent, field).concat().len() > 3
            };
            let kept = Vec::from_iter(mirrors.iter().filter(is_kept));
            let is_shown = kept.iter().any(is_telling) || (!kept.is_empty() && self.tells_ids_apart(records));
            let count = if is_shown { kept.len() } else { 0 };

            let fields = of_second.reply.iter().chain(&again.reply).map(|(path, _)| path::unnumbered(path));
            let volatile = fields.filter(|field| values_of(&of_second.reply, field) != values_of(&again.reply, field));
            if count > best.as_ref().map_or(0, |(most, ..)| *most) {
                best = Some((count, reader, mirrors, indexmap::IndexSet::<_>::from_iter(volatile)));
            }
        }

        let read = best.as_ref().map(|(_, reader, ..)| *reader).or(readers.first());
        readers.iter().filter(|it| Some(*it) != read).for_each(|other| records.resource.roles[other].0 = Role::Use);
        if let Some((_, _, mirrors, volatile)) = best {
            records.resource.mirrors.insert(creator, mirrors);
            records.resource.volatile = volatile.into_iter().collect();
        }
    }

    fn is_idempotent(&self, records: &Records) -> bool {
        let twice = self.transcribe(records, &[(); 2].map(|()| records.call(records.creator(), "a", 0)));
        let id_of =
            |it: &Transcript| id_in(&records.resource.id, &it.sent, &it.reply).filter(|_| it.fate == Fate::Succeeded);
        matches!(&twice[..], [first, second] if id_of(first).is_some() && id_of(first) == id_of(second))
    }

    /// Whether some operation refuses an id that it was never given, and so must know those that it was.
    fn tells_ids_apart(&self, records: &Records) -> bool {
        let mut consumers = records
            .resource
            .roles
            .iter()
            .filter(|(_, (role, _))| matches!(role, Role::Read | Role::Update | Role::Delete));
        consumers.any(|(name, _)| {
            let step = CallStep { fresh: true, ..CallStep::new(name) };
            self.baselines[name.as_str()].succeeds()
                && self
                    .try_out(&records.baselines[name].case("", None, &step, false))
                    .answer
                    .is_some_and(|it| it.fate == Fate::Refused)
        })
    }

    /// Each record gets one update and no read before it, so that a lost second update or a stale read is not learnt.
    fn learn_update(&self, records: &mut Records, update: &str) {
        self.learn_plain_values(records, update);
        let (creator, Some(reader)) = (records.creator(), records.resource.operations(Role::Read).next()) else {
            return;
        };
        let trial = |variant| {
            self.transcribe(
                records,
                &[
                    records.call(creator, "a", variant),
                    records.call(update, "a", variant + 1),
                    records.call(reader, "a", 0),
                ],
            )
        };
        let trials = [0, 1].map(trial);
        let ([_, first, of_first], [_, second, of_second]) = (&trials[0][..], &trials[1][..]) else { return };
        let mut mirrors = self.mirrors_of(records, update, reader, &[(first, of_first), (second, of_second)]);

        // An update that takes `true` and ignores `false` has shown that the field can change, in one of the trials.
        for (field, mirror) in records.resource.mirrors.get(creator).into_iter().flatten() {
            let namesake =
                records.places[update].iter().find(|it| !it.is_subject && path::name(&it.path) == path::name(field));
            let is_free = mirror.comparison == Comparison::Boolean && mirrors.values().all(|it| it.at != mirror.at);
            let Some(place) = namesake.filter(|_| is_free) else { continue };
            let flag = |values: &[(String, String)], at: &str| {
                values_of(values, at).first().map(|it| matches!(it.trim(), "true" | "1"))
            };
            let has_changed = |trial: &Vec<Transcript>| {
                let [before, sent, got] =
                    [flag(&trial[0].sent, field), flag(&trial[1].sent, &place.path), flag(&trial[2].reply, &mirror.at)];
                before.is_some() && sent.is_some() && before != sent && sent == got
            };
            if trials.iter().any(has_changed) {
                mirrors.insert(place.path.clone(), Mirror { shown_at: None, ..mirror.clone() });
            }
        }

        // A field may rightly be fixed. An update that keeps none of the fields that it shares with a create is lost.
        let created = records
            .resource
            .mirrors
            .get(creator)
            .filter(|_| mirrors.is_empty() && first.fate == Fate::Succeeded && of_first.fate == Fate::Succeeded);
        for place in records.places[update].iter().filter(|it| !it.is_subject && Verb::of(update) == Verb::Update) {
            let namesake = created
                .into_iter()
                .flatten()
                .find(|(field, _)| path::name(field) == path::name(&place.path) && place.text_type.is_some());
            mirrors
                .extend(namesake.map(|(_, mirror)| (place.path.clone(), Mirror { shown_at: None, ..mirror.clone() })));
        }
        if !mirrors.is_empty() {
            records.resource.mirrors.insert(update.to_owned(), mirrors);
        }
    }

    /// A list has filters and pages. This looks for values with which it shows a new record, and else gives it up.
    fn learn_list(&self, records: &mut Records, list: &str) {
        let (template, own) = (self.template(list), records.baselines[list].with.clone());
        let places = template.places().0;
        let is_size = |it: &&Place| {
            words(path::name(&it.path)).iter().any(|it| ["size", "limit", "max", "count", "rows"].contains(&&**it))
        };
        let large = |size: &str| {
            With::from_iter(places.iter().filter(is_size).map(|it| (it.path.clone(), Term::Text(size.into()))))
        };
        let (smallest, unfiltered) = (
            template.smallest(&places),
            places
                .iter()
                .filter(|it| it.is_in_sample && it.min > 0)
                .map(|it| (it.path.clone(), Term::Text(String::new()))),
        );
        let unfiltered = template.valid_part(unfiltered.filter(|(path, _)| !own.contains_key(path)).collect());

        for changes in [
            overlaid(&smallest, &large("100")),
            smallest.clone(),
            overlaid(&smallest, &unfiltered),
            large("100"),
            With::new(),
        ] {
            records.baselines[list].with = overlaid(&template.valid_part(changes), &own);
            let transcripts =
                self.transcribe(records, &[records.call(records.creator(), "a", 0), records.call(list, "a", 0)]);
            let [create, listed] = &transcripts[..] else { continue };
            let id = id_in(&records.resource.id, &create.sent, &create.reply).unwrap_or_default();
            if row_of(&listed.reply, &records.resource.roles[list].1, &id).is_some() {
                return;
            }
        }
        records.resource.roles.shift_remove(list);
    }
}
