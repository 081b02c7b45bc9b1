//! Each way to authenticate, against a gateway that demands it.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use wireproof::Response;

use crate::endpoint::{bare, behind, has};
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
