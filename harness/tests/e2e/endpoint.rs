//! A bare HTTP server, so that a test decides every byte that comes back.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use wireproof::{Request, Response};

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

fn read_request(reader: &mut BufReader<TcpStream>) -> Option<Request> {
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

/// An address that nothing listens on.
pub fn closed_port() -> String {
    format!("http://{}", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap())
}
