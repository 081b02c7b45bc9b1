//! Generates cases without end, and confirms, shrinks and names what breaks.

mod composer;
mod drawer;
#[cfg(any(test, fuzzing))]
pub mod from_bytes;
mod mapping;
pub mod repertoire;
mod sequence;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use composer::Pairs;
use drawer::{Drawer, Plan};
use repertoire::Repertoire;

use super::check::{Played, Watch, play};
use super::session::Stop;
use super::{CaseResult, Report, Settings, Shared, Verdict, in_parallel, plan};
use crate::generate::messages::{Message, Source};
use crate::generate::{self, Case, Identifiers, expected_rules};
use crate::reference::Reference;
use crate::spec::{Error, Spec};
use crate::target::Target;

/// A job's own reference starts afresh after this many cases, which keeps memory flat.
const CASES_PER_REFERENCE: usize = 500;
const CONFIRMATIONS: usize = 3;
const SHRINK_ATTEMPTS: usize = 400;
const SHRINK_TIME: Duration = Duration::from_secs(20);

pub struct Fuzz<'f> {
    pub spec: &'f Spec,
    /// With none, each job tests a copy of `model`.
    pub target: Option<&'f dyn Target>,
    /// A reference with no state. Without one there are no sequences.
    pub model: Option<&'f Reference>,
    pub settings: Settings<'f>,
    pub cases: Option<u64>,
    pub time: Option<Duration>,
    pub max_failures: Option<usize>,
    /// Whether to play a case, by its name: `PROTOCOL/fuzz/sequence` or `PROTOCOL/fuzz/message/REQUEST`.
    pub selects: &'f (dyn Fn(&str) -> bool + Sync),
    /// Called with each new finding, as soon as it is shrunk.
    pub found: &'f (dyn Fn(&mut CaseResult) + Sync),
    pub progress: &'f Progress,
}

/// How far a run has come. Jobs add to it in batches.
#[derive(Debug, Default)]
pub struct Progress {
    pub cases: AtomicU64,
    pub exchanges: AtomicU64,
    pub findings: AtomicU64,
    pub rules: Mutex<std::collections::BTreeSet<String>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Run<'r> {
    fuzz: &'r Fuzz<'r>,
    started: Instant,
    requests: Vec<&'r str>,
    repertoire: Repertoire,
    next: AtomicU64,
    watch: Watch,
    has_enough: AtomicBool,
    findings: Mutex<Vec<CaseResult>>,
    /// The rule and place of each failure before it was shrunk, with how often it was.
    shrunk: Mutex<std::collections::HashMap<String, usize>>,
}

impl Fuzz<'_> {
    pub fn run(&self) -> Result<Report, Error> {
        let (spec, started) = (self.spec, Instant::now());
        let stand_in = self.model.map(|model| model as &dyn Target);
        let shared = Shared::new(
            spec,
            self.target.or(stand_in).ok_or_else(|| Error::new("there is nothing to fuzz"))?,
            self.settings,
        );
        let cases = generate::valid_cases(spec);
        let can_run = |name: &&str| {
            let prefix = format!("{}/valid/{name}", spec.name());
            let mut own = cases.iter().filter(|case| case.id.split('@').next() == Some(&prefix));
            own.any(|case| plan::check_needs(&shared, case).is_ok())
        };
        let repertoire = Repertoire::new(spec)?;
        let (next, watch, has_enough, findings, shrunk) = Default::default();
        let requests = spec.requests.keys().map(String::as_str).filter(can_run).collect();
        let run = Run { fuzz: self, started, requests, repertoire, next, watch, has_enough, findings, shrunk };
        let identifiers = Identifiers::fresh();
        let pairs = run.drawer(&Pairs::new(), &identifiers).warm_up();

        let mut report = Report { seed: self.settings.seed, ..Report::default() };
        in_parallel(self.settings.jobs, |_| run.work(&shared, &pairs))
            .into_iter()
            .for_each(|tally| report.absorb(tally));
        report.cases = std::mem::take(&mut lock(&run.findings));
        report.cases.sort_by(|one, other| one.id.cmp(&other.id));
        report.stopped = run.watch.stopped.into_inner();
        report.elapsed = started.elapsed();
        report.about.command = "fuzz".into();
        report.about.resent = shared.resent.load(Relaxed);
        report.about.rules_met =
            lock(&self.progress.rules).iter().map(|rule| format!("{}/{rule}", spec.name())).collect();
        Ok(report)
    }
}

impl<'r> Run<'r> {
    fn drawer<'d>(&'d self, pairs: &'d Pairs, identifiers: &'d Identifiers) -> Drawer<'d> {
        let sources =
            self.requests.iter().map(|&name| (name, Source::new(self.fuzz.spec, name, identifiers))).collect();
        let selects = |name: &str| (self.fuzz.selects)(&format!("{}/fuzz/{name}", self.fuzz.spec.name()));
        let selected =
            (0..self.requests.len()).filter(|&index| selects(&format!("message/{}", self.requests[index]))).collect();
        let model = self.fuzz.model.filter(|_| selects("sequence") && !self.repertoire.is_empty());
        Drawer { sources, selected, model, repertoire: &self.repertoire, pairs, identifiers }
    }

    fn is_over(&self) -> bool {
        self.watch.stopped.get().is_some() || self.has_enough.load(Relaxed) || self.fuzz.settings.is_interrupted()
    }

    fn next_number(&self) -> Option<u64> {
        let (index, of) =
            self.fuzz.settings.shard.map_or((0, 1), |shard| (u64::from(shard.index - 1), u64::from(shard.of)));
        let number = self.next.fetch_add(1, Relaxed) * of + index;
        let has_time = self.fuzz.time.is_none_or(|time| self.started.elapsed() < time);
        (has_time && !self.is_over() && self.fuzz.cases.is_none_or(|cases| number < cases)).then_some(number)
    }

    fn work(&self, remote: &Shared, pairs: &Pairs) -> Report {
        let (fuzz, spec, identifiers) = (self.fuzz, self.fuzz.spec, Identifiers::fresh());
        let drawer = self.drawer(pairs, &identifiers);
        let (mut tally, mut met, mut told) = (Report::default(), vec![false; spec.rules.len()], (Instant::now(), 0, 0));
        let mut tell = |tally: &Report, is_last: bool| {
            if is_last || told.0.elapsed() > Duration::from_millis(100) {
                fuzz.progress.cases.fetch_add(tally.about.generated - told.1, Relaxed);
                fuzz.progress.exchanges.fetch_add((tally.exchanges - told.2) as u64, Relaxed);
                told = (Instant::now(), tally.about.generated, tally.exchanges);
            }
        };
        while !drawer.sources.is_empty() && (drawer.model.is_some() || !drawer.selected.is_empty()) {
            let private = fuzz.model.filter(|_| fuzz.target.is_none()).map(Reference::fork);
            let private = private.as_ref().map(|reference| Shared::new(spec, reference, fuzz.settings));
            let shared = private.as_ref().unwrap_or(remote);
            for _ in 0..CASES_PER_REFERENCE {
                let Some(number) = self.next_number() else {
                    tell(&tally, true);
                    return tally;
                };
                let Some((plan, case)) = drawer.draw(fuzz.settings.seed, number) else { continue };
                let played = play(shared, &case, &shared.identifiers);
                tally.tally(&played.result);
                tally.about.generated += u64::from(!played.result.exchanges.is_empty());
                for rule in case
                    .scenario
                    .steps
                    .iter()
                    .take(played.result.exchanges.len())
                    .flat_map(|step| expected_rules(spec, step))
                {
                    if spec.rules.get_index_of(rule).is_some_and(|rule| !std::mem::replace(&mut met[rule], true)) {
                        lock(&fuzz.progress.rules).insert(rule.clone());
                    }
                }
                self.watch.note(shared, &played);
                if !played.result.findings.is_empty() {
                    self.pursue(shared, &drawer, plan, &case, played, &mut tally);
                }
                tell(&tally, false);
            }
        }
        tally
    }

    /// `PROTOCOL/fuzz/RULE/MESSAGE`, and the field if one alone is to blame.
    fn name(&self, drawer: &Drawer, plan: &Plan, result: &CaseResult) -> String {
        let spec = self.fuzz.spec;
        let request = result.trace.as_ref().and_then(|trace| spec.requests.get(&trace.request));
        let place = request.map_or("control", |request| &request.message);
        let name = format!("{}/fuzz/{}/{place}", spec.name(), result.findings[0].rule);
        match plan {
            Plan::Message(message) => match (&message.changes[..], message.probe) {
                ([change], _) => format!("{name}/{}", drawer.sources[message.request].1.key(change)),
                ([], Some(probe)) => format!("{name}/{}", probe.name()),
                _ => name,
            },
            Plan::Sequence(_) => name,
        }
    }

    fn pursue<'d>(
        &self,
        shared: &Shared,
        drawer: &Drawer<'d>,
        plan: Plan<'d>,
        case: &Case,
        first: Played,
        tally: &mut Report,
    ) {
        // A defect is met again and again. Shrinking a few of its failures finds its name, and the rest add nothing.
        let mut key = self.name(drawer, &plan, &first.result);
        if let Plan::Message(message) = &plan
            && let [_, .., last] = &message.changes[..]
        {
            key = format!("{key}/and/{}", drawer.sources[message.request].1.key(last));
        }
        let is_known = lock(&self.findings).iter().any(|known| known.id == key && !known.is_flaky);
        if is_known || {
            let mut shrunk = lock(&self.shrunk);
            let count = shrunk.entry(key).or_default();
            *count += 1;
            *count > 3
        } {
            return;
        }

        // If a violation's valid twin is what failed, the violation has no part in it.
        if let Plan::Message(message) = &plan
            && first.was_twin
            && let Some((_, valid)) = message.changes.split_last()
            && let Some((plan, case)) =
                drawer.case(Plan::Message(Message { changes: valid.to_vec(), ..message.clone() }))
        {
            let played = play(shared, &case, &shared.identifiers);
            tally.tally(&played.result);
            if !played.result.findings.is_empty() {
                return self.pursue(shared, drawer, plan, &case, played, tally);
            }
        }
        let (rule, verdict) = (first.result.findings[0].rule.clone(), first.result.verdict);
        let mut recurs = |case: &Case| {
            let played = play(shared, case, &Identifiers::fresh());
            tally.tally(&played.result);
            self.watch.note(shared, &played);
            Some(played.result)
                .filter(|result| result.findings.first().is_some_and(|it| it.rule == rule) && result.verdict == verdict)
        };
        let (mut plan, mut result) = (plan, first.result);
        match (0..CONFIRMATIONS).find_map(|_| self.watch.stopped.get().is_none().then(|| recurs(case)).flatten()) {
            // The request may be what killed the endpoint, so it is kept as it is.
            None if self.watch.stopped.get().is_some() => {
                if !matches!(first.stop, Some(Stop::Broken)) {
                    return;
                }
            }
            None => result.doubt(first.may_be_stale),
            Some(again) => {
                result = again;
                let (deadline, mut attempts) = (Instant::now() + SHRINK_TIME, 0..SHRINK_ATTEMPTS);
                loop {
                    let candidates = drawer.simpler(&plan).into_iter().filter_map(|candidate| drawer.case(candidate));
                    let mut candidates = candidates
                        .take_while(|_| attempts.next().is_some() && Instant::now() < deadline && !self.is_over());
                    let Some(simpler) = candidates.find_map(|(plan, case)| Some((plan, recurs(&case)?))) else { break };
                    (plan, result) = simpler;
                }
            }
        }
        result.id = self.name(drawer, &plan, &result);
        result.hide(&self.fuzz.spec.profile.secrets);
        self.keep(result);
    }

    /// Of two findings with one name, the firmer and then the shorter stays.
    fn keep(&self, mut result: CaseResult) {
        let mut findings = lock(&self.findings);
        let rank = |result: &CaseResult| (result.is_flaky, result.verdict != Verdict::Fail, result.exchanges.len());
        let known = findings.iter().position(|known| known.id == result.id);
        if known.is_some_and(|index| rank(&findings[index]) <= rank(&result)) || self.has_enough.load(Relaxed) {
            return;
        }
        (self.fuzz.found)(&mut result);
        known.into_iter().for_each(|index| drop(findings.swap_remove(index)));
        findings.push(result);
        self.fuzz.progress.findings.store(findings.len() as u64, Relaxed);
        let fails = |result: &&CaseResult| result.verdict == Verdict::Fail;
        self.has_enough
            .store(self.fuzz.max_failures.is_some_and(|most| findings.iter().filter(fails).count() >= most), Relaxed);
    }
}
