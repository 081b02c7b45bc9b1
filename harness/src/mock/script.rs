//! A [`Model`] whose business rules are a spec's script.
//!
//! The script has a function for each message or operation. It is given the request's values and its own state, and
//! returns the rules that applied and the reply's values.

use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Array, Dynamic, Map};

use super::model::{Answer, Call, Model, World};
use crate::message::{Record, Value};
use crate::schema::RuleId;
use crate::spec::{Error, Script, Services, State, unknown};
use crate::xml::{MAX_BYTES, MAX_DEPTH};

const RESULT: &str = "a rule's name, or #{ rules: [...], reply: #{ ... } }";
/// The most values in one reply, and the most that `serial` and `token` may give in one request.
const MOST_VALUES: usize = 20_000;

/// The state of a script. The script itself is the spec's.
#[derive(Clone, Default)]
pub struct Scripted {
    state: State,
}

/// Checks the keys of a reply's values. An error names a field that the reply does not have.
type CheckReply<'c> = &'c dyn Fn(&Record) -> Result<(), String>;

impl Model for Scripted {
    fn answer(&mut self, call: &Call, world: &mut World) -> Answer {
        let reply = world.spec.reply_to(&world.spec.shapes[call.message]);
        self.answer_checked(call, world, &|values| {
            let stray = values.entries().find(|(key, _)| reply.field(key).is_none());
            stray.map_or(Ok(()), |(key, _)| Err(unknown("field", key, reply.keys())))
        })
    }
}

impl Scripted {
    /// Runs the script's function for a call. If that fails, the script keeps the error and the answer is empty.
    pub(super) fn answer_checked(&mut self, call: &Call, world: &mut World, check_reply: CheckReply) -> Answer {
        let Some(script) = world.spec.model.as_deref() else { return Answer::default() };
        self.run(script, call, world, check_reply).unwrap_or_else(|error| {
            script.failure.get_or_init(|| error);
            Answer::default()
        })
    }

    fn run(
        &mut self,
        script: &Script,
        call: &Call,
        world: &mut World,
        check_reply: CheckReply,
    ) -> Result<Answer, Error> {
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
        if invented.len() > MOST_VALUES {
            return Err(wrong(format!("over the limit of {MOST_VALUES} serials and tokens for one request")));
        }
        let (rules, reply) = match result.try_cast_result::<Map>() {
            Ok(mut map) => {
                let parts = (map.remove("rules").unwrap_or_default(), map.remove("reply"));
                map.keys().next().map_or(Ok(parts), |key| {
                    Err(wrong(format!("it returns an {}", unknown("key", key, ["rules", "reply"]))))
                })?
            }
            Err(other) => (other, None),
        };
        let names = rules.try_cast_result::<Array>().unwrap_or_else(|one| vec![one]);
        let rule = |name: Dynamic| {
            let name = name.into_string().map_err(|_| wrong(format!("it must return {RESULT}")))?;
            spec.find_rule(&name)
                .ok_or_else(|| wrong(format!("it returns an {}", unknown("rule", &name, spec.rules.keys()))))
        };
        let rules_by_id: Vec<RuleId> = names.into_iter().map(rule).collect::<Result<_, _>>()?;
        if rules_by_id.iter().all(|&id| spec.rules[id].codes.is_empty()) {
            return Err(wrong("it returns no rule that has `codes`, so nothing says what the answer is".into()));
        }

        reply.iter().try_for_each(|reply| ReplySize::default().add(reply, 0, 0)).map_err(wrong)?;
        let values = reply.map(to_record).transpose().map_err(wrong)?.unwrap_or_default();
        check_reply(&values).map_err(|cause| wrong(format!("its reply has an {cause}")))?;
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

/// The size of a reply once it is flattened to paths. A long key above 1,000 rows then takes its length 1,000 times.
#[derive(Default)]
struct ReplySize {
    values: usize,
    bytes: usize,
}

impl ReplySize {
    /// Adds a value whose path has so many bytes and steps.
    fn add(&mut self, value: &Dynamic, path_bytes: usize, path_steps: usize) -> Result<(), String> {
        self.values += 1;
        self.bytes += path_bytes + size_of_leaf(value);
        if self.values > MOST_VALUES || self.bytes > MAX_BYTES || path_steps > MAX_DEPTH {
            return Err(format!(
                "its reply is too large: over the limit of {MOST_VALUES} values, \
                 {MAX_BYTES} bytes or {MAX_DEPTH} levels"
            ));
        }

        if let Ok(map) = value.as_map_ref() {
            for (key, inner) in map.iter() {
                self.add(inner, path_bytes + key.len() + 1, path_steps + key.split('/').count())?;
            }
        } else if let Ok(rows) = value.as_array_ref() {
            rows.iter().try_for_each(|row| self.add(row, path_bytes, path_steps))?;
        }
        Ok(())
    }
}

fn size_of_leaf(value: &Dynamic) -> usize {
    if value.is_map() || value.is_array() { 0 } else { value.to_string().len() }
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
