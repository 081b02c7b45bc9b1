//! `wireproof validate`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::Args;

use super::contract::{ContractArgs, FetchOptions};
use super::{Exit, SECRETS, complain, print, print_lines, recording};
use crate::report::terminal;
use crate::spec;
use crate::spec::{Error, Spec};
use crate::validate::Validation;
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
    /// Take the protocol, and the settings that its messages depend on, from this profile
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Warnings fail too
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    contract: ContractArgs,
}

/// The specs that judge the files, and the verdict so far.
struct Judge<'j> {
    specs: Vec<&'j Spec>,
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
        let judged = crate::validate::validate(&self.specs, &bytes);
        self.show(&name, &judged.map_err(|cause| Error::in_file(&name, cause))?)
    }

    fn recording(&mut self, path: &Path) -> Result<(), Error> {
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
    let (protocol, profile) = (args.protocol.as_slice(), args.profile.as_deref());
    let specs = args.contract.load_by(protocol, profile, &FetchOptions::default(), Spec::for_validation)?;
    let mut judge = Judge {
        specs: Vec::from_iter(&specs),
        is_strict: args.strict,
        worst: Exit::Conforms,
        sequence: BTreeMap::new(),
    };
    args.files.iter().for_each(|path| judge.path_or_complain(path));
    let lines = judge.gaps_and_duplicates();
    print_lines(&lines)?;
    Ok(if args.strict && !lines.is_empty() { judge.worst.max(Exit::DoesNotConform) } else { judge.worst })
}
