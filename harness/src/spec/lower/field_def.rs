//! What lowering works out from one field as it is written.

use crate::schema::UNBOUNDED;
use crate::spec::messages::FieldDef;

impl FieldDef {
    pub(super) fn is_repeating(&self) -> bool {
        self.repeats || self.count.or(self.min_count).or(self.max_count).is_some()
    }

    /// How often it occurs at least and at most, if it is there at all.
    pub(super) fn occurrences(&self) -> (u32, u32) {
        let most = if self.is_repeating() { UNBOUNDED } else { 1 };
        (self.count.or(self.min_count).unwrap_or(1).max(1), self.count.or(self.max_count).unwrap_or(most))
    }

    pub(super) fn changed_by(&self, change: &Self) -> Self {
        let (mut def, change) = (self.clone(), change.clone());
        def.rules.extend(change.rules);
        Self {
            at: change.at.or(def.at),
            part: change.part.or(def.part),
            type_name: change.type_name.or(def.type_name),
            presence: change.presence.or(def.presence),
            blank: change.blank.or(def.blank),
            rule: change.rule.or(def.rule),
            when: change.when.or(def.when),
            ..def
        }
    }

    /// An element that a path only passes through is needed when the field at its end is.
    pub(super) fn implied_container(&self) -> Self {
        let presence_only =
            |def: &Self| Self { presence: def.presence, conditions: def.conditions.clone(), ..Self::default() };
        Self { when: self.when.as_ref().map(|when| when.iter().map(presence_only).collect()), ..presence_only(self) }
    }
}
