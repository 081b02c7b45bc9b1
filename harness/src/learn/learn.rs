//! The start of a run on a contract: is the service there, and which request of each operation does it accept?

use indexmap::IndexMap;

use super::Calls;
use super::search::Search;
use crate::engine::diagnosis;
use crate::engine::play::Played;
use crate::engine::preflight::play_patiently;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::links;
use crate::generate::contract::names::Verb;
use crate::results::tally::Tally;
use crate::results::{CaseResult, Diagnosis, Verdict};
use crate::spec::Step;

/// The preflight tries so many operations before it gives up, as the first may be one that hangs.
const PREFLIGHT_TRIES: usize = 3;
/// A run that stops for lack of any success shows the faults of so many operations.
const MOST_SHOWN: usize = 5;

/// Whether something other than the service has answered, or nothing at all.
fn is_turned_away(played: &Played) -> bool {
    played.trouble.as_ref().is_some_and(|it| match it.obstacle {
        Obstacle::CutOff => false,
        Obstacle::Foreign => {
            played.answer.as_ref().is_none_or(|it| it.outcome != Outcome::Crash || it.words.starts_with("HTTP 4"))
        }
        _ => true,
    })
}

impl<'c> Calls<'c> {
    /// Chooses the operations that the run may call and those that it is to reach, and sees that the service is there.
    ///
    /// An error has the results to report, if the run cannot go on.
    pub fn connect(&mut self, needed: &dyn Fn(&str) -> bool) -> Result<(), Vec<CaseResult>> {
        let (shared, contract, safety) = (self.shared, self.contract, &self.shared.safety);
        shared.health.checks.habits.watch();
        let has_port = |name: &str| shared.spec.channel_for(&Step::calling(name), None).is_ok();
        let is_selected = |name: &&str| (shared.settings.may_call)(name) && has_port(name) && !safety.leaves_out(name);
        let mut allowed = Vec::from_iter(contract.operations.keys().map(String::as_str).filter(is_selected));
        self.wanted = allowed.iter().copied().filter(|name| needed(name)).collect();

        allowed.retain(|name| safety.why_held_back(name).is_none());
        let last = safety.last_among(allowed.iter().copied());
        allowed.retain(|name| !last.contains(name));
        self.last = last.into_iter().filter(|name| needed(name)).collect();

        self.allowed = allowed;
        if shared.settings.preflight { self.preflight(&self.safest_first()) } else { Ok(()) }
    }

    /// What only reads is the safest to send again and again, and a list grows with whatever the run stores.
    fn safest_first(&self) -> Vec<&'c str> {
        let mut safest = self.allowed.clone();
        safest.sort_by_cached_key(|name| {
            let verb = Verb::of(name);
            (!self.only_reads(name), verb != Verb::Read, verb, self.contract.operations[*name].output.is_none())
        });
        safest
    }

    /// Finds the baseline of each operation that is `needed`. With `probes`, each port also gets one to send those by.
    ///
    /// An error has the results to report, if the run cannot go on.
    pub fn learn(&mut self, needed: &dyn Fn(&str) -> bool, probes: bool) -> Result<(), Vec<CaseResult>> {
        let (shared, contract, safety) = (self.shared, self.contract, &self.shared.safety);
        let safest = self.safest_first();
        self.allowed.sort_by_key(|name| Verb::of(name));
        let allowed = self.allowed.clone();
        if self.wanted.iter().any(|name| safety.confining(name).is_some() && safety.why_held_back(name).is_none()) {
            let reads = Vec::from_iter(allowed.iter().copied().filter(|name| self.only_reads(name)));
            let mut search = self.search();
            let reads = reads.into_iter().map(|name| (name, search.with_session(name))).collect();
            self.old_records = self.sample_old_records(reads);
        }

        let mut search = self.search();
        for name in allowed.iter().filter(|name| needed(name)) {
            search.learn(name);
        }
        for (name, port) in contract.ports.iter().filter(|(name, _)| shared.spec.profile.services.contains_key(*name)) {
            let own = safest
                .iter()
                .copied()
                .filter(|it| port.actions.contains_key(*it) && contract.operations[*it].output.is_some());
            let works =
                own.filter(|it| probes || needed(it)).find(|it| search.learn(it).is_some_and(|it| it.succeeds()));
            works.into_iter().for_each(|operation| search.calls.try_port(name, operation));
        }

        let has_succeeded = crate::threads::lock(&self.tallies).values().any(Tally::is_reached);
        let is_hopeless = !self.baselines.is_empty() && !has_succeeded && self.last.is_empty();
        if is_hopeless && shared.settings.preflight {
            // A request that could not even be made, as for a wrong `--set`, is the first thing to mend.
            let unmade =
                allowed.iter().filter_map(|name| Some(format!("{name}: {}", self.template(name).why_invalid()?)));
            let unmade = Vec::from_iter(unmade.take(MOST_SHOWN));
            shared.health.stopped.get_or_init(|| nothing_succeeded(&crate::threads::lock(&self.tallies), unmade));
            return Err(allowed.iter().filter_map(|name| Some(self.valid.get(name)?.result.clone())).collect());
        }
        Ok(())
    }

    pub(super) fn search(&mut self) -> Search<'_, 'c> {
        Search { calls: self, open: Vec::new(), postponed: Vec::new() }
    }

    /// The case that sends an operation's sample as it is, on its first port.
    pub(super) fn sample_case(&self, operation: &str) -> Case {
        let spec = self.shared.spec;
        let ports: Vec<_> = self.contract.ports_of(operation).map(|(name, _)| name).collect();
        let index = ports.iter().position(|name| spec.profile.services.contains_key(*name)).unwrap_or(0);
        let suffix = if index == 0 { String::new() } else { format!("@{}", ports[index]) };
        let id = format!("{}/valid/{operation}{suffix}", spec.name());
        super::Baseline::default().case(&id, ports.get(index).copied(), &Step::calling(operation), false)
    }

    /// Any answer in SOAP shows that the URL and the credentials are right.
    fn preflight(&self, operations: &[&str]) -> Result<(), Vec<CaseResult>> {
        let (shared, mut first) = (self.shared, None);
        let is_usable = |name: &&&str| self.template(name).why_invalid().is_none();
        for case in operations.iter().filter(is_usable).take(PREFLIGHT_TRIES).map(|name| self.sample_case(name)) {
            let played = self.counted(play_patiently(shared, &case));
            if played.result.is_partial {
                continue;
            }
            if !is_turned_away(&played) {
                // The run sends a working case again after any trouble, which an invented token must not be.
                let has_invented_token =
                    case.scenario.calls().any(|it| links::session_links(self.contract, &it.operation).next().is_some());
                let works = played.trouble.is_none() && played.refusal().is_none() && !has_invented_token;
                let port = case.channel.as_ref().filter(|_| works);
                port.into_iter().for_each(|port| shared.health.note_working(shared.spec, port, &case));
                return Ok(());
            }

            let may_be_its_own =
                played.trouble.as_ref().is_some_and(|it| matches!(it.obstacle, Obstacle::Silence | Obstacle::Foreign));
            first.get_or_insert((case, played));
            if !may_be_its_own {
                break;
            }
        }

        let Some((case, played)) = first else { return Ok(()) };
        shared.health.stopped.get_or_init(|| diagnosis::preflight(shared, &case, &played, &[]));
        Err(vec![played.withdrawn(Verdict::Error, "the preflight did not get through".into()).result])
    }

    /// Sees whether a port is there, by a request that works on another. A WSDL may list one that is not deployed.
    fn try_port(&mut self, port: &'c String, operation: &'c str) {
        let mut found = Ok(operation);
        if self.sample_case(operation).channel.as_ref() != Some(port) {
            let case = self.baselines[operation].case("", Some(port), &Step::calling(operation), true);
            let played = self.counted(play_patiently(self.shared, &case));
            if let Some(trouble) = played.trouble.as_ref().filter(|_| is_turned_away(&played)) {
                found = Err(format!(
                    "the port {port} gives {}; if it is elsewhere, put its path under [target.services]",
                    trouble.got
                ));
            }
        }
        self.ports.insert(port, found);
    }
}

pub(super) fn nothing_succeeded(tallies: &IndexMap<String, Tally>, unmade: Vec<String>) -> Diagnosis {
    let faults = tallies
        .iter()
        .filter_map(|(name, it)| Some(format!("{}: {}", name.rsplit('/').next()?, it.commonest_fault()?)));
    let mut details: Vec<_> = unmade.into_iter().map(|cause| ("not valid", cause)).collect();
    details.extend(faults.take(MOST_SHOWN).map(|fault| ("got", fault)));
    details.push((
        "mend",
        "give values that the service knows, such as credentials or an id, with --set NAME=VALUE".into(),
    ));
    details.push((
        "else",
        "`wireproof sample` shows the requests, and --no-preflight sends every case all the same".into(),
    ));
    Diagnosis::new("no request succeeded, so nothing could be proved".into(), details)
}
