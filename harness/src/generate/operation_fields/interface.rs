//! What the code that follows records may ask of an operation.

use crate::generate::contract::{Place, Variation};
use crate::schema::{Kind, Schema};
use crate::spec::{Term, With, path};

/// The fields of one operation's request and reply. Changes are to its usual request: the sample, or the stated one.
pub trait OperationFields {
    /// The schema that has the types of its places.
    fn schema(&self) -> &Schema;

    fn request_places(&self) -> Vec<Place>;

    fn reply_places(&self) -> Vec<Place>;

    /// Whether there is a valid request to change at all.
    fn can_be_built(&self) -> bool;

    /// Whether the request is valid after some changes that name no variable.
    fn is_valid_with(&self, changes: &With) -> bool;

    /// The valid and the invalid ways to change one of the request's `places`.
    fn variations(&self, place: &Place, places: &[Place]) -> Vec<Variation>;

    /// Further valid ways, which matter only where the value is read back.
    fn storage_variations(&self, place: &Place) -> Vec<Variation>;

    /// Ordinary values that differ from field to field and from `variant` to variant, so that each can be told when it
    /// comes back.
    fn plain_values(&self, places: &[Place], variant: usize) -> With;

    /// Whether a field gets a new value in each request though no change gives it one, as it may have to be unique.
    fn is_renewed(&self, place: &Place) -> bool;

    /// Whether the field at a path has a list of values, any of which a service may refuse by itself.
    fn is_listed(&self, places: &[Place], path: &str) -> bool {
        let simple = places.iter().find(|it| it.path == path).and_then(|it| it.simple(self.schema()));
        simple.is_some_and(|it| !it.values().is_empty() || it.kind == Kind::Boolean)
    }

    /// The changes that leave out everything optional.
    fn smallest(&self, places: &[Place]) -> With {
        let is_optional =
            |it: &&Place| it.is_in_sample && it.min == 0 && !it.is_fixed && !path::is_within(&it.path, path::HEADER);
        let mut changes = With::new();
        for place in places.iter().filter(is_optional) {
            if !changes.keys().any(|outer| path::is_within(&place.path, outer)) {
                changes.insert(place.path.clone(), Term::Flag(false));
            }
        }
        self.valid_part(changes)
    }

    /// As many of some changes as leave the request valid.
    fn valid_part(&self, changes: With) -> With {
        if self.is_valid_with(&changes) {
            return changes;
        }
        let mut kept = With::new();
        for (path, given) in changes {
            kept.insert(path, given);
            if !self.is_valid_with(&kept) {
                kept.pop();
            }
        }
        kept
    }
}
