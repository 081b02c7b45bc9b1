//! The JSON report, which holds all that any other report shows.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::run::{About, CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, read_stored};

#[derive(Deserialize, Serialize)]
struct Stored<Cases, Run> {
    format: u32,
    seed: u64,
    summary: Summary,
    #[serde(default)]
    stopped: Option<String>,
    cases: Cases,
    #[serde(default)]
    run: Run,
}

#[derive(Deserialize, Serialize)]
struct Summary {
    pass: usize,
    warn: usize,
    fail: usize,
    known: usize,
    skip: usize,
    error: usize,
    exchanges: usize,
    seconds: f64,
}

pub fn render(report: &Report) -> String {
    let [pass, warn, fail, known, skip, error] = Verdict::ALL.map(|verdict| report.count(verdict));
    let summary = Summary {
        pass,
        warn,
        fail,
        known,
        skip,
        error,
        exchanges: report.exchanges,
        seconds: report.elapsed.as_micros() as f64 / 1e6,
    };
    pretty(&Stored {
        format: FORMAT,
        seed: report.seed,
        summary,
        stopped: report.stopped.clone(),
        cases: &report.cases,
        run: &report.about,
    })
}

pub(super) fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("our own types have only text and numbers as keys") + "\n"
}

pub fn read(path: &Path) -> Result<Report, Error> {
    let Stored::<Vec<CaseResult>, About> { seed, summary, stopped, cases, run, .. } = read_stored(path)?;
    let elapsed = Duration::try_from_secs_f64(summary.seconds).unwrap_or_default();
    Ok(Report { seed, cases, exchanges: summary.exchanges, elapsed, stopped, about: run })
}
