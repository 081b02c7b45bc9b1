//! A service that is tested from its WSDL alone: each style, the mock, the verdicts and the ids of defects.

use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, in_repository};

pub const PARCELS: &str = "examples/parcels/parcels.wsdl";
pub const CRASH: &str = "Parcels/defect/no-crash/bookParcel/recipient/phone+speed";
const CUT: &str = "Parcels/defect/reads-back/parcel/recipient/name";

pub fn styles() -> String {
    in_repository("corpus/wsdl/styles.wsdl").display().to_string()
}

pub fn envelope(status: u16, body: &str) -> Response {
    let open = "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body>";
    Response::new(status, "text/xml", format!("{open}{body}</s:Body></s:Envelope>"))
}

pub fn fault(code: &str, text: &str) -> Response {
    envelope(500, &format!("<s:Fault><faultcode>s:{code}</faultcode><faultstring>{text}</faultstring></s:Fault>"))
}

/// The ids of the defects in `r.json`, in order.
pub fn defects(folder: &Folder) -> Vec<String> {
    let all = folder.json("r.json")["defects"].as_array().unwrap().clone();
    let mut ids: Vec<_> = all.iter().map(|it| it["id"].as_str().unwrap().to_owned()).collect();
    ids.sort();
    ids
}

#[test]
fn each_style_has_valid_samples() {
    let (folder, wsdl) = (Folder::new(), styles());
    folder.run(&["sample", &wsdl, "--out", "out"]).exits(0).says("wrote 9 files");
    folder.run(&["validate", "--protocol", &wsdl, "--strict", "out"]).exits(0);

    let requests =
        ["measure", "notify", "scale", "scale-2", "sort"].map(|it| folder.read(&format!("out/{it}.request.xml")));
    crate::assert_golden("wsdl-samples", &requests.concat());
}

#[test]
fn each_style_passes_against_its_mock_over_http() {
    let folder = Folder::new();
    let served = folder.serve(&[&styles(), "--vary"]);
    let url = format!("{}/styles?wsdl", served.url);
    folder.run(&["check", &url, "--strict", "--seed=1", "--report=har=r.har"]).exits(0).says("HTTP binding");
    folder.run(&["fuzz", &url, "--strict", "--seed=1", "--cases=400"]).exits(0);

    let (cases, sent) = (folder.run(&["list", &url]).out, folder.read("r.har"));
    assert!(cases.contains("Styles/valid/measure@Bare12\n") && !cases.contains("/absent@"), "{cases}");
    for wanted in ["application/soap+xml", "<wsa:MessageID", "urn:example:byPoint"] {
        assert!(sent.contains(wanted), "{wanted}");
    }
}

#[test]
fn an_encoded_reply_is_read_through_its_references() {
    let reply = |x: &'static str, target: &'static str| {
        let body = format!(
            "<r:sortResponse xmlns:r='urn:example:rpc'><points href='#all'/></r:sortResponse>\
             <multiRef id='all'><item href='#{target}'/></multiRef><multiRef id='p'><x>{x}</x><label>a</label></multiRef>"
        );
        let url = endpoint::answering(move |_| envelope(200, &body));
        Folder::new().run(&["check", &styles(), "--url", &url, "--only", "*/valid/sort"])
    };
    reply("1", "p").exits(0);
    reply("one", "p").exits(1).says("x is \"one\", not an integer");
    reply("1", "q").exits(1).says("refers to #q");
}

#[test]
fn what_cannot_be_tested_is_named() {
    let folder = Folder::with_examples();
    folder.write("new.wsdl", "<description xmlns='http://www.w3.org/ns/wsdl'/>");
    folder.run(&["check", "new.wsdl"]).exits(2).says("WSDL 2.0");

    let policy = "<Policy xmlns='http://www.w3.org/ns/ws-policy'>\
        <SymmetricBinding xmlns='http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702'/></Policy><soap:binding";
    folder.edit(PARCELS, "<soap:binding", policy);
    folder.run(&["check", PARCELS]).exits(0).says("demands signed or encrypted messages");
}

#[test]
fn the_mock_echoes_repeats_itself_and_names_a_violation() {
    let folder = Folder::with_examples();
    let request = folder.run(&["sample", PARCELS, "bookParcel"]).exits(0).out.replace("Sample", "Alder");
    let answer = |options: &[&str], request: &str| {
        endpoint::fetch(&folder.serve(&[&[PARCELS], options].concat()).url, "/parcels", Some(request))
    };

    let (status, reply) = answer(&["--seed=1"], &request);
    assert!(status == 200 && reply.contains(">Alder<"), "{reply}");
    assert_eq!(answer(&["--seed=1"], &request).1, reply);
    assert_ne!(answer(&["--seed=2"], &request).1, reply);

    let (status, refusal) = answer(&[], &request.replace(">US<", ">USA<"));
    assert!(status == 500 && refusal.contains(":Client<") && refusal.contains("recipient/country"), "{refusal}");
    let track = folder.run(&["sample", PARCELS, "trackParcel"]).out;
    assert!(answer(&["--errors=100%"], &track).1.contains("unknownParcel"));
}

#[test]
fn a_defect_has_one_id_in_check_fuzz_shards_and_replay() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    let url = format!("{}/parcels?wsdl", served.url);
    let run = |args: &[&str]| folder.run(&[&[args[0], &url, "--seed=1"], &args[1..]].concat());

    run(&["check", "--report=json=r.json", "--report=html=r.html"]).exits(1);
    assert_eq!(defects(&folder), [CRASH, CUT]);
    assert!(["cancelParcel", "enumeration"].iter().all(|it| folder.read("r.html").contains(it)));
    for finding in folder.files(".wireproof/findings", "json") {
        folder.run(&["replay", &finding, "--url", &url]).exits(1).says("still failing");
    }

    run(&["fuzz", "--cases=500", "--report=json=r.json"]).exits(1);
    assert_eq!(defects(&folder), [CRASH, CUT]);

    run(&["check", "--shard=1/2", "--report=json=1.json"]);
    run(&["check", "--shard=2/2", "--report=json=2.json"]);
    folder.run(&["report", "1.json", "2.json", "--report=json=r.json"]).exits(1);
    assert_eq!(defects(&folder), [CRASH, CUT]);

    run(&["check", "--baseline=known.toml", "--update-baseline"]).exits(0);
    run(&["check", "--baseline=known.toml"]).exits(0).says("2 known defects");
}

#[test]
fn a_snapshot_shows_a_reply_that_has_drifted() {
    let folder = Folder::with_examples();
    let check = |more: &[&str]| {
        let served = folder.serve(&["examples/parcels/spec"]);
        folder.run(&[&["check", PARCELS, "--url", &served.url, "--only=*/valid/*", "--snapshots=s"], more].concat())
    };
    check(&["--update-snapshots"]).exits(0);
    check(&[]).exits(0);
    folder.edit("examples/parcels/spec/model.rhai", "phone: request[\"recipient/phone\"],", "");
    check(&[]).exits(1).says("phone");
}

#[test]
fn a_service_that_validates_nothing_is_told_so_once_for_each_kind() {
    let reply = "<distance xmlns='urn:example:styles'>1</distance>";
    let url = endpoint::answering(move |_| envelope(200, reply));
    let ran = Folder::new().run(&["check", &styles(), "--url", &url, "--only", "*/field/measure/*"]).exits(0);
    assert_eq!(ran.out.matches("`required` is not enforced").count(), 1, "{}", ran.out);
}

#[test]
fn a_run_in_which_nothing_succeeds_has_no_verdict() {
    let (folder, url) = (Folder::with_examples(), endpoint::answering(|_| fault("Client", "Unknown account")));
    folder.run(&["check", PARCELS, "--url", &url]).exits(2).says("Unknown account").says("--set");
    folder.run(&["check", PARCELS, "--url", &url, "--set=grams=abc"]).exits(2).says("grams is \"abc\"");
}

#[test]
fn a_deliberate_fault_that_does_not_fit_is_shown_beside_the_crash() {
    let (folder, url) = (Folder::with_examples(), endpoint::answering(|_| fault("Server", "Not Found")));
    let entry = "deliberate_faults = [{ fault = 'Server', text = 'not found' }]";
    folder.write("p.toml", format!("format = 1\nprotocol = '{PARCELS}'\n{entry}\n"));
    let ran = crate::support::Ran::of(&mut folder.check(&url, &["--no-preflight", "--only=*/valid/trackParcel"]));
    ran.says("in the same letter case: SOAP fault Server").says("not found");
}

#[test]
fn a_contract_reads_the_same_as_windows_saves_it() {
    let (folder, text) = (Folder::new(), std::fs::read_to_string(styles()).unwrap());
    let declared = |encoding: &str| text.replace("utf-8", encoding).replace('\n', "\r\n");
    let utf_16 = format!("\u{feff}{}", declared("utf-16")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&declared("windows-1252")).0.into_owned();

    let wanted = folder.run(&["sample", &styles(), "measure"]).exits(0).says("métre").out;
    for bytes in [format!("\u{feff}{}", declared("utf-8")).into_bytes(), utf_16, legacy] {
        folder.write("saved.wsdl", bytes);
        assert_eq!(folder.run(&["sample", "saved.wsdl", "measure"]).exits(0).out, wanted);
    }
}
