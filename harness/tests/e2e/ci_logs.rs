//! No text from a service, a client or a contract is a command to a CI runner.

use crate::contract::{PARCELS, fault};
use crate::endpoint;
use crate::support::{Folder, Ran};

const COMMANDS: &str = "::error::a ##[error]b ##vso[task.complete] ##teamcity[buildStop]&#10;::stop-commands::c";

#[track_caller]
fn assert_inert(ran: &Ran) {
    let log = format!("{}\n{}", ran.out, ran.err);
    assert!(log.contains("teamcity"), "{log}");
    let is_command = |line: &str| {
        line.trim_start().starts_with("::") || ["##[", "##vso[", "##teamcity["].iter().any(|it| line.contains(it))
    };
    assert_eq!(log.lines().find(|line| is_command(line)), None);
}

#[test]
fn a_faults_text_is_inert_on_the_terminal_and_in_every_report() {
    let (folder, url) = (Folder::with_examples(), endpoint::answering(|_| fault("Server", COMMANDS)));
    let reports = ["json", "junit", "html", "har", "markdown"].map(|kind| format!("--report={kind}=/dev/stdout"));
    for command in [["check", "--only=*/valid/bookParcel"], ["fuzz", "--cases=5"]] {
        let mut run = folder.command(&command);
        assert_inert(&Ran::of(run.args([PARCELS, "--url", &url, "--report=json=r.json"]).args(&reports)));
        assert!(folder.json("r.json").to_string().contains("##vso[task.complete]"));
    }
    assert_inert(&folder.run(&["report", "r.json"]));
}

#[test]
fn a_contracts_text_is_inert_in_a_sample_which_stays_valid_and_in_an_error() {
    let folder = Folder::new();
    let schema = |content: &str| format!("<schema xmlns='http://www.w3.org/2001/XMLSchema'>{content}</schema>");
    folder.write("a.xsd", schema(&format!("<element name='a' type='string' fixed='{COMMANDS}'/>")));
    let sample = folder.run(&["sample", "a.xsd"]).exits(0);
    assert_inert(&sample);
    folder.write("a.xml", sample.out);
    folder.run(&["validate", "--protocol=a.xsd", "a.xml"]).exits(0);

    folder.write("b.xml", "<a>b</a>");
    assert_inert(&folder.run(&["validate", "--protocol=a.xsd", "b.xml"]).exits(1));
    folder.write("c.xsd", schema(&format!("<include schemaLocation='{COMMANDS}'/>")));
    assert_inert(&folder.run(&["sample", "c.xsd"]));
}

#[test]
fn a_clients_text_is_inert_in_the_journal() {
    let folder = Folder::with_examples();
    folder.write("body", folder.run(&["sample", PARCELS, "trackParcel"]).exits(0).out);
    let client = r#"curl -s -o reply -H content-type:text/xml -H "$0" --data-binary @body "$WIREPROOF_URL/parcels""#;
    let action = "soapaction: ##[error]a ##teamcity[buildStop]";
    assert_inert(&folder.run(&["serve", PARCELS, "--", "sh", "-c", client, action]).exits(1));
}
