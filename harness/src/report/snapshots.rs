//! Golden snapshots of an endpoint's replies: one file for each section of each protocol.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::toml_update::TableUpdate;
use crate::generate::CaseIds;
use crate::generate::contract::names::Verb;
use crate::results::{CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, Source};

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "format")]
    _format: u32,
    /// A file from before this key has no values for some of a contract's operations, and has ids that are now masked.
    #[serde(default)]
    all_values: bool,
    /// By case id.
    replies: BTreeMap<String, String>,
}

impl Stored {
    /// Whether it has any case of the same section and operation, such as `Parcels/field/bookParcel/`.
    fn has_the_operation_of(&self, id: &str) -> bool {
        let Some((end, _)) = id.match_indices('/').nth(2) else { return false };
        self.replies.keys().any(|other| other.starts_with(&id[..=end]))
    }
}

/// The cases whose replies are fit to be compared or recorded, by their file. One that failed keeps its old snapshot.
pub fn by_file<'r>(folder: &Path, report: &'r mut Report) -> BTreeMap<PathBuf, Vec<&'r mut CaseResult>> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for case in &mut report.cases {
        if matches!(case.verdict, Verdict::Pass | Verdict::Warn) && !case.replies.is_empty() {
            let name = |index| case.segment(index).replace(|it: char| !it.is_alphanumeric() && it != '-', "_");
            files.entry(folder.join(name(0)).join(name(1) + ".toml")).or_default().push(case);
        }
    }
    files
}

/// Fails each case whose replies are not the ones that this file has.
pub fn compare(file: &Path, cases: &mut [&mut CaseResult], is_of_a_contract: bool) -> Result<(), Error> {
    let stored: Stored = if file.exists() { Source::read(file)?.parse()? } else { Stored::default() };
    for case in cases {
        let (rule, detail) = match stored.replies.get(&case.id).map(|recorded| recorded.replace("\r\n", "\n")) {
            Some(recorded) if recorded == case.replies => continue,
            Some(recorded) if !stored.all_values && is_of_a_contract && fits_older_form(&recorded, &case.replies) => {
                continue;
            }
            Some(recorded) => {
                let diff = similar::TextDiff::from_lines(&recorded, &case.replies);
                case.diff = Some(diff.unified_diff().context_radius(2).header("recorded", "now").to_string());
                ("snapshot", "the replies differ from the snapshot; --update-snapshots accepts them")
            }
            // The release that wrote such a file derived fewer cases, and an upgrade alone must not fail a gate.
            None if !stored.all_values && is_of_a_contract && stored.has_the_operation_of(&case.id) => continue,
            None => ("no-snapshot", "it has no snapshot yet; --update-snapshots records one"),
        };
        (case.verdict, case.detail, case.rules) = (Verdict::Fail, detail.into(), vec![rule.into()]);
        (case.findings, case.trace) = Default::default();
    }
    Ok(())
}

/// Whether a contract's replies are as a file without `all_values` has them.
fn fits_older_form(recorded: &str, now: &str) -> bool {
    let outcomes = |text| str::lines(text).filter(|line| !line.starts_with(' '));
    let values = |text| Vec::from_iter(str::lines(text).filter_map(|line| line.strip_prefix("  ")?.split_once(" =")));
    let (before, after) = (values(recorded), values(now));

    let had_no_values =
        before.is_empty() && outcomes(recorded).all(|line| line.split(':').next().is_some_and(was_taken_for_a_list));
    let is_same = |((field, old), (own, new)): (&(&str, &str), &(&str, &str))| {
        field == own && (old == new || *new == " [generated]")
    };
    outcomes(recorded).eq(outcomes(now))
        && (had_no_values || (before.len() == after.len() && before.iter().zip(&after).all(is_same)))
}

fn was_taken_for_a_list(operation: &str) -> bool {
    operation.ends_with('s') || Verb::of(operation) == Verb::List
}

/// A file's text with these cases' replies in it. Other cases keep theirs, unless they no longer exist.
pub fn updated(
    old: Option<Source>,
    cases: &[&mut CaseResult],
    all_ids: &CaseIds,
    is_of_a_contract: bool,
) -> Result<String, Error> {
    let mark = if is_of_a_contract { "all_values = true\n" } else { "" };
    let source =
        old.unwrap_or_else(|| Source { name: String::new(), text: format!("format = {FORMAT}\n{mark}\n[replies]\n") });
    source.parse::<Stored>()?;

    let mut replies = TableUpdate::new(&source, "replies", "")?;
    replies.retain(|id| all_ids.contains(id));
    cases.iter().for_each(|case| replies.set(&case.id, &case.replies));
    replies.sort();
    Ok(replies.render())
}
