//! Tests against other people's programs. `.ci/run` installs them.

mod browser;
mod clients;
mod curl_scripts;
#[path = "../endpoint.rs"]
#[expect(dead_code, reason = "the other suite uses the rest")]
mod endpoint;
mod exported_schemas;
#[path = "../faults.rs"]
#[expect(dead_code, reason = "the other suite uses the rest")]
mod faults;
#[path = "../gateways.rs"]
mod gateways;
mod reach_benchmark;
mod stacks;
#[path = "../support.rs"]
mod support;
mod terminal;
mod tls;
mod xsd_oracle;

use support::{Folder, Ran, in_repository};

fn python(folder: &Folder, script: &str, args: &[&str]) -> Ran {
    let script = in_repository("harness/tests/external").join(script);
    Ran::of(folder.program("python3", &[script.to_str().unwrap()]).args(args))
}
