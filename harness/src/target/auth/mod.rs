//! The Authorization header: a user and password, or a token that is fetched and renewed.
//!
//! WS-Security is not here, as it travels in the envelope; see `binding::security`.

mod command;
mod oauth;
mod token;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use oauth::TokenService;
use percent_encoding::percent_decode_str;

use self::token::{Token, basic};
use super::redact::Secrets;
use super::tls::{Authorities, KeyPair};
use super::{NoResponse, SetUpError};
use crate::spec::{Error, HttpAuth};

/// The variable that a script reads a token from.
pub const TOKEN: &str = "WIREPROOF_TOKEN";

/// Where the header comes from. What the command line says goes before the profile.
pub enum Method {
    None,
    /// `-H 'Authorization: ...'`, which is sent as any other header is.
    Header,
    /// The user and password of the URL.
    Url {
        header: String,
    },
    Basic {
        header: String,
    },
    OAuth(Box<TokenService>),
    Command(String),
}

/// Where the Authorization header comes from.
pub struct Authorization {
    pub method: Method,
    token: Mutex<Option<Token>>,
    secrets: Secrets,
}

impl Authorization {
    pub fn new(options: &super::HttpOptions, authorities: &Authorities, own: Option<&KeyPair>) -> Result<Self, Error> {
        let (url, secrets) = (&options.url, options.secrets);
        let has_header = options.headers.iter().any(|(name, _)| name == "authorization");
        let method = match (options.token_command, options.auth) {
            (Some(_), _) if has_header => {
                return Err(Error::new("--token-command and -H both give the Authorization header; use one of them"));
            }
            (Some(command), _) => Method::Command(command.to_owned()),
            _ if has_header => Method::Header,
            _ if !url.username().is_empty() || url.password().is_some() => {
                let decoded = |text| percent_decode_str(text).decode_utf8_lossy();
                Method::Url { header: basic(&decoded(url.username()), &decoded(url.password().unwrap_or_default())) }
            }
            (_, Some(HttpAuth::Basic(login))) => Method::Basic { header: basic(&login.username, &login.password) },
            (_, Some(HttpAuth::OAuth(client))) => {
                Method::OAuth(Box::new(TokenService::new(client, options, authorities, own)?))
            }
            (None, None) => Method::None,
        };
        if let Method::Url { header } | Method::Basic { header } = &method {
            secrets.add_basic(header);
        }
        Ok(Self { method, token: Mutex::default(), secrets: secrets.clone() })
    }

    fn token(&self) -> MutexGuard<'_, Option<Token>> {
        self.token.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The header's value. Other threads wait while one fetches a token.
    pub fn header(&self) -> Result<Option<String>, NoResponse> {
        let fetch: &dyn Fn() -> Result<Token, NoResponse> = match &self.method {
            Method::None | Method::Header => return Ok(None),
            Method::Url { header } | Method::Basic { header } => return Ok(Some(header.clone())),
            Method::OAuth(service) => &|| service.fetch(),
            Method::Command(line) => &|| command::run(line),
        };

        let mut token = self.token();
        if token.as_ref().is_none_or(|token| token.renew_at.is_some_and(|time| time <= Instant::now())) {
            let fresh = fetch()?;
            self.secrets.add(TOKEN, fresh.header.split_once(' ').map_or(&fresh.header, |(_, token)| token));
            if !fresh.header.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic()) {
                let cause = format!("the token from {} has characters that a header cannot carry", self.source());
                return Err(SetUpError::new(cause, "a token is one line of ASCII").into());
            }
            *token = Some(fresh);
        }
        Ok(token.as_ref().map(|token| token.header.clone()))
    }

    /// Has the next request fetch a new token. False if these credentials are of a kind that stays as it is.
    pub fn renew(&self) -> bool {
        self.token().take();
        self.can_renew()
    }

    pub fn can_renew(&self) -> bool {
        matches!(self.method, Method::OAuth(_) | Method::Command(_))
    }

    /// Where a user gave the credentials. Empty if there are none.
    pub fn source(&self) -> &'static str {
        match self.method {
            Method::None => "",
            Method::Header => "-H Authorization",
            Method::Url { .. } => "the URL",
            Method::Basic { .. } => "[target.auth.basic]",
            Method::OAuth(_) => "[target.auth.oauth2]",
            Method::Command(_) => "--token-command",
        }
    }
}
