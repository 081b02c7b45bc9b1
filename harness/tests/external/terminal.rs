//! What is shown only on a terminal.

use crate::support::Folder;
use crate::{endpoint, python};

const WIREPROOF: &str = env!("CARGO_BIN_EXE_wireproof");

#[test]
fn a_slow_run_has_a_bar_with_the_time_left_and_the_defects_so_far() {
    let (folder, url) = (Folder::with_profile("qpass"), endpoint::replacing("qpass", ">40030<", ">40020<"));
    let check = ["check", "--profile", "p.toml", "--url", &url, "--only", "*/account/states/*", "--rate", "40"];
    python(&folder, "terminal.py", &[&[WIREPROOF], &check[..]].concat())
        .exits(1)
        .says("█")
        .says("cases, 1 defect, about ")
        .says("found qpass/account/states/locked/");
}

#[test]
fn a_long_list_is_shown_as_groups() {
    let ran = python(&Folder::new(), "terminal.py", &[WIREPROOF, "list", "mcafee"]).exits(0).says("  mcafee/field/*");
    assert!(ran.out.lines().count() < 60, "{}", ran.out);
}
