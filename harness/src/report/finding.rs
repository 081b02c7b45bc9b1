//! A finding as a file, which `replay` sends again.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::json::pretty;
use super::stored::read_stored;
use crate::generate::Case;
use crate::run::{CaseResult, Trace};
use crate::spec::{Error, FORMAT, Scenario, Spec, fingerprint};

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

pub fn render(spec: &Spec, result: &CaseResult, trace: &Trace) -> String {
    let Case { channel, scenario, .. } = trace.case.clone();
    pretty(&Saved { format: FORMAT, protocol: spec.files.directory.clone(), channel, scenario, result: result.clone() })
}

impl Saved {
    pub fn read(path: &Path) -> Result<Self, Error> {
        read_stored(path)
    }

    /// The operations of a contract that it calls.
    pub fn operations(&self) -> impl Iterator<Item = &String> {
        self.scenario.calls().map(|step| &step.call)
    }

    pub fn case(&self, spec: &Spec) -> Result<Case, Error> {
        if self.result.segment(0) != spec.name() {
            return Err(Error::new(format!("it is a finding of {}, not of {}", self.result.segment(0), spec.name())));
        }
        spec.check_scenario(&self.scenario)?;
        Ok(Case { id: self.result.id.clone(), channel: self.channel.clone(), scenario: self.scenario.clone() })
    }
}
