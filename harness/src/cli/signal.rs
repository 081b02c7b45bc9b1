//! Ctrl-C and SIGTERM, as a flag that a run can look at.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::spec::Error;

static IS_RAISED: AtomicBool = AtomicBool::new(false);

/// The first signal raises the flag. The second ends the process.
pub fn watch() -> Result<&'static AtomicBool, Error> {
    static IS_WATCHING: AtomicBool = AtomicBool::new(false);
    if IS_WATCHING.swap(true, Ordering::Relaxed) {
        return Ok(&IS_RAISED);
    }
    let failed = |cause| Error::new(format!("cannot watch for signals: {cause}"));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().map_err(failed)?;
    let (mut interrupt, mut terminate) = runtime.block_on(async { listen() }).map_err(failed)?;
    std::thread::spawn(move || {
        loop {
            runtime.block_on(async {
                tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
            });
            if IS_RAISED.swap(true, Ordering::Relaxed) {
                std::process::exit(2);
            }
        }
    });
    Ok(&IS_RAISED)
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
