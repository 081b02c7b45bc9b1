//! The JSON report.

use serde_json::json;

use crate::run::{Report, Verdict};
use crate::spec::FORMAT;

pub fn render(report: &Report) -> String {
    let document = json!({
        "format": FORMAT,
        "seed": report.seed,
        "summary": {
            "pass": report.count(Verdict::Pass),
            "warn": report.count(Verdict::Warn),
            "fail": report.count(Verdict::Fail),
            "known": 0,
            "skip": report.count(Verdict::Skip),
            "error": report.count(Verdict::Error),
            "exchanges": report.exchanges,
            "seconds": report.elapsed.as_micros() as f64 / 1e6,
        },
        "stopped": report.stopped,
        "cases": report.cases,
    });
    format!("{document:#}\n")
}
