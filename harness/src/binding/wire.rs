//! HTTP requests and responses, as plain data.

pub const XML: &str = "text/xml; charset=utf-8";
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const HTML: &str = "text/html; charset=utf-8";
pub const JSON: &str = "application/json";
pub const TEXT: &str = "text/plain; charset=utf-8";
/// The header that carries the control service's token.
pub const CONTROL_TOKEN: &str = "x-control-token";

/// An HTTP request to an endpoint.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// `POST` or `GET`.
    pub method: String,
    /// The path and query, from the endpoint's base URL on.
    pub path: String,
    /// Names are in lower case.
    pub headers: Vec<(String, String)>,
    /// The bytes of the body.
    pub body: Vec<u8>,
    pub(crate) identity: Identity,
    pub(crate) is_http_1_0: bool,
}

/// The client certificate that a request goes with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identity {
    /// The profile's certificate, if it has one.
    Own,
    None,
    /// A self-signed certificate, which no endpoint should trust.
    Untrusted,
}

/// An endpoint's HTTP response.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The HTTP status.
    pub status: u16,
    /// Names may be in any case.
    pub headers: Vec<(String, String)>,
    /// The bytes of the body, after any content encoding is undone.
    pub body: Vec<u8>,
}

impl Request {
    /// A POST of `body` to `path`.
    pub fn post(path: impl Into<String>, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { method: "POST".into(), body: body.into(), ..Self::get(path) }.with_header("content-type", content_type)
    }

    /// A GET of `path`.
    pub fn get(path: impl Into<String>) -> Self {
        let (headers, body) = Default::default();
        Self { method: "GET".into(), path: path.into(), headers, body, identity: Identity::Own, is_http_1_0: false }
    }

    /// The first header of this name, in any case.
    pub fn header(&self, name: &str) -> Option<&str> {
        header(&self.headers, name)
    }

    pub(crate) fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    /// A parameter of the Content-Type header.
    pub(crate) fn media_parameter(&self, name: &str) -> Option<&str> {
        parameter(self.header("content-type")?, name)
    }

    pub(crate) fn path_and_query(&self) -> (&str, &str) {
        self.path.split_once('?').unwrap_or((&self.path, ""))
    }
}

impl Response {
    /// A response with one header, Content-Type.
    pub fn new(status: u16, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self { status, headers: vec![("content-type".into(), content_type.into())], body: body.into() }
    }

    /// The first header of this name, in any case.
    pub fn header(&self, name: &str) -> Option<&str> {
        header(&self.headers, name)
    }

    pub(crate) fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.to_owned(), value.to_owned()));
        self
    }

    pub(crate) fn charset(&self) -> Option<&str> {
        parameter(self.header("content-type")?, "charset")
    }
}

fn header<'h>(headers: &'h [(String, String)], name: &str) -> Option<&'h str> {
    headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.as_str())
}

/// A parameter of a Content-Type. Clients leave out quotes that RFC 2045 demands, so the mime crate is too strict.
pub fn parameter<'h>(content_type: &'h str, name: &str) -> Option<&'h str> {
    let (mut in_quotes, mut is_escaped) = (false, false);
    let separates = |character: char| {
        in_quotes ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        character == ';' && !in_quotes
    };
    let mut parameters = content_type.split(separates).skip(1).filter_map(|parameter| parameter.split_once('='));
    let value = parameters.find(|(own, _)| own.trim().eq_ignore_ascii_case(name))?.1.trim();
    Some(value.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(value))
}

/// A Content-Type without its parameters.
pub fn media_type(content_type: &str) -> &str {
    content_type.split(';').next().unwrap_or_default().trim()
}
