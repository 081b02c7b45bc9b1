//! Plays one case's steps against a target. Every step goes the same way, whatever kind of spec it is from.
//!
//! The `builder` makes a step's request, and the `wire` sends it. Its reply is read, and each check sees the exchange.
//! What the run needs to know besides is `observed`, and `own_records` notes the records and tokens that it was given.

mod builder;
mod observed;
mod own_records;
mod wire;

use std::time::Duration;

pub use observed::{Answer, Transcript};

use super::plan::check_step;
use super::shared::Shared;
use crate::checks::ledger::Ledger;
use crate::checks::{self, CaseState, Check};
use crate::exchange::expectation::Expectation;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply::Outcome;
use crate::exchange::snapshot::{self, Fresh};
use crate::exchange::stop::Stop;
use crate::exchange::{AnyRequest, Exchange, Prepared, Reply};
use crate::generate::{Case, Identifiers};
use crate::results::HttpExchange;
use crate::spec::{Level, Link, Step};
use crate::target::NoResponse;
use builder::Builder;
use observed::Observed;
use own_records::Success;
use wire::Wire;

/// One case that is being played.
pub struct Session<'r> {
    shared: &'r Shared<'r>,
    pub builder: Builder<'r>,
    pub wire: Wire<'r>,
    checks: Vec<Box<dyn Check>>,
    pub case: CaseState<'r>,
    pub observed: Observed<'r>,
    pub snapshot: Snapshot,
    /// The records that it has created and not deleted: the link that would delete each, and its id.
    pub created: Vec<(&'r Link, String)>,
}

/// A case's replies as a snapshot holds them.
#[derive(Default)]
pub struct Snapshot {
    pub replies: Vec<String>,
    /// The numbers in its requests, by which an echo is told from chance.
    numbers_sent: foldhash::HashSet<String>,
}

/// A request's reply, and which of the case's exchanges it belongs to.
struct Received<'r> {
    index: usize,
    reply: Reply<'r>,
}

/// How a request has fared among the copies of its step.
#[derive(Clone, Copy, Default)]
struct RaceResult {
    successes: usize,
    has_lost: bool,
}

impl<'r> Session<'r> {
    pub fn new(shared: &'r Shared<'r>, case: &'r Case, identifiers: &'r Identifiers) -> Self {
        let builder = Builder::new(shared, case);
        let mut state = CaseState::new(shared.spec, &shared.health.checks, builder.new_variables(identifiers));
        (state.secrets, state.is_known) = (shared.settings.secrets, shared.settings.is_known);
        state.ledger = case.scenario.resource.as_deref().map(Ledger::new);

        let (wire, checks) = (Wire::new(shared), checks::all(shared.spec));
        let (observed, snapshot, created) = Default::default();
        Self { shared, builder, wire, checks, case: state, observed, snapshot, created }
    }

    pub fn play(&mut self, step: &'r Step) -> Result<(), Stop> {
        if !step.timing.if_offered || check_step(self.shared.spec, step, self.builder.channel).is_ok() {
            (0..step.timing.times.max(1)).try_for_each(|_| self.play_once(step))?;
        }
        self.case.steps_played += 1;
        Ok(())
    }

    fn play_once(&mut self, step: &'r Step) -> Result<(), Stop> {
        if step.timing.wait > 0 {
            self.shared.target.let_pass(Duration::from_secs(step.timing.wait.into()));
        }
        self.case.variables.clock = self.shared.target.now();

        let copies = self.builder.build(step, &mut self.case)?;
        match &copies[..] {
            [] => Ok(()),
            [request] => self.play_alone(request),
            _ => self.play_race(&copies),
        }
    }

    /// Later findings say that they came after this request. The repeats and copies of one step are named once, unless
    /// each is about a record of its own.
    fn add_to_history(&mut self, request: &dyn Prepared) {
        let entry = (self.case.steps_played, request.describe_as_earlier_step());
        if self.case.history.last() != Some(&entry) {
            self.case.history.push(entry);
        }
    }

    fn play_alone(&mut self, request: &AnyRequest<'r>) -> Result<(), Stop> {
        let (received, expectation) = (self.send(std::slice::from_ref(request))?.remove(0), request.expectation());
        let goes_on = self.judge(&**request, &received, expectation.as_ref(), RaceResult::default())?;

        // A refusal counts only if the same request, unmutated, is accepted.
        if let Some(due) = expectation.filter(|_| request.step.is_mutated() && !received.reply.has_code_of_success())
            && let Some(control) = request.control_request(&mut self.case.variables)?
        {
            let received = self.send(std::slice::from_ref(&control))?.remove(0);
            // If the refusal was only a `should`, the mutated request may have stored something. A control request that
            // succeeds may then rightly get the code for a repeat, so only its failure is judged.
            if due.level == Level::Must || !received.reply.has_code_of_success() {
                self.judge(&*control, &received, control.expectation().as_ref(), RaceResult::default())?;
            }
        }
        self.add_to_history(&**request);
        if goes_on { Ok(()) } else { Err(Stop::Judged) }
    }

    fn play_race(&mut self, copies: &[AnyRequest<'r>]) -> Result<(), Stop> {
        // Behind a balancer that pins a client by a cookie, copies with no cookie would reach several nodes.
        let service = &copies[0].channel.service;
        if self.wire.lacks_a_cookie()
            && let Some(request) = self.builder.plainest_for(service, &mut self.case)
        {
            self.shared.pace(1);
            self.keep(service, self.shared.exchange(request))?;
        }

        let earlier = self.snapshot.replies.len();
        let mut all = Vec::from_iter(copies.iter().zip(self.send(copies)?));
        // Which copy wins is chance.
        self.snapshot.replies[earlier..].sort();

        let others = copies[0].step.concurrent.as_ref().map_or(&[][..], |race| &race.others.0);
        let successes = all.iter().filter(|(_, it)| it.reply.outcome == Outcome::Success).count();
        if !others.is_empty() {
            // A copy with no response may have been the winner, so it is judged before any other is called a loser.
            all.sort_by_key(|(_, it)| self.wire.exchanges[it.index].response.is_some());
        }
        for (copy, received) in &all {
            let has_lost = !others.is_empty() && successes == 1 && received.reply.outcome != Outcome::Success;
            let expectation = if has_lost { Some(Expectation::of(copy.spec, others, &[])) } else { copy.expectation() };
            let goes_on = self.judge(&***copy, received, expectation.as_ref(), RaceResult { successes, has_lost })?;
            self.add_to_history(&***copy);
            // Copies may fare differently, each as its rules permit, and still leave the state that later steps need.
            if !goes_on && !copy.is_specified() {
                return Err(Stop::Judged);
            }
        }
        Ok(())
    }

    /// Sends requests at the same moment, and reads the reply to each.
    fn send(&mut self, requests: &[AnyRequest<'r>]) -> Result<Vec<Received<'r>>, Stop> {
        let mut all = Vec::with_capacity(requests.len());
        for (request, answer) in requests.iter().zip(self.wire.send(requests)?) {
            let (index, failure) = (self.wire.exchanges.len(), answer.1.as_ref().map(NoResponse::to_string));
            self.keep(&request.channel.service, answer)?;

            let HttpExchange { request: sent, response, .. } = &self.wire.exchanges[index];
            let Some(response) = response else {
                all.push(Received { index, reply: Reply { words: failure.unwrap_or_default(), ..Reply::default() } });
                continue;
            };
            let reply = request.read(sent, response);
            if self.shared.settings.keeps_replies && self.case.ledger.is_none() {
                self.snapshot.add(&**request, &reply, &self.case);
            }
            all.push(Received { index, reply });
        }
        Ok(all)
    }

    fn keep(&mut self, service: &str, (exchange, failure): (HttpExchange, Option<NoResponse>)) -> Result<(), Stop> {
        if let Some(failure) = &failure {
            let index = self.wire.exchanges.len();
            self.observed.note_trouble(Obstacle::of_failure(failure), index, service, failure.to_string());
        }
        self.case.captured.extend(self.wire.keep(service, exchange, failure.as_ref())?);
        Ok(())
    }

    /// Runs each check on an exchange. False if the step has not left the endpoint in the state that later steps need.
    fn judge(
        &mut self,
        request: &dyn Prepared<'r>,
        Received { index, reply }: &Received<'r>,
        expectation: Option<&Expectation<'r>>,
        race: RaceResult,
    ) -> Result<bool, Stop> {
        let http = &self.wire.exchanges[*index];
        let exchange = Exchange {
            index: *index,
            request,
            response: http.response.as_ref().ok_or(&*reply.words),
            reply,
            expectation,
            successes: race.successes,
            has_lost_a_race: race.has_lost,
            reasons: http.reasons.as_deref(),
        };
        self.observed.note_answer(&exchange, self.case.ledger.as_ref().map(Ledger::resource));

        let unjudged = request.why_unjudged(&http.request, reply);
        if let Some(Stop::Skip(cause)) = unjudged {
            self.observed.explain_last_answer(&cause);
            return Err(Stop::Skip(cause));
        }
        // Only a WSDL's calls and the steps of a sequence have their records and tokens tracked.
        if reply.outcome == Outcome::Success && !request.is_specified() {
            let success = Success { shared: self.shared, case: &self.case, request, reply: reply.values.list() };
            success.note_tokens();
            success.note_own_records(&mut self.created);
        }

        let judged = match unjudged {
            Some(stop) => Err(stop),
            None => self.checks.iter_mut().try_for_each(|check| check.check(&exchange, &mut self.case)),
        };
        let fails = self.case.findings.all.iter().any(|it| it.exchange == Some(*index) && it.level == Level::Must);
        self.observed.look_for_trouble(&exchange, fails);
        judged?;
        self.case.unless_ended()?;
        leaves_the_planned_state(&exchange)
    }
}

impl Snapshot {
    fn add(&mut self, request: &dyn Prepared, reply: &Reply, case: &CaseState) {
        self.numbers_sent.extend(snapshot::numbers_in(&request.given));
        let fresh = Fresh { drawn: &case.variables.drawn, numbers_sent: &self.numbers_sent, captured: &case.captured };
        self.replies.extend(request.snapshot(reply, &fresh));
    }
}

/// Whether later steps can count on the state that this one was meant to leave. An error if the case cannot go on at all.
fn leaves_the_planned_state(exchange: &Exchange) -> Result<bool, Stop> {
    let (request, step, code) = (exchange.request, exchange.request.step, exchange.reply.code.as_ref());
    if code.is_none() && request.is_specified() {
        return Err(Stop::Judged);
    }

    let is_as_planned = match exchange.expectation {
        _ if exchange.has_the_intended_outcome() => true,
        _ if step.if_accepted => false,
        Some(due) => due.names.iter().any(|rule| request.spec.rules[rule].changes_nothing),
        None if step.asserts.is_empty() => true,
        None => return Err(Stop::Skip(format!("it needs a reply from {}, which refused", step.operation))),
    };
    let may_proceed = |code| step.proceed.iter().any(|pattern| pattern.matches(code));
    Ok(is_as_planned && (step.proceed.is_empty() || code.is_some_and(may_proceed)))
}
