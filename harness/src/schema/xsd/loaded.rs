//! What comes of loading: a schema with its documents and what was odd about them, or an error.

use std::fmt;
use std::ops::Range;

use super::locations::Location;
use crate::schema::Schema;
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
