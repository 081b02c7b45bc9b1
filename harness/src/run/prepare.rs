//! A step's request: its values, its bytes, and how to say what was sent.

use super::plan::channel_for;
use super::session::Stop;
use crate::binding::{self, CONTROL_TOKEN, FORM, Request};
use crate::generate::{Unset, Variables};
use crate::message::{self, Record, Value};
use crate::spec::{Channel, Message, RequestDef, Spec, Step};
use crate::words::quote;

pub struct Prepared<'r> {
    pub step: &'r Step,
    pub def: &'r RequestDef,
    pub shape: &'r Message,
    pub channel: &'r Channel,
    pub values: Record,
    /// The values before `spoil`, if the step has one.
    pub usual: Option<Record>,
    pub is_twin: bool,
}

/// An action with its parameters, or with none the request that lists the actions.
pub fn control_request(spec: &Spec, action: Option<(&str, &Record)>) -> Option<Request> {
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
        let def = &spec.requests[&step.send];
        let channel = channel_for(spec, step, channel).map_err(Stop::Skip)?;
        let inherited = def.with.iter().filter(|(key, _)| !step.with.contains_key(*key));
        let values = variables.record(inherited.chain(&step.with))?;
        let usual = (!step.spoil.is_empty()).then(|| values.clone());
        let values = values.merged(variables.record(&step.spoil)?);
        Ok(Self { step, def, shape: &spec.shapes[&def.message], channel, values, usual, is_twin: false })
    }

    /// The same request, unspoilt.
    pub fn twin(self, variables: &mut Variables) -> Result<Self, Unset> {
        let renewed = variables.record(self.def.with.iter().filter(|(key, _)| self.def.renew.contains(key)))?;
        Ok(Self { values: self.usual.unwrap_or(self.values).merged(renewed), usual: None, is_twin: true, ..self })
    }

    pub fn request(&self, spec: &Spec) -> Request {
        let spoilt = Some(self.step).filter(|_| !self.is_twin);
        let root = message::build(self.shape, &self.values, spoilt.and_then(|step| step.twice.as_deref()));
        let mut request = binding::request(spec, self.channel, root, spoilt.and_then(|step| step.probe));
        if let Some(damage) = spoilt.and_then(|step| step.damage.as_ref()) {
            request.body = binding::wreck(&request.body, damage);
        }
        request
    }

    /// The request by name and binding, and how it differs from the usual one.
    pub fn describe(&self) -> String {
        let is_twin = self.is_twin && self.step.is_spoilt();
        let name = if is_twin {
            format!("a valid {}, after its spoilt twin was refused,", self.step.send)
        } else {
            self.step.send.clone()
        };
        let changes = self.changes();
        let with = if changes.is_empty() { String::new() } else { format!(", with {}", changes.join(", ")) };
        format!("{name} by {}{with}", self.channel.name)
    }

    /// For a headline: the request, and what spoils it if anything does.
    pub fn describe_briefly(&self) -> String {
        let change = self.changes().into_iter().next().filter(|_| self.step.is_spoilt() && !self.is_twin);
        match (self.step.probe.filter(|_| !self.is_twin && self.step.spoil.is_empty()), change) {
            (Some(probe), _) => format!("a request {}", probe.in_words()),
            (None, Some(change)) => format!("a request with {}", change.split(": \"").next().unwrap_or_default()),
            (None, None) => format!("the request `{}`", self.step.send),
        }
    }

    /// What spoils it comes first.
    fn changes(&self) -> Vec<String> {
        let (step, shape) = (self.step, self.shape);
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
        let mut changes: Vec<_> = spoilt(self.is_twin)
            .chain(step.with.keys().filter(|key| self.def.with.get(*key) != step.with.get(*key)))
            .filter_map(change)
            .collect();
        if !self.is_twin {
            changes.extend(step.twice.as_ref().map(|key| format!("{} twice", label(key))));
            changes.extend(step.probe.map(|probe| format!("the probe {}", probe.name())));
            changes.extend(step.damage.as_ref().map(|_| "its XML damaged".to_owned()));
        }
        changes
    }
}
