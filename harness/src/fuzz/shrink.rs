//! The smaller forms of a case that is drawn from a spec. What each must get is derived again, from the spec's types
//! for a message and from the reference for a sequence.

use std::ops::Range;

use super::action_set::ActionSet;
use super::case_generator::{CaseGenerator, Plan};
use super::choice::{Choice, Sequence};
use crate::engine::shrink::{Part, Shrinkable};
use crate::generate::Case;
use crate::generate::messages::Message;
use crate::spec::{Damage, Given, Spec, Step, terms};

/// In place of a step, so many of its action's earlier and so plainer copies are tried.
const PLAINER_COPIES: usize = 12;

/// A plan, and the case that is derived from it.
#[derive(Clone)]
pub struct Drawn<'g, 'd> {
    pub generator: &'g CaseGenerator<'d>,
    pub plan: Plan<'d>,
    pub case: Case,
}

impl<'d> Drawn<'_, 'd> {
    /// `None` if the spec leaves open what the plan must get.
    pub fn derive(&self, plan: Plan<'d>) -> Option<Self> {
        self.generator.case(plan).map(|(plan, case)| Self { generator: self.generator, plan, case })
    }

    /// The same changes to the plainest request that sends the message, and on the usual channel, so that one defect
    /// is always found in one place.
    fn plainer_messages(&self, message: &Message<'d>) -> Vec<Message<'d>> {
        let sources = &self.generator.sources;
        let source = &sources[message.request].1;
        let takes_the_changes = |&request: &usize| message.changes.iter().all(|it| sources[request].1.varies(it));
        let plainest = sources.iter().position(|(_, other)| other.def().message == source.def().message);
        let plainest = plainest.filter(|&it| it != message.request).filter(takes_the_changes);
        let usual = source.channels.first().filter(|usual| usual.name != message.channel.name);
        let only_inserts = message.damage.clone().filter(|it| it.remove > 0).map(|it| Damage { remove: 0, ..it });

        let mut all = Vec::from_iter(only_inserts.map(|it| Message { damage: Some(it), ..message.clone() }));
        all.extend(plainest.map(|request| Message { request, ..message.clone() }));
        all.extend(usual.map(|channel| Message { channel, ..message.clone() }));
        all
    }

    /// There are many mended sequences, so only those are tried that lose no further step and end as this one does.
    fn mended(&self, sequence: &Sequence<'d>) -> impl Iterator<Item = Self> {
        let (generator, steps) = (self.generator, &self.case.scenario.steps);
        let plans = generator.model.map(|model| sequence.mended(model.spec(), generator.action_set));
        plans.into_iter().flatten().filter_map(|it| self.derive(Plan::Sequence(it))).filter(move |other| {
            let own = &other.case.scenario.steps;
            own.len() + 1 == steps.len() && own.last().map(|it| &it.expect) == steps.last().map(|it| &it.expect)
        })
    }
}

impl Shrinkable for Drawn<'_, '_> {
    fn case(&self) -> Case {
        self.case.clone()
    }

    fn count(&self, part: Part) -> usize {
        match (&self.plan, part) {
            (Plan::Message(it), Part::Edits) => {
                usize::from(it.probe.is_some()) + it.changes.len() + usize::from(it.damage.is_some())
            }
            (Plan::Sequence(it), Part::Steps) => it.choices.len(),
            (Plan::Sequence(it), Part::Edits) => {
                let violations = it.choices.iter().filter(|choice| choice.violation.is_some()).count();
                usize::from(it.channel.is_some()) + usize::from(!it.variables.is_empty()) + violations
            }
            _ => 0,
        }
    }

    fn without(&self, part: Part, gone: Range<usize>) -> Option<Self> {
        let (mut plan, mut indexes) = (self.plan.clone(), 0..);
        let mut next_goes = || indexes.next().is_some_and(|index| gone.contains(&index));
        match (&mut plan, part) {
            (Plan::Message(message), _) => {
                message.probe.take_if(|_| next_goes());
                message.changes.retain(|_| !next_goes());
                message.damage.take_if(|_| next_goes());
            }
            (Plan::Sequence(sequence), Part::Steps) => sequence.choices.retain(|_| !next_goes()),
            (Plan::Sequence(sequence), _) => {
                sequence.channel.take_if(|_| next_goes());
                if !sequence.variables.is_empty() && next_goes() {
                    sequence.variables.clear();
                }
                sequence.choices.iter_mut().for_each(|choice| _ = choice.violation.take_if(|_| next_goes()));
            }
            (Plan::Waiting(_), _) => return None,
        }
        self.derive(plan)
    }

    fn alternatives(&self) -> impl Iterator<Item = Self> {
        let (plans, sequence): (Vec<_>, _) = match &self.plan {
            Plan::Message(it) => (self.plainer_messages(it).into_iter().map(Plan::Message).collect(), None),
            Plan::Sequence(it) => {
                (it.plainer(self.generator.action_set).into_iter().map(Plan::Sequence).collect(), Some(it))
            }
            Plan::Waiting(_) => Default::default(),
        };
        let mended = sequence.into_iter().flat_map(|it| self.mended(it));
        plans.into_iter().filter_map(|plan| self.derive(plan)).chain(mended)
    }

    /// The values that were drawn at random. A listed one has an interpretation of its own, which another would lack.
    fn values(&self) -> Vec<Given> {
        match &self.plan {
            Plan::Message(it) => {
                it.changes.iter().filter(|it| it.variation == "any").flat_map(|it| it.given.clone()).collect()
            }
            Plan::Sequence(it) => it.variables.values().cloned().collect(),
            Plan::Waiting(_) => Vec::new(),
        }
    }

    fn with_value(&self, index: usize, value: Given) -> Option<Self> {
        let mut plan = self.plan.clone();
        let own = match &mut plan {
            Plan::Message(it) => {
                it.changes.iter_mut().filter(|it| it.variation == "any").flat_map(|it| &mut it.given).nth(index)?
            }
            // An identifier that is cut short would no longer be fresh, so only its capitals and its insert may go.
            Plan::Sequence(it) => {
                let length = value.table()?.chars;
                it.variables.values_mut().nth(index).filter(|own| own.table().is_some_and(|it| it.chars == length))?
            }
            Plan::Waiting(_) => return None,
        };
        *own = value;
        self.derive(plan)
    }
}

impl Sequence<'_> {
    /// Sequences without two steps, as one may undo the other, and then those with a plainer copy of one step.
    fn plainer(&self, action_set: &ActionSet) -> Vec<Self> {
        let (count, mut all) = (self.choices.len(), Vec::new());
        for (first, second) in (0..count).flat_map(|first| (first + 1..count).map(move |second| (first, second))) {
            let mut other = self.clone();
            other.choices.remove(second);
            other.choices.remove(first);
            all.push(other);
        }

        for (index, choice) in self.choices.iter().enumerate() {
            let copies = &action_set.actions[choice.action].copies;
            let own = &copies[choice.copy];
            // An action repeats a copy to make it likelier, and the repeats must not crowd out the others.
            let is_new = |&copy: &usize| copies[copy] != *own && !copies[..copy].contains(&copies[copy]);
            let mut earlier: Vec<_> = (0..choice.copy).filter(is_new).collect();
            earlier.sort_by_cached_key(|copy| (*copy > 0, distance(own, &copies[*copy])));
            for copy in earlier.into_iter().take(PLAINER_COPIES) {
                let mut other = self.clone();
                other.choices[index].copy = copy;
                all.push(other);
            }
        }
        all
    }

    /// Sequences with one step fewer, in which others are changed to do without it.
    fn mended(&self, spec: &Spec, action_set: &ActionSet) -> Vec<Self> {
        // Several later steps may depend on the one that goes, as all do on a change of number.
        let plain: Vec<_> = self.choices.iter().map(|choice| plainest(action_set, choice)).collect();
        let without = |dropped: usize| {
            let choices = [&self.choices[..dropped], &plain[dropped + 1..]].concat();
            Self { choices, ..self.clone() }
        };
        let mut all: Vec<_> = (0..self.choices.len().saturating_sub(1)).map(without).collect();

        for (index, choice) in self.choices.iter().enumerate() {
            for (action, copy) in stand_ins(spec, action_set, choice) {
                for dropped in (0..self.choices.len() - 1).filter(|&dropped| dropped != index) {
                    let mut other = self.clone();
                    other.choices[index] = Choice { action, copy, ..choice.clone() };
                    other.choices.remove(dropped);
                    all.push(other);
                }
            }
        }
        all
    }
}

fn distance(one: &Step, other: &Step) -> usize {
    let (own, others) = (terms(&one.with), terms(&other.with));
    let differences = own.iter().zip(&others).filter(|(one, other)| one != other).count();
    differences + own.len().abs_diff(others.len()) + usize::from(!one.has_the_same_operation_as(other))
}

/// The same request or action, with the fewest values of its own.
fn plainest<'s>(action_set: &ActionSet, choice: &Choice<'s>) -> Choice<'s> {
    let own = &action_set.actions[choice.action].copies[choice.copy];
    let actions = action_set.actions.iter().enumerate();
    let copies =
        actions.flat_map(|(action, it)| it.copies.iter().enumerate().map(move |(copy, step)| (action, copy, step)));
    let alike = copies.filter(|(.., step)| step.has_the_same_operation_as(own));
    let (action, copy, _) = alike.min_by_key(|(.., step)| step.with.len()).unwrap_or((choice.action, choice.copy, own));
    Choice { action, copy, ..choice.clone() }
}

/// The copies that differ from a choice in one value, and the plainest of each request for the same message.
fn stand_ins(spec: &Spec, action_set: &ActionSet, choice: &Choice) -> Vec<(usize, usize)> {
    let own = &action_set.actions[choice.action].copies[choice.copy];
    let message = spec.message_sent_by(own);
    let actions = action_set.actions.iter().enumerate();
    let copies =
        actions.flat_map(|(action, it)| it.copies.iter().enumerate().map(move |(copy, step)| (action, copy, step)));
    let mut alike: Vec<_> = copies.filter(|(.., step)| spec.message_sent_by(step) == message && *step != own).collect();
    alike.sort_by_key(|(.., step)| step.with.len());
    let mut taken: Vec<(usize, usize, &Step)> = Vec::new();
    for (action, copy, step) in alike {
        let is_near = distance(own, step) == 1 && taken.iter().all(|(.., other)| *other != step);
        if is_near
            || taken
                .iter()
                .all(|(.., other)| other.request().map(|it| &it.operation) != step.request().map(|it| &it.operation))
        {
            taken.push((action, copy, step));
        }
    }
    taken.into_iter().map(|(action, copy, _)| (action, copy)).collect()
}
