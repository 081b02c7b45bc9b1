//! A case, the rules that it is about, and the parts that several kinds of case are made of.

use indexmap::IndexSet;

use crate::spec::{Channel, Level, Names, RequestDef, Scenario, Spec, Step, built_in_names, rule, terms};

/// One thing to find out about an endpoint.
#[derive(Clone, Debug)]
pub struct Case {
    pub id: String,
    /// Steps go by this channel where their request can, and else by the first one that is offered.
    pub channel: Option<String>,
    pub scenario: Scenario,
}

impl Case {
    pub(super) fn new(spec: &Spec, name: &str, channel: &Channel, is_usual: bool, scenario: Scenario) -> Self {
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
        // A user's service may happen to have a built-in protocol's name, but it lacks that protocol's requests.
        let is_copy = || built_in_names().any(|it| it == spec.name()) && self.has_stated_success(spec);
        !spec.files.is_built_in && !is_copy() && spec.expanded.iter().any(is_it)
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
            let others = step.concurrent.iter().flat_map(|race| &race.others.0);
            let seen = terms(&step.asserts).into_iter().filter_map(|(_, term)| term.table()?.rule.as_ref());
            let is_tested = |rule: &&String| {
                spec.rules[*rule].unsettles.is_some() || spec.judging().long_identifier.as_ref() == Some(rule)
            };
            let permitting = step.or.0.iter().filter(is_tested);
            rules.extend((step.call().is_some() || step.record.is_some()).then(|| built_in_rule(spec, step)).flatten());
            rules.extend(rules_of(spec, step).iter().chain(others).chain(seen).chain(permitting).map(String::as_str));
        }
        rules
    }
}

/// A step's own rules, or else its operation's.
pub fn rules_of<'s>(spec: &'s Spec, step: &'s Step) -> &'s [String] {
    match spec.operations.find(step) {
        Some(operation) if step.expect.0.is_empty() => &operation.expect.0,
        _ => &step.expect.0,
    }
}

pub(super) fn on_each_channel(spec: &Spec, id: &str, scenario: &Scenario) -> Vec<Case> {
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

pub(super) fn after_setup(spec: &Spec, request: &RequestDef, step: Step) -> Scenario {
    let is_due =
        step.expect.0.iter().map(|rule| &spec.rules[rule]).all(|rule| !rule.refuses && rule.level == Level::Must);
    let then = request.then.iter().filter(|_| is_due).cloned();
    Scenario {
        steps: request.setup.iter().flatten().cloned().chain([step]).chain(then).collect(),
        ..Scenario::default()
    }
}

/// Adds the rules under which the request succeeds, unless one of `rules` refuses it.
pub(super) fn with_baseline_rules(spec: &Spec, request: &RequestDef, mut rules: Vec<String>) -> Names {
    if !rules.iter().any(|rule| spec.rules[rule].refuses) {
        rules.extend(request.expect.0.iter().cloned());
    }
    Names(rules)
}

/// The rule that a call is about, if its step names none.
pub fn built_in_rule<'s>(spec: &'s Spec, call: &Step) -> Option<&'s str> {
    match call.probe {
        _ if !call.expect.0.is_empty() => None,
        _ if call.record.is_some() => Some(rule::READS_BACK),
        Some(probe) => spec.judging().probes.get(&probe).map(String::as_str),
        None if call.violates.is_some() => Some(rule::REFUSES_INVALID),
        None => Some(rule::NO_CRASH),
    }
}
