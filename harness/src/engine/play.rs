//! Plays one case once, from its first step to its result.

use super::Shared;
use super::session::{Answer, Session, Transcript};
use crate::checks::CaseState;
use crate::checks::findings::{Culprit, Findings};
use crate::exchange::obstacle::Trouble;
use crate::exchange::stop::Stop;
use crate::generate::{Case, Identifiers};
use crate::results::{CaseResult, HttpExchange, Trace, Verdict};
use crate::spec::{ReplyCode, Term};
use crate::threads::lock;

/// Identifiers with no more digits than this may have been drawn by an earlier run.
const FEW_DIGITS: usize = 8;

/// A case's result, and what a run needs to know beyond that.
#[derive(Clone)]
pub struct Played {
    /// A passing one has no `rules` yet.
    pub result: CaseResult,
    /// The step that its worst finding is about.
    pub culprit: Option<Culprit>,
    pub trouble: Option<Trouble>,
    /// A request that never left, as there was no connection.
    pub unsent: Option<HttpExchange>,
    /// It passed, and this service accepted its last request.
    pub accepted_by: Option<String>,
    /// It was refused, and one of its fresh identifiers has so few digits that an earlier run may have used it.
    pub may_be_stale: bool,
    /// What its last step got, if the spec does not state what that must get.
    pub answer: Option<Answer>,
    /// The same for each of its steps, with the operation's name.
    pub answers: Vec<(String, Answer)>,
    /// For a sequence: each of its calls about a record.
    pub transcripts: Vec<Transcript>,
}

impl Played {
    /// A case that sent nothing.
    pub fn unsent(case: &Case, verdict: Verdict, reason: String) -> Self {
        let result = CaseResult::new(case.id.clone(), verdict, reason);
        Self {
            result,
            culprit: None,
            trouble: None,
            unsent: None,
            accepted_by: None,
            may_be_stale: false,
            answer: None,
            answers: Vec::new(),
            transcripts: Vec::new(),
        }
    }

    /// The outcome that made it fail, if that was no success.
    pub fn refusal(&self) -> Option<&ReplyCode> {
        let outcome = self.culprit.as_ref()?.code.as_ref()?;
        (self.result.verdict == Verdict::Fail && !outcome.is_success()).then_some(outcome)
    }

    /// Takes its findings back, as they are not the endpoint's fault. Its exchanges stay, to show what happened.
    pub fn withdrawn(self, verdict: Verdict, reason: String) -> Self {
        let CaseResult { id, exchanges, covers, .. } = self.result;
        let result = CaseResult { exchanges, covers, ..CaseResult::new(id, verdict, reason) };
        Self { result, culprit: None, accepted_by: None, may_be_stale: false, ..self }
    }
}

pub fn play(shared: &Shared, case: &Case, identifiers: &Identifiers) -> Played {
    let mut session = Session::new(shared, case, identifiers);
    let bound = session.case.variables.bind(&case.scenario.variables).map_err(Stop::from);
    session.case.varied = varied_variable(case).and_then(|name| session.case.variables.get(name)).map(str::to_owned);
    let stop = bound.and_then(|()| case.scenario.steps.iter().try_for_each(|step| session.play(step))).err();

    let Session { case: state, builder, wire, observed, snapshot, created, .. } = session;
    let CaseState { findings, choices, captured, was_refused, variables, .. } = state;
    let exchanges = wire.exchanges;
    if shared.settings.blocks && !created.is_empty() {
        lock(&shared.health.created).extend(created.into_iter().map(|(link, id)| (link.clone(), id)));
    }

    let Findings { all: mut findings, culprit, .. } = findings;
    shared.health.checks.habits.take_from(&mut findings, |of_habits| {
        let trace = Trace { case: case.clone(), drawn: variables.drawn.clone(), captured: captured.clone() };
        let (trace, exchanges) = (Some(Box::new(trace)), exchanges.clone());
        CaseResult { trace, exchanges, ..CaseResult::broken(case.id.clone(), of_habits) }
    });
    let culprit = culprit.filter(|_| !findings.is_empty());

    let is_short = |drawn: &String| drawn.len() <= FEW_DIGITS && drawn.bytes().all(|byte| byte.is_ascii_digit());
    let races = || case.scenario.steps.iter().any(|step| step.concurrent.is_some());
    let may_be_stale = was_refused && variables.drawn.iter().any(is_short) && !races();

    let (id, has_reached_its_end) = (case.id.clone(), exchanges.len() >= case.scenario.steps.len());
    let result = match stop {
        _ if !findings.is_empty() => {
            let trace = Trace { case: case.clone(), drawn: variables.drawn, captured };
            CaseResult { trace: Some(Box::new(trace)), ..CaseResult::broken(id, findings) }
        }
        // A gate must not be green while a case that its owner wrote has not run.
        Some(Stop::Skip(reason)) if builder.is_authored => {
            CaseResult::new(id, Verdict::Error, format!("the scenario could not run: {reason}"))
        }
        Some(Stop::Skip(reason)) => CaseResult::new(id, Verdict::Skip, reason),
        Some(Stop::Error(cause)) => CaseResult::new(id, Verdict::Error, cause),
        _ if let Some(reason) = &builder.held_back => CaseResult::new(id, Verdict::Skip, reason.clone()),
        _ => CaseResult::new(id, Verdict::Pass, choices.join("; ")),
    };

    let last_answer = observed.answers.last().filter(|_| has_reached_its_end && !observed.ends_in_silence);
    let is_sound = result.verdict == Verdict::Pass && choices.is_empty() && observed.trouble.is_none();
    Played {
        result: CaseResult {
            exchanges,
            replies: snapshot.replies.concat(),
            is_partial: builder.held_back.is_some(),
            ..result
        },
        culprit,
        trouble: observed.trouble,
        unsent: wire.unsent,
        accepted_by: observed.accepted_by.filter(|_| is_sound).map(str::to_owned),
        may_be_stale,
        answer: last_answer.map(|(_, answer)| answer.clone()),
        answers: observed.answers,
        transcripts: observed.transcripts,
    }
}

/// The variable through which a derived case sends its field's value, so that its set-up sends the same.
fn varied_variable(case: &Case) -> Option<&str> {
    case.scenario.steps.iter().flat_map(|step| step.mutate.values()).find_map(|given| match given {
        Term::Text(text) => text
            .strip_prefix('$')
            .filter(|name| case.scenario.variables.get(*name).is_some_and(|it| it.table().is_some())),
        _ => None,
    })
}
