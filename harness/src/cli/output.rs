//! How any run's results become output and an exit code, and `wireproof report`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::files::{Claim, Use, check_claims, update_file, write_file};
use super::{Exit, console, last_resort, print, signal};
use crate::generate::CaseIds;
use crate::report::baseline::Baseline;
use crate::report::inert::{Format, inert};
use crate::report::{har, html, json, junit, markdown, merge, terminal};
use crate::results::{About, Report};
use crate::spec::{Error, Source, parse_percentage, unknown};

#[derive(Args, Clone)]
#[command(next_help_heading = "Output")]
pub struct OutputArgs {
    /// Warnings fail too
    #[arg(long)]
    strict: bool,
    /// Write a report: json, junit, html, har or markdown; may be repeated
    #[arg(long = "report", value_name = "KIND=PATH", value_parser = parse_report)]
    pub reports: Vec<(ReportKind, PathBuf)>,
    /// Failures that are known, and so do not fail the run
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write this run's defects to the baseline, and drop its stale entries
    #[arg(long, requires = "baseline")]
    update_baseline: bool,
    /// Show every group, defect and failing case; for `serve`, every request
    #[arg(short, long)]
    pub verbose: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum ReportKind {
    Json,
    Junit,
    Html,
    Har,
    Markdown,
}

impl ReportKind {
    /// Any report may end in a job's log, through `/dev/stdout` or `cat`.
    fn render(self, report: &Report) -> String {
        match self {
            Self::Json => inert(&json::render(report), Format::Json),
            Self::Junit => inert(&junit::render(report), Format::Markup),
            Self::Html => inert(&html::render(report), Format::Markup),
            Self::Har => inert(&har::render(report), Format::Json),
            Self::Markdown => inert(&markdown::render(report), Format::Plain),
        }
    }

    fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }
}

fn parse_report(text: &str) -> Result<(ReportKind, PathBuf), String> {
    let (kind, path) =
        text.split_once('=').filter(|(_, path)| !path.is_empty()).ok_or("a report is written KIND=PATH")?;
    let kinds = ReportKind::value_variants().iter().map(|kind| kind.name());
    Ok((ReportKind::from_str(kind, true).map_err(|_| unknown("kind of report", kind, kinds))?, path.into()))
}

/// A run that has begun. Its baseline has been read and its output paths checked, so that a mistake in them shows
/// before anything is sent.
pub struct Output<'o> {
    args: &'o OutputArgs,
    baseline: Option<Baseline>,
    pub report: Report,
    /// Every case of the run's protocols, selected or not, if the run has such a list.
    pub all_ids: Option<CaseIds>,
}

impl OutputArgs {
    /// From now on, a signal leaves the reports written. `inputs` are the files that no report may replace.
    pub fn write_even_if_signalled(&self, command: &'static str, seed: u64, inputs: Vec<Claim>) -> Result<(), Error> {
        let args = self.clone();
        let write = move |reason| {
            let mut output = args.begin(command, seed, inputs)?;
            output.report.stopped = Some(reason);
            output.write()
        };
        last_resort::register(command, Box::new(write));
        signal::watch().map(drop)
    }

    /// `claims` are the other files that the command reads or writes, which no report may overwrite.
    pub fn begin(&self, command: &str, seed: u64, mut claims: Vec<Claim>) -> Result<Output<'_>, Error> {
        let usage = if self.update_baseline { Use::Writes } else { Use::Reads };
        claims.extend(
            self.reports.iter().map(|(kind, path)| Claim::new(path, format!("--report {}", kind.name()), Use::Writes)),
        );
        claims.extend(self.baseline.iter().map(|path| Claim::new(path, "--baseline", usage)));
        check_claims(&claims)?;

        let baseline = match &self.baseline {
            Some(path) if self.update_baseline && !path.exists() => Some(Baseline::default()),
            Some(path) if !path.exists() => {
                return Err(Error::in_file(
                    path.display(),
                    "there is no such file; --update-baseline writes a first one",
                ));
            }
            Some(path) => Some(Baseline::parse(&Source::read(path)?)?),
            None => None,
        };
        let about = About {
            command: command.into(),
            tool_version: env!("CARGO_PKG_VERSION").into(),
            date: format!("{:.0}", jiff::Timestamp::now()),
            strict: self.strict,
            ..About::default()
        };
        Ok(Output { args: self, baseline, report: Report { seed, about, ..Report::default() }, all_ids: None })
    }

    pub fn wants(&self, kind: ReportKind) -> bool {
        self.reports.iter().any(|(own, _)| *own == kind)
    }
}

impl Output<'_> {
    /// Whether the baseline, as it was read, excuses a failure.
    pub fn is_known(&self, case: &str, defect: &str) -> bool {
        self.baseline.as_ref().is_some_and(|baseline| baseline.reason_for(case, defect).is_some())
    }

    pub(super) fn conclude(mut self) -> Result<Exit, Error> {
        last_resort::release(&mut self.report);
        self.write()
    }

    fn write(self) -> Result<Exit, Error> {
        let Self { args, baseline, report, all_ids } = self;
        let mut report = console::redacted(report);

        // Each output is tried even if another cannot be written.
        let mut written = Ok(());
        if let Some((mut baseline, path)) = baseline.zip(args.baseline.as_ref()) {
            if args.update_baseline && !report.judged_all() {
                console::warn(&Error::in_file(
                    path.display(),
                    "it is not updated, as the run could not judge every case",
                ));
            } else if args.update_baseline {
                written = update_file(path, |old| {
                    let text = Baseline::updated(old, &report, all_ids.as_ref())?;
                    baseline = Baseline::parse(&Source { name: path.display().to_string(), text: text.clone() })?;
                    Ok(text)
                });
            }
            baseline.apply_to_operations(&mut report);
            if !report.cases.is_empty() {
                baseline.apply(&mut report, all_ids.as_ref());
            }
        }
        for (kind, path) in &args.reports {
            written = written.and(write_file(path, &kind.render(&report)));
        }
        if let Some(lack) = args.wants(ReportKind::Har).then(|| har::what_it_lacks(&report)).flatten() {
            console::note(&format!("note: the HAR file {lack}"));
        }
        written.and(print(|out| terminal::report(out, &report, args.verbose)))?;
        match report.no_verdict() {
            Some(cause) => {
                console::complain(&Error::new(cause));
                report.about.diagnosis.iter().for_each(|(label, text)| console::note(&format!("  {label:<10}{text}")));
                Ok(Exit::NoVerdict)
            }
            None if report.conforms() => Ok(Exit::Conforms),
            None => Ok(Exit::DoesNotConform),
        }
    }
}

#[derive(Args)]
pub struct Merge {
    #[arg(required = true, value_name = "REPORT.json")]
    files: Vec<PathBuf>,
    /// Give no verdict unless this share of a WSDL's operations has succeeded [default: that of the runs]
    #[arg(long, value_name = "PERCENT", value_parser = parse_percentage)]
    min_reach: Option<f64>,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn report(args: &Merge) -> Result<Exit, Error> {
    let claims = args.files.iter().map(|path| Claim::new(path, "a report to merge", Use::Reads));
    let mut output = args.output.begin("report", 0, claims.collect())?;
    let reports = args.files.iter().map(|path| Ok((path.display().to_string(), json::read(path)?)));
    output.report = merge::merge(reports.collect::<Result<_, Error>>()?)?;
    output.report.about.strict |= args.output.strict;
    output.report.about.min_reach = args.min_reach.or(output.report.about.min_reach);
    output.conclude()
}
