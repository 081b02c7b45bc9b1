//! `wireproof explain` and `wireproof export`.

use std::path::Path;

use super::{Exit, load_specs, print_lines, write_file};
use crate::report::explain;
use crate::spec::{self, Error, Spec};
use crate::{export, generate};

pub fn explain(id: &str, protocol: Option<&str>, profile: Option<&Path>) -> Result<Exit, Error> {
    let (mut found, mut known) = (vec![explain::explain_word(id)], Vec::from_iter(explain::glossary().into_keys()));
    for spec in load_specs(protocol.map(str::to_owned).as_slice(), profile)? {
        let cases = generate::cases(&spec, 0);
        found.push(explain::explain(&spec, &cases, id));
        known.extend(explain::names(&spec, &cases));
    }
    found.retain(|lines| !lines.is_empty());
    let is_named = protocol.is_some() || profile.is_some();
    if found.is_empty() && !is_named {
        found.extend(explain::explain_contract_rule(id));
    }
    if found.is_empty() {
        let is_foreign = id.split_once('/').is_some_and(|(name, _)| spec::built_in_names().all(|it| it != name));
        let advice =
            if is_foreign && !is_named { "; name its WSDL or spec with --protocol, or give its --profile" } else { "" };
        return Err(Error::new(format!("{}{advice}", spec::unknown("rule, case, code, field or word", id, known))));
    }
    print_lines(found.join(&String::new()))
}

pub fn export(format: Format, protocol: &str, out: &Path) -> Result<Exit, Error> {
    let spec = Spec::load(protocol)?;
    let files = match format {
        Format::Xsd => export::xsd::files(&spec),
        Format::Dtd => export::dtd::files(&spec),
        Format::Wsdl => export::wsdl::files(&spec),
    };
    if !spec.files.schema_documents().is_empty() {
        return Err(Error::new(
            "a WSDL has its schemas already; `export` writes them for a protocol that is a TOML spec",
        ));
    }
    if files.is_empty() {
        return Err(Error::new(format!("{} has nothing to export in that format", spec.name())));
    }
    files.iter().try_for_each(|(name, text)| write_file(&out.join(name), text))?;
    print_lines(files.iter().map(|(name, _)| out.join(name).display().to_string()))
}

/// What `export` writes.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Xsd,
    Dtd,
    Wsdl,
}
