//! Files that users keep: an update loses nothing, and what does not belong together is not merged.

use crate::endpoint;
use crate::support::{Folder, Ran, in_repository};

const STATES: [&str; 2] = ["--only", "*/account/states/*/buy/msisdn"];

#[test]
fn an_update_of_a_baseline_keeps_comments_line_ends_and_other_protocols() {
    let (folder, url) = (Folder::with_profile("qpass"), endpoint::replacing("qpass", ">40030<", ">40020<"));
    let before = "# Ours.\nformat = 1\n\n[known]\n# Ticket 41\n\"qpass/gone\" = \"renamed\"\n\"lockers/valid/reserve\" = 'Later.' # ask\n";
    folder.write("known.toml", before.replace('\n', "\r\n"));
    Ran::of(folder.check(&url, &STATES).args(["--baseline", "known.toml", "--update-baseline"])).exits(0);

    let (after, kept) =
        (folder.read("known.toml"), before.replace("\"qpass/gone\" = \"renamed\"\n", "").replace('\n', "\r\n"));
    assert!(after.starts_with(&kept) && after.matches("no reason given yet").count() == 1, "{after}");
    assert_eq!(after.matches('\n').count(), after.matches("\r\n").count());
}

#[test]
fn shards_that_update_at_once_lose_nothing() {
    const SHARDS: usize = 6;
    let url = endpoint::replacing("qpass", "Code>400", "Code>401");
    let update = ["--baseline", "known.toml", "--update-baseline", "--snapshots", "s", "--update-snapshots"];
    let files = [1, SHARDS].map(|shards| {
        let folder = Folder::with_profile("qpass");
        let start = |index| {
            let mut check = folder.check(&url, &["--only", "*/account/*", "--shard", &format!("{index}/{shards}")]);
            check.args(update).stdout(std::process::Stdio::null()).spawn().unwrap()
        };
        let running: Vec<_> = (1..=shards).map(start).collect();
        assert!(running.into_iter().all(|mut shard| shard.wait().unwrap().success()));
        Ran::of(&mut folder.check(&url, &["--only", "*/account/*", "--baseline", "known.toml", "--snapshots", "s"]))
            .exits(0);
        folder.read("s/qpass/account.toml")
    });
    assert_eq!(files[0], files[1]);
}

#[test]
fn a_case_that_fails_keeps_its_snapshot_and_comments_stay() {
    let (folder, right) = (Folder::with_profile("qpass"), endpoint::replacing("qpass", "", ""));
    let check = |url: &str, more: &[&str]| Ran::of(folder.check(url, &STATES).args(["--snapshots", "s"]).args(more));
    check(&right, &["--update-snapshots"]).exits(0);
    let recorded = folder.read("s/qpass/account.toml").replace("[replies]\n", "[replies]\n# Read in March.\n");
    folder.write("s/qpass/account.toml", &recorded);

    check(&endpoint::replacing("qpass", ">40030<", ">40020<"), &["--update-snapshots"]).exits(1);
    assert_eq!(folder.read("s/qpass/account.toml"), recorded);
    check(&right, &[]).exits(0);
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
