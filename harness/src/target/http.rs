//! A remote endpoint, on reqwest.

use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use hyper_util::client::legacy::connect::HttpInfo;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use tokio::runtime::Runtime;

use super::eager::Eagerness;
use super::reuse::{Advice, Arrival, GRACE, Habits};
use super::{NoResponse, Target};
use crate::binding::{Identity, Request, Response, TEXT};
use crate::spec::{Error, Tls, parse_url, read_file};
use crate::xml::MAX_BYTES;

pub struct HttpOptions {
    pub url: String,
    pub timeout: Duration,
    /// Added to every request.
    pub headers: Vec<(String, String)>,
    pub tls: Tls,
}

pub struct HttpTarget {
    /// With no slash at its end.
    base: String,
    timeout: Duration,
    headers: HeaderMap,
    /// With none, the system's are trusted.
    authorities: Vec<reqwest::Certificate>,
    identity: Option<reqwest::Identity>,
    idle: Mutex<Vec<Lane>>,
    habits: Habits,
    eagerness: Eagerness,
}

/// One kept-alive connection, driven by the thread that is using it, so no exchange crosses threads.
struct Lane {
    client: reqwest::Client,
    runtime: Runtime,
    /// The last response, if it left the connection open.
    last: Option<Arrival>,
}

type Failure = Box<dyn std::error::Error>;

impl HttpTarget {
    pub fn new(options: HttpOptions) -> Result<Self, Error> {
        let url = parse_url(&options.url).map_err(Error::new)?;
        let mut headers = HeaderMap::new();
        for (name, value) in &options.headers {
            let invalid = || Error::new(format!("the header {name:?} has a name or value that HTTP does not allow"));
            let value = HeaderValue::from_str(value).map_err(|_| invalid())?;
            headers.append(HeaderName::try_from(name).map_err(|_| invalid())?, value);
        }
        super::install_crypto();
        let unusable = |path: &Path, what| Error::in_file(path.display(), format!("it is not {what} in PEM form"));
        let mut authorities = Vec::new();
        if let Some(path) = &options.tls.ca {
            let found = reqwest::Certificate::from_pem_bundle(&read_file(path)?).ok().filter(|found| !found.is_empty());
            authorities = found.ok_or_else(|| unusable(path, "a certificate"))?;
        }
        let mut identity = None;
        if let (Some(cert), Some(key), "https") = (&options.tls.cert, &options.tls.key, url.scheme()) {
            let pem = [read_file(cert)?, read_file(key)?].join(&b'\n');
            identity = Some(
                reqwest::Identity::from_pem(&pem).map_err(|_| unusable(cert, "with its key a certificate and key"))?,
            );
        }
        let base = url.as_str().trim_end_matches('/').to_owned();
        let habits = Habits::new(url.scheme() == "http" && super::guard::is_loopback(&url));
        Ok(Self {
            base,
            timeout: options.timeout,
            headers,
            authorities,
            identity,
            idle: Mutex::default(),
            habits,
            eagerness: Eagerness::new(),
        })
    }

    fn new_client(&self, identity: Identity) -> Result<reqwest::Client, Failure> {
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("wireproof/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .retry(reqwest::retry::never())
            // Shorter than servers keep a connection, so that none closes under a request.
            .pool_idle_timeout(Duration::from_secs(1))
            .connect_timeout(self.timeout);
        // Plain HTTP is spared reading the system's certificates.
        if self.base.starts_with("http:") || !self.authorities.is_empty() {
            builder = builder.tls_certs_only(self.authorities.clone());
        }
        match (identity, &self.identity) {
            (Identity::Own, Some(own)) => builder = builder.identity(own.clone()),
            (Identity::Untrusted, _) => {
                let made = rcgen::generate_simple_self_signed(["untrusted.example.com".to_owned()])?;
                builder = builder.identity(reqwest::Identity::from_pem(
                    (made.cert.pem() + &made.signing_key.serialize_pem()).as_bytes(),
                )?);
            }
            _ => {}
        }
        Ok(builder.build()?)
    }

    /// An idle lane, made safe to use again, or else a new one.
    fn prepare(&self, idle: Option<Lane>, identity: Identity) -> Result<Lane, Failure> {
        let Some(mut lane) = idle else {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
            return Ok(Lane { client: self.new_client(identity)?, runtime, last: None });
        };
        match lane.last.map_or(Advice::Reuse, |last| self.habits.advise(last)) {
            Advice::Reuse => {}
            Advice::Wait => lane.runtime.block_on(async { tokio::time::sleep(GRACE).await }),
            Advice::Reconnect => (lane.client, lane.last) = (self.new_client(identity)?, None),
        }
        Ok(lane)
    }

    async fn send(&self, client: &reqwest::Client, request: &Request) -> Result<(Response, Arrival), NoResponse> {
        let url = format!("{}{}", self.base, request.path);
        let mut builder =
            if request.method == "GET" { client.get(url) } else { client.post(url).body(request.body.clone()) };
        for (name, value) in &request.headers {
            builder = builder.header(name, value);
        }
        if request.method != "GET" && request.body.is_empty() {
            builder = builder.header("content-length", "0");
        }
        if request.is_http_1_0 {
            builder = builder.version(reqwest::Version::HTTP_10);
        }
        let mut answer = builder.headers(self.headers.clone()).send().await.map_err(|error| self.explain(&error))?;
        let (head_time, headers) = (Instant::now(), answer.headers().iter());
        let headers = headers.map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
        let mut response = Response { status: answer.status().as_u16(), headers: headers.collect(), body: Vec::new() };
        while let Some(chunk) = answer.chunk().await.map_err(|error| self.explain(&error))? {
            response.body.extend_from_slice(&chunk);
            if response.body.len() > MAX_BYTES {
                return Err(NoResponse::Broken(format!("the body goes on past the limit of {MAX_BYTES} bytes")));
            }
        }
        let connection = response.header("connection").unwrap_or_default().to_ascii_lowercase();
        let is_old = answer.version() == reqwest::Version::HTTP_10;
        let arrival = Arrival {
            status: response.status,
            local: answer.extensions().get::<HttpInfo>().map(HttpInfo::local_addr),
            body_time: head_time.elapsed(),
            says_close: connection.contains("close") || (is_old && !connection.contains("keep-alive")),
        };
        Ok((response, arrival))
    }

    fn explain(&self, error: &reqwest::Error) -> NoResponse {
        let first: &dyn std::error::Error = error;
        let cause = std::iter::successors(Some(first), |error| error.source()).last().unwrap_or(first);
        if error.is_connect() {
            NoResponse::Unreachable(format!("cannot reach {}: {cause}", self.base))
        } else {
            NoResponse::Broken(format!("the exchange broke off: {cause}"))
        }
    }
}

impl Target for HttpTarget {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        // Another certificate needs a connection of its own, and HTTP/1.0 closes the one that it has.
        let is_usual = request.identity == Identity::Own && !request.is_http_1_0;
        let lane = if is_usual { idle().pop() } else { None };
        let lane = self.prepare(lane, request.identity);
        let mut lane =
            lane.map_err(|cause| NoResponse::Unreachable(format!("cannot set up an HTTP client: {cause}")))?;
        // A little longer than connecting may take, so that a dead host is not taken for a hang.
        let limit = self.timeout + Duration::from_millis(50);
        let answer = lane.runtime.block_on(
            self.eagerness.wait_for(async { tokio::time::timeout(limit, self.send(&lane.client, request)).await }),
        );
        match answer.map_err(|_| NoResponse::Broken(format!("no whole answer within {:?}", self.timeout)))? {
            // A server may refuse a certificate in the handshake. The twin shows that it is still there.
            Err(cause) if request.identity != Identity::Own => {
                Ok(Response::new(403, TEXT, format!("refused by TLS: {cause}")))
            }
            Ok((response, arrival)) if is_usual => {
                lane.last.inspect(|&last| self.habits.learn(last, arrival));
                lane.last = Some(arrival).filter(|arrival| !arrival.says_close);
                idle().push(lane);
                Ok(response)
            }
            other => other.map(|(response, _)| response),
        }
    }

    fn presents_certificate(&self) -> bool {
        self.identity.is_some()
    }
}
