//! WS-Security's UsernameToken, with a timestamp (OASIS UsernameToken Profile 1.0).

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jiff::{SignedDuration, Timestamp};
use regex::bytes::{Captures, Regex};
use sha1::{Digest, Sha1};

use crate::spec::{PasswordForm, Profile, UsernameToken};
use crate::xml::{self, Node};

/// The start of every URI in the standard.
const OASIS: &str = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss";
/// What WSS4J and WCF allow by default.
pub const LIFETIME: SignedDuration = SignedDuration::from_mins(5);

/// The fault codes by which an endpoint turns a token down.
const REFUSALS: [&str; 7] = [
    "FailedAuthentication",
    "InvalidSecurity",
    "InvalidSecurityToken",
    "UnsupportedSecurityToken",
    "SecurityTokenUnavailable",
    "FailedCheck",
    "MessageExpired",
];

/// Whether a fault's code or subcode, with no prefix, says that WS-Security refused the request.
pub fn is_refusal(code: &str) -> bool {
    code.split('.').any(|part| REFUSALS.contains(&part))
}

/// The values in a header that are new for each request, as they are written.
pub struct Stamp {
    pub nonce: String,
    pub created: String,
    pub expires: String,
    /// The password, or its digest.
    pub password: String,
}

impl Stamp {
    pub fn new(token: &UsernameToken, nonce: &[u8], now: Timestamp) -> Self {
        let written = |time: Timestamp| time.strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
        let (created, expires) = (written(now), written(now.checked_add(LIFETIME).unwrap_or(now)));
        let password = match token.password_type {
            PasswordForm::Text => token.password.clone(),
            PasswordForm::Digest => {
                BASE64_STANDARD.encode(Sha1::digest([nonce, created.as_bytes(), token.password.as_bytes()].concat()))
            }
        };
        Self { nonce: BASE64_STANDARD.encode(nonce), created, expires, password }
    }

    /// A nonce need only be new, not secret.
    pub fn fresh(token: &UsernameToken) -> Self {
        Self::new(token, &fastrand::u128(..).to_le_bytes(), Timestamp::now())
    }
}

/// The header block for the next request, if the profile has a token.
pub fn block_for(profile: &Profile) -> Option<Node> {
    profile.username_token.as_ref().map(|token| header_block(token, Stamp::fresh(token)))
}

/// Gives a request that has been sent a new nonce, timestamp and digest, as a server may refuse one that it has seen.
///
/// All else stays byte for byte, since the body may be oddly spelt or ill-formed on purpose.
pub fn renew(body: &mut Vec<u8>, profile: &Profile) {
    fn compiled(pattern: &str) -> Regex {
        Regex::new(pattern).expect("the pattern is fixed")
    }
    static BLOCK: LazyLock<Regex> = LazyLock::new(|| compiled(r"(?s-u)<(\w+:)?Security\s.*?(</(\w+:)?Security>|$)"));
    static VALUE: LazyLock<Regex> =
        LazyLock::new(|| compiled(r"(?s-u)(<(?:\w+:)?(Nonce|Created|Expires|Password)(?:\s[^>]*)?>).*?</"));

    let Some(token) = &profile.username_token else { return };
    let stamp = Stamp::fresh(token);
    let renewed_value = |found: &Captures| {
        let value = match &found[2] {
            b"Nonce" => &stamp.nonce,
            b"Created" => &stamp.created,
            b"Expires" => &stamp.expires,
            _ if token.password_type == PasswordForm::Digest => &stamp.password,
            _ => return found[0].to_vec(),
        };
        [&found[1], value.as_bytes(), b"</"].concat()
    };
    let renewed = |text: &[u8]| {
        BLOCK.replace(text, |block: &Captures| VALUE.replace_all(&block[0], &renewed_value).into_owned()).into_owned()
    };

    *body = match xml::utf16_text(body) {
        Some(text) => xml::to_utf16(&String::from_utf8_lossy(&renewed(text.as_bytes()))),
        None => renewed(body),
    };
}

/// The `Security` header block. It is not marked `mustUnderstand`, so an endpoint behind a gateway may ignore it.
pub fn header_block(token: &UsernameToken, stamp: Stamp) -> Node {
    let wsse = |name| Node::new(name).within(&format!("{OASIS}-wssecurity-secext-1.0.xsd"), "wsse");
    let wsu = |name| Node::new(name).within(&format!("{OASIS}-wssecurity-utility-1.0.xsd"), "wsu");
    let kind = if token.password_type == PasswordForm::Digest { "PasswordDigest" } else { "PasswordText" };

    let timestamp =
        wsu("Timestamp").child(wsu("Created").text(&stamp.created)).child(wsu("Expires").text(stamp.expires));
    let mut user = wsse("UsernameToken").child(wsse("Username").text(&token.username)).child(
        wsse("Password").attribute("Type", format!("{OASIS}-username-token-profile-1.0#{kind}")).text(stamp.password),
    );
    if token.password_type == PasswordForm::Digest {
        let encoding = format!("{OASIS}-soap-message-security-1.0#Base64Binary");
        user = user.child(wsse("Nonce").attribute("EncodingType", encoding).text(stamp.nonce));
        user = user.child(wsu("Created").text(stamp.created));
    }
    wsse("Security").children(token.timestamp.then_some(timestamp)).child(user)
}
