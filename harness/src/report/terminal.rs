//! Results on a terminal. The text carries colour codes, which the stream strips where they are not wanted.

use std::io::{Result, Write};

use anstyle::{AnsiColor, Style};
use indexmap::IndexMap;

use super::{counted, printable};
use crate::run::{CaseResult, Report, Validation, Verdict};

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const BOLD: Style = Style::new().bold();

/// Past this many kinds of finding, the rest are only counted.
const MAX_SHOWN: usize = 25;
const VERDICTS: [(Verdict, &str); 5] = [
    (Verdict::Pass, "passed"),
    (Verdict::Warn, "warned"),
    (Verdict::Fail, "failed"),
    (Verdict::Skip, "skipped"),
    (Verdict::Error, "not judged"),
];

fn grouped<'c, K: std::hash::Hash + Eq>(
    cases: impl IntoIterator<Item = &'c CaseResult>,
    key: impl Fn(&'c CaseResult) -> K,
) -> IndexMap<K, Vec<&'c CaseResult>> {
    let mut groups: IndexMap<K, Vec<_>> = IndexMap::new();
    for case in cases {
        groups.entry(key(case)).or_default().push(case);
    }
    groups
}

fn tally(cases: &[&CaseResult]) -> String {
    let counts = VERDICTS.map(|(verdict, word)| (cases.iter().filter(|case| case.verdict == verdict).count(), word));
    counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, word)| format!("{count} {word}"))
        .collect::<Vec<_>>()
        .join(", ")
}

/// With `is_strict`, a warning is not conforming. With `shows_all`, like findings are not folded together.
pub fn report(out: &mut dyn Write, report: &Report, is_strict: bool, shows_all: bool) -> Result<()> {
    let segment = |case: &CaseResult, index| printable(case.id.split('/').nth(index).unwrap_or_default());
    for (protocol, cases) in grouped(&report.cases, |case| segment(case, 0)) {
        writeln!(out, "{BOLD}{protocol}{BOLD:#}")?;
        for (section, cases) in grouped(cases, |case| segment(case, 1)) {
            writeln!(out, "  {section:<16}{}", tally(&cases))?;
        }
        writeln!(out)?;
    }
    let with = |verdict| report.cases.iter().filter(move |case| case.verdict == verdict);
    for (verdict, heading) in [(Verdict::Skip, "SKIP"), (Verdict::Error, "ERROR")] {
        let groups = grouped(with(verdict), |case| &case.detail);
        for (reason, cases) in groups.iter().take(MAX_SHOWN) {
            writeln!(out, "{YELLOW}{heading}{YELLOW:#} {}: {}", counted(cases.len(), "case"), printable(reason))?;
        }
        if !groups.is_empty() {
            writeln!(out)?;
        }
    }
    for (verdict, heading, style) in [(Verdict::Warn, "WARN", YELLOW), (Verdict::Fail, "FAIL", RED)] {
        let groups = grouped(with(verdict), |case| (case.rules.first(), shows_all.then_some(&case.id)));
        let limit = if shows_all { usize::MAX } else { MAX_SHOWN };
        for cases in groups.values().take(limit) {
            writeln!(out, "{style}{heading}{style:#} {}", printable(&cases[0].id))?;
            findings(out, cases)?;
        }
        if groups.len() > limit {
            writeln!(
                out,
                "{style}{heading}{style:#} {} more; --verbose shows all\n",
                counted(groups.len() - limit, "rule")
            )?;
        }
    }
    let conforms = report.conforms() && !(is_strict && report.count(Verdict::Warn) > 0);
    let (style, verdict) = match report.no_verdict() {
        Some(_) => (YELLOW, "No verdict"),
        None if conforms => (GREEN, "Conforms"),
        None => (RED, "Does not conform"),
    };
    let counts = Some(tally(&Vec::from_iter(&report.cases))).filter(|it| !it.is_empty()).unwrap_or("no cases".into());
    let (exchanges, seconds) = (counted(report.exchanges, "exchange"), report.elapsed.as_secs_f64());
    writeln!(out, "{style}{verdict}{style:#}: {counts} ({exchanges} in {seconds:.2}s, seed {})", report.seed)
}

/// The first case's findings, and the ids of some others that broke the same rule.
fn findings(out: &mut dyn Write, cases: &[&CaseResult]) -> Result<()> {
    let mut line = |label: &str, text: &str| writeln!(out, "  {label:<10}{}", printable(text));
    for finding in cases[0].findings.iter().take(3) {
        line("rule", &format!("{}: {}", finding.rule, finding.says))?;
        line("sent", &finding.sent)?;
        line("expected", &finding.expected)?;
        line("got", &finding.got)?;
    }
    for (index, case) in cases[1..].iter().take(3).enumerate() {
        line(if index == 0 { "also" } else { "" }, &case.id)?;
    }
    if cases.len() > 4 {
        line("", &format!("and {} more", cases.len() - 4))?;
    }
    writeln!(out)
}

pub fn validation(out: &mut dyn Write, file: &str, validation: &Validation) -> Result<()> {
    let file = printable(file);
    for problem in &validation.problems {
        let (style, word) = if problem.is_error { (RED, "error") } else { (YELLOW, "warning") };
        let earns = if problem.earns.is_empty() { String::new() } else { format!("; earns {}", problem.earns) };
        let text = printable(&format!("[{}] {}{earns}", problem.rule, problem.detail));
        writeln!(out, "{file}:{}:{}: {style}{word}{style:#} {text}", problem.line, problem.column)?;
    }
    let errors = validation.problems.iter().filter(|problem| problem.is_error).count();
    let verdict = match (errors, validation.problems.len() - errors) {
        (0, 0) => format!("{GREEN}valid{GREEN:#}"),
        (0, warnings) => format!("{GREEN}valid{GREEN:#}, {}", counted(warnings, "warning")),
        (errors, _) => format!("{RED}{}{RED:#}", counted(errors, "error")),
    };
    writeln!(out, "{file}: {}: {verdict}", printable(&validation.message))
}
