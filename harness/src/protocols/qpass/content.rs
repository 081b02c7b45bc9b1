//! What becomes of content on its way from the merchant's server to the buyer.

use crate::binding::{Response, TEXT};

/// The content with our own host wherever the content server's stands in it, and with the cookie of our own page.
pub fn deliver(page: Response, fetched: Result<Response, String>, hosts: [&str; 2]) -> Response {
    let response = match fetched {
        Ok(content) => rewritten(content, hosts),
        Err(cause) => Response::new(502, TEXT, format!("the purchase stands, but its content did not come: {cause}\n")),
    };
    page.header("set-cookie").into_iter().fold(response, |it, cookie| it.with_header("set-cookie", cookie))
}

fn rewritten(mut response: Response, [theirs, own_host]: [&str; 2]) -> Response {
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
