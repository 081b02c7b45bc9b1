//! Results on a terminal. The text carries colour codes, which the stream strips where they are not wanted.

use std::io::{Result, Write};

use anstyle::{AnsiColor, Style};

use super::{counted, grouped, printable, tally};
use crate::run::{CaseResult, Report, Validation, Verdict};

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const BOLD: Style = Style::new().bold();

/// Past this many kinds of finding, the rest are only counted.
const MAX_SHOWN: usize = 25;

/// With `shows_all`, like findings are not folded together.
pub fn report(out: &mut dyn Write, report: &Report, shows_all: bool) -> Result<()> {
    for (protocol, cases) in grouped(&report.cases, |case| case.segment(0)) {
        writeln!(out, "{BOLD}{}{BOLD:#}", printable(protocol))?;
        for (section, cases) in grouped(cases, |case| case.segment(1)) {
            writeln!(out, "  {:<16}{}", printable(section), tally(&cases))?;
        }
        writeln!(out)?;
    }
    let with = |verdict| report.cases.iter().filter(move |case| case.verdict == verdict);
    if report.about.command == "serve" {
        for case in with(Verdict::Pass) {
            writeln!(out, "{GREEN}SEEN{GREEN:#} {}", printable(&format!("{}: {}", case.id, case.detail)))?;
        }
    }
    for (verdict, heading) in [(Verdict::Skip, "SKIP"), (Verdict::Known, "KNOWN"), (Verdict::Error, "ERROR")] {
        let groups = grouped(with(verdict), |case| &case.detail);
        for (reason, cases) in groups.iter().take(MAX_SHOWN) {
            writeln!(out, "{YELLOW}{heading}{YELLOW:#} {}: {}", counted(cases.len(), "case"), printable(reason))?;
            if report.about.command == "serve" && verdict == Verdict::Skip {
                let names: indexmap::IndexSet<_> = cases.iter().filter_map(|case| case.id.rsplit('/').next()).collect();
                writeln!(out, "  {}", printable(&Vec::from_iter(names).join(", ")))?;
            }
        }
        if !groups.is_empty() {
            writeln!(out)?;
        }
    }
    let shows_each = shows_all || matches!(&*report.about.command, "fuzz" | "replay" | "serve");
    for (verdict, heading, style) in [(Verdict::Warn, "WARN", YELLOW), (Verdict::Fail, "FAIL", RED)] {
        let groups = grouped(with(verdict), |case| {
            (case.rules.first(), (shows_each || case.rules.is_empty()).then_some(&case.id))
        });
        let limit = if shows_all { usize::MAX } else { MAX_SHOWN };
        for cases in groups.values().take(limit) {
            writeln!(out, "{style}{heading}{style:#} {}", printable(&cases[0].id))?;
            findings(out, cases)?;
        }
        if groups.len() > limit {
            writeln!(out, "{style}{heading}{style:#} {} more; --verbose shows all\n", groups.len() - limit)?;
        }
    }
    for note in report.notes() {
        writeln!(out, "{YELLOW}NOTE{YELLOW:#} {note}\n")?;
    }
    let (verdict, words) = report.verdict();
    let style = match verdict {
        Verdict::Pass => GREEN,
        Verdict::Fail => RED,
        _ => YELLOW,
    };
    writeln!(out, "{style}{words}{style:#}: {}", report.headline())
}

/// The first case's findings, and the ids of some others that broke the same rule.
fn findings(out: &mut dyn Write, cases: &[&CaseResult]) -> Result<()> {
    let mut lines = cases[0].account();
    lines.extend(
        cases[1..]
            .iter()
            .take(3)
            .enumerate()
            .map(|(index, case)| (if index == 0 { "also" } else { "" }, printable(&case.id))),
    );
    lines.extend((cases.len() > 4).then(|| ("", format!("and {} more", cases.len() - 4))));
    lines.iter().try_for_each(|(label, text)| writeln!(out, "  {label:<10}{text}"))?;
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
    let (more_errors, more_warnings) = (validation.unlisted_errors, validation.unlisted_warnings);
    if more_errors + more_warnings > 0 {
        let (errors, warnings) = (counted(more_errors, "more error"), counted(more_warnings, "more warning"));
        writeln!(out, "{file}: the list is cut: there are {errors} and {warnings}, of the same rules")?;
    }

    let errors = validation.problems.iter().filter(|problem| problem.is_error).count();
    let verdict = match (errors + more_errors, validation.problems.len() - errors + more_warnings) {
        (0, 0) => format!("{GREEN}valid{GREEN:#}"),
        (0, warnings) => format!("{GREEN}valid{GREEN:#}, {}", counted(warnings, "warning")),
        (errors, _) => format!("{RED}{}{RED:#}", counted(errors, "error")),
    };
    writeln!(out, "{file}: {}: {verdict}", printable(&validation.message))
}

/// As `wireproof check` prints it, with no colour.
impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut text = anstream::StripStream::new(Vec::new());
        report(&mut text, self, false).map_err(|_| std::fmt::Error)?;
        f.write_str(&String::from_utf8_lossy(&text.into_inner()))
    }
}
