//! One self-contained page, for a team to hand to its partner.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{counted, grouped, printable, printable_lines, tally};
use crate::run::{CaseResult, Exchange, Report, Subject, Verdict};

/// Failures past this many keep their line in the list of cases, and lose their exchanges.
const MAX_DETAILED: usize = 300;
const MAX_EXCHANGES: usize = 12;
/// Text is escaped as it is written. This stops any fetch as well, should that ever fail.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; base-uri 'none'";

fn worst(cases: &[&CaseResult]) -> &'static str {
    let order = [Verdict::Fail, Verdict::Known, Verdict::Error, Verdict::Warn, Verdict::Pass];
    order.into_iter().find(|&verdict| cases.iter().any(|case| case.verdict == verdict)).unwrap_or(Verdict::Skip).name()
}

fn lines(lines: &[(&str, String)]) -> Markup {
    html! { dl { @for (label, text) in lines { dt { (label) } dd { (text) } } } }
}

fn wire(first: String, headers: &[(String, String)], body: &[u8]) -> Markup {
    let headers: String = headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
    html! { pre { (printable_lines(&format!("{first}\n{headers}\n{}", String::from_utf8_lossy(body)))) } }
}

fn exchange(Exchange { request, response, .. }: &Exchange) -> Markup {
    html! {
        (wire(format!("{} {}", request.method, request.path), &request.headers, &request.body))
        @match response {
            Some(response) => (wire(format!("HTTP {}", response.status), &response.headers, &response.body)),
            None => pre { "No response." },
        }
    }
}

fn failures(report: &Report) -> Markup {
    let of = |verdict| report.cases.iter().filter(move |case| case.verdict == verdict);
    let all: Vec<_> = of(Verdict::Fail).chain(of(Verdict::Warn)).chain(of(Verdict::Known)).collect();
    html! {
        @if !all.is_empty() { h2 { "Findings" } }
        @for (index, case) in all.iter().take(MAX_DETAILED).enumerate() {
            article {
                h3 { span class=(case.verdict.name()) { (case.verdict.name()) } " " (printable(&case.id)) }
                (lines(&case.account()))
                @let shown = &case.exchanges[case.exchanges.len().saturating_sub(MAX_EXCHANGES)..];
                @if !shown.is_empty() {
                    details open[index == 0] {
                        summary { (counted(shown.len(), "exchange")) }
                        @for each in shown { (exchange(each)) }
                    }
                }
            }
        }
        @if all.len() > MAX_DETAILED { p { "The list of cases has " (all.len() - MAX_DETAILED) " more." } }
    }
}

fn matrices(subject: &Subject, cases: &[&CaseResult]) -> Markup {
    let covering = |row: String| Vec::from_iter(cases.iter().copied().filter(|case| case.covers.contains(&row)));
    html! {
        @for (name, (source, rows)) in &subject.matrices {
            h3 { (printable(source)) ": " (printable(name)) }
            div class="grid" {
                @for (row, says) in rows {
                    @let verdict = worst(&covering(format!("{name}/{row}")));
                    div class=(verdict) { b { (verdict) ": " (printable(row)) } (printable(says)) }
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
        let skipped = grouped(own.iter().copied().filter(|case| case.verdict == Verdict::Skip), |case| &case.detail);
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
                    td { @for reason in skipped.keys() { div { (printable(reason)) } } }
                }
            }
        }
    };
    html! {
        h3 { "Coverage by section of the guide" }
        table {
            tr { th { "Section" } th { "Cases" } th { "Why skipped" } }
            @for (source, rules) in &subject.sections { (row(source, rules)) }
        }
        @if !subject.untested.is_empty() {
            h3 { "Not tested" }
            table { @for (what, why) in &subject.untested { tr { td { (printable(what)) } td { (printable(why)) } } } }
        }
    }
}

fn case_list(report: &Report) -> Markup {
    html! {
        h2 { "Cases" }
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
                        td { (printable(&case.detail)) }
                    }
                }
            }
        }
    }
}

pub fn render(report: &Report) -> String {
    let (verdict, words) = report.verdict();
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width";
                title { "Wireproof: " (words) }
                style { (PreEscaped(include_str!("report.css"))) }
            }
            body {
                header class=(verdict.name()) { h1 { (words) } p { (report.headline()) } }
                (lines(&report.facts()))
                @for subject in &report.about.subjects {
                    @let cases = Vec::from_iter(report.cases.iter().filter(|case| case.segment(0) == subject.protocol));
                    @if cases.iter().any(|case| !case.covers.is_empty()) {
                        h2 { "Code matrices: " (printable(&subject.title)) }
                        (matrices(subject, &cases))
                    }
                }
                (failures(report))
                @for subject in &report.about.subjects {
                    h2 { "Coverage: " (printable(&subject.title)) }
                    (coverage(report, subject, &Vec::from_iter(report.cases.iter().filter(|case| case.segment(0) == subject.protocol))))
                }
                (case_list(report))
                script { (PreEscaped(include_str!("report.js"))) }
            }
        }
    };
    page.into_string()
}
