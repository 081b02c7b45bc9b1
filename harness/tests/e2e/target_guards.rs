//! What protects a target: the refusal of a vendor's production host, and `--rate`.

use crate::endpoint;
use crate::support::{Folder, in_repository};

/// The example spec is given this machine as its vendor's host, so that no real one is ever named.
#[test]
fn a_production_host_is_refused_without_the_flag() {
    let folder = Folder::new();
    for name in ["protocol", "rules", "profile"] {
        let text = std::fs::read_to_string(in_repository(&format!("examples/lockers/{name}.toml"))).unwrap();
        folder.write(
            &format!("spec/{name}.toml"),
            text.replace("[protocol]", "[protocol]\nproduction_hosts = [\"localhost\"]"),
        );
    }
    let url = endpoint::closed_port().replace("127.0.0.1", "localhost");
    for command in ["check", "fuzz"] {
        folder.run(&[command, "spec", "--url", &url]).exits(2).says("--allow-production");
        folder.run(&[command, "spec", "--url", &url, "--allow-production"]).exits(2).says("cannot reach");
    }
}

#[test]
fn requests_keep_to_the_rate() {
    let folder = Folder::new();
    folder.run(&["check", "qpass", "--only", "*/valid/*", "--rate", "40/s", "--report", "json=r.json"]).exits(0);
    let summary = &folder.json("r.json")["summary"];
    assert!(summary["seconds"].as_f64().unwrap() >= (summary["exchanges"].as_f64().unwrap() - 1.0) / 40.0, "{summary}");
}
