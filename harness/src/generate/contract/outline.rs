//! Small WSDLs for tests, written as outlines.

use crate::spec::Spec;

/// The elements that some fields stand for. A field is `name`, which is text, or `name:Type`. After it, `?` makes it
/// optional and `*` a list.
fn elements(fields: &str) -> String {
    let element = |field: &str| {
        let occurs = match field.chars().last() {
            Some('?') => "minOccurs='0'",
            Some('*') => "minOccurs='0' maxOccurs='unbounded'",
            _ => "",
        };
        let field = field.trim_end_matches(['?', '*']);
        let (name, type_name) = field.split_once(':').unwrap_or((field, "string"));
        let prefix = if type_name.starts_with(char::is_uppercase) { "t" } else { "xs" };
        format!("<xs:element name='{name}' type='{prefix}:{type_name}' {occurs}/>")
    };
    format!("<xs:sequence>{}</xs:sequence>", String::from_iter(fields.split_whitespace().map(element)))
}

/// A WSDL from lines that are each `Type = fields` or `operation fields > fields`.
fn wsdl(outline: &str) -> String {
    let (mut schema, mut messages, mut operations, mut bound) = <(String, String, String, String)>::default();
    for line in outline.lines().map(str::trim) {
        if let Some((name, fields)) = line.split_once(" = ") {
            schema += &format!("<xs:complexType name='{name}'>{}</xs:complexType>", elements(fields));
            continue;
        }

        let (name, rest) = line.split_once(' ').unwrap();
        let (request, reply) = rest.split_once('>').unwrap();
        for (element, fields) in [(name.to_owned(), request), (format!("{name}Response"), reply)] {
            schema += &format!(
                "<xs:element name='{element}'><xs:complexType>{}</xs:complexType></xs:element>",
                elements(fields)
            );
            messages += &format!("<message name='{element}'><part name='p' element='t:{element}'/></message>");
        }
        operations += &format!(
            "<operation name='{name}'><input message='t:{name}'/><output message='t:{name}Response'/></operation>"
        );
        bound += &format!(
            "<operation name='{name}'><input><s:body use='literal'/></input><output><s:body use='literal'/></output></operation>"
        );
    }
    format!(
        "<definitions xmlns='http://schemas.xmlsoap.org/wsdl/' xmlns:s='http://schemas.xmlsoap.org/wsdl/soap/' \
         xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:t='urn:example' targetNamespace='urn:example'>\
         <types><xs:schema targetNamespace='urn:example'>{schema}</xs:schema></types>{messages}\
         <portType name='P'>{operations}</portType><binding name='B' type='t:P'>\
         <s:binding transport='http://schemas.xmlsoap.org/soap/http'/>{bound}</binding><service name='S'>\
         <port name='P' binding='t:B'><s:address location='http://example.com/'/></port></service></definitions>"
    )
}

/// The spec of such a WSDL. Its name is `S`.
pub fn spec(outline: &str) -> Spec {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("service.wsdl");
    std::fs::write(&file, wsdl(outline)).unwrap();
    Spec::load(file.to_str().unwrap()).unwrap()
}
