//! Deletes the records that a run has created, where the service has an operation for that.

use std::collections::HashSet;

use crate::generate::operation_fields::links_of;
use crate::learn::Calls;
use crate::spec::{Link, LinkEnd, Role, Step, Term, With, escape_dollars};
use crate::threads::lock;

/// Records are deleted whenever so many are left, so that a list stays short enough to show the newest.
const MOST_LEFT: usize = 8;

impl Calls<'_> {
    /// Deletes the run's records if there are many. With `is_last` it deletes them all, even those that baselines reuse.
    pub fn clear_up(&self, is_last: bool) {
        self.delete(self.take_due(is_last));
    }

    /// Each record that is to be deleted now: the link that does it, and its id.
    fn take_due(&self, is_last: bool) -> Vec<(Link, String)> {
        let shared = self.shared;
        let mut created = lock(&shared.health.created);
        if !is_last && created.len() < MOST_LEFT + self.known.baselines().count() {
            return Vec::new();
        }
        let in_use = if is_last { HashSet::new() } else { self.values_in_use() };

        // A service may give one id out again and again. It is listed once, or the list would never get short.
        let mut listed = HashSet::new();
        let distinct = created.drain(..).filter(|(link, id)| listed.insert((link.from.clone(), id.clone())));
        let (kept, due): (Vec<_>, Vec<_>) = distinct.partition(|(_, id)| in_use.contains(&escape_dollars(id)));
        *created = kept;
        due
    }

    fn delete(&self, due: Vec<(Link, String)>) {
        let shared = self.shared;
        // The newest record goes first, as it may refer to an older record.
        for (link, id) in due.into_iter().rev() {
            let is_spent = shared.settings.smoke
                && shared.health.exchanges() + shared.settings.sent_before >= crate::engine::SMOKE_EXCHANGES;
            let LinkEnd { operation: delete, path: subject } = &link.to;
            let baseline = match self.baseline(delete) {
                // The id was noted only because the run had surely created its record.
                Some(found) => Some(found.for_record(subject)),
                None => self.linked_baseline(delete, (Role::Delete, subject), &link.from),
            };
            let Some(baseline) = baseline.filter(|it| it.succeeds() && !is_spent && !shared.is_over()) else {
                continue;
            };
            let with = With::from([(subject.clone(), Term::Text(escape_dollars(&id)))]);
            let step = Step { with, ..baseline.step(delete) };

            // A delete whose set-up creates records would leave as many as it removes, or more.
            let is_deleted_later = |step: &Step| {
                links_of(shared.spec).any(|it| it.role == Role::Delete && it.from.operation == step.operation)
            };
            if baseline.setup.iter().any(is_deleted_later) {
                continue;
            }
            let case = baseline.case("", None, &step, false);
            self.try_out(&case);
        }
    }

    /// The values that baselines send again in every case. A record whose id is among them must stay.
    fn values_in_use(&self) -> HashSet<String> {
        let mut in_use = HashSet::new();
        for reusable in self.known.baselines().filter_map(|(name, _)| self.reusable_values(name)) {
            in_use.extend(reusable.values().filter_map(|given| match given {
                Term::Text(text) => Some(text.clone()),
                _ => None,
            }));
        }
        in_use
    }
}
