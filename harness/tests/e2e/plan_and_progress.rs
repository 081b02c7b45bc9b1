//! What `check` says before and while it sends, and runs that are cut short.

use std::sync::atomic::Ordering::SeqCst;

use crate::endpoint::{self, behind};
use crate::support::{Folder, Ran};

/// The numbers in the plan: cases, skipped cases, requests, and those that change state.
fn planned(ran: &Ran) -> [usize; 4] {
    let plan = r"(\d+) cases \((\d+) more are skipped\), about (\d+) requests to \S+, of which (\d+) change its state";
    let text = format!("{}{}", ran.out, ran.err);
    let found = regex::Regex::new(plan).unwrap().captures(&text).unwrap_or_else(|| panic!("{text}"));
    found.extract().1.map(|number| number.parse().unwrap())
}

#[test]
fn a_dry_run_sends_and_writes_nothing_and_its_plan_comes_true() {
    for protocol in ["mcafee", "activate-here", "qpass"] {
        let (folder, (url, requests)) = (Folder::with_profile(protocol), behind(protocol, |_, _| None));
        let dry = Ran::of(&mut folder.check(&url, &["--dry-run", "--rate", "10"])).exits(0).says(" at 10 a second");
        assert!(requests.load(SeqCst) == 0 && !folder.path("r.json").exists());

        let [cases, skipped, sent, changing] = planned(&dry);
        assert_eq!(planned(&Ran::of(&mut folder.check(&url, &[])).exits(0)), planned(&dry));
        let summary = &folder.json("r.json")["summary"];
        assert_eq!((&summary["pass"], &summary["skip"]), (&cases.into(), &skipped.into()));
        assert!(requests.load(SeqCst).abs_diff(sent) < sent / 20 && changing < sent, "{sent} for {requests:?}");
    }
}

#[test]
fn a_log_gets_each_defect_when_it_is_first_seen_and_a_plain_line_now_and_then() {
    let (folder, url) = (Folder::with_profile("qpass"), endpoint::replacing("qpass", ">40030<", ">40020<"));
    let ran = Ran::of(&mut folder.check(&url, &["--only", "*/account/states/*", "--rate", "12"])).exits(1);
    assert_eq!(ran.err.matches("found qpass/account/states/locked/").count(), 1, "{}", ran.err);
    assert!(!ran.err.contains(['\r', '\u{1b}']));
    ran.says("\n5 s: ").says(" left\n");
}

#[test]
fn a_run_that_was_cut_short_says_so_in_every_report() {
    let (right, wrong) = (endpoint::replacing("qpass", "", ""), endpoint::replacing("qpass", "Code>400", "Code>401"));
    let files = ["junit=r.xml", "html=r.html", "har=r.har", "markdown=r.md"];
    for (url, flags, code, words) in [
        (right, &["--smoke"][..], 0, "--smoke left out"),
        (wrong, &["--max-failures", "2", "--jobs", "1"], 1, "--max-failures 2 left out"),
    ] {
        let folder = Folder::with_profile("qpass");
        Ran::of(folder.check(&url, flags).args(files.map(|file| ["--report", file]).as_flattened()))
            .exits(code)
            .says(words);
        for file in ["r.json", "r.xml", "r.html", "r.har", "r.md"] {
            assert!(folder.read(file).contains(words), "{file}");
        }

        let summary = &folder.json("r.json")["summary"];
        assert!(summary["exchanges"].as_u64() <= Some(300) && summary["defects"] == code * 2, "{summary}");
        folder.run(&["report", "r.json"]).exits(code).says(words);
    }
}

#[test]
fn a_smoke_test_counts_the_requests_that_look_for_optional_services() {
    let (url, requests) = behind("mcafee", |_, _| None);
    Folder::new().run(&["check", "mcafee", "--url", &url, "--smoke"]).exits(0);
    assert!((150..=300).contains(&requests.load(SeqCst)), "{requests:?}");
}
