//! Plays a saved finding again, and calls it fixed only if its request has got as far as it did before.

use indexmap::IndexMap;

use super::Calls;
use crate::engine::Shared;
use crate::engine::play::Played;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::results::tally::Tally;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::{Scenario, Step};

/// `saved` is how the case went when it was found.
pub fn replay(shared: &Shared, case: &Case, saved: &CaseResult) -> Report {
    let started = std::time::Instant::now();
    let calls = Calls::new(shared);
    let played = match crate::engine::plan::check_needs(shared, case) {
        Ok(()) => calls.replay(case),
        Err(reason) => Played::unsent(case, Verdict::Skip, reason),
    };

    let mut report = Report { cases: vec![as_saved(played.result, saved)], ..Report::default() };
    report.about.operations = calls.left_behind_by_a_replay();
    shared.health.conclude(&mut report);
    report.elapsed = started.elapsed();
    report
}

/// A finding that comes again keeps its saved defect id. Its cause was found by shrinking, which a replay does not do.
fn as_saved(mut result: CaseResult, saved: &CaseResult) -> CaseResult {
    let Some(old) = saved.findings.first().filter(|it| !it.defect.is_empty()) else { return result };
    let is_it = |it: &crate::results::Finding| {
        (&it.rule, &it.reply_field) == (&old.rule, &old.reply_field)
            && old.exchange.is_none_or(|own| it.exchange == Some(own))
    };
    if let Some(finding) = result.findings.iter_mut().find(|it| is_it(it)) {
        (finding.defect, finding.summary, finding.lapse) = (old.defect.clone(), old.summary.clone(), None);
    }
    result
}

/// The same case with each call changed.
fn with_each_call(case: &Case, change: impl Fn(&Step) -> Step) -> Case {
    let steps = case.scenario.steps.iter().map(change).collect();
    Case { scenario: Scenario { steps, ..case.scenario.clone() }, ..case.clone() }
}

impl Calls<'_> {
    /// A replay calls no operation that its finding does not, so it clears nothing up.
    fn left_behind_by_a_replay(&self) -> IndexMap<String, Tally> {
        let tally = |(operation, left)| {
            (format!("{}/{operation}", self.shared.spec.name()), Tally { left_behind: Some(left), ..Tally::default() })
        };
        self.shared.safety.left_behind().into_iter().map(tally).collect()
    }

    fn replay(&self, case: &Case) -> Played {
        self.prepare_to_replay(case);
        let played = self.send(case);
        let refused = played.answers.iter().position(|(_, answer)| answer.outcome != Outcome::Success);
        let Some(index) = refused.filter(|_| played.result.verdict == Verdict::Pass) else { return played };

        // Earlier calls that worked show that the service lets the run in, and a later call may be due to be refused,
        // as the read of a deleted record is.
        let is_judged_by_more =
            case.scenario.resource.is_some() || case.scenario.steps.iter().any(|it| !it.expect.0.is_empty());
        // A step whose answer the spec states, such as a stated set-up, adds nothing to `answers`.
        let has_an_answer = |step: &&Step| step.call().is_some() || step.record.is_some();
        let has_ended = played.answers.len() >= case.scenario.steps.iter().filter(has_an_answer).count();
        if (index > 0 && is_judged_by_more && has_ended) || self.is_refused_for_its_changes(case, index) {
            return played;
        }

        let (operation, answer) = played.answers[index].clone();
        let reason =
            format!("{operation} now refuses the request, with or without what was under test: {}", answer.reason);
        played.withdrawn(Verdict::Error, reason)
    }

    /// A record may be changed only once its create has been seen to give a new id each time.
    fn prepare_to_replay(&self, case: &Case) {
        let safety = &self.shared.safety;
        let calls = Vec::from_iter(case.scenario.steps.iter());
        let is_needed =
            |index: &usize| calls[index + 1..].iter().any(|later| safety.confining(&later.operation).is_some());
        let creates = |call: &&Step| safety.risks().is_some_and(|it| it.new_ids_of(&call.operation).next().is_some());
        let Some(last) = (0..calls.len()).filter(is_needed).rfind(|&index| creates(&calls[index])) else { return };

        let plain = |call: &&Step| Step {
            mutate: Default::default(),
            violates: None,
            expect: Default::default(),
            ..(*call).clone()
        };
        let steps = calls[..=last].iter().map(plain).collect();
        let set_up = Case { scenario: Scenario { steps, ..case.scenario.clone() }, ..case.clone() };
        // Each round proves the next create of a chain, such as a customer, then an order, then its line.
        for _ in 0..=calls[..=last].iter().filter(|it| creates(it)).count() {
            self.try_out(&set_up);
        }
    }

    /// Whether a call that is refused succeeds as an ordinary request. It was then refused on purpose, which is a fix.
    fn is_refused_for_its_changes(&self, case: &Case, index: usize) -> bool {
        let unmutated = |call: &Step| Step {
            mutate: Default::default(),
            violates: None,
            probe: None,
            expect: Default::default(),
            ..call.clone()
        };
        let ordinary = |call: &Step| {
            let mut call = unmutated(call);
            call.with.retain(|_, given| !given.variables().is_empty());
            call
        };
        let mut controls = vec![case.clone(), with_each_call(case, unmutated), with_each_call(case, ordinary)];
        controls.dedup_by(|one, other| one.scenario == other.scenario);
        controls[1..].iter().any(|control| {
            self.try_out(control).answers.get(index).is_some_and(|(_, it)| it.outcome == Outcome::Success)
        })
    }
}
