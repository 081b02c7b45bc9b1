//! Shows on standard error how far a run has come: a bar on a terminal, and elsewhere a plain line now and then.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::engine::Progress;
use crate::words::counted;

const BAR_STEPS: f64 = 1000.0;
const TICK: Duration = Duration::from_millis(100);
/// In a log, the first line comes after this long, and the pauses then double.
const FIRST_LINE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// "40 s", "17 min", "2 h 5 min".
pub fn in_words(time: Duration) -> String {
    match (time.as_secs_f64().ceil() as u64, (time.as_secs_f64() / 60.0).round() as u64) {
        (seconds @ ..100, _) => format!("{seconds} s"),
        (_, minutes @ ..100) => format!("{minutes} min"),
        (_, minutes) => format!("{} h {} min", minutes / 60, minutes % 60),
    }
}

/// Does `work`, and meanwhile shows each new defect and what `status` says: the share that is done, and a few words.
pub fn showing<T>(
    progress: &Progress,
    status: impl Fn(Duration) -> (f64, String) + Send,
    work: impl FnOnce() -> T,
) -> T {
    let (running, ended) = channel::<()>();
    let show = move || {
        let style = ProgressStyle::with_template("{bar:20} {wide_msg}").expect("the template is fixed");
        let bar = console::notes_go_to_a_terminal().then(|| ProgressBar::new(BAR_STEPS as u64).with_style(style));
        let (started, mut next_line) = (Instant::now(), FIRST_LINE);
        loop {
            let is_over = ended.recv_timeout(TICK) == Err(RecvTimeoutError::Disconnected);
            for line in progress.take_news() {
                bar.as_ref().map_or_else(|| console::note(&line), |bar| bar.suspend(|| console::note(&line)));
            }
            if is_over {
                return bar.iter().for_each(ProgressBar::finish_and_clear);
            }

            let elapsed = started.elapsed();
            let (share, words) = status(elapsed);
            let left = Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - share).max(0.0) / share);
            let left = left.map_or(String::new(), |left| format!(", about {} left", in_words(left)));
            let activity = progress.activity().map_or(String::new(), |it| format!("; {it}"));
            let line = format!("{words}, {}{left}{activity}", counted(progress.defects(), "defect"));
            match &bar {
                Some(bar) => {
                    bar.set_position((share * BAR_STEPS) as u64);
                    bar.set_message(line);
                }
                None if elapsed >= next_line => {
                    console::note(&format!("{}: {line}", in_words(next_line)));
                    next_line += next_line.min(LONGEST_PAUSE);
                }
                None => {}
            }
        }
    };

    std::thread::scope(|scope| {
        scope.spawn(show);
        // Dropping it, also in a panic, ends the other thread.
        let _running = running;
        work()
    })
}
