//! `--snapshots` and `--update-snapshots`: replies are recorded, compared and kept.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::baselines::{STATES, check_account_states};
use crate::endpoint;
use crate::fixtures::toy_service::{Toy, element};
use crate::support::{Folder, Ran};

#[test]
fn snapshots_hold_from_run_to_run_and_show_drift() {
    let folder = Folder::new();
    folder.run(&["check", "--snapshots", "all", "--update-snapshots"]).exits(0);
    folder.run(&["check", "--snapshots", "all"]).exits(0);

    let (before, after) =
        (endpoint::replacing("qpass", "", ""), endpoint::replacing("qpass", "Account is locked", "Suspended"));
    check_account_states(&folder, &before, &["--snapshots", "own"]).exits(2).says("--update-snapshots");
    check_account_states(&folder, &before, &["--snapshots", "own", "--update-snapshots"]).exits(0);
    check_account_states(&folder, &after, &[]).exits(0);
    check_account_states(&folder, &after, &["--snapshots", "own"])
        .exits(1)
        .says("-  message = Account is locked")
        .says("+  message = Suspended")
        .says("1 failed");
    check_account_states(&folder, &before, &["--snapshots", "own", "--only", "*/valid/buy"])
        .exits(1)
        .says("no snapshot yet");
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
fn a_snapshot_holds_the_values_of_any_operation_and_an_older_one_still_passes() {
    let has_moved = Arc::new(AtomicBool::new(false));
    let now = has_moved.clone();
    let service = Toy::default()
        .with("getAddress", ("", "city line*"), move |_| {
            Ok(element("city", if now.load(SeqCst) { "York" } else { "Leeds" }) + &element("line", "x"))
        })
        .start();
    service.run("check", &["--snapshots=s", "--update-snapshots"]).exits(0);
    assert!(!service.folder.read("s/Toy/valid.toml").contains("line"));
    has_moved.store(true, SeqCst);
    service.run("check", &["--snapshots=s"]).exits(1).says("+  city = York");

    let older = "format = 1\n[replies]\n'Toy/valid/getAddress' = \"getAddress: a successful reply\\n\"\n";
    service.folder.write("s/Toy/valid.toml", older);
    service.run("check", &["--snapshots=s", "--only=*/valid/*"]).exits(0);
}
