//! `init`: the profile and the spec that it writes can be run as they are.

use crate::assert_golden;
use crate::contract::{CRASH, PARCELS, defects};
use crate::support::Folder;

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
fn what_init_writes_can_be_run_and_corrected() {
    let folder = Folder::with_examples();
    let served = folder.serve(&["examples/parcels/faulty"]);
    folder.run(&["list", PARCELS]).says("bookParcel/parcelId -> cancelParcel/parcelId (delete)");
    folder.run(&["init", PARCELS]).exits(0);
    folder.run(&["list", "--profile=wireproof.toml"]).exits(0).says("Parcels/valid/bookParcel");
    folder.run(&["explain", "Parcels/valid/bookParcel", "--profile=wireproof.toml"]).exits(0);
    let check = || folder.run(&["check", "--profile=wireproof.toml", "--url", &served.url, "--report=json=r.json"]);

    // With no link to it, nothing reads a parcel back.
    folder.edit("Parcels-spec/contract.toml", "\"trackParcel/parcelId\"", "# ");
    check().exits(1);
    assert_eq!(defects(&folder), [CRASH]);

    folder.edit("Parcels-spec/contract.toml", "\"cancelParcel/parcelId\"", "\"cancelParcel/parcelID\"");
    check().exits(2).says("contract.toml:").says("parcelId");
}
