//! One case's findings as they come in, and whether the case can go on after them.

use crate::results::Finding;
use crate::spec::{Channel, ReplyCode};

/// A reply can break one rule thousands of times, and a reader needs only a few of them.
const FINDINGS_PER_RULE: usize = 5;

/// The step that ended a case, or else the one with its worst finding.
#[derive(Clone, Debug)]
pub struct Culprit {
    /// Its place among the case's steps, and among the case's exchanges.
    pub step: usize,
    pub exchange: usize,
    pub channel: Channel,
    /// It was the control request after a refusal.
    pub is_control_request: bool,
    /// `None` if there was no response, or none that could be read.
    pub code: Option<ReplyCode>,
}

/// What has been found in one case.
#[derive(Default)]
pub struct Findings {
    /// The culprit's comes first.
    pub all: Vec<Finding>,
    pub culprit: Option<Culprit>,
    /// The endpoint is not in the state that later steps need, so they could only fail too.
    pub ends_case: bool,
}

impl Findings {
    /// Keeps a finding, unless enough like it are there. The one that `ends_case` is always kept, and is the culprit.
    pub(super) fn add(&mut self, finding: Finding, culprit: Culprit, ends_case: bool) {
        let is_alike =
            |it: &&Finding| (&it.defect, &it.rule, it.level) == (&finding.defect, &finding.rule, finding.level);
        let alike = || self.all.iter().filter(is_alike);
        // The shrinker looks for a finding of one operation, so the same wrong value in another's reply is no repeat.
        let is_repeat = || alike().any(|it| (&it.got, &it.request) == (&finding.got, &finding.request));
        if !ends_case && (alike().count() >= FINDINGS_PER_RULE || is_repeat()) {
            return;
        }

        self.ends_case |= ends_case;
        if ends_case || self.all.first().is_none_or(|worst| finding.level > worst.level) {
            self.culprit = Some(culprit);
            self.all.insert(0, finding);
        } else {
            self.all.push(finding);
        }
    }
}
