//! Envelopes and faults that SOAP permits though they are unusual, and those that it forbids though they look right.

use wireproof::Response;

use crate::endpoint::{self, has};
use crate::fixtures::wsdl_sketch::*;

const TWO_PARTS: &str = "<part name='gusts' type='xs:string'/><part name='knots' type='xs:int'/>";

fn reply(body: &str) -> Response {
    response(200, "", body)
}

/// It has a header block `Key`, whose errors come back in the block `BadKey`.
fn with_header() -> Sketch {
    let header = "<soap:header message='t:H' part='key' use='literal'>\
                  <soap:headerfault message='t:H' part='bad' use='literal'/></soap:header>";
    Sketch::new()
        .before("</xs:schema>", "<xs:element name='Key' type='xs:string'/><xs:element name='BadKey' type='xs:int'/>")
        .before(
            "<portType",
            "<message name='H'><part name='key' element='t:Key'/><part name='bad' element='t:BadKey'/></message>",
        )
        .before("</input>", header)
}

#[test]
fn other_names_in_an_rpc_reply_only_warn_and_its_values_are_still_judged() {
    let rpc = Sketch::rpc("literal", "<part name='knots' type='xs:int'/>");
    for (wrapper, result) in [("getWind", "knots"), ("getWindResponse", "return"), ("answer", "return")] {
        let with = |value| reply(&format!("<t:{wrapper}><{result}>{value}</{result}></t:{wrapper}>"));
        rpc.check_against(with("7")).exits(0).says("defect/rpc-names");
        rpc.check_against(with("calm")).exits(1).says("reply-valid/getWindResponse/knots/format");
    }
    rpc.check_against(reply("<t:getWindResponse/>")).exits(1).says("knots is missing");
    rpc.check_against(reply("<getWindResponse xmlns='urn:other'/>")).exits(1);
}

#[test]
fn parameter_order_says_which_part_is_the_return_value() {
    let ordered = |usage| {
        Sketch::rpc(usage, TWO_PARTS).with("'getWind'><input m", "'getWind' parameterOrder='town gusts'><input m")
    };
    let with = |knots| format!("<t:getWindResponse><return>{knots}</return><gusts>few</gusts></t:getWindResponse>");
    for usage in ["literal", "encoded"] {
        ordered(usage).check_against(reply(&with("7"))).exits(0);
        ordered(usage).validate(envelope("", &with("7"))).exits(0);
        ordered(usage).check_against(reply(&with("calm"))).exits(1).says("knots");
    }
    let swapped = "<t:getWindResponse><knots>7</knots><gusts>few</gusts></t:getWindResponse>";
    Sketch::rpc("literal", TWO_PARTS).check_against(reply(swapped)).exits(1);

    let (from_mock, _) =
        ordered("encoded").post("/w", HEADERS, &envelope("", "<t:getWind><town>Ely</town></t:getWind>"));
    assert!(from_mock.find("<knots").unwrap() < from_mock.find("<gusts").unwrap(), "{from_mock}");
}

#[test]
fn a_value_that_is_only_referred_to_is_not_the_message() {
    let rpc = Sketch::rpc("encoded", "<part name='knots' type='xs:int'/>");
    for mark in ["enc:root='0'", ""] {
        let body = |value, message| format!("<multiRef id='v' {mark}>{value}</multiRef>{message}");
        let answer = "<t:getWindResponse><knots href='#v'/></t:getWindResponse>";
        rpc.check_against(reply(&body("7", answer))).exits(0).never_says("WARN");
        rpc.validate(envelope("", &body("calm", answer))).exits(1).says("getWind reply");
        assert_unblamed(
            &rpc.post("/w", HEADERS, &envelope("", &body("Ely", "<t:getWind><town href='#v'/></t:getWind>"))).1,
        );
    }
}

#[test]
fn a_document_part_with_a_type_is_read_with_or_without_an_element_of_its_own() {
    let typed = Sketch::new()
        .with("element='t:getWind'", "type='t:Place'")
        .with("element='t:getWindResponse'", "type='t:Wind'");
    for body in ["<t:knots>7</t:knots>", "<p><t:knots>7</t:knots></p>"] {
        typed.check_against(reply(body)).exits(0).never_says("WARN");
        typed.validate(envelope("", &body.replace('7', "calm"))).exits(1).says("knots");
    }
    assert_unblamed(&typed.post("/w", HEADERS, &envelope("", "<t:town>Ely</t:town>")).1);

    let by_the_letter = |request| match has(&request, "<p") {
        true => response(500, "", &fault("e:Server")),
        false => reply("<t:knots>7</t:knots>"),
    };
    typed.check(&["valid/getWind", "town/empty"], by_the_letter).exits(0).says("2 passed");
}

#[test]
fn a_declared_header_fault_is_deliberate_and_is_judged() {
    let refusal = |block| response(500, block, &fault("e:Server"));
    with_header().check_refusal(refusal("<t:BadKey>3</t:BadKey>")).exits(0);
    with_header().check_refusal(refusal("<t:BadKey>old</t:BadKey>")).exits(1).says("reply-valid");
    with_header().check_refusal(refusal("<t:Key>3</t:Key>")).exits(1).says("no-crash");
}

#[test]
fn a_fault_has_the_media_type_the_version_and_a_code_of_its_port() {
    let client_fault = envelope("", &fault("e:Client"));
    Sketch::new().check_refusal(response(500, "", &fault("t:E15003"))).exits(0).says("defect/fault-code");
    Sketch::new()
        .check_refusal(Response::new(500, "text/html", client_fault.clone()))
        .exits(1)
        .says("defect/media-type");

    let in_12 = |code| in_soap_12(response(400, "", &fault_12(code)));
    let port_12 = Sketch::new().in_soap_12();
    Sketch::new().check_refusal(in_12("e:Sender")).exits(1).says("the fault is in SOAP 1.2");
    port_12.check_refusal(Response::new(500, "text/xml", client_fault)).exits(1).says("the fault is in SOAP 1.1");
    port_12.check_refusal(in_12("e:Sender")).exits(0).never_says("WARN");
    for code in ["e:Client", "t:NoWind", "Sender", "e:Sender.NoWind"] {
        port_12.check_refusal(in_12(code)).exits(1).says("the fault's code");
        port_12.validate(in_12(code).body).exits(1).says("the fault's code");
    }
}

#[test]
fn a_vendor_s_fault_has_soap_s_media_type_too() {
    let as_html = |_: &_, response: Response| match response.status {
        500 => Response::new(500, "text/html", response.body),
        _ => response,
    };
    let (folder, url) = (crate::support::Folder::with_profile("qpass"), endpoint::changing("qpass", as_html));
    crate::support::Ran::of(&mut folder.check(&url, &["--only=*/wire/*"])).says("defect/reply-media-type");
}

#[test]
fn a_fault_in_the_wrong_namespace_is_said_once_with_its_text() {
    let misplaced = fault("Server").replace("e:Fault", "t:Fault");
    for sketch in [Sketch::new(), Sketch::rpc("encoded", "")] {
        let response = reply(&misplaced);
        let ran =
            sketch.check(&["*"], move |_| response.clone()).exits(2).says("1 defect").says("no request succeeded");
        ran.says("not in the Envelope's; it says Server \"No wind here.\"");
    }
}

#[test]
fn a_schema_may_have_a_fault_element_of_its_own() {
    let misplaced = envelope("", &fault("Server").replace("e:Fault", "t:Fault"));
    Sketch::new().validate(&misplaced).exits(1).says("No wind here.");
    Sketch::new().before("</xs:schema>", "<xs:element name='Fault'/>").validate(&misplaced).exits(0);
}

#[test]
fn a_habit_of_the_stack_is_one_failing_case_and_hides_nothing() {
    let service = |request| {
        let body = if has(&request, "town/>") { REPLY.replace('7', "calm") } else { REPLY.into() };
        response(200, "<trace>1</trace>", &body)
    };
    let ran = Sketch::new().check(&["valid/getWind", "town/empty", "town/non-ascii"], service).exits(1);
    ran.says("2 defects; 1 passed, 2 failed").says("trace needs a namespace").says("Wind/knots/format");

    // It is reported even if the case that showed it was not asked for.
    let (folder, url) = (Sketch::new().saved(), endpoint::answering(service));
    folder.run(&["check", "w.wsdl", "--url", &url, "--only=*/non-ascii"]).exits(1).says("every-reply/soap-envelope");
    let saved = folder.files(".wireproof/findings", "json").pop().unwrap();
    folder.run(&["replay", &saved, "--url", &url]).exits(1).says("trace needs a namespace");
    folder
        .run(&["fuzz", "w.wsdl", "--url", &url, "--cases=20"])
        .exits(1)
        .says("trace needs a namespace")
        .says("replay");
}

#[test]
fn undeclared_content_under_a_strict_wildcard_only_warns() {
    let open = Sketch::new().with("type='xs:int'/>", "type='xs:int'/><xs:any/>");
    let with_more = REPLY.replace("</t:knots>", "</t:knots><chart><line/></chart>");
    open.check_against(reply(&with_more)).exits(0).says("defect/open-content");
    open.validate(envelope("", &with_more)).exits(0).says("warning [open-content]");
    open.check_against(reply(&with_more.replace('7', "calm"))).exits(1).says("knots");
}

#[test]
fn a_reply_with_no_envelope_is_shown_with_its_status() {
    Sketch::new().check_against(endpoint::bare(202, &[])).exits(2).says("HTTP 202: an empty body");
}

#[test]
fn what_only_the_basic_profile_demands_of_a_client_warns() {
    let request = envelope("", REQUEST);
    assert_has(&with_header().post("/w", HEADERS, &request).1, &["WARN getWind breaks declared-headers"]);
    with_header().validate(&request).exits(0).says("warning [declared-headers]");
    assert_has(
        &Sketch::new().post("/w", &HEADERS.replace('"', ""), &request).1,
        &["WARN getWind breaks quoted-action"],
    );

    let escaped = HEADERS.replace("urn:wind", "urn:b%C3%B6e");
    assert_unblamed(&Sketch::new().with("urn:wind", "urn:böe").post("/w", &escaped, &request).1);
}

#[test]
fn a_security_block_that_the_contract_declares_too_is_sent_once() {
    let space = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd";
    let folder = Sketch::new()
        .before(
            "</types>",
            &format!("<xs:schema targetNamespace='{space}'><xs:element name='Security' type='xs:int'/></xs:schema>"),
        )
        .before(
            "<portType",
            &format!("<message name='H'><part name='s' xmlns:s='{space}' element='s:Security'/></message>"),
        )
        .before("</input>", "<soap:header message='t:H' part='s' use='literal'/>")
        .saved();
    folder.write(
        "p.toml",
        "format = 1\nprotocol = 'w.wsdl'\n[target.auth.wsse]\nusername = 'qa'\npassword = 'Invented-7'\n",
    );
    let url = endpoint::answering(|request| {
        match String::from_utf8_lossy(&request.body).matches(":Security xmlns").count() {
            1 if has(&request, "UsernameToken") => reply(REPLY),
            _ => response(500, "", &fault("e:Server")),
        }
    });
    let ran =
        folder.run(&["check", "--profile=p.toml", "--url", &url, "--only=*/valid/getWind", "--only=*/Security/*"]);
    ran.exits(0).says("is written anew for each request").never_says("WARN");
}
