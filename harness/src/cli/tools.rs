//! The commands that judge no endpoint.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Exit, list, load_specs, print_lines, write_file};
use crate::report::explain;
use crate::spec::{self, Error, Spec};
use crate::{export, generate};

#[derive(clap::Args)]
pub struct Init {
    /// A built-in protocol or a spec directory; with none, the built-in ones are listed
    protocol: Option<String>,
    /// Take the products from this datapack
    #[arg(long, value_name = "FILE")]
    datapack: Option<PathBuf>,
    /// The file to write; it must not exist yet
    #[arg(long, value_name = "FILE", default_value = super::endpoint::USUAL_PROFILE)]
    out: PathBuf,
}

pub fn init(args: &Init) -> Result<Exit, Error> {
    let Some(protocol) = &args.protocol else {
        print_lines(list::protocols()?)?;
        return Err(Error::new("name one of these protocols, or a spec directory, as in `wireproof init PROTOCOL`"));
    };
    let mut spec = Spec::load(protocol)?;
    if let Some(path) = &args.datapack {
        spec.profile = super::datapack::fill(&spec, path)?;
    }
    let text = export::profile::render(&spec);
    let file = std::fs::File::create_new(&args.out);
    file.and_then(|mut file| file.write_all(text.as_bytes())).map_err(|cause| match cause.kind() {
        std::io::ErrorKind::AlreadyExists => {
            Error::in_file(args.out.display(), "it exists already; name another file with --out")
        }
        _ => Error::in_file(args.out.display(), cause),
    })?;
    print_lines([format!("wrote {}; edit it, then pass it to `wireproof check --profile`", args.out.display())])
}

pub fn explain(id: &str, protocol: Option<&str>) -> Result<Exit, Error> {
    let (mut found, mut known) = (vec![explain::explain_word(id)], Vec::from_iter(explain::glossary().into_keys()));
    for spec in load_specs(protocol.map(str::to_owned).as_slice(), None)? {
        let cases = generate::cases(&spec, 0);
        found.push(explain::explain(&spec, &cases, id));
        known.extend(explain::names(&spec, &cases));
    }
    found.retain(|lines| !lines.is_empty());
    if found.is_empty() {
        return Err(Error::new(spec::unknown("rule, case, code, field or word", id, known)));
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

/// What `export` writes.
#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Xsd,
    Dtd,
    Wsdl,
}
