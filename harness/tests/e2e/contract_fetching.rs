//! A contract that comes from a URL: its charset, and its imports from the service's internal name.

use std::sync::{Arc, Mutex};

use wireproof::Response;

use crate::endpoint;
use crate::support::Folder;

const PREFIXES: &str = "xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:s='http://schemas.xmlsoap.org/wsdl/soap/' \
                        xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:orders' xmlns:d='urn:data'";

/// A server of documents by path, and the paths that it has been asked for.
struct Site {
    url: String,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Site {
    fn new(content_type: &'static str, documents: Vec<(&'static str, Vec<u8>)>) -> Self {
        let asked = Arc::new(Mutex::new(Vec::new()));
        let log = asked.clone();
        let url = endpoint::answering(move |request| {
            log.lock().unwrap().push(request.path.clone());
            match documents.iter().find(|(path, _)| *path == request.path) {
                Some((_, body)) => Response::new(200, content_type, body.clone()),
                None => Response::new(404, "text/plain", "not here"),
            }
        });
        Self { url, asked }
    }

    fn of(documents: &[(&'static str, &str)]) -> Self {
        Self::new("text/xml", documents.iter().map(|(path, text)| (*path, text.as_bytes().to_vec())).collect())
    }

    fn asked(&self) -> Vec<String> {
        self.asked.lock().unwrap().clone()
    }
}

fn wsdl(content: &str) -> String {
    format!("<definitions {PREFIXES} targetNamespace='urn:orders'>{content}</definitions>")
}

fn schema(namespace: &str, content: &str) -> String {
    format!("<xs:schema {PREFIXES} targetNamespace='{namespace}'>{content}</xs:schema>")
}

/// The schema of the one message, whose text is always `text`.
fn data(text: &str) -> String {
    schema("urn:data", &format!("<xs:element name='order' type='xs:string' fixed='{text}'/>"))
}

fn import_of_data(location: &str) -> String {
    format!("<xs:import namespace='urn:data' schemaLocation='{location}'/>")
}

/// The one operation, with a schema that has this content.
fn operation(schema_content: &str) -> String {
    format!(
        "<types>{}</types><message name='m'><part name='p' element='d:order'/></message>\
         <portType name='P'><operation name='order'><input message='t:m'/></operation></portType>\
         <binding name='B' type='t:P'><s:binding transport='http://schemas.xmlsoap.org/soap/http'/>\
         <operation name='order'><input><s:body use='literal'/></input></operation></binding>",
        schema("urn:imports", schema_content)
    )
}

fn service(address: &str) -> String {
    format!("<service name='S'><port name='P' binding='t:B'><s:address location='{address}'/></port></service>")
}

#[test]
fn imports_from_the_internal_name_are_read_from_where_the_wsdl_came() {
    let (folder, internal) = (Folder::new(), Site::of(&[]));
    let own = format!("{}/shop/Service.svc", internal.url);
    let import = format!("<import namespace='urn:orders' location='{own}?wsdl=wsdl0'/>");
    let operation = operation(&format!("<xs:import namespace='urn:outer' schemaLocation='{own}?xsd=xsd0'/>"));
    let outer = schema("urn:outer", &import_of_data(&format!("{own}?xsd=xsd1")));

    // The port is in the first document, or in the imported one.
    for (first, second) in [(service(&own), String::new()), (String::new(), service(&own))] {
        let public = Site::of(&[
            ("/orders?wsdl", &wsdl(&format!("{import}{first}"))),
            ("/orders?wsdl=wsdl0", &wsdl(&format!("{operation}{second}"))),
            ("/orders?xsd=xsd0", &outer),
            ("/orders?xsd=xsd1", &data("ours")),
        ]);
        let url = format!("{}/orders?wsdl", public.url);
        let ran = folder.run(&["sample", &url]).exits(0).says("ours").says(&internal.url).never_says("warning");
        assert_eq!(ran.out.matches("internal name").count() + ran.err.matches("internal name").count(), 1);

        let served = folder.serve(&[&url]);
        for query in ["wsdl", "document=1", "document=2"] {
            let (status, text) = endpoint::fetch(&served.url, &format!("/?{query}"), None);
            assert!(status == 200 && text.contains("?document=") && !text.contains(&internal.url), "{text}");
        }
    }
    assert_eq!(internal.asked(), [""; 0]);
}

#[test]
fn another_host_s_document_is_not_replaced_by_one_of_the_service() {
    let (folder, partner) = (Folder::new(), Site::of(&[]));
    for (path, at_home) in [("/Billing.svc", data("ours")), ("/orders", schema("urn:other", ""))] {
        let import = import_of_data(&format!("{}{path}?xsd=xsd0", partner.url));
        let first = wsdl(&(operation(&import) + &service("http://app.example.com/orders")));
        let public = Site::of(&[("/orders?wsdl", &first), ("/orders?xsd=xsd0", &at_home)]);
        folder
            .run(&["sample", &format!("{}/orders?wsdl", public.url)])
            .exits(2)
            .says("--allow-host")
            .never_says("ours");
    }
    assert_eq!(partner.asked(), [""; 0]);
}

#[test]
fn an_allowed_host_and_a_given_file_come_before_the_public_name() {
    let (folder, internal) = (Folder::new(), Site::of(&[("/orders?xsd=xsd0", &data("internal"))]));
    let own = format!("{}/orders", internal.url);
    let first = wsdl(&(operation(&import_of_data(&format!("{own}?xsd=xsd0"))) + &service(&own)));
    let public = Site::of(&[("/orders?wsdl", &first), ("/orders?xsd=xsd0", &data("public"))]);
    let url = format!("{}/orders?wsdl", public.url);

    folder.write("copy.xsd", data("copied"));
    folder.run(&["sample", &url, "--import", "urn:data=copy.xsd"]).exits(0).says(">copied<");
    folder.run(&["sample", &url, "--allow-host", &internal.url["http://".len()..]]).exits(0).says(">internal<");
    assert_eq!(public.asked(), ["/orders?wsdl"; 2]);
}

#[test]
fn a_document_is_read_by_its_mark_or_else_its_charset_or_else_its_declaration() {
    let text = |declared: &str| format!("<?xml version='1.0'{declared}?>{}", data("Größe"));
    let latin = |declared| text(declared).chars().map(|it| it as u8).collect::<Vec<_>>();
    let utf16 = format!("\u{FEFF}{}", text("")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let first = wsdl(&(operation(&import_of_data("data.xsd")) + &service("http://example.com/orders")));

    for (content_type, body) in [
        ("text/xml; charset=ISO-8859-1", latin("")),
        ("text/xml; charset=\"iso-8859-1\"", latin(" encoding='utf-8'")),
        ("text/xml; charset=ISO-8859-1", latin(" encoding='koi8-r'")),
        ("text/xml; charset=ISO-8859-1", utf16),
        // These servers are wrong about their own files.
        ("text/xml; charset=ISO-8859-1", text("").into_bytes()),
        ("text/xml; charset=utf-16", text("").into_bytes()),
        ("text/xml; charset=utf-8", latin(" encoding='iso-8859-1'")),
        ("text/xml; charset=binary", latin(" encoding='iso-8859-1'")),
    ] {
        let site = Site::new(content_type, vec![("/orders?wsdl", first.clone().into_bytes()), ("/data.xsd", body)]);
        Folder::new().run(&["sample", &format!("{}/orders?wsdl", site.url)]).exits(0).says("Größe");
    }
}
