//! `benches/reach.py`, which counts from the traffic the operations that a run gets through to.

use std::os::unix::fs::PermissionsExt;

use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, Ran, in_repository};

const WIREPROOF: &str = env!("CARGO_BIN_EXE_wireproof");
const PARCELS: &str = "examples/parcels/parcels.wsdl";

fn reach(folder: &Folder, binary: &str, args: &[&str]) -> Ran {
    let script = in_repository("benches/reach.py");
    Ran::of(folder.program("python3", &[script.to_str().unwrap()]).args(args).env("WIREPROOF", binary))
}

#[test]
fn reach_exchanges_and_defects_are_counted_on_a_served_contract() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    let url = format!("{}/parcels", served.url);

    let ran = reach(&folder, WIREPROOF, &[&format!("{url}?wsdl"), &url, "--seed=1"]).exits(0);
    let ran = ran.says("Parcels/defect/no-crash/bookParcel").never_says("not reached");
    let counts = regex::Regex::new(r"exchanges  (\d+), after 1 for the WSDL \(the report claims (\d+)\)").unwrap();
    let counts = counts.captures(&ran.out).expect(&ran.out);
    assert_eq!(counts[1], counts[2]);

    reach(&folder, WIREPROOF, &[PARCELS, &url, "fuzz", "--cases=20", "--refusal", "trackParcelResponse"])
        .says("not reached: trackParcel: ")
        .never_says("not reached: bookParcel");
}

#[test]
fn a_reply_with_only_an_error_element_reaches_nothing() {
    let reply = "<e:Envelope xmlns:e='http://schemas.xmlsoap.org/soap/envelope/'><e:Body>\
                 <answer><error><text>Sign in first.</text></error></answer></e:Body></e:Envelope>";
    let url = endpoint::answering(move |_| Response::new(200, "text/xml", reply));
    reach(&Folder::with_examples(), WIREPROOF, &[PARCELS, &url, "--only=*/valid/*"])
        .says("reached    0 of ")
        .says("only an error element, with 'Sign in first.'");
}

#[test]
fn a_claim_that_the_traffic_does_not_bear_out_is_named() {
    let folder = Folder::with_examples();
    let report = r#"{"summary": {"reached": 1, "operations": 3, "exchanges": 0}, "defects": [],
                     "operations": [{"name": "bookParcel", "reached": true}]}"#;
    let script =
        format!("#!/bin/sh\nfor a; do case $a in --report=*) echo '{report}' >\"${{a#*=json=}}\" ;; esac; done\n");
    folder.write("boaster", script);
    std::fs::set_permissions(folder.path("boaster"), PermissionsExt::from_mode(0o755)).unwrap();
    reach(&folder, "./boaster", &[PARCELS, &endpoint::closed_port()])
        .exits(1)
        .says("(the report claims 1 of 3)")
        .says("claimed and not seen: bookParcel");
}

/// The guard is called by itself, so nothing could be sent even if it failed.
#[test]
fn a_url_off_loopback_is_refused() {
    let mut python =
        Folder::new().program("python3", &["-B", "-c", "import reach; reach.on_loopback('http://example.com')"]);
    Ran::of(python.current_dir(in_repository("benches"))).exits(2).says("on loopback");
}
