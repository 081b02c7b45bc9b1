//! Reports, baselines and snapshots.

use crate::endpoint;
use crate::support::{Folder, Ran, profile};

fn check(folder: &Folder, url: &str, more: &[&str]) -> Ran {
    folder.run(
        &[&["check", "--profile", &profile("qpass"), "--url", url, "--only", "*/account/states/*/buy/msisdn"], more]
            .concat(),
    )
}

#[test]
fn every_report_survives_markup_and_control_bytes_from_the_endpoint() {
    let hostile = "<script>alert(1)</script>\u{1b}[2J\0]]>` | [a](https://example.com)\u{FFFF}";
    let (folder, url) =
        (Folder::new(), endpoint::answering(move |_| wireproof::Response::new(200, "text/plain", hostile)));
    let reports =
        ["json=r.json", "junit=r.xml", "html=r.html", "har=r.har", "markdown=r.md"].map(|report| ["--report", report]);
    let ran = check(&folder, &url, reports.as_flattened()).exits(1);
    let script = std::fs::read_to_string(&folder.files(".wireproof/findings", "sh")[0]).unwrap();
    for text in ["r.json", "r.xml", "r.html", "r.har", "r.md"]
        .map(|name| folder.read(name))
        .into_iter()
        .chain([ran.out, script])
    {
        assert!(text.contains("alert(1)") && !text.contains(['\0', '\u{1b}']), "{text}");
    }
    assert!(!folder.read("r.html").contains("<script>alert") && !folder.read("r.md").contains("<script"));
    let junit = folder.read("r.xml");
    let junit = roxmltree::Document::parse(&junit).unwrap();
    assert_eq!(junit.root_element().attribute("failures"), Some("6"));
    assert_eq!(folder.json("r.har")["log"]["entries"][0]["response"]["content"]["text"], hostile);
    // The JSON report holds all that the others show.
    folder.run(&["report", "r.json", "--report", "html=again.html", "--report", "har=again.har"]).exits(1);
    assert_eq!([folder.read("again.html"), folder.read("again.har")], [folder.read("r.html"), folder.read("r.har")]);
}

#[test]
fn a_har_file_holds_every_exchange_and_can_be_validated() {
    let folder = Folder::new();
    folder.run(&["check", "mcafee", "--only", "*/purchase/firstname/over-max@soap", "--report", "har=r.har"]).exits(0);
    let ran = folder.run(&["validate", "r.har"]).exits(1).says("r.har#1/request:").says("FIRSTNAME holds at most 20");
    assert_eq!(ran.out.matches("in a SOAP envelope: valid").count(), 3);
}

#[test]
fn a_baseline_excuses_only_what_it_lists_and_only_while_it_fails() {
    let (folder, right) = (Folder::new(), endpoint::replacing("qpass", "", ""));
    let (locked, also_closed) =
        (endpoint::replacing("qpass", ">40030<", ">40020<"), endpoint::replacing("qpass", "Code>400", "Code>401"));
    let baseline = ["--baseline", "known.toml", "--report", "json=r.json"];
    check(&folder, &locked, &baseline).exits(2).says("known.toml");
    check(&folder, &locked, &["--baseline", "known.toml", "--update-baseline"]).exits(0);
    folder.write("known.toml", folder.read("known.toml").replace("no reason given yet", "due in March"));
    check(&folder, &locked, &baseline).exits(0).says("KNOWN 1 case: due in March");
    assert_eq!(folder.json("r.json")["summary"]["known"], 1);
    check(&folder, &also_closed, &baseline).exits(1).says("5 defects");

    // An entry by case excuses whatever is wrong in that case.
    folder.write("known.toml", "format = 1\n[known]\n\"qpass/account/states/locked/buy/msisdn\" = \"due in March\"\n");
    check(&folder, &also_closed, &baseline).exits(1).says("4 failed, 1 known");
    check(&folder, &right, &baseline).exits(1).says("now passes");
    folder.write(
        "known.toml",
        folder.read("known.toml") + "\"qpass/valid/refund\" = \"not selected\"\n\"qpass/gone\" = \"renamed\"\n",
    );
    check(&folder, &locked, &baseline)
        .exits(1)
        .says("qpass/gone is in the baseline, and matches no case")
        .says("1 failed");
    check(&folder, &locked, &["--baseline", "known.toml", "--update-baseline"]).exits(0);
    let kept = folder.read("known.toml");
    assert!(kept.contains("due in March") && kept.contains("not selected") && !kept.contains("gone"), "{kept}");
}

#[test]
fn snapshots_hold_from_run_to_run_and_show_drift() {
    let folder = Folder::new();
    folder.run(&["check", "--snapshots", "all", "--update-snapshots"]).exits(0);
    folder.run(&["check", "--snapshots", "all"]).exits(0);

    let (before, after) =
        (endpoint::replacing("qpass", "", ""), endpoint::replacing("qpass", "Account is locked", "Suspended"));
    check(&folder, &before, &["--snapshots", "own"]).exits(2).says("--update-snapshots");
    check(&folder, &before, &["--snapshots", "own", "--update-snapshots"]).exits(0);
    check(&folder, &after, &[]).exits(0);
    check(&folder, &after, &["--snapshots", "own"])
        .exits(1)
        .says("-  message = Account is locked")
        .says("+  message = Suspended")
        .says("1 failed");
    check(&folder, &before, &["--snapshots", "own", "--only", "*/valid/buy"]).exits(1).says("no snapshot yet");
}
