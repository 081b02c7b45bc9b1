//! The Qpass reference behind gateways that demand credentials.

use std::collections::HashSet;
use std::sync::Mutex;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use sha1::{Digest, Sha1};
use wireproof::{Request, Response};

use crate::endpoint::{self, bare};

/// With everything in it that needs escaping somewhere.
pub const PASSWORD: &str = "s&<e>'\"+% :é/sesame";

pub const BASIC: &str = "[target.auth.basic]\nusername = \"qa\"\npassword = \"${SECRET}\"\n";
pub const WSSE: &str = "[target.auth.wsse]\nusername = \"qa\"\npassword = \"${SECRET}\"\n";
pub const OAUTH: &str = "[target.auth.oauth2]\ntoken_url = \"/token\"\nclient_id = \"qa\"\nclient_secret = \"${SECRET}\"\nscope = \"buy refund\"\n";

/// A text in the reference's replies, and what replaces it.
pub type Fault = Option<(&'static str, &'static str)>;

fn gateway(fault: Fault, refusal: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static) -> String {
    endpoint::changing("qpass", move |request, mut response| {
        if let Some((old, new)) = fault {
            response.body = String::from_utf8_lossy(&response.body).replace(old, new).into();
        }
        refusal(request).unwrap_or(response)
    })
}

fn user_and_password(request: &Request) -> Option<String> {
    String::from_utf8(BASE64_STANDARD.decode(request.header("authorization")?.strip_prefix("Basic ")?).ok()?).ok()
}

pub fn basic(fault: Fault) -> String {
    gateway(fault, |request| {
        (user_and_password(request) != Some(format!("qa:{PASSWORD}")))
            .then(|| bare(401, &[("www-authenticate", "Basic")]))
    })
}

/// It takes the client's secret either in the form or by Basic authentication, and not the other way.
pub fn oauth(fault: Fault, in_form: bool) -> String {
    gateway(fault, move |request| {
        if request.path != "/token" {
            let has_token = request.header("authorization") == Some("Bearer token-0123456789");
            return (!has_token).then(|| bare(401, &[("www-authenticate", "Bearer")]));
        }
        let has = |form: &[u8], name: &str, value: &str| {
            form_urlencoded::parse(form).any(|it| it == (name.into(), value.into()))
        };
        let is_known = match user_and_password(request) {
            Some(pair) => !in_form && has(pair.replacen(':', "=", 1).as_bytes(), "qa", PASSWORD),
            None => in_form && has(&request.body, "client_secret", PASSWORD),
        };
        Some(
            match is_known
                && has(&request.body, "grant_type", "client_credentials")
                && has(&request.body, "scope", "buy refund")
            {
                true => {
                    Response::new(200, "application/json", r#"{"access_token": "token-0123456789", "expires_in": 600}"#)
                }
                false => Response::new(401, "application/json", r#"{"error": "invalid_client"}"#),
            },
        )
    })
}

/// It demands a timestamp that is current, and takes no nonce twice.
pub fn wsse(fault: Fault) -> String {
    const REFUSAL: &str = "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/'><s:Body><s:Fault>\
        <faultcode xmlns:w='urn:example'>w:FailedAuthentication</faultcode><faultstring/></s:Fault></s:Body></s:Envelope>";
    let nonces = Mutex::new(HashSet::new());
    let is_let_in = move |request: &Request| {
        let text = encoding_rs::UTF_8.decode(&request.body).0;
        let document = roxmltree::Document::parse(&text).ok()?;
        let value = |name| document.descendants().find(|it| it.tag_name().name() == name)?.text();
        let expected = match value("Nonce") {
            Some(nonce) if !nonces.lock().unwrap().insert(nonce.to_owned()) => return None,
            Some(nonce) => {
                let parts = [&BASE64_STANDARD.decode(nonce).ok()?, value("Created")?.as_bytes(), PASSWORD.as_bytes()];
                BASE64_STANDARD.encode(Sha1::digest(parts.concat()))
            }
            None => PASSWORD.to_owned(),
        };
        let is_current =
            (value("Created")?.parse().ok()?..value("Expires")?.parse().ok()?).contains(&jiff::Timestamp::now());
        (is_current && value("Username")? == "qa" && value("Password")? == expected).then_some(())
    };
    gateway(fault, move |request| is_let_in(request).is_none().then(|| Response::new(500, "text/xml", REFUSAL)))
}
