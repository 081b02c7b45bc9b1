//! Writes the reports of a run that a signal has ended before the run could write them itself.
//!
//! A run that is sending requests notices a signal, and ends as it usually does. One that is still reading a contract
//! or deriving its cases does not, and one whose WSDL was being fetched ends with an error. Their reports hold no
//! case, and say why.

use std::sync::Mutex;

use super::files::Claim;
use super::output::OutputArgs;
use super::{Exit, complain, signal};
use crate::results::Report;
use crate::spec::Error;
use crate::target::interruption;
use crate::threads::lock;

/// What it takes to write a run's reports.
struct Owed {
    command: &'static str,
    seed: u64,
    args: OutputArgs,
    /// The files that no report may replace.
    inputs: Vec<Claim>,
}

/// Whoever takes this writes the reports. The lock is held meanwhile, so that the process does not end halfway.
static OWED: Mutex<Option<Owed>> = Mutex::new(None);

/// From now on, a signal leaves these reports written.
pub fn promise(command: &'static str, seed: u64, args: &OutputArgs, inputs: Vec<Claim>) -> Result<(), Error> {
    *lock(&OWED) = Some(Owed { command, seed, args: args.clone(), inputs });
    signal::watch().map(drop)
}

/// The run is about to write its reports itself. If a signal has ended `fuzz`, which has no last case to fall short
/// of, its report is made to say so.
pub fn release(report: &mut Report) {
    let is_fuzz = lock(&OWED).take().is_some_and(|owed| owed.command == "fuzz");
    if let Some(reason) = interruption::reason().filter(|_| is_fuzz && report.stopped.is_none()) {
        match report.about.generated {
            0 => report.stopped = Some(format!("{reason} before its first case")),
            _ => report.about.cut_short = Some(format!("it was {reason}")),
        }
    }
}

/// If a signal has come and the reports are still owed, this writes them and ends the process.
pub fn exit_if_owed() {
    let mut owed = lock(&OWED);
    let Some(reason) = interruption::reason() else { return };
    let Some(Owed { command, seed, args, inputs }) = owed.take() else { return };
    let written = args.begin(command, seed, inputs).and_then(|mut output| {
        output.report.stopped = Some(format!("{reason} before the run had any results to give"));
        output.write()
    });
    if let Err(error) = written {
        complain(&error);
    }
    std::process::exit(Exit::NoVerdict as i32);
}
