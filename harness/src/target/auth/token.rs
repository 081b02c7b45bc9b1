//! Values of the Authorization header.

use std::time::Instant;

use base64::Engine;

/// A header that has been fetched, and may expire.
pub(super) struct Token {
    /// The header's whole value.
    pub(super) header: String,
    pub(super) renew_at: Option<Instant>,
}

/// The header for a user and a password.
pub(super) fn basic(user: &str, password: &str) -> String {
    format!("Basic {}", base64::prelude::BASE64_STANDARD.encode(format!("{user}:{password}")))
}
