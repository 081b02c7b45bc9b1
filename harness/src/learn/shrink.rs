//! Makes a failing call smaller: fewer changes first, and for the fuzzer plainer values and fewer elements too.

use std::collections::BTreeSet;

use super::Calls;
use crate::engine::play::Played;
use crate::generate::contract::overlaid;
use crate::results::{CaseResult, Finding, Verdict};
use crate::spec::{Level, Step, Term, With, path, rule};
use crate::threads::lock;

/// How many requests one failure may cost to explain, and then to polish.
const MOST_TRIES: usize = 60;
/// Two crashes are taken for one if their faults start alike for so many characters.
const TELLING_START: usize = 60;

/// A failure that has been explained.
pub(super) struct Cause {
    operation: String,
    changes: With,
    finding: Finding,
    /// Where its case stands in the list. The fuzzer's cases have no list.
    place: Option<usize>,
}

fn fields_of(changes: &With) -> BTreeSet<String> {
    changes.keys().map(|path| path::field(path)).collect()
}

/// Whether a finding shows the symptom of an `other`, whatever the requests.
pub(super) fn is_alike(one: &Finding, other: &Finding) -> bool {
    let start = |it: &Finding| {
        let own = it.got.split(" (").next().unwrap_or_default();
        String::from_iter(own.chars().filter(|it| !it.is_ascii_digit()).take(if it.rule == rule::NO_CRASH {
            TELLING_START
        } else {
            0
        }))
    };
    // An unusual value may have had no part in a wrong reply, which then fails without it.
    let is_graver =
        other.rule == rule::UNUSUAL_VALUES && one.level == Level::Must && one.reply_field == other.reply_field;
    is_graver
        || (&one.rule, one.level, &one.reply_field, start(one))
            == (&other.rule, other.level, &other.reply_field, start(other))
}

/// One failure that is being made smaller.
struct Shrinker<'s, 'c> {
    calls: &'s Calls<'c>,
    port: Option<&'s String>,
    step: Step,
    played: Played,
    tries_left: usize,
}

impl Shrinker<'_, '_> {
    /// Takes another call in place of the present one, if it fails alike.
    fn accepts(&mut self, step: Step) -> bool {
        if self.tries_left == 0 || self.calls.shared.is_over() {
            return false;
        }
        self.tries_left -= 1;

        let Some(baseline) = self.calls.baseline(&step.operation) else { return false };
        let case = baseline.case(&self.played.result.id, self.port, &step, false);
        let played = self.calls.try_out(&case);
        let Some(index) = played.result.findings.iter().position(|it| is_alike(it, &self.played.result.findings[0]))
        else {
            return false;
        };
        (self.step, self.played) = (step, Played { result: played.result.about(index), ..played });
        true
    }

    /// Drops runs of changes, from long ones to single ones. `part` picks which of the call's changes.
    fn drop_changes(&mut self, part: fn(&mut Step) -> &mut With, least: usize) {
        let mut length = part(&mut self.step).len();
        while length > 0 {
            length = length.div_ceil(2);
            let mut start = 0;
            while start < part(&mut self.step).len() {
                let mut smaller = self.step.clone();
                let changes = part(&mut smaller);
                changes.drain(start..(start + length).min(changes.len()));
                if changes.len() < least || !self.accepts(smaller) {
                    start += length;
                }
            }
            length -= usize::from(length == 1);
        }
    }

    /// Halves each text and each list for as long as the failure stays.
    fn shorten_values(&mut self) {
        for index in 0..self.step.mutate.len() {
            while let Some((path, given)) = self.step.mutate.get_index(index) {
                let shorter: Vec<_> = match (given, path.strip_suffix(']').and_then(|it| it.rsplit_once('['))) {
                    (Term::Text(text), _) if text.chars().count() > 1 && !text.contains('$') => {
                        let (middle, last) =
                            (text.floor_char_boundary(text.len() / 2), text.floor_char_boundary(text.len() - 1));
                        let parts = [&text[..middle], &text[middle..], &text[..last]].into_iter();
                        parts
                            .filter(|it| !it.is_empty() && it.len() < text.len())
                            .map(|it| (path.clone(), Term::Text(it.into())))
                            .collect()
                    }
                    (Term::Flag(true), Some((list, count))) => {
                        let counts = count.parse::<usize>().into_iter().flat_map(|count| [count / 2, count - 1]);
                        counts
                            .filter(|it| *it > 1)
                            .map(|count| (format!("{list}[{count}]"), Term::Flag(true)))
                            .collect()
                    }
                    _ => Vec::new(),
                };

                let original = self.step.clone();
                let with_instead = |(path, given)| {
                    let mut step = original.clone();
                    step.mutate.shift_remove_index(index);
                    step.mutate.insert_before(index, path, given);
                    step
                };
                if !shorter.into_iter().any(|change| self.accepts(with_instead(change))) {
                    break;
                }
            }
        }
    }

    /// Leaves out each optional element that the failure does not need.
    fn trim(&mut self) {
        let template = self.calls.template(&self.step.operation);
        let mut absences = template.smallest(&template.places().0);
        absences.retain(|outer, _| {
            !self.step.mutate.keys().chain(self.step.with.keys()).any(|path| path::is_within(path, outer))
        });

        let without = |step: &Step, absences: &With| Step { with: overlaid(absences, &step.with), ..step.clone() };
        if !absences.is_empty() && !self.accepts(without(&self.step, &absences)) {
            absences.into_iter().for_each(|absence| _ = self.accepts(without(&self.step, &With::from([absence]))));
        }
    }
}

impl Calls<'_> {
    /// Finds which of a call's changes its worst finding comes from. Returns the smallest call, and how that went.
    pub fn blame(&self, id: &str, port: Option<&String>, step: &Step, mut played: Played) -> (Step, Played) {
        let is_about_the_call =
            |it: &&Finding| it.request == step.operation && step.violates.is_none() && step.expect.0.is_empty();
        let Some(finding) = played.result.findings.first().filter(is_about_the_call).cloned() else {
            return (step.clone(), played);
        };
        let depends_on_values =
            [rule::NO_CRASH, &self.shared.spec.judging().answers, &self.shared.spec.judging().readable]
                .contains(&&*finding.rule);

        // Skip shrinking if a known defect has the same error text and this request changes the same fields.
        // Only an earlier case counts, so that the first in the list shows the defect whichever job ends first.
        let (fields, place) = (fields_of(&step.mutate), self.places.get(id).copied());
        let is_it = |it: &&Cause| {
            it.place <= place
                && it.operation == step.operation
                && fields_of(&it.changes).is_subset(&fields)
                && is_alike(&it.finding, &finding)
        };
        if let Some(known) = lock(&self.causes).iter().find(is_it).filter(|_| step.probe.is_none()) {
            played.result.findings[0].defect.clone_from(&known.finding.defect);
            played.result.mark_as_repeat();
            return (step.clone(), played);
        }

        played.result.id = id.to_owned();
        let may_be_spoilt = depends_on_values
            && finding.level == Level::Must
            && !lock(&self.shared.health.checks.doubtful_fields).is_empty();
        let mut shrinker = Shrinker { calls: self, port, step: step.clone(), played, tries_left: MOST_TRIES };
        if step.probe.is_some() && !step.mutate.is_empty() {
            shrinker.accepts(Step { probe: None, ..step.clone() });
        }
        shrinker.drop_changes(|step| &mut step.mutate, usize::from(!may_be_spoilt && step.probe.is_none()));

        let Shrinker { step, mut played, .. } = shrinker;
        if may_be_spoilt
            && step.mutate.is_empty()
            && step.with.is_empty()
            && self.baseline(&step.operation).is_some_and(|it| it.succeeds())
        {
            played.result = spoilt(played.result);
        } else if step.probe.is_none() {
            let finding = played.result.findings[0].clone();
            lock(&self.causes).push(Cause {
                operation: step.operation.clone(),
                changes: step.mutate.clone(),
                finding,
                place,
            });
        }
        (step, played)
    }

    /// Whether a call has every change of one that got no response. To send it would only be to wait again.
    pub fn is_known_to_hang(&self, step: &Step) -> bool {
        let hangs =
            |it: &&Cause| it.operation == step.operation && it.finding.rule == self.shared.spec.judging().answers;
        lock(&self.causes)
            .iter()
            .filter(hangs)
            .any(|it| it.changes.iter().all(|(path, given)| step.mutate.get(path) == Some(given)))
    }

    /// Whether some changes are known to make a call fail by themselves.
    pub fn is_known_to_fail(&self, operation: &str, changes: &With) -> bool {
        let fails =
            |it: &&Cause| it.operation == operation && it.finding.level == Level::Must && !it.changes.is_empty();
        lock(&self.causes)
            .iter()
            .filter(fails)
            .any(|it| it.changes.iter().all(|(path, given)| changes.get(path) == Some(given)))
    }

    /// Makes a request as small and plain as it can be and still fail alike. Its defect stays the same.
    pub fn polish(&self, port: Option<&String>, step: Step, played: Played) -> Played {
        let (first, is_flaky) = (played.result.findings[0].clone(), played.result.is_flaky);
        let mut shrinker = Shrinker { calls: self, port, step, played, tries_left: MOST_TRIES };
        if !is_flaky && shrinker.played.answer.is_some() {
            shrinker.drop_changes(|step| &mut step.with, 0);
            shrinker.trim();
            if shrinker.step.violates.is_none() {
                shrinker.shorten_values();
            }
        }
        if shrinker.played.result.findings[0].rule == first.rule {
            shrinker.played.result.findings[0].defect = first.defect;
        }
        shrinker.played
    }
}

/// A request that worked at the start fails now, after the service has taken requests that it should not have.
fn spoilt(mut result: CaseResult) -> CaseResult {
    for finding in &mut result.findings {
        finding.level = Level::Should;
        finding.summary += ", which worked before; an invalid or unusual request may have left bad data";
    }
    CaseResult { verdict: Verdict::Warn, ..result }
}
