//! Confirms the links of one kind of record by trying them, and finds plain values that its operations accept.

use indexmap::IndexMap;

use super::baseline::merge_setup;
use super::{Baseline, Calls};
use crate::checks::ledger::id_in;
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::names::is_session;
use crate::generate::contract::{Place, life_cycle, overlaid};
use crate::results::Verdict;
use crate::spec::{AS_UPDATE, Given, Link, Owner, Resource, Role, Scenario, Step, Term, With, path};
use crate::threads::lock;

/// How many sets of plain values each writing operation has.
pub const VARIANTS: usize = 4;
/// How many requests may be spent on finding which of one set's values an operation accepts.
const MOST_TRIES: usize = 12;

/// One kind of record, and how to call each of its operations.
pub struct Records {
    pub resource: Resource,
    /// By operation, with no value for the record's id.
    pub(super) baselines: IndexMap<String, Baseline>,
    /// By writing operation: its places, and sets of plain values that it accepts.
    pub places: IndexMap<String, Vec<Place>>,
    plain: IndexMap<String, Vec<With>>,
    /// Each list that can be filtered by a field of a record: its name, and the filter's path.
    pub filters: Vec<(String, String)>,
    /// The same for each filter without which its list shows nothing.
    pub(super) needed_filters: Vec<(String, String)>,
    /// The same for each text that a list can be searched for.
    pub searches: Vec<(String, String)>,
    /// By writing operation: the fields that do not come back as sent, though the read has their names.
    pub(super) unclaimed: IndexMap<String, Vec<String>>,
}

impl Records {
    /// A call about a record. For a write, `variant` says which plain values it has.
    pub fn call(&self, operation: &str, record: &str, variant: usize) -> Step {
        let (role, subject) = &self.resource.roles[operation];
        let mut with = self.plain.get(operation).map(|all| all[variant % all.len()].clone()).unwrap_or_default();
        with.retain(|path, _| !self.baselines[operation].with.contains_key(path));
        if self.resource.has_records() && !matches!(role, Role::Create | Role::List) {
            with.insert(subject.clone(), Term::Text(format!("${}", Resource::id_variable(record))));
        }
        for (_, filter) in self.needed_filters.iter().filter(|(list, _)| list == operation) {
            with.insert(
                filter.clone(),
                Term::Text(format!("${}", Resource::sent_variable(record, path::name(filter)))),
            );
        }
        let fresh = matches!(role, Role::Create | Role::Update | Role::Use);
        Step { with, fresh, record: Some(record.to_owned()), ..Step::calling(Resource::operation_of(operation)) }
    }

    /// Whether the first two sets of plain values differ in a field. Only then can it have been seen to come back.
    pub(super) fn varies(&self, writer: &str, field: &str) -> bool {
        self.plain.get(writer).is_some_and(|all| all[0].get(field) != all[1].get(field))
    }

    /// A list that is filtered by the value that a record last showed.
    pub fn filtered(&self, (list, filter): &(String, String), record: &str) -> Step {
        let value = Term::Text(format!("${}", Resource::seen_variable(record, path::name(filter))));
        Step { mutate: With::from([(filter.clone(), value)]), ..self.call(list, record, 0) }
    }

    pub fn creator(&self) -> &str {
        self.resource.operations(Role::Create).next().map_or("", String::as_str)
    }

    /// The calls after which new records belong to another owner. `None` if an id need be unique only under its owner,
    /// which shows in that every operation on a record names its owner too.
    pub fn another_owner(&self) -> Option<Vec<Step>> {
        let owners = |operation: &str| {
            let linked = self.baselines[operation].with.iter().filter(|(path, _)| !is_session(path::name(path)));
            Vec::from_iter(linked.flat_map(|(_, given)| given.variables()))
        };
        let of_create = owners(self.creator());
        let mut consumers =
            [Role::Read, Role::Update, Role::Delete].into_iter().flat_map(|it| self.resource.operations(it));
        let is_global = consumers.any(|name| owners(name).iter().all(|it| !of_create.contains(it)));

        let anew = |step: &Step| Step {
            fresh: true,
            record: Some(format!("other{}", step.record.as_deref().unwrap_or_default())),
            ..step.clone()
        };
        (is_global && !of_create.is_empty()).then(|| self.baselines[self.creator()].setup.iter().map(anew).collect())
    }

    /// The case that sends these calls, after whatever else they need.
    pub fn case(&self, id: &str, calls: &[Step]) -> Case {
        let (mut setup, baseline_of) = (Vec::new(), |step: &Step| self.baselines.get(self.resource.name_of(step)));
        merge_setup(&mut setup, calls.iter().filter_map(baseline_of).flat_map(|it| it.setup.iter().cloned()));

        let own =
            calls.iter().map(|step| baseline_of(step).map_or_else(|| step.clone(), |it| it.under(&it.with, step)));
        let steps = setup.into_iter().chain(own).collect();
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

        let keeps_large_numbers = self.all_records().any(|it| self.keeps_large_numbers(it));
        self.records.values_mut().flatten().for_each(|it| it.resource.keeps_large_numbers = keeps_large_numbers);
    }

    pub fn all_records(&self) -> impl Iterator<Item = &Records> {
        self.records.values().flatten()
    }

    /// What each of some calls sent and got. It has fewer if one was left out.
    pub(super) fn transcribe(&self, records: &Records, calls: &[Step]) -> Vec<Transcript> {
        self.try_out(&records.case("", calls)).transcripts
    }

    fn confirm(&self, mut resource: Resource) -> Result<Records, String> {
        let source = (resource.operations(Role::Create).next().cloned().unwrap_or_default(), resource.id.clone());
        resource.roles.retain(|name, (role, subject)| {
            let name = Resource::operation_of(name);
            let is_safe = subject.is_empty() || self.shared.safety.may_pass_on(&source, name, subject);
            self.baselines.get(name).filter(|_| is_safe).is_some_and(|it| {
                // A list may be refused for a filter that matches nothing.
                it.succeeds()
                    || (*role == Role::List && it.answer.is_some())
                    || (*role != Role::Create && self.valid[name].result.verdict == Verdict::Fail)
            })
        });
        let can_create = resource.operations(Role::Create).next().is_some() && resource.roles.len() > 1;
        if resource.roles.is_empty() || (resource.has_records() && !can_create) {
            return Err("its operations have not succeeded, or are not selected".into());
        }

        let baselines = resource
            .roles
            .iter()
            .map(|(name, (_, subject))| {
                (name.clone(), self.baselines[Resource::operation_of(name)].for_record(subject))
            })
            .collect();
        let writers = resource
            .roles
            .iter()
            .filter(|(_, (role, _))| matches!(role, Role::Create | Role::Update) || !resource.has_records());
        let places = writers
            .map(|(name, _)| (name.clone(), life_cycle::places_of_write(self.template(name), name, &resource)))
            .collect();
        let (plain, filters, needed_filters, searches, unclaimed) = Default::default();
        let mut records = Records { resource, baselines, places, plain, filters, needed_filters, searches, unclaimed };
        if !records.resource.has_records() {
            return Ok(records);
        }

        let creator = records.creator().to_owned();
        self.learn_plain_values(&mut records, &creator);
        self.learn_reads(&mut records);
        let lists: Vec<_> = records.resource.operations(Role::List).cloned().collect();
        lists.iter().for_each(|list| self.learn_list(&mut records, list));
        self.learn_idempotence(&mut records);
        if !records.resource.mirrors(&creator) && !self.tells_ids_apart(&records) {
            return Err(
                "the service seems to keep no records: nothing that is written comes back, and any id is taken".into(),
            );
        }

        let updates: Vec<_> = records.resource.operations(Role::Update).cloned().collect();
        for update in &updates {
            self.learn_plain_values(&mut records, update);
            self.learn_update(&mut records, update);
        }
        self.learn_owner(&mut records);
        self.note_unclaimed(&mut records);
        Ok(records)
    }

    /// Finds the calls that change and delete what a sequence's records belong to.
    fn learn_owner(&self, records: &mut Records) {
        let owners = &records.resource.owners;
        let Some(Owner { link, writes }) = owners.iter().find(|it| !it.writes.is_empty()).cloned() else { return };

        // Only an owner that the sequence itself has created is ours to change.
        let create = &records.baselines[records.creator()];
        let is_ours = create.is_linked(&link.to.1) && create.setup.iter().any(|it| it.operation == link.from.0);
        let is_from_it =
            |given: &&Given| given.variables().iter().all(|it| it.starts_with(&format!("{}:", link.from.0)));
        let Some(id) = create.with.get(&link.to.1).filter(|it| is_ours && is_from_it(it)).cloned() else { return };

        for Link { to: (operation, subject), role, .. } in writes {
            // One that takes the owner with all of its records may rightly replace them.
            let takes_them = |it: &Place| it.max > 1 && it.text_type.is_none();
            let is_usable = |it: &&Baseline| match role {
                Role::Delete => it.succeeds(),
                _ => it.answer.is_some() && !self.template(&operation).places().0.iter().any(takes_them),
            };
            let is_safe = self.shared.safety.may_pass_on(&link.from, &operation, &subject);
            let Some(baseline) = self.baselines.get(operation.as_str()).filter(|it| is_safe && is_usable(it)) else {
                continue;
            };

            let mut baseline = baseline.for_record(&subject);
            baseline.with.insert(subject, id.clone());
            records.baselines.insert(operation.clone(), baseline);
            match role {
                Role::Delete => records.resource.deletes_owner = Some(operation),
                _ => records.resource.changes_owner.push(operation),
            }
        }
    }

    /// Whether a write succeeds with these changes, on a record of its own.
    pub(super) fn accepts(&self, records: &Records, step: Step) -> bool {
        let create =
            (records.resource.name_of(&step) != records.creator()).then(|| records.call(records.creator(), "a", 0));
        let calls: Vec<_> = create.into_iter().chain([step]).collect();
        let transcripts = self.transcribe(records, &calls);
        transcripts.len() == calls.len() && transcripts.iter().all(|it| it.outcome == Outcome::Success)
    }

    /// As many of some changes as a write accepts together. Halves are tried where the whole is refused.
    pub(super) fn accepted(&self, records: &Records, step: &Step, parts: &[With]) -> With {
        let (mut kept, mut waiting, mut tries) = (With::new(), vec![parts], 0..MOST_TRIES);
        while let Some(some) =
            waiting.pop().filter(|it| !it.is_empty() && tries.next().is_some() && !self.shared.is_over())
        {
            let more = some.iter().fold(kept.clone(), |all, part| overlaid(&all, part));
            if self.accepts(records, Step { mutate: more.clone(), ..step.clone() }) {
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
            let risk = self.shared.safety.confining(template.operation);
            // A field whose other values were refused once is not tried again.
            values.retain(|path, _| {
                !baseline.with.keys().any(|outer| {
                    path::is_within(path, outer) && (outer == path || baseline.with[outer] == Term::Flag(false))
                }) && risk.is_none_or(|it| !it.may_select(path))
                    && variants.first().is_none_or(|first| {
                        first.contains_key(path) || template.is_listed(&records.places[writer], path)
                    })
            });
            let parts: Vec<_> = values.into_iter().map(|change| With::from([change])).collect();
            variants.push(self.accepted(records, &records.call(writer, "a", 0), &parts));
        }
        records.plain.insert(writer.to_owned(), variants);
    }

    /// A create may give back a record that is there already, as one that goes by an email address does.
    fn learn_idempotence(&self, records: &mut Records) {
        let creator = records.creator().to_owned();
        if !self.is_idempotent(records) {
            lock(&self.shared.health.always_create).insert(creator);
            return;
        }

        let (template, baseline) = (self.template(&creator), &records.baselines[&creator]);
        let is_data = |it: &&Place| {
            it.is_in_sample && !it.is_fixed && !baseline.is_linked(&it.path) && !path::is_within(&it.path, path::HEADER)
        };
        let is_text = |it: &&Place| it.is_free_text(template.schema);
        let data = records.places[&creator].iter().filter(is_data);
        let mut keys = Vec::from_iter(data.clone().filter(|it| template.is_renewed(it)));
        if keys.is_empty() {
            keys.extend(data.filter(is_text));
        }
        records.resource.natural_keys = keys.into_iter().map(|it| it.path.clone()).collect();
        records.resource.is_idempotent = true;
    }

    fn is_idempotent(&self, records: &Records) -> bool {
        let twice = self.transcribe(records, &[(); 2].map(|()| records.call(records.creator(), "a", 0)));
        let id_of = |it: &Transcript| {
            id_in(&records.resource.id, &it.sent, &it.reply).filter(|_| it.outcome == Outcome::Success)
        };
        matches!(&twice[..], [first, second] if id_of(first).is_some() && id_of(first) == id_of(second))
    }

    /// Whether some operation refuses an id that it was never given, and so must know those that it was.
    pub(super) fn tells_ids_apart(&self, records: &Records) -> bool {
        let mut consumers = records.resource.roles.iter().filter(|(name, (role, _))| {
            matches!(role, Role::Read | Role::Update | Role::Delete) && !name.ends_with(AS_UPDATE)
        });
        consumers.any(|(name, (role, _))| {
            let step = Step { fresh: true, ..Step::calling(name) };
            self.baselines[name.as_str()].succeeds()
                && self.try_out(&records.baselines[name].case("", None, &step, false)).answer.is_some_and(|it| {
                    it.outcome == Outcome::Refusal
                        || (*role == Role::Read
                            && it.is_empty
                            && !self.baselines[name.as_str()].answer.as_ref().is_some_and(|usual| usual.is_empty))
                })
        })
    }
}
