//! A TOML spec of a SOAP service (`examples/orders`), against a server written for it. The service has a header, one
//! type that is used twice, and faults in place of codes.

use std::sync::Mutex;

use roxmltree::Node;
use wireproof::Response;

use crate::endpoint;
use crate::support::{Folder, in_repository};

/// What the server does wrong.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    TakesLongShippingStreet,
    TakesSixLines,
    TakesAnyOrder,
    TakesBothPayments,
    TakesAnyKey,
    GivesNoDetail,
    ShipsToBilling,
}

/// A Client fault's text and detail.
type Refusal = (&'static str, &'static str);
const INVALID: Refusal = ("The request is not valid", "");

fn text(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|it| it.text()).collect::<String>().trim().to_owned()
}

fn children<'d>(node: Node<'d, 'd>) -> Vec<Node<'d, 'd>> {
    node.children().filter(Node::is_element).collect()
}

/// An element of an order as it is kept, if it is valid.
fn stored(node: Node, fault: Fault) -> Option<String> {
    let (name, value) = (node.tag_name().name(), text(node));
    let longest = if (name, fault) == ("Shipping", Fault::TakesLongShippingStreet) { 50 } else { 40 };
    match (name, &children(node)[..]) {
        ("Billing" | "Shipping", [street]) => {
            let country = node.attribute("country").filter(|it| ["CZ", "DE", "GB"].contains(it))?;
            let street = Some(text(*street)).filter(|it| (1..=longest).contains(&it.chars().count()))?;
            Some(format!(
                "<{name} country='{country}'><Street>{}</Street></{name}>",
                quick_xml::escape::escape(&street)
            ))
        }
        ("Invoice" | "Gift", []) => {
            ["true", "false", "1", "0"].contains(&&*value).then(|| format!("<{name}>{value}</{name}>"))
        }
        ("Voucher", []) => Some("<Voucher>kept</Voucher>".into()),
        ("Line", []) => {
            node.attribute("sku").filter(|it| !it.is_empty())?;
            value
                .parse::<u8>()
                .ok()
                .filter(|it| (1..=99).contains(it))
                .map(|it| format!("<Line sku='LAMP-1'>{it}</Line>"))
        }
        _ => None,
    }
}

fn place(order: Node, fault: Fault) -> Result<String, Refusal> {
    let mut parts = children(order);
    if fault == Fault::TakesAnyOrder {
        parts.sort_by_key(|it| "BSIVLG".find(&it.tag_name().name()[..1]));
    }
    let initials: String = parts.iter().map(|it| &it.tag_name().name()[..1]).collect();
    let layout = match fault {
        Fault::TakesSixLines => "^BS?[IV]L{1,6}G?$",
        Fault::TakesBothPayments => "^BS?(I|V|IV)L{1,5}G?$",
        _ => "^BS?[IV]L{1,5}G?$",
    };
    let kept: Option<String> = parts.iter().map(|part| stored(*part, fault)).collect();
    let kept = kept.filter(|_| regex::Regex::new(layout).unwrap().is_match(&initials)).ok_or(INVALID)?;

    if parts.iter().filter_map(|it| it.attribute("sku")).any(|sku| sku != "LAMP-1") {
        return Err(("No such product", if fault == Fault::GivesNoDetail { "" } else { "<UnknownProduct/>" }));
    }
    Ok(if fault == Fault::ShipsToBilling { kept.replace("3 Cedar Way", "1 Alder Row") } else { kept })
}

fn answer(body: &str, orders: &mut Vec<String>, fault: Fault) -> Result<(&'static str, String), Refusal> {
    let document = roxmltree::Document::parse(body).map_err(|_| INVALID)?;
    let within = |name| {
        document.root_element().children().filter(|it| it.has_tag_name(name)).flat_map(children).collect::<Vec<_>>()
    };
    let keys: Vec<_> =
        within("Header").into_iter().filter(|it| it.has_tag_name(("urn:example:orders", "ApiKey"))).map(text).collect();
    if keys != ["example-key"] && !(fault == Fault::TakesAnyKey && keys == ["not-a-key"]) {
        return Err(("The API key is not known", ""));
    }

    let request = *within("Body").first().ok_or(INVALID)?;
    match (request.tag_name().name(), &children(request)[..]) {
        ("PlaceOrder", _) => {
            orders.push(place(request, fault)?);
            Ok(("PlaceOrderResponse", format!("<OrderId>{}</OrderId>", orders.len())))
        }
        ("GetOrder", [id]) => {
            let order = text(*id).parse::<usize>().ok().and_then(|id| orders.get(id.checked_sub(1)?));
            Ok(("GetOrderResponse", order.ok_or(("No such order", "<UnknownOrder/>"))?.clone()))
        }
        _ => Err(INVALID),
    }
}

fn serve(fault: Fault) -> String {
    let orders = Mutex::default();
    endpoint::answering(move |request| {
        let (status, payload) = match answer(
            &String::from_utf8_lossy(&request.body),
            &mut orders.lock().unwrap(),
            fault,
        ) {
            Ok((root, content)) => (200, format!("<{root} xmlns='urn:example:orders'>{content}</{root}>")),
            Err((text, detail)) => (
                500,
                format!(
                    "<s:Fault><faultcode>s:Client</faultcode><faultstring>{text}</faultstring><detail>{detail}</detail></s:Fault>"
                ),
            ),
        };
        let envelope = format!(
            "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body>{payload}</s:Body></s:Envelope>"
        );
        Response::new(status, "text/xml", envelope)
    })
}

fn example() -> String {
    in_repository("examples/orders").display().to_string()
}

#[test]
fn a_right_server_passes_check_and_fuzz() {
    let (folder, url) = (Folder::new(), serve(Fault::None));
    folder.run(&["check", &example(), "--url", &url, "--strict"]).exits(0).never_says("SKIP");
    folder.run(&["fuzz", &example(), "--url", &url, "--cases", "1000", "--seed", "1", "--strict"]).exits(0);
}

#[test]
fn each_fault_is_one_defect_that_names_its_place() {
    for (fault, words) in [
        (Fault::TakesLongShippingStreet, "Shipping/Street accepts 41 characters; the limit is 40"),
        (Fault::TakesSixLines, "Line appears more than 5 times"),
        (Fault::TakesAnyOrder, "with its elements in another order is accepted"),
        (Fault::TakesBothPayments, "Voucher is out of place"),
        (Fault::TakesAnyKey, "SOAP fault Client that says \"API key\""),
        (Fault::GivesNoDetail, "with UnknownProduct in its detail"),
        (Fault::ShipsToBilling, "should have Shipping/Street \"3 Cedar Way\", and has \"1 Alder Row\""),
    ] {
        Folder::new().run(&["check", &example(), "--url", &serve(fault)]).exits(1).says(words).says(": 1 defect;");
    }
}

#[test]
fn the_exported_wsdl_has_the_action_that_is_sent_and_the_counts() {
    let folder = Folder::new();
    folder.run(&["export", "wsdl", &example(), "--out", "out"]).exits(0);
    let wsdl = folder.read("out/orders.wsdl");
    assert!(
        wsdl.contains("soapAction=\"urn:example:orders#PlaceOrder\"") && wsdl.contains("maxOccurs=\"5\""),
        "{wsdl}"
    );
}

#[test]
fn a_part_may_hold_itself_and_a_message_may_have_any_number_of_fields() {
    let folder = Folder::new();
    for name in ["profile.toml", "protocol.toml", "rules.toml"] {
        folder.write(&format!("spec/{name}"), std::fs::read(format!("{}/{name}", example())).unwrap());
    }
    let wide: String =
        (0..2000).map(|it| format!("f{it} = {{ at = 'F{it}', type = 'flag', presence = 'optional' }}\n")).collect();
    let tree = "[messages]\ntree = { root = 'Tree', part = 'node', reply = 'placed' }\n[parts.node]\n\
        size = { at = '@size', type = 'quantity' }\nnode = { at = 'Node', part = 'node', count = 2, presence = 'optional' }\n";
    folder.write("spec/tree.toml", format!("format = 1\n{tree}{wide}"));

    let nest = |inner: String, _| format!("<Node size='1'/><Node size='1'>{inner}</Node>");
    let validate = |innermost: &str| {
        folder.write("tree.xml", format!("<Tree size='1'>{}</Tree>", (0..20).fold(innermost.to_owned(), nest)));
        folder.run(&["validate", "--protocol", "spec", "tree.xml"])
    };
    validate("<F1999>true</F1999>").exits(0);
    validate("<F1999>yes</F1999>").exits(1).says("F1999 is \"yes\", not true, false, 1 or 0");
    validate("<Node size='100'/>")
        .exits(1)
        .says("Node/@size must be at most 99")
        .says("Node appears 1 time, and must at least 2");
}
