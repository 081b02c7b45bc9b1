//! Golden snapshots of an endpoint's replies: one file for each section of each protocol.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::run::{CaseResult, Report, Verdict};
use crate::spec::{Error, FORMAT, Source};

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format: u32,
    replies: BTreeMap<String, String>,
}

pub struct Snapshots {
    folder: PathBuf,
    /// Replies by case id, by file.
    files: BTreeMap<PathBuf, BTreeMap<String, String>>,
}

impl Snapshots {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), files: BTreeMap::new() }
    }

    fn file_of(&mut self, case: &CaseResult) -> Result<&mut BTreeMap<String, String>, Error> {
        let name = |index| case.segment(index).replace(|it: char| !it.is_alphanumeric() && it != '-', "_");
        let path = self.folder.join(name(0)).join(name(1) + ".toml");
        if !self.files.contains_key(&path) && path.exists() {
            self.files.insert(path.clone(), Source::read(&path)?.parse::<Stored>()?.replies);
        }
        Ok(self.files.entry(path).or_default())
    }

    /// Fails each case whose replies are not the recorded ones.
    pub fn compare(&mut self, report: &mut Report) -> Result<(), Error> {
        for case in report
            .cases
            .iter_mut()
            .filter(|case| matches!(case.verdict, Verdict::Pass | Verdict::Warn) && !case.replies.is_empty())
        {
            let (rule, detail) = match self.file_of(case)?.get(&case.id).map(|recorded| recorded.replace("\r\n", "\n"))
            {
                Some(recorded) if recorded == case.replies => continue,
                Some(recorded) => {
                    let diff = similar::TextDiff::from_lines(&recorded, &case.replies);
                    case.diff = Some(diff.unified_diff().context_radius(2).header("recorded", "now").to_string());
                    ("snapshot", "the replies differ from the snapshot; --update-snapshots accepts them")
                }
                None => ("no-snapshot", "it has no snapshot yet; --update-snapshots records one"),
            };
            (case.verdict, case.detail, case.rules) = (Verdict::Fail, detail.into(), vec![rule.into()]);
            (case.findings, case.trace) = Default::default();
        }
        Ok(())
    }

    /// The files, with this run's replies in them. Cases that did not run keep theirs, unless they no longer exist.
    pub fn update(mut self, report: &Report, all_ids: &HashSet<String>) -> Result<Vec<(PathBuf, String)>, Error> {
        for case in report.cases.iter().filter(|case| !case.replies.is_empty() && case.verdict != Verdict::Error) {
            self.file_of(case)?.insert(case.id.clone(), case.replies.clone());
        }
        let render = |(path, mut replies): (PathBuf, BTreeMap<String, String>)| {
            replies.retain(|id, _| all_ids.contains(id));
            Ok((path, toml::to_string_pretty(&Stored { format: FORMAT, replies }).map_err(Error::new)?))
        };
        self.files.into_iter().map(render).collect()
    }
}
