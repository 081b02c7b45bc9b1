//! Confirms the links of one kind of record by trying them, and finds plain values that its operations accept.

use indexmap::IndexMap;

use super::kind::{Records, VARIANTS};
use crate::engine::plan;
use crate::engine::session::Transcript;
use crate::exchange::reply::Outcome;
use crate::generate::contract::{Place, life_cycle, overlaid};
use crate::generate::operation_fields::links_of;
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
        for resource in life_cycle::resources(self.shared.spec).into_iter().filter(|it| is_wanted(&it.name)) {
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

    /// The baseline of an operation that is to be given the ids from `source` in its field `subject`, with no value for
    /// that field. `None` if the run may not call it so.
    pub fn linked_baseline(
        &self,
        operation: &str,
        (role, subject): (Role, &str),
        source: &LinkEnd,
    ) -> Option<Baseline> {
        let spec = self.shared.spec;
        let Some(request) = spec.requests.get(operation) else {
            let is_safe = subject.is_empty() || self.shared.safety.may_pass_on(source, operation, subject);
            return self.baseline(operation).filter(|_| is_safe).map(|it| it.for_record(subject));
        };
        let baseline = Baseline::stated(spec, request, (role, subject), (&source.operation, &source.path));
        let case = baseline.case("", None, &baseline.step(operation), false);
        plan::check_needs(self.shared, &case).is_ok().then_some(baseline)
    }

    /// Tries the links of one kind of record. An error is why its records cannot be followed.
    fn confirm(&self, mut resource: Resource) -> Result<Records, String> {
        let source = LinkEnd::new(resource.operations(Role::Create).next().map_or("", |it| it), &resource.id);
        let usable = |(name, (role, subject)): (&String, &(Role, String))| {
            let operation = Resource::operation_of(name);
            let baseline = self.linked_baseline(operation, (*role, subject), &source)?;
            // A list may have been refused only for a filter that matches nothing.
            let is_usable = baseline.succeeds()
                || (*role == Role::List && baseline.answer.is_some())
                || (*role != Role::Create
                    && self.valid_case(operation).is_some_and(|it| it.result.verdict == Verdict::Fail));
            is_usable.then(|| (name.clone(), baseline))
        };
        let baselines = IndexMap::from_iter(resource.roles.iter().filter_map(usable));
        resource.roles.retain(|name, _| baselines.contains_key(name));
        let can_create = resource.operations(Role::Create).next().is_some() && resource.roles.len() > 1;
        if resource.roles.is_empty() || (resource.has_records() && !can_create) {
            return Err("its operations have not succeeded, or are not selected".into());
        }

        let writers = resource
            .roles
            .iter()
            .filter(|(_, (role, _))| matches!(role, Role::Create | Role::Update) || !resource.has_records());
        let places = writers
            .map(|(name, _)| (name.clone(), life_cycle::places_of_write(&*self.fields(name), name, &resource)))
            .collect();
        let mut records = Records { resource, baselines, places, ..Records::default() };
        if !records.resource.has_records() {
            return Ok(records);
        }

        let creator = records.creator().to_owned();
        let is_stated = records.baselines[&creator].is_stated;
        if is_stated {
            self.make_sure_of_new_records(&records)?;
        }
        self.learn_plain_values(&mut records, &creator);
        self.learn_reads(&mut records);
        let lists: Vec<_> = records.resource.operations(Role::List).cloned().collect();
        lists.iter().for_each(|list| self.learn_list(&mut records, list));
        if !is_stated {
            self.learn_idempotence(&mut records);
        }
        if !records.resource.is_read_back(&creator) && !self.tells_ids_apart(&records) {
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
        let creates_owner = create.setup.iter().filter(|it| it.operation == link.from.operation);
        let new_ids = Vec::from_iter(
            creates_owner.flat_map(|it| it.asserts.values()).filter_map(|it| it.table()?.capture.as_deref()),
        );
        let is_new =
            |given: &&Given| create.is_linked(&link.to.path) && given.variables().iter().all(|it| new_ids.contains(it));
        let Some(id) = create.with.get(&link.to.path).filter(is_new).cloned() else { return };

        for Link { to: LinkEnd { operation, path: subject }, role, .. } in writes {
            // An update that takes the owner with all of its records may rightly replace them.
            let takes_them = |it: &Place| it.max > 1 && it.text_type.is_none();
            let is_usable = |it: &Baseline| match role {
                Role::Delete => it.succeeds(),
                _ => {
                    (it.is_stated || it.answer.is_some())
                        && !self.fields(&operation).request_places().iter().any(takes_them)
                }
            };
            let Some(mut baseline) = self.linked_baseline(&operation, (role, &subject), &link.from).filter(is_usable)
            else {
                continue;
            };
            baseline.with.insert(subject, id.clone());
            records.baselines.insert(operation.clone(), baseline);
            match role {
                Role::Delete => records.resource.deletes_owner = Some(operation),
                _ => records.resource.changes_owner.push(operation),
            }
        }
    }

    /// Whether a write succeeds with these changes, on a record that is created for it.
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
        let (fields, baseline) = (self.fields(writer), &records.baselines[writer]);
        let mut variants: Vec<With> = Vec::new();
        for variant in 1..=VARIANTS {
            let mut values = fields.plain_values(&records.places[writer], variant);
            let risk = self.shared.safety.confining(Resource::operation_of(writer));
            // A field whose other values were refused once is not tried again.
            values.retain(|path, _| {
                !baseline.with.keys().any(|outer| {
                    path::is_within(path, outer) && (outer == path || baseline.with[outer] == Term::Flag(false))
                }) && risk.is_none_or(|it| !it.may_select(path))
                    && variants
                        .first()
                        .is_none_or(|first| first.contains_key(path) || fields.is_listed(&records.places[writer], path))
            });
            let parts: Vec<_> = values.into_iter().map(|change| With::from([change])).collect();
            variants.push(self.accepted(records, &records.call(writer, "a", 0), &parts));
        }
        records.plain.insert(writer.to_owned(), variants);
    }

    /// A stated create must give a new id each time. Otherwise it may be finding a record that is someone else's, and
    /// nothing tells the run which field to change for a new one.
    fn make_sure_of_new_records(&self, records: &Records) -> Result<(), String> {
        let creator = records.creator();
        // Nothing shows yet that these two are new, so they are noted for clearing up only once their ids differ.
        let twice = self.transcribe(records, &["a", "b"].map(|record| records.call(creator, record, 0)));
        let ids = Vec::from_iter(twice.iter().filter_map(|it| records.id_from(it)));
        match &ids[..] {
            [first, second] if first != second => {
                lock(&self.shared.health.always_create).insert(creator.to_owned());
                let deletes =
                    links_of(self.shared.spec).filter(|it| it.role == Role::Delete && it.from.operation == creator);
                let delete = deletes.into_iter().find(|it| it.from.path == records.resource.id);
                lock(&self.shared.health.created)
                    .extend(ids.iter().filter_map(|id| Some((delete?.clone(), id.clone()))));
                Ok(())
            }
            [_, _] => Err(format!(
                "{creator} gives the same id twice, so its record may not be the run's own; give the field by which the \
                 service knows a record a variable from [fresh]"
            )),
            _ => Err(format!(
                "{creator} does not succeed twice with an id; a value that must be unique needs a variable from [fresh]"
            )),
        }
    }

    /// A create may give back a record that is there already, as `subscribe` does for a known email address.
    fn learn_idempotence(&self, records: &mut Records) {
        let creator = records.creator().to_owned();
        if !self.is_idempotent(records) {
            lock(&self.shared.health.always_create).insert(creator);
            return;
        }

        let (fields, baseline) = (self.fields(&creator), &records.baselines[&creator]);
        let is_data = |it: &&Place| {
            it.is_in_sample && !it.is_fixed && !baseline.is_linked(&it.path) && !path::is_within(&it.path, path::HEADER)
        };
        let is_text = |it: &&Place| it.is_free_text(fields.schema());
        let data = records.places[&creator].iter().filter(is_data);
        let mut keys = Vec::from_iter(data.clone().filter(|it| fields.is_renewed(it)));
        if keys.is_empty() {
            keys.extend(data.filter(is_text));
        }
        records.resource.natural_keys = keys.into_iter().map(|it| it.path.clone()).collect();
        records.resource.is_idempotent = true;
    }

    fn is_idempotent(&self, records: &Records) -> bool {
        let twice = self.transcribe(records, &[(); 2].map(|()| records.call(records.creator(), "a", 0)));
        let id_of = |create| records.id_from(create);
        matches!(&twice[..], [first, second] if id_of(first).is_some() && id_of(first) == id_of(second))
    }

    /// Whether some operation refuses an invented id. That shows that the service keeps the ids which it has issued.
    pub fn tells_ids_apart(&self, records: &Records) -> bool {
        let mut consumers = records.resource.roles.iter().filter(|(name, (role, _))| {
            matches!(role, Role::Read | Role::Update | Role::Delete) && !name.ends_with(AS_UPDATE)
        });
        consumers.any(|(name, (role, _))| {
            // A stated request has no id to try but a real one, and its spec says that the service keeps records.
            if records.baselines[name].is_stated {
                return true;
            }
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
