//! libxml2 holds the generated messages to the exported schemas.

use std::collections::BTreeMap;
use std::sync::Mutex;

use wireproof::{NoResponse, Protocol, Request, Response, Target};

use crate::support::{Folder, Ran, in_repository};

struct Recorder<T>(T, Mutex<Vec<Vec<u8>>>);

impl<T: Target> Target for Recorder<T> {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        let response = self.0.exchange(request)?;
        self.1.lock().unwrap().extend([request.body.clone(), response.body.clone()]);
        Ok(response)
    }
}

/// Saves each valid bare message of a whole run, and returns the files by the message's name.
fn save_valid_messages(folder: &Folder, name: &str) -> BTreeMap<String, Vec<String>> {
    let protocol = Protocol::load(name).unwrap();
    let recorder = Recorder(protocol.reference().unwrap(), Mutex::default());
    assert!(protocol.check(&recorder).conforms());
    let mut files = BTreeMap::<_, Vec<_>>::new();
    for (index, body) in recorder.1.into_inner().unwrap().into_iter().enumerate() {
        let Ok(validation) = protocol.validate(&body) else { continue };
        let message = validation.message.strip_prefix(&format!("{name} ")).filter(|message| !message.contains(' '));
        if let Some(message) = message.filter(|_| validation.problems.is_empty() && validation.unsettled == 0) {
            folder.write(&format!("{index}.xml"), body);
            files.entry(message.to_owned()).or_default().push(format!("{index}.xml"));
        }
    }
    files
}

/// The complaints of xmllint.
fn xmllint(folder: &Folder, option: &str, schema: &str, files: &[String]) -> Vec<String> {
    let ran = Ran::of(folder.program("xmllint", &["--noout", "--nonet", option, schema]).args(files));
    let complaints: Vec<_> = ran
        .err
        .lines()
        .filter(|line| line.contains("error") && !line.contains("network entity") && !line.contains("I/O"))
        .map(str::to_owned)
        .collect();
    assert_eq!(complaints.is_empty(), ran.code == 0, "{}", ran.err);
    complaints
}

#[test]
fn valid_mcafee_messages_pass_the_exported_xsd_and_invalid_ones_do_not() {
    let folder = Folder::new();
    folder.run(&["export", "xsd", "mcafee", "--out", "."]).exits(0).says("request.xsd");
    let messages = save_valid_messages(&folder, "mcafee");
    assert_eq!(Vec::from_iter(messages.keys()), ["download-request", "reply", "request"]);
    for (message, files) in messages {
        let complaints = xmllint(&folder, "--schema", &format!("{message}.xsd"), &files);
        assert_eq!(complaints[..complaints.len().min(5)], [""; 0]);
    }
    let purchase = std::fs::read_to_string(in_repository("corpus/mcafee/valid/purchase.xml")).unwrap();
    for (old, new) in [("Alder", "Abcdefghijklmnopqrstu"), ("Birch", "Bi%rch"), ("\"PD\"", "\"XX\""), (" ID=", " NO=")]
    {
        folder.write("bad.xml", purchase.replace(old, new));
        assert!(!xmllint(&folder, "--schema", "request.xsd", &["bad.xml".into()]).is_empty(), "{new}");
    }
}

#[test]
fn valid_activate_here_messages_pass_the_exported_dtds_and_an_invalid_one_does_not() {
    let folder = Folder::new();
    folder.run(&["export", "dtd", "activate-here", "--out", "."]).exits(0);
    let root = regex::Regex::new(r"<(\w+Request)\b").unwrap();
    let mut requests = 0;
    for files in save_valid_messages(&folder, "activate-here").into_values() {
        let Some(root) = root.captures(&folder.read(&files[0])).map(|found| found[1].to_owned()) else { continue };
        // A DTD fixes the order of elements, which the guide does not, and one case reverses it.
        let is_reversed = |file: &String| {
            let text = String::from_utf8_lossy(&std::fs::read(folder.path(file)).unwrap()).into_owned();
            text.find("<CountryCode").zip(text.find("<AuthorisationCode")).is_some_and(|(country, code)| country < code)
        };
        let files: Vec<_> = files.into_iter().filter(|file| !is_reversed(file)).collect();
        let complaints = xmllint(&folder, "--dtdvalid", &format!("{root}.dtd"), &files);
        assert_eq!(complaints[..complaints.len().min(5)], [""; 0]);
        requests += 1;
    }
    assert_eq!(requests, 14);
    let order = std::fs::read_to_string(in_repository("corpus/activate-here/valid/order.xml")).unwrap();
    folder.write("bad.xml", order.replace("<Quantity>1</Quantity>", ""));
    assert!(!xmllint(&folder, "--dtdvalid", "OrderRequest.dtd", &["bad.xml".into()]).is_empty());
}
