//! The order of cases whose requests the spec states: those that differ most come first, so that a defect shows early.
//!
//! Each case has traits, such as a rule, a field's bound or a binding. The next case is the one with the most worth in
//! traits that no earlier case had, for each request that it costs. Scenarios, field cases and wire cases take turns.

use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};

use foldhash::HashSet;

use super::cost::{Cost, played_steps};
use super::weights::{LONG_LIST, OUTRANKED, PRECISION, REQUESTS_PER_SECOND, SHARES, worth};
use crate::exchange::expectation::Expectation;
use crate::generate::Case;
use crate::spec::{Level, Spec, Step};

const BOUNDS: [&str; 5] = ["absent", "at-max", "over-max", "at-min", "under-min"];

/// Something that a case tries, as a hash, with what it is worth to be the first that does.
type Trait = (u64, u64);

#[derive(Default)]
struct Traits(Vec<Trait>);

impl Traits {
    fn add(&mut self, what: impl Hash, worth: u64) {
        let hash = foldhash::fast::FixedState::default().hash_one(what);
        if self.0.iter().all(|(own, _)| *own != hash) {
            self.0.push((hash, worth));
        }
    }
}

/// The cases that can fail come well before those that can only warn, and those before the ones that only record.
fn at_level(worth: u64, level: Level) -> u64 {
    match level {
        Level::Must => worth,
        Level::Should => worth / worth::SHOULD_DIVISOR,
        Level::Open => worth / worth::OPEN_DIVISOR,
    }
}

/// A case's group, as an index into `SHARES`, and its traits.
fn traits_of(spec: &Spec, case: &Case, is_smoke: bool) -> (usize, Traits) {
    let (mut traits, boost) = (Traits::default(), if is_smoke { worth::SMOKE } else { 1 });
    let mut level = Level::Must;
    for step in played_steps(spec, case).filter_map(Step::request) {
        let message = Some(spec.requests[&step.operation].message.as_str());
        level = Expectation::of_step(spec, step).map_or(level, |it| it.level.min(level));
        let channel = spec.channel_for(step, case.channel.as_deref()).map_or("", |channel| &channel.name);
        // A mutated request may be refused before its message or binding is put to the test.
        if level == Level::Must {
            traits.add(("message", message), worth::MESSAGE_OR_BINDING * boost * boost);
            traits.add(("binding", channel), worth::MESSAGE_OR_BINDING * boost * boost);
            traits.add(("request", &step.operation), worth::REQUEST);
        } else if is_smoke {
            traits.add(("message in doubt", message), worth::MESSAGE_OR_BINDING * boost);
        }
    }
    for rule in case.rules(spec) {
        let level = spec.rules[rule].level;
        traits.add(("rule", rule), at_level(worth::RULE * boost, level));
        traits.add(("rule", rule, &case.channel), at_level(worth::RULE_BY_BINDING, level));
    }

    let id = case.id.split('@').next().unwrap_or_default();
    let mut own = Traits::default();
    own.add(id, worth::REPEAT);
    let group = match id.split('/').skip(1).collect::<Vec<_>>()[..] {
        ["field", request, ref path @ .., variation] => {
            field_traits(spec, request, &path.join("/"), variation, &mut own);
            1
        }
        ["wire", _, probe] => {
            own.add(("probe", probe), worth::PROBE);
            own.add(("probe", probe, &case.channel), worth::VALUE);
            2
        }
        _ => {
            let mut scenarios =
                spec.scenarios.keys().filter(|name| id.split_once('/').is_some_and(|it| it.1.starts_with(*name)));
            if let Some(scenario) = scenarios.next_back() {
                own.add(("scenario", scenario), worth::SCENARIO);
                own.add(("copy", id), worth::COPY);
            }
            case.scenario.covers.0.iter().for_each(|row| own.add(("row", row), worth::MATRIX_ROW));
            0
        }
    };
    traits.0.extend(own.0.into_iter().map(|(hash, worth)| (hash, at_level(worth, level))));
    (group, traits)
}

fn field_traits(spec: &Spec, request: &str, key: &str, variation: &str, traits: &mut Traits) {
    let Some(request) = spec.requests.get(request) else { return };
    let Some(field) = spec.shapes[&request.message].field(key) else { return };
    traits.add(("field", key), worth::FIELD);

    let types = || field.constraints().filter_map(|constraint| spec.type_of(constraint));
    let values = types().map(|it| it.values().len()).max().unwrap_or(0);
    let tokens = types().flat_map(|it| &it.restricted).map(|it| it.tokens.len()).sum();
    let in_list = |worth: u64, entries: usize| worth * LONG_LIST.pow(2) as u64 / entries.max(LONG_LIST).pow(2) as u64;
    match variation.split_once('-') {
        _ if BOUNDS.contains(&variation) || variation == "unlisted" => {
            traits.add(("bound", key, variation), worth::BOUND / 2);
            // Each message is likely to have its own check that a field is there.
            let owner = if variation == "absent" { Some(&request.message) } else { None };
            traits.add(("bound", key, variation, owner, field.constraint.type_id), worth::BOUND / 2);
        }
        Some(("is" | "unlisted", _)) => {
            traits.add(("listed", field.constraint.type_id, variation), in_list(worth::LISTED, values))
        }
        Some(("holds", _)) => {
            traits.add(("token", field.constraint.type_id, variation), in_list(worth::TOKEN, tokens));
            traits.add(("tokens", key), worth::BOUND);
            traits.add(("token", key, variation), worth::VALUE);
        }
        _ => {
            traits.add(("kind", variation), worth::KIND_OF_VALUE);
            traits.add(("value", key, variation), worth::VALUE);
        }
    }
}

/// The places of `cases`, in the order to play them. Each comes with its cost.
pub fn order(spec: &Spec, cases: &[(usize, &Case, Cost)], is_smoke: bool) -> Vec<usize> {
    let all: Vec<_> = cases.iter().map(|(_, case, _)| traits_of(spec, case, is_smoke)).collect();
    let mut seen = HashSet::default();
    let gain = |index: usize, seen: &HashSet<u64>| {
        let new = all[index].1.0.iter().filter(|(hash, _)| !seen.contains(hash));
        let Cost { usual, waits, .. } = cases[index].2;
        (
            new.map(|(_, worth)| worth).sum::<u64>() * PRECISION / (usual + waits * REQUESTS_PER_SECOND).max(1) as u64,
            std::cmp::Reverse(index),
        )
    };

    // A gain only ever falls, so a heap's top needs working out again, and the rest can wait.
    let mut heaps: [BinaryHeap<_>; 3] = Default::default();
    (0..cases.len()).for_each(|index| heaps[all[index].0].push(gain(index, &seen)));
    let (mut spent, mut order) = ([0; 3], Vec::with_capacity(cases.len()));
    loop {
        for heap in &mut heaps {
            while let Some(mut top) = heap.peek_mut().filter(|top| gain(top.1.0, &seen) != **top) {
                *top = gain(top.1.0, &seen);
            }
        }
        let Some(best) = heaps.iter().filter_map(|heap| Some(heap.peek()?.0)).max() else { return order };
        let ready = (0..heaps.len()).filter(|&group| heaps[group].peek().is_some_and(|top| top.0 * OUTRANKED >= best));
        let group = ready.min_by_key(|&group| spent[group] / SHARES[group]).unwrap_or_default();

        let Some((_, std::cmp::Reverse(index))) = heaps[group].pop() else { return order };
        seen.extend(all[index].1.0.iter().map(|(hash, _)| *hash));
        spent[group] += cases[index].2.usual as u64;
        order.push(index);
    }
}
