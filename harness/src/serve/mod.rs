//! A spec's stand-in behind HTTP or HTTPS.
//!
//! This file takes connections and requests. The `journal` keeps what clients did wrong, `tls` tells who they are, and
//! `outbound` sends what the stand-in sends by itself.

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

use crate::binding::{Request, Response, TEXT, content_coding};
use crate::mock::{Caller, Certificate, Received};
use crate::stand_in::StandIn;
use crate::xml::MAX_BYTES;

/// A stand-in, and how it is served.
pub struct Server {
    pub stand_in: Box<dyn StandIn>,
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
            let say = |line| server.journal.say(line);
            outbound::notify(&*server.stand_in, client, &server.notify[client], server.retry, &say)
        });
    }
    let server = server.clone();
    runtime.spawn(async move {
        loop {
            match listener.accept().await {
                Ok((stream, peer)) => {
                    let caller = Caller { address: peer.ip(), certificate: Certificate::Unasked };
                    tokio::spawn(accept_tls(server.clone(), stream, caller));
                }
                // Out of file descriptors, most likely: some will be freed.
                Err(_) => sleep(Duration::from_millis(50)).await,
            }
        }
    });
    Ok(runtime)
}

async fn accept_tls(server: Arc<Server>, stream: TcpStream, caller: Caller) {
    // It fails only on a connection that has closed already.
    let _ = stream.set_nodelay(true);
    let Some(tls) = &server.tls else { return serve_connection(server, stream, caller).await };
    if let Ok(Ok(stream)) = timeout(server.patience, tls.acceptor.accept(stream)).await {
        let certificate = tls.identify(stream.get_ref().1.peer_certificates());
        serve_connection(server, stream, Caller { certificate, ..caller }).await;
    }
}

async fn serve_connection(server: Arc<Server>, stream: impl AsyncRead + AsyncWrite + Unpin, caller: Caller) {
    let mut builder = hyper::server::conn::http1::Builder::new();
    builder.timer(TokioTimer::new()).header_read_timeout(server.patience).half_close(true);
    let service = service_fn(|request| async { Ok::<_, Infallible>(handle(&server, &caller, request).await) });
    let ended = builder.serve_connection(TokioIo::new(stream), service).await;

    // A client may well leave an idle connection to time out, or reset it.
    if let Some(error) = ended.err().filter(|error| error.is_incomplete_message() || error.is_parse()) {
        server.journal.enter_unread(
            server.stand_in.spec(),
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
            server.journal.enter_unread(server.stand_in.spec(), Some((&request, &response)), cause);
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
    let stand_in = &*server.stand_in;
    if let Some(document) = stand_in.document(&request, caller) {
        return document;
    }
    if is_head {
        // HEAD only asks whether anything is there, so it changes nothing and is not judged.
        return stand_in.preview(&request, caller);
    }

    let Received { response, observed, forward } = stand_in.receive(&request, caller);
    server.journal.enter(stand_in.spec(), &request, &response, observed);
    let Some(forward) = forward.filter(|_| server.content.is_some()) else { return response };

    let (server, own, host) = (server.clone(), response.clone(), request.header("host").unwrap_or_default().to_owned());
    let forwarded =
        tokio::task::spawn_blocking(move || Some(outbound::forward(server.content.as_ref()?, forward, own, &host)));
    forwarded.await.ok().flatten().unwrap_or(response)
}
