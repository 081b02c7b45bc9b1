//! What a run found.

use std::collections::BTreeMap;
use std::time::Duration;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::case::{CaseResult, Verdict};
use super::tally::Tally;
use crate::spec::Spec;
use crate::target::Secrets;

/// One of several parts of a run, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Shard {
    pub index: u32,
    pub of: u32,
}

impl Shard {
    pub fn has(self, number: u64) -> bool {
        number % u64::from(self.of) + 1 == u64::from(self.index)
    }
}

/// How many exchanges took each time. A key is in microseconds, rounded up to two digits.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Latency(BTreeMap<u64, u64>);

impl Latency {
    pub fn add(&mut self, time: Duration) {
        let micros = u64::try_from(time.as_micros()).unwrap_or(u64::MAX / 2).max(1);
        *self.0.entry(micros.next_multiple_of(10u64.pow(micros.ilog10().saturating_sub(1)))).or_default() += 1;
    }

    pub fn absorb(&mut self, other: &Self) {
        for (micros, count) in &other.0 {
            let own = self.0.entry(*micros).or_default();
            *own = own.saturating_add(*count);
        }
    }

    /// The time within which this share of the exchanges ended.
    pub fn within(&self, share: f64) -> Option<Duration> {
        let mut left = self.0.values().map(|&count| count as f64).sum::<f64>() * share;
        self.0
            .iter()
            .find(|(_, count)| {
                left -= **count as f64;
                left <= 0.0
            })
            .map(|(micros, _)| Duration::from_micros(*micros))
    }
}

/// What was tested, with as much of its spec as a report needs to stand alone.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Subject {
    pub protocol: String,
    pub title: String,
    pub target: String,
    /// For a contract, `target` ends with the path of its first port. This is what the path of every request follows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub base_url: Option<String>,
    pub spec_hash: String,
    /// The ids of the rules, by their place in the guide.
    pub sections: IndexMap<String, Vec<String>>,
    /// By name: its place in the guide, and what each row says.
    pub matrices: IndexMap<String, (String, IndexMap<String, String>)>,
    /// What no case tests, and why.
    pub untested: IndexMap<String, String>,
}

impl Subject {
    /// The target of a run that tested no endpoint.
    pub const IN_PROCESS: &str = "the reference, in process";
    pub const MODEL: &str = "its own model only, in process";
    pub const MOCK: &str = "the contract's own mock, in process";

    pub fn new(spec: &Spec, target: &str) -> Self {
        let mut sections: IndexMap<_, Vec<_>> = IndexMap::new();
        spec.rules.iter().for_each(|(id, rule)| sections.entry(rule.source.clone()).or_default().push(id.clone()));
        sections.sort_by_cached_key(|source, _| spec.place_in_guide(source));
        let rules = spec.rules.iter().filter_map(|(id, rule)| Some((format!("the rule {id}"), rule.untested.clone()?)));
        let codes = spec
            .codes
            .values()
            .flat_map(|codes| codes.listed())
            .filter_map(|(code, it)| Some((format!("the code {code}"), it.untested.clone()?)));
        Self {
            protocol: spec.name().to_owned(),
            title: spec.about().title.clone(),
            target: target.to_owned(),
            base_url: None,
            spec_hash: spec.hash(),
            sections,
            matrices: spec
                .matrices
                .iter()
                .map(|(name, it)| (name.clone(), (it.source.clone(), it.rows.clone())))
                .collect(),
            untested: spec.unspecifiable.clone().into_iter().chain(rules).chain(codes).collect(),
        }
    }
}

/// How often cases were played again because of the environment, by what let the run go on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
pub struct Retries {
    /// The credentials were renewed.
    pub renewed: u64,
    /// The endpoint was down, and came back.
    pub waited: u64,
    /// The trouble did not come again.
    pub transient: u64,
}

/// Why a run cannot go on: one line, and labelled ones below it.
#[derive(Clone, Debug)]
pub struct Diagnosis {
    pub cause: String,
    pub details: Vec<(String, String)>,
}

impl Diagnosis {
    pub fn new(cause: String, details: Vec<(&str, String)>) -> Self {
        Self { cause, details: details.into_iter().map(|(label, text)| (label.to_owned(), text)).collect() }
    }
}

/// The circumstances of a run.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct About {
    pub command: String,
    pub tool_version: String,
    pub date: String,
    /// Warnings fail too.
    pub strict: bool,
    pub shard: Option<Shard>,
    /// The arguments that chose its cases. `None` if the report does not say.
    pub selection: Option<String>,
    pub subjects: Vec<Subject>,
    pub latency: Latency,
    /// How many requests went again after HTTP 429.
    pub resent: u64,
    pub retries: Retries,
    /// How the run was ended before its last case, on purpose.
    pub cut_short: Option<String>,
    /// The labelled lines that go with the reason for which the run stopped.
    pub diagnosis: Vec<(String, String)>,
    /// For a fuzz run: how many cases it played, and the rules that they met.
    pub generated: u64,
    pub rules_met: std::collections::BTreeSet<String>,
    /// For a contract: how each operation fared, by `NAME/OPERATION`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub operations: IndexMap<String, Tally>,
    /// The share of those that a verdict needs to have been reached, in percent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min_reach: Option<f64>,
    /// How the records that were there before the run have changed, as far as a sample of them shows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub harm: Vec<String>,
    /// The run ended before it could read that sample again.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_unread_old_records: bool,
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
    pub(crate) about: About,
}

impl Report {
    /// Every case that ran or was skipped, in the order of `wireproof list`.
    pub fn cases(&self) -> &[CaseResult] {
        &self.cases
    }

    /// Whether the run came to its end, judged at least one case, and failed none.
    pub fn conforms(&self) -> bool {
        self.no_verdict().is_none() && !self.cases.iter().any(|case| self.fails(case))
    }

    pub(crate) fn fails(&self, case: &CaseResult) -> bool {
        case.verdict == Verdict::Fail || (self.about.strict && case.verdict == Verdict::Warn)
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|case| case.verdict == verdict).count()
    }

    /// Why the run can say neither that the endpoint conforms nor that it does not.
    pub(crate) fn no_verdict(&self) -> Option<String> {
        // A defect is a verdict, however little else was reached.
        let by_reach = || self.why_too_little_is_reached().filter(|_| !self.cases.iter().any(|case| self.fails(case)));
        self.why_unjudged().map(str::to_owned).or_else(by_reach)
    }

    fn why_unjudged(&self) -> Option<&str> {
        if self.stopped.is_some() {
            self.stopped.as_deref()
        } else if self.about.command == "fuzz" {
            (self.about.generated == 0 && self.count(Verdict::Fail) == 0)
                .then_some("no case could be generated for these services and fixtures")
        } else if self.cases.is_empty() {
            Some("no case was selected")
        } else if self.count(Verdict::Skip) == self.cases.len() {
            Some("every case was skipped")
        } else {
            (self.count(Verdict::Error) > 0 && self.count(Verdict::Fail) == 0)
                .then_some("some cases could not be judged")
        }
    }

    /// Whether it is fit to be what later runs are held to.
    pub(crate) fn judged_all(&self) -> bool {
        self.why_unjudged().is_none() && self.count(Verdict::Error) == 0
    }

    /// Takes credentials out of everything that came from a user or an endpoint. An id is made with none in it.
    pub(crate) fn hide(&mut self, secrets: &Secrets) {
        self.cases.iter_mut().for_each(|case| case.hide(secrets));
        self.about.operations.values_mut().for_each(|tally| tally.hide(secrets));
        let targets =
            self.about.subjects.iter_mut().flat_map(|it| std::iter::once(&mut it.target).chain(&mut it.base_url));
        let details = self.about.diagnosis.iter_mut().map(|(_, text)| text).chain(&mut self.about.harm);
        targets.chain(details).chain(&mut self.stopped).for_each(|text| secrets.hide(text));
    }

    pub(crate) fn tally(&mut self, result: &CaseResult) {
        self.exchanges += result.exchanges.len();
        result.exchanges.iter().for_each(|exchange| self.about.latency.add(exchange.elapsed));
    }

    pub(crate) fn absorb(&mut self, other: Self) {
        self.cases.extend(other.cases);
        self.exchanges = self.exchanges.saturating_add(other.exchanges);
        self.elapsed = self.elapsed.saturating_add(other.elapsed);
        let about = &mut self.about;
        if self.stopped.is_none() {
            (self.stopped, about.diagnosis) = (other.stopped, other.about.diagnosis);
        }
        about.cut_short = about.cut_short.take().or(other.about.cut_short);
        let (own, more) = (&mut about.retries, other.about.retries);
        own.renewed = own.renewed.saturating_add(more.renewed);
        own.waited = own.waited.saturating_add(more.waited);
        own.transient = own.transient.saturating_add(more.transient);
        about.latency.absorb(&other.about.latency);
        about.resent = about.resent.saturating_add(other.about.resent);
        about.generated = about.generated.saturating_add(other.about.generated);
        about.rules_met.extend(other.about.rules_met);
        about.min_reach = about.min_reach.into_iter().chain(other.about.min_reach).reduce(f64::max);
        let new_harm = Vec::from_iter(other.about.harm.into_iter().filter(|it| !about.harm.contains(it)));
        about.harm.extend(new_harm);
        about.has_unread_old_records |= other.about.has_unread_old_records;
        other
            .about
            .operations
            .into_iter()
            .for_each(|(name, tally)| about.operations.entry(name).or_default().absorb(tally));
        for subject in other.about.subjects {
            if about.subjects.iter().all(|own| own.protocol != subject.protocol) {
                about.subjects.push(subject);
            }
        }
    }
}
