//! Shrinks a sequence of calls on records.

use std::ops::Range;

use indexmap::IndexSet;

use super::shrinker::{Failure, Part, Shrinkable};
use super::steps::{CaseOf, Sender};
use crate::engine::play::Played;
use crate::exchange::wsdl::describe_changes;
use crate::generate::Case;
use crate::generate::contract::{literal, overlaid};
use crate::results::{Finding, defect_id};
use crate::spec::{Spec, Step, path, rule};

/// A defect's id names at most so many fields of the write that brings it about.
const MOST_NAMED_FIELDS: usize = 3;

/// If a sequence shows a defect that no earlier one has, the result is that of its shortest form.
pub fn shrink_sequence(sender: &Sender, steps: &[Step], mut played: Played) -> Played {
    let known = &sender.shared.known_defects;
    let with_shrunk_id = |it: Finding| Finding { defect: known.shrunk_id(&it).unwrap_or(it.defect), ..it };
    let Some(index) = played.result.findings.iter().position(|it| known.shrunk_id(it).is_none()) else {
        played.result.findings = played.result.findings.into_iter().map(with_shrunk_id).collect();
        if !played.result.findings.is_empty() {
            played.result.mark_as_repeat();
        }
        return played;
    };

    let finding = played.result.findings[index].clone();
    let is_about_a_record = rule::INFERRED.contains(&finding.rule.as_str());
    let Failure { case: shortest, played: mut shrunk, is_confirmed } = sender.shrink(Failure {
        case: Sequence { case_of: sender.case_of, steps: steps.to_vec(), blames_plain_values: !is_about_a_record },
        played: Played { result: played.result.clone().about(index), ..played.clone() },
        is_confirmed: false,
    });
    if is_confirmed && !is_about_a_record {
        name_the_earlier_write(sender.shared.spec, &shortest.steps, &mut shrunk.result.findings[0]);
    }
    known.note_shrunk(&finding, &shrunk.result.findings[0]);

    // Its other defects are named too, though the shortest form may not have their requests.
    let is_another =
        |it: &Finding| it.level < finding.level || (it.level == finding.level && it.defect != finding.defect);
    let others = played.result.findings.into_iter().filter(is_another);
    shrunk.result.findings.extend(others.map(|it| Finding { exchange: None, ..with_shrunk_id(it) }));
    Played { transcripts: played.transcripts, ..shrunk }
}

/// A crash or a wrong reply that an earlier write brings about is that write's defect too.
fn name_the_earlier_write(spec: &Spec, steps: &[Step], finding: &mut Finding) {
    let Some(write) = steps.iter().rev().skip(1).find(|it| !it.mutate.is_empty()) else { return };
    let summary = finding.summary.replace(" on its sample request", "").replace(" to its sample request", "");
    finding.summary =
        format!("{summary}, after {} with {}", write.operation, describe_changes(literal(&write.mutate).entries()));
    if finding.reply_field.is_empty() {
        let fields = Vec::from_iter(write.mutate.keys().take(MOST_NAMED_FIELDS).map(|it| path::field(it))).join("+");
        finding.defect = defect_id(spec.name(), &finding.rule, &format!("{}/after/{fields}", finding.request));
    }
}

/// Steps whose edits are their `mutate`.
#[derive(Clone)]
pub(super) struct Sequence<'s> {
    pub case_of: CaseOf<'s>,
    pub steps: Vec<Step>,
    /// The values in the last step's `with` count as edits too. A crash may come from a plain value as well as from an
    /// unusual one, and its defect must have the id that the same call would give it alone.
    pub blames_plain_values: bool,
}

impl Sequence<'_> {
    fn records(&self) -> IndexSet<&Option<String>> {
        self.steps.iter().map(|step| &step.record).collect()
    }
}

/// The changes that make up one violation go together, so they count as one edit.
fn count_edits(step: &Step) -> usize {
    if step.violates.is_some() { 1 } else { step.mutate.len() }
}

impl Shrinkable for Sequence<'_> {
    fn case(&self) -> Case {
        (self.case_of)(&self.steps)
    }

    fn count(&self, part: Part) -> usize {
        match part {
            Part::Records => self.records().len(),
            Part::Steps => self.steps.len(),
            Part::Edits => self.steps.iter().map(count_edits).sum(),
        }
    }

    fn without(&self, part: Part, gone: Range<usize>) -> Option<Self> {
        let (mut steps, mut stays) = (self.steps.clone(), (0..).map(|index| !gone.contains(&index)));
        match part {
            Part::Records => {
                let records = self.records();
                steps.retain(|step| records.get_index_of(&step.record).is_some_and(|index| !gone.contains(&index)));
            }
            Part::Steps => steps.retain(|_| stays.next() == Some(true)),
            Part::Edits => {
                for step in &mut steps {
                    if step.violates.is_none() {
                        step.mutate.retain(|_, _| stays.next() == Some(true));
                    } else if stays.next() == Some(false) {
                        (step.mutate, step.violates) = Default::default();
                    }
                }
            }
        }
        (!steps.is_empty()).then_some(Self { steps, ..*self })
    }

    fn alternatives(&self) -> impl Iterator<Item = Self> {
        let mut other = self.clone();
        if let Some(last) = other.steps.last_mut().filter(|it| self.blames_plain_values && it.violates.is_none()) {
            let (linked, plain) =
                std::mem::take(&mut last.with).into_iter().partition(|(_, it)| !it.variables().is_empty());
            (last.with, last.mutate) = (linked, overlaid(&plain, &last.mutate));
        }
        (other.steps != self.steps).then_some(other).into_iter()
    }
}
