//! End-to-end tests: they drive the binary, against servers of their own on loopback.

mod addressing;
mod architecture;
mod auth;
mod baselines;
mod case_selection;
mod check;
mod ci_logs;
mod client;
mod client_rules;
mod client_wire;
mod contract;
mod contract_fetching;
mod contract_limits;
mod data_safety;
mod data_safety_generated;
mod datapack;
mod defect_grouping;
#[path = "../endpoint.rs"]
mod endpoint;
mod environment_variables;
mod expiry_and_long_ids;
mod explain;
#[path = "../faults.rs"]
mod faults;
mod fixtures;
mod fuzz;
#[path = "../gateways.rs"]
mod gateways;
mod har;
mod http_replies;
mod imports;
mod init;
mod limits;
mod manual;
mod model_limits;
mod models;
mod open_content;
mod outages;
mod output_paths;
mod plan_and_progress;
mod preflight;
mod preflight_defects;
mod product_lists;
mod proxies_and_connections;
mod qpass;
mod races;
mod reach;
mod redaction;
mod released;
mod released_b569a39;
mod replay;
mod reports;
mod schema_limits;
mod set_values;
mod signals;
mod snapshots;
mod soap_shapes;
mod spec_mistakes;
mod spec_reference;
#[path = "../support.rs"]
mod support;
mod target_guards;
mod terminal;
mod toml_spec_post;
mod toml_spec_records;
mod toml_spec_soap;
mod toolkit_types;
mod unfolding_limits;
mod unselected_cases;
mod unsupported_operations;
mod untrusted_contracts;
mod validate;
mod waits;
mod xsd;

/// Pins terminal output, less what differs from run to run.
fn assert_golden(name: &str, text: &str) {
    let masks = [
        (r"in \d+\.\d+s", "in [time]"),
        (r"\b(Wp|Xp|wp|Rf|Pw7)[a-z0-9]{9,}", "[fresh]"),
        (r"127\.0\.0\.1:\d+", "[address]"),
        (r"--profile \S+", "--profile [path]"),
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
