//! Runs a spec's script on calls of a WSDL's operations, whose values go by path.

use indexmap::IndexMap;
use jiff::Timestamp;

use crate::binding::Request;
use crate::message::{Record, Value};
use crate::mock::caller::Caller;
use crate::mock::model::{Answer, Call, World};
use crate::mock::script::Scripted;
use crate::mock::sources::{Clock, Sources};
use crate::spec::{Spec, path};

/// The state of a script that models a WSDL's service, with a clock and a random source of its own.
pub struct Oracle {
    model: Scripted,
    pub(super) sources: Sources,
}

impl Oracle {
    pub fn new(seed: u64) -> Self {
        Self { model: Scripted::default(), sources: Sources::new(Clock::System, seed) }
    }

    /// Sets the clock, which then runs on from that time.
    pub fn starting_at(mut self, time: Timestamp) -> Self {
        self.sources.offset = time.duration_since(Timestamp::now());
        self
    }

    /// The script's answer to a valid call, with the reply's values by path. `None` if the spec has no script, or the
    /// script has no function for the operation.
    pub fn answer(
        &mut self,
        spec: &Spec,
        operation: &str,
        values: impl Iterator<Item = (String, String)>,
    ) -> Option<Answer> {
        spec.model.as_ref().filter(|script| script.answers(operation))?;
        let contract = spec.contract()?;
        let output = contract.operations.get(operation)?.output.as_ref();
        let check_path = |path: &str| output.map_or(Ok(()), |it| it.check_path(&contract.schema, path));
        let check_reply = |values: &Record| flattened(values).entries().try_for_each(|(path, _)| check_path(path));

        let (values, request) = (values.collect(), Request::get(""));
        let call =
            Call { message: operation, values: &values, request: &request, caller: &Caller::in_process(&request) };
        let answer = self.model.answer_checked(&call, &mut World { spec, sources: &mut self.sources }, &check_reply);
        Some(Answer { values: flattened(&answer.values), ..answer })
    }
}

/// Nested maps and lists as paths, which is how a contract's messages take their values.
fn flattened(values: &Record) -> Record {
    fn add(values: &Record, parent: &str, flat: &mut IndexMap<String, Value>) {
        for (key, value) in values.entries() {
            let path = path::join(parent, key);
            match value {
                Value::Rows(rows) if rows.is_empty() => drop(flat.insert(path, Value::Absent)),
                Value::Rows(rows) => {
                    let own = |index: usize| if index == 0 { path.clone() } else { format!("{path}[{}]", index + 1) };
                    rows.iter().enumerate().for_each(|(index, row)| add(row, &own(index), flat));
                }
                other => drop(flat.insert(path, other.clone())),
            }
        }
    }

    let mut flat = IndexMap::new();
    add(values, "", &mut flat);
    flat.into_iter().collect()
}
