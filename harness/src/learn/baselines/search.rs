//! Looks for a request that an operation accepts, again and again.
//!
//! It tries values from other operations' replies, the sample, fresh identifiers and the smallest request. After that
//! it changes one field at a time, led by what the faults say.

use super::{Baseline, merge_setup};
use crate::engine::play::Played;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::names::{Verb, is_plainest_key, words};
use crate::generate::contract::risk::{Risk, Selector};
use crate::generate::contract::{Place, Portability, Template, links, overlaid};
use crate::generate::operation_fields::OperationFields;
use crate::learn::cases::NOT_REACHED;
use crate::learn::knowledge::Found;
use crate::learn::{Answer, Calls};
use crate::results::Verdict;
use crate::schema::Kind;
use crate::spec::{Given, Link, LinkEnd, Role, SENT, Step, Subject, Term, Tests, With, escape_dollars, path};

/// How many calls may lead up to one.
const LONGEST_CHAIN: usize = 4;
/// How many requests with one link each are tried.
const MOST_SINGLE_LINKS: usize = 4;
/// How many requests are spent on changing single fields, and how many of those on one field.
const MOST_STEPS: usize = 30;
const STEPS_PER_FIELD: usize = 8;

/// One run's search for baselines.
pub struct Search<'s, 'c> {
    pub calls: &'s mut Calls<'c>,
    /// The operations whose search is waiting for another's.
    pub open: Vec<&'c str>,
    /// Those that failed while another was waiting for them. They may need that very one, so they get a turn later.
    pub postponed: Vec<&'c str>,
}

/// The search for one operation's baseline.
struct Trials<'c> {
    operation: &'c str,
    /// The id and the port of its valid case.
    valid: Case,
    best: Option<(Baseline, Played)>,
    /// The first request that failed. It is valid, so that is a finding even if another succeeds.
    failure: Option<Played>,
    /// The answer to the first request that had records of the run's own. It tells the reader more than one to an
    /// invented id, which only says that there is no such record.
    reason_with_records: Option<String>,
}

/// The assert that keeps a value of a reply in a variable.
fn capture(variable: &str) -> Term<Tests> {
    Term::Table(Tests { capture: Some(variable.to_owned()), optional: true, ..Tests::default() }.into())
}

/// The change by which a create sends no id, where its request has a field for the one that the service issues. With
/// an id there, it might overwrite someone else's record.
fn without_issued_id(template: Template, places: &[Place]) -> With {
    let Some(Subject::Issued(Some(id))) = template.subject() else { return With::new() };
    if places.iter().any(|it| it.path == *id && it.is_fixed) {
        return With::new();
    }
    let blanks = ["0", "", "00000000-0000-0000-0000-000000000000"].map(|text| (id.clone(), Term::Text(text.into())));
    let is_number = places.iter().any(|it| it.path == *id && it.kind(template.schema) == Some(Kind::Integer));
    let none = [(id.clone(), Term::Flag(false)), (path::join(id, path::NIL), Term::Flag(true))];
    let mut all =
        none.into_iter().chain(blanks.into_iter().skip(usize::from(!is_number))).map(|change| With::from([change]));
    all.find(|it| template.count_violations(it) == Some(0)).unwrap_or_default()
}

/// The changes that leave out each optional id that the run has no record for. It could only send one that names nothing.
fn without_unknown_ids(template: Template, places: &[Place], risk: &Risk) -> With {
    let is_needed = |it: &Selector| it.is_essential || it.is_set || !it.sources.is_empty();
    let mut changes = With::new();
    for unknown in risk
        .selectors
        .iter()
        .filter(|it| it.is_in_sample && (it.is_evident || it.is_doubtful) && !it.is_issued && !is_needed(it))
    {
        // A reference such as `status` with an `id` and a `name` goes as a whole.
        let holder = Some(path::parent(&unknown.path))
            .filter(|it| it.contains('/') && is_plainest_key(&path::name(&unknown.path).to_lowercase()));
        let can_go = |outer: &&str| {
            // Some stacks count the parameters of an rpc request.
            !risk.parameters.iter().any(|it| it == outer)
                && places.iter().any(|it| it.path == *outer && it.min == 0 && !it.is_fixed)
                && !risk.selectors.iter().any(|it| is_needed(it) && path::is_within(&it.path, outer))
        };
        if let Some(outer) = holder
            .into_iter()
            .chain([&*unknown.path])
            .find(can_go)
            .filter(|it| !changes.keys().any(|own| path::is_within(it, own)))
        {
            changes.insert(outer.to_owned(), Term::Flag(false));
        }
    }
    template.valid_part(changes)
}

impl<'c> Search<'_, 'c> {
    /// `None` for an operation that may not be called, or that is itself waiting for this one.
    pub fn learn(&mut self, name: &str) -> Option<&Baseline> {
        let (&operation, _) = self.calls.known.operations.get_key_value(name).filter(|(_, it)| it.may_be_called)?;
        let is_postponed = !self.open.is_empty() && self.postponed.contains(&operation);
        let is_waiting = self.open.contains(&operation) || self.open.len() >= LONGEST_CHAIN || is_postponed;
        if self.calls.baseline(operation).is_none() && !is_waiting && !self.calls.shared.is_over() {
            self.open.push(operation);
            let valid = self.calls.sample_case(operation);
            let mut trials = Trials { operation, valid, best: None, failure: None, reason_with_records: None };
            self.search(&mut trials);
            self.open.pop();

            let (mut baseline, played) = trials.best?;
            baseline.note_other_arms(self.calls.template(operation));
            if !baseline.succeeds() && !self.open.is_empty() {
                self.postponed.push(operation);
                return None;
            }
            if let Some(reason) = trials.reason_with_records.filter(|_| !baseline.succeeds()) {
                baseline.answer.iter_mut().for_each(|answer| answer.reason.clone_from(&reason));
            }

            // A refusal breaks no rule, but an operation that has only refused has not been tested.
            let played = match trials.failure.unwrap_or(played) {
                played if played.result.verdict == Verdict::Pass && !baseline.succeeds() => {
                    played.withdrawn(Verdict::Skip, NOT_REACHED.into())
                }
                played => played,
            };
            self.calls.known.operations[operation].found = Some(Found { baseline, valid_case: played });
            self.calls.guard_natural_keys(operation);
        }
        self.calls.baseline(operation)
    }

    /// For a document part that has a type, sees whether the service wants that type's elements directly in the Body, as
    /// WSDL 1.1 says, or inside an element for the part, as most stacks do. Returns whether the search is over.
    fn find_form_of_body(&mut self, trials: &mut Trials<'c>, sample: &mut Baseline) -> bool {
        let mut unwrapped = sample.clone();
        unwrapped.with.insert(path::UNWRAPPED.into(), Term::Flag(true));
        if self.calls.known.baselines().any(|(_, it)| it.succeeds() && it.with.contains_key(path::UNWRAPPED)) {
            *sample = unwrapped;
            return false;
        }

        // A lax service finds no id in the wrong form, and may then change every record. So only reads try both forms.
        if self.calls.shared.safety.confining(trials.operation).is_some() {
            return false;
        }
        if self.attempt(trials, sample.clone()) {
            return true;
        }
        let failure = trials.failure.take();
        let has_succeeded = self.attempt(trials, unwrapped);
        if !has_succeeded {
            trials.failure = failure;
        }
        has_succeeded
    }

    /// It ends at the first request that succeeds twice.
    fn search(&mut self, trials: &mut Trials<'c>) {
        let (template, sample) = (self.calls.template(trials.operation), Baseline::default());
        if template.why_invalid().is_some() {
            self.attempt(trials, sample);
            return;
        }

        let ((places, _), safety) = (template.places(), &self.calls.shared.safety);
        // A large request's sample may stop at a reference such as `project`, short of the id inside it.
        let is_id_of_a_reference = |place: &Place| {
            let is_sure = safety
                .risk(trials.operation)
                .and_then(|it| it.selector(&place.path))
                .is_some_and(|it| !it.sources.is_empty());
            is_sure && places.iter().any(|it| it.is_in_sample && it.max == 1 && it.path == path::parent(&place.path))
        };
        let open = places.iter().filter(|it| it.is_in_sample || is_id_of_a_reference(it));
        let sourced = open.map(|place| (place, self.sources_for(trials.operation, place)));
        let sourced: Vec<_> = sourced.filter(|(_, sources)| !sources.is_empty()).collect();

        // What creates a record seldom needs another. For the rest, an invented identifier may be someone else's.
        let fresh = |baseline: &Baseline| Baseline { fresh: true, ..baseline.clone() };
        let (risk, creates) = (safety.confining(trials.operation), Verb::of(trials.operation) == Verb::Create);
        let with_every_id = without_issued_id(template, &places);
        let with =
            overlaid(&risk.map(|it| without_unknown_ids(template, &places, it)).unwrap_or_default(), &with_every_id);
        // For the sample's name, a create may give back a record that is there already.
        let is_fresh = risk.is_some() || self.is_creator(trials.operation) || self.calls.shared.spec.model.is_some();
        let mut sample = Baseline { with, fresh: is_fresh, ..sample };
        if !template.payload.other_firsts.is_empty() && self.find_form_of_body(trials, &mut sample) {
            return;
        }
        let unlinked = if sample.fresh { vec![sample.clone()] } else { vec![sample.clone(), fresh(&sample)] };
        let needs_another = sourced.iter().any(|(place, _)| self.is_of_a_record(trials.operation, place));
        if creates && !needs_another && unlinked.iter().any(|it| self.attempt(trials, it.clone())) {
            return;
        }

        let mut all_linked = sample.clone();
        for (place, sources) in &sourced {
            // The first source that works is taken.
            sources.iter().find(|source| self.link(trials.operation, &mut all_linked, place, source));
        }
        let mut candidates =
            if all_linked.setup.is_empty() { Vec::new() } else { vec![all_linked.clone(), fresh(&all_linked)] };
        candidates.dedup_by_key(|it| it.fresh);
        candidates.extend(unlinked.into_iter().filter(|_| !creates || needs_another));
        if candidates.into_iter().any(|it| self.attempt(trials, it)) {
            return;
        }

        // A transfer needs two accounts, and an account may have to be empty to be closed.
        let others = [Self::with_two_records(&all_linked), self.with_smallest_records(&all_linked)];
        if others.into_iter().flatten().any(|it| self.attempt(trials, fresh(&it))) {
            return;
        }

        let singles = (0..3)
            .flat_map(|rank| sourced.iter().filter_map(move |(place, sources)| Some((*place, sources.get(rank)?))));
        for (place, source) in singles.take(MOST_SINGLE_LINKS) {
            let mut one = fresh(&sample);
            if self.link(trials.operation, &mut one, place, source)
                && one.with != all_linked.with
                && self.attempt(trials, one)
            {
                return;
            }
        }

        // An id that the schema calls optional may be required all the same.
        let mut fullest = all_linked.clone();
        fullest.with.retain(|path, given| *given != Term::Flag(false) || with_every_id.contains_key(path));
        if fullest.with != all_linked.with && self.attempt(trials, fullest) {
            return;
        }

        let mut absences = template.smallest(&places);
        absences.retain(|outer, _| {
            !all_linked.with.keys().any(|it| all_linked.is_linked(it) && path::is_within(it, outer))
        });
        safety.drop_unsafe(trials.operation, &mut absences);
        let smallest = Baseline { with: overlaid(&absences, &all_linked.with), ..all_linked.clone() };
        let has_time = !self.calls.shared.settings.smoke && self.open.len() == 1;
        if (smallest.with == all_linked.with || !self.attempt(trials, smallest)) && has_time {
            self.follow_faults(trials, all_linked, &places);
        }
    }

    /// The links that give an operation's request a value.
    fn links_into(&self, operation: &str) -> impl Iterator<Item = &'c Link> + use<'c> {
        links::into(self.calls.template(operation).contract, operation)
            .filter(|it| it.role != Role::List && it.from.operation != it.to.operation)
    }

    /// Where a value for a field of a request may come from, the likeliest first.
    fn sources_for(&self, operation: &str, place: &Place) -> Vec<LinkEnd> {
        let own = self.links_into(operation).filter(|it| it.to.path == place.path);
        let selector = self.calls.shared.safety.risk(operation).and_then(|it| it.selector(&place.path));
        let sure = selector
            .into_iter()
            .filter(|it| !it.is_issued)
            .flat_map(|it| &it.sources)
            .filter(|it| it.operation != operation);
        let all =
            sure.chain(own.flat_map(|it| [&it.from].into_iter().chain(&it.fallbacks))).filter(|_| !place.is_fixed);
        indexmap::IndexSet::<_>::from_iter(all).into_iter().cloned().collect()
    }

    /// Whether the run will go on to change or delete what an operation gives it.
    fn is_creator(&self, operation: &str) -> bool {
        links::all(self.calls.template(operation).contract).iter().any(|it| {
            it.from.operation == operation
                && it.to.operation != operation
                && matches!(it.role, Role::Update | Role::Delete)
        })
    }

    /// Whether a field takes the id of a record that the run can create. The sample's may be someone else's.
    fn is_of_a_record(&self, operation: &str, place: &Place) -> bool {
        let is_created = |LinkEnd { operation: source, .. }: &LinkEnd| {
            let has_ids = || self.calls.shared.safety.risks().is_some_and(|it| it.new_ids_of(source).next().is_some());
            !self.calls.only_reads(source) && (self.calls.template(source).subject().is_some() || has_ids())
        };
        self.sources_for(operation, place).iter().any(is_created)
    }

    /// A request of an operation with the session that it needs, and with no other value from a reply.
    pub fn with_session(&mut self, operation: &'c str) -> Baseline {
        let (mut baseline, template) = (Baseline::default(), self.calls.template(operation));
        for link in
            links::session_links(template.contract, operation).filter(|it| template.fixed_value(&it.to.path).is_none())
        {
            let places = template.places().0;
            if let Some(place) = places.iter().find(|it| it.path == link.to.path) {
                self.link(operation, &mut baseline, place, &link.from);
            }
        }
        baseline
    }

    /// The same baseline, where the second of two fields that name one record names another.
    fn with_two_records(baseline: &Baseline) -> Option<Baseline> {
        let linked = Vec::from_iter(baseline.with.iter().filter(|(path, _)| baseline.is_linked(path)));
        let is_repeat = |(index, (path, given)): &(usize, &(&String, &Given))| {
            linked[..*index].iter().any(|(other, same)| same == given && path::name(other) != path::name(path))
        };
        let (_, (path, given)) = linked.iter().enumerate().find(is_repeat)?;

        let variable = *given.variables().first()?;
        let captures = |it: &Term<Tests>| it.table().is_some_and(|it| it.capture.as_deref() == Some(variable));
        let (step, key) =
            baseline.setup.iter().find_map(|step| Some((step, step.asserts.iter().find(|(_, it)| captures(it))?.0)))?;
        let (variable, mut changed) = (format!("{variable}:2"), baseline.clone());
        let asserts = [(key.clone(), capture(&variable))].into();
        changed.setup.push(Step { asserts, fresh: true, record: Some("second".into()), ..step.clone() });
        changed.with.insert((*path).clone(), Term::Text(format!("${variable}")));
        Some(changed)
    }

    /// The same baseline, where the last call of its set-up has only what is required.
    fn with_smallest_records(&self, baseline: &Baseline) -> Option<Baseline> {
        let mut changed = baseline.clone();
        let step = changed.setup.last_mut()?;
        let template = self.calls.template(&step.operation);
        let smallest = Some(template.smallest(&template.places().0)).filter(|it| !it.is_empty())?;
        step.with = overlaid(&smallest, &step.with);
        Some(changed)
    }

    /// Has a field take its value from another operation's reply. False if that operation does not succeed, or if its
    /// value could name a record that is not the run's own.
    fn link(&mut self, consumer: &str, baseline: &mut Baseline, place: &Place, source: &LinkEnd) -> bool {
        let LinkEnd { operation, path } = source;
        let Some(producer) = self.learn(operation).filter(|it| it.succeeds()).cloned() else { return false };
        if !self.calls.shared.safety.may_pass_on(source, consumer, &place.path) {
            return false;
        }
        baseline.with.retain(|outer, given| *given != Term::Flag(false) || !path::is_within(&place.path, outer));
        let call =
            Step { with: producer.with, fresh: producer.fresh || path.starts_with(SENT), ..Step::calling(operation) };
        merge_setup(&mut baseline.setup, producer.setup.into_iter().chain([call]));

        let variable = format!("{operation}:{path}").replace('.', "_");
        let step = baseline.setup.iter_mut().find(|step| step.operation == *operation);
        step.into_iter().for_each(|step| drop(step.asserts.insert(path.clone(), capture(&variable))));
        baseline.with.insert(place.path.clone(), Term::Text(format!("${variable}")));
        true
    }

    /// Sends a request, and keeps it if it is the best so far. True if the search is over.
    fn attempt(&self, trials: &mut Trials, baseline: Baseline) -> bool {
        self.attempt_with_answer(trials, baseline).0
    }

    fn attempt_with_answer(&self, trials: &mut Trials, mut baseline: Baseline) -> (bool, Option<Answer>) {
        let (calls, step) = (&*self.calls, Step::calling(trials.operation));
        let case =
            |baseline: &Baseline, reuses| baseline.case(&trials.valid.id, trials.valid.channel.as_ref(), &step, reuses);
        // One crash has been made sure of. The others add nothing.
        let played = if trials.failure.is_some() {
            calls.try_out(&case(&baseline, false))
        } else {
            calls.send(&case(&baseline, false))
        };
        baseline.answer.clone_from(&played.answer);
        if played.result.verdict == Verdict::Fail {
            trials.failure.get_or_insert_with(|| played.clone());
        }
        if let Some(answer) = played.answer.as_ref().filter(|_| !baseline.setup.is_empty()) {
            trials.reason_with_records.get_or_insert_with(|| answer.reason.clone());
        }

        let mut is_over = calls.shared.is_over() || (played.answer.is_none() && played.result.verdict == Verdict::Fail);
        if let Some(answer) = played.answer.as_ref().filter(|_| baseline.succeeds()) {
            let succeeds_again =
                |it: &Baseline| calls.try_out(&case(it, true)).answer.is_some_and(|it| it.outcome == Outcome::Success);
            // A record that has been deleted is made anew for each case, even if it could be deleted twice.
            let uses_it_up = Verb::of(trials.operation) == Verb::Delete
                || calls.shared.safety.risk(trials.operation).is_some_and(|it| it.may_end_session);
            let may_reuse = !uses_it_up && baseline.with.keys().any(|it| baseline.is_linked(it));
            let reusing = Baseline { reusable: Some(baseline.as_sent(answer)), ..baseline.clone() };
            if may_reuse && succeeds_again(&reusing) {
                baseline = Baseline { is_repeatable: true, ..reusing };
            } else {
                baseline.is_repeatable = succeeds_again(&baseline);
            }
            is_over |= baseline.is_repeatable;
        }

        let worth = |baseline: &Baseline| {
            baseline
                .answer
                .as_ref()
                .map(|it| [Outcome::Refusal, Outcome::Success].iter().position(|own| *own == it.outcome))
        };
        let answer = baseline.answer.clone();
        if trials
            .best
            .as_ref()
            .is_none_or(|(best, _)| worth(best) < worth(&baseline) || (is_over && baseline.succeeds()))
        {
            trials.best = Some((baseline, played));
        }
        (is_over, answer)
    }

    /// Changes the fields that a fault names. A change stays if the next fault is about something else.
    fn follow_faults(&self, trials: &mut Trials, start: Baseline, places: &[Place]) {
        let (mut current, mut steps) = (Baseline { fresh: true, ..start }, 0..MOST_STEPS);
        let Some(mut fault) = self.attempt_with_answer(trials, current.clone()).1.map(|it| it.fault) else { return };
        let mut earlier = vec![fault.clone()];
        'progress: loop {
            let names =
                |fault: &str, place: &Place| words(fault).concat().contains(&words(path::name(&place.path)).concat());
            let named: Vec<_> =
                places.iter().filter(|it| !it.is_fixed && !current.is_linked(&it.path) && names(&fault, it)).collect();
            let is_led = !named.is_empty();
            let fields = if is_led {
                named
            } else {
                places.iter().filter(|it| it.is_in_sample && !current.is_linked(&it.path)).collect()
            };

            for (place, changes) in fields.into_iter().flat_map(|place| {
                self.candidates(trials.operation, place, places, &fault, is_led).into_iter().map(move |it| (place, it))
            }) {
                let next = Baseline { with: overlaid(&current.with, &changes), ..current.clone() };
                let (false, answer) =
                    steps.next().map_or((true, None), |_| self.attempt_with_answer(trials, next.clone()))
                else {
                    return;
                };
                let is_progress = |it: &Answer| {
                    is_led && it.outcome == Outcome::Refusal && !names(&it.fault, place) && !earlier.contains(&it.fault)
                };
                if let Some(answer) = answer.filter(is_progress) {
                    earlier.push(answer.fault.clone());
                    (current, fault) = (next, answer.fault);
                    continue 'progress;
                }
            }
            return;
        }
    }

    /// Other valid values for a field: what the fault itself mentions, days near today, and then its variations. With
    /// no lead, only the few that a service most often branches on.
    fn candidates(&self, operation: &str, place: &Place, places: &[Place], fault: &str, is_led: bool) -> Vec<With> {
        let template = self.calls.template(operation);
        let simple = place.simple(template.schema).filter(|_| !place.is_fixed);
        let is_code = |word: &&str| is_led && !word.is_empty() && !word.contains(char::is_lowercase);
        let mentioned = fault
            .split([' ', ',', ';', ':', '\'', '"', '(', ')', '[', ']'])
            .map(|it| it.trim_end_matches('.'))
            .filter(is_code);

        let is_dated = simple.is_some_and(|it| matches!(it.kind, Kind::DateTime | Kind::ZonedDate));
        let days = [7, 14, -7]
            .into_iter()
            .filter(|_| is_dated)
            .map(|days| jiff::Timestamp::now() + jiff::SignedDuration::from_hours(24 * days));
        let dates = days.flat_map(|day| ["%Y-%m-%d", "%Y-%m-%dT10:30:00Z"].map(|form| day.strftime(form).to_string()));
        let texts = mentioned
            .map(str::to_owned)
            .chain(dates)
            .filter(|text| simple.is_some_and(|it| it.allows(template.schema, text)));
        let texts = texts.map(|text| With::from([(place.path.clone(), Term::Text(escape_dollars(&text)))]));

        let is_branch = |name: &str| name.starts_with("value-") || matches!(name, "false" | "absent" | "one");
        let variations = template.variations(place, places).into_iter();
        let usable = variations.filter(|it| {
            it.violates.is_none() && it.portability == Portability::Plain && (is_led || is_branch(&it.name))
        });

        // An id that a fault mentions is someone's, however unusual it looks.
        let safety = &self.calls.shared.safety;
        let is_selector = safety.confining(operation).is_some_and(|it| it.may_select(&place.path));
        let all = texts.filter(|_| !is_selector).chain(usable.map(|it| it.changes));
        let all = all
            .map(|changes| overlaid(&place.presence(), &changes))
            .filter(|it| !safety.drop_unsafe(operation, &mut it.clone()));
        all.take(if is_led { STEPS_PER_FIELD } else { 2 }).collect()
    }
}
