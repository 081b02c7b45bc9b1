//! The phases of a run, and the state that each leaves for the next.

use std::collections::HashSet;
use std::time::Instant;

use crate::engine::preflight::{Preflight, preflight};
use crate::engine::{Event, Progress, Shared};
use crate::learn::Calls;
use crate::results::{CaseResult, Report};

/// One part of a run.
pub trait Phase {
    /// What to tell someone who is waiting for it. A phase that plays cases shows their count in place of this.
    fn activity(&self) -> Option<&'static str> {
        None
    }

    /// An error ends the run, which then reports these results and only cleans up.
    fn play(&self, run: &mut Run) -> Result<(), Vec<CaseResult>>;
}

/// What the phases of one run work on.
pub struct Run<'r> {
    pub shared: &'r Shared<'r>,
    pub progress: &'r Progress,
    /// How each service's plainest request went. Its exchanges are counted by the phase that takes it.
    pub preflight: Preflight,
    pub calls: Calls<'r>,
    pub report: Report,
}

impl Run<'_> {
    /// Plays the phases in turn, cleans up, and gives the report.
    pub fn play<'r>(shared: &'r Shared<'r>, progress: &'r Progress, phases: &[&dyn Phase]) -> Report {
        let (started, report) = (Instant::now(), Report { seed: shared.settings.seed, ..Report::default() });
        let mut run = Run { shared, progress, preflight: Preflight::default(), calls: Calls::new(shared), report };
        if let Err(results) = phases.iter().try_for_each(|phase| run.enter(*phase)) {
            run.report.cases.extend(results);
        }

        progress.on(Event::PhaseStarted { activity: Some("cleaning up") });
        run.calls.conclude(&mut run.report);
        shared.health.conclude(&mut run.report);
        run.report.about.min_reach = shared.spec.min_reach();
        Report { elapsed: started.elapsed(), ..run.report }
    }

    fn enter(&mut self, phase: &dyn Phase) -> Result<(), Vec<CaseResult>> {
        self.progress.on(Event::PhaseStarted { activity: phase.activity() });
        phase.play(self)
    }
}

/// Sees that the endpoint is there and takes the run's credentials, so that a wrong set-up costs only a few requests.
pub struct Connect<'c> {
    /// The services that get the plainest request which the spec states for them.
    pub services: &'c HashSet<String>,
    /// Whether the run is to reach an operation, by its name.
    pub is_needed: &'c dyn Fn(&str) -> bool,
}

impl Phase for Connect<'_> {
    fn activity(&self) -> Option<&'static str> {
        Some("connecting")
    }

    fn play(&self, run: &mut Run) -> Result<(), Vec<CaseResult>> {
        run.preflight = preflight(run.shared, |service| self.services.contains(service)).map_err(|it| vec![*it])?;
        run.calls.connect(self.is_needed)
    }
}

/// Finds a request that succeeds for each operation whose spec states none, and then how records read back.
pub struct Learn<'l> {
    /// Whether the run is to reach an operation, by its name.
    pub is_needed: &'l dyn Fn(&str) -> bool,
    /// Each port needs a request that succeeds, for probes of the envelope to change.
    pub sends_probes: bool,
    /// Whether the run follows a kind of record, by its name.
    pub is_followed: &'l dyn Fn(&str) -> bool,
}

impl Phase for Learn<'_> {
    fn activity(&self) -> Option<&'static str> {
        Some("looking for requests that succeed")
    }

    fn play(&self, run: &mut Run) -> Result<(), Vec<CaseResult>> {
        run.calls.learn(self.is_needed, self.sends_probes)?;
        run.calls.learn_records(self.is_followed);
        Ok(())
    }
}
