//! The report formats, and `report`, which converts them and merges shards.

use crate::baselines::check_account_states;
use crate::endpoint;
use crate::support::Folder;

#[test]
fn every_report_survives_markup_and_control_bytes_from_the_endpoint() {
    let hostile = "<script>alert(1)</script>\u{1b}[2J\0]]>` | [a](https://example.com)\u{FFFF}";
    let (folder, url) =
        (Folder::new(), endpoint::answering(move |_| wireproof::Response::new(200, "text/plain", hostile)));
    let reports =
        ["json=r.json", "junit=r.xml", "html=r.html", "har=r.har", "markdown=r.md"].map(|report| ["--report", report]);
    let ran = check_account_states(&folder, &url, reports.as_flattened()).exits(1);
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
fn shards_of_different_runs_are_not_merged() {
    let fuzz = ["fuzz", "qpass", "--cases", "20", "--seed"];
    for (one, other, cause) in [
        (
            &["check", "qpass", "--only", "*/valid/*"][..],
            &["check", "qpass"][..],
            "it is a shard of every case, and a.json is one of `--only '*/valid/*'`",
        ),
        (&[&fuzz[..], &["1"]].concat(), &[&fuzz[..], &["2"]].concat(), "it has the seed 2, and a.json has 1"),
    ] {
        let folder = Folder::new();
        folder.run(&[one, &["--shard", "1/2", "--report", "json=a.json"]].concat()).exits(0);
        folder.run(&[other, &["--shard", "2/2", "--report", "json=b.json"]].concat()).exits(0);
        folder.run(&["report", "a.json", "b.json"]).exits(2).says(cause);
    }
}
