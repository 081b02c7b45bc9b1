//! Plays one case's steps against a target, and judges each response.

use std::sync::Barrier;
use std::sync::atomic::Ordering;

use super::cause::{self, Cause, defect_id};
use super::expectation::Expectation;
use super::findings::{Findings, Occasion};
use super::matching::{Context, Matcher};
use super::observe::{Mismatch, Observation, observe, observe_status};
use super::obstacle::{Obstacle, Trouble};
use super::plan::{check_step, plainest_cases};
use super::prepare::{Prepared, control_request};
use super::{Exchange, Finding, Shared, audit, snapshot};
use crate::binding::soap::Defect;
use crate::binding::{self, Carrier, Direction, Request, Unopened};
use crate::generate::{Identifiers, Unset, Variables};
use crate::message::{self, Record};
use crate::spec::{AtOnce, Binding, Class, Level, Message, Outcome, ReplyCheck, See, Step, Term, Tests, terms};
use crate::target::{Cookies, NoResponse};

/// Why a case ends before its last step.
#[derive(Debug)]
pub enum Stop {
    /// What has been judged so far is the verdict.
    Judged,
    Skip(String),
    Error(String),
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
    /// The unusual value that a derived case sends through a variable.
    pub varied: Option<String>,
    cookies: Cookies<'r>,
    pub findings: Findings,
    /// What the endpoint did where the guide leaves it open.
    pub choices: Vec<String>,
    pub exchanges: Vec<Exchange>,
    /// The values that were taken from replies.
    pub saved: Vec<String>,
    pub trouble: Option<Trouble>,
    /// A request that never left, as there was no connection.
    pub unsent: Option<Exchange>,
    /// The service that took the last request, if that succeeded.
    pub accepted_by: Option<&'r str>,
    /// The exchange that is being judged, and its outcome.
    judging: (usize, Option<Outcome>),
    /// A step that was due to succeed got a business refusal.
    pub was_refused: bool,
    pub replies: Vec<String>,
    /// The steps that have been played.
    history: Vec<&'r str>,
}

impl<'r> Session<'r> {
    pub fn new(shared: &'r Shared<'r>, identifiers: &'r Identifiers, channel: Option<&'r str>) -> Self {
        let (findings, choices, exchanges, saved, was_refused, replies, history) = Default::default();
        let (trouble, unsent, accepted_by, judging) = Default::default();
        let (serial, variables) =
            (shared.sessions.fetch_add(1, Ordering::Relaxed), Variables::new(shared.spec, identifiers));
        Self {
            shared,
            serial,
            channel,
            variables,
            varied: None,
            cookies: Cookies::new(shared.spec.base_url()),
            findings,
            choices,
            exchanges,
            saved,
            trouble,
            unsent,
            accepted_by,
            judging,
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
        if step.wait > 0 {
            self.shared.target.let_pass(std::time::Duration::from_secs(step.wait.into()));
        }
        self.variables.clock = self.shared.target.now();
        if let Some(action) = &step.control {
            return self.control(action, step);
        }
        let expectation = Expectation::of_step(spec, step);
        if let Some(race) = &step.at_once {
            return self.race(step, race, &expectation);
        }
        let prepared = self.prepare(step)?;
        let seen = self.send(&prepared)?;
        if self.lost_its_credentials(&prepared, &seen) {
            return Err(Stop::Skip(
                "it breaks the envelope, and with it the WS-Security header that lets it in".into(),
            ));
        }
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
        let is_as_planned = if step.if_accepted { outcome.is_success() } else { is_as_planned };
        if is_as_planned && proceeds { Ok(()) } else { Err(Stop::Judged) }
    }

    fn prepare(&mut self, step: &'r Step) -> Result<Prepared<'r>, Stop> {
        Prepared::new(self.shared.spec, step, self.channel, &mut self.variables)
    }

    /// Whether the last request was turned away for a header that it could not carry.
    fn lost_its_credentials(&self, prepared: &Prepared, seen: &Observation) -> bool {
        let spec = self.shared.spec;
        let has_no_envelope = |Exchange { request, .. }: &Exchange| {
            let carrier = Carrier::of(spec, &prepared.channel.service, prepared.channel.version);
            let opened = carrier.open(Direction::Request, &request.body, None, |_, _| ());
            matches!(opened, Err(Unopened::Envelope(_) | Unopened::Soap(Defect::NoEnvelope(_) | Defect::Version(_))))
        };
        spec.profile.username_token.is_some()
            && (seen.is_security_fault || matches!(seen.outcome, Some(Outcome::Http(401 | 403))))
            && self.exchanges.last().is_some_and(has_no_envelope)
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
        Ok(self.cookies.add_to(request))
    }

    fn send(&mut self, prepared: &Prepared<'r>) -> Result<Observation<'r>, Stop> {
        let request = self.address(prepared)?;
        self.shared.pace(1);
        self.shared.health.note_sent(prepared.describe());
        self.receive(prepared, self.shared.exchange(request))
    }

    /// Only a case's first trouble counts, as the rest may follow from it.
    fn note_trouble(&mut self, obstacle: Obstacle, exchange: usize, service: &str, got: String) {
        self.trouble.get_or_insert_with(|| Trouble { obstacle, exchange, service: service.to_owned(), got });
    }

    /// Keeps an exchange and its cookies. An error ends the case, and is no finding.
    fn record(&mut self, service: &str, exchange: Exchange, failure: Option<&NoResponse>) -> Result<(), Stop> {
        if let Some(failure) = failure {
            self.note_trouble(Obstacle::of_failure(failure), self.exchanges.len(), service, failure.to_string());
        }
        if let Some(failure @ (NoResponse::Unreachable(_) | NoResponse::SetUp(_))) = failure {
            self.unsent = Some(exchange);
            return Err(Stop::Error(failure.to_string()));
        }

        let cookies = exchange.response.as_ref().map(|response| self.cookies.keep(&exchange.request, response));
        if let Some(values) = cookies.filter(|values| !values.is_empty()) {
            self.saved.extend(values);
            if !matches!(self.shared.spec.services[service].binding, Binding::Query) {
                self.shared.sets_cookies.store(true, Ordering::Relaxed);
            }
        }
        self.exchanges.push(exchange);
        Ok(())
    }

    fn receive(
        &mut self,
        prepared: &Prepared<'r>,
        (exchange, failure): (Exchange, Option<NoResponse>),
    ) -> Result<Observation<'r>, Stop> {
        let (spec, reply, index) = (self.shared.spec, self.reply_to(prepared), self.exchanges.len());
        self.record(&prepared.channel.service, exchange, failure.as_ref())?;

        let Some(response) = &self.exchanges[index].response else {
            let got = failure.map(|cause| cause.to_string()).unwrap_or_default();
            let mismatch = Mismatch::new(&spec.judging().answers, "a whole response", got);
            self.judging = (index, None);
            self.find(prepared, (&mismatch, cause::of_silence(prepared)), Level::Must, |_| true);
            return Err(Stop::Judged);
        };

        let seen = Observation { exchange: index, ..observe(spec, prepared.channel, reply, response) };
        if self.shared.settings.keeps_replies {
            let (request, drawn) = (&prepared.step.send, &self.variables.drawn);
            self.replies.push(snapshot::describe(request, reply, &seen, &prepared.values, drawn, &self.saved));
        }
        Ok(seen)
    }

    /// Notes a response that may not be the endpoint's own, unless it is the very one that was asked for.
    fn look_for_trouble(&mut self, service: &str, seen: &Observation, expectation: &Expectation) {
        let Some(response) = &self.exchanges[seen.exchange].response else { return };
        let is_permitted = seen.outcome.as_ref().is_some_and(|outcome| expectation.broken_by(outcome).is_none());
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
    fn find(
        &mut self,
        prepared: &Prepared<'r>,
        found: (&Mismatch, Cause),
        cap: Level,
        is_fatal: impl FnOnce(&str) -> bool,
    ) {
        let (exchange, outcome) = (self.judging.0, self.judging.1.as_ref());
        self.findings.add(
            self.shared.spec,
            Occasion { prepared, exchange, outcome, history: &self.history },
            found,
            cap,
            is_fatal,
        );
    }

    /// Records something wrong in a reply. The case goes on, so that one defect does not hide the next, unless later
    /// steps need that field, or it `shows_state` that is wrong in a way that the baseline does not know.
    fn find_in_reply(&mut self, prepared: &Prepared<'r>, mismatch: &Mismatch, cap: Level, shows_state: bool) {
        let saves = |(key, term): (&str, &Term<Tests>)| {
            key == mismatch.place && term.table().is_some_and(|it| it.save.is_some())
        };
        let is_needed = self.judging.1.is_none() || terms(&prepared.step.see).into_iter().any(saves);
        let is_known = self.shared.settings.is_known;
        let cause = cause::of_reply(&format!("`{}`", prepared.step.send), mismatch);
        self.find(prepared, (mismatch, cause), cap, |defect| is_needed || (shows_state && !is_known("", defect)));
    }

    fn unless_failed<T>(&self, value: T) -> Result<T, Stop> {
        if self.findings.ends_case { Err(Stop::Judged) } else { Ok(value) }
    }

    /// Judges a whole response. A failure stops the case.
    pub fn judge(
        &mut self,
        prepared: &Prepared<'r>,
        seen: &Observation<'r>,
        expectation: &Expectation<'r>,
    ) -> Result<Outcome, Stop> {
        let service = prepared.channel.service.as_str();
        self.look_for_trouble(service, seen, expectation);
        self.judging = (seen.exchange, seen.outcome.clone());
        self.accepted_by = seen.outcome.as_ref().is_some_and(Outcome::is_success).then_some(service);

        let broken = seen.outcome.as_ref().and_then(|outcome| Some((outcome, expectation.broken_by(outcome)?)));
        if let Some((outcome, (rule, level))) = broken {
            let code = if let Some(Outcome::Code(code, _)) = &seen.outcome {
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
        let status = self.exchanges[seen.exchange].response.as_ref().map(|response| Outcome::Http(response.status));
        let is_tolerated = expectation.level == Level::Must
            && status.and_then(|status| expectation.broken_by(&status)).is_some_and(|(_, level)| level < Level::Must);
        for mismatch in &seen.mismatches {
            let is_excused = is_tolerated && mismatch.rule == self.shared.spec.judging().status;
            self.find_in_reply(prepared, mismatch, if is_excused { Level::Should } else { Level::Must }, false);
        }
        let outcome = seen.outcome.clone().ok_or(Stop::Judged)?;
        let is_due = outcome.is_success() != expectation.is_refusal || expectation.level == Level::Open;
        let is_due = if prepared.step.if_accepted { outcome.is_success() } else { is_due };
        if is_due {
            self.judge_values(prepared, seen, &outcome, expectation);
        }
        self.unless_failed(outcome)
    }

    /// A derived case may put its unusual value in a variable, and the set-up is then the first to send it.
    fn cause_of_outcome(&self, prepared: &Prepared, expectation: &Expectation, rule: &str, outcome: &Outcome) -> Cause {
        let spec = self.shared.spec;
        let sent = self
            .varied
            .iter()
            .find_map(|value| prepared.values.entries().find(|(key, _)| prepared.values.text(key) == Some(value)));
        match sent.filter(|_| !expectation.is_refusal && !outcome.is_success() && !prepared.step.is_spoilt()) {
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
        outcome: &Outcome,
        expectation: &Expectation<'r>,
    ) {
        let (spec, step) = (self.shared.spec, prepared.step);
        let shape = prepared.shape;
        let applies = |(_, check): &(&String, &ReplyCheck)| check.on.iter().any(|pattern| pattern.matches(outcome));
        if step.see.is_empty() && !prepared.def.replies.iter().any(|check| applies(&check)) {
            return;
        }
        let (mut sent, violations) = message::inspect(spec, shape, &prepared.values);
        // An endpoint need not repeat a value that is wrong, nor find much in a request that it cannot read.
        violations.iter().for_each(|violation| sent.forget(&shape.outline[violation.field].key));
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
        let checks = checks.map(|(rule, check)| (rule.as_str(), &check.see, cap, false));
        let own = (!prepared.is_twin).then_some((expectation.code_rule, &step.see, Level::Must, true));
        for (rule, see, cap, shows_state) in checks.chain(own) {
            for mismatch in self.matching(
                Some(self.reply_to(prepared)),
                see,
                &seen.values,
                Context { sent: &[&sent], rule, key: "" },
            ) {
                self.find_in_reply(prepared, &mismatch, cap, shows_state);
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
        self.get_cookie(&copies[0].channel.service)?;
        let requests = copies.iter().map(|copy| self.address(copy)).collect::<Result<Vec<_>, _>>()?;
        let (shared, start, earlier) = (self.shared, &Barrier::new(copies.len()), self.replies.len());
        shared.pace(copies.len());
        shared.health.note_sent(format!("{}, {} times at once", copies[0].describe(), copies.len()));
        let answers = super::in_parallel(copies.len(), |copy| {
            let request = requests[copy].clone();
            start.wait();
            let (exchange, failure) = shared.exchange(request);
            (Exchange { is_concurrent: true, ..exchange }, failure)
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
            self.judging = (seen[0].exchange, seen[0].outcome.clone());
            let summary = format!(
                "{successes} of {} copies of `{}` that are sent at once succeed; only one may",
                copies.len(),
                step.send
            );
            let cause = Cause { place: "race".into(), summary, ..Cause::default() };
            let mismatch = Mismatch::new(loser.rule, expected, format!("{successes} successes"));
            self.find(&copies[0], (&mismatch, cause), Level::Must, |_| true);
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

    /// Behind a balancer that pins a client by a cookie, copies sent at once with no cookie would reach several nodes.
    fn get_cookie(&mut self, service: &str) -> Result<(), Stop> {
        let shared = self.shared;
        if !self.cookies.is_empty() || !shared.sets_cookies.load(Ordering::Relaxed) {
            return Ok(());
        }
        let Some((_, case)) = plainest_cases(shared).into_iter().find(|(own, _)| *own == service) else {
            return Ok(());
        };
        let mut variables = Variables::new(shared.spec, &shared.identifiers);
        let first = case.scenario.steps.iter().find(|step| step.control.is_none());
        let Some(Ok(plain)) =
            first.map(|step| Prepared::new(shared.spec, step, case.channel.as_deref(), &mut variables))
        else {
            return Ok(());
        };

        shared.pace(1);
        let (exchange, failure) = shared.exchange(plain.request(shared.spec));
        self.variables.drawn.extend(variables.drawn);
        self.record(service, exchange, failure.as_ref())
    }

    fn control(&mut self, action: &str, step: &'r Step) -> Result<(), Stop> {
        let spec = self.shared.spec;
        let parameters = self.variables.record(&step.with)?;
        let request =
            control_request(spec, Some((action, &parameters))).ok_or(Stop::Skip("no control service".into()))?;
        self.shared.pace(1);
        self.shared.health.note_sent(format!("control action {action}"));
        let (service, index) = (spec.control_service().unwrap_or_default(), self.exchanges.len());
        let url = self.shared.target.as_http().map_or_else(|| request.path.clone(), |http| http.url_of(&request.path));
        let (exchange, failure) = self.shared.exchange(self.cookies.add_to(request));
        self.record(service, exchange, failure.as_ref())?;

        let Some(response) = &self.exchanges[index].response else {
            let cause = failure.map(|cause| cause.to_string()).unwrap_or_default();
            return Err(Stop::Error(format!("control action `{action}`: {cause}")));
        };
        let (seen, status) = (observe_status(response), response.status);
        let obstacle = Obstacle::of_response(response, &seen, &Binding::Control);
        if let Some(obstacle) =
            obstacle.filter(|it| *it != Obstacle::Foreign || !matches!(status, 200..300 | 400 | 501))
        {
            self.note_trouble(obstacle, index, service, seen.describe());
        }
        match status {
            200..300 => {}
            501 => return Err(Stop::Skip(format!("the control service does not have the action `{action}`"))),
            _ => return Err(Stop::Error(format!("control action `{action}` at {url} got {}", seen.describe()))),
        }
        let rule = step.expect.0.first().unwrap_or(&spec.judging().readable);
        for mismatch in self.matching(None, &step.see, &seen.values, Context { sent: &[], rule, key: "" }) {
            let (rule, sent) = (&spec.rules[mismatch.rule], format!("control action {action}"));
            let finding = Finding {
                defect: defect_id(spec.name(), mismatch.rule, &mismatch.place),
                summary: cause::of_reply(&format!("the control action `{action}`"), &mismatch).summary,
                exchange: Some(index),
                ..Finding::new(mismatch.rule, rule.level, rule.cite(), sent, &mismatch.expected, &mismatch.got)
            };
            self.findings.all.extend((rule.level > Level::Open).then_some(finding));
            self.findings.ends_case |= rule.level == Level::Must;
        }
        self.unless_failed(())
    }
}
