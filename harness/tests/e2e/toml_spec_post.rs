//! A TOML spec of a plain XML service (`examples/lockers`), against a server written for it.

use std::collections::HashMap;
use std::sync::Mutex;

use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, in_repository};

type Lockers = HashMap<String, Option<String>>;

/// The code, and what goes inside the reply. `measure` says how long a name is.
fn answer(text: &str, lockers: &mut Lockers, measure: fn(&str) -> usize) -> Option<(&'static str, String)> {
    let document = roxmltree::Document::parse(text).ok()?;
    let root = document.root_element();
    let field =
        |name| root.children().find(|child| child.has_tag_name(name)).map(|it| it.text().unwrap_or_default().trim());
    let parcel =
        field("Parcel").filter(|it| (1..=16).contains(&it.len()) && it.chars().all(|it| it.is_ascii_alphanumeric()))?;
    if root.has_tag_name("Collect") {
        let pin = field("Pin").filter(|pin| !pin.is_empty())?;
        let opened = lockers.get_mut(parcel).and_then(|own| own.take_if(|own| own == pin));
        return Some((if opened.is_some() { "OK" } else { "UNKNOWN" }, String::new()));
    }
    let name = field("Recipient").filter(|name| (1..=30).contains(&measure(name)))?;
    field("Size").filter(|size| ["S", "M", "L"].contains(size))?;
    field("Days").unwrap_or("1").parse::<u8>().ok().filter(|days| (1..=14).contains(days))?;
    let pin = (100_000 + lockers.len()).to_string();
    Some(match root.attribute("site")? {
        "NORTH" if lockers.contains_key(parcel) => ("TAKEN", String::new()),
        "NORTH" => {
            lockers.insert(parcel.to_owned(), Some(pin.clone()));
            ("OK", format!("<Pin>{pin}</Pin><Recipient>{}</Recipient>", quick_xml::escape::escape(name)))
        }
        _ => ("UNKNOWN", String::new()),
    })
}

fn serve(measure: fn(&str) -> usize) -> String {
    let lockers = Mutex::default();
    endpoint::answering(move |request| {
        let answered = answer(&String::from_utf8_lossy(&request.body), &mut lockers.lock().unwrap(), measure);
        let (code, content) = answered.unwrap_or(("INVALID", String::new()));
        Response::new(200, "text/xml", format!("<Result code='{code}'>{content}</Result>"))
    })
}

#[test]
fn the_lockers_example_is_validated_checked_and_fuzzed() {
    let (folder, spec) = (Folder::new(), in_repository("examples/lockers").display().to_string());
    folder
        .write("big.xml", "<Reserve site='NORTH'><Parcel>P1</Parcel><Recipient>A</Recipient><Size>XL</Size></Reserve>");
    folder
        .run(&["validate", "--protocol", &spec, "big.xml"])
        .exits(1)
        .says("Size is \"XL\", not S, M or L; expects INVALID");
    folder.run(&["check", &spec, "--strict"]).exits(0).says("against its own model only");
    folder
        .run(&["check", in_repository("examples/orders").to_str().unwrap()])
        .exits(2)
        .says("no reference implementation");
    let (right, counts_bytes) = (serve(|name| name.chars().count()), serve(str::len));
    let fuzz = |url| folder.run(&["fuzz", &spec, "--url", url, "--cases", "1000", "--seed", "1"]);
    folder.run(&["check", "--profile", &format!("{spec}/profile.toml"), "--url", &right, "--strict"]).exits(0);
    fuzz(&right).exits(0).says("in 1000 cases");
    folder.run(&["check", &spec, "--url", &counts_bytes]).exits(1).says("lockers/field/reserve/recipient/at-max-wide");
    fuzz(&counts_bytes).exits(1).says("lockers/fuzz/valid-value/reserve/recipient");
}
