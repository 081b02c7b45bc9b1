//! A short Markdown summary, for a CI job's page.

use super::{counted, grouped, printable};
use crate::run::{Report, Verdict};

const MAX_SHOWN: usize = 25;

/// A code span, inside which nothing is markup, a link or a mention.
fn code(text: &str) -> String {
    format!("` {} `", printable(text).replace('`', "'").replace('|', "\\|").replace('<', "‹").replace('>', "›"))
}

pub fn render(report: &Report) -> String {
    let mut lines = vec![format!("## Wireproof: {}\n\n{}\n", report.verdict().1, code(&report.headline()))];
    lines.extend(
        report
            .facts()
            .iter()
            .map(|(label, text)| format!("- {}: {}", label.replace(|it: char| !it.is_alphabetic(), " "), code(text))),
    );
    if !report.cases.is_empty() {
        lines.push(format!(
            "\n| section | {} |\n|---|{}",
            Verdict::ALL.map(Verdict::name).join(" | "),
            "--:|".repeat(Verdict::ALL.len())
        ));
    }
    for ((protocol, section), cases) in grouped(&report.cases, |case| (case.segment(0), case.segment(1))) {
        let counts =
            Verdict::ALL.map(|verdict| cases.iter().filter(|case| case.verdict == verdict).count().to_string());
        lines.push(format!("| {} | {} |", code(&format!("{protocol}/{section}")), counts.join(" | ")));
    }
    for (verdict, heading) in [(Verdict::Fail, "Failures"), (Verdict::Warn, "Warnings"), (Verdict::Error, "Not judged")]
    {
        let groups = grouped(report.cases.iter().filter(|case| case.verdict == verdict), |case| {
            case.rules.first().unwrap_or(&case.id)
        });
        lines.extend((!groups.is_empty()).then(|| format!("\n### {heading}")));
        for cases in groups.values().take(MAX_SHOWN) {
            let others = if cases.len() > 1 { format!(", and {} like it", cases.len() - 1) } else { String::new() };
            lines.push(format!("\n{}{others}\n", code(&cases[0].id)));
            lines.extend(cases[0].account().iter().map(|(label, text)| format!("- {label} {}", code(text))));
        }
        lines.extend((groups.len() > MAX_SHOWN).then(|| format!("\nAnd {} more.", groups.len() - MAX_SHOWN)));
    }
    let skipped = grouped(report.cases.iter().filter(|case| case.verdict == Verdict::Skip), |case| &case.detail);
    lines.extend((!skipped.is_empty()).then(|| "\n### Skipped\n".to_owned()));
    lines.extend(
        skipped
            .iter()
            .take(MAX_SHOWN)
            .map(|(reason, cases)| format!("- {}: {}", counted(cases.len(), "case"), code(reason))),
    );
    lines.join("\n") + "\n"
}
