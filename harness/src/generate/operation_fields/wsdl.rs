//! The fields of a WSDL's operation.

use super::interface::OperationFields;
use crate::generate::contract::{Place, Template, Variation};
use crate::schema::Schema;
use crate::spec::With;

impl OperationFields for Template<'_> {
    fn schema(&self) -> &Schema {
        self.schema
    }

    fn request_places(&self) -> Vec<Place> {
        self.places().0
    }

    fn reply_places(&self) -> Vec<Place> {
        let reply = self.contract.operations.get(self.operation).and_then(|it| Template::reply(self.contract, it));
        reply.map(|it| it.places().0).unwrap_or_default()
    }

    fn can_be_built(&self) -> bool {
        self.why_invalid().is_none()
    }

    fn is_valid_with(&self, changes: &With) -> bool {
        self.count_violations(changes) == Some(0)
    }

    fn variations(&self, place: &Place, places: &[Place]) -> Vec<Variation> {
        Template::variations(self, place, places)
    }

    fn storage_variations(&self, place: &Place) -> Vec<Variation> {
        self.for_storage(place)
    }

    fn plain_values(&self, places: &[Place], variant: usize) -> With {
        Template::plain_values(self, places, variant)
    }

    fn is_renewed(&self, place: &Place) -> bool {
        Template::is_renewed(self, place)
    }
}
