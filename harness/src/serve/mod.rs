//! A reference, or a contract's mock, behind HTTP or HTTPS.
//!
//! This file takes connections and requests. The `journal` keeps what clients did wrong, `tls` tells who they are, and
//! `outbound` sends what the reference sends by itself. `contract` serves a WSDL and its imports.

mod contract;
mod journal;
mod outbound;
mod tls;

use std::convert::Infallible;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::runtime::Runtime;
use tokio::time::{sleep, timeout};

pub use journal::Journal;
pub use outbound::Destination;
pub use tls::{Tls, TlsFiles};

use crate::binding::{Request, Response, TEXT, XML, content_coding};
use crate::export;
use crate::mock::{Caller, Certificate, ContractMock, Reference};
use crate::spec::Spec;
use crate::xml::MAX_BYTES;

/// What answers the requests.
pub enum Backend {
    Reference(Reference),
    Contract(ContractMock),
}

impl Backend {
    pub fn spec(&self) -> &Spec {
        match self {
            Self::Reference(reference) => reference.spec(),
            Self::Contract(mock) => mock.spec(),
        }
    }
}

/// A backend, and how it is served.
pub struct Server {
    pub backend: Backend,
    pub journal: Journal,
    pub tls: Option<Tls>,
    /// A client that sends nothing for this long is dropped.
    pub patience: Duration,
    /// How long each response is held back.
    pub delay: Option<Duration>,
    /// Where each client's notifications go, and how long to wait before one goes again.
    pub notify: Vec<Destination>,
    pub retry: Duration,
    pub content: Option<Destination>,
}

/// Serves until the runtime is dropped.
pub fn start(listener: TcpListener, server: &Arc<Server>) -> std::io::Result<Runtime> {
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build()?;
    let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
    for client in 0..server.notify.len() {
        let server = server.clone();
        std::thread::spawn(move || {
            let Backend::Reference(reference) = &server.backend else { return };
            outbound::notify(reference, client, &server.notify[client], server.retry, &|line| server.journal.say(line))
        });
    }
    let server = server.clone();
    runtime.spawn(async move {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let caller = Caller { address: peer.ip(), certificate: Certificate::Unasked };
                    tokio::spawn(greet(server.clone(), stream, caller));
                }
                // Out of file descriptors, most likely: some will be freed.
                Err(_) => sleep(Duration::from_millis(50)).await,
            }
        }
    });
    Ok(runtime)
}

async fn greet(server: Arc<Server>, stream: TcpStream, caller: Caller) {
    // It fails only on a connection that has closed already.
    let _ = stream.set_nodelay(true);
    let Some(tls) = &server.tls else { return converse(server, stream, caller).await };
    if let Ok(Ok(stream)) = timeout(server.patience, tls.acceptor.accept(stream)).await {
        let certificate = tls.identify(stream.get_ref().1.peer_certificates());
        converse(server, stream, Caller { certificate, ..caller }).await;
    }
}

async fn converse(server: Arc<Server>, stream: impl AsyncRead + AsyncWrite + Unpin, caller: Caller) {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(server.patience).half_close(true);
    let service = service_fn(|request| async { Ok::<_, Infallible>(handle(&server, &caller, request).await) });
    let ended = builder.serve_connection(TokioIo::new(stream), service).await;

    // A client may well leave an idle connection to time out, or reset it.
    if let Some(error) = ended.err().filter(|error| error.is_incomplete_message() || error.is_parse()) {
        server.journal.enter_unread(
            server.backend.spec(),
            None,
            format!("its head is cut off, or is not HTTP: {error}"),
        );
    }
}

async fn handle(
    server: &Arc<Server>,
    caller: &Caller,
    incoming: hyper::Request<Incoming>,
) -> hyper::Response<Full<Bytes>> {
    let (head, body) = incoming.into_parts();
    let headers = head.headers.iter();
    let headers =
        headers.map(|(name, value)| (name.as_str().to_owned(), String::from_utf8_lossy(value.as_bytes()).into()));
    let path = head.uri.path_and_query().map_or("/", |path| path.as_str());
    let mut request = Request { method: head.method.to_string(), headers: headers.collect(), ..Request::get(path) };

    let response = match read_body(&mut request, body, server.patience).await {
        Ok(()) => answer(server, request, caller).await,
        Err((status, cause)) => {
            let response = Response::new(status, TEXT, format!("{cause}\n")).with_header("connection", "close");
            server.journal.enter_unread(server.backend.spec(), Some((&request, &response)), cause);
            response
        }
    };
    if let Some(delay) = server.delay {
        sleep(delay).await;
    }

    let builder = hyper::Response::builder().status(response.status).header("x-content-type-options", "nosniff");
    let builder = response.headers.iter().fold(builder, |builder, (name, value)| builder.header(name, value));
    // A response that is passed on from a merchant may have a status or a header that HTTP does not allow.
    builder.body(Full::from(response.body)).unwrap_or_else(|cause| {
        let mut refusal = hyper::Response::new(Full::from(cause.to_string()));
        *refusal.status_mut() = hyper::StatusCode::BAD_GATEWAY;
        refusal
    })
}

/// Puts the body in the request, with any compression undone. An error has the status to answer with.
async fn read_body(request: &mut Request, body: Incoming, patience: Duration) -> Result<(), (u16, String)> {
    request.body = match timeout(patience, Limited::new(body, MAX_BYTES).collect()).await {
        Ok(Ok(body)) => body.to_bytes().into(),
        Ok(Err(cause)) if cause.is::<LengthLimitError>() => {
            return Err((413, format!("the body is over the limit of {MAX_BYTES} bytes")));
        }
        Ok(Err(_)) => return Err((400, "the body is cut off before the length that its head gives".into())),
        Err(_) => return Err((408, "the body did not come in time, or is shorter than its Content-Length".into())),
    };
    content_coding::decode(&mut request.headers, &mut request.body).map_err(|cause| (400, cause))
}

async fn answer(server: &Arc<Server>, mut request: Request, caller: &Caller) -> Response {
    // HEAD is answered as GET is, and hyper leaves the body out.
    let is_head = request.method == "HEAD";
    if is_head {
        request.method = "GET".into();
    }
    let reference = match &server.backend {
        Backend::Reference(reference) => reference,
        Backend::Contract(mock) => {
            return contract::document(mock, &request, caller).unwrap_or_else(|| {
                let received = mock.handle(&request);
                server.journal.enter_call(mock.spec(), &request, &received);
                received.response
            });
        }
    };
    if let Some(document) = document(reference, &request, caller) {
        return document;
    }
    if is_head {
        // It only asks whether anything is there, so it changes nothing and is not judged.
        return reference.fork().handle(&request, caller).response;
    }

    let handled = reference.handle(&request, caller);
    server.journal.enter(reference, &request, &handled);
    let Some(forward) = handled.fetch.filter(|_| server.content.is_some()) else { return handled.response };

    let (server, own, host) =
        (server.clone(), handled.response.clone(), request.header("host").unwrap_or_default().to_owned());
    let forwarded =
        tokio::task::spawn_blocking(move || Some(outbound::forward(server.content.as_ref()?, forward, own, &host)));
    forwarded.await.ok().flatten().unwrap_or(handled.response)
}

/// What a GET returns of a DTD, or of a SOAP service's own URL: its WSDL, with or without `?WSDL`.
fn document(reference: &Reference, request: &Request, caller: &Caller) -> Option<Response> {
    let spec = Some(reference.spec()).filter(|_| request.method == "GET")?;
    if let Some(name) = spec.about().dtds_at.as_ref().and_then(|folder| request.path.strip_prefix(folder)) {
        let (_, text) = export::dtd::files(spec).into_iter().find(|(own, _)| own == name)?;
        return Some(Response::new(200, "application/xml-dtd", text));
    }
    let service = reference.service_of(request)?;
    Some(Response::new(200, XML, export::wsdl::document(spec, service, &caller.origin(request, spec))?))
}
