//! A stranger's WSDL cannot make a run contact another host, read a local file or show a credential.

use std::sync::{Arc, Mutex};

use wireproof::{Request, Response};

use crate::contract::{PARCELS, envelope, fault, styles};
use crate::endpoint;
use crate::support::{Folder, Ran};

const SCHEMA: &str = "elementFormDefault=\"qualified\">";

/// A server that keeps every request.
fn recording(answer: impl Fn(&Request) -> Response + Send + Sync + 'static) -> (String, Arc<Mutex<Vec<Request>>>) {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let kept = seen.clone();
    let url = endpoint::answering(move |request| {
        let response = answer(&request);
        kept.lock().unwrap().push(request);
        response
    });
    (url, seen)
}

#[test]
fn neither_an_address_nor_an_import_s_host_is_contacted() {
    let other = "<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:example:other'/>";
    let (folder, (elsewhere, seen)) =
        (Folder::with_examples(), recording(move |_| Response::new(200, "text/xml", other)));
    let import = format!("{SCHEMA}<xs:import namespace='urn:example:other' schemaLocation='{elsewhere}/other.xsd'/>");
    folder.edit(PARCELS, SCHEMA, &import);
    folder.edit(PARCELS, "https://parcels.example.com", &elsewhere);

    folder.run(&["check", PARCELS]).exits(0).says("--allow-host").says("own mock");
    let served = folder.serve(&[PARCELS]);
    folder.run(&["check", &format!("{}/parcels?wsdl", served.url)]).exits(0);
    assert_eq!(seen.lock().unwrap().len(), 0);

    folder.run(&["sample", PARCELS, "trackParcel", "--allow-host=127.0.0.1"]).exits(0);
    assert_eq!(seen.lock().unwrap().len(), 1);
}

#[test]
fn an_import_does_not_show_a_local_file() {
    let typed = "<private xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'/>";
    for secret in [
        typed,
        "private words",
        "<private>private words</private>",
        "<a private='words' private='words'/>",
        "<a>&private;</a>",
    ] {
        let folder = Folder::with_examples();
        folder.write("secret.xml", secret);
        folder.edit(PARCELS, SCHEMA, &format!("{SCHEMA}<xs:include schemaLocation='../../secret.xml'/>"));
        folder
            .run(&["check", PARCELS, "--only=*/valid/*", "--report=json=r.json"])
            .says("secret.xml")
            .never_says("private");
        assert!(!std::fs::read_to_string(folder.path("r.json")).unwrap_or_default().contains("private"));
    }
}

#[test]
fn a_contract_from_a_url_reads_no_file() {
    let folder = Folder::with_examples();
    let local = "<schema xmlns='http://www.w3.org/2001/XMLSchema'><element name='private' type='string'/></schema>";
    folder.write("local.xsd", local);
    let include = format!("{SCHEMA}<xs:include schemaLocation='file://{}'/>", folder.path("local.xsd").display());
    let text = folder.read(PARCELS).replace(SCHEMA, &include);
    let url = endpoint::answering(move |_| Response::new(200, "text/xml", text.clone()));
    folder.run(&["sample", &format!("{url}/?wsdl"), "trackParcel"]).says("a contract from a URL reads no file");
}

#[test]
fn an_operation_that_is_not_selected_is_never_sent() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/spec"]);
    let behind = served.url.clone();
    let (url, seen) = recording(move |request| {
        let (status, body) = endpoint::fetch(&behind, "/parcels", Some(&String::from_utf8_lossy(&request.body)));
        Response::new(status, "text/xml", body)
    });
    let count = |name: &str| seen.lock().unwrap().iter().filter(|it| endpoint::has(it, name)).count();

    for command in [&["check"][..], &["fuzz", "--cases=100"]] {
        folder
            .run(&[command, &[PARCELS, "--url", &url, "--skip=*/cancelParcel*", "--skip=*/wire/*"]].concat())
            .exits(0);
    }
    assert!(count("bookParcel") > 100 && count("cancelParcel") == 0);

    // A parcel to track would have to be booked first.
    seen.lock().unwrap().clear();
    folder.run(&["check", PARCELS, "--url", &url, "--only=*/trackParcel*"]).exits(2);
    assert!(count("trackParcel") > 0 && count("bookParcel") == 0);
}

#[test]
fn a_port_that_a_profile_switches_off_is_not_tested() {
    let folder = Folder::new();
    folder.write("p.toml", format!("format = 1\nprotocol = '{}'\n[target.services]\nEncoded = false\n", styles()));
    let served = folder.serve(&[&styles()]);
    Ran::of(&mut folder.check(&served.url, &["--only=*/valid/*", "--report=har=r.har"])).exits(0);
    assert!(folder.read("r.har").contains(":scale") && !folder.read("r.har").contains(":sort"));
}

#[test]
fn a_value_from_the_environment_is_sent_and_never_shown() {
    let (folder, secret) = (Folder::new(), "kq7Zr2Lw9Xt4");
    let url = endpoint::answering(move |request| match endpoint::has(&request, secret) {
        true => envelope(200, &format!("<distance xmlns='urn:example:styles'>{secret}</distance>")),
        false => fault("Client", "No key"),
    });
    let args = ["check", &styles(), "--url", &url, "--only=*/valid/measure", "--set=Credentials/key=${KEY}"];
    Ran::of(folder.command(&args).arg("--report=html=r.html").env("KEY", secret)).exits(1).never_says(secret);

    let saved = [folder.files(".wireproof/findings", "json"), folder.files(".wireproof/findings", "sh")].concat();
    assert!(
        saved.len() > 1 && saved.iter().chain([&"r.html".to_owned()]).all(|file| !folder.read(file).contains(secret))
    );
}

#[test]
fn a_password_is_hidden_by_its_name_and_a_spec_cannot_read_the_environment() {
    let (folder, secret) = (Folder::with_examples(), "kq7Zr2Lw9Xt4");
    folder.edit(PARCELS, "name=\"phone\"", "name=\"doorPassword\"");
    let url = endpoint::answering(|request| {
        fault("Server", if endpoint::has(&request, "kq7Z") { "kq7Zr2Lw9Xt4" } else { "" })
    });
    let check = ["check", PARCELS, "--url", &url, "--no-preflight", "--only=*/valid/bookParcel"];
    let ran = folder.run(&[&check[..], &["--set", &format!("doorPassword={secret}")]].concat());
    ran.says("${WIREPROOF_DOORPASSWORD}").never_says(secret);

    folder.write(
        "own/contract.toml",
        format!("format = 1\n[contract]\nwsdl = '../{PARCELS}'\nvalues.street = '${{HOME}}'\n"),
    );
    folder.run(&["list", "own"]).exits(2).says("contract.toml:4:").says("under [values] in a profile");
}

#[test]
fn text_from_a_contract_stays_text() {
    let folder = Folder::with_examples();
    let name = "../&lt;script&gt;$(touch pwned)`touch pwned`'&#x9b;31m";
    let text = folder.read(PARCELS).replace("<operation name=\"trackParcel\"", &format!("<operation name=\"{name}\""));
    let text = text
        .replace("\"Parcels\"><", "\"x\"><")
        .replace("<service name=\"Parcels\"", &format!("<service name=\"{name}\""));
    folder.write(PARCELS, text.replace("parcels/track", name).replace("STANDARD", name));

    folder.run(&["sample", PARCELS, "--out=deep/out"]).exits(0);
    assert_eq!((folder.files("deep/out", "xml").len(), folder.files("deep", "xml").len()), (6, 0));
    folder.run(&["init", PARCELS, "--out=deep/p.toml"]).exits(0);
    folder.run(&["list", "--profile=deep/p.toml"]).never_says("\u{9b}");

    let url = endpoint::answering(|_| envelope(200, "<wrong/>"));
    folder
        .run(&["check", PARCELS, "--url", &url, "--only=*/valid/*", "--report=html=r.html"])
        .exits(1)
        .never_says("\u{9b}");
    assert_eq!(folder.read("r.html").matches("<script").count(), 1);
    for script in folder.files(".wireproof/findings", "sh").iter().filter(|_| cfg!(unix)) {
        // Whether or not there is a curl, the shell reads every line.
        Ran::of(folder.program("sh", &["-c", "bash \"$0\"", script]).env("WIREPROOF_URL", &url));
    }
    assert!(!folder.path("pwned").exists());
}
