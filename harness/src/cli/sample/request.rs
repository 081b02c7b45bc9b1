//! The sample messages of an entry of a TOML spec's `[requests]`.

use std::sync::Arc;

use crate::engine::{Settings, Shared, plan, play};
use crate::exchange::message::MessageRequest;
use crate::exchange::{Inputs, Prepared};
use crate::generate;
use crate::generate::{Identifiers, Variables};
use crate::mock::Clock;
use crate::spec::{Spec, Step};

/// A request and its reply. With a reference it is really played, which gives it a reply and the values that come from
/// earlier steps. Without one there is no reply, and those values are placeholders.
pub fn of_request(spec: &Arc<Spec>, name: &str) -> Result<(String, Option<String>), String> {
    let text = |request: &crate::binding::Request| match &request.body[..] {
        [] => format!("{}{}\n", spec.base_url(), request.path),
        body => String::from_utf8_lossy(body).into_owned(),
    };
    let identifiers = Identifiers::fresh();
    let Ok(reference) = crate::protocols::reference(spec.clone(), Clock::System, 0) else {
        let (step, mut variables) = (Step::sending(name), Variables::new(spec, &identifiers).with_placeholders());
        let prepared = MessageRequest::new(spec, &step, &Inputs::default(), &mut variables)
            .map_err(|_| "no service for it is offered")?;
        return Ok((text(&prepared.to_http()), None));
    };

    let id = format!("{}/valid/{name}", spec.name());
    let case = generate::valid_cases(spec).into_iter().find(|case| case.id == id).ok_or("no service takes it")?;
    let result = play::play(&Shared::new(spec, &reference, Settings::new(0, 1)), &case, &identifiers).result;
    let exchange = result.exchanges.get(plan::own_step(spec, &case)).ok_or(result.detail.clone())?;
    let reply = exchange.response.as_ref().and_then(|it| String::from_utf8(it.body.clone()).ok());
    Ok((text(&exchange.request), reply.filter(|it| !it.is_empty())))
}
