//! A small WSDL that a test changes piece by piece, and the ways to try it: as a service, as a client and as a file.

use wireproof::{Request, Response};

use crate::endpoint;
use crate::support::{Folder, Ran};

pub const SOAP_11: &str = "http://schemas.xmlsoap.org/soap/envelope/";
pub const SOAP_12: &str = "http://www.w3.org/2003/05/soap-envelope";
pub const ENCODING: &str = "http://schemas.xmlsoap.org/soap/encoding/";
const PREFIXES: &str = "xmlns:t='urn:weather' xmlns:xs='http://www.w3.org/2001/XMLSchema' \
    xmlns:enc='http://schemas.xmlsoap.org/soap/encoding/' xmlns:wsa='http://www.w3.org/2005/08/addressing'";

pub const REQUEST: &str = "<t:getWind><t:town>Ely</t:town></t:getWind>";
pub const REPLY: &str = "<t:getWindResponse><t:knots>7</t:knots></t:getWindResponse>";
/// The HTTP headers of a right request in SOAP 1.1.
pub const HEADERS: &str = "content-type: text/xml\r\nsoapaction: \"urn:wind\"\r\n";

/// The text of a WSDL.
#[derive(Clone)]
pub struct Sketch(pub String);

impl Sketch {
    /// The service `Weather`, whose one operation is `getWind`, in document/literal and SOAP 1.1.
    pub fn new() -> Self {
        Self(format!(
            "<definitions targetNamespace='urn:weather' xmlns='http://schemas.xmlsoap.org/wsdl/' {PREFIXES} \
             xmlns:w='http://schemas.xmlsoap.org/wsdl/' xmlns:soap='http://schemas.xmlsoap.org/wsdl/soap/' \
             xmlns:wsp='http://www.w3.org/ns/ws-policy' xmlns:wsam='http://www.w3.org/2007/05/addressing/metadata'>
             <types><xs:schema targetNamespace='urn:weather' elementFormDefault='qualified'>
             <xs:element name='getWind' type='t:Place'/><xs:element name='getWindResponse' type='t:Wind'/>
             <xs:complexType name='Place'><xs:sequence><xs:element name='town' type='xs:string'/></xs:sequence></xs:complexType>
             <xs:complexType name='Wind'><xs:sequence><xs:element name='knots' type='xs:int'/></xs:sequence></xs:complexType>
             </xs:schema></types>
             <message name='In'><part name='p' element='t:getWind'/></message>
             <message name='Out'><part name='p' element='t:getWindResponse'/></message>
             <portType name='Winds'><operation name='getWind'><input message='t:In'/><output message='t:Out'/></operation></portType>
             <binding name='Soap' type='t:Winds'><soap:binding style='document' transport='http://schemas.xmlsoap.org/soap/http'/>
             <operation name='getWind'><soap:operation soapAction='urn:wind'/>\
             <input><soap:body use='literal'/></input><output><soap:body use='literal'/></output></operation></binding>
             <service name='Weather'><port name='Main' binding='t:Soap'><soap:address location='http://live.example.com/w'/></port></service>
             </definitions>"
        ))
    }

    /// The same in rpc style, with these parts in its reply. `usage` is `literal` or `encoded`.
    pub fn rpc(usage: &str, outputs: &str) -> Self {
        Self::new()
            .with("'document'", "'rpc'")
            .with("use='literal'", &format!("use='{usage}' namespace='urn:weather'"))
            .with("<part name='p' element='t:getWind'/>", "<part name='town' type='xs:string'/>")
            .with("<part name='p' element='t:getWindResponse'/>", outputs)
    }

    pub fn in_soap_12(self) -> Self {
        self.with("wsdl/soap/", "wsdl/soap12/")
    }

    #[track_caller]
    pub fn with(self, old: &str, new: &str) -> Self {
        assert!(self.0.contains(old), "no {old:?}");
        Self(self.0.replace(old, new))
    }

    /// Puts some text before another.
    #[track_caller]
    pub fn before(self, place: &str, new: &str) -> Self {
        self.with(place, &format!("{new}{place}"))
    }

    /// A folder that has it as `w.wsdl`.
    pub fn saved(&self) -> Folder {
        let folder = Folder::new();
        folder.write("w.wsdl", &self.0);
        folder
    }

    pub fn sample(&self) -> Ran {
        self.saved().run(&["sample", "w.wsdl", "getWind"])
    }

    pub fn validate(&self, message: impl AsRef<[u8]>) -> Ran {
        let folder = self.saved();
        folder.write("m.xml", message);
        folder.run(&["validate", "--protocol=w.wsdl", "m.xml"])
    }

    /// Checks a service with the cases that match some globs.
    pub fn check(&self, globs: &[&str], answer: impl Fn(Request) -> Response + Send + Sync + 'static) -> Ran {
        let (url, only) =
            (endpoint::answering(answer), Vec::from_iter(globs.iter().map(|it| format!("--only=*/{it}"))));
        let args = ["check", "w.wsdl", "--seed=1", "--url", &url].into_iter().chain(only.iter().map(String::as_str));
        self.saved().run(&Vec::from_iter(args))
    }

    /// Checks a service that always gives one response, with the sample request alone.
    pub fn check_against(&self, response: Response) -> Ran {
        self.check(&["valid/getWind"], move |_| response.clone())
    }

    /// Checks a service that gives this response to an empty town, and else its reply.
    pub fn check_refusal(&self, refusal: Response) -> Ran {
        self.check(&["town/empty"], move |request| match endpoint::has(&request, "town/>") {
            true => refusal.clone(),
            false if endpoint::has(&request, SOAP_12) => in_soap_12(response(200, "", REPLY)),
            false => response(200, "", REPLY),
        })
    }

    /// Posts one request to its mock. Returns the response's body, and what `serve` has said of the request.
    pub fn post(&self, path: &str, headers: &str, body: &str) -> (String, String) {
        use std::io::BufRead;
        let folder = self.saved();
        let mut child =
            folder.command(&["serve", "w.wsdl", "-v"]).stdout(std::process::Stdio::piped()).spawn().unwrap();
        let mut lines = std::io::BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let served = crate::support::Served { url: lines.next().unwrap().replace("listening on ", ""), child };

        let (_, reply) = endpoint::fetch_with(&served.url, path, headers, Some(body));
        // The journal is in order, so the line about this request marks the end of those about the first.
        endpoint::fetch(&served.url, "/the-end", Some(""));
        (reply, Vec::from_iter(lines.take_while(|it| !it.contains("/the-end"))).join("\n"))
    }
}

/// An envelope of SOAP 1.1.
pub fn envelope(header: &str, body: &str) -> String {
    let header = if header.is_empty() { String::new() } else { format!("<e:Header>{header}</e:Header>") };
    format!("<e:Envelope xmlns:e='{SOAP_11}' {PREFIXES}>{header}<e:Body>{body}</e:Body></e:Envelope>")
}

pub fn response(status: u16, header: &str, body: &str) -> Response {
    Response::new(status, "text/xml", envelope(header, body))
}

pub fn in_soap_12(response: Response) -> Response {
    let body = String::from_utf8(response.body).unwrap().replace(SOAP_11, SOAP_12);
    Response::new(response.status, "application/soap+xml", body)
}

pub fn fault(code: &str) -> String {
    format!("<e:Fault><faultcode>{code}</faultcode><faultstring>No wind here.</faultstring></e:Fault>")
}

pub fn fault_12(code: &str) -> String {
    let reason = "<e:Reason><e:Text xml:lang='en'>No wind here.</e:Text></e:Reason>";
    format!("<e:Fault><e:Code><e:Value>{code}</e:Value></e:Code>{reason}</e:Fault>")
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in:\n{text}"));
}

#[track_caller]
pub fn assert_unblamed(journal: &str) {
    assert!(!journal.contains("FAIL") && !journal.contains("WARN"), "{journal}");
}
