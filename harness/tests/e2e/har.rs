//! A HAR file has every exchange or says how many it lacks, by a count that the server agrees with.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use wireproof::Response;

use crate::contract::PARCELS;
use crate::endpoint;
use crate::support::Folder;

/// Runs a command, and holds its reports to what the server has received meanwhile. Returns the log's comment.
#[track_caller]
fn accounts_for_all(folder: &Folder, args: &[&str], received: &AtomicUsize) -> String {
    let before = received.load(SeqCst);
    let ran = folder.run(&[args, &["--report=har=r.har", "--report=json=r.json"]].concat());
    let (sent, log) = (received.load(SeqCst) - before, &folder.json("r.har")["log"]);
    assert!(sent > 0 && folder.json("r.json")["summary"]["exchanges"] == sent, "{sent} were received: {ran:?}");

    let (entries, comment) = (log["entries"].as_array().unwrap(), log["comment"].as_str().unwrap_or_default());
    assert!(entries.is_sorted_by_key(|entry| entry["startedDateTime"].as_str()));
    let lack = format!("lacks {} of the run's {sent} exchanges: ", sent - entries.len());
    for text in [comment, &ran.err] {
        assert!(if entries.len() == sent { !text.contains("lacks") } else { text.contains(&lack) }, "{lack}{text}");
    }
    comment.to_owned()
}

#[test]
fn check_fuzz_and_replay_of_a_contract_account_for_every_exchange() {
    let (folder, received) = (Folder::with_examples(), Arc::new(AtomicUsize::new(0)));
    let served = folder.serve(&["examples/parcels/faulty"]);
    let (behind, count) = (served.url.clone(), received.clone());
    let url = endpoint::answering(move |request| {
        count.fetch_add(1, SeqCst);
        let (status, body) = endpoint::fetch(&behind, "/parcels", Some(&String::from_utf8_lossy(&request.body)));
        Response::new(status, "text/xml", body)
    });

    assert!(accounts_for_all(&folder, &["check", PARCELS, "--url", &url, "--seed=1"], &received).contains("shrink"));
    let finding = &folder.files(".wireproof/findings", "json")[0];
    accounts_for_all(&folder, &["replay", finding, "--url", &url], &received);
    assert!(accounts_for_all(&folder, &["fuzz", PARCELS, "--url", &url, "--cases=40"], &received).contains("`fuzz`"));
}

#[test]
fn requests_for_optional_services_and_those_that_are_sent_again_count_too() {
    let (url, received) =
        endpoint::behind("qpass", |number, _| (number % 9 == 8).then(|| endpoint::bare(429, &[("retry-after", "0")])));
    let folder = Folder::new();
    assert!(
        accounts_for_all(&folder, &["check", "qpass", "--url", &url, "--only=*/valid/*"], &received).contains("429")
    );
    accounts_for_all(&folder, &["fuzz", "qpass", "--url", &url, "--cases=10"], &received);
}

#[test]
fn an_entry_says_that_its_body_was_cut() {
    let (folder, url) =
        (Folder::with_profile("qpass"), endpoint::answering(|_| Response::new(200, "text/plain", "x".repeat(200_000))));
    let reports = ["--no-preflight", "--only=*/valid/buy", "--report=har=r.har"];
    crate::support::Ran::of(&mut folder.check(&url, &reports)).exits(1);
    folder.run(&["report", "r.json", "--report=har=again.har"]).exits(1);
    for file in ["r.har", "again.har"] {
        let content = &folder.json(file)["log"]["entries"][0]["response"]["content"];
        assert_eq!(content["comment"], "This body was cut: it had 200000 bytes, and 65536 are kept.");
        assert_eq!(content["size"], 200_000);
    }
}

#[test]
fn a_har_file_holds_every_exchange_and_can_be_validated() {
    let folder = Folder::new();
    folder.run(&["check", "mcafee", "--only", "*/purchase/firstname/over-max@soap", "--report", "har=r.har"]).exits(0);
    let ran = folder.run(&["validate", "r.har"]).exits(1).says("r.har#1/request:").says("FIRSTNAME holds at most 20");
    assert_eq!(ran.out.matches("in a SOAP envelope: valid").count(), 3);
}
