//! What `serve` reads and demands of a client below the message: HTTP, MIME and the envelope.
#![cfg(unix)]

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use crate::endpoint::fetch_with;
use crate::support::{Folder, Ran, Served};
use crate::validate::{ENVELOPES, SOAP_11, buy, in_soap_string, purchase};

const PURCHASE: &str = "/purchasewebservice/services/PurchaseWebServicePort";
const XML: &str = "content-type: text/xml\r\n";

/// Sends these bytes and no more, and gives all that comes back.
fn send(served: &Served, bytes: &[u8]) -> String {
    let (mut stream, mut text) = (TcpStream::connect(&served.url["http://".len()..]).unwrap(), String::new());
    stream.write_all(bytes).and_then(|()| stream.shutdown(Shutdown::Write)).unwrap();
    stream.read_to_string(&mut text).unwrap();
    text
}

fn post(path: &str, headers: &str, body: &[u8]) -> Vec<u8> {
    let head = format!(
        "POST {path} HTTP/1.1\r\nhost: a\r\nsoapaction: \"\"\r\n{headers}content-length: {}\r\n\r\n",
        body.len()
    );
    [head.as_bytes(), body].concat()
}

/// The response to one request, and the verdict on its sender as "exit code: rules that were broken".
fn judge(request: &[u8]) -> (String, String) {
    let folder = Folder::new();
    let mut served = folder.serve(&["qpass", "--report", "json=r.json"]);
    let response = send(&served, request);
    Ran::of(&mut folder.program("kill", &[&served.child.id().to_string()])).exits(0);
    let code = served.child.wait().unwrap().code().unwrap();

    let report = folder.json("r.json");
    let broken =
        report["cases"].as_array().unwrap().iter().filter(|it| it["verdict"] == "fail" || it["verdict"] == "warn");
    let names: Vec<_> = broken.map(|case| case["id"].as_str().unwrap().rsplit('/').next().unwrap()).collect();
    (response, format!("{code}: {}", names.join(" ")))
}

fn compressed<W: Write>(mut encoder: W, finish: fn(W) -> std::io::Result<Vec<u8>>) -> Vec<u8> {
    encoder.write_all(buy().as_bytes()).unwrap();
    finish(encoder).unwrap()
}

#[test]
fn what_real_clients_send_is_read() {
    use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};

    let coded = |coding| format!("{XML}content-encoding: {coding}\r\n");
    let related = "content-type: multipart/related; type=\"application/xop+xml\"; boundary=b; start=\"<r>\"; start-info=\"text/xml\"\r\n";
    let root = |encoding: &str, text: &str| {
        let head = format!(
            "Content-Type: application/xop+xml;\r\n\ttype=\"text/xml\"\r\nContent-Transfer-Encoding: {encoding}"
        );
        let attachment = "Content-ID: <a@example.com>\r\nContent-Transfer-Encoding: base64\r\n\r\nringtone";
        format!("--b\r\n{attachment}\r\n--b\r\n{head}\r\nContent-ID:\r\n <r>\r\n\r\n{text}\r\n--b--\r\n").into_bytes()
    };
    let include = "<x:Include xmlns:x='http://www.w3.org/2004/08/xop/include' href='cid:a%40example.com'/>";
    let for_gateway =
        "<soap:Header><g:P xmlns:g='urn:example' soap:mustUnderstand='1' soap:actor='urn:gateway'/></soap:Header>";
    for (headers, body) in [
        (coded("gzip"), compressed(GzEncoder::new(Vec::new(), <_>::default()), GzEncoder::finish)),
        (coded("deflate"), compressed(ZlibEncoder::new(Vec::new(), <_>::default()), ZlibEncoder::finish)),
        (coded("deflate"), compressed(DeflateEncoder::new(Vec::new(), <_>::default()), DeflateEncoder::finish)),
        // The attachment in Base64 is the start of the product's id.
        (related.into(), root("binary", &buy().replace("ringtone", include))),
        (related.into(), root("quoted-printable", &buy().replace('=', "=3D").replace("ring", "ri=\r\nng"))),
        (XML.into(), buy().replace("<soap:Body>", &format!("{for_gateway}<soap:Body>")).into()),
    ] {
        let (response, verdict) = judge(&post(PURCHASE, &headers, &body));
        assert!(response.contains("<responseCode>0<") && verdict == "0: ", "{headers}{response}{verdict}");
    }

    let missing = root("binary", &buy().replace("ringtone", &include.replace("cid:a", "cid:b")));
    assert!(judge(&post(PURCHASE, related, &missing)).0.contains("which is no part"));
}

#[test]
fn a_client_is_held_to_http_and_soap() {
    let whole = post(PURCHASE, XML, buy().as_bytes());
    let for_us = "<soap:Header><g:P xmlns:g='urn:example' soap:mustUnderstand='1'/></soap:Header><soap:Body>";
    for (request, verdict) in [
        (post(PURCHASE, "content-type: application/json\r\n", buy().as_bytes()), "1: soap-media-type"),
        (post(PURCHASE, "", buy().as_bytes()), "1: soap-media-type"),
        (post(PURCHASE, XML, buy().replace("<soap:Body>", for_us).as_bytes()), "1: must-understand no-success"),
        (post(PURCHASE, &format!("{XML}content-encoding: gzip\r\n"), buy().as_bytes()), "1: whole-request"),
        (whole[..whole.len() - 9].to_vec(), "1: whole-request"),
        (whole[..70].to_vec(), "1: whole-request"),
        (post(PURCHASE, XML, buy().replace("ringtone1", "unknown").as_bytes()), "0: no-success"),
    ] {
        assert_eq!(judge(&request).1, verdict);
    }

    let served = Folder::new().serve(&["mcafee"]);
    for (old, new, [cause, _]) in ENVELOPES {
        let envelope = in_soap_string(&purchase(), SOAP_11).replace(old, new);
        let request = String::from_utf8(post("/request/postrequest.asmx", XML, envelope.as_bytes())).unwrap();
        let response =
            send(&served, request.replace("\"\"", "https://Partnersvc.mcafee.com/ProcessRequestWS").as_bytes());
        assert!(response.contains(cause) && response.contains("soap:Fault") != cause.is_empty(), "{response}");
    }
}

#[test]
fn head_is_answered_and_not_judged() {
    let head = format!("HEAD {PURCHASE}?wsdl HTTP/1.1\r\nhost: a\r\n\r\nHEAD /other HTTP/1.1\r\nhost: a\r\n\r\n");
    let (response, verdict) = judge(&[head.into_bytes(), post(PURCHASE, XML, buy().as_bytes())].concat());
    assert!(
        response.starts_with("HTTP/1.1 200") && !response.contains("definitions") && verdict == "0: ",
        "{response}"
    );
}

#[test]
fn the_wsdl_gives_the_address_that_a_proxy_was_asked_for() {
    let served = Folder::new().serve(&["qpass"]);
    for (headers, origin) in [
        ("forwarded: for=192.0.2.1;proto=https;host=\"example.com:8443\", host=inner\r\n", "https://example.com:8443"),
        (
            "x-forwarded-proto: https\r\nx-forwarded-host: example.com\r\nx-forwarded-prefix: /qa/\r\n",
            "https://example.com/qa",
        ),
        ("x-forwarded-host: example.com\r\nx-forwarded-port: 81\r\n", "http://example.com:81"),
    ] {
        assert!(
            fetch_with(&served.url, PURCHASE, headers, None).1.contains(&format!("location=\"{origin}{PURCHASE}\""))
        );
    }
}

#[test]
fn a_query_in_a_services_path_tells_services_apart() {
    let folder = Folder::new();
    folder.run(&["init", "qpass", "--out", "p.toml"]).exits(0);
    let paths = regex::Regex::new(r#"(?m)^(?:# )?(purchase|srm|buy_link|control) = "/.*$"#).unwrap();
    let with_queries = |found: &regex::Captures| {
        format!(
            "{0} = \"/{1}?to={0}\"",
            &found[1],
            if matches!(&found[1], "purchase" | "srm") { "soap" } else { &found[1] }
        )
    };
    folder.write("p.toml", &*paths.replace_all(&folder.read("p.toml"), with_queries));
    let served = folder.serve(&["--profile", "p.toml"]);
    Ran::of(&mut folder.check(&served.url, &["--strict", "--skip", "*/{field,wire}/*"]))
        .exits(0)
        .never_says("is not offered");
}

#[test]
fn codes_and_spelling_vary_apart() {
    let order = post("/request/postrequest.aspx", XML, purchase().replace("Alder", "%").as_bytes());
    for (flag, expected) in [("--vary-codes", [true, false]), ("--vary-spelling", [false, true])] {
        let served = Folder::new().serve(&["mcafee", flag, "--seed", "1"]);
        let replies: String = (0..40).map(|_| send(&served, &order)).collect();
        assert_eq!([replies.contains("2001") && replies.contains("2002"), replies.contains("<!--")], expected);
    }
}

#[test]
fn the_codes_that_a_client_never_met_are_listed() {
    let client = "\"$0\" check mcafee --url \"$WIREPROOF_URL\" --only '*/valid/purchase' >/dev/null";
    let ran =
        Folder::new().run(&["serve", "mcafee", "--", "sh", "-c", client, env!("CARGO_BIN_EXE_wireproof")]).exits(0);
    let codes = ran.out.split_once("never drew this code\n").unwrap().1.lines().next().unwrap();
    assert!(codes.contains("5002") && !codes.contains("1000"), "{codes}");
}

#[test]
fn our_own_probes_of_legal_xml_keep_to_soap() {
    let client =
        "\"$0\" check mcafee --url \"$WIREPROOF_URL\" --only '*/wire/download/{comments,prefixes,optional-header}@*'";
    let serve = ["serve", "mcafee", "--strict", "--", "sh", "-c", client, env!("CARGO_BIN_EXE_wireproof")];
    Folder::new().run(&serve).exits(0);
}
