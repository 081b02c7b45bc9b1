//! Fills a request with the values of one record, which differ from those of other records.

use super::{Place, Template, names};
use crate::generate::operation_fields::OperationFields;
use crate::generate::sources::{self, FieldInfo, Purpose, literal};
use crate::schema::Kind;
use crate::spec::{With, path};

impl Template<'_> {
    /// A value for each field of the sample, other than those that `fresh` renews. Each `variant` has its own.
    pub fn plain_values(&self, places: &[Place], variant: usize) -> With {
        let is_free =
            |it: &&Place| it.is_in_sample && !it.is_fixed && !it.is_subject && !path::is_within(&it.path, path::HEADER);
        // A lone text, such as a label, may be added to a set. The few variants would soon all be in it.
        if let [only] = Vec::from_iter(places.iter().filter(is_free).filter(|it| it.text_type.is_some()))[..]
            && let Some(simple) = only.simple(self.schema).filter(|it| it.kind == Kind::Text)
        {
            let with =
                |salt| sources::sample(FieldInfo::new(path::name(&only.path), simple, self.schema).with_salt(salt));
            if with(None) != with(Some("123456")) {
                return With::new();
            }
        }

        let values = places.iter().filter(is_free).enumerate().filter_map(|(serial, place)| {
            let text = sources::first(Purpose::Distinct, FieldInfo { variant, serial, ..place.field(self.schema)? })?;
            Some((place.path.clone(), literal(&text)))
        });
        self.valid_part(values.collect())
    }

    /// Whether a field gets a new value in each fresh request. Such a one is likely to have to be unique.
    pub fn is_renewed(&self, place: &Place) -> bool {
        let Some(simple) = place.simple(self.schema) else { return false };
        names::may_be_unique(path::name(&place.path)) && simple.values().is_empty()
    }
}
