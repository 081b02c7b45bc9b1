//! A small WSDL or message whose references would unfold to gigabytes is read, or refused, within bounded memory.

use crate::endpoint;
use crate::fixtures::wsdl_sketch::{ENCODING, Sketch, envelope, response};
use crate::limits::capped;
use crate::support::Ran;

fn repeated(count: usize, one: impl Fn(usize) -> String) -> String {
    (0..count).map(one).collect()
}

/// With so many more operations, which all take this message.
fn with_operations(sketch: Sketch, count: usize, message: &str) -> Sketch {
    let each = |input: &str| repeated(count, |it| format!("<operation name='o{it}'>{input}</operation>\n"));
    sketch
        .before("</portType>", &each(&format!("<input message='t:{message}'/>")))
        .before("</binding>", &each("<input><soap:body use='literal'/></input>"))
}

fn sample(sketch: &Sketch) -> Ran {
    capped(&sketch.saved(), &["sample", "w.wsdl", "getWind"])
}

#[test]
fn policies_that_refer_to_themselves_or_go_on_and_on() {
    let to = |id: usize| format!("<wsp:PolicyReference URI='#p{id}'/>");
    let policy = |id: usize, inner: String| format!("<wsp:Policy xml:id='p{id}'>{inner}</wsp:Policy>");
    for policies in [
        policy(0, to(0).repeat(200) + "<wsam:Addressing/>"),
        repeated(60, |it| policy(it, to(it + 1).repeat(50))) + &policy(60, "<wsam:Addressing/>".into()),
        repeated(50_000, |it| policy(it, to(it + 1) + "<wsam:Addressing/>")),
    ] {
        sample(&Sketch::new().before("<types>", &policies).before("<soap:binding", &to(0).repeat(200)))
            .exits(0)
            .says("wsa:Action");
    }
}

#[test]
fn what_many_operations_share_counts_for_each() {
    let parts = repeated(4000, |it| format!("<part name='p{it}' type='xs:int'/>"));
    let many_parts = Sketch::rpc("literal", &parts);
    let long_namespace = Sketch::rpc("literal", "").with("urn:weather", &format!("urn:{}", "w".repeat(500_000)));
    for sketch in [many_parts, long_namespace] {
        sample(&with_operations(sketch, 3000, "Out"))
            .exits(2)
            .says("with each message and binding counted for each use");
    }
}

#[test]
fn many_errors_in_a_large_file_each_have_their_place() {
    let padded = Sketch::new().before("<portType", &format!("<!--{}-->", "é\r\n".repeat(1_000_000)));
    let folder = with_operations(padded, 10_000, "Nothing").saved();
    capped(&folder, &["sample", "w.wsdl", "o9999"])
        .exits(2)
        .says("w.wsdl:1010008:25: the message Nothing is not defined");
}

#[test]
fn references_that_multiply_a_value() {
    let array = format!(
        "<xs:import namespace='{ENCODING}'/><xs:complexType name='List'><xs:complexContent><xs:restriction base='enc:Array'>\
         <xs:attribute ref='enc:arrayType' w:arrayType='t:Place[]'/></xs:restriction></xs:complexContent></xs:complexType>"
    );
    let sketch =
        Sketch::rpc("encoded", "<part name='all' type='t:List'/>").before("<xs:element name='getWind'", &array);
    let long = "w".repeat(200_000);
    for shared in [format!("<v id='v'><town>{long}</town></v>"), format!("<v id='v'><town note='{long}'/></v>")] {
        let body =
            format!("<t:getWindResponse><all>{}</all></t:getWindResponse>{shared}", "<i href='#v'/>".repeat(20_000));
        let folder = sketch.saved();
        folder.write("m.xml", envelope("", &body));
        let ran = capped(&folder, &["validate", "--protocol=w.wsdl", "m.xml"]);
        assert!(matches!(ran.code, 1 | 2), "{ran:?}");

        let url = endpoint::answering(move |_| response(200, "", &body));
        let ran = capped(&folder, &["check", "w.wsdl", "--only=*/valid/getWind", "--url", &url]);
        assert!((0..=2).contains(&ran.code) && !ran.out.contains("1 passed"), "{ran:?}");
    }
}

#[test]
fn a_long_name_around_many_values() {
    let (name, sketch) = ("n".repeat(200_000), Sketch::new().with("type='xs:int'", ""));
    let folder = sketch.saved();
    for (value, code, words) in [("<a/>", 2, "over the limit of work"), ("<t:getWind/>", 1, "town is missing")] {
        let knots = format!("<t:knots><{name}>{}</{name}></t:knots>", value.repeat(100_000));
        folder.write("m.xml", envelope("", &format!("<t:getWindResponse>{knots}</t:getWindResponse>")));
        capped(&folder, &["validate", "--protocol=w.wsdl", "m.xml"]).exits(code).says(words);
    }
}
