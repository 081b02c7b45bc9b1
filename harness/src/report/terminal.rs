//! Results on a terminal. The text carries colour codes, which the stream strips where they are not wanted.

use std::collections::HashSet;
use std::io::{Result, Write};

use anstyle::{AnsiColor, Style};
use indexmap::{IndexMap, IndexSet};

use super::inert::{Format, inert};
use super::operations::{HARM_ADVICE, HARM_HEADING};
use super::{grouped, printable, tally};
use crate::results::{Defect, Report, Verdict};
use crate::validate::Validation;
use crate::words::counted;

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const BOLD: Style = Style::new().bold();

/// Past this many defects, warnings or reasons, the rest get one line each or are only counted.
const MAX_SHOWN: usize = 25;
const MAX_WARNINGS: usize = 5;

/// `is_verbose` adds every section's counts, and every case of every defect.
pub fn report(out: &mut dyn Write, report: &Report, is_verbose: bool) -> Result<()> {
    if is_verbose {
        sections(out, report)?;
    }
    unjudged(out, report)?;

    let [failing, warnings, known] = report.defects();
    for (reason, defects) in &group_by_reason(&known) {
        let cases: HashSet<_> = defects.iter().flat_map(|defect| &defect.cases).map(|(case, _)| &case.id).collect();
        writeln!(out, "{YELLOW}KNOWN{YELLOW:#} {}: {}\n", counted(cases.len(), "case"), printable(reason))?;
    }
    for (defects, most) in [(warnings, MAX_WARNINGS), (failing, MAX_SHOWN)] {
        let (shown, rest) = defects.split_at(if is_verbose { defects.len() } else { most.min(defects.len()) });
        shown.iter().try_for_each(|it| defect(out, it, is_verbose))?;
        rest.iter().take(MAX_SHOWN).try_for_each(|it| writeln!(out, "{} {}", heading(it), printable(&it.summary())))?;
        if !rest.is_empty() {
            writeln!(out, "--verbose shows all {} in full\n", defects.len())?;
        }
    }

    operations(out, report)?;
    for note in report.notes().into_iter().chain(report.cut_short()) {
        writeln!(out, "{YELLOW}NOTE{YELLOW:#} {note}\n")?;
    }
    harm(out, report)?;
    let (verdict, words) = report.verdict();
    let style = match verdict {
        Verdict::Pass => GREEN,
        Verdict::Fail => RED,
        _ => YELLOW,
    };
    writeln!(out, "{style}{words}{style:#}: {}", report.headline())
}

fn operations(out: &mut dyn Write, report: &Report) -> Result<()> {
    let unreached = report.unreached();
    unreached.iter().try_for_each(|(names, why)| writeln!(out, "{YELLOW}NOT REACHED{YELLOW:#} {names}: {why}"))?;
    if unreached.is_empty() { Ok(()) } else { writeln!(out) }
}

/// It comes last, so that it is still on the screen when the run ends.
fn harm(out: &mut dyn Write, report: &Report) -> Result<()> {
    let harm = report.harm();
    if harm.is_empty() {
        return Ok(());
    }
    writeln!(out, "{RED}HARM{RED:#} {BOLD}{HARM_HEADING}{BOLD:#}")?;
    harm.iter().take(MAX_SHOWN).try_for_each(|change| writeln!(out, "  {change}"))?;
    if harm.len() > MAX_SHOWN {
        writeln!(out, "  and {} more, which a report has", harm.len() - MAX_SHOWN)?;
    }
    writeln!(out, "  {HARM_ADVICE}\n")
}

fn sections(out: &mut dyn Write, report: &Report) -> Result<()> {
    for (protocol, cases) in grouped(&report.cases, |case| case.segment(0)) {
        writeln!(out, "{BOLD}{}{BOLD:#}", printable(protocol))?;
        for (section, cases) in grouped(cases, |case| case.segment(1)) {
            writeln!(out, "  {:<16}{}", printable(section), tally(&cases))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// What was skipped or could not be judged, and for a client what it did and did not exercise.
fn unjudged(out: &mut dyn Write, report: &Report) -> Result<()> {
    let (with, is_client) =
        (|verdict| report.cases.iter().filter(move |it| it.verdict == verdict), report.about.command == "serve");
    for case in with(Verdict::Pass).filter(|_| is_client) {
        writeln!(out, "{GREEN}SEEN{GREEN:#} {}", printable(&format!("{}: {}", case.id, case.detail)))?;
    }
    for (verdict, heading) in [(Verdict::Skip, "SKIP"), (Verdict::Error, "ERROR")] {
        let groups = grouped(with(verdict), |case| &case.detail);
        for (reason, cases) in groups.iter().take(MAX_SHOWN) {
            writeln!(out, "{YELLOW}{heading}{YELLOW:#} {}: {}", counted(cases.len(), "case"), printable(reason))?;
            if is_client {
                let names: IndexSet<_> = cases.iter().filter_map(|case| case.id.rsplit('/').next()).collect();
                writeln!(out, "  {}", printable(&Vec::from_iter(names).join(", ")))?;
            }
        }
        if !groups.is_empty() {
            writeln!(out)?;
        }
    }
    Ok(())
}

fn group_by_reason<'d, 'r>(known: &'d [Defect<'r>]) -> IndexMap<&'r str, Vec<&'d Defect<'r>>> {
    let mut groups: IndexMap<_, Vec<_>> = IndexMap::new();
    known.iter().for_each(|defect| groups.entry(defect.reason()).or_default().push(defect));
    groups
}

fn heading(defect: &Defect) -> String {
    if defect.verdict == Verdict::Fail { format!("{RED}FAIL{RED:#}") } else { format!("{YELLOW}WARN{YELLOW:#}") }
}

/// Its smallest case, under its headline.
fn defect(out: &mut dyn Write, defect: &Defect, lists_cases: bool) -> Result<()> {
    let name = if defect.example().is_stale_entry() { "baseline" } else { &defect.example().id };
    writeln!(out, "{} {}\n  {BOLD}{}{BOLD:#}", heading(defect), printable(name), printable(&defect.summary()))?;

    let others = defect.cases[1..].iter().filter(|_| lists_cases).map(|(case, _)| ("case", case.id.clone()));
    for (label, text) in defect.account().into_iter().chain(others) {
        writeln!(out, "  {label:<10}{}", printable(&text))?;
    }
    writeln!(out)
}

pub fn validation(out: &mut dyn Write, file: &str, validation: &Validation) -> Result<()> {
    let file = printable(file);
    for problem in &validation.problems {
        let (style, word) = if problem.is_error { (RED, "error") } else { (YELLOW, "warning") };
        let earns = if problem.earns.is_empty() { String::new() } else { format!("; expects {}", problem.earns) };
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
        f.write_str(&inert(&String::from_utf8_lossy(&text.into_inner()), Format::Plain))
    }
}
