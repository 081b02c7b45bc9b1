//! What one case found.

use serde::{Deserialize, Serialize};

use super::exchange::HttpExchange;
use crate::generate::Case;
use crate::spec::Level;
use crate::target::Secrets;

/// What became of one case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The endpoint did what the rules permit.
    Pass,
    /// It broke a `should` rule.
    Warn,
    /// It broke a `must` rule.
    Fail,
    /// It failed, and the baseline says so.
    Known,
    /// The case needs something that the endpoint or its profile lacks.
    Skip,
    /// The case could not be judged.
    Error,
}

impl Verdict {
    pub(crate) const ALL: [Self; 6] = [Self::Pass, Self::Warn, Self::Fail, Self::Known, Self::Skip, Self::Error];

    pub(crate) fn name(self) -> &'static str {
        ["pass", "warn", "fail", "known", "skip", "error"][self as usize]
    }
}

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Finding {
    pub rule: String,
    pub level: Level,
    /// The rule's sentence and its place in the guide.
    #[serde(rename = "says")]
    pub description: String,
    pub sent: String,
    pub expected: String,
    pub got: String,
    /// The id of its cause, and that cause in one sentence.
    #[serde(default)]
    pub defect: String,
    #[serde(default)]
    pub summary: String,
    /// The channel that the request took.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub binding: String,
    /// Which of the case's exchanges it is about, from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exchange: Option<usize>,
    /// The field of the request, and of the reply, that it is about, as the guide names them.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub field: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub reply_field: String,
    /// For a valid request that was refused: the fixtures in it, one of which may be wrong.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fixtures: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lapse: Option<Lapse>,
    /// The baseline's reason, if it excuses this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub known: Option<String>,
    /// The name of the request. Empty for a control action.
    #[serde(skip)]
    pub request: String,
}

/// A violation of a contract that was accepted. Its defect depends on where else that kind is.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Lapse {
    /// The kind, such as `length`.
    pub constraint: String,
    /// `OPERATION/PATH`.
    pub place: String,
    /// The headline for this place alone.
    pub summary: String,
}

impl Finding {
    pub fn new(rule: &str, level: Level, description: String, sent: String, expected: &str, got: &str) -> Self {
        let (defect, summary, binding, exchange, field, reply_field, fixtures, known, request) = Default::default();
        let (rule, expected, got) = (rule.to_owned(), expected.to_owned(), got.to_owned());
        Self {
            rule,
            level,
            description,
            sent,
            expected,
            got,
            defect,
            summary,
            binding,
            exchange,
            field,
            reply_field,
            fixtures,
            lapse: None,
            known,
            request,
        }
    }
}

/// What it takes to send a case again.
#[derive(Clone, Debug)]
pub struct Trace {
    pub case: Case,
    /// The random part of each fresh identifier.
    pub drawn: Vec<String>,
    /// The values that were taken from replies.
    pub captured: Vec<String>,
}

/// One case and its verdict.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct CaseResult {
    /// Such as `mcafee/field/purchase/firstname/over-max`.
    pub id: String,
    /// What became of it.
    pub verdict: Verdict,
    /// The rules that it broke, or if none, the rules that it is about.
    pub rules: Vec<String>,
    /// What went wrong, why it was skipped, or what the endpoint chose where the guide leaves it open.
    pub detail: String,
    /// Matrix rows, as `matrix/row`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) covers: Vec<String>,
    /// It did not recur with fresh identifiers.
    #[serde(default, rename = "flaky", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_flaky: bool,
    /// Some of its changes or calls were held back, so it has not looked for all that it might.
    #[serde(default, rename = "partial", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_partial: bool,
    /// Its defect had been found before, so it was not shrunk. Another case shows that defect better.
    #[serde(default, rename = "repeat", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_repeat: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) findings: Vec<Finding>,
    /// The command that sends it again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) replay: Option<String>,
    /// Shell commands that send it again, and need no other file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) curl: Option<String>,
    /// How its replies differ from its snapshot.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) diff: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) exchanges: Vec<HttpExchange>,
    #[serde(skip)]
    pub(crate) trace: Option<Box<Trace>>,
    /// Its replies, as a snapshot holds them.
    #[serde(skip)]
    pub(crate) replies: String,
}

impl CaseResult {
    pub(crate) fn new(id: String, verdict: Verdict, detail: String) -> Self {
        let (rules, covers, is_flaky, findings, replay, curl, diff, exchanges, trace, replies) = Default::default();
        let (is_partial, is_repeat) = (false, false);
        Self {
            id,
            verdict,
            rules,
            detail,
            covers,
            is_flaky,
            is_partial,
            is_repeat,
            findings,
            replay,
            curl,
            diff,
            exchanges,
            trace,
            replies,
        }
    }

    /// `findings` is not empty.
    pub(crate) fn broken(id: String, mut findings: Vec<Finding>) -> Self {
        findings.sort_by_key(|finding| std::cmp::Reverse(finding.level));
        let worst = &findings[0];
        let verdict = if worst.level == Level::Must { Verdict::Fail } else { Verdict::Warn };
        let detail = format!("sent {}; expected {}; got {}", worst.sent, worst.expected, worst.got);
        let rules: indexmap::IndexSet<_> = findings.iter().map(|finding| finding.rule.clone()).collect();
        Self { rules: rules.into_iter().collect(), findings, ..Self::new(id, verdict, detail) }
    }

    /// The protocol is the first part of an id, and the section the second.
    pub(crate) fn segment(&self, index: usize) -> &str {
        self.id.split('/').nth(index).unwrap_or_default()
    }

    /// The same result, with this one of its findings as the main one.
    pub(crate) fn about(mut self, index: usize) -> Self {
        self.findings[..=index].rotate_right(1);
        let level = self.findings[0].level;
        self.findings.retain(|finding| finding.level <= level);
        Self { exchanges: self.exchanges, trace: self.trace, ..Self::broken(self.id, self.findings) }
    }

    /// Marks a case that has run into a known defect. It was not shrunk, so its request says little of the cause.
    pub(crate) fn mark_as_repeat(&mut self) {
        (self.is_repeat, self.trace) = (true, None);
    }

    /// Marks a finding that did not recur. One that a stale identifier would explain only warns.
    pub(crate) fn doubt(&mut self, may_be_stale: bool) {
        self.is_flaky = true;
        self.detail.insert_str(0, "flaky, as it did not recur with fresh identifiers: ");
        if may_be_stale {
            self.verdict = Verdict::Warn;
        }
    }

    pub(crate) fn hide(&mut self, secrets: &Secrets) {
        let texts =
            self.findings.iter_mut().flat_map(|it| [&mut it.sent, &mut it.expected, &mut it.got, &mut it.summary]);
        texts.chain([&mut self.detail, &mut self.replies]).for_each(|text| secrets.hide(text));
        self.findings.iter_mut().flat_map(|it| &mut it.lapse).for_each(|lapse| secrets.hide(&mut lapse.summary));
        self.exchanges.iter_mut().for_each(|exchange| exchange.hide(secrets));
    }
}

/// `PROTOCOL/defect/RULE/PLACE`.
pub fn defect_id(protocol: &str, rule: &str, place: &str) -> String {
    format!("{protocol}/defect/{rule}/{place}").trim_end_matches('/').to_owned()
}
