//! Real clients against `serve`.

use crate::gateways::{PASSWORD, WSSE};
use crate::support::{Folder, Ran, in_repository, profile};
use crate::{endpoint, python};

#[test]
fn zeep_buys_and_downloads_from_the_mcafee_wsdls() {
    let folder = Folder::new();
    let served = folder.serve(&["--profile", &profile("mcafee")]);
    let corpus = in_repository("corpus/mcafee/valid");
    let ran = python(&folder, "zeep_mcafee.py", &[&served.url, corpus.to_str().unwrap()]).exits(0);
    assert_eq!(ran.out, "Soap11Binding 1000\nSoap11Binding 1000\nSoap12Binding 1000\n");
}

#[test]
fn zeep_buys_and_refunds_from_the_qpass_wsdls_over_tls() {
    let folder = Folder::new();
    let served = folder.serve(&["qpass", "--tls", "--tls-dir", "."]);
    assert_eq!(python(&folder, "zeep_qpass.py", &[&served.url]).exits(0).out, "0 1.99\n0\n63499\n");
}

#[test]
fn curl_is_let_in_with_the_client_certificate_and_refused_without() {
    let folder = Folder::new();
    let served = folder.serve(&["qpass", "--tls", "--tls-dir", "."]);
    let url = format!("{}/purchasewebservice/services/PurchaseWebServicePort", served.url);
    let body = format!("@{}", in_repository("corpus/qpass/valid/buy.xml").display());
    let post = [
        "-sS",
        "--cacert",
        "ca.pem",
        "-H",
        "SOAPAction: \"\"",
        "-w",
        "status %{http_code}",
        "--data-binary",
        &body,
        &url,
    ];
    Ran::of(&mut folder.program("curl", &post)).says("status 403");
    Ran::of(folder.program("curl", &post).args(["--cert", "client.pem", "--key", "client.key"]))
        .says("<responseCode>0<")
        .says("status 200");
}

#[test]
fn our_username_token_is_the_one_that_zeep_makes() {
    for form in ["text", "digest"] {
        let folder = Folder::new();
        folder.profile("qpass", ("", ""), &format!("{WSSE}password_type = '{form}'"));
        let saved = folder.path("sent.xml");
        let (url, _) = endpoint::behind("qpass", move |_, request| {
            std::fs::write(&saved, &request.body).err().map(|it| panic!("{it}"))
        });
        Ran::of(folder.check(&url, &["--only", "*/valid/buy"]).env("SECRET", PASSWORD)).exits(0);
        assert_eq!(python(&folder, "zeep_wsse.py", &["sent.xml", PASSWORD]).exits(0).out, "the same\n");
    }
}

#[test]
fn phps_soap_client_conforms_and_reads_every_variation() {
    let script = in_repository("harness/tests/external/soap_client.php");
    let (folder, order) = (Folder::new(), in_repository("corpus/mcafee/valid/purchase.xml"));
    for (protocol, success) in [("mcafee", "1000"), ("qpass", "0")] {
        let client = ["php", script.to_str().unwrap(), protocol, order.to_str().unwrap()];
        let ran = folder.run(&[&["serve", protocol, "--strict", "--vary", "--seed", "1", "--"], &client[..]].concat());
        ran.exits(0).says(&format!("60 times {success}\n"));
    }
}
