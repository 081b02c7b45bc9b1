//! Which cases can run against an endpoint, and by which channel.

use indexmap::IndexMap;

use crate::generate::Case;
use crate::spec::{Channel, Spec, Step, terms, variables_in};

fn not_offered(service: &str) -> String {
    format!("the service `{service}` is not offered")
}

/// The channel that a step takes in a case on `preferred`, or why it has none.
pub fn channel_for<'s>(spec: &'s Spec, step: &Step, preferred: Option<&str>) -> Result<&'s Channel, String> {
    let channels = || spec.channels_of(&spec.requests[&step.send]);
    let is_offered = |channel: &&Channel| spec.profile.services.contains_key(&channel.service);
    let named = channels().find(|channel| Some(channel.name.as_str()) == step.via.as_deref().or(preferred));
    let channel = named.or_else(|| channels().find(is_offered)).or_else(|| channels().next());
    channel.filter(is_offered).ok_or_else(|| not_offered(channel.map_or("", |channel| &channel.service)))
}

/// Whether a case can run, found out before anything is sent.
pub fn check_needs(spec: &Spec, case: &Case) -> Result<(), String> {
    let scenario = &case.scenario;
    let mut variables: Vec<_> = scenario.variables.values().flat_map(|given| given.variables()).collect();
    for step in &scenario.steps {
        variables
            .extend(terms(&step.with).into_iter().chain(terms(&step.spoil)).flat_map(|(_, term)| term.variables()));
        variables.extend(terms(&step.see).into_iter().flat_map(|(_, term)| term.variables()));
        let Some(request) = spec.requests.get(&step.send) else {
            let control = spec.control_service().unwrap_or_default();
            spec.profile.services.get(control).ok_or_else(|| not_offered(control))?;
            continue;
        };
        channel_for(spec, step, case.channel.as_deref())?;
        check_given(spec, &request.given)?;
        let inherited = terms(&request.with).into_iter().filter(|(key, _)| !step.with.contains_key(*key));
        variables.extend(inherited.flat_map(|(_, term)| term.variables()));
        let is_sent = |key| [&request.with, &step.with, &step.spoil].iter().any(|with| with.contains_key(key));
        let fields = spec.shapes[&request.message].fields.iter();
        variables.extend(fields.filter_map(|field| field.unnamed_without.as_deref().filter(|_| is_sent(&field.key))));
    }
    check_given(spec, &scenario.given)?;
    let in_patterns: Vec<_> =
        variables.iter().filter_map(|name| spec.fresh_pattern(name)).flat_map(|it| variables_in(it)).collect();
    let is_absent = |name: &&str| spec.profile.fixture(name).is_none() && spec.fixture(name).is_some();
    variables.into_iter().chain(in_patterns).find(is_absent).map_or(Ok(()), |name| Err(no_fixture(name)))
}

fn no_fixture(name: &str) -> String {
    format!("the profile has no fixture `{name}`")
}

fn check_given(spec: &Spec, given: &IndexMap<String, String>) -> Result<(), String> {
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
