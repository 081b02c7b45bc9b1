//! The values of a spec's request, and the changes to them in words.

use std::cell::OnceCell;
use std::ops::Deref;

use crate::binding::Dialect;
use crate::exchange::FieldValues;
use crate::exchange::request::{Inputs, Sent};
use crate::exchange::stop::Stop;
use crate::exchange::workarounds::{Condition, OmittedBlank, RefusedRequests, Workarounds};
use crate::generate::Variables;
use crate::message::{self, Record, Value};
use crate::spec::{Message, RequestDef, Spec, Step, Term};
use crate::words::quote;

/// An entry of `[requests]` with a step's changes, and its variables filled in.
pub struct MessageRequest<'r> {
    pub sent: Sent<'r>,
    pub def: &'r RequestDef,
    pub shape: &'r Message,
    /// The values before `mutate`, if the step has one.
    pub(super) unmutated: Option<Record>,
    pub(super) dialect: Dialect,
    /// What the built message really holds. Only a sequence on records asks for that.
    pub(super) written: OnceCell<FieldValues>,
}

impl<'r> Deref for MessageRequest<'r> {
    type Target = Sent<'r>;

    fn deref(&self) -> &Sent<'r> {
        &self.sent
    }
}

impl<'r> MessageRequest<'r> {
    pub fn new(spec: &'r Spec, step: &'r Step, inputs: &Inputs, variables: &mut Variables) -> Result<Self, Stop> {
        let (sent, def) = (Sent::new(spec, step, inputs)?, &spec.requests[&step.operation]);
        let inherited = def.with.iter().filter(|(key, _)| !step.with.contains_key(*key));
        let values = variables.record(inherited.chain(&step.with))?;
        let unmutated = (!step.mutate.is_empty()).then(|| values.clone());
        let sent = Sent { given: values.merged(variables.record(&step.mutate)?), ..sent };

        let (dialect, written) = Default::default();
        Ok(Self { sent, def, shape: &spec.shapes[&def.message], unmutated, dialect, written })
    }

    /// Gives it its service's dialect, and leaves out the blanks that its case is not about. It is an error if the
    /// request is known to be refused.
    pub(in crate::exchange) fn with_workarounds(mut self, workarounds: &Workarounds) -> Result<Self, Stop> {
        let (step, def) = (self.step, self.def);
        self.dialect = workarounds.dialects.get(&self.channel.service).cloned().unwrap_or_default();
        for OmittedBlank { key, .. } in workarounds.omitted_blanks.iter().filter(|it| it.message == def.message) {
            let is_usual_blank = def.with.get(key) == Some(&Term::Text(String::new()));
            if is_usual_blank && !step.with.contains_key(key) {
                self.unmutated.iter_mut().for_each(|values| values.set(key, Value::Absent));
                if !step.mutate.contains_key(key) && step.twice.as_ref() != Some(key) {
                    self.sent.given.set(key, Value::Absent);
                }
            }
        }

        match workarounds.refused.iter().find(|refused| self.is_among(refused)) {
            Some(refused) => Err(Stop::Skip(format!("blocked by {}, which is refused", refused.case))),
            None => Ok(self),
        }
    }

    /// Whether this request, or its control request, is one of those that are known to be refused.
    fn is_among(&self, refused: &RefusedRequests) -> bool {
        // Messages with one root element, such as two versions of an order, are likely to have one reader.
        let has_the_same_root = || self.spec.shapes[&refused.message].outline[0].name == self.shape.outline[0].name;
        let is_alike = refused.channel == self.channel.name
            && (refused.message == self.def.message || (!refused.conditions.is_empty() && has_the_same_root()));

        let meets_the_conditions = |values: &Record| {
            let (as_read, _) = message::inspect(self.spec, self.shape, values);
            refused.conditions.iter().all(|(key, condition)| {
                let found = as_read.all(key);
                let mut texts = found.iter().filter_map(|it| if let Value::Text(it) = it { Some(it) } else { None });
                match condition {
                    Condition::Present => !found.is_empty(),
                    Condition::Absent => found.is_empty(),
                    Condition::Is(wanted) => texts.any(|text| text == wanted),
                    Condition::AsLongAs(length) => texts.any(|text| text.chars().count() >= *length),
                }
            })
        };
        is_alike && [&self.given].into_iter().chain(&self.unmutated).any(meets_the_conditions)
    }

    /// The step, if its mutation is in this request.
    pub(super) fn mutated_step(&self) -> Option<&'r Step> {
        Some(self.step).filter(|step| step.is_mutated() && !self.is_control_request)
    }

    /// For a headline: the request, and its mutation if it has one.
    pub(super) fn describe_briefly(&self) -> String {
        let change = self.changes().into_iter().next().filter(|_| self.step.is_mutated() && !self.is_control_request);
        match (self.step.probe.filter(|_| !self.is_control_request && self.step.mutate.is_empty()), change) {
            (Some(probe), _) => format!("a request {}", probe.in_words()),
            (None, Some(change)) => format!("a request with {}", change.split(": \"").next().unwrap_or_default()),
            (None, None) => format!("the request `{}`", self.step.operation),
        }
    }

    /// The mutation comes first.
    pub(super) fn changes(&self) -> Vec<String> {
        let (step, shape) = (self.step, self.shape);
        let label = |key: &str| shape.index_of(key).map_or_else(|| key.to_owned(), |index| shape.label(index));
        let mutated = |is_control_request: bool| step.mutate.keys().filter(move |_| !is_control_request);
        let change = |key: &String| {
            Some(match self.given.get(key)? {
                Value::Text(text) if text.chars().count() > 16 => {
                    format!("{} of {} characters: {}", label(key), text.chars().count(), quote(text))
                }
                Value::Text(text) => format!("{} {}", label(key), quote(text)),
                Value::Present => label(key),
                Value::Absent => format!("no {}", label(key)),
                Value::Rows(rows) => format!("{} of {}", rows.len(), label(key)),
            })
        };
        let mut changes: Vec<_> = mutated(self.is_control_request)
            .chain(step.with.keys().filter(|key| self.def.with.get(*key) != step.with.get(*key)))
            .filter_map(change)
            .collect();
        if !self.is_control_request {
            changes.extend(step.twice.as_ref().map(|key| format!("{} twice", label(key))));
            changes.extend(step.probe.map(|probe| format!("the probe {}", probe.name())));
            changes.extend(step.damage.as_ref().map(|_| "its XML damaged".to_owned()));
        }
        changes
    }
}
