//! Where the loader gets its documents.

use std::path::PathBuf;

use super::locations::Location;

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
