//! A step's request: its values, its bytes, and how to say what was sent.

use super::stop::Stop;
use crate::binding::{CONTROL_TOKEN, Dialect, FORM, Request};
use crate::engine::plan::channel_for;
use crate::generate::{Unset, Variables};
use crate::message::{Record, Value};
use crate::spec::{Channel, Message, RequestDef, Spec, Step};
use crate::words::quote;
use crate::{binding, message};

/// A step's request with its values filled in, ready to be sent.
pub struct Prepared<'r> {
    pub step: &'r Step,
    pub def: &'r RequestDef,
    pub shape: &'r Message,
    pub channel: &'r Channel,
    pub values: Record,
    /// The values before `mutate`, if the step has one.
    pub unmutated: Option<Record>,
    pub is_control_request: bool,
    pub dialect: Dialect,
}

/// An action with its parameters, or with none the request that lists the actions.
pub fn control_service_request(spec: &Spec, action: Option<(&str, &Record)>) -> Option<Request> {
    let path = spec.profile.services.get(spec.control_service()?)?;
    let request = action.map_or_else(
        || Request::get(path),
        |(action, parameters)| {
            let mut form = form_urlencoded::Serializer::new(String::new());
            form.extend_pairs(parameters.entries().map(|(key, _)| (key, parameters.str(key))));
            Request::post(binding::query::below_service(path, &format!("/{action}")), FORM, form.finish())
        },
    );
    Some(spec.profile.control_token.iter().fold(request, |request, token| request.with_header(CONTROL_TOKEN, token)))
}

impl<'r> Prepared<'r> {
    pub fn new(spec: &'r Spec, step: &'r Step, channel: Option<&str>, variables: &mut Variables) -> Result<Self, Stop> {
        let def = &spec.requests[&step.operation];
        let channel = channel_for(spec, step, channel).map_err(Stop::Skip)?;
        let inherited = def.with.iter().filter(|(key, _)| !step.with.contains_key(*key));
        let values = variables.record(inherited.chain(&step.with))?;
        let unmutated = (!step.mutate.is_empty()).then(|| values.clone());
        let values = values.merged(variables.record(&step.mutate)?);
        let (shape, dialect) = (&spec.shapes[&def.message], Dialect::default());
        Ok(Self { step, def, shape, channel, values, unmutated, is_control_request: false, dialect })
    }

    /// The same request, unmutated.
    pub fn control_request(self, variables: &mut Variables) -> Result<Self, Unset> {
        let renewed = variables.record(self.def.with.iter().filter(|(key, _)| self.def.renew.contains(key)))?;
        Ok(Self {
            values: self.unmutated.unwrap_or(self.values).merged(renewed),
            unmutated: None,
            is_control_request: true,
            ..self
        })
    }

    pub fn request(&self, spec: &Spec) -> Request {
        let mutated = Some(self.step).filter(|_| !self.is_control_request);
        let root = message::build(self.shape, &self.values, mutated.and_then(|step| step.twice.as_deref()));
        let mut request =
            binding::request(spec, self.channel, root, mutated.and_then(|step| step.probe), &self.dialect);
        if let Some(damage) = mutated.and_then(|step| step.damage.as_ref()) {
            request.body = binding::wreck(&request.body, damage);
        }
        request
    }

    /// The request by name and binding, and how it differs from the baseline request.
    pub fn describe(&self) -> String {
        let is_control_request = self.is_control_request && self.step.is_mutated();
        let name = if is_control_request {
            format!("a valid {} as the control request, after a mutated one was refused,", self.step.operation)
        } else {
            self.step.operation.clone()
        };
        let changes = self.changes();
        let with = if changes.is_empty() { String::new() } else { format!(", with {}", changes.join(", ")) };
        format!("{name} by {}{with}", self.channel.name)
    }

    /// For a headline: the request, and its mutation if it has one.
    pub fn describe_briefly(&self) -> String {
        let change = self.changes().into_iter().next().filter(|_| self.step.is_mutated() && !self.is_control_request);
        match (self.step.probe.filter(|_| !self.is_control_request && self.step.mutate.is_empty()), change) {
            (Some(probe), _) => format!("a request {}", probe.in_words()),
            (None, Some(change)) => format!("a request with {}", change.split(": \"").next().unwrap_or_default()),
            (None, None) => format!("the request `{}`", self.step.operation),
        }
    }

    /// The mutation comes first.
    fn changes(&self) -> Vec<String> {
        let (step, shape) = (self.step, self.shape);
        let label = |key: &str| shape.index_of(key).map_or_else(|| key.to_owned(), |index| shape.label(index));
        let mutated = |is_control_request: bool| step.mutate.keys().filter(move |_| !is_control_request);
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
