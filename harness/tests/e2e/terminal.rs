//! The command line on a terminal and in a pipe: colour, a closed pipe, completions and help.

use std::process::Stdio;

use crate::support::{Folder, Ran};

#[test]
fn colour_is_only_for_those_who_want_it_and_a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    let mut check = folder.command(&["check", "qpass", "--only", "*/valid/buy"]);
    assert!(Ran::of(check.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR")).out.contains('\u{1b}'));
    assert!(!Ran::of(check.env("NO_COLOR", "1")).out.contains('\u{1b}'));
    for args in [&["list", "mcafee"][..], &["completions", "bash"], &["check", "qpass"]] {
        let mut child = folder.command(args).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        drop(child.stdout.take());
        assert!(child.wait().unwrap().success(), "{args:?}");
    }
    folder.run(&["completions", "zsh"]).exits(0).says("--update-baseline");
    folder.run(&["fuzz", "--help"]).exits(0).says("Examples:");
}
