//! A model in Rhai: as an exact oracle, and when it is itself at fault.

use crate::contract::{defects, styles};
use crate::limits::capped;
use crate::support::Folder;

const LOCKERS: &str = "examples/lockers/model.rhai";
const PARCELS: &str = "examples/parcels/spec/model.rhai";

#[test]
fn the_lockers_model_finds_faults_that_take_several_steps() {
    let judge = Folder::with_examples();
    let fuzz = |planted: Option<(&str, &str)>| {
        let folder = Folder::with_examples();
        planted.into_iter().for_each(|(old, new)| folder.edit(LOCKERS, old, new));
        let served = folder.serve(&["examples/lockers"]);
        judge.run(&["fuzz", "examples/lockers", "--url", &served.url, "--seed=1", "--cases=800", "--max-failures=1"])
    };
    fuzz(None).exits(0);

    let collected = "this.parcels[request.parcel].is_waiting = false;";
    for (old, new, shortest) in [
        // A collected parcel can be reserved again, or collected again.
        (collected, "this.parcels.remove(request.parcel);", "after reserve, collect\n"),
        (collected, "", "after reserve, collect\n"),
        // A refused reservation cancels the first one.
        (
            "rules.push(\"taken\");",
            "rules.push(\"taken\"); this.parcels[request.parcel].is_waiting = false;",
            "after reserve, reserve\n",
        ),
        // A wrong PIN shuts the locker for good.
        (
            "return \"unknown\";",
            "if parcel != () { this.parcels[request.parcel].is_waiting = false; } return \"unknown\";",
            "after reserve, collect\n",
        ),
    ] {
        fuzz(Some((old, new))).exits(1).says(shortest);
    }
}

#[test]
fn a_model_on_a_wsdl_finds_what_the_wsdl_cannot_say() {
    let folder = Folder::with_examples();
    let fuzz = |service: &str| {
        let served = folder.serve(&[service]);
        let args = ["fuzz", "examples/parcels/spec", "--url", &served.url, "--seed=1", "--cases=500", "--strict"];
        folder.run(&[&args[..], &["--report=json=r.json"]].concat())
    };
    folder.run(&["check", "examples/parcels/spec", "--strict"]).exits(0);
    fuzz("examples/parcels/spec").exits(0);

    fuzz("examples/parcels/faulty").exits(1).says("after bookParcel(");
    let rules: Vec<_> = defects(&folder).iter().map(|id| id.split('/').nth(2).unwrap().to_owned()).collect();
    for rule in ["cancelled-once", "no-crash", "reads-back", "too-heavy"] {
        assert!(rules.iter().any(|it| it == rule), "{rule} is not among {rules:?}");
    }
}

#[test]
fn a_model_judges_an_operation_that_keeps_no_records() {
    let folder = Folder::new();
    let rule = "[rules.scaled]\ndescription = 'It doubles.'\nsource = 'Guide'\nlevel = 'must'\ncodes = ['success']";
    for (name, result) in [("right", "2 * factor"), ("wrong", "2 * abs(factor)")] {
        folder.write(
            &format!("{name}/contract.toml"),
            format!("format = 1\n[contract]\nwsdl = '{}'\nreads = ['scale']\n{rule}", styles()),
        );
        let reply = format!("#{{ rules: \"scaled\", reply: #{{ point: #{{ x: {result} }} }} }}");
        folder.write(
            &format!("{name}/model.rhai"),
            format!("fn scale(it) {{ let factor = parse_int(it.factor) % 1000; {reply} }}"),
        );
    }
    let check = |service| folder.run(&["check", "right", "--url", &folder.serve(&[service]).url, "--only=*/state/*"]);
    check("right").exits(0);
    check("wrong").exits(1).says("Styles/defect/scaled/");
}

#[test]
fn a_model_s_own_error_names_its_line_and_blames_no_endpoint() {
    let service = Folder::with_examples();
    let served = service.serve(&["examples/parcels/spec"]);
    for (mistake, cause) in [
        ("let id = ;", "Unexpected"),
        ("let id = parse_int(\"x\");", "parsing"),
        ("throw \"no such case\";", "no such case"),
        ("loop {}", "over the limit of 1000000 steps"),
        ("let text = \"x\"; loop { text += text; }", "too large"),
        ("let rows = [0]; loop { rows += rows; }", "too large"),
        ("bookParcel(request);", "overflow"),
        ("if request.grams > 5000 {}", "use parse_int"),
        ("let name = request.name;", "request[\"outer/inner\"]"),
        ("import \"other\";", "import"),
        ("open_file(\"secret.txt\");", "not found"),
        ("return \"too-haevy\";", "too-heavy"),
        ("return #{ rules: \"done\", reply: #{ parcelID: 1 } };", "parcelId"),
    ] {
        let folder = Folder::with_examples();
        folder.edit(PARCELS, "fn bookParcel(request) {", &format!("fn bookParcel(request) {{ {mistake}"));
        let ran = capped(&folder, &["check", "examples/parcels/spec", "--url", &served.url, "--only=*/life-cycle"]);
        ran.exits(2).says("model.rhai:4:").says(cause).never_says("FAIL");
    }
}

#[test]
fn a_function_whose_name_is_nearly_an_operation_s_is_an_error() {
    let folder = Folder::with_examples();
    folder.edit(PARCELS, "fn trackParcel", "fn TrackParcel");
    folder.run(&["check", "examples/parcels/spec"]).exits(2).says("model.rhai:21:").says("did you mean `trackParcel`?");
}

#[test]
fn one_defect_in_a_sequence_hides_no_later_one() {
    let service = Folder::with_examples();
    service.edit(PARCELS, "speed: request.speed,", "speed: \"STANDARD\",");
    service.edit(PARCELS, "return \"cancelled-once\";", "");
    let (folder, served) = (Folder::with_examples(), service.serve(&["examples/parcels/spec"]));
    let ran = folder.run(&[
        "check",
        "examples/parcels/spec",
        "--url",
        &served.url,
        "--only=*/life-cycle",
        "--report=json=r.json",
    ]);
    let found = defects(&folder).join(" ");
    assert!(found.contains("/cancelled-once/") && found.contains("speed"), "{}", ran.out);
}

#[test]
fn a_spec_s_own_wsdl_is_no_target() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    folder.edit("examples/parcels/spec/contract.toml", "../parcels.wsdl", &format!("{}/parcels?wsdl", served.url));
    folder.run(&["check", "examples/parcels/spec", "--allow-host=127.0.0.1"]).exits(0).says("own mock");
}

#[test]
fn a_server_fault_that_a_rule_names_is_no_crash() {
    let folder = Folder::with_examples();
    folder.edit(
        "examples/parcels/spec/contract.toml",
        "[\"fault:Client\"]",
        "[{ fault = 'Server', text = 'Too heavy' }]",
    );
    folder.edit(PARCELS, "> 5000", "> 0");
    folder.run(&["check", "examples/parcels/spec", "--strict", "--only=*/speed/*"]).exits(0);
}
