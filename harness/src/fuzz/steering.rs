//! Draws random calls of one operation, and steers by what the service answers: toward the variations and violations
//! that have not been sent yet, toward the requests that have succeeded, and away from fields whose changes are mostly
//! refused.

use std::sync::Mutex;

use fastrand::Rng;

use crate::engine::Shared;
use crate::exchange::reply::Outcome;
use crate::generate::contract::random::{Choices, Drawn};
use crate::generate::contract::{Place, Portability, Template, Variation, overlaid};
use crate::learn::{Answer, Calls};
use crate::spec::{Names, Operation, Probe, Step, path};
use crate::threads::lock;

/// How likely each choice is.
mod chance {
    /// A call starts from a variation that has not been sent yet, while there is one.
    pub const UNREACHED: f64 = 0.5;
    /// A call goes on from a request that has succeeded.
    pub const FROM_SUCCESS: f64 = 0.4;
    pub const VIOLATION: f64 = 0.1;
    /// A request may have values that stacks get wrong. Such a request can only warn, so most must not.
    pub const UNPORTABLE: f64 = 0.1;
    /// A request is written in another spelling of XML.
    pub const SPELLING: f64 = 0.04;
    /// A value that comes from an earlier reply is changed. Any other value there mostly names nothing, and is refused.
    pub const LINKED_VALUE: f64 = 0.05;
}

/// So many successful requests are kept for each operation.
const KEPT_SUCCESSES: usize = 32;
/// A request with more changes than this is not built on, or all would grow to the same full request.
const MOST_KEPT_CHANGES: usize = 12;

/// What is known of one operation.
pub struct Steering<'s, 'r> {
    shared: &'r Shared<'r>,
    calls: &'s Calls<'r>,
    pub operation: &'r Operation,
    template: Template<'r>,
    choices: Choices,
    history: Mutex<History>,
}

/// How the operation's calls have gone so far.
struct History {
    unreached: Vec<Focus>,
    /// By place.
    scores: Vec<Score>,
    successes: Vec<Success>,
}

/// One variation that a call is built around, by its place and its index there.
#[derive(Clone, Copy)]
struct Focus {
    place: usize,
    index: usize,
}

/// How many requests have changed a place, and how many of those succeeded.
#[derive(Clone, Copy, Default)]
struct Score {
    tries: u32,
    successes: u32,
}

impl Score {
    /// The chance of the next success. It starts at one half.
    fn chance(self) -> f64 {
        (f64::from(self.successes) + 1.0) / (f64::from(self.tries) + 2.0)
    }
}

/// A request that has succeeded, and its answer.
#[derive(Clone)]
struct Success {
    edits: Drawn,
    answer: Answer,
}

/// A call that has been drawn.
pub struct Call {
    pub step: Step,
    /// The edits of a valid call in the usual spelling. Only such a call shows which values the service accepts.
    pub valid_edits: Option<Drawn>,
    /// What the call gets without its violation or its spelling, if that is known.
    pub control: Option<Answer>,
}

impl<'s, 'r> Steering<'s, 'r> {
    pub fn new(shared: &'r Shared<'r>, calls: &'s Calls<'r>, operation: &'r Operation) -> Self {
        let (safety, template) = (&shared.safety, calls.template(&operation.name));
        let credentials = safety.risk(&operation.name).map_or(&[][..], |it| &it.credentials);
        let may_send = |place: &Place, variation: &Variation| {
            let (mutate, violates) = (variation.changes.clone(), variation.violates.map(str::to_owned));
            let holds_a_credential = credentials.iter().any(|it| path::is_within(it, &place.path));
            !holds_a_credential
                && safety.objection_to_mutation(&Step { mutate, violates, ..operation.step() }).is_none()
        };
        let mut choices = Choices::new(template);
        choices.retain(may_send);

        let places = choices.variations.iter().enumerate();
        let unreached =
            places.flat_map(|(place, own)| (0..own.len()).map(move |index| Focus { place, index })).collect();
        let history =
            History { unreached, scores: vec![Score::default(); choices.places.len()], successes: Vec::new() };
        Self { shared, calls, operation, template, choices, history: Mutex::new(history) }
    }

    /// How much there is to try.
    pub fn size(&self) -> usize {
        lock(&self.history).unreached.len() + self.choices.places.len()
    }

    /// A call that is a case by itself. It may be written in one of `spellings`, or have values that stacks get wrong.
    pub fn draw_alone(&self, spellings: &[Probe], random: &mut Rng) -> Call {
        let (success, focus) = (self.any_success(random), self.take_unreached(random));
        let focus = focus.or_else(|| self.now_and_then_a_violation(random));
        if let Some(focus) = focus.filter(|&it| self.variation(it).violates.is_some()) {
            return self.invalid(focus, success);
        }

        // A value that has to be unique would be refused a second time, in any spelling.
        let is_repeatable =
            |it: &&Success| it.edits.places.iter().all(|&place| !self.template.is_renewed(&self.choices.places[place]));
        let probe = random.choice(spellings).filter(|_| focus.is_none() && random.f64() < chance::SPELLING);
        if let Some((&probe, success)) = probe.zip(success.as_ref().filter(is_repeatable)) {
            let step = Step { mutate: success.edits.changes.clone(), probe: Some(probe), ..self.operation.step() };
            return Call { step, valid_edits: None, control: Some(success.answer.clone()) };
        }

        let may_be_unportable = focus.is_none_or(|it| self.variation(it).portability != Portability::Plain)
            && random.f64() < chance::UNPORTABLE;
        self.valid(focus, success, may_be_unportable, random)
    }

    /// A call among others. It is spelt as usual and has only portable values, so that a wrong record is the service's fault.
    pub fn draw_for_a_sequence(&self, random: &mut Rng) -> Step {
        let success = self.any_success(random);
        let Call { mut step, .. } = match self.now_and_then_a_violation(random) {
            Some(focus) => self.invalid(focus, success),
            None => self.valid(None, success, false, random),
        };

        // A model does not know which values other cases have taken, so it cannot judge the refusal of a duplicate.
        if self.shared.spec.model.is_some() && random.bool() {
            let unique = Vec::from_iter(self.choices.places.iter().filter(|it| self.template.is_renewed(it)));
            step.mutate.retain(|path, _| unique.iter().all(|place| place.path != path::field(path)));
        }
        step
    }

    /// Notes how a valid call went. `is_sound` if it drew no finding.
    pub fn learn(&self, edits: Drawn, answer: &Answer, is_sound: bool, random: &mut Rng) {
        let (has_succeeded, mut history) = (answer.outcome == Outcome::Success && is_sound, lock(&self.history));
        for &place in &edits.places {
            let score = &mut history.scores[place];
            score.tries = score.tries.saturating_add(1);
            score.successes = score.successes.saturating_add(has_succeeded.into());
        }

        if has_succeeded && answer.is_plain && edits.changes.len() <= MOST_KEPT_CHANGES {
            if history.successes.len() == KEPT_SUCCESSES {
                history.successes.swap_remove(random.usize(..KEPT_SUCCESSES));
            }
            history.successes.push(Success { edits, answer: answer.clone() });
        }
    }

    fn variation(&self, focus: Focus) -> &Variation {
        &self.choices.variations[focus.place][focus.index]
    }

    fn any_success(&self, random: &mut Rng) -> Option<Success> {
        random.choice(&lock(&self.history).successes).cloned()
    }

    fn take_unreached(&self, random: &mut Rng) -> Option<Focus> {
        let unreached = &mut lock(&self.history).unreached;
        let index = random.choice(0..unreached.len()).filter(|_| random.f64() < chance::UNREACHED)?;
        Some(unreached.swap_remove(index))
    }

    fn now_and_then_a_violation(&self, random: &mut Rng) -> Option<Focus> {
        let place = random.choice(0..self.choices.places.len()).filter(|_| random.f64() < chance::VIOLATION)?;
        let own = (0..self.choices.variations[place].len()).map(|index| Focus { place, index });
        random.choice(Vec::from_iter(own.filter(|&it| self.variation(it).violates.is_some())))
    }

    /// One violation, on top of a request that has succeeded if that leaves it the only one.
    fn invalid(&self, focus: Focus, success: Option<Success>) -> Call {
        let (place, variation) = (&self.choices.places[focus.place], self.variation(focus));
        let (presence, mutate) = (place.presence(), variation.changes.clone());
        let fits = |it: &Success| {
            presence.is_empty() && self.template.count_violations(&overlaid(&it.edits.changes, &mutate)) == Some(1)
        };
        let (with, control) = match success.filter(fits) {
            Some(success) => (success.edits.changes, Some(success.answer)),
            None => (presence, None),
        };

        let rule = self.template.contract.limit_rules.get(&place.declaration);
        let (violates, expect) = (variation.violates.map(str::to_owned), Names(Vec::from_iter(rule.cloned())));
        Call { step: Step { with, mutate, violates, expect, ..self.operation.step() }, valid_edits: None, control }
    }

    /// Valid changes at any number of places, around one variation or on top of a request that has succeeded.
    fn valid(&self, focus: Option<Focus>, success: Option<Success>, may_be_unportable: bool, random: &mut Rng) -> Call {
        let success = success.filter(|_| focus.is_none() && random.f64() < chance::FROM_SUCCESS);
        let mut start = success.map(|it| it.edits).unwrap_or_default();
        if let Some(focus) = focus {
            self.choices.add(&mut start, focus.place, self.variation(focus).changes.clone(), random);
        }

        let (scores, baseline) = (lock(&self.history).scores.clone(), self.calls.baseline(&self.operation.name));
        let best = scores.iter().map(|it| it.chance()).fold(0.0, f64::max);
        let chance_of_change = |place: usize| match place {
            _ if focus.is_some_and(|it| it.place == place) => 0.0,
            _ if baseline.is_some_and(|it| it.is_linked(&self.choices.places[place].path)) => chance::LINKED_VALUE,
            _ => (scores[place].chance() / best).powi(2),
        };
        let mut edits = self.choices.draw(self.template, start, &chance_of_change, may_be_unportable, random);
        self.shared.safety.drop_unsafe(&self.operation.name, &mut edits.changes);
        let step = Step { mutate: edits.changes.clone(), ..self.operation.step() };
        Call { step, valid_edits: Some(edits), control: None }
    }
}
