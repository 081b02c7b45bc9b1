//! Finds a spec's files, embedded or on disk.

use std::path::Path;
use std::sync::Arc;

use include_dir::Dir;
use url::Url;

use super::built_in::{BUILT_IN, CONTRACT_RULES, built_in_names, embedded};
use super::contract::{Contract, LoadOptions, is_contract};
use super::definition::Definition;
use super::profile::Profile;
use super::source::{Error, FORMAT, Source, unknown};
use crate::schema::xsd::{File, Location};

const DEFAULT_PROFILE: &str = "profile.toml";
const MODEL: &str = "model.rhai";
const MAX_FILES: usize = 256;

/// A spec's files, read but not parsed.
#[derive(Clone, Debug)]
pub struct Files {
    pub directory: String,
    pub is_built_in: bool,
    pub tables: Vec<Source>,
    pub default_profile: Source,
    /// The script of its business rules, if it has one.
    pub model: Option<Source>,
    /// The WSDL that the tables name, once it has been loaded.
    pub contract: Option<Arc<Contract>>,
}

impl Files {
    /// Takes a built-in protocol's name, the path of a spec directory, or the path or URL of a contract.
    pub fn find(name: &str) -> Result<Self, Error> {
        if name.ends_with(".toml") && Path::new(name).is_file() {
            return Err(Error::in_file(name, "a profile goes after --profile, and a spec is named by its directory"));
        }
        if is_contract(name) {
            return Ok(Self::around_contract(name));
        }
        let is_built_in = built_in_names().any(|known| known == name);
        let mut tables = if is_built_in {
            BUILT_IN.get_dir(name).into_iter().flat_map(Dir::files).map(embedded).collect()
        } else if Path::new(name).is_dir() {
            read_directory(Path::new(name))?
        } else if name.contains('?') && !name.contains("://") {
            return Err(Error::new("a WSDL's URL must start with http:// or https://"));
        } else {
            let cause = unknown("protocol", name, built_in_names());
            return Err(Error::new(format!("{cause} (a WSDL or a spec directory works too)")));
        };
        tables.sort_by(|one, other| one.name.cmp(&other.name));
        let profile = tables.iter().position(|source| Path::new(&source.name).ends_with(DEFAULT_PROFILE));
        let default_profile = profile.map_or_else(|| empty_profile(name), |index| tables.remove(index));
        let model = Some(Path::new(name).join(MODEL)).filter(|it| !is_built_in && it.exists());
        let model = model.as_deref().map(Source::read).transpose()?;
        let files = Self { directory: name.to_owned(), is_built_in, default_profile, tables, model, contract: None };
        // A contract gives its own paths, and has no fixtures.
        if profile.is_none() && files.merged()?.contract.is_none() {
            return Err(Error::in_file(name, format!("a spec needs a {DEFAULT_PROFILE}")));
        }
        Ok(files)
    }

    /// The WSDL or XSD that the spec is built on, and then all that it imports.
    pub fn schema_documents(&self) -> &[File] {
        self.contract.as_ref().map_or(&[], |contract| &contract.files)
    }

    /// Whether it is an XSD with no WSDL. Its global elements can be validated and sampled, but there is nothing to call.
    pub fn is_bare_schema(&self) -> bool {
        self.schema_documents().first().is_some_and(|document| !document.is_wsdl)
    }

    /// The URL of a WSDL that the user has named, which is the target too. A URL that a spec names is never a target.
    pub fn named_url(&self) -> Option<&Url> {
        match &self.schema_documents().first()?.location {
            Location::Url(url) if is_contract(&self.directory) => Some(url),
            _ => None,
        }
    }

    /// The files of a spec that says nothing but where its contract is.
    fn around_contract(name: &str) -> Self {
        let (directory, written) = (Location::parse(name).to_string(), toml::Value::from(name));
        let tables =
            vec![Source { name: directory.clone(), text: format!("format = {FORMAT}\ncontract.wsdl = {written}\n") }];
        Self {
            default_profile: empty_profile(&directory),
            directory,
            is_built_in: false,
            tables,
            model: None,
            contract: None,
        }
    }

    /// Loads the contract that the tables name, if they name one.
    pub(super) fn with_contract(self, profile: Option<&Source>, options: LoadOptions) -> Result<Self, Error> {
        if self.is_built_in {
            return Ok(self);
        }
        let definition = self.merged()?;
        let Some(def) = &definition.contract else { return Ok(self) };

        let source = profile.unwrap_or(&self.default_profile);
        let access = Profile::parse_access(source, &definition)?.beside(source.name.as_ref());
        let folder = Some(Path::new(&self.directory)).filter(|it| it.is_dir());
        let contract = Contract::load(def, &definition, folder, &access, options)?;
        Ok(Self { contract: Some(contract.into()), ..self })
    }

    fn merged(&self) -> Result<Definition, Error> {
        let mut definition = Definition::default();
        for source in &self.tables {
            definition.merge(source.clone())?;
        }
        if let Some(rules) = BUILT_IN.get_file(CONTRACT_RULES).filter(|_| definition.contract.is_some()) {
            definition.add_defaults(&embedded(rules))?;
        }
        Ok(definition)
    }

    pub(super) fn definition(&self) -> Result<Definition, Error> {
        let mut definition = self.merged()?;
        self.contract.iter().for_each(|contract| definition.add_contract(contract));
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

fn empty_profile(name: &str) -> Source {
    Source { name: name.to_owned(), text: format!("format = {FORMAT}\nprotocol = ''\n") }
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
