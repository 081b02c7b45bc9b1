//! Results, written for people and for programs, and read back.
//!
//! Each kind of report has a file, and this one has the words that they share. `operations` has those
//! for a contract's reach and for harm. `stored` and `merge` read JSON reports
//! again. `baseline`, `snapshots` and `finding` are the files that a user keeps from run to run. `inert` keeps any
//! of it from being a command to a CI runner.

pub mod baseline;
pub mod curl;
pub mod explain;
pub mod finding;
pub mod har;
pub mod html;
pub mod inert;
pub mod json;
pub mod junit;
pub mod markdown;
pub mod merge;
mod operations;
pub mod snapshots;
pub mod stored;
pub mod terminal;
mod toml_update;

use indexmap::IndexMap;

use crate::results::{CaseResult, Defect, Finding, Report, Subject, Verdict};
use crate::words::counted;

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
pub fn printable_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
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

/// What to say of a finding, as labelled lines.
fn finding_lines(finding: &Finding) -> Vec<(&'static str, String)> {
    let mut lines =
        vec![("rule", format!("{}: {}", finding.rule, finding.description)), ("sent", finding.sent.clone())];
    lines.extend((!finding.fixtures.is_empty()).then(|| ("using", finding.fixtures.join(", "))));
    lines.extend([("expected", finding.expected.clone()), ("got", finding.got.clone())]);
    lines
}

impl CaseResult {
    /// What is said of it beside its findings, as labelled lines.
    fn remarks(&self) -> Vec<(&'static str, String)> {
        let mut lines =
            Vec::from_iter(self.is_flaky.then(|| ("flaky", "it did not recur with fresh identifiers".into())));
        let diff = self.diff.iter().flat_map(|diff| diff.lines()).enumerate();
        lines.extend(diff.map(|(index, line)| (if index == 0 { "diff" } else { "" }, line.to_owned())));
        lines
    }

    /// What went wrong, on lines of its own.
    fn account(&self) -> String {
        let mut lines: Vec<_> = self.findings.iter().take(3).flat_map(finding_lines).collect();
        lines.extend(
            (self.findings.is_empty() || self.verdict == Verdict::Known).then(|| ("detail", self.detail.clone())),
        );
        lines.extend(self.remarks());
        lines.extend(self.findings.first().map(|finding| ("defect", self.defect_of(finding))));
        lines.extend(self.replay.clone().map(|command| ("replay", command)));
        lines.iter().map(|(label, text)| format!("{label:<10}{}\n", printable(text))).collect()
    }
}

impl Defect<'_> {
    /// "5 other cases, by plain and soap".
    fn others(&self) -> Option<String> {
        let bindings = Vec::from_iter(self.bindings()).join(", ");
        let by = if bindings.is_empty() { bindings } else { format!("; seen on {bindings}") };
        (self.cases.len() > 1).then(|| format!("{}{by}", counted(self.cases.len() - 1, "other case")))
    }

    /// Its smallest case, as labelled lines.
    fn account(&self) -> Vec<(&'static str, String)> {
        let example = self.example();
        if example.is_stale_entry() {
            let entries =
                self.cases.iter().map(|(case, _)| ("stale", case.detail.split(';').next().unwrap_or_default().into()));
            return entries.chain([("mend", "take them out, or run with --update-baseline".into())]).collect();
        }
        let mut lines = self.finding().map(finding_lines).unwrap_or_default();
        lines.extend(example.remarks());
        lines.extend(self.others().map(|others| ("also", others)));
        lines.push(("defect", self.id.clone()));
        lines.extend(self.replay().map(|command| ("replay", command.to_owned())));
        lines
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

    /// The defects, and then the cases.
    fn counts_in_words(&self) -> String {
        let [failing, _, known] = self.defects().map(|defects| defects.len());
        let defects = [(failing, "defect"), (known, "known defect")].into_iter().filter(|(count, _)| *count > 0);
        let defects: Vec<_> = defects.map(|(count, noun)| counted(count, noun)).collect();

        let cases = match (self.about.generated, tally(&Vec::from_iter(&self.cases))) {
            (0, counts) if counts.is_empty() => "no cases".into(),
            (0, counts) => counts,
            (cases, _) => format!(
                "{} in {}, which met {}",
                counted(self.cases.len() - self.count(Verdict::Error), "finding"),
                counted(cases as usize, "case"),
                counted(self.about.rules_met.len(), "rule")
            ),
        };
        let reach = self.reach().map(|(reached, all)| format!("{reached} of {} reached", counted(all, "operation")));
        let harm = (!self.about.harm.is_empty()).then(|| "OLD RECORDS CHANGED".to_owned());
        let cut = self.about.cut_short.as_ref().map(|_| "cut short".to_owned());
        let defects = (!defects.is_empty()).then(|| defects.join(", "));
        Vec::from_iter([defects, Some(cases), reach, harm, cut].into_iter().flatten()).join("; ")
    }

    /// The verdict line, after its first words.
    fn headline(&self) -> String {
        let (exchanges, seconds) = (counted(self.exchanges, "exchange"), self.elapsed.as_secs_f64());
        format!("{} ({exchanges} in {seconds:.2}s, seed {}){}", self.counts_in_words(), self.seed, self.against())
    }

    /// That the run was ended early on purpose, and how.
    fn cut_short(&self) -> Option<String> {
        self.about.cut_short.as_ref().map(|how| printable(&format!("This run was cut short: {how}.")))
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
        let mut facts: Vec<_> = self.no_verdict().map(|cause| ("No verdict", cause)).into_iter().collect();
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
            (
                retries.waited,
                "case",
                "run again after the endpoint had been down; if it limits the rate, try a lower --rate",
            ),
            (
                retries.transient,
                "case",
                "run again after trouble that did not recur, such as a gateway's error or a reset",
            ),
        ];
        let happened = notes.into_iter().filter(|(count, ..)| *count > 0);
        happened
            .map(|(count, noun, what)| format!("{} {what}", counted(count as usize, noun)))
            .chain(self.operation_notes())
            .collect()
    }
}
