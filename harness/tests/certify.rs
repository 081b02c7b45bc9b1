//! Only `check` and a short `fuzz`, so that a mutant of a reference counts as caught only if a user's run would catch it.

use std::process::Command;

fn certify(protocol: &str) {
    // The scenarios go first, which only saves time.
    for args in [&["check", "--skip", "*/{field,wire}/*", "--skip", "*@*"][..], &["check"], &["fuzz", "--cases", "200"]]
    {
        let mut command = Command::new(env!("CARGO_BIN_EXE_wireproof"));
        command.args(args).args([
            protocol,
            "--seed",
            "1",
            "--strict",
            "--jobs",
            "1",
            "--findings",
            env!("CARGO_TARGET_TMPDIR"),
        ]);
        let output = command.output().unwrap();
        assert!(output.status.success() && !String::from_utf8_lossy(&output.stdout).contains("SKIP"), "{args:?}");
    }
}

#[test]
fn mcafee() {
    certify("mcafee");
}

#[test]
fn activate_here() {
    certify("activate-here");
}

#[test]
fn qpass() {
    certify("qpass");
}

#[test]
fn qpass_merchant() {
    certify("qpass-merchant");
}
