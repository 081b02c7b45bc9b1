//! The start of a run on a contract: is the service there, and which request of each operation does it accept?

use indexmap::IndexMap;

use super::search::Search;
use super::{Calls, Fate};
use crate::generate::Case;
use crate::generate::contract::links;
use crate::generate::contract::names::Verb;
use crate::run::obstacle::Obstacle;
use crate::run::play::Played;
use crate::run::preflight::play_patiently;
use crate::run::results::Diagnosis;
use crate::run::tally::Tally;
use crate::run::{CaseResult, Shared, Verdict, diagnosis, plan};
use crate::spec::{CallStep, Contract, Role};

/// The preflight tries so many operations before it gives up, as the first may be one that hangs.
const PREFLIGHT_TRIES: usize = 3;
/// A run that stops for lack of any success shows the faults of so many operations.
const MOST_SHOWN: usize = 5;

/// Whether something other than the service has answered, or nothing at all.
fn is_turned_away(played: &Played) -> bool {
    played.trouble.as_ref().is_some_and(|it| match it.obstacle {
        Obstacle::CutOff => false,
        Obstacle::Foreign => {
            played.answer.as_ref().is_none_or(|it| it.fate != Fate::Crashed || it.words.starts_with("HTTP 4"))
        }
        _ => true,
    })
}

impl<'c> Calls<'c> {
    /// Finds the baseline of each operation that is `needed`. With `probes`, each port also gets one to send those by.
    ///
    /// An error has the results to report, if the run cannot go on.
    pub fn learn(
        shared: &'c Shared<'c>,
        contract: &'c Contract,
        needed: &dyn Fn(&str) -> bool,
        probes: bool,
    ) -> Result<Self, Vec<CaseResult>> {
        let (baselines, valid, ports, controls, refused, causes, shrunk, records, turn, tallies) = Default::default();
        let mut calls = Self {
            shared,
            contract,
            baselines,
            valid,
            ports,
            controls,
            refused,
            causes,
            shrunk,
            records,
            turn,
            tallies,
        };
        let has_port = |name: &str| plan::port_for(shared.spec, &CallStep::new(name), None).is_ok();
        let mut allowed: Vec<_> = contract
            .operations
            .keys()
            .map(String::as_str)
            .filter(|it| (shared.settings.may_call)(it) && has_port(it))
            .collect();

        // What only reads is the safest to send again and again, and a list grows with whatever the run stores.
        let mut safest = allowed.clone();
        safest.sort_by_key(|name| {
            (Verb::of(name) != Verb::Read, Verb::of(name), contract.operations[*name].output.is_none())
        });
        if shared.settings.preflight {
            calls.preflight(&safest)?;
        }

        allowed.sort_by_key(|name| Verb::of(name));
        let mut links = foldhash::HashMap::<_, Vec<_>>::default();
        for link in links::all(contract).iter().filter(|it| it.role != Role::List && it.from.0 != it.to.0) {
            links.entry(link.to.0.as_str()).or_default().push(link);
        }
        let mut search =
            Search { calls: &mut calls, links, allowed: &allowed, open: Vec::new(), postponed: Vec::new() };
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

        let is_hopeless = !calls.baselines.is_empty() && !calls.baselines.values().any(|it| it.succeeds());
        if is_hopeless && shared.settings.preflight {
            // A request that could not even be made, as for a wrong `--set`, is the first thing to mend.
            let unmade =
                allowed.iter().filter_map(|name| Some(format!("{name}: {}", calls.template(name).why_invalid()?)));
            let unmade = Vec::from_iter(unmade.take(MOST_SHOWN));
            shared.health.stopped.get_or_init(|| nothing_succeeded(&crate::run::lock(&calls.tallies), unmade));
            return Err(allowed.iter().filter_map(|name| Some(calls.valid.remove(name)?.result)).collect());
        }
        Ok(calls)
    }

    /// The case that sends an operation's sample as it is, on its first port.
    pub(super) fn sample_case(&self, operation: &str) -> Case {
        let spec = self.shared.spec;
        let ports: Vec<_> = self.contract.ports_of(operation).map(|(name, _)| name).collect();
        let index = ports.iter().position(|name| spec.profile.services.contains_key(*name)).unwrap_or(0);
        let suffix = if index == 0 { String::new() } else { format!("@{}", ports[index]) };
        let id = format!("{}/valid/{operation}{suffix}", spec.name());
        // An id that is not fresh may be that of someone else's record.
        let fresh = !Verb::of(operation).only_reads() && Verb::of(operation) != Verb::Create;
        super::Baseline { fresh, ..<_>::default() }.case(
            &id,
            ports.get(index).copied(),
            &CallStep::new(operation),
            false,
        )
    }

    /// Any answer in SOAP shows that the URL and the credentials are right.
    fn preflight(&self, operations: &[&str]) -> Result<(), Vec<CaseResult>> {
        let (shared, mut first) = (self.shared, None);
        let is_usable = |name: &&&str| self.template(name).why_invalid().is_none();
        for case in operations.iter().filter(is_usable).take(PREFLIGHT_TRIES).map(|name| self.sample_case(name)) {
            let played = self.counted(&case, play_patiently(shared, &case));
            if !is_turned_away(&played) {
                let port = case.channel.as_ref().filter(|_| played.trouble.is_none() && played.refusal().is_none());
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
            let case = self.baselines[operation].case("", Some(port), &CallStep::new(operation), true);
            let played = self.counted(&case, play_patiently(self.shared, &case));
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
