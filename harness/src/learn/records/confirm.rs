//! Confirms the links of one kind of record by trying them, and finds plain values that its operations accept.

use super::kind::{Records, VARIANTS};
use crate::checks::ledger::id_in;
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::contract::{Place, life_cycle, overlaid};
use crate::learn::Calls;
use crate::learn::baselines::Baseline;
use crate::results::Verdict;
use crate::spec::{AS_UPDATE, Given, Link, LinkEnd, Owner, Resource, Role, Step, Term, With, path};
use crate::threads::lock;

/// How many requests may be spent on finding which of one set's values an operation accepts.
const MOST_TRIES: usize = 12;

impl Calls<'_> {
    /// Learns each kind of record that `is_wanted`, by its name.
    pub fn learn_records(&mut self, is_wanted: &dyn Fn(&str) -> bool) {
        for resource in self
            .shared
            .spec
            .contract()
            .into_iter()
            .flat_map(|it| life_cycle::resources(self.shared.spec, it))
            .filter(|it| is_wanted(&it.name))
        {
            let (name, learnt) = (resource.name.clone(), self.confirm(resource));
            self.known.records.insert(name, learnt);
            self.clear_up(false);
        }

        let keeps_large_numbers = self.all_records().any(|it| self.keeps_large_numbers(it));
        self.known.records.values_mut().flatten().for_each(|it| it.resource.keeps_large_numbers = keeps_large_numbers);
    }

    /// What each of some calls sent and got. It has fewer if one was left out.
    pub fn transcribe(&self, records: &Records, calls: &[Step]) -> Vec<Transcript> {
        self.try_out(&records.case("", calls)).transcripts
    }

    fn confirm(&self, mut resource: Resource) -> Result<Records, String> {
        let source = LinkEnd::new(resource.operations(Role::Create).next().map_or("", |it| it), &resource.id);
        resource.roles.retain(|name, (role, subject)| {
            let name = Resource::operation_of(name);
            let is_safe = subject.is_empty() || self.shared.safety.may_pass_on(&source, name, subject);
            self.baseline(name).filter(|_| is_safe).is_some_and(|it| {
                // A list may be refused for a filter that matches nothing.
                it.succeeds()
                    || (*role == Role::List && it.answer.is_some())
                    || (*role != Role::Create
                        && self.valid_case(name).is_some_and(|it| it.result.verdict == Verdict::Fail))
            })
        });
        let can_create = resource.operations(Role::Create).next().is_some() && resource.roles.len() > 1;
        if resource.roles.is_empty() || (resource.has_records() && !can_create) {
            return Err("its operations have not succeeded, or are not selected".into());
        }

        let baselines = resource
            .roles
            .iter()
            .filter_map(|(name, (_, subject))| {
                Some((name.clone(), self.baseline(Resource::operation_of(name))?.for_record(subject)))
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
        let is_ours =
            create.is_linked(&link.to.path) && create.setup.iter().any(|it| it.operation == link.from.operation);
        let is_from_it =
            |given: &&Given| given.variables().iter().all(|it| it.starts_with(&format!("{}:", link.from.operation)));
        let Some(id) = create.with.get(&link.to.path).filter(|it| is_ours && is_from_it(it)).cloned() else { return };

        for Link { to: LinkEnd { operation, path: subject }, role, .. } in writes {
            // One that takes the owner with all of its records may rightly replace them.
            let takes_them = |it: &Place| it.max > 1 && it.text_type.is_none();
            let is_usable = |it: &&Baseline| match role {
                Role::Delete => it.succeeds(),
                _ => it.answer.is_some() && !self.template(&operation).places().0.iter().any(takes_them),
            };
            let is_safe = self.shared.safety.may_pass_on(&link.from, &operation, &subject);
            let Some(baseline) = self.baseline(operation.as_str()).filter(|it| is_safe && is_usable(it)) else {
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
    pub fn accepts(&self, records: &Records, step: Step) -> bool {
        let create =
            (records.resource.name_of(&step) != records.creator()).then(|| records.call(records.creator(), "a", 0));
        let calls: Vec<_> = create.into_iter().chain([step]).collect();
        let transcripts = self.transcribe(records, &calls);
        transcripts.len() == calls.len() && transcripts.iter().all(|it| it.outcome == Outcome::Success)
    }

    /// As many of some changes as a write accepts together. Halves are tried where the whole is refused.
    pub fn accepted(&self, records: &Records, step: &Step, parts: &[With]) -> With {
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
    pub fn tells_ids_apart(&self, records: &Records) -> bool {
        let mut consumers = records.resource.roles.iter().filter(|(name, (role, _))| {
            matches!(role, Role::Read | Role::Update | Role::Delete) && !name.ends_with(AS_UPDATE)
        });
        consumers.any(|(name, (role, _))| {
            let step = Step { fresh: true, ..Step::calling(name) };
            let usual = self.baseline(name).and_then(|it| it.answer.as_ref());
            usual.is_some_and(|it| it.outcome == Outcome::Success)
                && self.try_out(&records.baselines[name].case("", None, &step, false)).answer.is_some_and(|it| {
                    it.outcome == Outcome::Refusal
                        || (*role == Role::Read && it.is_empty && !usual.is_some_and(|usual| usual.is_empty))
                })
        })
    }
}
