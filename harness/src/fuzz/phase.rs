//! `fuzz`: the phase that plays generated cases until a limit is reached, and the phases that go with it.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::action_set::ActionSet;
use super::findings::Findings;
use super::job::{Generator, Job};
use super::options::Fuzz;
use super::records::RecordSequences;
use super::stated::StatedCases;
use super::steered::SteeredCalls;
use crate::engine::preflight::Preflight;
use crate::engine::{Event, Shared};
use crate::generate::{Case, Identifiers};
use crate::mock::Reference;
use crate::results::{CaseResult, Report};
use crate::run::phases::{Connect, Learn, Phase, Run};
use crate::spec::Error;
use crate::threads::{in_parallel, lock};

/// A job's own reference starts afresh after this many cases, which keeps memory flat.
const CASES_PER_REFERENCE: usize = 500;
/// How many cases are drawn ahead of those that are being played.
const AHEAD: usize = 64;
/// How often a job tells how far it has come.
const PROGRESS_EVERY: Duration = Duration::from_millis(100);

impl Fuzz<'_> {
    pub fn run(&self) -> Result<Report, Error> {
        let (started, shared) = (Instant::now(), Shared::new(self.spec, self.target, self.settings));
        let (action_set, identifiers) = (ActionSet::new(self.spec)?, Identifiers::fresh());
        let stated = StatedCases::new(self, &shared, &action_set, &identifiers);
        let findings = Findings::new(self, &shared);

        let services = if self.settings.preflight { stated.services() } else { Default::default() };
        let connect = Connect { services: &services, is_needed: &|_| true };
        let learn = Learn { is_needed: &|_| true, sends_probes: false, is_followed: &|_| self.sends_sequences() };
        let cases = GeneratedCases { fuzz: self, started, stated: &stated, findings: &findings, kept: OnceLock::new() };
        let mut report = Run::play(&shared, self.progress, &[&connect, &learn, &cases]);

        cases.kept.get().into_iter().for_each(|&count| findings.conclude(&mut report, count));
        report.about.command = "fuzz".into();
        report.about.rules_met =
            lock(&self.progress.rules).iter().map(|rule| format!("{}/{rule}", self.spec.name())).collect();
        Ok(Report { elapsed: started.elapsed(), ..report })
    }
}

/// The phase that plays generated cases.
struct GeneratedCases<'g> {
    fuzz: &'g Fuzz<'g>,
    /// `--time` counts from here, and so includes the earlier phases.
    started: Instant,
    /// It is made before the run, as the preflight needs to know its services.
    stated: &'g StatedCases<'g>,
    findings: &'g Findings<'g>,
    /// How many findings the phase has put in the report, once it has been played.
    kept: OnceLock<usize>,
}

impl Phase for GeneratedCases<'_> {
    fn play(&self, run: &mut Run) -> Result<(), Vec<CaseResult>> {
        let (fuzz, shared, findings) = (self.fuzz, run.shared, self.findings);
        let Preflight { played, defects } = std::mem::take(&mut run.preflight);
        played.iter().chain(defects.iter().map(|(_, it)| it)).for_each(|it| shared.health.count(&it.result));
        defects.into_iter().for_each(|(_, played)| findings.keep(played.result));
        fuzz.spec.operations.iter().for_each(|operation| self.keep_failed_sample(run, &operation.name));

        let steered = SteeredCalls::new(fuzz, shared, &run.calls);
        let records = RecordSequences::new(&run.calls, &steered);
        let fuzz_loop = Loop {
            phase: self,
            shared,
            generators: &[self.stated, &steered, &records],
            next: AtomicU64::new(0),
            exchanges_told: AtomicUsize::new(0),
        };
        fuzz_loop.play_in_parallel().into_iter().for_each(|totals| run.report.absorb(totals));

        // An operation that may end the session, or delete a record that the user has named, gets only its sample.
        for operation in run.calls.last_operations() {
            run.calls.turn_to(operation);
            self.keep_failed_sample(run, operation);
        }

        run.report.cases = findings.take_sorted();
        self.kept.get_or_init(|| run.report.cases.len());
        Ok(())
    }
}

impl GeneratedCases<'_> {
    /// Keeps what went wrong in the search for a request that an operation accepts.
    fn keep_failed_sample(&self, run: &Run, operation: &str) {
        if let Some(played) = run.calls.valid_case(operation) {
            self.findings.keep_first_of_its_defect(played.result.clone(), None);
        }
    }
}

/// A case that is to be played: its number, its generator, and the case itself if it could be drawn ahead.
struct Next<'n> {
    number: u64,
    generator: &'n dyn Generator,
    drawn: Option<Case>,
}

/// What the jobs share while they play.
struct Loop<'l> {
    phase: &'l GeneratedCases<'l>,
    shared: &'l Shared<'l>,
    generators: &'l [&'l dyn Generator],
    /// How many of this shard's numbers have been given out.
    next: AtomicU64,
    /// How many of the exchanges that `shared` counts have been told as progress.
    exchanges_told: AtomicUsize,
}

impl<'l> Loop<'l> {
    fn goes_on(&self) -> bool {
        let GeneratedCases { fuzz, findings, started, .. } = self.phase;
        !self.shared.is_over() && !findings.has_enough() && fuzz.time.is_none_or(|time| started.elapsed() < time)
    }

    /// The next case of this shard. `None` once a limit is reached, or if no generator has anything to draw.
    fn draw_next(&self) -> Option<Next<'l>> {
        let fuzz = self.phase.fuzz;
        let (index, of) = fuzz.settings.shard.map_or((0, 1), |it| (u64::from(it.index - 1), u64::from(it.of)));
        let number = self.next.fetch_add(1, Relaxed) * of + index;
        if !self.goes_on() || fuzz.cases.is_some_and(|cases| number >= cases) {
            return None;
        }

        let generator = choose(self.generators, fuzz.settings.seed, number)?;
        Some(Next { number, generator, drawn: generator.draw_ahead(number) })
    }

    /// Gives each job's totals. A job spends most of its time waiting for a remote target, so one more thread draws
    /// the next cases meanwhile.
    fn play_in_parallel(&self) -> Vec<Report> {
        let fuzz = self.phase.fuzz;
        std::thread::scope(|scope| {
            let queue = (!fuzz.is_in_process).then(|| {
                let (sender, receiver) = mpsc::sync_channel(AHEAD);
                scope.spawn(move || std::iter::from_fn(|| self.draw_next()).try_for_each(|it| sender.send(it).ok()));
                Mutex::new(receiver)
            });
            in_parallel(fuzz.settings.jobs, |_| self.play_one_job(queue.as_ref()))
        })
    }

    fn play_one_job(&self, queue: Option<&Mutex<Receiver<Next<'l>>>>) -> Report {
        let GeneratedCases { fuzz, findings, stated, .. } = self.phase;
        let next = || match queue {
            Some(queue) => lock(queue).recv().ok().filter(|_| self.goes_on()),
            None => self.draw_next(),
        };
        let (mut totals, mut rules_met) = (Report::default(), vec![false; fuzz.spec.rules.len()]);
        let mut told = Told { at: Instant::now(), cases: 0, exchanges: 0 };

        loop {
            let reference = fuzz.model.filter(|_| fuzz.is_in_process && stated.weight() > 0).map(Reference::fork);
            let private = reference.as_ref().map(|reference| Shared::new(fuzz.spec, reference, fuzz.settings));
            let (shared, progress) = (private.as_ref().unwrap_or(self.shared), fuzz.progress);
            let mut job = Job { shared, findings, progress, totals: &mut totals, rules_met: &mut rules_met };
            for _ in 0..CASES_PER_REFERENCE {
                let Some(Next { number, generator, drawn }) = next() else {
                    self.tell_progress(&totals, &mut told);
                    return totals;
                };
                generator.play(&mut job, number, drawn);
                if told.at.elapsed() > PROGRESS_EVERY {
                    self.tell_progress(job.totals, &mut told);
                }
            }
        }
    }

    fn tell_progress(&self, totals: &Report, told: &mut Told) {
        let counted = self.shared.health.exchanges();
        let of_the_run = counted.saturating_sub(self.exchanges_told.fetch_max(counted, Relaxed));
        let (cases, exchanges) = (totals.about.generated - told.cases, totals.exchanges - told.exchanges + of_the_run);
        self.phase.fuzz.progress.on(Event::Played { cases, exchanges: exchanges as u64 });
        *told = Told { at: Instant::now(), cases: totals.about.generated, exchanges: totals.exchanges };
    }
}

/// When a job last told its progress, and its totals then.
struct Told {
    at: Instant,
    cases: u64,
    exchanges: usize,
}

/// The generator of a case. It depends only on the seed and the number, so it is the same for any jobs and shards.
fn choose<'g>(generators: &[&'g dyn Generator], seed: u64, number: u64) -> Option<&'g dyn Generator> {
    let total = generators.iter().map(|it| it.weight()).sum();
    let (ticket, mut passed) = (Rng::with_seed(!seed ^ number.reverse_bits()).choice(0..total)?, 0);
    generators.iter().copied().find(|generator| {
        passed += generator.weight();
        ticket < passed
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Weighing(u32);

    impl Generator for Weighing {
        fn weight(&self) -> u32 {
            self.0
        }

        fn play(&self, _: &mut Job, _: u64, _: Option<Case>) {}
    }

    #[test]
    fn each_generator_gets_its_share_of_the_cases_and_an_empty_one_gets_none() {
        let generators: [&dyn Generator; 3] = [&Weighing(0), &Weighing(94), &Weighing(6)];
        let weights = Vec::from_iter((0..10_000).filter_map(|number| Some(choose(&generators, 1, number)?.weight())));
        let count = |weight| weights.iter().filter(|&&it| it == weight).count();
        assert_eq!(count(94) + count(6), 10_000);
        assert!((500..700).contains(&count(6)), "{}", count(6));
        assert!(choose(&generators[..1], 1, 0).is_none());
    }
}
