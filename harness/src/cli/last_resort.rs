//! Writes the reports of a run that a signal has ended before the run could write them itself.
//!
//! A run that is sending requests notices a signal, and ends as it usually does. One that is still reading a contract
//! or deriving its cases does not, and one whose WSDL was being fetched ends with an error. Their reports hold no
//! case, and say why.

use std::sync::Mutex;

use super::console::complain;
use super::exit::Exit;
use crate::results::Report;
use crate::spec::Error;
use crate::target::interruption;
use crate::threads::lock;

/// Writes reports that hold no case. It is given the reason why the run has stopped.
type WriteReports = Box<dyn FnOnce(String) -> Result<Exit, Error> + Send>;

/// The reports that a run has yet to write.
struct Pending {
    command: &'static str,
    write: WriteReports,
}

/// Whoever takes this writes the reports. The lock is held meanwhile, so that the process does not end halfway.
static PENDING: Mutex<Option<Pending>> = Mutex::new(None);

/// From now on, a signal leaves the reports of this command written.
pub fn register(command: &'static str, write: WriteReports) {
    *lock(&PENDING) = Some(Pending { command, write });
}

/// The run is about to write its reports itself. The report of `check` shows that a signal cut it short by the cases
/// that are missing. `fuzz` has no fixed number of cases, so its report is made to say so here.
pub fn release(report: &mut Report) {
    let is_fuzz = lock(&PENDING).take().is_some_and(|pending| pending.command == "fuzz");
    if let Some(reason) = interruption::reason().filter(|_| is_fuzz && report.stopped.is_none()) {
        match report.about.generated {
            0 => report.stopped = Some(format!("{reason} before its first case")),
            _ => report.about.cut_short = Some(format!("it was {reason}")),
        }
    }
}

/// If a signal has come and the reports are still pending, this writes them and ends the process.
pub fn exit_if_pending() {
    let mut pending = lock(&PENDING);
    let Some(reason) = interruption::reason() else { return };
    let Some(Pending { write, .. }) = pending.take() else { return };
    if let Err(error) = write(format!("{reason} before the run had any results to give")) {
        complain(&error);
    }
    std::process::exit(Exit::NoVerdict as i32);
}
