//! What a profile takes from the environment is never shown, and no one else's text can name a variable.

use std::sync::{Arc, Mutex};

use wireproof::{Request, Response};

use crate::contract::{PARCELS, fault};
use crate::endpoint;
use crate::support::{Folder, Ran};

const KEY: &str = "k7Qm2xw9Lp4z";
const BOOK: [&str; 2] = ["--no-preflight", "--only=*/valid/bookParcel"];

/// A service, and the path of each request that it has had.
fn recording(answer: impl Fn(&Request) -> Response + Send + Sync + 'static) -> (String, Arc<Mutex<Vec<String>>>) {
    let paths = Arc::new(Mutex::new(Vec::new()));
    let kept = paths.clone();
    let url = endpoint::answering(move |request| {
        kept.lock().unwrap().push(request.path.clone());
        answer(&request)
    });
    (url, paths)
}

fn with_profile(tables: &str) -> Folder {
    let folder = Folder::with_examples();
    folder.write("p.toml", format!("format = 1\nprotocol = '{PARCELS}'\n{tables}"));
    folder
}

/// All that a run has shown, and all that it has saved in `out`, in lower case.
fn all_output(folder: &Folder, ran: &Ran) -> String {
    let files = ["har", "json", "md", "sh", "xml", "html", "toml"].map(|it| folder.files("out", it)).concat();
    let saved = String::from_iter(files.iter().map(|file| format!("{file}\n{}", folder.read(file))));
    format!("{saved}{}{}", ran.out, ran.err).to_lowercase()
}

fn outputs() -> Vec<String> {
    let kinds = [("har", "har"), ("json", "json"), ("markdown", "md"), ("junit", "xml"), ("html", "html")];
    let reports = kinds.map(|(kind, extension)| format!("--report={kind}=out/report.{extension}"));
    let others = ["--findings=out", "--baseline=out/known.toml", "--update-baseline"].map(String::from);
    [&reports[..], &others].concat()
}

#[test]
fn a_variable_in_any_setting_is_hidden_and_is_still_sent_by_a_script_and_a_replay() {
    let wsse = "[target]\nurl = 'URL'\n[target.auth.wsse]\nusername = '${X}'\npassword = '${PASSWORD}'";
    for (tables, value, secret) in [
        ("[target]\nurl = 'URL'\nservices.Soap = '/parcels?key=${X}'", "k7Qm%2Fxw9Lp4z", "xw9lp4z"),
        ("[target]\nurl = 'URL'\nservices.Soap = '${X}'", "/parcels?key=k7Qm2xw9Lp4z&v=1", "k7qm2xw9"),
        ("[target]\nurl = 'URL/${X}/parcels'", "acmecorp", "acmecorp"),
        ("[target]\nurl = 'URL/parcels?key=${X}'", "k7Qm2 xw9Lp4z", "xw9lp4z"),
        ("[target]\nurl = '${X}'", "URL/k7Qm2xw9Lp4z/parcels?t=opensay", "k7qm2xw9"),
        (wsse, "acmecorp", "acmecorp"),
    ] {
        let (url, paths) = recording(|request| {
            let pieces = Vec::from_iter(request.path.split(['/', '=', '&', '?'])).join(" ");
            fault("Server", &format!("NullPointerException at {}", pieces.replace("%2F", "/")))
        });
        let (folder, value) = (with_profile(&tables.replace("URL", &url)), value.replace("URL", &url));
        let run = |mut command: std::process::Command| Ran::of(command.env("X", &value).env("PASSWORD", "open-sesame"));
        let mut check = folder.command(&["check", "--profile=p.toml"]);
        check.args(BOOK).args(outputs());
        let shown = all_output(&folder, &run(check));
        assert!(!shown.contains(secret) && !shown.contains("opensay") && shown.contains("${x"), "{tables}: {shown}");

        let (script, sent) = (&folder.files("out", "sh")[0], std::mem::take(&mut *paths.lock().unwrap()));
        run(folder.program(script, &[])).exits(0);
        let replayed = run(folder.command(&["replay", "--profile=p.toml", &script.replace(".sh", ".json")])).exits(1);
        assert!(!all_output(&folder, &replayed).contains(secret), "{replayed:?}");
        let again = paths.lock().unwrap();
        assert!(again.len() >= 2 && again.iter().all(|path| *path == sent[0]), "{sent:?} {again:?}");
    }
}

#[test]
fn a_host_and_a_port_are_shown_and_a_plain_word_spoils_no_other() {
    let (url, _) = recording(|_| fault("Server", "NullPointerException in product 7"));
    let folder = with_profile("[target]\nurl = 'http://${HOST}:${PORT}/${STAGE}/parcels'");
    let variables = [("HOST", "127.0.0.1"), ("PORT", url.rsplit(':').next().unwrap()), ("STAGE", "prod")];
    Ran::of(folder.command(&["check", "--profile=p.toml"]).args(BOOK).envs(variables))
        .says(&format!("against {url}/${{STAGE}}/parcels"))
        .says("in product 7");
}

#[test]
fn an_error_in_a_profile_does_not_quote_a_variables_value() {
    for (setting, value) in [
        ("url = 'ftp://example.com/${X}'", KEY),
        ("timeout = '${X}'", KEY),
        (&format!("url = '{}'\ntls.ca = '${{X}}'", endpoint::closed_port()), KEY),
        ("tls.cert = '${X}'", &format!("-----BEGIN PRIVATE KEY-----\n{KEY}")),
    ] {
        let folder = with_profile(&format!("[target]\n{setting}"));
        Ran::of(folder.command(&["check", "--profile=p.toml"]).env("X", value)).exits(2).never_says(KEY);
    }
}

#[test]
fn an_echoed_credential_is_in_no_id_and_the_id_is_the_same_for_any() {
    let reference = Folder::with_examples();
    let mock = reference.serve(&[PARCELS]);
    let upstream = mock.url.clone();
    let url = endpoint::answering(move |request| {
        let (key, body) = (request.header("x-key").unwrap(), String::from_utf8_lossy(&request.body));
        match endpoint::fetch_with(&upstream, "/parcels", "content-type: text/xml\r\n", Some(&body)).1 {
            _ if body.is_empty() => fault(&format!("Server.{key}"), "No."),
            reply => {
                // An undeclared element, named after the key, goes last in the reply.
                let end = reply.rmatch_indices("</").nth(2).unwrap().0;
                Response::new(200, "text/xml", format!("{}<id_{key}/>{}", &reply[..end], &reply[end..]))
            }
        }
    });

    let ids = ["Op3n_Sesame.Now", "an0therkey"].map(|key| {
        let (folder, header) = (Folder::with_examples(), format!("X-Key: {key}"));
        let mut check = folder.command(&["check", PARCELS, "--url", &url, "--strict", "-H", &header]);
        let ran = Ran::of(check.args(BOOK).args(["--only=*/wire/empty-body"]).args(outputs()));
        let shown = all_output(&folder, &ran);
        assert!(!shown.contains("sesame") && !shown.contains("an0therkey"), "{shown}");
        let baseline = folder.read("out/known.toml").parse::<toml::Table>().unwrap();
        Vec::from_iter(baseline["known"].as_table().unwrap().keys().cloned())
    });
    assert_eq!(ids[0], ids[1]);
    assert_eq!(ids[0].iter().filter(|id| id.contains("hidden")).count(), 1, "{ids:?}");
}

#[test]
fn an_address_that_init_offers_is_sent_as_it_stands() {
    let (url, paths) = recording(|_| fault("Client", "No."));
    let folder = Folder::with_examples();
    folder.edit(PARCELS, "example.com/parcels\"/></port>", "example.com/parcels?k=$${X}&amp;m=${X\"/></port>");
    folder.run(&["init", PARCELS]).exits(0);
    folder.edit("wireproof.toml", "# [target.services]\n# ", "[target.services]\n");
    Ran::of(folder.command(&["check", "--profile=wireproof.toml", "--url", &url]).args(BOOK).env("X", KEY));
    assert_eq!(paths.lock().unwrap()[0], "/parcels?k=$${X}&m=${X");
}

#[test]
fn a_name_with_a_line_break_stays_in_its_comment() {
    let folder = Folder::with_examples();
    let wsdl = folder.read(PARCELS).replace("\"parcelId\"", "\"parcel&#10;[broken&#10;Id\"");
    folder.write(
        "a\n${X}.wsdl",
        wsdl.replace("\"Parcels\"", "\"P&#10;[broken\"").replace("p:Parcels", "p:P&#10;[broken"),
    );
    folder.run(&["init", "a\n${X}.wsdl"]).exits(0);
    folder.run(&["check", "--profile=wireproof.toml", "--dry-run"]).exits(0);
}

#[test]
fn check_takes_the_profile_that_init_writes_for_any_url() {
    let wsdl = Folder::with_examples().read(PARCELS);
    for (given, called) in
        [("/index.php?route=soap&wsdl", "/index.php?route=soap"), ("/?wsdl", "/"), ("/a?k=${X}&wsdl#top", "/a?k=${X}")]
    {
        let wsdl = wsdl.clone();
        let (url, paths) = recording(move |request| match &*request.method {
            "GET" => Response::new(200, "text/xml", wsdl.clone()),
            _ => fault("Client", "No."),
        });
        let folder = Folder::new();
        let last_path = || {
            Ran::of(folder.command(&["check", "--profile=wireproof.toml"]).args(BOOK).env("X", KEY));
            paths.lock().unwrap().pop().unwrap()
        };
        folder.run(&["init", &format!("{url}{given}")]).exits(0);
        assert_eq!(last_path(), called);

        if given.starts_with("/index.php") {
            folder.edit(
                "wireproof.toml",
                "# [target.services]\n# Soap = \"/parcels\"",
                "[target.services]\nSoap = '/v2'",
            );
            assert_eq!(last_path(), "/index.php/v2?route=soap");
        }
    }
}

#[test]
fn init_does_not_write_down_a_key_that_the_wsdl_has_in_its_address() {
    let wsdl = Folder::with_examples().read(PARCELS).replace("/parcels\"/></port>", &format!("/p?k={KEY}\"/></port>"));
    let (folder, url) = (Folder::new(), endpoint::answering(move |_| Response::new(200, "text/xml", wsdl.clone())));
    folder.run(&["init", &format!("{url}/p?wsdl"), "-H", &format!("X-Key: {KEY}")]).exits(0);
    let profile = folder.read("wireproof.toml");
    assert!(profile.contains("/p?k=") && !profile.contains(KEY), "{profile}");
}
