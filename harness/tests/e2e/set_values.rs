//! A value from `--set` or `[values]` is used, in requests or in the mock's replies, or else it is named.

use crate::fixtures::one_operation_wsdl::{NAME, document, holder};
use crate::support::{Folder, Ran};

const MIXED: &str = "<xs:element name='note'><xs:complexType mixed='true'>\
    <xs:sequence><xs:any minOccurs='0'/></xs:sequence></xs:complexType></xs:element>";

fn sample(folder: &Folder, setting: &str) -> Ran {
    folder.run(&["sample", "s.wsdl", "--set", setting])
}

/// The replies that a mock with these arguments gives to `check`.
fn replies(folder: &Folder, args: &[&str]) -> Vec<String> {
    let served = folder.serve(&[&["s.wsdl"], args].concat());
    folder.run(&["check", "s.wsdl", "--url", &served.url, "--report=har=r.har", "--seed=1"]).exits(0);
    let har = folder.json("r.har");
    let responses = har["log"]["entries"].as_array().unwrap().iter().map(|it| &it["response"]);
    let texts = responses.filter(|it| it["status"] == 200).map(|it| it["content"]["text"].as_str().unwrap().to_owned());
    let texts = Vec::from_iter(texts);
    assert!(texts.len() > 3, "{texts:?}");
    texts
}

#[test]
fn xml_is_the_content_of_an_open_element() {
    let request = [&holder("query", "<xs:any/>"), MIXED, "<xs:element name='data'/>"].concat();
    let folder = document(&request, NAME, "");
    let xml = "<q:Where xmlns:q='urn:example:q' field='q:size'>7</q:Where>";
    for name in ["query", "note", "data"] {
        sample(&folder, &format!("{name}={xml}")).exits(0).says(&format!("<{name}>{xml}</{name}>"));
        sample(&folder, &format!("{name}=<a><b></a>")).exits(2).says(&format!("`{name}`")).says("line 1, column 7");
    }
    sample(&folder, "note=see <b>this</b> now").exits(0).says("<note>see <b>this</b> now</note>");
    sample(&folder, "note=1 < 2").exits(0).says("<note>1 &lt; 2</note>");
    sample(&folder, "query=<?xml version='1.0'?><All/>").exits(0).says("<query><All/></query>");
    sample(&folder, "query=all").exits(2).says("`query` names Get/query, which holds XML and no text");
}

#[test]
fn xml_can_be_all_that_a_message_holds() {
    let folder = document("<xs:any processContents='lax'/>", NAME, "");
    sample(&folder, "Get=<All/>").exits(0).says("><All/></ns1:Get>");
    folder.run(&["check", "s.wsdl", "--strict", "--set", "Get=<All/>"]).exits(0);
}

#[test]
fn a_value_that_no_request_takes_is_refused_or_warned_of() {
    let folder = document(&holder("owner", NAME), "<xs:element name='total' type='xs:int'/>", "");
    for (key, cause) in [("owner", "holds only elements"), ("buyer/name", "matches no"), ("total", "in any request")] {
        folder.run(&["check", "s.wsdl", "--set", &format!("{key}=1")]).exits(2).says(&format!("`{key}`")).says(cause);

        folder.write("p.toml", format!("format = 1\nprotocol = 's.wsdl'\n[values]\n'{key}' = '1'\n"));
        let served = folder.serve(&["s.wsdl"]);
        folder.run(&["check", "--profile", "p.toml", "--url", &served.url]).exits(0).says("warning").says(cause);
    }
}

/// `url`, below more optional levels than a sample has, and in the second arm of a choice.
fn far_down() -> String {
    let choice = "<xs:choice><xs:element name='id' type='xs:int'/>
        <xs:sequence><xs:element name='url' type='xs:anyURI'/></xs:sequence></xs:choice>";
    (0..12).fold(choice.to_owned(), |inner, _| holder("more", &inner).replacen('>', " minOccurs='0'>", 1))
}

#[test]
fn a_whole_path_brings_a_field_into_a_request() {
    let (folder, path) = (document(&far_down(), NAME, ""), format!("Get/{}url", "more/".repeat(12)));
    sample(&folder, "url=urn:example:far").exits(0).says("is in no sample").says(&path);
    sample(&folder, &format!("{path}=urn:example:far")).exits(0).says("<url>urn:example:far<").never_says("warning");
}

#[test]
fn a_set_value_is_in_every_reply_of_the_mock() {
    let note = MIXED.replace("<xs:any ", "<xs:any processContents='lax' ");
    let folder = document(NAME, &format!("{NAME}{note}{}", far_down()), "");
    let args = ["--vary-codes", "--set=name=Fixed", "--set=url=urn:example:next", "--set=note=<b>hi</b>"];
    for reply in replies(&folder, &args) {
        for wanted in ["<name>Fixed<", "<url>urn:example:next<", "<note><b>hi</b><"] {
            assert!(reply.contains(wanted), "no {wanted} in {reply}");
        }
    }
}

#[test]
fn the_mock_refuses_a_value_that_it_cannot_serve() {
    let folder = document(NAME, "<xs:element name='total' type='xs:int'/>", "");
    let serve = |setting| folder.run(&["serve", "s.wsdl", "--set", setting, "--", "true"]);
    serve("total=many").exits(2).says("`total` makes the reply of Get invalid");
    serve("name=a").exits(2).says("`name` matches no element or attribute in any reply");
}

#[test]
fn a_profiles_values_for_requests_stay_out_of_replies() {
    let folder = document(NAME, &format!("{NAME}<xs:element name='total' type='xs:int'/>"), "");
    folder.write("p.toml", "format = 1\nprotocol = 's.wsdl'\n[values]\nname = 'Caller'\ntotal = 41\n");
    for reply in replies(&folder, &["--profile", "p.toml"]) {
        assert!(reply.contains("<total>41<") && !reply.contains("Caller"), "{reply}");
    }
}
