//! The namespaces of XML Schema, SOAP and the toolkits.

pub const XSD_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema";

pub const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// SOAP encoding, from section 5 of SOAP 1.1.
pub const ENCODING_NAMESPACE: &str = "http://schemas.xmlsoap.org/soap/encoding/";

/// The types that Apache SOAP brought in, such as `Map`. Axis 1 and PHP still use them.
pub const APACHE_NAMESPACE: &str = "http://xml.apache.org/xml-soap";

/// MTOM's `xop:Include`.
pub const XOP_NAMESPACE: &str = "http://www.w3.org/2004/08/xop/include";

/// Whether a namespace belongs to SOAP, to XML or to a toolkit, and so holds nothing of a service's own.
pub fn is_infrastructure(namespace: &str) -> bool {
    const STARTS: [&str; 7] = [
        "http://schemas.xmlsoap.org/",
        "http://www.w3.org/",
        "http://ws-i.org/",
        "http://docs.oasis-open.org/wss/",
        "http://schemas.microsoft.com/2003/10/Serialization/",
        "http://microsoft.com/wsdl/",
        APACHE_NAMESPACE,
    ];
    STARTS.iter().any(|it| namespace.starts_with(it))
}
