//! Cases derived from a spec, and the values that fill them.
//!
//! `variations` lists the values worth trying for a type, and `fields` makes a case of each by asking the validator
//! what it breaks. `strategies` and `messages` draw the same at random, for the fuzzer, and `simplify` shrinks a value. `variables` fills in a step's
//! values when it is played. `ordinary` gives the preflight plainer values to try. `contract` makes the requests and
//! cases of a WSDL's operations.

pub mod contract;
mod fields;
pub mod messages;
pub mod ordinary;
mod products;
pub mod simplify;
pub mod strategies;
mod variables;
mod variations;

use indexmap::IndexSet;

pub use variables::{Identifiers, Unset, Variables};

use crate::spec::{Channel, Level, Names, RequestDef, Scenario, Spec, Step, terms};

/// One thing to find out about an endpoint.
#[derive(Clone, Debug)]
pub struct Case {
    pub id: String,
    /// Steps go by this channel where their request can, and else by the first one that is offered.
    pub channel: Option<String>,
    pub scenario: Scenario,
}

impl Case {
    fn new(spec: &Spec, name: &str, channel: &Channel, is_usual: bool, scenario: Scenario) -> Self {
        let suffix = if is_usual { String::new() } else { format!("@{}", channel.name) };
        Self { id: format!("{}/{name}{suffix}", spec.name()), channel: Some(channel.name.clone()), scenario }
    }

    /// Whether it is a scenario that a user has written. A copy of a built-in spec has none of those.
    pub fn is_authored(&self, spec: &Spec) -> bool {
        let Some(name) = self.id.strip_prefix(spec.name()).and_then(|it| it.strip_prefix('/')) else { return false };
        let is_it = |(id, suffix, scenario): &(String, String, Scenario)| {
            let rest = name.strip_prefix(id.as_str()).and_then(|it| it.strip_prefix(suffix.as_str()));
            rest.is_some_and(|it| it.is_empty() || it.starts_with('@')) && *scenario == self.scenario
        };
        let is_own_spec = spec.contract().is_some() || crate::spec::built_in_names().all(|it| it != spec.name());
        !spec.files.is_built_in && is_own_spec && spec.expanded.iter().any(is_it)
    }

    /// Whether the spec states a request that succeeds for each of its operations. If not, the case is played on top of
    /// the requests that the run has found to succeed.
    pub fn has_stated_success(&self, spec: &Spec) -> bool {
        self.scenario.steps.iter().all(|step| spec.operations.find(step).is_some_and(|it| it.has_stated_success()))
    }

    /// The rules that its steps name, the last step's first.
    pub fn rules<'c>(&'c self, spec: &'c Spec) -> IndexSet<&'c str> {
        let mut rules = IndexSet::new();
        for step in self.scenario.steps.iter().rev() {
            let others = step.request().into_iter().flat_map(|it| &it.concurrent).flat_map(|race| &race.others.0);
            let seen = terms(&step.asserts).into_iter().filter_map(|(_, term)| term.table()?.rule.as_ref());
            let is_tested = |rule: &&String| {
                spec.rules[*rule].unsettles.is_some() || spec.judging().long_identifier.as_ref() == Some(rule)
            };
            let permitting = step.request().into_iter().flat_map(|it| &it.or.0).filter(is_tested);
            rules.extend(step.call().and_then(|call| contract::built_in_rule(spec, call)));
            rules.extend(rules_of(spec, step).iter().chain(others).chain(seen).chain(permitting).map(String::as_str));
        }
        rules
    }
}

/// A step's own rules, or else its request's.
pub fn expected_rules<'s>(spec: &'s Spec, step: &'s Step) -> &'s [String] {
    if step.expect.0.is_empty() { &spec.requests[&step.operation].expect.0 } else { &step.expect.0 }
}

/// The same for a step of either kind.
pub fn rules_of<'s>(spec: &'s Spec, step: &'s Step) -> &'s [String] {
    step.request().map_or(&step.expect.0, |step| expected_rules(spec, step))
}

/// Each request as it stands, on each of its channels.
pub fn valid_cases(spec: &Spec) -> Vec<Case> {
    let mut cases = Vec::new();
    for (name, request) in &spec.requests {
        let scenario = after_setup(spec, request, Step::sending(name));
        let on = |(index, channel)| Case::new(spec, &format!("valid/{name}"), channel, index == 0, scenario.clone());
        cases.extend(spec.channels_of(request).enumerate().map(on));
    }
    cases
}

/// Every case of a spec: its valid requests, its scenarios, its further products, then each request's derived cases.
pub fn cases(spec: &Spec, seed: u64) -> Vec<Case> {
    let mut cases = valid_cases(spec);
    cases.extend(spec.contract().into_iter().flat_map(|contract| contract::cases(spec, contract)));
    for (id, suffix, scenario) in &spec.expanded {
        let differs = |(name, wanted): (&String, &String)| spec.profile.fixture(name).is_some_and(|it| it != wanted);
        // A scenario for another configuration does not apply, so it is not even skipped.
        if !scenario.given.iter().any(differs) {
            cases.extend(on_each_channel(spec, &format!("{id}{suffix}"), scenario));
        }
    }
    cases.extend(products::cases(spec));
    for (name, request) in &spec.requests {
        let derived = fields::derive(spec, name, request, seed);
        for (index, channel) in spec.channels_of(request).enumerate() {
            let mut add = |id: &str, scenario| cases.push(Case::new(spec, id, channel, index == 0, scenario));
            // What an open rule records is the same whichever way the request travels.
            for case in derived.iter().filter(|case| index == 0 || !case.is_open) {
                add(&format!("field/{name}/{}", case.name), case.scenario.clone());
            }
            if request.vary.is_none() {
                for (probe, rule) in spec.probes_of(&spec.services[&channel.service]) {
                    let rule = request.interpretations.get(&format!("wire/{}", probe.name())).unwrap_or(rule);
                    let expect = with_baseline_rules(spec, request, vec![rule.clone()]);
                    let step = Step { probe: Some(probe), expect, ..Step::sending(name) };
                    add(&format!("wire/{name}/{}", probe.name()), after_setup(spec, request, step));
                }
            }
        }
    }
    cases
}

fn on_each_channel(spec: &Spec, id: &str, scenario: &Scenario) -> Vec<Case> {
    let free = scenario
        .requests()
        .filter(|step| step.via.is_none() && !step.timing.if_offered)
        .filter_map(|step| spec.requests.get(&step.operation));
    let usual: Vec<_> = free.clone().filter_map(|request| spec.channels_of(request).next()).collect();
    let Some(main) = usual.last() else {
        return vec![Case { id: format!("{}/{id}", spec.name()), channel: None, scenario: scenario.clone() }];
    };
    let mut seen: IndexSet<_> = usual.iter().map(|channel| &channel.name).collect();
    let others = free.flat_map(|request| spec.channels_of(request)).filter(|channel| seen.insert(&channel.name));
    let others = others.map(|channel| Case::new(spec, id, channel, false, scenario.clone()));
    std::iter::once(Case::new(spec, id, main, true, scenario.clone())).chain(others).collect()
}

fn after_setup(spec: &Spec, request: &RequestDef, step: Step) -> Scenario {
    let is_due =
        step.expect.0.iter().map(|rule| &spec.rules[rule]).all(|rule| !rule.refuses && rule.level == Level::Must);
    let then = request.then.iter().filter(|_| is_due).cloned();
    Scenario {
        steps: request.setup.iter().flatten().cloned().chain([step.into()]).chain(then).collect(),
        ..Scenario::default()
    }
}

/// Adds the rules under which the request succeeds, unless one of `rules` refuses it.
fn with_baseline_rules(spec: &Spec, request: &RequestDef, mut rules: Vec<String>) -> Names {
    if !rules.iter().any(|rule| spec.rules[rule].refuses) {
        rules.extend(request.expect.0.iter().cloned());
    }
    Names(rules)
}
