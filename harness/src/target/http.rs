//! A remote endpoint: a client, with the user's headers and credentials on every request.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hyper::header::{HeaderName, HeaderValue};
use url::Url;

use super::auth::Authorization;
use super::client::Client;
use super::no_response::NoResponse;
use super::options::HttpOptions;
use super::proxy::Proxy;
use super::redact::{Secrets, masked_url};
use super::tls::{Authorities, KeyPair};
use crate::binding::{Request, Response};
use crate::spec::Error;

/// A remote endpoint.
pub struct HttpTarget {
    client: Client,
    headers: Vec<(String, String)>,
    authorization: Authorization,
    pub(super) has_certificate: bool,
    url: Url,
    secrets: Secrets,
    /// How many requests have left since [`Self::take_sent`] was last called.
    sent: AtomicUsize,
}

impl HttpTarget {
    pub fn new(options: HttpOptions) -> Result<Self, Error> {
        for (name, value) in &options.headers {
            if HeaderName::try_from(name).is_err() || HeaderValue::from_bytes(value.as_bytes()).is_err() {
                return Err(Error::new(format!("the header {name:?} has a name or value that HTTP does not allow")));
            }
        }

        let (tls, authorities) = (options.tls, Authorities::of(options.tls)?);
        let read = |cert| KeyPair::read(cert, tls.key.as_deref(), tls.passphrase.as_deref());
        let own = tls.cert.as_deref().filter(|_| options.url.scheme() == "https").map(read).transpose()?;

        Ok(Self {
            authorization: Authorization::new(&options, &authorities, own.as_ref())?,
            client: Client::new(options.url.clone(), options.timeout, authorities, own.as_ref())?,
            url: options.url,
            headers: options.headers,
            has_certificate: own.is_some(),
            secrets: options.secrets.clone(),
            sent: AtomicUsize::new(0),
        })
    }

    /// Sends a request with the user's headers and credentials.
    pub(super) fn send(&self, request: &Request) -> Result<Response, NoResponse> {
        let mut headers = joined_headers(&request.headers, &self.headers);
        headers.extend(self.authorization.header()?.map(|value| ("authorization".to_owned(), value)));
        let answer = self.client.send(request, &headers);
        if !matches!(answer, Err(NoResponse::Unreachable(_) | NoResponse::SetUp(_))) {
            self.sent.fetch_add(1, Relaxed);
        }
        answer.inspect(|response| self.secrets.add_cookies(&response.headers, &request.body))
    }

    /// The whole URL of a request's path, with no user or password.
    pub fn url_of(&self, path: &str) -> String {
        self.client.url_of(path)
    }

    /// Its base URL as a report shows it, with no slash at its end.
    pub fn shown_url(&self) -> String {
        masked_url(&self.url).trim_end_matches('/').to_owned()
    }

    /// How many requests have left for the endpoint since this was last asked, whatever became of them.
    pub fn take_sent(&self) -> usize {
        self.sent.swap(0, Relaxed)
    }

    pub fn proxy(&self) -> Option<&Proxy> {
        self.client.proxy()
    }

    pub fn authorization(&self) -> &Authorization {
        &self.authorization
    }

    pub fn headers(&self) -> &[(String, String)] {
        &self.headers
    }
}

/// A request's headers and the user's, each once. The user's take the place of the request's, except that cookies join.
pub fn joined_headers(own: &[(String, String)], users: &[(String, String)]) -> Vec<(String, String)> {
    let is_replaced = |name: &str| users.iter().any(|(other, _)| other == name);
    let kept = own.iter().filter(|(name, _)| !is_replaced(name));
    let mut joined: Vec<_> = kept.chain(users).filter(|(name, _)| name != "cookie").cloned().collect();

    // Of two cookies with one name, the one that the endpoint set is the newer.
    let mut cookies = indexmap::IndexMap::new();
    let cookie_headers = users.iter().chain(own).filter(|(name, _)| name == "cookie");
    for cookie in cookie_headers.flat_map(|(_, value)| value.split(';')).map(str::trim).filter(|it| !it.is_empty()) {
        cookies.insert(cookie.split('=').next(), cookie);
    }
    if !cookies.is_empty() {
        joined.push(("cookie".into(), Vec::from_iter(cookies.into_values()).join("; ")));
    }
    joined
}
