//! A step or a type that cannot mean what its author wrote is refused with its place, or runs rightly. None panics.

use crate::support::Folder;

const WSDL_SPEC: &str = "examples/parcels/spec";
const TOML_SPEC: &str = "specs/mcafee";

/// Loads a copy of a spec that has one more file, whose second line is `text`.
fn load_with(spec: &str, text: &str) -> crate::support::Ran {
    let folder = Folder::with_examples();
    folder.copy(TOML_SPEC);
    folder.write(&format!("{spec}/zz.toml"), format!("format = 1\n{text}\n"));
    folder.run(&["list", spec, "--only", "*/valid/*"])
}

#[test]
fn a_key_that_a_step_cannot_use_is_refused_with_its_place_and_a_remedy() {
    let (call, send, control) = ("call = 'trackParcel'", "send = 'purchase'", "control = 'expire'");
    for (spec, kind, key, error) in [
        (WSDL_SPEC, call, "concurrent = { copies = 8, others = 'done' }", "with `others` and no `expect`"),
        (WSDL_SPEC, call, "twice = 'a'", "cannot use `twice`"),
        (WSDL_SPEC, call, "damage = {}", "cannot use `damage`"),
        (WSDL_SPEC, call, "or = 'done'", "`or` has no effect without `expect`"),
        (WSDL_SPEC, call, "or_any_failure = true", "has no effect on a step that expects success"),
        (WSDL_SPEC, call, "copies = 2, proceed = ['success']", "`proceed` has no effect"),
        (WSDL_SPEC, call, "copies = 65", "copies is from 2 to 64"),
        (WSDL_SPEC, call, "send = 'a'", "cannot have both `call` and `send`"),
        (WSDL_SPEC, call, "control = 'a'", "cannot have both `control` and `call`"),
        (WSDL_SPEC, call, "record = ''", "`record` cannot be empty"),
        (WSDL_SPEC, call, "record = 'a'", "`record` has no effect outside a sequence"),
        (WSDL_SPEC, call, "violates = ''", "`violates` cannot be empty"),
        (WSDL_SPEC, call, "violates = 'length'", "put the invalid value under `mutate`"),
        (WSDL_SPEC, call, "probe = 'padded'", "`probe` has no effect on a call"),
        (WSDL_SPEC, call, "copies = 0", "expected a nonzero"),
        (TOML_SPEC, send, "times = 0", "expected a nonzero"),
        (TOML_SPEC, send, "copies = 2, concurrent = { copies = 2 }", "cannot have both `concurrent` and `copies`"),
        (TOML_SPEC, send, "fresh = true", "cannot use `fresh`"),
        (TOML_SPEC, send, "record = 'a'", "`record` has no effect outside a sequence"),
        (TOML_SPEC, send, "violates = 'length'", "cannot use `violates`"),
        (TOML_SPEC, send, "via = 'plain', probe = 'prefixes'", "`probe` has no effect"),
        (TOML_SPEC, send, "concurrent = { copies = 2 }, proceed = [1000]", "`proceed` has no effect"),
        (TOML_SPEC, send, "or_any_failure = true", "has no effect on a step that expects success"),
        (TOML_SPEC, control, "send = 'purchase'", "cannot have both `control` and `send`"),
        (TOML_SPEC, control, "spoil = { id = 'a' }", "cannot use `mutate`; give the action's parameters under `with`"),
        (TOML_SPEC, control, "via = 'plain'", "a `control` step cannot use `via`"),
    ] {
        load_with(spec, &format!("scenarios.own.steps = [{{ {kind}, {key} }}]"))
            .exits(2)
            .says("zz.toml:2:")
            .says(error);
    }

    let action = "actions.own.step = { send = 'purchase', expect = 'new-customer' }";
    load_with(TOML_SPEC, action).exits(2).says("zz.toml:2:").says("an action cannot use `expect`");
}

#[test]
fn a_scenario_is_played_as_written_though_its_id_is_like_a_derived_case_s() {
    let folder = Folder::with_examples();
    let step = "{ call = 'trackParcel', with = { parcelId = 'nope' }, expect = 'unknown-parcel' }";
    for id in ["valid/own", "field/own", "wire/own", "state/parcel/own"] {
        folder.write(&format!("{WSDL_SPEC}/zz.toml"), format!("format = 1\nscenarios.'{id}'.steps = [{step}]\n"));
        folder.run(&["check", WSDL_SPEC, "--only", "*/own"]).says("1 passed");
    }
    load_with(WSDL_SPEC, "scenarios.''.steps = [{ call = 'trackParcel' }]").exits(2).says("cannot be empty");
}

#[test]
fn copies_of_a_call_in_a_scenario_are_all_sent() {
    let folder = Folder::with_examples();
    let steps = "scenarios.race.steps = [{ call = 'bookParcel', copies = 8, expect = 'done' }]";
    folder.write(&format!("{WSDL_SPEC}/zz.toml"), format!("format = 1\n{steps}\n"));
    folder.run(&["check", WSDL_SPEC, "--only", "*/race", "--report", "har=r.har"]).exits(0);
    assert!(folder.json("r.har")["log"]["entries"].as_array().unwrap().len() >= 8);
}

#[test]
fn an_edited_finding_is_refused_with_its_step() {
    let folder = Folder::with_examples();
    for (step, error) in [
        (r#""record": """#, "at /scenario/steps/0/record: `record` cannot be empty"),
        (r#""twice": "a""#, "at /scenario/steps/0/twice: a `call` step cannot use"),
    ] {
        let finding = format!(
            r#"{{"format": 1, "protocol": "{WSDL_SPEC}", "scenario": {{"steps": [{{"call": "trackParcel", {step}}}]}},
                "id": "Parcels/own", "verdict": "fail", "rules": [], "detail": ""}}"#
        );
        folder.write("f.json", finding);
        folder.run(&["replay", "f.json"]).exits(2).says("f.json").says(error);
    }
}

#[test]
fn a_type_with_no_least_length_or_no_allowed_character_can_be_fuzzed() {
    let no_digit =
        "charset = 'digits', restricted = { event-shape = ['0', '1', '2', '3', '4', '5', '6', '7', '8', '9'] }";
    for limits in ["min_chars = 0", "min_chars = 0, max_chars = 1", no_digit] {
        let folder = Folder::new();
        folder.copy("specs/qpass");
        folder.copy("specs/qpass-merchant");
        folder.edit("specs/qpass/notification.toml", "event-text = {}", &format!("event-text = {{ {limits} }}"));
        let ran = folder.run(&["fuzz", "specs/qpass-merchant", "--cases", "300", "--seed", "1"]).never_says("panicked");
        assert!(ran.code == 0 || (ran.code == 1 && limits != "min_chars = 0"), "{ran:?}");
    }
}
