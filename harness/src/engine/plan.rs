//! Which cases can run against an endpoint, and which is the plainest for each service.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::Shared;
use crate::generate::{Case, valid_cases};
use crate::safety::HELD_BACK;
use crate::spec::{Probe, Spec, Step, terms, variables_in};

/// Whether a case can run, found out before anything is sent.
pub fn check_needs(shared: &Shared, case: &Case) -> Result<(), String> {
    let (spec, scenario) = (shared.spec, &case.scenario);
    for step in scenario.steps.iter().filter(|step| !step.timing.if_offered) {
        check_step(spec, step, case.channel.as_deref())?;
    }
    // A sequence on records goes without the operations that it may not call. A probe of the envelope has none yet.
    let operations = scenario.steps.iter().filter(|step| step.record.as_deref() != Some(""));
    let mut operations = operations.filter_map(|step| spec.operations.find(step));
    if let Some(other) = operations.find(|it| !it.has_stated_success() && !(shared.settings.may_call)(&it.name)) {
        return Err(format!("it calls {}, which is not selected", other.name));
    }
    if let Some(reason) = why_held_back(shared, case) {
        return Err(reason);
    }
    let needs_tls = scenario.needs_tls || scenario.steps.iter().any(|step| step.probe.is_some_and(Probe::needs_tls));
    if needs_tls && !shared.target.presents_certificate() {
        return Err("the profile has no client certificate; add `cert` and `key` under [target.tls]".into());
    }
    check_given(spec, &scenario.given)?;
    check_variables(spec, scenario.variables.values().flat_map(|given| given.variables()).collect())
}

/// Why it is not safe to send a case, as far as that shows before any of it is sent.
fn why_held_back(shared: &Shared, case: &Case) -> Option<String> {
    let (spec, safety) = (shared.spec, &shared.safety);
    let changes_data = |step: &Step| match spec.operations.find(step) {
        Some(operation) if operation.has_stated_success() => !operation.only_reads,
        _ => safety.leaves_out(&step.operation),
    };
    if spec.profile.is_read_only && case.scenario.steps.iter().any(changes_data) {
        return Some(format!("{HELD_BACK}it may change data, and the run is read-only"));
    }

    // Of several valid changes, only the unsafe ones are left out. A scenario's are its writer's choice.
    let [call] = &case.scenario.steps[..] else { return None };
    let is_indivisible = call.mutate.len() == 1 || call.violates.is_some();
    let objection =
        safety.why_held_back(&call.operation).or_else(|| is_indivisible.then(|| safety.objection_to_mutation(call))?);
    objection.filter(|_| !case.is_authored(spec))
}

/// Whether the profile has the service and the fixtures that one step needs.
pub fn check_step(spec: &Spec, step: &Step, channel: Option<&str>) -> Result<(), String> {
    spec.channel_for(step, channel)?;
    let given = terms(&step.with).into_iter().chain(terms(&step.mutate));
    let mut variables: Vec<_> = given.flat_map(|(_, term)| term.variables()).collect();
    variables.extend(terms(&step.asserts).into_iter().flat_map(|(_, term)| term.variables()));

    if let Some(request) = step.request().map(|step| &spec.requests[&step.operation]) {
        check_given(spec, &request.given)?;
        let inherited = terms(&request.with).into_iter().filter(|(key, _)| !step.with.contains_key(*key));
        variables.extend(inherited.flat_map(|(_, term)| term.variables()));
        let is_sent = |key| [&request.with, &step.with, &step.mutate].iter().any(|with| with.contains_key(key));
        let fields = spec.shapes[&request.message].outline.iter();
        variables.extend(fields.filter_map(|field| field.unnamed_without.as_deref().filter(|_| is_sent(&field.key))));
    }
    check_variables(spec, variables)
}

fn check_variables(spec: &Spec, variables: Vec<&str>) -> Result<(), String> {
    let in_patterns = variables.iter().filter_map(|name| spec.fresh_pattern(name)).flat_map(|it| variables_in(it));
    let is_absent = |name: &&str| spec.profile.fixture(name).is_none() && spec.fixture(name).is_some();
    variables.iter().copied().chain(in_patterns).find(is_absent).map_or(Ok(()), |name| Err(no_fixture(name)))
}

fn no_fixture(name: &str) -> String {
    format!("the profile has no fixture `{name}`; add it under [fixtures]")
}

pub fn check_given(spec: &Spec, given: &IndexMap<String, String>) -> Result<(), String> {
    for (name, wanted) in given {
        let values: Vec<_> = spec.profile.fixture(name).into_iter().chain(spec.profile.list(name)).collect();
        if values.is_empty() {
            return Err(no_fixture(name));
        }
        if !values.contains(&wanted.as_str()) {
            return Err(format!("the fixture `{name}` does not have {wanted:?}"));
        }
    }
    Ok(())
}

/// Which step of a request's valid case sends the request itself.
pub fn own_step(spec: &Spec, valid: &Case) -> usize {
    let name = valid.id.split_once("/valid/").and_then(|(_, rest)| rest.split('@').next()).unwrap_or_default();
    spec.requests.get(name).and_then(|request| request.setup.as_ref()).map_or(0, Vec::len)
}

/// For each service that has a path of its own: the first valid case in the spec that it can run.
pub fn plainest_cases<'s>(shared: &Shared<'s>) -> Vec<(&'s str, Case)> {
    let (spec, mut valid) = (shared.spec, valid_cases(shared.spec));
    let mut plainest: Vec<(&str, Case)> = Vec::new();
    for channel in spec.channels.iter().filter(|channel| spec.services[&channel.service].linked_at.is_none()) {
        let is_own = |case: &Case| case.channel.as_ref() == Some(&channel.name) && check_needs(shared, case).is_ok();
        if plainest.iter().all(|(service, _)| *service != channel.service) {
            plainest.extend(valid.iter().position(is_own).map(|index| (&*channel.service, valid.remove(index))));
        }
    }
    plainest
}

/// The services to which these cases will send anything.
pub fn services_of<'c>(spec: &Spec, cases: impl Iterator<Item = &'c Case>) -> HashSet<String> {
    let mut services = HashSet::new();
    for case in cases {
        let steps = case.scenario.steps.iter();
        let channels = steps.filter_map(|step| spec.channel_for(step, case.channel.as_deref()).ok());
        services.extend(channels.map(|channel| channel.service.as_str()));
    }
    services.into_iter().map(str::to_owned).collect()
}
