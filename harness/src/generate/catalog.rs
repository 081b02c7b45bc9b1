//! Lists the cases of a spec: all of them, or those that a run has selected.

use std::sync::Arc;

use super::case::{Case, after_setup, on_each_channel, with_baseline_rules};
use super::contract::{self, Batch};
use super::selection::{CaseIds, Selection};
use super::{fields, products};
use crate::spec::{Spec, Step};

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
    derive(spec, seed, &mut Some)
}

/// The cases that a run may want, in the same order, and the ids of all cases, wanted or not.
///
/// It gives every case that `selection` wants and some that it does not, so the caller still has to filter them.
pub fn cases_for(spec: &Arc<Spec>, seed: u64, selection: Selection) -> (Vec<Case>, CaseIds) {
    let mut put_off = Vec::new();
    let cases = derive(spec, seed, &mut |batch| {
        if selection.wants(spec, &batch) {
            return Some(batch);
        }
        put_off.push(batch);
        None
    });
    let ids = CaseIds::new(spec, &cases, put_off);
    (cases, ids)
}

/// `choose` is offered each batch of cases that is costly to derive, and gives it back to have it derived.
fn derive(spec: &Spec, seed: u64, choose: &mut dyn FnMut(Batch) -> Option<Batch>) -> Vec<Case> {
    let mut cases = valid_cases(spec);
    cases.extend(spec.contract().into_iter().flat_map(|contract| contract::cases(spec, contract, choose)));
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
