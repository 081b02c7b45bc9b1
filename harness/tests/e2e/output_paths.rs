//! Where a run writes, and what it says of its target.

use std::sync::atomic::Ordering::SeqCst;

use crate::endpoint::behind;
use crate::support::{Folder, Ran};

#[test]
fn a_path_that_cannot_serve_is_refused_before_any_request() {
    let (folder, (url, requests)) = (Folder::with_profile("mcafee"), behind("mcafee", |_, _| None));
    let known = "format = 1\n[known]\n";
    folder.write("file", "");
    folder.write("folder/known.toml", known);
    for (options, cause) in [
        (&["--report", "junit=file/j.xml"][..], "file is a file, not a folder"),
        (&["--report", "html=folder"], "it is a folder"),
        (&["--findings", "file"], "--findings cannot write there"),
        (&["--baseline", "file/known.toml", "--update-baseline"], "--baseline cannot write there"),
        (&["--report", "html=out", "--report", "junit=./folder/../out"], "would write over what --report junit names"),
        (&["--baseline", "folder/known.toml", "--report", "json=folder/known.toml"], "what --baseline names"),
        (&["--report", "markdown=p.toml"], "what --profile names"),
        (&["--report", "har=new", "--findings", "new/findings"], "what --findings names"),
    ] {
        for command in ["check", "fuzz"] {
            folder.run(&[&[command, "--profile", "p.toml", "--url", &url], options].concat()).exits(2).says(cause);
        }
    }
    Ran::of(&mut folder.check(&url, &["--snapshots", "file/s", "--update-snapshots"]))
        .exits(2)
        .says("--snapshots cannot");
    assert_eq!((requests.load(SeqCst), folder.read("folder/known.toml")), (0, known.to_owned()));
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[cfg(unix)]
#[test]
fn a_report_may_go_to_a_stream_or_through_a_link() {
    let folder = Folder::new();
    folder.write("real.json", "");
    std::os::unix::fs::symlink("real.json", folder.path("link.json")).unwrap();
    let reports =
        ["markdown=/dev/stdout", "har=/dev/null", "html=/dev/null", "json=link.json"].map(|it| ["--report", it]);
    folder
        .run(&[&["check", "qpass", "--only", "*/valid/buy"], reports.as_flattened()].concat())
        .exits(0)
        .says("## Wireproof");
    assert_eq!(folder.json("real.json")["summary"]["pass"], 1);
}

#[test]
fn a_run_with_no_target_says_that_it_tested_no_endpoint() {
    let folder = Folder::new();
    let check = || folder.run(&["check", "qpass-merchant"]).exits(0).says("against the built-in reference only");
    check().says("and no endpoint: name your endpoint with --profile or --url");
    folder.run(&["init", "mcafee"]).exits(0);
    check().says("wireproof.toml was not used; pass --profile wireproof.toml");
}
