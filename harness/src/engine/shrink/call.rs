//! Shrinks a single call: first to the edits that cause its failure, and for the fuzzer to the plainest request too.

use std::ops::Range;

use super::shrinker::{Failure, Part, Shrinkable};
use super::steps::{CaseOf, Sender};
use crate::engine::play::Played;
use crate::generate::Case;
use crate::generate::contract::{Template, overlaid};
use crate::generate::operation_fields::OperationFields;
use crate::results::{CaseResult, Verdict};
use crate::spec::{Given, Level, Step, Term, With, path, rule};
use crate::threads::lock;

/// How far to shrink a call.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    /// Find the edits that cause the failure, as those name its defect.
    Cause,
    /// If that defect has not been reported, also leave out optional elements and simplify values.
    PlainestRequest,
}

/// Shrinks a call for its worst finding. Gives the step with only the edits that are to blame, and how that went.
pub fn shrink_call(sender: &Sender, template: Template, step: &Step, played: Played, goal: Goal) -> (Step, Played) {
    // A dropped connection or an error page has been sent again already, to tell it from trouble in the environment.
    let failure = Failure { case: step.clone(), is_confirmed: played.trouble.is_some(), played };
    let Failure { case: step, played, is_confirmed } = find_cause(sender, failure);

    let result = &played.result;
    let is_new = result.findings.first().is_some_and(|it| !sender.shared.known_defects.is_reported(it));
    // Each try of a call that gets no response would be another wait.
    if goal == Goal::Cause || !is_new || result.is_repeat || result.is_flaky || played.answer.is_none() {
        return (step, played);
    }

    let (cause, optional) = (result.findings[0].clone(), template.smallest(&template.places().0));
    let request = Request { sender, template, optional: &optional, step: step.clone(), left_out: With::new() };
    let mut played = sender.shrink(Failure { case: request, played, is_confirmed }).played;
    if played.result.findings[0].rule == cause.rule {
        played.result.findings[0].defect = cause.defect;
    }
    (step, played)
}

fn find_cause(sender: &Sender, mut failure: Failure<Step>) -> Failure<Step> {
    let (shared, step, id) = (sender.shared, &failure.case, failure.played.result.id.clone());
    // A violation has one edit, and a step that names its rules is about those.
    let is_plain = step.violates.is_none() && step.expect.0.is_empty();
    let Some(finding) = failure.played.result.findings.first().filter(|it| is_plain && it.request == step.operation)
    else {
        return failure;
    };
    if step.probe.is_none()
        && let Some(defect) = shared.known_defects.explaining(shared.spec, &id, step, finding)
    {
        failure.played.result.findings[0].defect = defect;
        failure.played.result.mark_as_repeat();
        return failure;
    }

    // The call succeeded without edits at the start, and is worth trying so again only if bad data may be stored.
    let judging = shared.spec.judging();
    let may_be_bad_data = [rule::NO_CRASH, &judging.answers, &judging.readable].contains(&&*finding.rule)
        && finding.level == Level::Must
        && !lock(&shared.health.checks.doubtful_fields).is_empty();
    let fewest = usize::from(!may_be_bad_data && (step.probe.is_none() || step.mutate.is_empty()));
    let edits = Edits { case_of: sender.case_of, step: step.clone(), fewest };
    if edits.count(Part::Edits) > fewest {
        let shrunk = sender.shrink(Failure { case: edits, played: failure.played, is_confirmed: failure.is_confirmed });
        failure = Failure { case: shrunk.case.step, played: shrunk.played, is_confirmed: shrunk.is_confirmed };
    }

    let step = &failure.case;
    if may_be_bad_data && step.mutate.is_empty() && step.with.is_empty() && step.probe.is_none() {
        failure.played.result = blamed_on_bad_data(failure.played.result);
        failure.is_confirmed = true;
    } else if step.probe.is_none() {
        shared.known_defects.note_cause(&id, step, &failure.played.result.findings[0]);
    }
    failure
}

/// A request that worked at the start fails now, after the service has taken requests that it should not have.
fn blamed_on_bad_data(mut result: CaseResult) -> CaseResult {
    for finding in &mut result.findings {
        finding.level = Level::Should;
        finding.summary += ", which worked before; an invalid or unusual request may have left bad data";
    }
    CaseResult { verdict: Verdict::Warn, ..result }
}

/// A call whose edits are its probe and its `mutate`.
#[derive(Clone)]
struct Edits<'e> {
    case_of: CaseOf<'e>,
    step: Step,
    /// So many edits must stay.
    fewest: usize,
}

impl Shrinkable for Edits<'_> {
    /// That finds two or three edits among hundreds. If a failure needs fifty, as a search does that matches a record
    /// only once all its filters are left out, knowing exactly which is not worth hundreds of requests.
    const MOST_TRIES: usize = 60;

    fn case(&self) -> Case {
        (self.case_of)(std::slice::from_ref(&self.step))
    }

    fn count(&self, part: Part) -> usize {
        if part == Part::Edits { usize::from(self.step.probe.is_some()) + self.step.mutate.len() } else { 0 }
    }

    fn without(&self, _: Part, gone: Range<usize>) -> Option<Self> {
        let (mut smaller, mut stays) = (self.clone(), (0..).map(|index| !gone.contains(&index)));
        smaller.step.probe.take_if(|_| stays.next() == Some(false));
        smaller.step.mutate.retain(|_, _| stays.next() == Some(true));
        (smaller.count(Part::Edits) >= self.fewest).then_some(smaller)
    }
}

/// A call whose cause is known. What can still go is its `with`, and the optional elements of its sample.
#[derive(Clone)]
struct Request<'r, 's> {
    sender: &'r Sender<'r, 's>,
    template: Template<'r>,
    /// The change that leaves out each optional element, and those of them that have been made.
    optional: &'r With,
    left_out: With,
    step: Step,
}

impl Request<'_, '_> {
    /// The changes for the optional elements that are still sent, and hold none of the step's own values.
    fn removable(&self) -> impl Iterator<Item = (&String, &Given)> {
        let own = || self.step.mutate.keys().chain(self.step.with.keys());
        let is_needed = move |outer: &str| own().any(|path| path::is_within(path, outer));
        self.optional.iter().filter(move |(outer, _)| !self.left_out.contains_key(*outer) && !is_needed(outer))
    }
}

/// The list and its length, for the edit `items[40] = true`, which asks for so many items.
fn list_length<'p>(path: &'p str, given: &Given) -> Option<(&'p str, &'p str)> {
    path.strip_suffix(']')?.rsplit_once('[').filter(|_| *given == Term::Flag(true))
}

impl Shrinkable for Request<'_, '_> {
    fn case(&self) -> Case {
        (self.sender.case_of)(&[Step { with: overlaid(&self.left_out, &self.step.with), ..self.step.clone() }])
    }

    fn count(&self, part: Part) -> usize {
        if part == Part::Edits { self.step.with.len() + self.removable().count() } else { 0 }
    }

    fn without(&self, _: Part, gone: Range<usize>) -> Option<Self> {
        let (mut smaller, mut stays) = (self.clone(), (0..).map(|index| !gone.contains(&index)));
        smaller.step.with.retain(|_, _| stays.next() == Some(true));
        let left_out = self.removable().filter(|_| stays.next() == Some(false));
        smaller.left_out.extend(left_out.map(|(path, given)| (path.clone(), given.clone())));
        Some(smaller)
    }

    /// A violation's value is what the finding is about, so it stays.
    fn values(&self) -> Vec<Given> {
        let value = |(path, given): (&String, &Given)| {
            list_length(path, given).map_or_else(|| given.clone(), |(_, length)| Term::Text(length.to_owned()))
        };
        self.step.mutate.iter().filter(|_| self.step.violates.is_none()).map(value).collect()
    }

    fn with_value(&self, index: usize, value: Given) -> Option<Self> {
        let mut simpler = self.clone();
        let (path, given) = simpler.step.mutate.shift_remove_index(index)?;
        let (path, value) = match (list_length(&path, &given), value) {
            (Some((list, _)), Term::Text(length)) => {
                (format!("{list}[{}]", length.parse::<usize>().ok().filter(|&it| it > 1)?), given)
            }
            (_, value) => (path, value),
        };
        if simpler.step.mutate.contains_key(&path) {
            return None;
        }
        simpler.step.mutate.shift_insert(index, path, value);

        // The request must stay valid, and a small number is likely to be the id of a record that was there before.
        let violations = |it: &Self| self.template.count_violations(&overlaid(&it.step.with, &it.step.mutate));
        let is_safe = self.sender.shared.safety.objection_to_mutation(&simpler.step).is_none();
        (is_safe && violations(&simpler) == violations(self)).then_some(simpler)
    }
}
