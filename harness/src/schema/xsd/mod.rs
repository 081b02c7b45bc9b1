//! Reads XML Schema 1.0 documents, alone or inside a WSDL, into a [`Schema`](super::Schema).
//!
//! `finder` follows the imports that `locations` allows, or that `internal_names` leads back to the service, and lists
//! in `documents` what each file defines. `reader` then makes a component of each definition, with the help of
//! `simple_types`, `complex_types` and `identities`. It loads what works in production, legal or not, and says so in a
//! warning. What it cannot load becomes a broken type, so that only the documents which use it are lost. `budget`
//! bounds the memory and the time of it all.

mod ambiguity;
mod budget;
mod complex_types;
mod documents;
mod finder;
mod identities;
mod input;
mod internal_names;
mod loaded;
mod locations;
mod reader;
mod simple_types;

pub use documents::{WSDL_NAMESPACE, is_xsd};
pub use input::{Content, Files};
pub use loaded::{File, LoadError, Loaded, Remark};
pub use locations::{Location, is_allowed};

/// Loads a schema document or a WSDL, and all that it includes and imports.
///
/// `then` gets the root of each of its files too, so that what else is in a WSDL can be read with no second parse.
pub fn load<T>(
    location: &Location,
    files: &Files,
    then: impl for<'a> FnOnce(Loaded, &[roxmltree::Node<'a, 'a>]) -> T,
) -> Result<T, LoadError> {
    let texts = finder::Texts::default();
    let parsed = finder::Parsed::default();
    let mut documents = finder::find(location, files, &texts, &parsed)?;
    let roots = std::mem::take(&mut documents.roots);
    Ok(then(reader::read(documents).map_err(LoadError::Unusable)?, &roots))
}
