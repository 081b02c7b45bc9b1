//! A SOAP service as WSDL 1.1, document/literal.

use super::File;
use super::xsd::{Schemas, XSD, xs};
use crate::spec::{Service, Soap, SoapVersion, Spec};
use crate::xml::Node;

fn wsdl(name: &str) -> Node {
    Node::new(name).within("http://schemas.xmlsoap.org/wsdl/", "wsdl")
}

/// One file for each SOAP service, addressed as the profile says.
pub fn files(spec: &Spec) -> Vec<File> {
    let base = spec.base_url();
    spec.services.keys().filter_map(|name| Some((format!("{name}.wsdl"), document(spec, name, base)?))).collect()
}

/// `None` unless the service is a SOAP one.
pub fn document(spec: &Spec, name: &str, base_url: &str) -> Option<String> {
    let service = &spec.services[name];
    let soap = service.soap()?;
    let address =
        format!("{}{}", base_url.trim_end_matches('/'), spec.profile.services.get(name).map_or("", String::as_str));
    let mut schemas = Schemas::new(spec);
    let operations = operations(spec, service, soap, &mut schemas);
    let port_type = format!("{}Soap", soap.name);

    let mut definitions = schemas
        .with_prefixes(wsdl("definitions"))
        .attribute("xmlns:xs", XSD)
        .attribute("xmlns:tns", &soap.namespace)
        .attribute("targetNamespace", &soap.namespace)
        .child(wsdl("types").children(schemas.finish(|_| None)));
    let mut signatures = Vec::new();
    for WsdlOperation { name: operation, elements, .. } in &operations {
        let mut signature = wsdl("operation").attribute("name", operation);
        for ((direction, suffix), element) in [("input", "SoapIn"), ("output", "SoapOut")].into_iter().zip(elements) {
            let part = wsdl("part").attribute("name", "parameters").attribute("element", element);
            definitions =
                definitions.child(wsdl("message").attribute("name", format!("{operation}{suffix}")).child(part));
            signature = signature.child(wsdl(direction).attribute("message", format!("tns:{operation}{suffix}")));
        }
        signatures.push(signature);
    }
    definitions = definitions.child(wsdl("portType").attribute("name", &port_type).children(signatures));

    let mut ports = Vec::new();
    for version in &soap.versions {
        let (namespace, prefix, binding) = match version {
            SoapVersion::V11 => ("http://schemas.xmlsoap.org/wsdl/soap/", "soap", port_type.clone()),
            SoapVersion::V12 => ("http://schemas.xmlsoap.org/wsdl/soap12/", "soap12", format!("{port_type}12")),
        };
        let extension = |name: &str| Node::new(name).within(namespace, prefix);
        let bound = operations.iter().map(|WsdlOperation { name: operation, action, .. }| {
            wsdl("operation")
                .attribute("name", operation)
                .child(extension("operation").attribute("soapAction", action).attribute("style", "document"))
                .children(["input", "output"].map(|it| wsdl(it).child(extension("body").attribute("use", "literal"))))
        });
        let transport = extension("binding").attribute("transport", "http://schemas.xmlsoap.org/soap/http");
        let node = wsdl("binding").attribute("name", &binding).attribute("type", format!("tns:{port_type}"));
        definitions = definitions.child(node.child(transport).children(bound));
        let port = wsdl("port").attribute("name", &binding).attribute("binding", format!("tns:{binding}"));
        ports.push(port.child(extension("address").attribute("location", &address)));
    }
    Some(definitions.child(wsdl("service").attribute("name", &soap.name).children(ports)).document())
}

/// One operation of a service.
struct WsdlOperation {
    name: String,
    action: String,
    /// Those of its request and its reply.
    elements: [String; 2],
}

fn operations(spec: &Spec, service: &Service, soap: &Soap, schemas: &mut Schemas) -> Vec<WsdlOperation> {
    let Some(wrapper) = &soap.wrapper else {
        let operation = |name: &String| {
            let request = &spec.shapes[name];
            let (first, rest) = request.def.root.split_at(request.def.root.ceil_char_boundary(1));
            let elements = [request, spec.reply_to(request)].map(|message| schemas.add(message));
            WsdlOperation { name: first.to_lowercase() + rest, action: soap.action_for(&request.def.root), elements }
        };
        return service.messages.iter().map(operation).collect();
    };
    let elements =
        [(&wrapper.operation, &wrapper.parameter), (&wrapper.response, &wrapper.result)].map(|(outer, inner)| {
            let string =
                xs("element").attribute("name", inner).attribute("type", "xs:string").attribute("minOccurs", "0");
            let element =
                xs("element").attribute("name", outer).child(xs("complexType").child(xs("sequence").child(string)));
            schemas.declare(&soap.namespace, outer, element)
        });
    vec![WsdlOperation { name: wrapper.operation.clone(), action: soap.action_for(&wrapper.operation), elements }]
}
