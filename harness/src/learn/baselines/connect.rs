//! The start of a run: is the service there, and which request of each operation does it accept?

use super::search::Search;
use crate::engine::diagnosis;
use crate::engine::play::Played;
use crate::engine::preflight::play_patiently;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply::Outcome;
use crate::generate::Case;
use crate::generate::contract::links;
use crate::generate::contract::names::Verb;
use crate::learn::Calls;
use crate::learn::ending::nothing_succeeded;
use crate::results::tally::Tally;
use crate::results::{CaseResult, Verdict};
use crate::spec::Step;

/// The preflight tries so many operations before it gives up, as the first may be one that hangs.
const PREFLIGHT_TRIES: usize = 3;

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
        let (shared, safety) = (self.shared, &self.shared.safety);
        shared.health.checks.habits.watch();
        let has_port = |name: &str| shared.spec.channel_for(&Step::calling(name), None).is_ok();
        for (name, known) in &mut self.known.operations {
            let is_selected = (shared.settings.may_call)(name) && has_port(name) && !safety.leaves_out(name);
            known.is_wanted = is_selected && needed(name);
            known.may_be_called = is_selected && safety.why_held_back(name).is_none();
        }

        for name in safety.last_among(self.known.names_where(|it| it.may_be_called).into_iter()) {
            self.known.operations[name].may_be_called = false;
            self.known.last.extend(needed(name).then_some(name));
        }
        if shared.settings.preflight { self.preflight(&self.safest_first()) } else { Ok(()) }
    }

    /// What only reads is the safest to send again and again, and a list grows with whatever the run stores.
    fn safest_first(&self) -> Vec<&'c str> {
        let mut safest = self.known.names_where(|it| it.may_be_called);
        safest.sort_by_cached_key(|name| {
            let verb = Verb::of(name);
            (!self.only_reads(name), verb != Verb::Read, verb, self.known.operations[*name].declared.output.is_none())
        });
        safest
    }

    /// Finds the baseline of each operation that is `needed`. With `probes`, each port also gets one to send those by.
    ///
    /// An error has the results to report, if the run cannot go on.
    pub fn learn(&mut self, needed: &dyn Fn(&str) -> bool, probes: bool) -> Result<(), Vec<CaseResult>> {
        let (shared, safety) = (self.shared, &self.shared.safety);
        let safest = self.safest_first();
        let mut allowed = self.known.names_where(|it| it.may_be_called);
        allowed.sort_by_key(|name| Verb::of(name));
        if self
            .known
            .names_where(|it| it.is_wanted)
            .iter()
            .any(|name| safety.confining(name).is_some() && safety.why_held_back(name).is_none())
        {
            let reads = Vec::from_iter(allowed.iter().copied().filter(|name| self.only_reads(name)));
            let mut search = self.search();
            let reads = reads.into_iter().map(|name| (name, search.with_session(name))).collect();
            self.known.old_records.reads = self.sample_old_records(reads);
        }

        let mut search = self.search();
        for name in allowed.iter().filter(|name| needed(name)) {
            search.learn(name);
        }
        for port in shared.spec.services.keys().filter(|port| shared.spec.profile.services.contains_key(*port)) {
            let calls = &*search.calls;
            let replies_there = |name: &&str| {
                calls.ports_of(name).any(|it| it == port) && calls.known.operations[*name].declared.output.is_some()
            };
            let candidates =
                Vec::from_iter(safest.iter().copied().filter(|it| probes || needed(it)).filter(replies_there));
            let works = candidates.into_iter().find(|it| search.learn(it).is_some_and(|it| it.succeeds()));
            works.into_iter().for_each(|operation| search.calls.try_port(port, operation));
        }

        let has_succeeded = self.memory().tallies.values().any(Tally::is_reached);
        let is_hopeless = self.known.baselines().next().is_some() && !has_succeeded && self.known.last.is_empty();
        if is_hopeless && shared.settings.preflight {
            // A request that could not even be made, as for a wrong `--set`, is the first thing to mend.
            let unmade =
                allowed.iter().filter_map(|name| Some(format!("{name}: {}", self.template(name).why_invalid()?)));
            shared.health.stopped.get_or_init(|| nothing_succeeded(&self.memory().tallies, unmade));
            return Err(allowed.iter().filter_map(|name| Some(self.valid_case(name)?.result.clone())).collect());
        }
        Ok(())
    }

    pub fn search(&mut self) -> Search<'_, 'c> {
        Search { calls: self, open: Vec::new(), postponed: Vec::new() }
    }

    /// The names of the ports that have an operation.
    fn ports_of(&self, operation: &str) -> impl Iterator<Item = &'c String> + use<'c> {
        let spec = self.shared.spec;
        let channels = spec.operations.named(operation).into_iter().flat_map(|it| &it.channels);
        channels.map(|&index| &spec.channels[index].service)
    }

    /// The case that sends an operation's sample as it is, on its first port.
    pub fn sample_case(&self, operation: &str) -> Case {
        let spec = self.shared.spec;
        let ports: Vec<_> = self.ports_of(operation).collect();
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
                let has_invented_token = case.scenario.calls().any(|it| {
                    links::session_links(self.template(&it.operation).contract, &it.operation).next().is_some()
                });
                let works = played.trouble.is_none() && played.refusal().is_none() && !has_invented_token;
                let port = case.channel.as_ref().filter(|_| works);
                port.into_iter().for_each(|port| shared.health.note_working(shared.spec, port, &case));
                return Ok(());
            }

            let may_be_this_operation_alone =
                played.trouble.as_ref().is_some_and(|it| matches!(it.obstacle, Obstacle::Silence | Obstacle::Foreign));
            first.get_or_insert((case, played));
            if !may_be_this_operation_alone {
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
        let is_untried = self.sample_case(operation).channel.as_ref() != Some(port);
        if let Some(baseline) = self.baseline(operation).filter(|_| is_untried) {
            let case = baseline.case("", Some(port), &Step::calling(operation), true);
            let played = self.counted(play_patiently(self.shared, &case));
            if let Some(trouble) = played.trouble.as_ref().filter(|_| is_turned_away(&played)) {
                found = Err(format!(
                    "the port {port} gives {}; if it is elsewhere, put its path under [target.services]",
                    trouble.got
                ));
            }
        }
        self.known.ports.insert(port, found);
    }
}
