//! What Wireproof cannot do is named, is never blamed on the other side, and never leads a client to the real host.

use crate::endpoint;
use crate::fixtures::wsdl_sketch::*;

const INCLUDE: &str = "<x:Include xmlns:x='http://www.w3.org/2004/08/xop/include' href='cid:map@example.com'/>";
const PACKAGE: &str = "content-type: multipart/related; boundary=cut\r\nsoapaction: \"urn:wind\"\r\n";

fn with_mime_part() -> Sketch {
    let mime = "<m:multipartRelated xmlns:m='http://schemas.xmlsoap.org/wsdl/mime/'><m:part><soap:body use='literal'/></m:part>\
                <m:part><m:content part='map' type='image/png'/></m:part></m:multipartRelated>";
    Sketch::new()
        .with("<input><soap:body use='literal'/>", &format!("<input>{mime}"))
        .before("<part name='p' element='t:getWind'/>", "<part name='map' type='xs:base64Binary'/>")
}

/// A MIME body with an envelope, and one more part that has this id.
fn package(envelope: &str, id: &str) -> String {
    format!(
        "--cut\r\nContent-Type: text/xml\r\n\r\n{envelope}\r\n--cut\r\nContent-ID: <{id}>\r\n\r\nbytes\r\n--cut--\r\n"
    )
}

#[test]
fn a_served_wsdl_leads_to_the_mock_from_every_port() {
    let ports = "<port name='Lost' binding='t:None'><soap:address location='https://live.example.com/lost'/></port>\
                 <port name='Get' binding='t:None'><h:address xmlns:h='http://schemas.xmlsoap.org/wsdl/http/' \
                 location='net.tcp://live.example.com:808/get'/></port>";
    let reference = "<wsa:EndpointReference><wsa:Address><![CDATA[http://live.example.com/w]]></wsa:Address></wsa:EndpointReference>";
    let issuer = "<wsp:Policy><Issuer><wsa:Address><!-- old --> http://live.example.com/tokens </wsa:Address></Issuer></wsp:Policy>";
    let sketch = Sketch::new().before("</port>", reference).before("</service>", ports).before("<types>", issuer);

    let folder = sketch.saved();
    let served = folder.serve(&["w.wsdl"]);
    let (_, wsdl) = endpoint::fetch(&served.url, "/w?wsdl", None);
    assert!(!wsdl.contains("live.example.com"), "{wsdl}");
    assert_eq!(wsdl.matches(&served.url).count(), 5, "{wsdl}");
    Sketch(wsdl).sample().exits(0);

    let (_, journal) = sketch.post("/lost", HEADERS, &envelope("", REQUEST));
    assert_has(&journal, &["not supported: the mock does not support the port"]);
    assert_unblamed(&journal);
}

#[test]
fn a_message_of_an_operation_that_did_not_load_gets_no_verdict() {
    let sketch = Sketch::new()
        .before("<portType", "<message name='Rain'><part name='p' element='t:getRain'/></message>")
        .before("</portType>", "<operation name='rain'><input message='t:Rain'/></operation>")
        .before("</binding>", "<operation name='rain'><input><soap:body use='literal'/></input></operation>");
    let (request, cause) = (envelope("", "<t:getRain/>"), "the element {urn:weather}getRain is not defined");
    sketch.validate(&request).exits(2).says(cause);
    sketch.saved().run(&["sample", "w.wsdl", "rain"]).exits(2).says(cause);

    let (reply, journal) = sketch.post("/w", HEADERS, &request);
    assert_has(&reply, &["soap:Server", cause]);
    assert_unblamed(&journal);
}

#[test]
fn an_attachment_that_is_left_out_is_not_blamed_on_the_service() {
    let swa_ref = Sketch::new()
        .before(
            "</types>",
            "<xs:schema targetNamespace='http://ws-i.org/profiles/basic/1.1/xsd'><xs:simpleType name='swaRef'>\
             <xs:restriction base='xs:anyURI'/></xs:simpleType></xs:schema>",
        )
        .before(
            "<xs:element name='town'",
            "<xs:element name='map' xmlns:i='http://ws-i.org/profiles/basic/1.1/xsd' type='i:swaRef'/>",
        );
    for sketch in [with_mime_part(), swa_ref] {
        sketch.sample().exits(0).says("map is left out of its requests");
        let ran = sketch.check(&["*"], |_| response(500, "", &fault("e:Server"))).exits(2);
        ran.says("its attachment map is left out").never_says("FAIL");
    }

    // Where the service does without it, a crash is its own.
    with_mime_part().check_refusal(response(500, "", &fault("e:Server"))).exits(1).says("no-crash");
}

#[test]
fn an_include_must_refer_to_a_part() {
    let binary = Sketch::new().with("xs:string", "xs:base64Binary").with("xs:int", "xs:base64Binary");
    let request = envelope("", &REQUEST.replace("Ely", INCLUDE));
    assert_unblamed(&binary.post("/w", PACKAGE, &package(&request, "map@example.com")).1);
    for (headers, body) in [(HEADERS, request.clone()), (PACKAGE, package(&request, "other@example.com"))] {
        assert_has(&binary.post("/w", headers, &body).1, &["FAIL request breaks attachment", "cid:map@example.com"]);
    }
    binary.check_against(response(200, "", &REPLY.replace('7', INCLUDE))).exits(1).says("is no MIME package");
}

#[test]
fn an_include_that_the_schema_asks_for_is_an_attachment_that_is_left_out() {
    let include = "<xs:element ref='x:Include' xmlns:x='http://www.w3.org/2004/08/xop/include'/>";
    let map = format!(
        "<xs:element name='map'><xs:complexType><xs:sequence>{include}</xs:sequence></xs:complexType></xs:element>"
    );
    let folder = Sketch::new().before("<xs:element name='town'", &map).saved();
    folder.run(&["check", "w.wsdl", "--strict"]).exits(0).says("map is left out of its requests");
}

#[test]
fn a_saved_mime_package_is_judged_by_its_root_part() {
    let saved = package(&envelope("", REPLY), "map@example.com");
    let with_headers = format!("MIME-Version: 1.0\r\nContent-Type: multipart/related; boundary=cut\r\n\r\n{saved}");
    for text in [saved.clone(), format!("\u{FEFF}\r\n{saved}"), saved.replace("\r\n", "\n"), with_headers] {
        Sketch::new().validate(&text).exits(0).says("getWind reply: valid");
        Sketch::new().validate(text.replace(">7<", ">calm<")).exits(1).says("knots");
    }
    Sketch::new().validate(saved.replace("--cut--", "")).exits(2).says("MIME");
}
