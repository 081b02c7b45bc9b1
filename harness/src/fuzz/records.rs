//! Random sequences of calls on a few records at once.

use fastrand::Rng;

use crate::learn::Records;
use crate::spec::{Resource, Role, Step, With};

const NAMES: [&str; 4] = ["a", "b", "c", "d"];
const LENGTHS: std::ops::Range<usize> = 4..16;
/// How often each role is drawn. Reads are added after most writes besides.
const WEIGHTS: [(Role, usize); 6] =
    [(Role::Create, 3), (Role::Read, 2), (Role::List, 1), (Role::Update, 6), (Role::Delete, 2), (Role::Use, 2)];

/// How likely each choice is.
mod chance {
    /// A write has random changes, and not only plain values.
    pub const CHANGES: f64 = 0.6;
    /// A write is followed by a read of its own record, and of each other one.
    pub const OWN_READ: f64 = 0.7;
    pub const OTHER_READ: f64 = 0.3;
    /// Several records are created at once.
    pub const AT_ONCE: f64 = 0.05;
}

/// Random changes to a call of an operation, and the kind of constraint that they break, if any.
pub type Changes<'c> = dyn FnMut(&str, &mut Rng) -> (With, Option<String>) + 'c;

pub fn draw(records: &Records, changes: &mut Changes, random: &mut Rng) -> Vec<Step> {
    let resource = &records.resource;
    let weighted = WEIGHTS.iter().flat_map(|(role, weight)| {
        resource.operations(*role).flat_map(|it| std::iter::repeat_n((it.as_str(), *role), *weight))
    });
    let (choices, reader) = (Vec::from_iter(weighted), resource.reader());

    let (mut calls, mut count) = (Vec::new(), if resource.has_records() { 0 } else { NAMES.len() });
    for _ in 0..random.usize(LENGTHS) {
        let (operation, role) =
            if count == 0 { (records.creator(), Role::Create) } else { choices[random.usize(..choices.len())] };
        if role == Role::Create && count == NAMES.len() {
            continue;
        }
        count += usize::from(role == Role::Create);
        let record = NAMES[if role == Role::Create { count - 1 } else { random.usize(..count) }];

        let mut step = records.call(operation, record, random.usize(..));
        if matches!(role, Role::Create | Role::Update | Role::Use) && random.f64() < chance::CHANGES {
            (step.mutate, step.violates) = changes(operation, random);
            // An operation that both creates and updates has two roles, and only one of them names its id.
            let own = resource.roles.iter().filter(|(name, _)| Resource::operation_of(name) == step.operation);
            own.for_each(|(_, (_, id))| drop(step.mutate.shift_remove(id)));
        } else if role == Role::Create && random.f64() < chance::AT_ONCE {
            step = step.in_copies(4);
        }
        let filter = random.choice(&records.filters).filter(|(list, _)| list == operation && random.bool());
        calls.push(filter.map_or(step, |filter| records.filtered(filter, record)));

        let is_read =
            |other: &&&str| random.f64() < if **other == record { chance::OWN_READ } else { chance::OTHER_READ };
        let reads = NAMES[..count].iter().filter(is_read).filter(|_| !matches!(role, Role::Read | Role::List));
        calls.extend(reads.filter_map(|other| Some(records.call(reader?, other, 0))));
    }

    calls.extend(NAMES[..count].iter().filter_map(|record| Some(records.call(reader?, record, 0))));
    calls.extend(resource.operations(Role::List).map(|list| records.call(list, NAMES[0], 0)));
    // Where a list stands in for a read, one call shows every record.
    calls.dedup_by(|one, other| {
        (&one.operation, &one.mutate) == (&other.operation, &other.mutate)
            && resource.role_of(&one.operation) == Some(Role::List)
    });
    calls
}
