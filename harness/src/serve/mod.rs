//! The reference behind HTTP.

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use axum::body::Body;
use axum::extract::{ConnectInfo, State};
use axum::response::IntoResponse;

use crate::binding::{Request, Response, TEXT, XML};
use crate::export;
use crate::reference::{Caller, Reference};
use crate::xml::MAX_BYTES;

/// Serves until the process ends.
pub fn run(listener: TcpListener, reference: Reference) -> std::io::Result<()> {
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_multi_thread().enable_all().build()?.block_on(async {
        use axum::serve::ListenerExt;
        let listener = tokio::net::TcpListener::from_std(listener)?.tap_io(|stream| drop(stream.set_nodelay(true)));
        let router = axum::Router::new().fallback(handle).with_state(Arc::new(reference));
        axum::serve(listener, router.into_make_service_with_connect_info::<SocketAddr>()).await
    })
}

async fn handle(
    State(reference): State<Arc<Reference>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    incoming: axum::extract::Request,
) -> axum::response::Response {
    let (head, body) = incoming.into_parts();
    let response = match axum::body::to_bytes(body, MAX_BYTES).await {
        Ok(body) => {
            let headers = head
                .headers
                .iter()
                .map(|(name, value)| (name.to_string(), String::from_utf8_lossy(value.as_bytes()).into()));
            let path = head.uri.path_and_query().map_or("/", |path| path.as_str()).to_owned();
            let request =
                Request { method: head.method.to_string(), path, headers: headers.collect(), body: body.into() };
            document(&reference, &request)
                .unwrap_or_else(|| reference.handle(&request, &Caller { address: peer.ip() }).response)
        }
        Err(_) => Response::new(413, TEXT, format!("the body is cut off, or over the limit of {MAX_BYTES} bytes\n")),
    };
    let builder =
        axum::response::Response::builder().status(response.status).header("x-content-type-options", "nosniff");
    let builder = response.headers.iter().fold(builder, |builder, (name, value)| builder.header(name, value));
    builder
        .body(Body::from(response.body))
        .unwrap_or_else(|cause| (axum::http::StatusCode::BAD_REQUEST, cause.to_string()).into_response())
}

/// What a GET of a service's own URL returns: its WSDL, with or without `?WSDL`.
fn document(reference: &Reference, request: &Request) -> Option<Response> {
    let service = reference.service_at(request.path_and_query().0).filter(|_| request.method == "GET")?;
    let base = format!("http://{}", request.header("host").unwrap_or("127.0.0.1"));
    Some(Response::new(200, XML, export::wsdl::document(reference.spec(), service, &base)?))
}
