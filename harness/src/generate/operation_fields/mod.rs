//! The fields of an operation, as the code that follows records sees them, wherever the operation is declared.
//!
//! `interface` is all that such code may ask. `wsdl` answers from a WSDL's schema and sample request, and `stated` from
//! a message's outline and the values that `[requests]` states.

mod interface;
mod stated;
mod wsdl;

pub use interface::OperationFields;

use super::contract::{Template, links};
use crate::spec::{Link, Resource, Spec};

/// The fields of an operation, by its name or by its key in a resource's roles. `None` if the spec has no such name.
pub fn fields_of<'s>(spec: &'s Spec, name: &str) -> Option<Box<dyn OperationFields + 's>> {
    let name = Resource::operation_of(name);
    if let Some((name, request)) = spec.requests.get_key_value(name) {
        return Some(Box::new(stated::StatedFields::new(spec, name, request)));
    }
    let contract = spec.contract()?;
    Some(Box::new(Template::request(contract, contract.operations.get(name)?, &spec.profile.values)))
}

/// Every link between a spec's operations, stated or inferred.
pub fn links_of(spec: &Spec) -> impl Iterator<Item = &Link> + Clone {
    spec.contract().map(links::all).unwrap_or_default().iter().chain(&spec.request_links)
}
