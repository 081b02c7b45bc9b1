//! `wireproof replay`.

use std::path::PathBuf;

use clap::Args;
use indexmap::IndexMap;

use super::endpoint::{Endpoint, TargetArgs};
use super::files::{Claim, Use};
use super::output::{OutputArgs, ReportKind};
use super::{Exit, print_lines, safety};
use crate::engine::{Settings, Shared};
use crate::generate::Case;
use crate::report::finding::Saved;
use crate::results::{CaseResult, Report, Verdict};
use crate::run;
use crate::schema::xsd::Location;
use crate::spec::Error;

/// A flaky finding is sent this often before it is called fixed.
const FLAKY_TRIES: usize = 10;

#[derive(Args)]
pub struct Replay {
    /// Findings that `check` or `fuzz` saved
    #[arg(required = true, value_name = "FINDING")]
    files: Vec<PathBuf>,
    /// Do not first send each service its plainest request, and stop if that is refused
    #[arg(long)]
    no_preflight: bool,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn replay(args: &Replay) -> Result<Exit, Error> {
    let findings = || args.files.iter().map(|path| Claim::new(path, "a finding to replay", Use::Reads));
    let inputs = || findings().chain(args.target.claims(&[])).collect();
    args.output.write_even_if_signalled("replay", 0, inputs())?;
    let mut output = args.output.begin("replay", 0, inputs())?;
    let mut by_protocol: IndexMap<String, Vec<_>> = IndexMap::new();
    for path in &args.files {
        let saved = Saved::read(path)?;
        by_protocol.entry(saved.protocol.clone()).or_default().push((path, saved));
    }
    for (protocol, findings) in by_protocol {
        let named = Vec::from_iter(args.target.profile.is_none().then(|| args.on_the_target(protocol)).transpose()?);
        let mut endpoint = args.target.connect(args.target.specs(&named)?.remove(0), 0)?;
        endpoint.discover()?;
        output.report.about.subjects.push(endpoint.subject());
        let operations = findings.iter().flat_map(|(_, saved)| saved.operations()).cloned().collect();
        safety::announce_and_ask(&endpoint, &operations, args.target.yes)?;
        for (path, saved) in findings {
            let case = saved.case(&endpoint.spec).map_err(|cause| Error::in_file(path.display(), cause))?;
            let mut report = args.play(&endpoint, case, &saved.result);

            endpoint.check_model()?;

            // A finding that could not be sent has not been shown to be fixed.
            let skipped = report.cases.iter_mut().filter(|result| result.verdict == Verdict::Skip);
            skipped.for_each(|result| result.verdict = Verdict::Error);
            let state = match report.cases.last().map(|result| result.verdict) {
                Some(Verdict::Pass) => "fixed",
                Some(Verdict::Error) | None => "not judged",
                _ => "still failing",
            };
            print_lines([format!("{}: {state}", path.display())])?;

            output.report.absorb(endpoint.with_all_sent(report));
            if output.report.stopped.is_some() {
                return output.conclude();
            }
        }
    }
    args.target.note_if_untested(&output.report);
    output.conclude()
}

impl Replay {
    /// A host in a finding is data. So a WSDL that came from a URL is fetched from the target that is named now.
    fn on_the_target(&self, protocol: String) -> Result<String, Error> {
        let Location::Url(saved) = Location::parse(&protocol) else { return Ok(protocol) };
        let target = self.target.url.as_deref().and_then(|it| url::Url::parse(it).ok());
        let mut url = target.ok_or_else(|| {
            Error::new(format!("the finding is of {protocol}; name its service with --url or --profile"))
        })?;
        url.set_path(saved.path());
        url.set_query(saved.query());
        Ok(url.into())
    }

    fn play(&self, endpoint: &Endpoint, case: Case, saved: &CaseResult) -> Report {
        let settings = Settings {
            keeps_exchanges: self.output.wants(ReportKind::Har),
            // A finding may be that the plainest request is refused.
            preflight: endpoint.is_remote() && !self.no_preflight && !case.id.contains("/valid/"),
            blocks: false,
            may_call: &|operation| endpoint.spec.profile.allows(operation),
            ..endpoint.settings
        };
        let play = || run::replay(&Shared::new(&endpoint.spec, &*endpoint.target, settings), &case, saved);
        let mut retries = std::iter::repeat_with(play).take(if saved.is_flaky { FLAKY_TRIES - 1 } else { 0 });
        retries.find(|report| report.count(Verdict::Pass) == 0).unwrap_or_else(play)
    }
}
