//! `replay` of findings on a WSDL: when one is fixed, and which defects it shows again.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::fixtures::toy_service::{Toy, refusal};
use crate::reach::{LONG_FAULT, noon};
use crate::support::Folder;

#[test]
fn a_replay_says_fixed_only_if_its_request_gets_as_far() {
    let stage = Arc::new(AtomicUsize::new(0));
    let now = stage.clone();
    let service = Toy::default()
        .with("getReport", ("pages:int", "time"), move |call| match (now.load(SeqCst), call.text("pages")) {
            (1, _) => refusal("The licence has expired."),
            (0, "0") => Err(("Server", format!("Division by zero. {LONG_FAULT}"))),
            (_, "0") => refusal("A report has pages."),
            _ => noon(call),
        })
        .start();
    service.run("check", &["--only=*/pages/zero"]).exits(1).says(LONG_FAULT);
    service.replay(&[]).exits(1).says("still failing");
    stage.store(1, SeqCst);
    service.replay(&[]).exits(2).says("not judged").says("The licence has expired.");
    stage.store(2, SeqCst);
    service.replay(&[]).exits(0).says(": fixed");
}

#[test]
fn a_replay_finds_the_defects_that_were_saved_and_each_finding_shows_its_own_request() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    let (url, defects) = (format!("{}/parcels", served.url), |file| {
        std::collections::BTreeSet::from_iter(
            folder.json(file)["defects"].as_array().unwrap().iter().map(|it| it["id"].to_string()),
        )
    });
    folder.run(&["check", &format!("{url}?wsdl"), "--report=json=check.json"]).exits(1);
    let findings = folder.files(".wireproof/findings", "json");
    let replay =
        [vec!["replay", "--url", &url, "--report=json=replay.json"], findings.iter().map(String::as_str).collect()];
    folder.run(&replay.concat()).exits(1).says("2 defects");
    assert_eq!(defects("check.json"), defects("replay.json"));

    for case in folder.json("check.json")["cases"].as_array().unwrap() {
        let finding = &case["findings"][0];
        if let Some((_, changes)) = finding["summary"].as_str().and_then(|it| it.split_once(" crashes on ")) {
            assert!(finding["sent"].as_str().unwrap().contains(changes), "{finding}");
        }
    }
}
