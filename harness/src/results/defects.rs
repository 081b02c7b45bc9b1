//! Failing cases, grouped by their cause.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::{CaseResult, Finding, Report, Verdict, defect_id};
use crate::spec::Level;

/// One cause: the cases that break one rule in one place.
pub struct Defect<'r> {
    pub id: String,
    /// `Fail`, `Warn` or `Known`.
    pub verdict: Verdict,
    /// The smallest first, each with its finding. A case that differs from its snapshot, say, has none.
    pub cases: Vec<(&'r CaseResult, Option<&'r Finding>)>,
}

/// A sequence that shows two defects is shrunk for one of them, and its exchanges then lack the other's request.
fn shows_its_request(finding: Option<&Finding>) -> bool {
    finding.is_none_or(|it| it.exchange.is_some() || it.defect.is_empty())
}

impl<'r> Defect<'r> {
    pub fn example(&self) -> &'r CaseResult {
        self.cases[0].0
    }

    pub fn finding(&self) -> Option<&'r Finding> {
        self.cases[0].1
    }

    /// The command that sends its finding's request again, if that request was saved.
    pub fn replay(&self) -> Option<&'r str> {
        self.example().replay.as_deref().filter(|_| shows_its_request(self.finding()))
    }

    pub fn rule(&self) -> &'r str {
        self.finding().map_or_else(|| self.example().rule_without_finding(), |finding| &finding.rule)
    }

    pub fn summary(&self) -> String {
        match self.finding() {
            Some(finding) if !finding.summary.is_empty() => finding.summary.clone(),
            Some(finding) => format!("Expected {}, and got {}", finding.expected, finding.got),
            None if self.example().is_stale_entry() => "The baseline has entries that no longer hold".into(),
            None => self.example().detail.clone(),
        }
    }

    /// Why the baseline excuses it.
    pub fn reason(&self) -> &'r str {
        self.finding().and_then(|finding| finding.known.as_ref()).unwrap_or(&self.example().detail)
    }

    pub fn bindings(&self) -> IndexSet<&'r str> {
        let findings = self.cases.iter().filter_map(|(_, finding)| *finding);
        findings.map(|finding| finding.binding.as_str()).filter(|binding| !binding.is_empty()).collect()
    }
}

impl CaseResult {
    /// The start of the id of a case that stands for a baseline's entry.
    pub(crate) const STALE: &str = "baseline/stale/";

    pub(crate) fn is_stale_entry(&self) -> bool {
        self.id.starts_with(Self::STALE)
    }

    fn rule_without_finding(&self) -> &str {
        let last_word = || self.id.rsplit('/').next().unwrap_or_default();
        if self.is_stale_entry() { "stale" } else { self.rules.first().map_or_else(last_word, String::as_str) }
    }

    /// Reports from before there were defects give only the rule.
    pub(crate) fn defect_of(&self, finding: &Finding) -> String {
        if finding.defect.is_empty() { defect_id(self.segment(0), &finding.rule, "") } else { finding.defect.clone() }
    }

    /// What one of its findings counts as.
    pub(crate) fn verdict_of(&self, finding: &Finding) -> Verdict {
        match self.verdict {
            _ if finding.known.is_some() => Verdict::Known,
            Verdict::Known if finding.defect.is_empty() => Verdict::Known,
            Verdict::Fail if finding.level == Level::Must => Verdict::Fail,
            _ => Verdict::Warn,
        }
    }

    /// The lower, the better it shows a defect: few exchanges, nothing else wrong, the usual binding.
    pub(crate) fn size(&self) -> (bool, bool, usize, usize, bool) {
        (
            self.exchanges.is_empty() || self.is_repeat,
            self.is_flaky,
            self.exchanges.len(),
            self.findings.len(),
            self.id.contains('@'),
        )
    }
}

impl Report {
    /// Those that fail, warn or are known, each where its first case stands.
    pub(crate) fn all_defects(&self) -> Vec<Defect<'_>> {
        let mut groups: IndexMap<_, Vec<(&CaseResult, _)>> = IndexMap::new();
        for case in self.cases.iter().filter(|it| matches!(it.verdict, Verdict::Fail | Verdict::Warn | Verdict::Known))
        {
            if case.findings.is_empty() {
                let id = defect_id(case.segment(0), case.rule_without_finding(), "");
                groups.entry((id, case.verdict)).or_default().push((case, None));
            }
            for finding in &case.findings {
                let group = groups.entry((case.defect_of(finding), case.verdict_of(finding))).or_default();
                if group.last().is_none_or(|(last, _)| last.id != case.id) {
                    group.push((case, Some(finding)));
                }
            }
        }

        for cases in groups.values_mut() {
            let smallest = (0..cases.len())
                .min_by_key(|&index| (!shows_its_request(cases[index].1), cases[index].0.size()))
                .unwrap_or(0);
            cases[..=smallest].rotate_right(1);
        }
        groups.into_iter().map(|((id, verdict), cases)| Defect { id, verdict, cases }).collect()
    }

    /// Whether a defect makes the run fail.
    pub(crate) fn counts(&self, defect: &Defect) -> bool {
        defect.verdict == Verdict::Fail || (self.about.strict && defect.verdict == Verdict::Warn)
    }

    /// The defects that make the run fail, those that only warn, and those that are known.
    pub(crate) fn defects(&self) -> [Vec<Defect<'_>>; 3] {
        let mut all = self.all_defects();
        // What only warns in some cases and fails in others is told once.
        let graver: HashSet<_> = all.iter().filter(|it| it.verdict == Verdict::Fail).map(|it| it.id.clone()).collect();
        all.retain(|defect| defect.verdict != Verdict::Warn || !graver.contains(&defect.id));

        let (failing, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|it| self.counts(it));
        let (warnings, known) = others.into_iter().partition(|defect| defect.verdict == Verdict::Warn);
        [failing, warnings, known]
    }
}
