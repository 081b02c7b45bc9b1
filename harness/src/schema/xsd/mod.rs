//! Reads XML Schema 1.0 documents, alone or inside a WSDL, into a [`Schema`].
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
mod internal_names;
mod locations;
mod reader;
mod simple_types;

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;

pub use documents::{WSDL_NAMESPACE, is_xsd};
pub use locations::{Location, is_allowed};

use super::Schema;
use crate::xml::Position;

/// Something to say about a place in a schema document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remark {
    pub file: String,
    pub position: Position,
    pub text: String,
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.position.line, self.position.column, self.text)
    }
}

/// Why there is no schema at all.
#[derive(Clone, Debug, thiserror::Error)]
pub enum LoadError {
    /// The file that was named cannot be opened.
    #[error("{file}: {cause}")]
    Unreadable { file: String, cause: String },
    /// A file is not XML, is no schema or WSDL, or is past a limit.
    #[error("{0}")]
    Unusable(Remark),
}

/// A schema, and what was odd about its documents.
#[derive(Debug)]
pub struct Loaded {
    pub schema: Schema,
    /// What is not legal XSD and was loaded anyway, and what is not checked.
    pub warnings: Vec<Remark>,
    /// Why each broken type is broken.
    pub broken: Vec<Remark>,
    /// The first is the one that was named.
    pub files: Vec<File>,
    /// Why each import that was not read was not.
    pub not_read: Vec<String>,
}

/// One document that was read.
#[derive(Debug)]
pub struct File {
    pub location: Location,
    pub text: String,
    pub is_wsdl: bool,
    /// Where in the text it names another file, and which.
    pub references: Vec<(Range<usize>, usize)>,
    /// If an import names it by the service's internal name: that origin, which was not contacted.
    pub internal_origin: Option<String>,
}

/// A document as it comes from a file or a server.
pub struct Content {
    pub bytes: Vec<u8>,
    /// That of its Content-Type.
    pub charset: Option<String>,
}

impl From<Vec<u8>> for Content {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, charset: None }
    }
}

/// Where schema documents come from.
pub struct Files<'f> {
    pub read: &'f dyn Fn(&Location) -> Result<Content, String>,
    /// A file to take for a location or a namespace.
    pub imports: &'f [(String, PathBuf)],
    /// The hosts that a document may name, beside its own origin.
    pub allowed_hosts: &'f [String],
}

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
