//! Hiding a credential damages no name, and a session's cookie is a credential too.

use crate::contract::{PARCELS, fault};
use crate::endpoint;
use crate::support::Folder;

/// Runs `check`, and returns all that it has shown and saved.
fn all_output(folder: &Folder, url: &str, more: &[&str]) -> String {
    let check = ["check", PARCELS, "--url", url, "--no-preflight", "--only=*/valid/bookParcel", "--findings=out"];
    let reports = ["--report=har=out/r.har", "--report=json=out/r.json", "--report=markdown=out/r.md"];
    let ran = folder.run(&[&check[..], &reports, more].concat());
    assert!(!folder.files("out", "sh").is_empty(), "{ran:?}");
    let files = ["har", "json", "md", "sh"].map(|extension| folder.files("out", extension)).concat();
    files.iter().map(|file| folder.read(file)).chain([ran.out, ran.err]).collect()
}

#[test]
fn a_password_that_occurs_in_names_is_hidden_only_as_a_value() {
    // Between them, these are in an element, the operation, the namespaces and a header's name.
    for password in ["pass", "password123", "book", "Parcel", "example.com", "schemas.1", "door"] {
        let folder = Folder::with_examples();
        folder.edit(PARCELS, "name=\"phone\"", "name=\"password\"");
        let url = endpoint::answering(move |_| fault("Server", &format!("NullPointerException at &lt;{password}&gt;")));
        let shown = all_output(&folder, &url, &["--set", &format!("password={password}"), "-H", "X-Indoors: 1"]);

        let mask = r#"[\\'"]*\$\{WIREPROOF_PASSWORD\}[\\'"]*"#;
        let as_a_value = regex::Regex::new(&format!(r"password[>=]{mask}|(<|‹|&lt;){mask}(>|›|&gt;)")).unwrap();
        let rest = as_a_value.replace_all(&shown, "").replace("${WIREPROOF_PASSWORD:?", "");
        let damaged: Vec<_> = rest.lines().filter(|line| line.contains("${WIREPROOF_PASSWORD")).collect();
        assert!(damaged.is_empty(), "{password}: {damaged:#?}");
        assert!(
            shown.contains("password>${WIREPROOF_PASSWORD}</") && shown.contains("at &lt;${WIREPROOF_PASSWORD}&gt;")
        );
    }
}

#[test]
fn a_session_cookie_is_never_shown_or_saved() {
    let url = endpoint::answering(|_| {
        let mut response = fault("Server", "NullPointerException in 5F2A9C01D7E3 of 73102948571034");
        response.headers.push(("Set-Cookie".into(), "JSESSIONID=5F2A9C01D7E3; Path=/; HttpOnly".into()));
        response.headers.push(("Set-Cookie2".into(), "session=\"73102948571034\"; Version=1".into()));
        response
    });
    let shown = all_output(&Folder::with_examples(), &url, &[]);
    assert!(shown.contains("JSESSIONID=${WIREPROOF_COOKIE}; Path=/; HttpOnly"), "{shown}");
    assert!(!shown.contains("5F2A9C01") && !shown.contains("73102948"), "{shown}");
}
