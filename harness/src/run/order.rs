//! The order in which `check` plays its cases: those that differ most come first, so that a defect shows early.
//!
//! Each case has traits, such as a rule, a field's bound or a binding. The next case is the one with the most worth in
//! traits that no earlier case had, for each request that it costs. Scenarios, field cases and wire cases take turns.

use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};

use foldhash::HashSet;

use crate::engine::plan;
use crate::exchange::expectation::Expectation;
use crate::generate::Case;
use crate::generate::contract::rank;
use crate::generate::contract::risk::Effect;
use crate::spec::{Level, Spec, Step};

/// What each new trait is worth. They were tuned on the curve of faults found in docs/testing.md.
mod worth {
    pub const MESSAGE_OR_BINDING: u64 = 4000;
    pub const REQUEST: u64 = 1000;
    pub const RULE: u64 = 2000;
    pub const SCENARIO: u64 = 1500;
    pub const MATRIX_ROW: u64 = 1000;
    /// One copy of a scenario, where it is repeated over values.
    pub const COPY: u64 = 200;
    pub const PROBE: u64 = 600;
    pub const FIELD: u64 = 300;
    /// A field's bound, or its absence. These are the commonest faults.
    pub const BOUND: u64 = 2000;
    /// A kind of value, such as markup, on any field.
    pub const KIND_OF_VALUE: u64 = 1000;
    /// A listed value, on any field of its type. In a long list each is worth less.
    pub const LISTED: u64 = 1200;
    /// A restricted token, likewise.
    pub const TOKEN: u64 = 1900;
    /// Any other value on this very field.
    pub const VALUE: u64 = 100;
    /// The same on another request.
    pub const REPEAT: u64 = 20;
    /// A rule by another binding.
    pub const RULE_BY_BINDING: u64 = 30;
    /// In a smoke test, messages and bindings come before all else, and rules next.
    pub const SMOKE: u64 = 30;
}

/// A list with more entries than this is a long one.
const LONG_LIST: usize = 40;
/// The groups' shares of the requests: scenarios and valid cases, field cases, wire cases.
const SHARES: [u64; 3] = [3, 9, 1];
/// A group misses its turn while another's best case is worth this many times its own.
const OUTRANKED: u64 = 4;
/// What a second of waiting costs, at the usual rate.
const REQUESTS_PER_SECOND: usize = 10;
const BOUNDS: [&str; 5] = ["absent", "at-max", "over-max", "at-min", "under-min"];

/// How many requests a case sends to an endpoint that conforms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub usual: usize,
    /// If everything that may be refused is.
    pub most: usize,
    /// Of the usual ones, those that are due to succeed and are not only reads.
    pub changing: usize,
    /// The seconds that it waits between steps.
    pub waits: usize,
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |all, it| Self {
            usual: all.usual + it.usual,
            most: all.most + it.most,
            changing: all.changing + it.changing,
            waits: all.waits + it.waits,
        })
    }
}

pub fn cost(spec: &Spec, case: &Case) -> Cost {
    let of_step = |step: &Step| {
        let (times, waits) = (step.timing.times.max(1), step.timing.wait as usize);
        if let Some(call) = step.call() {
            let operation = spec.contract().and_then(|it| it.operations.get(&call.operation));
            let may_change_data = operation.is_some_and(|it| Effect::of(spec, it).may_change_data());
            let changes = call.violates.is_none() && may_change_data && call.probe.is_none();
            // It may need a set-up, which is known only once the run has begun.
            return Cost { usual: times, most: 3 * times, changing: if changes { times } else { 0 }, waits };
        }
        let Some((message, step)) = spec.message_sent_by(step).zip(step.request()) else {
            return Cost { usual: times, most: times, changing: 0, waits };
        };
        let (is_refusal, copies) = (
            Expectation::of_step(spec, step).is_some_and(|it| it.is_refusal),
            step.concurrent.as_ref().map_or(1, |it| it.copies),
        );
        let control_requests = usize::from(step.is_mutated() && is_refusal);
        let has_one_winner = step.concurrent.as_ref().is_some_and(|race| !race.others.0.is_empty());
        let successes = if is_refusal {
            control_requests
        } else if has_one_winner {
            1
        } else {
            copies
        };
        Cost {
            usual: times * (copies + control_requests),
            most: times * (copies + usize::from(step.is_mutated() || copies > 1)),
            changing: if spec.shapes[message].def.only_reads { 0 } else { times * successes },
            waits,
        }
    };
    played_steps(spec, case).map(of_step).sum()
}

fn played_steps<'c>(spec: &'c Spec, case: &'c Case) -> impl Iterator<Item = &'c Step> {
    case.scenario
        .steps
        .iter()
        .filter(|step| !step.timing.if_offered || plan::check_step(spec, step, case.channel.as_deref()).is_ok())
}

/// The order of a contract's cases. Within each rank the operations take turns, and so do the kinds of variation.
fn by_rank(cases: &[(usize, &Case, Cost)]) -> Vec<usize> {
    let mut counts = foldhash::HashMap::default();
    let mut turn = |case: &'_ Case| {
        let (operation, variation) =
            (case.scenario.steps[0].operation.clone(), case.id.rsplit('/').next().map(str::to_owned));
        let count: &mut usize = counts.entry((operation, variation)).or_default();
        *count += 1;
        *count
    };
    let keys: Vec<_> = cases.iter().map(|(_, case, _)| (rank(case), turn(case))).collect();
    let mut order: Vec<_> = (0..cases.len()).collect();
    order.sort_by_key(|&index| keys[index]);
    order
}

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
        Level::Should => worth / 8,
        Level::Open => worth / 100,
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
    if spec.contract().is_some() {
        return by_rank(cases);
    }
    let all: Vec<_> = cases.iter().map(|(_, case, _)| traits_of(spec, case, is_smoke)).collect();
    let mut seen = HashSet::default();
    let gain = |index: usize, seen: &HashSet<u64>| {
        let new = all[index].1.0.iter().filter(|(hash, _)| !seen.contains(hash));
        let Cost { usual, waits, .. } = cases[index].2;
        (
            new.map(|(_, worth)| worth).sum::<u64>() * 16 / (usual + waits * REQUESTS_PER_SECOND).max(1) as u64,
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
