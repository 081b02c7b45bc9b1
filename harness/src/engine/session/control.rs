//! Plays an action of the control service.

use super::Session;
use crate::checks::matching::Context;
use crate::exchange::cause;
use crate::exchange::observe::observe_status;
use crate::exchange::obstacle::Obstacle;
use crate::exchange::prepare::control_service_request;
use crate::exchange::stop::Stop;
use crate::results::{Finding, defect_id};
use crate::spec::{Binding, Level, Step};

impl<'r> Session<'r> {
    pub(super) fn control(&mut self, step: &'r Step) -> Result<(), Stop> {
        let (spec, action) = (self.shared.spec, step.operation.as_str());
        let parameters = self.variables.record(&step.with)?;
        let request = control_service_request(spec, Some((action, &parameters)))
            .ok_or(Stop::Skip("no control service".into()))?;
        self.shared.pace(1);
        self.shared.health.note_sent(format!("control action {action}"));
        let (service, index) = (spec.control_service().unwrap_or_default(), self.exchanges.len());
        let url = self.shared.target.as_http().map_or_else(|| request.path.clone(), |http| http.url_of(&request.path));
        let (exchange, failure) = self.shared.exchange(self.cookies.add_to(request));
        self.record(service, exchange, failure.as_ref())?;

        let Some(response) = &self.exchanges[index].response else {
            let cause = failure.map(|cause| cause.to_string()).unwrap_or_default();
            return Err(Stop::Error(format!("control action `{action}`: {cause}")));
        };
        let (seen, status) = (observe_status(response), response.status);
        let obstacle = Obstacle::of_response(response, &seen, &Binding::Control);
        if let Some(obstacle) =
            obstacle.filter(|it| *it != Obstacle::Foreign || !matches!(status, 200..300 | 400 | 501))
        {
            self.note_trouble(obstacle, index, service, seen.describe());
        }
        match status {
            200..300 => {}
            501 => return Err(Stop::Skip(format!("the control service does not have the action `{action}`"))),
            _ => return Err(Stop::Error(format!("control action `{action}` at {url} got {}", seen.describe()))),
        }
        let rule = step.expect.0.first().unwrap_or(&spec.judging().readable);
        for mismatch in self.matching(None, &step.asserts, &seen.values, Context { sent: &[], rule, key: "" }) {
            let (rule, sent) = (&spec.rules[mismatch.rule], format!("control action {action}"));
            let finding = Finding {
                defect: defect_id(spec.name(), mismatch.rule, &mismatch.place),
                summary: cause::of_reply(&format!("the control action `{action}`"), &mismatch).summary,
                exchange: Some(index),
                ..Finding::new(mismatch.rule, rule.level, rule.cite(), sent, &mismatch.expected, &mismatch.got)
            };
            self.findings.all.extend((rule.level > Level::Open).then_some(finding));
            self.findings.ends_case |= rule.level == Level::Must;
        }
        self.unless_failed(())
    }
}
