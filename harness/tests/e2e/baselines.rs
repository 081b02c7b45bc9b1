//! `--baseline` and `--update-baseline`: what a baseline excuses, and that an update loses nothing.

use crate::endpoint;
use crate::support::{Folder, Ran, profile};

pub const STATES: [&str; 2] = ["--only", "*/account/states/*/buy/msisdn"];

/// Checks six Qpass cases: a purchase by an account in each state.
pub fn check_account_states(folder: &Folder, url: &str, more: &[&str]) -> Ran {
    folder.run(
        &[&["check", "--profile", &profile("qpass"), "--url", url, "--only", "*/account/states/*/buy/msisdn"], more]
            .concat(),
    )
}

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
fn a_baseline_excuses_only_what_it_lists_and_only_while_it_fails() {
    let (folder, right) = (Folder::new(), endpoint::replacing("qpass", "", ""));
    let (locked, also_closed) =
        (endpoint::replacing("qpass", ">40030<", ">40020<"), endpoint::replacing("qpass", "Code>400", "Code>401"));
    let baseline = ["--baseline", "known.toml", "--report", "json=r.json"];
    check_account_states(&folder, &locked, &baseline).exits(2).says("known.toml");
    check_account_states(&folder, &locked, &["--baseline", "known.toml", "--update-baseline"]).exits(0);
    folder.write("known.toml", folder.read("known.toml").replace("no reason given yet", "due in March"));
    check_account_states(&folder, &locked, &baseline).exits(0).says("KNOWN 1 case: due in March");
    assert_eq!(folder.json("r.json")["summary"]["known"], 1);
    check_account_states(&folder, &also_closed, &baseline).exits(1).says("5 defects");

    // An entry by case excuses whatever is wrong in that case.
    folder.write("known.toml", "format = 1\n[known]\n\"qpass/account/states/locked/buy/msisdn\" = \"due in March\"\n");
    check_account_states(&folder, &also_closed, &baseline).exits(1).says("4 failed, 1 known");
    check_account_states(&folder, &right, &baseline).exits(1).says("now passes");
    folder.write(
        "known.toml",
        folder.read("known.toml") + "\"qpass/valid/refund\" = \"not selected\"\n\"qpass/gone\" = \"renamed\"\n",
    );
    check_account_states(&folder, &locked, &baseline)
        .exits(1)
        .says("qpass/gone is in the baseline, and matches no case")
        .says("1 failed");
    check_account_states(&folder, &locked, &["--baseline", "known.toml", "--update-baseline"]).exits(0);
    let kept = folder.read("known.toml");
    assert!(kept.contains("due in March") && kept.contains("not selected") && !kept.contains("gone"), "{kept}");
}
