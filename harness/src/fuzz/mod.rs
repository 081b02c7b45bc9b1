//! Generates cases without end, and plays them.
//!
//! The `case_generator` makes case N of a seed: a single message, or a sequence that the `sequence_generator` draws
//! from the `action_set`. A `sequence` is first played on the reference, and `mapping` turns its replies into what the
//! target's must show. A failure goes to `triage`, which confirms it and has `shrink` make it smaller.
//! A `contract` has no reference, and is fuzzed by calls that are steered by the service's own answers, and by
//! sequences on its `records`.

pub mod action_set;
mod case_generator;
mod choice;
mod contract;
#[cfg(any(test, fuzzing))]
pub mod from_bytes;
mod mapping;
mod records;
mod sequence;
mod sequence_generator;
mod shrink;
mod triage;

use std::cell::LazyCell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use crate::engine::preflight::{Preflight, preflight};
use crate::engine::recovery::play_surely;
use crate::engine::{Progress, Settings, Shared, plan};
use crate::generate;
use crate::generate::messages::Source;
use crate::generate::{Case, Identifiers, rules_of};
use crate::mock::Reference;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::{Error, Spec};
use crate::target::Target;
use crate::threads::{in_parallel, lock};
use action_set::ActionSet;
use case_generator::CaseGenerator;
use sequence_generator::Pairs;

/// A job's own reference starts afresh after this many cases, which keeps memory flat.
const CASES_PER_REFERENCE: usize = 500;
/// How many cases are drawn ahead of those that are being played.
const AHEAD: usize = 64;

/// What to fuzz, and for how long.
pub struct Fuzz<'f> {
    pub spec: &'f Spec,
    /// With none, each job tests a copy of `model`.
    pub target: Option<&'f dyn Target>,
    /// A reference with no state. Without one there are no sequences.
    pub model: Option<&'f Reference>,
    pub settings: Settings<'f>,
    pub cases: Option<u64>,
    pub time: Option<Duration>,
    /// Whether to play a case, by its name: `PROTOCOL/fuzz/sequence` or `PROTOCOL/fuzz/message/REQUEST`.
    pub selects: &'f (dyn Fn(&str) -> bool + Sync),
    /// Called with each new finding, as soon as it is shrunk.
    pub found: &'f (dyn Fn(&mut CaseResult) + Sync),
    pub progress: &'f Progress,
}

/// What the jobs of one run share.
struct Run<'r> {
    fuzz: &'r Fuzz<'r>,
    started: Instant,
    requests: Vec<&'r str>,
    action_set: ActionSet,
    next: AtomicU64,
    /// What the jobs share of a remote target.
    shared: &'r Shared<'r>,
    /// The cases that were in flight when the endpoint went down.
    unjudged: Mutex<Vec<CaseResult>>,
    has_enough: AtomicBool,
    findings: Mutex<Vec<CaseResult>>,
}

impl Fuzz<'_> {
    pub fn run(&self) -> Result<Report, Error> {
        if let Some((contract, target)) = self.spec.contract().zip(self.target) {
            return Ok(contract::run(self, contract, target));
        }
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
        let action_set = ActionSet::new(spec)?;
        let (next, unjudged, has_enough, findings) = Default::default();
        let requests = spec.requests.keys().map(String::as_str).filter(can_run).collect();
        let run =
            Run { fuzz: self, started, requests, action_set, next, shared: &shared, unjudged, has_enough, findings };
        let identifiers = Identifiers::fresh();
        let pairs = run.generator(&Pairs::new(), &identifiers).warm_up();

        let mut report = Report { seed: self.settings.seed, ..Report::default() };
        let services = run.services(&run.generator(&pairs, &identifiers));
        match preflight(&shared, |service| self.settings.preflight && services.contains(service)) {
            Ok(Preflight { played, defects }) => {
                played.iter().for_each(|played| shared.health.count(&played.result));
                for (_, played) in defects {
                    shared.health.count(&played.result);
                    run.keep(played.result);
                }
                run.work_in_parallel(&shared, &pairs).into_iter().for_each(|tally| report.absorb(tally));
            }
            Err(result) => lock(&run.unjudged).push(*result),
        }
        report.cases = std::mem::take(&mut lock(&run.findings));
        report.cases.sort_by(|one, other| one.id.cmp(&other.id));
        report.cases.append(&mut lock(&run.unjudged));
        shared.health.conclude(&mut report);
        let limit = self.settings.max_failures.filter(|_| run.has_enough.load(Relaxed));
        report.about.cut_short = limit.map(|most| format!("--max-failures {most} ended it"));
        report.elapsed = started.elapsed();
        report.about.command = "fuzz".into();
        report.about.rules_met =
            lock(&self.progress.rules).iter().map(|rule| format!("{}/{rule}", spec.name())).collect();
        Ok(report)
    }
}

impl<'r> Run<'r> {
    fn generator<'d>(&'d self, pairs: &'d Pairs, identifiers: &'d Identifiers) -> CaseGenerator<'d> {
        let sources =
            self.requests.iter().map(|&name| (name, Source::new(self.fuzz.spec, name, identifiers))).collect();
        let selects = |name: &str| (self.fuzz.selects)(&format!("{}/fuzz/{name}", self.fuzz.spec.name()));
        let selected =
            (0..self.requests.len()).filter(|&index| selects(&format!("message/{}", self.requests[index]))).collect();
        let may_send_sequences = selects("sequence") && !self.fuzz.spec.profile.is_read_only;
        let model = self.fuzz.model.filter(|_| may_send_sequences && !self.action_set.is_empty());
        CaseGenerator { sources, selected, model, action_set: &self.action_set, pairs, identifiers }
    }

    /// The services of the requests that may be drawn. A sequence may send any.
    fn services<'d>(&self, generator: &CaseGenerator<'d>) -> std::collections::HashSet<&'d str> {
        let is_drawn = |index: &usize| generator.model.is_some() || generator.selected.contains(index);
        let channels =
            (0..generator.sources.len()).filter(is_drawn).flat_map(|index| &generator.sources[index].1.channels);
        channels.map(|channel| channel.service.as_str()).collect()
    }

    fn is_over(&self) -> bool {
        self.shared.is_over() || self.has_enough.load(Relaxed)
    }

    fn goes_on(&self) -> bool {
        !self.is_over() && self.fuzz.time.is_none_or(|time| self.started.elapsed() < time)
    }

    /// The next case of this shard, with its number.
    fn draw_next(&self, generator: &CaseGenerator) -> Option<(u64, Case)> {
        let (index, of) =
            self.fuzz.settings.shard.map_or((0, 1), |shard| (u64::from(shard.index - 1), u64::from(shard.of)));
        let can_draw = !generator.sources.is_empty() && (generator.model.is_some() || !generator.selected.is_empty());
        std::iter::repeat_with(|| self.next.fetch_add(1, Relaxed) * of + index)
            .take_while(|&number| can_draw && self.goes_on() && self.fuzz.cases.is_none_or(|cases| number < cases))
            .find_map(|number| Some((number, generator.draw(self.fuzz.settings.seed, number)?.1)))
    }

    /// A job spends most of its time waiting for a remote target, so the next cases are drawn meanwhile.
    fn work_in_parallel(&self, shared: &Shared, pairs: &Pairs) -> Vec<Report> {
        std::thread::scope(|scope| {
            let drawn = self.fuzz.target.map(|_| {
                let (sender, receiver) = mpsc::sync_channel(AHEAD);
                scope.spawn(move || {
                    let identifiers = Identifiers::fresh();
                    let generator = self.generator(pairs, &identifiers);
                    std::iter::from_fn(|| self.draw_next(&generator)).try_for_each(|case| sender.send(case).ok())
                });
                Mutex::new(receiver)
            });
            in_parallel(self.fuzz.settings.jobs, |_| self.work(shared, pairs, drawn.as_ref()))
        })
    }

    fn work(&self, remote: &Shared, pairs: &Pairs, drawn: Option<&Mutex<Receiver<(u64, Case)>>>) -> Report {
        let (fuzz, spec, identifiers) = (self.fuzz, self.fuzz.spec, Identifiers::fresh());
        let generator = LazyCell::new(|| self.generator(pairs, &identifiers));
        let next = || match drawn {
            Some(drawn) => lock(drawn).recv().ok().filter(|_| self.goes_on()),
            None => self.draw_next(&generator),
        };
        let (mut tally, mut met, mut told) = (Report::default(), vec![false; spec.rules.len()], (Instant::now(), 0, 0));
        let mut tell = |tally: &Report, is_last: bool| {
            if is_last || told.0.elapsed() > Duration::from_millis(100) {
                fuzz.progress.cases.fetch_add(tally.about.generated - told.1, Relaxed);
                fuzz.progress.exchanges.fetch_add((tally.exchanges - told.2) as u64, Relaxed);
                told = (Instant::now(), tally.about.generated, tally.exchanges);
            }
        };
        loop {
            let private = fuzz.model.filter(|_| fuzz.target.is_none()).map(Reference::fork);
            let private = private.as_ref().map(|reference| Shared::new(spec, reference, fuzz.settings));
            let shared = private.as_ref().unwrap_or(remote);
            for _ in 0..CASES_PER_REFERENCE {
                let Some((number, case)) = next() else {
                    tell(&tally, true);
                    return tally;
                };
                let played = play_surely(shared, &case, &shared.identifiers);
                tally.tally(&played.result);
                tally.about.generated += u64::from(!played.result.exchanges.is_empty());
                for rule in
                    case.scenario.steps.iter().take(played.result.exchanges.len()).flat_map(|step| rules_of(spec, step))
                {
                    if spec.find_rule(rule).is_some_and(|rule| !std::mem::replace(&mut met[rule.0], true)) {
                        fuzz.progress.on(crate::engine::Event::RuleMet(rule));
                    }
                }
                if played.result.verdict == Verdict::Error && shared.health.stopped.get().is_some() {
                    let id = format!("{}/fuzz/case-{number}", spec.name());
                    let was_sent = !played.result.exchanges.is_empty();
                    lock(&self.unjudged).extend(was_sent.then(|| CaseResult { id, ..played.result.clone() }));
                }
                // Only a failure needs its plan, so that is drawn again.
                if !played.result.findings.is_empty()
                    && let Some((plan, _)) = generator.draw(fuzz.settings.seed, number)
                {
                    for played in triage::one_for_each_defect(&played) {
                        self.triage(shared, &generator, plan.clone(), &case, played, &mut tally);
                    }
                }
                tell(&tally, false);
            }
        }
    }
}
