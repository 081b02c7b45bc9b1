//! An endpoint that refuses the plainest request, and takes a more ordinary one, has a defect and not a wrong set-up.

use std::sync::atomic::Ordering::SeqCst;

use wireproof::{Request, Response};

use crate::endpoint::{self, bare, behind, has};
use crate::support::{Folder, Ran};

type Dislike = fn(&Request) -> bool;

/// A protocol's reference that crashes on the requests that it dislikes.
fn crashing(protocol: &str, dislikes: Dislike) -> String {
    behind(protocol, move |_, request| dislikes(request).then(|| bare(500, &[]))).0
}

/// The text that follows `start` in a request, up to the next tag or quote.
fn value_after(request: &Request, start: &str) -> String {
    let body = String::from_utf8_lossy(&request.body);
    body.split_once(start).and_then(|(_, rest)| rest.split(['<', '"', '&']).next()).unwrap_or_default().to_owned()
}

fn failed_cases(folder: &Folder) -> Vec<String> {
    let report = folder.json("r.json");
    let failed = report["cases"].as_array().unwrap().iter().filter(|case| case["verdict"] == "fail");
    failed.map(|case| case["id"].as_str().unwrap().to_owned()).collect()
}

fn lacks_the_guides_prefixes(request: &Request) -> bool {
    request.method == "POST" && !has(request, "<SOAP-ENV:Envelope") && !has(request, "<soapenv:Envelope")
}

#[test]
fn the_difference_is_named_and_fails_one_case_for_each_service() {
    let endpoints: [(&str, Dislike, &str); 13] = [
        ("qpass", lacks_the_guides_prefixes, "prefix `soap`, and accepted with the envelope prefix `SOAP-ENV`"),
        ("qpass", |it| has(it, "<credentialType xmlns="), "accepted with the prefixes `ns1`, `ns2` and so on"),
        ("qpass", |it| has(it, "<password/>") || has(it, "<password><"), "an empty password, and accepted with no"),
        ("qpass", |it| has(it, "<vendorPurchaseIdentifier"), "and accepted with no vendorPurchaseIdentifier"),
        ("qpass", |it| has(it, "Morning Bells"), "\"Morning Bells\", and accepted with description \"Morning\""),
        ("qpass", |it| has(it, "ConcludeRecurrence"), "`conclude` is refused, and a valid `refund` is accepted"),
        ("mcafee", |it| has(it, "<?xml"), "with an XML declaration, and accepted with no XML declaration"),
        ("mcafee", |it| value_after(it, "PARTNERREF=\"").len() > 10, "accepted with ORDER/@PARTNERREF of 8 characters"),
        ("mcafee", |it| it.path.ends_with("/postrequest.aspx"), "by plain, and the same fixtures are accepted by soap"),
        ("activate-here", |it| has(it, "<Price/>"), "accepted with end tags for empty elements"),
        ("activate-here", |it| has(it, "RequestType=\"IFR\""), "and a valid `order-std` is accepted"),
        ("qpass-merchant", |it| value_after(it, "<sequenceNumber>").len() > 9, "sequenceNumber of 9 characters"),
        ("qpass-merchant", |it| value_after(it, "<purchaseActivityIdentifier>").contains('+'), "of 11 characters"),
    ];
    for (protocol, dislikes, difference) in endpoints {
        let folder = Folder::with_profile(protocol);
        Ran::of(&mut folder.check(&crashing(protocol, dislikes), &["--only", "*/valid/*"])).exits(1).says(difference);
        assert!(failed_cases(&folder).len() <= 4, "{difference}: {:?}", failed_cases(&folder));
    }
}

#[test]
fn the_rest_is_judged_in_the_spelling_that_gets_through() {
    let url = endpoint::changing("qpass", |request, mut response| {
        response.body = String::from_utf8_lossy(&response.body).replace(">40030<", ">40020<").into();
        if lacks_the_guides_prefixes(request) { bare(500, &[]) } else { response }
    });
    let folder = Folder::with_profile("qpass");
    let selection = ["--only", "*/account/states/*/buy/msisdn", "--only", "*/wire/buy/{comments,must-understand}"];
    Ran::of(&mut folder.check(&url, &selection)).exits(1).says("7 passed").says("gets 40020, not 40030");

    // The other finding can be sent again only in that spelling too.
    let findings = folder.files(".wireproof/findings", "json");
    let other = findings.iter().find(|file| folder.read(file).contains("40020")).unwrap();
    let replay = |url: &str| folder.run(&["replay", other, "--profile", "p.toml", "--url", url]).exits(1);
    replay(&url).says("still failing").says("40020");
    replay(&crashing("qpass", lacks_the_guides_prefixes)).says(": fixed").says("the envelope prefix `SOAP-ENV`");
}

#[test]
fn fuzz_reports_the_difference_once_and_saves_it() {
    let (folder, url) = (Folder::with_profile("activate-here"), crashing("activate-here", |it| has(it, "<?xml")));
    let target = ["--profile", "p.toml", "--url", &url];
    folder
        .run(&[&["fuzz", "--cases", "40", "--seed", "1", "--report", "json=r.json"], &target[..]].concat())
        .exits(1)
        .says("accepted with no XML declaration");
    assert_eq!(failed_cases(&folder), ["activate-here/valid/order"]);

    let finding = folder.files(".wireproof/findings", "json").remove(0);
    folder.run(&[&["replay", &finding], &target[..]].concat()).exits(1).says("still failing");
}

#[test]
fn a_dropped_connection_may_be_a_crash_on_one_spelling() {
    use std::io::Write;
    use wireproof::Target;

    let reference = wireproof::Protocol::load("activate-here").unwrap().reference().unwrap();
    let url = endpoint::raw(move |request, stream| {
        !has(&request, "<Price/>")
            && stream.write_all(&endpoint::to_bytes(&reference.exchange(&request).unwrap())).is_ok()
    });
    Ran::of(&mut Folder::with_profile("activate-here").check(&url, &["--only", "*/valid/order"]))
        .exits(1)
        .says("accepted with end tags");
}

#[test]
fn a_refusal_that_does_not_recur_is_no_defect() {
    let (url, _) = behind("mcafee", |number, _| (number == 0).then(|| bare(500, &[])));
    Ran::of(&mut Folder::with_profile("mcafee").check(&url, &["--only", "*/valid/purchase"])).exits(0);
}

#[test]
fn an_endpoint_that_takes_nothing_gets_few_requests_and_no_verdict() {
    let refuses_the_caller = Response::new(500, "text/plain", "Authentication failed");
    for (response, most) in [(bare(500, &[]), 12), (bare(400, &[]), 12), (refuses_the_caller, 3), (bare(401, &[]), 1)] {
        for protocol in ["mcafee", "activate-here", "qpass", "qpass-merchant"] {
            let response = response.clone();
            let (url, requests) = behind(protocol, move |_, _| Some(response.clone()));
            Ran::of(&mut Folder::with_profile(protocol).check(&url, &["--only", "*/valid/*"])).exits(2);
            assert!(requests.load(SeqCst) <= most, "{protocol} got {requests:?}");
        }
    }
}

#[test]
fn a_wrong_fixture_is_not_hidden_by_a_request_that_lacks_it() {
    for (protocol, old, new) in
        [("mcafee", "\"101-544-vso\"", "\"101-544-typo\""), ("activate-here", "3f2b8c1e-5d47", "3f2b8c1e-0000")]
    {
        let (folder, (url, requests)) = (Folder::new(), behind(protocol, |_, _| None));
        folder.profile(protocol, (old, new), "");
        Ran::of(&mut folder.check(&url, &["--only", "*/valid/*"])).exits(2).says("see that those fixtures exist");
        assert!(requests.load(SeqCst) <= 3);
    }
}
