//! What a run found.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::binding::{Request, Response};
use crate::spec::Level;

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
    /// The case needs something that the endpoint or its profile lacks.
    Skip,
    /// The case could not be judged.
    Error,
}

/// One broken rule.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Finding {
    pub rule: String,
    pub level: Level,
    /// The rule's sentence and its place in the guide.
    pub says: String,
    pub sent: String,
    pub expected: String,
    pub got: String,
}

#[derive(Clone, Debug)]
pub struct Exchange {
    pub request: Request,
    pub response: Option<Response>,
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
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) findings: Vec<Finding>,
    #[serde(skip)]
    pub(crate) exchanges: Vec<Exchange>,
}

/// The results of a run.
#[derive(Clone, Debug, Default)]
pub struct Report {
    pub(crate) seed: u64,
    pub(crate) cases: Vec<CaseResult>,
    pub(crate) exchanges: usize,
    pub(crate) elapsed: Duration,
    /// Why the run ended early.
    pub(crate) stopped: Option<String>,
}

impl Report {
    /// Every case that ran or was skipped, in the order of `wireproof list`.
    pub fn cases(&self) -> &[CaseResult] {
        &self.cases
    }

    /// Whether the run came to its end, judged at least one case, and failed none.
    pub fn conforms(&self) -> bool {
        self.no_verdict().is_none() && self.count(Verdict::Fail) == 0
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| case.verdict == verdict).count()
    }

    /// Why the run can say neither that the endpoint conforms nor that it does not.
    pub(crate) fn no_verdict(&self) -> Option<&str> {
        if self.stopped.is_some() {
            self.stopped.as_deref()
        } else if self.cases.is_empty() {
            Some("no case was selected")
        } else if self.count(Verdict::Skip) == self.cases.len() {
            Some("every case was skipped")
        } else {
            (self.count(Verdict::Error) > 0 && self.count(Verdict::Fail) == 0)
                .then_some("some cases could not be judged")
        }
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.cases.extend(other.cases);
        self.exchanges += other.exchanges;
        self.elapsed += other.elapsed;
        self.stopped = self.stopped.take().or(other.stopped);
    }
}

impl Exchange {
    pub fn new(request: Request, response: Option<Response>) -> Self {
        Self { request, response }
    }
}
impl CaseResult {
    pub(crate) fn new(id: String, verdict: Verdict, detail: String) -> Self {
        Self { id, verdict, rules: vec![], detail, findings: vec![], exchanges: vec![] }
    }
    pub(crate) fn broken(id: String, findings: Vec<Finding>) -> Self {
        Self { rules: vec![findings[0].rule.clone()], findings, ..Self::new(id, Verdict::Fail, String::new()) }
    }
}
