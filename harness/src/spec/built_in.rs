//! The specs that are embedded in the binary.

use include_dir::{Dir, include_dir};

use super::source::Source;

pub(super) static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/specs");

/// The rules for every contract.
pub(super) const CONTRACT_RULES: &str = "contract.toml";

/// The text of the rules for every contract.
pub fn contract_rules() -> &'static str {
    BUILT_IN.get_file(CONTRACT_RULES).and_then(|file| file.contents_utf8()).unwrap_or_default()
}

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.dirs().filter_map(|directory| directory.path().to_str())
}

pub(super) fn embedded(file: &include_dir::File) -> Source {
    Source { name: format!("specs/{}", file.path().display()), text: String::from_utf8_lossy(file.contents()).into() }
}
