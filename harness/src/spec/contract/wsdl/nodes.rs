//! Small readers of the elements and attributes of a WSDL.

use roxmltree::Node;

use crate::schema::XSD_NAMESPACE;
use crate::schema::xsd::{WSDL_NAMESPACE, is_xsd};
use crate::spec::SoapVersion;
use crate::xml;

const SOAP_BINDINGS: [(&str, SoapVersion); 2] = [
    ("http://schemas.xmlsoap.org/wsdl/soap/", SoapVersion::V11),
    ("http://schemas.xmlsoap.org/wsdl/soap12/", SoapVersion::V12),
];

/// An element of a WSDL.
pub type At<'a> = Node<'a, 'a>;

pub fn name_of<'a>(node: At<'a>) -> &'a str {
    node.attribute("name").map_or("", xml::trim)
}

/// The children with this name in WSDL's own namespace.
pub fn children<'a>(node: At<'a>, name: &'static str) -> impl Iterator<Item = At<'a>> {
    node.children().filter(move |child| child.has_tag_name((WSDL_NAMESPACE, name)))
}

/// An attribute by its local name, whatever its namespace.
pub fn any_attribute<'a>(node: At<'a>, name: &str) -> Option<&'a str> {
    node.attributes().find(|it| it.name() == name).map(|it| xml::trim(it.value()))
}

pub fn soap_version(node: At) -> Option<SoapVersion> {
    SOAP_BINDINGS.iter().find(|(namespace, _)| node.tag_name().namespace() == Some(namespace)).map(|(_, it)| *it)
}

/// SOAP's extension elements with this name. A MIME binding holds them further down.
pub fn extensions<'a>(node: At<'a>, name: &'static str) -> impl Iterator<Item = At<'a>> {
    node.descendants().filter(move |it| it.tag_name().name() == name && soap_version(*it).is_some())
}

pub fn target_namespace<'a>(node: At<'a>) -> &'a str {
    let root = node.ancestors().filter(Node::is_element).last().unwrap_or(node);
    root.attribute("targetNamespace").unwrap_or_default()
}

/// The qualified name in an attribute, as a namespace and a local name.
pub fn resolve<'a>(node: At<'a>, attribute: &str) -> Option<(&'a str, &'a str)> {
    let written = xml::trim(node.attribute(attribute)?);
    let (prefix, local) = written.split_once(':').map_or((None, written), |(prefix, local)| (Some(prefix), local));
    let namespace = node.lookup_namespace_uri(prefix).unwrap_or_default();
    Some((if is_xsd(namespace) { XSD_NAMESPACE } else { namespace }, local))
}

/// The path and query of an address.
pub fn path_of(address: &str) -> Option<String> {
    let url = url::Url::parse(xml::trim(address)).ok().filter(|it| it.path().starts_with('/'))?;
    Some(url[url::Position::BeforePath..url::Position::AfterQuery].to_owned())
}
