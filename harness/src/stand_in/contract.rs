//! A contract's mock as a stand-in. It serves the contract's own documents, with every address and import changed to lead
//! back to this server.

use super::interface::StandIn;
use crate::binding::{Request, Response, XML};
use crate::mock::{Caller, ContractMock, Received};
use crate::results::Subject;
use crate::spec::Spec;
use crate::xml::{Node, Spelling};

/// The query that names a document other than the WSDL itself.
const DOCUMENT: &str = "document=";

impl StandIn for ContractMock {
    fn spec(&self) -> &Spec {
        self.spec()
    }

    fn description(&self) -> &'static str {
        Subject::MOCK
    }

    fn request_names(&self) -> Vec<&str> {
        self.spec().operations.iter().map(|operation| operation.name.as_str()).collect()
    }

    fn receive(&self, request: &Request, _: &Caller) -> Received {
        let mut received = self.handle(request);
        received.observed.expected = "a request that the contract allows".into();
        received
    }

    fn preview(&self, request: &Request, _: &Caller) -> Response {
        // Only a POST reaches an operation.
        self.handle(request).response
    }

    fn document(&self, request: &Request, caller: &Caller) -> Option<Response> {
        document(self, request, caller)
    }

    fn wsdl_path(&self) -> Option<&str> {
        self.spec().profile.first_path()
    }
}

/// What a GET of a port's path returns: the WSDL, or with `?document=N` one that it imports.
fn document(mock: &ContractMock, request: &Request, caller: &Caller) -> Option<Response> {
    let (spec, contract, (path, query)) = (mock.spec(), mock.contract(), request.path_and_query());
    let is_here = request.method == "GET" && (path == "/" || !mock.ports_at(request).is_empty());
    let index = query.strip_prefix(DOCUMENT).map_or(Some(0), |number| number.parse().ok()).filter(|_| is_here)?;
    let (file, origin) = (contract.files.get(index)?, caller.origin(request, spec));

    let imports = file.references.iter().map(|(range, other)| (range, format!("{origin}{path}?{DOCUMENT}{other}")));
    let addresses = contract.addresses.iter().filter(|it| it.file == index).map(|address| {
        let of_port = address.port.as_ref().and_then(|name| spec.profile.services.get(name));
        (&address.range, format!("{origin}{}", of_port.unwrap_or(&address.path)))
    });
    let mut edits: Vec<_> = imports.chain(addresses).collect();
    edits.sort_by_key(|(range, _)| range.start);

    let (mut text, mut copied) = (String::with_capacity(file.text.len()), 0);
    for (range, url) in edits {
        if let Some(before) = file.text.get(copied..range.start).filter(|_| file.text.get(range.clone()).is_some()) {
            text.extend([before, &escaped(&url)]);
            copied = range.end;
        }
    }
    text.push_str(&file.text[copied..]);

    // The text has been decoded, so the encoding that it declares may no longer be true.
    let body = text.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(&*text, |(_, body)| body);
    Some(Response::new(200, XML, format!("<?xml version=\"1.0\" encoding=\"utf-8\"?>{body}")))
}

/// A value as it can be written in an attribute, between either kind of quotes.
fn escaped(value: &str) -> String {
    let written = Node::new("a").attribute("b", value).write(Spelling { single_quotes: true, ..Spelling::default() });
    written["<a b='".len()..written.len() - "'/>".len()].to_owned()
}
