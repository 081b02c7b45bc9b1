//! The search for the smallest case that fails in the same way: fewer steps, then fewer edits, then simpler values.

use std::ops::Range;
use std::time::{Duration, Instant};

use crate::engine::play::Played;
use crate::engine::same_failure::is_same_failure;
use crate::generate::{Case, simplify};
use crate::spec::{Given, Spec};

/// How many exchanges one failure may cost to shrink.
const MOST_EXCHANGES: usize = 1_600;
/// How long alternatives and simpler values are tried. Removal has no such limit: what it leaves names the defect, and
/// a defect's id must not depend on how fast the endpoint is.
const TIME_TO_POLISH: Duration = Duration::from_secs(20);
/// A failure that does not recur in so many tries is flaky.
const CONFIRMATIONS: usize = 3;
/// A race does not come out alike each time, so it is sent up to so many times before it counts as passing.
const ATTEMPTS_OF_A_RACE: usize = 4;

/// What can be taken out of a case, from the largest to the smallest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    /// All the steps about one record.
    Records,
    Steps,
    /// The changes to the steps' requests, such as a field's value or another spelling of the XML.
    Edits,
}

/// A case in a form from which smaller ones can be derived. Where a method gives `None`, there is no such case.
pub trait Shrinkable: Clone {
    /// How many smaller cases may be sent, if that is to end the search before the limit on exchanges does.
    const MOST_TRIES: usize = usize::MAX;

    /// What to send, and what it must get.
    fn case(&self) -> Case;

    fn count(&self, part: Part) -> usize;

    fn without(&self, part: Part, gone: Range<usize>) -> Option<Self>;

    /// Plainer cases that no removal leads to, such as the same steps on the usual channel. The best comes first.
    fn alternatives(&self) -> impl Iterator<Item = Self> {
        std::iter::empty()
    }

    /// The values that may be simplified.
    fn values(&self) -> Vec<Given> {
        Vec::new()
    }

    /// The same case with another value in place of one of those.
    fn with_value(&self, _index: usize, _value: Given) -> Option<Self> {
        None
    }
}

/// A case that has failed.
pub struct Failure<S> {
    pub case: S,
    /// Its first finding is the failure that must stay.
    pub played: Played,
    /// It has been seen a second time.
    pub is_confirmed: bool,
}

/// Confirms a failure and makes it smaller. One that does not recur is marked as flaky, and stays as it is.
///
/// `play` sends a case with fresh identifiers. It gives `None` once the run is over, which ends the search.
pub fn shrink<S: Shrinkable>(
    spec: &Spec,
    failure: Failure<S>,
    play: &mut dyn FnMut(&Case) -> Option<Played>,
) -> Failure<S> {
    let current = failure.case.case();
    let mut search = Search {
        spec,
        play,
        best: failure,
        current,
        tried: Vec::new(),
        exchanges_left: MOST_EXCHANGES,
        polish_ends: None,
        is_run_over: false,
    };

    // A sequence is costly to shrink, so it is confirmed first. A single request is confirmed by any smaller one that
    // fails, and only last by itself: if it holds a value that must be unique, it is refused the second time.
    if search.best.case.count(Part::Steps) <= 1 || search.confirm() {
        while search.remove_parts() || search.take_an_alternative() {}
        search.simplify_values();
        search.confirm();
    }
    search.conclude()
}

/// The shrinking of one failure.
struct Search<'s, S> {
    spec: &'s Spec,
    play: &'s mut dyn FnMut(&Case) -> Option<Played>,
    /// The smallest failure so far, and the case that it sends.
    best: Failure<S>,
    current: Case,
    /// The other cases that have been sent. None is sent again.
    tried: Vec<Case>,
    exchanges_left: usize,
    /// Set when the first alternative or simpler value is tried.
    polish_ends: Option<Instant>,
    is_run_over: bool,
}

fn is_same_case(one: &Case, other: &Case) -> bool {
    (&one.channel, &one.scenario) == (&other.channel, &other.scenario)
}

impl<S: Shrinkable> Search<'_, S> {
    /// True if anything went.
    fn remove_parts(&mut self) -> bool {
        [Part::Records, Part::Steps, Part::Edits].map(|part| self.remove(part)).contains(&true)
    }

    /// Tries to do without all of one kind of part, then without each half, and so on down to single ones.
    fn remove(&mut self, part: Part) -> bool {
        let (mut length, mut has_shrunk) = (self.best.case.count(part), false);
        while length > 0 {
            let mut kept = 0;
            while kept < self.best.case.count(part) && self.has_budget() {
                let count = self.best.case.count(part);
                let end = (kept + length).min(count);
                // A step may need an earlier one, so the last go first. Of two edits that would each do, the last stays.
                let gone = if part == Part::Edits { kept..end } else { count - end..count - kept };
                match self.best.case.without(part, gone).is_some_and(|smaller| self.accepts(smaller)) {
                    true => has_shrunk = true,
                    false => kept = end,
                }
            }
            length = if length == 1 { 0 } else { length.min(self.best.case.count(part)).div_ceil(2) };
        }
        has_shrunk
    }

    /// True if there is one that fails.
    fn take_an_alternative(&mut self) -> bool {
        let Some(start) = self.has_budget().then(|| self.best.case.clone()) else { return false };
        for alternative in start.alternatives() {
            if !self.may_polish() {
                break;
            }
            if self.accepts(alternative) {
                return true;
            }
        }
        false
    }

    /// Walks each value's tree as proptest does: to a simpler value while the case fails, and back when it does not.
    fn simplify_values(&mut self) {
        for (index, value) in self.best.case.values().iter().enumerate() {
            let Some(mut tree) = simplify::tree_of(value) else { continue };
            let mut has_moved = tree.simplify();
            while has_moved && self.may_polish() {
                let fails = self.best.case.with_value(index, tree.current()).is_some_and(|it| self.accepts(it));
                has_moved = if fails { tree.simplify() } else { tree.complicate() };
            }
        }
    }

    fn has_budget(&self) -> bool {
        self.exchanges_left > 0 && self.tried.len() < S::MOST_TRIES && !self.is_run_over
    }

    fn may_polish(&mut self) -> bool {
        self.has_budget() && Instant::now() < *self.polish_ends.get_or_insert_with(|| Instant::now() + TIME_TO_POLISH)
    }

    /// Takes a candidate in place of the best so far, if it fails in the same way.
    fn accepts(&mut self, candidate: S) -> bool {
        let case = candidate.case();
        if is_same_case(&case, &self.current) {
            // Nothing is sent, but it is paid for, so that the search ends whatever the candidates are.
            self.exchanges_left = self.exchanges_left.saturating_sub(1);
            self.best.case = candidate;
            return true;
        }
        if self.tried.iter().any(|earlier| is_same_case(earlier, &case)) {
            return false;
        }

        let Some(played) = self.fails(&case) else {
            self.tried.push(case);
            return false;
        };
        self.tried.push(std::mem::replace(&mut self.current, case));
        self.best = Failure { case: candidate, played, is_confirmed: true };
        true
    }

    /// Sends the best case again, unless its failure has recurred already. True if it has or does.
    fn confirm(&mut self) -> bool {
        let case = self.current.clone();
        if !self.best.is_confirmed
            && let Some(again) = (0..CONFIRMATIONS).find_map(|_| self.fails(&case))
        {
            (self.best.played, self.best.is_confirmed) = (again, true);
        }
        self.best.is_confirmed
    }

    /// Sends a case. If it fails in the same way, the result has that failure as its first finding.
    fn fails(&mut self, case: &Case) -> Option<Played> {
        let is_race = case.scenario.steps.iter().any(|step| step.copies() > 1);
        for _ in 0..if is_race { ATTEMPTS_OF_A_RACE } else { 1 } {
            let played = (self.play)(case);
            self.is_run_over |= played.is_none();
            let played = played?;
            self.exchanges_left = self.exchanges_left.saturating_sub(played.result.exchanges.len().max(1));

            let original = self.best.played.result.findings.first()?;
            match played.result.findings.iter().position(|found| is_same_failure(self.spec, found, original)) {
                Some(0) => return Some(played),
                Some(index) => return Some(Played { result: played.result.about(index), ..played }),
                None => {}
            }
        }
        None
    }

    fn conclude(mut self) -> Failure<S> {
        // Another client of the service may have changed a record, so a wrong one that is seen once only warns.
        let follows_records = self.current.scenario.resource.is_some();
        if !self.best.is_confirmed && (follows_records || !self.is_run_over) {
            self.best.played.result.doubt(follows_records || self.best.played.may_be_stale);
        }
        self.best
    }
}
