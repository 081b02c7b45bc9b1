//! Only `check` and a short `fuzz`, so that a mutant of a reference counts as caught only if a user's run would catch it.

use std::process::{Command, Stdio};

#[test]
fn the_references_conform() {
    let protocols = ["qpass-merchant", "qpass", "activate-here", "mcafee"];
    let quick = protocols.map(|protocol| vec!["check", protocol, "--skip", "*/{field,wire}/*", "--skip", "*@*"]);
    let whole = protocols.map(|protocol| vec!["check", protocol]);
    let fuzz = protocols.map(|protocol| vec!["fuzz", protocol, "--cases", "200"]);
    for args in quick.into_iter().chain(whole).chain(fuzz) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wireproof"));
        command
            .args(&args)
            .args(["--seed", "1", "--strict", "--jobs", "1", "--findings"])
            .arg(env!("CARGO_TARGET_TMPDIR"));
        assert!(command.stdout(Stdio::null()).status().unwrap().success(), "{args:?}");
    }
}
