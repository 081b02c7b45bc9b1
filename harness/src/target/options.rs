//! The settings of a remote target.

use std::time::Duration;

use url::Url;

use super::redact::Secrets;
use crate::spec::{HttpAuth, Tls};

/// How to reach an endpoint.
pub struct HttpOptions<'o> {
    /// A user and password in it are sent by Basic authentication.
    pub url: Url,
    pub timeout: Duration,
    /// Added to every request. Names are in lower case.
    pub headers: Vec<(String, String)>,
    pub tls: &'o Tls,
    pub auth: Option<&'o HttpAuth>,
    /// A shell command that prints a token.
    pub token_command: Option<&'o str>,
    /// Where to enter each token and each session cookie as it arrives.
    pub secrets: &'o Secrets,
}
