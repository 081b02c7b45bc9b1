//! The cases of `check` for a contract. Each is one call, and its id follows from the contract alone.

use super::{Place, Portability, Template, Variation, life_cycle, pairs};
use crate::generate::Case;
use crate::generate::operation_fields::OperationFields;
use crate::spec::{Contract, Port, Scenario, Spec, Step, With, WsdlOperation, path, rule};

/// The name that a case about the envelope has in place of an operation's. A run picks one that it has seen succeed.
pub const WIRE: &str = "";
/// The most field cases for one operation.
const MOST_CASES: usize = 600;
/// The fullest request has at most this many more elements than the sample.
const MOST_ADDED: usize = 120;

/// The variations that find most faults, in the order in which a run tries them.
const FIRST: [&str; 15] = [
    "absent",
    "present",
    "nil",
    "empty",
    "zero",
    "value",
    "type",
    "false",
    "negative",
    "at-max",
    "at-min",
    "non-ascii",
    "markup",
    "leap-day",
    "two",
];

/// Where a case comes in a run: the lower, the sooner.
///
/// What may leave bad data behind comes after every plain request, so that no reply to one of those is spoilt by it.
pub fn rank(case: &Case) -> usize {
    let (group, last) = (case.id.split('/').nth(1), case.id.rsplit('/').next().unwrap_or_default());
    let Some(call) = case.scenario.calls().next_back() else { return 0 };
    match () {
        // By then it is known which single changes are refused, and these can go without them.
        _ if last.starts_with("all-at-") => 2,
        _ if group == Some("state") => match (case.id.split('/').nth(3), last) {
            (
                Some(
                    life_cycle::LIFE_CYCLE
                    | life_cycle::DELETES
                    | life_cycle::FILTERS
                    | life_cycle::PAGES
                    | life_cycle::SMALLEST
                    | life_cycle::OWNER_CHANGED
                    | life_cycle::OWNER_DELETED
                    | "ids",
                ),
                _,
            ) => 0,
            (_, life_cycle::REFUSED) => 7,
            // The first case to show a defect is the one that is shrunk, and a create takes fewer steps than an update.
            (writer, _) if writer != case.scenario.calls().next().map(|create| &*create.operation) => 5,
            (_, "at-max") => 3,
            _ => 4,
        },
        _ if !matches!(group, Some("field" | "wire")) => 0,
        _ if call.violates.is_some() => 7,
        _ if call.probe.is_some() => 8,
        _ if last.starts_with("pairs-") => 2,
        _ if FIRST.iter().any(|it| {
            last == *it
                || last.strip_prefix(it).is_some_and(|rest| rest.starts_with('-') && matches!(*it, "value" | "type"))
        }) =>
        {
            1
        }
        _ if UNUSUAL.contains(&last) => 6,
        _ => 3,
    }
}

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

pub fn cases(spec: &Spec, contract: &Contract) -> Vec<Case> {
    let case = |name: String, port: &String, call: Step| Case {
        id: format!("{}/{name}", spec.name()),
        channel: Some(port.clone()),
        scenario: Scenario { steps: vec![call.into()], ..Scenario::default() },
    };
    let suffix = |index, port| if index == 0 { String::new() } else { format!("@{port}") };

    let mut cases = Vec::new();
    for (name, operation) in &contract.operations {
        let mut ports: Vec<_> = contract.ports_of(name).map(|(port, _)| port).collect();
        for (index, port) in ports.iter().enumerate() {
            cases.push(case(format!("valid/{name}{}", suffix(index, *port)), port, Step::calling(name)));
        }

        // Ports that share an operation share its code, so the first that is offered gets the rest.
        ports.sort_by_key(|port| !spec.profile.services.contains_key(*port));
        if let Some(port) = ports.first() {
            cases.extend(derived(spec, contract, operation).into_iter().map(|(name, call)| case(name, port, call)));
        }
    }

    cases.extend(life_cycle::cases(spec));

    // A one-way operation has no way to say what it made of an envelope.
    let can_answer = |port: &Port| port.actions.keys().any(|name| contract.operations[name].output.is_some());
    for (index, port) in contract.ports.iter().filter(|(_, port)| can_answer(port)).map(|(name, _)| name).enumerate() {
        for probe in spec.probes_of(&spec.services[port]).into_keys() {
            let call = Step { probe: Some(probe), ..Step::calling(WIRE) };
            cases.push(case(format!("wire/{}{}", probe.name(), suffix(index, port)), port, call));
        }
    }
    cases
}

/// An operation's cases beside its sample, each with its id less the contract's name.
fn derived(spec: &Spec, contract: &Contract, operation: &WsdlOperation) -> Vec<(String, Step)> {
    let (name, template) = (&operation.name, Template::request(contract, operation, &spec.profile.values));
    if template.why_invalid().is_some() {
        return Vec::new();
    }
    let (places, has_more_places) = template.places();
    let varied: Vec<_> = places.iter().map(|place| (place, template.variations(place, &places))).collect();

    let whole = |mutate: With| Step { mutate, ..Step::calling(name) };
    let extremes = [
        ("smallest", template.smallest(&places)),
        ("fullest", fullest(template, &varied)),
        ("all-at-max", all_at_once(template, &varied, "at-max")),
        ("all-at-min", all_at_once(template, &varied, "at-min")),
    ];
    let extremes = extremes.into_iter().filter(|(_, changes)| !changes.is_empty());
    let mut calls: Vec<_> = extremes.map(|(own, changes)| (format!("valid/{name}/{own}"), whole(changes))).collect();
    let rows = (1..).zip(pairs::covering(template, &varied));
    calls.extend(rows.map(|(number, changes)| (format!("field/{name}/pairs-{number}"), whole(changes))));

    let own = varied
        .into_iter()
        .flat_map(|(place, all)| all.into_iter().map(move |it| (place.path.clone(), Some(place), it)));
    let general = template.general_violations(&places).into_iter().map(|(path, it)| (path, None, it));
    let mut fields: Vec<_> = general.chain(own).enumerate().collect();
    let count = fields.len();
    fields.sort_by_key(|(_, (_, place, variation))| (worth(variation), place.map_or(0, Place::depth)));
    fields.truncate(MOST_CASES);
    fields.sort_by_key(|(index, _)| *index);

    let mut taken = foldhash::HashSet::default();
    for (_, (path, place, Variation { name: own, changes, violates, .. })) in fields {
        let mut id = format!("field/{name}/{}", path::join(&path, &own));
        while !taken.insert(id.clone()) {
            id.push('_');
        }
        let rule = place.filter(|_| violates.is_some()).and_then(|it| contract.limit_rules.get(&it.declaration));
        let (with, violates) = (place.map(Place::presence).unwrap_or_default(), violates.map(str::to_owned));
        let expect = crate::spec::Names(Vec::from_iter(rule.cloned()));
        calls.push((id, Step { with, violates, expect, ..whole(changes) }));
    }

    let too_many = (count > MOST_CASES).then(|| format!("{} of its {count} field cases", count - MOST_CASES));
    let too_deep = has_more_places.then(|| format!("the fields past its first {}", places.len()));
    let left_out = Vec::from_iter(too_many.into_iter().chain(too_deep)).join(", and ");
    if !left_out.is_empty() {
        operation.left_out.get_or_init(|| left_out);
    }
    calls
}

/// Which cases an operation keeps if it has too many: the lower, the surer.
fn worth(variation: &Variation) -> u8 {
    let is_first = FIRST.contains(&variation.name.as_str()) || variation.name.starts_with("type-");
    match variation.violates {
        None if is_first => 0,
        Some("length" | "range" | "enumeration" | "pattern" | "required") => 0,
        None if variation.portability == Portability::Plain => 1,
        _ => 2,
    }
}

/// Every field of the sample at one of its bounds, for code that adds, multiplies or joins them.
fn all_at_once(template: Template, varied: &[(&Place, Vec<Variation>)], bound: &str) -> With {
    let in_sample = varied.iter().filter(|(place, _)| place.is_in_sample).flat_map(|(_, all)| all);
    let changes: With = in_sample
        .filter(|it| it.name == bound && it.portability == Portability::Plain)
        .flat_map(|it| it.changes.clone())
        .collect();
    if changes.len() > 1 { template.valid_part(changes) } else { With::new() }
}

/// The changes that add every optional element, and a second item to each list.
fn fullest(template: Template, varied: &[(&Place, Vec<Variation>)]) -> With {
    let mut chosen: Vec<_> = varied.iter().map(|(place, _)| *place).filter(|place| place.is_in_sample).collect();
    let mut changes = With::new();
    for (place, variations) in varied.iter().filter(|(place, _)| place.context.is_empty()) {
        if changes.len() < MOST_ADDED && chosen.iter().all(|other| other.goes_with(place)) {
            let added = variations.iter().filter(|it| matches!(it.name.as_str(), "present" | "two"));
            changes.extend(added.flat_map(|it| it.changes.clone()));
            chosen.push(place);
        }
    }
    template.valid_part(changes)
}
