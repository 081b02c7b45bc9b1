//! The events that a run sends as it goes, and the listener that sums them up for the terminal.

use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::results::{CaseResult, Verdict};
use crate::threads::lock;

/// Something that has happened in a run.
#[derive(Clone, Copy)]
pub enum Event<'e> {
    /// A phase has begun. One that plays no cases says what it does, such as "looking for requests that succeed".
    PhaseStarted { activity: Option<&'static str> },
    /// So many more cases and exchanges are done. `check` counts the exchanges that its plan gave to those cases.
    Played { cases: u64, exchanges: u64 },
    /// One of the fuzzer's cases has tested this rule.
    RuleMet(&'e str),
    /// A case has its verdict. `is_known` says whether the baseline excuses a defect, by the case's id and the defect's.
    Judged { result: &'e CaseResult, is_known: &'e dyn Fn(&str, &str) -> bool },
}

/// What a run has done so far.
#[derive(Debug, Default)]
pub struct Progress {
    pub cases: AtomicU64,
    pub exchanges: AtomicU64,
    pub rules: Mutex<BTreeSet<String>>,
    activity: Mutex<Option<&'static str>>,
    /// The ids of the defects that fail the run.
    defects: Mutex<HashSet<String>>,
    /// Lines that have not been shown yet.
    news: Mutex<Vec<String>>,
}

impl Progress {
    pub fn on(&self, event: Event) {
        match event {
            Event::PhaseStarted { activity } => *lock(&self.activity) = activity,
            Event::Played { cases, exchanges } => {
                self.cases.fetch_add(cases, Relaxed);
                self.exchanges.fetch_add(exchanges, Relaxed);
            }
            Event::RuleMet(rule) => _ = lock(&self.rules).insert(rule.to_owned()),
            Event::Judged { result, is_known } => {
                let failures = result.findings.iter().filter(|finding| result.verdict_of(finding) == Verdict::Fail);
                for finding in failures.filter(|finding| !is_known(&result.id, &finding.defect)) {
                    if lock(&self.defects).insert(finding.defect.clone()) {
                        lock(&self.news).push(format!("found {}: {}", result.id, finding.summary));
                    }
                }
            }
        }
    }

    /// What the run is busy with, unless it is playing cases.
    pub fn activity(&self) -> Option<&'static str> {
        *lock(&self.activity)
    }

    /// How many defects fail the run, less those that the baseline knows.
    pub fn defects(&self) -> usize {
        lock(&self.defects).len()
    }

    pub fn take_news(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.news))
    }
}
