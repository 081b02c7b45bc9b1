//! Plays one case's steps against a target.
//!
//! This file sends a request and reads what comes. `judge` holds that to the rules, `race` sends copies at once, and
//! `control` asks the control service. `call` sends a contract's operation, and `verdicts` judges that. In a sequence,
//! `records` also holds each call to the `ledger`, and to the spec's script if the service is `modelled`. `owning`
//! notes the records and the tokens that calls have given the run.

mod call;
mod control;
mod judge;
mod owning;
mod race;
mod records;
mod verdicts;

use std::sync::Arc;
use std::sync::atomic::Ordering;

pub use call::{Answer, Transcript, describe_changes};

use super::Shared;
use super::plan::check_step;
use crate::binding;
use crate::binding::envelope::Defect;
use crate::binding::{Codec, Direction, Request, Unopened};
use crate::checks::findings::Findings;
use crate::checks::{audit, ledger, snapshot};
use crate::exchange::cause;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::{Mismatch, Observation, observe};
use crate::exchange::obstacle::{Obstacle, Trouble};
use crate::exchange::prepare::Prepared;
use crate::exchange::stop::Stop;
use crate::exchange::workarounds::Workarounds;
use crate::generate::{Identifiers, Variables};
use crate::results::HttpExchange;
use crate::spec::{Binding, Level, Message, ReplyCode, Step, StepKey};
use crate::target::{Cookies, NoResponse};
use crate::threads::lock;

/// One case that is being played: its variables, its cookies, and what has been sent and found so far.
pub struct Session<'r> {
    shared: &'r Shared<'r>,
    serial: u64,
    workarounds: Arc<Workarounds>,
    channel: Option<&'r str>,
    pub variables: Variables<'r>,
    /// The unusual value that a derived case sends through a variable.
    pub varied: Option<String>,
    cookies: Cookies<'r>,
    pub findings: Findings,
    /// What the endpoint did where the guide leaves it open.
    pub choices: Vec<String>,
    pub exchanges: Vec<HttpExchange>,
    /// The values that were taken from replies.
    pub captured: Vec<String>,
    pub trouble: Option<Trouble>,
    /// A request that never left, as there was no connection.
    pub unsent: Option<HttpExchange>,
    /// The service that took the last request, if that succeeded.
    pub accepted_by: Option<&'r str>,
    /// The exchange that is being judged, and its outcome.
    judging: (usize, Option<ReplyCode>),
    /// A step that was due to succeed got a business refusal.
    pub was_refused: bool,
    pub replies: Vec<String>,
    /// For snapshots: the numbers in its requests, by which an echo is told from chance.
    numbers_sent: foldhash::HashSet<String>,
    /// What the last call of an operation got.
    pub answer: Option<Answer>,
    /// The same for each of its calls, with the operation's name.
    pub answers: Vec<(String, Answer)>,
    /// It is a scenario that the user has written.
    pub is_authored: bool,
    /// Every call gets fresh identifiers, so that a read asks for what a create has made.
    pub is_all_fresh: bool,
    /// Why a call of a sequence was left out for safety's sake, if one was.
    pub held_back: Option<String>,
    /// For a sequence of calls: what it has written, and the spec's model if it has one.
    ledger: Option<ledger::Ledger<'r>>,
    lockstep: Option<crate::checks::model::Lockstep>,
    pub transcripts: Vec<Transcript>,
    /// The records that its calls have created and not deleted: the operation that would delete each, and its id.
    pub created: Vec<(&'r crate::spec::Link, String)>,
    /// The steps that have been played.
    history: Vec<&'r str>,
    /// The same for calls of operations, in words.
    calls_so_far: Vec<String>,
}

impl<'r> Session<'r> {
    pub fn new(shared: &'r Shared<'r>, identifiers: &'r Identifiers, channel: Option<&'r str>) -> Self {
        let (findings, choices, exchanges, captured, was_refused, replies, history) = Default::default();
        let (trouble, unsent, accepted_by, judging) = Default::default();
        let (serial, workarounds) =
            (shared.sessions.fetch_add(1, Ordering::Relaxed), lock(&shared.health.workarounds).clone());
        let variables = Variables::new(shared.spec, identifiers).with_patterns(&workarounds.fresh_patterns);
        Self {
            shared,
            serial,
            workarounds,
            channel,
            variables,
            varied: None,
            cookies: Cookies::new(shared.spec.base_url()),
            findings,
            choices,
            exchanges,
            captured,
            trouble,
            unsent,
            accepted_by,
            judging,
            was_refused,
            replies,
            numbers_sent: Default::default(),
            answer: None,
            answers: Vec::new(),
            is_authored: false,
            is_all_fresh: false,
            held_back: None,
            ledger: None,
            lockstep: None,
            transcripts: Vec::new(),
            created: Vec::new(),
            history,
            calls_so_far: Vec::new(),
        }
    }

    pub fn play(&mut self, step: &'r Step) -> Result<(), Stop> {
        (0..step.timing.times.max(1)).try_for_each(|_| self.play_once(step))?;
        self.history.push(&step.operation);
        Ok(())
    }

    fn play_once(&mut self, step: &'r Step) -> Result<(), Stop> {
        let timing = step.timing;
        if timing.if_offered && check_step(self.shared.spec, step, self.channel).is_err() {
            return Ok(());
        }
        if timing.wait > 0 {
            self.shared.target.let_pass(std::time::Duration::from_secs(timing.wait.into()));
        }
        self.variables.clock = self.shared.target.now();
        match step.key {
            StepKey::Send => self.request(step),
            StepKey::Call => self.call_for_each_record(step),
            StepKey::Control => self.control(step),
        }
    }

    fn request(&mut self, step: &'r Step) -> Result<(), Stop> {
        let spec = self.shared.spec;
        let expectation = Expectation::of_step(spec, step);
        if let Some(race) = &step.concurrent {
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
        if step.is_mutated() && !outcome.is_success() {
            self.control_request(prepared, expectation.level)?;
        }

        // Later steps count on the state that this one was meant to leave.
        let is_idle = expectation.names.iter().any(|rule| spec.rules[rule].changes_nothing);
        let is_as_planned =
            is_idle || expectation.level == Level::Open || outcome.is_success() != expectation.is_refusal;
        let proceeds = step.proceed.is_empty() || step.proceed.iter().any(|pattern| pattern.matches(&outcome));
        let is_as_planned = if step.if_accepted { outcome.is_success() } else { is_as_planned };
        if is_as_planned && proceeds { Ok(()) } else { Err(Stop::Judged) }
    }

    fn prepare(&mut self, step: &'r Step) -> Result<Prepared<'r>, Stop> {
        let mut prepared = Prepared::new(self.shared.spec, step, self.channel, &mut self.variables)?;
        self.workarounds.apply(&mut prepared);
        match self.workarounds.blocker_of(self.shared.spec, &prepared).filter(|_| self.shared.settings.blocks) {
            Some(case) => Err(Stop::Skip(format!("blocked by {case}, which is refused"))),
            None => Ok(prepared),
        }
    }

    /// Whether the last request was turned away for a header that it could not carry.
    fn lost_its_credentials(&self, prepared: &Prepared, seen: &Observation) -> bool {
        let spec = self.shared.spec;
        let has_no_envelope = |HttpExchange { request, .. }: &HttpExchange| {
            let codec = Codec::of(spec, &prepared.channel.service, prepared.channel.version);
            let opened = codec.open(Direction::Request, &request.body, None, |_, _| ());
            matches!(opened, Err(Unopened::Envelope(_) | Unopened::Soap(Defect::NoEnvelope(_) | Defect::Version(_))))
        };
        spec.profile.username_token.is_some()
            && (seen.is_security_fault || matches!(seen.code, Some(ReplyCode::Http(401 | 403))))
            && self.exchanges.last().is_some_and(has_no_envelope)
    }

    /// A refusal counts only if the same request, unmutated, is accepted.
    fn control_request(&mut self, mutated: Prepared<'r>, level: Level) -> Result<(), Stop> {
        let def = mutated.def;
        let control_request = mutated.control_request(&mut self.variables)?;
        let seen = self.send(&control_request)?;
        if level < Level::Must && seen.code.as_ref().is_some_and(ReplyCode::is_success) {
            // What a doubtful request leaves behind is as doubtful.
            return Ok(());
        }
        self.judge(&control_request, &seen, &Expectation::of(self.shared.spec, &def.expect.0, &[])).map(drop)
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
    fn record(&mut self, service: &str, exchange: HttpExchange, failure: Option<&NoResponse>) -> Result<(), Stop> {
        if let Some(failure) = failure {
            self.note_trouble(Obstacle::of_failure(failure), self.exchanges.len(), service, failure.to_string());
        }
        if let Some(failure @ (NoResponse::Unreachable(_) | NoResponse::SetUp(_))) = failure {
            self.unsent = Some(exchange);
            return Err(Stop::Error(failure.to_string()));
        }

        let cookies = exchange.response.as_ref().map(|response| self.cookies.keep(&exchange.request, response));
        if let Some(values) = cookies.filter(|values| !values.is_empty()) {
            self.captured.extend(values);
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
        (exchange, failure): (HttpExchange, Option<NoResponse>),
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
            self.numbers_sent.extend(snapshot::numbers_in(&prepared.values));
            let fresh = snapshot::Fresh { drawn: &self.variables.drawn, numbers_sent: &self.numbers_sent };
            let request = &prepared.step.operation;
            self.replies.push(snapshot::describe(request, reply, &seen, &prepared.values, &fresh, &self.captured));
        }
        Ok(seen)
    }
}
