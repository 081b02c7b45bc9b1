//! An action of the control service, which reaches or shows a state that the protocol cannot.

use std::ops::Deref;

use super::obstacle::Obstacle;
use super::reply::Reply;
use super::request::{Inputs, Prepared, Sent};
use super::snapshot::Fresh;
use super::stop::Stop;
use crate::binding::{self, CONTROL_TOKEN, FORM, Request, Response};
use crate::generate::Variables;
use crate::message::Record;
use crate::spec::{Binding, ReplyCode, Spec, Step};

/// An action with its parameters, or with none the request that lists the actions.
pub fn control_service_request(spec: &Spec, action: Option<(&str, &Record)>) -> Option<Request> {
    let path = spec.profile.services.get(spec.control_service()?)?;
    let request = action.map_or_else(
        || Request::get(path),
        |(action, parameters)| {
            let mut form = form_urlencoded::Serializer::new(String::new());
            form.extend_pairs(parameters.entries().map(|(key, _)| (key, parameters.str(key))));
            Request::post(binding::query::below_service(path, &format!("/{action}")), FORM, form.finish())
        },
    );
    Some(spec.profile.control_token.iter().fold(request, |request, token| request.with_header(CONTROL_TOKEN, token)))
}

/// The request for one action.
pub(super) struct ActionRequest<'r> {
    sent: Sent<'r>,
    http: Request,
}

impl<'r> ActionRequest<'r> {
    pub fn new(spec: &'r Spec, step: &'r Step, inputs: &Inputs, variables: &mut Variables) -> Result<Self, Stop> {
        let given = variables.record(&step.with)?;
        let http = control_service_request(spec, Some((&step.operation, &given)));
        let http = http.ok_or_else(|| Stop::Skip("no control service".into()))?;
        Ok(Self { sent: Sent { given, ..Sent::new(spec, step, inputs)? }, http })
    }
}

impl<'r> Deref for ActionRequest<'r> {
    type Target = Sent<'r>;

    fn deref(&self) -> &Sent<'r> {
        &self.sent
    }
}

impl<'r> Prepared<'r> for ActionRequest<'r> {
    fn to_http(&self) -> Request {
        self.http.clone()
    }

    fn values(&self) -> &[(String, String)] {
        &[]
    }

    fn read(&self, _: &Request, response: &Response) -> Reply<'r> {
        Reply::of_status(response)
    }

    fn obstacle(&self, response: &Response, reply: &Reply) -> Option<Obstacle> {
        // The control service itself answers 400 to a wrong parameter, and 501 to an action that it lacks.
        let is_its_own = |obstacle: &Obstacle| *obstacle == Obstacle::Foreign && matches!(response.status, 400 | 501);
        Obstacle::of_response(response, reply, &Binding::Control).filter(|it| !is_its_own(it))
    }

    /// The control service is part of the set-up, so its failure is never a defect of the endpoint.
    fn why_unjudged(&self, request: &Request, reply: &Reply) -> Option<Stop> {
        let action = &self.step.operation;
        Some(match reply.code {
            Some(ReplyCode::Http(200..300)) => return None,
            Some(ReplyCode::Http(501)) => {
                Stop::Skip(format!("the control service does not have the action `{action}`"))
            }
            Some(_) => {
                let url =
                    format!("{}{}", self.spec.profile.url.as_ref().map_or("", |_| self.spec.base_url()), request.path);
                Stop::Error(format!("control action `{action}` at {url} got {}", reply.describe()))
            }
            None => Stop::Error(format!("control action `{action}`: {}", reply.words)),
        })
    }

    fn echoable_values(&self) -> (Record, bool) {
        (Record::new(), false)
    }

    fn snapshot(&self, _: &Reply, _: &Fresh) -> Option<String> {
        None
    }

    fn describe(&self) -> String {
        format!("control action {}", self.step.operation)
    }

    fn title(&self) -> String {
        format!("the control action `{}`", self.step.operation)
    }
}
