//! What a contract alone can prove of one call: no crash on a valid request, a refusal of an invalid one, a valid reply.

use super::Session;
use super::call::Call;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::Mismatch;
use crate::exchange::reply::{Outcome, Reply};
use crate::generate::contract::Portability;
use crate::results::defect_id;
use crate::spec::{Level, ReplyCode, path, rule};
use crate::threads::lock;
use crate::words::{capitalised, either};

impl<'r> Session<'r> {
    /// A scenario's step, a probe, or a limit that names its rule.
    pub(super) fn judge_by_rules(&mut self, call: &Call<'r>, reply: &Reply, expectation: &Expectation<'r>) {
        let Some((rule, level)) = reply.seen.code.as_ref().and_then(|outcome| expectation.broken_by(outcome)) else {
            return;
        };
        let outcome = reply.seen.code.as_ref().map(ReplyCode::to_string).unwrap_or_default();
        let cause = match call.step.probe {
            // One parser answers all ill-formed requests, so the same answer to each is one defect.
            Some(_) if rule == self.shared.spec.judging().well_formed => {
                let place = format!("got-{}", outcome.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "-"));
                (place, format!("XML that is not well-formed gets {outcome}, not {}", expectation.describe()))
            }
            Some(_) => (
                call.place(),
                format!("{} gets {outcome}, not {}", capitalised(&call.mutation()), expectation.describe()),
            ),
            None => (
                path::join(&call.step.operation, &call.fields()),
                format!("{} gives {outcome}, not {}", call.step.operation, expectation.describe()),
            ),
        };
        self.report(
            call,
            &Mismatch::new(rule, expectation.describe(), reply.seen.describe()),
            (&cause.0, cause.1),
            level,
        );
    }

    pub(super) fn judge_valid(&mut self, call: &Call<'r>, reply: &Reply) {
        let (operation, got) = (&call.step.operation, reply.seen.describe());
        let (rule, place, summary) = match (reply.outcome, call.instance.portability) {
            (Outcome::Success | Outcome::NoAnswer, _) => return,
            // A server may limit the size of a request.
            _ if reply.outcome == Outcome::Refusal || reply.seen.code == Some(ReplyCode::Http(413)) => {
                return self.choices.push(format!("{}: {got}", self.shared.spec.judging().valid_value));
            }
            // A Fault in the wrong namespace is a defect already. While no request has succeeded, it is probably about
            // the set-up, such as a wrong SOAP action, so it is not reported as a crash too.
            _ if reply.is_misplaced_fault && self.shared.health.working(self.shared.spec, "").is_none() => return,
            (_, Portability::Exotic(_)) => (
                rule::UNUSUAL_VALUES,
                call.place(),
                format!("The service cannot take {}, which is valid", call.mutation()),
            ),
            (Outcome::Crash, _) => {
                (rule::NO_CRASH, call.place(), format!("{operation} crashes on {}", call.mutation()))
            }
            _ => (rule::FAULT_CODE, String::new(), "The service refuses with a fault code of its own".into()),
        };

        // Someone whose entry was meant for this fault needs to see why it does not fit.
        let expected = match &self.shared.spec.profile.deliberate_faults[..] {
            [] => "a reply, or a deliberate fault; a profile can name one under `deliberate_faults`".to_owned(),
            named => format!(
                "a reply, or one of the profile's `deliberate_faults`, in the same letter case: {}",
                either(named)
            ),
        };
        self.report(call, &Mismatch::new(rule, expected, got), (&place, summary), Level::Must);
    }

    pub(super) fn judge_invalid(&mut self, call: &Call<'r>, reply: &Reply) {
        let Some(violation) = &call.violation else { return };
        let (operation, kind) = (&call.step.operation, call.place());
        let (rule, place, summary) = match (reply.outcome, &reply.seen.code) {
            (Outcome::Success, _) => {
                let place = format!("{kind}/{}", path::join(operation, &call.fields()));
                (rule::REFUSES_INVALID, place, format!("{operation} accepts a request although {}", violation.detail))
            }
            (_, Some(ReplyCode::Http(400..500))) | (Outcome::Refusal | Outcome::OddRefusal | Outcome::NoAnswer, _) => {
                return;
            }
            (Outcome::Crash, _) => {
                (rule::CLIENT_FAULT, kind, format!("The service crashes where {}", violation.detail))
            }
        };
        self.report(
            call,
            &Mismatch::new(rule, "a Client fault", reply.seen.describe()),
            (&place, summary),
            Level::Must,
        );
    }

    /// What is wrong with the response itself.
    pub(super) fn judge_contents(&mut self, call: &Call<'r>, reply: &Reply<'r>) {
        let operation = &call.step.operation;
        let (spec, habits) = (self.shared.spec, &self.shared.health.habits);
        let is_plain = call.step.mutate.is_empty() && call.step.probe.is_none() && call.violation.is_none();
        for mismatch in &reply.seen.mismatches {
            let is_about_values = !mismatch.label.is_empty() || mismatch.rule == spec.judging().readable;
            let cause = crate::exchange::cause::of_reply(operation, mismatch);
            let place = if is_about_values && mismatch.label.is_empty() { call.place() } else { cause.place };
            match call.instance.portability.name() {
                _ if !is_about_values && habits.knows(mismatch) => {}
                _ if !is_about_values => {
                    // What a stack does with a request that is not even XML is no rule of the service's own.
                    let cap =
                        if call.step.probe.is_some() || mismatch.only_warns { Level::Should } else { Level::Must };
                    self.report(call, mismatch, (&place, cause.summary), cap);
                    if is_plain && reply.outcome == Outcome::Success {
                        habits.notice(mismatch, defect_id(spec.name(), mismatch.rule, &place));
                    }
                }
                // A service that has taken an invalid value may well give it back.
                _ if call.violation.is_some() && !mismatch.label.is_empty() => {}
                Some(name) => {
                    let mismatch = Mismatch {
                        label: mismatch.label.clone(),
                        ..Mismatch::new(rule::UNUSUAL_VALUES, &mismatch.expected, &mismatch.got)
                    };
                    let summary = format!("The reply to {} is not valid", call.mutation());
                    self.report(call, &mismatch, (name, summary), Level::Should);
                }
                None if self.may_be_left_over(call, mismatch) => {
                    let summary = format!("{}; an invalid or unusual request may have stored that", cause.summary);
                    self.report(call, mismatch, (&place, summary), Level::Should);
                }
                None => self.report(call, mismatch, (&place, cause.summary), call.cap()),
            }
        }
    }

    /// Whether a reply's wrong value may be one that an earlier request of this run has left behind.
    fn may_be_left_over(&self, call: &Call, mismatch: &Mismatch) -> bool {
        let (name, doubtful) = (path::name(&mismatch.label), lock(&self.shared.health.doubtful_fields));
        let is_doubtful = doubtful.contains(name) || mismatch.got.contains(path::UNDECLARED);
        is_doubtful && call.instance.paths.iter().all(|path| path::name(path) != name)
    }
}
