//! The defects that a run has met so far, so that it does not shrink or report one of them again and again.

use std::collections::BTreeSet;
use std::sync::Mutex;

use foldhash::HashMap;

use super::same_failure::is_same_failure;
use crate::generate::Case;
use crate::results::Finding;
use crate::spec::{Level, Spec, Step, With, path};
use crate::threads::lock;

/// What the jobs of one run know of its defects.
#[derive(Default)]
pub struct KnownDefects(Mutex<Memory>);

#[derive(Default)]
struct Memory {
    /// By a defect's id and its level, as a defect that has only warned so far may yet fail.
    defects: HashMap<String, Defect>,
    causes: Vec<Cause>,
    /// For `check`: where each case stands in the list, by its id.
    positions: HashMap<String, usize>,
}

/// What has been done about one defect.
#[derive(Default)]
struct Defect {
    /// The id that it has got by shrinking, which may name its cause better than the first.
    shrunk_id: Option<String>,
    /// How many of its failures have been shrunk, by the name that each had before.
    times_shrunk: HashMap<String, usize>,
    is_reported: bool,
}

/// The edits that make a call fail by themselves.
struct Cause {
    operation: String,
    edits: With,
    finding: Finding,
    /// Where its case stands in the list. The fuzzer's cases have no list.
    position: Option<usize>,
}

fn key(finding: &Finding) -> String {
    format!("{} {}", finding.defect, finding.level.name())
}

fn fields_of(edits: &With) -> BTreeSet<String> {
    edits.keys().map(|path| path::field(path)).collect()
}

impl KnownDefects {
    /// Of two cases that show one defect, the earlier in this list is the one to be shrunk, whichever job ends first.
    pub fn note_order_of(&self, cases: &[Case]) {
        lock(&self.0).positions = cases.iter().map(|case| case.id.clone()).zip(0..).collect();
    }

    /// Notes that the edits of a step, in the case with this id, are all that it takes to get a finding.
    pub(super) fn note_cause(&self, case: &str, step: &Step, finding: &Finding) {
        let mut memory = lock(&self.0);
        let (operation, edits, position) =
            (step.operation.clone(), step.mutate.clone(), memory.positions.get(case).copied());
        memory.causes.push(Cause { operation, edits, finding: finding.clone(), position });
    }

    /// The id of a defect from an earlier case that explains a finding: it is the same failure, and the step changes
    /// every field that its cause does.
    pub(super) fn explaining(&self, spec: &Spec, case: &str, step: &Step, finding: &Finding) -> Option<String> {
        let memory = lock(&self.0);
        let (fields, position) = (fields_of(&step.mutate), memory.positions.get(case).copied());
        let explains = |cause: &&Cause| {
            cause.position <= position
                && cause.operation == step.operation
                && fields_of(&cause.edits).is_subset(&fields)
                && is_same_failure(spec, &cause.finding, finding)
        };
        memory.causes.iter().find(explains).map(|cause| cause.finding.defect.clone())
    }

    /// Whether a step has every edit of one that got no response. To send it would only be to wait again.
    pub fn is_known_to_hang(&self, spec: &Spec, step: &Step) -> bool {
        self.has_cause(&step.operation, &step.mutate, |cause| cause.finding.rule == spec.judging().answers)
    }

    /// Whether some of these edits are known to make a call fail by themselves.
    pub fn is_known_to_fail(&self, operation: &str, edits: &With) -> bool {
        self.has_cause(operation, edits, |cause| cause.finding.level == Level::Must && !cause.edits.is_empty())
    }

    fn has_cause(&self, operation: &str, edits: &With, counts: impl Fn(&Cause) -> bool) -> bool {
        let is_among = |cause: &Cause| cause.edits.iter().all(|(path, given)| edits.get(path) == Some(given));
        lock(&self.0).causes.iter().any(|cause| cause.operation == operation && counts(cause) && is_among(cause))
    }

    /// The id that a finding's defect has got by shrinking, if it has been shrunk.
    pub(super) fn shrunk_id(&self, finding: &Finding) -> Option<String> {
        lock(&self.0).defects.get(&key(finding))?.shrunk_id.clone()
    }

    pub(super) fn note_shrunk(&self, before: &Finding, after: &Finding) {
        lock(&self.0).defects.entry(key(before)).or_default().shrunk_id = Some(after.defect.clone());
    }

    /// Counts a failure of this name that is about to be shrunk, and says how many of its defect came before it.
    pub fn count_shrinking(&self, name: &str, finding: &Finding) -> usize {
        let mut memory = lock(&self.0);
        let times = memory.defects.entry(key(finding)).or_default().times_shrunk.entry(name.to_owned()).or_default();
        std::mem::replace(times, *times + 1)
    }

    /// Whether the fuzzer has reported a finding's defect, at its level.
    pub fn is_reported(&self, finding: &Finding) -> bool {
        lock(&self.0).defects.get(&key(finding)).is_some_and(|defect| defect.is_reported)
    }

    /// False if it was reported already.
    pub fn note_reported(&self, finding: &Finding) -> bool {
        !std::mem::replace(&mut lock(&self.0).defects.entry(key(finding)).or_default().is_reported, true)
    }
}
