//! Ends the process if a model is stuck inside one of Rhai's own functions.
//!
//! A script is stopped between two of its steps, and the functions that are known to take long are guarded. This is for
//! any other. No thread can be stopped in the middle of a function, so the whole process has to end.

use std::sync::Arc;
use std::time::Duration;

use super::complain;
use crate::spec::Script;

const TICK: Duration = Duration::from_millis(250);

/// Watches a script from another thread, for as long as it is in use.
pub fn watch(script: &Arc<Script>) {
    let script = Arc::downgrade(script);
    // With no thread to be had, the script's other limits still hold.
    let _ = std::thread::Builder::new().spawn(move || {
        // Ticks are counted in place of the clock, so that the time in which the process is suspended does not count.
        while let Some(stuck) = script.upgrade().map(|script| script.stuck(TICK)) {
            if let Some(error) = stuck {
                std::process::exit(complain(&error) as i32);
            }
            std::thread::sleep(TICK);
        }
    });
}
