//! The generator for requests whose outcome the spec states: single messages, and sequences on the reference.

use std::collections::HashSet;

use super::action_set::ActionSet;
use super::case_generator::{CaseGenerator, Plan};
use super::job::{Generator, Job, USUAL_WEIGHT};
use super::options::Fuzz;
use super::shrink::Drawn;
use crate::engine::play::Played;
use crate::engine::recovery::play_surely;
use crate::engine::shrink::{Failure, shrink};
use crate::engine::{Shared, plan};
use crate::generate::messages::{Message, Source};
use crate::generate::{self, Case, Identifiers, rules_of};
use crate::results::Finding;

/// A defect is met again and again. Shrinking so many of its failures finds its id, and the rest add nothing.
const MOST_SHRUNK: usize = 3;

/// Draws and plays cases whose every reply is known beforehand.
pub struct StatedCases<'s> {
    /// The run's own, which knows the defects of all jobs.
    shared: &'s Shared<'s>,
    generator: CaseGenerator<'s>,
}

impl<'s> StatedCases<'s> {
    pub fn new(
        fuzz: &Fuzz<'s>,
        shared: &'s Shared<'s>,
        action_set: &'s ActionSet,
        identifiers: &'s Identifiers,
    ) -> Self {
        let (spec, valid) = (fuzz.spec, generate::valid_cases(fuzz.spec));
        let can_run = |name: &&String| {
            let id = format!("{}/valid/{name}", spec.name());
            let mut own = valid.iter().filter(|case| case.id.split('@').next() == Some(&id));
            own.any(|case| plan::check_needs(shared, case).is_ok())
        };
        let sources = spec.requests.keys().filter(can_run).map(|name| (&**name, Source::new(spec, name, identifiers)));
        let sources = Vec::from_iter(sources);

        let selected = (0..sources.len()).filter(|&index| fuzz.sends_messages_of(sources[index].0)).collect();
        let has_actions = !sources.is_empty() && !action_set.is_empty();
        let model = fuzz.model.filter(|_| has_actions && fuzz.sends_sequences() && !spec.profile.is_read_only);
        let mut generator =
            CaseGenerator { sources, selected, model, action_set, pairs: Default::default(), identifiers };
        generator.pairs = generator.warm_up();
        Self { shared, generator }
    }

    /// The services of the requests that may be drawn. A sequence may send any.
    pub fn services(&self) -> HashSet<String> {
        let CaseGenerator { sources, selected, model, .. } = &self.generator;
        let drawn = (0..sources.len()).filter(|index| model.is_some() || selected.contains(index));
        drawn.flat_map(|index| &sources[index].1.channels).map(|channel| channel.service.clone()).collect()
    }

    /// `PROTOCOL/fuzz/RULE/MESSAGE`, and the field or the probe if one alone is to blame.
    fn id_of(&self, plan: &Plan, finding: &Finding) -> String {
        let spec = self.shared.spec;
        let place = spec.requests.get(&finding.request).map_or("control", |request| &request.message);
        let id = format!("{}/fuzz/{}/{place}", spec.name(), finding.rule);
        let Plan::Message(message) = plan else { return id };
        match (&message.changes[..], message.probe) {
            ([change], _) => format!("{id}/{}", self.generator.sources[message.request].1.key(change)),
            ([], Some(probe)) => format!("{id}/{}", probe.name()),
            _ => id,
        }
    }

    /// False if a failure would only be shrunk to a finding that is kept already.
    fn is_worth_shrinking(&self, job: &Job, plan: &Plan, finding: &Finding) -> bool {
        let mut name = self.id_of(plan, finding);
        // Several fields may each break one rule. The last change is the violation, if there is one.
        if let Plan::Message(message) = plan
            && let [_, .., last] = &message.changes[..]
        {
            name = format!("{name}/and/{}", self.generator.sources[message.request].1.key(last));
        }
        !job.findings.has_confirmed(&name, &finding.defect)
            && self.shared.known_defects.count_shrinking(&name, finding) < MOST_SHRUNK
    }

    /// Shrinks and keeps a case for its first finding.
    fn shrink_and_keep(&self, job: &mut Job, case: Drawn<'_, 's>, played: Played) {
        let (shared, findings) = (job.shared, job.findings);
        if !self.is_worth_shrinking(job, &case.plan, &played.result.findings[0]) {
            return;
        }

        // If a violation's control request is what failed, the violation has no part in it.
        if let Plan::Message(message) = &case.plan
            && played.culprit.as_ref().is_some_and(|culprit| culprit.is_control_request)
            && let Some((_, valid)) = message.changes.split_last()
            && let Some(control) = case.derive(Plan::Message(Message { changes: valid.to_vec(), ..message.clone() }))
        {
            let played = play_counted(job, &control.case, &shared.identifiers);
            if !played.result.findings.is_empty() {
                return self.shrink_and_keep(job, control, played);
            }
        }

        let Failure { case, played: Played { mut result, .. }, is_confirmed } =
            shrink(shared.spec, Failure { case, played, is_confirmed: false }, &mut |case| {
                let is_over = self.shared.is_over() || findings.has_enough();
                (!is_over).then(|| play_counted(job, case, &Identifiers::fresh()))
            });
        // A failure that could not be sent again may have been the first sign of an outage.
        if is_confirmed || shared.health.stopped.get().is_none() {
            result.id = self.id_of(&case.plan, &result.findings[0]);
            findings.keep(result);
        }
    }
}

fn play_counted(job: &mut Job, case: &Case, identifiers: &Identifiers) -> Played {
    let played = play_surely(job.shared, case, identifiers);
    job.totals.tally(&played.result);
    played
}

/// A case goes on after a wrong value, so it may show several defects. Each is shrunk by itself.
fn one_for_each_defect(played: &Played) -> impl Iterator<Item = Played> {
    let findings = &played.result.findings;
    let is_first = |&index: &usize| findings[..index].iter().all(|earlier| earlier.defect != findings[index].defect);
    (0..findings.len()).filter(is_first).map(|index| match index {
        0 => played.clone(),
        _ => Played { result: played.result.clone().about(index), culprit: None, ..played.clone() },
    })
}

impl Generator for StatedCases<'_> {
    fn weight(&self) -> u32 {
        if self.generator.model.is_some() || !self.generator.selected.is_empty() { USUAL_WEIGHT } else { 0 }
    }

    fn draw_ahead(&self, number: u64) -> Option<Case> {
        Some(self.generator.draw(self.shared.settings.seed, number)?.1)
    }

    fn play(&self, job: &mut Job, number: u64, drawn: Option<Case>) {
        let (Some(case), shared) = (drawn, job.shared) else { return };
        let played = play_counted(job, &case, &shared.identifiers);
        let sent = case.scenario.steps.iter().take(played.result.exchanges.len());
        job.note_case(number, &played.result, sent.flat_map(|step| rules_of(shared.spec, step)).map(String::as_str));

        // Only a failure needs its plan, so that is drawn again.
        if !played.result.findings.is_empty()
            && let Some((plan, _)) = self.generator.draw(shared.settings.seed, number)
        {
            let case = Drawn { generator: &self.generator, plan, case };
            one_for_each_defect(&played).for_each(|played| self.shrink_and_keep(job, case.clone(), played));
        }
    }
}
