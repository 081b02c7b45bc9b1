//! Sends each service its plainest valid request before anything else, so that a wrong set-up costs a few messages.
//!
//! A `refusal` may be the fault of the set-up or of the endpoint. To tell which, a few `alternatives` are tried. If one
//! gets through, its `difference` from the refused request is a defect, and the run goes on with a workaround.

mod alternatives;
mod difference;
mod refusal;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::play::{Played, play};
use super::{Shared, diagnosis, plan};
use crate::exchange::obstacle::Obstacle;
use crate::exchange::reply::looks_like_html;
use crate::generate::{Case, Identifiers};
use crate::results::{CaseResult, Verdict};
use crate::spec::{ReplyCode, Step};
use crate::threads::lock;
use alternatives::Search;
use refusal::Refusal;

/// The pauses before a request goes again after what may be passing trouble.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_millis(750)];
/// A request that took this long to fail is not sent again: someone is waiting to hear.
const SLOW: Duration = Duration::from_secs(5);

/// How the plainest cases went, if the run can go on. Their exchanges have not been counted yet.
#[derive(Default)]
pub struct Preflight {
    /// Those that were not turned away.
    pub played: Vec<Played>,
    /// Those that were refused although the set-up is right. The run works around each, and so will not meet it again.
    pub defects: Vec<(Case, Played)>,
}

/// What is known of the set-up so far.
struct SetUp<'p> {
    shared: &'p Shared<'p>,
    outcome: Preflight,
    /// The services that have accepted a request, and the fixtures that were in those.
    accepted: Vec<&'p str>,
    proven: HashSet<String>,
    /// A refused case that is a defect if a later service accepts the same fixtures.
    in_doubt: Option<(Case, Played)>,
}

/// Plays the plainest cases. An error is the result of the one that has stopped the run.
pub fn preflight(shared: &Shared, is_selected: impl Fn(&str) -> bool) -> Result<Preflight, Box<CaseResult>> {
    let (outcome, accepted, proven, in_doubt) = Default::default();
    let mut set_up = SetUp { shared, outcome, accepted, proven, in_doubt };
    for (service, case) in plan::plainest_cases(shared).into_iter().filter(|(service, _)| is_selected(service)) {
        set_up.try_service(service, case)?;
        set_up.settle_doubt();
    }
    match set_up.in_doubt.take() {
        Some((case, played)) => Err(set_up.stop(&case, played)),
        None => Ok(set_up.outcome),
    }
}

impl<'p> SetUp<'p> {
    fn try_service(&mut self, service: &'p str, case: Case) -> Result<(), Box<CaseResult>> {
        let shared = self.shared;
        let mut played = play_patiently(shared, &case);
        self.note_fixtures(&case, &played);

        let has_unknown_code = matches!(played.refusal(), Some(ReplyCode::Code(_, None)));
        if is_turned_away(shared, &case, &played) || (has_unknown_code && self.in_doubt.is_none()) {
            // With two services refusing and none accepting, the set-up is the likelier cause.
            if let Some((first, its_result)) = self.in_doubt.take() {
                shared.health.count(&played.result);
                return Err(self.stop(&first, its_result));
            }
            let is_slow = played.result.exchanges.iter().any(|exchange| exchange.elapsed > SLOW);
            let refusal = Refusal::of(shared, &case, &played).filter(|_| !is_slow);
            match refusal.as_ref().map_or(Search::NothingGetsThrough, alternatives::search) {
                Search::Found(alternative) => {
                    let service = played.culprit.as_ref().map_or(service, |culprit| &culprit.channel.service);
                    shared.health.note_working(shared.spec, service, &alternative.case);
                    self.accepted.extend(shared.spec.services.get_key_value(service).map(|(name, _)| name.as_str()));
                    self.prove(alternative.case.scenario.steps.iter());
                    *lock(&shared.health.workarounds) = Arc::new(alternative.workarounds);
                    self.add_defect(case, played, alternative.summary);
                    return Ok(());
                }
                Search::Recovered => {
                    shared.health.count(&played.result);
                    lock(&shared.health.totals).about.retries.transient += 1;
                    played = play_patiently(shared, &case);
                    self.note_fixtures(&case, &played);
                }
                Search::NothingGetsThrough => {}
            }
        }

        if !is_turned_away(shared, &case, &played) || self.refuses_proven_fixtures(&case, &played) {
            if played.result.verdict != Verdict::Skip && played.trouble.is_none() {
                shared.health.note_working(shared.spec, service, &case);
                self.accepted.push(service);
            }
            self.outcome.played.push(played);
        } else if played.result.verdict == Verdict::Fail && shared.settings.excuses(&played.result) {
            // The run plays it again, and sees to any trouble then.
            shared.health.count(&played.result);
        } else if Refusal::of(shared, &case, &played).is_some_and(|refusal| refusal.is_the_services_own()) {
            self.in_doubt = Some((case, played));
        } else {
            return Err(self.stop(&case, played));
        }
        Ok(())
    }

    /// Notes the fixtures of the steps that were accepted.
    fn note_fixtures(&mut self, case: &Case, played: &Played) {
        if !matches!(played.result.verdict, Verdict::Error | Verdict::Skip) {
            self.prove(case.scenario.steps.iter().take(played.culprit.as_ref().map_or(usize::MAX, |it| it.step)));
        }
    }

    fn prove<'s>(&mut self, steps: impl Iterator<Item = &'s Step>) {
        for step in steps.filter_map(Step::request) {
            self.proven.extend(self.shared.spec.fixtures_of(step).into_iter().map(str::to_owned));
        }
    }

    fn has_only_proven_fixtures(&self, refusal: &Refusal) -> bool {
        refusal.fixtures().iter().all(|name| self.proven.contains(*name))
    }

    /// The service itself has answered, and each fixture has been accepted before, so no setting is left to mend.
    fn refuses_proven_fixtures(&self, case: &Case, played: &Played) -> bool {
        matches!(played.refusal(), Some(ReplyCode::Code(..)))
            && played.trouble.is_none()
            && !self.proven.is_empty()
            && Refusal::of(self.shared, case, played).is_some_and(|refusal| self.has_only_proven_fixtures(&refusal))
    }

    /// A service that refuses what another has accepted is at fault, and gets that message no more.
    fn settle_doubt(&mut self) {
        let Some((case, played)) = self.in_doubt.take() else { return };
        let refusal = Refusal::of(self.shared, &case, &played);
        let Some(refusal) = refusal.filter(|it| !self.accepted.is_empty() && self.has_only_proven_fixtures(it)) else {
            self.in_doubt = Some((case, played));
            return;
        };

        Arc::make_mut(&mut lock(&self.shared.health.workarounds)).refused.push(refusal.requests_that(Vec::new()));
        let (request, channel, others) = (&refusal.step.operation, &refusal.channel.name, self.accepted.join(" and "));
        let summary =
            format!("A valid `{request}` is refused by {channel}, and the same fixtures are accepted by {others}");
        self.add_defect(case, played, summary);
    }

    /// The defect keeps the id that it has with no preflight, so that a baseline and a replay know it by the same.
    fn add_defect(&mut self, case: Case, mut played: Played, summary: String) {
        played.result.detail.push_str(&format!(". {summary}"));
        if let Some(finding) = played.result.findings.first_mut() {
            finding.summary = summary;
            finding.fixtures.retain(|described| {
                !self.proven.iter().any(|name| self.shared.spec.describe_fixture(name) == *described)
            });
        }
        self.outcome.defects.push((case, played));
    }

    fn stop(&self, case: &Case, played: Played) -> Box<CaseResult> {
        let (shared, Preflight { played: earlier, defects }) = (self.shared, &self.outcome);
        let all = earlier.iter().chain(defects.iter().map(|(_, played)| played)).chain([&played]);
        all.for_each(|played| shared.health.count(&played.result));
        shared.health.stopped.get_or_init(|| diagnosis::preflight(shared, case, &played, &self.accepted));
        Box::new(played.withdrawn(Verdict::Error, "the preflight did not get through".into()).result)
    }
}

pub fn play_patiently(shared: &Shared, case: &Case) -> Played {
    let (mut pauses, mut is_renewed, mut setbacks) = (PAUSES.into_iter(), false, 0);
    loop {
        let (started, played) = (Instant::now(), play(shared, case, &Identifiers::fresh()));
        let goes_again = match &played.trouble {
            _ if shared.health.stopped.get().is_some() || started.elapsed() > SLOW => false,
            Some(it) if it.obstacle == Obstacle::Denied => {
                !std::mem::replace(&mut is_renewed, true) && shared.renew_credentials()
            }
            Some(it) if it.obstacle.may_pass() => {
                pauses.next().inspect(|&pause| shared.sleep_until(Instant::now() + pause)).is_some()
            }
            Some(_) => false,
            None => {
                let retries = &mut lock(&shared.health.totals).about.retries;
                *(if is_renewed { &mut retries.renewed } else { &mut retries.waited }) += setbacks;
                played.may_be_stale && pauses.next().is_some()
            }
        };
        if !goes_again {
            return played;
        }
        setbacks = played.trouble.is_some().into();
        shared.health.count(&played.result);
    }
}

/// Whether the request was refused or never got there. A wrong reply to one that was accepted is a defect.
fn is_turned_away(shared: &Shared, case: &Case, played: &Played) -> bool {
    // The steps after the request itself are about what it did.
    let own_step = plan::own_step(shared.spec, case);
    if played.culprit.as_ref().is_some_and(|culprit| culprit.step > own_step) {
        return false;
    }
    if let Some(trouble) = played.trouble.as_ref().filter(|trouble| trouble.obstacle != Obstacle::Foreign) {
        return trouble.obstacle != Obstacle::CutOff;
    }

    let Some(culprit) = played.culprit.as_ref().filter(|_| played.result.verdict == Verdict::Fail) else {
        return false;
    };
    let response = played.result.exchanges.get(culprit.exchange).and_then(|exchange| exchange.response.as_ref());
    match &culprit.code {
        // A code that the guide does not have is wrong whatever the set-up.
        Some(ReplyCode::Code(_, None)) => false,
        Some(outcome) => !outcome.is_success(),
        None => response.is_some_and(|response| looks_like_html(&response.body)),
    }
}
