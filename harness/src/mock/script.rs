//! A [`Model`] whose business rules are a spec's script.
//!
//! The script has a function for each message or operation. It is given the request's values and its own state, and
//! returns the rules that applied and the reply's values.

use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Array, Dynamic, Map};

use super::Caller;
use super::model::{Answer, Call, Clock, Model, Sources, World};
use crate::binding::Request;
use crate::message::{Record, Value};
use crate::schema::RuleId;
use crate::spec::{Error, Script, Services, Spec, unknown};

const RESULT: &str = "a rule's name, or #{ rules: [...], reply: #{ ... } }";

/// The state of a script. The script itself is the spec's.
#[derive(Clone, Default)]
pub struct Scripted {
    state: Dynamic,
}

impl Model for Scripted {
    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        let Some(script) = world.spec.model.as_deref() else { return Answer::default() };
        self.run(script, call, world).unwrap_or_else(|error| {
            script.failure.get_or_init(|| error);
            Answer::default()
        })
    }
}

impl Scripted {
    fn run(&mut self, script: &Script, call: &Call, world: &mut World) -> Result<Answer, Error> {
        let (spec, profile) = (world.spec, world.profile());
        let services = Arc::new(Mutex::new(Services {
            now: world.now().as_second(),
            random: world.sources.random.fork(),
            serial: world.sources.serial,
            fixtures: profile
                .fixtures
                .iter()
                .chain(&profile.values)
                .map(|(name, it)| (name.clone(), it.clone()))
                .collect(),
            invented: Vec::new(),
        }));
        let result = script.answer(call.message, &mut self.state, to_map(call.values), &services)?;
        let Services { serial, invented, .. } =
            std::mem::take(&mut *services.lock().unwrap_or_else(PoisonError::into_inner));
        world.sources.serial = serial;

        let wrong = |cause: String| script.error_in(call.message, cause);
        let (rules, reply) = match result.clone().try_cast::<Map>() {
            Some(mut map) => {
                let parts = (map.remove("rules").unwrap_or_default(), map.remove("reply"));
                map.keys().next().map_or(Ok(parts), |key| {
                    Err(wrong(format!("it returns an {}", unknown("key", key, ["rules", "reply"]))))
                })?
            }
            None => (result, None),
        };
        let names = rules.clone().try_cast::<Array>().unwrap_or_else(|| vec![rules]);
        let rule = |name: Dynamic| {
            let name = name.into_string().map_err(|_| wrong(format!("it must return {RESULT}")))?;
            spec.find_rule(&name)
                .ok_or_else(|| wrong(format!("it returns an {}", unknown("rule", &name, spec.rules.keys()))))
        };
        let rules_by_id: Vec<RuleId> = names.into_iter().map(rule).collect::<Result<_, _>>()?;
        if rules_by_id.iter().all(|&id| spec.rules[id].codes.is_empty()) {
            return Err(wrong("it returns no rule that has `codes`, so nothing says what the answer is".into()));
        }

        let values = reply.map(to_record).transpose().map_err(wrong)?.unwrap_or_default();
        check_reply(spec, call.message, &values).map_err(|cause| wrong(format!("its reply has an {cause}")))?;
        Ok(Answer { rules_by_id, values, invented, ..Answer::default() })
    }
}

fn to_map(record: &Record) -> Map {
    let value = |value: &Value| match value {
        Value::Text(text) => Some(Dynamic::from(text.clone())),
        Value::Present => Some(true.into()),
        Value::Rows(rows) => Some(Dynamic::from_array(rows.iter().map(|row| to_map(row).into()).collect())),
        Value::Absent => None,
    };
    record.entries().filter_map(|(key, it)| Some((key.into(), value(it)?))).collect()
}

fn to_record(map: Dynamic) -> Result<Record, String> {
    let map = map.try_cast::<Map>().ok_or("its reply, and each row in that, must be a map")?;
    let value = |value: Dynamic| {
        Ok::<_, String>(match () {
            _ if value.is_unit() => Value::Absent,
            _ if value.is_map() => Value::Rows(vec![to_record(value)?]),
            _ if value.is_array() => {
                Value::Rows(value.cast::<Array>().into_iter().map(to_record).collect::<Result<_, _>>()?)
            }
            _ => Value::Text(value.to_string()),
        })
    };
    map.into_iter().map(|(key, it)| Ok((key.to_string(), value(it)?))).collect()
}

/// An error names a field that the reply does not have.
fn check_reply(spec: &Spec, message: &str, values: &Record) -> Result<(), String> {
    let Some(contract) = spec.contract() else {
        let reply = spec.reply_to(&spec.shapes[message]);
        let stray = values.entries().find(|(key, _)| reply.field(key).is_none());
        return stray.map_or(Ok(()), |(key, _)| Err(unknown("field", key, reply.keys())));
    };
    let output = contract.operations[message].output.as_ref();
    flattened(values, "")
        .entries()
        .try_for_each(|(path, _)| output.map_or(Ok(()), |it| it.check_path(&contract.schema, path)))
}

/// Nested maps and lists as paths, which is how a contract's messages take their values.
fn flattened(values: &Record, parent: &str) -> Record {
    let mut flat = Record::new();
    for (key, value) in values.entries() {
        let path = crate::spec::path::join(parent, key);
        match value {
            Value::Rows(rows) if rows.is_empty() => flat.set(&path, Value::Absent),
            Value::Rows(rows) => {
                let own = |index: usize| if index == 0 { path.clone() } else { format!("{path}[{}]", index + 1) };
                flat =
                    rows.iter().enumerate().fold(flat, |flat, (index, row)| flat.merged(flattened(row, &own(index))));
            }
            other => flat.set(&path, other.clone()),
        }
    }
    flat
}

/// A scripted model of a contract, with a clock and a random source of its own.
pub struct Oracle {
    model: Scripted,
    sources: Sources,
}

impl Oracle {
    /// `None` unless the spec has a model.
    pub fn new(spec: &Spec, seed: u64) -> Option<Self> {
        let sources =
            Sources { clock: Clock::System, offset: <_>::default(), random: fastrand::Rng::with_seed(seed), serial: 0 };
        spec.model.as_ref().map(|_| Self { model: Scripted::default(), sources })
    }

    /// The model's answer to a valid call, with the reply's values by path. `None` if it has no function for that.
    pub fn answer(
        &mut self,
        spec: &Spec,
        operation: &str,
        values: impl Iterator<Item = (String, String)>,
    ) -> Option<Answer> {
        spec.model.as_ref().filter(|script| script.answers(operation))?;
        let (values, request) = (values.collect(), Request::get(""));
        let call =
            Call { message: operation, values: &values, request: &request, caller: &Caller::in_process(&request) };
        let answer = self.model.answer(&call, &mut World { spec, sources: &mut self.sources });
        Some(Answer { values: flattened(&answer.values, ""), ..answer })
    }
}
