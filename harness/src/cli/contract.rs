//! Loads an XML Schema or a WSDL that is named in place of a protocol.

use std::path::{Path, PathBuf};

use super::console;
use crate::schema::{Schema, xsd};
use crate::spec::{Error, built_in_names, read_limited};

/// A protocol is a built-in name or a directory, so any file is a contract.
pub fn is_named_by(protocol: &str) -> bool {
    let has_its_extension = Path::new(protocol)
        .extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("xsd") || it.eq_ignore_ascii_case("wsdl"));
    let is_file = Path::new(protocol).is_file() || (has_its_extension && !Path::new(protocol).is_dir());
    is_file && built_in_names().all(|name| name != protocol)
}

/// `URL=FILE`. A URL may have `=` in its query, so the last one counts.
pub fn parse_import(text: &str) -> Result<(String, PathBuf), String> {
    text.rsplit_once('=').map(|(url, file)| (url.to_owned(), file.into())).ok_or_else(|| "write it as URL=FILE".into())
}

/// Says on standard error what was odd about it.
pub fn load(path: &Path, imports: &[(String, PathBuf)]) -> Result<Schema, Error> {
    // An include could name a device or a pipe, which would never end.
    let read = |path: &Path| match std::fs::metadata(path)?.is_file() {
        true => std::fs::File::open(path).and_then(read_limited),
        false => Err(std::io::Error::other("it is not a file")),
    };
    let loaded = xsd::load(path, &xsd::Files { read: &read, imports }).map_err(Error::new)?;

    loaded.warnings.iter().for_each(|remark| console::note(&format!("warning: {remark}")));
    loaded
        .broken
        .iter()
        .for_each(|remark| console::note(&format!("warning: {remark}; a document that needs this cannot be judged")));
    Ok(loaded.schema)
}
