//! What a service's SOAP stack does wrong in every reply, such as a header block with no namespace.
//!
//! As a finding in each case, it would fail them all and bury what each is about. So whatever is wrong around the values
//! of a successful reply to a plain request is taken for a habit. It is reported once, and overlooked from then on.

use std::sync::Mutex;

use foldhash::HashSet;

use crate::exchange::Mismatch;
use crate::results::{CaseResult, Finding, Report, Verdict};
use crate::spec::rule;
use crate::threads::lock;
use crate::words::without_digits;

/// A service has a few habits. Past this many, what is wrong is reported in each case.
const MOST_HABITS: usize = 200;

/// The habits that a run has noticed. It notices none until `watch` is called, so a replay shows one as it was saved.
#[derive(Default)]
pub struct Habits(Mutex<Option<Noticed>>);

#[derive(Default)]
struct Noticed {
    /// Each habit's rule, and what tells it from others of that rule.
    known: HashSet<(String, String)>,
    /// The ids of the defects whose first finding is in a case that is still being played.
    pending: HashSet<String>,
    results: Vec<CaseResult>,
}

fn key(mismatch: &Mismatch) -> (String, String) {
    // All that is wrong with an envelope has one place.
    let what =
        if mismatch.rule == rule::SOAP_ENVELOPE { without_digits(&mismatch.got) } else { mismatch.place.clone() };
    (mismatch.rule.to_owned(), what)
}

impl Habits {
    pub fn watch(&self) {
        lock(&self.0).get_or_insert_default();
    }

    pub fn knows(&self, mismatch: &Mismatch) -> bool {
        lock(&self.0).as_ref().is_some_and(|it| it.known.contains(&key(mismatch)))
    }

    /// Takes a mismatch for a habit. The case that is being played has a finding for it, under this defect's id.
    pub fn notice(&self, mismatch: &Mismatch, defect: String) {
        if let Some(noticed) = lock(&self.0).as_mut().filter(|it| it.known.len() < MOST_HABITS) {
            noticed.known.insert(key(mismatch));
            noticed.pending.insert(defect);
        }
    }

    /// Takes the findings of new habits out of a case's, and keeps them. `as_result` adds the case's exchanges to them.
    pub fn take_from(&self, findings: &mut Vec<Finding>, as_result: impl FnOnce(Vec<Finding>) -> CaseResult) {
        let mut guard = if findings.is_empty() { return } else { lock(&self.0) };
        let Some(noticed) = guard.as_mut() else { return };
        let mut own = Vec::from_iter(findings.extract_if(.., |it| noticed.pending.contains(&it.defect)));
        own.iter().for_each(|it| _ = noticed.pending.remove(&it.defect));

        let earlier = || noticed.results.iter().flat_map(|it| &it.findings);
        own.retain(|new| earlier().all(|old| old.defect != new.defect || old.level < new.level));
        if !own.is_empty() {
            noticed.results.push(as_result(own));
        }
    }

    /// Puts each habit in a report: in place of the case that showed it if that has passed, or else as a case of its own.
    pub fn report(&self, report: &mut Report) {
        let results = lock(&self.0).as_mut().map(|it| std::mem::take(&mut it.results)).unwrap_or_default();
        for mut result in results {
            match report.cases.iter_mut().find(|it| it.id == result.id && it.verdict == Verdict::Pass) {
                Some(case) => {
                    let CaseResult { covers, replies, .. } = case.clone();
                    *case = CaseResult { covers, replies, ..result };
                }
                None => {
                    result.id = result.findings[0].defect.replacen("/defect/", "/wire/every-reply/", 1);
                    result.trace.iter_mut().for_each(|trace| trace.case.id.clone_from(&result.id));
                    report.cases.push(result);
                }
            }
        }
    }
}
