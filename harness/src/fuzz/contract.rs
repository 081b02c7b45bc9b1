//! Fuzzes a contract's operations with whole random requests.
//!
//! It steers by what the service answers: toward the variations and violations that it has not sent yet, toward the
//! requests that have succeeded, and away from fields whose changes are mostly refused.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use fastrand::Rng;

use super::Fuzz;
use crate::engine::Shared;
use crate::engine::play::Played;
use crate::exchange::reply::Outcome;
use crate::generate::contract::random::{Choices, Drawn};
use crate::generate::contract::{Place, Portability, Variation, built_in_rule, overlaid};
use crate::learn::{Answer, Calls, Records};
use crate::results::evidence::limit_bodies;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::{Contract, Probe, Resource, Step, path};
use crate::target::Target;
use crate::threads::{in_parallel, lock};

/// How likely each choice is.
mod chance {
    /// A case is a sequence. One is some twenty requests, so sequences are about half of a run.
    pub const SEQUENCE: f64 = 0.06;
    /// A case starts from a variation that has not been sent yet, while there is one.
    pub const UNREACHED: f64 = 0.5;
    /// A case goes on from a request that has succeeded.
    pub const FROM_SUCCESS: f64 = 0.4;
    pub const VIOLATION: f64 = 0.1;
    /// A request may have values that stacks get wrong. Such a one can only warn, so most must not.
    pub const UNPORTABLE: f64 = 0.1;
    /// A request is written in another spelling of XML.
    pub const SPELLING: f64 = 0.04;
}

const SPELLINGS: [Probe; 5] =
    [Probe::Cdata, Probe::CharacterReferences, Probe::Prefixes, Probe::Indented, Probe::EndTags];
/// So many successful requests are kept for each operation.
const KEPT_SUCCESSES: usize = 32;
/// One that has more changes than this is not built on, or all would grow to the same full request.
const MOST_KEPT_CHANGES: usize = 12;

/// What is known of one operation.
struct Steering {
    choices: Choices,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The variations that have not been sent, each by its place and its number there.
    unreached: Vec<(usize, usize)>,
    /// By place: how many requests have changed it, and how many of those succeeded.
    outcomes: Vec<(u32, u32)>,
    successes: Vec<(Drawn, Answer)>,
}

struct Run<'r> {
    fuzz: &'r Fuzz<'r>,
    shared: &'r Shared<'r>,
    contract: &'r Contract,
    calls: Calls<'r>,
    operations: Vec<(&'r str, OnceLock<Steering>)>,
    findings: Mutex<Vec<CaseResult>>,
}

pub(super) fn run(fuzz: &Fuzz, contract: &Contract, target: &dyn Target) -> Report {
    let (started, shared) = (Instant::now(), Shared::new(fuzz.spec, target, fuzz.settings));
    let mut report = Report { seed: fuzz.settings.seed, ..Report::default() };
    let mut calls = Calls::new(&shared);
    if let Err(results) = calls.connect(&|_| true).and_then(|()| calls.learn(&|_| true, false)) {
        report.cases = results;
        calls.conclude(&mut report);
    } else {
        calls.learn_records(&|_| (fuzz.selects)(&format!("{}/fuzz/sequence", fuzz.spec.name())));
        let usable = contract.operations.keys().filter(|name| calls.blocker(name).is_none());
        let operations = usable.map(|name| (name.as_str(), OnceLock::new())).collect();
        let findings = Default::default();
        let mut run = Run { fuzz, shared: &shared, contract, calls, operations, findings };
        report.about.generated = run.play_all(started);
        run.conclude(&mut report);
    }

    report.about.min_reach = fuzz.spec.min_reach();
    shared.health.conclude(&mut report);
    report.elapsed = started.elapsed();
    report.about.command = "fuzz".into();
    report.about.rules_met =
        lock(&fuzz.progress.rules).iter().map(|rule| format!("{}/{rule}", fuzz.spec.name())).collect();
    report
}

impl<'r> Run<'r> {
    fn has_enough(&self) -> bool {
        self.fuzz.settings.max_failures.is_some_and(|most| self.fuzz.progress.defects() >= most)
    }

    /// Returns how many cases were sent.
    fn play_all(&self, started: Instant) -> u64 {
        let (fuzz, next) = (self.fuzz, AtomicU64::new(0));
        self.contract.operations.keys().for_each(|name| self.keep_failed_sample(name));

        let (index, of) = fuzz.settings.shard.map_or((0, 1), |it| (u64::from(it.index - 1), u64::from(it.of)));
        let records = Vec::from_iter(self.calls.all_records());
        let sends_messages = self
            .operations
            .iter()
            .any(|(name, _)| (fuzz.selects)(&format!("{}/fuzz/message/{name}", fuzz.spec.name())));
        let goes_on = |number: &u64| {
            let is_over = self.shared.is_over() || self.has_enough() || (!sends_messages && records.is_empty());
            !is_over
                && fuzz.cases.is_none_or(|cases| *number < cases)
                && fuzz.time.is_none_or(|time| started.elapsed() < time)
        };
        in_parallel(fuzz.settings.jobs, |_| {
            for number in std::iter::repeat_with(|| next.fetch_add(1, Relaxed) * of + index).take_while(goes_on) {
                let random = &mut Rng::with_seed(fuzz.settings.seed ^ Rng::with_seed(number).u64(..));
                match random.choice(&records).filter(|_| !sends_messages || random.f64() < chance::SEQUENCE) {
                    Some(records) => self.play_sequence(records, random),
                    None => self.play_one(random),
                }
                fuzz.progress.exchanges.store(self.shared.health.exchanges() as u64, Relaxed);
            }
        });
        fuzz.progress.cases.load(Relaxed)
    }

    /// Keeps what went wrong in the search for a request that an operation accepts.
    fn keep_failed_sample(&self, operation: &str) {
        let failed = self.calls.valid_case(operation).filter(|it| !it.result.findings.is_empty());
        failed.into_iter().for_each(|played| self.keep(operation, None, played.clone()));
    }

    fn choose_operation(&self, random: &mut Rng) -> (&'r str, &Steering) {
        let (name, steering) = &self.operations[random.usize(..self.operations.len())];
        (name, self.steering(name, steering))
    }

    fn steering<'s>(&self, name: &str, steering: &'s OnceLock<Steering>) -> &'s Steering {
        let start = || {
            let safety = &self.shared.safety;
            let credentials = safety.risk(name).map_or(&[][..], |it| &it.credentials);
            let may_send = |place: &Place, variation: &Variation| {
                let (mutate, violates) = (variation.changes.clone(), variation.violates.map(str::to_owned));
                let holds_a_credential = credentials.iter().any(|it| path::is_within(it, &place.path));
                !holds_a_credential
                    && safety.objection_to_mutation(&Step { mutate, violates, ..Step::calling(name) }).is_none()
            };
            let mut choices = Choices::new(self.calls.template(name));
            choices.retain(may_send);

            let all = choices
                .variations
                .iter()
                .enumerate()
                .flat_map(|(place, own)| (0..own.len()).map(move |it| (place, it)));
            let state =
                State { unreached: all.collect(), outcomes: vec![(0, 0); choices.places.len()], ..State::default() };
            Steering { choices, state: Mutex::new(state) }
        };
        steering.get_or_init(start)
    }

    fn play_sequence(&self, records: &Records, random: &mut Rng) {
        let has_model = self.fuzz.spec.model.is_some();
        let mut changes = |name: &str, random: &mut Rng| {
            let name = Resource::operation_of(name);
            let Some((_, steering)) = self.operations.iter().find(|(own, _)| *own == name) else {
                return Default::default();
            };
            let (steering, template) = (self.steering(name, steering), self.calls.template(name));
            let (Step { mut mutate, violates, .. }, ..) = self.draw(name, steering, false, random);
            // A model does not know which values other cases have taken, so it cannot judge the refusal of one.
            let keeps_unique = has_model && random.bool();
            let is_unique = |path: &str| {
                steering.choices.places.iter().any(|it| it.path == path::field(path) && template.is_renewed(it))
            };
            mutate.retain(|path, _| !(keeps_unique && is_unique(path)));
            if self.shared.known_defects.is_known_to_fail(name, &mutate) {
                Default::default()
            } else {
                (mutate, violates)
            }
        };
        let played = self.calls.play_sequence("", records, &super::records::draw(records, &mut changes, random));

        self.fuzz.progress.cases.fetch_add(1, Relaxed);
        lock(&self.fuzz.progress.rules).extend(crate::spec::rule::INFERRED.map(str::to_owned));
        if !self.is_known(&played) {
            self.keep(&played.result.findings[0].request.clone(), None, played);
        }
    }

    fn play_one(&self, random: &mut Rng) {
        // Of two operations, the one with more that is yet to be tried, so that a large one gets more of the run.
        let [one, other] = [(); 2].map(|()| self.choose_operation(random));
        let size = |steering: &Steering| lock(&steering.state).unreached.len() + steering.choices.places.len();
        let (name, steering) = if random.usize(..=size(one.1) + size(other.1)) < size(one.1) { one } else { other };

        let (step, drawn, control) = self.draw(name, steering, true, random);
        if self.shared.known_defects.is_known_to_hang(self.fuzz.spec, &step) {
            return;
        }
        let ports =
            self.contract.ports_of(name).map(|(port, _)| port).filter(|port| self.calls.for_probes(port).is_ok());
        let port = random.choice(Vec::from_iter(ports));
        let played = self.calls.play_call("", port, &step, control.as_ref());
        self.fuzz.progress.cases.fetch_add((!played.result.exchanges.is_empty()).into(), Relaxed);
        lock(&self.fuzz.progress.rules).extend(built_in_rule(self.fuzz.spec, &step).map(str::to_owned));

        if let Some(answer) = played.answer.as_ref().filter(|_| step.violates.is_none() && step.probe.is_none()) {
            lock(&steering.state).learn(drawn, answer, played.result.findings.is_empty(), random);
        }
        // Another spelling of a request that is refused anyway shows nothing.
        let is_moot = step.probe.is_some() && control.is_none();
        if !played.result.findings.is_empty() && !is_moot && !self.is_known(&played) {
            // A smaller request could be refused for what it lacks, and no longer for its spelling.
            if step.probe.is_some() && played.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Refusal) {
                return self.keep(name, step.probe, played);
            }
            let (step, played) = self.calls.blame(port, &step, played, crate::engine::shrink::Goal::PlainestRequest);
            if !self.is_known(&played) && !played.result.is_repeat {
                self.keep(name, step.probe, played);
            }
        }
    }

    /// A call, the valid changes in it, and what those get by themselves if that is known.
    ///
    /// Only a call that `is_alone` may have unportable values or be respelt, or counts as having reached a variation.
    fn draw(&self, name: &str, steering: &Steering, is_alone: bool, random: &mut Rng) -> (Step, Drawn, Option<Answer>) {
        let (template, choices, mut state) = (self.calls.template(name), &steering.choices, lock(&steering.state));
        let success = random.choice(&state.successes).cloned();
        let unreached = (is_alone && !state.unreached.is_empty() && random.f64() < chance::UNREACHED).then(|| {
            let index = random.usize(..state.unreached.len());
            state.unreached.swap_remove(index)
        });
        let outcomes = state.outcomes.clone();
        drop(state);

        let any_violation = |random: &mut Rng| {
            let place = random.choice(0..choices.places.len())?;
            let own =
                (0..choices.variations[place].len()).filter(|&it| choices.variations[place][it].violates.is_some());
            Some((place, random.choice(Vec::from_iter(own))?))
        };
        let focus = unreached.or_else(|| (random.f64() < chance::VIOLATION).then(|| any_violation(random))?);
        let focus = focus.map(|(place, index)| (place, &choices.variations[place][index]));

        if let Some((place, variation)) = focus.filter(|(_, it)| it.violates.is_some()) {
            let (presence, mutate) = (choices.places[place].presence(), variation.changes.clone());
            let fits = |(drawn, _): &(Drawn, Answer)| {
                presence.is_empty() && template.count_violations(&overlaid(&drawn.changes, &mutate)) == Some(1)
            };
            let (with, control) =
                success.filter(fits).map_or((presence.clone(), None), |(drawn, answer)| (drawn.changes, Some(answer)));
            let rule = self.contract.limit_rules.get(&choices.places[place].declaration).cloned();
            let (violates, expect) = (variation.violates.map(str::to_owned), crate::spec::Names(Vec::from_iter(rule)));
            return (Step { with, mutate, violates, expect, ..Step::calling(name) }, Drawn::default(), control);
        }
        let is_selected =
            |probe: &Probe| (self.fuzz.selects)(&format!("{}/wire/{}", self.fuzz.spec.name(), probe.name()));
        let probe = random
            .choice(SPELLINGS)
            .filter(|it| is_alone && focus.is_none() && random.f64() < chance::SPELLING && is_selected(it));
        // A value that has to be unique would be refused a second time, in any spelling.
        let is_repeatable =
            |(drawn, _): &(Drawn, Answer)| drawn.places.iter().all(|&it| !template.is_renewed(&choices.places[it]));
        if let Some((probe, (drawn, answer))) = probe.zip(success.clone().filter(is_repeatable)) {
            return (
                Step { mutate: drawn.changes, probe: Some(probe), ..Step::calling(name) },
                Drawn::default(),
                Some(answer),
            );
        }

        let mut start = success
            .filter(|_| focus.is_none() && random.f64() < chance::FROM_SUCCESS)
            .map(|it| it.0)
            .unwrap_or_default();
        if let Some((place, variation)) = focus {
            choices.add(&mut start, place, variation.changes.clone(), random);
        }
        let is_taken = |place: usize| focus.is_some_and(|(own, _)| own == place);
        let best = outcomes
            .iter()
            .map(|(tries, successes)| f64::from(successes + 1) / f64::from(tries + 2))
            .fold(0.0, f64::max);
        let appetite = |place: usize| {
            let (tries, successes) = outcomes[place];
            let is_linked = self.calls.baseline(name).is_some_and(|it| it.is_linked(&choices.places[place].path));
            let share = f64::from(successes + 1) / f64::from(tries + 2) / best;
            if is_taken(place) {
                0.0
            } else if is_linked {
                0.05
            } else {
                share * share
            }
        };
        let may_be_unportable = is_alone
            && focus.is_none_or(|(_, it)| it.portability != Portability::Plain)
            && random.f64() < chance::UNPORTABLE;
        let mut drawn = choices.draw(template, start, &appetite, may_be_unportable, random);
        self.shared.safety.drop_unsafe(name, &mut drawn.changes);
        (Step { mutate: drawn.changes.clone(), ..Step::calling(name) }, drawn, None)
    }

    fn is_known(&self, played: &Played) -> bool {
        played.result.findings.first().is_none_or(|it| self.shared.known_defects.is_reported(it))
    }

    fn keep(&self, operation: &str, probe: Option<Probe>, played: Played) {
        let (name, mut result) = (self.fuzz.spec.name(), played.result);
        // Any other defect in it will get a case of its own.
        let own = result.findings[0].defect.clone();
        result.findings.retain(|it| it.defect == own);
        let finding = &result.findings[0];
        if !self.shared.known_defects.note_reported(finding) || self.has_enough() {
            return;
        }

        let cause = finding.defect.split_once("/defect/").map_or(operation, |(_, cause)| cause);
        result.id =
            probe.map_or_else(|| format!("{name}/fuzz/{cause}"), |probe| format!("{name}/wire/{}", probe.name()));
        result.trace.iter_mut().for_each(|trace| trace.case.id.clone_from(&result.id));
        limit_bodies(&mut result, &mut 0);
        // A lapse is saved at the end, when it is known whether it stands for itself or is one of many.
        if result.findings[0].lapse.is_none() {
            (self.fuzz.found)(&mut result);
        }
        self.fuzz.progress.on(crate::engine::Event::Judged { result: &result, is_known: self.fuzz.settings.is_known });
        lock(&self.findings).push(result);
    }

    fn conclude(&mut self, report: &mut Report) {
        // What may delete a record that the user has named, or end the session, is good for only one request.
        for operation in self.calls.last_operations() {
            self.calls.turn_to(operation);
            self.keep_failed_sample(operation);
        }

        report.cases = std::mem::take(&mut lock(&self.findings));
        report.cases.sort_by_key(|it| (it.verdict != Verdict::Fail, it.id.clone()));
        let own = report.cases.len();
        self.calls.conclude(report);
        // What it has added are the habits of the service's stack.
        report.cases[own..].iter_mut().for_each(|result| (self.fuzz.found)(result));

        let mut seen = HashSet::new();
        report.cases.retain(|it| it.findings.first().is_some_and(|finding| seen.insert(finding.defect.clone())));
        for result in report.cases.iter_mut().filter(|it| it.findings[0].lapse.is_some()) {
            result.id = result.findings[0].defect.replacen("/defect/", "/fuzz/", 1);
            (self.fuzz.found)(result);
        }
        let limit = self.fuzz.settings.max_failures.filter(|_| self.has_enough());
        report.about.cut_short = limit.map(|most| format!("--max-failures {most} ended it"));
    }
}

impl State {
    /// `is_sound` if the request drew no finding.
    fn learn(&mut self, drawn: Drawn, answer: &Answer, is_sound: bool, random: &mut Rng) {
        let has_succeeded = answer.outcome == Outcome::Success && is_sound;
        for &place in &drawn.places {
            self.outcomes[place].0 += 1;
            self.outcomes[place].1 += u32::from(has_succeeded);
        }

        if has_succeeded && answer.is_plain && drawn.changes.len() <= MOST_KEPT_CHANGES {
            if self.successes.len() == KEPT_SUCCESSES {
                self.successes.swap_remove(random.usize(..KEPT_SUCCESSES));
            }
            self.successes.push((drawn, answer.clone()));
        }
    }
}
