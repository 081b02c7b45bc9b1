//! A buy link, as the merchant wrote it and as our own pages repeat it.

use crate::binding::query::encode;
use crate::mock::Call;
use crate::spec::Profile;

/// Stands in for the operator's own sign-on server.
pub const SIGN_ON: &str = "/sign-on";

/// The link that a request follows.
pub struct Link<'l> {
    pub call: &'l Call<'l>,
    pub profile: &'l Profile,
    /// The content path, or "".
    pub path: &'l str,
    /// As the merchant wrote them, without what our own forms add.
    pub parameters: Vec<(String, String)>,
}

pub fn join<'p>(parameters: impl Iterator<Item = &'p (String, String)>) -> String {
    parameters.map(|(name, value)| format!("{}={}", encode(name), encode(value))).collect::<Vec<_>>().join("&")
}

impl Link<'_> {
    /// The name of one of our forms' own fields.
    pub fn field(&self, key: &'static str) -> &str {
        self.profile.fixture(&format!("pages.{key}")).unwrap_or(key)
    }

    pub fn service(&self) -> &str {
        self.profile.path_of("buy_link").trim_end_matches('/')
    }

    /// The link again, with `prefix` before its content path. The phone number stays out of URLs.
    pub fn url_under(&self, prefix: &str) -> String {
        let path = format!("{}{prefix}{}", self.service(), self.path);
        format!(
            "/{}?{}",
            path.trim_start_matches(['/', '\\']),
            join(self.parameters.iter().filter(|(name, _)| name != "QUSERID"))
        )
    }

    pub fn cancel_url(&self) -> &str {
        self.call.values.text("cancel_url").or(self.profile.fixture("pages.cancel_url")).unwrap_or("/")
    }
}
