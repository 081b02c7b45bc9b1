//! Arguments and exit codes.
//!
//! `args` lists the commands, and each has a file. They share `endpoint`, `selection` and `output` for their common
//! flags. Everything that is shown goes through `console`, and everything that is saved through `files`.

mod args;
mod check;
mod console;
mod contract;
mod datapack;
mod endpoint;
mod exit;
mod files;
mod fuzz;
mod globs;
mod init;
mod last_resort;
mod list;
mod output;
mod place;
mod progress;
mod recording;
mod replay;
mod safety;
mod sample;
mod selection;
mod serve;
mod signal;
mod tools;
mod validate;
mod values;
mod watchdog;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use console::{SECRETS, complain, print, print_lines, warn};
use contract::load_specs;
use exit::Exit;
use files::write_file;

/// Runs the `wireproof` command line on this process's arguments.
pub fn main() -> ExitCode {
    let command = match Cli::try_parse() {
        Ok(cli) => cli.command,
        Err(error) => return ExitCode::from(console::answer_arguments(&error) as u8),
    };
    let done = match command {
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
        Command::Init(args) => init::init(&args),
        Command::Sample(args) => sample::sample(&args),
        Command::List(args) => list::list(&args),
        Command::Explain { id, protocol, profile } => tools::explain(&id, protocol.as_deref(), profile.as_deref()),
        Command::Export { format, protocol, out } => tools::export(format, &protocol, &out),
    };
    last_resort::exit_if_pending();
    ExitCode::from(done.unwrap_or_else(|error| complain(&error)) as u8)
}
