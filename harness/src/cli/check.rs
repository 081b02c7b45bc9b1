//! `wireproof check`.

use std::collections::HashSet;
use std::path::PathBuf;

use clap::Args;

use super::endpoint::TargetArgs;
use super::files::{Claim, Use, update_file};
use super::output::{OutputArgs, ReportKind};
use super::selection::RunArgs;
use super::{Exit, console, warn};
use crate::generate;
use crate::report::snapshots;
use crate::run::{self, Report, Settings, Shared};
use crate::spec::Error;

#[derive(Args)]
pub struct Check {
    /// Built-in protocols or spec directories
    #[arg(value_name = "PROTOCOL")]
    protocols: Vec<String>,
    /// Compare the replies with those recorded here
    #[arg(long, value_name = "DIR")]
    snapshots: Option<PathBuf>,
    /// Record the replies instead
    #[arg(long, requires = "snapshots")]
    update_snapshots: bool,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn check(args: &Check) -> Result<Exit, Error> {
    // Snapshots are of one set of values, so they need one seed.
    let seed = args.run.seed.or(args.snapshots.as_ref().map(|_| 0)).unwrap_or_else(|| args.run.seed());
    let (specs, selects) = (args.target.specs(&args.protocols)?, args.run.selector()?);
    let usage = if args.update_snapshots { Use::Fills } else { Use::Reads };
    let snapshots = args.snapshots.iter().map(|folder| Claim::new(folder, "--snapshots", usage));
    let claims = args.target.claims(&specs).into_iter().chain(args.run.claim()).chain(snapshots);
    let mut output = args.output.begin("check", seed, claims.collect())?;
    if let Some(folder) = args.snapshots.as_ref().filter(|folder| !args.update_snapshots && !folder.is_dir()) {
        return Err(Error::in_file(folder.display(), "there are no snapshots here; --update-snapshots records them"));
    }
    let (mut all_ids, mut numbers) = (HashSet::new(), 0..);
    for spec in specs {
        let endpoint = args.target.connect(spec, seed)?;
        let mut cases = generate::cases(&endpoint.spec, seed);
        all_ids.extend(cases.iter().map(|case| case.id.clone()));
        cases.retain(|case| {
            selects(&case.id)
                && numbers.next().is_some_and(|number| args.run.shard.is_none_or(|shard| shard.has(number)))
        });
        let settings = Settings {
            keeps_exchanges: args.output.wants(ReportKind::Har),
            keeps_replies: args.snapshots.is_some(),
            audits: !endpoint.is_remote(),
            preflight: endpoint.is_remote() && !args.run.no_preflight,
            is_known: &|result| output.is_known(result),
            ..endpoint.settings
        };
        let mut report = run::check(&Shared::new(&endpoint.spec, &*endpoint.target, settings), &cases);
        let saved = report.cases.iter_mut().try_for_each(|case| args.run.save(case, &args.target, &endpoint));
        saved.unwrap_or_else(|error| warn(&error));
        report.about.subjects.push(endpoint.subject());
        output.report.absorb(console::redacted(report));
    }
    output.report.about.shard = args.run.shard;
    output.report.about.selection = Some(args.run.selection(None));
    if let Err(error) = args.hold_to_snapshots(&mut output.report, &all_ids) {
        output.report.stopped.get_or_insert(error.to_string());
    }
    output.all_ids = Some(all_ids);
    args.target.note_if_untested();
    output.conclude()
}

impl Check {
    fn hold_to_snapshots(&self, report: &mut Report, all_ids: &HashSet<String>) -> Result<(), Error> {
        let Some(folder) = &self.snapshots else { return Ok(()) };
        if self.update_snapshots && !report.judged_all() {
            warn(&Error::new("no snapshot is updated, as the run could not judge every case"));
            return Ok(());
        }
        for (file, mut cases) in snapshots::by_file(folder, report) {
            match self.update_snapshots {
                true => update_file(&file, |old| snapshots::updated(old, &cases, all_ids))?,
                false => snapshots::compare(&file, &mut cases)?,
            }
        }
        Ok(())
    }
}
