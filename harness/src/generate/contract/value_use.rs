//! Finds out whether a fixed value is of any use in a contract's requests or replies, so that none is dropped in silence.

use indexmap::IndexMap;

use super::Template;
use super::fixed::Content;
use crate::spec::{Contract, Spec, WsdlOperation, path};

/// Fixed values by their keys.
type Values = IndexMap<String, String>;

/// The value that the user has fixed for a field of an operation's request, if there is one.
pub fn fixed_in_request<'s>(spec: &'s Spec, operation: &str, path: &str) -> Option<&'s str> {
    let contract = spec.contract()?;
    Template::request(contract, contract.operations.get(operation)?, &spec.profile.values).fixed_value(path)
}

/// Why a value is in none of the requests, or none of the replies.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unused {
    #[error("matches no element or attribute in any {0}")]
    NoPlace(&'static str),
    #[error("names {0}, which holds only elements; set the fields inside it")]
    OnlyFields(String),
    #[error("names {0}, which holds XML and no text; give it an element, such as <item>1</item>")]
    OnlyXml(String),
    #[error("is for {place}, and is not well-formed XML: {cause}")]
    IllFormed { place: String, cause: String },
    /// Cases that add the place still use the value.
    #[error("is in no sample, which leaves that place out; its whole path, such as {0}, puts it in")]
    LeftOut(String),
    #[error("makes the reply of {operation} invalid: {cause}")]
    InvalidReply { operation: String, cause: String },
}

/// One value, and what has been seen of the places that it names.
struct Search<'s> {
    alone: &'s Values,
    key: &'s str,
    value: &'s str,
    /// Why the first place that could not take it could not.
    misfit: Option<Unused>,
}

impl<'s> Search<'s> {
    /// The whole path of the first place in a message that can take the value. Ill-formed XML is an error.
    fn place_in(&mut self, template: Template) -> Result<Option<String>, Unused> {
        let (schema, mut first) = (template.schema, None);
        for (at, id) in template.places_named(self.key) {
            let place = path::join(template.operation, if at.is_empty() { &schema[id].name.local } else { &at });
            match Content::of(schema, schema[id].type_id, self.value) {
                Content::IllFormed(cause) => return Err(Unused::IllFormed { place, cause }),
                Content::Text(_) if at.is_empty() => self.note(Unused::OnlyXml(place)),
                Content::Text(_) | Content::Xml(_) => first = first.or(Some(place)),
                Content::OnlyFields => self.note(Unused::OnlyFields(place)),
                Content::OnlyXml => self.note(Unused::OnlyXml(place)),
            }
        }
        Ok(first)
    }

    fn note(&mut self, misfit: Unused) {
        self.misfit.get_or_insert(misfit);
    }

    fn request<'c>(&self, contract: &'c Contract, operation: &'c WsdlOperation) -> Template<'c>
    where
        's: 'c,
    {
        Template::request(contract, operation, self.alone)
    }
}

/// An error says why no request's sample has a value.
pub fn in_requests(contract: &Contract, key: &str, value: &str) -> Result<(), Unused> {
    let alone = Values::from([(key.to_owned(), value.to_owned())]);
    let mut search = Search { alone: &alone, key, value, misfit: None };
    let (mut is_used, mut left_out) = (false, None);
    for operation in contract.operations.values() {
        let template = search.request(contract, operation);
        if let Some(place) = search.place_in(template)? {
            is_used = is_used || template.sample().has_fixed_value;
            left_out.get_or_insert(place);
        }
        // Only XML can still be wrong in a later operation.
        if is_used && !value.contains(['<', '>']) {
            break;
        }
    }

    // No path leads to the rows of a typed DataSet, or into the element that fills a wildcard.
    let is_in_sample = |operation| search.request(contract, operation).sample().has_fixed_value;
    match is_used || contract.operations.values().any(is_in_sample) {
        true => Ok(()),
        false => Err(left_out.map(Unused::LeftOut).or(search.misfit).unwrap_or(Unused::NoPlace("request"))),
    }
}

/// The entries with which [`Template::reply_with`] puts a value in each reply that has a place for it.
///
/// They are the value under its own key, and under a whole path for each reply whose sample leaves the place out.
pub fn in_replies(contract: &Contract, key: &str, value: &str) -> Result<Values, Unused> {
    let alone = Values::from([(key.to_owned(), value.to_owned())]);
    let mut search = Search { alone: &alone, key, value, misfit: None };
    let (mut entries, mut is_used) = (alone.clone(), false);
    for operation in contract.operations.values() {
        let Some(template) = Template::reply_with(contract, operation, &alone) else { continue };
        let place = search.place_in(template)?;
        let mut own = alone.clone();
        own.extend(place.filter(|_| !template.sample().has_fixed_value).map(|it| (it, value.to_owned())));

        let template = Template { fixed: Some(&own), ..template };
        if !template.sample().has_fixed_value {
            continue;
        }
        let is_sound_without = || Template { fixed: None, ..template }.why_invalid().is_none();
        if let Some(cause) = template.why_invalid().filter(|_| is_sound_without()) {
            return Err(Unused::InvalidReply { operation: operation.name.clone(), cause });
        }
        entries.extend(own);
        is_used = true;
    }
    if is_used { Ok(entries) } else { Err(search.misfit.unwrap_or(Unused::NoPlace("reply"))) }
}
