//! What a case has shown about the endpoint, beyond its findings.

use crate::checks::records::outcome_for;
use crate::exchange::Exchange;
use crate::exchange::obstacle::{Obstacle, Trouble};
use crate::exchange::reply::{Outcome, Reply};
use crate::message::Record;
use crate::spec::{ReplyCode, Resource, StepKey};
use crate::words::without_digits;

/// A fault's text is kept whole up to this many bytes. Only a dump of a stack or a page is longer.
const LONGEST_REASON: usize = 4000;

/// What a call got, for whoever has to compare it with another.
#[derive(Clone, Debug)]
pub struct Answer {
    pub outcome: Outcome,
    /// The outcome and what came with it, in words.
    pub words: String,
    /// The same as a report gives it for an operation that was not reached, such as `Client: No such order.`
    pub reason: String,
    /// The whole text of a fault, or else any words that came with the outcome.
    pub fault: String,
    /// The changes that were sent, with their variables filled in.
    pub sent: Record,
    /// The request was valid and plainly written, so that its success shows the operation to have been reached.
    pub is_valid: bool,
    /// The request was valid, and had no value that stacks get wrong.
    pub is_plain: bool,
    /// The reply has no value in it.
    pub is_empty: bool,
}

impl Answer {
    /// Its words, less the ids and times that differ between two requests with the same outcome.
    pub fn without_digits(&self) -> String {
        without_digits(&self.words)
    }
}

/// A call of a sequence, and what came of it.
#[derive(Clone, Debug)]
pub struct Transcript {
    pub operation: String,
    pub outcome: Outcome,
    /// The values of its request and of its reply, by path.
    pub sent: Vec<(String, String)>,
    pub reply: Vec<(String, String)>,
}

/// What a case has shown about the endpoint, for the run to decide what to send next.
#[derive(Default)]
pub struct Observed<'r> {
    pub trouble: Option<Trouble>,
    /// The service that took the last request, if that was a plain one and succeeded.
    pub accepted_by: Option<&'r str>,
    /// What each request got whose answer the spec does not state, with its operation's name.
    pub answers: Vec<(String, Answer)>,
    /// The last request got no response, so the last answer is an earlier request's.
    pub ends_in_silence: bool,
    pub transcripts: Vec<Transcript>,
}

impl<'r> Observed<'r> {
    /// Only a case's first trouble counts, as the rest may follow from it.
    pub fn note_trouble(&mut self, obstacle: Obstacle, exchange: usize, service: &str, got: String) {
        self.trouble.get_or_insert_with(|| Trouble { obstacle, exchange, service: service.to_owned(), got });
    }

    /// Notes a response that may not be the endpoint's own, so that the run makes sure of it. `fails` if it has been
    /// judged to fail.
    pub fn look_for_trouble(&mut self, exchange: &Exchange, fails: bool) {
        let (Ok(response), request, reply) = (exchange.response, exchange.request, exchange.reply) else { return };
        let Some(obstacle) = request.obstacle(response, reply) else { return };

        let (due, is_refusal) = (exchange.expectation, reply.outcome == Outcome::Refusal);
        let is_permitted = due.zip(reply.code.as_ref()).is_some_and(|(due, code)| due.broken_by(code).is_none());
        let is_the_endpoints_own = match (&obstacle, request.is_specified()) {
            (Obstacle::Redirect | Obstacle::NoSuchPath | Obstacle::Foreign, true) => is_permitted,
            (Obstacle::Denied, true) => due.is_some_and(|due| due.names_status(response.status)),
            (Obstacle::Foreign, false) => !fails || is_refusal,
            // Some stacks answer an unknown operation so, and a fault shows that the service is there.
            (Obstacle::NoSuchPath, false) => request.step.probe.is_some() || is_refusal,
            _ => false,
        };
        if !is_the_endpoints_own {
            let got =
                if obstacle == Obstacle::LoginPage { Reply::of_status(response).describe() } else { reply.describe() };
            self.note_trouble(obstacle, exchange.index, &request.channel.service, got);
        }
    }

    /// Puts a cause of ours before the reason that the service gave for its last refusal.
    pub fn explain_last_answer(&mut self, cause: &str) {
        if let Some((_, answer)) = self.answers.last_mut() {
            answer.reason = format!("{cause}; {}", answer.reason);
        }
    }

    /// `resource` is the kind of record that the case follows, if it follows one.
    pub fn note_answer(&mut self, exchange: &Exchange<'_, 'r>, resource: Option<&Resource>) {
        let (request, step, reply) = (exchange.request, exchange.request.step, exchange.reply);
        self.ends_in_silence = exchange.response.is_err();
        if self.ends_in_silence || step.key == StepKey::Control {
            return;
        }
        let is_sure_to_work_again = request.is_specified() || (request.is_plain() && step.probe.is_none());
        let is_accepted = reply.outcome == Outcome::Success && is_sure_to_work_again;
        self.accepted_by = is_accepted.then_some(&*request.channel.service);
        if request.is_specified() {
            return;
        }

        if request.record.is_some() && !step.only_captures() {
            self.transcripts.push(Transcript {
                operation: resource.map_or(&*step.operation, |it| it.name_of(step)).to_owned(),
                outcome: resource.map_or(reply.outcome, |it| outcome_for(it, exchange)),
                sent: request.values().to_vec(),
                reply: reply.values.list().to_vec(),
            });
        }

        let (fault, reason) = match &reply.code {
            Some(ReplyCode::Fault(fault)) => {
                let text = &fault.text[..fault.text.floor_char_boundary(LONGEST_REASON)];
                (fault.text.clone(), format!("{}: {}", fault.code, text.trim()))
            }
            _ => (reply.words.clone(), reply.describe()),
        };
        let answer = Answer {
            outcome: reply.outcome,
            words: reply.describe(),
            reason,
            fault,
            sent: request.given.clone(),
            is_valid: request.violation.is_none() && step.probe.is_none(),
            is_plain: request.is_plain(),
            is_empty: reply.is_empty(),
        };
        self.answers.push((step.operation.clone(), answer));
    }
}
