//! The Qpass provider and the merchant together, client certificates, and links.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use wireproof::Response;

use crate::endpoint::{self, fetch, fetch_with};
use crate::support::{Folder, in_repository, profile};

const PURCHASE: &str = "/purchasewebservice/services/PurchaseWebServicePort";
const SRM: &str = "/subscriptionandrefundmanagementwebservice/services/SubscriptionAndRefundManagementWebServicePort";
const LINK: &str = "/content?QVPID=ringtone1&QMERCHANTNAME=Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001";

fn between<'t>(text: &'t str, before: &str, after: &str) -> &'t str {
    text.split_once(before).unwrap().1.split_once(after).unwrap().0
}

fn sample(name: &str) -> String {
    std::fs::read_to_string(in_repository(&format!("corpus/qpass/valid/{name}.xml"))).unwrap()
}

#[test]
fn the_merchants_entitlement_follows_the_provider_even_after_an_outage() {
    let folder = Folder::new();
    let merchant = folder.serve(&["qpass-merchant"]);
    // A relay stands in front of the merchant, so that it can be down without losing its memory.
    let (is_down, (tried, tries)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let (down, to) = (is_down.clone(), merchant.url.clone());
    let relay = endpoint::raw(move |request, stream| {
        let event = String::from_utf8(request.body).unwrap();
        let status = (!down.load(Ordering::SeqCst)).then(|| fetch(&to, &request.path, Some(&event)).0);
        status.iter().for_each(|&status| {
            stream.write_all(&endpoint::to_bytes(&Response::new(status, "text/plain", ""))).unwrap()
        });
        tried.send(status.map(|_| event)).unwrap();
        false
    });
    let provider = folder.serve(&["qpass", "--notify", &format!("{relay}/notifications"), "--retry", "50ms"]);
    let next_try = || tries.recv_timeout(Duration::from_secs(60)).unwrap();

    let subscribe = sample("subscribe");
    let purchase = between(&fetch(&provider.url, PURCHASE, Some(&subscribe)).1, "<purchaseIdentifier>", "<").to_owned();
    let care = |name| {
        let text = sample(name);
        let own = text
            .replace(between(&text, "<activityId>", "<"), &purchase)
            .replace(between(&text, "\">206", "<"), between(&subscribe, "<id>206", "<"));
        assert!(fetch(&provider.url, SRM, Some(&own)).1.contains("<responseCode>0<"));
    };
    let mut sequence = 0;
    let mut then = |kind: &str, access: bool, renews: bool| {
        let event = std::iter::repeat_with(next_try).flatten().next().unwrap();
        sequence += 1;
        assert!(
            event.contains(&format!("type=\"{kind}\"")) && event.contains(&format!("<sequenceNumber>{sequence}<")),
            "{event}"
        );
        folder.write(&format!("events/{sequence}.xml"), event);
        let query: String = form_urlencoded::byte_serialize(purchase.as_bytes()).collect();
        let held: serde_json::Value =
            serde_json::from_str(&fetch(&merchant.url, &format!("/entitlement?purchase={query}"), None).1).unwrap();
        assert_eq!(
            (&held["access"], &held["renews"], &held["applied"]),
            (&access.into(), &renews.into(), &sequence.into()),
            "{kind}"
        );
    };
    then("grant", true, true);
    care("conclude");
    then("conclude", true, false);
    is_down.store(true, Ordering::SeqCst);
    care("restore");
    assert_eq!([next_try(), next_try()], [None, None]);
    is_down.store(false, Ordering::SeqCst);
    then("restore", true, true);
    assert_eq!(fetch(&provider.url, "/control/clock", Some("seconds=2600000")).0, 200);
    then("renew", true, true);
    care("refund");
    then("revoke", false, false);

    folder.run(&["validate", "events", "--strict"]).exits(0);
    folder.write("events/3.xml", folder.read("events/5.xml"));
    folder
        .run(&["validate", "events"])
        .exits(0)
        .says("sequence number 3 is missing")
        .says("5 is in events/3.xml and events/5.xml");
    folder.run(&["validate", "events", "--strict"]).exits(1);
}

#[test]
fn content_is_fetched_with_the_right_parameters_and_its_host_is_rewritten() {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let log = asked.clone();
    let content = endpoint::answering(move |request| {
        let host = request.header("host").unwrap().to_owned();
        log.lock().unwrap().push((request.path.clone(), request.header("x-handset").map(str::to_owned)));
        Response::new(200, "text/html", format!("http://{host}/next http://files.example.com/next"))
    });
    let provider = Folder::new().serve(&["qpass", "--content", &content]);
    let link = format!("{LINK}&mine=1&QPROMO=SPRING&QCPP=https%3A%2F%2Fexample.com%2F&QPUR=9&choice=confirm");
    let (_, body) = fetch_with(&provider.url, &link, "x-up-calling-line-id: 2065550100\r\nx-handset: flip\r\n", None);
    assert_eq!(body, format!("{}/next http://files.example.com/next", provider.url));
    let (path, handset) = asked.lock().unwrap().remove(0);
    let names: Vec<_> = path.split(['?', '&']).map(|pair| pair.split('=').next().unwrap()).collect();
    assert_eq!(
        names.join(" "),
        "/content/ringtone QVPID QMERCHANTNAME QSHORTCODE QCAMPAIGNID QPUR QAC QBUYERID QPURID QDUR mine"
    );
    assert_eq!(handset.as_deref(), Some("flip"));
}

#[test]
fn text_in_a_link_stays_text() {
    let provider = Folder::new().serve(&["qpass"]);
    let get =
        |rest: &str| fetch_with(&provider.url, &format!("{LINK}{rest}"), "x-up-calling-line-id: 2065550100\r\n", None);
    let (_, page) = get("&QDESC=%3Cscript%3E&a%22%3E=%22%3E%3Cscript%3E");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"), "{page}");
    let (head, _) = get("&choice=cancel&QCPP=https://example.com/%0D%0Ax-added:%201");
    assert!(head.contains("location: https://example.com/%0D%0Ax-added:%201"), "{head}");
    assert!(get("&choice=cancel&QCPP=javascript:alert(1)").0.contains(" 400 "));
}

#[test]
fn validate_takes_a_link() {
    let validate = |query: &str| Folder::new().run(&["validate", &format!("https://buy.example.com/{query}")]);
    validate("?QVPID=tune&QQTY=2&mine=1").exits(0).says("qpass link: valid");
    validate("tunes/bells.html").exits(0);
    validate("?QVPID=tune&QQTY=2&QPROMO=SPRING").exits(1).says("QPROMO does not belong");
    validate("tunes/bells.html?QQTY=2").exits(1).says("QVPID is missing");
    validate(&format!("?QVPID=tune&QDESC={}", "a".repeat(61))).exits(1).says("at most 60");
    validate("?other=1").exits(2).says("no parameter of a known protocol");
}

fn with_tls(folder: &Folder, name: &str, certificates: &str) -> String {
    let tls = format!(
        "[target.tls]\nca = \"{certificates}/ca.pem\"\ncert = \"{certificates}/client.pem\"\nkey = \"{certificates}/client.key\"\n\n[target.services]"
    );
    folder.write(
        &format!("{name}.toml"),
        std::fs::read_to_string(profile(name)).unwrap().replace("[target.services]", &tls),
    );
    format!("{name}.toml")
}

#[test]
fn any_protocol_runs_over_tls_and_qpass_needs_its_certificate() {
    for (protocol, only) in [("qpass", "*/{valid/buy,wire/buy/*certificate}"), ("activate-here", "*/valid/order")] {
        let folder = Folder::new();
        let served = folder.serve(&[protocol, "--tls", "--tls-dir", "tls"]);
        let check = ["check", "--profile", &with_tls(&folder, protocol, "tls"), "--url", &served.url, "--only", only];
        folder.run(&check).exits(0).says(if protocol == "qpass" {
            "Conforms: 3 passed ("
        } else {
            "Conforms: 1 passed ("
        });
        folder.run(&["check", "--profile", &profile(protocol), "--url", &served.url]).exits(2).says("does not trust");
    }
}

#[test]
fn a_merchant_is_known_by_subject_and_issuer() {
    let folder = Folder::new();
    drop(["own", "other"].map(|name| folder.serve(&["qpass", "--tls", "--tls-dir", name])));
    let profile = with_tls(&folder, "qpass", "own");
    let check = |clients: &[&str], only| {
        let served = folder
            .serve(&[&["qpass", "--tls", "--cert", "own/server.pem", "--key", "own/server.key"], clients].concat());
        folder.run(&["check", "--profile", &profile, "--url", &served.url, "--only", only])
    };
    // The other client has the same names, as a renewed certificate would.
    check(&["--client-ca", "own/ca.pem", "--client-cert", "other/client.pem"], "*/valid/buy").exits(0);
    check(&["--client-ca", "own/ca.pem", "--client-cert", "own/server.pem"], "*/valid/buy")
        .exits(2)
        .says("got       63010");
    check(&["--client-ca", "other/ca.pem"], "*/valid/buy").exits(2).says("HTTP 403");
    check(&[], "*/buy/*certificate").exits(1).says("client-certificate").says("2 failed");
}
