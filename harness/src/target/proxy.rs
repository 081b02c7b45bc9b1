//! The proxy that the environment names for a URL: HTTP, HTTPS or SOCKS.

use std::fmt;
use std::task::{Context, Poll};

use hyper::Uri;
use hyper::header::HeaderValue;
use hyper_util::client::legacy::connect::proxy::{SocksV4, SocksV5, Tunnel};
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use hyper_util::rt::TokioIo;
use tower_service::Service;
use url::Url;

use super::guard;
use super::stream::Stream;
use crate::spec::Error;

/// The variables that may name a proxy, and with it a password.
pub const VARIABLES: [&str; 6] = ["HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

const SOCKS_PORT: u16 = 1080;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// A proxy, for one endpoint.
pub struct Proxy {
    intercept: Intercept,
    /// The endpoint's scheme, host and port.
    endpoint: Uri,
    endpoint_is_local: bool,
}

impl Proxy {
    pub fn from_environment(endpoint: &Url) -> Result<Option<Self>, Error> {
        // An empty variable counts as unset, as in curl. Containers often have `NO_PROXY=` beside a real `no_proxy`.
        let value_of = |name: &str| std::env::var(name).ok().filter(|it| !it.trim().is_empty());
        let first_of = |names: &[&'static str]| names.iter().find_map(|name| Some((*name, value_of(name)?)));
        let own = if endpoint.scheme() == "http" { &VARIABLES[..2] } else { &VARIABLES[2..4] };
        let named = first_of(own).or_else(|| first_of(&VARIABLES[4..]));
        let exempt = first_of(&["NO_PROXY", "no_proxy"]).map(|(_, hosts)| hosts).unwrap_or_default();

        let (host, port) =
            (endpoint.host_str().unwrap_or_default(), endpoint.port_or_known_default().unwrap_or_default());
        let uri: Uri = format!("{}://{host}:{port}/", endpoint.scheme()).parse().map_err(Error::new)?;
        let through = |proxy: &str| Matcher::builder().all(proxy.to_owned()).no(exempt.clone()).build().intercept(&uri);
        // The matcher takes `*` for every name, but not for every address.
        let is_exempt = exempt.trim() == "*" || through("http://example.com").is_none();
        let Some((variable, written)) = named.filter(|_| !is_exempt) else { return Ok(None) };

        // With such a mark in a password, the user's name would be taken for the host.
        let user =
            written.rsplit_once('@').map_or("", |(before, _)| before.split_once("://").map_or(before, |it| it.1));
        let intercept = through(&written).filter(|_| !user.contains(['#', '/', '?', '@'])).ok_or_else(|| {
            let form = "an http, https or socks URL, with any #, /, ? or @ in its password percent-encoded";
            Error::new(format!("{variable} does not name a proxy; it must be {form}"))
        })?;
        Ok(Some(Self { intercept, endpoint: uri, endpoint_is_local: guard::is_local(endpoint) }))
    }

    fn scheme(&self) -> &str {
        self.intercept.uri().scheme_str().unwrap_or("http")
    }

    /// Its own host, with no brackets, and port.
    pub fn address(&self) -> (&str, u16) {
        let usual_port = match self.scheme() {
            "http" => 80,
            "https" => 443,
            _ => SOCKS_PORT,
        };
        let uri = self.intercept.uri();
        (uri.host().unwrap_or_default().trim_matches(['[', ']']), uri.port_u16().unwrap_or(usual_port))
    }

    /// Whether it is itself spoken to over TLS.
    pub fn is_secure(&self) -> bool {
        self.scheme() == "https"
    }

    /// Whether it takes each request with its whole URL, and is not asked for a tunnel.
    pub fn forwards_requests(&self) -> bool {
        self.scheme().starts_with("http") && self.endpoint.scheme_str() == Some("http")
    }

    pub fn authorization(&self) -> Option<&HeaderValue> {
        self.intercept.basic_auth()
    }

    /// Turns a connection to the proxy into one to the endpoint.
    pub async fn tunnel(&self, stream: Stream) -> Result<Stream, Failure> {
        if self.forwards_requests() {
            return Ok(stream);
        }
        let (own, endpoint, open) = (self.intercept.uri().clone(), self.endpoint.clone(), Open(Some(stream)));
        let tunnel = match self.scheme() {
            scheme @ ("socks4" | "socks4a") => {
                SocksV4::new(own, open).local_dns(scheme == "socks4").call(endpoint).await?
            }
            scheme @ ("socks5" | "socks5h") => {
                let mut socks = SocksV5::new(own, open).local_dns(scheme == "socks5");
                if let Some((user, password)) = self.intercept.raw_auth() {
                    socks = socks.with_auth(user.to_owned(), password.to_owned());
                }
                socks.call(endpoint).await?
            }
            _ => {
                let mut tunnel = Tunnel::new(own, open);
                if let Some(authorization) = self.authorization() {
                    tunnel = tunnel.with_auth(authorization.clone());
                }
                tunnel.call(endpoint).await?
            }
        };
        Ok(tunnel.into_inner())
    }

    /// What to try when a request through it has failed.
    pub fn mend(&self) -> String {
        let host = self.endpoint.host().unwrap_or_default().trim_matches(['[', ']']);
        match self.endpoint_is_local {
            true => format!("the target is local, so go past the proxy: NO_PROXY={host}"),
            false => format!("see that the proxy lets requests through to {host}, and has any password in its URL"),
        }
    }
}

impl fmt::Display for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let authority = self.intercept.uri().authority().map_or("", |it| it.as_str());
        write!(f, "the proxy {}://{}", self.scheme(), authority.rsplit('@').next().unwrap_or_default())
    }
}

/// A connection that is open already, as the connector that hyper's tunnels call for.
struct Open(Option<Stream>);

impl Service<Uri> for Open {
    type Response = TokioIo<Stream>;
    type Error = std::io::Error;
    type Future = std::future::Ready<std::io::Result<Self::Response>>;

    fn poll_ready(&mut self, _: &mut Context) -> Poll<std::io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Uri) -> Self::Future {
        std::future::ready(self.0.take().map(TokioIo::new).ok_or(std::io::ErrorKind::NotConnected.into()))
    }
}
