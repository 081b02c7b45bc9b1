//! How one operation of a contract fared over a whole run.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::safety::LeftBehind;
use crate::target::Secrets;

/// Texts often quote the request, so only so many are told apart.
const MOST_FAULTS: usize = 20;

/// What was sent to an operation, and what came of it.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Tally {
    /// Valid requests, and how many of them succeeded.
    pub sent: u64,
    pub succeeded: u64,
    /// How often valid requests got each refusal.
    pub faults: BTreeMap<String, u64>,
    /// If it was not reached: what its best request got, or why none was sent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub why: Option<String>,
    /// If it was not reached: what the user could give it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
    /// The baseline's reason for which it need not be reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excuse: Option<String>,
    /// The baseline has it as reached.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub was_reached_before: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_behind: Option<LeftBehind>,
    /// By kind of constraint.
    pub constraints: BTreeMap<String, Enforcement>,
    /// Which cases it has too many of to try, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub left_out: Option<String>,
    /// The fields that did not read back as it wrote them, even with plain values, though a read has their names.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub unclaimed: BTreeSet<String>,
}

/// The fields at which a violation was refused, and those at which one was accepted.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Enforcement {
    pub enforced: BTreeSet<String>,
    pub lapsed: BTreeSet<String>,
}

impl Tally {
    pub fn add_fault(&mut self, fault: String, count: u64) {
        if self.faults.len() < MOST_FAULTS || self.faults.contains_key(&fault) {
            let own = self.faults.entry(fault).or_default();
            *own = own.saturating_add(count);
        }
    }

    pub fn commonest_fault(&self) -> Option<&str> {
        self.faults.iter().max_by_key(|(_, count)| **count).map(|(fault, _)| fault.as_str())
    }

    pub fn is_reached(&self) -> bool {
        self.succeeded > 0
    }

    /// Why it was not reached. A report from before `why` was kept has only the faults.
    pub fn why_unreached(&self) -> Option<&str> {
        (!self.is_reached()).then(|| self.why.as_deref().or(self.commonest_fault()).unwrap_or_default())
    }

    pub fn absorb(&mut self, other: Self) {
        self.sent = self.sent.saturating_add(other.sent);
        self.succeeded = self.succeeded.saturating_add(other.succeeded);
        other.faults.into_iter().for_each(|(fault, count)| self.add_fault(fault, count));
        for (kind, more) in other.constraints {
            let own = self.constraints.entry(kind).or_default();
            own.enforced.extend(more.enforced);
            own.lapsed.extend(more.lapsed);
        }
        self.unclaimed.extend(other.unclaimed);
        self.why = self.why.take().or(other.why).filter(|_| !self.is_reached());
        self.advice = self.advice.take().or(other.advice);
        self.excuse = self.excuse.take().or(other.excuse);
        self.was_reached_before |= other.was_reached_before;
        if let Some(more) = other.left_behind {
            let left = self.left_behind.get_or_insert_default();
            (left.count, left.ids) = (left.count.saturating_add(more.count), more.ids);
        }
        self.left_out = self.left_out.take().or(other.left_out);
    }

    pub fn hide(&mut self, secrets: &Secrets) {
        self.why
            .iter_mut()
            .chain(self.left_behind.iter_mut().flat_map(|it| &mut it.ids))
            .for_each(|text| secrets.hide(text));
        for (mut fault, count) in std::mem::take(&mut self.faults) {
            secrets.hide(&mut fault);
            self.add_fault(fault, count);
        }
    }
}
