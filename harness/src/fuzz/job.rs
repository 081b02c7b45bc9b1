//! A source of the fuzzer's cases, and the job on which it plays them.

use fastrand::Rng;

use super::findings::Findings;
use crate::engine::{Event, Progress, Shared};
use crate::generate::Case;
use crate::results::{CaseResult, Report, Verdict};

/// The weight of a generator whose cases are a few exchanges each.
pub const USUAL_WEIGHT: u32 = 94;

/// A source of random cases. All jobs share it.
pub trait Generator: Sync {
    /// Its share of the cases, against the weights of the others. It is 0 if there is nothing to draw.
    fn weight(&self) -> u32;

    /// The case of this number, if that does not depend on how earlier cases went. It may be drawn on another thread.
    fn draw_ahead(&self, _number: u64) -> Option<Case> {
        None
    }

    /// Plays the case of this number, tells the job of it, and shrinks and keeps any failure.
    fn play(&self, job: &mut Job, number: u64, drawn: Option<Case>);
}

/// The random choices of the case of this number.
pub fn random_for(seed: u64, number: u64) -> Rng {
    Rng::with_seed(seed ^ Rng::with_seed(number).u64(..))
}

/// What one thread needs to play cases. It counts for itself, so that an exchange takes no lock.
pub struct Job<'j> {
    /// The run's own, or one for this job's private copy of the reference.
    pub shared: &'j Shared<'j>,
    pub findings: &'j Findings<'j>,
    pub progress: &'j Progress,
    /// The job's cases, and the exchanges that are counted nowhere else.
    pub totals: &'j mut Report,
    /// For each of the spec's rules, whether this job has tested it.
    pub rules_met: &'j mut [bool],
}

impl Job<'_> {
    /// Counts a generated case, and the rules that it has tested.
    pub fn note_case<'r>(&mut self, number: u64, result: &CaseResult, rules: impl IntoIterator<Item = &'r str>) {
        if result.exchanges.is_empty() {
            return;
        }
        let spec = self.shared.spec;
        self.totals.about.generated += 1;
        for rule in rules {
            if spec.find_rule(rule).is_some_and(|id| !std::mem::replace(&mut self.rules_met[id.0], true)) {
                self.progress.on(Event::RuleMet(rule));
            }
        }

        if result.verdict == Verdict::Error && self.shared.health.stopped.get().is_some() {
            self.findings
                .keep_unjudged(CaseResult { id: format!("{}/fuzz/case-{number}", spec.name()), ..result.clone() });
        }
    }
}
