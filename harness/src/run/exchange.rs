//! One request with its response, as a report stores it.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};

use super::evidence::KEPT_OF_A_BODY;
use crate::binding::{Request, Response};
use crate::target::Secrets;

/// One request and its response.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Exchange {
    pub request: Request,
    pub response: Option<Response>,
    pub started: SystemTime,
    pub elapsed: Duration,
    /// The rules that a reference applied to a well-made request, if it was asked.
    pub reasons: Option<Vec<crate::schema::RuleId>>,
    /// It was sent at the same time as its neighbours.
    pub is_concurrent: bool,
}

impl Exchange {
    pub fn new(request: Request, response: Option<Response>) -> Self {
        Self {
            request,
            response,
            started: SystemTime::now(),
            elapsed: Duration::ZERO,
            reasons: None,
            is_concurrent: false,
        }
    }

    /// Makes it fit to be kept: no credentials, and no endless body.
    pub fn hide(&mut self, secrets: &Secrets) {
        secrets.hide(&mut self.request.path);
        // Only a client of `serve` sends so much.
        self.request.body.truncate(16 * KEPT_OF_A_BODY);
        secrets.hide_body(&mut self.request.body);
        self.request.headers.iter_mut().for_each(|(_, value)| secrets.hide(value));
        if let Some(response) = &mut self.response {
            // With room to spare, so that a credential at the cut is still seen whole.
            response.body.truncate(2 * KEPT_OF_A_BODY);
            secrets.hide_body(&mut response.body);
            response.body.truncate(KEPT_OF_A_BODY);
            response.body.shrink_to_fit();
            response
                .headers
                .iter_mut()
                .for_each(|(name, value)| [name, value].into_iter().for_each(|text| secrets.hide(text)));
        }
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
    elapsed_us: u64,
    method: String,
    path: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    http_1_0: bool,
    headers: Vec<(String, String)>,
    body: Body,
    response: Option<StoredResponse>,
}

#[derive(Deserialize, Serialize)]
struct StoredResponse {
    status: u16,
    headers: Vec<(String, String)>,
    body: Body,
}

impl From<Exchange> for Stored {
    fn from(Exchange { request, response, started, elapsed, .. }: Exchange) -> Self {
        Self {
            started_ms: started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis() as u64,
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

impl From<Stored> for Exchange {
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
                .checked_add(Duration::from_millis(stored.started_ms))
                .unwrap_or(SystemTime::UNIX_EPOCH),
            elapsed: Duration::from_micros(stored.elapsed_us),
            reasons: None,
            is_concurrent: false,
        }
    }
}
