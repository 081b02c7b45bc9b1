//! Faults of time and of long identifiers, planted in wrappers around the references. `check` and `fuzz` each find them.

use std::collections::HashMap;
use std::sync::Mutex;

use jiff::Timestamp;
use regex::Regex;
use wireproof::{Protocol, Target};

use crate::endpoint;
use crate::support::{Folder, profile};

/// The reference, reading each request's path and body as if `old` were `new`.
fn misreading(protocol: &str, old: &str, new: &'static str) -> String {
    let (reference, old) = (Protocol::load(protocol).unwrap().reference().unwrap(), Regex::new(old).unwrap());
    endpoint::answering(move |mut request| {
        request.path = old.replace_all(&request.path, new).into_owned();
        if let Ok(body) = str::from_utf8(&request.body) {
            request.body = old.replace_all(body, new).as_bytes().into();
        }
        reference.exchange(&request).unwrap()
    })
}

/// Both commands must fail the endpoint: `check` in the cases `only` and for `rule`, and `fuzz` in its sequences.
fn assert_caught(protocol: &str, url: &str, only: &str, rule: &str) {
    let (folder, profile) = (Folder::new(), profile(protocol));
    let target = ["--profile", &profile, "--url", url];
    folder.run(&[&["check", "--only", only][..], &target].concat()).exits(1).says(rule);

    let fuzz = ["fuzz", "--only", "*/sequence", "--seed", "1", "--cases", "5000", "--max-failures", "1"];
    folder.run(&[&fuzz[..], &target].concat()).exits(1).says(&format!("FAIL {protocol}/fuzz/"));
}

#[test]
fn a_grant_that_never_ends_is_caught() {
    let url = misreading("qpass-merchant", r#"(type="grant" timestamp="[^"]*") effective="[^"]*""#, "$1");
    assert_caught("qpass-merchant", &url, "*/time/grant/*", "grant-expires");
}

#[test]
fn a_conclude_that_never_takes_effect_is_caught() {
    let url = misreading("qpass-merchant", r#"(type="conclude" timestamp="[^"]*" effective=")\d+"#, "${1}2099");
    assert_caught("qpass-merchant", &url, "*/time/conclude/*", "conclude-takes-effect");
}

#[test]
fn an_end_that_a_restore_leaves_standing_is_caught() {
    let concluded = r#"(?s)type="conclude"[^>]*effective="([^"]*)".*ActivityIdentifier>(Wp[a-z0-9]{14})"#;
    let (concluded, probed) = (Regex::new(concluded).unwrap(), Regex::new("purchase=(Wp[a-z0-9]{14})").unwrap());
    let ends = Mutex::new(HashMap::new());
    let url = endpoint::changing("qpass-merchant", move |request, mut response| {
        let mut ends = ends.lock().unwrap();
        if let Some(found) = concluded.captures(&String::from_utf8_lossy(&request.body)) {
            // Only an end that lies ahead is kept, so that nothing but waiting shows the fault.
            let end = found[1].parse().ok().filter(|&end| Timestamp::now() < end);
            ends.insert(found[2].to_owned(), end);
        }
        let end = probed.captures(&request.path).and_then(|found| *ends.get(&found[1])?);
        if end.is_some_and(|end| end <= Timestamp::now()) {
            response.body =
                String::from_utf8_lossy(&response.body).replace("\"access\":true", "\"access\":false").into();
        }
        response
    });
    assert_caught("qpass-merchant", &url, "*/time/an-end-passes", "restore");
}

#[test]
fn a_vendor_id_that_is_cut_at_1000_characters_is_caught() {
    // The reply leaves the identifier out, as it may, so that only two alike show the cut.
    let reference = Protocol::load("qpass").unwrap().reference().unwrap();
    let long = Regex::new("(<vendorPurchaseIdentifier>[[:alnum:]]{1000})[[:alnum:]]+").unwrap();
    let echo = Regex::new("<vendorPurchaseIdentifier>[^<]*</vendorPurchaseIdentifier>").unwrap();
    let url = endpoint::answering(move |mut request| {
        if let Ok(body) = str::from_utf8(&request.body) {
            request.body = long.replace(body, "$1").as_bytes().into();
        }
        let mut response = reference.exchange(&request).unwrap();
        response.body = echo.replace(&String::from_utf8_lossy(&response.body), "").as_bytes().into();
        response
    });
    assert_caught("qpass", &url, "*/repeat/long-ids-*", "purchase-id");
}

#[test]
fn a_purchase_id_that_is_cut_at_255_characters_is_caught() {
    let long = r"((?:<purchaseActivityIdentifier>|purchase=)(?:%[0-9A-F]{2}|[[:alnum:]/+=]){255})[^<]+";
    let url = misreading("qpass-merchant", long, "$1");
    assert_caught("qpass-merchant", &url, "*/others/long-ids-*", "only-that-purchase");
}

#[test]
fn an_identifier_that_is_cut_short_of_its_stated_length_is_caught() {
    let url = misreading("mcafee", r#"( NUMBER="\d{49})\d""#, "$1\"");
    assert_caught("mcafee", &url, "*/mobile/numbers-differ-at-the-end", "new-customer");
    let url = misreading("activate-here", "(<CustomerPurchaseOrder>[[:alnum:]]{35})[[:alnum:]]<", "$1<");
    assert_caught("activate-here", &url, "*/order/names-differ-at-the-end", "echo");
}
