//! End-to-end tests: they drive the binary, against servers of their own on loopback.

mod check;
mod endpoint;
#[path = "../support.rs"]
mod support;
mod tools;

use support::Folder;

impl Folder {
    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }
}

/// Pins terminal output, less what differs from run to run.
fn assert_golden(name: &str, text: &str) {
    let masks = [
        (r"in \d+\.\d+s", "in [time]"),
        (r"\b(Wp|wp|Rf|Pw7)[a-z0-9]{9,}", "[fresh]"),
        (r"127\.0\.0\.1:\d+", "[address]"),
    ];
    let masked = masks.iter().fold(text.to_owned(), |text, (pattern, mask)| {
        regex::Regex::new(pattern).unwrap().replace_all(&text, *mask).into_owned()
    });
    insta::with_settings!({
        snapshot_path => support::in_repository("snapshots/terminal"),
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, { insta::assert_snapshot!(name, masked) });
}
