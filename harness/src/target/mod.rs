//! Where requests go: one trait, in process or over HTTP. The same bytes cross both.
//!
//! An [`HttpTarget`] adds the user's headers and credentials (`auth`) to a request, and hands it to its `client`. That
//! keeps a `connection` for each thread, made through any `proxy` and `tls`. `cookies` belong to a case, and `redact`
//! takes credentials out of whatever is shown afterwards. An `interruption` ends whatever is being waited for.

pub mod auth;
mod client;
mod connection;
mod cookies;
pub mod guard;
mod http;
pub mod interruption;
mod no_response;
mod options;
pub mod proxy;
pub mod redact;
mod reuse;
mod stream;
pub mod tls;

pub use cookies::Cookies;
pub use http::{HttpTarget, joined_headers};
pub use no_response::{NoResponse, SetUpError};
pub use options::HttpOptions;
pub use redact::Secrets;

use crate::binding::{Request, Response};
use crate::mock::{Caller, ContractMock, Reference};

/// An endpoint under test. Wireproof calls it from several threads at once.
pub trait Target: Sync {
    /// Sends one request and returns its response, whatever the status.
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse>;

    /// As `exchange`, with the rules that the business logic applied, if it was asked. Only a reference can.
    #[doc(hidden)]
    fn exchange_with_reasons(
        &self,
        request: &Request,
    ) -> (Result<Response, NoResponse>, Option<Vec<crate::schema::RuleId>>) {
        (self.exchange(request), None)
    }

    /// Whether it speaks TLS with a client certificate, and can leave that out. Only our own targets can.
    #[doc(hidden)]
    fn presents_certificate(&self) -> bool {
        false
    }

    /// The time by its clock, as far as we know it.
    #[doc(hidden)]
    fn now(&self) -> jiff::Timestamp {
        jiff::Timestamp::now()
    }

    /// Returns once this much time has passed by its clock.
    #[doc(hidden)]
    fn let_pass(&self, time: std::time::Duration) {
        std::thread::sleep(time);
    }

    /// Its URL, proxy and credentials, if it is a remote one of our own.
    #[doc(hidden)]
    fn as_http(&self) -> Option<&HttpTarget> {
        None
    }
}

impl Target for HttpTarget {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        self.send(request)
    }

    fn let_pass(&self, time: std::time::Duration) {
        interruption::sleep(time);
    }

    fn presents_certificate(&self) -> bool {
        self.has_certificate
    }

    fn as_http(&self) -> Option<&HttpTarget> {
        Some(self)
    }
}

impl Target for ContractMock {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        Ok(self.handle(request).response)
    }

    fn now(&self) -> jiff::Timestamp {
        self.time()
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.move_clock(time);
    }
}

impl Target for Reference {
    fn exchange(&self, request: &Request) -> Result<Response, NoResponse> {
        Ok(self.handle(request, &Caller::in_process(request)).response)
    }

    fn exchange_with_reasons(
        &self,
        request: &Request,
    ) -> (Result<Response, NoResponse>, Option<Vec<crate::schema::RuleId>>) {
        let handled = self.handle(request, &Caller::in_process(request));
        (Ok(handled.response), (handled.violations.is_empty() && handled.exchange.is_some()).then_some(handled.rules))
    }

    fn presents_certificate(&self) -> bool {
        true
    }

    fn now(&self) -> jiff::Timestamp {
        self.time()
    }

    fn let_pass(&self, time: std::time::Duration) {
        self.move_clock(time);
    }
}
