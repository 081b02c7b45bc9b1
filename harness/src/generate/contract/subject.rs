//! Finds the subject of a request: the field that says which record it is about.

use super::{Place, Template, links, names};
use crate::spec::{Subject, path};

impl<'c> Template<'c> {
    /// What the links say of the record that a request is about.
    pub fn subject(&self) -> Option<&'c Subject> {
        self.is_request.then(|| links::subject(self.contract, self.operation))?
    }

    /// The places, and whether there are more than could be listed.
    pub fn places(&self) -> (Vec<Place>, bool) {
        let (mut places, is_cut) = self.unmarked_places();
        let linked = self.subject().map(|subject| places.iter().position(|it| subject.path() == Some(&it.path)));
        // If the user has fixed that field, it is not what varies from record to record.
        let subject =
            linked.filter(|it| it.is_none_or(|index| !places[index].is_fixed)).unwrap_or_else(|| first_key(&places));
        if let Some(index) = subject.filter(|_| self.is_request) {
            places[index].is_subject = true;
        }
        (places, is_cut)
    }
}

/// The place that seems to name a record, by the names alone.
fn first_key(places: &[Place]) -> Option<usize> {
    let is_candidate = |(_, it): &(usize, &Place)| {
        let is_data = !path::is_within(&it.path, path::HEADER) && !names::carries_the_call(&it.path);
        it.text_type.is_some() && it.is_in_sample && !it.is_fixed && is_data
    };
    let mut candidates = places.iter().enumerate().filter(is_candidate);
    let key = candidates.clone().find(|(_, it)| names::is_key(path::name(&it.path)));

    // A name beside the record's values says which record is meant, though there is a number among those.
    let is_above_keys = |name: &Place| key.is_none_or(|(_, key)| name.depth() < key.depth());
    let name = candidates.next().filter(|(_, it)| names::may_identify(path::name(&it.path)) && is_above_keys(it));
    name.or(key).map(|(index, _)| index)
}
