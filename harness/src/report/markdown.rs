//! A short Markdown summary, for a CI job's page.

use super::operations::{HARM_ADVICE, HARM_HEADING};
use super::{grouped, printable};
use crate::results::{Defect, Report, Verdict};
use crate::words::counted;

const MAX_SHOWN: usize = 25;

/// A code span, inside which nothing is markup, a link or a mention.
fn code(text: &str) -> String {
    format!("` {} `", printable(text).replace('`', "'").replace('|', "\\|").replace('<', "‹").replace('>', "›"))
}

fn list(heading: &str, defects: &[Defect], lines: &mut Vec<String>) {
    lines.extend((!defects.is_empty()).then(|| format!("\n### {heading}\n")));
    for (defect, number) in defects.iter().zip(1..=MAX_SHOWN) {
        lines.push(format!("{number}. {} ({})", code(&defect.summary()), counted(defect.cases.len(), "case")));
    }
    lines.extend((defects.len() > MAX_SHOWN).then(|| format!("\nAnd {} more.", defects.len() - MAX_SHOWN)));
}

pub fn render(report: &Report) -> String {
    let mut lines = vec![format!("## Wireproof: {}\n\n{}", report.verdict().1, code(&report.headline()))];
    lines.extend(report.cut_short().map(|how| format!("\n{}", code(&how))));
    let harm = report.harm();
    if !harm.is_empty() {
        lines.push(format!("\n### {HARM_HEADING}\n\n{HARM_ADVICE}\n"));
        lines.extend(harm.iter().take(MAX_SHOWN).map(|change| format!("- {}", code(change))));
    }

    let [failing, warnings, known] = report.defects();
    list("Defects", &failing, &mut lines);
    list("Warnings", &warnings, &mut lines);
    list("Known defects", &known, &mut lines);

    let unreached = report.unreached();
    lines.extend((!unreached.is_empty()).then(|| "\n### Operations not reached\n".to_owned()));
    lines.extend(unreached.iter().map(|(names, why)| format!("- {}: {}", code(names), code(why))));

    lines.push("\n### The run\n".into());
    // A saved report gives the labels of its diagnosis, so they are no more trusted than the rest.
    let label = |label: &str| label.replace(|it: char| !it.is_alphabetic(), " ");
    lines.extend(report.facts().iter().map(|(name, text)| format!("- {}: {}", label(name), code(text))));
    for (defect, number) in failing.iter().zip(1..=MAX_SHOWN) {
        lines.push(format!("\n### Defect {number}\n\n- case {}", code(&defect.example().id)));
        lines.extend(defect.account().iter().map(|(label, text)| format!("- {label} {}", code(text))));
    }

    let unjudged = grouped(report.cases.iter().filter(|case| case.verdict == Verdict::Error), |case| &case.detail);
    lines.extend((!unjudged.is_empty()).then(|| "\n### Not judged\n".to_owned()));
    lines.extend(
        unjudged
            .iter()
            .take(MAX_SHOWN)
            .map(|(why, cases)| format!("- {}: {}", counted(cases.len(), "case"), code(why))),
    );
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
