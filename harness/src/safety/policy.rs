//! Decides which operations a run may call at all, and which must be kept to its own records.

use std::sync::{PoisonError, RwLock};

use foldhash::HashMap;
use indexmap::IndexMap;

use super::own_records::{LeftBehind, OwnRecords};
use crate::generate::contract::names::Verb;
use crate::generate::contract::risk::{Effect, Risk, Risks, Selector};
use crate::spec::{LinkEnd, Spec, path};

/// How the reason starts for which a case or an operation is not sent.
pub const HELD_BACK: &str = "held back: ";

/// How much of a target's data a run may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Freedom {
    /// Only the records that it has created.
    OwnRecords,
    /// Any record, but not the account that it uses.
    AnyRecord,
    /// The target is a mock in this process, so nothing can be harmed.
    Anything,
}

/// One run's guard.
pub struct Safety<'r> {
    freedom: Freedom,
    is_read_only: bool,
    risks: Risks<'r>,
    pub own_records: OwnRecords,
    /// By operation: the fields that a create has turned out to find a record by, though they look like plain values.
    natural_keys: RwLock<HashMap<String, Vec<String>>>,
}

impl<'r> Safety<'r> {
    pub fn new(spec: &'r Spec, is_stand_in: bool) -> Self {
        let freedom = match (is_stand_in, spec.profile.is_disposable) {
            (true, _) => Freedom::Anything,
            (_, true) => Freedom::AnyRecord,
            _ => Freedom::OwnRecords,
        };
        Self {
            freedom,
            is_read_only: spec.profile.is_read_only,
            risks: Risks::new(spec),
            own_records: OwnRecords::default(),
            natural_keys: RwLock::default(),
        }
    }

    /// Whether the records that were there before the run must stay as they are.
    pub fn protects_old_records(&self) -> bool {
        self.freedom == Freedom::OwnRecords
    }

    /// `None` for a mock in this process, where there is no risk.
    pub fn risk(&self, operation: &str) -> Option<&Risk> {
        self.risks().and_then(|risks| risks.of(operation))
    }

    pub fn risks(&self) -> Option<&Risks<'r>> {
        (self.freedom != Freedom::Anything).then_some(&self.risks)
    }

    /// The risk of an operation whose requests must be kept to the run's own records.
    pub fn confining(&self, operation: &str) -> Option<&Risk> {
        self.protects_old_records().then(|| self.risk(operation))?.filter(|risk| risk.effect.may_change_data())
    }

    /// Whether `--read-only` leaves an operation out.
    pub fn leaves_out(&self, operation: &str) -> bool {
        self.is_read_only && self.risks.effect_of(operation).is_some_and(|it| it.may_change_data())
    }

    /// Why no request of an operation may be sent, if none may.
    pub fn why_held_back(&self, operation: &str) -> Option<String> {
        if self.leaves_out(operation) {
            return Some(format!("{HELD_BACK}the operation may change data, and the run is read-only"));
        }
        let risk = self.risk(operation)?;
        let unconfined = || {
            let why = risk.why_unconfined.filter(|_| self.protects_old_records())?;
            Some(format!("{why}; list it under `reads` in a spec if it changes nothing, or pass --disposable"))
        };
        risk.why_own_account.clone().or_else(unconfined).map(|why| format!("{HELD_BACK}{why}"))
    }

    /// What the run has created and not deleted, by operation.
    pub fn left_behind(&self) -> IndexMap<String, LeftBehind> {
        self.own_records.left_behind(|operation| self.risk(operation).is_some_and(|it| it.effect == Effect::Creates))
    }

    pub fn add_natural_keys(&self, operation: &str, fields: Vec<String>) {
        self.natural_keys.write().unwrap_or_else(PoisonError::into_inner).insert(operation.to_owned(), fields);
    }

    /// Whether an element is one of those fields, or holds one.
    pub(super) fn holds_natural_key(&self, operation: &str, element: &str) -> bool {
        let all = self.natural_keys.read().unwrap_or_else(PoisonError::into_inner);
        all.get(operation).is_some_and(|own| own.iter().any(|it| path::is_within(it, &path::field(element))))
    }

    /// What to do for an operation that has had to invent the id of its record, if it has.
    pub fn advice_on_ids(&self, operation: &str) -> Option<String> {
        let is_invented = |it: &&Selector| {
            it.is_evident
                && !it.is_set
                && !it.is_issued
                && !it.sources.iter().any(|source| self.own_records.is_proven(source))
        };
        let selectors = self.confining(operation).filter(|_| self.why_held_back(operation).is_none())?.selectors.iter();
        let name = path::name(&selectors.filter(|it| it.is_essential).find(is_invented)?.path);
        Some(format!("its {name} was invented, as the run has created no such record; give one with --set {name}=..."))
    }

    /// Whether a field of an operation may be given what another operation has answered.
    pub fn may_pass_on(&self, source: &LinkEnd, operation: &str, field: &str) -> bool {
        let Some(selector) = self.confining(operation).and_then(|it| it.selector(field)) else { return true };
        let is_of_the_same_kind = selector.sources.contains(source) && self.own_records.is_proven(source);
        is_of_the_same_kind || self.own_records.has_unique_ids(source)
    }

    /// The paths of the ids that the user has set in an operation that may delete what they name.
    pub fn set_ids_at_risk(&self, operation: &str) -> Vec<&str> {
        let selectors = self.risk(operation).filter(|it| it.may_delete).into_iter().flat_map(|it| &it.selectors);
        selectors.filter(|it| it.is_set && it.is_in_sample).map(|it| it.path.as_str()).collect()
    }

    /// Of some operations, those that must wait for the end of the run, in their order: first what may delete a record
    /// that the user has named, and then what may end the session.
    pub fn last_among<'o>(&self, operations: impl Iterator<Item = &'o str>) -> Vec<&'o str> {
        let ends_session = |name: &str| self.risk(name).is_some_and(|it| it.may_end_session);
        let mut last = Vec::from_iter(operations.filter(|it| ends_session(it) || !self.set_ids_at_risk(it).is_empty()));
        last.sort_by_key(|name| (ends_session(name), Verb::of(name)));
        last
    }
}
