//! Activate Here's datapack and DTDs.

use crate::endpoint::fetch;
use crate::support::Folder;
use crate::validate::validate;

#[test]
fn a_datapack_reads_the_same_however_a_spreadsheet_saved_it() {
    let folder = Folder::new();
    let served = folder.serve(&["activate-here"]);
    let clean = fetch(&served.url, "/datapack/0000123456.csv", None)
        .1
        .replace("Example KeyOnly", "Žluťoučký")
        .replace("499.00", "1234.50");
    let utf16 = format!("\u{FEFF}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let legacy = encoding_rs::WINDOWS_1250.encode(&clean).0.into_owned();
    let texts = [
        clean.clone(),
        format!("\u{FEFF}{clean}"),
        clean.replace("1234.50", "1 234,50"),
        clean.replace("\r\n", "\n\t\t\n\n"),
    ];
    let mut profiles = Vec::new();
    for (index, bytes) in texts.map(String::into_bytes).into_iter().chain([utf16, legacy]).enumerate() {
        folder.write("pack.csv", bytes);
        folder.run(&["validate", "pack.csv"]).exits(0).says("activate-here datapack: valid");
        folder.run(&["init", "activate-here", "--datapack", "pack.csv", "--out", &index.to_string()]).exits(0);
        profiles.push(folder.read(&index.to_string()));
    }
    assert!(profiles[0].contains("price = \"1234.50\"") && profiles.iter().all(|profile| *profile == profiles[0]));
    for (bad, cause) in [
        (clean.replace('\t', ";"), "pack.csv:1:1: error [table] columns are separated by tabs, not by \";\""),
        (clean.replace("1234.50", "1.234,50"), "pack.csv:3:"),
    ] {
        folder.write("pack.csv", bad);
        folder.run(&["validate", "pack.csv"]).exits(1).says(cause);
        folder.run(&["init", "activate-here", "--datapack", "pack.csv"]).exits(2).says("pack.csv:");
    }
}

#[test]
fn the_reference_serves_the_dtds_that_are_exported() {
    let folder = Folder::new();
    folder.run(&["export", "dtd", "activate-here", "--out", "."]).exits(0);
    let served = folder.serve(&["activate-here"]);
    assert_eq!(fetch(&served.url, "/DTD/OrderRequest.dtd", None), (200, folder.read("OrderRequest.dtd")));
    assert_eq!(fetch(&served.url, "/DTD/Other.dtd", None).0, 404);
}

#[test]
fn a_datapack_loses_no_row_and_guesses_no_price() {
    const HEADING: &str =
        "ProductId\tManufPartNo\tBrand\tDescription\tPrice\tStock\tCategory1\tCategory2\tEAN\tStatus\tReleaseDate\n";
    let row = |number, name, price| {
        format!("710000{number}\tZX-{number}\tAcme\t{name}\t{price}\t5\tSoftware\tOffice\t\tActive\t2024-03-04\n")
    };
    let plain = row(1, "Suite", "10.00");
    for (text, code, words) in [
        (
            format!("{HEADING}{}{}{}", row(1, "\"Pro", "1.00"), row(2, "Guard", "oops"), row(3, "27\"", "3.00")),
            1,
            "d.tsv:3:1",
        ),
        (
            format!("{HEADING}{}{}", row(1, "\"Two\nlines, \"\"quoted\"\"\"", "1.00"), row(2, "Guard", "oops")),
            1,
            "d.tsv:4:1",
        ),
        (format!("{HEADING}{}", row(1, "Suite", "1,504")), 1, "\"1,504\", which is ambiguous; write 1504 or 1.504"),
        (format!("{HEADING}{}", row(1, "Suite", "1,50")), 0, "datapack: valid"),
        (format!("Price list\t\t\n\nExported\t2030-01-15\n{HEADING}{plain}"), 0, "datapack: valid"),
        (format!("Price list\n{plain}"), 0, "datapack: valid"),
        (format!("Price list\n{HEADING}{plain}").replace('\t', ";"), 1, "not by \";\""),
        (format!("{plain}{HEADING}"), 1, "a row of data stands above the heading"),
    ] {
        validate("d.tsv", text).exits(code).says(words);
    }
}
