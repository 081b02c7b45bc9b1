//! Known failures, each with its reason. An entry is a defect's id, a case's id, or a glob over either.
//! For a contract, the file also has the operations that were reached, and those that need not be.

use std::collections::HashSet;

use globset::{Glob, GlobMatcher};
use indexmap::IndexMap;
use serde::Deserialize;

use super::toml_update::TableUpdate;
use crate::generate::CaseIds;
use crate::results::reach::operation_name;
use crate::results::tally::Tally;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, Source};

const EMPTY: &str = "# Failures that are known, each with its reason.\n";
const SEEN_IN: &str = "\n# Where each defect was seen. When that case passes, the defect's entry is stale.\n";

const REACHED: &str = "\n# The operations that have been reached. A run that loses one has no verdict.\n\
    # To excuse one that cannot be reached, write it under [unreached] as \"NAME/OPERATION\" = \"the reason\".\n";

/// A file of known failures.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Baseline {
    #[serde(rename = "format")]
    _format: u32,
    /// Reasons, by entry.
    #[serde(default)]
    known: IndexMap<String, String>,
    /// A case for each defect, so that a run of only some cases can tell whether the defect is gone.
    #[serde(default)]
    seen_in: IndexMap<String, String>,
    /// The operations that a run has reached, as `NAME/OPERATION`. To lose one stops the gate.
    #[serde(default)]
    reached: IndexMap<String, bool>,
    /// The operations that need not be reached, each with its reason.
    #[serde(default)]
    unreached: IndexMap<String, String>,
    /// The entries that are globs, by their place in `known`.
    #[serde(skip)]
    globs: Vec<(usize, GlobMatcher)>,
}

impl Baseline {
    pub fn parse(source: &Source) -> Result<Self, Error> {
        let mut baseline: Self = source.parse()?;
        if let Some((entry, _)) =
            baseline.known.iter().chain(&baseline.unreached).find(|(_, reason)| reason.trim().is_empty())
        {
            return Err(Error::in_file(&source.name, format!("{entry} needs a reason")));
        }
        let globs = baseline.known.keys().enumerate().filter(|(_, entry)| entry.contains(['*', '?', '[', '{']));
        baseline.globs =
            globs.filter_map(|(index, entry)| Some((index, Glob::new(entry).ok()?.compile_matcher()))).collect();
        Ok(baseline)
    }

    /// The places of the entries that name this id.
    fn entries_for<'b>(&'b self, id: &'b str) -> impl Iterator<Item = usize> {
        let globs = self.globs.iter().filter(move |(_, glob)| !id.is_empty() && glob.is_match(id));
        self.known.get_index_of(id).into_iter().chain(globs.map(|(index, _)| *index))
    }

    /// Why a finding is excused, if it is.
    pub fn reason_for(&self, case: &str, defect: &str) -> Option<&str> {
        self.entries_for(defect).chain(self.entries_for(case)).next().map(|index| self.known[index].as_str())
    }

    /// The entries that no longer hold, each with why. `all_ids` is every case that the run's protocols have,
    /// selected or not. A fuzz run has no such list, and cannot show that a finding is gone.
    fn stale(&self, report: &Report, all_ids: Option<&CaseIds>) -> Vec<(String, &'static str)> {
        let mut used = HashSet::new();
        for defect in report.all_defects() {
            used.extend(self.entries_for(&defect.id));
            used.extend(defect.cases.iter().flat_map(|(case, _)| self.entries_for(&case.id)));
        }
        // A case that was held back in part has not looked for all that it once found.
        let verdict_of = |case: &CaseResult| if case.is_partial { Verdict::Skip } else { case.verdict };
        let verdicts: IndexMap<_, _> = report.cases.iter().map(|case| (case.id.as_str(), verdict_of(case))).collect();
        let has_passed = |id: &str| verdicts.get(id) == Some(&Verdict::Pass);
        let is_whole = all_ids.is_some_and(|ids| ids.all().all(|id| verdicts.contains_key(id.as_str())));

        // Only a case that ran to its end has looked for every defect.
        let clears = |id: &String| matches!(verdicts.get(id.as_str()), Some(Verdict::Pass | Verdict::Warn));
        let was_all_tested = |rule: &str| {
            let mut unplayed =
                report.cases.iter().filter(|case| matches!(verdict_of(case), Verdict::Skip | Verdict::Error));
            // Any call of a contract's operation may break any of its rules.
            is_whole && !unplayed.any(|case| report.reach().is_some() || case.rules.iter().any(|own| own == rule))
        };

        let why = |index: usize, entry: &String| {
            let parts: Vec<_> = entry.split('/').collect();
            let is_tested = report.about.subjects.iter().any(|subject| subject.protocol == parts[0]);
            let glob = self.globs.iter().find(|(own, _)| *own == index).map(|(_, glob)| glob);
            match (&parts[1..], glob) {
                _ if has_passed(entry) => Some("now passes"),
                (["defect", ..], _) if self.seen_in.contains_key(entry) => {
                    clears(&self.seen_in[entry]).then_some("now passes")
                }
                _ if !is_tested => None,
                (["defect", rule, ..], _) => was_all_tested(rule).then_some("now passes"),
                (["fuzz" | "client", ..], _) => None,
                (_, Some(glob)) if !all_ids?.derived().any(|id| glob.is_match(id)) => {
                    is_whole.then_some("matches no case")
                }
                (_, Some(glob)) => {
                    all_ids?.all().filter(|id| glob.is_match(id)).all(|id| has_passed(id)).then_some("now passes")
                }
                (_, None) => (!all_ids?.contains(entry)).then_some("matches no case"),
            }
        };
        let unused = self.known.keys().enumerate().filter(|(index, _)| !used.contains(index));
        unused.filter_map(|(index, entry)| Some((entry.clone(), why(index, entry)?))).collect()
    }

    /// A file's text, with each new defect added and what is stale dropped. Reasons and comments stay.
    pub fn updated(old: Option<Source>, report: &Report, all_ids: Option<&CaseIds>) -> Result<String, Error> {
        let source =
            old.unwrap_or(Source { name: String::new(), text: format!("{EMPTY}format = {FORMAT}\n\n[known]\n") });
        let (baseline, mut known) = (Self::parse(&source)?, TableUpdate::new(&source, "known", "")?);
        let stale: HashSet<_> = baseline.stale(report, all_ids).into_iter().map(|(entry, _)| entry).collect();
        known.retain(|entry| !stale.contains(entry));

        let mut examples = Vec::new();
        let [failing, ..] = report.defects();
        for defect in failing.iter().filter(|defect| !defect.example().is_stale_entry()) {
            let reason = format!("no reason given yet: {}", defect.summary());
            let new = defect.cases.iter().filter(|(case, _)| baseline.reason_for(&case.id, &defect.id).is_none());
            match new.map(|(case, _)| case.id.as_str()).collect::<Vec<_>>()[..] {
                [] => {}
                // One entry for every drift from a snapshot would excuse all later ones too.
                ref cases if defect.finding().is_none() => cases.iter().for_each(|case| known.set(case, &reason)),
                [example, ..] => {
                    known.set(&defect.id, &reason);
                    examples.push((&defect.id, example));
                }
            }
        }

        let source = Source { text: known.render(), ..source };
        let source = Source { text: baseline.with_reach(&source, report)?, ..source };
        if examples.is_empty() && baseline.seen_in.is_empty() {
            return Ok(source.text);
        }
        let (now, mut seen_in) = (Self::parse(&source)?, TableUpdate::new(&source, "seen_in", SEEN_IN)?);
        seen_in.retain(|defect| now.known.contains_key(defect));
        examples.into_iter().for_each(|(defect, case)| seen_in.set(defect, case));
        Ok(seen_in.render())
    }

    /// A file's text with the operations that a run has reached, and without those that it has tried in vain.
    fn with_reach(&self, source: &Source, report: &Report) -> Result<String, Error> {
        let operations = &report.about.operations;
        if report.reach().is_none() {
            return Ok(source.text.clone());
        }
        let mut reached = TableUpdate::new(source, "reached", REACHED)?;
        reached.retain(|key| operations.get(key).is_none_or(Tally::is_reached));
        operations.iter().filter(|(_, it)| it.is_reached()).for_each(|(key, _)| reached.set_flag(key));

        // An excuse would hide the loss of an operation that is now reached.
        let is_needless = |key: &str| operations.get(key).is_some_and(Tally::is_reached);
        let source = Source { name: source.name.clone(), text: reached.render() };
        if !self.unreached.keys().any(|key| is_needless(key)) {
            return Ok(source.text);
        }
        let mut unreached = TableUpdate::new(&source, "unreached", "")?;
        unreached.retain(|key| !is_needless(key));
        Ok(unreached.render())
    }

    /// Notes in a report which operations are excused, and which were reached before.
    pub fn apply_to_operations(&self, report: &mut Report) {
        for (key, tally) in &mut report.about.operations {
            let excuse = self.unreached.get(key).or_else(|| self.unreached.get(operation_name(key)));
            tally.excuse = excuse.filter(|_| !tally.is_reached()).cloned();
            tally.was_reached_before = self.reached.get(key) == Some(&true);
        }
    }

    pub fn apply(&self, report: &mut Report, all_ids: Option<&CaseIds>) {
        let (stale, is_strict) = (self.stale(report, all_ids), report.about.strict);
        for case in report.cases.iter_mut().filter(|case| matches!(case.verdict, Verdict::Fail | Verdict::Warn)) {
            self.excuse(case, is_strict);
        }
        for (entry, why) in stale {
            let detail = format!("{entry} is in the baseline, and {why}; take it out, or run with --update-baseline");
            report.cases.push(CaseResult::new(format!("{}{entry}", CaseResult::STALE), Verdict::Fail, detail));
        }
    }

    /// A case is known only if everything that makes it fail is.
    fn excuse(&self, case: &mut CaseResult, is_strict: bool) {
        for index in 0..case.findings.len() {
            let reason = self.reason_for(&case.id, &case.defect_of(&case.findings[index]));
            case.findings[index].known = reason.map(str::to_owned);
        }
        let by_findings = case.findings.iter().find_map(|finding| finding.known.clone());
        let Some(reason) = by_findings.or_else(|| self.reason_for(&case.id, "").map(str::to_owned)) else { return };

        let is_left = |verdict| case.findings.iter().any(|finding| case.verdict_of(finding) == verdict);
        match (is_left(Verdict::Fail), is_left(Verdict::Warn)) {
            (true, _) => {}
            (false, true) if is_strict || case.verdict == Verdict::Warn => case.verdict = Verdict::Warn,
            (false, _) => (case.verdict, case.detail) = (Verdict::Known, reason),
        }
    }
}
