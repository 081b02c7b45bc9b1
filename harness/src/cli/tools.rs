//! The commands that judge no endpoint.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::args::Format;
use super::{Exit, console, load_specs, print_lines, write_file};
use crate::spec::{self, Error, Spec};
use crate::{export, generate, report};

#[derive(clap::Args)]
pub struct Init {
    protocol: String,
    /// Take the products from this datapack
    #[arg(long, value_name = "FILE")]
    datapack: Option<PathBuf>,
    /// The file to write; it must not exist yet
    #[arg(long, value_name = "FILE", default_value = super::endpoint::USUAL_PROFILE)]
    out: PathBuf,
}

pub fn init(args: &Init) -> Result<Exit, Error> {
    let mut spec = Spec::load(&args.protocol)?;
    if let Some(path) = &args.datapack {
        spec.profile = super::datapack::fill(&spec, path)?;
    }
    let text = report::profile::render(&spec);
    let file = std::fs::File::create_new(&args.out);
    file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::AlreadyExists => {
            Error::in_file(args.out.display(), "it exists already; name another file with --out")
        }
        _ => Error::in_file(args.out.display(), cause),
    })?;
    print_lines([format!("wrote {}; edit it, then pass it to `wireproof check --profile`", args.out.display())])
}

pub fn list(protocol: Option<&str>) -> Result<Exit, Error> {
    let Some(protocol) = protocol else {
        return print_lines(
            load_specs(&[], None)?.iter().map(|spec| format!("{:<16}{}", spec.name(), spec.about().title)),
        );
    };
    let spec = Spec::load(protocol)?;
    print_lines(generate::cases(&spec, 0).into_iter().map(|case| case.id))?;
    let rows = spec
        .matrices
        .iter()
        .flat_map(|(name, it)| it.untested.iter().map(move |(row, why)| format!("not tested: {name}/{row}: {why}")));
    for line in spec.unspecifiable.iter().map(|(what, why)| format!("not specifiable: {what}: {why}")).chain(rows) {
        // On standard error, so that standard output stays a list of ids.
        console::note(&line);
    }
    Ok(Exit::Conforms)
}

pub fn explain(id: &str, protocol: Option<&str>) -> Result<Exit, Error> {
    let (mut found, mut known) = (Vec::new(), Vec::new());
    for spec in load_specs(protocol.map(str::to_owned).as_slice(), None)? {
        let cases = generate::cases(&spec, 0);
        found.extend(Some(report::explain::explain(&spec, &cases, id)).filter(|lines| !lines.is_empty()));
        known.extend(spec.rules.keys().chain(spec.codes.values().flat_map(|codes| codes.0.keys())).cloned());
        known.extend(spec.rules.keys().map(|rule| format!("{}/{rule}", spec.name())));
        known.extend(cases.into_iter().map(|case| case.id));
    }
    if found.is_empty() {
        return Err(Error::new(spec::unknown("rule, case or code", id, known)));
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
    if files.is_empty() {
        return Err(Error::new(format!("{} has nothing to export in that format", spec.name())));
    }
    files.iter().try_for_each(|(name, text)| write_file(&out.join(name), text))?;
    print_lines(files.iter().map(|(name, _)| out.join(name).display().to_string()))
}
