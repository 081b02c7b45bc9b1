//! Notices that a service has stopped accepting the run, as when a session expires or an account is locked.
//!
//! A refusal passes, so every case after that moment would. Whenever a new refusal has come a few times, a request that
//! worked is therefore sent again. If other operations that worked refuse in the same words, the run stops.

use super::{Answer, Calls};
use crate::exchange::reply::Outcome;
use crate::results::{Diagnosis, Report, Verdict};
use crate::spec::Step;
use crate::words::without_digits;

/// A refusal is looked into once it has come this often.
const SUSPECT_AFTER: usize = 4;
/// So many kinds of refusal are counted, as texts that quote the request are all different.
const MOST_REFUSALS: usize = 2000;
/// So many other operations are asked whether they still work.
const MOST_WITNESSES: usize = 3;

impl Calls<'_> {
    /// Takes note of what a call of an operation that has succeeded before has got now.
    pub(super) fn watch_access(&self, operation: &str, answer: &Answer) {
        let mut memory = self.memory();
        let refusals = &mut memory.refusals;
        refusals.last_refused.shift_remove(operation);
        if answer.outcome == Outcome::Success || !self.shared.settings.preflight {
            return;
        }

        refusals.last_refused.insert(operation.to_owned());
        if refusals.counts.len() == MOST_REFUSALS {
            refusals.counts.clear();
        }
        let count = refusals.counts.entry(answer.without_digits()).or_default();
        *count += 1;
        // A refusal that was harmless once may be how access is lost later, so it is looked into again at 16, 64 and so on.
        let is_due = *count >= SUSPECT_AFTER && count.is_power_of_two() && count.ilog2().is_multiple_of(2);
        drop(memory);
        if is_due {
            self.make_sure_of_access(operation);
        }
    }

    /// Looks into the last few refusals, as access may have been lost just before the end.
    pub(super) fn make_sure_of_access_at_the_end(&self) {
        let last = std::mem::take(&mut self.memory().refusals.last_refused);
        last.iter().rev().take(MOST_WITNESSES).for_each(|operation| self.make_sure_of_access(operation));
    }

    /// Why an operation's cases would prove nothing any more, if they would not.
    pub(super) fn why_closed(&self, operation: &str) -> Option<String> {
        self.memory()
            .refusals
            .closed
            .get(operation)
            .map(|it| format!("{operation} now refuses the request that worked: {}", it.reason))
    }

    /// What an operation's baseline gets now, unless it still succeeds.
    fn refusal_of_baseline(&self, operation: &str) -> Option<Answer> {
        let baseline = self.baseline(operation).filter(|it| it.is_repeatable && !self.shared.is_over())?;
        let refusal =
            |case| self.try_out(&case).answers.pop().map(|(_, it)| it).filter(|it| it.outcome != Outcome::Success);
        let step = Step::calling(operation);
        refusal(self.reusing(baseline, "", None, &step))?;
        // The reused record may be stale, or another job may have been in the way, so a new set-up gets a try too.
        refusal(baseline.case("", None, &step, false))
    }

    fn make_sure_of_access(&self, operation: &str) {
        let Some(answer) = self.refusal_of_baseline(operation).filter(|_| !self.is_ending) else { return };

        // Operations that take the same credentials are asked first, as one that takes none may work for anyone.
        let credentials = |name: &str| self.shared.safety.risk(name).map_or(0, |it| it.credentials.len());
        let witnesses = self.known.baselines().filter(|(name, it)| *name != operation && it.is_repeatable);
        let mut others = Vec::from_iter(witnesses.map(|(name, _)| name));
        others.sort_by_key(|name| (credentials(name) != credentials(operation), !self.only_reads(name)));
        others.truncate(MOST_WITNESSES);
        let agrees = |name: &&&str| {
            self.refusal_of_baseline(name).is_some_and(|it| it.without_digits() == answer.without_digits())
        };
        let agreeing = others.iter().filter(agrees).count();

        // A crash may come from bad data that an earlier request has left, and is then a finding.
        let is_lost = match answer.outcome {
            Outcome::Crash => agreeing > 0 && agreeing == others.len(),
            _ => agreeing > 0 || others.iter().all(|name| credentials(name) < credentials(operation)),
        };
        let refusals = &mut self.memory().refusals;
        if is_lost {
            let details = vec![
                ("got", answer.reason.clone()),
                (
                    "mend",
                    "see whether the run's session has expired or its account is locked, and read the service's log"
                        .into(),
                ),
            ];
            let cause = format!("access was lost halfway: {operation} now refuses a request that worked");
            self.shared.health.stopped.get_or_init(|| Diagnosis::new(cause, details));
            refusals.lost = Some(answer.without_digits());
        } else if answer.outcome != Outcome::Crash {
            refusals.closed.insert(operation.to_owned(), answer);
        }
    }

    /// Takes back the verdict of each case that got the refusal by which access was lost, such as "Session expired".
    pub(super) fn withdraw_after_lost_access(&self, report: &mut Report) {
        let Some(words) = self.memory().refusals.lost.take() else { return };
        let shows_it = |text: &str| without_digits(text).contains(&words);
        for case in report.cases.iter_mut().filter(|it| it.verdict != Verdict::Skip && shows_it(&it.detail)) {
            (case.verdict, case.detail) = (Verdict::Error, "access had been lost".into());
            (case.findings, case.trace) = Default::default();
        }
    }
}
