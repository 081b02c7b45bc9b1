//! The commands that judge no endpoint.

use crate::assert_golden;
use crate::support::{Folder, Ran, in_repository};

pub fn purchase() -> String {
    std::fs::read_to_string(in_repository("corpus/mcafee/valid/purchase.xml")).unwrap()
}

fn faulty_purchase() -> String {
    purchase().replace("Alder", "Abcdefghijklmnopqrstu").replace("Birch", "Bi%rch").replace(" QTY=\"1\"", "")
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

#[test]
fn explain_knows_rules_cases_and_codes() {
    let folder = Folder::new();
    let ids = ["5002", "mcafee/country-repaired", "mcafee/field/purchase/firstname/over-max"];
    assert_golden("explain", &ids.map(|id| folder.run(&["explain", id]).exits(0).out).join("\n"));
    folder.run(&["explain", "one-trail"]).exits(2).says("did you mean `one-trial`");
    folder.run(&["list", "mcafee"]).exits(0).says(ids[2]).says("not specifiable: the query service");
}

#[test]
fn init_writes_a_profile_that_works_and_overwrites_nothing() {
    let folder = Folder::new();
    folder.run(&["init", "mcafee"]).exits(0);
    assert_golden("init", &folder.read("wireproof.toml"));
    let served = folder.serve(&["--profile", "wireproof.toml"]);
    folder.run(&["check", "--profile", "wireproof.toml", "--url", &served.url, "--only", "*/valid/*"]).exits(0);
    folder.write("wireproof.toml", "mine");
    folder.run(&["init", "mcafee"]).exits(2).says("exists already");
    assert_eq!(folder.read("wireproof.toml"), "mine");
}

#[test]
fn explain_knows_fields_and_the_words_of_the_output_and_suggests_only_what_is_close() {
    let folder = Folder::new();
    folder.run(&["explain", "FIRSTNAME"]).exits(0).says("at most 20 characters");
    for word in
        ["defect", "twin", "flaky", "exchanges", "over-max", "soap", "purchase", "fixture", "KNOWN", "preflight"]
    {
        folder.run(&["explain", word]).exits(0);
    }
    folder.run(&["explain", "banana"]).exits(2).never_says("did you mean");
    folder.run(&["check", "salesforce"]).exits(2).never_says("did you mean").says("qpass-merchant");
    folder.run(&["init"]).exits(2).says("mcafee").says("Tech Data Activate Here");
}

#[test]
fn a_selection_is_listed_and_one_that_matches_nothing_gets_a_glob_that_would() {
    let folder = Folder::new();
    let listed = folder.run(&["list", "mcafee", "--only", "*/purchase/firstname/*", "--skip", "*@*"]).exits(0).out;
    assert!(listed.lines().count() > 9 && listed.lines().all(|id| id.starts_with("mcafee/field/purchase/firstname/")));

    for (wrong, right) in
        [("firstname", "*/firstname/*"), ("mcafee/valid", "mcafee/valid/*"), ("*/fristname/*", "*/firstname/*")]
    {
        for command in ["list", "check"] {
            folder.run(&[command, "mcafee", "--only", wrong]).exits(2).says(&format!("--only '{right}' would match"));
        }
    }
}
