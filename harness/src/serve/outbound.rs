//! What a stand-in sends of its own accord: messages to its clients, and requests that it passes on.

use std::time::Duration;

use crate::binding::{Request, Response};
use crate::mock::Forward;
use crate::stand_in::StandIn;
use crate::target::{HttpTarget, Target};

const POLL: Duration = Duration::from_millis(20);

/// A server of the user's.
pub struct Destination {
    pub target: HttpTarget,
    pub url: url::Url,
}

/// Posts one client's notifications in order, each until it is acknowledged.
pub fn notify(stand_in: &dyn StandIn, client: usize, to: &Destination, retry: Duration, say: &dyn Fn(String)) -> ! {
    loop {
        let Some(request) = stand_in.take_outgoing(client) else {
            std::thread::sleep(POLL);
            continue;
        };
        let request = Request { path: to.url.path().to_owned(), ..request };
        loop {
            let cause = match to.target.exchange(&request) {
                Ok(Response { status: 200..300, .. }) => break,
                Ok(response) => format!("HTTP {}", response.status),
                Err(cause) => cause.to_string(),
            };
            say(format!("a notification was not acknowledged ({cause}); it goes again in {retry:?}"));
            std::thread::sleep(retry);
        }
    }
}

/// Passes a request on, and lets the model make its response of what comes back.
pub fn forward(to: &Destination, forward: Forward, own: Response, own_host: &str) -> Response {
    let path = format!("{}{}", to.url.path().trim_end_matches('/'), forward.request.path);
    let answer = to.target.exchange(&Request { path, ..forward.request }).map_err(|cause| cause.to_string());
    (forward.finish)(own, answer, [&to.url[url::Position::BeforeHost..url::Position::AfterPort], own_host])
}
