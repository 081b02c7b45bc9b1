//! Profiles that list several products of a kind.

use crate::endpoint;
use crate::support::{Folder, in_repository};

/// For each protocol: a setting of its default profile, the same as a list, and the case for the second product.
const LISTS: [(&str, &str, &str, &str); 4] = [
    ("mcafee", r#"mobile = "101-50-mws""#, r#"mobile = ["101-50-mws", "101-51-tablets"]"#, "skus.mobile/2"),
    (
        "activate-here",
        "[fixtures.products.key_only]",
        "[[fixtures.products.key_only]]\ndistributor_id = \"777\"\nmanufacturer_id = \"ZZ-7\"\nprice = \"7.00\"\n\n[[fixtures.products.key_only]]",
        "products.key_only/2",
    ),
    (
        "qpass",
        r#"subscription = { id = "traffic", price = "4.99", path = "/traffic" }"#,
        r#"subscription = [{ id = "traffic", price = "4.99", path = "/traffic" }, { id = "news", price = "7.50" }]"#,
        "offers.subscription/2",
    ),
    (
        "qpass-merchant",
        r#"subscription = { id = "traffic" }"#,
        r#"subscription = [{ id = "traffic" }, { id = "news" }]"#,
        "offers.subscription/2",
    ),
];

fn folder_with(protocol: &str, old: &str, new: &str) -> Folder {
    let text = std::fs::read_to_string(in_repository(&format!("specs/{protocol}/profile.toml"))).unwrap();
    assert!(text.contains(old), "{old}");
    let folder = Folder::new();
    folder.write("p.toml", text.replace(old, new));
    folder
}

#[test]
fn serve_sells_every_product_of_a_list_and_check_orders_each() {
    for (protocol, old, new, case) in LISTS {
        let folder = folder_with(protocol, old, new);
        let (served, only) = (folder.serve(&["--profile", "p.toml"]), format!("*/product/{case}"));
        let check = ["check", "--profile", "p.toml", "--strict", "--url", &served.url, "--only"];
        folder.run(&[&check[..], &[&only]].concat()).exits(0).says("Conforms: 1 passed");
        folder.run(&[&check[..], &["*/valid/*"]].concat()).exits(0);
    }
}

#[test]
fn an_endpoint_that_sells_only_the_first_product_fails() {
    let (protocol, old, new, case) = LISTS[2];
    let (folder, url) = (folder_with(protocol, old, new), endpoint::changing(protocol, |_, response| response));
    let check = ["check", "--profile", "p.toml", "--url", &url, "--only", "*/{valid/subscribe,product/*}"];
    folder.run(&check).exits(1).says(&format!("FAIL qpass/product/{case}"));
}

#[test]
fn a_product_is_not_held_to_the_first_ones_price() {
    let (protocol, old, new, _) = LISTS[2];
    let folder = folder_with(protocol, old, &new.replace(r#", price = "7.50""#, ""));
    let served = folder.serve(&[protocol]);
    let check = ["check", "--profile", "p.toml", "--url", &served.url, "--only", "*/{valid/subscribe,product/*}"];
    folder.run(&check).exits(0).says("no fixture `offers.subscription#2.price`");
}
