//! What a reference sends of its own accord: notifications, and requests for content.

use std::time::Duration;

use crate::binding::{Request, Response, TEXT};
use crate::reference::Reference;
use crate::target::{HttpTarget, Target};

const POLL: Duration = Duration::from_millis(20);

/// A server of the user's.
pub struct Destination {
    pub target: HttpTarget,
    pub url: url::Url,
}

/// Posts one client's notifications in order, each until it is acknowledged.
pub fn notify(reference: &Reference, client: usize, to: &Destination, retry: Duration, say: &dyn Fn(String)) -> ! {
    loop {
        let Some(request) = reference.take_outgoing(client) else {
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

/// Fetches content, and puts our own host wherever the content server's stands in it.
pub fn fetch(from: &Destination, request: &Request, own_host: &str) -> Response {
    let path = format!("{}{}", from.url.path().trim_end_matches('/'), request.path);
    let mut response = match from.target.exchange(&Request { path, ..request.clone() }) {
        Ok(response) => response,
        Err(cause) => {
            return Response::new(502, TEXT, format!("the purchase stands, but its content did not come: {cause}\n"));
        }
    };
    let theirs = &from.url[url::Position::BeforeHost..url::Position::AfterPort];
    response
        .headers
        .retain(|(name, _)| !["content-length", "transfer-encoding", "connection"].contains(&name.as_str()));
    response.headers.iter_mut().for_each(|(_, value)| *value = value.replace(theirs, own_host));
    let (mut body, mut copied) = (Vec::with_capacity(response.body.len()), 0);
    for start in memchr::memmem::find_iter(&response.body, theirs) {
        body.extend([&response.body[copied..start], own_host.as_bytes()].concat());
        copied = start + theirs.len();
    }
    body.extend(&response.body[copied..]);
    Response { body, ..response }
}
