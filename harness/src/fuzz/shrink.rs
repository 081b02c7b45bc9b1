//! The simpler sequences to try in place of one that fails.

use super::action_set::ActionSet;
use super::choice::{Choice, Sequence};
use crate::generate::strategies;
use crate::spec::{Spec, Step, terms};

impl Sequence<'_> {
    /// Sequences that are one step simpler: fewer steps first, then plainer ones.
    pub fn simpler(&self, action_set: &ActionSet) -> Vec<Self> {
        let count = self.choices.len();
        let edited = |edit: &dyn Fn(&mut Self)| {
            let mut other = self.clone();
            edit(&mut other);
            other
        };
        let mut all = Vec::new();
        for length in [count / 2, 2, 1].into_iter().filter(|&length| length > 0 && length < count) {
            all.extend(
                (0..=count - length).rev().map(|start| edited(&|it| drop(it.choices.drain(start..start + length)))),
            );
        }
        // A step and the one that undoes it need not be neighbours.
        for (first, second) in (0..count).flat_map(|first| (first + 2..count).map(move |second| (first, second))) {
            all.push(edited(&|it| {
                it.choices.retain(|choice| ![first, second].map(|index| self.choices[index].tag).contains(&choice.tag))
            }));
        }
        all.extend(self.channel.map(|_| edited(&|it| it.channel = None)));
        all.extend((!self.variables.is_empty()).then(|| edited(&|it| it.variables.clear())));
        for (name, given) in
            self.variables.iter().filter(|(_, given)| given.table().is_some_and(|it| !it.insert.is_empty() || it.upper))
        {
            let plainer = strategies::simpler(given)
                .into_iter()
                .filter(|other| other.table().map(|it| it.chars) == given.table().map(|it| it.chars));
            all.extend(plainer.map(|other| edited(&|it| drop(it.variables.insert(name.clone(), other.clone())))));
        }
        for (index, choice) in self.choices.iter().enumerate() {
            all.extend(choice.violation.as_ref().map(|_| edited(&|it| it.choices[index].violation = None)));
            let copies = &action_set.actions[choice.action].copies;
            let own = &copies[choice.copy];
            let mut earlier: Vec<_> = (0..choice.copy).filter(|copy| copies[*copy] != *own).collect();
            earlier.sort_by_cached_key(|copy| (*copy > 0, distance(own, &copies[*copy])));
            all.extend(earlier.into_iter().take(6).map(|copy| edited(&|it| it.choices[index].copy = copy)));
        }
        all
    }

    /// Sequences with one step fewer, in which others are changed to do without it.
    pub fn mended(&self, spec: &Spec, action_set: &ActionSet) -> Vec<Self> {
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
