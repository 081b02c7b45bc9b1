//! Reads JSON files back: our own reports and findings, and HAR files.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::spec::{Error, FORMAT};

const MAX_JSON_BYTES: u64 = 128 * 1024 * 1024;

/// Reads a JSON file that may be far larger than a message: a report or a HAR file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let failed = |cause: &dyn Display| Error::in_file(path.display(), cause);
    let file = std::fs::File::open(path).map_err(|cause| failed(&cause))?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    let mut bytes = Vec::new();
    if size > MAX_JSON_BYTES
        || file.take(MAX_JSON_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| failed(&cause))? as u64
            > MAX_JSON_BYTES
    {
        return Err(failed(&format!("over the limit of {MAX_JSON_BYTES} bytes")));
    }
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(&bytes);
    if is_damaged {
        return Err(failed(&"it is neither UTF-8 nor UTF-16 with a byte-order mark"));
    }
    serde_json::from_str(&text).map_err(|cause| failed(&cause))
}

/// Reads one of our own JSON files.
pub fn read_stored<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format: Option<u32>,
    }
    // Checked first: a later format's keys would only confuse.
    if read_json::<Versioned>(path)?.format != Some(FORMAT) {
        return Err(Error::in_file(
            path.display(),
            format!("the file must say \"format\": {FORMAT}, the format that this release reads"),
        ));
    }
    read_json(path)
}
