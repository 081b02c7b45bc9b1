//! Each row is an operation, and what is to be made of it.

use super::*;
use crate::spec::Spec;

/// A contract from lines such as `getOrder id:int -> id:int text`. `?` marks an optional field, and `*` a repeated one.
fn spec_of(operations: &[&str], values: &[(&str, &str)]) -> Spec {
    let element = |name: &str, fields: &str| {
        let declare = |field: &str| {
            let (min, max) =
                (u8::from(!field.ends_with(['?', '*'])), if field.ends_with('*') { "unbounded" } else { "1" });
            let field = field.trim_end_matches(['?', '*']);
            let (name, kind) = field.split_once(':').unwrap_or((field, "string"));
            format!("<s:element name='{name}' type='s:{kind}' minOccurs='{min}' maxOccurs='{max}'/>")
        };
        let fields = String::from_iter(fields.split_whitespace().map(declare));
        format!("<s:element name='{name}'><s:complexType><s:sequence>{fields}</s:sequence></s:complexType></s:element>")
    };

    let [mut elements, mut messages, mut declared, mut bound] = [const { String::new() }; 4];
    for line in operations {
        let (request, reply) = line.split_once("->").unwrap();
        let (name, takes) = request.split_once(' ').unwrap();
        for (name, fields) in [(name.to_owned(), takes), (format!("{name}Out"), reply)] {
            elements += &element(&name, fields);
            messages += &format!("<message name='{name}'><part name='p' element='t:{name}'/></message>");
        }
        declared +=
            &format!("<operation name='{name}'><input message='t:{name}'/><output message='t:{name}Out'/></operation>");
        bound += &format!("<operation name='{name}'><input><b:body/></input><output><b:body/></output></operation>");
    }
    let wsdl = format!(
        "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:b='http://schemas.xmlsoap.org/wsdl/soap/' xmlns:t='urn:t' \
         xmlns:s='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:t'><types><s:schema targetNamespace='urn:t'>{elements}\
         </s:schema></types>{messages}<portType name='P'>{declared}</portType><binding name='B' type='t:P'>\
         <b:binding transport='http://schemas.xmlsoap.org/soap/http'/>{bound}</binding><service name='S'>\
         <port name='P' binding='t:B'><b:address location='http://example.com/'/></port></service></definitions>"
    );

    let file = tempfile::Builder::new().suffix(".wsdl").tempfile().unwrap();
    std::fs::write(file.path(), wsdl).unwrap();
    let values = Vec::from_iter(values.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned())));
    Spec::load_with(file.path().to_str().unwrap(), crate::spec::LoadOptions { values: &values, ..<_>::default() })
        .unwrap()
}

#[test]
fn one_reading_word_never_makes_a_read() {
    let reads = [
        "getIssue id:int -> text",
        "app_issue_get id:int -> text",
        "listOpenOrders -> text*",
        "trackParcel id -> id place",
        "isAvailable -> answer:boolean",
        "version -> text",
        "ticketSearch text -> id:int",
    ];
    let changes = [
        "versionDelete id:int -> text",
        "checkAndArchive id:int -> text",
        "getAndFrob id:int -> text",
        "getOrCreateTicket name -> id:int",
        "getNextNumber -> number:int",
        "checkOut id:int -> text",
        "bumpVersion id:int -> text",
        "listFrob id:int -> done:boolean",
        "frobSearch id:int -> id:int",
        "getNothing id:int ->",
        "ticketUpdate id:int ->",
    ];
    let spec = spec_of(&[&reads[..], &changes].concat(), &[]);
    let operations = spec.contract().unwrap().operations.values();
    let found =
        Vec::from_iter(operations.filter(|it| Effect::of(&spec, it) == Effect::Reads).map(|it| it.name.as_str()));
    assert_eq!(found, reads.map(|line| line.split(' ').next().unwrap()));
}

#[test]
fn selectors_are_the_marked_fields_or_else_every_number_and_text() {
    let rows = [
        ("addOrder customerId:int quantity:int nights:int note -> orderId:int", "customerId"),
        ("updateOrder orderId:int nights:int colour -> ", "orderId<addOrder"),
        ("deleteOrder orderId:int colour? reason -> ", "orderId<addOrder colour"),
        ("addRemark order:int parent:int text -> ", "order<addOrder parent"),
        ("zorp blib:int blob amount:decimal day:date -> ", "blib blob"),
        ("deleteOrderNote id:int -> ", "id"),
        ("setOrderStatus id:int status -> ", "id<addOrder"),
    ];
    let spec = spec_of(&rows.map(|(line, _)| line), &[]);
    let risks = Risks::new(&spec);
    for (line, wanted) in rows {
        let show = |it: &Selector| {
            it.sources.iter().fold(it.path.clone(), |text, source| format!("{text}<{}", source.operation))
        };
        let selectors = &risks.of(line.split(' ').next().unwrap()).unwrap().selectors;
        assert_eq!(Vec::from_iter(selectors.iter().map(show)).join(" "), wanted, "{line}");
    }
}

#[test]
fn a_secret_is_known_by_its_name_its_place_or_its_looks() {
    let operations = [
        "login nutzer geheim -> text",
        "getA zugang shopId:int country -> text",
        "getB zugang shopId:int country hint colour -> text",
    ];
    let values = [
        ("nutzer", "kim-o"),
        ("geheim", "moosfarn"),
        ("shopId", "4711"),
        ("country", "Peru"),
        ("hint", "Tr0ub4dor"),
        ("colour", "green"),
    ];
    let found =
        |operations, values| Vec::from_iter(secrets(&spec_of(operations, values)).into_iter().map(|(_, value)| value));
    assert_eq!(found(&operations[..], &values[..]), ["moosfarn", "Tr0ub4dor", "kim-o"]);
    assert_eq!(found(&operations[1..], &[("zugang", "opensesame"), values[2], values[3]]), ["opensesame"]);
}
