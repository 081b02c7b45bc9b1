//! One self-contained page, for a team to hand to its partner.
//!
//! It opens with the verdict, the target and the list of `defects`. What only a thorough reader wants comes last.

mod body;
mod defects;
mod text;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use self::text::{lines, prose};
use super::operations::{HARM_ADVICE, HARM_HEADING};
use super::{grouped, printable, tally};
use crate::results::{CaseResult, Defect, Report, Subject, Verdict};
use crate::words::counted;

/// Text is escaped as it is written. Should that ever fail, this policy still keeps the page from fetching anything.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'";

fn worst(cases: &[&CaseResult]) -> &'static str {
    let order = [Verdict::Fail, Verdict::Known, Verdict::Error, Verdict::Warn, Verdict::Pass];
    order.into_iter().find(|&verdict| cases.iter().any(|case| case.verdict == verdict)).unwrap_or(Verdict::Skip).name()
}

/// The first screen.
fn opening(report: &Report, failing: &[Defect]) -> Markup {
    let (verdict, words) = report.verdict();
    let (is_client, harm, unreached) = (report.about.command == "serve", report.harm(), report.unreached());
    html! {
        header class=(verdict.name()) {
            h1 { (words) }
            @for subject in &report.about.subjects {
                p {
                    (if is_client { "A client of " } else { "" }) b { (printable(&subject.target)) }
                    ", held to " (printable(&subject.title))
                }
            }
            p { (report.counts_in_words()) }
        }
        @if !harm.is_empty() {
            div class="notice fail" id="harm" {
                p { b { (HARM_HEADING) ". " } (HARM_ADVICE) }
                ul { @for change in &harm { li { (change) } } }
            }
        }
        @if let Some(how) = report.cut_short() { p class="notice warn" { (how) } }
        @if let Some(cause) = report.no_verdict() {
            p class="notice warn" { (prose(&cause)) }
            (lines(&Vec::from_iter(report.about.diagnosis.iter().map(|(label, text)| (label.as_str(), text.clone())))))
        }
        @if !failing.is_empty() { (defects::list(failing, "defect-")) }
        @if !unreached.is_empty() {
            table id="unreached" {
                tr { th { "Operations not reached" } th { "Why" } }
                @for (names, why) in &unreached { tr { td { (names) } td { (why) } } }
            }
        }
        p class="about" {
            "Wireproof, a test tool, held " (counted(report.exchanges, "request")) " and their answers against "
            (if report.about.operations.is_empty() { "the vendor's guide" } else { "the service's contract" }) " on "
            (printable(report.about.date.split('T').next().unwrap_or_default())) ". A " i { "case" } " is one test, and a "
            i { "defect" } " is one cause, which may fail many cases."
        }
    }
}

/// A list of defects that do not fail the run, with their cards folded away.
fn lesser(heading: &str, meaning: &str, defects: &[Defect], anchor: &str) -> Markup {
    html! {
        @if !defects.is_empty() {
            h2 { (heading) }
            p { (meaning) }
            (defects::list(defects, anchor))
            details class="cards" { summary { "Each in full" } (defects::cards(defects, anchor)) }
        }
    }
}

fn reasons(report: &Report, verdict: Verdict, heading: &str) -> Markup {
    let groups = grouped(report.cases.iter().filter(|case| case.verdict == verdict), |case| &case.detail);
    html! {
        @if !groups.is_empty() {
            h2 { (heading) }
            table {
                tr { th { "Cases" } th { "Why, and how to enable them" } }
                @for (reason, cases) in &groups { tr { td { (cases.len()) } td { (prose(reason)) } } }
            }
        }
    }
}

fn matrices(subject: &Subject, cases: &[&CaseResult]) -> Markup {
    let covering = |row: String| Vec::from_iter(cases.iter().copied().filter(|case| case.covers.contains(&row)));
    html! {
        @for (name, (source, rows)) in &subject.matrices {
            h3 { (printable(source)) ": " (printable(name)) }
            div class="grid" {
                @for (row, description) in rows {
                    @let verdict = worst(&covering(format!("{name}/{row}")));
                    div class=(verdict) { b { (verdict) ": " (printable(row)) } (prose(description)) }
                }
            }
        }
    }
}

/// Each section of the guide, with the cases of its rules.
fn coverage(report: &Report, subject: &Subject, cases: &[&CaseResult]) -> Markup {
    let row = |source: &str, rules: &[String]| {
        let own: Vec<_> =
            cases.iter().copied().filter(|case| case.rules.iter().any(|rule| rules.contains(rule))).collect();
        let met = rules
            .iter()
            .filter(|rule| report.about.rules_met.contains(&format!("{}/{rule}", subject.protocol)))
            .count();
        html! {
            @if !own.is_empty() || met > 0 {
                tr {
                    td { (printable(source)) }
                    td class=(if own.is_empty() { "pass" } else { worst(&own) }) {
                        (tally(&own)) @if met > 0 { " " (met) " of " (counted(rules.len(), "rule")) " met" }
                    }
                }
            }
        }
    };
    html! {
        table {
            tr { th { "Section of the guide" } th { "Cases" } }
            @for (source, rules) in &subject.sections { (row(source, rules)) }
        }
        @if !subject.untested.is_empty() {
            h3 { "Not tested" }
            table { @for (what, why) in &subject.untested { tr { td { (prose(what)) } td { (prose(why)) } } } }
        }
    }
}

/// For a contract: whether each operation ever succeeded, and which kinds of constraint it enforces.
fn operations(report: &Report, subject: &Subject) -> Markup {
    let own = report
        .about
        .operations
        .iter()
        .filter_map(|(name, it)| Some((name.strip_prefix(&subject.protocol)?.strip_prefix('/')?, it)));
    let own: Vec<_> = own.collect();
    html! {
        @if !own.is_empty() {
            table id="operations" {
                tr { th { "Operation" } th { "Valid requests" } th { "Constraints, by the fields that enforce them" } }
                @for (name, tally) in own {
                    tr {
                        td { (printable(name)) }
                        td class=(if tally.succeeded > 0 { "pass" } else { "warn" }) {
                            (tally.succeeded) " of " (tally.sent) " succeeded"
                            @if let Some(what) = &tally.left_out { ". Left out: " (printable(what)) "." }
                        }
                        td {
                            @for (kind, places) in &tally.constraints {
                                span class=(if places.lapsed.is_empty() { "pass" } else { "warn" }) title=(printable(&Vec::from_iter(places.lapsed.iter().map(String::as_str)).join(", "))) {
                                    (printable(kind)) " " (places.enforced.difference(&places.lapsed).count()) "/" (places.enforced.union(&places.lapsed).count())
                                }
                                " "
                            }
                        }
                    }
                }
            }
        }
    }
}

fn case_list(report: &Report) -> Markup {
    html! {
        h2 { "All cases" }
        div id="filters" {
            input id="words" type="search" placeholder="Filter" aria-label="Filter by text";
            select id="verdict" aria-label="Filter by verdict" {
                option value="" { "any verdict" }
                @for verdict in Verdict::ALL { option { (verdict.name()) } }
            }
            span id="shown" {}
        }
        table id="cases" {
            thead { tr { th { "Verdict" } th { "Case" } th { "Detail" } } }
            tbody {
                @for case in &report.cases {
                    tr data-verdict=(case.verdict.name()) {
                        td class=(case.verdict.name()) { (case.verdict.name()) }
                        td { (printable(&case.id)) }
                        td { (prose(&case.detail)) }
                    }
                }
            }
        }
    }
}

pub fn render(report: &Report) -> String {
    let [failing, warnings, known] = report.defects();
    let cases_of =
        |subject: &Subject| Vec::from_iter(report.cases.iter().filter(|it| it.segment(0) == subject.protocol));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "Wireproof: " (report.verdict().1) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                (opening(report, &failing))
                @if !failing.is_empty() { h2 { "Defects" } (defects::cards(&failing, "defect-")) }
                (lesser("Warnings", "The guide only implies or recommends these.", &warnings, "warning-"))
                (lesser("Known defects", "These were known before this run, and do not fail it.", &known, "known-"))
                (reasons(report, Verdict::Error, "Not judged"))
                (reasons(report, Verdict::Skip, "Skipped"))
                @for subject in &report.about.subjects {
                    h2 { "Coverage: " (printable(&subject.title)) }
                    (operations(report, subject))
                    (coverage(report, subject, &cases_of(subject)))
                }
                h2 { "The run" }
                (lines(&report.facts()))
                @for subject in report.about.subjects.iter().filter(|it| cases_of(it).iter().any(|case| !case.covers.is_empty())) {
                    h2 { "Code matrices: " (printable(&subject.title)) }
                    (matrices(subject, &cases_of(subject)))
                }
                (case_list(report))
                script { (PreEscaped(include_str!("report.js"))) }
            }
        }
    };
    page.into_string()
}
