//! The cookies that one case has been given, kept as a browser would keep them.

use cookie_store::CookieStore;
use url::Url;

use crate::binding::{Request, Response};

/// One case's cookies.
pub struct Cookies<'c> {
    /// The endpoint's URL, with no slash at its end.
    base: &'c str,
    store: Option<CookieStore>,
}

impl<'c> Cookies<'c> {
    pub fn new(base: &'c str) -> Self {
        Self { base, store: None }
    }

    pub fn is_empty(&self) -> bool {
        self.store.is_none()
    }

    fn url_of(&self, request: &Request) -> Option<Url> {
        Url::parse(&format!("{}{}", self.base, request.path)).ok()
    }

    /// Takes the cookies that a response sets, and returns their values.
    pub fn keep(&mut self, request: &Request, response: &Response) -> Vec<String> {
        let mut values = Vec::new();
        for (_, text) in response.headers.iter().filter(|(name, _)| name.eq_ignore_ascii_case("set-cookie")) {
            let (Ok(mut cookie), Some(url)) = (cookie_store::RawCookie::parse(text.as_str()), self.url_of(request))
            else {
                continue;
            };
            // A test system is often reached by another name than its own, or behind whatever ends its TLS. Cookies
            // go to no other server, so these two guards would only lose them.
            cookie.unset_domain();
            cookie.set_secure(false);
            if self.store.get_or_insert_default().insert_raw(&cookie, &url).is_ok() {
                values.push(cookie.value().to_owned());
            }
        }
        values
    }

    pub fn add_to(&self, request: Request) -> Request {
        let Some((store, url)) = self.store.as_ref().and_then(|store| Some((store, self.url_of(&request)?))) else {
            return request;
        };
        let mut pairs: Vec<_> = store.get_request_values(&url).map(|(name, value)| format!("{name}={value}")).collect();
        pairs.sort();
        if pairs.is_empty() { request } else { request.with_header("cookie", &pairs.join("; ")) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cookie_goes_back_below_its_path_until_it_is_deleted() {
        let mut cookies = Cookies::new("http://192.0.2.1/api");
        let mut set = |text: &str, path: &str| {
            cookies.keep(&Request::get("/a/b"), &Response::new(200, "text/plain", "").with_header("Set-Cookie", text));
            cookies.add_to(Request::get(path)).header("cookie").unwrap_or_default().to_owned()
        };
        assert_eq!(set("node=\"1\"; Path=/; Secure; Domain=staging.example.com", "/c"), "node=\"1\"");
        assert_eq!(set("own=2", "/c"), "node=\"1\"");
        assert_eq!(set("node=; Path=/; Max-Age=0", "/a/c"), "own=2");
    }
}
