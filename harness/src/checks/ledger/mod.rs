//! What one sequence has written to its records, and so what each later reply must show.
//!
//! The ledger stands in for a model of the service. It claims only what the run has learnt on plain values, and forgets
//! a record's values after any call whose effect it does not know. A *view* is an operation that reads or lists records.
//!
//! Each call is an `event`. `writes` enters it in the `state`, which has a `view_state` for each record and view. `reads`
//! judges whether a read finds the record, `lists` each row of a list, `pages` a list as a whole, and `values` the fields
//! that a read or a row shows. What is wrong is a `violation`.

mod event;
mod lists;
mod pages;
mod reads;
mod state;
#[cfg(test)]
mod tests;
mod values;
mod view_state;
mod violation;
mod writes;

pub use event::{Event, Trust, Values, id_in, row_of, values_of};
pub use state::Ledger;
pub use violation::StateViolation;

use crate::exchange::reply::Outcome;
use crate::spec::Role;

impl Ledger<'_> {
    /// Takes the next call of the sequence, and gives what is wrong with its reply.
    pub fn enter(&mut self, event: Event) -> Vec<StateViolation> {
        let is_view = matches!(self.resource.role_of(event.operation), Some(Role::Read | Role::List));
        if !is_view && event.outcome != Outcome::Refusal {
            (self.lists, self.refused) = Default::default();
        }

        let mut violations = Vec::new();
        match (self.resource.role_of(event.operation), event.outcome) {
            (Some(Role::Create), Outcome::Success) => violations.extend(self.create(event)),
            (Some(Role::Create), Outcome::Refusal) => self.refuse_creation(event),
            (Some(Role::Read), _) => violations = self.read(event),
            (Some(Role::List), Outcome::Success) => violations = self.list(event),
            (Some(Role::Create | Role::List), _) => {}
            (Some(role), _) => self.change(role, event),
            (None, _) if self.resource.deletes_owner.as_deref() == Some(event.operation) => self.delete_owner(event),
            (None, _) if self.resource.changes_owner.iter().any(|it| it == event.operation) => self.change_owner(event),
            (None, _) => {}
        }

        // A list will show again what a read has shown to be wrong.
        if self.resource.role_of(event.operation) == Some(Role::List) {
            violations.retain(|it| !self.reported.iter().any(|(rule, place)| (*rule, place) == (it.rule, &it.place)));
        }
        self.reported.extend(violations.iter().map(|it| (it.rule, it.place.clone())));
        violations
    }
}
