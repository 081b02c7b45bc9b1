//! A hostile contract gets a right answer or a clear refusal, within bounded memory.

use crate::limits::capped;
use crate::support::Folder;

/// A WSDL whose operations each take and give an element of the type `T`.
fn wsdl(types: &str, operations: usize) -> String {
    let each = |inner: &str| repeated(0..operations, |it| format!("<operation name='op{it}'>{inner}</operation>"));
    format!(
        "<definitions targetNamespace='urn:h' xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:t='urn:h' \
         xmlns:s='http://schemas.xmlsoap.org/wsdl/soap/' xmlns:xs='http://www.w3.org/2001/XMLSchema'><types>\
         <schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:h'>{types}<element name='op' type='t:T'/>\
         </schema></types><message name='m'><part name='p' element='t:op'/></message><portType name='P'>{}</portType>\
         <binding name='B' type='t:P'><s:binding transport='http://schemas.xmlsoap.org/soap/http'/>{}</binding>\
         <service name='H'><port name='B' binding='t:B'><s:address location='http://example.com/h'/></port></service>\
         </definitions>",
        each("<input message='t:m'/><output message='t:m'/>"),
        each("<input><s:body use='literal'/></input><output><s:body use='literal'/></output>"),
    )
}

fn repeated(range: std::ops::Range<usize>, one: impl Fn(usize) -> String) -> String {
    range.map(one).collect()
}

fn holding(name: &str, content: &str) -> String {
    format!("<complexType name='{name}'><sequence>{content}</sequence></complexType>")
}

fn restricted(name: &str, facets: &str) -> String {
    format!("<simpleType name='{name}'><restriction base='string'>{facets}</restriction></simpleType>")
}

fn with_facets(facets: &str) -> String {
    restricted("S", facets) + &holding("T", "<element name='a' type='t:S'/>")
}

fn with_pattern(pattern: &str) -> String {
    with_facets(&format!("<pattern value='{pattern}'/>"))
}

/// `T` and then `levels` types, each of which holds the next twice.
fn doubling(levels: usize) -> String {
    let two = |of: usize| format!("<element name='a' type='t:N{of}'/><element name='b' type='t:N{of}'/>");
    let inner = repeated(0..levels, |it| holding(&format!("N{it}"), &two(it + 1)));
    holding("T", &two(0)) + &inner + &restricted(&format!("N{levels}"), "")
}

/// Each has the exit code of `sample`, and something that it says. Its cases are derived too.
fn assert_all(rows: &[(String, i32, &str)]) {
    let folder = Folder::new();
    for (types, code, words) in rows {
        folder.write("h.wsdl", wsdl(types, 1));
        capped(&folder, &["sample", "h.wsdl"]).exits(*code).says(words);
        capped(&folder, &["list", "h.wsdl"]).exits(0);
    }
}

#[test]
fn types_that_go_on_and_on() {
    let derived = |name: &str, base: usize| {
        format!(
            "<complexType name='{name}'><complexContent><extension base='t:D{base}'/></complexContent></complexType>"
        )
    };
    let chain =
        holding("D0", "") + &repeated(0..10_000, |it| derived(&format!("D{}", it + 1), it)) + &derived("T", 10_000);
    let group = |it: usize| {
        format!(
            "<group name='G{}'><sequence>{}</sequence></group>",
            it + 1,
            format!("<group ref='t:G{it}'/>").repeat(2)
        )
    };
    let groups =
        "<group name='G0'><sequence><element name='a'/></sequence></group>".to_owned() + &repeated(0..60, group);
    let union =
        |it: usize| format!("<simpleType name='U{}'><union memberTypes='t:U{it} t:U{it}'/></simpleType>", it + 1);
    assert_all(&[
        (chain, 2, "over the limit of 128 levels"),
        (holding("T", "<element name='a' type='t:T'/>"), 2, "requires itself"),
        (groups + &holding("T", "<group ref='t:G60'/>"), 2, "over the limit of 100000 particles"),
        (
            restricted("U0", "") + &repeated(0..60, union) + &holding("T", "<element name='a' type='t:U60'/>"),
            2,
            "over the limit of 1000",
        ),
        (doubling(60), 2, "endless"),
        (doubling(20), 2, "over the limit of 10000 elements"),
        (doubling(8), 0, "<b>sample"),
    ]);
}

#[test]
fn counts_and_widths() {
    let nested = |bounds: &str| {
        holding(
            "T",
            &format!("<sequence {bounds}><sequence {bounds}><element name='a' {bounds}/></sequence></sequence>"),
        )
    };
    let attributes = repeated(0..50_000, |it| format!("<attribute name='a{it}'/>"));
    assert_all(&[
        (nested("maxOccurs='5000000'"), 0, "<a "),
        (nested("minOccurs='1000' maxOccurs='5000000'"), 2, "over the limit of 10000 elements"),
        (
            holding("T", &repeated(0..12_000, |it| format!("<element name='a{it}' minOccurs='0'/>"))),
            2,
            "over the limit of 10000 elements",
        ),
        (format!("<complexType name='T'>{attributes}</complexType>"), 2, "over the limit of 1000 attributes"),
        (with_facets("<minLength value='4000000000'/>"), 2, "holds at least 4000000000"),
    ]);
}

#[test]
fn huge_patterns() {
    let counted =
        repeated(0..100, |it| restricted(&format!("S{it}"), &format!(r"<pattern value='\w{{1,{}}}'/>", 200 + it)));
    let fields = repeated(0..100, |it| format!("<element name='a{it}' type='t:S{it}'/>"));
    assert_all(&[
        (with_pattern("((a{1000}){1000}){1000}"), 2, "does not match"),
        (with_pattern(&repeated(0..200_000, |it| format!("w{it}|"))), 0, "over the limit of 20000 bytes"),
        (with_pattern(&format!("{}a{}", "(".repeat(5000), ")".repeat(5000))), 0, "is not checked"),
        (with_pattern(r"(\w{1,900}\p{L}{1,900}){1,9}"), 0, "<a>sample"),
        (counted + &holding("T", &fields), 0, "<a99>"),
    ]);
}

#[test]
fn documents_and_their_imports() {
    let (folder, plain) = (Folder::new(), holding("T", ""));
    let sample = |text: String| {
        folder.write("h.wsdl", text);
        capped(&folder, &["sample", "h.wsdl", "op0"])
    };
    let including = |name: &str, more: &str| {
        format!("<schema xmlns='http://www.w3.org/2001/XMLSchema'><include schemaLocation='{name}'/>{more}</schema>")
    };
    let importing = |name: &str| wsdl(&format!("<include schemaLocation='{name}'/>{plain}"), 1);

    folder.write("one.xsd", including("two.xsd", ""));
    folder.write("two.xsd", including("./one.xsd", ""));
    sample(importing("one.xsd").replace("<types>", "<import namespace='urn:h' location='h.wsdl'/><types>")).exits(0);

    (0..1100).for_each(|it| folder.write(&format!("{it}.xsd"), including(&format!("{}.xsd", it + 1), "")));
    sample(importing("0.xsd")).says("over the limit of 1000 files");
    let padding = " ".repeat(15 << 20);
    (0..5).for_each(|it| folder.write(&format!("{it}.xsd"), including(&format!("{}.xsd", it + 1), &padding)));
    sample(importing("0.xsd")).says("over the limit");

    let entities = repeated(1..40, |it| format!("<!ENTITY e{it} '&e{0};&e{0};'>", it - 1));
    sample(format!("<!DOCTYPE d [<!ENTITY e0 'x'>{entities}]>{}", wsdl("&e39;", 1)))
        .exits(2)
        .says("an entity may have");
    sample(wsdl(&"<sequence>".repeat(100_000), 1)).exits(2).says("over the limit of 128 levels");
    sample(wsdl(&plain, 20_001)).exits(2).says("over the limit of 20000 operations");
    let overloaded =
        regex::Regex::new("name='op[0-9]+'").unwrap().replace_all(&wsdl(&plain, 101), "name='op'").into_owned();
    sample(overloaded).exits(2).says("over the limit of 100 operations with one name");
    sample(wsdl(&padding.repeat(2), 1)).exits(2).says("over the limit");
}
