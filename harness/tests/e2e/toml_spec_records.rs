//! Records that are followed through the `[links]` of a TOML spec (`examples/notes`), against a server written for it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, Ran};

const SPEC: &str = "examples/notes";
const PROTOCOL: &str = "examples/notes/protocol.toml";
const OLD_IDS: [&str; 3] = ["1", "2", "3"];

/// How a server differs from a right one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Quirk {
    None,
    StarsAreNotStored,
    TitleIsCut,
    EditChangesTheNewestToo,
    RemoveKeepsTheNote,
    RefusedEditIsStored,
    IdIsGivenAgain,
    /// It is no fault, but every `Add` answers with an old note.
    AddFindsAnOldNote,
    /// Nor is this: a note's id is the slug that its client has chosen.
    SlugIsTheId,
}

/// A note's values, by element.
type Note = BTreeMap<String, String>;

struct Store {
    quirk: Quirk,
    /// The newest is the last.
    notes: Vec<Note>,
    last_id: usize,
}

fn to_xml(note: &Note) -> String {
    note.iter().map(|(name, text)| format!("<{name}>{}</{name}>", quick_xml::escape::escape(text))).collect()
}

fn is_valid(message: &str, sent: &Note) -> bool {
    let required: &[&str] = match message {
        "Add" => &["Slug", "Title", "Colour"],
        "Edit" => &["Id", "Title", "Colour"],
        "List" => &[],
        _ => &["Id"],
    };
    let fits = |(name, text): (&String, &String)| match name.as_str() {
        "Slug" => (1..=16).contains(&text.len()) && text.chars().all(|it| it.is_ascii_alphanumeric()),
        "Title" => (1..=30).contains(&text.chars().count()),
        "Colour" => ["red", "green", "blue"].contains(&text.as_str()),
        "Stars" => text.parse::<u8>().is_ok_and(|stars| (1..=5).contains(&stars)),
        _ => !text.is_empty(),
    };
    required.iter().all(|name| sent.contains_key(*name)) && sent.iter().all(fits)
}

impl Store {
    fn new(quirk: Quirk) -> Self {
        let old = |id: &str| {
            Note::from([("Id", id), ("Slug", id), ("Title", "Old")].map(|(name, text)| (name.into(), text.into())))
        };
        Self { quirk, notes: OLD_IDS.map(old).into(), last_id: OLD_IDS.len() }
    }

    fn add(&mut self, mut note: Note) -> Result<String, &'static str> {
        if self.notes.iter().any(|it| it["Slug"] == note["Slug"]) {
            return Err("TAKEN");
        }
        self.last_id += 1;
        let id = match self.quirk {
            Quirk::AddFindsAnOldNote => return Ok("<Id>2</Id>".into()),
            Quirk::IdIsGivenAgain => (self.notes.len() + 1).to_string(),
            Quirk::SlugIsTheId => note["Slug"].clone(),
            _ => self.last_id.to_string(),
        };
        note.insert("Id".into(), id.clone());
        match self.quirk {
            Quirk::StarsAreNotStored => drop(note.remove("Stars")),
            Quirk::TitleIsCut => drop(note.insert("Title".into(), note["Title"].chars().take(20).collect())),
            _ => {}
        }
        self.notes.push(note);
        Ok(format!("<Id>{id}</Id>"))
    }

    /// What goes inside the reply, or the code of a refusal.
    fn answer(&mut self, message: &str, sent: Note) -> Result<String, &'static str> {
        let index = self.notes.iter().rposition(|it| it.get("Id") == sent.get("Id")).ok_or("UNKNOWN");
        if !is_valid(message, &sent) {
            if let (Quirk::RefusedEditIsStored, Ok(index), Some(title)) = (self.quirk, index, sent.get("Title")) {
                self.notes[index].insert("Title".into(), title.clone());
            }
            return Err("INVALID");
        }
        match message {
            "Add" => return self.add(sent),
            "Get" => return Ok(to_xml(&self.notes[index?])),
            "List" => {
                return Ok(self.notes.iter().rev().take(20).map(|it| format!("<Note>{}</Note>", to_xml(it))).collect());
            }
            "Edit" => {
                self.notes[index?].extend(sent.clone());
                if let Some(newest) = self.notes.last_mut().filter(|_| self.quirk == Quirk::EditChangesTheNewestToo) {
                    newest.insert("Title".into(), sent["Title"].clone());
                }
            }
            "Remove" if self.quirk == Quirk::RemoveKeepsTheNote => _ = index?,
            "Remove" => drop(self.notes.remove(index?)),
            _ => return Err("INVALID"),
        }
        Ok(String::new())
    }
}

/// The name of a request's root, and its values.
fn parse(body: &[u8]) -> Option<(String, Note)> {
    let document = roxmltree::Document::parse(str::from_utf8(body).ok()?).ok()?;
    let value =
        |it: roxmltree::Node| (it.tag_name().name().to_owned(), it.text().unwrap_or_default().trim().to_owned());
    let root = document.root_element();
    Some((value(root).0, root.children().filter(|it| it.is_element()).map(value).collect()))
}

fn serve(quirk: Quirk) -> (String, Arc<Mutex<Store>>) {
    let store = Arc::new(Mutex::new(Store::new(quirk)));
    let shared = store.clone();
    let url = endpoint::answering(move |request| {
        let answer =
            parse(&request.body).ok_or("INVALID").and_then(|(root, sent)| shared.lock().unwrap().answer(&root, sent));
        let (code, content) = answer.map_or_else(|code| (code, String::new()), |content| ("OK", content));
        Response::new(200, "text/xml", format!("<Result code='{code}'>{content}</Result>"))
    });
    (url, store)
}

fn notes_folder() -> Folder {
    let folder = Folder::new();
    folder.copy(SPEC);
    folder
}

/// It sends no preflight, as that would leave the note of the request `add` behind.
fn check_state(folder: &Folder, url: &str, more: &[&str]) -> Ran {
    folder.run(&[&["check", SPEC, "--url", url, "--only", "*/state/*", "--strict", "--no-preflight"], more].concat())
}

fn fuzz_sequences(folder: &Folder, url: &str) -> Ran {
    let sequences = ["--only=*/fuzz/sequence", "--cases=40", "--seed=1", "--strict", "--no-preflight"];
    folder.run(&[&["fuzz", SPEC, "--url", url], &sequences[..]].concat())
}

fn holds_only_the_old_notes(store: &Mutex<Store>) -> bool {
    store.lock().unwrap().notes == Store::new(Quirk::None).notes
}

#[test]
fn a_right_service_passes_and_is_left_as_it_was() {
    let (folder, (url, store)) = (notes_folder(), serve(Quirk::None));
    check_state(&folder, &url, &["--report=json=r.json"]).exits(0);
    let report = folder.json("r.json");
    for name in ["life-cycle", "deletes", "ids/at-once", "add/at-max", "edit/often", "edit/refused"] {
        let mut cases = report["cases"].as_array().unwrap().iter();
        let case = cases.find(|it| it["id"] == format!("notes/state/add/{name}")).unwrap();
        assert_eq!(case["verdict"], "pass", "{case}");
    }
    fuzz_sequences(&folder, &url).exits(0).says("in 40 cases").never_says("no sequences");
    assert!(holds_only_the_old_notes(&store));

    folder.run(&["check", SPEC, "--url", &url, "--strict"]).exits(0);
}

#[test]
fn check_finds_each_planted_fault() {
    for (quirk, summary) in [
        (Quirk::StarsAreNotStored, "After add, stars is lost"),
        (Quirk::TitleIsCut, "After add, title is cut to 20 characters"),
        (Quirk::EditChangesTheNewestToo, "edit on another record changes title"),
        (Quirk::RemoveKeepsTheNote, "get still gives a record as it was, after remove"),
        (Quirk::RefusedEditIsStored, "A refused edit changes title"),
        (Quirk::IdIsGivenAgain, "add issues an id"),
    ] {
        check_state(&notes_folder(), &serve(quirk).0, &[]).exits(1).says(summary);
    }
}

#[test]
fn fuzz_finds_a_fault_and_its_finding_replays_until_it_is_fixed() {
    for (quirk, rule) in [
        (Quirk::StarsAreNotStored, "reads-back"),
        (Quirk::EditChangesTheNewestToo, "own-record"),
        (Quirk::RemoveKeepsTheNote, "deleted-is-gone"),
    ] {
        let (folder, (faulty, _)) = (notes_folder(), serve(quirk));
        fuzz_sequences(&folder, &faulty).exits(1).says(rule);

        let findings = folder.files(".wireproof/findings", "json");
        let finding = findings
            .iter()
            .find(|it| folder.read(it).contains(&format!("/defect/{rule}/")))
            .unwrap_or_else(|| panic!("{findings:?}"));
        let replay = |url: &str| folder.run(&["replay", finding, "--url", url, "--strict"]);
        replay(&faulty).exits(1).says(rule);
        replay(&serve(Quirk::None).0).exits(0);
    }
}

#[test]
fn a_create_that_may_give_an_old_record_is_not_followed() {
    let (folder, (url, store)) = (notes_folder(), serve(Quirk::AddFindsAnOldNote));
    check_state(&folder, &url, &["--report=json=r.json"]);
    assert!(folder.read("r.json").contains("add gives the same id twice"));
    assert!(holds_only_the_old_notes(&store));
}

#[test]
fn a_read_only_run_follows_no_record() {
    let (folder, (url, store)) = (notes_folder(), serve(Quirk::None));
    check_state(&folder, &url, &["--read-only"]);
    folder.run(&["fuzz", SPEC, "--url", &url, "--cases=40", "--read-only"]);
    assert_eq!(store.lock().unwrap().last_id, OLD_IDS.len());
}

#[test]
fn an_id_that_the_client_chooses_is_new_for_each_record() {
    let (folder, (url, store)) = (notes_folder(), serve(Quirk::SlugIsTheId));
    folder.write(PROTOCOL, folder.read(PROTOCOL).replace("\"add/id\"", "\"add/Request/slug\""));
    check_state(&folder, &url, &[]).exits(0);
    assert!(store.lock().unwrap().last_id > 50 && holds_only_the_old_notes(&store));
}

#[test]
fn a_rule_that_the_spec_defines_as_a_must_fails_the_run() {
    let (folder, (url, _)) = (notes_folder(), serve(Quirk::RemoveKeepsTheNote));
    let check = || folder.run(&["check", SPEC, "--url", &url, "--only", "*/deletes"]);
    check().exits(0);
    folder.edit(
        PROTOCOL,
        "[rules]",
        "[rules]\ndeleted-is-gone = { description = 'Gone.', source = 'Notes', level = 'must' }",
    );
    check().exits(1);
}

#[test]
fn a_spec_without_links_has_no_such_case() {
    let folder = notes_folder();
    folder.run(&["list", SPEC]).exits(0).says("notes/state/").says("link: add/id -> list/notes/id (list)");
    folder.write(PROTOCOL, folder.read(PROTOCOL).split("[links]").next().unwrap());
    folder.run(&["list", SPEC]).exits(0).never_says("notes/state/").never_says("reads-back");
}

#[test]
fn a_bad_link_is_refused_at_its_line() {
    const GOOD: &str = r#""get/id" = { from = "add/id", role = "read" }"#;
    for (key, from, role, cause) in [
        ("gett/id", "add/id", "read", "unknown request `gett`"),
        ("get/idd", "add/id", "read", "unknown field of get `idd`"),
        ("get/id", "add/number", "read", "unknown field of result `number`"),
        ("get", "add/id", "read", "write `get` as REQUEST/FIELD"),
        ("list/notes", "add/id", "list", "`notes` holds other fields"),
        ("get/id", "add/id", "create", "a link starts at what creates"),
        ("add/slug", "add/id", "delete", "can only be an update"),
        ("get/id", "add/Request/title", "read", "must give `title` a variable from [fresh]"),
    ] {
        let folder = notes_folder();
        let line = folder.read(PROTOCOL).lines().position(|it| it == GOOD).unwrap() + 1;
        folder.edit(PROTOCOL, GOOD, &format!(r#""{key}" = {{ from = "{from}", role = "{role}" }}"#));
        folder.run(&["list", SPEC]).exits(2).says(&format!("protocol.toml:{line}:")).says(cause);
    }
}
