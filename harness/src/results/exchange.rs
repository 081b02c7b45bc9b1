//! One request with its response, as a report stores it.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use crate::binding::{Request, Response};
use crate::target::Secrets;
use crate::target::redact::TextKind;

/// A report keeps this much of a response, and as much again until any credential at the cut has been hidden.
pub const KEPT_OF_A_BODY: usize = 64 * 1024;

/// One request and its response, as they went over the wire.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct HttpExchange {
    pub request: Request,
    pub response: Option<Response>,
    pub started: SystemTime,
    pub elapsed: Duration,
    /// The rules that a reference applied to a well-made request, if it was asked.
    pub reasons: Option<Vec<crate::schema::RuleId>>,
    /// It was sent at the same time as its neighbours.
    pub is_concurrent: bool,
    pub cut_from: WholeLengths,
}

/// How many bytes each body of an exchange had, if only its start is kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct WholeLengths {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub request: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub response: Option<usize>,
}

impl WholeLengths {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl HttpExchange {
    pub fn new(request: Request, response: Option<Response>) -> Self {
        Self {
            request,
            response,
            started: SystemTime::now(),
            elapsed: Duration::ZERO,
            reasons: None,
            is_concurrent: false,
            cut_from: WholeLengths::default(),
        }
    }

    /// Keeps no more than `longest` bytes of the response's body.
    pub fn cut_response(&mut self, longest: usize) {
        if let Some(response) = &mut self.response {
            cut(&mut response.body, longest, &mut self.cut_from.response);
        }
    }

    /// Makes it fit to be kept: no credentials, and no endless body.
    pub fn hide(&mut self, secrets: &Secrets) {
        secrets.hide_in(&mut self.request.path, TextKind::Data);
        // Only a client of `serve` sends so much.
        cut(&mut self.request.body, 16 * KEPT_OF_A_BODY, &mut self.cut_from.request);
        secrets.hide_body(&mut self.request.body);
        secrets.hide_headers(&mut self.request.headers);
        if let Some(response) = &mut self.response {
            let length = self.cut_from.response.unwrap_or(response.body.len());
            // With room to spare, so that a credential at the cut is still seen whole.
            cut(&mut response.body, 2 * KEPT_OF_A_BODY, &mut self.cut_from.response);
            secrets.hide_body(&mut response.body);
            cut(&mut response.body, KEPT_OF_A_BODY, &mut self.cut_from.response);
            // Masks have changed the body's length since it came.
            self.cut_from.response = self.cut_from.response.and(Some(length));
            secrets.hide_headers(&mut response.headers);
        }
    }
}

/// Shortens a body that is too long, and notes the length that it had before its first cut.
fn cut(body: &mut Vec<u8>, longest: usize, whole_length: &mut Option<usize>) {
    if body.len() > longest {
        whole_length.get_or_insert(body.len());
        // A copy, as an allocator may leave a shrunken block its whole size.
        *body = body[..longest].to_vec();
    }
}

/// Text if it is UTF-8.
#[derive(Deserialize, Serialize)]
#[serde(untagged)]
pub enum Body {
    Text(String),
    Bytes { base64: String },
}

impl From<Vec<u8>> for Body {
    fn from(bytes: Vec<u8>) -> Self {
        String::from_utf8(bytes)
            .map_or_else(|error| Self::Bytes { base64: BASE64_STANDARD.encode(error.as_bytes()) }, Self::Text)
    }
}

impl From<Body> for Vec<u8> {
    fn from(body: Body) -> Self {
        match body {
            Body::Text(text) => text.into_bytes(),
            Body::Bytes { base64 } => BASE64_STANDARD.decode(&base64).unwrap_or_else(|_| base64.into_bytes()),
        }
    }
}

#[derive(Deserialize, Serialize)]
struct Stored {
    /// Since 1970.
    started_ms: u64,
    /// The same more finely, as many exchanges may start within one millisecond. Older files lack it.
    #[serde(default)]
    started_us: Option<u64>,
    elapsed_us: u64,
    method: String,
    path: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    http_1_0: bool,
    headers: Vec<(String, String)>,
    body: Body,
    response: Option<StoredResponse>,
    #[serde(default, skip_serializing_if = "WholeLengths::is_empty")]
    cut_from: WholeLengths,
}

#[derive(Deserialize, Serialize)]
struct StoredResponse {
    status: u16,
    headers: Vec<(String, String)>,
    body: Body,
}

impl From<HttpExchange> for Stored {
    fn from(HttpExchange { request, response, started, elapsed, cut_from, .. }: HttpExchange) -> Self {
        let started = started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        Self {
            started_ms: started.as_millis() as u64,
            started_us: Some(started.as_micros() as u64),
            cut_from,
            elapsed_us: elapsed.as_micros() as u64,
            method: request.method,
            path: request.path,
            http_1_0: request.is_http_1_0,
            headers: request.headers,
            body: request.body.into(),
            response: response.map(|it| StoredResponse {
                status: it.status,
                headers: it.headers,
                body: it.body.into(),
            }),
        }
    }
}

impl From<Stored> for HttpExchange {
    fn from(stored: Stored) -> Self {
        let Stored { method, headers, http_1_0: is_http_1_0, .. } = stored;
        Self {
            request: Request { method, headers, body: stored.body.into(), is_http_1_0, ..Request::get(stored.path) },
            response: stored.response.map(|it| Response {
                status: it.status,
                headers: it.headers,
                body: it.body.into(),
            }),
            started: SystemTime::UNIX_EPOCH
                .checked_add(stored.started_us.map_or(Duration::from_millis(stored.started_ms), Duration::from_micros))
                .unwrap_or(SystemTime::UNIX_EPOCH),
            elapsed: Duration::from_micros(stored.elapsed_us),
            reasons: None,
            is_concurrent: false,
            cut_from: stored.cut_from,
        }
    }
}
