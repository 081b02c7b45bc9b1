//! `wireproof fuzz`, and its progress.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};

use super::endpoint::TargetArgs;
use super::output::OutputArgs;
use super::selection::RunArgs;
use super::{Exit, console, warn};
use crate::reference::{Clock, Reference};
use crate::report::counted;
use crate::run::fuzz::{self, Progress};
use crate::run::{CaseResult, Settings};
use crate::spec::{Error, parse_duration};

const DEFAULT_TIME: Duration = Duration::from_secs(60);
const BAR_STEPS: u64 = 1000;

#[derive(Args)]
pub struct Fuzz {
    /// A built-in protocol or a spec directory
    #[arg(required_unless_present = "profile")]
    protocol: Option<String>,
    /// Stop after this long [default: 60s, unless --cases is given]
    #[arg(long, value_parser = parse_duration)]
    time: Option<Duration>,
    /// Stop after this many cases, counting those of every shard
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cases: Option<u64>,
    /// Stop after this many distinct failures
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_failures: Option<u32>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn fuzz(args: &Fuzz) -> Result<Exit, Error> {
    let seed = args.run.seed();
    let mut specs = args.target.specs(args.protocol.as_slice())?;
    let claims = args.target.claims(&specs).into_iter().chain(args.run.claim());
    let mut output = args.output.begin("fuzz", seed, claims.collect())?;
    let endpoint = args.target.connect(specs.remove(0), seed)?;
    let model =
        Reference::exists_for(&endpoint.spec).then(|| Reference::new(endpoint.spec.clone(), Clock::System, seed));
    let model = model.transpose()?;
    if model.is_none() {
        console::note(&format!(
            "note: {} has no reference implementation, so no sequences are sent",
            endpoint.spec.name()
        ));
    }
    let (progress, (news, inbox)) = (Progress::default(), channel());
    let mut report = std::thread::scope(|scope| {
        let (news, endpoint) = (news, &endpoint);
        let found = |result: &mut CaseResult| {
            args.run.save(result, &args.target, endpoint).unwrap_or_else(|error| warn(&error));
            // The receiver lives until this sender is dropped.
            let _ = news.send(format!("found {}", result.id));
        };
        let time = args.time.or(args.cases.is_none().then_some(DEFAULT_TIME));
        let (progress, rules) = (&progress, endpoint.spec.rules.len());
        scope.spawn(move || args.show(progress, time, rules, &inbox));
        fuzz::Fuzz {
            spec: &endpoint.spec,
            target: endpoint.is_remote().then_some(&*endpoint.target),
            model: model.as_ref(),
            settings: Settings {
                shard: args.run.shard,
                preflight: endpoint.is_remote() && !args.run.no_preflight,
                is_known: &|result| output.is_known(result),
                ..endpoint.settings
            },
            cases: args.cases,
            time,
            max_failures: args.max_failures.map(|most| most as usize),
            selects: &args.run.selector()?,
            found: &found,
            progress,
        }
        .run()
    })?;
    report.about.subjects.push(endpoint.subject());
    output.report.absorb(report);
    output.report.about.shard = args.run.shard;
    output.report.about.selection = Some(args.run.selection(args.cases.map(|cases| format!("--cases {cases}"))));
    args.target.note_if_untested();
    output.conclude()
}

impl Fuzz {
    /// On standard error: a bar on a terminal, and elsewhere a line every ten seconds.
    fn show(&self, progress: &Progress, time: Option<Duration>, rules: usize, inbox: &Receiver<String>) {
        let bar = console::notes_go_to_a_terminal().then(|| ProgressBar::new(BAR_STEPS)).map(|bar| {
            bar.with_style(
                ProgressStyle::with_template("{elapsed:>3} {bar:20} {wide_msg}").expect("the template is fixed"),
            )
        });
        let say = |line: String| match &bar {
            Some(bar) => bar.println(console::safe(&line)),
            None => console::note(&line),
        };
        let (started, pause) = (Instant::now(), Duration::from_millis(if bar.is_some() { 200 } else { 10_000 }));
        loop {
            match inbox.recv_timeout(pause) {
                Ok(line) => say(line),
                Err(RecvTimeoutError::Disconnected) => return bar.iter().for_each(ProgressBar::finish_and_clear),
                Err(RecvTimeoutError::Timeout) => {}
            }
            let (cases, seconds) = (progress.cases.load(Relaxed), started.elapsed().as_secs_f64());
            let line = format!(
                "{cases} cases, {:.0} exchanges/s, {} of {rules} rules, {}",
                progress.exchanges.load(Relaxed) as f64 / seconds,
                progress.rules.lock().map_or(0, |met| met.len()),
                counted(progress.findings.load(Relaxed) as usize, "finding"),
            );
            let Some(bar) = &bar else {
                say(format!("{seconds:.0}s: {line}"));
                continue;
            };
            let by_cases = self
                .cases
                .map_or(0.0, |all| cases as f64 * self.run.shard.map_or(1.0, |shard| shard.of.into()) / all as f64);
            bar.set_position(
                (by_cases.max(time.map_or(0.0, |time| seconds / time.as_secs_f64())) * BAR_STEPS as f64) as u64,
            );
            bar.set_message(line);
        }
    }
}
