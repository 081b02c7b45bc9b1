//! Several saved reports as one.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::results::{About, CaseResult, Report, Verdict};
use crate::spec::Error;

/// Each report comes with its file's name. A missing shard leaves the whole with no verdict.
pub fn merge(reports: Vec<(String, Report)>) -> Result<Report, Error> {
    let mut whole = Report::default();
    // The shards of each run, which is known by its command, its protocols and its number of shards.
    let mut runs: BTreeMap<_, BTreeMap<u32, String>> = BTreeMap::new();
    // The file, seed and selection of the first shard of each run.
    let mut firsts = BTreeMap::new();
    let mut longest = whole.elapsed;
    for (number, (file, report)) in reports.into_iter().enumerate() {
        let about = &report.about;
        if let Some(other) = about.subjects.iter().find(|it| {
            whole.about.subjects.iter().any(|own| own.protocol == it.protocol && own.spec_hash != it.spec_hash)
        }) {
            return Err(Error::in_file(
                file,
                format!("it was made with another version of the {} spec than the reports before it", other.protocol),
            ));
        }
        if let Some(shard) = about.shard {
            let protocols = about.subjects.iter().map(|it| it.protocol.as_str()).collect::<Vec<_>>().join(" ");
            let key = (format!("{} {protocols}", about.command), shard.of);
            let (first_file, seed, selection) =
                firsts.entry(key.clone()).or_insert((file.clone(), report.seed, about.selection.clone()));
            if let Some((own, first)) =
                about.selection.as_ref().zip(selection.as_ref()).filter(|(own, first)| own != first)
            {
                let [own, first] =
                    [own, first].map(|it| if it.is_empty() { "every case".into() } else { format!("`{it}`") });
                return Err(Error::in_file(
                    file,
                    format!("it is a shard of {own}, and {first_file} is one of {first}"),
                ));
            }
            // A fuzz run's shards are parts of one seed's cases. Those of `check` are the same under any seed.
            if about.command == "fuzz" && report.seed != *seed {
                let cause = format!(
                    "it has the seed {}, and {first_file} has {seed}; give every shard the same --seed",
                    report.seed
                );
                return Err(Error::in_file(file, cause));
            }

            let run = runs.entry(key).or_default();
            if let Some(earlier) = run.insert(shard.index, file.clone()) {
                return Err(Error::in_file(
                    file,
                    format!("it is shard {}/{}, and so is {earlier}", shard.index, shard.of),
                ));
            }
        }
        if number == 0 {
            let (command, tool_version, date) = (about.command.clone(), about.tool_version.clone(), about.date.clone());
            (whole.seed, whole.about) = (report.seed, About { command, tool_version, date, ..About::default() });
        } else if whole.about.command != about.command {
            whole.about.command = "report".into();
        }
        whole.about.strict |= about.strict;
        longest = longest.max(report.elapsed);
        whole.absorb(report);
    }
    if !runs.is_empty() {
        whole.elapsed = longest;
    }
    for ((run, of), shards) in &runs {
        let missing: Vec<_> = (1..=*of)
            .filter(|index| !shards.contains_key(index))
            .take(20)
            .map(|index| format!("{index}/{of}"))
            .collect();
        if !missing.is_empty() {
            whole.stopped.get_or_insert(format!("shard {} of `{run}` is missing", missing.join(", ")));
        }
    }
    // Two shards may find one defect. The worse verdict stands.
    let rank = |case: &CaseResult| {
        [Verdict::Skip, Verdict::Pass, Verdict::Error, Verdict::Known, Verdict::Warn, Verdict::Fail]
            .iter()
            .position(|it| *it == case.verdict)
    };
    let mut cases: IndexMap<String, CaseResult> = IndexMap::new();
    for case in std::mem::take(&mut whole.cases) {
        if cases.get(&case.id).is_none_or(|kept| rank(kept) < rank(&case)) {
            cases.insert(case.id.clone(), case);
        }
    }
    whole.cases = cases.into_values().collect();
    whole.settle_lapses();
    Ok(whole)
}
