//! Plays one case's steps against a target, and judges each response.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;

use super::expectation::Expectation;
use super::matching::{Context, Matcher, Pools};
use super::observe::{Mismatch, Observation, observe, observe_status};
use super::plan::{channel_for, check_step};
use super::results::{Exchange, Finding};
use crate::binding::{self, CONTROL_TOKEN, FORM, Request, Response};
use crate::generate::{Identifiers, Unset, Variables, expected_rules};
use crate::message::{self, Record, Value};
use crate::spec::{AtOnce, Binding, Channel, Level, Message, Outcome, Probe, RequestDef, See, Spec, Step, quote};
use crate::target::{NoResponse, Target};
use crate::xml::Node;

/// What the cases of one run share.
pub struct Shared<'r> {
    pub spec: &'r Spec,
    pub target: &'r dyn Target,
    pub identifiers: &'r Identifiers,
    pools: Pools,
    sessions: AtomicU64,
}

impl<'r> Shared<'r> {
    pub fn new(spec: &'r Spec, target: &'r dyn Target, identifiers: &'r Identifiers) -> Self {
        Self { spec, target, identifiers, pools: Pools::default(), sessions: AtomicU64::new(0) }
    }
}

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
}

/// A step's request, ready to go.
pub struct Prepared<'r> {
    step: &'r Step,
    def: &'r RequestDef,
    channel: &'r Channel,
    pub request: Request,
    /// The values before `spoil`, and after.
    usual: Record,
    values: Record,
    is_twin: bool,
}

impl<'r> Session<'r> {
    pub fn new(shared: &'r Shared<'r>, channel: Option<&'r str>) -> Self {
        let (cookies, findings, choices, exchanges) = Default::default();
        let variables = Variables::new(shared.spec, shared.identifiers);
        Self {
            shared,
            serial: shared.sessions.fetch_add(1, Ordering::Relaxed),
            channel,
            variables,
            cookies,
            findings,
            choices,
            exchanges,
        }
    }

    pub fn play(&mut self, step: &'r Step) -> Result<(), Stop> {
        (0..step.times.max(1)).try_for_each(|_| self.play_once(step))
    }

    fn play_once(&mut self, step: &'r Step) -> Result<(), Stop> {
        let spec = self.shared.spec;
        if step.if_offered && check_step(spec, step, self.channel).is_err() {
            return Ok(());
        }
        if let Some(action) = &step.control {
            return self.control(action, step);
        }
        let expectation = Expectation::of(spec, expected_rules(spec, step), &step.or.0);
        if let Some(race) = &step.at_once {
            return self.race(step, race, &expectation);
        }
        let prepared = self.prepare(step)?;
        let seen = self.send(&prepared)?;
        let outcome = self.judge(&prepared, &seen, &expectation)?;
        if step.is_spoilt() && !outcome.is_success() {
            self.twin(prepared, expectation.level)?;
        }
        let is_as_planned = expectation.level == Level::Open || outcome.is_success() != expectation.is_refusal;
        let proceeds = step.proceed.is_empty() || step.proceed.iter().any(|pattern| pattern.matches(&outcome));
        if is_as_planned && proceeds { Ok(()) } else { Err(Stop::Judged) }
    }

    pub fn prepare(&mut self, step: &'r Step) -> Result<Prepared<'r>, Stop> {
        let spec = self.shared.spec;
        let def = &spec.requests[&step.send];
        let channel = channel_for(spec, step, self.channel).map_err(Stop::Skip)?;
        let inherited = def.with.iter().filter(|(key, _)| !step.with.contains_key(*key));
        let usual = self.variables.record(inherited.chain(&step.with))?;
        let values = usual.clone().merged(self.variables.record(&step.spoil)?);
        let root = message::build(&spec.shapes[&def.message], &values, step.twice.as_deref());
        let request = self.address(channel, root, step.probe)?;
        Ok(Prepared { step, def, channel, request, usual, values, is_twin: false })
    }

    fn address(&self, channel: &Channel, root: Node, probe: Option<Probe>) -> Result<Request, Stop> {
        let spec = self.shared.spec;
        let mut request = binding::request(spec, channel, root, probe);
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

    /// A refusal counts only if the same request, unspoilt, is accepted.
    fn twin(&mut self, spoilt: Prepared<'r>, level: Level) -> Result<(), Stop> {
        let (spec, def) = (self.shared.spec, spoilt.def);
        let renewed = self.variables.record(def.with.iter().filter(|(key, _)| def.renew.contains(key)))?;
        let values = spoilt.usual.clone().merged(renewed);
        let root = message::build(&spec.shapes[&def.message], &values, None);
        let twin = Prepared { request: self.address(spoilt.channel, root, None)?, values, is_twin: true, ..spoilt };
        let seen = self.send(&twin)?;
        if level < Level::Must && seen.outcome.as_ref().is_some_and(Outcome::is_success) {
            // What a doubtful request leaves behind is as doubtful.
            return Ok(());
        }
        self.judge(&twin, &seen, &Expectation::of(spec, &def.expect.0, &[])).map(drop)
    }

    fn reply_to(&self, prepared: &Prepared) -> &'r Message {
        self.shared.spec.reply_to(&self.shared.spec.shapes[&prepared.def.message])
    }

    pub fn send(&mut self, prepared: &Prepared<'r>) -> Result<Observation<'r>, Stop> {
        self.receive(prepared, self.shared.target.exchange(&prepared.request))
    }

    fn receive(
        &mut self,
        prepared: &Prepared<'r>,
        answer: Result<Response, NoResponse>,
    ) -> Result<Observation<'r>, Stop> {
        let (spec, request) = (self.shared.spec, prepared.request.clone());
        match answer {
            Ok(response) => {
                let seen = observe(spec, prepared.channel, self.reply_to(prepared), &response);
                if matches!(spec.services[&prepared.channel.service].binding, Binding::Query) {
                    let set = response.headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case("set-cookie"));
                    let pairs = set.filter_map(|(_, cookie)| cookie.split(';').next()?.split_once('='));
                    self.cookies.extend(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())));
                }
                self.exchanges.push(Exchange { request, response: Some(response) });
                Ok(seen)
            }
            Err(NoResponse::Broken(cause)) => {
                self.exchanges.push(Exchange { request, response: None });
                let mismatch =
                    Mismatch { rule: &spec.judging().answers, expected: "a whole response".into(), got: cause };
                self.find(prepared, &mismatch, Level::Must);
                Err(Stop::Broken)
            }
            Err(NoResponse::Unreachable(cause)) => Err(Stop::Unreachable(cause)),
        }
    }

    /// Records a mismatch at its rule's level, or at `cap` if that is lower.
    pub fn find(&mut self, prepared: &Prepared, mismatch: &Mismatch, cap: Level) {
        let rule = &self.shared.spec.rules[mismatch.rule];
        let level = rule.level.min(cap);
        let is_repeat =
            self.findings.iter().any(|it| it.rule == mismatch.rule && it.got == mismatch.got && it.level == level);
        if level > Level::Open && !is_repeat {
            self.findings.push(Finding {
                rule: mismatch.rule.to_owned(),
                level,
                says: rule.cite(),
                sent: prepared.describe(self.shared.spec),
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
        let shape = &spec.shapes[&prepared.def.message];
        let (mut sent, violations) = message::inspect(spec, shape, &message::build(shape, &prepared.values, None));
        // An endpoint need not repeat a value that is wrong, nor find much in a request that it cannot read.
        violations.iter().for_each(|violation| sent.forget(&shape.fields[violation.field].key));
        let is_spoilt = step.is_spoilt() && !prepared.is_twin;
        let cap = match (is_spoilt, outcome.is_success()) {
            (true, false) if step.spoil.is_empty() => Level::Open,
            (_, false) if !violations.is_empty() => expectation.level.min(Level::Should),
            _ => expectation.level,
        };
        let checks =
            prepared.def.replies.iter().filter(|(_, check)| check.on.iter().any(|pattern| pattern.matches(outcome)));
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
        let mut matcher =
            Matcher { spec: self.shared.spec, reply, variables: &mut self.variables, pools, mismatches: Vec::new() };
        matcher.check(see, values, context);
        matcher.mismatches
    }

    fn race(&mut self, step: &'r Step, race: &'r AtOnce, winner: &Expectation<'r>) -> Result<(), Stop> {
        let copies = (0..race.copies).map(|_| self.prepare(step)).collect::<Result<Vec<_>, _>>()?;
        let (target, start) = (self.shared.target, &Barrier::new(copies.len()));
        let answers = super::in_parallel(copies.len(), |copy| {
            start.wait();
            target.exchange(&copies[copy].request)
        });
        let seen = copies
            .iter()
            .zip(answers)
            .map(|(copy, answer)| self.receive(copy, answer))
            .collect::<Result<Vec<_>, _>>()?;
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
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.extend_pairs(parameters.entries().map(|(key, _)| (key, parameters.str(key))));
        let request =
            control_request(spec, Some((action, form.finish()))).ok_or(Stop::Skip("no control service".into()))?;
        let response = self.shared.target.exchange(&request).map_err(|failure| match failure {
            NoResponse::Unreachable(cause) => Stop::Unreachable(cause),
            NoResponse::Broken(cause) => Stop::Error(format!("control action `{action}`: {cause}")),
        })?;
        let (seen, status) = (observe_status(&response), response.status);
        self.exchanges.push(Exchange { request, response: Some(response) });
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

/// An action with its form, or with none the request that lists the actions.
pub fn control_request(spec: &Spec, action: Option<(&str, String)>) -> Option<Request> {
    let path = spec.profile.services.get(spec.control_service()?)?;
    let request = action
        .map_or_else(|| Request::get(path), |(action, form)| Request::post(format!("{path}/{action}"), FORM, form));
    Some(spec.profile.control_token.iter().fold(request, |request, token| request.with_header(CONTROL_TOKEN, token)))
}

impl Prepared<'_> {
    /// The request by name, and how it differs from the usual one.
    fn describe(&self, spec: &Spec) -> String {
        let (step, shape) = (self.step, &spec.shapes[&self.def.message]);
        let label = |key: &str| shape.index_of(key).map_or_else(|| key.to_owned(), |index| shape.label(index));
        let spoilt = |is_twin: bool| step.spoil.keys().filter(move |_| !is_twin);
        let change = |key: &String| {
            Some(match self.values.get(key)? {
                Value::Text(text) if text.chars().count() > 16 => {
                    format!("{} of {} characters: {}", label(key), text.chars().count(), quote(text))
                }
                Value::Text(text) => format!("{} {}", label(key), quote(text)),
                Value::Present => label(key),
                Value::Absent => format!("no {}", label(key)),
                Value::Rows(rows) => format!("{} of {}", rows.len(), label(key)),
            })
        };
        let mut changes: Vec<_> = spoilt(self.is_twin).chain(step.with.keys()).filter_map(change).collect();
        let mut name = step.send.clone();
        if !self.is_twin {
            changes.extend(step.twice.as_ref().map(|key| format!("{} twice", label(key))));
            changes.extend(step.probe.map(|probe| format!("the probe {}", probe.name())));
        } else if step.is_spoilt() {
            name = format!("a valid {name}, after its spoilt twin was refused,");
        }
        let with = if changes.is_empty() { String::new() } else { format!(", with {}", changes.join(", ")) };
        format!("{name} by {}{with}", self.channel.name)
    }
}
