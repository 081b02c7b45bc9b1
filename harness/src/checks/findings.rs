//! One case's findings as they come in, and whether the case can go on after them.

use crate::engine::plan;
use crate::exchange::cause::Cause;
use crate::exchange::observe::Mismatch;
use crate::exchange::prepare::Prepared;
use crate::results::{Finding, defect_id};
use crate::spec::{Channel, Level, ReplyCode, Spec};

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

/// The exchange that a finding is about.
#[derive(Clone, Copy)]
pub struct Occasion<'o> {
    pub prepared: &'o Prepared<'o>,
    pub exchange: usize,
    pub outcome: Option<&'o ReplyCode>,
    /// The steps that came before it.
    pub history: &'o [&'o str],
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
    /// Records a mismatch at its rule's level, or at `cap` if that is lower. A failure for which `is_fatal` holds,
    /// given its defect's id, ends the case.
    pub fn add(
        &mut self,
        spec: &Spec,
        occasion: Occasion,
        (mismatch, cause): (&Mismatch, Cause),
        cap: Level,
        is_fatal: impl FnOnce(&str) -> bool,
    ) {
        let Occasion { prepared, exchange, outcome, history } = occasion;
        let (rule, level) = (&spec.rules[mismatch.rule], spec.rules[mismatch.rule].level.min(cap));
        if level == Level::Open {
            return;
        }

        // One wrong field of a reply is one defect, however many rules it breaks.
        let same_field = self
            .all
            .iter()
            .find(|it| !mismatch.label.is_empty() && it.reply_field == mismatch.label && it.level == level);
        let own = || defect_id(spec.name(), cause.rule.as_deref().unwrap_or(mismatch.rule), &cause.place);
        let defect = same_field.map_or_else(own, |earlier| earlier.defect.clone());
        let ends_case = level == Level::Must && !self.ends_case && is_fatal(&defect);
        self.ends_case |= ends_case;

        let alike =
            || self.all.iter().filter(|it| it.defect == defect && it.rule == mismatch.rule && it.level == level);
        if !ends_case && (alike().count() >= FINDINGS_PER_RULE || alike().any(|it| it.got == mismatch.got)) {
            return;
        }

        let after = if history.is_empty() { String::new() } else { format!(", after {}", history.join(", ")) };
        let was_refused =
            mismatch.label.is_empty() && matches!(outcome, Some(it @ ReplyCode::Code(..)) if !it.is_success());
        let fixtures =
            plan::fixtures_of(spec, prepared.step).into_iter().filter(|_| was_refused && !prepared.step.is_mutated());
        let finding = Finding {
            defect,
            summary: cause.summary,
            binding: prepared.channel.name.clone(),
            exchange: Some(exchange),
            field: cause.field,
            reply_field: mismatch.label.clone(),
            fixtures: fixtures.map(|name| plan::describe_fixture(spec, name)).collect(),
            request: prepared.step.operation.clone(),
            ..Finding::new(
                mismatch.rule,
                level,
                rule.cite(),
                prepared.describe() + &after,
                &mismatch.expected,
                &mismatch.got,
            )
        };

        let (step, channel, outcome) = (history.len(), prepared.channel.clone(), outcome.cloned());
        let culprit =
            Culprit { step, exchange, channel, is_control_request: prepared.is_control_request, code: outcome };
        self.insert(finding, culprit, ends_case);
    }

    /// Records a finding that is complete. Of those with one defect, the first few are enough.
    pub fn push(&mut self, finding: Finding, culprit: Culprit) {
        if self.all.iter().filter(|it| it.defect == finding.defect).count() < FINDINGS_PER_RULE {
            self.insert(finding, culprit, false);
        }
    }

    fn insert(&mut self, finding: Finding, culprit: Culprit, ends_case: bool) {
        if ends_case || self.all.first().is_none_or(|worst| finding.level > worst.level) {
            self.culprit = Some(culprit);
            self.all.insert(0, finding);
        } else {
            self.all.push(finding);
        }
    }
}
