//! The cases that a profile's `operations` or a glob leaves out are not derived, but a baseline and a snapshot keep them.

use crate::support::Folder;

const PARCELS: &str = "examples/parcels/parcels.wsdl";
const UNSELECTED: &str = "Parcels/field/bookParcel/grams/over-max";
const GONE: &str = "Parcels/field/bookParcel/grams/no-such-variation";

#[test]
fn a_baseline_loses_only_the_unselected_entries_that_name_no_case() {
    let folder = Folder::with_examples();
    let glob = "Parcels/field/bookParcel/*";
    folder.write("known.toml", format!("format = 1\n[known]\n'{UNSELECTED}' = 'a'\n'{GONE}' = 'b'\n'{glob}' = 'c'\n"));
    let check = ["check", PARCELS, "--only", "*/field/trackParcel/*", "--baseline", "known.toml"];
    folder.run(&check).exits(1).says(GONE).never_says(UNSELECTED).never_says(glob);

    folder.run(&[&check[..], &["--update-baseline"]].concat()).exits(0);
    let known = folder.read("known.toml");
    assert_eq!([UNSELECTED, glob, GONE].map(|it| known.contains(it)), [true, true, false], "{known}");
}

#[test]
fn an_update_of_snapshots_keeps_those_of_unselected_cases() {
    let folder = Folder::with_examples();
    let update =
        |only| folder.run(&["check", PARCELS, "--only", only, "--snapshots", "s", "--update-snapshots"]).exits(0);
    update("*/bookParcel/grams/*");
    folder.edit("s/Parcels/field.toml", "grams/at-max", "grams/no-such-variation");

    update("*/field/trackParcel/*");
    let stored = folder.read("s/Parcels/field.toml");
    assert_eq!([UNSELECTED, "trackParcel/parcelId", GONE].map(|it| stored.contains(it)), [true, true, false]);
}

#[test]
fn a_profile_leaves_out_the_cases_of_other_operations_and_a_glob_for_those_is_no_mistake() {
    let folder = Folder::with_examples();
    let served = folder.serve(&[PARCELS]);
    let target = format!("[target]\nurl = '{}'\n", served.url);
    folder.write("p.toml", format!("format = 1\nprotocol = '{PARCELS}'\noperations = ['trackParcel']\n{target}"));
    folder.run(&["check", "--profile", "p.toml", "--report", "json=r.json"]).exits(0);
    let report = folder.json("r.json");
    let ids = Vec::from_iter(report["cases"].as_array().unwrap().iter().map(|it| it["id"].as_str().unwrap()));
    assert!(ids.contains(&"Parcels/field/trackParcel/parcelId/missing"), "{ids:?}");
    assert_eq!(ids.iter().find(|id| id.contains("bookParcel")), None);

    let globs = ["--only", UNSELECTED, "--only", "*/valid/trackParcel"];
    folder.run(&[&["check", "--profile", "p.toml"], &globs[..]].concat()).exits(0).never_says("matches no case");
}
