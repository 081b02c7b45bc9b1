//! Known failures, each with its reason.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde::Deserialize;

use super::toml_update::TableUpdate;
use crate::run::{CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, Source};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    #[serde(rename = "format")]
    _format: u32,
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

    pub fn lists(&self, result: &CaseResult) -> bool {
        self.known.contains_key(&result.id)
    }

    /// The entries that no longer hold, each with why. `all_ids` is every case that the run's protocols have,
    /// selected or not. A fuzz run has no such list, and cannot show that a finding is gone.
    fn stale(&self, report: &Report, all_ids: Option<&HashSet<String>>) -> Vec<(String, &'static str)> {
        let is_for_another_run = |id: &str| {
            let (protocol, rest) = id.split_once('/').unwrap_or((id, ""));
            let is_tested = report.about.subjects.iter().any(|subject| subject.protocol == protocol);
            rest.starts_with("fuzz/") || rest.starts_with("client/") || !is_tested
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

    /// A file's text, with what failed added and what is stale dropped. Reasons and comments stay.
    pub fn updated(old: Option<Source>, report: &Report, all_ids: Option<&HashSet<String>>) -> Result<String, Error> {
        let text = format!("# Failures that are known, each with its reason.\nformat = {FORMAT}\n\n[known]\n");
        let source = old.unwrap_or(Source { name: String::new(), text });
        let (baseline, mut known) = (Self::parse(&source)?, TableUpdate::new(&source, "known")?);

        let stale: HashSet<_> = baseline.stale(report, all_ids).into_iter().map(|(id, _)| id).collect();
        known.retain(|id| !stale.contains(id));
        for case in report.cases.iter().filter(|case| report.fails(case) && !baseline.lists(case)) {
            let breaks = case.rules.first().map_or(String::new(), |rule| format!(": it breaks {rule}"));
            known.set(&case.id, &format!("no reason given yet{breaks}"));
        }
        Ok(known.render())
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
