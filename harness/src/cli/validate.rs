//! `wireproof validate`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Exit, SECRETS, complain, contract, load_specs, print, print_lines, recording};
use crate::report::terminal;
use crate::run::{self, Validation};
use crate::schema::Schema;
use crate::spec::{self, Error, Spec};
use crate::words::counted;

const EXTENSIONS: [&str; 5] = ["xml", "har", "csv", "tsv", "url"];

#[derive(Args)]
pub struct Validate {
    /// Messages, datapacks, HAR files, folders of them, or links; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Judge by this protocol, spec directory, XSD or WSDL only
    #[arg(long)]
    protocol: Option<String>,
    /// Read this file for an import of the XSD or WSDL, by its location or namespace; may be repeated
    #[arg(long = "import", value_name = "URL=FILE", value_parser = contract::parse_import, requires = "protocol")]
    imports: Vec<(String, PathBuf)>,
    /// Take the protocol, and the settings that its messages depend on, from this profile
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Warnings fail too
    #[arg(long)]
    strict: bool,
}

/// What files are judged by, and the verdict so far.
struct Judge<'j> {
    specs: Vec<&'j Spec>,
    /// With one, there are no specs.
    schema: Option<Schema>,
    is_strict: bool,
    worst: Exit,
    /// The files that have each sequence number.
    sequence: BTreeMap<u64, Vec<String>>,
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted))
}

/// The files that may hold messages, in order. Links to folders are not followed, as they may form a loop.
fn walk(folder: &Path, files: &mut Vec<PathBuf>) -> Result<(), Error> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let mut entries = entries.map_err(|cause| Error::in_file(folder.display(), cause))?;
    entries.sort_by_cached_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            walk(&path, files)?;
        } else if EXTENSIONS.iter().any(|wanted| has_extension(&path, wanted)) {
            files.push(path);
        }
    }
    Ok(())
}

impl Judge<'_> {
    fn path(&mut self, path: &Path) -> Result<(), Error> {
        let name = path.display().to_string();
        if path.is_dir() {
            let mut files = Vec::new();
            walk(path, &mut files)?;
            if files.is_empty() {
                return Err(Error::in_file(name, format!("it has no {} file", crate::words::either(EXTENSIONS))));
            }
            files.iter().for_each(|file| self.path_or_complain(file));
            return Ok(());
        }
        if has_extension(path, "har") {
            return self.recording(path);
        }
        let (name, bytes) = match name.as_str() {
            "-" => (
                "<stdin>".into(),
                spec::read_limited(std::io::stdin()).map_err(|cause| Error::in_file("<stdin>", cause))?,
            ),
            link if link.starts_with("http://") || link.starts_with("https://") => ("<link>".into(), link.into()),
            _ => (name, spec::read_file(path)?),
        };
        let judged = match &self.schema {
            Some(schema) => run::validate_by_schema(schema, &bytes),
            None => run::validate(&self.specs, &bytes),
        };
        self.show(&name, &judged.map_err(|cause| Error::in_file(&name, cause))?)
    }

    fn recording(&mut self, path: &Path) -> Result<(), Error> {
        if self.schema.is_some() {
            return Err(Error::in_file(
                path.display(),
                "a HAR file is judged by a protocol or a spec directory, not by a schema",
            ));
        }
        let recording::Recording { messages, passed_over } = recording::read(path, &self.specs)?;
        let others = format!("{} of other traffic passed over", counted(passed_over, "exchange"));
        if messages.is_empty() {
            return Err(Error::in_file(path.display(), format!("it has no message of a known protocol; {others}")));
        }

        for (name, judged) in &messages {
            match judged {
                Ok(validation) => self.show(name, validation)?,
                Err(cause) => self.worst = complain(&Error::in_file(name, cause)),
            }
        }
        print_lines([format!("{}: {} found, and {others}", path.display(), counted(messages.len(), "message"))])
            .map(drop)
    }

    fn path_or_complain(&mut self, path: &Path) {
        if let Err(error) = self.path(path) {
            self.worst = complain(&error);
        }
    }

    fn show(&mut self, name: &str, validation: &Validation) -> Result<(), Error> {
        if !validation.conforms() || (self.is_strict && !validation.problems.is_empty()) {
            self.worst = self.worst.max(Exit::DoesNotConform);
        }
        validation
            .sequence
            .into_iter()
            .for_each(|number| self.sequence.entry(number).or_default().push(name.to_owned()));
        let mut shown = validation.clone();
        shown.problems.iter_mut().for_each(|problem| SECRETS.hide(&mut problem.detail));
        print(|out| terminal::validation(out, name, &shown))
    }

    fn gaps_and_duplicates(&self) -> Vec<String> {
        let (mut lines, mut expected) = (Vec::new(), None);
        for (&number, files) in &self.sequence {
            lines.extend(expected.filter(|&expected| expected < number).map(|first: u64| match number - first {
                1 => format!("warning [sequence-gap] sequence number {first} is missing"),
                _ => format!("warning [sequence-gap] sequence numbers {first} to {} are missing", number - 1),
            }));
            lines.extend((files.len() > 1).then(|| {
                format!("warning [sequence-duplicate] sequence number {number} is in {}", files.join(" and "))
            }));
            expected = number.checked_add(1);
        }
        lines
    }
}

pub(super) fn validate(args: &Validate) -> Result<Exit, Error> {
    let named = args.protocol.as_deref().filter(|protocol| args.profile.is_none() && contract::is_named_by(protocol));
    let schema = named.map(|file| contract::load(file.as_ref(), &args.imports)).transpose()?;
    let specs = match (&args.profile, &args.protocol) {
        _ if schema.is_some() => Vec::new(),
        (Some(profile), protocol) => load_specs(protocol.as_slice(), Some(profile))?,
        (None, Some(protocol)) => vec![Spec::for_validation(protocol)?],
        (None, None) => spec::built_in_names().map(Spec::for_validation).collect::<Result<_, _>>()?,
    };
    let mut judge = Judge {
        specs: Vec::from_iter(&specs),
        schema,
        is_strict: args.strict,
        worst: Exit::Conforms,
        sequence: BTreeMap::new(),
    };
    args.files.iter().for_each(|path| judge.path_or_complain(path));
    let lines = judge.gaps_and_duplicates();
    print_lines(&lines)?;
    Ok(if args.strict && !lines.is_empty() { judge.worst.max(Exit::DoesNotConform) } else { judge.worst })
}
