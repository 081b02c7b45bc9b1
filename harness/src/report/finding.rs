//! A finding as a file, which `replay` sends again.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::json::pretty;
use super::stored::read_stored;
use crate::generate::Case;
use crate::results::{CaseResult, Trace};
use crate::spec::{Error, FORMAT, Scenario, Spec, escape_dollars, fingerprint};
use crate::target::Secrets;
use crate::target::redact::{Occurrence, TextKind};

/// No invented value shares so many letters and digits with a credential by chance.
const SHORTEST_KEY: usize = 10;

/// A finding as its file holds it.
#[derive(Deserialize, Serialize)]
pub struct Saved {
    format: u32,
    /// A built-in protocol's name, a spec directory, or where a contract is.
    pub protocol: String,
    channel: Option<String>,
    /// It names fixtures and fresh identifiers, and holds neither, so it runs on any endpoint.
    scenario: Scenario,
    #[serde(flatten)]
    pub result: CaseResult,
}

/// The same for one case in every run, so a defect has one file.
pub fn file_stem(result: &CaseResult) -> String {
    fingerprint(result.id.bytes())[..10].to_owned()
}

pub fn render(spec: &Spec, result: &CaseResult, trace: &Trace, secrets: &Secrets) -> String {
    let Case { channel, scenario, .. } = trace.case.clone();
    let protocol = spec.files.directory.clone();
    let mut saved = serde_json::json!(Saved { format: FORMAT, protocol, channel, scenario, result: result.clone() });
    hide_keys(&mut saved["scenario"], secrets);
    pretty(&saved)
}

/// A run may send a value that a reply has given it, and that may be a credential.
///
/// A replay must send the same values, so only what is surely a key is hidden. If the password is `example`, the
/// address `a@example.com` stays as it is.
fn hide_keys(value: &mut Value, secrets: &Secrets) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| hide_keys(item, secrets)),
        Value::Object(table) => table.values_mut().for_each(|item| hide_keys(item, secrets)),
        Value::String(text) => {
            let is_a_key = |found: &Occurrence| {
                found.value.len() >= SHORTEST_KEY
                    && found.value.contains(|it: char| it.is_ascii_digit())
                    && found.value.contains(char::is_alphabetic)
            };
            for found in secrets.find(text.as_bytes(), TextKind::Data).into_iter().rev().filter(is_a_key) {
                let range = text.floor_char_boundary(found.range.start)..text.ceil_char_boundary(found.range.end);
                text.replace_range(range, &escape_dollars(&found.mask));
            }
        }
        _ => {}
    }
}

impl Saved {
    pub fn read(path: &Path) -> Result<Self, Error> {
        read_stored(path)
    }

    /// The names of the operations that its steps send.
    pub fn operations(&self) -> impl Iterator<Item = &String> {
        self.scenario.steps.iter().map(|step| &step.operation)
    }

    pub fn case(&self, spec: &Spec) -> Result<Case, Error> {
        if self.result.segment(0) != spec.name() {
            return Err(Error::new(format!("it is a finding of {}, not of {}", self.result.segment(0), spec.name())));
        }
        spec.check_scenario(&self.scenario)?;
        Ok(Case { id: self.result.id.clone(), channel: self.channel.clone(), scenario: self.scenario.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scenario_loses_a_key_and_keeps_what_only_looks_like_a_password() {
        let secrets = Secrets::default();
        secrets.add("KEY", "k7Qm2xw9Lp4z");
        secrets.add("PASSWORD", "example");
        let mut steps = serde_json::json!([{ "with": { "token": "t-k7Qm2xw9Lp4z", "mail": "a@example.com" } }]);
        hide_keys(&mut steps, &secrets);
        assert_eq!(steps, serde_json::json!([{ "with": { "token": "t-$${KEY}", "mail": "a@example.com" } }]));
    }
}
