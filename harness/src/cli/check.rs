//! `wireproof check`.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use clap::Args;

use super::endpoint::{Endpoint, TargetArgs};
use super::files::{Claim, Use, update_file};
use super::output::{Output, OutputArgs, ReportKind};
use super::progress::{in_words, showing};
use super::selection::RunArgs;
use super::{Exit, console, print_lines, safety, warn};
use crate::engine::{Progress, Settings, Shared};
use crate::generate;
use crate::generate::contract::WIRE;
use crate::generate::contract::names::Verb;
use crate::generate::{Case, CaseIds, Selection};
use crate::report::snapshots;
use crate::results::Report;
use crate::results::evidence::KEPT_PER_DEFECT;
use crate::run::Schedule;
use crate::spec::{Error, Spec, Step, StepKey};
use crate::words::counted;

#[derive(Args)]
pub struct Check {
    /// Built-in protocols, spec directories, or a WSDL's file or URL
    #[arg(value_name = "PROTOCOL")]
    protocols: Vec<String>,
    /// Say what would be sent, and send nothing
    #[arg(long)]
    dry_run: bool,
    /// At most 300 exchanges: every message and binding, and as many `must` rules as fit
    #[arg(long)]
    smoke: bool,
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
    if !args.dry_run {
        args.output.write_even_if_signalled("check", seed, args.target.claims(&[]))?;
    }
    let specs = args.target.specs(&args.protocols)?;
    let usage = if args.update_snapshots { Use::Fills } else { Use::Reads };
    let snapshots = args.snapshots.iter().map(|folder| Claim::new(folder, "--snapshots", usage));
    let claims = args.target.claims(&specs).into_iter().chain(args.run.claim()).chain(snapshots);
    let mut output = args.output.begin("check", seed, claims.collect())?;
    if let Some(folder) = args.snapshots.as_ref().filter(|folder| !args.update_snapshots && !folder.is_dir()) {
        return Err(Error::in_file(folder.display(), "there are no snapshots here; --update-snapshots records them"));
    }

    let (mut all_ids, mut selected, progress) = (CaseIds::default(), 0, Progress::default());
    let selector = args.run.selector()?;
    for spec in specs {
        let mut endpoint = args.target.connect(args.run.applied_to(spec), seed)?;
        let (ids, cases) = args.select(&endpoint.spec, seed, selected)?;
        let (ids, cases) = args.announce(&mut endpoint, (ids, cases), selected)?;
        let operations = args.operations(&endpoint.spec, &ids, &cases)?;
        selected += selector.count(ids.derived());
        all_ids.append(ids);
        if args.dry_run {
            safety::announce(&endpoint, &operations);
        } else {
            safety::announce_and_ask(&endpoint, &operations, args.target.yes)?;
            let report = args.play(&endpoint, &cases, &operations, &output, &progress);
            endpoint.check_model()?;
            output.report.absorb(console::redacted(endpoint.with_all_sent(report)));
        }
    }

    let unmatched = selector.unmatched(all_ids.all());
    if !unmatched.is_empty() && !all_ids.all().any(|id| selector.selects(id)) {
        output.report.stopped = Some(format!("no case was selected: {}", unmatched.join("; ")));
    } else {
        unmatched.iter().for_each(|advice| warn(&Error::new(advice)));
    }
    if args.dry_run {
        return output.report.stopped.map_or(Ok(Exit::Conforms), |cause| Err(Error::new(cause)));
    }

    output.report.about.shard = args.run.shard;
    output.report.about.selection = Some(args.run.selection(args.smoke.then(|| "--smoke".into())));
    if let Err(error) = args.hold_to_snapshots(&mut output.report, &all_ids) {
        output.report.stopped.get_or_insert(error.to_string());
    }
    output.all_ids = Some(all_ids);
    args.target.note_if_untested(&output.report);
    output.conclude()
}

/// The ids of all of a protocol's cases, and the cases that this run is to play.
type Selected = (CaseIds, Vec<Case>);

/// The steps of a case for which the spec gives no request, so that the run has to invent one.
fn invented_steps<'c>(spec: &Spec, case: &'c Case) -> impl Iterator<Item = &'c Step> {
    let is_given = |step: &Step| spec.operations.find(step).is_some_and(|it| it.has_stated_success());
    case.scenario.steps.iter().filter(move |step| step.key != StepKey::Control && !is_given(step))
}

impl Check {
    /// `before` is how many cases of earlier protocols were selected, as shards are counted across them.
    fn select(&self, spec: &Arc<Spec>, seed: u64, before: usize) -> Result<Selected, Error> {
        let (selector, mut numbers) = (self.run.selector()?, before as u64..);
        let selection =
            Selection { allows: &|name| spec.profile.allows(name), may_select_in: &|it| selector.may_select_in(it) };
        let (mut cases, ids) = generate::cases_for(spec, seed, selection);

        let mut is_ours = || numbers.next().is_some_and(|number| self.run.shard.is_none_or(|shard| shard.has(number)));
        cases.retain(|case| {
            selector.selects(&case.id)
                && invented_steps(spec, case).all(|it| it.record.is_some() || spec.profile.allows(&it.operation))
                && is_ours()
        });
        Ok((ids, cases))
    }

    /// The operations that the run may call with values that it invents: those that have a selected case in any shard.
    fn operations(&self, spec: &Spec, ids: &CaseIds, cases: &[Case]) -> Result<BTreeSet<String>, Error> {
        let selector = self.run.selector()?;
        let operation_of = |id: &str| {
            let (group, rest) = id.split_once('/')?.1.split_once('/')?;
            let name = rest.split(['/', '@']).next().filter(|_| matches!(group, "valid" | "field"))?;
            spec.operations.named(name).filter(|it| !it.has_stated_success()).map(|it| it.name.clone())
        };
        let mut operations: BTreeSet<_> =
            ids.derived().filter(|id| selector.selects(id)).filter_map(|id| operation_of(id)).collect();

        // A scenario has no operation in its id, and a case about the envelope takes any.
        let is_free = |name: &&String| !selector.skips(&format!("{}/valid/{name}", spec.name()));
        let called: Vec<_> = cases.iter().flat_map(|case| invented_steps(spec, case)).collect();
        // A record's life cycle makes do with the operations that are selected, if any are.
        let mut near = ids.in_folders(|folder| operation_of(folder).is_some() && selector.may_select_in(folder));
        let is_alone = !near.any(|id| operation_of(id).is_some() && selector.selects(id));
        let named = called.iter().filter(|call| call.operation != WIRE && (is_alone || call.record.is_none()));
        operations.extend(named.map(|call| &call.operation).filter(is_free).cloned());
        if operations.is_empty() && !called.is_empty() {
            let all = spec.operations.iter().filter(|it| !it.has_stated_success()).map(|it| &it.name);
            operations.extend(all.filter(is_free).filter(|it| Verb::of(it) != Verb::Delete).cloned());
        }
        operations.retain(|name| spec.profile.allows(name));
        Ok(operations)
    }

    fn settings(&self, endpoint: &Endpoint) -> Settings<'static> {
        Settings {
            keeps_exchanges: self.output.wants(ReportKind::Har),
            keeps_replies: self.snapshots.is_some(),
            audits: !endpoint.is_remote(),
            smoke: self.smoke,
            ..self.run.settings(endpoint)
        }
    }

    /// Says the plan before anything is sent, and again if the endpoint then turns out to offer more.
    fn announce(&self, endpoint: &mut Endpoint, selected: Selected, before: usize) -> Result<Selected, Error> {
        if self.dry_run {
            print_lines([self.plan(endpoint, &selected.1)])?;
            return Ok(selected);
        }
        if !endpoint.is_remote() {
            return Ok(selected);
        }

        console::note(&self.plan(endpoint, &selected.1));
        if selected.1.is_empty() || !endpoint.discover()? {
            return Ok(selected);
        }
        let selected = self.select(&endpoint.spec, endpoint.settings.seed, before)?;
        console::note(&format!("With the optional services that it offers: {}", self.plan(endpoint, &selected.1)));
        Ok(selected)
    }

    fn plan(&self, endpoint: &Endpoint, cases: &[Case]) -> String {
        let schedule = Schedule::new(&Shared::new(&endpoint.spec, &*endpoint.target, self.settings(endpoint)), cases);
        let ((played, skipped), cost) = (schedule.counts(), schedule.cost());
        let skipped = if skipped > 0 { format!(" ({skipped} more are skipped)") } else { String::new() };
        let time = match endpoint.settings.interval {
            Some(interval) => {
                let rate = (10.0 / interval.as_secs_f64()).round() / 10.0;
                format!(
                    "about {} at {rate} a second",
                    in_words(interval.mul_f64(cost.usual as f64) + Duration::from_secs(cost.waits as u64))
                )
            }
            None => "as fast as it answers".into(),
        };
        let more = if endpoint.may_offer_more() { "; more if it offers optional services" } else { "" };
        format!(
            "{}: {}{skipped}, about {} to {}, of which {} change its state; {time}{more}",
            endpoint.spec.name(),
            counted(played, "case"),
            counted(cost.usual, "request"),
            endpoint.subject().target,
            cost.changing,
        )
    }

    fn play(
        &self,
        endpoint: &Endpoint,
        cases: &[Case],
        operations: &BTreeSet<String>,
        output: &Output,
        progress: &Progress,
    ) -> Report {
        let settings = Settings {
            is_known: &|case, defect| output.is_known(case, defect),
            may_call: &|name| operations.contains(name),
            ..self.settings(endpoint)
        };
        let shared = Shared::new(&endpoint.spec, &*endpoint.target, settings);
        let schedule = Schedule::new(&shared, cases);

        let ((all, _), requests) = (schedule.counts(), schedule.cost().usual);
        let status = |_: Duration| {
            let share = progress.exchanges.load(Relaxed) as f64 / requests as f64;
            (share, format!("{} of {all} cases", progress.cases.load(Relaxed)))
        };
        let run = || schedule.run(&shared, progress);
        let mut report = if endpoint.is_remote() { showing(progress, status, run) } else { run() };

        // A service that checks nothing has one defect for a thousand cases, and a few of them show it.
        let mut counts = foldhash::HashMap::<_, usize>::default();
        for case in report.cases.iter_mut().filter(|it| it.findings.first().is_some_and(|it| it.lapse.is_some())) {
            let count = counts.entry(case.findings[0].defect.clone()).or_default();
            *count += 1;
            case.trace = case.trace.take().filter(|_| *count <= KEPT_PER_DEFECT);
        }

        let saved = report.cases.iter_mut().map(|case| self.run.save(case, &self.target, endpoint));
        saved.fold(Ok(()), Result::and).unwrap_or_else(|error| warn(&error));
        report.about.subjects.push(endpoint.subject());
        report
    }

    fn hold_to_snapshots(&self, report: &mut Report, all_ids: &CaseIds) -> Result<(), Error> {
        let Some(folder) = &self.snapshots else { return Ok(()) };
        if self.update_snapshots && !report.judged_all() {
            warn(&Error::new("no snapshot is updated, as the run could not judge every case"));
            return Ok(());
        }
        let contracts = HashSet::<_>::from_iter(
            report.about.operations.keys().filter_map(|key| Some(key.split_once('/')?.0.to_owned())),
        );
        for (file, mut cases) in snapshots::by_file(folder, report) {
            let is_of_a_contract = cases.iter().any(|case| contracts.contains(case.segment(0)));
            match self.update_snapshots {
                true => update_file(&file, |old| snapshots::updated(old, &cases, all_ids, is_of_a_contract))?,
                false => snapshots::compare(&file, &mut cases, is_of_a_contract)?,
            }
        }
        Ok(())
    }
}
