//! The fields of an entry of `[requests]`.

use std::sync::LazyLock;

use jiff::Timestamp;

use super::interface::OperationFields;
use crate::generate::Identifiers;
use crate::generate::contract::{Place, Portability, Variation, names};
use crate::generate::fields::{Deriver, FieldCase};
use crate::generate::sources::{self, FieldInfo, Purpose, literal};
use crate::schema::{Presence, Schema, ViolationKind};
use crate::spec::{Field, Message, RequestDef, Role, SENT, Spec, With, path, variables_in};

/// They fill in requests that are validated and never sent.
static IDENTIFIERS: LazyLock<Identifiers> = LazyLock::new(|| Identifiers::new(0, Timestamp::UNIX_EPOCH));

/// A request that the spec states, with its message's outline.
pub struct StatedFields<'s>(Deriver<'s>);

impl<'s> StatedFields<'s> {
    pub fn new(spec: &'s Spec, name: &'s str, request: &'s RequestDef) -> Self {
        Self(Deriver::new(spec, name, request, &IDENTIFIERS))
    }

    /// The roles of the links that put an id in the request's field at this path. A chosen id counts as a create's.
    fn roles_at(&self, at: &str) -> Vec<Role> {
        let Deriver { spec, name, .. } = self.0;
        let taken =
            spec.request_links.iter().filter(|it| it.role != Role::List && it.to.operation == name && it.to.path == at);
        let is_chosen =
            spec.request_links.iter().any(|it| it.from.operation == name && it.from.path == path::join(SENT, at));
        taken.map(|it| it.role).chain(is_chosen.then_some(Role::Create)).collect()
    }

    /// The request's value for a field, which may hold variables.
    fn stated_value(&self, field: &Field, at: &str) -> &'s str {
        Some(self.0.value_at(at)).filter(|it| !it.is_empty()).unwrap_or_else(|| self.0.baseline(field))
    }

    /// Whether a field keeps its stated value. Another could make it another request, or name someone else's record.
    fn is_fixed(&self, field: &Field, at: &str) -> bool {
        let request = self.0.request;
        let may_name_a_record = request.lookups.contains_key(&field.key)
            || variables_in(self.stated_value(field, at)).next().is_some()
            || !self.roles_at(at).is_empty()
            || (names::is_record_id(path::name(at)) && !request.free.contains(&field.key));
        let is_left_out = request.vary.as_ref().is_some_and(|keys| !keys.contains(&field.key));
        may_name_a_record || is_left_out || (request.fixed.contains(&field.key) && !request.free.contains(&field.key))
    }
}

/// The places of a message, each with its field. All count as sent, and none as fixed.
fn places_in(message: &Message) -> impl Iterator<Item = (&Field, Place)> {
    let named =
        message.outline.iter().enumerate().filter(|(_, field)| !field.key.is_empty() && field.read_as.is_none());
    named.map(|(index, field)| {
        let place = Place {
            path: message.path_of(index),
            declaration: field.declaration,
            type_id: field.type_id,
            text_type: field.constraint.type_id,
            min: (field.constraint.presence == Presence::Required).into(),
            max: if field.repeats { field.occurrences.1 } else { 1 },
            context: With::new(),
            arms: Vec::new(),
            is_in_sample: true,
            is_fixed: false,
            is_subject: false,
        };
        (field, place)
    })
}

/// A field case as a variation. `None` unless it is plainly valid, or has a value that is outside its type.
fn variation_of(case: FieldCase, field: &Field, at: &str) -> Option<Variation> {
    let violates = match (case.level, &case.kinds[..]) {
        (None, _) => None,
        _ if case.is_open => return None,
        (_, [ViolationKind::TooLong | ViolationKind::TooShort]) => Some("length"),
        (_, [ViolationKind::TooLarge | ViolationKind::TooSmall]) => Some("range"),
        (_, [ViolationKind::NotListed]) => Some("enumeration"),
        _ => return None,
    };
    let step = case.scenario.steps.into_iter().find(|step| step.mutate.contains_key(&field.key))?;
    let by_path = |(key, given)| (if key == field.key { at.to_owned() } else { key }, given);
    let name = case.change.variation;
    let name = name.strip_prefix("is-").map_or(name.clone(), |listed| format!("value-{listed}"));
    Some(Variation {
        name,
        changes: step.mutate.into_iter().map(by_path).collect(),
        violates,
        portability: Portability::Plain,
    })
}

impl OperationFields for StatedFields<'_> {
    fn schema(&self) -> &Schema {
        &self.0.spec.schema
    }

    fn request_places(&self) -> Vec<Place> {
        let message = self.0.message;
        let is_fixed = |index: usize| {
            let field = &message.outline[index];
            !field.key.is_empty() && self.is_fixed(field, &message.path_of(index))
        };
        let marked = |(field, place): (&Field, Place)| Place {
            is_in_sample: self.0.carries(field),
            is_fixed: field.extent.clone().any(is_fixed),
            is_subject: self.roles_at(&place.path).iter().any(|role| *role != Role::Use),
            ..place
        };
        places_in(message).map(marked).collect()
    }

    fn reply_places(&self) -> Vec<Place> {
        places_in(self.0.spec.reply_to(self.0.message)).map(|(_, place)| place).collect()
    }

    /// The spec has stated one.
    fn can_be_built(&self) -> bool {
        true
    }

    fn is_valid_with(&self, changes: &With) -> bool {
        changes.keys().all(|key| self.0.message.field(key).is_some()) && self.0.stays_valid(changes)
    }

    fn variations(&self, place: &Place, _: &[Place]) -> Vec<Variation> {
        let Some(index) = self.0.message.index_of(&place.path).filter(|_| !place.is_fixed) else { return Vec::new() };
        // The seed is fixed, so that a sweep has the same values when it is listed and when it is played.
        let cases = self.0.cases_of(index, &mut fastrand::Rng::with_seed(0));
        cases.into_iter().filter_map(|case| variation_of(case, &self.0.message.outline[index], &place.path)).collect()
    }

    /// A spec lists the values that its store may get wrong under its types' `samples`, which are among the variations.
    fn storage_variations(&self, _: &Place) -> Vec<Variation> {
        Vec::new()
    }

    fn plain_values(&self, places: &[Place], variant: usize) -> With {
        let free = places.iter().filter(|it| it.is_in_sample && !it.is_fixed && !it.is_subject);
        let values = free.enumerate().filter_map(|(serial, place)| {
            let usual = self.stated_value(self.0.message.field(&place.path)?, &place.path);
            let field = FieldInfo { variant, serial, template: Some(usual), ..place.field(self.schema())? };
            Some((place.path.clone(), literal(&sources::first(Purpose::Distinct, field)?)))
        });
        self.valid_part(values.collect())
    }

    /// A stated request names its own fresh identifiers.
    fn is_renewed(&self, _: &Place) -> bool {
        false
    }
}
