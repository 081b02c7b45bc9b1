//! Arguments and exit codes.

mod args;
mod check;
mod datapack;
mod endpoint;
mod fuzz;
mod output;
mod replay;
mod selection;
mod serve;
mod signal;
mod tools;
mod validate;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};

use crate::report::printable;
use crate::spec::{self, Error, Spec};

/// Worst last, so that the greatest of several is the one to exit with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Conforms = 0,
    DoesNotConform = 1,
    NoVerdict = 2,
}

/// Runs the `wireproof` command line on this process's arguments.
pub fn main() -> ExitCode {
    let done = match Cli::parse().command {
        Command::Check(args) => check::check(&args),
        Command::Fuzz(args) => fuzz::fuzz(&args),
        Command::Replay(args) => replay::replay(&args),
        Command::Validate(args) => validate::validate(&args),
        Command::Report(args) => output::report(&args),
        Command::Schema => {
            print(|out| out.write_all(crate::export::schema::render().as_bytes())).map(|()| Exit::Conforms)
        }
        Command::Completions { shell } => {
            // It would panic on a closed pipe, so it writes to memory.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "wireproof", &mut script);
            print(|out| out.write_all(&script)).map(|()| Exit::Conforms)
        }
        Command::Serve(args) => serve::serve(&args),
        Command::Init(args) => tools::init(&args),
        Command::List { protocol } => tools::list(protocol.as_deref()),
        Command::Explain { id, protocol } => tools::explain(&id, protocol.as_deref()),
        Command::Export { format, protocol, out } => tools::export(format, &protocol, &out),
    };
    ExitCode::from(done.unwrap_or_else(|error| complain(&error)) as u8)
}

fn complain(error: &Error) -> Exit {
    // If standard error is closed too, the exit code is all that is left.
    let _ = writeln!(std::io::stderr(), "error: {}", printable(&error.to_string()));
    Exit::NoVerdict
}

/// For what goes wrong beside a run, and leaves its verdict as it is.
fn warn(error: &Error) {
    let _ = writeln!(std::io::stderr(), "warning: {}", printable(&error.to_string()));
}

/// Writes to standard output. A reader that has gone, as after `| head`, changes no verdict.
fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Error> {
    let mut out = std::io::BufWriter::new(anstream::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::in_file("standard output", cause)),
        _ => Ok(()),
    }
}

fn print_lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Exit, Error> {
    print(|out| lines.into_iter().try_for_each(|line| writeln!(out, "{}", printable(line.as_ref()))))?;
    Ok(Exit::Conforms)
}

fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    let made = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    made.and_then(|()| std::fs::write(path, text)).map_err(|cause| Error::in_file(path.display(), cause))
}

/// The named protocols, or the profile's, or else every built-in one.
fn load_specs(protocols: &[String], profile: Option<&Path>) -> Result<Vec<Spec>, Error> {
    match (protocols, profile) {
        ([], None) => spec::built_in_names().map(Spec::load).collect(),
        (_, None) => protocols.iter().map(|name| Spec::load(name)).collect(),
        ([] | [_], Some(profile)) => Ok(vec![Spec::for_profile(profile, protocols.first().map(String::as_str))?]),
        (_, Some(_)) => Err(Error::new("a profile is for one protocol")),
    }
}
