//! Finds a spec's files, embedded or on disk.

use std::path::Path;

use include_dir::{Dir, include_dir};

use super::definition::Definition;
use super::source::{Error, Source, unknown};

static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/specs");

const DEFAULT_PROFILE: &str = "profile.toml";
const MAX_FILES: usize = 256;

pub fn built_in_names() -> impl Iterator<Item = &'static str> {
    BUILT_IN.dirs().filter_map(|directory| directory.path().to_str())
}

/// A spec's files, read but not parsed.
#[derive(Clone, Debug)]
pub struct Files {
    pub directory: String,
    pub is_built_in: bool,
    pub tables: Vec<Source>,
    pub default_profile: Source,
}

impl Files {
    /// Takes a built-in protocol's name, or the path of a spec directory.
    pub fn find(name: &str) -> Result<Self, Error> {
        let is_built_in = built_in_names().any(|known| known == name);
        let mut tables = if is_built_in {
            BUILT_IN.get_dir(name).into_iter().flat_map(Dir::files).map(embedded).collect()
        } else if Path::new(name).is_dir() {
            read_directory(Path::new(name))?
        } else {
            let cause = unknown("protocol", name, built_in_names());
            return Err(Error::new(format!("{cause} (a path to a spec directory works too)")));
        };
        tables.sort_by(|one, other| one.name.cmp(&other.name));
        let profile = tables.iter().position(|source| Path::new(&source.name).ends_with(DEFAULT_PROFILE));
        let profile = profile.ok_or_else(|| Error::in_file(name, format!("a spec needs a {DEFAULT_PROFILE}")))?;
        Ok(Self { directory: name.to_owned(), is_built_in, default_profile: tables.remove(profile), tables })
    }

    pub(super) fn definition(&self) -> Result<Definition, Error> {
        let mut definition = Definition::default();
        for source in &self.tables {
            definition.merge(source.clone())?;
        }
        if let Some(table) = definition.missing_table() {
            return Err(Error::in_file(&self.directory, format!("no file has the [{table}] table")));
        }
        for relative in definition.about().include.clone() {
            let embedded_file = BUILT_IN.get_file(relative.trim_start_matches("../")).filter(|_| self.is_built_in);
            definition.merge(match embedded_file {
                Some(file) => embedded(file),
                None => Source::read(&Path::new(&self.directory).join(relative))?,
            })?;
        }
        Ok(definition)
    }
}

fn embedded(file: &include_dir::File) -> Source {
    Source { name: format!("specs/{}", file.path().display()), text: String::from_utf8_lossy(file.contents()).into() }
}

fn read_directory(directory: &Path) -> Result<Vec<Source>, Error> {
    let failed = |cause| Error::in_file(directory.display(), cause);
    let mut sources = Vec::new();
    for entry in std::fs::read_dir(directory).map_err(failed)? {
        let path = entry.map_err(failed)?.path();
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if path.extension().is_some_and(|extension| extension == "toml") && !is_hidden {
            if sources.len() == MAX_FILES {
                return Err(Error::in_file(directory.display(), format!("a spec has at most {MAX_FILES} files")));
            }
            sources.push(Source::read(&path)?);
        }
    }
    Ok(sources)
}
