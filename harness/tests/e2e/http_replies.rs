//! Unusual HTTP replies: other encodings and framings, closed connections and throttling. Each is read correctly, or
//! gives one finding that names the cause.

use std::io::Write;
use std::net::TcpStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use wireproof::{Protocol, Target};

use crate::endpoint;
use crate::support::{Folder, Ran, profile};

/// Checks one case, whose reply is not ASCII. `write` puts the right reply on the wire in its own way.
fn check(write: impl Fn(usize, &str, &mut TcpStream) + Send + Sync + 'static) -> (Ran, usize) {
    let (protocol, count) = (Protocol::load("mcafee").unwrap(), Arc::new(AtomicUsize::new(0)));
    let counter = count.clone();
    let url = endpoint::raw(move |request, stream| {
        // The plain service stays as it should be, which shows that the environment works.
        let Some(action) = request.header("soapaction") else {
            return stream
                .write_all(&endpoint::to_bytes(&protocol.reference().unwrap().exchange(&request).unwrap()))
                .is_ok();
        };
        assert!(action.starts_with('"') && action.ends_with('"'));
        let (number, reply) =
            (counter.fetch_add(1, Ordering::SeqCst), protocol.reference().unwrap().exchange(&request));
        write(number, &String::from_utf8(reply.unwrap().body).unwrap().replace("successful", "réussie"), stream);
        false
    });
    let args = [
        "check",
        "--profile",
        &profile("mcafee"),
        "--url",
        &url,
        "--only",
        "*/valid/purchase@soap",
        "--timeout",
        "1s",
        "--strict",
        "--no-preflight",
        "--jobs",
        "1",
    ];
    (Folder::new().run(&args), count.load(Ordering::SeqCst))
}

fn send(stream: &mut TcpStream, status: u16, headers: &str, body: &[u8]) {
    let head =
        format!("HTTP/1.1 {status} Test\r\nconnection: close\r\n{headers}\r\ncontent-length: {}\r\n\r\n", body.len());
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
}

type Writer = fn(&str, &mut TcpStream);

const XML: &str = "content-type: text/xml; charset=utf-8";

#[test]
fn other_encodings_and_framings_are_read() {
    let writers: [Writer; 7] = [
        |text, to| send(to, 200, XML, format!("\u{FEFF}{text}").as_bytes()),
        |text, to| {
            send(to, 200, "content-type: text/xml; charset=iso-8859-1", &encoding_rs::WINDOWS_1252.encode(text).0)
        },
        |text, to| send(to, 200, XML, text.replace("utf-8", "utf-16").as_bytes()),
        |text, to| {
            let mut gzip = flate2::write::GzEncoder::new(Vec::new(), <_>::default());
            gzip.write_all(text.as_bytes()).unwrap();
            send(to, 200, &format!("{XML}\r\ncontent-encoding: gzip"), &gzip.finish().unwrap());
        },
        |text, to| {
            write!(to, "HTTP/1.1 200 OK\r\n{XML}\r\ntransfer-encoding: chunked\r\n\r\n").unwrap();
            text.as_bytes().chunks(7).chain([&[][..]]).for_each(|chunk| {
                to.write_all(&[format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat()).unwrap()
            });
        },
        |text, to| write!(to, "HTTP/1.0 200 OK\r\n{XML}\r\n\r\n{text}").unwrap(),
        |text, to| {
            let root = "Content-Type: application/xop+xml; charset=utf-8; type=\"text/xml\"\r\nContent-ID: <root>";
            let body = format!("--b1\r\nContent-ID: <other>\r\n\r\nx\r\n--b1\r\n{root}\r\n\r\n{text}\r\n--b1--\r\n");
            send(to, 200, "content-type: multipart/related; boundary=\"b1\"; start=\"<root>\"", body.as_bytes());
        },
    ];
    for write in writers {
        check(move |_, text, stream| write(text, stream)).0.exits(0);
    }
}

#[test]
fn what_cannot_be_read_is_one_finding() {
    let writers: [(&str, Writer); 7] = [
        ("broke off", |text, to| write!(to, "HTTP/1.1 200 OK\r\ncontent-length: 9999\r\n\r\n{text}").unwrap()),
        ("HTTP 502 with an HTML page: \"Bad gateway\"", |_, to| {
            send(to, 502, "content-type: text/html", b"<html><title>Bad gateway</title>")
        }),
        ("a redirect to \"/elsewhere\", not followed", |_, to| send(to, 307, "location: /elsewhere", b"")),
        ("broke off", |_, _| {}),
        ("no whole answer within 1s", |_, _| std::thread::sleep(std::time::Duration::from_secs(2))),
        ("no whole root part", |text, to| {
            send(to, 200, "content-type: multipart/related; boundary=b1", text.as_bytes())
        }),
        ("past the limit", |_, to| {
            write!(to, "HTTP/1.0 200 OK\r\n\r\n").unwrap();
            while to.write_all(&[b' '; 65_536]).is_ok() {}
        }),
    ];
    for (cause, write) in writers {
        let (ran, requests) = check(move |_, text, stream| write(text, stream));
        let ran = ran.exits(1).says(cause);
        assert!(ran.out.matches("  rule  ").count() == 1 && requests <= 6, "{requests} requests\n{}", ran.out);
    }
}

#[test]
fn a_connection_that_closes_unannounced_loses_no_request() {
    for only_after_errors in [false, true] {
        let reference = Protocol::load("qpass").unwrap().reference().unwrap();
        let url = endpoint::raw(move |request, stream| {
            let response = reference.exchange(&request).unwrap();
            stream.write_all(&endpoint::to_bytes(&response)).unwrap();
            // Long enough for the next request to be on its way.
            std::thread::sleep(std::time::Duration::from_millis(2));
            only_after_errors && response.status == 200
        });
        let check = ["check", "--profile", &profile("qpass"), "--url", &url, "--only", "*/wire/buy/*", "--strict"];
        Folder::new().run(&check).exits(0);
    }
}

#[test]
fn throttling_is_waited_out_and_said() {
    let (ran, requests) = check(|number, text, to| match number {
        0 => send(to, 429, "retry-after: 1", b""),
        1 => send(to, 429, "retry-after: Mon, 01 Jan 2001 00:00:00 GMT", b""),
        _ => send(to, 200, XML, text.as_bytes()),
    });
    ran.exits(0).says("2 requests sent again after HTTP 429");
    assert_eq!(requests, 3);
    check(|_, _, to| send(to, 429, "retry-after: 86400", b"")).0.exits(2).says("HTTP 429").says("--rate");
}

#[test]
fn an_endpoint_that_dies_ends_the_run_with_a_partial_report() {
    for command in ["check", "fuzz"] {
        let (reference, count) = (Protocol::load("qpass").unwrap().reference().unwrap(), AtomicUsize::new(0));
        let url = endpoint::raw(move |request, stream| {
            count.fetch_add(1, Ordering::SeqCst) < 100
                && stream.write_all(&endpoint::to_bytes(&reference.exchange(&request).unwrap())).is_ok()
        });
        let folder = Folder::new();
        folder
            .run(&[
                command,
                "--profile",
                &profile("qpass"),
                "--url",
                &url,
                "--wait",
                "500ms",
                "--report",
                "json=r.json",
                "--report",
                "junit=r.xml",
            ])
            .exits(2)
            .says("has stopped answering");
        let summary = &folder.json("r.json")["summary"];
        assert!(summary["exchanges"].as_u64() >= Some(100) && summary["fail"] == 0, "{summary}");
        assert!(folder.read("r.xml").contains("<error message=\"the endpoint has stopped"));
    }
}
