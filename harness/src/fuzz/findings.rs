//! The failures that a run of the fuzzer reports: one under each id, saved as soon as it is found.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::options::Fuzz;
use crate::engine::{Event, Shared};
use crate::results::evidence::limit_bodies;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::Probe;
use crate::threads::lock;

/// What the jobs of one run have found.
pub struct Findings<'f> {
    fuzz: &'f Fuzz<'f>,
    /// The run's own, which knows the defects of all jobs.
    shared: &'f Shared<'f>,
    kept: Mutex<Vec<CaseResult>>,
    /// The cases that were in flight when the endpoint went down.
    unjudged: Mutex<Vec<CaseResult>>,
    has_enough: AtomicBool,
}

impl<'f> Findings<'f> {
    pub fn new(fuzz: &'f Fuzz<'f>, shared: &'f Shared<'f>) -> Self {
        let (kept, unjudged, has_enough) = Default::default();
        Self { fuzz, shared, kept, unjudged, has_enough }
    }

    /// Whether `--max-failures` has been reached.
    pub fn has_enough(&self) -> bool {
        self.has_enough.load(Relaxed)
    }

    /// Whether a finding of this defect is kept under this id, and is not flaky.
    pub fn has_confirmed(&self, id: &str, defect: &str) -> bool {
        lock(&self.kept).iter().any(|it| it.id == id && it.findings[0].defect == defect && !it.is_flaky)
    }

    /// Keeps a failure under its id. Of two with one id, the graver stays, then the confirmed one, then the shorter.
    pub fn keep(&self, mut result: CaseResult) {
        let Some(finding) = result.findings.first().cloned() else { return };
        let mut kept = lock(&self.kept);
        // Two defects may break one rule in one message.
        if kept.iter().any(|other| other.id == result.id && other.findings[0].defect != finding.defect) {
            result.id = format!("{}/{}", result.id, finding.defect.rsplit('/').next().unwrap_or_default());
        }

        let rank = |result: &CaseResult| (result.verdict != Verdict::Fail, result.is_flaky, result.exchanges.len());
        let earlier = kept.iter().position(|other| other.id == result.id);
        if earlier.is_some_and(|index| rank(&kept[index]) <= rank(&result)) || self.has_enough() {
            return;
        }

        limit_bodies(&mut result, &mut 0);
        // An accepted violation is saved at the end, when it is known whether its constraint is checked anywhere else.
        if finding.lapse.is_none() {
            (self.fuzz.found)(&mut result);
        }
        let (progress, settings) = (self.fuzz.progress, self.fuzz.settings);
        progress.on(Event::Judged { result: &result, is_known: settings.is_known });
        self.has_enough.store(settings.max_failures.is_some_and(|most| progress.defects() >= most), Relaxed);
        earlier.into_iter().for_each(|index| drop(kept.swap_remove(index)));
        kept.push(result);
    }

    /// Keeps the first failure of each defect, under an id made of the defect's or of the probe that brought it out.
    pub fn keep_first_of_its_defect(&self, mut result: CaseResult, probe: Option<Probe>) {
        let Some(finding) = result.findings.first().cloned() else { return };
        if !self.shared.known_defects.note_reported(&finding) {
            return;
        }
        // Any other defect in it will get a case of its own.
        result.findings.retain(|it| it.defect == finding.defect);

        let name = self.fuzz.spec.name();
        let cause = finding.defect.split_once("/defect/").map_or(&*finding.request, |(_, cause)| cause);
        result.id = probe.map_or_else(|| format!("{name}/fuzz/{cause}"), |it| format!("{name}/wire/{}", it.name()));
        result.trace.iter_mut().for_each(|trace| trace.case.id.clone_from(&result.id));
        self.keep(result);
    }

    pub fn keep_unjudged(&self, result: CaseResult) {
        lock(&self.unjudged).push(result);
    }

    /// All that are kept, those that fail first.
    pub fn take_sorted(&self) -> Vec<CaseResult> {
        let mut kept = std::mem::take(&mut *lock(&self.kept));
        kept.sort_by_cached_key(|it| (it.verdict != Verdict::Fail, it.id.clone()));
        kept
    }

    /// Finishes the report of a run that has cleaned up. Its first `count` cases came from `take_sorted`.
    pub fn conclude(&self, report: &mut Report, count: usize) {
        // The cases that cleaning up has added are what the service's stack does wrong in every reply.
        report.cases.iter_mut().skip(count).for_each(|habit| (self.fuzz.found)(habit));

        // Cleaning up has also merged the accepted violations of one constraint into one defect, and has taken back
        // what only showed that access was lost.
        let (mut defects, mut is_own) = (HashSet::new(), (0..).map(|index| index < count));
        report.cases.retain(|result| {
            let is_own = is_own.next() == Some(true);
            result
                .findings
                .first()
                .is_some_and(|it| defects.insert(it.defect.clone()) || (is_own && it.lapse.is_none()))
        });
        for result in report.cases.iter_mut().filter(|it| it.findings[0].lapse.is_some()) {
            result.id = result.findings[0].defect.replacen("/defect/", "/fuzz/", 1);
            (self.fuzz.found)(result);
        }

        report.cases.append(&mut lock(&self.unjudged));
        let limit = self.fuzz.settings.max_failures.filter(|_| self.has_enough());
        report.about.cut_short = limit.map(|most| format!("--max-failures {most} ended it"));
    }
}
