//! One HTTP/1 connection to a server, through any proxy and TLS, and how far an exchange on it got when it failed.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use http_body_util::{BodyExt, Full};
use hyper::body::Bytes;
use hyper::client::conn::http1::{Builder, SendRequest};
use hyper_util::rt::TokioIo;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;
use tokio::time::timeout;
use url::Url;

use super::proxy::Proxy;
use super::reuse::Arrival;
use super::stream::{Stream, watched};
use super::tls::{self, Authorities, Records, TlsClient, TlsFailure};
use super::{NoResponse, SetUpError};
use crate::binding::{Response, content_coding};
use crate::spec::Error;
use crate::xml::MAX_BYTES;

/// Under TLS 1.3 a client's handshake ends before the server has seen its certificate. A refusal comes within this.
const TIME_TO_REFUSE: Duration = Duration::from_millis(500);

pub type HttpRequest = hyper::Request<Full<Bytes>>;
type AnyError = dyn std::error::Error + 'static;

/// Why an exchange failed.
pub enum Failure {
    /// TLS turned the client certificate down, or the lack of one, before any answer began.
    CertificateRefused(SetUpError),
    Other(NoResponse),
}

impl From<Failure> for NoResponse {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::CertificateRefused(error) => Self::SetUp(error),
            Failure::Other(other) => other,
        }
    }
}

impl From<NoResponse> for Failure {
    fn from(other: NoResponse) -> Self {
        Self::Other(other)
    }
}

impl TlsFailure {
    fn into_failure(self) -> Option<Failure> {
        match self {
            Self::Refused(error) => Some(Failure::CertificateRefused(error)),
            Self::Mismatched(error) => Some(NoResponse::SetUp(error).into()),
            Self::Unexplained => None,
        }
    }
}

/// The way to one server.
pub struct Route {
    /// With no user or password.
    pub url: Url,
    pub proxy: Option<Proxy>,
    /// For a proxy that is spoken to over TLS.
    proxy_tls: Option<TlsClient>,
    pub timeout: Duration,
}

/// One open HTTP connection.
pub struct Connection {
    sender: SendRequest<Full<Bytes>>,
    /// The same socket, to look at while nothing drives the connection.
    socket: std::net::TcpStream,
    local: Option<SocketAddr>,
    records: Arc<Mutex<Records>>,
    /// Whether any byte of a response to the current request has come.
    has_begun: Arc<AtomicBool>,
}

/// An error and what lies beneath it, from the outside in.
fn causes(error: &AnyError) -> impl Iterator<Item = &AnyError> {
    std::iter::successors(Some(error), |error| error.source())
}

/// The innermost cause, which is the one that says something.
fn root_cause(error: &AnyError) -> String {
    let cause = causes(error).last().unwrap_or(error);
    match cause.downcast_ref::<io::Error>().map(io::Error::kind) {
        Some(io::ErrorKind::UnexpectedEof) => "the connection closed too soon".into(),
        _ => cause.to_string(),
    }
}

impl Route {
    pub fn new(mut url: Url, timeout: Duration, authorities: &Authorities) -> Result<Self, Error> {
        // These fail only on a URL that cannot have a user at all.
        let _ = (url.set_username(""), url.set_password(None));
        let proxy = Proxy::from_environment(&url)?;
        let secure_proxy = proxy.as_ref().filter(|proxy| proxy.is_secure());
        let proxy_tls = secure_proxy.map(|_| TlsClient::new(&authorities.clone().and_system(), None)).transpose()?;
        Ok(Self { url, proxy, proxy_tls, timeout })
    }

    fn host(&self) -> &str {
        self.url.host_str().unwrap_or_default().trim_matches(['[', ']'])
    }

    fn unreachable(&self, cause: impl std::fmt::Display) -> Failure {
        let through = self.proxy.as_ref().map_or(String::new(), |proxy| format!(" through {proxy}"));
        NoResponse::Unreachable(format!("cannot reach {}{through}: {cause}", self.url.origin().ascii_serialization()))
            .into()
    }

    /// A stream to the server, before its own TLS, and a second handle on the socket.
    async fn dial(&self) -> Result<(Stream, std::net::TcpStream), Failure> {
        let own = (self.host(), self.url.port_or_known_default().unwrap_or_default());
        let (host, port) = self.proxy.as_ref().map_or(own, Proxy::address);
        let open = async {
            let socket = TcpStream::connect((host, port)).await?.into_std()?;
            socket.set_nodelay(true)?;
            let mut stream: Stream = Box::new(TcpStream::from_std(socket.try_clone()?)?);
            if let Some(tls) = &self.proxy_tls {
                stream = tls.connect(host, stream).await?;
            }
            io::Result::Ok((stream, socket))
        };
        let (stream, socket) = open.await.map_err(|cause| self.unreachable(cause))?;
        match &self.proxy {
            Some(proxy) => Ok((proxy.tunnel(stream).await.map_err(|it| self.unreachable(root_cause(&*it)))?, socket)),
            None => Ok((stream, socket)),
        }
    }

    async fn handshake(&self, tls: &TlsClient, stream: Stream) -> Result<Stream, Failure> {
        let error = match tls.connect(self.host(), stream).await {
            Ok(stream) => return Ok(stream),
            Err(error) => error,
        };
        // The system's library has only codes for what is wrong with a server's certificate, and rustls has our words.
        if cfg!(feature = "native-tls")
            && let Err(second) = tls.connect_by_rustls(self.host(), self.dial().await?.0).await
            && let Some(failure) = tls.explain(&second).into_failure()
        {
            return Err(failure);
        }
        Err(tls.explain(&error).into_failure().unwrap_or_else(|| match tls.may_have_been_asked() {
            true => Failure::CertificateRefused(tls.refusal(&error.to_string())),
            false => self.unreachable(format!("it broke off the TLS handshake ({error}), {}", tls::WHY_BROKEN_OFF)),
        }))
    }

    /// With `awaits_refusal`, nothing is sent until the server has had time to refuse the certificate. Only then can
    /// a refusal be told from a request that was taken and dropped.
    pub async fn connect(&self, tls: Option<&TlsClient>, awaits_refusal: bool) -> Result<Connection, Failure> {
        let records = Arc::new(Mutex::new(Records::default()));
        let open = async {
            let (stream, socket) = self.dial().await?;
            let Some(tls) = tls else { return Ok((stream, socket)) };
            let records = records.clone();
            let watch = move |bytes: &[u8]| records.lock().unwrap_or_else(PoisonError::into_inner).read(bytes);
            Ok::<_, Failure>((self.handshake(tls, watched(stream, watch)).await?, socket))
        };
        let late = |_| self.unreachable(format!("no connection within {:?}", self.timeout));
        let (mut stream, socket) = timeout(self.timeout, open).await.map_err(late)??;

        if let Some(tls) = tls.filter(|tls| awaits_refusal && tls.may_have_been_asked())
            && let Ok(ending) = timeout(TIME_TO_REFUSE, stream.read(&mut [0])).await
        {
            let how = ending.map_or_else(|error| error.to_string(), |_| "it closed the connection".into());
            return Err(Failure::CertificateRefused(tls.refusal(&how)));
        }

        let has_begun = Arc::new(AtomicBool::new(false));
        let flag = has_begun.clone();
        let stream = watched(stream, move |bytes| _ = flag.fetch_or(!bytes.is_empty(), Relaxed));
        // A client must read a folded header line as a space (RFC 9112, 5.2). Old stacks fold a long Content-Type.
        let opening =
            Builder::new().allow_obsolete_multiline_headers_in_responses(true).handshake(TokioIo::new(stream));
        let (sender, driver) = opening.await.map_err(|cause| self.unreachable(cause))?;
        tokio::spawn(driver);
        Ok(Connection { sender, local: socket.local_addr().ok(), socket, records, has_begun })
    }
}

impl Connection {
    /// An idle connection has nothing to read. Anything there is the server's close, or comes just before it.
    pub async fn is_open(&mut self) -> bool {
        self.sender.ready().await.is_ok()
            && self.socket.peek(&mut [0]).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
    }

    fn was_asked_to_renegotiate(&self) -> bool {
        self.records.lock().unwrap_or_else(PoisonError::into_inner).show_renegotiation()
    }

    pub async fn exchange(
        &mut self,
        request: HttpRequest,
        tls: Option<&TlsClient>,
        limit: Duration,
    ) -> Result<(Response, Arrival), Failure> {
        self.has_begun.store(false, Relaxed);
        let answer = timeout(limit, self.send(request)).await;
        let renegotiation = tls.filter(|_| self.was_asked_to_renegotiate()).map(TlsClient::after_renegotiation);

        let (error, cause) = match answer {
            // A server that could not renegotiate may still say so in HTTP.
            Ok(Ok((Response { status: 403, .. }, _))) if matches!(renegotiation, Some(TlsFailure::Mismatched(_))) => {
                (None, String::new())
            }
            Ok(Ok((mut response, arrival))) => {
                content_coding::decode(&mut response.headers, &mut response.body).map_err(NoResponse::Incomplete)?;
                return Ok((response, arrival));
            }
            Ok(Err(error)) => {
                let cause = format!("the exchange broke off: {}", root_cause(&error));
                (Some(error), cause)
            }
            Err(_) => (None, format!("no whole answer within {limit:?}")),
        };
        if self.has_begun.load(Relaxed) && !cause.is_empty() {
            return Err(NoResponse::Incomplete(cause).into());
        }

        // An alert that comes before the request is written lies one cause deeper than one that comes after.
        let beneath = error.as_ref().and_then(|it| causes(it).find_map(|cause| cause.downcast_ref::<io::Error>()));
        let by_tls = renegotiation.or_else(|| Some(tls?.explain(beneath?)));
        Err(by_tls.and_then(TlsFailure::into_failure).unwrap_or(NoResponse::Broken(cause).into()))
    }

    /// Stops reading a body once it is past the size limit.
    async fn send(&mut self, request: HttpRequest) -> hyper::Result<(Response, Arrival)> {
        let (head, mut incoming) = self.sender.send_request(request).await?.into_parts();
        let (head_time, headers) = (Instant::now(), head.headers.iter());
        let headers = headers.map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
        let mut response = Response { status: head.status.as_u16(), headers: headers.collect(), body: Vec::new() };
        while response.body.len() <= MAX_BYTES
            && let Some(frame) = incoming.frame().await
        {
            response.body.extend_from_slice(frame?.data_ref().map_or(&[], |data| data));
        }

        let connection = response.header("connection").unwrap_or_default().to_ascii_lowercase();
        let is_old = head.version == hyper::Version::HTTP_10;
        let says_close = connection.contains("close") || (is_old && !connection.contains("keep-alive"));
        let arrival =
            Arrival { status: response.status, local: self.local, body_time: head_time.elapsed(), says_close };
        Ok((response, arrival))
    }
}
