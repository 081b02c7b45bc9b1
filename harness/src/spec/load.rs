//! The ways to load a spec: by its name or directory, or through a profile.

use std::path::Path;

use super::built_in::built_in_names;
use super::compiled::Spec;
use super::contract::{LoadOptions, is_contract};
use super::files::Files;
use super::profile::Profile;
use super::source::{Error, Problem, Source, unknown};

impl Spec {
    /// Loads a built-in protocol or a spec directory, on its default profile.
    pub fn load(name: &str) -> Result<Self, Error> {
        Self::load_with(name, LoadOptions::default())
    }

    /// As `load`, for a name that may be a contract's.
    pub fn load_with(name: &str, options: LoadOptions) -> Result<Self, Error> {
        let mut spec = Self::from_files(Files::find(name)?.with_contract(None, options)?, None)?;
        spec.set_values(options.values)?;
        Ok(spec)
    }

    /// As `load`, but without the default fixtures that are marked `unassumed`: whoever sent a saved message may have
    /// other values for those.
    pub fn for_validation(name: &str, options: LoadOptions) -> Result<Self, Error> {
        let files = Files::find(name)?.with_contract(None, options)?;
        let definition = files.definition()?;
        let mut profile = Profile::parse(&files.default_profile, &definition)?;
        profile.fixtures.retain(|name, _| !definition.fixture(name).is_some_and(|def| def.unassumed));
        Self::compile(definition, files, profile)
    }

    /// Loads a profile on the protocol that it names, or on `protocol`, which must be the same one.
    pub fn for_profile(path: &Path, protocol: Option<&str>, options: LoadOptions) -> Result<Self, Error> {
        let source = Source::read(path)?;
        let named = Profile::protocol_of(&source)?;
        let at_protocol = |cause: String| Problem::at(&["protocol"], cause).locate(std::slice::from_ref(&source));
        let beside = path.with_file_name("").join(&named);
        let is_beside = !named.is_empty() && beside.exists() && !built_in_names().any(|name| name == named);
        let own = if is_beside { beside.display().to_string() } else { named.clone() };
        let files = match protocol {
            Some(protocol) => Files::find(protocol)?,
            None => Files::find(&own).map_err(|error| at_protocol(error.to_string()))?,
        };
        let files = files.with_contract(Some(&source), options)?;
        let definition = files.definition()?;
        let name = &definition.about().name;
        // The same WSDL can be named by a file and by several URLs.
        let may_be_the_same = is_beside || (files.contract.is_some() && is_contract(&named));
        if protocol.is_some_and(|protocol| protocol != named) && *name != named && !may_be_the_same {
            return Err(at_protocol(format!("the profile is for {named}, not {name}")));
        }
        let profile = Profile::parse(&source, &definition)?.beside(path);
        let mut spec = Self::compile(definition, files, profile)?;
        spec.check_operations_named().map_err(|problem| problem.locate(std::slice::from_ref(&source)))?;
        spec.set_values(options.values)?;
        Ok(spec)
    }

    pub fn from_files(files: Files, profile: Option<&Source>) -> Result<Self, Error> {
        let definition = files.definition()?;
        let mut parsed = Profile::parse(profile.unwrap_or(&files.default_profile), &definition)?;
        if profile.is_none() && files.is_built_in {
            // What ships in the binary is no secret.
            parsed.credentials.clear();
        }
        Self::compile(definition, files, parsed)
    }

    #[cfg(any(test, fuzzing))]
    pub fn read_profile(&self, source: &Source) -> Result<Profile, Error> {
        Profile::parse(source, self)
    }

    /// The same protocol on another profile.
    pub fn with_profile(&self, profile: Profile) -> Result<Self, Error> {
        Self::compile(self.files.definition()?, self.files.clone(), profile)
    }

    fn check_operations_named(&self) -> Result<(), Problem> {
        let known = || self.contract().into_iter().flat_map(|contract| contract.operations.keys());
        match self.profile.operations.iter().find(|name| !known().any(|it| it == *name)) {
            Some(name) => Err(Problem::at(&["operations"], unknown("operation", name, known()))),
            None => Ok(()),
        }
    }

    /// Gathers the values that are fixed in a contract's requests: `given`, then the profile's, then the spec's.
    fn set_values(&mut self, given: &[(String, String)]) -> Result<(), Error> {
        for (name, written) in given {
            self.profile.set_value(name, written).map_err(|problem| problem.locate(&[]))?;
        }
        for (name, written) in self.definition.contract.iter().flat_map(|def| &def.values) {
            // A spec may be someone else's, so it must not be able to send the environment anywhere.
            if written.contains("${") {
                let cause = "a spec reads nothing from the environment; put this value under [values] in a profile";
                return Err(Problem::at(&["contract", "values", name], cause).locate(&self.definition.sources));
            }
            self.profile.values.entry(name.clone()).or_insert_with(|| written.clone());
        }

        let Some(schema) = self.contract().map(|contract| &contract.schema) else {
            return match self.profile.values.is_empty() {
                true => Ok(()),
                false => {
                    Err(Error::new("--set and [values] are for a WSDL; this protocol takes [fixtures] in a profile"))
                }
            };
        };
        let names = || schema.declarations().map(|id| schema[id].name.local.as_str());
        let steps = self.profile.values.keys().filter_map(|path| path.rsplit('/').next());
        match steps.map(|step| step.trim_start_matches('@')).find(|name| !names().any(|it| it == *name)) {
            Some(name) => {
                Err(Error::new(format!("a value is set for an {}", unknown("element or attribute", name, names()))))
            }
            None => Ok(()),
        }
    }
}
