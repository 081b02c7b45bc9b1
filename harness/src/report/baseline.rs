//! Known failures, each with its reason.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::run::{CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, Source, built_in_names};

#[derive(Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    format: u32,
    /// Reasons, by case id.
    #[serde(default)]
    known: IndexMap<String, String>,
}

impl Baseline {
    pub fn parse(source: &Source) -> Result<Self, Error> {
        let baseline: Self = source.parse()?;
        match baseline.known.iter().find(|(_, reason)| reason.trim().is_empty()) {
            Some((id, _)) => Err(Error::in_file(&source.name, format!("{id} needs a reason"))),
            None => Ok(baseline),
        }
    }

    pub fn render(&self) -> String {
        let entries: String = self
            .known
            .iter()
            .map(|(id, reason)| format!("{} = {}\n", toml::Value::from(&**id), toml::Value::from(&**reason)))
            .collect();
        format!("# Failures that are known, each with its reason.\nformat = {FORMAT}\n\n[known]\n{entries}")
    }

    pub fn lists(&self, result: &CaseResult) -> bool {
        self.known.contains_key(&result.id)
    }

    /// The entries that no longer hold, each with why. `all_ids` is every case that the run's protocols have,
    /// selected or not. A fuzz run has no such list, and cannot show that a finding is gone.
    fn stale(&self, report: &Report, all_ids: Option<&HashSet<String>>) -> Vec<(String, &'static str)> {
        let is_for_another_run = |id: &str| {
            let (protocol, rest) = id.split_once('/').unwrap_or((id, ""));
            let is_tested = report.about.subjects.iter().any(|subject| subject.protocol == protocol);
            rest.starts_with("fuzz/")
                || rest.starts_with("client/")
                || (!is_tested && built_in_names().any(|name| name == protocol))
        };
        let passed: HashSet<_> =
            report.cases.iter().filter(|case| case.verdict == Verdict::Pass).map(|case| &case.id).collect();
        let why = |id: &String| match all_ids {
            _ if passed.contains(id) => Some("now passes"),
            Some(all) if !all.contains(id) && !is_for_another_run(id) => Some("matches no case"),
            _ => None,
        };
        self.known.keys().filter_map(|id| Some((id.clone(), why(id)?))).collect()
    }

    /// Adds what failed and drops what is stale. The reasons that are there stay.
    pub fn update(&mut self, report: &Report, all_ids: Option<&HashSet<String>>) {
        for (id, _) in self.stale(report, all_ids) {
            self.known.shift_remove(&id);
        }
        for case in report.cases.iter().filter(|case| report.fails(case)) {
            let breaks = case.rules.first().map_or(String::new(), |rule| format!(": it breaks {rule}"));
            self.known.entry(case.id.clone()).or_insert_with(|| format!("no reason given yet{breaks}"));
        }
        self.known.sort_keys();
    }

    pub fn apply(&self, report: &mut Report, all_ids: Option<&HashSet<String>>) {
        let stale = self.stale(report, all_ids);
        for case in report.cases.iter_mut().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn)) {
            if let Some(reason) = self.known.get(&case.id) {
                (case.verdict, case.detail) = (Verdict::Known, reason.clone());
            }
        }
        for (id, why) in stale {
            let detail = format!("{id} is in the baseline, and {why}; take it out, or run with --update-baseline");
            report.cases.push(CaseResult::new(format!("baseline/stale/{id}"), Verdict::Fail, detail));
        }
    }
}
