//! A profile's `[target.tls]` and `[target.auth]`: what it takes to be let in.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;
use url::Url;

use super::source::Error;

/// Whom to trust, and the client certificate to present.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tls {
    pub ca: Option<PathBuf>,
    /// It may hold its key too, as a PKCS#12 file does.
    pub cert: Option<PathBuf>,
    pub key: Option<PathBuf>,
    /// Of the key, or of the PKCS#12 file.
    #[serde(deserialize_with = "some_secret")]
    pub passphrase: Option<String>,
}

impl Tls {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.ca, &self.cert, &self.key].into_iter().flatten()
    }
}

/// `[target.auth]` as it is written.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct AuthTable {
    pub basic: Option<Login>,
    pub oauth2: Option<OAuthClient>,
    pub wsse: Option<UsernameToken>,
}

/// Credentials that travel in the Authorization header.
#[derive(Clone, Debug)]
pub enum HttpAuth {
    Basic(Login),
    OAuth(OAuthClient),
}

/// For HTTP Basic authentication.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Login {
    pub username: String,
    #[serde(deserialize_with = "secret")]
    pub password: String,
}

/// For OAuth 2's client credentials grant.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OAuthClient {
    /// A whole URL, or a path on the target's host.
    pub token_url: String,
    pub client_id: String,
    #[serde(deserialize_with = "secret")]
    pub client_secret: String,
    pub scope: Option<String>,
    /// Whatever else the provider wants in the form, such as `audience`.
    #[serde(default)]
    pub parameters: IndexMap<String, String>,
}

impl OAuthClient {
    pub fn token_url(&self, target: &Url) -> Result<Url, Error> {
        let url = if self.token_url.starts_with('/') { target.join(&self.token_url) } else { self.token_url.parse() };
        url.ok().filter(|url| matches!(url.scheme(), "http" | "https")).ok_or_else(|| {
            Error::new("`token_url` is a URL such as https://login.example.com/token, or a path that starts with /")
        })
    }

    /// The token request's form, less the client's id and secret.
    pub fn form(&self) -> impl Iterator<Item = (&str, &str)> {
        let scope = self.scope.iter().map(|scope| ("scope", scope.as_str()));
        let others = self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        [("grant_type", "client_credentials")].into_iter().chain(scope).chain(others)
    }
}

/// For WS-Security, on every SOAP service.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct UsernameToken {
    pub username: String,
    #[serde(deserialize_with = "secret")]
    pub password: String,
    #[serde(default)]
    pub password_type: PasswordForm,
    /// Whether a Timestamp goes with it. Some stacks refuse one that their policy does not ask for.
    #[serde(default = "yes")]
    pub timestamp: bool,
}

/// serde's own error for a value of another type would show the value.
fn secret<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    match toml::Value::deserialize(deserializer)? {
        toml::Value::String(text) => Ok(text),
        _ => Err(serde::de::Error::custom("a secret is written in quotes, as \"${VARIABLE}\"")),
    }
}

fn some_secret<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<String>, D::Error> {
    secret(deserializer).map(Some)
}

fn yes() -> bool {
    true
}

/// How a UsernameToken carries its password.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PasswordForm {
    #[default]
    Text,
    Digest,
}

/// A value that no output may show.
#[derive(Clone, Debug)]
pub struct Credential {
    /// The environment variable that it came from, or that a script is to read it from.
    pub variable: String,
    pub value: String,
}
