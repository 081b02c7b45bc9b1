//! A plainest request that was refused, and what the answer says about who is at fault.

use indexmap::IndexSet;

use crate::engine::Shared;
use crate::engine::play::Played;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::workarounds::{Condition, RefusedRequests};
use crate::generate::Case;
use crate::results::Verdict;
use crate::spec::{Binding, Channel, Message, ReplyCode, Spec, Step, word_list};

/// What an answer points to. The more it points to the set-up, the fewer other requests are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Suspect {
    /// The request did not get there, or its credentials were refused. Nothing else is tried.
    Access,
    /// It is what a wrong URL gets, such as a 404 or a web page, though a crash may look the same.
    Address,
    /// The endpoint says that it does not know a fixture or the caller. Many more tries could lock an account.
    Fixture,
    /// The endpoint has refused the request, and has not said why.
    Request,
    /// The endpoint has failed: HTTP 500, a Server fault, or a code for its own trouble.
    Crash,
}

/// The step of a case that was refused.
pub(super) struct Refusal<'r> {
    pub shared: &'r Shared<'r>,
    pub case: &'r Case,
    pub played: &'r Played,
    /// The place of the step in the case. It may be part of the set-up.
    pub index: usize,
    pub step: &'r Step,
    pub channel: &'r Channel,
    outcome: Option<&'r ReplyCode>,
}

impl<'r> Refusal<'r> {
    /// `None` if no request was judged, as when there was no connection.
    pub fn of(shared: &'r Shared<'r>, case: &'r Case, played: &'r Played) -> Option<Self> {
        let culprit = played.culprit.as_ref().filter(|_| played.result.verdict == Verdict::Fail)?;
        let (index, channel, outcome) = (culprit.step, &culprit.channel, culprit.code.as_ref());
        let step = case.scenario.steps.get(index)?.request().filter(|step| !step.is_mutated())?;
        Some(Self { shared, case, played, index, step, channel, outcome })
    }

    pub fn spec(&self) -> &'r Spec {
        self.shared.spec
    }

    pub fn message(&self) -> &'r Message {
        &self.spec().shapes[&self.spec().requests[&self.step.operation].message]
    }

    pub fn binding(&self) -> &'r Binding {
        &self.spec().services[&self.channel.service].binding
    }

    pub fn fixtures(&self) -> IndexSet<&'r str> {
        self.spec().fixtures_of(self.step)
    }

    /// The requests with the same message, on the same channel, that meet these conditions.
    pub fn requests_that(&self, conditions: Vec<(String, Condition)>) -> RefusedRequests {
        let (case, channel) = (self.case.id.clone(), self.channel.name.clone());
        RefusedRequests { case, channel, message: self.message().name.clone(), conditions }
    }

    pub fn suspect(&self) -> Suspect {
        let status = self.played.result.exchanges.last().and_then(|it| Some(it.response.as_ref()?.status));
        match self.played.trouble.as_ref().map(|trouble| &trouble.obstacle) {
            None | Some(Obstacle::Foreign) => {}
            // A service that crashes may drop the connection, and a gateway in front of it then answers 502.
            Some(Obstacle::Silence) => return Suspect::Address,
            Some(Obstacle::Gateway | Obstacle::NoSuchPath) if matches!(status, Some(404 | 502)) => {
                return Suspect::Address;
            }
            Some(_) => return Suspect::Access,
        }

        let is_system =
            |code| self.spec().code_in(self.spec().reply_to(self.message()), code).is_some_and(|it| it.system);
        match self.outcome {
            _ if self.is_about_a_fixture() => Suspect::Fixture,
            Some(ReplyCode::Code(code, _)) if is_system(code) => Suspect::Crash,
            Some(ReplyCode::Fault(fault)) if fault.code.starts_with("Server") => Suspect::Crash,
            Some(ReplyCode::Http(500)) => Suspect::Crash,
            Some(_) => Suspect::Request,
            None if status == Some(500) => Suspect::Crash,
            None => Suspect::Address,
        }
    }

    /// Whether it got what the spec gives for a name that the endpoint does not know, or words about credentials.
    fn is_about_a_fixture(&self) -> bool {
        let spec = self.spec();
        let lookups = spec.requests[&self.step.operation].lookups.values().flat_map(|rules| &rules.0);
        let mut codes = lookups.flat_map(|rule| &spec.rules[rule].codes);
        let got = self.played.result.findings.first().map(|finding| finding.got.to_lowercase()).unwrap_or_default();
        matches!(self.outcome, Some(outcome @ ReplyCode::Code(..)) if codes.any(|code| code.matches(outcome)))
            || word_list!("credential-refusal-signs").iter().any(|word| got.contains(word))
    }

    /// Whether only a wrong fixture could still explain it, because the service itself has answered at its own path.
    pub fn is_the_services_own(&self) -> bool {
        let paths = &self.spec().profile.services;
        let shares_its_path = paths.values().filter(|&path| Some(path) == paths.get(&self.channel.service)).count() > 1;
        let has_answered = match self.suspect() {
            Suspect::Crash => true,
            Suspect::Request => matches!(self.outcome, Some(ReplyCode::Code(..) | ReplyCode::Fault(_))),
            _ => false,
        };
        // A cipher's key is a setting that no other service can prove right.
        has_answered && !shares_its_path && !matches!(self.binding(), Binding::Cipher(_))
    }
}
