//! Reads XML Schema 1.0 documents, alone or inside a WSDL, into a [`Schema`].
//!
//! `documents` finds the files and lists what each defines. `reader` then makes a component of each definition, with
//! the help of `simple_types`, `complex_types` and `identities`. It loads what works in production, legal or not, and
//! says so in a warning. What it cannot load becomes a broken type, so that only the documents which use it are lost.

mod ambiguity;
mod complex_types;
mod documents;
mod identities;
mod reader;
mod simple_types;

use std::fmt;
use std::path::{Path, PathBuf};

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
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    /// The file that was named cannot be opened.
    #[error("{file}: {cause}")]
    Unreadable { file: String, cause: std::io::Error },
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
}

/// Where schema documents come from. Nothing is ever fetched.
pub struct Files<'f> {
    pub read: &'f dyn Fn(&Path) -> std::io::Result<Vec<u8>>,
    /// A file to take for a location or a namespace.
    pub imports: &'f [(String, PathBuf)],
}

/// Loads a schema document or a WSDL, and all that it includes and imports.
pub fn load(path: &Path, files: &Files) -> Result<Loaded, LoadError> {
    let texts = documents::Texts::default();
    let parsed = documents::Parsed::default();
    Ok(reader::read(documents::find(path, files, &texts, &parsed)?))
}
