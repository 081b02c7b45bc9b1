//! The cases that change one operation's request: its smallest and fullest forms, pairs of values, and each field alone.

use super::{Place, Portability, Template, Variation, pairs};
use crate::spec::{Contract, Spec, Step, Term, With, WsdlOperation, path};

/// The most field cases for one operation.
const MOST_CASES: usize = 600;
/// The fullest request has at most this many more elements than the sample.
const MOST_ADDED: usize = 120;

/// The variations that find most faults. A run tries them first, and an operation with too many cases keeps them.
pub const COMMONEST_FAULTS: [&str; 15] = [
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

/// An operation's cases beside its sample, each with its id less the contract's name.
pub(super) fn derive(spec: &Spec, contract: &Contract, operation: &WsdlOperation) -> Vec<(String, Step)> {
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
    let is_first = COMMONEST_FAULTS.contains(&variation.name.as_str()) || variation.name.starts_with("type-");
    match variation.violates {
        None if is_first => 0,
        Some("length" | "range" | "enumeration" | "pattern" | "required") => 0,
        None if variation.portability == Portability::Plain => 1,
        _ => 2,
    }
}

impl Template<'_> {
    /// The changes that leave out everything optional.
    pub fn smallest(&self, places: &[Place]) -> With {
        let is_optional =
            |it: &&Place| it.is_in_sample && it.min == 0 && !it.is_fixed && !path::is_within(&it.path, path::HEADER);
        let mut changes = With::new();
        for place in places.iter().filter(is_optional) {
            if !changes.keys().any(|outer| path::is_within(&place.path, outer)) {
                changes.insert(place.path.clone(), Term::Flag(false));
            }
        }
        self.valid_part(changes)
    }

    /// As many of some changes as leave the sample valid.
    pub fn valid_part(&self, changes: With) -> With {
        if self.count_violations(&changes) == Some(0) {
            return changes;
        }
        let mut kept = With::new();
        for (path, given) in changes {
            kept.insert(path, given);
            if self.count_violations(&kept) != Some(0) {
                kept.pop();
            }
        }
        kept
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
