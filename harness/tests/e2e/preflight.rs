//! A set-up that is wrong stops a run at once, and a defect does not.

use std::sync::atomic::Ordering::SeqCst;

use wireproof::Response;

use crate::assert_golden;
use crate::endpoint::{self, bare, behind, has};
use crate::support::{Folder, Ran};

const PLAIN: &str = "/request/postrequest.aspx";

#[test]
fn a_wrong_fixture_or_path_is_named_by_its_key() {
    for command in ["check", "fuzz"] {
        for (name, old, new) in [("wrong-partner", "\"101\"", "\"999\""), ("wrong-path", ".asmx", ".svc")] {
            let (folder, (url, requests)) = (Folder::new(), behind("mcafee", |_, _| None));
            folder.profile("mcafee", (old, new), "");
            let reports = ["--report", "json=r.json", "--report", "junit=r.xml", "--report", "html=r.html"];
            let ran = folder.run(&[&[command, "--profile", "p.toml", "--url", &url], &reports[..]].concat()).exits(2);

            // Only `check` says its plan first.
            assert_golden(name, &ran.err[ran.err.find("error:").unwrap()..]);
            assert!(requests.load(SeqCst) <= 3 && !folder.path(".wireproof").exists());
            assert_eq!(folder.json("r.json")["summary"]["fail"], 0);
            assert!(["r.xml", "r.html"].iter().all(|report| folder.read(report).contains("fixtures.partner_id")));
        }
    }
}

#[test]
fn a_credential_is_named_and_never_shown() {
    let (folder, (url, _)) = (Folder::new(), behind("activate-here", |_, _| None));
    folder.profile("activate-here", ("3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825", "q7z"), "");
    Ran::of(&mut folder.check(&url, &[]))
        .exits(2)
        .says("fixtures.partner.authorisation_code (a credential), fixtures.partner.customer_number = \"123456\"")
        .never_says("q7z");
}

#[test]
fn each_answer_of_a_gateway_has_its_mend() {
    let page = |text: &str| Response::new(200, "text/html", format!("<html>{text}</html>"));
    let asks = |scheme| bare(401, &[("www-authenticate", scheme)]);
    for (response, mend) in [
        (bare(404, &[]), "there is nothing at that path; see to target.services.plain"),
        (bare(405, &[]), "does not take this method"),
        (page("<input type=\"password\">"), "that is a login page"),
        (page("<title>Welcome</title>"), "a web page is there"),
        (bare(302, &[("location", "/sso?next=1")]), "it leads to a login page"),
        (
            bare(308, &[("location", &format!("https://example.com{PLAIN}"))]),
            "make the target's URL https://example.com\n",
        ),
        (asks("Basic realm=\"a, b\""), "add [target.auth.basic]"),
        (asks("Negotiate, Bearer"), "--token-command"),
        (asks("NTLM"), "NTLM authentication, which is not supported"),
        (asks("Digest realm=\"x\", qop=\"auth\""), "Digest authentication, which is not supported"),
        (bare(403, &[]), "an API key"),
        (bare(407, &[]), "a proxy wants a password"),
        (bare(502, &[]), "a gateway answered"),
        (bare(504, &[]), "a gateway answered"),
    ] {
        // A crash behind a gateway looks like a 502, so one other request follows the three tries.
        let most = if response.status == 502 { 4 } else { 3 };
        let (url, requests) = behind("mcafee", move |_, _| Some(response.clone()));
        Ran::of(&mut Folder::with_profile("mcafee").check(&url, &[]))
            .exits(2)
            .says(&format!("POST {url}{PLAIN}"))
            .says(mend);
        assert!(requests.load(SeqCst) <= most);
    }
}

#[test]
fn a_doubled_path_is_recognised() {
    let (url, _) = behind("mcafee", |_, _| None);
    for doubled in ["/request", "/Request/postrequest.aspx"] {
        Ran::of(&mut Folder::with_profile("mcafee").check(&format!("{url}/v1{doubled}"), &[])).exits(2).says(&format!(
            "the path is doubled, as each service's path goes after the target's URL; make that {url}/v1\n"
        ));
    }
}

#[test]
fn a_login_page_is_no_acknowledgement() {
    let page = Response::new(200, "text/html", "<html><title>Sign in</title></html>");
    let (url, _) = behind("qpass-merchant", move |_, _| Some(page.clone()));
    Ran::of(&mut Folder::with_profile("qpass-merchant").check(&url, &["--only", "*/valid/grant"]))
        .exits(2)
        .says("login page");
}

#[test]
fn a_wrong_reply_to_an_accepted_request_is_a_defect_and_the_run_goes_on() {
    for (old, new) in [("PARTNER_ID=\"101\"", "PARTNER_ID=\"102\""), (">1000<", ">1234<"), ("</RESPONSECONTEXT>", "")] {
        let folder = Folder::with_profile("mcafee");
        Ran::of(&mut folder.check(&endpoint::replacing("mcafee", old, new), &["--only", "*/valid/*"])).exits(1);
        assert!(folder.json("r.json")["cases"].as_array().unwrap().len() > 40);
    }
}

#[test]
fn only_selected_services_are_tried_and_a_refusal_may_be_known_or_judged() {
    let (folder, (url, _)) = (Folder::new(), behind("mcafee", |_, _| None));
    folder.profile("mcafee", (".asmx", ".svc"), "");
    let check = |more: &[&str]| Ran::of(&mut folder.check(&url, &[&["--only", "*/valid/purchase"], more].concat()));
    check(&[]).exits(0).says("(1 exchange in").says(&format!("against {url}"));

    let soap = ["--only", "*/valid/{purchase,cancel}@soap"];
    check(&soap).exits(2).says("set services.soap = false");
    check(&[&soap[..], &["--no-preflight"]].concat()).exits(1).says("1 passed, 1 failed, 1 skipped");
    folder.write("known.toml", "format = 1\n[known]\n\"mcafee/valid/purchase@soap\" = \"Not deployed yet.\"");
    check(&[&soap[..], &["--baseline", "known.toml"]].concat()).exits(0).says("1 passed, 1 known, 1 skipped");
}

#[test]
fn one_wrong_sku_fails_one_case_and_blocks_those_that_build_on_it() {
    let (folder, (url, _)) = (Folder::new(), behind("mcafee", |_, _| None));
    folder.profile("mcafee", ("101-50-mws", "101-50-typo"), "");
    for selection in [&["--skip", "*/field/purchase/*"][..], &["--only", "*/field/cancel-phone/*"]] {
        Ran::of(&mut folder.check(&url, selection)).exits(1).says("blocked by mcafee/valid/purchase-tablet");
        let report = folder.json("r.json");
        let failed = report["cases"].as_array().unwrap().iter().filter(|case| case["verdict"] == "fail");
        assert_eq!(Vec::from_iter(failed.map(|case| case["id"].as_str().unwrap())), ["mcafee/valid/purchase-tablet"]);
    }
}

#[test]
fn a_refusal_that_its_valid_case_does_not_share_blocks_nothing() {
    let refusal = Response::new(500, "text/plain", "no");
    let (url, _) = behind("mcafee", move |_, request| has(request, "Alderabc").then(|| refusal.clone()));
    Ran::of(&mut Folder::with_profile("mcafee").check(&url, &["--only", "*/field/purchase/firstname/*"]))
        .exits(1)
        .says("firstname/at-max")
        .never_says("blocked");
}

#[test]
fn a_refusal_of_fixtures_that_have_just_been_accepted_is_a_defect() {
    let url = endpoint::replacing("qpass", "<purchaseIdentifier>", "<purchaseIdentifier>0");
    Ran::of(&mut Folder::with_profile("qpass").check(&url, &["--only", "*/valid/*"])).exits(1).says("got       42020");
}
