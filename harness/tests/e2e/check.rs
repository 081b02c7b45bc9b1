//! `check`, against right endpoints and wrong ones.

use std::collections::HashMap;

use wireproof::Response;

use crate::support::{Folder, profile};
use crate::{assert_golden, endpoint};

fn verdicts(report: &serde_json::Value) -> HashMap<String, String> {
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    report["cases"].as_array().unwrap().iter().map(|case| (text(&case["id"]), text(&case["verdict"]))).collect()
}

#[test]
fn every_reference_conforms_in_process_and_twice_over_http() {
    let folder = Folder::new();
    assert_golden("check", &folder.run(&["check", "--seed", "7", "--report", "json=local.json"]).exits(0).out);
    let report = folder.json("local.json");
    assert_eq!((&report["format"], &report["seed"], &report["summary"]["skip"]), (&1.into(), &7.into(), &0.into()));
    let local = verdicts(&report);
    assert!(local.values().all(|verdict| verdict == "pass"));
    for line in folder.run(&["list"]).out.lines() {
        let protocol = line.split(' ').next().unwrap();
        let profile = profile(protocol);
        let served = folder.serve(&[protocol, "--profile", &profile]);
        let runs = [(); 2].map(|()| {
            folder
                .run(&["check", "--profile", &profile, "--url", &served.url, "--strict", "--report", "json=r.json"])
                .exits(0);
            verdicts(&folder.json("r.json"))
        });
        assert_eq!(runs[0], runs[1]);
        let skipped = runs[0].values().filter(|verdict| *verdict == "skip").count();
        assert!(skipped < runs[0].len() / 2, "{protocol}: {skipped} skipped");
    }
}

#[test]
fn with_a_url_alone_optional_services_are_used_or_skipped() {
    let folder = Folder::new();
    let only = ["--only", "*/valid/*", "--only", "*/matrix/*", "--report", "json=r.json"];
    for (served, has_all) in
        [(folder.serve(&["mcafee"]), true), (folder.serve(&["--profile", &profile("mcafee")]), false)]
    {
        folder.run(&[&["check", "mcafee", "--url", &served.url], &only[..]].concat()).exits(0);
        assert_eq!(folder.json("r.json")["summary"]["skip"] == 0, has_all);
    }
}

/// The reference with every code replaced, so that all else in its replies is right.
fn always(code: &'static str) -> String {
    let pattern = regex::Regex::new(r"(RETURNCODE(?:>|&gt;))\d+").unwrap();
    endpoint::changing("mcafee", move |_, mut response| {
        response.body =
            pattern.replace(&String::from_utf8_lossy(&response.body), format!("${{1}}{code}")).as_bytes().into();
        response
    })
}

#[test]
fn endpoints_with_one_answer_fail_with_readable_findings() {
    let page = "<!DOCTYPE html><html><head><title>Sign in \u{1b}[2J</title></head></html>";
    let html = endpoint::answering(move |_| Response::new(200, "text/html", page));
    for (name, url) in [("always-1000", always("1000")), ("always-2002", always("2002")), ("html-page", html)] {
        let (folder, profile) = (Folder::new(), profile("mcafee"));
        let check =
            ["check", "--profile", &profile, "--url", &url, "--seed", "7", "--report", "json=r.json", "--no-preflight"];
        let only = ["--only", "*/purchase/firstname/{over-max,absent}", "--only", "*/paid/known-id/other-email"];
        assert_golden(name, &folder.run(&[&check[..], &only].concat()).exits(1).out);
        assert_eq!(folder.json("r.json")["summary"]["pass"], 0);
    }
}

#[test]
fn a_run_that_judges_nothing_exits_2() {
    let folder = Folder::new();
    folder.run(&["check", "mcafee", "--url", &endpoint::closed_port()]).exits(2).says("cannot reach");
    folder
        .run(&["check", "--profile", &profile("mcafee"), "--url", &endpoint::closed_port()])
        .exits(2)
        .says("0 exchanges");
    folder.run(&["check", "mcafee", "--only", "nothing"]).exits(2).says("no case was selected");
    let skipped = ["check", "--profile", &profile("mcafee"), "--url", &always("1000"), "--only", "*@download_rijndael"];
    folder.run(&skipped).exits(2).says("every case was skipped").says("`download_rijndael` is not offered");
    folder.run(&["check", "macafee"]).exits(2).says("did you mean `mcafee`");
    folder.run(&["check", "--profile", "absent.toml"]).exits(2).says("absent.toml");
}

#[test]
fn control_needs_its_token_once_one_is_set() {
    let folder = Folder::new();
    let served = folder.serve(&["mcafee", "--control-token", "sesame"]);
    let text =
        std::fs::read_to_string(profile("mcafee")).unwrap().replace("[fixtures]", "control = \"/control\"\n[fixtures]");
    folder.write("without.toml", &text);
    folder.write("with.toml", text.replace("[target]", "[target]\ncontrol_token = \"sesame\""));
    let check =
        |file| folder.run(&["check", "--profile", file, "--url", &served.url, "--only", "*/second-trial/expired/*"]);
    check("without.toml").exits(2).says("HTTP 403");
    check("with.toml").exits(0);
}
