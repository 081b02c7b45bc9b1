//! Plays one case's steps against a target, and judges each response.

use std::sync::Barrier;
use std::sync::atomic::Ordering;

use indexmap::IndexMap;

use super::expectation::Expectation;
use super::matching::{Context, Matcher};
use super::observe::{Mismatch, Observation, observe, observe_status};
use super::plan::check_step;
use super::prepare::{Prepared, control_request};
use super::{Exchange, Finding, Shared, audit, snapshot};
use crate::binding::{self, Request};
use crate::generate::{Identifiers, Unset, Variables};
use crate::message::{self, Record};
use crate::spec::{AtOnce, Binding, Class, Level, Message, Outcome, ReplyCheck, See, Step, either};
use crate::target::NoResponse;

/// Why a case ends before its last step.
#[derive(Debug)]
pub enum Stop {
    /// What has been judged so far is the verdict.
    Judged,
    /// The exchange broke off, which is a finding too.
    Broken,
    Skip(String),
    Error(String),
    Unreachable(String),
}

impl From<Unset> for Stop {
    fn from(Unset(name): Unset) -> Self {
        Self::Skip(format!("the endpoint's replies gave no value for `{name}`"))
    }
}

pub struct Session<'r> {
    shared: &'r Shared<'r>,
    serial: u64,
    channel: Option<&'r str>,
    pub variables: Variables<'r>,
    /// What pages have set, by name.
    cookies: IndexMap<String, String>,
    pub findings: Vec<Finding>,
    /// What the endpoint did where the guide leaves it open.
    pub choices: Vec<String>,
    pub exchanges: Vec<Exchange>,
    /// The values that were taken from replies.
    pub saved: Vec<String>,
    /// The level of the worst finding, the request that it is about, and whether that was a twin.
    pub culprit: Option<(Level, &'r str, bool)>,
    /// A step that was due to succeed got a business refusal.
    pub was_refused: bool,
    pub replies: Vec<String>,
    /// The steps that have been played.
    history: Vec<&'r str>,
}

impl<'r> Session<'r> {
    pub fn new(shared: &'r Shared<'r>, identifiers: &'r Identifiers, channel: Option<&'r str>) -> Self {
        let (cookies, findings, choices, exchanges, saved, culprit, was_refused, replies, history) = Default::default();
        let (serial, variables) =
            (shared.sessions.fetch_add(1, Ordering::Relaxed), Variables::new(shared.spec, identifiers));
        Self {
            shared,
            serial,
            channel,
            variables,
            cookies,
            findings,
            choices,
            exchanges,
            saved,
            culprit,
            was_refused,
            replies,
            history,
        }
    }

    pub fn play(&mut self, step: &'r Step) -> Result<(), Stop> {
        (0..step.times.max(1)).try_for_each(|_| self.play_once(step))?;
        self.history.push(step.control.as_ref().unwrap_or(&step.send));
        Ok(())
    }

    fn play_once(&mut self, step: &'r Step) -> Result<(), Stop> {
        let spec = self.shared.spec;
        if step.if_offered && check_step(spec, step, self.channel).is_err() {
            return Ok(());
        }
        if let Some(action) = &step.control {
            return self.control(action, step);
        }
        let expectation = Expectation::of_step(spec, step);
        if let Some(race) = &step.at_once {
            return self.race(step, race, &expectation);
        }
        let prepared = self.prepare(step)?;
        let seen = self.send(&prepared)?;
        let outcome = self.judge(&prepared, &seen, &expectation)?;
        let reasons =
            self.exchanges.last().and_then(|exchange| exchange.reasons.as_ref()).filter(|_| step.probe.is_none());
        if let Some((rule, how)) = reasons.and_then(|applied| audit::disagreement(spec, step, &expectation, applied)) {
            return Err(Stop::Error(format!("the spec and its reference disagree on `{rule}`: {how}")));
        }
        if step.is_spoilt() && !outcome.is_success() {
            self.twin(prepared, expectation.level)?;
        }
        let is_idle = expectation.names.iter().any(|rule| spec.rules[rule].changes_nothing);
        let is_as_planned =
            is_idle || expectation.level == Level::Open || outcome.is_success() != expectation.is_refusal;
        let proceeds = step.proceed.is_empty() || step.proceed.iter().any(|pattern| pattern.matches(&outcome));
        if is_as_planned && proceeds { Ok(()) } else { Err(Stop::Judged) }
    }

    fn prepare(&mut self, step: &'r Step) -> Result<Prepared<'r>, Stop> {
        Prepared::new(self.shared.spec, step, self.channel, &mut self.variables)
    }

    /// A refusal counts only if the same request, unspoilt, is accepted.
    fn twin(&mut self, spoilt: Prepared<'r>, level: Level) -> Result<(), Stop> {
        let def = spoilt.def;
        let twin = spoilt.twin(&mut self.variables)?;
        let seen = self.send(&twin)?;
        if level < Level::Must && seen.outcome.as_ref().is_some_and(Outcome::is_success) {
            // What a doubtful request leaves behind is as doubtful.
            return Ok(());
        }
        self.judge(&twin, &seen, &Expectation::of(self.shared.spec, &def.expect.0, &[])).map(drop)
    }

    fn reply_to(&self, prepared: &Prepared<'r>) -> &'r Message {
        self.shared.spec.reply_to(prepared.shape)
    }

    fn address(&self, prepared: &Prepared) -> Result<Request, Stop> {
        let spec = self.shared.spec;
        let mut request = prepared.request(spec);
        if !request.path.starts_with('/') {
            let elsewhere = || Stop::Skip("a reply gave a URL that is not on the target's own host".into());
            request.path = binding::query::below(spec.base_url(), &request.path).ok_or_else(elsewhere)?;
        }
        if !self.cookies.is_empty() {
            let pairs: Vec<_> = self.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
            request = request.with_header("cookie", &pairs.join("; "));
        }
        Ok(request)
    }

    fn send(&mut self, prepared: &Prepared<'r>) -> Result<Observation<'r>, Stop> {
        let request = self.address(prepared)?;
        self.shared.pace(1);
        self.receive(prepared, self.shared.exchange(request))
    }

    fn receive(
        &mut self,
        prepared: &Prepared<'r>,
        (exchange, failure): (Exchange, Option<NoResponse>),
    ) -> Result<Observation<'r>, Stop> {
        let (spec, reply) = (self.shared.spec, self.reply_to(prepared));
        let seen = match (&exchange.response, failure) {
            (_, Some(NoResponse::Unreachable(cause))) => return Err(Stop::Unreachable(cause)),
            (Some(response), _) => {
                if matches!(spec.services[&prepared.channel.service].binding, Binding::Query) {
                    let set = response.headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case("set-cookie"));
                    let pairs = set.filter_map(|(_, cookie)| cookie.split(';').next()?.split_once('='));
                    self.saved.extend(pairs.clone().map(|(_, value)| value.to_owned()));
                    self.cookies.extend(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())));
                }
                let seen = observe(spec, prepared.channel, reply, response);
                if self.shared.settings.keeps_replies {
                    self.replies.push(snapshot::describe(
                        &prepared.step.send,
                        reply,
                        &seen,
                        &prepared.values,
                        &self.variables.drawn,
                        &self.saved,
                    ));
                }
                Ok(seen)
            }
            (None, cause) => {
                let got = cause.map(|cause| cause.to_string()).unwrap_or_default();
                self.find(
                    prepared,
                    &Mismatch { rule: &spec.judging().answers, expected: "a whole response".into(), got },
                    Level::Must,
                );
                Err(Stop::Broken)
            }
        };
        self.exchanges.push(exchange);
        seen
    }

    /// Records a mismatch at its rule's level, or at `cap` if that is lower.
    fn find(&mut self, prepared: &Prepared<'r>, mismatch: &Mismatch, cap: Level) {
        let rule = &self.shared.spec.rules[mismatch.rule];
        let level = rule.level.min(cap);
        let is_repeat =
            self.findings.iter().any(|it| it.rule == mismatch.rule && it.got == mismatch.got && it.level == level);
        if level > Level::Open && !is_repeat {
            let after =
                if self.history.is_empty() { String::new() } else { format!(", after {}", self.history.join(", ")) };
            if self.culprit.is_none_or(|(worst, ..)| level > worst) {
                self.culprit = Some((level, &prepared.step.send, prepared.is_twin));
            }
            self.findings.push(Finding {
                rule: mismatch.rule.to_owned(),
                level,
                says: rule.cite(),
                sent: prepared.describe() + &after,
                expected: mismatch.expected.clone(),
                got: mismatch.got.clone(),
            });
        }
    }

    fn unless_failed<T>(&self, value: T) -> Result<T, Stop> {
        if self.findings.iter().any(|finding| finding.level == Level::Must) { Err(Stop::Judged) } else { Ok(value) }
    }

    /// Judges a whole response. A failure stops the case.
    pub fn judge(
        &mut self,
        prepared: &Prepared<'r>,
        seen: &Observation<'r>,
        expectation: &Expectation<'r>,
    ) -> Result<Outcome, Stop> {
        let broken = seen.outcome.as_ref().and_then(|outcome| expectation.broken_by(outcome));
        if let Some((rule, level)) = broken {
            let code = if let Some(Outcome::Code(code, _)) = &seen.outcome {
                self.shared.spec.code_in(self.reply_to(prepared), code)
            } else {
                None
            };
            self.was_refused =
                code.is_some_and(|code| code.class == Class::Failure && !code.system) && !expectation.is_refusal;
            self.find(prepared, &Mismatch { rule, expected: expectation.describe(), got: seen.describe() }, level);
            self.unless_failed(())?;
        } else if expectation.level == Level::Open {
            self.choices.push(format!("{}: {}", expectation.rule, seen.describe()));
        }
        for mismatch in &seen.mismatches {
            self.find(prepared, mismatch, Level::Must);
        }
        let outcome = seen.outcome.clone().ok_or(Stop::Judged)?;
        if outcome.is_success() != expectation.is_refusal || expectation.level == Level::Open {
            self.judge_values(prepared, seen, &outcome, expectation);
        }
        self.unless_failed(outcome)
    }

    fn judge_values(
        &mut self,
        prepared: &Prepared<'r>,
        seen: &Observation<'r>,
        outcome: &Outcome,
        expectation: &Expectation<'r>,
    ) {
        let (spec, step) = (self.shared.spec, prepared.step);
        let shape = prepared.shape;
        let applies = |(_, check): &(&String, &ReplyCheck)| check.on.iter().any(|pattern| pattern.matches(outcome));
        if step.see.is_empty() && !prepared.def.replies.iter().any(|check| applies(&check)) {
            return;
        }
        let (mut sent, violations) = message::inspect(spec, shape, &message::build(shape, &prepared.values, None));
        // An endpoint need not repeat a value that is wrong, nor find much in a request that it cannot read.
        violations.iter().for_each(|violation| sent.forget(&shape.fields[violation.field].key));
        let is_spoilt = step.is_spoilt() && !prepared.is_twin;
        let cap = match (is_spoilt, outcome.is_success()) {
            (true, false) if step.spoil.is_empty() => Level::Open,
            (_, false) if !violations.is_empty() => expectation.level.min(Level::Should),
            // An endpoint may refuse what the guide only implies. If it accepts it, the reply must be right.
            (_, true) if expectation.level == Level::Should && expectation.broken_by(outcome).is_none() => Level::Must,
            _ => expectation.level,
        };
        let checks = prepared.def.replies.iter().filter(applies);
        let checks = checks.filter(|(_, check)| !check.unless.0.iter().any(|rule| expectation.names.contains(rule)));
        let checks = checks.map(|(rule, check)| (rule.as_str(), &check.see, cap));
        let own = (!prepared.is_twin).then_some((expectation.code_rule, &step.see, Level::Must));
        for (rule, see, cap) in checks.chain(own) {
            for mismatch in
                self.matching(Some(self.reply_to(prepared)), see, &seen.values, Context { sent: &[&sent], rule })
            {
                self.find(prepared, &mismatch, cap);
            }
        }
    }

    fn matching(
        &mut self,
        reply: Option<&'r Message>,
        see: &'r See,
        values: &Record,
        context: Context<'_, 'r>,
    ) -> Vec<Mismatch<'r>> {
        let pools = Some((&self.shared.pools, self.serial));
        let mut matcher = Matcher {
            spec: self.shared.spec,
            reply,
            variables: &mut self.variables,
            pools,
            saved: &mut self.saved,
            mismatches: Vec::new(),
        };
        matcher.check(see, values, context);
        matcher.mismatches
    }

    fn race(&mut self, step: &'r Step, race: &'r AtOnce, winner: &Expectation<'r>) -> Result<(), Stop> {
        let copies = (0..race.copies).map(|_| self.prepare(step)).collect::<Result<Vec<_>, _>>()?;
        let requests = copies.iter().map(|copy| self.address(copy)).collect::<Result<Vec<_>, _>>()?;
        let (shared, start, earlier) = (self.shared, &Barrier::new(copies.len()), self.replies.len());
        shared.pace(copies.len());
        let answers = super::in_parallel(copies.len(), |copy| {
            let request = requests[copy].clone();
            start.wait();
            shared.exchange(request)
        });
        let seen = copies
            .iter()
            .zip(answers)
            .map(|(copy, answer)| self.receive(copy, answer))
            .collect::<Result<Vec<_>, _>>()?;
        // Which copy wins is chance.
        self.replies[earlier..].sort();
        let succeeded = |seen: &Observation| seen.outcome.as_ref().is_some_and(Outcome::is_success);
        let successes = seen.iter().filter(|seen| succeeded(seen)).count();
        let loser = Expectation::of(self.shared.spec, &race.others.0, &[]);
        let has_losers = !race.others.0.is_empty();
        if has_losers && successes > 1 {
            let expected = format!("one success among {} requests sent at once", copies.len());
            self.find(
                &copies[0],
                &Mismatch { rule: loser.rule, expected, got: format!("{successes} successes") },
                Level::Must,
            );
            return Err(Stop::Judged);
        }
        for (copy, seen) in copies.into_iter().zip(&seen) {
            if has_losers && successes == 1 && !succeeded(seen) {
                // What the step says to see is for the winner.
                self.judge(&Prepared { is_twin: true, ..copy }, seen, &loser)?;
            } else {
                self.judge(&copy, seen, winner)?;
            }
        }
        Ok(())
    }

    fn control(&mut self, action: &str, step: &'r Step) -> Result<(), Stop> {
        let spec = self.shared.spec;
        let parameters = self.variables.record(&step.with)?;
        let request =
            control_request(spec, Some((action, &parameters))).ok_or(Stop::Skip("no control service".into()))?;
        self.shared.pace(1);
        let (exchange, failure) = self.shared.exchange(request);
        let (seen, status) = match (&exchange.response, failure) {
            (_, Some(NoResponse::Unreachable(cause))) => return Err(Stop::Unreachable(cause)),
            (Some(response), _) => (observe_status(response), response.status),
            (None, cause) => return Err(Stop::Error(format!("control action `{action}`: {}", either(cause)))),
        };
        self.exchanges.push(exchange);
        match status {
            200..300 => {}
            501 => return Err(Stop::Skip(format!("the control service does not have the action `{action}`"))),
            _ => return Err(Stop::Error(format!("control action `{action}` got {}", seen.describe()))),
        }
        let rule = step.expect.0.first().unwrap_or(&spec.judging().readable);
        for Mismatch { rule: name, expected, got } in
            self.matching(None, &step.see, &seen.values, Context { sent: &[], rule })
        {
            let rule = &spec.rules[name];
            let (says, sent) = (rule.cite(), format!("control action {action}"));
            let finding = Finding { rule: name.to_owned(), level: rule.level, says, sent, expected, got };
            self.findings.extend((rule.level > Level::Open).then_some(finding));
        }
        self.unless_failed(())
    }
}
