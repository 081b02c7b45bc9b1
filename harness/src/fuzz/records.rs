//! The generator of random sequences of calls on a few records at once.

use fastrand::Rng;

use super::job::{Generator, Job, random_for};
use super::steered::SteeredCalls;
use crate::generate::Case;
use crate::learn::{Calls, Records};
use crate::spec::{Resource, Role, Step, rule};

/// A sequence is some twenty requests, so with this weight sequences are about half of a run.
const WEIGHT: u32 = 6;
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

/// Draws and plays sequences on each kind of record that the run has learnt.
pub struct RecordSequences<'s, 'r> {
    calls: &'s Calls<'r>,
    kinds: Vec<&'s Records>,
    /// Gives the writes their random edits.
    steered: &'s SteeredCalls<'s, 'r>,
}

impl<'s, 'r> RecordSequences<'s, 'r> {
    pub fn new(calls: &'s Calls<'r>, steered: &'s SteeredCalls<'s, 'r>) -> Self {
        Self { calls, kinds: calls.all_records().collect(), steered }
    }
}

impl Generator for RecordSequences<'_, '_> {
    fn weight(&self) -> u32 {
        if self.kinds.is_empty() { 0 } else { WEIGHT }
    }

    fn play(&self, job: &mut Job, number: u64, _: Option<Case>) {
        let random = &mut random_for(job.shared.settings.seed, number);
        let Some(records) = random.choice(&self.kinds) else { return };
        let played = self.calls.play_sequence("", records, &draw(records, self.steered, random));
        job.note_case(number, &played.result, rule::INFERRED);
        job.findings.keep_first_of_its_defect(played.result, None);
    }
}

/// Random calls with reads among them, and at the end a read of every record and every list.
fn draw(records: &Records, steered: &SteeredCalls, random: &mut Rng) -> Vec<Step> {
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
            (step.mutate, step.violates) = steered.edits_for(operation, random);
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
