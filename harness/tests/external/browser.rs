//! The pages that we write, in headless Chromium.

use crate::support::{Folder, Ran, profile};
use crate::{endpoint, python};

#[test]
fn a_buy_link_is_clicked_through() {
    let folder = Folder::new();
    let served = folder.serve(&["qpass"]);
    python(&folder, "browse.py", &["link", &served.url])
        .exits(0)
        .says("'<b>Bells'")
        .says("'$1.99'")
        .says("QPUR=1&QAC=INITIAL")
        .says("QPUR=0&QAC=SUBSEQUENT");
}

#[test]
fn the_html_report_filters_its_cases_and_runs_nothing_from_the_endpoint() {
    let hostile = "52050</responseCode><responseMessage>&lt;img src=x onerror=alert(1)&gt;&lt;script&gt;alert(1)&lt;/script&gt;&#127;";
    let url = endpoint::changing("qpass", move |_, mut response| {
        let pattern = regex::Regex::new(r"52040</responseCode>\s*<responseMessage>").unwrap();
        response.body = pattern.replace(&String::from_utf8_lossy(&response.body), hostile).as_bytes().into();
        response
    });
    let folder = Folder::new();
    let check = ["check", "--profile", &profile("qpass"), "--url", &url, "--only", "*/{valid,care/single-charge}/*"];
    folder
        .run(&[&check[..], &["--report", "html=r.html", "--report", "junit=r.xml", "--report", "json=r.json"]].concat())
        .exits(1);
    let expected = format!(
        "Does not conform\non a phone's first screen: True\nscrolls sideways: False\n\
         1 failing cell, 1 script\nmarkup is text: True\n3 of {}\n1 visible\n",
        folder.json("r.json")["cases"].as_array().unwrap().len()
    );
    assert_eq!(python(&folder, "browse.py", &["report", "r.html"]).exits(0).out, expected);
    Ran::of(&mut folder.program("xmllint", &["--xpath", "count(//failure)", "r.xml"])).exits(0).says("3");
}
