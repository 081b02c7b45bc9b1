//! Sequences of moves. Each is first played on the reference, which turns it into an ordinary scenario.

use std::collections::HashMap;

use fastrand::Rng;

use super::mapping::{Mapping, Reply};
use super::repertoire::Repertoire;
use crate::generate::strategies::UNBOUNDED;
use crate::generate::{Case, Identifiers, Variables};
use crate::message::{Record, Value};
use crate::reference::{Caller, Handled, Reference};
use crate::run::prepare::{Prepared, control_request};
use crate::schema::RuleId;
use crate::spec::{Given, Level, Names, Piece, Spec, Step, Term, With, escape_dollars, pieces, variables_in};

/// One step of a sequence.
#[derive(Clone, Debug)]
pub struct Choice<'s> {
    /// Names the results that it saves. It stays the same while other steps are shrunk away.
    pub tag: usize,
    pub kind: usize,
    pub copy: usize,
    /// The step whose results it uses, or the one nearest to that which has them.
    pub anchor: usize,
    /// A value that gets it refused.
    pub violation: Option<(&'s str, Given)>,
}

#[derive(Clone, Debug, Default)]
pub struct Sequence<'s> {
    pub channel: Option<&'s str>,
    /// Unusual shapes for its fresh identifiers.
    pub variables: With,
    pub choices: Vec<Choice<'s>>,
}

/// A sequence as far as it has been played on the reference.
pub struct Walk<'w> {
    pub spec: &'w Spec,
    repertoire: &'w Repertoire,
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
        repertoire: &'w Repertoire,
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
            repertoire,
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
                    let tags = self.mapping.saved.get(key)?;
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
        let mut step = self.repertoire.kinds[choice.kind].copies[choice.copy].clone();
        let uses_result = |given: &Given| matches!(given, Term::Text(text) if variables_in(text).any(|name| self.spec.is_result(name)));
        for (key, given) in self.spec.requests.get(&step.send).into_iter().flat_map(|request| &request.with) {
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
        (!self.repertoire.kinds[choice.kind].def.together || used.iter().all(|tag| *tag == used[0])).then_some(step)
    }

    fn play(&mut self, step: &Step, reference: &Reference) -> Option<(Record, Handled)> {
        if let Some(action) = &step.control {
            let request = control_request(self.spec, Some((action, &self.variables.record(&step.with).ok()?)))?;
            return Some((Record::new(), reference.handle(&request, &Caller::in_process(&request))));
        }
        let prepared = Prepared::new(self.spec, step, None, &mut self.variables).ok()?;
        let handled = reference.consider(prepared.shape, &prepared.values);
        Some((prepared.values, handled))
    }

    /// Each value that has no stated limit, and is longer than any that this request has had accepted in its field.
    fn untried_lengths(&self, step: &Step, sent: &Record) -> Vec<((String, String), usize)> {
        let Some(message) = self.spec.message_sent_by(step).map(|name| &self.spec.shapes[name]) else {
            return Vec::new();
        };
        let untried = |(key, _): (&str, &Value)| {
            let length = sent.text(key).map(str::len).filter(|&length| length > UNBOUNDED)?;
            let mut types = message.field(key)?.constraints().filter_map(|constraint| self.spec.type_of(constraint));
            let place = (step.send.clone(), key.to_owned());
            let is_new = self.accepted_lengths.get(&place).is_none_or(|&accepted| length > accepted);
            (is_new && types.all(|it| it.max_length.is_none())).then_some((place, length))
        };
        sent.entries().filter_map(untried).collect()
    }

    /// `None` if the step cannot be sent here, or if the guide leaves anything about it open.
    pub fn attempt(&mut self, choice: Choice<'w>) -> Option<Trial<'w>> {
        let (spec, mut step, mut reference) = (self.spec, self.instantiate(&choice)?, self.reference.fork());
        let (mut sent, mut handled) = self.play(&step, &reference)?;
        let unsettled = handled.rules.iter().filter_map(|&rule| spec.rules[rule].unsettles.as_deref()).collect();
        handled.rules.retain(|&rule| spec.rules[rule].unsettles.is_none());
        let level =
            |handled: &Handled| handled.rules.iter().map(|&rule| spec.rules[rule].level).min().unwrap_or(Level::Must);
        let refusals = |handled: &Handled| {
            handled
                .rules
                .iter()
                .filter(|&&rule| spec.rules[rule].refuses)
                .map(|&rule| spec.rule_name(rule).to_owned())
                .collect::<Vec<_>>()
        };
        let is_in_doubt =
            |(_, value): (&str, &Value)| matches!(value, Value::Text(text) if self.spent.get(text) == Some(&false));
        if level(&handled) == Level::Open
            || sent.entries().any(is_in_doubt)
            || (step.control.is_some() && handled.response.status != 200)
        {
            return None;
        }
        if let Some((key, given)) = &choice.violation {
            // What the state would have refused it for is as good a reason.
            let mut others = refusals(&handled);
            // A success of another kind, such as the answer to a repeat, may come before the request is checked.
            if others.is_empty()
                && !handled
                    .rules
                    .iter()
                    .all(|&rule| spec.requests[&step.send].expect.0.iter().any(|it| it == spec.rule_name(rule)))
            {
                return None;
            }
            let Term::Text(_) = step.with.get(*key).unwrap_or(&Term::Text(String::new())) else { return None };
            step.with.insert((*key).to_owned(), given.clone());
            reference = self.reference.fork();
            (sent, handled) = self.play(&step, &reference)?;
            if !handled.complaints.iter().any(|(rule, _)| spec.rules[*rule].refuses) || level(&handled) < Level::Must {
                return None;
            }
            others.extend(spec.requests[&step.send].lookups.values().flat_map(|Names(rules)| rules.iter().cloned()));
            step.or.0.extend(others);
        }
        // A refusal for its length ends the case, as the step did not go as planned, and breaks no rule.
        if let Some(rule) = spec.judging().long_identifier.as_ref().filter(|rule| !step.or.0.contains(rule)) {
            step.or.0.extend((!self.untried_lengths(&step, &sent).is_empty()).then(|| rule.clone()));
        }
        // An unusual identifier may break a rule. The reference then looks no further, and an endpoint may.
        step.or_any_failure |= choice.violation.is_none() && !handled.complaints.is_empty();
        step.expect = Names(handled.rules.iter().map(|&rule| spec.rule_name(rule).to_owned()).collect());
        let is_refused = handled.rules.iter().any(|&rule| spec.rules[rule].refuses);
        Some(Trial { choice, step, reference, sent, unsettled, level: level(&handled), is_refused, handled })
    }

    pub fn commit(&mut self, trial: Trial<'w>) {
        let Trial { choice, mut step, reference, sent, unsettled, handled, level, is_refused } = trial;
        if let Some(request) = self.spec.requests.get(&step.send) {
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
                let (def, values) = (&self.repertoire.kinds[choice.kind].def, &handled.values);
                step.see.extend(self.mapping.expect(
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
        self.steps.iter().find(|step| step.control.is_none())?;
        let scenario = crate::spec::Scenario {
            variables: self.sequence.variables.clone(),
            steps: std::mem::take(&mut self.steps),
            ..<_>::default()
        };
        let channel = self.sequence.channel.map(str::to_owned);
        Some((self.sequence, Case { id: String::new(), channel, scenario }))
    }
}
