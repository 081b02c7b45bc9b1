//! `serve` as the judge of a client. The client here is `wireproof check`, started through a shell.
#![cfg(unix)]

use crate::endpoint::fetch;
use crate::support::{Folder, Ran, in_repository};

fn serve(folder: &Folder, options: &[&str], script: &str) -> Ran {
    let client = ["--report", "json=r.json", "--", "sh", "-c", script, env!("CARGO_BIN_EXE_wireproof")];
    folder.run(&[&["serve", "mcafee"], options, &client].concat())
}

fn sending(cases: &str) -> String {
    format!("\"$0\" check mcafee --url \"$WIREPROOF_URL\" --only '*/{cases}' >/dev/null")
}

#[test]
fn a_client_conforms_only_if_it_succeeds_and_sends_nothing_wrong() {
    let folder = Folder::new();
    serve(&folder, &[], &sending("valid/purchase-again")).exits(0).says("SEEN mcafee/exercised/request/5001");
    let report = folder.json("r.json");
    assert!(
        report["cases"]
            .as_array()
            .unwrap()
            .iter()
            .any(|case| case["id"] == "mcafee/codes/partner-services/7001" && case["verdict"] == "skip")
    );
    let wrong = sending("purchase/firstname/over-max");
    serve(&folder, &[], &wrong)
        .exits(1)
        .says("FAIL request breaks field-length: FIRSTNAME holds at most 20")
        .says("FAIL mcafee/client/request/field-length");
    serve(&folder, &[], &format!("{}; exit 3", sending("valid/purchase"))).exits(1).says("exit status: 3");
    serve(&folder, &[], "true").exits(2).says("no client sent anything");
    folder.run(&["serve", "mcafee", "--", "./no-such-client"]).exits(2).says("cannot run ./no-such-client");
}

#[test]
fn the_reference_can_vary_be_slow_and_fail() {
    let (folder, path) = (Folder::new(), "/request/postrequest.aspx");
    let purchase = std::fs::read_to_string(in_repository("corpus/mcafee/valid/purchase.xml")).unwrap();
    assert!(fetch(&folder.serve(&["mcafee", "--errors", "100%"]).url, path, Some(&purchase)).1.contains(">4000<"));
    let varying = folder.serve(&["mcafee", "--vary", "--seed", "1"]);
    let replies: Vec<_> = (0..40).map(|_| fetch(&varying.url, path, Some(&purchase.replace("Alder", "%"))).1).collect();
    assert!([">2001<", ">2002<", "CDATA"].iter().all(|text| replies.iter().any(|reply| reply.contains(text))));
    let slow = folder.serve(&["qpass", "--delay", "1h"]);
    folder
        .run(&["check", "qpass", "--url", &slow.url, "--timeout", "500ms", "--only", "*/valid/buy"])
        .exits(2)
        .says("no whole answer");
}
