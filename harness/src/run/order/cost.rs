//! How many requests a case takes.

use super::weights::REQUESTS_WITH_SET_UP;
use crate::engine::plan;
use crate::exchange::expectation::Expectation;
use crate::generate::Case;
use crate::generate::contract::risk::Effect;
use crate::spec::{Spec, Step};

/// How many requests a case sends to an endpoint that conforms.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    pub usual: usize,
    /// If everything that may be refused is.
    pub most: usize,
    /// Of the usual ones, those that are due to succeed and are not only reads.
    pub changing: usize,
    /// The seconds that it waits between steps.
    pub waits: usize,
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self::default(), |all, it| Self {
            usual: all.usual + it.usual,
            most: all.most + it.most,
            changing: all.changing + it.changing,
            waits: all.waits + it.waits,
        })
    }
}

pub fn cost(spec: &Spec, case: &Case) -> Cost {
    let of_step = |step: &Step| {
        let (times, waits) = (step.timing.times.max(1), step.timing.wait as usize);
        if let Some(call) = step.call() {
            let may_change_data = Effect::of_named(spec, &call.operation).is_some_and(Effect::may_change_data);
            let changes = call.violates.is_none() && may_change_data && call.probe.is_none();
            let times = times * step.copies();
            // It may need a set-up, which is known only once the run has begun.
            return Cost {
                usual: times,
                most: REQUESTS_WITH_SET_UP * times,
                changing: if changes { times } else { 0 },
                waits,
            };
        }
        let Some(operation) = step.request().and_then(|step| spec.operations.find(step)) else {
            return Cost { usual: times, most: times, changing: 0, waits };
        };
        let (is_refusal, copies) = (Expectation::of_step(spec, step).is_some_and(|it| it.is_refusal), step.copies());
        let control_requests = usize::from(step.is_mutated() && is_refusal);
        let has_one_winner = step.concurrent.as_ref().is_some_and(|race| !race.others.0.is_empty());
        let successes = if is_refusal {
            control_requests
        } else if has_one_winner {
            1
        } else {
            copies
        };
        Cost {
            usual: times * (copies + control_requests),
            most: times * (copies + usize::from(step.is_mutated() || copies > 1)),
            changing: if operation.only_reads { 0 } else { times * successes },
            waits,
        }
    };
    played_steps(spec, case).map(of_step).sum()
}

pub(super) fn played_steps<'c>(spec: &'c Spec, case: &'c Case) -> impl Iterator<Item = &'c Step> {
    case.scenario
        .steps
        .iter()
        .filter(|step| !step.timing.if_offered || plan::check_step(spec, step, case.channel.as_deref()).is_ok())
}
