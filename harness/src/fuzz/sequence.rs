//! Sequences of actions. Each is first played on the reference, which turns it into an ordinary scenario.

use std::collections::HashMap;

use fastrand::Rng;

use super::action_set::ActionSet;
use super::choice::{Choice, Sequence};
use super::mapping::{Mapping, Reply};
use crate::exchange::Inputs;
use crate::exchange::action::control_service_request;
use crate::exchange::message::MessageRequest;
use crate::generate::strategies::UNBOUNDED;
use crate::generate::{Case, Identifiers, Variables};
use crate::message::{Record, Value};
use crate::mock::{Caller, Handled, Reference};
use crate::schema::RuleId;
use crate::spec::{Given, Level, Names, Piece, Spec, Step, StepKey, Term, With, escape_dollars, pieces, variables_in};

/// A sequence as far as it has been played on the reference.
pub struct Walk<'w> {
    pub spec: &'w Spec,
    action_set: &'w ActionSet,
    reference: Reference,
    variables: Variables<'w>,
    pub sequence: Sequence<'w>,
    steps: Vec<Step>,
    mapping: Mapping<'w>,
    /// For each value that a request uses up: true once one has, and false if a refusal may have.
    spent: HashMap<String, bool>,
    /// By request and field, the greatest length at which an identifier with no stated limit has been accepted.
    accepted_lengths: HashMap<(String, String), usize>,
    /// The rules of the last step.
    pub last_rules: Vec<RuleId>,
    /// After a `should`, the target's state may differ from ours.
    pub is_over: bool,
}

/// A step that has been played on a copy of the reference, and may yet be dropped.
pub struct Trial<'w> {
    choice: Choice<'w>,
    step: Step,
    reference: Reference,
    sent: Record,
    unsettled: Vec<&'w str>,
    pub handled: Handled,
    pub level: Level,
    pub is_refused: bool,
}

impl<'w> Walk<'w> {
    pub fn new(
        reference: &'w Reference,
        action_set: &'w ActionSet,
        identifiers: &'w Identifiers,
        channel: Option<&'w str>,
        lets: With,
    ) -> Option<Self> {
        let spec = reference.spec();
        let mut variables = Variables::new(spec, identifiers);
        variables.clock = reference.time();
        variables.bind(&lets).ok()?;
        let sequence = Sequence { channel, variables: lets, choices: Vec::new() };
        let (steps, spent, accepted_lengths, last_rules) = Default::default();
        Some(Self {
            spec,
            action_set,
            reference: reference.fork(),
            variables,
            sequence,
            steps,
            mapping: Mapping::new(spec),
            spent,
            accepted_lengths,
            last_rules,
            is_over: false,
        })
    }

    /// A step that has results, the recent ones more often.
    pub fn anchor(&self, random: &mut Rng) -> usize {
        let count = self.sequence.choices.len();
        self.sequence
            .choices
            .get(random.usize(..=count).max(random.usize(..=count)).saturating_sub(random.usize(..2) * count / 2))
            .map_or(usize::MAX, |it| it.tag)
    }

    /// `$order` as `${order_3}`. `None` if no step has that result yet.
    fn resolve(&self, template: &str, anchor: usize, used: &mut Vec<usize>) -> Option<String> {
        let mut text = String::new();
        for piece in pieces(template) {
            match piece {
                Piece::Literal(literal) => text.push_str(&escape_dollars(literal)),
                Piece::Variable(name) if self.spec.is_result(name) => {
                    let (key, index) = name.split_at(name.find('.').unwrap_or(name.len()));
                    let tags = self.mapping.captured.get(key)?;
                    let tag = tags.iter().rfind(|&&tag| tag <= anchor).or(tags.first())?;
                    used.push(*tag);
                    text.push_str(&format!("${{{key}_{tag}{index}}}"));
                }
                Piece::Variable(name) => text.push_str(&format!("${{{name}}}")),
            }
        }
        Some(text)
    }

    fn instantiate(&self, choice: &Choice) -> Option<Step> {
        let mut step = self.action_set.actions[choice.action].copies[choice.copy].clone();
        let uses_result = |given: &Given| matches!(given, Term::Text(text) if variables_in(text).any(|name| self.spec.is_result(name)));
        for (key, given) in step.request().map(|it| &self.spec.requests[&it.operation].with).into_iter().flatten() {
            if uses_result(given) && !step.with.contains_key(key) {
                step.with.insert(key.clone(), given.clone());
            }
        }

        let (mut pending, mut used) = (Vec::from_iter(step.with.values_mut()), Vec::new());
        while let Some(given) = pending.pop() {
            let is_result = uses_result(given);
            match given {
                Term::Text(text) if is_result => *text = self.resolve(text, choice.anchor, &mut used)?,
                Term::Rows(rows) => pending.extend(rows.iter_mut().flat_map(|row| row.values_mut())),
                _ => {}
            }
        }
        (!self.action_set.actions[choice.action].def.together || used.iter().all(|tag| *tag == used[0])).then_some(step)
    }

    /// Each value that has no stated limit, and is longer than any that this request has had accepted in its field.
    fn untried_lengths(&self, step: &Step, sent: &Record) -> Vec<((String, String), usize)> {
        let message = &self.spec.shapes[&self.spec.requests[&step.operation].message];
        let untried = |(key, _): (&str, &Value)| {
            let length = sent.text(key).map(str::len).filter(|&length| length > UNBOUNDED)?;
            let mut types = message.field(key)?.constraints().filter_map(|constraint| self.spec.type_of(constraint));
            let place = (step.operation.clone(), key.to_owned());
            let is_new = self.accepted_lengths.get(&place).is_none_or(|&accepted| length > accepted);
            (is_new && types.all(|it| it.max_length.is_none())).then_some((place, length))
        };
        sent.entries().filter_map(untried).collect()
    }

    /// Plays a step on a copy of the reference, which says what it must get.
    ///
    /// `None` if the step cannot be sent in this state, or if the guide leaves anything about it open.
    pub fn attempt(&mut self, choice: Choice<'w>) -> Option<Trial<'w>> {
        let (spec, step) = (self.spec, self.instantiate(&choice)?);
        let mut trial = self.play(choice, step)?;
        trial.unsettled =
            trial.handled.rules.iter().filter_map(|&rule| spec.rules[rule].unsettles.as_deref()).collect();
        trial.handled.rules.retain(|&rule| spec.rules[rule].unsettles.is_none());

        // A refusal may or may not have used such a value up.
        let is_in_doubt =
            |(_, value): (&str, &Value)| matches!(value, Value::Text(text) if self.spent.get(text) == Some(&false));
        if weakest_level(spec, &trial.handled) == Level::Open || trial.sent.entries().any(is_in_doubt) {
            return None;
        }
        if trial.choice.violation.is_some() {
            trial = self.with_violation(trial)?;
        }

        let rules = &trial.handled.rules;
        (trial.level, trial.is_refused) =
            (weakest_level(spec, &trial.handled), rules.iter().any(|&it| spec.rules[it].refuses));
        if trial.step.key == StepKey::Send {
            let step = &mut trial.step;
            step.expect = Names(rules.iter().map(|&rule| spec.rule_name(rule).to_owned()).collect());
            // A refusal for its length ends the case, as the step did not go as planned, and breaks no rule.
            if let Some(rule) = spec.judging().long_identifier.as_ref().filter(|rule| !step.or.0.contains(rule)) {
                step.or.0.extend((!self.untried_lengths(step, &trial.sent).is_empty()).then(|| rule.clone()));
            }
            // An unusual identifier may break a rule. The reference then looks no further, and an endpoint may.
            step.or_any_failure |= trial.choice.violation.is_none() && !trial.handled.violations.is_empty();
        }
        Some(trial)
    }

    /// `None` if a variable has no value, or if a control action does not apply.
    fn play(&mut self, choice: Choice<'w>, step: Step) -> Option<Trial<'w>> {
        let reference = self.reference.fork();
        let (sent, handled) = match step.key {
            StepKey::Call => return None,
            StepKey::Control => {
                let request = control_service_request(
                    self.spec,
                    Some((&step.operation, &self.variables.record(&step.with).ok()?)),
                )?;
                let handled = reference.handle(&request, &Caller::in_process(&request));
                (Record::new(), Some(handled).filter(|it| it.response.status == 200)?)
            }
            StepKey::Send => {
                let prepared = MessageRequest::new(self.spec, &step, &Inputs::default(), &mut self.variables).ok()?;
                let handled = reference.consider(prepared.shape, &prepared.given);
                (prepared.sent.given, handled)
            }
        };
        Some(Trial {
            choice,
            step,
            reference,
            sent,
            handled,
            unsettled: Vec::new(),
            level: Level::Must,
            is_refused: false,
        })
    }

    /// The same step with its choice's invalid value in it. `None` unless every right endpoint must then refuse it.
    fn with_violation(&mut self, valid: Trial<'w>) -> Option<Trial<'w>> {
        let (spec, (key, given)) = (self.spec, valid.choice.violation.clone()?);
        let mut step = valid.step.request()?.clone();
        let (request, rules) =
            (&spec.requests[&step.operation], valid.handled.rules.iter().map(|&rule| spec.rule_name(rule)));

        // A success of another kind, such as the answer to a repeat, may come before the request is checked.
        let refusals: Vec<_> = rules.clone().filter(|&rule| spec.rules[rule].refuses).map(str::to_owned).collect();
        let is_baseline = rules.clone().all(|rule| request.expect.0.iter().any(|it| it == rule));
        if (refusals.is_empty() && !is_baseline) || !matches!(step.with.get(key), None | Some(Term::Text(_))) {
            return None;
        }

        // What the state would have refused it for is as good a reason, and so is that the value names nothing.
        step.with.insert(key.to_owned(), given);
        step.or.0.extend(refusals.into_iter().chain(request.lookups.values().flat_map(|Names(rules)| rules.clone())));
        let trial = Trial { unsettled: valid.unsettled, ..self.play(valid.choice, step)? };

        let is_invalid = trial.handled.violations.iter().any(|(rule, _)| spec.rules[*rule].refuses);
        (is_invalid && weakest_level(spec, &trial.handled) == Level::Must).then_some(trial)
    }

    /// Makes a trial the sequence's next step, and its copy of the reference the current one.
    pub fn commit(&mut self, trial: Trial<'w>) {
        let Trial { choice, mut step, reference, sent, unsettled, handled, level, is_refused } = trial;
        if step.key == StepKey::Send {
            let request = &self.spec.requests[&step.operation];
            for value in request.renew.iter().filter_map(|key| sent.text(key)) {
                *self.spent.entry(value.to_owned()).or_default() |= !is_refused;
            }
            // A success of another kind, such as the answer to a repeat, may come before any length is checked.
            if !is_refused && request.expect.0.iter().all(|rule| step.expect.0.contains(rule)) {
                self.accepted_lengths.extend(self.untried_lengths(&step, &sent));
            }
            let reply = self.spec.reply_to(&self.spec.shapes[&request.message]);
            if !is_refused {
                let has_rows = step.with.values().any(|given| matches!(given, Term::Rows(rows) if rows.len() > 1));
                let (def, values) = (&self.action_set.actions[choice.action].def, &handled.values);
                step.asserts.extend(self.mapping.expect(
                    &mut self.variables,
                    Reply { shape: reply, values, unsettled: &unsettled, has_rows },
                    def,
                    &choice,
                ));
            }
        }
        (self.reference, self.last_rules, self.is_over) = (reference, handled.rules, level < Level::Must);
        self.sequence.choices.push(choice);
        self.steps.push(step);
    }

    pub fn into_case(mut self) -> Option<(Sequence<'w>, Case)> {
        self.steps.iter().find_map(Step::request)?;
        let scenario = crate::spec::Scenario {
            variables: self.sequence.variables.clone(),
            steps: std::mem::take(&mut self.steps),
            ..<_>::default()
        };
        let channel = self.sequence.channel.map(str::to_owned);
        Some((self.sequence, Case { id: String::new(), channel, scenario }))
    }
}

fn weakest_level(spec: &Spec, handled: &Handled) -> Level {
    handled.rules.iter().map(|&rule| spec.rules[rule].level).min().unwrap_or(Level::Must)
}
