//! Real clients against `serve`.

use crate::support::{Folder, Ran, in_repository, profile};

fn python(folder: &Folder, script: &str, args: &[&str]) -> Ran {
    let script = in_repository("harness/tests/external").join(script);
    Ran::of(folder.program("python3", &[script.to_str().unwrap()]).args(args))
}

#[test]
fn zeep_buys_and_downloads_from_the_mcafee_wsdls() {
    let folder = Folder::new();
    let served = folder.serve(&["--profile", &profile("mcafee")]);
    let corpus = in_repository("corpus/mcafee/valid");
    let ran = python(&folder, "zeep_mcafee.py", &[&served.url, corpus.to_str().unwrap()]).exits(0);
    assert_eq!(ran.out, "Soap11Binding 1000\nSoap11Binding 1000\nSoap12Binding 1000\n");
}
