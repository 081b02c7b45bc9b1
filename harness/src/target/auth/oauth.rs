//! OAuth 2 client credentials (RFC 6749, section 4.4).

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::token::{Token, basic};
use crate::binding::{FORM, JSON, Request, Response};
use crate::spec::{Error, OAuthClient};
use crate::target::client::Client;
use crate::target::tls::{Authorities, KeyPair};
use crate::target::{HttpOptions, NoResponse, SetUpError};
use crate::words::quote;

/// A token is renewed this long before it expires, or after three quarters of its life if that is later.
const MARGIN: Duration = Duration::from_secs(30);

/// The server that issues tokens, and how to ask it.
pub struct TokenService {
    client: Client,
    pub settings: OAuthClient,
    /// Servers must take the client's secret by Basic authentication, yet some take it only in the form.
    sends_secret_in_form: AtomicBool,
}

impl TokenService {
    pub fn new(
        settings: &OAuthClient,
        options: &HttpOptions,
        authorities: &Authorities,
        own: Option<&KeyPair>,
    ) -> Result<Self, Error> {
        let url = settings.token_url(&options.url)?;
        let client = Client::new(url, options.timeout, authorities.clone().and_system(), own)?;
        options.secrets.add_basic(&basic_of(settings));
        Ok(Self { client, settings: settings.clone(), sends_secret_in_form: AtomicBool::new(false) })
    }

    pub fn url(&self) -> String {
        self.client.url_of("")
    }

    pub fn sends_secret_in_form(&self) -> bool {
        self.sends_secret_in_form.load(Relaxed)
    }

    fn ask(&self, in_form: bool) -> Result<Response, NoResponse> {
        let settings = &self.settings;
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.extend_pairs(settings.form());
        if in_form {
            form.extend_pairs([("client_id", &settings.client_id), ("client_secret", &settings.client_secret)]);
        }
        let mut request = Request::post("", FORM, form.finish()).with_header("accept", JSON);
        if !in_form {
            request = request.with_header("authorization", &basic_of(settings));
        }

        // Whatever goes wrong here, it is not the endpoint that did not answer.
        self.client.send(&request, &request.headers).map_err(|failure| match failure {
            NoResponse::SetUp(SetUpError { cause, mend }) => {
                SetUpError::new(format!("no token came from {}: {cause}", self.url()), mend).into()
            }
            other => NoResponse::Unreachable(format!("no token came from {}: {other}", self.url())),
        })
    }

    pub(super) fn fetch(&self) -> Result<Token, NoResponse> {
        let (asked, in_form) = (Instant::now(), self.sends_secret_in_form());
        let mut response = self.ask(in_form)?;
        if matches!(response.status, 400 | 401 | 403) && !in_form {
            let second = self.ask(true)?;
            if second.status == 200 {
                self.sends_secret_in_form.store(true, Relaxed);
                response = second;
            }
        }

        let body: Value = serde_json::from_slice(&response.body).unwrap_or_default();
        let Some(token) = body["access_token"].as_str().filter(|_| response.status == 200) else {
            return Err(self.refusal(response.status, &body));
        };
        // Some servers send the number as a string.
        let seconds = body["expires_in"].as_f64().or_else(|| body["expires_in"].as_str()?.parse().ok());
        let life = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).filter(|it| !it.is_zero());
        let renew_at = life.and_then(|life| asked.checked_add(life - MARGIN.min(life / 4)));
        Ok(Token { header: format!("Bearer {token}"), renew_at })
    }

    fn refusal(&self, status: u16, body: &Value) -> NoResponse {
        let words = ["error", "error_description"].into_iter().filter_map(|key| body[key].as_str());
        let words: String = words.map(|text| format!(" {}", quote(text))).collect();
        let cause = format!("no token came from {}: HTTP {status}{words}", self.url());
        let keys = match (status, body["error"].as_str()) {
            (429 | 500.., _) => return NoResponse::Unreachable(cause),
            (_, Some("invalid_scope")) => "`scope`",
            (400 | 401 | 403, _) => "`client_id` and `client_secret`",
            _ => "`token_url`",
        };
        SetUpError::new(cause, format!("see to {keys} under [target.auth.oauth2]")).into()
    }
}

/// Each half is form-encoded first (RFC 6749, section 2.3.1).
fn basic_of(settings: &OAuthClient) -> String {
    let encoded = |text: &str| form_urlencoded::byte_serialize(text.as_bytes()).collect::<String>();
    basic(&encoded(&settings.client_id), &encoded(&settings.client_secret))
}
