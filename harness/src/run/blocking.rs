//! When a request's valid case is refused, that case fails and those that build on it are skipped.
//!
//! One wrong SKU is then one failure, and not one for each case that orders it.

use std::sync::OnceLock;

use crate::engine::play::Played;
use crate::engine::preflight::Preflight;
use crate::engine::recovery::play_surely;
use crate::engine::{Shared, plan};
use crate::generate;
use crate::generate::{Case, Identifiers, rules_of};
use crate::results::Verdict;
use crate::spec::{ReplyCode, Step};

/// Each request's valid case on each channel, played at most once, whether it is selected or only needed.
pub(super) struct ValidCases<'v> {
    shared: &'v Shared<'v>,
    all: Vec<Valid>,
    /// The valid cases that the preflight has shown to be defects. Played again, they would go round those defects.
    defects: Vec<(Case, Played)>,
}

/// One request's valid case on one channel.
struct Valid {
    case: Case,
    /// Which of its steps sends the request itself, and that step.
    own_step: usize,
    step: Step,
    played: OnceLock<Played>,
    /// The outcome with which the request itself was refused, twice.
    refusal: OnceLock<Option<ReplyCode>>,
}

impl Valid {
    fn request(&self) -> &str {
        &self.step.operation
    }

    fn refusal_in<'p>(&self, played: &'p Played) -> Option<&'p ReplyCode> {
        played.refusal().filter(|_| played.culprit.as_ref().is_some_and(|culprit| culprit.step == self.own_step))
    }
}

/// Plays a case. If a stale identifier may explain its failure, it is played again.
fn play_fairly(shared: &Shared, case: &Case) -> Played {
    let mut played = play_surely(shared, case, &shared.identifiers);
    if played.may_be_stale {
        let again = play_surely(shared, case, &Identifiers::fresh()).result;
        shared.health.count(&again);
        if again.verdict == Verdict::Pass {
            played.result.doubt(true);
        }
    }
    played
}

impl<'v> ValidCases<'v> {
    /// What the preflight has played already is not played again.
    pub fn new(shared: &'v Shared<'v>, Preflight { mut played, defects }: Preflight) -> Self {
        defects.iter().for_each(|(_, played)| shared.health.count(&played.result));
        let valid = |case: Case| {
            let own = played.iter().position(|it| it.result.id == case.id).map(|index| played.swap_remove(index));
            own.iter().for_each(|played| shared.health.count(&played.result));
            let (own_step, played) =
                (plan::own_step(shared.spec, &case), own.map_or_else(OnceLock::new, OnceLock::from));
            let step = case.scenario.steps[own_step].request().cloned().unwrap_or_default();
            Valid { case, own_step, step, played, refusal: OnceLock::new() }
        };
        Self { shared, all: generate::valid_cases(shared.spec).into_iter().map(valid).collect(), defects }
    }

    /// Plays a case, unless it is known to be blocked. Its exchanges are counted here.
    pub fn play(&self, case: &Case) -> Played {
        if let Some((_, played)) =
            self.defects.iter().find(|(own, _)| own.id == case.id && own.scenario == case.scenario)
        {
            return played.clone();
        }
        if !self.shared.settings.blocks {
            return self.counted(play_fairly(self.shared, case));
        }
        if let Some(blocker) = self.foundation_of(case) {
            return Played::unsent(case, Verdict::Skip, self.reason(blocker));
        }
        let own = self.all.iter().position(|valid| valid.case.id == case.id && valid.case.scenario == case.scenario);
        let played = match own {
            Some(index) => self.played(index).clone(),
            None => self.counted(play_fairly(self.shared, case)),
        };

        // A failure that the baseline knows by name stays what it was.
        let may_be_blocked = played.refusal().is_some() && !self.shared.settings.excuses(&played.result);
        match may_be_blocked.then(|| self.cause_of(case, &played, own)).flatten() {
            Some(blocker) => played.withdrawn(Verdict::Skip, self.reason(blocker)),
            None => {
                own.inspect(|&index| _ = self.refusal(index));
                played
            }
        }
    }

    /// Why a case is blocked, by what is known of the valid cases now.
    pub fn blocks(&self, case: &Case) -> Option<String> {
        self.foundation_of(case).map(|blocker| self.reason(blocker))
    }

    /// The valid cases that block others. A report needs them even if they were not selected.
    pub fn blockers(&self) -> Vec<(&Case, &Played)> {
        let refused = (0..self.all.len()).filter(|&index| matches!(self.all[index].refusal.get(), Some(Some(_))));
        let roots = refused.filter(|&index| self.root_of(index) == index);
        let roots = roots.map(|index| (&self.all[index].case, self.played(index)));
        self.defects.iter().map(|(case, played)| (case, played)).chain(roots).collect()
    }

    fn counted(&self, played: Played) -> Played {
        self.shared.health.count(&played.result);
        played
    }

    fn played(&self, index: usize) -> &Played {
        self.all[index].played.get_or_init(|| self.counted(play_fairly(self.shared, &self.all[index].case)))
    }

    fn refusal(&self, index: usize) -> Option<&ReplyCode> {
        let valid = &self.all[index];
        let confirm = || {
            plan::check_needs(self.shared, &valid.case).ok()?;
            // The workarounds already keep back the requests that such a defect blocks.
            self.defects.iter().all(|(case, _)| case.id != valid.case.id).then_some(())?;
            let first = valid.refusal_in(self.played(index))?;
            let again = self.counted(play_surely(self.shared, &valid.case, &Identifiers::fresh()));
            (valid.refusal_in(&again) == Some(first)).then(|| first.clone())
        };
        valid.refusal.get_or_init(confirm).as_ref()
    }

    fn reason(&self, blocker: usize) -> String {
        format!("blocked by {}, which is refused", self.all[self.root_of(blocker)].case.id)
    }

    /// The first refused valid case, of those that are refused for the same cause as this one.
    fn root_of(&self, index: usize) -> usize {
        let cause = self.cause_of(&self.all[index].case, self.played(index), Some(index));
        cause.map_or(index, |earlier| self.root_of(earlier))
    }

    /// A valid case that is known to be refused, and whose very request this case needs to be accepted.
    fn foundation_of(&self, case: &Case) -> Option<usize> {
        let spec = self.shared.spec;
        let is_due = |step: &Step| step.is_mutated() || !rules_of(spec, step).iter().any(|it| spec.rules[it].refuses);
        self.all.iter().position(|valid| {
            let sends_it = |step: &Step| {
                let channel = || spec.channel_for(step, case.channel.as_deref()).ok().map(|it| &it.name);
                step.operation == valid.request()
                    && step.with.is_empty()
                    && is_due(step)
                    && channel() == valid.case.channel.as_ref()
            };
            matches!(valid.refusal.get(), Some(Some(_)))
                && valid.case.id != case.id
                && case.scenario.requests().filter(|step| !step.timing.if_offered).any(sends_it)
        })
    }

    /// A valid case that is refused just as this case was, and whose request is akin to the one that was refused: the
    /// same, one that it extends, or one with a fixture of it that the first request lacks.
    fn cause_of(&self, case: &Case, played: &Played, own: Option<usize>) -> Option<usize> {
        let (spec, outcome, culprit) = (self.shared.spec, played.refusal()?, played.culprit.as_ref()?);
        let step = case.scenario.steps[culprit.step].request()?;
        let fixtures_of =
            |valid: &'_ Valid| spec.fixtures_of(&valid.step).into_iter().map(str::to_owned).collect::<Vec<_>>();
        let common = fixtures_of(self.all.first()?);
        let mut special = spec.fixtures_of(step);
        special.retain(|name| !common.iter().any(|other| other == name));

        let lineage: Vec<_> =
            std::iter::successors(Some(&step.operation), |name| spec.requests[*name].extends.as_ref()).collect();
        let is_akin = |valid: &Valid| {
            let usual = spec.channel_for(&valid.step, None).ok();
            let is_on_channel = [Some(&culprit.channel), usual]
                .iter()
                .flatten()
                .any(|it| Some(&it.name) == valid.case.channel.as_ref());
            is_on_channel
                && (lineage.iter().any(|name| *name == valid.request())
                    || fixtures_of(valid).iter().any(|name| special.contains(name.as_str())))
        };

        // Only an earlier one can stand for a valid case that is itself refused, so no two block each other.
        let end = own.filter(|&index| self.all[index].own_step == culprit.step).unwrap_or(self.all.len());
        (0..end).find(|&index| Some(index) != own && is_akin(&self.all[index]) && self.refusal(index) == Some(outcome))
    }
}
