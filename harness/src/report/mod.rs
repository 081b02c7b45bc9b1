//! Results and specs, written for people and for programs, and read back.

pub mod baseline;
pub mod curl;
pub mod explain;
pub mod finding;
pub mod har;
pub mod html;
pub mod json;
pub mod junit;
pub mod markdown;
pub mod merge;
pub mod profile;
pub mod snapshots;
pub mod terminal;
mod toml_update;

use indexmap::IndexMap;

use crate::run::{CaseResult, Report, Subject, Verdict};

/// Text from a user or an endpoint, with nothing in it that can move a cursor, reorder a line or break an XML file.
pub fn printable(text: &str) -> String {
    let is_unsafe = |character: char| {
        character.is_control()
            || matches!(character, '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
    };
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unsafe(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// As `printable`, but its lines stay lines.
fn printable_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// "1 case", "2 cases".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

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

/// "3 passed, 1 failed".
fn tally(cases: &[&CaseResult]) -> String {
    let words = Verdict::ALL.into_iter().zip(["passed", "warned", "failed", "known", "skipped", "not judged"]);
    let counts = words.map(|(verdict, word)| (cases.iter().filter(|case| case.verdict == verdict).count(), word));
    counts.filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}")).collect::<Vec<_>>().join(", ")
}

impl CaseResult {
    /// The protocol is the first part of an id, and the section the second.
    fn segment(&self, index: usize) -> &str {
        self.id.split('/').nth(index).unwrap_or_default()
    }

    /// What went wrong, as labelled lines.
    fn account(&self) -> Vec<(&'static str, String)> {
        let mut lines = Vec::new();
        for finding in self.findings.iter().take(3) {
            lines.push(("rule", format!("{}: {}", finding.rule, finding.says)));
            lines.extend(
                [("sent", &finding.sent), ("expected", &finding.expected), ("got", &finding.got)]
                    .map(|(label, text)| (label, text.clone())),
            );
        }
        lines.extend(
            (self.findings.is_empty() || self.verdict == Verdict::Known).then(|| ("detail", self.detail.clone())),
        );
        lines.extend(self.is_flaky.then(|| ("flaky", "it did not recur with fresh identifiers".to_owned())));
        lines.extend(
            self.diff
                .iter()
                .flat_map(|diff| diff.lines())
                .enumerate()
                .map(|(index, line)| (if index == 0 { "diff" } else { "" }, line.to_owned())),
        );
        lines.extend(self.replay.clone().map(|command| ("replay", command)));
        lines.into_iter().map(|(label, text)| (label, printable(&text))).collect()
    }

    fn account_as_text(&self) -> String {
        self.account().iter().map(|(label, text)| format!("{label:<10}{text}\n")).collect()
    }
}

impl Report {
    fn verdict(&self) -> (Verdict, &'static str) {
        match self.no_verdict() {
            Some(_) => (Verdict::Error, "No verdict"),
            None if self.conforms() => (Verdict::Pass, "Conforms"),
            None => (Verdict::Fail, "Does not conform"),
        }
    }

    fn headline(&self) -> String {
        let counts = tally(&Vec::from_iter(&self.cases));
        let counts = match self.about.generated {
            0 if counts.is_empty() => "no cases".into(),
            0 => counts,
            cases => format!(
                "{} in {}, which met {}",
                counted(self.cases.len(), "finding"),
                counted(cases as usize, "case"),
                counted(self.about.rules_met.len(), "rule")
            ),
        };
        format!(
            "{counts} ({} in {:.2}s, seed {}){}",
            counted(self.exchanges, "exchange"),
            self.elapsed.as_secs_f64(),
            self.seed,
            self.against()
        )
    }

    /// The end of the verdict line, which names the target.
    fn against(&self) -> String {
        let targets: indexmap::IndexSet<_> = self.about.subjects.iter().map(|it| printable(&it.target)).collect();
        let word = if self.about.command == "serve" { "as a client of" } else { "against" };
        match Vec::from_iter(targets).join(" and ") {
            targets if targets.is_empty() => targets,
            targets if targets == Subject::IN_PROCESS => " against the built-in reference only, in process".into(),
            targets => format!(" {word} {targets}"),
        }
    }

    /// The circumstances, as labelled lines.
    fn facts(&self) -> Vec<(&str, String)> {
        let about = &self.about;
        let mut facts: Vec<_> = self.no_verdict().map(|cause| ("No verdict", cause.to_owned())).into_iter().collect();
        facts.extend(about.diagnosis.iter().map(|(label, text)| (label.as_str(), text.clone())));
        facts.extend(
            about.subjects.iter().map(|it| ("Target", format!("{}: {}; spec {}", it.title, it.target, it.spec_hash))),
        );
        facts.extend([
            ("Date", about.date.clone()),
            ("Seed", self.seed.to_string()),
            ("Tool", format!("wireproof {} {}", about.tool_version, about.command)),
        ]);
        facts.extend(about.shard.map(|shard| ("Shard", format!("{} of {}", shard.index, shard.of))));
        if let [Some(half), Some(most), Some(nearly_all), Some(all)] =
            [0.5, 0.95, 0.99, 1.0].map(|share| about.latency.within(share))
        {
            facts.push(("Latency", format!("median {half:?}, 95% {most:?}, 99% {nearly_all:?}, slowest {all:?}")));
        }
        facts.extend(self.notes().into_iter().map(|note| ("Note", note)));
        facts.into_iter().map(|(label, text)| (label, printable(&text))).collect()
    }

    /// What the environment made the run do again.
    fn notes(&self) -> Vec<String> {
        let retries = self.about.retries;
        let notes = [
            (self.about.resent, "request", "sent again after HTTP 429; a lower --rate avoids that"),
            (retries.renewed, "case", "run again after the credentials were renewed"),
            (retries.waited, "case", "run again after the endpoint had been down"),
            (
                retries.transient,
                "case",
                "run again after trouble that did not recur, such as a gateway's error or a reset",
            ),
        ];
        let happened = notes.into_iter().filter(|(count, ..)| *count > 0);
        happened.map(|(count, noun, what)| format!("{} {what}", counted(count as usize, noun))).collect()
    }
}
