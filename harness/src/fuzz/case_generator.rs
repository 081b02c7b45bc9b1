//! Draws case number N of a seed. It depends on nothing else, so any number of jobs or shards draws the same.

use fastrand::Rng;
use proptest::test_runner::TestRunner;

use super::action_set::ActionSet;
use super::choice::Sequence;
use super::sequence::Walk;
use super::sequence_generator::{Pairs, SequenceGenerator, pairs_of};
use crate::generate::messages::{Message, Source};
use crate::generate::strategies::{runner_from, sample};
use crate::generate::{Case, Identifiers};
use crate::mock::Reference;
use crate::spec::{Shaped, Term, With};

/// Sequences that are played on the reference alone, to learn which pairs of rules are rare.
const WARM_UP: u64 = 80;
/// A scenario that waits costs as much time as thousands of other cases. This is the number of the first to be
/// played, and how many cases lie between two.
const WAITS_FIRST: u64 = 500;
const WAITS_EVERY: u64 = 50_000;

/// A sequence costs several exchanges, so this share of the cases is most of a run's time.
const PERCENT_SEQUENCES: u8 = 45;
/// So many sequences follow a scenario, which reaches a state that chance seldom would.
const FIFTHS_FROM_A_SCRIPT: u8 = 2;
const ONE_WITH_UNUSUAL_IDENTIFIERS_IN: u8 = 3;
/// How many draws one case gets, and how many of those may be sequences.
const DRAWS: usize = 50;
const SEQUENCE_DRAWS: usize = 10;

/// What was drawn for one case. It can be made simpler, and the case derived again.
#[derive(Clone, Debug)]
pub enum Plan<'s> {
    Message(Message<'s>),
    Sequence(Sequence<'s>),
    /// One of the action set's scenarios that wait, by its index there.
    Waiting(usize),
}

/// All that the fuzzer's cases are drawn from.
pub struct CaseGenerator<'d> {
    /// The requests that the profile can run.
    pub sources: Vec<(&'d str, Source<'d>)>,
    /// The indexes of those that single messages are drawn from.
    pub selected: Vec<usize>,
    /// With none, no sequence is drawn.
    pub model: Option<&'d Reference>,
    pub action_set: &'d ActionSet,
    pub pairs: Pairs,
    pub identifiers: &'d Identifiers,
}

fn generators(seed: u64, number: u64) -> (Rng, TestRunner) {
    let mut random = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(!number).u64(..));
    let runner = runner_from(&mut random);
    (random, runner)
}

impl<'d> CaseGenerator<'d> {
    /// Counts which rules follow which in some sequences, so that later ones can be steered toward the rare pairs.
    pub fn warm_up(&self) -> Pairs {
        let (mut pairs, spec) = (Pairs::new(), self.model.map(Reference::spec));
        for (spec, number) in spec.into_iter().flat_map(|spec| (0..WARM_UP).map(move |number| (spec, number))) {
            let (mut random, mut runner) = generators(0, number);
            let steps =
                self.sequence(&mut random, &mut runner).map(|(_, case)| case.scenario.steps).unwrap_or_default();
            let rules: Vec<Vec<_>> = steps
                .iter()
                .map(|step| step.expect.0.iter().filter_map(|rule| spec.find_rule(rule)).collect())
                .collect();
            rules
                .windows(2)
                .flat_map(|pair| pairs_of(&pair[0], &pair[1]))
                .for_each(|pair| *pairs.entry(pair).or_default() += 1);
        }
        pairs
    }

    /// `None` if the spec leaves open what each of its draws must get.
    pub fn draw(&self, seed: u64, number: u64) -> Option<(Plan<'d>, Case)> {
        let turn = (number % WAITS_EVERY == WAITS_FIRST && self.model.is_some()).then_some(number / WAITS_EVERY);
        if let Some(index) = turn.and_then(|turn| turn.checked_rem(self.action_set.waiting.len() as u64)) {
            return self.case(Plan::Waiting(index as usize));
        }

        let (mut random, mut runner) = generators(seed, number);
        let is_sequence = self.model.is_some() && (random.u8(..100) < PERCENT_SEQUENCES || self.selected.is_empty());
        // A draw that the guide leaves open is made again.
        (0..DRAWS).find_map(|attempt| {
            if is_sequence && attempt < SEQUENCE_DRAWS {
                return self
                    .sequence(&mut random, &mut runner)
                    .map(|(sequence, case)| (Plan::Sequence(sequence), case));
            }
            let request = *random.choice(&self.selected)?;
            let message = self.sources[request].1.draw(request, &mut random, &mut runner)?;
            let case = self.sources[request].1.case(&message)?;
            Some((Plan::Message(message), case))
        })
    }

    /// A plan's case, with its expectations derived again. A sequence loses the steps that no longer fit.
    pub fn case(&self, plan: Plan<'d>) -> Option<(Plan<'d>, Case)> {
        match plan {
            Plan::Message(message) => {
                self.sources[message.request].1.case(&message).map(|case| (Plan::Message(message), case))
            }
            Plan::Waiting(index) => {
                let scenario = self.action_set.waiting.get(index)?.clone();
                Some((plan, Case { id: String::new(), channel: None, scenario }))
            }
            Plan::Sequence(Sequence { channel, variables, choices }) => {
                let mut walk = Walk::new(self.model?, self.action_set, self.identifiers, channel, variables)?;
                for choice in choices {
                    if let Some(trial) = (!walk.is_over).then(|| walk.attempt(choice)).flatten() {
                        walk.commit(trial);
                    }
                }
                walk.into_case().map(|(sequence, case)| (Plan::Sequence(sequence), case))
            }
        }
    }

    /// Gives one kind of fresh identifier an unusual shape, or makes its values differ only at their end.
    fn unusual_identifiers(&self, random: &mut Rng, runner: &mut TestRunner) -> Option<With> {
        let (_, source) = random.choice(&self.sources)?;
        let (name, strategy, lengths) = random.choice(Vec::from_iter(source.fresh_fields()))?;
        let names = ["", "2", "3"].map(|suffix| format!("{name}{suffix}"));
        let shaped = |from: &String, shape: Shaped| Term::Table(Box::new(Shaped { from: format!("${from}"), ..shape }));
        if let Some(longest) = random.choice(lengths).filter(|_| random.bool()) {
            let stem = ("stem".to_owned(), shaped(&names[0], Shaped { chars: Some(longest - 1), ..Shaped::default() }));
            return Some(
                [stem]
                    .into_iter()
                    .chain(
                        names.into_iter().zip(1..).map(|(name, last)| (name, Term::Text(format!("${{stem}}{last}")))),
                    )
                    .collect(),
            );
        }
        let shape = sample(strategy, runner)?.table()?.clone();
        Some(names.iter().map(|name| (name.clone(), shaped(name, shape.clone()))).collect())
    }

    fn sequence(&self, random: &mut Rng, runner: &mut TestRunner) -> Option<(Sequence<'d>, Case)> {
        let (model, action_set) = (self.model?, self.action_set);
        let script = random
            .choice(&action_set.scripts)
            .and_then(|it| random.choice(it))
            .filter(|_| random.u8(..5) < FIFTHS_FROM_A_SCRIPT);
        let lets = match script.map(|script| &script.variables).filter(|lets| !lets.is_empty()) {
            Some(lets) => lets.clone(),
            None => (random.u8(..ONE_WITH_UNUSUAL_IDENTIFIERS_IN) == 0)
                .then(|| self.unusual_identifiers(random, runner))
                .flatten()
                .unwrap_or_default(),
        };
        let (_, source) = random.choice(&self.sources)?;
        let channel = random.choice(&source.channels).map(|channel| channel.name.as_str());
        let walk = Walk::new(model, action_set, self.identifiers, channel.filter(|_| random.bool()), lets)?;
        SequenceGenerator { walk, action_set, sources: &self.sources, pairs: &self.pairs, random }
            .compose(script)
            .into_case()
    }
}
