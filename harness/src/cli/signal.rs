//! Ctrl-C and SIGTERM, which end a run within a few seconds and with its reports written.
//!
//! The first signal raises a flag, so that no further case begins. `target::interruption` then cuts off whatever the
//! run is still waiting for. If the run has not come to its reports even so, `last_resort` writes them.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::{Exit, last_resort};
use crate::spec::Error;
use crate::target::interruption;

/// How long a run has to come to its reports. CI runners kill a job 7 to 10 seconds after they have signalled it.
const TIME_TO_END: Duration = Duration::from_secs(5);
/// `timeout` signals both a process and its group. Nobody presses Ctrl-C twice as quickly as that.
const SAME_KEYPRESS: Duration = Duration::from_millis(100);
/// A process that is still there this long after a signal is stuck, perhaps on a full pipe, and the next one ends it.
const STUCK: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(50);
const CTRL_C: &str = "Ctrl-C";
const TERMINATE: &str = if cfg!(windows) { "Ctrl-Break" } else { "SIGTERM" };

static IS_RAISED: AtomicBool = AtomicBool::new(false);

/// The first signal raises the flag. A second Ctrl-C at a terminal ends the process at once.
pub fn watch() -> Result<&'static AtomicBool, Error> {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if IS_WATCHING.swap(true, Ordering::Relaxed) {
        return Ok(&IS_RAISED);
    }
    let failed = |cause| Error::new(format!("cannot watch for signals: {cause}"));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(failed)?;
    let (mut interrupt, mut terminate) = runtime.block_on(async { listen() }).map_err(failed)?;
    std::thread::spawn(move || {
        let mut next_signal = || {
            runtime.block_on(async {
                tokio::select! { _ = interrupt.recv() => CTRL_C, _ = terminate.recv() => TERMINATE }
            })
        };
        interruption::begin(next_signal());
        IS_RAISED.store(true, Ordering::SeqCst);
        let first = Instant::now();
        std::thread::spawn(|| {
            std::thread::sleep(TIME_TO_END);
            last_resort::exit_if_pending();
        });

        loop {
            let is_keypress = next_signal() == CTRL_C && io::stdin().is_terminal();
            if first.elapsed() > if is_keypress { SAME_KEYPRESS } else { STUCK } {
                std::process::exit(Exit::NoVerdict as i32);
            }
        }
    });
    Ok(&IS_RAISED)
}

/// Reads a line from standard input. It is an error if a signal comes first.
pub fn read_line() -> io::Result<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || sender.send(io::stdin().lines().next().unwrap_or_else(|| Ok(String::new()))));
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(line) => return line,
            Err(RecvTimeoutError::Timeout) if !IS_RAISED.load(Ordering::Relaxed) => {}
            Err(_) => return Err(io::ErrorKind::Interrupted.into()),
        }
    }
}

#[cfg(unix)]
fn listen() -> std::io::Result<(tokio::signal::unix::Signal, tokio::signal::unix::Signal)> {
    use tokio::signal::unix::{SignalKind, signal};
    Ok((signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?))
}

#[cfg(windows)]
fn listen() -> std::io::Result<(tokio::signal::windows::CtrlC, tokio::signal::windows::CtrlBreak)> {
    Ok((tokio::signal::windows::ctrl_c()?, tokio::signal::windows::ctrl_break()?))
}
