//! The steps that the fuzzer strings into sequences.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

use super::script::{Scenario, Step};
use super::source::{Error, Place};
use super::{Spec, links};

const MAX_COPIES: usize = 5000;

/// A step with no expectation: the reference says what it must earn in whatever state a sequence has reached.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Move {
    /// The pools to draw from, as in a scenario. A value that is listed twice is drawn twice as often.
    pub for_each: IndexMap<String, Vec<String>>,
    /// A variable that is named under `results` in `[protocol]` is that field's value in an earlier reply.
    pub step: Step,
    /// For each reply field that must agree with the reference's, the rule that a difference breaks.
    pub compare: IndexMap<String, String>,
    /// The reply field that tells its rows apart. Without it, no result is taken from one of several rows.
    pub row_by: Option<String>,
    /// Its results must all come from one reply, as one of them may mean nothing beside another reply's.
    pub together: bool,
    /// It shows state, so sequences end with it.
    pub probes: bool,
    /// How often it is drawn, against 1 for a move that does not say.
    pub weight: Option<u8>,
}

impl Spec {
    /// Whether a variable of a move stands for something that an endpoint invented.
    pub fn is_result(&self, variable: &str) -> bool {
        let key = variable.split('.').next().unwrap_or(variable);
        self.about().results.iter().any(|result| result == key)
    }

    /// The name of the message that a step sends, if it sends one.
    pub(crate) fn message_sent_by(&self, step: &Step) -> Option<&str> {
        self.requests.get(&step.send).map(|request| request.message.as_str())
    }

    /// Each move's copies, simplest first. Only the fuzzer needs them, so only it pays for them.
    pub fn expand_moves(&self) -> Result<Vec<Vec<Step>>, Error> {
        let expand = |(name, def): (&String, &Move)| {
            let section = Place::ROOT.join(&"moves");
            let place = section.join(name);
            if !(1..=MAX_COPIES)
                .contains(&def.for_each.values().fold(1usize, |all, values| all.saturating_mul(values.len())))
            {
                return Err(place.problem(format!("for_each makes 1 to {MAX_COPIES} copies")));
            }
            let scenario =
                Scenario { for_each: def.for_each.clone(), steps: vec![def.step.clone()], ..Scenario::default() };
            let copies = scenario.expand().map_err(|cause| place.problem(cause))?;
            let steps: Vec<_> = copies.into_iter().flat_map(|(_, copy)| copy.steps).collect();
            links::check_move(self, def, &steps, &place)?;
            Ok(steps)
        };
        self.moves.iter().map(expand).collect::<Result<_, _>>().map_err(|problem| problem.locate(&self.sources))
    }
}
