//! The order of cases whose requests a run has to find: plain ones first, and those that may leave bad data last.

use super::weights::rank;
use crate::generate::Case;
use crate::generate::contract::{COMMONEST_FAULTS, life_cycle};

/// The variations whose values stacks may store wrongly.
const UNUSUAL: [&str; 18] = [
    "blank",
    "padded",
    "carriage-return",
    "past-53-bits",
    "past-64-bits",
    "tiny",
    "many-digits",
    "exponent",
    "huge",
    "infinity",
    "negative-infinity",
    "nan",
    "first-year",
    "last-year",
    "year-10000",
    "negative-year",
    "nanoseconds",
    "end-of-day",
];

/// The cases about a kind of record as a whole.
const WHOLE_RECORD: [&str; 8] = [
    life_cycle::LIFE_CYCLE,
    life_cycle::DELETES,
    life_cycle::FILTERS,
    life_cycle::PAGES,
    life_cycle::SMALLEST,
    life_cycle::OWNER_CHANGED,
    life_cycle::OWNER_DELETED,
    "ids",
];

/// The places of `cases`, in the order to play them. Within a rank the operations take turns, and so do the kinds of
/// variation.
pub fn order(cases: &[&Case]) -> Vec<usize> {
    let mut counts = foldhash::HashMap::<_, usize>::default();
    let mut keys = Vec::new();
    for case in cases {
        let turn = counts
            .entry((case.scenario.steps.first().map(|it| &it.operation), case.id.rsplit('/').next()))
            .or_default();
        *turn += 1;
        keys.push((rank_of(case), *turn));
    }

    let mut order: Vec<_> = (0..cases.len()).collect();
    order.sort_by_key(|&index| keys[index]);
    order
}

fn rank_of(case: &Case) -> usize {
    let (group, last) = (case.id.split('/').nth(1), case.id.rsplit('/').next().unwrap_or_default());
    let Some(call) = case.scenario.calls().next_back() else { return rank::PLAIN };
    let is_common = COMMONEST_FAULTS.contains(&last) || last.starts_with("value-") || last.starts_with("type-");
    match () {
        _ if last.starts_with("all-at-") => rank::COMBINED,
        _ if group == Some("state") => match (case.id.split('/').nth(3), last) {
            (Some(name), _) if WHOLE_RECORD.contains(&name) => rank::PLAIN,
            (_, life_cycle::REFUSED) => rank::INVALID,
            (writer, _) if writer != case.scenario.calls().next().map(|create| &*create.operation) => {
                rank::READ_AFTER_UPDATE
            }
            (_, "at-max") => rank::OTHER_VARIATION,
            _ => rank::READ_AFTER_CREATE,
        },
        _ if !matches!(group, Some("field" | "wire")) => rank::PLAIN,
        _ if call.violates.is_some() => rank::INVALID,
        _ if call.probe.is_some() => rank::PROBE,
        _ if last.starts_with("pairs-") => rank::COMBINED,
        _ if is_common => rank::COMMON_VARIATION,
        _ if UNUSUAL.contains(&last) => rank::UNUSUAL_VALUE,
        _ => rank::OTHER_VARIATION,
    }
}
