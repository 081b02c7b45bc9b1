//! `wireproof check`, and how any run's results become output and an exit code.

use globset::{Glob, GlobSet};

use super::args::{Check, OutputArgs, ReportKind, RunArgs};
use super::{Exit, print, write_file};
use crate::generate::{self, Case};
use crate::report::{json, terminal};
use crate::run::{self, Report, Settings, Shared, Verdict};
use crate::spec::Error;

pub fn check(args: &Check) -> Result<Exit, Error> {
    let seed = args.run.seed();
    let mut report = Report { seed, ..Report::default() };
    for spec in args.target.specs(&args.protocols)? {
        let endpoint = args.target.connect(spec, seed)?;
        let cases = args.run.select(generate::cases(&endpoint.spec, seed))?;
        let identifiers = run::fresh_identifiers();
        let settings =
            Settings { seed, jobs: args.run.jobs.map_or(endpoint.default_jobs, usize::from), keeps_exchanges: false };
        report.absorb(run::check(&Shared::new(&endpoint.spec, &*endpoint.target, &identifiers), &cases, settings));
    }
    args.run.output.conclude(&report)
}

impl RunArgs {
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| fastrand::u32(..).into())
    }

    fn select(&self, mut cases: Vec<Case>) -> Result<Vec<Case>, Error> {
        let set = |globs: &[Glob]| GlobSet::new(globs).map_err(Error::new);
        let (only, skip) = (set(&self.only)?, set(&self.skip)?);
        cases.retain(|case| (only.is_empty() || only.is_match(&case.id)) && !skip.is_match(&case.id));
        Ok(cases)
    }
}

impl OutputArgs {
    pub(super) fn conclude(&self, report: &Report) -> Result<Exit, Error> {
        // Each output is tried even if another cannot be written.
        let mut written = print(|out| terminal::report(out, report, self.strict, self.verbose));
        for (kind, path) in &self.reports {
            let text = match kind {
                ReportKind::Json => json::render(report),
            };
            written = written.and(write_file(path, &text));
        }
        written?;
        match report.no_verdict() {
            Some(cause) => Err(Error::new(cause)),
            None if report.conforms() && !(self.strict && report.count(Verdict::Warn) > 0) => Ok(Exit::Conforms),
            None => Ok(Exit::DoesNotConform),
        }
    }
}
