//! Hands a call or a sequence that fails to the shrinker, with the baselines that its steps are laid over.

use super::{Calls, Records};
use crate::engine::play::Played;
use crate::engine::shrink::{Goal, Sender, shrink_call, shrink_sequence};
use crate::generate::Case;
use crate::spec::Step;

impl Calls<'_> {
    /// Shrinks a call for its worst finding, if it has one. Gives the step with only the edits that are to blame.
    pub fn blame(&self, port: Option<&String>, step: &Step, played: Played, goal: Goal) -> (Step, Played) {
        let Some(baseline) = self.baseline(&step.operation) else { return (step.clone(), played) };
        let id = played.result.id.clone();
        let case_of = &|steps: &[Step]| baseline.case(&id, port, &steps[0], false);
        let sender = Sender { shared: self.shared, case_of, play: &|case| self.try_out(case) };
        shrink_call(&sender, self.template(&step.operation), step, played, goal)
    }

    /// Plays a sequence alone. If it shows a defect that no earlier one has, the result is that of its shortest form.
    pub fn play_sequence(&self, id: &str, records: &Records, calls: &[Step]) -> Played {
        self.clear_up(false);
        let _alone = self.shared.scheduler.alone();
        let calls = Vec::from_iter(calls.iter().filter_map(|step| self.made_safe(step)));
        let played = self.send(&records.case(id, &calls));

        let play = &|case: &Case| {
            // The records of earlier tries would push this one's off a list's first page.
            self.clear_up(false);
            self.try_out(case)
        };
        let sender = Sender { shared: self.shared, case_of: &|steps| records.case(id, steps), play };
        shrink_sequence(&sender, &calls, played)
    }

    /// A call of a sequence, less its unsafe changes. `None` if it is invalid on purpose, by a change that is unsafe.
    fn made_safe(&self, step: &Step) -> Option<Step> {
        let (mut step, safety) = (step.clone(), &self.shared.safety);
        if step.violates.is_none() {
            safety.drop_unsafe(&step.operation, &mut step.mutate);
        }
        safety.objection_to_mutation(&step).is_none().then_some(step)
    }
}
