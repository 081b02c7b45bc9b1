//! How far a run has come, for whoever shows that while it goes on.

use std::collections::{BTreeSet, HashSet};
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

use super::Settings;
use crate::results::{CaseResult, Verdict};
use crate::threads::lock;

/// What a run has done so far.
#[derive(Debug, Default)]
pub struct Progress {
    pub cases: AtomicU64,
    /// For `check`, those that the plan gave to the cases that are done. For `fuzz`, those that were sent.
    pub exchanges: AtomicU64,
    /// The rules that the fuzzer's cases have met.
    pub rules: Mutex<BTreeSet<String>>,
    /// The ids of the defects that fail the run.
    defects: Mutex<HashSet<String>>,
    /// Lines that have not been shown yet.
    news: Mutex<Vec<String>>,
}

impl Progress {
    /// Takes note of a result's defects, less those that the baseline knows.
    pub fn note(&self, result: &CaseResult, settings: &Settings) {
        for finding in result.findings.iter().filter(|finding| result.verdict_of(finding) == Verdict::Fail) {
            if !(settings.is_known)(&result.id, &finding.defect) && lock(&self.defects).insert(finding.defect.clone()) {
                lock(&self.news).push(format!("found {}: {}", result.id, finding.summary));
            }
        }
    }

    pub fn defects(&self) -> usize {
        lock(&self.defects).len()
    }

    pub fn take_news(&self) -> Vec<String> {
        std::mem::take(&mut lock(&self.news))
    }
}
