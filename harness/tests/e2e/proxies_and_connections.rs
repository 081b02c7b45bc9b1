//! Balancers, proxies and connections that close.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use wireproof::{Protocol, Response, Target};

use crate::endpoint::{self, bare, behind};
use crate::support::{Folder, Ran, profile};

/// Two nodes that share no state. With `pins`, a cookie keeps a client on one.
fn balancer(pins: bool) -> String {
    let (nodes, count) = ([(); 2].map(|()| Protocol::load("qpass").unwrap().reference().unwrap()), AtomicUsize::new(0));
    endpoint::answering(move |request| {
        let cookies: Vec<_> = request.headers.iter().filter(|(name, _)| name == "cookie").collect();
        if cookies.len() != 1 || !cookies[0].1.contains("gate=open-sesame") {
            return bare(403, &[]);
        }
        let pinned = cookies[0].1.split_once("node=").filter(|_| pins).map(|(_, node)| node[..1].parse().unwrap());
        let node = pinned.unwrap_or_else(|| count.fetch_add(1, SeqCst) % 2);
        let mut response = nodes[node].exchange(&request).unwrap();
        response.headers.push(("Set-Cookie".into(), format!("node={node}; Path=/; HttpOnly")));
        response
    })
}

#[test]
fn a_case_keeps_its_cookies_beside_the_users() {
    let check = |url: &str| {
        let options = ["--skip", "*/{field,wire}/*", "--jobs", "1", "-H", "Cookie: gate=open-sesame"];
        Ran::of(&mut Folder::with_profile("qpass").check(url, &options))
    };
    check(&balancer(true)).exits(0);
    check(&balancer(false)).exits(1);

    let folder = Folder::new();
    let served = folder.serve(&["qpass"]);
    folder.run(&["check", "qpass", "--url", &served.url, "--only", "*/link/*", "-H", "Cookie: gate=1"]).exits(0);
}

#[test]
fn a_connection_that_has_closed_is_not_written_to() {
    let (reference, count) = (Protocol::load("qpass").unwrap().reference().unwrap(), AtomicUsize::new(0));
    let url = endpoint::raw(move |request, stream| {
        stream.write_all(&endpoint::to_bytes(&reference.exchange(&request).unwrap())).unwrap();
        count.fetch_add(1, SeqCst) % 3 != 2
    });
    Ran::of(
        &mut Folder::with_profile("qpass").check(&url, &["--only", "*/valid/buy*", "--rate", "3/s", "--jobs", "1"]),
    )
    .exits(0)
    .never_says("run again");
}

/// A SOCKS 5 proxy that takes one password and leads to one server. It counts its tunnels.
fn socks(to: &str) -> (String, Arc<AtomicUsize>) {
    fn take(stream: &mut TcpStream, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        stream.read_exact(&mut bytes).unwrap();
        bytes
    }
    fn counted(stream: &mut TcpStream) -> Vec<u8> {
        let length = take(stream, 1)[0];
        take(stream, length.into())
    }

    let (listener, tunnels) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
    let (address, to, count) = (listener.local_addr().unwrap(), to["http://".len()..].to_owned(), tunnels.clone());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            drop((take(&mut client, 1), counted(&mut client)));
            client.write_all(&[5, 2]).unwrap();
            let (_, _, password) = (take(&mut client, 1), counted(&mut client), counted(&mut client));
            client.write_all(&[1, u8::from(password != b"open@sesame")]).unwrap();
            if password != b"open@sesame" {
                continue;
            }
            assert_eq!(take(&mut client, 10)[..8], [5, 1, 0, 1, 127, 0, 0, 1]);
            client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
            tunnels.fetch_add(1, SeqCst);
            let server = TcpStream::connect(&to).unwrap();
            for (mut from, mut to) in [(client.try_clone().unwrap(), server.try_clone().unwrap()), (server, client)] {
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
            }
        }
    });
    (address.to_string(), count)
}

fn check_through(proxy: &str, url: &str) -> Ran {
    let folder = Folder::with_profile("qpass");
    let mut check = folder.check(url, &["--only", "*/valid/*"]);
    for variable in ["NO_PROXY", "no_proxy", "HTTP_PROXY", "http_proxy"] {
        check.env_remove(variable);
    }
    Ran::of(check.env("ALL_PROXY", proxy))
}

#[test]
fn a_socks_proxy_carries_the_run_and_its_defects() {
    for (old, code) in [("no such text", 0), ("<refundActivityId>", 1)] {
        let (proxy, tunnels) = socks(&endpoint::replacing("qpass", old, "<other>"));
        check_through(&format!("socks5h://qa:open%40sesame@{proxy}"), &endpoint::closed_port()).exits(code);
        assert!(tunnels.load(SeqCst) > 0);
    }
}

#[test]
fn a_proxy_that_fails_is_named_without_its_password() {
    let (url, _) = behind("qpass", |_, _| None);
    let denying = behind("qpass", |_, _| Some(bare(403, &[]))).0;
    for proxy in [denying, endpoint::closed_port(), format!("socks5://{}", socks(&url).0)] {
        check_through(&proxy.replace("//", "//qa:wrong-words@"), &url)
            .exits(2)
            .says(&format!("it went through the proxy {proxy}"))
            .says("NO_PROXY=127.0.0.1")
            .never_says("wrong-words");
    }
}

#[test]
fn an_empty_proxy_variable_does_not_hide_its_namesake() {
    let ((url, direct), (proxy, proxied)) =
        (behind("qpass", |_, _| None), behind("qpass", |_, _| Some(bare(403, &[]))));
    let check = |variables: [&str; 4]| {
        let (folder, names) = (Folder::with_profile("qpass"), ["HTTP_PROXY", "http_proxy", "NO_PROXY", "no_proxy"]);
        let mut check = folder.check(&url, &["--only", "*/valid/buy"]);
        Ran::of(check.envs(names.into_iter().zip(variables)).env("ALL_PROXY", "").env("all_proxy", ""));
        (direct.swap(0, SeqCst) > 0, proxied.swap(0, SeqCst) > 0)
    };
    assert_eq!(check(["", &proxy, "", ""]), (false, true));
    assert_eq!(check([&proxy, "", "", "127.0.0.1"]), (true, false));
}

#[test]
fn a_folded_header_is_read_as_one_line() {
    let url = endpoint::changing("qpass", |_, mut response| {
        response.headers = vec![("content-type".into(), "text/xml;\r\n\tcharset=utf-8".into())];
        response
    });
    Ran::of(&mut Folder::with_profile("qpass").check(&url, &["--only", "*/valid/buy", "--strict"])).exits(0);
}

#[test]
fn the_proxy_variables_are_honoured() {
    let (folder, nowhere) = (Folder::new(), endpoint::closed_port());
    let (reference, base) = (Protocol::load("qpass").unwrap().reference().unwrap(), nowhere.clone());
    let proxy = endpoint::answering(move |mut request| match request.path.strip_prefix(&base) {
        Some(path) => {
            request.path = path.to_owned();
            reference.exchange(&request).unwrap()
        }
        None => Response::new(400, "text/plain", "not a proxy request"),
    });
    let mut check =
        folder.command(&["check", "--profile", &profile("qpass"), "--url", &nowhere, "--only", "*/valid/buy"]);
    Ran::of(check.env("HTTP_PROXY", &proxy).env("http_proxy", &proxy)).exits(2);
    Ran::of(check.env_remove("NO_PROXY").env_remove("no_proxy")).exits(0);
}
