//! The list of defects, and the card that explains each to someone who has never seen this tool.

use maud::{Markup, html};

use super::body::{indented, with_parameter_marked};
use super::text::{lines, prose};
use crate::report::{printable, printable_lines};
use crate::results::{Defect, Finding, HttpExchange, Verdict};
use crate::words::counted;

/// Past this many, a defect keeps its headline and its words, and loses its exchanges.
const MAX_DETAILED: usize = 100;
const MAX_EARLIER_EXCHANGES: usize = 12;
const MAX_OTHER_CASES: usize = 20;

/// One line for each, which leads to its card.
pub fn list(defects: &[Defect], anchor: &str) -> Markup {
    html! {
        ol class="defects" {
            @for (defect, number) in defects.iter().zip(1..) {
                li {
                    a href={ "#" (anchor) (number) } { (prose(&defect.summary())) }
                    " " small { (counted(defect.cases.len(), "case")) }
                }
            }
        }
    }
}

pub fn cards(defects: &[Defect], anchor: &str) -> Markup {
    html! { @for (defect, number) in defects.iter().zip(1..) { (card(defect, anchor, number)) } }
}

/// A rule's sentence, and its place in the guide, which follows in brackets.
fn rule_lines(finding: &Finding) -> Vec<(&'static str, String)> {
    let (description, source) =
        finding.description.strip_suffix(')').and_then(|it| it.split_once(". (")).unwrap_or((&finding.description, ""));
    let mut lines = vec![("The rule", format!("{}.", description.trim_end_matches('.')))];
    lines.extend((!source.is_empty()).then(|| ("In the guide", source.to_owned())));
    lines.push(("We sent", finding.sent.clone()));
    lines.extend((!finding.fixtures.is_empty()).then(|| ("Using", finding.fixtures.join(", "))));
    lines.extend([("Expected", finding.expected.clone()), ("Got", finding.got.clone())]);
    lines
}

fn card(defect: &Defect, anchor: &str, number: usize) -> Markup {
    let (example, finding) = (defect.example(), defect.finding());
    let mut facts = finding.map_or_else(|| defect.account(), rule_lines);
    facts.extend(example.remarks().into_iter().filter(|_| finding.is_some()));
    facts.extend((defect.verdict == Verdict::Known).then(|| ("Known", defect.reason().to_owned())));

    let exchanges = if number <= MAX_DETAILED { &example.exchanges[..] } else { &[] };
    let own = finding.and_then(|it| it.exchange).unwrap_or(usize::MAX).min(exchanges.len().saturating_sub(1));
    html! {
        article id={ (anchor) (number) } {
            h3 { span class=(defect.verdict.name()) { (number) } " " (prose(&defect.summary())) }
            (lines(&facts))
            @if own > 0 {
                details {
                    summary { "First came " (counted(own, "other request")) }
                    @for earlier in &exchanges[own.saturating_sub(MAX_EARLIER_EXCHANGES)..own] { (exchange(earlier, None)) }
                }
            }
            @if let Some(own) = exchanges.get(own) { (exchange(own, finding)) }
            @if let Some(commands) = example.curl.as_ref().filter(|_| !exchanges.is_empty() && defect.replay().is_some()) {
                details {
                    summary { "Send it yourself with curl" }
                    p { "Paste this into Bash. It makes up new identifiers each time, and reads any credential from the variable that it names." }
                    pre class="curl" { "(\n" (printable_lines(commands)) "\n)" }
                }
            }
            @if finding.is_some() { (others(defect)) }
        }
    }
}

fn others(defect: &Defect) -> Markup {
    html! {
        details {
            summary { (defect.others().map_or("No other case shows it".into(), |others| printable(&format!("Also in {others}")))) }
            ul {
                @for (case, _) in defect.cases.iter().take(MAX_OTHER_CASES) { li { code { (printable(&case.id)) } } }
                @if defect.cases.len() > MAX_OTHER_CASES { li { "and " (defect.cases.len() - MAX_OTHER_CASES) " more" } }
            }
            p { "The defect's id is " code { (printable(&defect.id)) } "." }
        }
    }
}

fn headers(headers: &[(String, String)]) -> Markup {
    html! { span class="head" { @for (name, value) in headers { (printable(&format!("{name}: {value}"))) "\n" } } "\n" }
}

fn exchange(HttpExchange { request, response, .. }: &HttpExchange, finding: Option<&Finding>) -> Markup {
    let (field, reply_field) = finding.map_or(("", ""), |finding| (&finding.field, &finding.reply_field));
    html! {
        div class="exchange" {
            div {
                h4 { "Request" }
                pre {
                    (printable(&request.method)) " " (with_parameter_marked(&request.path, field)) "\n"
                    (headers(&request.headers)) (indented(&request.body, field))
                }
            }
            div {
                h4 { "Response" }
                @match response {
                    Some(it) => pre { "HTTP " (it.status) "\n" (headers(&it.headers)) (indented(&it.body, reply_field)) },
                    None => pre { "None came." },
                }
            }
        }
    }
}
