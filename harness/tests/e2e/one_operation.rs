//! A WSDL with the one operation `Get`, for tests that differ only in its types.

use crate::support::{Folder, Ran};

pub const PREFIXES: &str = "xmlns:t='urn:example:stock' xmlns:xs='http://www.w3.org/2001/XMLSchema' \
    xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'";
pub const ENCODING: &str = "http://schemas.xmlsoap.org/soap/encoding/";
pub const NAME: &str = "<xs:element name='name' type='xs:string'/>";

/// An element with a sequence.
pub fn holder(name: &str, particles: &str) -> String {
    format!(
        "<xs:element name='{name}'><xs:complexType><xs:sequence>{particles}</xs:sequence></xs:complexType></xs:element>"
    )
}

/// A folder with `s.wsdl` in document/literal. `more` stands in its schema, after the two messages' elements.
pub fn document(request: &str, reply: &str, more: &str) -> Folder {
    let types = [holder("Get", request), holder("GetResponse", reply), more.to_owned()].concat();
    wsdl(&types, ["element='t:Get'", "element='t:GetResponse'"], "document", "use='literal'")
}

/// A folder with `s.wsdl` in rpc, whose two messages each have the part `value` of one type.
pub fn rpc(type_name: &str, types: &str, is_encoded: bool) -> Folder {
    let part = format!("type='{type_name}' xmlns:apache='http://xml.apache.org/xml-soap'");
    let used = if is_encoded { format!("use='encoded' encodingStyle='{ENCODING}'") } else { "use='literal'".into() };
    wsdl(types, [&part, &part], "rpc", &format!("{used} namespace='urn:example:stock'"))
}

fn wsdl(types: &str, [request, reply]: [&str; 2], style: &str, body: &str) -> Folder {
    let text = format!(
        "<definitions targetNamespace='urn:example:stock' {PREFIXES} xmlns='http://schemas.xmlsoap.org/wsdl/'
            xmlns:soap='http://schemas.xmlsoap.org/wsdl/soap/'>
          <types><xs:schema targetNamespace='urn:example:stock'>{types}</xs:schema></types>
          <message name='In'><part name='value' {request}/></message>
          <message name='Out'><part name='value' {reply}/></message>
          <portType name='P'><operation name='Get'><input message='t:In'/><output message='t:Out'/></operation></portType>
          <binding name='B' type='t:P'>
            <soap:binding style='{style}' transport='http://schemas.xmlsoap.org/soap/http'/>
            <operation name='Get'>
              <soap:operation soapAction=''/><input><soap:body {body}/></input><output><soap:body {body}/></output>
            </operation>
          </binding>
          <service name='Stock'><port name='P' binding='t:B'><soap:address location='http://example.com/stock'/></port></service>
        </definitions>"
    );
    let folder = Folder::new();
    folder.write("s.wsdl", text);
    folder
}

/// Validates a reply whose `GetResponse` has this content.
pub fn validate_reply(folder: &Folder, content: &str) -> Ran {
    let start = format!("<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/' {PREFIXES}><s:Body>");
    folder.write("m.xml", format!("{start}<t:GetResponse>{content}</t:GetResponse></s:Body></s:Envelope>"));
    folder.run(&["validate", "--protocol", "s.wsdl", "--strict", "m.xml"])
}

/// Has `check` and `fuzz` pass against the contract's own mock.
pub fn passes_on_its_mock(folder: &Folder) {
    folder.run(&["check", "s.wsdl", "--strict", "--seed=1"]).exits(0);
    folder.run(&["fuzz", "s.wsdl", "--strict", "--seed=1", "--cases=50"]).exits(0);
}
