//! A TOML spec's reference as a stand-in. It serves the WSDLs and DTDs that `export` writes.

use indexmap::IndexSet;

use super::interface::StandIn;
use crate::binding::{Request, Response, XML};
use crate::export;
use crate::mock::{Answered, Caller, Handled, Observed, Received, Reference, Violation};
use crate::results::Subject;
use crate::schema::RuleId;
use crate::spec::Spec;

impl StandIn for Reference {
    fn spec(&self) -> &Spec {
        self.spec()
    }

    fn description(&self) -> &'static str {
        if self.spec().model.is_some() { Subject::MODEL } else { Subject::IN_PROCESS }
    }

    fn request_names(&self) -> Vec<&str> {
        let messages = self.spec().services.values().flat_map(|service| &service.messages);
        Vec::from_iter(IndexSet::<_>::from_iter(messages.map(String::as_str)))
    }

    fn receive(&self, request: &Request, caller: &Caller) -> Received {
        let handled = self.handle(request, caller);
        Received { observed: observe(self, request, &handled), response: handled.response, forward: handled.fetch }
    }

    fn preview(&self, request: &Request, caller: &Caller) -> Response {
        // A GET can change state, as when it redeems a link, so it goes to a copy.
        self.fork().handle(request, caller).response
    }

    /// A GET of a SOAP service's own URL returns its WSDL, with or without `?WSDL`.
    fn document(&self, request: &Request, caller: &Caller) -> Option<Response> {
        let spec = Some(self.spec()).filter(|_| request.method == "GET")?;
        if let Some(name) = spec.about().dtds_at.as_ref().and_then(|folder| request.path.strip_prefix(folder)) {
            let (_, text) = export::dtd::files(spec).into_iter().find(|(own, _)| own == name)?;
            return Some(Response::new(200, "application/xml-dtd", text));
        }
        let service = self.service_of(request)?;
        Some(Response::new(200, XML, export::wsdl::document(spec, service, &caller.origin(request, spec))?))
    }

    fn take_outgoing(&self, client: usize) -> Option<Request> {
        self.take_outgoing(client)
    }
}

/// What the way in which a request was handled shows of its sender.
fn observe(reference: &Reference, request: &Request, handled: &Handled) -> Observed {
    let spec = reference.spec();
    let Some((index, outcome)) = &handled.exchange else {
        let is_control = reference.service_of(request).is_some_and(|it| Some(it) == spec.control_service());
        return Observed { has_no_service: !is_control, ..Observed::default() };
    };

    // The business rules find faults of the sender that a message's shape cannot show.
    let is_new = |id: &RuleId| handled.violations.iter().all(|(other, _)| other != id);
    let by_rules = handled.rules.iter().copied().filter(|&id| spec.rules[id].sender.is_some()).filter(is_new);
    let by_rules = by_rules.map(|id| (id, spec.rules[id].description.clone()));
    let violation = |(id, detail)| Violation { rule: spec.rule_name(id).into(), level: spec.rules[id].stated, detail };

    let (name, is_success) = (spec.shapes[*index].name.clone(), spec.is_success(outcome));
    Observed {
        expected: format!("a well-made {name}"),
        answered: Some(Answered { index: *index, name, outcome: outcome.to_string(), is_success }),
        reasons: Some(handled.rules.clone()),
        violations: handled.violations.iter().cloned().chain(by_rules).map(violation).collect(),
        wrong_media_type: handled.wrong_media_type.clone(),
        ..Observed::default()
    }
}
