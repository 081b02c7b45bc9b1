//! The JSON report, which holds all that any other report shows.

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::stored::read_stored;
use crate::results::reach::operation_name;
use crate::results::tally::Tally;
use crate::results::{About, CaseResult, Defect, Report, Verdict};
use crate::spec::{Error, FORMAT};

#[derive(Deserialize, Serialize)]
struct Stored<Cases, Run> {
    format: u32,
    seed: u64,
    summary: Summary,
    #[serde(default)]
    stopped: Option<String>,
    /// These four follow from the cases and the run, so they are written and never read.
    #[serde(skip_deserializing, skip_serializing_if = "Vec::is_empty")]
    operations: Vec<Value>,
    #[serde(skip_deserializing)]
    defects: Vec<Value>,
    #[serde(skip_deserializing)]
    warnings: Vec<Value>,
    #[serde(skip_deserializing)]
    known: Vec<Value>,
    cases: Cases,
    #[serde(default)]
    run: Run,
}

#[derive(Deserialize, Serialize)]
struct Summary {
    #[serde(default)]
    defects: usize,
    pass: usize,
    warn: usize,
    fail: usize,
    known: usize,
    skip: usize,
    error: usize,
    /// For a contract: the operations that the run was to reach, and how many of them it has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    operations: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    reached: Option<usize>,
    exchanges: usize,
    seconds: f64,
}

fn defect(defect: &Defect) -> Value {
    let cases: Vec<_> = defect.cases.iter().map(|(case, _)| &case.id).collect();
    let bindings = Vec::from_iter(defect.bindings());
    json!({ "id": defect.id, "rule": defect.rule(), "summary": defect.summary(), "bindings": bindings, "cases": cases })
}

fn operation((key, tally): (&String, &Tally)) -> Value {
    let mut entry = json!({ "name": operation_name(key), "reached": tally.is_reached() });
    tally.why_unreached().into_iter().for_each(|why| entry["why"] = why.into());
    tally.advice.iter().filter(|_| !tally.is_reached()).for_each(|advice| entry["advice"] = advice.as_str().into());
    tally.excuse.iter().for_each(|reason| entry["excused"] = reason.as_str().into());
    entry
}

pub fn render(report: &Report) -> String {
    let [defects, warnings, known_defects] = report.defects().map(|all| all.iter().map(defect).collect::<Vec<_>>());
    let [pass, warn, fail, known, skip, error] = Verdict::ALL.map(|verdict| report.count(verdict));
    let summary = Summary {
        defects: defects.len(),
        pass,
        warn,
        fail,
        known,
        skip,
        error,
        operations: report.reach().map(|(_, all)| all),
        reached: report.reach().map(|(reached, _)| reached),
        exchanges: report.exchanges,
        seconds: report.elapsed.as_micros() as f64 / 1e6,
    };
    pretty(&Stored {
        format: FORMAT,
        seed: report.seed,
        summary,
        stopped: report.stopped.clone(),
        operations: report
            .about
            .operations
            .iter()
            .filter(|_| report.about.command != "replay")
            .map(operation)
            .collect(),
        defects,
        warnings,
        known: known_defects,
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
