//! The curl scripts that findings come with.

use crate::endpoint;
use crate::faults::FAULTS;
use crate::support::{Folder, Ran, profile};

/// The last reply that the one saved script shows.
fn last_reply(folder: &Folder, url: &str) -> String {
    let mut script = folder.program(&folder.files(".wireproof/findings", "sh")[0], &[]);
    script
        .env("WIREPROOF_URL", url)
        .env("WIREPROOF_PARTNER_AUTHORISATION_CODE", "3f2b8c1e-5d47-4a90-b6e3-0c9d71a4e825");
    script.env("WIREPROOF_OTHER_PARTNER_AUTHORISATION_CODE", "9a61d0c4-72be-4f35-8e17-b5c3f08d2a69");
    Ran::of(&mut script).exits(0).out.rsplit("HTTP/1.1 ").next().unwrap().replace("&gt;", ">")
}

#[test]
fn each_planted_fault_is_reproduced_by_its_script() {
    for fault in &FAULTS {
        let (folder, url) = (Folder::new(), fault.serve());
        let fuzz = [
            "fuzz",
            "--profile",
            &profile(fault.protocol),
            "--url",
            &url,
            "--seed",
            "1",
            "--jobs",
            "1",
            "--max-failures",
            "1",
        ];
        folder.run(&fuzz).exits(1);
        let wrong = fault.wrong.1.replace("${1}", ">");
        // Twice, so that its identifiers are shown to be fresh each time.
        for _ in 0..2 {
            assert!(last_reply(&folder, &url).contains(&wrong), "{:?}", fault.steps);
        }
        assert!(
            !last_reply(&folder, &endpoint::replacing(fault.protocol, "", "")).contains(&wrong),
            "{:?}",
            fault.steps
        );
    }
}

#[test]
fn a_script_runs_nothing_that_the_endpoint_sent() {
    let url = endpoint::replacing(
        "qpass",
        "<purchaseIdentifier>",
        "<purchaseIdentifier>'$(touch ran)`touch ran`\"\n touch ran\n${HOME}",
    );
    let folder = Folder::new();
    folder.run(&["check", "--profile", &profile("qpass"), "--url", &url, "--only", "*/valid/refund"]).exits(1);
    assert!(last_reply(&folder, &url).contains(">42020<"));
    assert!(!folder.path("ran").exists());
}
