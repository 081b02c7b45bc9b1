//! A bare HTTP server, so that a test decides every byte that comes back.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wireproof::{Protocol, Request, Response, Target};

use crate::faults::Fault;

/// Calls `handle` with each request and its connection. The connection stays open if it returns true.
pub fn raw(handle: impl Fn(Request, &mut TcpStream) -> bool + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, handle) = (format!("http://{}", listener.local_addr().unwrap()), Arc::new(handle));
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let handle = handle.clone();
            std::thread::spawn(move || {
                stream.set_nodelay(true).unwrap();
                let mut reader = BufReader::new(stream.try_clone().unwrap());
                while read_request(&mut reader).is_some_and(|request| handle(request, &mut stream)) {}
            });
        }
    });
    url
}

pub fn answering(answer: impl Fn(Request) -> Response + Send + Sync + 'static) -> String {
    raw(move |request, stream| stream.write_all(&to_bytes(&answer(request))).is_ok())
}

pub fn to_bytes(response: &Response) -> Vec<u8> {
    let headers: String = response.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    let head = format!("HTTP/1.1 {} Test\r\n{headers}content-length: {}\r\n\r\n", response.status, response.body.len());
    [head.as_bytes(), &response.body].concat()
}

/// It reads a response just as well, as both are a line, headers and a body.
pub fn read_request(reader: &mut BufReader<TcpStream>) -> Option<Request> {
    let mut lines = reader.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = lines.next()?;
    let mut words = first.split(' ');
    let (method, mut request) = (words.next()?, Request::get(words.next()?));
    method.clone_into(&mut request.method);
    let header =
        |line: String| line.split_once(':').map(|(name, value)| (name.to_lowercase(), value.trim().to_owned()));
    request.headers = lines.filter_map(header).collect();
    request.body = vec![0; request.header("content-length").map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut request.body).ok()?;
    Some(request)
}

/// An address that nothing listens on, until a server is told to.
///
/// Its port stays bound, or the system could give it to another test's server.
pub fn closed_port() -> String {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.set_reuseaddr(true).unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());

    // Only Linux lets a server listen on a port that is bound already.
    if cfg!(target_os = "linux") {
        std::mem::forget(socket);
    }
    url
}

/// A GET, or with a body a POST: the status, and the text of the response's body.
pub fn fetch(url: &str, path: &str, body: Option<&str>) -> (u16, String) {
    let (head, body) = fetch_with(url, path, "", body);
    (head[9..12].parse().unwrap(), body)
}

/// The response's head and its body.
pub fn fetch_with(url: &str, path: &str, headers: &str, body: Option<&str>) -> (String, String) {
    let (host, method) = (url.strip_prefix("http://").unwrap(), if body.is_some() { "POST" } else { "GET" });
    let (mut stream, body, mut text) = (TcpStream::connect(host).unwrap(), body.unwrap_or_default(), String::new());
    let action = if headers.contains("soapaction:") { "" } else { "soapaction: \"\"\r\n" };
    let head =
        format!("{method} {path} HTTP/1.0\r\nhost: {host}\r\n{action}{headers}content-length: {}\r\n\r\n", body.len());
    stream.write_all((head + body).as_bytes()).unwrap();
    stream.read_to_string(&mut text).unwrap();
    text.split_once("\r\n\r\n").map(|(head, body)| (head.to_owned(), body.to_owned())).unwrap()
}

/// A protocol's reference, with each response put through `change`.
pub fn changing(protocol: &str, change: impl Fn(&Request, Response) -> Response + Send + Sync + 'static) -> String {
    let reference = Protocol::load(protocol).unwrap().reference().unwrap();
    answering(move |request| change(&request, reference.exchange(&request).unwrap()))
}

/// A protocol's reference behind a gateway, which sees each request with its number and may answer in its place.
pub fn behind(
    protocol: &str,
    gateway: impl Fn(usize, &Request) -> Option<Response> + Send + Sync + 'static,
) -> (String, Arc<AtomicUsize>) {
    let (reference, count) = (Protocol::load(protocol).unwrap().reference().unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = count.clone();
    let url = answering(move |request| {
        gateway(counter.fetch_add(1, Ordering::SeqCst), &request)
            .unwrap_or_else(|| reference.exchange(&request).unwrap())
    });
    (url, count)
}

/// A response with no body, and with these headers.
pub fn bare(status: u16, headers: &[(&str, &str)]) -> Response {
    let mut response = Response::new(status, "text/plain", "");
    response.headers.extend(headers.iter().map(|&(name, value)| (name.to_owned(), value.to_owned())));
    response
}

pub fn has(request: &Request, text: &str) -> bool {
    String::from_utf8_lossy(&request.body).contains(text)
}

/// A protocol's reference, with one text of its replies replaced.
pub fn replacing(protocol: &str, old: &'static str, new: &'static str) -> String {
    changing(protocol, move |_, mut response| {
        response.body = String::from_utf8_lossy(&response.body).replace(old, new).into();
        response
    })
}

impl Fault {
    pub fn serve(&self) -> String {
        let faulty = self.plant(Protocol::load(self.protocol).unwrap().reference().unwrap());
        answering(move |request| faulty.exchange(&request).unwrap())
    }
}
