//! `wireproof replay`.

use std::path::PathBuf;

use clap::Args;
use indexmap::IndexMap;

use super::endpoint::TargetArgs;
use super::files::{Claim, Use};
use super::output::{OutputArgs, ReportKind};
use super::{Exit, print_lines};
use crate::report::finding::Saved;
use crate::run::{self, Settings, Shared, Verdict};
use crate::spec::Error;

/// A flaky finding is sent this often before it is called fixed.
const FLAKY_TRIES: usize = 10;

#[derive(Args)]
pub struct Replay {
    /// Findings that `check` or `fuzz` saved
    #[arg(required = true, value_name = "FINDING")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn replay(args: &Replay) -> Result<Exit, Error> {
    let findings = args.files.iter().map(|path| Claim::new(path, "a finding to replay", Use::Reads));
    let mut output = args.output.begin("replay", 0, findings.chain(args.target.claims(&[])).collect())?;
    let mut by_protocol: IndexMap<String, Vec<_>> = IndexMap::new();
    for path in &args.files {
        let saved = Saved::read(path)?;
        by_protocol.entry(saved.protocol.clone()).or_default().push((path, saved));
    }
    for (protocol, findings) in by_protocol {
        let named = Vec::from_iter(args.target.profile.is_none().then_some(protocol));
        let endpoint = args.target.connect(args.target.specs(&named)?.remove(0), 0)?;
        let settings = Settings { keeps_exchanges: args.output.wants(ReportKind::Har), ..endpoint.settings };
        output.report.about.subjects.push(endpoint.subject());
        for (path, saved) in findings {
            let case = [saved.case(&endpoint.spec).map_err(|cause| Error::in_file(path.display(), cause))?];
            let play = || run::check(&Shared::new(&endpoint.spec, &*endpoint.target, settings), &case);
            let retries = std::iter::repeat_with(play).take(if saved.result.is_flaky { FLAKY_TRIES - 1 } else { 0 });
            let mut report = retries.into_iter().find(|report| report.count(Verdict::Pass) == 0).unwrap_or_else(play);
            for result in &mut report.cases {
                // A finding that could not be sent has not been shown to be fixed.
                result.verdict = if result.verdict == Verdict::Skip { Verdict::Error } else { result.verdict };
                let state = match result.verdict {
                    Verdict::Pass => "fixed",
                    Verdict::Error => "not judged",
                    _ => "still failing",
                };
                print_lines([format!("{}: {state}", path.display())])?;
            }
            output.report.absorb(report);
        }
    }
    output.conclude()
}
