//! `fuzz` on the built-in protocols: planted faults, shrinking, flaky findings, shards and signals.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use wireproof::{Protocol, Target};

use crate::endpoint;
use crate::faults::FAULTS;
use crate::support::{Folder, Ran, in_repository, profile};

/// Fewer than a release build plays over loopback in ten seconds.
const CASES: &str = "10000";

fn finds_shrinks_and_replays(protocol: &str) {
    let profile = profile(protocol);
    for fault in FAULTS.iter().filter(|fault| fault.protocol == protocol) {
        let (folder, url) = (Folder::new(), fault.serve());
        let target = ["--profile", &profile, "--url", &url];
        for seed in ["1", "2", "3", "4", "5"] {
            let fuzz = [
                "fuzz",
                "--seed",
                seed,
                "--cases",
                CASES,
                "--jobs",
                "1",
                "--max-failures",
                "1",
                "--report",
                "json=r.json",
            ];
            let ran = folder.run(&[&fuzz[..], &target].concat());
            let found = &folder.json("r.json")["cases"][0];
            assert_eq!(
                (ran.code, found["exchanges"].as_array().map(|steps| steps.len() <= fault.fewest)),
                (1, Some(true)),
                "{:?}, seed {seed}\n{}",
                fault.steps,
                ran.out
            );
        }
        let finding = &folder.files(".wireproof/findings", "json")[0];
        let again = folder.run(&[&["replay", finding][..], &target].concat());
        assert!(again.code == 1 && again.out.contains("still failing"), "{again:?}\n{}", folder.read(finding));
        folder.run(&["replay", finding]).exits(0).says("fixed");
    }
}

#[test]
fn planted_mcafee_faults_are_found() {
    finds_shrinks_and_replays("mcafee");
}

#[test]
fn planted_activate_here_faults_are_found() {
    finds_shrinks_and_replays("activate-here");
}

#[test]
fn planted_qpass_faults_are_found() {
    finds_shrinks_and_replays("qpass");
}

#[test]
fn planted_merchant_faults_are_found() {
    finds_shrinks_and_replays("qpass-merchant");
}

#[test]
fn one_unusual_value_is_shrunk_to_itself_and_has_one_id_under_any_seed() {
    let reference = Protocol::load("qpass").unwrap().reference().unwrap();
    let is_awkward = regex::Regex::new("<merchantName>[^<]*%").unwrap();
    let url = endpoint::answering(move |mut request| {
        let body = String::from_utf8_lossy(&request.body).into_owned();
        if is_awkward.is_match(&body) {
            request.body = body.replace("merchantName", "lost").into();
        }
        reference.exchange(&request).unwrap()
    });
    for seed in ["1", "2", "3"] {
        let fuzz = [
            "fuzz",
            "--profile",
            &profile("qpass"),
            "--url",
            &url,
            "--seed",
            seed,
            "--cases",
            CASES,
            "--max-failures",
            "1",
            "--jobs",
            "1",
        ];
        Folder::new()
            .run(&fuzz)
            .exits(1)
            .says("FAIL qpass/fuzz/valid-value/purchase/merchant_name\n")
            .says("with merchantName \"%\"\n");
    }
}

#[test]
fn a_finding_that_does_not_recur_is_flaky() {
    let (reference, count) = (Protocol::load("mcafee").unwrap().reference().unwrap(), std::sync::Mutex::new(0..));
    let url = endpoint::answering(move |request| match count.lock().unwrap().next() {
        Some(0) => wireproof::Response::new(200, "text/plain", "warming up"),
        _ => reference.exchange(&request).unwrap(),
    });
    let fuzz = [
        "fuzz",
        "--profile",
        &profile("mcafee"),
        "--url",
        &url,
        "--cases",
        "20",
        "--jobs",
        "1",
        "--seed",
        "1",
        "--no-preflight",
    ];
    Folder::new().run(&fuzz).exits(1).says("flaky     it did not recur");
}

#[test]
fn shards_add_up_to_the_whole_and_a_missing_one_is_noticed() {
    for run in [&["check", "qpass-merchant"][..], &["fuzz", "qpass", "--cases", "300"]] {
        let folder = Folder::new();
        for (shard, report) in
            [("1/1", "json=whole.json"), ("1/3", "json=1.json"), ("2/3", "json=2.json"), ("3/3", "json=3.json")]
        {
            folder.run(&[run, &["--seed", "5", "--shard", shard, "--report", report]].concat()).exits(0);
        }
        folder.run(&["report", "3.json", "1.json", "2.json", "--report", "json=merged.json"]).exits(0);
        let [whole, merged] = ["whole.json", "merged.json"].map(|name| folder.json(name));
        for key in ["pass", "exchanges"] {
            assert_eq!(whole["summary"][key], merged["summary"][key]);
        }
        folder.run(&["report", "1.json", "3.json"]).exits(2).says("shard 2/3");
        folder.run(&["report", "1.json", "1.json"]).exits(2).says("and so is 1.json");
        folder.write("later.json", folder.read("1.json").replacen("\"format\": 1", "\"format\": 2", 1));
        folder.run(&["report", "later.json"]).exits(2).says("later.json").says("\"format\": 1");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_ends_the_run_with_its_reports_written() {
    for signal in ["INT", "TERM"] {
        let (folder, url) = (Folder::new(), FAULTS[6].serve());
        let fuzz = ["fuzz", "--profile", &profile("qpass"), "--url", &url, "--time", "1h", "--report", "json=r.json"];
        let mut child = folder.command(&fuzz).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut progress = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
        assert!(progress.any(|line| line.starts_with("found qpass/fuzz/")));
        assert!(!folder.files(".wireproof/findings", "json").is_empty());
        Ran::of(&mut folder.program("sh", &["-c", &format!("kill -{signal} {}", child.id())])).exits(0);
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert_ne!(folder.json("r.json")["summary"]["fail"], 0);
    }
}

#[test]
fn fuzz_says_so_when_its_model_does_not_fit_the_spec() {
    let folder = Folder::new();
    for entry in std::fs::read_dir(in_repository("specs/mcafee")).unwrap().map(Result::unwrap) {
        let text = std::fs::read_to_string(entry.path()).unwrap().replace("one-trial", "single-trial");
        folder.write(&format!("spec/{}", entry.file_name().display()), text);
    }
    let url = endpoint::replacing("mcafee", "", "");
    folder
        .run(&["fuzz", "spec", "--url", &url, "--cases", "5"])
        .exits(2)
        .says("the reference needs the rule `one-trial`");
}
