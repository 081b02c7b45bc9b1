//! Each way to authenticate, against a gateway that demands it.

use std::collections::HashSet;
use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use wireproof::{Request, Response};

use crate::endpoint::{self, bare, behind, has};
use crate::gateways::{self, BASIC, OAUTH, PASSWORD, WSSE};
use crate::support::{Folder, Ran};

const SOME: [&str; 2] = ["--only", "qpass/{valid,wire/buy}/*"];

fn check(url: &str, auth: &str, password: &str, more: &[&str]) -> (Ran, Folder) {
    let folder = Folder::new();
    folder.profile("qpass", ("", ""), auth);
    let ran = Ran::of(folder.check(url, &SOME).args(more).args(["--report", "har=r.har"]).env("SECRET", password));
    (ran, folder)
}

#[test]
fn the_right_credentials_conform_and_wrong_ones_are_named() {
    let digest = format!("{WSSE}password_type = \"digest\"");
    for (url, auth, mend) in [
        (gateways::basic(None), BASIC, "refused the credentials from [target.auth.basic]"),
        (gateways::oauth(None, false), OAUTH, "\"invalid_client\""),
        (gateways::oauth(None, true), OAUTH, "`client_id` and `client_secret` under [target.auth.oauth2]"),
        (gateways::wsse(None), WSSE, "under [target.auth.wsse]"),
        (gateways::wsse(None), &digest, "under [target.auth.wsse]"),
    ] {
        let (ran, folder) = check(&url, auth, PASSWORD, &["--strict"]);
        let har = folder.read("r.har");
        assert!(!ran.exits(0).out.contains("run again") && !har.contains("sesame") && !har.contains("token-0123"));
        check(&url, auth, "wrong-words", &[]).0.exits(2).says(mend).never_says("wrong-words");
        check(&url, "", "", &[]).0.exits(2).says("add [target.auth.");
    }
}

#[test]
fn a_defect_behind_each_gateway_is_still_found() {
    let fault = Some(("<responseCode>0<", "<responseCode>7<"));
    for (url, auth) in
        [(gateways::basic(fault), BASIC), (gateways::oauth(fault, false), OAUTH), (gateways::wsse(fault), WSSE)]
    {
        check(&url, auth, PASSWORD, &[]).0.exits(1).says("got       7");
    }
}

#[test]
fn a_case_that_breaks_the_envelope_cannot_carry_ws_security_and_is_skipped() {
    check(&gateways::wsse(None), WSSE, PASSWORD, &[]).0.exits(0).says("and with it the WS-Security header");
}

/// Its tokens say that they last `seconds`, and are good for `uses` requests.
fn short_lived(seconds: f64, uses: usize) -> (String, Arc<AtomicUsize>) {
    let (issued, used) = (Arc::new(AtomicUsize::new(0)), AtomicUsize::new(0));
    let count = issued.clone();
    let (url, _) = behind("qpass", move |_, request| {
        if has(request, "grant_type") {
            used.store(0, SeqCst);
            let token = format!("token-{}", issued.fetch_add(1, SeqCst) + 1);
            return Some(Response::new(
                200,
                "application/json",
                format!(r#"{{"access_token":"{token}","expires_in":"{seconds}"}}"#),
            ));
        }
        let is_current = request.header("authorization") == Some(&format!("Bearer token-{}", issued.load(SeqCst)));
        (!is_current || used.fetch_add(1, SeqCst) >= uses).then(|| bare(401, &[]))
    });
    (url, count)
}

#[test]
fn an_oauth_token_is_renewed_before_it_expires_and_after_it_is_revoked() {
    let (url, issued) = short_lived(0.2, usize::MAX);
    check(&url, OAUTH, PASSWORD, &["--rate", "100/s", "--jobs", "1"]).0.exits(0).never_says("run again");
    assert!(issued.load(SeqCst) > 1);
    check(&short_lived(3600.0, 20).0, OAUTH, PASSWORD, &[])
        .0
        .exits(0)
        .says("run again after the credentials were renewed");
}

#[cfg(unix)]
#[test]
fn a_token_command_is_run_again_after_a_401() {
    let (url, _) = behind("qpass", |number, request| {
        let token = request.header("authorization").unwrap().strip_prefix("Bearer secret-token-").unwrap();
        let echo = Response::new(401, "text/plain", format!("secret-token-{token} has expired"));
        (token.parse::<usize>().unwrap() <= number / 30).then_some(echo)
    });
    let counting = "echo >>runs; echo secret-token-$(wc -l <runs | tr -d ' ')";
    let (ran, folder) = check(&url, "", "", &["--token-command", counting]);
    ran.exits(0).says("run again after the credentials were renewed");
    assert!((2..6).contains(&folder.read("runs").len()));

    for (command, cause) in [
        ("echo secret-token-0", "refused the credentials from --token-command"),
        ("echo not signed in >&2; exit 3", "--token-command ended with exit status: 3: \"not signed in\""),
        ("true", "printed nothing"),
        ("echo '{\"token\": \"secret-token-1\"}'", "printed more than a token"),
    ] {
        check(&url, "", "", &["--token-command", command]).0.exits(2).says(cause).never_says("secret-token");
    }
}

#[test]
fn a_profile_that_is_wrong_about_authentication_says_where() {
    for (auth, password, cause) in [
        ("[target.auth]\ntoken_command = \"true\"", "x", "unknown key `token_command`"),
        (&format!("{BASIC}{OAUTH}"), "x", "keep one of them"),
        (&OAUTH.replace("/token", "token"), "x", "`token_url` is a URL"),
        (BASIC, "", "`password` is empty"),
    ] {
        check("http://127.0.0.1:9", auth, password, &[]).0.exits(2).says("p.toml:").says(cause);
    }
}

/// The bytes with which another server answers a request.
fn forwarded(url: &str, request: &Request) -> Vec<u8> {
    let mut stream = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
    let headers = String::from_iter(request.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
    let head = format!("{} {} HTTP/1.1\r\n{headers}\r\n", request.method, request.path);
    stream.write_all(&[head.as_bytes(), &request.body].concat()).unwrap();

    let reply = endpoint::read_request(&mut BufReader::new(stream)).unwrap();
    let status = reply.path.parse().unwrap();
    endpoint::to_bytes(&Response::new(status, reply.header("content-type").unwrap_or("text/plain"), reply.body.clone()))
}

#[test]
fn a_request_that_goes_again_has_a_new_nonce_in_any_spelling() {
    let (gateway, seen) = (gateways::wsse(None), Arc::new(Mutex::new(Vec::new())));
    let kept = seen.clone();
    let url = endpoint::raw(move |request, stream| {
        // Dropping the zeros reads UTF-16 too.
        let text = String::from_utf8_lossy(&request.body).replace('\0', "");
        let nonce = text.split_once("Base64Binary").and_then(|(_, rest)| rest[2..].split("</").next());
        let mut seen = kept.lock().unwrap();
        seen.extend(nonce.map(str::to_owned));
        let response = if nonce.is_some() && seen.len() % 2 == 1 {
            endpoint::to_bytes(&bare(429, &[("retry-after", "0")]))
        } else {
            forwarded(&gateway, &request)
        };
        stream.write_all(&response).is_ok()
    });

    // The gateway checks each digest.
    let (ran, _) = check(&url, &format!("{WSSE}password_type = \"digest\""), PASSWORD, &["--strict", "--jobs=1"]);
    ran.exits(0).says("sent again after HTTP 429");
    let nonces = seen.lock().unwrap();
    assert_eq!(HashSet::<_>::from_iter(&*nonces).len(), nonces.len());
}
