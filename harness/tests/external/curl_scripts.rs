//! The curl scripts that findings come with.

use std::sync::{Arc, Mutex};

use crate::endpoint;
use crate::faults::FAULTS;
use crate::gateways::{self, BASIC, OAUTH, PASSWORD, WSSE};
use crate::support::{Folder, Ran, profile};

/// The last reply that the one saved script shows.
fn last_reply(folder: &Folder, url: &str) -> String {
    let mut script = folder.program(&folder.files(".wireproof/findings", "sh")[0], &[]);
    script
        .env("WIREPROOF_URL", url)
        .env("WIREPROOF_PARTNER_AUTHORISATION_CODE", "3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825");
    script.env("WIREPROOF_OTHER_PARTNER_AUTHORISATION_CODE", "9a61d0c4-72be-4f35-8e17-b5c3f08d2a69");
    Ran::of(&mut script).exits(0).out.rsplit("HTTP/1.1 ").next().unwrap().replace("&gt;", ">")
}

#[test]
fn each_planted_fault_is_reproduced_by_its_script() {
    for fault in &FAULTS {
        let (folder, url) = (Folder::new(), fault.serve());
        let fuzz = [
            "fuzz",
            "--profile",
            &profile(fault.protocol),
            "--url",
            &url,
            "--seed",
            "1",
            "--jobs",
            "1",
            "--max-failures",
            "1",
        ];
        folder.run(&fuzz).exits(1);
        let wrong = fault.wrong.1.replace("${1}", ">");
        // Twice, so that its identifiers are shown to be fresh each time.
        for _ in 0..2 {
            assert!(last_reply(&folder, &url).contains(&wrong), "{:?}", fault.steps);
        }
        assert!(
            !last_reply(&folder, &endpoint::replacing(fault.protocol, "", "")).contains(&wrong),
            "{:?}",
            fault.steps
        );
    }
}

#[test]
fn a_script_runs_nothing_that_the_endpoint_sent() {
    let url = endpoint::replacing(
        "qpass",
        "<purchaseIdentifier>",
        "<purchaseIdentifier>'$(touch ran)`touch ran`\"\n touch ran\n${HOME}",
    );
    let folder = Folder::new();
    folder.run(&["check", "--profile", &profile("qpass"), "--url", &url, "--only", "*/valid/refund"]).exits(1);
    assert!(last_reply(&folder, &url).contains(">42020<"));
    assert!(!folder.path("ran").exists());
}

#[test]
fn a_script_gets_past_each_gateway_and_says_what_was_expected() {
    let (fault, digest) = (Some(("<responseCode>0<", "<responseCode>7<")), format!("{WSSE}password_type = 'digest'"));
    for (url, auth) in [
        (gateways::basic(fault), BASIC),
        (gateways::oauth(fault, false), OAUTH),
        (gateways::oauth(fault, true), OAUTH),
        (gateways::wsse(fault), WSSE),
        (gateways::wsse(fault), &digest),
    ] {
        let folder = Folder::new();
        folder.profile("qpass", ("", ""), auth);
        Ran::of(folder.check(&url, &["--only", "*/valid/buy"]).env("SECRET", PASSWORD)).exits(1);
        let script = &folder.files(".wireproof/findings", "sh")[0];
        Ran::of(&mut folder.program(script, &[])).exits(1).says("SECRET: set it to the credential");
        Ran::of(folder.program(script, &[]).env("SECRET", PASSWORD))
            .exits(0)
            .says("Expected of the next reply: 0")
            .says("<responseCode>7<");
    }

    let (folder, url) = (Folder::with_profile("qpass"), gateways::oauth(fault, false));
    Ran::of(&mut folder.check(&url, &["--only", "*/valid/buy", "--token-command", "echo token-0123456789"])).exits(1);
    let mut script = folder.program(&folder.files(".wireproof/findings", "sh")[0], &[]);
    Ran::of(&mut script).exits(1).says("cannot run your --token-command");
    Ran::of(script.env("WIREPROOF_TOKEN", "token-0123456789")).exits(0).says("<responseCode>7<");
}

/// The values of a document, with those of any inner document in their place.
fn values(text: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(text).unwrap();
    let own = |element: roxmltree::Node| {
        let text: String = element.children().filter(|child| child.is_text()).filter_map(|it| it.text()).collect();
        let inner = if text.starts_with("<PARTNERCONTEXT") { values(&text) } else { vec![text] };
        element.attributes().map(|it| it.value().to_owned()).chain(inner).collect::<Vec<_>>()
    };
    document.descendants().filter(|node| node.is_element()).flat_map(own).collect()
}

/// The headers that matter, and the body's values less what is fresh.
fn gist(request: &wireproof::Request) -> Vec<String> {
    let headers =
        request.headers.iter().filter(|(name, _)| ["content-type", "soapaction", "cookie", "x-key"].contains(&&**name));
    let mut lines: Vec<_> = headers.map(|header| format!("{header:?}")).collect();
    lines.sort();

    // Only at the start of a value: the random rest of an identifier may spell a prefix too.
    let fresh = regex::Regex::new("^(Wp|wp|Rf|Pw7)[a-z0-9]{5}").unwrap();
    let values = values(&encoding_rs::UTF_8.decode(&request.body).0);
    lines.extend(values.iter().map(|value| fresh.replace(value, "$1").into_owned()));
    lines
}

#[test]
fn the_gist_of_a_request_keeps_the_value_after_an_identifier_that_spells_a_prefix() {
    let body = "<ORDER PARTNERREF='Rfbcdfgkmnwpqrst'><ITEM SKU='a-1'/></ORDER>";
    assert_eq!(gist(&wireproof::Request::post("/", "text/xml", body))[1..], ["Rfkmnwpqrst", "", "a-1", ""]);
}

#[test]
fn a_script_sends_what_the_run_sent_in_every_spelling() {
    const SKU: &str = "a&b<'c'>\"-0123456";
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let url = endpoint::answering(move |request| {
        log.lock().unwrap().push(request);
        wireproof::Response::new(200, "text/plain", "no")
    });
    for probe in ["cdata", "split-text", "character-references", "single-quotes", "utf16"] {
        for channel in ["", "@soap"] {
            let folder = Folder::new();
            folder.profile("mcafee", ("\"101-544-vso\"", "\"${SKU}\""), "");
            let only = format!("*/wire/purchase/{probe}{channel}");
            let options =
                ["--no-preflight", "--only", &only, "-H", "Content-Type: text/xml", "-H", "X-Key: it's $HOME"];
            Ran::of(folder.check(&url, &options).env("SKU", SKU)).exits(1);
            let script = &folder.files(".wireproof/findings", "sh")[0];
            Ran::of(folder.program(script, &[]).env("SKU", SKU).env("WIREPROOF_HEADER_X_KEY", "it's $HOME")).exits(0);

            let [run, again] = <[_; 2]>::try_from(std::mem::take(&mut *seen.lock().unwrap())).unwrap();
            let text = std::fs::read_to_string(script).unwrap();
            assert!(gist(&run).iter().any(|value| value == SKU), "{only}: {:?}", gist(&run));
            assert_ne!(run.body, again.body, "{only}: the script draws no new identifiers:\n{text}");
            assert!(!text.contains("-0123456"), "{only}: the script holds the credential:\n{text}");
            assert_eq!(gist(&run), gist(&again), "{only}");
        }
    }
}

#[test]
fn a_script_takes_its_cookies_from_the_replies() {
    let count = std::sync::atomic::AtomicUsize::new(0);
    let url = endpoint::changing("qpass", move |request, mut response| {
        let number = count.fetch_add(1, std::sync::atomic::Ordering::SeqCst);
        let expected = format!("gate=open-sesame; sid=7f3a9c01d{}", number.saturating_sub(1));
        if endpoint::has(request, "<Refund ") && request.header("cookie") == Some(&expected) {
            response.body = b"pinned".into();
        }
        response.headers.push(("Set-Cookie".into(), format!("sid=7f3a9c01d{number}; Path=/")));
        response
    });
    let folder = Folder::with_profile("qpass");
    Ran::of(&mut folder.check(&url, &["--only", "*/valid/refund", "-H", "Cookie: gate=open-sesame"])).exits(1);
    let mut script = folder.program(&folder.files(".wireproof/findings", "sh")[0], &[]);
    Ran::of(script.env("WIREPROOF_HEADER_COOKIE", "gate=open-sesame")).exits(0).says("pinned");
}

#[test]
fn a_script_sends_the_same_request_when_its_password_is_a_common_word() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let url = endpoint::answering(move |request| {
        log.lock().unwrap().push(String::from_utf8(request.body).unwrap());
        wireproof::Response::new(500, "text/plain", "no")
    });
    let (folder, wsdl) = (Folder::with_examples(), "examples/parcels/parcels.wsdl");
    folder.edit(wsdl, "name=\"phone\"", "name=\"password\"");
    folder.run(&[
        "check",
        wsdl,
        "--url",
        &url,
        "--no-preflight",
        "--only=*/valid/bookParcel",
        "--set=password=example",
    ]);

    seen.lock().unwrap().clear();
    let mut script = folder.program(&folder.files(".wireproof/findings", "sh")[0], &[]);
    Ran::of(script.env("WIREPROOF_PASSWORD", "example")).exits(0);
    let sent = seen.lock().unwrap().concat();
    for text in ["\"http://example.com/parcels\"", ">1 Example Street<", "password>example</"] {
        assert!(sent.contains(text), "no {text} in {sent}");
    }
}
