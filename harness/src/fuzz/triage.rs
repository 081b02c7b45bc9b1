//! Confirms, shrinks and names a failure.

use std::sync::atomic::Ordering::Relaxed;

use super::Run;
use super::case_generator::{CaseGenerator, Plan};
use crate::engine::Shared;
use crate::engine::play::Played;
use crate::engine::recovery::play_surely;
use crate::generate::messages::Message;
use crate::generate::{Case, Identifiers};
use crate::results::evidence::limit_bodies;
use crate::results::{CaseResult, Report, Verdict};
use crate::threads::lock;

/// A case goes on after a wrong value, so it may show several defects. Each is shrunk by itself.
pub(super) fn one_for_each_defect(played: &Played) -> impl Iterator<Item = Played> {
    let findings = &played.result.findings;
    let is_first = |&index: &usize| findings[..index].iter().all(|earlier| earlier.defect != findings[index].defect);
    (0..findings.len()).filter(is_first).map(|index| match index {
        0 => played.clone(),
        _ => Played { result: played.result.clone().about(index), culprit: None, ..played.clone() },
    })
}

impl Run<'_> {
    /// `PROTOCOL/fuzz/RULE/MESSAGE`, and the field if one alone is to blame.
    fn name(&self, generator: &CaseGenerator, plan: &Plan, result: &CaseResult) -> String {
        let spec = self.fuzz.spec;
        let request = spec.requests.get(&result.findings[0].request);
        let place = request.map_or("control", |request| &request.message);
        let name = format!("{}/fuzz/{}/{place}", spec.name(), result.findings[0].rule);
        match plan {
            Plan::Message(message) => match (&message.changes[..], message.probe) {
                ([change], _) => format!("{name}/{}", generator.sources[message.request].1.key(change)),
                ([], Some(probe)) => format!("{name}/{}", probe.name()),
                _ => name,
            },
            Plan::Sequence(_) | Plan::Waiting(_) => name,
        }
    }

    pub(super) fn triage<'d>(
        &self,
        shared: &Shared,
        generator: &CaseGenerator<'d>,
        plan: Plan<'d>,
        case: &Case,
        first: Played,
        tally: &mut Report,
    ) {
        // A defect is met again and again. Shrinking a few of its failures finds its name, and the rest add nothing.
        let mut key = self.name(generator, &plan, &first.result);
        if let Plan::Message(message) = &plan
            && let [_, .., last] = &message.changes[..]
        {
            key = format!("{key}/and/{}", generator.sources[message.request].1.key(last));
        }
        let defect = &first.result.findings[0].defect;
        let is_known =
            lock(&self.findings).iter().any(|it| it.id == key && it.findings[0].defect == *defect && !it.is_flaky);
        if is_known || self.shared.known_defects.count_shrinking(&key, &first.result.findings[0]) >= 3 {
            return;
        }

        // If a violation's control request is what failed, the violation has no part in it.
        if let Plan::Message(message) = &plan
            && first.culprit.as_ref().is_some_and(|culprit| culprit.is_control_request)
            && let Some((_, valid)) = message.changes.split_last()
            && let Some((plan, case)) =
                generator.case(Plan::Message(Message { changes: valid.to_vec(), ..message.clone() }))
        {
            let played = play_surely(shared, &case, &shared.identifiers);
            tally.tally(&played.result);
            if !played.result.findings.is_empty() {
                return self.triage(shared, generator, plan, &case, played, tally);
            }
        }
        let case = super::shrink::Drawn { generator, plan, case: case.clone() };
        let failure = crate::engine::shrink::Failure { case, played: first, is_confirmed: false };
        let failure = crate::engine::shrink::shrink(shared.spec, failure, &mut |case| {
            let played = (!self.is_over()).then(|| play_surely(shared, case, &Identifiers::fresh()))?;
            tally.tally(&played.result);
            Some(played)
        });
        if !failure.is_confirmed && shared.health.stopped.get().is_some() {
            return;
        }
        let mut result = failure.played.result;
        result.id = self.name(generator, &failure.case.plan, &result);
        limit_bodies(&mut result, &mut 0);
        self.keep(result);
    }

    /// Of two findings with one name, the firmer and then the shorter stays.
    pub(super) fn keep(&self, mut result: CaseResult) {
        let mut findings = lock(&self.findings);
        // Two defects may break one rule in one message.
        let defect = &result.findings[0].defect;
        if findings.iter().any(|known| known.id == result.id && known.findings[0].defect != *defect) {
            result.id = format!("{}/{}", result.id, defect.rsplit('/').next().unwrap_or_default());
        }

        let rank = |result: &CaseResult| (result.is_flaky, result.verdict != Verdict::Fail, result.exchanges.len());
        let known = findings.iter().position(|known| known.id == result.id);
        if known.is_some_and(|index| rank(&findings[index]) <= rank(&result)) || self.has_enough.load(Relaxed) {
            return;
        }
        (self.fuzz.found)(&mut result);
        self.fuzz.progress.on(crate::engine::Event::Judged { result: &result, is_known: self.fuzz.settings.is_known });
        let defects = self.fuzz.progress.defects();
        self.has_enough.store(self.fuzz.settings.max_failures.is_some_and(|most| defects >= most), Relaxed);
        known.into_iter().for_each(|index| drop(findings.swap_remove(index)));
        findings.push(result);
    }
}
