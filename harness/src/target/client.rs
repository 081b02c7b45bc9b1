//! HTTP requests to one server, on connections that are kept alive.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use hyper::header::{HOST, HeaderValue, PROXY_AUTHORIZATION};
use tokio::runtime::Runtime;
use url::{Position, Url};

use super::connection::{Connection, Failure, HttpRequest, Route};
use super::interruption::{self, unless_due};
use super::proxy::Proxy;
use super::reuse::{Advice, Arrival, GRACE, Habits};
use super::tls::{Authorities, KeyPair, TlsClient};
use super::{NoResponse, SetUpError, guard};
use crate::binding::{Identity, Request, Response, TEXT};
use crate::spec::Error;

/// Shorter than servers keep a connection, so that none closes under a request.
const LONGEST_IDLE: Duration = Duration::from_secs(1);

/// Sent unless a request has its own.
const USUAL_HEADERS: [(&str, &str); 3] =
    [("user-agent", concat!("wireproof/", env!("CARGO_PKG_VERSION"))), ("accept", "*/*"), ("accept-encoding", "gzip")];

/// Sends requests on kept-alive connections.
pub struct Client {
    route: Route,
    authorities: Authorities,
    /// Under the profile's certificate. `None` for plain HTTP.
    tls: Option<TlsClient>,
    idle: Mutex<Vec<Lane>>,
    habits: Habits,
}

/// One kept-alive connection, driven by the thread that is using it, so no exchange crosses threads.
struct Lane {
    runtime: Runtime,
    /// The connection, how its last response came, and when.
    kept: Option<(Connection, Arrival, Instant)>,
}

impl Client {
    pub fn new(url: Url, timeout: Duration, authorities: Authorities, own: Option<&KeyPair>) -> Result<Self, Error> {
        let tls = (url.scheme() == "https").then(|| TlsClient::new(&authorities, own)).transpose()?;
        let habits = Habits::new(tls.is_none() && guard::is_loopback(&url));
        Ok(Self { route: Route::new(url, timeout, &authorities)?, authorities, tls, idle: Mutex::default(), habits })
    }

    pub fn proxy(&self) -> Option<&Proxy> {
        self.route.proxy.as_ref()
    }

    /// The whole URL of a path below this client's own, with no user or password.
    pub fn url_of(&self, path: &str) -> String {
        let base = self.route.url.as_str();
        format!("{}{path}", if path.is_empty() { base } else { base.trim_end_matches('/') })
    }

    /// Sends `request` with `headers` in place of its own.
    pub fn send(&self, request: &Request, headers: &[(String, String)]) -> Result<Response, NoResponse> {
        let unsendable = |cause: &dyn std::fmt::Display| {
            let cause = format!("no request can be made to {}: {cause}", self.url_of(&request.path));
            NoResponse::SetUp(SetUpError::new(cause, "see to the URL, the headers and the limit on open files"))
        };
        let http = self.build(request, headers).map_err(|cause| unsendable(&cause))?;
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);

        // Another certificate needs a connection of its own, and HTTP/1.0 closes the one that it has.
        let is_usual = request.identity == Identity::Own && !request.is_http_1_0;
        let lane = if is_usual { idle().pop() } else { None };
        let Lane { runtime, kept } = match lane {
            Some(lane) => lane,
            None => {
                let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
                Lane { runtime: runtime.map_err(|cause| unsendable(&cause))?, kept: None }
            }
        };
        let other_tls = self.tls_for(request.identity).map_err(|cause| unsendable(&cause))?;
        let (tls, last) = (other_tls.as_ref().or(self.tls.as_ref()), kept.as_ref().map(|(_, last, _)| *last));

        let reason = || interruption::reason().unwrap_or_default();
        let never_left = || NoResponse::Unreachable(reason());
        let answer = runtime.block_on(async {
            let mut connection = match self.reusable(kept).await {
                Some(connection) => connection,
                None => unless_due(self.route.connect(tls, other_tls.is_some())).await.ok_or_else(never_left)??,
            };
            if interruption::is_due() {
                return Err(never_left().into());
            }
            let exchanged = unless_due(connection.exchange(http, tls, self.route.timeout)).await;
            let (response, arrival) = exchanged.ok_or_else(|| NoResponse::Broken(reason()))??;
            Ok((response, arrival, connection))
        });
        match answer {
            Ok((response, arrival, connection)) if is_usual => {
                last.inspect(|&last| self.habits.learn(last, arrival));
                let kept = (!arrival.says_close).then(|| (connection, arrival, Instant::now()));
                idle().push(Lane { runtime, kept });
                Ok(response)
            }
            Ok((response, ..)) => Ok(response),
            // That is the answer that the probe is after. Its control request shows that the endpoint is still there.
            Err(Failure::CertificateRefused(_)) if other_tls.is_some() => {
                Ok(Response::new(403, TEXT, "refused by TLS, before any answer"))
            }
            Err(failure) => {
                // A name lookup that hangs would otherwise be waited for.
                runtime.shutdown_background();
                Err(failure.into())
            }
        }
    }

    /// `None` for the profile's own certificate.
    fn tls_for(&self, identity: Identity) -> Result<Option<TlsClient>, Error> {
        let certificate = match identity {
            Identity::None if self.tls.is_some() => None,
            Identity::Untrusted if self.tls.is_some() => Some(KeyPair::untrusted()?),
            _ => return Ok(None),
        };
        TlsClient::new(&self.authorities, certificate.as_ref()).map(Some)
    }

    /// The kept connection, if it is safe to write to.
    async fn reusable(&self, kept: Option<(Connection, Arrival, Instant)>) -> Option<Connection> {
        let (mut connection, last, since) = kept.filter(|(.., since)| since.elapsed() < LONGEST_IDLE)?;
        match self.habits.advise(last) {
            Advice::Reuse => {}
            Advice::Wait => tokio::time::sleep(GRACE.saturating_sub(since.elapsed())).await,
            Advice::Reconnect => return None,
        }
        connection.is_open().await.then_some(connection)
    }

    fn build(
        &self,
        request: &Request,
        headers: &[(String, String)],
    ) -> Result<HttpRequest, Box<dyn std::error::Error>> {
        let url = Url::parse(&self.url_of(&request.path))?;
        let forwarder = self.proxy().filter(|proxy| proxy.forwards_requests());
        let start = if forwarder.is_some() { Position::BeforeScheme } else { Position::BeforePath };
        let version = if request.is_http_1_0 { hyper::Version::HTTP_10 } else { hyper::Version::HTTP_11 };
        let mut builder =
            hyper::Request::builder().method(&*request.method).uri(&url[start..Position::AfterQuery]).version(version);

        let has = |wanted: &str| headers.iter().any(|(name, _)| name == wanted);
        if !has("host") {
            builder = builder.header(HOST, &url[Position::BeforeHost..Position::AfterPort]);
        }
        for (name, value) in headers {
            builder = builder.header(name, HeaderValue::from_bytes(value.as_bytes())?);
        }
        for (name, value) in USUAL_HEADERS.into_iter().filter(|(name, _)| !has(name)) {
            builder = builder.header(name, value);
        }
        if let Some(authorization) = forwarder.and_then(Proxy::authorization).filter(|_| !has("proxy-authorization")) {
            builder = builder.header(PROXY_AUTHORIZATION, authorization);
        }
        if request.method != "GET" && request.body.is_empty() {
            builder = builder.header("content-length", "0");
        }
        Ok(builder.body(request.body.clone().into())?)
    }
}
