//! The way out for everything that the program shows: credentials are hidden here, and nowhere else.
//!
//! Lines and errors are searched as text. Results go through [`redacted`] before any report is made of them, so that a
//! password such as `pass` garbles no id and no key of a JSON file. Commands to a CI runner are broken last, as
//! only the whole line shows what starts it.

#![expect(clippy::disallowed_methods, reason = "this is the one module that may write to the terminal")]

use std::io::{IsTerminal, Write};
use std::sync::LazyLock;

use super::Exit;
use crate::report::inert::{Format, inert};
use crate::report::{printable, printable_lines};
use crate::results::Report;
use crate::spec::Error;
use crate::target::{Secrets, proxy};

/// Every credential that this process knows of. Those in URLs are entered before any argument is understood.
pub static SECRETS: LazyLock<Secrets> = LazyLock::new(|| {
    let (secrets, proxies) = (Secrets::default(), proxy::VARIABLES.into_iter().filter_map(std::env::var_os));
    std::env::args_os().for_each(|argument| secrets.add_urls_in(&argument.to_string_lossy()));
    proxies.for_each(|proxy| secrets.add_urls_in(&format!("://{}", proxy.to_string_lossy())));
    secrets
});

pub fn redacted(mut report: Report) -> Report {
    report.hide(&SECRETS);
    report
}

/// One line, with no credential and nothing that would drive a terminal.
pub fn safe(text: &str) -> String {
    let mut text = text.to_owned();
    SECRETS.hide(&mut text);
    printable(&text)
}

/// Writes to standard output what is safe already. A reader that has gone, as after `| head`, changes no verdict.
pub fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Result<(), Error> {
    let mut text = Vec::new();
    write(&mut text).map_err(|cause| Error::in_file("standard output", cause))?;
    print_as(&String::from_utf8_lossy(&text), Format::Plain)
}

/// Prints a message that has no credential in it, so that it still means the same to an XML parser.
pub fn print_xml(text: &str) -> Result<(), Error> {
    print_as(&(printable_lines(text) + "\n"), Format::Markup)
}

fn print_as(text: &str, format: Format) -> Result<(), Error> {
    let mut out = anstream::stdout().lock();
    match out.write_all(inert(text, format).as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::in_file("standard output", cause)),
        _ => Ok(()),
    }
}

pub(super) fn print_lines(lines: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Exit, Error> {
    print(|out| lines.into_iter().try_for_each(|line| writeln!(out, "{}", safe(line.as_ref()))))?;
    Ok(Exit::Conforms)
}

/// One line on standard error. If that is closed too, the exit code is all that is left.
pub fn note(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", inert(&safe(line), Format::Plain));
}

pub fn prints_to_a_terminal() -> bool {
    std::io::stdout().is_terminal()
}

pub fn notes_go_to_a_terminal() -> bool {
    std::io::stderr().is_terminal()
}

pub(super) fn complain(error: &Error) -> Exit {
    note(&format!("error: {error}"));
    Exit::NoVerdict
}

/// For what goes wrong beside a run, and leaves its verdict as it is.
pub fn warn(error: &Error) {
    note(&format!("warning: {error}"));
}

/// Prints help, or says what is wrong with the arguments, which may quote one.
pub(super) fn answer_arguments(error: &clap::Error) -> Exit {
    if !error.use_stderr() {
        let _ = error.print();
        return Exit::Conforms;
    }
    error.render().to_string().lines().for_each(note);
    Exit::NoVerdict
}
