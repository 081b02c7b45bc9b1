//! Plays a derived case on top of its operation's baseline, and finds out whether a refusal proves anything.

use super::baselines::Baseline;
use super::knowledge::Found;
use super::{Answer, Calls};
use crate::engine::play::Played;
use crate::engine::shrink::Goal;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::WIRE;
use crate::results::Verdict;
use crate::spec::{Step, Term, With, path};

/// Why the cases of an operation that has never succeeded are skipped. The report says what it got in place of that.
pub const NOT_REACHED: &str = "its operation was not reached";
/// So many refused changes are remembered for one operation.
const MOST_REFUSED: usize = 200;

impl<'c> Calls<'c> {
    /// Why none of an operation's other cases can be played, if none can.
    pub fn blocker(&self, operation: &str) -> Option<String> {
        let Some(Found { baseline, valid_case: valid }) = self.known.found(operation) else {
            return Some(self.shared.safety.why_held_back(operation).unwrap_or_else(|| NOT_REACHED.into()));
        };
        match &baseline.answer {
            _ if baseline.succeeds() && !baseline.is_repeatable && self.known.last.contains(&operation) => {
                Some(format!("{operation} succeeded only once, on the record that was set for it"))
            }
            _ if baseline.succeeds() => self.why_closed(operation),
            None if valid.result.verdict == Verdict::Skip => Some(valid.result.detail.clone()),
            _ if valid.result.verdict == Verdict::Fail => Some(format!("blocked by {}, which fails", valid.result.id)),
            _ => Some(NOT_REACHED.into()),
        }
    }

    /// The values that an operation's cases send in place of its set-up, if they can do without one.
    pub(super) fn reusable_values(&self, operation: &str) -> Option<With> {
        let first = self.baseline(operation)?.reusable.as_ref()?;
        Some(self.memory().renewed_values.get(operation).unwrap_or(first).clone())
    }

    /// The case that sends a call on top of its baseline, with no set-up if an earlier call's records will do.
    pub(super) fn reusing(&self, baseline: &Baseline, id: &str, port: Option<&String>, step: &Step) -> Case {
        baseline.case_reusing(self.reusable_values(&step.operation).as_ref(), id, port, step)
    }

    /// Plays a call on top of its operation's baseline. `control` is what it gets without its mutation, if that is known.
    pub fn play_call(&self, id: &str, port: Option<&String>, step: &Step, control: Option<&Answer>) -> Played {
        self.clear_up(false);
        let unsearched = Baseline::default();
        let baseline = self.baseline(&step.operation).unwrap_or(&unsearched);
        let mut played = self.send(&self.reusing(baseline, id, port, step));

        // The call is sent again after its own set-up, as a finding must replay by itself. So is a valid call that is
        // refused, as earlier cases may have left the reused record in a state that forbids it, such as "closed".
        let varies_a_link = step.mutate.keys().any(|path| {
            baseline.with.keys().any(|it| baseline.is_linked(it) && path::is_within(it, &path::field(path)))
        });
        let reused_record_may_be_stale = step.violates.is_none()
            && !varies_a_link
            && played.answer.as_ref().is_some_and(|it| it.outcome == Outcome::Refusal);
        if baseline.reusable.is_some() && (reused_record_may_be_stale || !played.result.findings.is_empty()) {
            let again = self.try_out(&baseline.case(id, port, step, false));
            if let Some(answer) = again.answer.as_ref().filter(|it| it.outcome == Outcome::Success && !varies_a_link) {
                self.memory().renewed_values.insert(step.operation.clone(), baseline.as_sent(answer));
            }
            // A failure that shows only on the reused record is a finding all the same.
            let is_worse = |one: &Played, other: &Played| {
                one.result.verdict == Verdict::Fail && other.result.verdict != Verdict::Fail
            };
            played = if is_worse(&played, &again) { played } else { again };
        }

        if let Some((operation, answer)) = played.answers.last().filter(|_| step.probe.is_none()) {
            self.watch_access(operation, answer);
        }
        match (&step.violates, played.answer.as_ref().map(|it| it.outcome)) {
            (Some(kind), Some(_)) => self.against_control(port, step, kind, played, control),
            (None, Some(Outcome::Refusal)) if step.probe.is_some() && control.is_some() => {
                // What has succeeded once may be a duplicate now, in any spelling, or may clash with another job's call.
                let outcome_of = |probe| {
                    self.try_out(&self.reusing(baseline, "", port, &Step { probe, ..step.clone() }))
                        .answer
                        .map(|it| it.outcome)
                };
                match outcome_of(None) == Some(Outcome::Success) && outcome_of(step.probe) == Some(Outcome::Refusal) {
                    true => played,
                    false => played.withdrawn(Verdict::Skip, "its spelling is not why it is refused".into()),
                }
            }
            (None, Some(Outcome::Refusal)) if step.mutate.len() == 1 && step.probe.is_none() && baseline.succeeds() => {
                let mut memory = self.memory();
                let refused = memory.refused_changes.entry(step.operation.clone()).or_default();
                refused.extend(
                    step.mutate
                        .clone()
                        .into_iter()
                        .filter(|(_, it)| !matches!(it, Term::Text(text) if text.len() > 64))
                        .take(MOST_REFUSED.saturating_sub(refused.len())),
                );
                played
            }
            _ => played,
        }
    }

    /// An invalid request proves something only if the same request, unmutated, succeeds or is refused differently.
    fn against_control(
        &self,
        port: Option<&String>,
        step: &Step,
        kind: &str,
        played: Played,
        control: Option<&Answer>,
    ) -> Played {
        let Some(answer) = played.answer.clone() else { return played };
        let field = step.mutate.keys().next().map(|path| path::field(path)).unwrap_or_default();
        let note = |is_enforced: bool| {
            self.tally(&step.operation, |tally| {
                let own = tally.constraints.entry(kind.to_owned()).or_default();
                if is_enforced { &mut own.enforced } else { &mut own.lapsed }.insert(field.clone());
            })
        };
        if answer.outcome == Outcome::Success {
            note(false);
            return played;
        }

        let control = control.cloned().or_else(|| self.control(port, step));
        if control.is_none_or(|it| it.without_digits() == answer.without_digits()) {
            return played
                .withdrawn(Verdict::Skip, "its control request gets the same answer, so it proves nothing".into());
        }
        // Any other value of an identifier is refused too, as it names nothing.
        if answer.outcome != Outcome::Crash && !self.baseline(&step.operation).is_some_and(|it| it.is_linked(&field)) {
            note(true);
        }
        played
    }

    /// What a call gets without its mutation.
    fn control(&self, port: Option<&String>, step: &Step) -> Option<Answer> {
        let baseline = self.baseline(&step.operation)?;
        if step.with.is_empty() {
            return baseline.answer.clone();
        }
        let key = format!("{} {:?}", step.operation, step.with);
        if let Some(known) = self.memory().control_answers.get(&key) {
            return known.clone();
        }

        let unmutated = Step { with: step.with.clone(), ..Step::calling(&step.operation) };
        let answer = self.try_out(&self.reusing(baseline, "", port, &unmutated)).answer;
        self.memory().control_answers.insert(key, answer.clone());
        answer
    }

    /// The operation that a case about the envelope is to call on a port.
    pub fn for_probes(&self, port: &str) -> Result<&'c str, String> {
        let none = || Err("no operation has succeeded on its port, so there is no request to change".to_owned());
        self.known.ports.get(port).cloned().unwrap_or_else(none)
    }

    /// Plays one of the cases that are derived from the contract.
    fn play_derived(&self, case: &Case, step: &Step) -> Result<Played, String> {
        let (mut step, port) = (step.clone(), case.channel.as_ref());
        if step.operation == WIRE {
            step.operation = self.for_probes(port.map_or("", |it| it))?.to_owned();
        }
        if let Some(played) = self.valid_case(&step.operation).filter(|it| it.result.id == case.id) {
            return Ok(played.clone());
        }
        let unreached = port.and_then(|it| self.known.ports.get(it.as_str())?.clone().err());
        unreached.or_else(|| self.blocker(&step.operation)).map_or(Ok(()), Err)?;

        // One change that is refused would hide all the others.
        let mut is_partial = false;
        if step.mutate.len() > 1 && step.violates.is_none() {
            is_partial = self.shared.safety.drop_unsafe(&step.operation, &mut step.mutate);
            self.drop_refused(&step.operation, &mut step.mutate);
            if step.mutate.is_empty() {
                return Err("each of its changes is held back, or is refused even alone".into());
            }
        }

        let played = self.play_call(&case.id, port, &step, None);
        let (_, mut played) = self.blame(port, &step, played, Goal::Cause);
        played.result.is_partial |= is_partial;
        Ok(played)
    }

    /// Takes out the changes that are known to be refused even alone.
    pub(super) fn drop_refused(&self, operation: &str, changes: &mut With) {
        if let Some(refused) = self.memory().refused_changes.get(operation) {
            changes.retain(|path, given| !refused.iter().any(|it| (&it.0, &it.1) == (path, &*given)));
        }
    }

    /// Plays one of the cases of `check`. Its exchanges are counted here.
    pub fn play(&self, case: &Case) -> Played {
        let is_derived = matches!(case.id.split('/').nth(1), Some("valid" | "field" | "wire"));
        match &case.scenario.steps[..] {
            _ if case.is_authored(self.shared.spec) => self.send(case),
            [step, ..] if step.record.as_deref() == Some("") => {
                self.play_life_cycle(&case.id).unwrap_or_else(|reason| Played::unsent(case, Verdict::Skip, reason))
            }
            [step] if is_derived => {
                self.play_derived(case, step).unwrap_or_else(|reason| Played::unsent(case, Verdict::Skip, reason))
            }
            _ => self.send(case),
        }
    }
}
