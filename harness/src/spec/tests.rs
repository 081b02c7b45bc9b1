use indexmap::IndexMap;

use super::*;

/// The error from loading McAfee's spec with one text changed in one file.
fn error_after(file: &str, old: &str, new: &str) -> String {
    let mut files = Files::find("mcafee").unwrap();
    let source =
        files.tables.iter_mut().chain([&mut files.default_profile]).find(|it| it.name.ends_with(file)).unwrap();
    assert!(source.text.contains(old), "{old}");
    source.text = source.text.replacen(old, new, 1);
    let changed = source.text.clone();
    let error = Spec::from_files(files, None).unwrap_err().to_string();
    let line: usize = error.split(':').nth(1).and_then(|line| line.parse().ok()).expect(&error);
    assert!(error.starts_with(&format!("specs/mcafee/{file}:")), "{error}");
    format!("{error}\n{}", changed.lines().nth(line - 1).unwrap())
}

#[test]
fn a_broken_spec_or_profile_is_refused_with_file_line_and_cause() {
    for (file, old, new, cause, on_line) in [
        ("types.toml", "max_chars = 20", "max_char = 20", "did you mean `max_chars`", "max_char "),
        ("types.toml", "min_chars = 8", "min_chars = 80", "no value fits", "min_chars = 80"),
        ("types.toml", "min = 1, max = 12", "min = 13, max = 12", "no value fits", "card-month"),
        ("types.toml", "values = \"countries\"", "values = \"country\"", "unknown list `country`", "values"),
        ("types.toml", "\".{13,19}\"", "\"(\"", "regex", "pattern"),
        ("types.toml", "format = 1", "format = 2", "format = 1", "format = 2"),
        ("messages.toml", "type = \"partner-id\"", "type = \"partnerid\"", "did you mean `partner-id`", "partnerid"),
        (
            "messages.toml",
            "part = \"tablet\"",
            "part = \"header\"\nmax_count = 0",
            "no count is at least 1",
            "parts.item",
        ),
        ("messages.toml", "{ action = [\"CD\"] }", "{ acton = [\"CD\"] }", "did you mean `action`", "parts.item.key"),
        ("rules-orders.toml", "codes = [5002]", "codes = [5003]", "unknown code `5003`", "5003"),
        ("matrices.toml", "\"cancel-again\"", "\"cancel-agian\"", "did you mean `cancel-again`", "agian"),
        ("matrices.toml", "\"paid-new/nothing-stored\"", "\"paid-new/no\"", "unknown matrix row", "paid-new/no"),
        ("requests.toml", "\"$email\"", "\"$emial\"", "did you mean `email`", "emial"),
        ("requests.toml", "[requests.cancel]", "[requests.cancel", "", "[requests.cancel"),
        ("profile.toml", "partner_id", "partner", "did you mean `partner_id`", "partner ="),
        ("profile.toml", "plain = \"/", "plian = \"/", "did you mean `plain`", "plian"),
        ("profile.toml", "\"immediate\"", "\"${WIREPROOF_NEVER_SET}\"", "WIREPROOF_NEVER_SET is not set", "cancel"),
        ("profile.toml", "8082848688909294", "80", "must be 8 bytes", "tripledes_iv"),
    ] {
        let error = error_after(file, old, new);
        assert!(error.contains(cause) && error.lines().last().unwrap().contains(on_line), "{error}");
    }
}

#[test]
fn the_profile_that_init_writes_loads() {
    for spec in crate::testing::SPECS.iter() {
        let source = Source { name: "wireproof.toml".into(), text: crate::export::profile::render(spec) };
        let profile = Spec::from_files(spec.files.clone(), Some(&source)).unwrap().profile;
        let theirs = spec.profile.fixtures.iter().filter(|(name, _)| !spec.is_ours(name));
        assert_eq!(
            profile.fixtures,
            theirs.map(|(name, value)| (name.clone(), value.clone())).collect::<IndexMap<_, _>>()
        );
    }
}
