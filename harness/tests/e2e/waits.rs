//! A step's `wait` in process: the stand-in's clock moves by any length of time, and the run does not sleep.

use std::time::{Duration, Instant};

use crate::support::Folder;

const DAY: u32 = 86_400;

/// Runs the scenario `expiry` in process, and expects it to pass at once.
fn passes_at_once(folder: &Folder, spec: &str) {
    let started = Instant::now();
    let mut child = folder.command(&["check", spec, "--only=*/expiry", "--report=json=r.json"]).spawn().unwrap();
    while child.try_wait().unwrap().is_none() {
        if started.elapsed() > Duration::from_secs(60) {
            child.kill().unwrap();
            child.wait().unwrap();
            panic!("the run sleeps");
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    assert!(child.wait().unwrap().success(), "{}", folder.read("r.json"));
    assert!(folder.read("r.json").contains("/expiry"));
}

fn parcels_spec(tables: &str) -> Folder {
    let folder = Folder::with_examples();
    folder.write(
        "spec/contract.toml",
        format!("format = 1\ncontract.wsdl = '../examples/parcels/parcels.wsdl'\n{tables}"),
    );
    folder
}

#[test]
fn days_pass_for_the_script_of_a_toml_spec() {
    let folder = Folder::with_examples();
    folder.edit("examples/lockers/model.rhai", "is_waiting: true", "is_waiting: true, since: now()");
    let has_expired = format!("parcel == () || now() - parcel.since > {}", 7 * DAY);
    folder.edit("examples/lockers/model.rhai", "parcel == ()", &has_expired);
    let scenario = format!(
        "format = 1
        scenarios.expiry.steps = [
            {{ send = 'reserve', assert = {{ pin = {{ capture = 'pin' }} }} }},
            {{ send = 'collect', wait = {}, expect = 'unknown' }},
        ]",
        8 * DAY
    );
    folder.write("examples/lockers/expiry.toml", scenario);
    passes_at_once(&folder, "examples/lockers");
}

#[test]
fn days_pass_for_the_script_of_a_wsdl() {
    let folder = parcels_spec(&format!(
        "rules.done = {{ description = 'It succeeds.', source = 'Guide', level = 'must', codes = ['success'] }}
        rules.expired = {{ description = 'It is too late.', source = 'Guide', level = 'must', codes = ['fault:Client'] }}
        scenarios.expiry.steps = [
            {{ call = 'bookParcel', assert = {{ parcelId = {{ capture = 'id' }} }} }},
            {{ call = 'trackParcel', with = {{ parcelId = '$id' }}, wait = {0}, expect = 'done' }},
            {{ call = 'trackParcel', with = {{ parcelId = '$id' }}, wait = {0}, expect = 'expired' }},
        ]",
        4 * DAY
    ));
    let script = format!(
        r#"fn bookParcel(request) {{
            let id = "P" + serial();
            this[id] = now();
            #{{ rules: "done", reply: #{{ parcelId: id }} }}
        }}
        fn trackParcel(request) {{
            if request.parcelId in this && now() - this[request.parcelId] < {} {{ "done" }} else {{ "expired" }}
        }}"#,
        7 * DAY
    );
    folder.write("spec/model.rhai", script);
    passes_at_once(&folder, "spec");
}

#[test]
fn the_mock_of_a_wsdl_with_no_script_does_not_sleep() {
    let steps = format!("scenarios.expiry.steps = [{{ call = 'bookParcel', wait = {} }}]", 365 * DAY);
    passes_at_once(&parcels_spec(&steps), "spec");
}
