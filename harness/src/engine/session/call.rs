//! Calls a contract's operation, and passes what comes back to each judge in turn.

use super::Session;
use crate::binding::{Request, operation};
use crate::checks::findings::Culprit;
use crate::checks::matching::Context;
use crate::checks::snapshot;
use crate::engine::plan;
use crate::exchange::expectation::Expectation;
use crate::exchange::observe::Mismatch;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply;
use crate::exchange::reply::{Outcome, Reply};
use crate::exchange::stop::Stop;
use crate::generate::contract::{Instance, Portability, Recipe, Template};
use crate::message::{Record, Value};
use crate::results::{Finding, HttpExchange, Lapse, defect_id};
use crate::safety::Outgoing;
use crate::schema::Violation;
use crate::spec::{Channel, Contract, Level, ReplyCode, Role, SENT, Step, path, rule};
use crate::target::NoResponse;
use crate::threads::lock;
use crate::words::{all_of, quote, quote_whole, without_digits};

/// The start of the name of each variable that holds the digits of fresh identifiers.
const SALT: &str = "salt";
/// A finding names at most this many of a request's changes.
const MOST_CHANGES_SHOWN: usize = 4;

/// A fault's text is kept whole up to this many bytes. Only a dump of a stack or a page is longer.
const LONGEST_REASON: usize = 4000;

/// What a call got, for whoever has to compare it with another.
#[derive(Clone, Debug)]
pub struct Answer {
    pub outcome: Outcome,
    /// The outcome and what came with it, in words.
    pub words: String,
    /// The same as a report gives it for an operation that was not reached, such as `Client: No such order.`
    pub reason: String,
    /// The whole text of a fault, or else any words that came with the outcome.
    pub fault: String,
    /// The changes that were sent, with their variables filled in.
    pub sent: Record,
    /// The request was valid and plainly written, so that its success shows the operation to have been reached.
    pub is_valid: bool,
    /// The request was valid, and had no value that stacks get wrong.
    pub is_plain: bool,
    /// The reply has no value in it.
    pub is_empty: bool,
}

impl Answer {
    /// Its words, less the ids and times that differ between two requests with the same outcome.
    pub fn without_digits(&self) -> String {
        without_digits(&self.words)
    }
}

/// A call of a sequence, and what came of it.
#[derive(Clone, Debug)]
pub struct Transcript {
    pub operation: String,
    pub outcome: Outcome,
    /// The values of its request and of its reply, by path.
    pub sent: Vec<(String, String)>,
    pub reply: Vec<(String, String)>,
}

/// A call that has been built.
pub(super) struct Call<'r> {
    pub step: &'r Step,
    contract: &'r Contract,
    channel: &'r Channel,
    /// The record that it is about, in a sequence.
    pub record: Option<String>,
    changes: Record,
    /// Every value in it, by path.
    pub values: Vec<(String, String)>,
    pub instance: Instance,
    /// Its identifiers are new, and not the sample's.
    pub is_fresh: bool,
    /// The first thing that is wrong with it.
    pub violation: Option<Violation>,
}

impl Call<'_> {
    /// Whether the request has a change. Another may have hidden it, as an element that is nil has no members.
    fn has(&self, at: &str, value: &Value) -> bool {
        let (element, marker) = path::split_marker(at);
        let is_there = |at: &str| at.is_empty() || self.instance.paths.contains(&at.replace("[1]", ""));
        match (value, marker) {
            (Value::Absent, _) => {
                let nil = path::join(path::parent(at), path::NIL);
                let is_in_a_nil = self.values.iter().any(|(own, text)| *own == nil && text == "true");
                path::parent(at) == path::HEADER || (is_there(path::parent(at)) && !is_in_a_nil)
            }
            // A copy has no path of its own.
            (_, Some(path::COPY)) => is_there(&path::field(at)),
            _ => is_there(element),
        }
    }

    /// The changes under test, in words.
    pub(super) fn mutation(&self) -> String {
        // A derived case has only what makes it succeed under `with`. What a scenario has there is its point.
        let is_own = |path: &str| {
            self.step.mutate.contains_key(path) || (!self.step.expect.0.is_empty() && self.step.violates.is_none())
        };
        let own = Vec::from_iter(self.changes.entries().filter(|(path, value)| is_own(path) && self.has(path, value)));
        match self.step.probe {
            Some(probe) => format!("a request {}", probe.in_words()),
            None if own.is_empty() => describe_changes(self.other_changes().into_iter()),
            None => describe_changes(own.into_iter()),
        }
    }

    /// How else a single call differs from the sample: what the run had to change to make its operation succeed.
    fn other_changes(&self) -> Vec<(&str, &Value)> {
        let is_other = |(at, value): &(&str, &Value)| {
            let is_literal = self.step.with.get(*at).is_some_and(|given| given.variables().is_empty());
            is_literal && !self.step.mutate.contains_key(*at) && **value != Value::Present && self.has(at, value)
        };
        self.changes.entries().filter(is_other).filter(|_| self.record.is_none()).collect()
    }

    pub fn describe(&self) -> String {
        if self.record.is_some() {
            return format!("{} by {}", self.in_brief(), self.channel.name);
        }
        let with = if self.step.probe.is_some() { "as" } else { "with" };
        let (mutation, others) = (self.mutation(), self.other_changes());
        let is_said = others.is_empty() || self.step.mutate.is_empty() || !self.step.expect.0.is_empty();
        let besides = if is_said { String::new() } else { format!("; also {}", describe_changes(others.into_iter())) };
        format!("{} by {}, {with} {mutation}{besides}", self.step.operation, self.channel.name)
    }

    /// As one step of a sequence, such as `updateOrder(b, with no note)`.
    pub fn in_brief(&self) -> String {
        let changes = (!self.step.mutate.is_empty()).then(|| format!("with {}", self.mutation()));
        match Vec::from_iter(self.record.clone().into_iter().chain(changes)).join(", ") {
            details if details.is_empty() => self.step.operation.clone(),
            details => format!("{}({details})", self.step.operation),
        }
    }

    /// The fields that its mutation is about, less any that only holds another of them.
    pub(super) fn fields(&self) -> String {
        let all: std::collections::BTreeSet<_> = self.step.mutate.keys().map(|path| path::field(path)).collect();
        let holds_another = |field: &String| all.iter().any(|other| other != field && path::is_within(other, field));
        Vec::from_iter(all.iter().filter(|it| !holds_another(it)).take(MOST_CHANGES_SHOWN).map(String::as_str))
            .join("+")
    }

    /// Where a defect lies that this call's values cause. What a stack causes is one defect for the whole service.
    pub(super) fn place(&self) -> String {
        match (self.step.probe, &self.step.violates, self.instance.portability) {
            (Some(probe), ..) => crate::exchange::cause::family(probe),
            (_, Some(kind), _) => kind.clone(),
            (_, _, Portability::Exotic(name)) => name.to_owned(),
            _ => path::join(&self.step.operation, &self.fields()),
        }
    }

    /// The worst that it can count as if it gets no proper answer.
    pub(super) fn cap(&self) -> Level {
        let is_odd = self.step.probe.is_some()
            || self.violation.is_some()
            || matches!(self.instance.portability, Portability::Exotic(_));
        if is_odd { Level::Should } else { Level::Must }
    }
}

/// Changes to a sample, in words.
pub fn describe_changes<'c>(changes: impl Iterator<Item = (&'c str, &'c Value)>) -> String {
    let describe = |(path, value): (&str, &Value)| match (path::split_marker(path), value) {
        ((field, Some(path::NIL)), _) => format!("{field} as nil"),
        ((field, Some(path::TYPE)), Value::Text(name)) => format!("{field} of the type {name}"),
        ((field, Some(path::NAMESPACE)), _) => format!("{field} in another namespace"),
        ((field, Some(path::SWAP)), _) => format!("{field} after the element that should follow it"),
        ((field, Some(path::COPY)), _) => format!("{field} the same as the one before"),
        ((_, Some(path::UNWRAPPED)), _) => "its values directly in the Body".to_owned(),
        (("", Some(_)), _) => "an undeclared element".to_owned(),
        ((field, Some(_)), _) => format!("an undeclared element in {field}"),
        (_, Value::Absent) => format!("no {path}"),
        (_, Value::Text(text)) if text.chars().count() > 32 => format!("{path} of {} characters", text.chars().count()),
        (_, Value::Text(text)) => format!("{path} {}", quote(text)),
        _ => match path.strip_suffix(']').and_then(|it| it.rsplit_once('[')) {
            Some((field, count)) => format!("{count} of {field}"),
            None => path.to_owned(),
        },
    };
    let mut all: Vec<_> = changes.map(describe).collect();
    if all.len() > MOST_CHANGES_SHOWN {
        all[MOST_CHANGES_SHOWN - 1] = format!("{} more changes", all.len() + 1 - MOST_CHANGES_SHOWN);
        all.truncate(MOST_CHANGES_SHOWN);
    }
    if all.is_empty() { "its sample request".into() } else { all.join(" and ") }
}

impl<'r> Session<'r> {
    /// Builds a call and its request. Calls about one `record` share their fresh values.
    pub(super) fn prepare_call(&mut self, step: &'r Step, record: Option<String>) -> Result<(Call<'r>, Request), Stop> {
        let spec = self.shared.spec;
        let contract = spec.contract().ok_or_else(|| Stop::Error("a call needs a contract".into()))?;
        let (operation, channel) =
            (&contract.operations[&step.operation], plan::port_for(spec, step, self.channel).map_err(Stop::Skip)?);
        let changes = self.variables.record(&step.with)?.merged(self.variables.record(&step.mutate)?);
        let safety = &self.shared.safety;
        let risk = if self.is_all_fresh { safety.risk(&step.operation) } else { safety.confining(&step.operation) };
        let is_fresh = step.fresh || risk.is_some();
        let salt = is_fresh.then(|| self.salt_for(step, record.as_deref())).transpose()?;
        let template = Template::request(contract, operation, &spec.profile.values);
        let mut instance = template.build(Recipe { salt: salt.as_deref(), risk, ..Recipe::of(&changes) });

        let unusable = |cause| Stop::Skip(format!("no valid request can be made: {cause}"));
        let contents = template.inspect(&instance).map_err(unusable)?;
        let violation = contents.violations.into_iter().next();
        match (&violation, &step.violates) {
            (Some(it), None) if step.expect.0.is_empty() => {
                return Err(unusable(format!("{}: {}", it.path, it.detail)));
            }
            (None, Some(_)) => {
                return Err(Stop::Skip("beside the values that make its operation succeed, it is valid".into()));
            }
            _ => {}
        }

        let outgoing = Outgoing {
            step,
            changes: &changes,
            values: &contents.values,
            drawn: &self.variables.drawn,
            is_authored: self.is_authored,
        };
        if let Some(reason) = safety.objection_to_request(&outgoing) {
            self.held_back = Some(reason.clone());
            return Err(Stop::Skip(reason));
        }

        let mut parts = std::mem::take(&mut instance.parts);
        if step.with.contains_key(path::UNWRAPPED) {
            parts.body = parts.body.into_iter().flat_map(|wrapper| wrapper.children).collect();
        }
        let call =
            Call { step, contract, channel, record, changes, values: contents.values, instance, is_fresh, violation };
        let mut under_test = call.changes.entries().filter(|(at, _)| step.mutate.contains_key(*at));
        if !step.mutate.is_empty() && !under_test.any(|(at, value)| call.has(at, value)) {
            return Err(Stop::Skip("the request that makes its operation succeed has no room for its change".into()));
        }
        drop(under_test);

        let port = (&*channel.service, &contract.ports[&channel.service]);
        let is_in_the_header = |at: &&String| path::is_within(at, path::HEADER);
        if let Some(at) = step.mutate.keys().find(is_in_the_header)
            && let Some(block) = operation::standard_blocks(spec, port, operation)
                .into_iter()
                .find(|it| path::is_within(at, &path::join(path::HEADER, &it.name)))
        {
            return Err(Stop::Skip(format!("the header block {} is written anew for each request", block.name)));
        }
        Ok((call, self.cookies.add_to(operation::request(spec, port, operation, parts, step.probe))))
    }

    /// An update gets new values each time. Any other call has those of its record, or else those of its case.
    fn salt_for(&mut self, step: &Step, record: Option<&str>) -> Result<String, Stop> {
        let is_update = self
            .ledger
            .as_ref()
            .is_some_and(|it| it.resource().role_of(it.resource().name_of(step)) == Some(Role::Update));
        let name = format!("{SALT}:{}", record.unwrap_or_default());
        let known = self.variables.get(&name).filter(|_| !is_update).map(str::to_owned);
        let salt = known.map_or_else(|| self.variables.text("$digits:6"), Ok)?;
        if !is_update {
            self.variables.set(&name, &salt);
        }
        Ok(salt)
    }

    pub(super) fn receive_call(
        &mut self,
        call: &Call<'r>,
        exchange: HttpExchange,
        failure: Option<NoResponse>,
    ) -> Result<(), Stop> {
        let (spec, operation) = (self.shared.spec, &call.contract.operations[&call.step.operation]);
        (self.judging, self.answer) = ((self.exchanges.len(), None), None);
        self.record(&call.channel.service, exchange, failure.as_ref())?;

        let Some(response) = &self.exchanges[self.judging.0].response else {
            let mismatch = Mismatch::new(
                &spec.judging().answers,
                "a whole response",
                failure.map(|it| it.to_string()).unwrap_or_default(),
            );
            let summary = format!("{} gives no whole response to {}", operation.name, call.mutation());
            self.report(call, &mismatch, (&call.place(), summary), call.cap());
            return Err(Stop::Judged);
        };
        let (port, request) = (&call.contract.ports[&call.channel.service], &self.exchanges[self.judging.0].request);
        let reply = reply::read(spec, call.contract, (port, operation), request, response);
        self.judging.1.clone_from(&reply.seen.code);
        self.judge_call(call, &reply)
    }

    fn judge_call(&mut self, call: &Call<'r>, reply: &Reply<'r>) -> Result<(), Stop> {
        let (spec, step) = (self.shared.spec, call.step);
        let attachments = &call.contract.operations[&step.operation].input.attachments;
        let has_failed = matches!(reply.outcome, Outcome::Crash | Outcome::OddRefusal);
        // Only the plain request is excused. Mutations and probes are sent once that has succeeded with no attachment.
        if has_failed && !attachments.is_empty() && step.mutate.is_empty() && step.probe.is_none() {
            let cause = format!("its attachment {} is left out, as attachments are not sent", all_of(attachments));
            self.keep(call, reply);
            self.answer.iter_mut().for_each(|answer| answer.reason = format!("{cause}; {}", answer.reason));
            return Err(Stop::Skip(cause));
        }

        let probe_rule = step.probe.and_then(|probe| spec.judging().probes.get(&probe)).map(std::slice::from_ref);
        let rules = Some(&step.expect.0[..]).filter(|it| !it.is_empty()).or(probe_rule);
        let expectation = rules.map(|rules| Expectation::of(spec, rules, &[]));

        let before = self.findings.all.len();
        match &expectation {
            Some(expectation) => self.judge_by_rules(call, reply, expectation),
            // Whether it is refused is for the field cases to say. A sequence asks what a refusal leaves behind.
            None if call.violation.is_some() && call.record.is_some() => {}
            None if call.violation.is_some() => self.judge_invalid(call, reply),
            None => self.judge_valid(call, reply),
        }
        let is_as_planned = self.findings.all.len() == before;
        self.judge_contents(call, reply);
        self.look_for_obstacle(call, reply);
        self.keep(call, reply);
        self.note_tokens(call, reply);
        self.note_own_records(call, reply);
        self.judge_by_ledger(call, reply);
        self.judge_by_model(call, reply)?;

        let is_due = expectation.as_ref().map_or(reply.outcome == Outcome::Success, |_| is_as_planned);
        match &reply.unjudged {
            Some(cause) if self.findings.all.is_empty() => {
                Err(Stop::Skip(format!("its reply cannot be judged: {cause}")))
            }
            _ if step.asserts.is_empty() && (is_due || expectation.is_none()) => Ok(()),
            _ if is_due => self.judge_asserts(call, reply, expectation.map_or(rule::REPLY_VALID, |it| it.code_rule)),
            _ if expectation.is_some() => Err(Stop::Judged),
            _ => Err(Stop::Skip(format!("it needs a reply from {}, which refused", step.operation))),
        }
    }

    /// Notes a response that may not be the service's own doing, so that the run makes sure of it.
    fn look_for_obstacle(&mut self, call: &Call, reply: &Reply) {
        let (service, exchange) = (&call.channel.service, self.judging.0);
        let Some(response) = &self.exchanges[exchange].response else { return };
        let fails = self.findings.all.iter().any(|it| it.exchange == Some(exchange) && it.level == Level::Must);
        match Obstacle::of_response(response, &reply.seen, &self.shared.spec.services[service].binding) {
            None => {}
            Some(Obstacle::Foreign) if !fails || reply.outcome == Outcome::Refusal => {}
            // Some stacks answer an unknown operation so, and a fault shows that the service is there.
            Some(Obstacle::NoSuchPath) if call.step.probe.is_some() || reply.outcome == Outcome::Refusal => {}
            Some(obstacle) => self.note_trouble(obstacle, exchange, service, reply.seen.describe()),
        }
    }

    /// Keeps what the run needs to know of an exchange, beyond its findings.
    fn keep(&mut self, call: &Call<'r>, reply: &Reply) {
        let (step, is_plain) = (call.step, call.violation.is_none() && call.instance.portability == Portability::Plain);
        if !is_plain && reply.outcome != Outcome::Refusal {
            lock(&self.shared.health.doubtful_fields)
                .extend(step.mutate.keys().map(|path| path::name(path).to_owned()));
        }
        self.accepted_by =
            (reply.outcome == Outcome::Success && is_plain && step.probe.is_none()).then_some(&*call.channel.service);

        // A set-up is there in one run and not in another.
        let is_set_up = !step.asserts.is_empty() && step.expect.0.is_empty();
        if self.shared.settings.keeps_replies && !is_set_up && self.ledger.is_none() {
            self.replies.push(snapshot::describe_call(self.shared.spec, &step.operation, reply, &self.variables.drawn));
        }
        let (fault, reason) = match &reply.seen.code {
            Some(ReplyCode::Fault(fault)) => {
                let text = &fault.text[..fault.text.floor_char_boundary(LONGEST_REASON)];
                (fault.text.clone(), format!("{}: {}", fault.code, text.trim()))
            }
            _ => (reply.seen.words.clone(), reply.seen.describe()),
        };
        let transcript = || Transcript {
            operation: self.ledger.as_ref().map_or(&*step.operation, |it| it.resource().name_of(step)).to_owned(),
            outcome: self.outcome_for_records(call, reply),
            sent: call.values.clone(),
            reply: reply.values.clone(),
        };
        let transcript = (call.record.is_some() && !is_set_up).then(transcript);
        self.transcripts.extend(transcript);
        let answer = Answer {
            outcome: reply.outcome,
            words: reply.seen.describe(),
            reason,
            fault,
            sent: call.changes.clone(),
            is_valid: call.violation.is_none() && step.probe.is_none(),
            is_plain,
            is_empty: reply.is_empty(),
        };
        self.answers.push((step.operation.clone(), answer.clone()));
        self.answer = Some(answer);
    }

    fn judge_asserts(&mut self, call: &Call<'r>, reply: &Reply, rule: &'r str) -> Result<(), Stop> {
        // What was sent is there only for the asserts that name it, or a field's name alone would find it too.
        let names_sent = call.step.asserts.keys().any(|key| key.starts_with(SENT));
        let sent: Vec<_> = call
            .values
            .iter()
            .filter(|_| names_sent)
            .map(|(path, text)| (path::join(SENT, path), text.clone()))
            .collect();
        let values =
            reply::record_of(&Vec::from_iter(reply.values.iter().chain(&sent).map(|(path, text)| (&**path, &**text))));
        let mismatches =
            self.matching(None, &call.step.asserts, &values, Context { sent: &[&call.changes], rule, key: "" });
        for mismatch in &mismatches {
            let cause = crate::exchange::cause::of_reply(&call.step.operation, mismatch);
            self.report(call, mismatch, (&cause.place, cause.summary), Level::Must);
        }
        if mismatches.is_empty() { Ok(()) } else { Err(Stop::Judged) }
    }

    /// Records a finding at its rule's level, or at `cap` if that is lower.
    pub(super) fn report(&mut self, call: &Call, mismatch: &Mismatch, cause: (&str, String), cap: Level) {
        self.report_at(call, mismatch, cause, self.shared.spec.rules[mismatch.rule].level.min(cap));
    }

    pub(super) fn report_at(
        &mut self,
        call: &Call,
        mismatch: &Mismatch,
        (place, summary): (&str, String),
        level: Level,
    ) {
        let (spec, (exchange, outcome)) = (self.shared.spec, self.judging.clone());
        let rule = &spec.rules[mismatch.rule];
        if level == Level::Open {
            return;
        }

        let after = if self.calls_so_far.is_empty() {
            String::new()
        } else {
            format!(", after {}", self.calls_so_far.join(", "))
        };
        // What is wrong with a fault's shape is seldom the whole story, and its text may be the cause itself.
        let got = match &outcome {
            Some(ReplyCode::Fault(fault)) if !mismatch.got.contains(&quote_whole(&fault.text)) => {
                format!("{}, in SOAP fault {} {}", mismatch.got, fault.code, quote_whole(&fault.text))
            }
            _ => mismatch.got.clone(),
        };
        let kind = call.step.violates.clone().filter(|_| mismatch.rule == rule::REFUSES_INVALID);
        let lapse = kind.map(|constraint| Lapse {
            constraint,
            place: path::join(&call.step.operation, &call.fields()),
            summary: summary.clone(),
        });
        let hidden = |name| self.shared.without_credentials(name, outcome.as_ref(), mismatch);
        let finding = Finding {
            defect: defect_id(spec.name(), mismatch.rule, &hidden(place)),
            summary,
            binding: call.channel.name.clone(),
            exchange: Some(exchange),
            field: call.step.mutate.keys().next_back().map(|path| path::name(path).to_owned()).unwrap_or_default(),
            reply_field: hidden(path::name(&mismatch.label)),
            lapse,
            request: call.step.operation.clone(),
            ..Finding::new(mismatch.rule, level, rule.cite(), call.describe() + &after, &mismatch.expected, &got)
        };
        let culprit = Culprit {
            step: self.history.len(),
            exchange,
            channel: call.channel.clone(),
            is_control_request: false,
            code: outcome,
        };
        self.findings.push(finding, culprit);
    }
}
