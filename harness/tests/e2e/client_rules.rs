//! `serve` holds a client to the rules that bind it in any state, and keeps its own spec.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use regex::Regex;

use crate::endpoint::fetch_with;
use crate::support::{Folder, in_repository};

const ORDERS: &str = "/request/postrequest.aspx";
const PURCHASE: &str = "/purchasewebservice/services/PurchaseWebServicePort";
const LINK: &str = "/content?QMERCHANTNAME=Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001";

/// A valid message of the corpus, with each pattern replaced.
fn sample(protocol: &str, name: &str, changes: &[(&str, &str)]) -> String {
    let text = std::fs::read_to_string(in_repository(&format!("corpus/{protocol}/valid/{name}.xml"))).unwrap();
    changes.iter().fold(text, |text, (old, new)| {
        let old = Regex::new(old).unwrap();
        assert!(old.is_match(&text), "{old}");
        old.replace(&text, *new).into_owned()
    })
}

/// What `serve` holds against a client that sends this one request: each verdict, with its rule.
fn held_against(protocol: &str, path: &str, body: Option<&str>) -> Vec<String> {
    // The client that `serve` starts only says where to send, and waits until that has been done.
    let (folder, client) = (Folder::new(), "echo \"send to $WIREPROOF_URL\"; read done");
    let mut command = folder.command(&["serve", protocol, "--report", "json=r.json", "--", "sh", "-c", client]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let url = lines.find_map(|line| Some(line.strip_prefix("send to ")?.to_owned())).unwrap();
    fetch_with(&url, path, "content-type: text/xml\r\n", body);
    child.stdin.take().unwrap().write_all(b"\n").unwrap();
    lines.for_each(drop);
    child.wait().unwrap();

    let report = folder.json("r.json");
    let broken = report["cases"].as_array().unwrap().iter().filter_map(|case| {
        let (_, rule) = case["id"].as_str()?.split_once("/client/")?.1.split_once('/')?;
        Some(format!("{} {rule}", case["verdict"].as_str()?))
    });
    broken.collect()
}

#[test]
fn a_mcafee_client_is_at_fault_whoever_the_customer_is() {
    let judged = |name, changes: &[_]| held_against("mcafee", ORDERS, Some(&sample("mcafee", name, changes)));
    let (licences, stranger) = ((" ACTION=", " LIC_QTY=\"1\" ACTION="), ("PARTNER_ID=\"101\"", "PARTNER_ID=\"5\""));
    let no_phone = ("<PHONE [^>]*>", "");

    // A new server knows no customer, so each cancel is refused for that first.
    assert_eq!(judged("cancel-phone", &[]), [""; 0]);
    assert_eq!(judged("purchase-phone", &[stranger]), [""; 0]);
    assert_eq!(judged("cancel", &[licences]), ["fail cancel-takes-no-licences"]);
    assert_eq!(judged("cancel-phone", &[no_phone]), ["fail mobile-cancel-names-device"]);
    assert_eq!(judged("cancel-phone", &[("<PRODUCTKEY>.*</PRODUCTKEY>", "")]), ["fail mobile-cancel-needs-key"]);
    assert_eq!(judged("purchase-phone", &[licences]), ["fail licences-on-mobile"]);
    assert_eq!(judged("purchase-phone", &[licences, stranger]), ["fail licences-on-mobile"]);
    assert_eq!(judged("purchase-phone", &[no_phone, stranger]), ["fail mobile-needs-device"]);
    assert_eq!(judged("purchase-phone", &[(r#" NUMBER="\d+""#, "")]), ["warn phone-needs-number"]);
    assert_eq!(judged("purchase", &[("(?s)<PREFERENCES>.*</PREFERENCES>", "")]), ["fail purchase-has-preferences"]);
}

#[test]
fn an_activate_here_client_must_name_its_order() {
    let judged = |changes: &[_]| {
        held_against("activate-here", "/OrderService.aspx", Some(&sample("activate-here", "view", changes)))
    };
    let (unnamed, stranger) =
        (("<OrderReferenceNo>[^<]+", "<OrderReferenceNo>"), ("<AuthorisationCode>.", "<AuthorisationCode>0"));
    assert_eq!(judged(&[]), [""; 0]);
    assert_eq!(judged(&[stranger]), [""; 0]);
    assert_eq!(judged(&[unnamed]), ["fail order-unnamed"]);
    assert_eq!(judged(&[unnamed, stranger]), ["fail order-unnamed"]);
}

#[test]
fn a_qpass_client_must_fit_its_links_to_their_offers() {
    let judged = |rest: &str| held_against("qpass", &format!("{LINK}&{rest}"), None);
    assert_eq!(judged("QVPID=nothing"), [""; 0]);
    assert_eq!(judged("QVPID=stickers&QIID=cat&QQTY=2"), [""; 0]);
    for misfit in ["QVPID=ringtones", "QVPID=ringtone1&QIID=cat", "QVPID=traffic&QQTY=2"] {
        assert_eq!(judged(misfit), ["fail link-parameters"], "{misfit}");
    }
    assert_eq!(judged("QVPID=credits"), ["warn link-needs-quantity"]);

    let buying = |number| {
        let changes = [("mobileIdentifier", "msisdn"), (r"<id>\d+", number)];
        held_against("qpass", PURCHASE, Some(&sample("qpass", "buy", &changes)))
    };
    assert_eq!(buying("<id>9995550100"), [""; 0]);
    assert_eq!(buying("<id>12065550142"), ["warn msisdn-length"]);
}

#[test]
fn each_reference_keeps_its_own_spec_over_http_and_https() {
    const TLS: &str = "\n[target.tls]\nca = \"tls/ca.pem\"\ncert = \"tls/client.pem\"\nkey = \"tls/client.key\"\n";
    for protocol in ["mcafee", "activate-here", "qpass", "qpass-merchant"] {
        let folder = Folder::new();
        let plain = folder.serve(&[protocol]);
        folder.run(&["check", protocol, "--strict", "--url", &plain.url]).exits(0);

        let secure = folder.serve(&[protocol, "--tls", "--tls-dir", "tls"]);
        let default = std::fs::read_to_string(in_repository(&format!("specs/{protocol}/profile.toml"))).unwrap();
        folder.write("p.toml", default + TLS);
        folder.run(&["check", "--profile", "p.toml", "--strict", "--url", &secure.url]).exits(0).never_says("SKIP");
    }
}
