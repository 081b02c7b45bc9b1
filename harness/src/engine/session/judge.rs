//! Holds one response to what its step expects, and records the findings.

use super::Session;
use crate::checks::findings::Occasion;
use crate::checks::matching::{Context, Matcher};
use crate::exchange::cause;
use crate::exchange::cause::Cause;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::{FAULT_VERSION, Mismatch, Observation, observe_status};
use crate::exchange::obstacle::Obstacle;
use crate::exchange::prepare::Prepared;
use crate::exchange::stop::Stop;
use crate::message;
use crate::message::Record;
use crate::spec::{Asserts, Class, Level, Message, ReplyCheck, ReplyCode, Term, Tests, terms};

impl<'r> Session<'r> {
    /// Notes a response that may not be the endpoint's own, unless it is the very one that was asked for.
    fn look_for_trouble(&mut self, service: &str, seen: &Observation, expectation: &Expectation) {
        let Some(response) = &self.exchanges[seen.exchange].response else { return };
        let is_permitted = seen.code.as_ref().is_some_and(|outcome| expectation.broken_by(outcome).is_none());
        match Obstacle::of_response(response, seen, &self.shared.spec.services[service].binding) {
            None => {}
            Some(Obstacle::Redirect | Obstacle::NoSuchPath) if is_permitted => {}
            Some(Obstacle::Denied) if expectation.names_status(response.status) => {}
            Some(Obstacle::Foreign) if is_permitted => {}
            Some(Obstacle::LoginPage) => {
                self.note_trouble(Obstacle::LoginPage, seen.exchange, service, observe_status(response).describe());
            }
            Some(obstacle) => self.note_trouble(obstacle, seen.exchange, service, seen.describe()),
        }
    }

    /// Records a finding about the exchange that is being judged.
    pub(super) fn find(
        &mut self,
        prepared: &Prepared<'r>,
        (mismatch, mut cause): (&Mismatch, Cause),
        cap: Level,
        is_fatal: impl FnOnce(&str) -> bool,
    ) {
        let (exchange, outcome) = (self.judging.0, self.judging.1.as_ref());
        cause.place = self.shared.without_credentials(&cause.place, outcome, mismatch);
        self.findings.add(
            self.shared.spec,
            Occasion { prepared, exchange, outcome, history: &self.history },
            (mismatch, cause),
            cap,
            is_fatal,
        );
    }

    /// Records something wrong in a reply. The case goes on, so that one defect does not hide the next, unless later
    /// steps need that field, or it `shows_state` that is wrong in a way that the baseline does not know.
    fn find_in_reply(&mut self, prepared: &Prepared<'r>, mismatch: &Mismatch, cap: Level, shows_state: bool) {
        let captures = |(key, term): (&str, &Term<Tests>)| {
            key == mismatch.place && term.table().is_some_and(|it| it.capture.is_some())
        };
        let is_needed = self.judging.1.is_none() || terms(&prepared.step.asserts).into_iter().any(captures);
        let is_known = self.shared.settings.is_known;
        let cause = cause::of_reply(&format!("`{}`", prepared.step.operation), mismatch);
        self.find(prepared, (mismatch, cause), cap, |defect| is_needed || (shows_state && !is_known("", defect)));
    }

    pub(super) fn unless_failed<T>(&self, value: T) -> Result<T, Stop> {
        if self.findings.ends_case { Err(Stop::Judged) } else { Ok(value) }
    }

    /// Judges a whole response. A failure stops the case.
    pub fn judge(
        &mut self,
        prepared: &Prepared<'r>,
        seen: &Observation<'r>,
        expectation: &Expectation<'r>,
    ) -> Result<ReplyCode, Stop> {
        let service = prepared.channel.service.as_str();
        self.look_for_trouble(service, seen, expectation);
        self.judging = (seen.exchange, seen.code.clone());
        self.accepted_by = seen.code.as_ref().is_some_and(ReplyCode::is_success).then_some(service);

        let broken = seen.code.as_ref().and_then(|outcome| Some((outcome, expectation.broken_by(outcome)?)));
        if let Some((outcome, (rule, level))) = broken {
            let code = if let Some(ReplyCode::Code(code, _)) = &seen.code {
                self.shared.spec.code_in(self.reply_to(prepared), code)
            } else {
                None
            };
            self.was_refused =
                code.is_some_and(|code| code.class == Class::Failure && !code.system) && !expectation.is_refusal;
            let cause = self.cause_of_outcome(prepared, expectation, rule, outcome);
            self.find(prepared, (&Mismatch::new(rule, expectation.describe(), seen.describe()), cause), level, |_| {
                true
            });
            self.unless_failed(())?;
        } else if expectation.level == Level::Open {
            self.choices.push(format!("{}: {}", expectation.rule, seen.describe()));
        }
        // A status that only warns by itself is no worse for having a refusal in its body.
        let status = self.exchanges[seen.exchange].response.as_ref().map(|response| ReplyCode::Http(response.status));
        let is_tolerated = expectation.level == Level::Must
            && status.and_then(|status| expectation.broken_by(&status)).is_some_and(|(_, level)| level < Level::Must);
        // An endpoint may not be able to tell the version of an envelope that a probe has broken.
        let may_be_broken = prepared.step.is_mutated() && prepared.step.mutate.is_empty();
        for mismatch in seen.mismatches.iter().filter(|it| !(may_be_broken && it.place == FAULT_VERSION)) {
            let is_excused = is_tolerated && mismatch.rule == self.shared.spec.judging().status;
            self.find_in_reply(prepared, mismatch, if is_excused { Level::Should } else { Level::Must }, false);
        }
        let outcome = seen.code.clone().ok_or(Stop::Judged)?;
        let is_due = outcome.is_success() != expectation.is_refusal || expectation.level == Level::Open;
        let is_due = if prepared.step.if_accepted { outcome.is_success() } else { is_due };
        if is_due {
            self.judge_values(prepared, seen, &outcome, expectation);
        }
        self.unless_failed(outcome)
    }

    /// A derived case may put its unusual value in a variable, and the set-up is then the first to send it.
    fn cause_of_outcome(
        &self,
        prepared: &Prepared,
        expectation: &Expectation,
        rule: &str,
        outcome: &ReplyCode,
    ) -> Cause {
        let spec = self.shared.spec;
        let sent = self
            .varied
            .iter()
            .find_map(|value| prepared.values.entries().find(|(key, _)| prepared.values.text(key) == Some(value)));
        match sent.filter(|_| !expectation.is_refusal && !outcome.is_success() && !prepared.step.is_mutated()) {
            Some((key, _)) => Cause {
                rule: Some(spec.judging().valid_value.clone()),
                place: key.to_owned(),
                summary: cause::refused_value(spec, prepared, key, prepared.values.text(key)),
                field: prepared.shape.index_of(key).map(|index| prepared.shape.label(index)).unwrap_or_default(),
            },
            None => cause::of_outcome(spec, prepared, expectation, rule, outcome),
        }
    }

    fn judge_values(
        &mut self,
        prepared: &Prepared<'r>,
        seen: &Observation<'r>,
        outcome: &ReplyCode,
        expectation: &Expectation<'r>,
    ) {
        let (spec, step) = (self.shared.spec, prepared.step);
        let shape = prepared.shape;
        let applies = |(_, check): &(&String, &ReplyCheck)| check.on.iter().any(|pattern| pattern.matches(outcome));
        if step.asserts.is_empty() && !prepared.def.replies.iter().any(|check| applies(&check)) {
            return;
        }
        let (mut sent, violations) = message::inspect(spec, shape, &prepared.values);
        // An endpoint need not repeat a value that is wrong, nor find much in a request that it cannot read.
        violations.iter().for_each(|violation| sent.forget(&shape.outline[violation.field].key));
        let cap = level_of_reply_checks(prepared, outcome, expectation, !violations.is_empty());

        let checks = prepared.def.replies.iter().filter(applies);
        let checks = checks.filter(|(_, check)| !check.unless.0.iter().any(|rule| expectation.names.contains(rule)));
        let checks = checks.map(|(rule, check)| (rule.as_str(), &check.asserts, cap, false));
        let own = (!prepared.is_control_request).then_some((expectation.code_rule, &step.asserts, Level::Must, true));
        for (rule, asserts, cap, shows_state) in checks.chain(own) {
            for mismatch in self.matching(
                Some(self.reply_to(prepared)),
                asserts,
                &seen.values,
                Context { sent: &[&sent], rule, key: "" },
            ) {
                self.find_in_reply(prepared, &mismatch, cap, shows_state);
            }
        }
    }

    pub(super) fn matching(
        &mut self,
        reply: Option<&'r Message>,
        asserts: &'r Asserts,
        values: &Record,
        context: Context<'_, 'r>,
    ) -> Vec<Mismatch<'r>> {
        let pools = Some((&self.shared.pools, self.serial));
        let mut matcher = Matcher {
            spec: self.shared.spec,
            reply,
            variables: &mut self.variables,
            pools,
            captured: &mut self.captured,
            mismatches: Vec::new(),
        };
        matcher.check(asserts, values, context);
        matcher.mismatches
    }
}

/// How much it counts if a reply lacks what every reply to its request should show, such as an echoed id.
fn level_of_reply_checks(
    prepared: &Prepared,
    outcome: &ReplyCode,
    expectation: &Expectation,
    was_invalid: bool,
) -> Level {
    let step = prepared.step;
    if outcome.is_success() {
        // An endpoint may refuse what the guide only implies. If it accepts it, the reply must be right.
        let took_the_chance = expectation.level == Level::Should && expectation.broken_by(outcome).is_none();
        return if took_the_chance { Level::Must } else { expectation.level };
    }

    let was_unreadable = step.is_mutated() && !prepared.is_control_request && step.mutate.is_empty();
    if was_unreadable {
        // Nothing can be echoed from XML that is damaged, or that has a field twice.
        Level::Open
    } else if was_invalid {
        // The endpoint may have stopped reading at the violation.
        expectation.level.min(Level::Should)
    } else {
        expectation.level
    }
}
