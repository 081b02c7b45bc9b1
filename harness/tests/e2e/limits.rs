//! Past a limit, the answer is a clear refusal within bounded memory.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::endpoint;
use crate::support::{Folder, Ran, in_repository, profile};

/// On Linux, with at most 512 MB of data.
pub fn capped(folder: &Folder, args: &[&str]) -> Ran {
    if !cfg!(target_os = "linux") {
        return folder.run(args);
    }
    Ran::of(
        folder
            .program("sh", &["-c", "ulimit -d 524288 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_wireproof")])
            .args(args),
    )
}

#[test]
fn hostile_files_are_refused() {
    let folder = Folder::new();
    folder.write("secret.txt", "private words");
    let attributes: String = (0..100_000).map(|number| format!(" a{number}=''")).collect();
    let entities: String =
        (1..30).map(|level| format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(10))).collect();
    for (text, code, cause) in [
        ("<a>".repeat(100_000), 2, "over the limit of 128 levels"),
        (format!("<a{attributes}/>"), 2, "over the limit of 256 attributes"),
        (format!("<a>{}</a>", "<b/>".repeat(2_000_000)), 2, "over the limit of 1000000 elements"),
        (format!("<!DOCTYPE a [<!ENTITY e0 'x'>{entities}]><a>&e29;</a>"), 1, "no other entity is expanded"),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]><a>&e;</a>".into(), 1, "no other entity is expanded"),
    ] {
        folder.write("hostile.xml", text);
        assert!(!capped(&folder, &["validate", "hostile.xml"]).exits(code).says(cause).out.contains("private"));
    }
    for name in ["huge.xml", "huge.har"] {
        std::fs::File::create(folder.path(name)).unwrap().set_len(1 << 30).unwrap();
    }
    for args in [
        &["validate", "huge.xml"][..],
        &["validate", "huge.har"],
        &["check", "--profile", "huge.xml"],
        &["report", "huge.xml"],
        &["replay", "huge.xml"],
    ] {
        capped(&folder, args).exits(2).says("huge.").says("over the limit");
    }
}

#[test]
fn a_gzip_bomb_is_one_finding() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), <_>::default());
    gzip.write_all(&[b' '; 1 << 20]).and_then(|()| gzip.flush()).unwrap();
    let first = gzip.get_ref().len();
    gzip.write_all(&[b' '; 1 << 20]).and_then(|()| gzip.flush()).unwrap();
    // Each further copy of the second block is another megabyte.
    let bomb = [gzip.get_ref().clone(), gzip.get_ref()[first..].repeat(2000)].concat();
    let url = endpoint::answering(move |_| {
        let mut response = wireproof::Response::new(200, "text/xml", bomb.clone());
        response.headers.push(("content-encoding".into(), "gzip".into()));
        response
    });
    capped(&Folder::new(), &["check", "--profile", &profile("qpass"), "--url", &url, "--only", "*/valid/buy"])
        .exits(1)
        .says("past the limit");
}

#[test]
fn serve_drops_a_client_that_stalls() {
    let served = Folder::new().serve(&["mcafee", "--timeout", "1s"]);
    for (sent, answer) in
        [("", ""), ("POST / HTTP/1.1\r\nhost", ""), ("POST / HTTP/1.1\r\ncontent-length: 9\r\n\r\n<a", "408")]
    {
        let (mut stream, mut text) = (TcpStream::connect(&served.url["http://".len()..]).unwrap(), String::new());
        stream.write_all(sent.as_bytes()).unwrap();
        stream.read_to_string(&mut text).unwrap();
        assert!(text.contains(answer), "{text}");
    }
}

/// Each order goes on two connections at once. It runs for WIREPROOF_LOAD_SECONDS if that is set.
#[test]
fn serve_neither_loses_nor_doubles_an_order_on_256_connections() {
    let served = Folder::new().serve(&["mcafee"]);
    let purchase = std::fs::read_to_string(in_repository("corpus/mcafee/valid/purchase.xml")).unwrap();
    let fresh = regex::Regex::new(r#"(ID="Wp|>wp|REF="Rf)"#).unwrap();
    let seconds = std::env::var("WIREPROOF_LOAD_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let mut streams: Vec<_> = (0..256)
        .map(|_| std::io::BufReader::new(TcpStream::connect(&served.url["http://".len()..]).unwrap()))
        .collect();
    let (started, mut orders) = (std::time::Instant::now(), 0);
    while orders < 512 || started.elapsed().as_secs() < seconds {
        for pair in streams.chunks_mut(2) {
            orders += 1;
            let body = fresh.replace_all(&purchase, format!("${{1}}{orders}n"));
            let request =
                format!("POST /request/postrequest.aspx HTTP/1.1\r\ncontent-length: {}\r\n\r\n{body}", body.len());
            pair.iter_mut().for_each(|stream| stream.get_mut().write_all(request.as_bytes()).unwrap());
        }
        for pair in streams.chunks_mut(2) {
            let replies: String = pair
                .iter_mut()
                .map(|stream| String::from_utf8(endpoint::read_request(stream).unwrap().body).unwrap())
                .collect();
            assert_eq!([">1000<", ">4000<"].map(|code| replies.matches(code).count()), [1, 1], "{replies}");
        }
    }
    println!("{orders} orders");
}

#[cfg(target_os = "linux")]
#[test]
fn memory_does_not_grow_with_the_number_of_failures() {
    let page = format!("<html><title>Error</title>{}</html>", "<p>at Frame.Call()</p>".repeat(4300));
    let url = endpoint::answering(move |_| wireproof::Response::new(200, "text/html", page.clone()));
    let folder = Folder::with_profile("mcafee");
    let reports = ["--no-preflight", "--report", "har=r.har", "--report", "html=r.html"];
    let mut child = folder.check(&url, &reports).stdout(std::process::Stdio::null()).spawn().unwrap();

    let (status, mut peak) = (format!("/proc/{}/status", child.id()), 0);
    while child.try_wait().unwrap().is_none() {
        let text = std::fs::read_to_string(&status).unwrap_or_default();
        let kilobytes =
            text.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
        peak = peak.max(kilobytes.unwrap_or(0));
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    // To keep each page would take over 400 MB more.
    assert!(
        folder.json("r.json")["summary"]["fail"].as_u64() > Some(4000) && (1..300_000).contains(&peak),
        "{peak} kB"
    );
    println!("{peak} kB at most");
}
