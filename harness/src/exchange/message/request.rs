//! A spec's request as checks see it.

use super::cause;
use super::draft::MessageRequest;
use super::reply::read_reply;
use crate::binding::envelope::Defect;
use crate::binding::{self, Codec, Direction, Request, Response, Unopened};
use crate::exchange::expectation::Expectation;
use crate::exchange::snapshot::{self, Fresh};
use crate::exchange::stop::Stop;
use crate::exchange::{AnyRequest, Cause, Mismatch, Prepared, Reply, Sent};
use crate::generate::Variables;
use crate::message::{self, Record};
use crate::results::Finding;
use crate::spec::{Message, ReplyCode};

impl<'r> Prepared<'r> for MessageRequest<'r> {
    fn to_http(&self) -> Request {
        let mutated = self.mutated_step();
        let root = message::build(self.shape, &self.given, mutated.and_then(|step| step.twice.as_deref()));
        let probe = mutated.and_then(|step| step.probe);
        let mut request = binding::request(self.spec, self.channel, root, probe, &self.dialect);
        if let Some(damage) = mutated.and_then(|step| step.damage.as_ref()) {
            request.body = binding::wreck(&request.body, damage);
        }
        request
    }

    fn values(&self) -> &[(String, String)] {
        self.written.get_or_init(|| message::inspect(self.spec, self.shape, &self.given).0.into()).list()
    }

    fn control_request(&self, variables: &mut Variables) -> Result<Option<AnyRequest<'r>>, Stop> {
        let renewed = variables.record(self.def.with.iter().filter(|(key, _)| self.def.renew.contains(key)))?;
        let given = self.unmutated.as_ref().unwrap_or(&self.given).clone().merged(renewed);
        let sent = Sent { given, is_control_request: true, record: None, violation: None, ..self.sent };
        let (dialect, written) = (self.dialect.clone(), Default::default());
        Ok(Some(Box::new(Self { sent, unmutated: None, dialect, written, ..*self })))
    }

    fn read(&self, _: &Request, response: &Response) -> Reply<'r> {
        read_reply(self.spec, self.channel, self.spec.reply_to(self.shape), response)
    }

    fn why_unjudged(&self, request: &Request, reply: &Reply) -> Option<Stop> {
        let is_denied = reply.is_security_fault() || matches!(reply.code, Some(ReplyCode::Http(401 | 403)));
        let has_no_envelope = || {
            let codec = Codec::of(self.spec, &self.channel.service, self.channel.version);
            let opened = codec.open(Direction::Request, &request.body, None, |_, _| ());
            matches!(opened, Err(Unopened::Envelope(_) | Unopened::Soap(Defect::NoEnvelope(_) | Defect::Version(_))))
        };
        (self.spec.profile.username_token.is_some() && is_denied && has_no_envelope())
            .then(|| Stop::Skip("it breaks the envelope, and with it the WS-Security header that lets it in".into()))
    }

    fn echoable_values(&self) -> (Record, bool) {
        // An endpoint need not repeat a value that is wrong, nor find much in a request that it cannot read.
        let (mut values, violations) = message::inspect(self.spec, self.shape, &self.given);
        violations.iter().for_each(|violation| values.forget(&self.shape.outline[violation.field].key));
        (values, !violations.is_empty())
    }

    fn reply_message(&self) -> Option<&'r Message> {
        Some(self.spec.reply_to(self.shape))
    }

    fn snapshot(&self, reply: &Reply, fresh: &Fresh) -> Option<String> {
        Some(snapshot::of_message(&self.step.operation, self.spec.reply_to(self.shape), reply, &self.given, fresh))
    }

    fn describe(&self) -> String {
        let is_control_request = self.is_control_request && self.step.is_mutated();
        let name = if is_control_request {
            format!("a valid {} as the control request, after a mutated one was refused,", self.step.operation)
        } else {
            self.step.operation.clone()
        };
        let changes = self.changes();
        let with = if changes.is_empty() { String::new() } else { format!(", with {}", changes.join(", ")) };
        format!("{name} by {}{with}", self.channel.name)
    }

    fn describe_mutation(&self) -> String {
        self.describe_briefly()
    }

    fn title(&self) -> String {
        format!("`{}`", self.step.operation)
    }

    fn cause_of_silence(&self) -> Cause {
        cause::of_silence(self)
    }

    fn cause_of_wrong_code(&self, got: &ReplyCode, rule: &str, due: &Expectation, varied: Option<&str>) -> Cause {
        let is_refused_as_it_stands = !due.is_refusal && !got.is_success() && !self.step.is_mutated();
        let of_variable = varied.filter(|_| is_refused_as_it_stands).and_then(|it| cause::of_varied_value(self, it));
        of_variable.unwrap_or_else(|| cause::of_outcome(self.spec, self, due, rule, got))
    }

    fn annotate(&self, finding: &mut Finding, mismatch: &Mismatch, reply: &Reply) {
        (finding.request, finding.binding) = (self.step.operation.clone(), self.channel.name.clone());
        finding.reply_field.clone_from(&mismatch.label);

        // A valid request that is refused may have a fixture that the endpoint does not know.
        let is_refused = matches!(&reply.code, Some(code @ ReplyCode::Code(..)) if !code.is_success());
        if is_refused && mismatch.label.is_empty() && !self.step.is_mutated() {
            let fixtures = self.spec.fixtures_of(self.step).into_iter();
            finding.fixtures = fixtures.map(|name| self.spec.describe_fixture(name)).collect();
        }
    }

    fn is_about_the_same_field(&self, earlier: &Finding, mismatch: &Mismatch) -> bool {
        !mismatch.label.is_empty() && earlier.reply_field == mismatch.label
    }
}
