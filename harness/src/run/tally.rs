//! How one operation of a contract fared over a whole run.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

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

    pub fn never_succeeded(&self) -> bool {
        self.sent > 0 && self.succeeded == 0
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
        self.left_out = self.left_out.take().or(other.left_out);
    }

    pub fn hide(&mut self, secrets: &Secrets) {
        for (mut fault, count) in std::mem::take(&mut self.faults) {
            secrets.hide(&mut fault);
            self.add_fault(fault, count);
        }
    }
}
