//! `validate` on saved messages: the places of violations, long lists, recordings, envelopes and encodings.

use base64::Engine;
use serde_json::json;

use crate::assert_golden;
use crate::support::{Folder, Ran, in_repository};

pub fn buy() -> String {
    std::fs::read_to_string(in_repository("corpus/qpass/valid/buy.xml")).unwrap()
}

pub fn purchase() -> String {
    std::fs::read_to_string(in_repository("corpus/mcafee/valid/purchase.xml")).unwrap()
}

fn faulty_purchase() -> String {
    purchase().replace("Alder", "Abcdefghijklmnopqrstu").replace("Birch", "Bi%rch").replace(" QTY=\"1\"", "")
}

pub fn in_soap_string(message: &str, namespace: &str) -> String {
    let operation = format!("<requestXML>{}</requestXML>", quick_xml::escape::escape(message));
    let operation = format!("<ProcessRequestWS xmlns='https://Partnersvc.mcafee.com'>{operation}</ProcessRequestWS>");
    format!("<soap:Envelope xmlns:soap='{namespace}'><soap:Body>{operation}</soap:Body></soap:Envelope>")
}

pub const SOAP_11: &str = "http://schemas.xmlsoap.org/soap/envelope/";
pub const SOAP_12: &str = "http://www.w3.org/2003/05/soap-envelope";

pub fn validate(name: &str, bytes: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    folder.write(name, bytes);
    folder.run(&["validate", name])
}

#[test]
fn no_cap_drops_an_error_and_a_list_that_is_cut_says_so() {
    let notes = "<NOTE/>".repeat(20_000) + "<FIRSTNAME>Abcdefghijklmnop";
    validate("m.xml", purchase().replace("<FIRSTNAME>", &notes)).exits(1).says("FIRSTNAME holds at most 20");

    let items: String = (0..10_005).map(|number| format!("<ITEM SKU='s{number}' QTY='1' ACTION='XX'/>\n")).collect();
    let long = purchase().replace("<ITEMS>", &format!("<ITEMS>{items}"));
    let first_line = 1 + long[..long.find("<ITEMS>").unwrap()].matches('\n').count();
    validate("m.xml", in_soap_string(&long, SOAP_11))
        .exits(1)
        .says(&format!("m.xml:{}:", first_line + 9_999))
        .says("the list is cut: there are 5 more errors")
        .says(": 10005 errors");
}

/// A recording of a valid order, and then of these: a URL, a request's media type and body, and a response's body.
fn har(entries: &[(&str, &str, &str, &[u8])]) -> String {
    let entry = |&(url, media, sent, got): &(&str, &str, &str, &[u8])| {
        let content = json!({ "encoding": "base64", "text": base64::prelude::BASE64_STANDARD.encode(got) });
        let request =
            json!({ "url": format!("https://example.com{url}"), "postData": { "mimeType": media, "text": sent } });
        json!({ "request": request, "response": { "content": content } })
    };
    let order = purchase();
    let all: Vec<_> = [("/order", "text/xml", &*order, &b""[..])].iter().chain(entries).map(entry).collect();
    json!({ "log": { "entries": all } }).to_string()
}

#[test]
fn other_traffic_in_a_recording_is_passed_over_and_counted() {
    let fault = format!("<s:Envelope xmlns:s='{SOAP_11}'><s:Body><s:Fault/></s:Body></s:Envelope>");
    let deep = "<a>".repeat(200);
    let others: [(_, _, _, &[u8]); 8] = [
        ("/logo.png", "", "", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"),
        ("/news?source=mail&choice=2", "", "", b"<html><link rel=icon><br></html>"),
        ("/img?url=a.png&path=b&purchase=1&sessionId=2", "", "", b""),
        ("/productid.txt?x=1", "", "", b"Where to find your ProductId"),
        ("/feed", "", "", b"<rss><channel/></rss>"),
        ("/api", "application/json", "{\"a\": 1}", b"{}"),
        ("/other", "text/xml", "<ping/>", fault.as_bytes()),
        ("/deep", "text/xml", &deep, b""),
    ];
    validate("t.har", har(&others))
        .exits(0)
        .says("t.har: 1 message found, and 8 exchanges of other traffic passed over");

    let crowded: String = (0..257).map(|number| format!(" a{number}=''")).collect();
    for (entry, code, words) in [
        (
            ("/", "text/xml", &*purchase().replace("<ACCOUNT", &format!("<ACCOUNT{crowded}")), &b""[..]),
            2,
            "t.har#2/request: line",
        ),
        (("/", "text/xml", &purchase().replace("</DATA>", ""), b""), 1, "mcafee message, not well-formed"),
        (("/", "application/json", &buy(), b""), 1, "SOAP 1.1 is sent as text/xml"),
        (("/", "text/xml", &buy(), fault.as_bytes()), 1, "a Fault needs its code"),
        (("/buy?QQTY=2", "", "", b""), 1, "QVPID is missing"),
        (("/buy", "application/x-www-form-urlencoded", "QQTY=2", b""), 1, "QVPID is missing"),
    ] {
        validate("t.har", har(&[entry])).exits(code).says(words);
    }
    Folder::new()
        .run(&["validate", "https://example.com/productid.txt?source=mail"])
        .exits(2)
        .says("no parameter of a known");
}

#[test]
fn an_encoding_that_the_bytes_contradict_is_an_error_or_is_settled_and_said() {
    let text = purchase().replace("Alder", "Zoë");
    validate("m.xml", text.replace("utf-8", "utf-16")).exits(1).says("says utf-16, and the bytes are not UTF-16");
    validate("m.xml", format!("\u{FEFF}{}", text.replace("utf-8", "utf-16"))).exits(0).says("warning [encoding]");
    validate("m.xml", text.replace("utf-8", "iso-8859-1")).exits(0).says("the bytes look like UTF-8");
    validate("m.xml", format!("\u{FEFF}{text}")).exits(0).never_says("warning");
}

#[test]
fn an_internal_subset_is_said_to_be_unchecked() {
    let with = |doctype: &str| purchase().replacen("?>", &format!("?><!DOCTYPE PARTNERCONTEXT {doctype}>"), 1);
    validate("m.xml", with("[ this is no DTD ]")).exits(0).says("m.xml:1:39: warning [unchecked-dtd]");
    validate("m.xml", in_soap_string(&with("[ <!ELEMENT a ANY> ]"), SOAP_11)).exits(0).says("[unchecked-dtd]");
    validate("m.xml", with("SYSTEM 'a.dtd' [ ]")).exits(0).never_says("warning");
}

/// What to replace in an envelope, with what, and what is then wrong under SOAP 1.1 and under 1.2.
pub const ENVELOPES: [(&str, &str, [&str; 2]); 9] = [
    ("</soap:Envelope>", "<soap:Body/></soap:Envelope>", ["only one Body"; 2]),
    ("</soap:Envelope>", "<soap:Header/></soap:Envelope>", ["the Header must be the Envelope's first"; 2]),
    ("<soap:Envelope", "<!DOCTYPE soap:Envelope><soap:Envelope", ["may not have a DOCTYPE"; 2]),
    ("<soap:Body>", "<soap:Body><?mark?>", ["may not have a processing instruction"; 2]),
    ("<soap:Body>", "<soap:Body>text", ["the Body holds text"; 2]),
    ("<soap:Body>", "<soap:Header><Trace/></soap:Header><soap:Body>", ["Trace needs a namespace"; 2]),
    ("<soap:Envelope", "<!-- note --><soap:Envelope", ["", "comments only inside"]),
    ("</soap:Envelope>", "<t:T xmlns:t='urn:example'/></soap:Envelope>", ["", "T does not belong"]),
    ("<soap:Body>", "<soap:Header/><!-- note --><soap:Body>", [""; 2]),
];

#[test]
fn an_envelope_is_held_to_its_version_of_soap() {
    for (old, new, causes) in ENVELOPES {
        for (namespace, cause) in [SOAP_11, SOAP_12].into_iter().zip(causes) {
            let envelope = in_soap_string(&purchase(), namespace).replace(old, new);
            validate("m.xml", envelope).exits(i32::from(!cause.is_empty())).says(cause);
        }
    }

    let fault = |namespace: &str, content: &str| {
        format!("<s:Envelope xmlns:s='{namespace}'><s:Body><s:Fault>{content}</s:Fault></s:Body></s:Envelope>")
    };
    let (code, reason) =
        ("<s:Code><s:Value>s:Sender</s:Value></s:Code>", "<s:Reason><s:Text xml:lang='en'>no</s:Text></s:Reason>");
    validate("m.xml", fault(SOAP_11, "<faultcode>s:Client</faultcode><faultstring/>")).exits(0);
    validate("m.xml", fault(SOAP_11, "<faultcode>s:Client</faultcode>")).exits(1).says("needs its text as faultstring");
    validate("m.xml", fault(SOAP_12, &format!("{code}{reason}"))).exits(0);
    validate("m.xml", fault(SOAP_12, reason)).exits(1).says("needs its code as Code/Value");
}

#[test]
fn validate_places_every_violation_bare_and_in_an_envelope() {
    let folder = Folder::new();
    let inner = faulty_purchase().replace('<', "&lt;");
    let operation = format!(
        "<ProcessRequestWS xmlns='https://Partnersvc.mcafee.com'>\n<requestXML>{inner}</requestXML></ProcessRequestWS>"
    );
    folder.write("soap.xml", format!("<e:Envelope xmlns:e='http://schemas.xmlsoap.org/soap/envelope/'>\n<e:Body>{operation}</e:Body></e:Envelope>"));
    folder.write("bare.xml", faulty_purchase());
    folder.write("good.xml", purchase());
    folder.write("broken.xml", purchase().replace("Alder", "A & B"));
    assert_golden(
        "validate",
        &folder.run(&["validate", "good.xml", "bare.xml", "soap.xml", "broken.xml"]).exits(1).out,
    );
    let stdin = std::fs::File::open(folder.path("good.xml")).unwrap();
    Ran::of(folder.command(&["validate", "-"]).stdin(stdin)).exits(0).says("<stdin>: mcafee request: valid");
    folder.write("other.xml", "<invoice/>");
    folder
        .run(&["validate", "other.xml", "absent.xml", "good.xml"])
        .exits(2)
        .says("invoice")
        .says("absent.xml")
        .says("valid");
}

#[test]
fn validate_reads_a_file_however_it_was_saved() {
    let folder = Folder::new();
    let text = purchase().replace("Alder", "Žofie");
    let utf16 =
        format!("\u{FEFF}{}", text.replace("utf-8", "utf-16")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = |text: &str| encoding_rs::WINDOWS_1250.encode(text).0.into_owned();
    let bom = format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into_bytes();
    for bytes in [utf16, bom, legacy(&text.replace("utf-8", "windows-1250"))] {
        folder.write("saved.xml", bytes);
        folder.run(&["validate", "saved.xml"]).exits(0);
    }
    folder.write("saved.xml", legacy(&text));
    folder.run(&["validate", "saved.xml"]).exits(1).says("UTF-8");
}
