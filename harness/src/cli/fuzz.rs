//! `wireproof fuzz`.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use clap::Args;

use super::endpoint::TargetArgs;
use super::output::OutputArgs;
use super::progress::showing;
use super::selection::RunArgs;
use super::{Exit, console, safety, warn};
use crate::engine::{Progress, Settings};
use crate::fuzz;
use crate::mock::Clock;
use crate::results::CaseResult;
use crate::spec::{Error, Operation, parse_duration};

const DEFAULT_TIME: Duration = Duration::from_secs(60);

#[derive(Args)]
pub struct Fuzz {
    /// A built-in protocol, a spec directory, or a WSDL's file or URL
    #[arg(required_unless_present = "profile")]
    protocol: Option<String>,
    /// Stop after this long [default: 60s, unless --cases is given]
    #[arg(long, value_parser = parse_duration)]
    time: Option<Duration>,
    /// Stop after this many cases, counting those of every shard
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cases: Option<u64>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    output: OutputArgs,
}

pub(super) fn fuzz(args: &Fuzz) -> Result<Exit, Error> {
    let seed = args.run.seed();
    args.output.write_even_if_signalled("fuzz", seed, args.target.claims(&[]))?;
    let mut specs = args.target.specs(args.protocol.as_slice())?;
    let claims = args.target.claims(&specs).into_iter().chain(args.run.claim());
    let mut output = args.output.begin("fuzz", seed, claims.collect())?;
    let mut endpoint = args.target.connect(args.run.applied_to(specs.remove(0)), seed)?;
    endpoint.discover()?;
    let model = crate::protocols::has_reference(&endpoint.spec)
        .then(|| crate::protocols::reference(endpoint.spec.clone(), Clock::System, seed));
    let model = model.transpose()?;
    if model.is_none() && endpoint.spec.operations.iter().any(Operation::has_stated_success) {
        console::note(&format!(
            "note: {} has no reference implementation, so no sequences are sent; a model.rhai gives it one",
            endpoint.spec.name()
        ));
    }

    let (selector, name) = (args.run.selector()?, endpoint.spec.name());
    let id_of = |request: &String| format!("{name}/fuzz/message/{request}");
    let messages = endpoint.spec.operations.iter().map(|operation| id_of(&operation.name));
    let ids: Vec<_> = messages.chain([format!("{name}/fuzz/sequence")]).collect();
    let unmatched = selector.unmatched(&ids);
    if selector.count(&ids) == 0 {
        let ids = format!("`fuzz` has the ids {name}/fuzz/sequence and {name}/fuzz/message/REQUEST");
        return Err(Error::new(format!("no case was selected: {}", [unmatched, vec![ids]].concat().join("; "))));
    }

    // Sequences make do with the operations that are selected, if any are. A request that the spec states is not
    // limited so, as the spec also states which others it needs first.
    let is_stated = |name: &str| endpoint.spec.operations.named(name).is_some_and(Operation::has_stated_success);
    let all_operations = || endpoint.spec.operations.iter().map(|it| &it.name).filter(|name| !is_stated(name));
    let is_alone = !all_operations().any(|it| selector.selects(&id_of(it)));
    let is_selected =
        |name: &&String| if is_alone { !selector.skips(&id_of(name)) } else { selector.selects(&id_of(name)) };
    let operations =
        all_operations().filter(is_selected).filter(|it| endpoint.spec.profile.allows(it)).cloned().collect();
    safety::announce_and_ask(&endpoint, &operations, args.target.yes)?;

    let (progress, time) = (Progress::default(), args.time.or(args.cases.is_none().then_some(DEFAULT_TIME)));
    let fuzz = fuzz::Fuzz {
        spec: &endpoint.spec,
        target: &*endpoint.target,
        is_in_process: !endpoint.is_remote(),
        model: model.as_ref(),
        settings: Settings {
            shard: args.run.shard,
            is_known: &|case, defect| output.is_known(case, defect),
            may_call: &|operation| operations.contains(operation) || is_stated(operation),
            ..args.run.settings(&endpoint)
        },
        cases: args.cases,
        time,
        selects: &|id| selector.selects(id),
        found: &|result: &mut CaseResult| args.run.save(result, &args.target, &endpoint).unwrap_or_else(|it| warn(&it)),
        progress: &progress,
    };
    let rules = endpoint.spec.rules.len();
    let mut report = showing(&progress, |elapsed| args.status(&progress, elapsed, time, rules), || fuzz.run())?;

    endpoint.check_model()?;
    report.about.subjects.push(endpoint.subject());
    output.report.absorb(endpoint.with_all_sent(report));
    output.report.about.shard = args.run.shard;
    output.report.about.selection = Some(args.run.selection(args.cases.map(|cases| format!("--cases {cases}"))));
    args.target.note_if_untested(&output.report);
    output.conclude()
}

impl Fuzz {
    /// The share of the run that is done, and how it is going.
    fn status(&self, progress: &Progress, elapsed: Duration, time: Option<Duration>, rules: usize) -> (f64, String) {
        let (cases, shards) = (progress.cases.load(Relaxed), self.run.shard.map_or(1.0, |shard| shard.of.into()));
        let by_cases = self.cases.map_or(0.0, |all| cases as f64 * shards / all as f64);
        let by_time = time.map_or(0.0, |time| elapsed.div_duration_f64(time));

        let rate = progress.exchanges.load(Relaxed) as f64 / elapsed.as_secs_f64();
        let met = progress.rules.lock().map_or(0, |met| met.len());
        (by_cases.max(by_time), format!("{cases} cases, {rate:.0} exchanges/s, {met} of {rules} rules"))
    }
}
