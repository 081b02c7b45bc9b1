//! End-to-end tests: they drive the binary, against servers of their own on loopback.

mod addressing;
mod architecture;
mod auth;
mod awkward;
mod blind_spots;
mod check;
mod ci_logs;
mod client;
mod client_wire;
mod contract;
mod contract_limits;
mod contract_safety;
mod datapack;
mod defects;
#[path = "../endpoint.rs"]
mod endpoint;
mod environment;
mod example;
#[path = "../faults.rs"]
mod faults;
mod fetching;
mod fuzz;
mod gate;
#[path = "../gateways.rs"]
mod gateways;
mod har;
mod harm;
mod hiding;
mod imports;
mod lax_services;
mod limits;
mod manual;
mod model_limits;
mod models;
mod network;
mod one_operation;
mod open_content;
mod orders;
mod outputs;
mod plan;
mod preflight;
mod preflight_defects;
mod products;
mod qpass;
mod reach;
mod reference;
mod released;
mod safety;
mod schema_limits;
mod senders;
mod set_values;
mod signals;
mod sketch;
mod soap_shapes;
mod spec_mistakes;
mod stored;
#[path = "../support.rs"]
mod support;
mod toolkit_types;
mod tools;
mod toy;
mod trouble;
mod unfolding_limits;
mod unselected_cases;
mod unsupported;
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
