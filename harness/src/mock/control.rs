//! The control service: reset, move the clock, and each protocol's own ways to seed state.

use jiff::SignedDuration;
use serde_json::json;

use super::caller::Caller;
use super::model::World;
use super::reference::{Reference, State};
use crate::binding::{CONTROL_TOKEN, JSON, Request, Response};
use crate::message::Record;
use crate::spec::unknown;

/// The clock can be moved a century on in all.
const MAX_OFFSET_SECONDS: i64 = 100 * 366 * 86_400;

impl Reference {
    pub(super) fn control(&self, service: &str, request: &Request, caller: &Caller) -> Response {
        let (status, body) = match self.act(service, request, caller) {
            Ok(values) => (200, values),
            Err((status, cause)) => (status, json!({ "error": cause })),
        };
        Response::new(status, JSON, format!("{body}\n"))
    }

    fn act(&self, service: &str, request: &Request, caller: &Caller) -> Result<serde_json::Value, (u16, String)> {
        let spec = &*self.spec;
        if !is_admitted(spec.profile.control_token.as_deref(), request, caller) {
            return Err((403, "control takes callers on loopback, or with the token if one is set".into()));
        }
        let actions = || ["reset", "clock"].into_iter().chain(spec.control.keys().map(String::as_str));
        let action = request.path_and_query().0[spec.profile.path_of(service).len()..].trim_matches('/');
        if action.is_empty() {
            return Ok(json!({ "protocol": spec.name(), "actions": actions().collect::<Vec<_>>() }));
        }
        if !actions().any(|known| known == action) {
            return Err((501, unknown("action", action, actions())));
        }
        if request.method != "POST" {
            return Err((405, "an action takes POST".into()));
        }
        let parameters: Record =
            form_urlencoded::parse(&request.body).map(|(key, value)| (key, value.into_owned())).collect();
        let mut state = self.state();
        let State { model, sources } = &mut *state;
        let mut world = World { spec, sources };
        let values = match action {
            "reset" => {
                *model = (self.new_model)();
                world.sources.offset = SignedDuration::ZERO;
                Record::new()
            }
            "clock" => {
                let left = MAX_OFFSET_SECONDS - world.sources.offset.as_secs();
                let seconds = parameters.str("seconds").parse().ok().filter(|seconds| (0..=left).contains(seconds));
                let seconds = seconds.ok_or((400, format!("`seconds` is a whole number from 0 to {left}")))?;
                world.sources.offset += SignedDuration::from_secs(seconds);

                Record::new().with("now", world.now().to_string())
            }
            _ => {
                let takes = &spec.control[action].takes;
                if let Some((key, _)) = parameters.entries().find(|(key, _)| !takes.iter().any(|known| known == key)) {
                    return Err((400, unknown("parameter", key, takes)));
                }
                model.control(action, &parameters, &mut world).map_err(|cause| (400, cause))?
            }
        };
        model.tick(&mut world);
        Ok(values.entries().map(|(key, _)| (key, values.str(key))).collect())
    }
}

fn is_admitted(token: Option<&str>, request: &Request, caller: &Caller) -> bool {
    match token {
        Some(token) => request.header(CONTROL_TOKEN).is_some_and(|given| {
            // No early exit, so that timing tells nothing of the token.
            given.len() == token.len()
                && given.bytes().zip(token.bytes()).fold(0, |differ, (a, b)| differ | (a ^ b)) == 0
        }),
        // A browser names an origin, and a web page is not a local caller.
        None => caller.address.to_canonical().is_loopback() && request.header("origin").is_none(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_or_the_token_gets_in() {
        let plain = Request::get("/control");
        let local = Caller::in_process(&plain);
        let remote = Caller { address: [192, 0, 2, 1].into(), ..local };
        let bearing = |token| plain.clone().with_header(CONTROL_TOKEN, token);
        assert!(is_admitted(None, &plain, &local));
        assert!(!is_admitted(None, &plain.clone().with_header("origin", "https://example.com"), &local));
        assert!(!is_admitted(None, &plain, &remote));
        assert!(!is_admitted(None, &bearing("guess"), &remote));
        assert!(is_admitted(Some("secret"), &bearing("secret"), &remote));
        for wrong in [plain.clone(), bearing("secreT"), bearing("secre")] {
            assert!(!is_admitted(Some("secret"), &wrong, &local));
        }
    }
}
