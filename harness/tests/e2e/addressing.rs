//! WS-Addressing: how a WSDL asks for it, and how clients, services and saved messages are held to it.

use wireproof::{Request, Response};

use crate::fixtures::wsdl_sketch::{
    HEADERS, REPLY, REQUEST, Sketch, assert_has, assert_unblamed, envelope, fault, response,
};

const POLICY: &str = "<wsp:Policy xml:id='A' Name='urn:example:policy'><wsam:Addressing/></wsp:Policy>";
const ID: &str = "<wsa:MessageID>urn:example:7</wsa:MessageID>";
const REPLY_ACTION: &str = "urn:weather:Winds:getWindResponse";

fn with_policy(policy: &str) -> Sketch {
    Sketch::new().before("<soap:binding", &format!("<wsp:Policy>{policy}</wsp:Policy>"))
}

fn addressed() -> Sketch {
    with_policy("<wsam:Addressing/>")
}

fn action(uri: &str) -> String {
    format!("<wsa:Action>{uri}</wsa:Action>")
}

/// A service that puts `header` in its replies, with the request's MessageID in place of `{id}`.
fn replying(header: String) -> impl Fn(Request) -> Response {
    move |request| {
        let body = String::from_utf8_lossy(&request.body).into_owned();
        let id = body.split("MessageID").nth(1).unwrap().split(['>', '<']).nth(1).unwrap();
        response(200, &header.replace("{id}", id), REPLY)
    }
}

#[test]
fn every_way_of_attaching_a_policy_is_followed() {
    let reference = |uri| format!("<wsp:PolicyReference URI='{uri}'/>");
    let attachment = |scope: &str| {
        format!(
            "<wsp:PolicyAttachment><wsp:AppliesTo>{scope}</wsp:AppliesTo>{}</wsp:PolicyAttachment>",
            reference("#A")
        )
    };
    let link = |it: usize| format!("<wsp:Policy xml:id='L{it}'><wsp:PolicyReference URI='#L{}'/></wsp:Policy>", it + 1);
    let chain = String::from_iter((0..20).map(link)) + "<wsp:Policy xml:id='L20' ><wsam:Addressing/></wsp:Policy>";

    let plain = || Sketch::new().before("<types>", POLICY);
    plain().sample().exits(0).never_says("Action");
    for sketch in [
        plain().before("<soap:binding", &reference("#A")),
        plain().before("<soap:address", &reference("urn:example:policy")),
        plain().before("<soap:operation", &reference("w.wsdl#A")),
        plain().before("<port ", &reference("#A")),
        plain().before("type='t:Winds'", "wsp:PolicyURIs='#A' "),
        plain().before("name='Winds'", "wsp:PolicyURIs='urn:example:policy' "),
        plain().before("<service", &attachment("<wsp:URI>urn:weather#wsdl11.port(Weather/Main)</wsp:URI>")),
        plain().before("<service", &attachment("<wsp:URI>#wsdl11.bindingOperation(Soap/getWind)</wsp:URI>")),
        plain().before(
            "<service",
            &attachment(
                "<wsa:EndpointReference><wsa:Address>http://live.example.com/w</wsa:Address></wsa:EndpointReference>",
            ),
        ),
        plain().before("<types>", &chain).before("<soap:binding", &reference("#L0")),
    ] {
        sketch.sample().exits(0).says(">urn:wind</wsa:Action>").says("MessageID").never_says("live.example.com");
    }

    let elsewhere = plain().before("<soap:binding", &reference("http://policies.example.com/p"));
    elsewhere.sample().exits(0).says("the policy http://policies.example.com/p is not in the contract");
}

#[test]
fn a_client_is_held_to_it() {
    let right = action("urn:wind") + ID;
    for (header, code, cause) in [
        (String::new(), "MessageAddressingHeaderRequired", "wsa:Action is missing"),
        (action("urn:wind"), "MessageAddressingHeaderRequired", "wsa:MessageID is missing"),
        (action("getWind") + ID, "ActionNotSupported", "wsa:Action is \"getWind\", not \"urn:wind\""),
        (right.repeat(2), "InvalidAddressingHeader", "more than once"),
        (right.clone() + "<wsa:ReplyTo/>", "InvalidAddressingHeader", "wsa:ReplyTo has no Address"),
    ] {
        let (reply, journal) = addressed().post("/w", HEADERS, &envelope(&header, REQUEST));
        assert_has(&reply, &[code, "addressing/fault</wsa:Action>"]);
        assert_has(&journal, &["FAIL getWind breaks addressing", cause]);
    }

    let post =
        |http_action| addressed().post("/w", &HEADERS.replace("urn:wind", http_action), &envelope(&right, REQUEST));
    assert_has(&post("urn:other").1, &["neither wsa:Action nor empty"]);
    for (reply, journal) in ["urn:wind", ""].map(post) {
        assert_has(&reply, &["getWindResponse", REPLY_ACTION, ">urn:example:7</wsa:RelatesTo>"]);
        assert_unblamed(&journal);
    }
}

#[test]
fn a_client_may_do_without_it_where_it_is_only_offered() {
    for sketch in [
        with_policy("<wsam:Addressing wsp:Optional='true'/>"),
        with_policy("<wsp:ExactlyOne><wsp:All><wsam:Addressing/></wsp:All><wsp:All/></wsp:ExactlyOne>"),
        Sketch::new()
            .before("<soap:binding", "<a:UsingAddressing xmlns:a='http://www.w3.org/2006/05/addressing/wsdl'/>"),
    ] {
        let (reply, journal) = sketch.post("/w", HEADERS, &envelope("", REQUEST));
        assert!(reply.contains("getWindResponse") && !reply.contains("Action"), "{reply}");
        assert_unblamed(&journal);
        assert_has(&sketch.post("/w", HEADERS, &envelope(ID, REQUEST)).1, &["wsa:Action is missing"]);
    }
}

#[test]
fn the_mock_s_faults_relate_to_their_request() {
    for body in ["<t:getWind/>", "<t:getRain/>"] {
        let (reply, _) = addressed().post("/w", HEADERS, &envelope(&(action("urn:wind") + ID), body));
        assert_has(&reply, &["soap:Client", "addressing/soap/fault</wsa:Action>", ">urn:example:7</wsa:RelatesTo>"]);
    }
}

#[test]
fn the_action_chooses_between_operations_with_one_request() {
    let twins = addressed()
        .before(
            "</portType>",
            "<operation name='echo'><input message='t:In' wsam:Action='urn:echo'/><output message='t:In'/></operation>",
        )
        .before(
            "</binding>",
            "<operation name='echo'><input><soap:body/></input><output><soap:body/></output></operation>",
        );
    let request = envelope(&(action("urn:echo") + ID), REQUEST);
    let (_, journal) = twins.post("/w", &HEADERS.replace("urn:wind", ""), &request);
    assert_has(&journal, &["echo: reply"]);
    twins.validate(request).exits(0).says("echo request");
}

#[test]
fn a_service_is_held_to_it() {
    let relates = "<wsa:RelatesTo>{id}</wsa:RelatesTo>";
    let check = |sketch: Sketch, header: String| sketch.check(&["valid/getWind"], replying(header));
    let other_relation = "<wsa:RelatesTo RelationshipType='urn:example:batch'>urn:example:1</wsa:RelatesTo>";
    check(addressed(), action(REPLY_ACTION) + other_relation + relates).exits(0).never_says("WARN");

    check(addressed(), action(REPLY_ACTION) + &relates.replace("{id}", "urn:example:1"))
        .exits(1)
        .says("not the request's");
    check(addressed(), action(REPLY_ACTION)).exits(1).says("wsa:RelatesTo is missing");
    check(addressed(), String::new()).exits(1).says("wsa:Action is missing");
    check(with_policy("<wsam:Addressing wsp:Optional='true'/>"), String::new()).exits(0).says("WARN");

    // Only an action that the WSDL spells out is certain.
    check(addressed(), action("urn:other") + relates).exits(0).says("WARN");
    let stated = addressed().before("message='t:Out'", "wsam:Action='urn:blown' ");
    check(stated, action("urn:other") + relates).exits(1).says("not \"urn:blown\"");

    let right = replying(action(REPLY_ACTION) + relates);
    let bare_fault = move |request: Request| match crate::endpoint::has(&request, "town/>") {
        true => response(500, "", &fault("e:Client")),
        false => right(request),
    };
    addressed().check(&["town/empty"], bare_fault).exits(0).says("defect/addressing/fault");
}

#[test]
fn a_saved_message_is_held_to_it() {
    let folder = addressed().saved();
    folder.run(&["sample", "w.wsdl", "--out=out"]).exits(0);
    folder.run(&["validate", "--protocol=w.wsdl", "--strict", "out"]).exits(0);
    assert_has(&folder.read("out/getWind.response.xml"), &["RelatesTo"]);
    folder.run(&["check", "w.wsdl", "--strict"]).exits(0);

    addressed().validate(envelope(&(action("urn:other") + ID), REQUEST)).exits(1).says("[addressing]");
    addressed().validate(envelope("", REQUEST)).exits(0).says("warning [addressing]");
}
